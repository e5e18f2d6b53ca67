//! Comparisons that leave out one field of a struct.
//!
//! Syntax does not say what is compared. So each comparison is first asked for a field that nothing
//! has, and the compiler's complaint names the type.

use crate::scratch::Scratch;
use crate::slip::{Family, Slip, quote};
use crate::source::{Source, range};
use anyhow::{Result, ensure};
use std::path::Path;
use syn::visit::{self, Visit};
use syn::{BinOp, Expr};

struct Comparison<'a> {
    source: &'a Source,
    whole: &'a Expr,
    left: &'a str,
    /// An operator, `max` or `min`.
    operator: &'a str,
    right: &'a str,
}

pub fn slips(root: &Path, sources: &[Source], scratch: &Scratch) -> Result<Vec<Slip>> {
    let mut comparisons = Vec::new();
    for source in sources {
        for function in &source.functions {
            Finder(source, &mut comparisons).visit_block(&function.body);
        }
    }
    let probes: Vec<_> = (comparisons.iter())
        .filter_map(|c| c.slip(format!("({}).no_such_field", c.left), String::new()))
        .collect();
    let complaints = scratch.compile(sources, &probes)?.complaints;
    // Its structs are compared too, although its own code is not judged.
    let config = Source::load(root, "config.rs")?;
    let mut slips = Vec::new();
    for (index, complaint) in complaints {
        // "no field `no_such_field` on type `Option<ids::Ballot>`"
        let compared = complaint.split('`').nth(3).unwrap_or_default();
        let name = compared
            .trim_end_matches('>')
            .rsplit(['&', '<', ':'])
            .next();
        let fields = fields_of(name.unwrap_or_default(), sources.iter().chain([&config]));
        let is_optional = compared.contains("Option<");
        slips.extend(comparisons[index].without_each(&fields, is_optional));
    }
    ensure!(!slips.is_empty(), "the compiler names no compared struct");
    Ok(slips)
}

fn fields_of<'a>(name: &str, sources: impl Iterator<Item = &'a Source>) -> Vec<String> {
    let items = sources.flat_map(|source| &source.syntax.items);
    let fields = items.filter_map(|item| match item {
        syn::Item::Struct(item) if item.ident == name => Some(&item.fields),
        _ => None,
    });
    let names = fields.flatten().filter_map(|field| field.ident.as_ref());
    names.map(ToString::to_string).collect()
}

impl Comparison<'_> {
    fn slip(&self, replacement: String, change: String) -> Option<Slip> {
        let span = range(self.whole);
        Slip::new(self.source, Family::PartOfStruct, span, replacement, change)
    }

    fn without_each(&self, fields: &[String], is_optional: bool) -> Vec<Slip> {
        let without = |omitted: &String| {
            let kept = |value: &str| {
                let others = fields.iter().filter(|&field| field != omitted);
                let parts: Vec<_> = others.map(|field| format!("({value}).{field}")).collect();
                format!("({})", parts.join(", "))
            };
            let key = |value: &str| match is_optional {
                true => format!("({value}).map(|it| {})", kept("it")),
                false => kept(value),
            };
            let (left, right) = (self.left, self.right);
            let (a, b) = (key(left), key(right));
            let replacement = match self.operator {
                "max" => format!("(if {a} > {b} {{ {left} }} else {{ {right} }})"),
                "min" => format!("(if {a} > {b} {{ {right} }} else {{ {left} }})"),
                operator => format!("{a} {operator} {b}"),
            };
            let whole = quote(self.source.text_of(self.whole));
            self.slip(replacement, format!("ignore `{omitted}` in {whole}"))
        };
        fields.iter().filter_map(without).collect()
    }
}

struct Finder<'a, 'found>(&'a Source, &'found mut Vec<Comparison<'a>>);

impl<'a> Visit<'a> for Finder<'a, '_> {
    fn visit_expr(&mut self, whole: &'a Expr) {
        use BinOp::{Eq, Ge, Gt, Le, Lt, Ne};
        let source = self.0;
        let sides = match whole {
            Expr::Binary(b) if matches!(b.op, Eq(_) | Ne(_) | Lt(_) | Le(_) | Gt(_) | Ge(_)) => {
                Some((&*b.left, source.text_of(&b.op), &*b.right))
            }
            Expr::MethodCall(call) if call.method == "max" || call.method == "min" => {
                let method = source.text_of(&call.method);
                (call.args.first()).map(|other| (&*call.receiver, method, other))
            }
            _ => None,
        };
        self.1
            .extend(sides.map(|(left, operator, right)| Comparison {
                source,
                whole,
                left: source.text_of(left),
                operator,
                right: source.text_of(right),
            }));
        visit::visit_expr(self, whole);
    }
}
