//! Unknown fields that may hold an argument, a result or a key.

use foldhash::{HashMap, HashSet};

use super::quoted;
use crate::Value;
use crate::history::notes::Note;
use crate::history::vocabulary::Suspicion;
use crate::history::{Entry, History, Origin, ParseError, Verb};
use crate::value::excerpt;

/// Whether an update returned, and said no more than that.
fn is_bare(op: &Entry) -> bool {
    op.output()
        .is_some_and(|result| *result == Value::Nil || *result == op.input.argument)
}

impl History {
    /// Whatever is in the struct of an input or an output is there for a reason.
    pub(super) fn doubt_inner_fields(&self) -> Result<(), ParseError> {
        let is_doubtful =
            |note: &&Note| note.suspicion == Suspicion::Inner && !note.value.is_blank();
        let Some(note) = self.live_notes().find(is_doubtful) else {
            return Ok(());
        };
        let path = self.notes.name(note);
        let (parent, name) = path.rsplit_once('.').unwrap_or(("record", path));
        let cause = format!(
            "the {} has a field \"{}\"; say what it holds with --field {2}=ROLE, or pass --ignore-field {2}",
            excerpt(parent.to_lowercase(), 40),
            excerpt(name, 40),
            quoted(path),
        );
        Err(ParseError::at(self.line_of(note), cause))
    }

    pub(super) fn doubt_data(&self) -> Result<(), ParseError> {
        let telling = || {
            let notes = self.notes.all.iter();
            let notes = notes.map(|note| (note, self.entry(note.operation as usize)));
            notes.filter(|(note, op)| {
                note.suspicion != Suspicion::Harmless
                    && note.value != Value::Nil
                    && note.value.as_text() != Some("")
                    && !(note.value.as_text().is_some() && note.value.says_success())
                    && (Some(&note.value) != op.output() || self.lacks_argument(op))
                    && note.value != op.input.argument
            })
        };
        let has_failed = |note: &Note| note.operation as usize >= self.operations.len();
        // A field that also comes where it could fill no gap is about something else.
        let fills_no_gap = |&(note, op): &(&Note, &Entry)| {
            let verb = self.verb(&op.input);
            match note.on_completion {
                false => verb.fetches() || verb == Verb::Lock || op.input.argument != Value::Nil,
                true if has_failed(note) || op.output().is_none() => {
                    !verb.fetches() && op.input.argument != Value::Nil
                }
                true => !self.fits_as_argument(note, op) && !self.fits_as_result(note, op),
            }
        };
        let cleared = telling().filter(fills_no_gap).map(|(note, _)| note.name);
        let cleared: HashSet<_> = cleared.collect();
        let mut has_seen = None;
        for (note, op) in telling().filter(|(note, _)| !has_failed(note)) {
            let is_cleared = cleared.contains(&note.name);
            let verb = self.verb(&op.input);
            let is_absent = op.input.origin == Origin::Nowhere;
            let may_be_argument = match note.suspicion {
                Suspicion::Data => !is_cleared,
                Suspicion::Result => verb.stores() && !op.input.has_argument,
                Suspicion::Unfamiliar | Suspicion::Key => !is_cleared && verb != Verb::Delete,
                _ => false,
            };
            if may_be_argument && self.fits_as_argument(note, op) {
                return Err(self.ask(note, "the argument", "input"));
            }
            let fits = self.fits_as_result(note, op);
            let may_be_result = match (note.suspicion, &note.value) {
                _ if !note.on_completion || op.output().is_none() => false,
                (Suspicion::Result, _) if fits => true,
                // The raw reply may be kept beside what was made of it.
                (Suspicion::Result, Value::Map(_) | Value::Bool(true)) => false,
                (Suspicion::Result, Value::Bool(false)) => verb.stores() || is_bare(op),
                (Suspicion::Result, _) => verb.fetches() || (!verb.stores() && is_bare(op)),
                (Suspicion::Data, _) => fits && (!is_cleared || (is_absent && verb.fetches())),
                _ if op.input.origin == Origin::Output && self.reads(op) => false,
                (Suspicion::Unfamiliar | Suspicion::Key, _) if fits && !is_cleared => {
                    is_absent
                        || !(verb.fetches() || verb == Verb::Txn)
                        || !*has_seen.get_or_insert_with(|| self.has_seen_something())
                }
                _ => false,
            };
            if may_be_result && !(verb == Verb::Cas && note.value == true.into()) {
                let role = if verb == Verb::Cas {
                    "swapped"
                } else {
                    "output"
                };
                return Err(self.ask(note, "the result", role));
            }
        }
        Ok(())
    }

    fn fits_as_argument(&self, note: &Note, op: &Entry) -> bool {
        self.lacks_argument(op)
            && match self.verb(&op.input) {
                Verb::Increment => matches!(note.value, Value::Int(_)),
                Verb::Delete => !note.value.is_blank(),
                _ => true,
            }
    }

    fn fits_as_result(&self, note: &Note, op: &Entry) -> bool {
        note.on_completion
            && match (self.verb(&op.input), &note.value) {
                (Verb::Cas | Verb::Lock | Verb::Add | Verb::Delete, Value::Bool(_)) => is_bare(op),
                (Verb::Add | Verb::Increment, Value::Int(_)) => {
                    is_bare(op) && matches!(op.input.argument, Value::Int(_) | Value::Nil)
                }
                (Verb::Append, Value::Text(text)) => {
                    is_bare(op) && text.ends_with(&op.input.argument.unquoted())
                }
                _ => self.is_empty_handed(op),
            }
    }

    /// Whether a read has no result, or one that may stand in for none.
    fn is_empty_handed(&self, op: &Entry) -> bool {
        let is_blank = || op.output().is_some_and(Value::is_blank);
        self.lacks_result(op)
            || (self.verb(&op.input).fetches() && op.input.origin == Origin::Value && is_blank())
    }

    fn has_seen_something(&self) -> bool {
        let mut reads = self.operations.iter().filter(|op| self.reads(op));
        reads.any(|op| op.output().is_some() && !self.is_empty_handed(op))
    }

    /// Operations on several objects must not be taken for operations on one.
    pub(super) fn doubt_keys(&self) -> Result<(), ParseError> {
        if !self.keys.values().is_empty() || self.names.iter().any(|name| name.verb == Verb::Txn) {
            return Ok(());
        }
        let mut first_values = HashMap::default();
        let varying = self.live_notes().find(|&note| {
            let is_route = || {
                self.notes.name(note).eq_ignore_ascii_case("path")
                    && !note.value.unquoted().contains('/')
            };
            note.suspicion == Suspicion::Key
                && note.value != Value::Nil
                && *first_values.entry(note.name).or_insert(&note.value) != &note.value
                && !is_route()
        });
        varying.map_or(Ok(()), |note| Err(self.ask(note, "the key", "key")))
    }
}
