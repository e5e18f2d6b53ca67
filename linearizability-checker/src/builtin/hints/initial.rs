//! An initial value with which the history would be linearizable.

use std::collections::{BTreeMap, BTreeSet};

use super::Inquiry;
use crate::builtin::{BuiltinModel, UpdateResults};
use crate::history::{Entry, Verb};
use crate::value::excerpt;
use crate::{History, Value, Verdict, Violation};

const MAX_GUESSES: usize = 24;
/// A wrong start shows among the first operations on a key.
const EARLY_OPERATIONS: usize = 1000;

impl Inquiry<'_> {
    pub(super) fn other_initial_value(&self) -> Option<String> {
        let (history, mut how) = (&self.checked.history, self.checked.interpretation.clone());
        if self.violation.prefix.len() > EARLY_OPERATIONS {
            return None;
        }
        let given = how.initial.clone().unwrap_or_default();
        let mut guesses = self.guesses(&given, self.violation);
        let mut tried = Vec::new();
        while tried.len() < MAX_GUESSES && !guesses.is_empty() {
            let guess = guesses.remove(0);
            if Some(&guess) == self.checked.interpretation.initial.as_ref()
                || tried.contains(&guess)
            {
                continue;
            }
            how.initial = Some(guess.clone());
            match self.solve(history, &how) {
                Some(Verdict::Linearizable(_)) => {
                    let shown = excerpt(&guess, 200);
                    let shown = match guess {
                        Value::Nil | Value::Bool(_) | Value::Int(_) | Value::Number(_) => shown,
                        _ => format!("'{}'", shown.replace('\'', r"'\''")),
                    };
                    return Some(format!(
                        "the history is linearizable with another initial value: --initial {shown}"
                    ));
                }
                // A collection may be found a member at a time.
                Some(Verdict::NotLinearizable(next)) if self.checked.model == BuiltinModel::Set => {
                    guesses.splice(..0, self.guesses(&guess, &next));
                }
                _ => {}
            }
            tried.push(guess);
        }
        None
    }

    fn guesses(&self, initial: &Value, violation: &Violation<Value>) -> Vec<Value> {
        let history = &self.checked.history;
        let culprit = &history.operations[violation.operation];
        let early = violation.same_key.iter().map(|&at| &history.operations[at]);
        let mut early: Vec<_> = early.collect();
        early.sort_by_key(|op| op.call);
        early.truncate(EARLY_OPERATIONS);
        match self.checked.model {
            BuiltinModel::Register | BuiltinModel::CasRegister => first_seen(history, &early),
            BuiltinModel::Kv => {
                let seen = first_seen(history, &early);
                let mut guesses = self.offsets(initial, culprit, violation);
                guesses.extend(
                    seen.iter()
                        .flat_map(|seen| without_appends(history, &early, seen)),
                );
                [seen, guesses].concat()
            }
            BuiltinModel::Counter => self.offsets(initial, culprit, violation),
            BuiltinModel::Mutex => vec![true.into(), false.into()],
            BuiltinModel::Set => members(history, initial, culprit, violation),
            BuiltinModel::Queue => vec![never_enqueued(history, &early)],
            BuiltinModel::MultiRegister => registers(&early, initial),
        }
    }

    /// The initial counts that would make up the difference between a state and what was seen.
    fn offsets(
        &self,
        initial: &Value,
        culprit: &Entry,
        violation: &Violation<Value>,
    ) -> Vec<Value> {
        let number = |value: &Value| match value {
            Value::Int(int) => Some(*int),
            _ if value.is_blank() => Some(0),
            _ => value.as_text()?.parse().ok(),
        };
        let amount = match (
            self.checked.history.verb(&culprit.input),
            &culprit.input.argument,
        ) {
            (Verb::Read, _) => Some(0),
            _ if self.checked.interpretation.update_results == Some(UpdateResults::Before) => {
                Some(0)
            }
            (_, Value::Nil) => Some(1),
            (_, amount) => number(amount),
        };
        let guess = |state| {
            let before = number(culprit.output()?)?.checked_sub(amount?)?;
            let shift = before.checked_sub(number(state)?)?;
            number(initial)?.checked_add(shift).map(Value::Int)
        };
        violation.states.iter().filter_map(guess).collect()
    }
}

