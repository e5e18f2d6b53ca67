//! Lists of operations that a dive works through, mostly from the front.

/// One list for each of a range of numbers, in one allocation.
pub(super) struct Queues {
    ops: Vec<usize>,
    /// Where each list begins, and where the last ends.
    starts: Vec<usize>,
    /// For each list, a position before which every operation is placed.
    fronts: Vec<usize>,
    /// The position of each entry, by the name that it was given.
    positions: Vec<usize>,
}

/// An operation's place in a list.
pub(super) struct Entry {
    pub list: usize,
    pub op: usize,
    /// A number below `names` that no other entry has.
    pub name: usize,
}

impl Queues {
    pub fn new(lists: usize, names: usize, entries: impl Iterator<Item = Entry> + Clone) -> Self {
        let mut starts = vec![0; lists + 1];
        entries
            .clone()
            .for_each(|entry| starts[entry.list + 1] += 1);
        (0..lists).for_each(|list| starts[list + 1] += starts[list]);
        let (mut ops, mut ends) = (vec![0; starts[lists]], starts.clone());
        let mut positions = vec![usize::MAX; names];
        entries.for_each(|Entry { list, op, name }| {
            (ops[ends[list]], positions[name]) = (op, ends[list]);
            ends[list] += 1;
        });
        Self {
            ops,
            fronts: starts.clone(),
            starts,
            positions,
        }
    }

    pub fn all(&self, list: usize) -> &[usize] {
        &self.ops[self.starts[list]..self.starts[list + 1]]
    }

    /// The list from its first operation that is not placed.
    pub fn rest(&mut self, list: usize, placed: &[bool]) -> &[usize] {
        let (front, end) = (&mut self.fronts[list], self.starts[list + 1]);
        while *front < end && placed[self.ops[*front]] {
            *front += 1;
        }
        &self.ops[*front..end]
    }

    /// Notes that the operation of an entry, if there is one of that name, is no longer placed.
    pub fn restore(&mut self, list: usize, name: usize) {
        self.fronts[list] = self.fronts[list].min(self.positions[name]);
    }
}
