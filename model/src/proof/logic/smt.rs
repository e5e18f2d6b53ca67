//! Writing a problem in SMT-LIB.

use super::sorts::{Builtin, CONSTANTS, Sort, Type};
use super::syntax::Operator;
use super::terms::{EACH, Expr};
use super::theory::{Action, Clause, Open, Theory, Update, Witness};
use std::collections::BTreeSet;

/// One problem. It starts in some state, may take one action, and ends by denying some claims.
pub(crate) struct Script<'a> {
    theory: &'a Theory,
    lines: Vec<String>,
    /// Whether formulas now speak of the value that an action gave each variable.
    is_updated: Vec<bool>,
    constants: BTreeSet<String>,
    /// Those that stand for one particular thing, and so cannot stand for any.
    witnesses: Vec<&'static str>,
}

/// The solvers have sorts and functions of their own, so all of ours have a mark.
fn sort_name(ty: Type) -> String {
    match ty {
        Type::Of(sort) => format!("{sort:?}_"),
        other => other.to_string(),
    }
}

fn field_name(sort: Sort, index: usize) -> String {
    format!("{sort:?}.{}", sort.fields()[index].0)
}

fn apply(function: &str, arguments: impl IntoIterator<Item = String>) -> String {
    let arguments: Vec<_> = arguments.into_iter().collect();
    match arguments.is_empty() {
        true => function.to_owned(),
        false => format!("({function} {})", arguments.join(" ")),
    }
}

fn conjunction(parts: impl IntoIterator<Item = String>) -> String {
    let always = ["true", "true"].map(String::from);
    apply("and", always.into_iter().chain(parts))
}

impl<'a> Script<'a> {
    /// Starts in the initial state, or else in any state at all.
    pub(crate) fn new(theory: &'a Theory, is_initial: bool) -> Self {
        let mut script = Self {
            theory,
            lines: vec!["(set-logic UFLIA)".to_owned()],
            is_updated: vec![false; theory.vocabulary.variables.len()],
            constants: BTreeSet::new(),
            witnesses: Vec::new(),
        };
        Sort::ALL.iter().for_each(|&s| script.declare_sort(s));
        for (name, sorts, ty) in Builtin::ALL.map(Builtin::signature) {
            script.declare(&format!("{name}_"), &sorts.map(Type::Of), ty);
        }
        for (name, sort) in CONSTANTS {
            script.declare(name, &[], Type::Of(sort));
        }
        for (index, variable) in theory.vocabulary.variables.iter().enumerate() {
            match variable.initial.as_ref().filter(|_| is_initial) {
                Some(value) => {
                    let value = script.expr(value, &[]);
                    script.define(index, &value);
                }
                None => {
                    let indices = Vec::from_iter(variable.indices.iter().copied().map(Type::Of));
                    script.declare(&script.state(index), &indices, variable.ty);
                }
            }
        }
        script.assume(&theory.axioms);
        script
    }

    fn declare_sort(&mut self, sort: Sort) {
        let name = sort_name(Type::Of(sort));
        self.lines.push(format!("(declare-sort {name} 0)"));
        let fields = (0..sort.fields().len()).map(|index| field_name(sort, index));
        for (field, &(_, ty)) in fields.clone().zip(sort.fields()) {
            self.declare(&field, &[Type::Of(sort)], ty);
        }
        if sort.is_known_by_fields() {
            // An inverse says so in one instance for each element, and not one for each pair.
            let types: Vec<_> = sort.fields().iter().map(|field| field.1).collect();
            self.declare(&format!("{sort:?}.with"), &types, Type::Of(sort));
            let parts: Vec<_> = fields.map(|field| format!("({field} a)")).collect();
            let patterns: String = parts.iter().map(|p| format!(" :pattern ({p})")).collect();
            let same = format!("(= a {})", apply(&format!("{sort:?}.with"), parts));
            self.assert(format!("(forall ((a {name})) (! {same}{patterns}))"));
        }
    }

