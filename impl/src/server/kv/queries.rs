//! The meaning of each query.

use std::ops::Range;

use super::budget::Budget;
use super::deadline::signed;
use super::keys::WARM_KEYS;
use super::{Entry, Figures, KeySet, MAX_OUTPUT_BYTES, Output, Query, Read, Refusal, Store, scan};

/// What listing the keys counts as. It shares every shard, and makes later writes copy theirs.
const KEYS_COST: usize = MAX_OUTPUT_BYTES / 8;
/// What a scan counts as, for walking the shards and for each key that it looks at.
const SCAN_COST: usize = 64 << 10;
const SCAN_COST_PER_KEY: usize = 64;

impl Store {
    #[inline]
    pub(crate) fn look_up(&self, read: &Read) -> Output {
        let budget = &mut Budget::new();
        let mut answer = |query| self.answer(query, budget).unwrap_or_else(Output::Refused);
        match read {
            // No stored value exceeds the budget.
            Read::One(Query::Get(key)) => Output::value_of(self.find(key)),
            Read::One(query) => answer(query),
            Read::Atomic(queries) => Output::List(queries.iter().map(answer).collect()),
        }
    }

    /// This never looks at the stamp, which no read may show.
    pub(super) fn answer(&self, query: &Query, budget: &mut Budget) -> Result<Output, Refusal> {
        Ok(match query {
            Query::Get(key) => budget.share(self.find(key))?,
            Query::GetMany(keys) => {
                let mut values = Vec::with_capacity(keys.len());
                for keys in keys.chunks(WARM_KEYS) {
                    self.keys.warm(keys);
                    for key in keys {
                        values.push(budget.share(self.find(key))?);
                    }
                }
                Output::List(values)
            }
            Query::Exists(keys) => {
                Output::count(keys.iter().filter_map(|key| self.find(key)).count())
            }
            Query::Length(key) => Output::count(self.get(key).map_or(0, <[u8]>::len)),
            Query::Size => Output::count(self.len()),
            Query::Keys => {
                budget.spend(KEYS_COST)?;
                Output::Keys(Box::new(KeySet(self.clone())))
            }
            &Query::Scan { cursor, count } => {
                budget.spend(SCAN_COST)?;
                let page = scan::page(self, cursor, count);
                budget.spend(page.keys.iter().map(|key| key.len()).sum())?;
                // Charged afterwards, so that a lone scan succeeds however large its shard.
                budget.charge(page.examined * SCAN_COST_PER_KEY);
                Output::Page {
                    next: page.next,
                    keys: page.keys.into(),
                }
            }
            Query::Versions(keys) => self.versions(keys),
            Query::Figures => Output::Figures(Box::new(self.figures())),
            Query::HasScripts(names) => {
                let has = |sha| Output::flag(self.script(sha).is_some());
                Output::List(names.iter().map(has).collect())
            }
            Query::Deadline(key) | Query::TimeLeft(key) => {
                match self.find(key).map(Entry::deadline) {
                    None => Output::Integer(-2),
                    Some(None) => Output::Integer(-1),
                    Some(Some(deadline)) if matches!(query, Query::TimeLeft(_)) => {
                        Output::Until(deadline)
                    }
                    Some(Some(deadline)) => Output::Integer(signed(deadline.millis())),
                }
            }
            Query::Range { key, first, last } => match self.find(key) {
                Some(entry) => {
                    let part = range(entry.value().len(), *first, *last);
                    // The output keeps the whole value alive, but a copy of a small part does not.
                    budget.spend(part.len())?;
                    Output::Value(match part.len() < entry.value().len() / 2 {
                        true => entry.value()[part].into(),
                        false => entry.share_part(part),
                    })
                }
                None => Output::Value([][..].into()),
            },
            Query::AnyKey(choice) => {
                budget.spend(SCAN_COST)?;
                self.any_key(*choice, budget)
            }
        })
    }

    pub(super) fn versions(&self, keys: &[bytes::Bytes]) -> Output {
        let version = |key: &bytes::Bytes| self.version(key).map_or(Output::Nil, Output::Integer);
        Output::List(keys.iter().map(version).collect())
    }

    /// Its totals and settings.
    pub fn figures(&self) -> Figures {
        Figures {
            keys: self.len() as u64,
            expiring_keys: self.keys.expiring() as u64,
            expired_keys: self.extras.expired_keys,
            scripts: self.extras.scripts.len() as u64,
            data_bytes: self.data_bytes(),
            quota: self.extras.quota,
            event_flags: self.extras.event_flags,
        }
    }

    fn any_key(&self, choice: u64, budget: &mut Budget) -> Output {
        let mut index = choice.checked_rem(self.len() as u64).unwrap_or(0) as usize;
        for shard in self.keys.shards() {
            if index < shard.len() {
                budget.charge(shard.len() * SCAN_COST_PER_KEY);
                let mut entries: Vec<_> = shard.iter().collect();
                let (_, entry, _) = entries.select_nth_unstable_by_key(index, |entry| entry.key());
                return Output::Value(entry.key().into());
            }
            index -= shard.len();
        }
        Output::Nil
    }
}

/// Both ends are included, and a negative one counts from the end.
fn range(length: usize, first: i64, last: i64) -> Range<usize> {
    let length = length as i64;
    let position = |index: i64| {
        if index < 0 {
            (length + index).max(0)
        } else {
            index
        }
    };
    let (start, end) = (position(first), position(last).min(length - 1) + 1);
    match start >= end || (first < 0 && last < first) {
        true => 0..0,
        false => start as usize..end as usize,
    }
}
