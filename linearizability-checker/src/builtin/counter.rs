//! A counter.

use super::UpdateResults;
use super::translate::{Call, Complaint, Context, Job, Keyed, Object, PerKey, Task, Translated};
use crate::search::{Scouting, Shape, Sum, Term};
use crate::{ParseError, Value};

#[derive(Clone, Copy)]
enum Verb {
    Add,
    Read,
}

const VERBS: [(Verb, &[&str]); 2] = [
    (Verb::Add, &["add", "incr", "inc", "increment"]),
    (Verb::Read, &["read", "get", "r"]),
];

#[derive(PartialEq, Eq, Hash)]
enum Action {
    Add(i64),
    /// An addition that says what it found.
    AddTo {
        count: i128,
        amount: i64,
    },
    Read(Option<i64>),
}

struct Counter {
    initial: i64,
}

impl Object for Counter {
    /// Wide enough for the sum of any history.
    type State = i128;
    type Action = Action;

    fn init(&self) -> i128 {
        self.initial.into()
    }

    fn apply(&self, &count: &i128, action: &Action) -> Option<i128> {
        match *action {
            Action::Add(amount) => Some(count + i128::from(amount)),
            Action::AddTo {
                count: found,
                amount,
            } => (count == found).then(|| count + i128::from(amount)),
            Action::Read(seen) => seen
                .is_none_or(|seen| count == seen.into())
                .then_some(count),
        }
    }

    fn show(&self, &count: &i128) -> Value {
        i64::try_from(count).map_or_else(|_| Value::Number(count.to_string().into()), Value::Int)
    }

    fn is_read_only(action: &Action) -> bool {
        matches!(action, Action::Read(_) | Action::Add(0))
    }
}

/// Additions commute, so one goes early only if it does not overshoot some waiting read.
fn leads_towards(&count: &i128, update: &Keyed<Action>, goal: &Translated<Action>) -> bool {
    match (&update.action, &goal.input.action) {
        (&Action::Add(amount), &Action::Read(Some(seen))) => {
            count + i128::from(amount) <= seen.into()
        }
        _ => false,
    }
}

fn shape(counter: &PerKey<Counter>, inputs: &[&Keyed<Action>]) -> Shape {
    let term = |input: &&Keyed<Action>| {
        let (sees, adds) = match input.action {
            Action::Add(amount) => (None, amount.into()),
            Action::AddTo { count, amount } => (Some(count), amount.into()),
            Action::Read(seen) => (seen.map(i128::from), 0),
        };
        Term { sees, adds }
    };
    Shape::Sum(Sum {
        initial: counter.0.init(),
        terms: inputs.iter().map(term).collect(),
    })
}

fn integer_or(if_nil: i64, value: &Value) -> Option<i64> {
    match value {
        Value::Nil => Some(if_nil),
        Value::Int(int) => Some(*int),
        _ => None,
    }
}

fn addition(call: &Call) -> Result<Action, Complaint> {
    let amount = integer_or(1, call.argument)
        .ok_or_else(|| Complaint::argument("a 64-bit integer", call.argument))?;
    let count = match (call.update_results, call.result) {
        (Some(UpdateResults::After), Some(&Value::Int(sum))) => {
            i128::from(sum) - i128::from(amount)
        }
        (Some(UpdateResults::Before), Some(&Value::Int(count))) => count.into(),
        (Some(UpdateResults::Ignored), _) => return Ok(Action::Add(amount)),
        (_, Some(refusal @ Value::Bool(false))) => {
            return Err(Complaint::result("its amount, a count or nil", refusal));
        }
        _ => return call.written().map(|_| Action::Add(amount)),
    };
    Ok(Action::AddTo { count, amount })
}

pub(super) fn solve<J: Job>(context: &Context, job: J) -> Result<J::Result, ParseError> {
    let initial =
        integer_or(0, context.initial()).ok_or_else(|| context.bad_initial("an integer"))?;
    let history = context.translate(&VERBS, |verb, call| match verb {
        Verb::Add => addition(&call),
        Verb::Read => {
            let seen = call.seen().map(|seen| {
                integer_or(0, seen).ok_or_else(|| Complaint::result("a 64-bit integer", seen))
            });
            seen.transpose().map(Action::Read)
        }
    })?;
    let only_grows = !history
        .iter()
        .any(|op| matches!(op.input.action, Action::Add(..0) | Action::AddTo { .. }));
    let mut task = Task::new(Counter { initial }, history);
    if context.hindsight && only_grows {
        task.guide = Some(leads_towards);
    }
    task.scouting = Some(Scouting {
        shape,
        goes_second: false,
    });
    Ok(job.run(task))
}
