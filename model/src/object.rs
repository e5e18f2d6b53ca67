//! The object that the model replicates: two lists that only grow.
//!
//! Every update appends its own tag and returns the list before it. So any answer reveals the whole
//! order of the updates so far, and no wrong order can hide behind equal values.

use leasehold_specs::Object;
use serde::{Deserialize, Serialize};
use std::fmt;

/// Which list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Key {
    /// The first.
    X,
    /// The second.
    Y,
}

impl Key {
    /// Both.
    pub const ALL: [Self; 2] = [Self::X, Self::Y];

    /// Its bit in a set of keys.
    pub(crate) fn bit(self) -> u64 {
        1 << self as u8
    }
}

/// A list of tags from 1 to 9, as decimal digits. A longer list is a greater number.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct List(u64);

impl List {
    /// This list and then `tag`.
    #[must_use]
    pub fn then(self, tag: u8) -> Self {
        Self(self.0.saturating_mul(10).saturating_add(tag.into()))
    }

    pub(crate) fn contains(self, tag: u8) -> bool {
        self.0 != 0 && (self.0 % 10 == u64::from(tag) || Self(self.0 / 10).contains(tag))
    }

    pub(crate) fn starts_with(self, start: Self) -> bool {
        self == start || (self > start && Self(self.0 / 10).starts_with(start))
    }

    pub(crate) fn has_repeats(self) -> bool {
        let (earlier, last) = (Self(self.0 / 10), (self.0 % 10) as u8);
        self.0 != 0 && (earlier.contains(last) || earlier.has_repeats())
    }
}

impl fmt::Display for List {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = self.0.to_string();
        let tags = digits.chars().filter(|&tag| tag != '0');
        let tags: Vec<_> = tags.map(String::from).collect();
        write!(f, "[{}]", tags.join(" "))
    }
}

/// The only update.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Append {
    /// To which list.
    pub key: Key,
    /// The number of the operation that does it.
    pub tag: u8,
}

impl fmt::Display for Append {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "append {} to {:?}", self.tag, self.key)
    }
}

/// The two lists.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Lists([List; 2]);

impl Object for Lists {
    type Read = Key;
    type ReadOutput = List;
    type Update = Append;
    type UpdateOutput = List;
    type Footprint = [bool; 2];

    fn read(&self, key: &Key) -> List {
        self.0[*key as usize]
    }

    fn update(&mut self, append: &Append) -> List {
        let list = &mut self.0[append.key as usize];
        std::mem::replace(list, list.then(append.tag))
    }

    fn touch(footprint: &mut [bool; 2], append: &Append) {
        footprint[append.key as usize] = true;
    }

    fn conflicts(key: &Key, footprint: &[bool; 2]) -> bool {
        footprint[*key as usize]
    }
}
