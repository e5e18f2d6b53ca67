//! Putting all of a file's slips into it at once.
//!
//! A *site* is the smallest piece of code around an edit that can be swapped for another whatever
//! the edit: a statement, a match arm, or a `let` with the rest of its block. It becomes a `match`
//! on the switch, with the original in one arm and an edited copy in each of the others.

use crate::slip::Slip;
use crate::source::{Source, encloses, range};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::iter::Peekable;
use std::ops::Range;
use syn::visit::{self, Visit};

pub struct Woven {
    pub text: String,
    /// Where each slip's copy is in it.
    pub copies: Vec<(usize, Range<usize>)>,
}

/// Outer sites come before those inside them.
type Sites = BTreeMap<(usize, Reverse<usize>), Vec<usize>>;

/// A slip's number is its place in `slips`, which may hold those of other files too.
pub fn weave(source: &Source, slips: &[Slip]) -> Woven {
    let mut sites = Sites::new();
    for (number, slip) in slips.iter().enumerate() {
        if slip.file == source.name {
            let site = site_of(slip, source);
            let key = (site.start, Reverse(site.end));
            sites.entry(key).or_default().push(number);
        }
    }
    let mut loom = Loom {
        source,
        slips,
        sites: sites.into_iter().peekable(),
        woven: Woven {
            text: "#![allow(warnings)]\n".into(),
            copies: Vec::new(),
        },
    };
    loom.copy(0..source.text.len());
    loom.woven
}

fn inside(block: &syn::Block) -> Range<usize> {
    range(block).start + 1..range(block).end - 1
}

fn site_of(slip: &Slip, source: &Source) -> Range<usize> {
    let function = (source.function_around(&slip.span)).expect("a slip is inside a function");
    let mut smallest = Smallest {
        edit: &slip.span,
        site: inside(&function.body),
    };
    if function.opaque.is_none() {
        smallest.visit_block(&function.body);
    }
    smallest.site
}

struct Smallest<'a> {
    edit: &'a Range<usize>,
    site: Range<usize>,
}

impl Smallest<'_> {
    fn consider(&mut self, site: Range<usize>) {
        if encloses(&site, self.edit) && site.len() < self.site.len() {
            self.site = site;
        }
    }
}

impl Visit<'_> for Smallest<'_> {
    fn visit_block(&mut self, block: &syn::Block) {
        for statement in &block.stmts {
            let span = range(statement);
            self.consider(match statement {
                syn::Stmt::Expr(..) => span,
                _ => span.start..inside(block).end,
            });
        }
        visit::visit_block(self, block);
    }

    fn visit_arm(&mut self, arm: &syn::Arm) {
        self.consider(range(&arm.body));
        visit::visit_arm(self, arm);
    }
}

struct Loom<'a> {
    source: &'a Source,
    slips: &'a [Slip],
    sites: Peekable<<Sites as IntoIterator>::IntoIter>,
    woven: Woven,
}

impl Loom<'_> {
    /// Copies `part` of the source, with a switch at each site in it.
    fn copy(&mut self, part: Range<usize>) {
        let mut done = part.start;
        while let Some(((start, Reverse(end)), numbers)) =
            self.sites.next_if(|((start, _), _)| *start < part.end)
        {
            self.woven.text += &self.source.text[done..start];
            self.switch(start..end, &numbers);
            done = end;
        }
        self.woven.text += &self.source.text[done..part.end];
    }

    /// The original comes first, so that the compiler blames a copy for any difference in type.
    fn switch(&mut self, site: Range<usize>, numbers: &[usize]) {
        let text = &self.source.text;
        // The copies of an `impl Trait` differ in type, as each closure does.
        let function = self.source.function_around(&site);
        let (open, close) = match function.and_then(|function| function.opaque.clone()) {
            Some(bound) => (
                "Box::new({",
                format!("}}) as Box<dyn {} + '_>", &text[bound]),
            ),
            None => ("{", "}".into()),
        };
        self.woven.text +=
            &format!("match ::leasehold_specs::switch::among(&{numbers:?}) {{\nNone => {open}");
        self.copy(site.clone());
        self.woven.text += &format!("\n{close},\n");
        for &number in numbers {
            let copy = self.slips[number].applied_to(text, site.clone());
            let start = self.woven.text.len();
            self.woven.text += &format!("Some({number}) => {open}{copy}\n{close},\n");
            (self.woven.copies).push((number, start..self.woven.text.len()));
        }
        self.woven.text += "Some(_) => unreachable!(),\n}";
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::generate::mechanical;

    #[test]
    fn each_copy_holds_its_own_edit_and_no_other() {
        let text = "fn f() { let c = a.max(b); if c { g(); } }";
        let source = Source::parse("f.rs".into(), text.into()).unwrap();
        let woven = weave(&source, &mechanical::slips(&source));
        syn::parse_file(&woven.text).unwrap();
        let copies = woven
            .copies
            .iter()
            .map(|(_, span)| &woven.text[span.clone()]);
        assert_eq!(
            copies.collect::<Vec<_>>(),
            [
                "Some(3) => {();\n},\n",
                "Some(2) => {if true { g(); }\n},\n",
                "Some(0) => {let c = a; if c { g(); } \n},\n",
                "Some(1) => {let c = b; if c { g(); } \n},\n",
            ]
        );
    }
}
