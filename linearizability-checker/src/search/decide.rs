//! Decides one key by closing in from two sides.
//!
//! A beam follows a few real configurations, and if it reaches the end there is an order. Where it
//! gets stuck, it is wound back and widened; meanwhile a merged pass, which admits every real order
//! and some unreal ones, tries to get stuck at the same return, which refutes the history. Each
//! round looks further back and keeps more, so both end as the exact search, but the cost of
//! exactness is paid only near a difficulty. If a dead end resists both for long, a merged pass
//! over the whole history looks for a plainer violation beyond it.

use super::advance::{Precision, Progress, Stepper};
use super::budget::{Budget, Stop};
use super::config::Trail;
use super::pass::Pass;
use super::plan::Plan;
use super::{MAX_STATES_SHOWN, Problem, calm, evidence};
use crate::{Limit, Model, Verdict, Violation};

/// How many states a merged pass may try at one return, for each configuration of the beam.
const MERGED_TRIES_PER_WIDTH: usize = 64;

/// The furthest that a beam has come.
struct DeadEnd<S> {
    returned: usize,
    /// One more than is shown, if there are that many.
    states: Vec<S>,
    trail: Trail,
    /// Whether the beam kept every configuration, which makes this a refutation.
    complete: bool,
}

pub(super) fn decide<M: Model>(
    problem: Problem<M>,
    part: &[usize],
    mut budget: Budget,
) -> Result<Verdict<M::State>, Stop> {
    if part.len() >= problem.tuning.calm_from
        && let Some(order) = calm::order(problem, part, &mut budget)?
    {
        return Ok(Verdict::Linearizable(order));
    }
    let plan = &Plan::new(problem, part, |_| None);
    match problem.scouting.filter(|_| problem.tuning.scouting) {
        Some(scouting) => scouting.decide(plan, part, budget),
        None => sweep(plan, part, budget),
    }
}

/// The general search, which needs to know nothing of what the operations mean.
pub(super) fn sweep<M: Model>(
    plan: &Plan<M>,
    part: &[usize],
    budget: Budget,
) -> Result<Verdict<M::State>, Stop> {
    let problem = plan.problem;
    let mut search = Search {
        plan,
        part,
        width_ahead: problem.tuning.width,
        stepper: Stepper::new(plan, budget),
        beam: Pass::new(plan),
        merged: Pass::new(plan),
    };
    let tuning = problem.tuning;
    let narrow = Precision::Beam {
        width: if tuning.beam {
            tuning.width
        } else {
            usize::MAX
        },
        lazy: tuning.beam,
    };
    while let Some(dead_end) = search.run_beam(narrow, usize::MAX)? {
        if let Some(violation) = search.overcome(dead_end)? {
            return Ok(Verdict::NotLinearizable(violation));
        }
    }
    Ok(Verdict::Linearizable(evidence::order(
        plan,
        &search.beam.at.frontier[0].trail,
        plan.returns.len(),
    )))
}

struct Search<'p, 'a, M: Model> {
    plan: &'p Plan<'a, M>,
    part: &'p [usize],
    /// The width of the next look ahead.
    width_ahead: usize,
    stepper: Stepper<'p, 'a, M>,
    beam: Pass<'p, 'a, M>,
    merged: Pass<'p, 'a, M>,
}

impl<M: Model> Search<'_, '_, M> {
    /// Gets the beam past `dead_end`, or refutes the history.
    fn overcome(
        &mut self,
        mut dead_end: DeadEnd<M::State>,
    ) -> Result<Option<Violation<M::State>>, Stop> {
        let tuning = self.plan.problem.tuning;
        let (mut width, mut reach) = (tuning.width, tuning.stride);
        let steps_before = self.stepper.budget.steps();
        for round in 0.. {
            if dead_end.complete {
                break;
            }
            width = width.saturating_mul(4);
            self.beam
                .rewind(&mut self.stepper, dead_end.returned.saturating_sub(reach));
            let beyond = dead_end.returned + tuning.stride;
            match self.run_beam(Precision::Beam { width, lazy: false }, beyond)? {
                None => return Ok(None),
                Some(again) if again.returned >= dead_end.returned => dead_end = again,
                Some(_) => {}
            }
            // Most dead ends of a valid history yield to the first rounds, and need no merged pass.
            if tuning.merging
                && round >= 2
                && !dead_end.complete
                && self.refute(&mut dead_end, width, reach)?
            {
                break;
            }
            let spent = self.stepper.budget.steps() - steps_before;
            if tuning.merging && spent > tuning.patience && !dead_end.complete {
                match self.look_ahead(spent)? {
                    Some(returned) if returned == dead_end.returned => break,
                    Some(returned) => return Ok(Some(self.later_violation(&dead_end, returned))),
                    None => {}
                }
            }
            reach = reach.saturating_mul(3);
        }
        Ok(Some(self.first_violation(dead_end)))
    }

