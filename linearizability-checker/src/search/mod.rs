//! The search for a linearization.
//!
//! Read `config` (what is remembered), `advance` (one step) and `decide` (the strategy) in that
//! order. `docs/lincheck/search.md` argues that each shortcut is sound.

mod advance;
mod budget;
mod calm;
mod config;
mod config_set;
mod decide;
mod evidence;
mod keys;
mod pass;
mod plan;
mod position;
mod scout;
mod slots;
pub(crate) mod sorting;
mod tiny;
mod tuning;

pub(crate) use evidence::follow;
pub(crate) use keys::with_points;
pub(crate) use scout::{Access, Cells, Scouting, Shape, Sum, Term};
pub(crate) use tuning::Tuning;

use crate::{Model, Operation, Options, Verdict, Violation};

const MAX_STATES_SHOWN: usize = 16;

/// Whether an update, placed in this state, is one that a goal needs next. The goals are the due
/// operation and the waiting reads. A guide suits updates that commute: those that it turns down can wait.
pub(crate) type Guide<M> = fn(
    &<M as Model>::State,
    &<M as Model>::Input,
    &Operation<<M as Model>::Input, <M as Model>::Output>,
) -> bool;

/// The one state that an update leads to wherever it is possible, if there is one.
pub(crate) type Target<M> = fn(&<M as Model>::Input) -> Option<<M as Model>::State>;

/// What is being checked, and how.
pub(crate) struct Problem<'a, M: Model> {
    pub model: &'a M,
    pub history: &'a [Operation<M::Input, M::Output>],
    pub tuning: &'a Tuning,
    pub guide: Option<Guide<M>>,
    pub target: Target<M>,
    pub scouting: Option<Scouting<M>>,
}

impl<M: Model> Clone for Problem<'_, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M: Model> Copy for Problem<'_, M> {}

/// Decides whether `history` is linearizable, on the calling thread and without limits.
///
/// The operations may be in any order. It reads no clock, and for a valid history of a few
/// operations it allocates little more than the order that it returns.
pub fn check<M: Model>(model: &M, history: &[Operation<M::Input, M::Output>]) -> Verdict<M::State> {
    if let Some(order) = tiny::order(model, history) {
        return Verdict::Linearizable(order);
    }
    let options = Options::default();
    let problem = Problem {
        model,
        history,
        tuning: &options.tuning,
        guide: None,
        target: |_| None,
        scouting: None,
    };
    keys::check_all(problem, &options, |parts, allowance| {
        keys::attempt_in_turn(problem, parts, allowance)
    })
}

/// Like [`check`], within the limits and on the threads that `options` allows.
pub fn check_with<M>(
    model: &M,
    history: &[Operation<M::Input, M::Output>],
    options: &Options,
) -> Verdict<M::State>
where
    M: Model<State: Send, Input: Sync, Output: Sync> + Sync,
{
    Problem {
        model,
        history,
        tuning: &options.tuning,
        guide: None,
        target: |_| None,
        scouting: None,
    }
    .solve(options)
}

impl<M: Model> Problem<'_, M> {
    pub fn solve(self, options: &Options) -> Verdict<M::State>
    where
        M: Model<State: Send, Input: Sync, Output: Sync> + Sync,
    {
        keys::check_all(self, options, |parts, allowance| {
            keys::attempt_in_parallel(self, parts, allowance, options.threads)
        })
    }

    /// The violation among the operations `part` of one key, if `steps` are enough to find it.
    pub fn refute_within(
        self,
        part: &[usize],
        steps: u64,
        options: &Options,
    ) -> Option<Violation<M::State>> {
        let deadline = options
            .timeout
            .and_then(|timeout| std::time::Instant::now().checked_add(timeout));
        let budget = budget::Budget::new(deadline, options.memory.unwrap_or(usize::MAX), steps);
        match decide::decide(self, part, budget) {
            Ok(Verdict::NotLinearizable(violation)) if violation.is_first => Some(violation),
            _ => None,
        }
    }
}
