//! Refutes a history of cells by a read whose value was never written or is certainly gone.

use super::cells::{Cells, Fact};
use super::spans::Spans;

/// Of the operations that have returned from one cell: the fact that the one called last left or
/// saw there, its `opens`, and the latest `opens` of one that left or saw something else.
#[derive(Clone, Copy, Default)]
struct Sightings {
    fact: Option<Fact>,
    latest: usize,
    latest_other: usize,
}

impl Sightings {
    fn note(&mut self, fact: Fact, opens: usize) {
        if self.fact == Some(fact) {
            self.latest = self.latest.max(opens);
        } else if opens > self.latest {
            (self.fact, self.latest, self.latest_other) = (Some(fact), opens, self.latest);
        } else {
            self.latest_other = self.latest_other.max(opens);
        }
    }

    fn latest_without(self, fact: Fact) -> usize {
        if self.fact == Some(fact) {
            self.latest_other
        } else {
            self.latest
        }
    }
}

/// The first return of a read such that all the writes that it could have seen precede one
/// operation, which precedes the read and shows that the cell held something else.
pub(super) fn first_read(cells: &Cells, spans: &Spans) -> Option<usize> {
    // Times are shifted by one, so that the initial values are written at 0 and before every call.
    let mut last_written: Vec<Option<usize>> = vec![None; cells.facts];
    cells
        .initial
        .iter()
        .for_each(|&fact| last_written[fact] = Some(0));
    let mut sightings = vec![Sightings::default(); cells.initial.len()];
    let mut gone_since = vec![0; cells.touches.len()];
    let mut calls = spans.of.iter().enumerate().peekable();
    for (due, &returning) in spans.returns.iter().enumerate() {
        while let Some((op, span)) = calls.next_if(|(_, span)| span.opens <= due) {
            for (at, touch) in cells.range(op).zip(cells.of(op)) {
                if let Some(fact) = touch.needs {
                    gone_since[at] = sightings[touch.cell].latest_without(fact);
                }
                if let Some(fact) = touch.leaves {
                    last_written[fact] = last_written[fact].max(Some(span.due.saturating_add(1)));
                }
            }
        }
        for (at, touch) in cells.range(returning).zip(cells.of(returning)) {
            if touch
                .needs
                .is_some_and(|fact| last_written[fact] < Some(gone_since[at]))
            {
                return Some(due);
            }
            if let Some(fact) = touch.leaves.or(touch.needs) {
                sightings[touch.cell].note(fact, spans.of[returning].opens + 1);
            }
        }
    }
    None
}
