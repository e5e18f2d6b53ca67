//! Long and crowded histories are decided, also when the violation involves only values that are
//! written hundreds of times. The benchmark measures how fast.

use std::collections::{BTreeSet, VecDeque};

use serde_json::{Value, json};

use crate::lincheck;

/// Runs operations one after another, and stretches each interval so that about `overlap` are open
/// at once. `run` gets a random number and gives the name, argument and result.
fn simulate(
    length: u64,
    overlap: u64,
    unknown_percent: u64,
    mut run: impl FnMut(u64) -> (&'static str, Value, Value),
) -> Vec<Value> {
    let mut generator = fastrand::Rng::with_seed(7);
    let mut random = |below: u64| generator.u64(..below);
    let operation = |point: u64| {
        let (f, input, output) = run(random(1 << 30));
        let is_unknown = f != "read" && random(100) < unknown_percent;
        let returned = (!is_unknown).then(|| point + random(overlap));
        json!({"f": f, "input": input, "output": output, "call": point.saturating_sub(random(overlap)), "return": returned})
    };
    (0..length).map(operation).collect()
}

fn register_of_five_values(length: u64, overlap: u64, unknown_percent: u64) -> Vec<Value> {
    let mut held = Value::Null;
    simulate(length, overlap, unknown_percent, |random| {
        let new = json!(random / 8 % 5);
        match random % 8 {
            0..4 => ("read", Value::Null, held.clone()),
            4 => (
                "cas",
                json!([std::mem::replace(&mut held, new.clone()), new]),
                Value::Null,
            ),
            _ => {
                held = new.clone();
                ("write", new, Value::Null)
            }
        }
    })
}

/// Checks `valid`, and then with `ending` run after it in turn, which must be where it goes wrong.
#[track_caller]
fn assert_decided(mut history: Vec<Value>, ending: &[(&str, Value)]) {
    let check = |history: &[Value]| {
        lincheck(
            &["--json", "--timeout=2m", "--memory=300MB"],
            history
                .iter()
                .map(|op| format!("{op}\n"))
                .collect::<String>(),
        )
        .json()
    };
    assert_eq!(check(&history)["verdict"], "linearizable");
    let length = history.len();
    history.extend(
        ending
            .iter()
            .zip(2 * length..)
            .map(|((f, value), at)| json!({"f": f, "value": value, "call": at, "return": at})),
    );
    let found = check(&history);
    assert!(
        found["violation"]["operation"]["line"].as_u64() > Some(length as u64),
        "{found}"
    );
}

#[test]
fn a_stale_read_of_a_common_value() {
    for (length, overlap) in [(30_000, 4), (3000, 20), (1000, 100)] {
        assert_decided(
            register_of_five_values(length, overlap, 0),
            &[("write", json!(1)), ("write", json!(2)), ("read", json!(1))],
        );
    }
}

#[test]
fn more_stale_reads_than_unknown_writes_can_excuse() {
    for length in [1000, 4000] {
        let history = register_of_five_values(length, 4, 5);
        let excuses = history
            .iter()
            .filter(|op| op["return"].is_null() && (op["input"] == 1 || op["input"][1] == 1))
            .count();
        assert!(excuses > 1);
        let ending: Vec<_> = (0..=excuses)
            .flat_map(|_| [("write", json!(2)), ("read", json!(1))])
            .collect();
        assert_decided(history, &ending);
    }
}

#[test]
fn a_set_with_many_unknown_additions() {
    let mut set = BTreeSet::new();
    let history = simulate(2000, 20, 10, |random| match random % 100 {
        0 => ("read", Value::Null, json!(set)),
        _ => ("add", json!(random), json!(set.insert(random))),
    });
    let certain = history
        .iter()
        .find(|op| op["f"] == "add" && !op["return"].is_null())
        .unwrap();
    set.remove(&certain["input"].as_u64().unwrap());
    assert_decided(history, &[("read", json!(set))]);
}

#[test]
fn a_long_queue() {
    let mut queue = VecDeque::new();
    let history = simulate(3000, 10, 0, |random| match random % 5 {
        0 | 1 => ("dequeue", Value::Null, json!(queue.pop_front())),
        _ => {
            queue.push_back(random % 1000);
            ("enqueue", json!(random % 1000), Value::Null)
        }
    });
    assert_decided(history, &[("dequeue", json!(-1))]);
}

#[test]
fn transactions_with_timeouts() {
    let mut held = [None; 5];
    let history = simulate(5000, 7, 5, |random| {
        let step = |at: u64| {
            let (register, bits) = ((random + at) as usize % 5, random >> (6 + 8 * at));
            let writes = bits % 2 == 1;
            if writes {
                held[register] = Some(bits / 2 % 5);
            }
            json!([if writes { "w" } else { "r" }, register, held[register]])
        };
        let steps: Value = (0..=random / 5 % 3).map(step).collect();
        ("txn", steps.clone(), steps)
    });
    let ending = [("w", 8), ("w", 9), ("r", 8)].map(|(f, value)| ("txn", json!([[f, 0, value]])));
    assert_decided(history, &ending);
}

#[test]
fn a_crowded_register_with_distinct_values() {
    let mut held = 0;
    let history = simulate(5000, 70, 5, |random| {
        let old = json!((held > 0).then_some(held));
        held += u64::from(random % 8 >= 4);
        match random % 8 {
            0..4 => ("read", Value::Null, old),
            4 => ("cas", json!([old, held]), Value::Null),
            _ => ("write", json!(held), Value::Null),
        }
    });
    assert_decided(
        history,
        &[
            ("write", json!(-1)),
            ("write", json!(-2)),
            ("read", json!(-1)),
        ],
    );
}

#[test]
fn a_crowded_counter() {
    let mut count = 0;
    let history = simulate(5000, 20, 0, |random| match random % 10 {
        amount @ 1..=5 => {
            count += amount;
            ("add", json!(amount), Value::Null)
        }
        _ => ("read", Value::Null, json!(count)),
    });
    assert_decided(history, &[("read", json!(count - 1))]);
}
