//! Taking the proof's actions at one node, each only if its guards hold.

use super::names::Names;
use super::{Shadow, Tie};
use crate::proof::logic::eval::{Range, Slots};
use crate::proof::logic::sorts::Sort;
use crate::proof::logic::theory::Clause;
use crate::proof::logic::valuation::Value;
use leasehold_specs::NodeId;

/// Why an occurrence is not what the proof allows.
pub(super) type Outcome<T = ()> = Result<T, String>;

pub(super) struct Walk<'a> {
    pub(super) tie: &'a mut Tie,
    pub(super) shadow: &'a mut Shadow,
    /// The variables and actions.
    pub(super) the: &'static Names,
    pub(super) id: NodeId,
    /// The same node, as an element.
    pub(super) n: Value,
}

impl<'a> Walk<'a> {
    pub(super) fn new(tie: &'a mut Tie, shadow: &'a mut Shadow, id: NodeId) -> Self {
        let mut walk = Self {
            the: tie.names,
            tie,
            shadow,
            id,
            n: 0,
        };
        walk.n = walk.node(id);
        walk
    }

    /// A variable with these indices.
    #[inline(always)]
    pub(super) fn at(&self, variable: usize, indices: [Value; 2]) -> Value {
        self.shadow.state.get(&self.tie.layout, variable, indices)
    }

    /// A variable with one index.
    pub(super) fn of(&self, variable: usize, index: Value) -> Value {
        self.at(variable, [index, 0])
    }

    /// One of this node's variables.
    pub(super) fn own(&self, variable: usize) -> Value {
        self.of(variable, self.n)
    }

    pub(super) fn is(&self, variable: usize) -> bool {
        self.own(variable) != 0
    }

    pub(super) fn fields(&self, sort: Sort, element: Value) -> [Value; 7] {
        self.tie.universe.record(sort, element).fields
    }

    /// This node takes an action, with the rest of its parameters.
    pub(super) fn take(&mut self, action: usize, rest: &[Value]) -> Outcome {
        self.run(action, self.slots(rest))
    }

    /// The same, but only if the guards hold.
    pub(super) fn attempt(&mut self, action: usize, rest: &[Value]) -> Outcome {
        let (guards, mut slots) = (&self.tie.theory.actions[action].guards, self.slots(rest));
        match self.first_false(guards, &mut slots) {
            Some(_) => Ok(()),
            None => self.run(action, slots),
        }
    }

    fn slots(&self, rest: &[Value]) -> Slots {
        let mut slots = Slots::default();
        slots[1] = self.n;
        slots[2..][..rest.len()].copy_from_slice(rest);
        slots
    }

    /// Takes an action whose parameters are in `slots`, from the second on.
    pub(super) fn run(&mut self, index: usize, mut slots: Slots) -> Outcome {
        let action = &self.tie.theory.actions[index];
        self.assume(&action.name, &action.assumes, &mut slots);
        if let Some(guard) = self.first_false(&action.guards, &mut slots) {
            return Err(self.tell("the guard", &action.name, guard, &slots));
        }
        let (evaluator, mut writes) =
            (self.tie.evaluator(&self.shadow.state, Range::Whole), vec![]);
        for update in &action.updates {
            evaluator.writes(update, &mut slots, &mut writes);
        }
        for (variable, indices, value) in writes {
            (self.shadow.state).set(&self.tie.layout, variable, indices, value);
        }
        self.tie.is_taken[index] = true;
        Ok(())
    }

    /// Notes the first time that the world fails the proof.
    pub(super) fn assume(&mut self, owner: &str, assumptions: &[Clause], slots: &mut Slots) {
        if self.shadow.broken_assumption.is_none()
            && let Some(broken) = self.first_false(assumptions, slots)
        {
            let text = self.tell("the assumption", owner, broken, slots);
            self.shadow.broken_assumption = Some(text.into());
        }
    }

    fn first_false<'c>(&self, clauses: &'c [Clause], slots: &mut Slots) -> Option<&'c Clause> {
        let evaluator = self.tie.evaluator(&self.shadow.state, Range::Whole);
        clauses
            .iter()
            .find(|clause| !evaluator.holds(clause, slots))
    }

    #[cold]
    fn tell(&self, kind: &str, owner: &str, clause: &Clause, slots: &Slots) -> String {
        let text = Vec::from_iter(clause.name.split_whitespace()).join(" ");
        let evaluator = self.tie.evaluator(&self.shadow.state, Range::Whole);
        let values = evaluator.show(&clause.formula.slots[1..], &slots[1..]);
        format!("{kind} `{text}` of {owner} is false for {values}")
    }

    /// The code has `found` for the variable with these indices, and so must the shadow.
    #[inline(always)]
    pub(super) fn expect_at(&self, variable: usize, indices: [Value; 2], found: Value) -> Outcome {
        match self.at(variable, indices) == found {
            true => Ok(()),
            false => Err(self.difference(variable, indices, found)),
        }
    }

    #[inline(always)]
    pub(super) fn expect(&self, variable: usize, found: impl Into<Value>) -> Outcome {
        self.expect_at(variable, [self.n, 0], found.into())
    }

    #[cold]
    fn difference(&self, index: usize, indices: [Value; 2], found: Value) -> String {
        use crate::proof::logic::sorts::Type::Of;
        let (universe, variable) = (
            &self.tie.universe,
            &self.tie.theory.vocabulary.variables[index],
        );
        let shown = (variable.indices.iter().zip(indices)).map(|(&s, i)| universe.show(Of(s), i));
        format!(
            "{}({}) is {} in the code, but the proof's actions make it {}",
            variable.name,
            Vec::from_iter(shown).join(", "),
            universe.show(variable.ty, found),
            universe.show(variable.ty, self.at(index, indices)),
        )
    }
}