    /// The return at which a merged pass over the whole history gets stuck, if it does within `steps`.
    /// It lets a conditional update of unknown outcome apply anywhere, which leaves few kinds to count.
    fn look_ahead(&mut self, steps: u64) -> Result<Option<usize>, Stop> {
        let problem = self.plan.problem;
        let plan = &Plan::new(problem, self.part, problem.target);
        let mut stepper = Stepper::new(plan, self.stepper.budget.portion(steps));
        while self.width_ahead < usize::MAX {
            let mut pass = Pass::new(plan);
            stepper.checkpoint_bytes = 0;
            match pass.run(
                &mut stepper,
                Precision::Merged {
                    width: self.width_ahead,
                    max_tries: usize::MAX,
                },
                usize::MAX,
            ) {
                Ok(Progress::DeadEnd) => return Ok(Some(pass.at.returned)),
                Ok(Progress::Through) => self.width_ahead = self.width_ahead.saturating_mul(4),
                Ok(Progress::Overflow) | Err(Stop::Share | Stop::Limit(Limit::Memory)) => break,
                Err(stop) => return Err(stop),
            }
        }
        Ok(None)
    }

    fn run_beam(
        &mut self,
        precision: Precision,
        returned: usize,
    ) -> Result<Option<DeadEnd<M::State>>, Stop> {
        if self.beam.run(&mut self.stepper, precision, returned)? == Progress::Through {
            return Ok(None);
        }
        let best = self.stepper.unfinished.iter().next();
        Ok(Some(DeadEnd {
            returned: self.beam.at.returned,
            states: self.states_tried(),
            trail: best.map(|config| config.trail.clone()).unwrap_or_default(),
            complete: self.beam.at.complete,
        }))
    }

    /// Runs the merged pass coarsely up to `reach` returns before the dead end, and finely from there.
    fn refute(
        &mut self,
        dead_end: &mut DeadEnd<M::State>,
        width: usize,
        reach: usize,
    ) -> Result<bool, Stop> {
        let max_tries = width.saturating_mul(MERGED_TRIES_PER_WIDTH);
        let near = dead_end.returned.saturating_sub(reach);
        self.merged.rewind(&mut self.stepper, near);
        let coarse = Precision::Merged {
            width: self.plan.problem.tuning.width,
            max_tries,
        };
        let mut progress = self.merged.run(&mut self.stepper, coarse, near)?;
        if progress == Progress::Through {
            let fine = Precision::Merged {
                width: width / 16,
                max_tries,
            };
            progress = self
                .merged
                .run(&mut self.stepper, fine, dead_end.returned + 1)?;
        }
        if progress != Progress::DeadEnd {
            return Ok(false);
        }
        debug_assert_eq!(
            self.merged.at.returned, dead_end.returned,
            "a merged pass admits every real order"
        );
        dead_end.complete = self
            .stepper
            .unfinished
            .iter()
            .all(|config| dead_end.states.contains(&config.state));
        Ok(true)
    }

    fn states_tried(&self) -> Vec<M::State> {
        let mut states = Vec::new();
        for config in self.stepper.unfinished.iter() {
            if states.len() <= MAX_STATES_SHOWN && !states.contains(&config.state) {
                states.push(config.state.clone());
            }
        }
        states
    }

    fn first_violation(&self, dead_end: DeadEnd<M::State>) -> Violation<M::State> {
        let (
            plan,
            DeadEnd {
                returned,
                mut states,
                trail,
                complete,
            },
        ) = (self.plan, dead_end);
        let states_are_complete =
            complete && states.len() <= MAX_STATES_SHOWN && plan.problem.guide.is_none();
        states.truncate(MAX_STATES_SHOWN);
        let operation = plan.calls[plan.returns[returned]];
        let prefix = evidence::order(plan, &trail, returned + 1);
        let related = evidence::related(plan, returned, Some(&prefix));
        Violation {
            operation,
            is_first: true,
            states,
            states_are_complete,
            related,
            prefix,
            same_key: self.part.to_vec(),
        }
    }

    fn later_violation(
        &self,
        dead_end: &DeadEnd<M::State>,
        returned: usize,
    ) -> Violation<M::State> {
        let prefix = evidence::order(self.plan, &dead_end.trail, dead_end.returned + 1);
        evidence::violation(self.plan, self.part, returned, prefix, false)
    }
}
