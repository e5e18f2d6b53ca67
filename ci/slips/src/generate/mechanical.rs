//! The slips that can be made from syntax alone. The compiler weeds out those that make no sense.

use crate::slip::{Family, Slip, quote};
use crate::source::{Source, range};
use std::ops::Range;
use syn::visit::{self, Visit};
use syn::{BinOp, Expr, Stmt};

/// Methods that merge a value with another, of which a slip keeps only one.
const MERGES: &[&str] = &["max", "min", "union", "minus", "with", "without"];
/// Methods whose closure is a condition.
const FILTERS: &[&str] = &["filter", "is_none_or", "is_some_and", "retain", "take_if"];

pub fn slips(source: &Source) -> Vec<Slip> {
    let mut finder = Finder {
        source,
        slips: Vec::new(),
    };
    for function in &source.functions {
        finder.visit_block(&function.body);
    }
    finder.slips
}

struct Finder<'a> {
    source: &'a Source,
    slips: Vec<Slip>,
}

/// The operands of a run of one operator, such as `a && b && c`.
fn operands<'a>(expr: &'a Expr, operator: &BinOp, found: &mut Vec<&'a Expr>) {
    match expr {
        Expr::Binary(binary)
            if std::mem::discriminant(&binary.op) == std::mem::discriminant(operator) =>
        {
            operands(&binary.left, operator, found);
            found.push(&binary.right);
        }
        _ => found.push(expr),
    }
}

/// Whether it is a constant, which leaves nothing to forget.
fn is_constant(expr: &Expr) -> bool {
    match expr {
        Expr::Lit(_) => true,
        Expr::Path(path) => (path.path.segments.last())
            .is_some_and(|last| last.ident.to_string().starts_with(char::is_uppercase)),
        Expr::Call(call) => call.args.iter().all(is_constant),
        _ => false,
    }
}

/// Whether it is there only for what it changes.
fn is_command(expr: &Expr) -> bool {
    match expr {
        Expr::Assign(_) | Expr::Call(_) | Expr::MethodCall(_) => true,
        Expr::Binary(binary) => matches!(binary.op, BinOp::AddAssign(_) | BinOp::SubAssign(_)),
        _ => false,
    }
}

impl Finder<'_> {
    fn add(&mut self, family: Family, span: Range<usize>, replacement: &str, change: String) {
        (self.slips).extend(Slip::new(self.source, family, span, replacement, change));
    }

    fn replace(&mut self, family: Family, old: &Expr, new: &str) {
        let change = format!("{} becomes {}", quote(self.source.text_of(old)), quote(new));
        self.add(family, range(old), new, change);
    }

    fn drop_command(&mut self, command: &Expr) {
        if is_command(command) {
            let change = format!("drop {}", quote(self.source.text_of(command)));
            self.add(Family::DroppedStatement, range(command), "()", change);
        }
    }

    /// Drops each operand of `&&`, `||` or `+` in turn. A `let` binds names, so it stays.
    fn drop_operands(&mut self, family: Family, whole: &Expr, operator: &BinOp) {
        let mut all = Vec::new();
        operands(whole, operator, &mut all);
        for (index, &operand) in all.iter().enumerate() {
            let span = match index {
                0 => range(operand).start..range(all[1]).start,
                _ => range(all[index - 1]).end..range(operand).end,
            };
            if !matches!(operand, Expr::Let(_)) {
                let sign = self.source.text_of(operator);
                let dropped = format!("{sign} {}", self.source.text_of(operand));
                self.add(family, span, "", format!("drop {}", quote(&dropped)));
            }
            self.visit_expr(operand);
        }
    }

    /// Moves a boundary by one, or lets a whole side pass for equal.
    fn shift_comparison(&mut self, whole: &Expr, operator: &BinOp) {
        let others: &[&str] = match operator {
            BinOp::Eq(_) => &["<=", ">="],
            BinOp::Ne(_) => &["<", ">"],
            BinOp::Le(_) => &["<"],
            BinOp::Ge(_) => &[">"],
            _ => &[],
        };
        for other in others {
            let change = format!("`{other}` in {}", quote(self.source.text_of(whole)));
            self.add(Family::OffByOne, range(operator), other, change);
        }
    }

    fn drop_guard(&mut self, branch: &syn::ExprIf) {
        let leaves = matches!(
            branch.then_branch.stmts.last(),
            Some(Stmt::Expr(Expr::Return(_) | Expr::Break(_), _))
        );
        let values: &[&str] = match (&branch.else_branch, leaves) {
            (Some(_), _) => &["true", "false"],
            (None, true) => &["false"],
            (None, false) => &["true"],
        };
        for value in values {
            self.replace(Family::DroppedCondition, &branch.cond, value);
        }
    }

    fn change_call(&mut self, whole: &Expr, call: &syn::ExprMethodCall) {
        let (source, method) = (self.source, call.method.to_string());
        let receiver = source.text_of(&call.receiver);
        match (method.as_str(), call.args.first()) {
            (merge, Some(other)) if MERGES.contains(&merge) => {
                self.replace(Family::LatestForHighest, whole, receiver);
                self.replace(Family::LatestForHighest, whole, source.text_of(other));
            }
            ("max" | "min" | "max_by_key" | "min_by_key", _) => {
                for end in ["next", "last"] {
                    let span = range(&call.method).start..range(whole).end;
                    let change = format!("`{method}` becomes `{end}`");
                    self.add(Family::LatestForHighest, span, &format!("{end}()"), change);
                }
            }
            ("next" | "previous", None) => self.replace(Family::OffByOne, whole, receiver),
            ("then" | "then_some", _) => {
                self.replace(Family::DroppedCondition, &call.receiver, "true");
            }
            (filter, Some(Expr::Closure(test))) if FILTERS.contains(&filter) => {
                self.replace(Family::DroppedCondition, &test.body, "true");
            }
            _ => {}
        }
    }

    fn forget_field(&mut self, literal: &syn::ExprStruct, field: &syn::FieldValue) {
        if !is_constant(&field.expr) {
            let member = self.source.text_of(&field.member);
            let change = format!(
                "forget `{member}` of `{}`",
                self.source.text_of(&literal.path)
            );
            let forgotten = format!("{member}: Default::default()");
            self.add(Family::ForgottenField, range(field), &forgotten, change);
        }
    }
}

