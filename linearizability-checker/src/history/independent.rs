//! Keys that are part of the argument: Jepsen's `[key value]` tuples, and `cas [key old new]`.

use super::verb::Verb;
use super::{Entry, History, ParseError, Request, Table};
use crate::value::excerpt;
use crate::{Outcome, Value};

/// The key and what remains of an argument or of its repetition.
fn halves(verb: Verb, tuple: &Value) -> Option<(&Value, Value)> {
    match tuple.as_list()? {
        [key, inner] => Some((key, inner.clone())),
        [key, old, new] if verb == Verb::Cas => {
            Some((key, Value::from_iter([old.clone(), new.clone()])))
        }
        _ => None,
    }
}

fn is_triple(verb: Verb, argument: &Value) -> bool {
    verb == Verb::Cas && argument.as_list().is_some_and(|items| items.len() == 3)
}

/// The key of an operation that needs no other argument, and is given just that.
fn lone_key(verb: Verb, argument: &Value) -> Option<&Value> {
    match argument {
        _ if !verb.fetches() && verb != Verb::Delete => None,
        Value::Text(_) | Value::Int(_) => Some(argument),
        Value::List(items) if items.len() == 1 => items.first(),
        _ => None,
    }
}

impl History {
    /// Whether every argument can hold a key, and if so whether one has a shape that an operation
    /// on a single object never has, such as a read of `[key nil]`.
    pub(crate) fn looks_independent(&self) -> Option<bool> {
        let mut telling = false;
        for op in self.keys.values().is_empty().then_some(&self.operations)? {
            let (verb, argument) = (self.verb(&op.input), &op.input.argument);
            if lone_key(verb, argument).is_some() {
                continue;
            }
            let (_, inner) = halves(verb, argument)
                .filter(|(key, _)| key.as_list().is_none() && **key != Value::Nil)?;
            telling |= match verb {
                Verb::Read | Verb::Dequeue | Verb::Lock => inner == Value::Nil,
                Verb::Cas if inner.as_list().is_none() => return None,
                Verb::Cas | Verb::Txn => inner.as_list().is_some(),
                _ => false,
            };
        }
        let has_tuples = || {
            self.operations
                .iter()
                .any(|op| op.input.argument.as_pair().is_some())
        };
        let reads_by_key = |op: &Entry| {
            let (verb, argument) = (self.verb(&op.input), &op.input.argument);
            let is_named = lone_key(verb, argument).is_some() && argument.as_text() != Some("");
            let is_bare = |seen: &Value| seen != argument && seen.as_list().is_none();
            verb.fetches()
                && is_named
                && op
                    .output()
                    .is_some_and(|seen| is_bare(seen) && !seen.is_blank())
        };
        (telling || has_tuples()).then(|| telling || self.operations.iter().any(reads_by_key))
    }

    /// Moves keys out of the arguments: out of all, or only out of `cas [key old new]`.
    pub(crate) fn unwrap_tuples(&mut self, all: bool) -> Result<(), ParseError> {
        if !all && !self.names.iter().any(|name| name.verb == Verb::Cas) {
            return Ok(());
        }
        let operations = self.operations.iter_mut().map(|op| (op, false));
        for (op, has_failed) in operations.chain(self.failures.iter_mut().map(|op| (op, true))) {
            let verb = self.names[usize::from(op.input.name)].verb;
            if all || is_triple(verb, &op.input.argument) {
                let unwrapped = unwrap(op, verb, &mut self.keys);
                if !has_failed {
                    unwrapped?;
                }
            }
        }
        Ok(())
    }

    /// An operation without a key among others with one would be checked against none of them.
    pub(crate) fn require_all_keys_or_none(&self) -> Result<(), ParseError> {
        if self.keys.values().is_empty() {
            return Ok(());
        }
        let mut requests = self.operations.iter().map(|op| &op.input);
        match requests.find(|request| request.key == Request::NO_KEY) {
            Some(request) => Err(ParseError::at(
                request.line,
                "this operation has no `key`, but others have",
            )),
            None => Ok(()),
        }
    }
}

fn unwrap(op: &mut Entry, verb: Verb, keys: &mut Table) -> Result<(), ParseError> {
    let request = &mut op.input;
    let tuple = request.argument.clone();
    let lone = lone_key(verb, &tuple);
    let Some((key, inner)) = halves(verb, &tuple).or(lone.map(|key| (key, Value::Nil))) else {
        let cause = format!(
            "expected a [key value] tuple, found {}",
            excerpt(&tuple, 40)
        );
        return Err(ParseError::at(request.line, cause));
    };
    let number = keys.number(key);
    if request.key != Request::NO_KEY && (request.key != number || !is_triple(verb, &tuple)) {
        return Err(ParseError::at(
            request.line,
            "the operation has a `key` field as well as a key in its value",
        ));
    }
    (request.key, request.argument) = (number, inner);
    let Outcome::Returned { output, .. } = &mut op.outcome else {
        return Ok(());
    };
    match halves(verb, output) {
        Some((same_key, inner)) if same_key == key => *output = inner,
        Some(_) if lone.is_none() && *output != request.argument => {
            let cause = format!("the key differs from that on line {}", request.line);
            return Err(ParseError::at(request.end_line, cause));
        }
        _ if *output == tuple && !verb.fetches() => *output = Value::Nil,
        _ => {}
    }
    Ok(())
}
