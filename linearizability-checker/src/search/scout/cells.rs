//! A history of registers, here called cells, in which an operation may touch several at once.

use std::hash::Hash;

use foldhash::HashMap;

/// One cell holding one value. They are numbered from zero.
pub(super) type Fact = usize;

/// One step of an operation.
pub(crate) enum Access<V> {
    Is(V),
    /// Only as an operation's one step.
    IsNot(V),
    Write(V),
}

/// All that one operation has to do with one cell.
#[derive(Clone, Copy)]
pub(super) struct Touch {
    pub cell: usize,
    pub needs: Option<Fact>,
    pub shuns: Option<Fact>,
    /// Never the same as `needs`.
    pub leaves: Option<Fact>,
}

pub(crate) struct Cells {
    /// For each cell.
    pub(super) initial: Vec<Fact>,
    pub(super) facts: usize,
    pub(super) touches: Vec<Touch>,
    /// Where the touches of each operation begin, and where the last end.
    starts: Vec<usize>,
}

impl Cells {
    /// Each operation is its steps in order, and each step names a cell.
    pub fn new<V: Eq + Hash>(
        initial: impl Fn(u32) -> V,
        operations: impl Iterator<Item = impl IntoIterator<Item = (u32, Access<V>)>>,
    ) -> Self {
        let mut cells = Self {
            initial: Vec::new(),
            facts: 0,
            touches: Vec::new(),
            starts: vec![0],
        };
        let (mut cell_of_name, mut facts) = (HashMap::default(), HashMap::default());
        // `None` is a value that the cell never holds.
        let mut fact = |cell: usize, value: Option<V>| {
            let next = facts.len();
            *facts.entry((cell, value)).or_insert(next)
        };
        let mut last_touch: Vec<Option<usize>> = Vec::new();
        for steps in operations {
            let start = cells.touches.len();
            for (name, access) in steps {
                let cell = *cell_of_name.entry(name).or_insert(cells.initial.len());
                if cell == cells.initial.len() {
                    cells.initial.push(fact(cell, Some(initial(name))));
                    last_touch.push(None);
                }
                let at = last_touch[cell]
                    .filter(|&at| at >= start)
                    .unwrap_or_else(|| {
                        cells.touches.push(Touch {
                            cell,
                            needs: None,
                            shuns: None,
                            leaves: None,
                        });
                        cells.touches.len() - 1
                    });
                last_touch[cell] = Some(at);
                let touch = &mut cells.touches[at];
                match access {
                    Access::Write(value) => touch.leaves = Some(fact(cell, Some(value))),
                    Access::IsNot(value) => touch.shuns = Some(fact(cell, Some(value))),
                    Access::Is(value) => {
                        let seen = fact(cell, Some(value));
                        match touch.leaves.or(touch.needs) {
                            None => touch.needs = Some(seen),
                            Some(held) if held == seen => {}
                            Some(_) => touch.needs = Some(fact(cell, None)),
                        }
                    }
                }
            }
            for touch in &mut cells.touches[start..] {
                touch.leaves = touch.leaves.filter(|&left| Some(left) != touch.needs);
            }
            cells.starts.push(cells.touches.len());
        }
        cells.facts = facts.len();
        cells
    }

    /// Where the touches of `op` are in `touches`.
    pub(super) fn range(&self, op: usize) -> std::ops::Range<usize> {
        self.starts[op]..self.starts[op + 1]
    }

    pub(super) fn of(&self, op: usize) -> &[Touch] {
        &self.touches[self.range(op)]
    }
}