impl Visit<'_> for Finder<'_> {
    fn visit_stmt(&mut self, statement: &Stmt) {
        if let Stmt::Expr(expr, Some(_)) = statement {
            self.drop_command(expr);
        }
        visit::visit_stmt(self, statement);
    }

    fn visit_arm(&mut self, arm: &syn::Arm) {
        self.drop_command(&arm.body);
        visit::visit_arm(self, arm);
    }

    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Binary(binary) => match &binary.op {
                operator @ (BinOp::And(_) | BinOp::Or(_)) => {
                    return self.drop_operands(Family::DroppedCondition, expr, operator);
                }
                operator @ BinOp::Add(_) => {
                    return self.drop_operands(Family::OffByOne, expr, operator);
                }
                operator => self.shift_comparison(expr, operator),
            },
            Expr::If(branch) => self.drop_guard(branch),
            Expr::MethodCall(call) => self.change_call(expr, call),
            Expr::Return(exit) => exit.expr.iter().for_each(|last| self.drop_command(last)),
            Expr::Struct(literal) => {
                (literal.fields.iter()).for_each(|field| self.forget_field(literal, field));
            }
            _ => {}
        }
        visit::visit_expr(self, expr);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn edits(family: Family, body: &str) -> Vec<String> {
        let text = format!("fn f() {{{body}}}");
        let source = Source::parse("f.rs".into(), text.clone()).unwrap();
        let chosen = slips(&source).into_iter().filter(|s| s.family == family);
        (chosen.map(|slip| slip.applied_to(&text, 8..text.len() - 1))).collect()
    }

    #[test]
    fn each_conjunct_is_dropped_but_a_let() {
        assert_eq!(
            edits(Family::DroppedCondition, "while a && let B = b && c {}"),
            ["while let B = b && c {}", "while a && let B = b {}"]
        );
    }

    #[test]
    fn a_maximum_becomes_either_side() {
        let edits = edits(Family::LatestForHighest, "a = a.max(b);");
        assert_eq!(edits, ["a = a;", "a = b;"]);
    }

    #[test]
    fn only_fields_with_something_in_them_are_forgotten() {
        assert_eq!(
            edits(Family::ForgottenField, "S { a, b: None }"),
            ["S { a: Default::default(), b: None }"]
        );
    }
}
