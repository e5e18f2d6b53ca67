//! An order under construction, which can be extended and taken back.

use super::spans::{NEVER, Spans};
use crate::search::plan::hash_of;

/// What the rest of the history says of a move.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Outlook {
    Fair,
    /// Only an overdue operation can make up for it.
    Poor,
    Hopeless,
}

/// How an object behaves, which must be exact, and guesses at which moves are good.
pub(super) trait Rules {
    /// What a dive is charged for placing an overdue operation.
    const OVERDUE_TOLL: i64;

    fn is_read(&self, op: usize) -> bool;
    fn is_possible(&self, op: usize) -> bool;
    fn apply(&mut self, op: usize);
    /// Takes back the last `apply`.
    fn undo(&mut self, op: usize);
    fn state_hash(&self) -> u64;
    /// Judges the position just after `op` was applied.
    fn outlook(&mut self, op: usize, view: &View) -> Outlook;
    /// A term for [`Walk::plausibility`].
    fn plausibility(&self, _view: &View) -> f64 {
        0.0
    }
    /// Keeps the updates that are worth trying, the most promising first. They come in order of return,
    /// and then those of unknown outcome, the latest first.
    fn choose(&mut self, updates: &mut Vec<usize>, view: &View);
}

/// How far a walk has come.
pub(super) struct View {
    pub spans: Spans,
    pub returned: usize,
    pub called: usize,
    pub placed: Vec<bool>,
    /// Called and yet to return, placed or not, in order of return.
    pub open: Vec<usize>,
    /// How many returns after its call an operation of unknown outcome becomes overdue.
    pub delay: usize,
}

impl View {
    /// Splits operations of unknown outcome, in order of call, into the overdue and the others.
    pub fn split_overdue<'u>(&self, unknown: &'u [usize]) -> (&'u [usize], &'u [usize]) {
        let is_overdue = |&op: &usize| self.spans.of[op].opens + self.delay < self.returned;
        unknown.split_at(unknown.partition_point(is_overdue))
    }

    pub fn waiting(&self) -> impl Iterator<Item = usize> {
        self.open.iter().copied().filter(|&op| !self.placed[op])
    }
}

pub(super) struct Walk<R> {
    rules: R,
    pub view: View,
    /// How many returns it has to get past.
    goal: usize,
    unknown: Vec<usize>,
    pub order: Vec<usize>,
    /// Of the placed operations of known outcome.
    placed_hash: u64,
}

impl<R: Rules> Walk<R> {
    /// `rules` may count on the first `goal` operations to return being needed.
    pub fn new(rules: R, spans: Spans, goal: usize, delay: usize) -> Self {
        let ops = spans.of.len();
        let mut walk = Self {
            rules,
            goal,
            unknown: (0..ops).filter(|&op| spans.of[op].due == NEVER).collect(),
            order: Vec::with_capacity(ops),
            placed_hash: 0,
            view: View {
                returned: 0,
                called: 0,
                placed: vec![false; ops],
                open: Vec::new(),
                delay,
                spans,
            },
        };
        walk.settle();
        walk
    }

    pub fn has_arrived(&self) -> bool {
        self.view.returned >= self.goal
    }

    fn unknown_called(&self) -> &[usize] {
        &self.unknown[..self.unknown.partition_point(|&op| op < self.view.called)]
    }

    /// Lists the updates to try next: either the overdue ones, or all the others. Gives how many it weighed.
    pub fn list_moves(&mut self, overdue: bool, moves: &mut Vec<usize>) -> usize {
        let (old, recent) = self.view.split_overdue(self.unknown_called());
        moves.clear();
        moves.extend(self.view.waiting().filter(|_| !overdue));
        let unknown = if overdue { old } else { recent }.iter().rev();
        moves.extend(unknown.filter(|&&op| !self.view.placed[op]));
        let weighed = moves.len();
        moves.retain(|&op| !self.rules.is_read(op) && self.rules.is_possible(op));
        self.rules.choose(moves, &self.view);
        weighed + 1
    }

    /// Places an update and then, unless that is hopeless, every read that it makes possible.
    pub fn advance(&mut self, op: usize) -> Outlook {
        self.place(op);
        let outlook = self.rules.outlook(op, &self.view);
        if outlook != Outlook::Hopeless {
            self.settle();
        }
        outlook
    }

    /// Makes a move that has been made before.
    pub fn retrace(&mut self, op: usize) {
        self.place(op);
        self.settle();
    }

    pub fn has_overdue(&self) -> bool {
        !self.view.split_overdue(&self.unknown).0.is_empty()
    }

    /// Equal for positions that differ only in the way to them and in the unknown operations used.
    pub fn position_hash(&self) -> u64 {
        hash_of(&(self.placed_hash, self.rules.state_hash()))
    }

    /// The logarithm of the chance that the open operations are as far along as they are here, if each
    /// took effect at a random point of its span. A read cannot be placed too early.
    pub fn plausibility(&self) -> f64 {
        let now = self.view.returned;
        let chance = |&op: &usize| {
            let span = self.view.spans.of[op];
            let favourable = match self.view.placed[op] {
                false => span.due - now,
                true if self.rules.is_read(op) => return 1.0,
                true => now - span.opens,
            };
            (favourable + 2) as f64 / (span.due - span.opens + 2) as f64
        };
        let chance: f64 = self.view.open.iter().map(chance).product();
        chance.max(f64::MIN_POSITIVE).ln() + self.rules.plausibility(&self.view)
    }

    fn place(&mut self, op: usize) {
        self.rules.apply(op);
        self.order.push(op);
        self.flip(op);
    }

    fn flip(&mut self, op: usize) {
        self.view.placed[op] ^= true;
        if self.view.spans.of[op].due != NEVER {
            self.placed_hash ^= hash_of(&op);
        }
    }

    fn place_if_read(&mut self, op: usize) {
        if !self.view.placed[op] && self.rules.is_read(op) && self.rules.is_possible(op) {
            self.place(op);
        }
    }

    /// Places every read that is possible, and takes in the calls that this lets it reach.
    fn settle(&mut self) {
        for at in 0..self.view.open.len() {
            self.place_if_read(self.view.open[at]);
        }
        while !self.has_arrived() {
            let View {
                spans,
                open,
                called,
                returned,
                placed,
                ..
            } = &mut self.view;
            let op = *called;
            match spans.of.get(op) {
                Some(span) if span.opens <= *returned => {
                    *called += 1;
                    if span.due != NEVER {
                        open.insert(
                            open.partition_point(|&other| spans.of[other].due < span.due),
                            op,
                        );
                        self.place_if_read(op);
                    }
                }
                _ if placed[open[0]] => {
                    open.remove(0);
                    *returned += 1;
                }
                _ => break,
            }
        }
    }

    /// Goes back to where it was when the order had this length.
    pub fn take_back(&mut self, length: usize) {
        let mut returned = self.view.returned;
        while self.order.len() > length
            && let Some(op) = self.order.pop()
        {
            self.rules.undo(op);
            self.flip(op);
            returned = returned.min(self.view.spans.of[op].due);
        }
        let view = &mut self.view;
        if returned < view.returned {
            let reopened = &view.spans.returns[returned..view.returned];
            view.open.splice(..0, reopened.iter().copied());
            view.returned = returned;
            while view.spans.of[view.called - 1].opens > returned {
                view.called -= 1;
            }
            view.open.retain(|&op| op < view.called);
        }
    }
}
