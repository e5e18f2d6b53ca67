//! A lock that anyone may release, as in Knossos.

use super::translate::{Context, Job, Object, Task};
use crate::{ParseError, Value};

/// Each verb as whether the lock must be held beforehand.
const VERBS: [(bool, &[&str]); 2] = [
    (false, &["acquire", "lock"]),
    (true, &["release", "unlock"]),
];

#[derive(PartialEq, Eq, Hash)]
struct Action {
    held_before: bool,
    held_after: bool,
}

struct Mutex {
    held: bool,
}

impl Object for Mutex {
    type State = bool;
    type Action = Action;

    fn init(&self) -> bool {
        self.held
    }

    fn apply(&self, &held: &bool, action: &Action) -> Option<bool> {
        (held == action.held_before).then_some(action.held_after)
    }

    fn show(&self, &held: &bool) -> Value {
        if held { "held" } else { "free" }.into()
    }

    fn is_read_only(action: &Action) -> bool {
        action.held_before == action.held_after
    }
}

pub(super) fn solve<J: Job>(context: &Context, job: J) -> Result<J::Result, ParseError> {
    let held = match (context.initial(), context.initial().as_text()) {
        (Value::Nil | Value::Bool(false), _) | (_, Some("free")) => false,
        (Value::Bool(true), _) | (_, Some("held")) => true,
        _ => return Err(context.bad_initial("free or held")),
    };
    let history = context.translate(&VERBS, |needs_held, call| {
        call.written()?;
        let refused = call.result == Some(&Value::Bool(false));
        Ok(Action {
            held_before: needs_held != refused,
            held_after: !needs_held,
        })
    })?;
    Ok(job.run(Task::new(Mutex { held }, history)))
}
