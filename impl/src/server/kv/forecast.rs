//! What can be told of a command without running it.

use super::keys::{DEADLINE_BYTES, weight};
use super::scripts::Scripts;
use super::{Command, Entry, MAX_VALUE_BYTES, Query, float};

impl Command {
    /// Whether its output may share a stored value.
    pub fn returns_values(&self) -> bool {
        match self {
            Self::Query(query) => matches!(
                query,
                Query::Get(_)
                    | Query::GetMany(_)
                    | Query::Range { .. }
                    | Query::Keys
                    | Query::Scan { .. }
            ),
            Self::Set { return_old, .. } => *return_old,
            Self::SetTimed(set) => set.return_old,
            Self::GetAndSetDeadline(..) | Self::Script(_) => true,
            _ => false,
        }
    }

    /// Whether it changes an entry in place, and so copies a value that an earlier output shares.
    pub fn may_copy_value(&self) -> bool {
        matches!(
            self,
            Self::Append(_)
                | Self::SetRange(..)
                | Self::SetDeadline { .. }
                | Self::Persist(_)
                | Self::GetAndSetDeadline(..)
        )
    }

    /// Whether it may make a value far larger than itself.
    pub fn makes_value(&self) -> bool {
        match self {
            Self::SetRange(_, offset) => *offset > 64 << 10,
            _ => matches!(self, Self::Rename(_) | Self::Copy(_)),
        }
    }

    /// No less than what it adds to the data, in any state.
    pub(super) fn most_growth(&self) -> u64 {
        let most = |length: usize| weight(length, true);
        let of = |entry: &Entry| most(entry.key().len() + entry.value().len());
        match self {
            Self::Set { entry, .. } | Self::Append(entry) => of(entry),
            Self::SetTimed(set) => of(&set.entry),
            Self::SetMany(entries) | Self::SetManyIfAbsent(entries) => entries.iter().map(of).sum(),
            Self::SetRange(patch, offset) => of(patch).saturating_add(*offset),
            Self::Increment(key, _) => most(key.len() + "-9223372036854775808".len()),
            Self::IncrementFloat(amount) => most(amount.key().len() + float::MAX_TEXT),
            Self::Rename(transfer) => transfer.to.len() as u64,
            Self::Copy(transfer) => most(transfer.to.len() + MAX_VALUE_BYTES),
            Self::SetDeadline { .. } | Self::GetAndSetDeadline(..) => DEADLINE_BYTES,
            Self::LoadScript(source) => Scripts::weight(source),
            Self::Resolved { writes, .. } => writes
                .iter()
                .map(Self::most_growth)
                .fold(0, u64::saturating_add),
            Self::Query(_)
            | Self::Delete(_)
            | Self::Take(_)
            | Self::Clear
            | Self::Persist(_)
            | Self::Expire(_)
            | Self::StartVersions(_)
            | Self::Publish(..)
            | Self::SetEventFlags(_)
            | Self::SetQuota(_)
            | Self::FlushScripts
            | Self::Script(_) => 0,
        }
    }

    /// Whether it may spoil a transaction that has room for the most that it can add.
    pub(super) fn may_be_unfit(&self, is_stamped: bool) -> bool {
        match self {
            Self::Script(_) | Self::SetQuota(_) => true,
            Self::SetTimed(_) | Self::SetDeadline { .. } | Self::GetAndSetDeadline(..) => {
                !is_stamped
            }
            Self::Resolved { writes, .. } => {
                writes.iter().any(|write| write.may_be_unfit(is_stamped))
            }
            _ => false,
        }
    }
}
