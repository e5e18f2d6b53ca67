//! Running a [`Theory`](super::theory::Theory) on a concrete state.

use super::sorts::{Builtin, Sort, Type};
use super::syntax::Operator;
use super::terms::{EACH, Expr};
use super::theory::{Clause, Open, Update};
use super::valuation::{Layout, Universe, Valuation, Value};

/// The values of `each`, of an action's parameters and of a formula's variables.
pub(crate) type Slots = [Value; 12];

/// A variable, its indices and its new value.
pub(crate) type Write = (usize, [Value; 2], Value);

/// What a formula's variables range over, besides all the nodes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Range {
    /// Every element that has come up. Instants are too many for that, and keep to their window.
    Whole,
    /// So many of the elements that were mentioned last.
    Latest(usize),
}

pub(crate) struct Evaluator<'a> {
    pub(crate) universe: &'a Universe,
    pub(crate) layout: &'a Layout,
    pub(crate) state: &'a Valuation,
    pub(crate) range: Range,
}

impl Evaluator<'_> {
    pub(crate) fn value(&self, expr: &Expr, slots: &mut Slots) -> Value {
        match expr {
            Expr::Number(number) => *number,
            Expr::Truth(truth) => (*truth).into(),
            Expr::Constant(_) => 0,
            Expr::Slot(slot) => slots[*slot],
            Expr::State(variable, indices) => {
                let at = self.indices(indices, slots);
                self.state.get(self.layout, *variable, at)
            }
            Expr::Field(sort, index, part) => {
                self.universe.record(*sort, self.quick(part, slots)).fields[*index]
            }
            Expr::Not(part) => (self.value(part, slots) == 0).into(),
            Expr::Binary(operator, parts) => self.binary(*operator, parts, slots),
            Expr::If(parts) => match self.value(&parts[0], slots) {
                0 => self.quick(&parts[2], slots),
                _ => self.quick(&parts[1], slots),
            },
            Expr::Builtin(builtin, parts) => {
                let (a, b) = (self.quick(&parts[0], slots), self.quick(&parts[1], slots));
                self.builtin(*builtin, a, b)
            }
            Expr::All(test) => (self.count(test, slots) == self.universe.count(Sort::Node)).into(),
            Expr::Count(test) => self.count(test, slots),
        }
    }

    /// Most parts are leaves, which need no call.
    #[inline(always)]
    fn quick(&self, expr: &Expr, slots: &mut Slots) -> Value {
        match expr {
            Expr::Slot(slot) => slots[*slot],
            Expr::Number(number) => *number,
            _ => self.value(expr, slots),
        }
    }

    #[inline(always)]
    fn indices(&self, indices: &[Expr], slots: &mut Slots) -> [Value; 2] {
        match indices {
            [] => [0, 0],
            [a] => [self.quick(a, slots), 0],
            [a, b, ..] => [self.quick(a, slots), self.quick(b, slots)],
        }
    }

    /// Sums saturate, as the code's do, so that a period of "never" stays that.
    #[inline(always)]
    fn binary(&self, operator: Operator, [a, b]: &[Expr; 2], slots: &mut Slots) -> Value {
        use Operator::*;
        let a = self.quick(a, slots);
        let mut b = || self.quick(b, slots);
        match operator {
            Implies => (a == 0 || b() != 0).into(),
            Or => (a != 0 || b() != 0).into(),
            And => (a != 0 && b() != 0).into(),
            Equal => (a == b()).into(),
            Unequal => (a != b()).into(),
            Below => (a < b()).into(),
            AtMost => (a <= b()).into(),
            Above => (a > b()).into(),
            AtLeast => (a >= b()).into(),
            Plus => a.saturating_add(b()),
            Minus => a.saturating_sub(b()),
            Times => a.saturating_mul(b()),
            Over => a.div_euclid(b()),
        }
    }

    fn builtin(&self, builtin: Builtin, a: Value, b: Value) -> Value {
        let (_, [first, second], _) = builtin.signature();
        let (left, right) = (self.universe.record(first, a), || {
            self.universe.record(second, b)
        });
        match builtin {
            Builtin::Member => (right().bits >> left.fields[0] & 1) as Value,
            Builtin::Holds => left.requests.contains(&b).into(),
            Builtin::Conflicts => (left.bits & right().bits != 0).into(),
            Builtin::Latest => left.requests[b as usize],
        }
    }

    fn count(&self, test: &Expr, slots: &mut Slots) -> Value {
        let outer = slots[EACH];
        let passes = |node| {
            slots[EACH] = node;
            self.value(test, slots)
        };
        let count = (0..self.universe.count(Sort::Node)).map(passes).sum();
        slots[EACH] = outer;
        count
    }

    /// Whether `test` passes for each element that the slot's variable ranges over.
    fn for_all(&self, open: &Open, slot: usize, mut test: impl FnMut(Value) -> bool) -> bool {
        let Type::Of(sort) = open.slots[slot].1 else {
            unreachable!("a variable has a sort")
        };
        if sort == Sort::Node || (self.range == Range::Whole && sort != Sort::Instant) {
            return (0..self.universe.count(sort)).all(test);
        }
        let breadth = match self.range {
            Range::Whole => usize::MAX,
            Range::Latest(breadth) => breadth,
        };
        let window = self.state.window(sort).elements();
        window
            .iter()
            .take(breadth)
            .all(|&element| test(element.into()))
    }

    /// If it does not hold, `slots` is left with values of its variables that show it.
    pub(crate) fn holds(&self, clause: &Clause, slots: &mut Slots) -> bool {
        self.holds_from(clause, 0, slots)
    }

    fn holds_from(&self, clause: &Clause, stage: usize, slots: &mut Slots) -> bool {
        if (clause.stages[stage].iter()).any(|premise| self.value(premise, slots) == 0) {
            return true;
        }
        if stage + 1 == clause.stages.len() {
            return self.value(&clause.conclusion, slots) != 0;
        }
        let slot = clause.formula.first_variable + stage;
        self.for_all(&clause.formula, slot, |element| {
            slots[slot] = element;
            self.holds_from(clause, stage + 1, slots)
        })
    }

    /// Adds what the update would change.
    pub(crate) fn writes(&self, update: &Update, slots: &mut Slots, writes: &mut Vec<Write>) {
        self.writes_from(update, update.value.first_variable, slots, writes);
    }

    fn writes_from(
        &self,
        update: &Update,
        slot: usize,
        slots: &mut Slots,
        writes: &mut Vec<Write>,
    ) {
        if slot < update.value.slots.len() {
            self.for_all(&update.value, slot, |element| {
                slots[slot] = element;
                self.writes_from(update, slot + 1, slots, writes);
                true
            });
            return;
        }
        let at = self.indices(&update.indices, slots);
        let value = self.quick(&update.value.body, slots);
        if value != self.state.get(self.layout, update.variable, at) {
            writes.push((update.variable, at, value));
        }
    }

    /// `name = value` for these of a formula's slots.
    pub(crate) fn show(&self, names: &[(String, Type)], values: &[Value]) -> String {
        let pairs = names.iter().zip(values);
        let shown =
            pairs.map(|((name, ty), &v)| format!("{name} = {}", self.universe.show(*ty, v)));
        shown.collect::<Vec<_>>().join(", ")
    }
}
