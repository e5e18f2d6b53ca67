//! Real time, reduced to the order of returns.

use crate::Model;
use crate::search::plan::Plan;

/// The `due` of an operation of unknown outcome.
pub(super) const NEVER: usize = usize::MAX;

/// One operation precedes another if its `due` is less than the other's `opens`.
#[derive(Clone, Copy)]
pub(super) struct Span {
    /// How many operations returned before its call.
    pub opens: usize,
    /// Its position in the order of returns.
    pub due: usize,
}

/// As in a plan, an operation is named by its position in the order of calls.
#[derive(Clone)]
pub(super) struct Spans {
    pub of: Vec<Span>,
    pub returns: Vec<usize>,
}

impl Spans {
    pub fn new<M: Model>(plan: &Plan<M>) -> Self {
        let mut opens = 0;
        let span = |op| {
            while opens < plan.returns.len() && !plan.is_called(op, opens) {
                opens += 1;
            }
            Span { opens, due: NEVER }
        };
        Self::with_returns(
            (0..plan.calls.len()).map(span).collect(),
            plan.returns.clone(),
        )
    }

    /// The same, but where each of the first `goal` to return has its `prerequisites` return just before
    /// it, if they have not yet. Also what `goal` becomes. An order that respects these spans respects ours.
    pub fn hastened<I: Iterator<Item = usize>>(
        &self,
        goal: usize,
        prerequisites: impl Fn(usize, usize) -> I,
    ) -> (Self, usize) {
        let (mut returns, mut is_listed) = (Vec::new(), vec![false; self.of.len()]);
        let mut renumbered = vec![0];
        for (due, &op) in self.returns.iter().enumerate() {
            let start = returns.len();
            let mut next = start;
            if !std::mem::replace(&mut is_listed[op], true) {
                returns.push(op);
            }
            while let Some(&needing) = returns.get(next).filter(|_| due < goal) {
                let called = prerequisites(needing, due).filter(|&op| self.of[op].opens <= due);
                returns.extend(called.filter(|&op| !std::mem::replace(&mut is_listed[op], true)));
                next += 1;
            }
            returns[start..].reverse();
            renumbered.push(returns.len());
        }
        let span = |span: &Span| Span {
            opens: renumbered[span.opens],
            due: NEVER,
        };
        let spans = Self::with_returns(self.of.iter().map(span).collect(), returns);
        (spans, renumbered[goal])
    }

    fn with_returns(mut of: Vec<Span>, returns: Vec<usize>) -> Self {
        for (due, &op) in returns.iter().enumerate() {
            of[op].due = due;
        }
        Self { of, returns }
    }

    /// How many operations are called before return number `due`.
    pub fn called_by(&self, due: usize) -> usize {
        self.of.partition_point(|span| span.opens <= due)
    }

    /// For how many returns after its call an operation of unknown outcome is likely to take effect:
    /// a few times as long as the others take.
    pub fn usual_delay(&self) -> usize {
        let lengths = self.returns.iter().map(|&op| self.of[op]);
        let total: usize = lengths.map(|span| span.due - span.opens).sum();
        8 + 4 * total / self.returns.len().max(1)
    }
}