/// What was seen or expected by operations that may have come before the first write.
fn first_seen(history: &History, early: &[&Entry]) -> Vec<Value> {
    let writes = early
        .iter()
        .filter(|op| history.verb(&op.input) == Verb::Write);
    let overwritten = writes.filter_map(|op| op.return_time()).min();
    let first = early
        .iter()
        .filter(|op| overwritten.is_none_or(|at| op.call <= at));
    let seen = first.filter_map(|op| match history.verb(&op.input) {
        Verb::Read => op.output(),
        Verb::Cas => op.input.argument.as_pair().map(|(old, _)| old),
        _ => None,
    });
    // What is written meanwhile needs no other source, so it is the worse guess.
    let is_written = |seen: &Value| early.iter().any(|op| op.input.argument == *seen);
    let mut seen: Vec<_> = seen.take(MAX_GUESSES).cloned().collect();
    seen.sort_by_cached_key(is_written);
    seen
}

/// A text with more and more of the appended pieces taken off its end.
fn without_appends(history: &History, early: &[&Entry], seen: &Value) -> Vec<Value> {
    let appends = early
        .iter()
        .filter(|op| history.verb(&op.input) == Verb::Append);
    let pieces = appends.filter_map(|op| {
        op.input
            .argument
            .as_text()
            .filter(|piece| !piece.is_empty())
    });
    let shorter = |text: &&'_ str| {
        pieces
            .clone()
            .find_map(|piece| text.strip_suffix(piece))
            .map(str::len)
    };
    let (mut text, mut stems) = (seen.as_text().unwrap_or_default(), Vec::new());
    while let Some(length) = shorter(&text).filter(|_| stems.len() < MAX_GUESSES) {
        text = &text[..length];
        stems.insert(0, text.into());
    }
    stems
}

fn members(
    history: &History,
    initial: &Value,
    culprit: &Entry,
    violation: &Violation<Value>,
) -> Vec<Value> {
    let set = |list: &Value| -> BTreeSet<Value> {
        list.as_list().unwrap_or_default().iter().cloned().collect()
    };
    let toggled = |wrong: BTreeSet<Value>| (&set(initial) ^ &wrong).into_iter().collect();
    match (history.verb(&culprit.input), culprit.output()) {
        (Verb::Read, Some(seen)) => {
            let states = violation.states.iter();
            states
                .map(|state| toggled(&set(state) ^ &set(seen)))
                .collect()
        }
        _ => vec![toggled([culprit.input.argument.clone()].into())],
    }
}

fn never_enqueued(history: &History, early: &[&Entry]) -> Value {
    let is_enqueued = |item: &Value, by| {
        let mut enqueues = early
            .iter()
            .filter(|op| history.verb(&op.input) == Verb::Enqueue);
        enqueues.any(|op| op.input.argument == *item && Some(op.call) <= by)
    };
    let dequeues = early
        .iter()
        .filter(|op| history.verb(&op.input) == Verb::Dequeue);
    let items = dequeues.filter_map(|op| {
        let item = op.output().filter(|&item| *item != Value::Nil)?;
        (!is_enqueued(item, op.return_time())).then(|| item.clone())
    });
    items.collect()
}

/// One value for all the registers, or one for each: what was read there before it was written.
fn registers(early: &[&Entry], initial: &Value) -> Vec<Value> {
    let mut written = BTreeSet::new();
    for op in early {
        let writes = steps(op, &op.input.argument).filter(|step| step.0);
        written.extend(writes.map(|(_, register, value)| (register, value, op.call)));
    }
    let mut first = BTreeMap::new();
    for op in early {
        let (Some(result), Some(at)) = (op.output(), op.return_time()) else {
            continue;
        };
        for (_, register, seen) in steps(op, result).filter(|step| !step.0) {
            let mut sources =
                written.range((register, seen, crate::Time(0))..=(register, seen, at));
            if sources.next().is_none() {
                first.entry(register.clone()).or_insert(seen.clone());
            }
        }
    }
    let is_default = |value: &Value| value == initial;
    if first.values().all(is_default) {
        return Vec::new();
    }
    let common = first
        .values()
        .next()
        .filter(|&one| first.values().all(|other| other == one));
    let common = common.cloned();
    common
        .into_iter()
        .chain([Value::Map(first.into_iter().collect())])
        .collect()
}

/// Whether each step writes, with its register and value. A map is a read if it is not the argument.
fn steps<'a>(
    op: &'a Entry,
    value: &'a Value,
) -> impl Iterator<Item = (bool, &'a Value, &'a Value)> {
    let listed = value.as_list().unwrap_or_default().iter();
    let listed = listed.filter_map(|step| match step.as_list()? {
        [f, register, value] => Some((Verb::of(f.as_text()?) == Verb::Write, register, value)),
        _ => None,
    });
    let entries = if let Value::Map(entries) = value {
        &entries[..]
    } else {
        &[]
    };
    let writes = *value == op.input.argument;
    listed.chain(
        entries
            .iter()
            .map(move |(register, value)| (writes, register, value)),
    )
}
