//! One planted bug: an edit to one function.

use crate::source::Source;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::ops::Range;

/// Longer code is cut short in names.
const QUOTE_CHARS: usize = 72;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Family {
    CargoMutants,
    DroppedCondition,
    PartOfStruct,
    LatestForHighest,
    ForgottenField,
    DroppedStatement,
    OffByOne,
    Written,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Slip {
    pub family: Family,
    pub file: String,
    pub function: String,
    /// The edit in words, with no line number.
    pub change: String,
    pub span: Range<usize>,
    pub replacement: String,
}

impl Slip {
    /// None outside a function, where nothing can be switched at run time.
    pub fn new(
        source: &Source,
        family: Family,
        span: Range<usize>,
        replacement: impl Into<String>,
        change: String,
    ) -> Option<Self> {
        Some(Self {
            family,
            file: source.name.clone(),
            function: source.function_around(&span)?.name.clone(),
            change,
            span,
            replacement: replacement.into(),
        })
    }

    pub fn name(&self) -> String {
        format!("{} {}: {}", self.file, self.function, self.change)
    }

    /// The `part` of its file's `text`, with the edit made.
    pub fn applied_to(&self, text: &str, part: Range<usize>) -> String {
        let before = &text[part.start..self.span.start];
        [before, &self.replacement, &text[self.span.end..part.end]].concat()
    }
}

/// Code on one line, for a name.
pub fn quote(code: &str) -> String {
    let line = code.split_whitespace().collect::<Vec<_>>().join(" ");
    let line = line.replace(" .", ".");
    match line.char_indices().nth(QUOTE_CHARS) {
        Some((end, _)) => format!("`{}…`", &line[..end]),
        None => format!("`{line}`"),
    }
}

/// Sorts them as in the source, drops repeated edits, and numbers those that would share a name.
pub fn tidy(slips: &mut Vec<Slip>) {
    let edit = |s: &Slip| {
        let Range { start, end } = s.span;
        (s.file.clone(), start, end, s.replacement.clone())
    };
    slips.sort_by_cached_key(edit);
    slips.dedup_by_key(|slip| edit(slip));
    let mut uses = HashMap::new();
    for slip in slips {
        let count = uses.entry(slip.name()).or_insert(0);
        *count += 1;
        if *count > 1 {
            slip.change += &format!(" ({count})");
        }
    }
}
