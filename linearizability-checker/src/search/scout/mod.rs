//! Decides one key of a built-in model by what its operations are known to mean.
//!
//! A `dive` looks for an order. If it gets stuck, a few necessary conditions (`stale`, `blocks`,
//! `projection`, `sum`) look for a return that no order gets past, and a dive that reaches that return
//! shows it to be the first. Both can fail, so they take `turns` with the general search, which cannot.

mod blocks;
mod cell_rules;
mod cells;
mod dive;
mod drift;
mod projection;
mod queues;
mod spans;
mod stale;
mod sum;
mod sum_rules;
mod turns;
mod walk;

pub(crate) use cells::{Access, Cells};
pub(crate) use sum::{Sum, Term};

use super::budget::{Budget, Stop};
use super::decide::sweep;
use super::plan::Plan;
use crate::{Limit, Model, Verdict};
use spans::Spans;
use turns::Turns;

/// Steps for each operation within which the general search decides an easy history.
const EASY_STEPS_PER_OPERATION: u64 = 200;
/// Roughly what a shape, its spans and three walks hold.
const TABLE_BYTES_PER_OPERATION: usize = 512;

/// What the operations of one key mean, in order of call.
pub(crate) enum Shape {
    Cells(Cells),
    Sum(Sum),
}

/// How a model is scouted.
pub(crate) struct Scouting<M: Model> {
    pub shape: fn(&M, &[&M::Input]) -> Shape,
    /// Whether the general search is quicker on easy histories, and so has the first turn.
    pub goes_second: bool,
}

impl<M: Model> Clone for Scouting<M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M: Model> Copy for Scouting<M> {}

impl<M: Model> Scouting<M> {
    pub(super) fn decide(
        self,
        plan: &Plan<M>,
        part: &[usize],
        mut budget: Budget,
    ) -> Result<Verdict<M::State>, Stop> {
        let tuning = plan.problem.tuning;
        if self.goes_second && tuning.head_start == 0 {
            let easy = tuning.turn + EASY_STEPS_PER_OPERATION * part.len() as u64;
            match budget.lend(easy, |budget| sweep(plan, part, budget)) {
                Ok(Some(verdict)) => return Ok(verdict),
                Ok(None) | Err(Stop::Limit(Limit::Memory)) => {}
                Err(stop) => return Err(stop),
            }
        }
        // The tables below must fit, or else only the general search can.
        if plan.calls.len().saturating_mul(TABLE_BYTES_PER_OPERATION) > budget.memory() / 2 {
            return sweep(plan, part, budget);
        }
        let (shape, spans) = (&self.shape_of(plan), &Spans::new(plan));
        let mut turns = Turns {
            plan,
            part,
            spans,
            shape,
            budget,
        };
        match shape {
            Shape::Cells(cells) => turns.take(&|goal| cell_rules::walk(cells, spans, goal)),
            Shape::Sum(sum) => turns.take(&|goal| sum_rules::walk(sum, spans, goal)),
        }
    }

    fn shape_of(self, plan: &Plan<M>) -> Shape {
        let inputs = (0..plan.calls.len()).map(|op| &plan.operation(op).input);
        (self.shape)(plan.problem.model, &inputs.collect::<Vec<_>>())
    }

    /// What each necessary condition makes of a history of one key: the operation that it blames.
    #[cfg(test)]
    pub fn blame(self, problem: super::Problem<M>) -> Vec<(&'static str, Option<usize>)> {
        let part: Vec<usize> = (0..problem.history.len()).collect();
        let plan = &Plan::new(problem, &part, |_| None);
        let (spans, end) = (&Spans::new(plan), plan.returns.len());
        let budget = &mut Budget::new(None, usize::MAX, u64::MAX);
        let found = match &self.shape_of(plan) {
            Shape::Cells(cells) => vec![
                ("stale", stale::first_read(cells, spans)),
                ("blocks", blocks::first_clash(cells, spans, end)),
                (
                    "projection",
                    projection::first_dead_end(cells, spans, problem.tuning, budget, 1 << 30)
                        .unwrap(),
                ),
            ],
            Shape::Sum(sum) => vec![("reach", sum.first_read_out_of_reach(spans))],
        };
        let index = |due: usize| plan.calls[plan.returns[due]];
        found
            .into_iter()
            .map(|(name, due)| (name, due.map(index)))
            .collect()
    }
}
