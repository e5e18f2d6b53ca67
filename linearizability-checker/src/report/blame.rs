//! Finds the failed operations that would explain a violation, had they not failed.

use crate::history::{Entry, Verb};
use crate::{BuiltinModel, History, Value, Violation};

const MAX_SHOWN: usize = 3;

/// The steps of a transaction that are of one kind, each as its register and value.
fn steps(verb: Verb, whole: Verb, value: &Value) -> Vec<(&Value, &Value)> {
    let step = |step| match Value::as_list(step)? {
        [f, register, value] if Verb::of(f.as_text()?) == verb => Some((register, value)),
        _ => None,
    };
    match value {
        Value::Map(entries) if whole == verb => entries.iter().map(|(a, b)| (a, b)).collect(),
        _ => value
            .as_list()
            .unwrap_or_default()
            .iter()
            .filter_map(step)
            .collect(),
    }
}

/// The latest failures whose value the stuck operation saw, numbered after the operations.
pub(crate) fn failures_seen(
    history: &History,
    model: BuiltinModel,
    violation: &Violation<Value>,
) -> Vec<usize> {
    let culprit = &history.operations[violation.operation];
    let (asks, argument) = (history.verb(&culprit.input), &culprit.input.argument);
    let seen = match (asks, argument.as_pair(), culprit.output()) {
        (Verb::Cas, Some((old, _)), _) => old,
        (_, _, Some(result)) => result,
        (_, _, None) => return Vec::new(),
    };
    let states = &violation.states;
    // Whether some state lacks a part of what was seen. If none does, that part is not at fault.
    let is_lacking = |has: &dyn Fn(&Value) -> bool| states.is_empty() || !states.iter().all(has);
    let number = |value: &Value| value.unquoted().parse::<i128>().ok();
    let supplies = |op: &Entry| {
        let (verb, written) = (history.verb(&op.input), &op.input.argument);
        let has_member = |set: &Value| set.as_list().is_some_and(|set| set.contains(written));
        match (model, verb) {
            (BuiltinModel::MultiRegister, _) => {
                let reads = steps(Verb::Read, asks, seen);
                steps(Verb::Write, verb, written).iter().any(|write| {
                    let holds = |state: &Value| {
                        let mut held = steps(Verb::Read, Verb::Read, state).into_iter();
                        held.any(|(name, value)| {
                            name.unquoted() == write.0.unquoted() && value == write.1
                        })
                    };
                    reads.contains(write) && is_lacking(&holds)
                })
            }
            (BuiltinModel::Set, Verb::Add) if asks == Verb::Read => {
                has_member(seen) && is_lacking(&has_member)
            }
            (BuiltinModel::Set, Verb::Add) => written == argument && is_lacking(&has_member),
            (BuiltinModel::Kv, Verb::Write) => written.unquoted() == seen.unquoted(),
            (_, Verb::Write | Verb::Enqueue) => written == seen,
            (_, Verb::Cas) => written.as_pair().is_some_and(|(_, new)| new == seen),
            (_, Verb::Append) => {
                let has_piece = |text: &Value| text.unquoted().contains(&written.unquoted());
                has_piece(seen) && is_lacking(&has_piece)
            }
            (_, Verb::Add | Verb::Increment) if asks == Verb::Read => states.iter().any(|state| {
                let sum = number(state)
                    .unwrap_or(0)
                    .checked_add(number(written).unwrap_or(1));
                sum.is_some() && sum == number(seen)
            }),
            _ => false,
        }
    };
    let is_in_time =
        |op: &Entry| op.input.key == culprit.input.key && Some(op.call) <= culprit.return_time();
    let failures = (history.operations.len()..).zip(&history.failures);
    let mut found: Vec<_> = failures
        .filter(|(_, op)| is_in_time(op) && supplies(op))
        .collect();
    // Where values recur, a failure from before the last success with that value is a coincidence.
    if !found.is_empty() && model != BuiltinModel::Counter {
        let others = violation.same_key.iter().map(|&at| &history.operations[at]);
        let successes = others.filter(|op| is_in_time(op) && op.output().is_some() && supplies(op));
        let latest = successes.map(|op| op.call).max();
        found.retain(|(_, op)| op.return_time() >= latest);
    }
    found.sort_by_key(|(_, op)| op.call);
    let latest = &found[found.len().saturating_sub(MAX_SHOWN)..];
    latest.iter().map(|&(index, _)| index).collect()
}