    fn declare(&mut self, name: &str, arguments: &[Type], ty: Type) {
        let sorts: Vec<_> = arguments.iter().copied().map(sort_name).collect();
        let (sorts, ty) = (sorts.join(" "), sort_name(ty));
        (self.lines).push(format!("(declare-fun {name} ({sorts}) {ty})"));
    }

    fn constant(&mut self, name: &str, ty: Type) {
        if self.constants.insert(name.to_owned()) {
            self.declare(name, &[], ty);
        }
    }

    fn fresh(&mut self, ty: Type) -> String {
        let name = format!("some.{}", self.constants.len());
        self.constant(&name, ty);
        name
    }

    /// Defines a variable's present value, in terms of the indices `i.0` and so on.
    fn define(&mut self, index: usize, value: &str) {
        let variable = &self.theory.vocabulary.variables[index];
        let sorts = variable.indices.iter().map(|&s| sort_name(Type::Of(s)));
        let binders: String = (sorts.enumerate().map(|(i, s)| format!("(i.{i} {s})"))).collect();
        let (name, ty) = (self.state(index), sort_name(variable.ty));
        (self.lines).push(format!("(define-fun {name} ({binders}) {ty} {value})"));
    }

    fn state(&self, index: usize) -> String {
        let name = &self.theory.vocabulary.variables[index].name;
        format!("{name}.{}", u8::from(self.is_updated[index]))
    }

    fn assert(&mut self, formula: String) {
        self.lines.push(format!("(assert {formula})"));
    }

    fn expr(&mut self, expr: &Expr, slots: &[String]) -> String {
        let (function, parts): (String, &[Expr]) = match expr {
            Expr::Number(number) => (number.to_string(), &[]),
            Expr::Truth(truth) => (truth.to_string(), &[]),
            Expr::Constant(name) => ((*name).to_owned(), &[]),
            Expr::Slot(slot) => (slots[*slot].clone(), &[]),
            Expr::State(index, parts) => (self.state(*index), parts),
            Expr::Field(sort, index, part) => (field_name(*sort, *index), one(part)),
            Expr::Builtin(builtin, parts) => (format!("{}_", builtin.signature().0), &parts[..]),
            Expr::Not(part) => ("not".to_owned(), one(part)),
            Expr::Binary(operator, parts) => (symbol(*operator).to_owned(), &parts[..]),
            Expr::If(parts) => ("ite".to_owned(), &parts[..]),
            Expr::All(test) => (format!("forall (({} Node_))", slots[EACH]), one(test)),
            // The solver is told nothing of a count, so what it proves holds for any.
            Expr::Count(_) => (self.fresh(Type::Int), &[]),
        };
        apply(&function, parts.iter().map(|part| self.expr(part, slots)))
    }

    fn open(&mut self, open: &Open) -> String {
        let names: Vec<_> = open.slots.iter().map(|(name, _)| slot_name(name)).collect();
        self.expr(&open.body, &names)
    }

    /// Its variables become constants, which all ground formulas of the script share.
    fn ground(&mut self, open: &Open) -> String {
        for (_, name, sort) in open.variables() {
            self.constant(&slot_name(name), Type::Of(sort));
        }
        self.open(open)
    }

