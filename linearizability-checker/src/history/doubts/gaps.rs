//! Arguments and results that are missing.

use crate::Value;
use crate::history::{Entry, History, Origin, ParseError, Verb};
use crate::value::excerpt;

impl History {
    /// Whether it needs an argument, and none is known.
    pub(super) fn lacks_argument(&self, op: &Entry) -> bool {
        let verb = self.verb(&op.input);
        let is_supplied = || match op.output() {
            None | Some(Value::Nil) => false,
            Some(_) => verb == Verb::Txn || (verb.stores() && op.input.origin == Origin::Value),
        };
        let takes_none = verb.fetches() || matches!(verb, Verb::Lock | Verb::Other);
        !takes_none && op.input.argument == Value::Nil && !is_supplied()
    }

    /// Whether it returned, is of no use without a result, and none is known.
    pub(super) fn lacks_result(&self, op: &Entry) -> bool {
        match (self.verb(&op.input), op.output()) {
            _ if op.input.origin == Origin::Dialect => false,
            (Verb::Read | Verb::Dequeue | Verb::Contains, Some(Value::Nil)) => true,
            (Verb::Txn, Some(result)) => {
                let steps = result.as_list().or(op.input.argument.as_list());
                let mut seen = steps.unwrap_or_default().iter().filter_map(seen_by_step);
                seen.next() == Some(&Value::Nil) && seen.all(|value| *value == Value::Nil)
            }
            _ => false,
        }
    }

    /// Whether it is of a kind that is called for its result.
    pub(super) fn reads(&self, op: &Entry) -> bool {
        match self.verb(&op.input) {
            Verb::Txn => {
                let steps = op
                    .output()
                    .and_then(Value::as_list)
                    .or(op.input.argument.as_list());
                (steps.unwrap_or_default().iter()).any(|step| seen_by_step(step).is_some())
            }
            verb => verb.fetches() || verb == Verb::Contains,
        }
    }

    /// What is missing, though no field looks like it.
    pub(super) fn doubt_gaps(&self) -> Result<(), ParseError> {
        let mut operations = self.operations.iter();
        let is_valueless = |op: &Entry| {
            let verb = self.verb(&op.input);
            !op.input.has_argument
                && (verb.stores() || verb == Verb::Txn)
                && self.lacks_argument(op)
        };
        if let Some(index) = operations.position(is_valueless) {
            return Err(self.missing(index, "has no value", "input"));
        }
        let reads = self.operations.iter().enumerate();
        let mut reads = reads.filter(|(_, op)| op.output().is_some() && self.reads(op));
        let is_absent = |op: &Entry| match self.verb(&op.input) {
            Verb::Txn => self.lacks_result(op) && op.output().and_then(Value::as_list).is_none(),
            _ => op.input.origin == Origin::Nowhere,
        };
        // With no update and no other field, there is nothing that a read could have seen.
        let may_have_seen = || {
            !self.notes.all.is_empty()
                || self
                    .operations
                    .iter()
                    .any(|op| !self.verb(&op.input).fetches())
        };
        match reads.clone().next() {
            Some((index, _)) if reads.all(|(_, op)| is_absent(op)) && may_have_seen() => {
                Err(self.missing(index, "has no result, nor has any other,", "output"))
            }
            _ => Ok(()),
        }
    }

    fn missing(&self, index: usize, lack: &str, role: &str) -> ParseError {
        let request = &self.operations[index].input;
        let others = self.notes.of(index);
        let others: Vec<_> = others
            .iter()
            .map(|(name, _)| format!("`{}`", excerpt(name, 40)))
            .collect();
        let mut cause = format!(
            "`{}` {lack} in `value` or `{role}`; write null there if that is meant, or name the field with --field NAME={role}",
            excerpt(self.name(request), 40)
        );
        if !others.is_empty() {
            cause += &format!(" (it has {})", others.join(", "));
        }
        let line = if role == "input" {
            request.line
        } else {
            request.end_line
        };
        ParseError::at(line, cause)
    }
}

/// What a step of a transaction saw, if it is a read.
pub(crate) fn seen_by_step(step: &Value) -> Option<&Value> {
    match step.as_list()? {
        [f, _, seen] if Verb::of(f.as_text()?) == Verb::Read => Some(seen),
        _ => None,
    }
}
