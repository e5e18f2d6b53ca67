//! A history of a counter, and its refutation by a read that is out of all reach.

use super::spans::Spans;

/// How many earlier reads each read is compared with.
const READS_COMPARED: usize = 32;

/// One operation: an addition, a read, or both at once.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Term {
    /// The count just before it, if it says.
    pub sees: Option<i128>,
    pub adds: i128,
}

pub(crate) struct Sum {
    pub initial: i128,
    pub terms: Vec<Term>,
}

/// The negative and the positive amounts of some additions, summed apart.
#[derive(Clone, Copy, Default)]
struct Totals {
    down: i128,
    up: i128,
}

impl Totals {
    fn with(self, amount: i128) -> Self {
        Self {
            down: self.down + amount.min(0),
            up: self.up + amount.max(0),
        }
    }

    fn without(self, part: Self) -> Self {
        Self {
            down: self.down - part.down,
            up: self.up - part.up,
        }
    }

    /// Whether `change` is between the least and the most that these can make, with all of `certain`.
    fn allow(self, certain: Self, change: i128) -> bool {
        (self.down + certain.up..=self.up + certain.down).contains(&change)
    }
}

impl Sum {
    /// The first return of a read that differs from the initial count, or from a read that precedes it,
    /// by more or less than the additions between them can make.
    pub(super) fn first_read_out_of_reach(&self, spans: &Spans) -> Option<usize> {
        let mut returned = vec![Totals::default()];
        let (mut called, mut calls) = (Totals::default(), 0);
        for (due, &op) in spans.returns.iter().enumerate() {
            while spans.of.get(calls).is_some_and(|span| span.opens <= due) {
                called = called.with(self.terms[calls].adds);
                calls += 1;
            }
            if !self.is_within_reach(op, spans, called, &returned) {
                return Some(due);
            }
            returned.push(returned[due].with(self.terms[op].adds));
        }
        None
    }

    /// `called` covers the calls before the return of `read`, and `returned[n]` the first `n` returns.
    fn is_within_reach(
        &self,
        read: usize,
        spans: &Spans,
        called: Totals,
        returned: &[Totals],
    ) -> bool {
        let Some(seen) = self.terms[read].sees else {
            return true;
        };
        let opens = spans.of[read].opens;
        let earlier = spans.returns[..opens].iter().rev();
        let mut earlier = earlier
            .filter_map(|&op| Some((spans.of[op], self.terms[op].sees?)))
            .take(READS_COMPARED);
        let mut calls = (0..read).rev().peekable();
        let mut between = Totals::default();
        called.allow(returned[opens], seen - self.initial)
            && earlier.all(|(span, seen_then)| {
                while let Some(op) = calls.next_if(|&op| spans.of[op].opens > span.due) {
                    if spans.of[op].due < opens {
                        between = between.with(self.terms[op].adds);
                    }
                }
                called
                    .without(returned[span.opens])
                    .allow(between, seen - seen_then)
            })
    }
}
