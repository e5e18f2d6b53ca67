//! Refutes a history of cells by the values that are written only once.
//!
//! The write of such a value, its reads and the update that is conditional on it follow each other
//! with no other visit to the cell between them. These are Gibbons and Korach's clusters, joined into
//! one block along each chain of conditional updates. Two blocks cannot each come before the other.

use super::cells::{Cells, Fact};
use super::spans::{NEVER, Spans};

/// The first return and the last call of some operations. Both are shifted by one, so that the
/// initial values are written at 0.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Zone {
    first_return: usize,
    last_call: usize,
}

impl Zone {
    const EMPTY: Self = Self {
        first_return: NEVER,
        last_call: 0,
    };
    const INITIAL: Self = Self {
        first_return: 0,
        last_call: 0,
    };

    fn with(self, other: Self) -> Self {
        Self {
            first_return: self.first_return.min(other.first_return),
            last_call: self.last_call.max(other.last_call),
        }
    }

    /// Both, if `later` can come wholly after `self`.
    fn then(self, later: Self) -> Option<Self> {
        (later.first_return >= self.last_call).then(|| self.with(later))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Sources {
    None,
    Initial,
    One(usize),
    Many,
}

/// The first return before `limit` that the blocks show to be impossible.
pub(super) fn first_clash(cells: &Cells, spans: &Spans, limit: usize) -> Option<usize> {
    let fits = |returns| fit(cells, spans, returns).is_some();
    if limit == 0 || fits(limit) {
        return None;
    }
    let (mut fitting, mut clashing) = (0, limit);
    while fitting + 1 < clashing {
        let middle = fitting.midpoint(clashing);
        *(if fits(middle) {
            &mut fitting
        } else {
            &mut clashing
        }) = middle;
    }
    Some(fitting)
}

/// `None` if no order covers the first `returns` returns.
fn fit(cells: &Cells, spans: &Spans, returns: usize) -> Option<()> {
    let sources = sources(cells, spans.called_by(returns - 1));
    let once = |fact: Option<Fact>| fact.filter(|&fact| sources[fact] != Sources::Many);
    let mut readers = vec![Zone::EMPTY; cells.facts];
    let mut successors: Vec<Option<(Zone, Fact)>> = vec![None; cells.facts];
    // The cell and the first operation of each block, and the fact that the block goes on with.
    let initial = cells.initial.iter().enumerate();
    let mut heads: Vec<_> = initial
        .map(|(cell, &fact)| (cell, Zone::INITIAL, Some(fact)))
        .collect();
    for op in certain(cells, &spans.returns[..returns], &sources, spans.of.len())? {
        let zone = Zone {
            first_return: spans.of[op].due.saturating_add(1),
            last_call: spans.of[op].opens + 1,
        };
        for touch in cells.of(op) {
            match (once(touch.needs), touch.leaves) {
                (Some(old), Some(new)) if successors[old].is_none() => {
                    successors[old] = Some((zone, new));
                }
                (Some(_), Some(_)) => return None,
                (Some(seen), None) => readers[seen] = readers[seen].with(zone),
                (None, None) if touch.needs.is_none() => {}
                (None, left) => heads.push((touch.cell, zone, left)),
            }
        }
    }

    let mut blocks = vec![Vec::new(); cells.initial.len()];
    for (cell, mut block, mut left) in heads {
        while let Some(fact) = once(left.take()) {
            block = block.then(readers[fact])?;
            if let Some((update, new)) = successors[fact].take() {
                (block, left) = (block.then(update)?, Some(new));
            }
        }
        blocks[cell].push(block);
    }
    // Updates that no chain has reached wait for each other in a circle.
    (successors.iter().all(Option::is_none) && !blocks.into_iter().any(two_clash)).then_some(())
}

/// Who among the first `called` operations can bring about each fact.
fn sources(cells: &Cells, called: usize) -> Vec<Sources> {
    let mut sources = vec![Sources::None; cells.facts];
    cells
        .initial
        .iter()
        .for_each(|&fact| sources[fact] = Sources::Initial);
    for op in 0..called {
        for fact in cells.of(op).iter().filter_map(|touch| touch.leaves) {
            sources[fact] = match sources[fact] {
                Sources::None => Sources::One(op),
                _ => Sources::Many,
            };
        }
    }
    sources
}

/// The operations that returned, and the only sources of what such operations need. `None` if one
/// of them needs what has no source.
fn certain(
    cells: &Cells,
    returned: &[usize],
    sources: &[Sources],
    ops: usize,
) -> Option<Vec<usize>> {
    let (mut certain, mut is_certain) = (returned.to_vec(), vec![false; ops]);
    returned.iter().for_each(|&op| is_certain[op] = true);
    let mut next = 0;
    while let Some(&op) = certain.get(next) {
        for fact in cells.of(op).iter().filter_map(|touch| touch.needs) {
            match sources[fact] {
                Sources::None => return None,
                Sources::One(source) if !is_certain[source] => {
                    is_certain[source] = true;
                    certain.push(source);
                }
                _ => {}
            }
        }
        next += 1;
    }
    Some(certain)
}

/// Whether each of two blocks has an operation that precedes one of the other's.
fn two_clash(mut blocks: Vec<Zone>) -> bool {
    blocks.sort_unstable();
    // For each number of blocks from the start, the last call among them.
    let mut last_calls = vec![0];
    blocks.iter().enumerate().any(|(at, block)| {
        last_calls.push(last_calls[at].max(block.last_call));
        let before = blocks[..at].partition_point(|other| other.first_return < block.last_call);
        block.first_return < last_calls[before]
    })
}
