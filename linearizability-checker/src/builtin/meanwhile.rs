//! Looks over a long history on another thread while it is translated. Both only wait for memory.

use std::sync::LazyLock;
use std::thread;

use super::translate::{Job, Object, Task};
use crate::ParseError;

/// With fewer, a thread would cost more than it saves.
const MIN_OPERATIONS: usize = 10_000;

/// Waits until the history has been looked over, and gives the result.
pub(super) type Clearance<'a> = &'a dyn Fn() -> Result<(), ParseError>;

/// Gives what `inspect` and then `work` would, but may run them at once.
pub(super) fn inspecting<T>(
    (operations, threads): (usize, usize),
    inspect: impl FnOnce() -> Result<(), ParseError> + Send,
    work: impl FnOnce(Clearance) -> Result<T, ParseError>,
) -> Result<T, ParseError> {
    let inspected = LazyLock::new(inspect);
    let clearance = || Result::clone(&inspected);
    thread::scope(|scope| {
        if threads > 1 && operations >= MIN_OPERATIONS {
            // If the thread cannot be started, this one does it when it asks for the result.
            let _ = thread::Builder::new().spawn_scoped(scope, clearance);
        } else {
            clearance()?;
        }
        let worked = work(&clearance);
        clearance().and(worked)
    })
}

/// A job that starts only if the history is cleared, so that no refusal waits for a search.
pub(super) struct OnceCleared<'a, J>(pub Clearance<'a>, pub J);

impl<J: Job> Job for OnceCleared<'_, J> {
    type Result = Result<J::Result, ParseError>;

    fn run<O: Object>(self, task: Task<O>) -> Self::Result {
        self.0().map(|()| self.1.run(task))
    }
}
