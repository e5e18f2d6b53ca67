//! Estimates how much the additions of unknown outcome have added to a counter, from how far its
//! reads run ahead of the other additions. No one read tells, but their average does.

use super::spans::{NEVER, Spans};
use super::sum::Sum;

pub(super) struct Drift {
    /// At each return.
    expected: Vec<f64>,
    /// Of the error of the estimate, guessed from the size of the additions.
    variance: f64,
}

impl Drift {
    /// `None` if no addition is in doubt. Only the first `goal` returns are believed.
    pub fn estimate(sum: &Sum, spans: &Spans, goal: usize) -> Option<Self> {
        spans.of.iter().find(|span| span.due == NEVER)?;
        // Each operation is taken to happen in the middle of its span.
        let middle = |op: usize| spans.of[op].opens.midpoint(spans.of[op].due);
        let mut added = vec![0.0; spans.returns.len() + 1];
        for &op in &spans.returns {
            added[middle(op) + 1] += sum.terms[op].adds as f64;
        }
        accumulate(&mut added);
        let (mut reads, mut leads) = (vec![0.0; added.len()], vec![0.0; added.len()]);
        for &op in &spans.returns[..goal] {
            if let Some(seen) = sum.terms[op].sees {
                let at = middle(op);
                reads[at + 1] += 1.0;
                leads[at + 1] += (seen - sum.initial) as f64 - added[at].midpoint(added[at + 1]);
            }
        }
        accumulate(&mut reads);
        accumulate(&mut leads);

        let (reach, mut mean) = (spans.usual_delay() / 2, 0.0);
        let around = |at: usize| {
            let (from, to) = (at.saturating_sub(reach), (at + reach).min(added.len() - 1));
            if reads[to] > reads[from] {
                mean = (leads[to] - leads[from]) / (reads[to] - reads[from]);
            }
            mean
        };
        let amounts = sum
            .terms
            .iter()
            .map(|term| term.adds as f64)
            .filter(|&adds| adds != 0.0);
        let squares: f64 = amounts.clone().map(|adds| adds * adds).sum();
        Some(Self {
            expected: (0..added.len()).map(around).collect(),
            variance: squares.max(1.0) / amounts.count().max(1) as f64 / 20.0,
        })
    }

    /// The logarithm of the chance, but for a constant, that they have added `total` by then.
    pub fn plausibility(&self, total: i128, returned: usize) -> f64 {
        let error = total as f64 - self.expected[returned];
        (-error * error / self.variance).max(-1e9) / 2.0
    }
}

fn accumulate(values: &mut [f64]) {
    (1..values.len()).for_each(|at| values[at] += values[at - 1]);
}
