//! Sparing the evaluation of conjuncts that cannot have become false.

use crate::proof::logic::sorts::Sort;
use crate::proof::logic::theory::{Clause, Theory};
use crate::proof::logic::valuation::{Valuation, mix};
use smallvec::SmallVec;

#[derive(Default)]
pub(super) struct Memory {
    conjuncts: Vec<Conjunct>,
    /// For each state variable, the conjuncts that mention it, one bit each.
    readers: Vec<u128>,
    /// Hashes of conjuncts that held, with all that they read. A newer one displaces an older.
    held: Vec<u64>,
}

struct Conjunct {
    clause: &'static Clause,
    variables: SmallVec<[u8; 16]>,
    sorts: SmallVec<[Sort; 4]>,
}

fn ones(mut bits: u128) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(lowest)
    })
}

impl Memory {
    /// With room for so many hashes, rounded up to a power of two, or for none.
    pub(super) fn new(theory: &'static Theory, room: usize) -> Self {
        assert!(theory.conjuncts().count() <= u128::BITS as usize);
        let mut readers = vec![0; u128::BITS as usize];
        let conjuncts = theory.conjuncts().enumerate().map(|(index, clause)| {
            ones(clause.reads).for_each(|variable| readers[variable] |= 1 << index);
            let sorts = clause.formula.variables().map(|(_, _, sort)| sort);
            Conjunct {
                clause,
                variables: ones(clause.reads).map(|variable| variable as u8).collect(),
                sorts: sorts.filter(|&sort| sort != Sort::Node).collect(),
            }
        });
        Self {
            conjuncts: conjuncts.collect(),
            readers,
            held: vec![
                0;
                if room == 0 {
                    0
                } else {
                    room.next_power_of_two()
                }
            ],
        }
    }

    /// Evaluates each conjunct that reads a `changed` variable, unless it has held on these values.
    pub(super) fn check<E>(
        &mut self,
        changed: u128,
        state: &Valuation,
        evaluate: impl Fn(&Clause) -> Result<(), E>,
    ) -> Result<(), E> {
        for index in ones(ones(changed).fold(0, |all, variable| all | self.readers[variable])) {
            let conjunct = &self.conjuncts[index];
            let Some(mask) = self.held.len().checked_sub(1) else {
                evaluate(conjunct.clause)?;
                continue;
            };
            let values = (conjunct.variables.iter()).map(|&v| state.digests[usize::from(v)]);
            let windows = conjunct.sorts.iter().map(|&sort| state.window(sort).digest);
            let hash = mix(values.chain(windows).fold(index as u64, u64::wrapping_add));
            if self.held[hash as usize & mask] != hash {
                evaluate(conjunct.clause)?;
                self.held[hash as usize & mask] = hash;
            }
        }
        Ok(())
    }
}
