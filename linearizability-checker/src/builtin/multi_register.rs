//! Several registers that one transaction reads and writes atomically.

use std::collections::BTreeMap;

use super::translate::{Call, Complaint, Context, Job, Keyed, NIL, Object, PerKey, Task};
use crate::history::Table;
use crate::search::{Access, Cells, Scouting, Shape};
use crate::{ParseError, Value};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Verb {
    Txn,
    Read,
    Write,
}

const VERBS: [(Verb, &[&str]); 3] = [
    (Verb::Txn, &["txn"]),
    (Verb::Read, &["read", "r"]),
    (Verb::Write, &["write", "w"]),
];
const SHAPE: &str = "a list of steps such as [[:read :x 1] [:write :y 2]]";

#[derive(PartialEq, Eq, Hash)]
struct Step<'a> {
    writes: bool,
    register: u32,
    value: &'a Value,
}

/// Sorted by register.
type Contents<'a> = Vec<(u32, &'a Value)>;

struct Registers<'a> {
    names: Table,
    initial: Contents<'a>,
    /// What a register holds while it is absent from a state.
    default: &'a Value,
}

impl<'a> Registers<'a> {
    fn value(&self, contents: &Contents<'a>, register: u32) -> &'a Value {
        find(contents, register).map_or(self.default, |at| contents[at].1)
    }
}

fn find(contents: &Contents, register: u32) -> Result<usize, usize> {
    contents.binary_search_by_key(&register, |&(register, _)| register)
}

impl<'a> Object for Registers<'a> {
    type State = Contents<'a>;
    type Action = Vec<Step<'a>>;

    fn init(&self) -> Self::State {
        self.initial.clone()
    }

    fn apply(&self, state: &Self::State, steps: &Self::Action) -> Option<Self::State> {
        let mut state = std::borrow::Cow::Borrowed(state);
        for &Step {
            writes,
            register,
            value,
        } in steps
        {
            if self.value(&state, register) == value {
                continue;
            }
            match find(&state, register) {
                _ if !writes => return None,
                Ok(at) if value == self.default => drop(state.to_mut().remove(at)),
                Ok(at) => state.to_mut()[at].1 = value,
                Err(at) => state.to_mut().insert(at, (register, value)),
            }
        }
        Some(state.into_owned())
    }

    fn show(&self, state: &Self::State) -> Value {
        let named = state.iter().map(|&(register, value)| {
            (
                self.names.values()[register as usize].clone(),
                value.clone(),
            )
        });
        Value::Map(named.collect::<BTreeMap<_, _>>().into_iter().collect())
    }

    fn is_read_only(steps: &Self::Action) -> bool {
        steps.iter().all(|step| !step.writes)
    }

    fn heap_bytes(state: &Self::State) -> usize {
        16 + size_of_val(&**state)
    }
}

pub(super) fn solve<J: Job>(context: &Context, job: J) -> Result<J::Result, ParseError> {
    let mut names = Table::default();
    let (initial, default) = match context.initial() {
        Value::Map(entries) => {
            let set = entries.iter().filter(|(_, value)| *value != Value::Nil);
            (
                set.map(|(name, value)| (number(&mut names, name), value))
                    .collect(),
                &NIL,
            )
        }
        same_for_all => (BTreeMap::new(), same_for_all),
    };
    let history = context.translate(&VERBS, |verb, call| translate(verb, &call, &mut names))?;
    let registers = Registers {
        names,
        initial: initial.into_iter().collect(),
        default,
    };
    let mut task = Task::new(registers, history);
    task.scouting = Some(Scouting {
        shape,
        goes_second: false,
    });
    Ok(job.run(task))
}

fn shape<'a>(registers: &PerKey<Registers<'a>>, inputs: &[&Keyed<Vec<Step<'a>>>]) -> Shape {
    let access = |step: &Step<'a>| match step.writes {
        true => (step.register, Access::Write(step.value)),
        false => (step.register, Access::Is(step.value)),
    };
    let initial = |register| registers.0.value(&registers.0.initial, register);
    let steps = inputs.iter().map(|input| input.action.iter().map(access));
    Shape::Cells(Cells::new(initial, steps))
}

