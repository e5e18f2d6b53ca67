//! Formulas with their definitions expanded and their types checked.

use super::sorts::{Builtin, CONSTANTS, Sort, Type};
use super::syntax::{Operator, Syntax, parse};
use std::collections::BTreeMap;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Expr {
    Number(i64),
    Truth(bool),
    /// One of [`CONSTANTS`].
    Constant(&'static str),
    /// A parameter or a variable, by its place in [`Scope::slots`].
    Slot(usize),
    State(usize, Box<[Expr]>),
    Field(Sort, usize, Box<Expr>),
    Builtin(Builtin, Box<[Expr; 2]>),
    Not(Box<Expr>),
    Binary(Operator, Box<[Expr; 2]>),
    If(Box<[Expr; 3]>),
    /// `all(test)`: whether every node, as `each`, passes the test.
    All(Box<Expr>),
    /// `count(test)`: how many do.
    Count(Box<Expr>),
}

/// The slot of `each`.
pub(crate) const EACH: usize = 0;

pub(crate) type Typed = (Expr, Type);
pub(crate) type Bindings = BTreeMap<String, Typed>;

/// A state variable.
pub(crate) struct Variable {
    pub(crate) name: String,
    pub(crate) indices: Vec<Sort>,
    pub(crate) ty: Type,
    pub(crate) initial: Option<Expr>,
}

/// What names mean.
#[derive(Default)]
pub(crate) struct Vocabulary {
    pub(crate) variables: Vec<Variable>,
    pub(crate) definitions: BTreeMap<String, (Vec<String>, Syntax)>,
}

impl Vocabulary {
    pub(crate) fn variable(&self, name: &str) -> Option<usize> {
        self.variables.iter().position(|v| v.name == name)
    }
}

/// The names of one formula: `each`, then its action's parameters, then its own variables.
pub(crate) struct Scope<'a> {
    vocabulary: &'a Vocabulary,
    pub(crate) slots: Vec<(String, Type)>,
}

impl Expr {
    /// Calls `visit` on this expression and on all its parts.
    pub(crate) fn walk(&self, visit: &mut impl FnMut(&Self)) {
        visit(self);
        let parts: &[Self] = match self {
            Self::Number(_) | Self::Truth(_) | Self::Constant(_) | Self::Slot(_) => &[],
            Self::State(_, parts) => parts,
            Self::Builtin(_, parts) | Self::Binary(_, parts) => &parts[..],
            Self::If(parts) => &parts[..],
            Self::Field(_, _, part) | Self::Not(part) | Self::All(part) | Self::Count(part) => {
                std::slice::from_ref(part)
            }
        };
        parts.iter().for_each(|part| part.walk(visit));
    }
}

pub(crate) fn coerce((expr, found): Typed, wanted: Type) -> Expr {
    match found {
        _ if found == wanted => expr,
        Type::Of(sort) if wanted == Type::Int && sort.is_numbered() => {
            Expr::Field(sort, 0, expr.into())
        }
        _ => panic!("expected {wanted}, and found {found} in {expr:?}"),
    }
}

fn unify(a: Typed, b: Typed) -> ([Expr; 2], Type) {
    let ty = if a.1 == b.1 { a.1 } else { Type::Int };
    ([coerce(a, ty), coerce(b, ty)], ty)
}

impl<'a> Scope<'a> {
    pub(crate) fn new(vocabulary: &'a Vocabulary, parameters: &[String]) -> Self {
        let parameters = (parameters.iter()).map(|name| (name.clone(), Type::of_parameter(name)));
        let each = ("each".to_owned(), Type::Of(Sort::Node));
        let slots = [each].into_iter().chain(parameters).collect();
        Self { vocabulary, slots }
    }

    /// Binds the parameters, as they are bound outside any definition.
    pub(crate) fn parameters(&self) -> Bindings {
        let slots = self.slots.iter().enumerate();
        let bind = |(slot, (name, ty)): (_, &(String, _))| (name.clone(), (Expr::Slot(slot), *ty));
        slots.map(bind).collect()
    }

    pub(crate) fn read(&mut self, text: &str, ty: Type) -> Expr {
        let bound = self.parameters();
        coerce(self.check(&parse(text), &bound), ty)
    }

