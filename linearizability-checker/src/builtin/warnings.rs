//! What makes a verdict say less than it seems to.

use super::{BuiltinModel, Interpretation, UpdateResults, results};
use crate::history::{Entry, Origin, Verb, seen_by_step};
use crate::value::excerpt;
use crate::{History, Value};

pub(super) fn of(history: &History, model: BuiltinModel, how: &Interpretation) -> Vec<String> {
    let returned = || {
        let operations = history.operations.iter();
        operations.filter_map(|op| Some((op, history.verb(&op.input), op.output()?)))
    };
    let is_checked = |op: &Entry, verb, result: &Value| match (verb, result) {
        (Verb::Cas, _) => true,
        (Verb::Read, _) if op.input.origin == Origin::Nowhere => false,
        (Verb::Read | Verb::Contains, _) => !(how.nil_is_unknown && *result == Value::Nil),
        (Verb::Dequeue, _) | (Verb::Lock, Value::Bool(_)) => true,
        (Verb::Txn, _) => {
            let steps = result.as_list().or(op.input.argument.as_list());
            steps.is_some_and(|steps| steps.iter().any(|step| seen_by_step(step).is_some()))
        }
        _ if how.update_results == Some(UpdateResults::Ignored) => false,
        (Verb::Write, _) => how.update_results == Some(UpdateResults::Before),
        (Verb::Append, Value::Text(_)) => how.append_results.is_some(),
        (_, Value::Int(_)) if model == BuiltinModel::Counter => how.update_results.is_some(),
        (Verb::Increment, Value::Int(_) | Value::Text(_)) => model == BuiltinModel::Kv,
        (Verb::Add | Verb::Delete, Value::Bool(_)) => model != BuiltinModel::Counter,
        (Verb::Add | Verb::Delete, Value::Int(0 | 1)) => {
            model == BuiltinModel::Kv || op.input.origin != Origin::Value
        }
        _ => false,
    };
    let mut warnings = Vec::new();
    let mut reads = returned()
        .filter(|&(_, verb, _)| verb == Verb::Read)
        .peekable();
    if history.operations.is_empty() && history.failures.is_empty() {
        warnings.push("the history has no operations of clients, so nothing was tested".into());
    } else if returned().next().is_none() {
        warnings.push("no operation succeeded, so nothing was tested".into());
    } else if !returned()
        .any(|(op, verb, result)| verb == Verb::Lock || is_checked(op, verb, result))
    {
        warnings.push("nothing was read, so nothing was tested".into());
    } else if reads.peek().is_some()
        && reads.all(|(_, _, seen)| *seen == Value::Nil)
        && returned().any(|(_, verb, _)| verb.stores())
    {
        warnings.push("every read returned nil; is that what they saw?".into());
    }
    let says_something = |op: &Entry, result: &Value| {
        op.input.origin == Origin::Output
            && *result != op.input.argument
            && !(result.is_blank() || result.says_success())
    };
    let unchecked = returned().find(|&(op, verb, result)| {
        !verb.fetches() && says_something(op, result) && !is_checked(op, verb, result)
    });
    if let Some((op, verb, result)) = unchecked.filter(|_| how.update_results.is_none()) {
        let advice = match verb {
            Verb::Write => "; if it is the value replaced, pass --update-results before",
            _ => "",
        };
        warnings.push(format!(
            "the result of `{}`, such as {} on line {}, was not checked{advice}",
            excerpt(history.name(&op.input), 40),
            excerpt(result, 40),
            op.input.end_line
        ));
    }
    if model == BuiltinModel::Counter && how.update_results.is_none() && results::are_unset(history)
    {
        warnings.push("every addition returned 0, which was taken for no result; if it is the old count, pass --update-results before".into());
    }
    warnings
}
