//! Checking that the code does only what the proof allows.
//!
//! A [`Shadow`] is the proof's state beside a real cluster. For each [`Occurrence`] at a node,
//! `explain` guesses the sequence of actions that it amounts to. The guess is not trusted: each
//! action's guards are evaluated, every message sent must be in the proof's network, and afterwards
//! `compare` finds the node's state equal to the shadow's. Then the invariant is evaluated.
//!
//! This tests that the code refines the proof, on the runs that are tried. It does not prove it.

mod compare;
mod elements;
mod explain;
mod memory;
mod names;
mod occurrence;
mod recorder;
#[cfg(test)]
mod twins_agree;
mod walk;

pub use occurrence::{Input, Occurrence, View};
pub use recorder::Recorder;

use super::logic::eval::{Evaluator, Range, Slots};
use super::logic::sorts::Sort;
use super::logic::theory::{Clause, Theory};
use super::logic::valuation::{Layout, Universe, Valuation, WINDOW};
use super::{SHIPPED, broken_theory};
use leasehold_specs::invariants::{Property, Violation};
use leasehold_specs::{NodeId, NodeSet, Span, Time, Timing};
use memory::Memory;
use names::Names;
use walk::Walk;

/// What is fixed for all runs of one cluster.
#[derive(Clone, Copy, Debug)]
pub struct Setting {
    /// Its nodes.
    pub members: NodeSet,
    /// The timing that they start with.
    pub timing: Timing,
    /// How far apart sound clocks get.
    pub skew: Span,
    /// Whether something else stands in for the election.
    pub oracle: bool,
    /// Whether many runs share their states, as in a search. Then the values of conjuncts are worth
    /// remembering, which pays for evaluating them on more elements.
    pub branches: bool,
}

/// What the shadows of one cluster share.
pub struct Tie {
    theory: &'static Theory,
    names: &'static Names,
    members: Vec<NodeId>,
    universe: Universe,
    layout: Layout,
    memory: Memory,
    range: Range,
    /// For each action.
    is_taken: Vec<bool>,
}

/// The proof's state, as far as one run has got.
#[derive(Clone)]
pub struct Shadow {
    state: Valuation,
    /// No grant or reign reaches this instant, so it and later ones can still be taken into account.
    frontier: i64,
    latest_instant: i64,
    /// The nodes whose records say that they are voters, while a doubt says otherwise.
    doubted: NodeSet,
    broken_assumption: Option<std::sync::Arc<str>>,
}

impl Shadow {
    /// The first of the proof's assumptions that the run has broken. From then on steps are still
    /// checked against the guards, but the invariant is not owed.
    pub fn broken_assumption(&self) -> Option<&str> {
        self.broken_assumption.as_deref()
    }
}

impl Tie {
    /// The tie, and the shadow of a cluster whose nodes have yet to start.
    pub fn new(setting: Setting) -> (Self, Shadow) {
        Self::to(&SHIPPED, setting)
    }

    /// The same, for code that has the broken rule of this name. If the proof has it too, the guards
    /// allow what the code does, and it is for the invariant to notice.
    pub(crate) fn with_broken_rule(setting: Setting, name: &str) -> (Self, Shadow) {
        Self::to(broken_theory(name).unwrap_or(&SHIPPED), setting)
    }

    fn to(theory: &'static Theory, setting: Setting) -> (Self, Shadow) {
        let members: Vec<_> = setting.members.iter().collect();
        let (names, universe) = (&*names::NAMES, elements::first(&members, &setting.timing));
        let variables = &theory.vocabulary.variables;
        let (layout, state) = Layout::new(theory, members.len(), vec![0; variables.len()]);
        let constants = Evaluator {
            universe: &universe,
            layout: &layout,
            state: &state,
            range: Range::Whole,
        };
        let value = |expr| constants.value(expr, &mut Slots::default());
        let given = variables
            .iter()
            .map(|v| v.initial.as_ref().map_or(0, value));
        let mut initial: Vec<_> = given.collect();
        initial[names.nodes] = members.len() as i64;
        initial[names.skew] = elements::number(setting.skew.0);
        initial[names.oracle] = setting.oracle.into();
        let (layout, mut state) = Layout::new(theory, members.len(), initial);
        state.mention(Sort::Tuning, 0);
        let tie = Self {
            theory,
            names,
            members,
            universe,
            layout,
            memory: Memory::new(theory, setting.branches),
            range: Range::Latest(if setting.branches { WINDOW } else { WINDOW / 2 }),
            is_taken: vec![false; theory.actions.len()],
        };
        let shadow = Shadow {
            state,
            frontier: 0,
            latest_instant: -1,
            doubted: NodeSet::EMPTY,
            broken_assumption: None,
        };
        (tie, shadow)
    }

    /// Follows what happened at `node` when its clock showed `now`, and no sound clock was behind
    /// `slowest`.
    ///
    /// # Errors
    /// It is no sequence of the proof's actions. The shadow is then of no further use.
    pub fn follow(
        &mut self,
        shadow: &mut Shadow,
        node: NodeId,
        (now, slowest): (Time, Time),
        occurrence: &Occurrence,
    ) -> Result<(), Violation> {
        let outcome = Walk::new(self, shadow, node).follow(now, slowest, occurrence);
        outcome.map_err(|cause| {
            let detail = format!("at time {}, node {node} {occurrence}: {cause}", now.0);
            Violation::new(Property::FollowsProof, detail)
        })
    }

    /// Evaluates the conjuncts of the invariant that anything has changed since the last call.
    ///
    /// # Errors
    /// One of them is false.
    pub fn check_invariant(&mut self, shadow: &mut Shadow) -> Result<(), Violation> {
        let changed = std::mem::take(&mut shadow.state.changed);
        if changed == Default::default() || shadow.broken_assumption.is_some() {
            return Ok(());
        }
        let (state, mut memory) = (&shadow.state, std::mem::take(&mut self.memory));
        let verdict = memory.check(changed, state, |conjunct| self.evaluate(conjunct, state));
        self.memory = memory;
        verdict
    }

    /// The proof's actions that some shadow has taken.
    pub(crate) fn actions_taken(&self) -> impl Iterator<Item = &'static str> {
        let actions = self.theory.actions.iter().zip(&self.is_taken);
        actions.filter_map(|(action, is_taken)| is_taken.then_some(action.name.as_str()))
    }

    fn evaluator<'a>(&'a self, state: &'a Valuation, range: Range) -> Evaluator<'a> {
        Evaluator {
            universe: &self.universe,
            layout: &self.layout,
            state,
            range,
        }
    }

    fn evaluate(&self, conjunct: &Clause, state: &Valuation) -> Result<(), Violation> {
        let (evaluator, mut slots) = (self.evaluator(state, self.range), Slots::default());
        if evaluator.holds(conjunct, &mut slots) {
            return Ok(());
        }
        let values = evaluator.show(&conjunct.formula.slots[1..], &slots[1..]);
        let detail = format!("the conjunct {} is false for {values}", conjunct.name);
        Err(Violation::new(Property::ProofInvariant, detail))
    }
}
