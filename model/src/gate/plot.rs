//! Scenarios as series of choices, and the periods that they all share.

use super::mutant::Mutant;
use super::property::Goal;
use super::step::Step;
use leasehold_specs::{Span, Timing};

/// In ticks, as are the rest. The time for which a step of the clock is held.
pub(super) const PATIENCE: Span = Span(8);
/// How far a time of day jumps. No scenario lasts long enough to make it up.
pub(super) const JUMP: Span = Span(1000);
/// Two heartbeat periods and δ.
pub(super) const SILENCE: u8 = 3;
/// In grant periods: a generous sum of the waits that can follow each other once faults end.
pub(super) const DEADLINE: u64 = 10;

/// Steps that are taken together.
pub(super) type Move = Vec<Step>;

/// One stage of a plot.
#[derive(Clone, Debug)]
pub(super) enum Act {
    /// Exactly one of these.
    OneOf(Vec<Move>),
    /// Any number of `free` moves and at most `budget` of the `counted`, in any order. A move is left
    /// out where its first step would do nothing.
    Any {
        free: Vec<Move>,
        counted: Vec<Move>,
        budget: u8,
    },
}

/// A plot for the gate, with all its choices.
#[derive(Clone, Debug)]
pub struct Scenario {
    /// Its name on the command line.
    pub name: &'static str,
    /// What it is for.
    pub about: &'static str,
    /// The rule that is broken, if any.
    pub mutant: Option<Mutant>,
    /// Each machine's node id.
    pub(super) ids: &'static [u8],
    pub(super) timing: Timing,
    pub(super) acts: Vec<Act>,
    pub(super) goals: Vec<Goal>,
}

impl Scenario {
    pub(super) fn new(name: &'static str, about: &'static str, ids: &'static [u8]) -> Self {
        Self {
            name,
            about,
            mutant: None,
            ids,
            // A heartbeat of one tick, and leases and grants of five.
            timing: Timing::new(Span(1), Span(0)),
            acts: Vec::new(),
            goals: vec![Goal::End],
        }
    }

    /// The same with one rule broken.
    #[must_use]
    pub fn with_mutant(self, mutant: Mutant) -> Self {
        let mutant = Some(mutant);
        Self { mutant, ..self }
    }

    /// Its machines, and the size of each choice in turn.
    pub fn bounds(&self) -> String {
        let choices = self.acts.iter().filter_map(|act| match act {
            Act::OneOf(moves) => (moves.len() > 1).then(|| format!("1 of {}", moves.len())),
            Act::Any {
                free,
                counted,
                budget,
            } => Some(match (free.len(), counted.len()) {
                (0, counted) => format!("up to {budget} of {counted}"),
                (free, 0) => format!("any of {free}"),
                (free, counted) => format!("any of {free} with up to {budget} of {counted}"),
            }),
        });
        let choices: Vec<_> = choices.collect();
        let (machines, grant) = (self.ids.len(), self.timing.grant.0);
        format!(
            "machines={machines} grant={grant}, moves: {}",
            choices.join(", ")
        )
    }

    pub(super) fn with_grant(mut self, ticks: u64) -> Self {
        self.timing.grant = Span(ticks);
        self
    }

    pub(super) fn then(mut self, steps: impl IntoIterator<Item = Step>) -> Self {
        if let Some(Act::OneOf(moves)) = self.acts.last_mut()
            && let [only] = moves.as_mut_slice()
        {
            only.extend(steps);
            return self;
        }
        self.one_of([steps.into_iter().collect()])
    }

    pub(super) fn one_of(mut self, moves: impl IntoIterator<Item = Move>) -> Self {
        self.acts.push(Act::OneOf(moves.into_iter().collect()));
        self
    }

    pub(super) fn up_to(self, budget: u8, moves: impl IntoIterator<Item = Move>) -> Self {
        self.amid(Vec::new(), budget, moves)
    }

    pub(super) fn amid(
        mut self,
        free: Vec<Move>,
        budget: u8,
        counted: impl IntoIterator<Item = Move>,
    ) -> Self {
        let counted = counted.into_iter().collect();
        self.acts.push(Act::Any {
            free,
            counted,
            budget,
        });
        self
    }

    pub(super) fn reaching(mut self, goals: &[Goal]) -> Self {
        self.goals.extend(goals);
        self
    }
}
