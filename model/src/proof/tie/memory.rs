//! Sparing the evaluation of conjuncts that cannot have become false.

use crate::proof::logic::sorts::Sort;
use crate::proof::logic::syntax::Operator::*;
use crate::proof::logic::terms::Expr;
use crate::proof::logic::theory::{Clause, Theory};
use crate::proof::logic::valuation::{Changes, Valuation, mix};
use smallvec::SmallVec;

/// Evaluations to remember, as a power of two. More no longer fit the processor's cache.
const ROOM: usize = 1 << 16;

#[derive(Default)]
pub(super) struct Memory {
    conjuncts: Vec<Conjunct>,
    /// For each state variable, the conjuncts that its rise or its fall can make false, as bits.
    fearing: Vec<Changes>,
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

/// Adds the changes that can raise `expr`, or else lower it. True is above false.
///
/// Nearly every step moves a clock on, and that can only help most of the conjuncts that mention it.
fn movers(expr: &Expr, upwards: bool, changes: &mut Changes) {
    let mut either_way = |expr: &Expr| {
        expr.walk(&mut |part| {
            if let Expr::State(variable, _) = part {
                changes.risen |= 1 << variable;
                changes.fallen |= 1 << variable;
            }
        });
    };
    let (parts, is_opposed): (&[Expr], _) = match expr {
        Expr::State(variable, indices) => {
            indices.iter().for_each(either_way);
            match upwards {
                true => changes.risen |= 1 << variable,
                false => changes.fallen |= 1 << variable,
            }
            return;
        }
        Expr::Not(part) => (std::slice::from_ref(part), [true; 2]),
        Expr::Binary(And | Or | Plus, parts) => (&parts[..], [false; 2]),
        Expr::Binary(Implies | Below | AtMost, parts) => (&parts[..], [true, false]),
        Expr::Binary(Minus | Above | AtLeast, parts) => (&parts[..], [false, true]),
        Expr::If(parts) => {
            // `max` and `min` follow their arguments, whichever they choose.
            if !matches!(&parts[0], Expr::Binary(AtLeast | AtMost, pair) if pair[..] == parts[1..])
            {
                either_way(&parts[0]);
            }
            (&parts[1..], [false; 2])
        }
        _ => return either_way(expr),
    };
    for (part, is_opposed) in parts.iter().zip(is_opposed) {
        movers(part, upwards != is_opposed, changes);
    }
}

impl Memory {
    pub(super) fn new(theory: &'static Theory, remembers: bool) -> Self {
        assert!(theory.conjuncts().count() <= u128::BITS as usize);
        let mut fearing = vec![Changes::default(); u128::BITS as usize];
        let conjuncts = theory.conjuncts().enumerate().map(|(index, clause)| {
            let mut feared = Changes::default();
            movers(&clause.formula.body, false, &mut feared);
            ones(feared.risen).for_each(|variable| fearing[variable].risen |= 1 << index);
            ones(feared.fallen).for_each(|variable| fearing[variable].fallen |= 1 << index);
            let sorts = clause.formula.variables().map(|(_, _, sort)| sort);
            Conjunct {
                clause,
                variables: ones(clause.reads).map(|variable| variable as u8).collect(),
                sorts: sorts.filter(|&sort| sort != Sort::Node).collect(),
            }
        });
        Self {
            conjuncts: conjuncts.collect(),
            fearing,
            held: vec![0; if remembers { ROOM } else { 0 }],
        }
    }

    /// Evaluates each conjunct that the changes may have made false, unless it has held on these
    /// very values.
    pub(super) fn check<E>(
        &mut self,
        changes: Changes,
        state: &Valuation,
        evaluate: impl Fn(&Clause) -> Result<(), E>,
    ) -> Result<(), E> {
        let risen = ones(changes.risen).map(|variable| self.fearing[variable].risen);
        let fallen = ones(changes.fallen).map(|variable| self.fearing[variable].fallen);
        for index in ones(risen.chain(fallen).fold(0, |all, some| all | some)) {
            let conjunct = &self.conjuncts[index];
            if self.held.is_empty() {
                evaluate(conjunct.clause)?;
                continue;
            }
            let values = (conjunct.variables.iter()).map(|&v| state.digests[usize::from(v)]);
            let windows = conjunct.sorts.iter().map(|&sort| state.window(sort).digest);
            let hash = mix(values.chain(windows).fold(index as u64, u64::wrapping_add));
            if self.held[hash as usize % ROOM] != hash {
                evaluate(conjunct.clause)?;
                self.held[hash as usize % ROOM] = hash;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::proof::SHIPPED;
    use crate::proof::logic::sorts::Type;
    use crate::proof::logic::terms::Scope;

    #[test]
    fn a_formula_fears_only_the_changes_that_can_make_it_false() {
        let vocabulary = &SHIPPED.vocabulary;
        let bits = |names: &str| {
            let variables = names
                .split_whitespace()
                .map(|n| vocabulary.variable(n).unwrap());
            variables.fold(0, |bits, variable| bits | 1 << variable)
        };
        for (formula, risen, fallen) in [
            ("top <= slowest + skew", "top", "slowest skew"),
            ("top - visible > 0", "visible", "top"),
            ("oracle && top < 1 => !has_lost", "oracle has_lost", "top"),
            ("top <= max(visible, slowest)", "top", "visible slowest"),
            ("top == visible", "top visible", "top visible"),
            ("chosen(est(N))", "est", "est chosen"),
            ("est(N).batch >= 0", "est", "est"),
            ("if oracle { top } else { 0 } >= 0", "oracle", "oracle top"),
        ] {
            let mut feared = Changes::default();
            let expr = Scope::new(vocabulary, &[]).read(formula, Type::Bool);
            movers(&expr, false, &mut feared);
            let (risen, fallen) = (bits(risen), bits(fallen));
            assert_eq!(feared, Changes { risen, fallen }, "{formula}");
        }
    }
}
