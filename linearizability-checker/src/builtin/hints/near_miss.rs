//! Two operations that only just fail to overlap, as a coarse or skewed clock can make them.

use super::Inquiry;
use crate::{Outcome, Verdict};

/// A gap is a hair if the longer of the two operations took this many times as long.
const HAIRS_IN_AN_OPERATION: i128 = 100;
const MAX_PAIRS_TRIED: usize = 8;

impl Inquiry<'_> {
    pub(super) fn near_miss(&self) -> Option<String> {
        let (history, violation) = (&self.checked.history, self.violation);
        if !history.timestamped {
            return None;
        }
        let (operations, clock) = (&history.operations, &history.clock);
        let length = |index: usize| {
            let op = &operations[index];
            op.return_time().map_or(0, |at| clock.between(op.call, at))
        };
        let gap = |(early, late): (usize, usize)| {
            let gap = clock.between(operations[early].return_time()?, operations[late].call);
            let hair = length(early).max(length(late)) / HAIRS_IN_AN_OPERATION;
            (0 < gap && gap <= hair).then_some((gap, early, late))
        };
        let suspects = violation.related.iter().chain([&violation.operation]);
        let pairs = suspects.flat_map(|&one| {
            let others = violation.same_key.iter();
            others.flat_map(move |&other| [(one, other), (other, one)])
        });
        let mut pairs: Vec<_> = pairs.filter_map(gap).collect();
        pairs.sort_unstable();
        pairs.dedup();

        let stuck_at = operations[violation.operation].return_time();
        pairs.iter().take(MAX_PAIRS_TRIED).find_map(|&(gap, early, late)| {
            let mut part = history.part(violation.same_key.iter().copied());
            let position = violation.same_key.iter().position(|&at| at == early)?;
            if let Outcome::Returned { at, .. } = &mut part.operations[position].outcome {
                *at = operations[late].call;
            }
            let is_cured = match self.solve(&part, &self.checked.interpretation)? {
                Verdict::Linearizable(_) => true,
                Verdict::NotLinearizable(next) => {
                    next.is_first
                        && violation.same_key[next.operation] != violation.operation
                        && part.operations[next.operation].call > stuck_at?
                }
                Verdict::GaveUp(_) => false,
            };
            is_cured.then(|| {
                format!(
                    "the operations on lines {} and {} miss overlapping by only {}, and this violation goes away if they overlap, so the clock may be at fault",
                    operations[early].input.line,
                    operations[late].input.line,
                    clock.show(gap)
                )
            })
        })
    }
}