    pub(crate) fn check(&mut self, syntax: &Syntax, bound: &Bindings) -> Typed {
        use Operator::*;
        match syntax {
            Syntax::Number(number) => (Expr::Number(*number), Type::Int),
            Syntax::Not(part) => {
                let part = coerce(self.check(part, bound), Type::Bool);
                (Expr::Not(part.into()), Type::Bool)
            }
            Syntax::Field(record, name) => {
                let (record, Type::Of(sort)) = self.check(record, bound) else {
                    panic!("{record:?} has no fields")
                };
                let index = sort.fields().iter().position(|(field, _)| field == name);
                let index = index.unwrap_or_else(|| panic!("{sort:?} has no field {name}"));
                let field = Expr::Field(sort, index, record.into());
                (field, sort.fields()[index].1)
            }
            Syntax::If(parts) => {
                let [test, yes, no] = parts.each_ref().map(|part| self.check(part, bound));
                let ([yes, no], ty) = unify(yes, no);
                (Expr::If([coerce(test, Type::Bool), yes, no].into()), ty)
            }
            Syntax::Binary(operator, parts) => {
                let [a, b] = parts.each_ref().map(|part| self.check(part, bound));
                let (parts, ty) = match operator {
                    Equal | Unequal => (unify(a, b).0, Type::Bool),
                    Implies | Or | And => ([a, b].map(|p| coerce(p, Type::Bool)), Type::Bool),
                    Plus | Minus | Times | Over => {
                        ([a, b].map(|p| coerce(p, Type::Int)), Type::Int)
                    }
                    _ => ([a, b].map(|p| coerce(p, Type::Int)), Type::Bool),
                };
                (Expr::Binary(*operator, parts.into()), ty)
            }
            Syntax::Call(name, arguments) if arguments.is_empty() => match bound.get(name) {
                Some(value) => value.clone(),
                None => (self.plain_name(name)).unwrap_or_else(|| self.call(name, Vec::new())),
            },
            Syntax::Call(name, arguments) => {
                let arguments = arguments.iter().map(|a| self.check(a, bound)).collect();
                self.call(name, arguments)
            }
        }
    }

    fn plain_name(&mut self, name: &str) -> Option<Typed> {
        if let Ok(truth) = name.parse() {
            return Some((Expr::Truth(truth), Type::Bool));
        }
        if let Some(&(name, sort)) = CONSTANTS.iter().find(|(constant, _)| *constant == name) {
            return Some((Expr::Constant(name), Type::Of(sort)));
        }
        if name == "each" {
            return Some((Expr::Slot(EACH), Type::Of(Sort::Node)));
        }
        let sort = Sort::of_name(name).filter(|_| name.starts_with(char::is_uppercase))?;
        let known = self.slots.iter().position(|(slot, _)| slot == name);
        let slot = known.unwrap_or_else(|| {
            self.slots.push((name.to_owned(), Type::Of(sort)));
            self.slots.len() - 1
        });
        Some((Expr::Slot(slot), Type::Of(sort)))
    }

    fn call(&mut self, name: &str, arguments: Vec<Typed>) -> Typed {
        let vocabulary = self.vocabulary;
        if let Some((parameters, body)) = vocabulary.definitions.get(name) {
            return self.check(body, &bind(name, parameters, arguments));
        }
        let as_types = |types: &[Type]| {
            assert_eq!(types.len(), arguments.len(), "arguments of {name}");
            let pairs = arguments.iter().cloned().zip(types);
            Vec::from_iter(pairs.map(|(argument, &ty)| coerce(argument, ty)))
        };
        if let Some(index) = vocabulary.variable(name) {
            let Variable { indices, ty, .. } = &vocabulary.variables[index];
            let types: Vec<_> = indices.iter().copied().map(Type::Of).collect();
            return (Expr::State(index, as_types(&types).into()), *ty);
        }
        if let Some(builtin) = Builtin::ALL.into_iter().find(|b| b.signature().0 == name) {
            let (_, sorts, ty) = builtin.signature();
            let parts = as_types(&sorts.map(Type::Of));
            let parts = parts.try_into().expect("it has two sorts");
            return (Expr::Builtin(builtin, parts), ty);
        }
        let test = || Box::new(as_types(&[Type::Bool]).remove(0));
        match name {
            "all" => (Expr::All(test()), Type::Bool),
            "count" => (Expr::Count(test()), Type::Int),
            _ => panic!("nothing is called {name}"),
        }
    }
}

pub(crate) fn bind(name: &str, parameters: &[String], arguments: Vec<Typed>) -> Bindings {
    assert_eq!(parameters.len(), arguments.len(), "arguments of {name}");
    parameters.iter().cloned().zip(arguments).collect()
}
