//! Finds the result of an operation, which may be in `output` or share `value` with the argument.

use super::verb::Verb;
use crate::Value;
use crate::value::excerpt;

/// Where a record has its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    Nowhere,
    /// In a field that an update uses to repeat its argument.
    Value,
    Output,
    /// The user has said how to take it.
    Dialect,
}

#[inline(always)]
pub(super) fn choose(
    verb: Verb,
    argument: &Value,
    value: Option<Value>,
    output: Option<Value>,
    timestamped: bool,
) -> Result<(Value, Origin), String> {
    Ok(match (value, output) {
        (None, None) => (Value::Nil, Origin::Nowhere),
        // Most completions repeat the argument, and can share its memory.
        (Some(value), None) if value == *argument => (argument.clone(), Origin::Value),
        (Some(value), None) => (value, Origin::Value),
        (None, Some(output)) => (output, Origin::Output),
        (Some(value), Some(output)) => return of_both(verb, argument, value, output, timestamped),
    })
}

fn of_both(
    verb: Verb,
    argument: &Value,
    value: Value,
    output: Value,
    timestamped: bool,
) -> Result<(Value, Origin), String> {
    let is_repeated = value == *argument;
    let is_filler = value == Value::Nil || (timestamped && value.is_blank());
    let is_compound = matches!(value, Value::List(_) | Value::Map(_));
    let may_be_result = !is_repeated || verb.fetches() || verb == Verb::Txn;
    let only_acknowledges = output.says_success() && (verb.fetches() || output != true.into());
    let value_wins = match output {
        _ if value == output => false,
        Value::Nil => !timestamped || (may_be_result && !is_filler && !is_compound),
        Value::Text(_) if only_acknowledges && !timestamped => may_be_result,
        _ if is_filler || !may_be_result => false,
        _ if only_acknowledges || (output.says_success() && verb != Verb::Contains) => true,
        _ if value.is_blank() || (is_repeated && is_compound) => false,
        _ => {
            return Err(format!(
                "`value` is {} but the result is {}; say which counts with --ignore-field or --field",
                excerpt(value, 40),
                excerpt(output, 40)
            ));
        }
    };
    Ok(match value_wins {
        true => (value, Origin::Value),
        false => (output, Origin::Output),
    })
}

/// Whether a completion that is not `ok` is about another argument. It may also hold an error
/// there, so only a value of the same shape counts.
pub(super) fn contradicts(verb: Verb, argument: &Value, repeated: &Value) -> bool {
    match (argument, repeated) {
        _ if argument == repeated || verb.fetches() => false,
        (Value::Int(_), Value::Int(_)) => verb != Verb::Lock,
        (Value::List(ours), Value::List(theirs)) if ours.len() == theirs.len() => {
            let mut pairs = ours.iter().zip(theirs.iter());
            // The reads of a transaction may have been filled in.
            let is_step = verb == Verb::Txn && ours.first().is_some_and(|f| f.as_text().is_some());
            match (is_step, &ours[..], &theirs[..]) {
                (true, [f, key, _], [same_f, same_key, _]) if f == same_f => {
                    key != same_key
                        || (f.as_text().map(Verb::of) == Some(Verb::Write) && ours != theirs)
                }
                _ => pairs.any(|(ours, theirs)| contradicts(verb, ours, theirs)),
            }
        }
        _ => false,
    }
}
