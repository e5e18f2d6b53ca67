//! Gives the dives, the refutations and the general search ever longer turns, until one decides.

use super::dive::{Dive, TEMPERS};
use super::spans::Spans;
use super::walk::{Rules, Walk};
use super::{Shape, blocks, projection, stale};
use crate::search::budget::{Budget, Stop};
use crate::search::decide::sweep;
use crate::search::evidence;
use crate::search::plan::Plan;
use crate::{Limit, Model, Verdict};

pub(super) struct Turns<'t, 'a, M: Model> {
    pub plan: &'t Plan<'a, M>,
    pub part: &'t [usize],
    pub spans: &'t Spans,
    pub shape: &'t Shape,
    pub budget: Budget,
}

/// The dives that make for one goal. Each is started when it is first needed.
struct Dives<'w, R> {
    walk_to: &'w dyn Fn(usize) -> Walk<R>,
    /// Either the end, or a return that no order gets past.
    goal: usize,
    started: Vec<Dive<R>>,
}

impl<R: Rules> Dives<'_, R> {
    /// Whether one arrives.
    fn run(&mut self, patience: u64, budget: &mut Budget) -> Result<bool, Stop> {
        for (at, temper) in TEMPERS.into_iter().enumerate() {
            if at == self.started.len() {
                self.started
                    .push(Dive::new((self.walk_to)(self.goal), temper));
            }
            if self.started[at].run(patience, budget)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The legal order that gets furthest of those that they have now, and whether it reaches the goal.
    fn best(self) -> (Vec<usize>, bool) {
        let walks = self.started.into_iter().map(|dive| dive.walk);
        let best = walks.max_by_key(|walk| walk.view.returned);
        best.map_or_else(Default::default, |walk| {
            let has_arrived = walk.has_arrived();
            (walk.order, has_arrived)
        })
    }
}

impl<M: Model> Turns<'_, '_, M> {
    pub fn take<R: Rules>(
        &mut self,
        walk_to: &dyn Fn(usize) -> Walk<R>,
    ) -> Result<Verdict<M::State>, Stop> {
        let (plan, part, end) = (self.plan, self.part, self.spans.returns.len());
        let mut dives = Dives {
            walk_to,
            goal: end,
            started: Vec::new(),
        };
        match self.alternate(&mut dives) {
            Ok(Some(verdict)) => return Ok(verdict),
            Ok(None) => {}
            Err(Stop::Limit(_)) if dives.goal < end => {}
            Err(stop) => return Err(stop),
        }
        let (goal, (order, has_arrived)) = (dives.goal, dives.best());
        let order = order.into_iter().map(|op| plan.calls[op]).collect();
        if goal == end {
            return Ok(Verdict::Linearizable(order));
        }
        // The general search tells more of the states, where it is quick.
        let again = sweep(plan, part, self.budget.portion(plan.problem.tuning.turn));
        Ok(Verdict::NotLinearizable(match again {
            Ok(Verdict::NotLinearizable(found)) if found.is_first => found,
            _ => evidence::violation(plan, part, goal, order, has_arrived),
        }))
    }

    /// The verdict of the general search; or `None` if a dive has arrived, or its goal is not the end
    /// and has resisted for long.
    fn alternate<R: Rules>(
        &mut self,
        dives: &mut Dives<R>,
    ) -> Result<Option<Verdict<M::State>>, Stop> {
        let (plan, part, end) = (self.plan, self.part, self.spans.returns.len());
        let tuning = plan.problem.tuning;
        let (mut round, mut turn, mut sweep_fits) = (0, tuning.turn, true);
        while !dives.run(turn, &mut self.budget)? {
            if let Some(impossible) = self
                .refute(round, turn)?
                .filter(|&found| found < dives.goal)
            {
                (dives.goal, dives.started) = (impossible, Vec::new());
                if dives.run(turn, &mut self.budget)? {
                    break;
                }
            }
            if dives.goal < end && turn > tuning.patience {
                break;
            }
            if !sweep_fits && dives.started.iter().all(Dive::has_given_up) {
                return match dives.goal < end {
                    true => Ok(None),
                    false => sweep(plan, part, self.budget).map(Some),
                };
            }
            if sweep_fits && round >= tuning.head_start {
                let held = dives.started.iter().map(Dive::bytes).sum();
                match self
                    .budget
                    .lend(turn, |budget| sweep(plan, part, budget.without(held)))
                {
                    Ok(None) => {}
                    Err(Stop::Limit(Limit::Memory)) => sweep_fits = false,
                    ended => return ended,
                }
            }
            (round, turn) = (round + 1, turn.saturating_mul(4).max(1));
        }
        Ok(None)
    }

    /// A return that no order gets past. The conditions that need no search are tried in the first round.
    fn refute(&mut self, round: u32, steps: u64) -> Result<Option<usize>, Stop> {
        let (spans, tuning) = (self.spans, self.plan.problem.tuning);
        Ok(match self.shape {
            Shape::Cells(cells) if round == 0 => {
                let stale = stale::first_read(cells, spans);
                blocks::first_clash(cells, spans, stale.unwrap_or(spans.returns.len())).or(stale)
            }
            Shape::Cells(cells) if cells.initial.len() > 1 => {
                projection::first_dead_end(cells, spans, tuning, &mut self.budget, steps)?
            }
            Shape::Sum(sum) if round == 0 => sum.first_read_out_of_reach(spans),
            _ => None,
        })
    }
}
