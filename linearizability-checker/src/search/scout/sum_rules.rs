//! Steers a dive through a history of a counter, from one read to the next.

use super::drift::Drift;
use super::queues::{Entry, Queues};
use super::spans::{NEVER, Spans};
use super::sum::Sum;
use super::walk::{Outlook, Rules, View, Walk};

pub(super) struct SumRules<'s> {
    sum: &'s Sum,
    count: i128,
    /// 1 if the count only rises, -1 if it only falls, and otherwise 0.
    direction: i128,
    /// One list, in the order in which a count that has a direction must meet them.
    reads: Queues,
    /// What each operation adds if its outcome is unknown, and the total placed.
    doubtful: Vec<i128>,
    doubtful_placed: i128,
    /// For each of `reads`, from the last: the greatest such total that it and the later ones allow.
    room: Vec<i128>,
    drift: Option<Drift>,
}

pub(super) fn walk<'s>(sum: &'s Sum, spans: &Spans, goal: usize) -> Walk<SumRules<'s>> {
    Walk::new(
        SumRules::new(sum, spans, goal),
        spans.clone(),
        goal,
        spans.usual_delay() / 2,
    )
}

impl<'s> SumRules<'s> {
    fn new(sum: &'s Sum, spans: &Spans, goal: usize) -> Self {
        let has = |sign| sum.terms.iter().any(|term| term.adds.signum() == sign);
        let direction = i128::from(has(1)) - i128::from(has(-1));
        let mut reads = spans.returns[..goal].to_vec();
        reads.retain(|&op| sum.terms[op].sees.is_some());
        reads.sort_by_key(|&op| sum.terms[op].sees.map(|seen| seen * direction));
        let mut certain = vec![sum.initial];
        for (due, &op) in spans.returns.iter().enumerate() {
            certain.push(certain[due] + sum.terms[op].adds);
        }
        let mut least = i128::MAX;
        let room = reads.iter().rev().map(|&op| {
            let seen = sum.terms[op].sees.unwrap_or_default();
            least = least.min((seen - certain[spans.of[op].opens]) * direction);
            least
        });
        let doubtful = sum
            .terms
            .iter()
            .zip(&spans.of)
            .map(|(term, span)| term.adds * i128::from(span.due == NEVER));
        let entries = reads.iter().map(|&op| Entry {
            list: 0,
            op,
            name: op,
        });
        Self {
            sum,
            count: sum.initial,
            direction,
            doubtful: doubtful.collect(),
            doubtful_placed: 0,
            room: room.collect(),
            drift: Drift::estimate(sum, spans, goal),
            reads: Queues::new(1, sum.terms.len(), entries),
        }
    }
}

impl Rules for SumRules<'_> {
    /// High, since an addition that is placed in error spoils every later count.
    const OVERDUE_TOLL: i64 = 12_000;

    fn is_read(&self, op: usize) -> bool {
        self.sum.terms[op].adds == 0
    }

    fn is_possible(&self, op: usize) -> bool {
        self.sum.terms[op]
            .sees
            .is_none_or(|seen| seen == self.count)
    }

    fn apply(&mut self, op: usize) {
        self.count += self.sum.terms[op].adds;
        self.doubtful_placed += self.doubtful[op];
    }

    fn undo(&mut self, op: usize) {
        self.count -= self.sum.terms[op].adds;
        self.doubtful_placed -= self.doubtful[op];
        self.reads.restore(0, op);
    }

    fn state_hash(&self) -> u64 {
        self.count as u64
    }

    fn outlook(&mut self, _: usize, view: &View) -> Outlook {
        let rest = self.reads.rest(0, &view.placed);
        let next = rest.first().and_then(|&op| self.sum.terms[op].sees);
        let overshoots = next.is_some_and(|seen| {
            (seen - self.count) * self.direction < 0
                || self.doubtful_placed * self.direction > self.room[rest.len() - 1]
        });
        if overshoots {
            Outlook::Hopeless
        } else {
            Outlook::Fair
        }
    }

    fn plausibility(&self, view: &View) -> f64 {
        let drift = self.drift.as_ref();
        drift.map_or(0.0, |drift| {
            drift.plausibility(self.doubtful_placed, view.returned)
        })
    }

    fn choose(&mut self, updates: &mut Vec<usize>, _: &View) {
        let terms = &self.sum.terms;
        let mut kept = 0;
        for at in 0..updates.len() {
            let op = updates[at];
            if updates[..kept].iter().all(|&twin| terms[twin] != terms[op]) {
                updates[kept] = op;
                kept += 1;
            }
        }
        updates.truncate(kept);
    }
}
