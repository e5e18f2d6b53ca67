//! The states that an order passes through, for the timeline.

use foldhash::{HashMap, HashSet};

use super::translate::{Context, Job, Object, Task};
use crate::{Checked, Value};

struct Replay<'a> {
    order: &'a [usize],
    wanted: &'a HashSet<usize>,
    show: &'a dyn Fn(&Value) -> String,
}

impl Job for Replay<'_> {
    type Result = HashMap<usize, String>;

    fn run<O: Object>(self, task: Task<O>) -> Self::Result {
        let object = &task.plain.0;
        let (mut states, mut shown) = (HashMap::default(), HashMap::default());
        for &index in self.order {
            let input = &task.history[index].input;
            let state = states.entry(input.key).or_insert_with(|| object.init());
            match object.apply(state, &input.action) {
                Some(next) if shown.len() < self.wanted.len() => *state = next,
                _ => break,
            }
            if self.wanted.contains(&index) {
                shown.insert(index, (self.show)(&object.show(state)));
            }
        }
        shown
    }
}

impl Checked {
    /// The state of its key after each of `wanted` that is in `order`.
    // Inline for the reason that `History::check` is.
    #[inline]
    pub(crate) fn replay(
        &self,
        order: &[usize],
        wanted: &HashSet<usize>,
        show: &dyn Fn(&Value) -> String,
    ) -> HashMap<usize, String> {
        let context = Context {
            history: &self.history,
            model: self.model,
            interpretation: &self.interpretation,
            // As in the check, whose order is for the operations that it left in place.
            hindsight: true,
        };
        let replay = Replay {
            order,
            wanted,
            show,
        };
        self.model.solve(&context, replay).unwrap_or_default()
    }
}