    pub(crate) fn assume<'c>(&mut self, clauses: impl IntoIterator<Item = &'c Clause>) {
        for Clause { formula, .. } in clauses {
            let binder = |(_, name, s)| format!("({} {})", slot_name(name), sort_name(Type::Of(s)));
            let binders: String = formula.variables().map(binder).collect();
            let body = self.open(formula);
            self.assert(match binders.is_empty() {
                true => body,
                false => format!("(forall ({binders}) {body})"),
            });
        }
    }

    /// Assumes that the action can be taken, with some parameters.
    pub(crate) fn enable(&mut self, action: &Action) {
        for (name, ty) in &action.parameters {
            self.constant(&slot_name(name), *ty);
        }
        self.assume(action.assumes.iter().chain(&action.guards));
        self.name(&action.witnesses);
    }

    pub(crate) fn name(&mut self, witnesses: &[Witness]) {
        for witness in witnesses {
            let fact = match witness {
                Witness::Meet(sets) => {
                    let [a, b] = sets.each_ref().map(|set| self.ground(set));
                    let node = self.fresh(Type::Of(Sort::Node));
                    let overlap = format!("(> (+ (Set.size {a}) (Set.size {b})) nodes.0)");
                    format!("(=> {overlap} (and (member_ {node} {a}) (member_ {node} {b})))")
                }
                Witness::Instant(time) => {
                    let (time, instant) = (self.ground(time), self.fresh(Type::Of(Sort::Instant)));
                    format!("(= (Instant.time {instant}) {time})")
                }
                Witness::Ballot(name, parts) => {
                    let [term, batch] = parts.each_ref().map(|part| self.ground(part));
                    let x = slot_name(name);
                    assert!(!self.constants.contains(&x), "{name} is in use");
                    self.constant(&x, Type::Of(Sort::Ballot));
                    self.witnesses.push(name);
                    format!("(and (= (Ballot.term {x}) {term}) (= (Ballot.batch {x}) {batch}))")
                }
            };
            self.assert(fact);
        }
    }

    /// Takes an action that has been enabled. Later formulas speak of the state after it.
    pub(crate) fn take(&mut self, action: &Action) {
        let values: Vec<_> = action.updates.iter().map(|u| self.new_value(u)).collect();
        for (update, value) in action.updates.iter().zip(values) {
            self.is_updated[update.variable] = true;
            self.define(update.variable, &value);
        }
    }

    fn new_value(&mut self, update: &Update) -> String {
        let Open { slots, body, .. } = &update.value;
        let mut names: Vec<_> = slots.iter().map(|(name, _)| slot_name(name)).collect();
        let mut is_target = Vec::new();
        for (i, index) in update.indices.iter().enumerate() {
            match *index {
                Expr::Slot(slot) if slot >= update.value.first_variable => {
                    names[slot] = format!("i.{i}");
                }
                _ => is_target.push(format!("(= i.{i} {})", self.expr(index, &names))),
            }
        }
        let new = self.expr(body, &names);
        if is_target.is_empty() {
            return new;
        }
        let indices = (0..update.indices.len()).map(|i| format!("i.{i}"));
        let old = apply(&self.state(update.variable), indices);
        format!("(ite {} {new} {old})", conjunction(is_target))
    }

    /// Asserts that one of the claims fails.
    pub(crate) fn deny(&mut self, claims: &[&Clause]) {
        for (_, name, _) in claims.iter().flat_map(|claim| claim.formula.variables()) {
            assert!(!self.witnesses.contains(&name), "{name} names a witness");
        }
        let claims = conjunction(claims.iter().map(|claim| self.ground(&claim.formula)));
        self.assert(format!("(not {claims})"));
    }

    pub(crate) fn finish(self) -> String {
        self.lines.join("\n") + "\n(check-sat)\n"
    }
}

fn one(expr: &Expr) -> &[Expr] {
    std::slice::from_ref(expr)
}

fn slot_name(name: &str) -> String {
    format!("{name}_")
}

fn symbol(operator: Operator) -> &'static str {
    match operator {
        Operator::Implies => "=>",
        Operator::Or => "or",
        Operator::And => "and",
        Operator::Equal => "=",
        Operator::Unequal => "distinct",
        Operator::Below => "<",
        Operator::AtMost => "<=",
        Operator::Above => ">",
        Operator::AtLeast => ">=",
        Operator::Plus => "+",
        Operator::Minus => "-",
        Operator::Times => "*",
        Operator::Over => "div",
    }
}
