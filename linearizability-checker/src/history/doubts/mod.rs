//! Refuses a history whose arguments, results, outcomes or keys may not be where they were looked for.
//!
//! Most unknown fields are harmless, so one is asked about only on evidence: its name, its value,
//! or a gap that it would fill.

mod data;
mod gaps;
mod outcomes;
mod results;
mod wrappers;

pub(crate) use gaps::seen_by_step;

use super::notes::Note;
use super::{History, ParseError};
use crate::Value;
use crate::value::excerpt;

impl History {
    pub(crate) fn require_no_doubts(&self, initial: Option<&Value>) -> Result<(), ParseError> {
        self.doubt_inner_fields()?;
        self.doubt_outcomes()?;
        self.doubt_silence()?;
        self.doubt_data()?;
        self.doubt_keys()?;
        self.doubt_gaps()?;
        self.doubt_wrappers()?;
        self.doubt_codes()?;
        self.doubt_results(initial)
    }

    /// The notes that may matter: those of operations that did not fail.
    fn live_notes(&self) -> impl Iterator<Item = &Note> {
        let is_live = |note: &&Note| (note.operation as usize) < self.operations.len();
        self.notes.all.iter().take_while(is_live)
    }

    fn line_of(&self, note: &Note) -> u32 {
        let request = &self.operations[note.operation as usize].input;
        match note.on_completion {
            true => request.end_line,
            false => request.line,
        }
    }

    /// Asks whether a field holds `what`, which is the role `role`.
    fn ask(&self, note: &Note, what: &str, role: &str) -> ParseError {
        let name = self.notes.name(note);
        let (flag, operation) = (quoted(name), &self.operations[note.operation as usize]);
        let cause = format!(
            "the field `{}` may hold {what} of this `{}`; if so pass --field {flag}={role}, and if not --ignore-field {flag}",
            excerpt(name, 40),
            excerpt(self.name(&operation.input), 40),
        );
        ParseError::at(self.line_of(note), cause)
    }
}

/// As it must be typed in a shell.
fn quoted(word: &str) -> String {
    let word = excerpt(word, 60);
    let is_plain = |c: char| c.is_alphanumeric() || "._-:/".contains(c);
    match word.chars().all(is_plain) {
        true => word,
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}
