//! A best-first search for an order. It prunes on guesses and remembers only hashes, so an order
//! that it finds is real but its failure proves nothing.
//!
//! A position scores for the returns behind it and for being plausible. While the score rises the
//! search goes straight on; at an obstacle it takes up the best of the positions that it has left.

use std::collections::BinaryHeap;

use foldhash::HashSet;

use super::spans::NEVER;
use super::walk::{Outlook, Rules, Walk};
use crate::search::budget::{Budget, Stop};

/// In thousandths of a natural logarithm of chance. The figures below were found by trial.
type Score = i64;

#[derive(Clone, Copy)]
pub(super) struct Temper {
    /// What the returns of one usual delay score.
    progress: Score,
    /// What placing an operation of unknown outcome costs.
    unknown_toll: Score,
}

pub(super) const TEMPERS: [Temper; 3] = [
    // Goes back only when it must.
    Temper {
        progress: 10_000_000,
        unknown_toll: 500,
    },
    // Would rather go back than build on an unlikely position.
    Temper {
        progress: 40_000,
        unknown_toll: 500,
    },
    // Also saves the unknown operations for where nothing else will do.
    Temper {
        progress: 40_000,
        unknown_toll: 15_000,
    },
];

const POOR_OUTLOOK_TOLL: Score = 4000;

/// What a dive may hold beyond its share for each operation.
const MAX_BYTES: usize = 256 << 20;
const MAX_BYTES_PER_OPERATION: usize = 1024;

/// A position, as the move that leads to it from its parent.
#[derive(Clone, Copy, Default)]
struct Node {
    parent: usize,
    op: usize,
    depth: usize,
    /// What the moves on the way here have cost.
    toll: Score,
}

/// Moves from a node that are yet to be tried.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Lead {
    score: Score,
    node: usize,
    overdue: bool,
    tried: u32,
}

impl Lead {
    fn new(score: Score, node: usize) -> Self {
        Self {
            score,
            node,
            overdue: false,
            tried: 0,
        }
    }
}

pub(super) struct Dive<R> {
    pub walk: Walk<R>,
    per_return: Score,
    unknown_toll: Score,
    nodes: Vec<Node>,
    /// The nodes on the way to where the walk is, each with the length of its order.
    path: Vec<(usize, usize)>,
    leads: BinaryHeap<Lead>,
    seen: HashSet<u64>,
    scratch: Vec<usize>,
    furthest: usize,
    steps: usize,
}

impl<R: Rules> Dive<R> {
    pub fn new(walk: Walk<R>, temper: Temper) -> Self {
        let mut dive = Self {
            per_return: (temper.progress / walk.view.spans.usual_delay() as Score).max(1),
            unknown_toll: temper.unknown_toll,
            nodes: vec![Node::default()],
            path: vec![(0, walk.order.len())],
            leads: BinaryHeap::new(),
            seen: HashSet::default(),
            scratch: Vec::new(),
            furthest: 0,
            steps: 0,
            walk,
        };
        dive.leads.push(Lead::new(dive.score(), 0));
        dive
    }

    /// Whether it arrives before it has spent `patience` steps without getting further. It can be run
    /// again. It gives up for good when it holds a sixth of the budget's memory.
    pub fn run(&mut self, patience: u64, budget: &mut Budget) -> Result<bool, Stop> {
        let max_bytes = MAX_BYTES + MAX_BYTES_PER_OPERATION * self.walk.view.placed.len();
        let mut progress_at = budget.steps();
        while !self.walk.has_arrived() && budget.steps() - progress_at < patience {
            let Some(lead) = self.leads.pop() else { break };
            self.follow(lead);
            budget.spend(std::mem::take(&mut self.steps), 0)?;
            if self.walk.view.returned > self.furthest {
                (self.furthest, progress_at) = (self.walk.view.returned, budget.steps());
            }
            if self.leads.is_empty() || self.bytes() > max_bytes.min(budget.memory() / 6) {
                (self.nodes, self.path, self.leads, self.seen) = Default::default();
            }
        }
        Ok(self.walk.has_arrived())
    }

    pub fn has_given_up(&self) -> bool {
        self.leads.is_empty()
    }

    pub fn bytes(&self) -> usize {
        self.nodes.capacity() * size_of::<Node>()
            + self.leads.capacity() * size_of::<Lead>()
            + self.seen.capacity() * size_of::<u64>()
    }

    /// Tries the moves of `lead` until one improves on it.
    fn follow(&mut self, lead: Lead) {
        self.go_to(lead.node);
        let (from, length) = (self.nodes[lead.node], self.walk.order.len());
        self.steps += self.walk.list_moves(lead.overdue, &mut self.scratch);
        for at in lead.tried as usize..self.scratch.len() {
            let op = self.scratch[at];
            self.count_move();
            let outlook = self.walk.advance(op);
            if outlook != Outlook::Hopeless && self.seen.insert(self.walk.position_hash()) {
                let toll = from.toll
                    + self.unknown_toll * Score::from(self.walk.view.spans.of[op].due == NEVER)
                    + POOR_OUTLOOK_TOLL * Score::from(outlook == Outlook::Poor)
                    + R::OVERDUE_TOLL * Score::from(lead.overdue);
                let (score, node) = (self.score() - toll, self.nodes.len());
                self.nodes.push(Node {
                    parent: lead.node,
                    op,
                    depth: from.depth + 1,
                    toll,
                });
                self.leads.push(Lead::new(score, node));
                if score > lead.score || self.walk.has_arrived() {
                    let tried = at as u32 + 1;
                    self.leads.push(Lead { tried, ..lead });
                    return self.path.push((node, self.walk.order.len()));
                }
            }
            self.walk.take_back(length);
        }
        if !lead.overdue && self.walk.has_overdue() {
            self.leads.push(Lead {
                overdue: true,
                ..Lead::new(lead.score - R::OVERDUE_TOLL, lead.node)
            });
        }
    }

    fn score(&self) -> Score {
        self.per_return * self.walk.view.returned as Score
            + (1000.0 * self.walk.plausibility()) as Score
    }

    /// Takes the walk back to an ancestor of `node`, and from there down to it.
    fn go_to(&mut self, mut node: usize) {
        self.scratch.clear();
        while (self.path.get(self.nodes[node].depth)).is_none_or(|&(on_path, _)| on_path != node) {
            self.scratch.push(node);
            node = self.nodes[node].parent;
        }
        let depth = self.nodes[node].depth;
        self.path.truncate(depth + 1);
        self.walk.take_back(self.path[depth].1);
        while let Some(node) = self.scratch.pop() {
            self.count_move();
            self.walk.retrace(self.nodes[node].op);
            self.path.push((node, self.walk.order.len()));
        }
    }

    /// So that a step takes about as long here as in the general search.
    fn count_move(&mut self) {
        self.steps += 8 + self.walk.view.open.len();
    }
}
