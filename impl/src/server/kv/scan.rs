//! Paging through the keys with a cursor that means the same on every node.
//!
//! A key has a fixed position: its shard, then its rank. A cursor is the first position not yet
//! visited. Positions never move, so a key that is present throughout a scan is returned exactly once,
//! whatever else is written and whichever nodes serve the pages.

use super::hash::{RANK_BITS, SHARDS, rank_of};
use super::{Entry, Store, Value};

const MAX_PAGE_KEYS: usize = 10_000;
const MAX_PAGE_BYTES: usize = 1 << 20;

pub(super) struct Page {
    /// Zero after the last page.
    pub next: u64,
    pub keys: Vec<Value>,
    /// The keys looked at, returned or not.
    pub examined: usize,
}

pub(super) fn page(store: &Store, cursor: u64, count: u32) -> Page {
    let count = (count as usize).clamp(1, MAX_PAGE_KEYS);
    let mut page = Page {
        next: 0,
        keys: Vec::new(),
        examined: 0,
    };
    let mut bytes = 0;
    let mut previous = None;
    for index in (cursor >> RANK_BITS) as usize..SHARDS {
        let Some(shard) = store.keys.shard(index) else {
            continue;
        };
        page.examined += shard.len();
        let position = |entry: &Entry| (index as u64) << RANK_BITS | rank_of(entry.key());
        let mut ahead: Vec<(u64, &Entry)> = shard
            .iter()
            .map(|entry| (position(entry), entry))
            .filter(|&(position, _)| position >= cursor)
            .collect();
        ahead.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| a.1.key().cmp(b.1.key())));
        for (position, entry) in ahead {
            let full = page.keys.len() >= count || bytes >= MAX_PAGE_BYTES;
            if full && previous != Some(position) {
                page.next = position;
                return page;
            }
            previous = Some(position);
            bytes += entry.key().len();
            page.keys.push(entry.share_key());
        }
    }
    page
}
