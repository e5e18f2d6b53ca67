//! Steers a dive through a history of cells, by looking at who will need each value.

use super::cells::{Cells, Fact, Touch};
use super::queues::{Entry, Queues};
use super::spans::{NEVER, Spans};
use super::walk::{Outlook, Rules, View, Walk};
use crate::search::plan::hash_of;

/// How many operations of a list one guess looks at.
const MAX_LOOKED_AT: usize = 64;

/// The cells that an operation touches and those that it writes, modulo 64.
#[derive(Clone, Copy, Default)]
struct Footprint {
    touched: u64,
    written: u64,
}

impl Footprint {
    fn conflicts_with(self, other: Self) -> bool {
        (self.touched & other.written) | (self.written & other.touched) != 0
    }

    fn with(self, other: Self) -> Self {
        Self {
            touched: self.touched | other.touched,
            written: self.written | other.written,
        }
    }
}

pub(super) struct CellRules<'c> {
    cells: &'c Cells,
    footprints: Vec<Footprint>,
    held: Vec<Fact>,
    hash: u64,
    /// What each write so far replaced.
    replaced: Vec<Fact>,
    /// By fact, in order of return.
    readers: Queues,
    /// By fact, in order of call.
    writers: Queues,
    unknown_writers: Queues,
    /// By cell, in order of return.
    visitors: Queues,
}

/// A walk in which a write is due as soon as a read that has no other source.
pub(super) fn walk<'c>(cells: &'c Cells, spans: &Spans, goal: usize) -> Walk<CellRules<'c>> {
    // For each fact, its first writer and when it has a second source.
    let mut sources = vec![(None, NEVER); cells.facts];
    cells.initial.iter().for_each(|&fact| sources[fact].1 = 0);
    for (op, span) in spans.of.iter().enumerate() {
        for fact in cells.of(op).iter().filter_map(|touch| touch.leaves) {
            match &mut sources[fact] {
                (first @ None, _) => *first = Some(op),
                (_, second) => *second = span.opens.min(*second),
            }
        }
    }
    let (spans, goal) = spans.hastened(goal, |op, due| {
        let needed = cells
            .of(op)
            .iter()
            .filter_map(|touch| Some(sources[touch.needs?]));
        needed.filter_map(move |(first, second)| first.filter(|_| second > due))
    });
    let (rules, delay) = (CellRules::new(cells, &spans, goal), spans.usual_delay());
    Walk::new(rules, spans, goal, delay)
}

impl<'c> CellRules<'c> {
    fn new(cells: &'c Cells, spans: &Spans, goal: usize) -> Self {
        let queues = |lists, ops: &[usize], list: fn(&Touch) -> Option<usize>| {
            let entries = ops.iter().flat_map(|&op| {
                cells.range(op).filter_map(move |name| {
                    list(&cells.touches[name]).map(|list| Entry { list, op, name })
                })
            });
            Queues::new(lists, cells.touches.len(), entries)
        };
        let (unknown, known): (Vec<_>, Vec<_>) =
            (0..spans.of.len()).partition(|&op| spans.of[op].due == NEVER);
        let footprint = |op| {
            let each = cells.of(op).iter().map(|touch| Footprint {
                touched: 1 << (touch.cell % 64),
                written: u64::from(touch.leaves.is_some()) << (touch.cell % 64),
            });
            each.fold(Footprint::default(), Footprint::with)
        };
        let needed = &spans.returns[..goal];
        Self {
            cells,
            footprints: (0..spans.of.len()).map(footprint).collect(),
            held: cells.initial.clone(),
            hash: 0,
            replaced: Vec::new(),
            readers: queues(cells.facts, needed, |touch| touch.needs),
            writers: queues(cells.facts, &known, |touch| touch.leaves),
            unknown_writers: queues(cells.facts, &unknown, |touch| touch.leaves),
            visitors: queues(cells.initial.len(), needed, |touch| Some(touch.cell)),
        }
    }

    fn set(&mut self, cell: usize, fact: Fact) -> Fact {
        let old = std::mem::replace(&mut self.held[cell], fact);
        self.hash ^= hash_of(&old) ^ hash_of(&fact);
        old
    }

    /// The first return before which `fact` can be written again, other than by an overdue operation.
    fn next_supply(&mut self, fact: Fact, view: &View) -> usize {
        let (_, unknown) = view.split_overdue(self.unknown_writers.all(fact));
        let unknown = unknown.iter().find(|&&op| !view.placed[op]);
        let known = self.writers.rest(fact, &view.placed).first();
        let calls = known.into_iter().chain(unknown);
        calls
            .map(|&op| view.spans.of[op].opens)
            .min()
            .unwrap_or(NEVER)
    }

    /// Whether an operation that returns before `opens` is going to end `fact`.
    fn ends_before(&mut self, cell: usize, fact: Fact, opens: usize, view: &View) -> bool {
        let visitors = self.visitors.rest(cell, &view.placed).iter();
        let ends = |touch: &Touch| {
            touch.cell == cell
                && touch
                    .leaves
                    .or(touch.needs)
                    .is_some_and(|other| other != fact)
        };
        visitors
            .take(MAX_LOOKED_AT)
            .take_while(|&&op| view.spans.of[op].due < opens)
            .any(|&op| !view.placed[op] && self.cells.of(op).iter().any(ends))
    }

