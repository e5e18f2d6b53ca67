//! The problems that make up the proof.

use crate::proof::logic::smt::Script;
use crate::proof::logic::theory::{Action, Clause, Part, Theorem, Theory};

/// Something to show, by a solver's failing to satisfy its denial.
#[derive(Clone, Copy)]
pub(super) enum Obligation<'a> {
    /// A part of the invariant holds at first.
    Initial(&'a Part),
    /// An action keeps it true.
    Kept(&'a Action, &'a Part),
    Follows(&'a Theorem),
}

/// How much of the invariant a problem assumes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Premises {
    /// Enough to prove it.
    Needed,
    /// A counterexample means something only if it satisfies all of it.
    All,
}

/// A conjunct that mentions nothing that an action assigns is the same formula after it, and so
/// needs no obligation.
pub(super) fn all(theory: &Theory) -> Vec<Obligation<'_>> {
    let parts = || theory.invariant.iter();
    let kept = (theory.actions.iter()).flat_map(|a| parts().map(move |p| Obligation::Kept(a, p)));
    let theorems = theory.theorems.iter().map(Obligation::Follows);
    let all = parts().map(Obligation::Initial).chain(kept).chain(theorems);
    all.filter(|each| !each.claims().is_empty()).collect()
}

impl<'a> Obligation<'a> {
    pub(super) fn name(self) -> String {
        match self {
            Self::Initial(part) => format!("initial/{}", part.name),
            Self::Kept(action, part) => format!("{}/{}", action.name, part.name),
            Self::Follows(theorem) => format!("theorem/{}", theorem.name),
        }
    }

    pub(super) fn claims(self) -> Vec<&'a Clause> {
        match self {
            Self::Initial(part) => part.conjuncts.iter().collect(),
            Self::Kept(action, part) => {
                let is_touched = |conjunct: &&Clause| conjunct.reads & action.writes != 0;
                part.conjuncts.iter().filter(is_touched).collect()
            }
            Self::Follows(theorem) => theorem.claims.iter().collect(),
        }
    }

    /// Satisfiable if one of these of its claims can fail.
    pub(super) fn denial(self, theory: &Theory, claims: &[&Clause], premises: Premises) -> String {
        let mut script = Script::new(theory, matches!(self, Self::Initial(_)));
        match self {
            Self::Initial(_) => {}
            Self::Kept(action, part) => {
                let is_needed = |name| name == part.name || part.rests_on.contains(&name);
                for other in &theory.invariant {
                    if premises == Premises::All || is_needed(other.name) {
                        script.assume(&other.conjuncts);
                    }
                }
                script.enable(action);
                script.name(&part.witnesses);
                script.take(action);
            }
            Self::Follows(theorem) => {
                script.assume(theory.conjuncts());
                if let Some(action) = theorem.before {
                    script.enable(&theory.actions[action]);
                }
            }
        }
        script.deny(claims);
        script.finish()
    }
}

/// Satisfiable if the action can be taken in some state of the invariant. If not, its obligations
/// would hold for no good reason.
pub(super) fn enabled(theory: &Theory, action: &Action) -> String {
    let mut script = Script::new(theory, false);
    script.assume(theory.conjuncts());
    script.enable(action);
    script.finish()
}
