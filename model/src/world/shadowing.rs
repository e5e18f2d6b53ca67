//! Running the proof beside the search: every transition must be a sequence of its actions.
//!
//! The proof remembers the whole past, so its state would tell apart runs that the search treats as
//! one. It therefore rides along unhashed. Each transition out of a state is checked, with the past
//! of the first run that reached that state.

use super::stage::Stage;
use crate::mutant::Mutant;
use crate::object::Key;
use crate::proof::tie::{Occurrence, Setting, Shadow, Tie};
use crate::scenario::Stack;
use leasehold_specs::invariants::{Property, Violation};
use leasehold_specs::{NodeId, Time};
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// A state's shadow, unless the tie is off or has failed.
#[derive(Clone, Default)]
pub(crate) struct Rider(Option<Arc<Shadow>>);

impl PartialEq for Rider {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Rider {}

impl Hash for Rider {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

impl fmt::Debug for Rider {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

/// The tie, and the shadow before any node starts.
///
/// The tie would stop a mutant at its first step, before the property that it is there to exercise.
/// So with a mutant, or with one property alone, it runs only if it is what was asked for.
pub(super) fn tie(stage: &Stage) -> (Tie, Rider) {
    let scenario = &stage.scenario;
    let setting = Setting {
        members: scenario.ids().collect(),
        timing: scenario.timing,
        skew: scenario.timing.epsilon,
        oracle: matches!(scenario.stack, Stack::Oracle(_)),
        branches: true,
    };
    let (tie, shadow) = match scenario.only {
        Some(Property::ProofInvariant) => Tie::with_broken_rule(setting, scenario.mutant.name()),
        _ => Tie::new(setting),
    };
    let is_on = match scenario.only {
        Some(only) => matches!(only, Property::FollowsProof | Property::ProofInvariant),
        None => scenario.mutant == Mutant::None,
    };
    (tie, Rider::new(is_on.then_some(shadow)))
}

impl Rider {
    pub(crate) fn new(shadow: Option<Shadow>) -> Self {
        Self(shadow.map(Arc::new))
    }

    /// Follows one host's step. `times` are its clock and the slowest.
    pub(crate) fn follow(
        &mut self,
        tie: &mut Tie,
        node: NodeId,
        times: (Time, Time),
        occurrences: &[Occurrence],
    ) -> Result<(), Violation> {
        let Some(shadow) = self.0.as_mut().filter(|_| !occurrences.is_empty()) else {
            return Ok(());
        };
        let shadow = Arc::make_mut(shadow);
        let verdict = (occurrences.iter())
            .try_for_each(|occurrence| tie.follow(shadow, node, times, occurrence))
            .and_then(|()| match shadow.broken_assumption() {
                Some(broken) => Err(Violation::new(Property::FollowsProof, broken)),
                None => tie.check_invariant(shadow),
            });
        if verdict.is_err() {
            self.0 = None;
        }
        verdict
    }

    /// Checks a read that the node would answer at once. The state's own shadow stays as it is.
    pub(super) fn try_read(
        &self,
        tie: &mut Tie,
        node: NodeId,
        times: (Time, Time),
        key: Key,
    ) -> Result<(), Violation> {
        let read = [
            Occurrence::read_invoked(key.bit()),
            Occurrence::read_started(times.0),
            Occurrence::read_finished(),
        ];
        self.clone().follow(tie, node, times, &read)
    }
}