    /// The last call of a reader that will have no source of `fact` but the present one.
    fn last_dependant(&mut self, fact: Fact, view: &View) -> Option<usize> {
        let supply = self.next_supply(fact, view);
        let readers = self.readers.rest(fact, &view.placed).iter();
        readers
            .take(MAX_LOOKED_AT)
            .take_while(|&&op| view.spans.of[op].due < supply)
            .filter(|&&op| !view.placed[op])
            .map(|&op| view.spans.of[op].opens)
            .max()
    }

    /// The outlook for a reader of `fact` that has lost its source.
    fn without(&self, fact: Fact, view: &View) -> Outlook {
        let (overdue, _) = view.split_overdue(self.unknown_writers.all(fact));
        if overdue.iter().rev().all(|&op| view.placed[op]) {
            Outlook::Hopeless
        } else {
            Outlook::Poor
        }
    }

    /// Whether `op`, placed now, might give some reader its value.
    fn is_useful(&mut self, op: usize, view: &View) -> bool {
        self.cells.of(op).iter().any(|touch| {
            let Some(fact) = touch.leaves.filter(|&fact| fact != self.held[touch.cell]) else {
                return false;
            };
            let readers = self.readers.rest(fact, &view.placed).iter().take(4);
            let unplaced = readers.filter(|&&op| !view.placed[op]);
            let call = unplaced.map(|&op| view.spans.of[op].opens).min();
            call.is_some_and(|call| !self.ends_before(touch.cell, fact, call, view))
        })
    }

    /// Whether `op` writes a value that `reader` needs and does not have.
    fn supplies(&self, op: usize, reader: usize) -> bool {
        self.cells.of(reader).iter().any(|wanted| {
            let lacks = wanted
                .needs
                .is_some_and(|fact| fact != self.held[wanted.cell]);
            lacks
                && self
                    .cells
                    .of(op)
                    .iter()
                    .any(|touch| touch.leaves == wanted.needs)
        })
    }
}

impl Rules for CellRules<'_> {
    const OVERDUE_TOLL: i64 = 6000;

    fn is_read(&self, op: usize) -> bool {
        self.footprints[op].written == 0
    }

    fn is_possible(&self, op: usize) -> bool {
        self.cells.of(op).iter().all(|touch| {
            let held = self.held[touch.cell];
            touch.needs.is_none_or(|fact| fact == held) && touch.shuns != Some(held)
        })
    }

    fn apply(&mut self, op: usize) {
        for touch in self.cells.of(op) {
            if let Some(fact) = touch.leaves {
                let old = self.set(touch.cell, fact);
                self.replaced.push(old);
            }
        }
    }

    fn undo(&mut self, op: usize) {
        for name in self.cells.range(op).rev() {
            let touch = self.cells.touches[name];
            self.visitors.restore(touch.cell, name);
            if let Some(fact) = touch.needs {
                self.readers.restore(fact, name);
            }
            if let Some(fact) = touch.leaves
                && let Some(old) = self.replaced.pop()
            {
                self.writers.restore(fact, name);
                self.set(touch.cell, old);
            }
        }
    }

    fn state_hash(&self) -> u64 {
        self.hash
    }

    fn outlook(&mut self, op: usize, view: &View) -> Outlook {
        let touches = self.cells.of(op).iter().rev();
        let writes = touches.filter_map(|touch| Some((touch.cell, touch.leaves?)));
        let mut outlook = Outlook::Fair;
        for ((cell, new), at) in writes.zip((0..self.replaced.len()).rev()) {
            let old = self.replaced[at];
            if old != new && self.last_dependant(old, view).is_some() {
                outlook = outlook.max(self.without(old, view));
            }
            let dependant = self.last_dependant(new, view);
            if dependant.is_some_and(|call| self.ends_before(cell, new, call, view)) {
                outlook = outlook.max(self.without(new, view));
            }
        }
        outlook
    }

    fn choose(&mut self, updates: &mut Vec<usize>, view: &View) {
        let is_unknown = |op: usize| view.spans.of[op].due == NEVER;
        let due = view.open[0];
        // A failed comparison may be served by any value.
        let any_value_serves = self.cells.of(due).iter().any(|touch| touch.shuns.is_some());
        updates.retain(|&op| !is_unknown(op) || any_value_serves || self.is_useful(op, view));

        // What has no bearing on the due operation, even by way of others, can wait.
        let mut involved = self.footprints[due];
        loop {
            let before = involved;
            for op in view.waiting().chain(updates.iter().copied()) {
                if self.footprints[op].conflicts_with(involved) {
                    involved = involved.with(self.footprints[op]);
                }
            }
            if (before.touched, before.written) == (involved.touched, involved.written) {
                break;
            }
        }
        updates.retain(|&op| self.footprints[op].conflicts_with(involved));
        if updates.first() != Some(&due) {
            updates.sort_by_key(|&op| (is_unknown(op), !self.supplies(op, due)));
        }
    }
}
