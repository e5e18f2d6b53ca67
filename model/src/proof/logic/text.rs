//! The shapes in which the protocol is written down.

type Lines = &'static [&'static str];

/// One mechanism of the protocol.
pub(crate) struct Chapter {
    pub(crate) name: &'static str,
    /// The other chapters whose invariant the proof of this one's may assume. A short list keeps the
    /// solvers quick; one that is too short only makes the proof fail.
    pub(crate) rests_on: Lines,
    /// For the proof of this chapter's invariant, whatever the action.
    pub(crate) witnesses: &'static [Witness],
    /// `name(Sort, ...): Type = initial value`. Without one, it starts as anything.
    pub(crate) state: Lines,
    /// `name(parameter, ...) = formula`, expanded wherever it is used.
    pub(crate) definitions: Lines,
    /// Updates that several actions share.
    pub(crate) procedures: &'static [(&'static str, Lines)],
    pub(crate) actions: &'static [Action],
    /// Named conjuncts of the inductive invariant.
    pub(crate) invariant: &'static [(&'static str, &'static str)],
}

/// One atomic step. All updates read the state before it, and what is not assigned stays.
pub(crate) struct Action {
    /// `name(parameter, ...)`.
    pub(crate) head: &'static str,
    /// What the world owes the protocol.
    pub(crate) assumes: Lines,
    /// What the code must have made sure of.
    pub(crate) guards: Lines,
    /// `variable(index, ...) := formula`, or a call of a procedure.
    pub(crate) updates: Lines,
    pub(crate) witnesses: [&'static [Witness]; 2],
}

/// A thing that must exist, named for the solver so that no axiom needs an existential quantifier.
/// Its formulas may use the variables of the conjunct that is being proved.
pub(crate) enum Witness {
    /// A node in both sets, if their sizes add up to more than the number of nodes.
    Meet(&'static str, &'static str),
    /// The instant with this number.
    Instant(&'static str),
    /// The ballot of a term and a batch, after a name for it that no claim uses.
    Ballot(&'static str, &'static str, &'static str),
}

/// What follows from the invariant.
pub(crate) struct Theorem {
    pub(crate) name: &'static str,
    /// The claims are about each state in which this action can be taken, with its parameters and
    /// witnesses, or else about every state.
    pub(crate) before: Option<&'static str>,
    pub(crate) claims: Lines,
}

/// An action with no conditions and no effect, to add to.
pub(crate) const fn action(head: &'static str) -> Action {
    Action {
        head,
        assumes: &[],
        guards: &[],
        updates: &[],
        witnesses: [&[], &[]],
    }
}

impl Action {
    pub(crate) const fn assumes(self, assumes: Lines) -> Self {
        Self { assumes, ..self }
    }

    pub(crate) const fn guards(self, guards: Lines) -> Self {
        Self { guards, ..self }
    }

    pub(crate) const fn updates(self, updates: Lines) -> Self {
        Self { updates, ..self }
    }

    pub(crate) const fn witnesses(self, witnesses: &'static [Witness]) -> Self {
        assert!(self.witnesses[1].is_empty(), "two lists at most");
        let witnesses = [witnesses, self.witnesses[0]];
        Self { witnesses, ..self }
    }
}