/// A JSON object can only name register 1 as "1".
fn number(names: &mut Table, name: &Value) -> u32 {
    match name {
        &Value::Int(digit @ 0..=9) => names.number_text(&"0123456789"[digit as usize..][..1]),
        Value::Int(int) => names.number_text(&int.to_string()),
        _ => names.number(name),
    }
}

fn translate<'a>(
    verb: Verb,
    call: &Call<'a>,
    names: &mut Table,
) -> Result<Vec<Step<'a>>, Complaint> {
    let asked = match call.argument {
        Value::Nil => Vec::new(),
        argument => {
            steps(verb, argument, names).ok_or_else(|| Complaint::argument(SHAPE, argument))?
        }
    };
    let only_writes = !asked.is_empty() && asked.iter().all(|step| step.writes);
    let has_steps = |result: &&Value| !(**result == Value::Nil || result.says_success());
    let mut done = match call
        .seen()
        .filter(has_steps)
        .map(|result| (result, steps(verb, result, names)))
    {
        Some((result, Some(done))) if only_writes && done.is_empty() && result.is_blank() => asked,
        Some((_, Some(done))) if asked.is_empty() || agree(&asked, &done, call.argument) => done,
        Some((result, Some(_)))
            if !only_writes || call.is_repetition || result.as_list().is_some() =>
        {
            return Err(Complaint::contradiction(call.argument, result));
        }
        Some((result, None))
            if !only_writes || *result == false.into() || result.says_failure() =>
        {
            return Err(Complaint::result(SHAPE, result));
        }
        // A record of a whole transaction may have what it read among its arguments.
        None if call.result.is_some() && call.timestamped && has_values(&asked) => asked,
        _ => return Ok(asked.into_iter().filter(|step| step.writes).collect()),
    };
    done.retain(|step| step.writes || call.is_informative(step.value));
    Ok(done)
}

fn has_values(steps: &[Step]) -> bool {
    steps
        .iter()
        .any(|step| !step.writes && *step.value != Value::Nil)
}

/// Whether a completion has the steps of its invocation, apart from what the reads saw.
fn agree(asked: &[Step], done: &[Step], argument: &Value) -> bool {
    let is_same = |(asked, done): (&Step, &Step)| {
        (asked.writes, asked.register) == (done.writes, done.register)
            && (!asked.writes || asked.value == done.value)
    };
    if asked.len() == done.len() && asked.iter().zip(done).all(is_same) {
        return true;
    }
    let [asked_for, seen] = [asked, done].map(|steps| {
        let registers = steps.iter().map(|step| step.register);
        registers.collect::<std::collections::BTreeSet<_>>()
    });
    // Reads may come back in any order, and a map may leave out the empty or add the unasked.
    !asked.iter().chain(done).any(|step| step.writes)
        && match argument {
            Value::Map(_) => asked_for.is_subset(&seen) || seen.is_subset(&asked_for),
            _ => asked_for == seen,
        }
}

fn steps<'a>(verb: Verb, value: &'a Value, names: &mut Table) -> Option<Vec<Step<'a>>> {
    let mut step = |writes, name, value| Step {
        writes,
        register: number(names, name),
        value,
    };
    match value {
        Value::Map(entries) if verb != Verb::Txn => Some(
            entries
                .iter()
                .map(|(name, value)| step(verb == Verb::Write, name, value))
                .collect(),
        ),
        _ => value
            .as_list()?
            .iter()
            .map(|item| match item.as_list()? {
                [f, name, value] => match crate::history::Verb::of(f.as_text()?) {
                    crate::history::Verb::Read => Some(step(false, name, value)),
                    crate::history::Verb::Write => Some(step(true, name, value)),
                    _ => None,
                },
                _ => None,
            })
            .collect(),
    }
}
