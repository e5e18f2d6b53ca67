//! The mutants that cargo-mutants lists.

use crate::slip::{Family, Slip, quote};
use crate::source::{SPECS, Source};
use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use std::path::Path;
use std::process::Command;

#[derive(Deserialize)]
struct Mutant {
    file: String,
    genre: String,
    span: Span,
    replacement: String,
}

#[derive(Deserialize)]
struct Span {
    start: Position,
    end: Position,
}

/// Both count from 1, and columns are characters.
#[derive(Deserialize)]
struct Position {
    line: usize,
    column: usize,
}

impl Position {
    fn offset_in(&self, text: &str) -> usize {
        let lines = text.split_inclusive('\n').take(self.line - 1);
        let start: usize = lines.map(str::len).sum();
        let columns = text[start..].chars().take(self.column - 1);
        start + columns.map(char::len_utf8).sum::<usize>()
    }
}

pub fn slips(root: &Path, sources: &[Source]) -> Result<Vec<Slip>> {
    let output = Command::new("cargo")
        .args("mutants --no-config --list --json -p leasehold-specs".split(' '))
        .current_dir(root)
        .output()?;
    ensure!(
        output.status.success(),
        "`cargo mutants --list` failed (`cargo install --locked cargo-mutants` installs it): {}",
        String::from_utf8_lossy(&output.stderr)
    );
    let mutants: Vec<Mutant> =
        serde_json::from_slice(&output.stdout).context("reading the list of cargo-mutants")?;
    let slips: Vec<_> = (mutants.iter())
        .filter_map(|mutant| {
            let name = Path::new(&mutant.file).strip_prefix(SPECS).ok()?;
            convert(mutant, sources.iter().find(|source| name == &source.name)?)
        })
        .collect();
    ensure!(!slips.is_empty(), "cargo-mutants lists nothing in {SPECS}");
    Ok(slips)
}

fn convert(mutant: &Mutant, source: &Source) -> Option<Slip> {
    let Span { start, end } = &mutant.span;
    let mut span = start.offset_in(&source.text)..end.offset_in(&source.text);
    let (old, new) = (quote(&source.text[span.clone()]), &mutant.replacement);
    let line = quote(source.line_at(span.start));
    let change = match mutant.genre.as_str() {
        "FnValue" => format!("the body becomes {}", quote(new)),
        "MatchArm" | "StructField" => {
            span.end += usize::from(source.text[span.end..].starts_with(','));
            format!("drop {old}")
        }
        "MatchArmGuard" => format!("{old} becomes {}", quote(new)),
        _ if new.is_empty() => format!("drop {old} in {line}"),
        _ => format!("{old} becomes {} in {line}", quote(new)),
    };
    Slip::new(source, Family::CargoMutants, span, new, change)
}
