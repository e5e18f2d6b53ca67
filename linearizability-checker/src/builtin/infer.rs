//! Chooses the model that the names of the operations point to.

use super::BuiltinModel;
use crate::history::{Entry, Origin, Verb};
use crate::{History, ParseError, Value};

pub(super) fn model(history: &History) -> Result<BuiltinModel, ParseError> {
    let has_verb = |verb| history.names.iter().any(|name| name.verb == verb);
    let has = |wanted: &[&str]| {
        let mut names = history.names.iter();
        names.any(|name| wanted.contains(&name.text.to_ascii_lowercase().as_str()))
    };
    Ok(if has_verb(Verb::Txn) {
        BuiltinModel::MultiRegister
    } else if has_verb(Verb::Enqueue) || has_verb(Verb::Dequeue) {
        BuiltinModel::Queue
    } else if has_verb(Verb::Lock) {
        BuiltinModel::Mutex
    } else if has(&["remove"]) || has_verb(Verb::Contains) {
        BuiltinModel::Set
    } else if has(&["inc", "increment"]) {
        BuiltinModel::Counter
    } else if has_verb(Verb::Add) {
        counter_or_set(history)?
    } else if has(&["get", "put", "append", "delete", "del", "incr"]) {
        BuiltinModel::Kv
    } else {
        BuiltinModel::CasRegister
    })
}

fn counter_or_set(history: &History) -> Result<BuiltinModel, ParseError> {
    let of = |verb| {
        let operations = history.operations.iter();
        operations.filter(move |op| history.verb(&op.input) == verb)
    };
    let seen = of(Verb::Read).find_map(|op| op.output().filter(|&seen| *seen != Value::Nil));
    let only_a_set_can = of(Verb::Add).any(|op| {
        matches!(op.output(), Some(Value::Bool(_)))
            || !matches!(op.input.argument, Value::Int(_) | Value::Nil)
    });
    let says_nothing = |op: &Entry| {
        op.output().is_none_or(|result| {
            let repeats = *result == op.input.argument && op.input.origin == Origin::Value;
            history.verb(&op.input) == Verb::Add && (repeats || *result == Value::Nil)
        })
    };
    match seen {
        Some(Value::List(_)) => Ok(BuiltinModel::Set),
        Some(_) => Ok(BuiltinModel::Counter),
        None if only_a_set_can => Ok(BuiltinModel::Set),
        // Nothing was seen, so either gives the same verdict.
        None if of(Verb::Read).chain(of(Verb::Add)).all(says_nothing) => Ok(BuiltinModel::Counter),
        None => Err(ParseError::general(
            "`add` may mean a counter or a set; name the model with --model",
        )),
    }
}
