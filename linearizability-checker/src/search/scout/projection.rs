//! Refutes a history of several cells by one of them: an order of the whole is an order of each.

use super::cells::{Cells, Fact};
use super::spans::{NEVER, Spans};
use crate::search::budget::{Budget, Stop};
use crate::search::decide::decide;
use crate::search::{Problem, Tuning};
use crate::{ClientId, Limit, Model, Operation, Time, Verdict};

struct Cell {
    initial: Fact,
}

#[derive(PartialEq, Eq, Hash)]
struct Visit {
    needs: Option<Fact>,
    leaves: Option<Fact>,
}

impl Model for Cell {
    type State = Fact;
    type Input = Visit;
    type Output = ();

    fn init(&self) -> Fact {
        self.initial
    }

    fn step(&self, &held: &Fact, visit: &Visit, _: Option<&()>) -> impl IntoIterator<Item = Fact> {
        let is_possible = visit.needs.is_none_or(|fact| fact == held);
        is_possible.then(|| visit.leaves.unwrap_or(held))
    }

    fn is_read_only(&self, visit: &Visit, _: Option<&()>) -> bool {
        visit.leaves.is_none()
    }

    fn is_overwrite(&self, visit: &Visit, _: Option<&()>) -> bool {
        visit.needs.is_none() && visit.leaves.is_some()
    }
}

/// The first return that some cell is found unable to get past, within about `steps` for them all.
pub(super) fn first_dead_end(
    cells: &Cells,
    spans: &Spans,
    tuning: &Tuning,
    budget: &mut Budget,
    steps: u64,
) -> Result<Option<usize>, Stop> {
    let mut histories: Vec<Vec<_>> = cells.initial.iter().map(|_| Vec::new()).collect();
    for (op, span) in spans.of.iter().enumerate() {
        for touch in cells.of(op) {
            let (needs, leaves) = (touch.needs, touch.leaves);
            let (call, visit) = (Time(span.opens as u64), Visit { needs, leaves });
            histories[touch.cell].push(match span.due {
                NEVER => Operation::unknown(ClientId(0), call, visit),
                due => Operation::returned(ClientId(0), call, visit, Time(due as u64), ()),
            });
        }
    }
    let mut dead_ends = Vec::new();
    for (history, &initial) in histories.iter().zip(&cells.initial) {
        let problem = Problem {
            model: &Cell { initial },
            history,
            tuning,
            guide: None,
            target: |visit| visit.leaves,
            scouting: None,
        };
        let part: Vec<usize> = (0..history.len()).collect();
        let share = (steps / cells.touches.len() as u64 + 1).saturating_mul(part.len() as u64);
        match budget.lend(share, |budget| decide(problem, &part, budget)) {
            Ok(Some(Verdict::NotLinearizable(found))) => {
                dead_ends.extend(history[found.operation].return_time());
            }
            Ok(_) | Err(Stop::Limit(Limit::Memory)) => {}
            Err(stop) => return Err(stop),
        }
    }
    Ok(dead_ends.into_iter().min().map(|due| due.0 as usize))
}
