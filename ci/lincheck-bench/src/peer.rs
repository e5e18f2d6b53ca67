//! Checks a generated history with porcupine-rs, as a user of that crate would.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::time::Instant;

use porcupine_rs::{Model, Operation, check_operations};
use serde::Deserialize;
use serde_json::Value;

use crate::Result;

#[derive(Deserialize)]
struct Event<'a> {
    process: u32,
    r#type: &'a str,
    f: &'a str,
    #[serde(default)]
    key: &'a str,
    value: Value,
}

trait FromEvent: Model {
    /// The operation that a completion stands for. `None` if it can have had no effect and says nothing.
    fn op(event: &Event, is_unknown: bool) -> Option<Self::Op>;
}

/// Every operation of a register is an optional comparison followed by an optional write.
#[derive(Clone, Debug)]
struct Access {
    key: u32,
    expects: Option<Option<i64>>,
    writes: Option<i64>,
    is_unknown: bool,
}

#[derive(Clone)]
struct Register;

impl Model for Register {
    type State = Option<i64>;
    type Op = Access;
    type Metadata = ();

    fn partition_operations(history: &[Operation<Self>]) -> Vec<Vec<Operation<Self>>> {
        let mut parts: BTreeMap<u32, Vec<_>> = BTreeMap::new();
        history.iter().for_each(|operation| {
            parts
                .entry(operation.op.key)
                .or_default()
                .push(operation.clone())
        });
        parts.into_values().collect()
    }

    fn init() -> Option<i64> {
        None
    }

    fn step(&held: &Option<i64>, access: &Access) -> (bool, Option<i64>) {
        match access.expects {
            Some(expected) if expected != held => (access.is_unknown, held),
            _ => (true, access.writes.or(held)),
        }
    }
}

impl FromEvent for Register {
    fn op(Event { f, key, value, .. }: &Event, is_unknown: bool) -> Option<Access> {
        let (expects, writes) = match *f {
            "read" if is_unknown => return None,
            "read" => (Some(value.as_i64()), None),
            "write" => (None, value.as_i64()),
            _ => (Some(value[0].as_i64()), value[1].as_i64()),
        };
        Some(Access {
            key: key.trim_start_matches('k').parse().ok()?,
            expects,
            writes,
            is_unknown,
        })
    }
}

#[derive(Clone, Debug)]
struct Step {
    writes: bool,
    register: usize,
    value: Option<i8>,
}

#[derive(Clone)]
struct Transactions;

impl Model for Transactions {
    type State = [Option<i8>; 5];
    type Op = Vec<Step>;
    type Metadata = ();

    fn init() -> Self::State {
        [None; 5]
    }

    fn step(&(mut held): &Self::State, steps: &Vec<Step>) -> (bool, Self::State) {
        let is_possible = steps.iter().all(|step| {
            if step.writes {
                held[step.register] = step.value;
            }
            held[step.register] == step.value
        });
        (is_possible, held)
    }
}

impl FromEvent for Transactions {
    fn op(event: &Event, is_unknown: bool) -> Option<Vec<Step>> {
        let step = |step: &Value| {
            Some(Step {
                writes: step[0] == "write",
                register: step[1].as_u64()? as usize,
                value: step[2].as_i64().map(|value| value as i8),
            })
        };
        let steps = event.value.as_array()?.iter().filter_map(step);
        let steps: Vec<_> = steps.filter(|step| step.writes || !is_unknown).collect();
        (!steps.is_empty()).then_some(steps)
    }
}

#[derive(Clone, Debug)]
enum Count {
    Add(i64),
    Read(i64),
}

#[derive(Clone)]
struct Counter;

impl Model for Counter {
    type State = i64;
    type Op = Count;
    type Metadata = ();

    fn init() -> i64 {
        0
    }

    fn step(&count: &i64, op: &Count) -> (bool, i64) {
        match *op {
            Count::Add(amount) => (true, count + amount),
            Count::Read(seen) => (seen == count, count),
        }
    }
}

impl FromEvent for Counter {
    fn op(event: &Event, _: bool) -> Option<Count> {
        let op = if event.f == "add" {
            Count::Add
        } else {
            Count::Read
        };
        event.value.as_i64().map(op)
    }
}

/// Prints the verdict and the seconds that the search alone took.
pub fn check(object: &str, path: &str) -> Result<()> {
    match object {
        "Register" => check_as::<Register>(path),
        "Transactions" => check_as::<Transactions>(path),
        "Counter" => check_as::<Counter>(path),
        _ => Err(format!("no model for {object}").into()),
    }
}

fn check_as<M: FromEvent>(path: &str) -> Result<()> {
    let (mut history, mut calls) = (Vec::new(), HashMap::new());
    for (line, now) in BufReader::new(File::open(path)?).lines().zip(0..) {
        let line = line?;
        let event: Event = serde_json::from_str(&line)?;
        let is_unknown = event.r#type == "info";
        if event.r#type == "invoke" {
            calls.insert(event.process, now);
        } else if event.r#type != "fail"
            && let Some(op) = M::op(&event, is_unknown)
        {
            history.push(Operation::<M> {
                client_id: Some(event.process),
                call_time: calls[&event.process],
                return_time: if is_unknown { i64::MAX } else { now },
                op,
                metadata: None,
            });
        }
    }
    let started = Instant::now();
    let verdict = if check_operations(&history) {
        "linearizable"
    } else {
        "not-linearizable"
    };
    println!(
        "{}",
        serde_json::json!({"verdict": verdict, "seconds": started.elapsed().as_secs_f64()})
    );
    Ok(())
}
