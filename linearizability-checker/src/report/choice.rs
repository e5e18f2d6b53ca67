//! Chooses what a timeline shows.

use std::collections::HashMap;

use super::{Span, Subject};
use crate::{Time, Verdict};

// With the limits on text in `html`, these keep a page under 2 MB.
const MAX_OPERATIONS: usize = 1000;
const MAX_ANNOTATIONS: usize = 150;
const OPERATIONS_AFTER_VIOLATION: usize = 100;

/// Those around the violation on its key, or else the first; in order of call.
pub(super) fn choose_operations(subject: &impl Subject) -> Vec<usize> {
    let by_call = |&index: &usize| (subject.span(index).call, index);
    let Verdict::NotLinearizable(violation) = subject.verdict() else {
        let mut all: Vec<usize> = (0..subject.len()).collect();
        all.sort_by_key(by_call);
        all.truncate(MAX_OPERATIONS);
        return all;
    };
    let mut same_key = violation.same_key.clone();
    same_key.sort_by_key(by_call);
    let focus = same_key.partition_point(|index| by_call(index) < by_call(&violation.operation));
    let end = same_key
        .len()
        .min((focus + OPERATIONS_AFTER_VIOLATION).max(MAX_OPERATIONS));
    let mut shown = [
        &same_key[end.saturating_sub(MAX_OPERATIONS)..end],
        &violation.related,
        subject.failures_seen(),
    ]
    .concat();
    shown.sort_by_key(by_call);
    shown.dedup();
    shown
}

/// When each of `shown`, named by its position there, takes effect: at the latest call so far in the order.
pub(super) fn linearization_points(subject: &impl Subject, shown: &[usize]) -> Vec<(Time, usize)> {
    let position: HashMap<usize, usize> = shown.iter().copied().zip(0..).collect();
    let mut point = Time(0);
    let place = |index: &usize| {
        point = point.max(subject.span(*index).call);
        Some((point, *position.get(index)?))
    };
    order(subject).iter().filter_map(place).collect()
}

/// Those in the period shown that are nearest to the focus, in order, and how many others there are.
pub(super) fn choose_annotations(subject: &impl Subject, spans: &[Span]) -> (Vec<usize>, usize) {
    let all = subject.annotations();
    let first = spans.first().map_or(Time(0), |span| span.call);
    let last = spans
        .iter()
        .map(|span| span.returned.unwrap_or(span.call))
        .max()
        .unwrap_or(first);
    let focus = match subject.verdict() {
        Verdict::NotLinearizable(violation) => subject.span(violation.operation).call,
        _ => first,
    };
    let is_cut_short = spans.len() >= MAX_OPERATIONS;
    let in_view =
        |&index: &usize| !is_cut_short || (all[index].start <= last && first <= all[index].end);
    let mut chosen: Vec<usize> = (0..all.len()).filter(in_view).collect();
    chosen.sort_by_key(|&index| {
        focus
            .0
            .abs_diff(focus.max(all[index].start).min(all[index].end).0)
    });
    chosen.truncate(MAX_ANNOTATIONS);
    chosen.sort_by_key(|&index| all[index].start);
    let omitted = all.len() - chosen.len();
    (chosen, omitted)
}

/// The order that was found, or that leads up to the violation.
pub(super) fn order(subject: &impl Subject) -> &[usize] {
    match subject.verdict() {
        Verdict::Linearizable(order) => order,
        Verdict::NotLinearizable(violation) => &violation.prefix,
        Verdict::GaveUp(_) => &[],
    }
}
