//! Plain backtracking for a long history whose operations seldom overlap, as on each of many keys.
//! It gives up as soon as it has to work, and then nothing follows.

use std::collections::VecDeque;

use super::budget::{Budget, Stop};
use super::{Problem, sorting};
use crate::{Model, Time};

/// How many choices can be taken back.
const MAX_CHOICES: usize = 16;
/// Operations that it may look at for each one placed, and to begin with.
const LOOKS_PER_OPERATION: usize = 4;
const FIRST_LOOKS: usize = 64;

/// A linearization of `part`, if every operation returned and one is easy to find.
pub(super) fn order<M: Model>(
    Problem { model, history, .. }: Problem<M>,
    part: &[usize],
    budget: &mut Budget,
) -> Result<Option<Vec<usize>>, Stop> {
    let call = |&index: &usize| {
        history[index]
            .output()
            .map(|_| (history[index].call.0, index))
    };
    let Some(calls) = part.iter().map(call).collect() else {
        return Ok(None);
    };
    // Those that are placed, and then the others in order of call.
    let mut order = sorting::by_key(calls);
    // For the last few places: the state before it, and where its operation came from.
    let mut choices = VecDeque::with_capacity(MAX_CHOICES);
    let (mut state, mut placed, mut untried, mut looks) = (model.init(), 0, 0, 0);
    while placed < order.len() {
        let mut first_return = Some(Time(u64::MAX));
        let mut may_go_next = (placed..order.len()).take_while(|&at| {
            let op = &history[order[at]];
            looks += 1;
            first_return = first_return.min(op.return_time());
            Some(op.call) <= first_return
        });
        let next = may_go_next.find_map(|at| {
            let op = (at >= untried).then(|| &history[order[at]])?;
            let mut states = model.step(&state, &op.input, op.output()).into_iter();
            Some((states.next()?, at))
        });
        if let Some((after, from)) = next {
            if choices.len() == MAX_CHOICES {
                choices.pop_front();
            }
            choices.push_back((std::mem::replace(&mut state, after), from));
            order[placed..=from].rotate_right(1);
            (placed, untried) = (placed + 1, 0);
        } else if let Some((before, from)) = choices.pop_back() {
            (state, placed, untried) = (before, placed - 1, from + 1);
            order[placed..=from].rotate_left(1);
        } else {
            return Ok(None);
        }
        if looks > FIRST_LOOKS + LOOKS_PER_OPERATION * placed {
            return Ok(None);
        }
        if MAX_CHOICES * model.heap_bytes(&state) > budget.memory() {
            return Ok(None);
        }
        budget.spend(1, 0)?;
    }
    Ok(Some(order))
}
