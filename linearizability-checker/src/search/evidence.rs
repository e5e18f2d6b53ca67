//! Turns what the search ended with into what a verdict carries: a full order, and the operations
//! that explain a violation.

use super::config::Trail;
use super::plan::{Effect, Plan, hash_of};
use super::{MAX_STATES_SHOWN, Problem, sorting};
use crate::{Model, Operation, Violation};

/// Concurrent updates listed in an explanation.
const MAX_CONCURRENT_SHOWN: usize = 4;
/// Later updates searched for one that would explain a violation.
const MAX_FUTURE_SEARCHED: usize = 10_000;

/// The order that `trail` stands for, over the first `returns` returns. A trail has only the
/// operations placed for their effect; each other one goes in the first place where it leaves no trace.
pub(super) fn order<M: Model>(plan: &Plan<M>, trail: &Trail, returns: usize) -> Vec<usize> {
    let model = plan.problem.model;
    let moves = trail.moves();
    let mut is_moved = vec![false; plan.calls.len()];
    moves.iter().for_each(|made| is_moved[made.op] = true);
    let mut moves = moves.into_iter().peekable();

    let mut order = Vec::with_capacity(plan.calls.len());
    let mut waiting: Vec<(usize, Effect<M::State>)> = Vec::new();
    let (mut state, mut called) = (model.init(), 0);
    for returned in 0..returns {
        while plan.is_called(called, returned) {
            let operation = plan.operation(called);
            if !is_moved[called] && operation.output().is_some() {
                let effect = plan.effect(called);
                if plan.is_invisible(operation, &effect, &state) {
                    order.push(plan.calls[called]);
                } else {
                    waiting.push((called, effect));
                }
            }
            called += 1;
        }
        while let Some(made) = moves.next_if(|made| made.returned == returned) {
            if matches!(plan.effect(made.op), Effect::Overwrite(_)) {
                let hidden =
                    waiting.extract_if(.., |(_, effect)| matches!(effect, Effect::Overwrite(_)));
                order.extend(hidden.map(|(op, _)| plan.calls[op]));
            }
            order.push(plan.calls[made.op]);
            let operation = plan.operation(made.op);
            let next = model
                .step(&state, &operation.input, operation.output())
                .into_iter()
                .find(|next| hash_of(next) == made.state_hash);
            state = next.expect("Model::step gives the same states for the same arguments");
            let invisible = waiting.extract_if(.., |(op, effect)| {
                plan.is_invisible(plan.operation(*op), effect, &state)
            });
            order.extend(invisible.map(|(op, _)| plan.calls[op]));
        }
    }
    order
}

/// The violation at return number `returned`. It `is_first` if `prefix` covers every earlier return,
/// and then the states are those that `prefix` ends in.
pub(super) fn violation<M: Model>(
    plan: &Plan<M>,
    part: &[usize],
    returned: usize,
    prefix: Vec<usize>,
    is_first: bool,
) -> Violation<M::State> {
    let Problem { model, history, .. } = plan.problem;
    let replay = |states: Vec<_>, &index: &usize| follow(model, &states, &history[index]);
    let states = is_first.then(|| prefix.iter().fold(vec![model.init()], replay));
    Violation {
        operation: plan.calls[plan.returns[returned]],
        is_first,
        states: states.unwrap_or_default(),
        states_are_complete: false,
        related: related(plan, returned, is_first.then_some(&prefix)),
        prefix,
        same_key: part.to_vec(),
    }
}

/// The operations that a person would look at to see why return number `returned` is impossible,
/// given an order that leads up to it if one is known.
pub(super) fn related<M: Model>(
    plan: &Plan<M>,
    returned: usize,
    prefix: Option<&[usize]>,
) -> Vec<usize> {
    let Problem { model, history, .. } = plan.problem;
    let culprit = plan.calls[plan.returns[returned]];
    let stuck = &history[culprit];
    let is_update =
        |index: &usize| !model.is_read_only(&history[*index].input, history[*index].output());
    let precedes = |index: &usize| {
        history[*index]
            .return_time()
            .is_some_and(|at| at < stuck.call)
    };
    let (early, late) = plan.calls.split_at(
        plan.calls
            .partition_point(|&index| Some(history[index].call) <= stuck.return_time()),
    );

    let overlaps =
        |index: &usize| *index != culprit && history[*index].output().is_some() && !precedes(index);
    let mut related: Vec<usize> = early
        .iter()
        .copied()
        .rev()
        .filter(overlaps)
        .filter(is_update)
        .take(MAX_CONCURRENT_SHOWN)
        .collect();
    // What made the present state, and the last operation to confirm it before the call.
    let past = || prefix.unwrap_or(early).iter().copied();
    related.extend(
        past()
            .rfind(is_update)
            .into_iter()
            .chain(past().rfind(precedes)),
    );
    if let Some(prefix) = prefix {
        related.extend(enablers(
            plan.problem,
            stuck,
            &mut prefix.iter().copied().filter(is_update),
            &mut late.iter().copied().filter(is_update),
        ));
    }
    related.retain(|&index| index != culprit);
    related.sort_unstable();
    related.dedup();
    sorting::by_key(
        related
            .iter()
            .map(|&index| (history[index].call.0, index))
            .collect(),
    )
}

/// The past updates that opened and closed the last period in which `stuck` was possible; or, if
/// there was none, a future one whose effect it seems to have seen.
fn enablers<M: Model>(
    Problem { model, history, .. }: Problem<M>,
    stuck: &Operation<M::Input, M::Output>,
    past: &mut impl Iterator<Item = usize>,
    future: &mut impl Iterator<Item = usize>,
) -> Vec<usize> {
    let allows = |state: &M::State| {
        model
            .step(state, &stuck.input, stuck.output())
            .into_iter()
            .next()
            .is_some()
    };
    let mut states = vec![model.init()];
    let (mut opened, mut closed, mut was_possible) = (None, None, allows(&states[0]));
    for index in past {
        states = follow(model, &states, &history[index]);
        let is_possible = states.iter().any(allows);
        match (was_possible, is_possible) {
            (_, true) => opened = Some(index),
            (true, false) => closed = Some(index),
            (false, false) => {}
        }
        was_possible = is_possible;
    }
    let enables = |&index: &usize| follow(model, &states, &history[index]).iter().any(allows);
    opened
        .into_iter()
        .chain(closed.or_else(|| future.take(MAX_FUTURE_SEARCHED).find(enables)))
        .collect()
}

/// Some of the states that `op` leads to from `states`.
pub(crate) fn follow<M: Model>(
    model: &M,
    states: &[M::State],
    op: &Operation<M::Input, M::Output>,
) -> Vec<M::State> {
    let mut reached = Vec::new();
    for next in states
        .iter()
        .flat_map(|state| model.step(state, &op.input, op.output()))
    {
        if reached.len() < MAX_STATES_SHOWN && !reached.contains(&next) {
            reached.push(next);
        }
    }
    reached
}
