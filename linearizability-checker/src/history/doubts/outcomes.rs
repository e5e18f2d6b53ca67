//! Signs that an operation which was read as a success was none.

use foldhash::HashMap;

use super::quoted;
use crate::Value;
use crate::history::notes::Note;
use crate::history::vocabulary::{Suspicion, Within, suspicion};
use crate::history::{Entry, History, ParseError, Verb, fold};
use crate::value::excerpt;

/// The path to a part of the field that tells of trouble, and that part.
pub(super) fn trouble<'a>(
    name: &str,
    kind: Suspicion,
    value: &'a Value,
    beside_type: bool,
) -> Option<(String, &'a Value)> {
    let is_troubled = match (kind, value) {
        (Suspicion::Harmless, _) => false,
        (Suspicion::Error, Value::Map(_)) => !beside_type && !value.is_blank(),
        (_, Value::Map(entries)) => {
            return entries.iter().find_map(|(last, inner)| {
                let last = last.unquoted();
                let inner_kind = suspicion(&fold(&last), Within::Record);
                // A status in there may be that of something else.
                let is_remote = beside_type || kind == Suspicion::Unfamiliar;
                trouble(&format!("{name}.{last}"), inner_kind, inner, is_remote)
            });
        }
        (Suspicion::Success, Value::Bool(false) | Value::Int(0)) => true,
        (Suspicion::Status, Value::Bool(false)) | (Suspicion::Error, Value::Bool(true)) => true,
        _ if value.is_blank() || value.says_success() => false,
        (Suspicion::Status | Suspicion::Result, Value::Text(word))
            if word.eq_ignore_ascii_case("info") =>
        {
            true
        }
        (Suspicion::Success, _) => value.as_text().is_some(),
        (Suspicion::Error | Suspicion::Status, _) if beside_type => value.mentions_failure(),
        // A number there is the length of a timeout.
        (Suspicion::Error, _) if fold(name).ends_with("timeout") => value.mentions_failure(),
        (Suspicion::Status, Value::Int(code)) => !(200..300).contains(code),
        (Suspicion::Status, _) if fold(name).ends_with("state") => value.mentions_failure(),
        (Suspicion::Error | Suspicion::Status, _) => true,
        (Suspicion::Result, _) => value.mentions_failure(),
        (Suspicion::Unfamiliar, Value::Text(_)) if !beside_type => value.mentions_failure(),
        _ => value.says_failure(),
    };
    is_troubled.then(|| (name.into(), value))
}

pub(super) fn ask_outcome(
    line: u32,
    name: &str,
    value: &Value,
    verb: Verb,
    is_result: bool,
) -> ParseError {
    let condition = match value {
        Value::List(_) | Value::Map(_) => quoted(name),
        _ if value.unquoted().len() > 24 => quoted(name),
        _ => quoted(&format!("{name}:{}", value.unquoted())),
    };
    let mut cause = format!(
        "`{}` is {}, which may be the outcome; pass --outcome {condition}=fail if such an operation did not happen, =info if it may have, =ok if it did",
        excerpt(name, 40),
        excerpt(value, 40)
    );
    if verb.fetches() {
        cause += ", =empty if it found nothing";
    }
    if !is_result {
        let name = quoted(name);
        if matches!(value, Value::Bool(_)) {
            cause += &format!(", --field {name}=swapped if it only says whether a cas swapped");
        }
        cause += &format!(", or --ignore-field {name}");
    }
    ParseError::at(line, cause)
}

impl History {
    pub(super) fn doubt_outcomes(&self) -> Result<(), ParseError> {
        // For each unfamiliar flag, how many updates have it as false and as true.
        let mut flags: HashMap<u32, [usize; 2]> = HashMap::default();
        let is_update = |op: &Entry| {
            op.output().is_some() && !matches!(self.verb(&op.input), Verb::Read | Verb::Contains)
        };
        let mut flagged = Vec::new();
        for note in self.live_notes().filter(|note| note.on_completion) {
            let op = &self.operations[note.operation as usize];
            let (Some(result), verb) = (op.output(), self.verb(&op.input)) else {
                continue;
            };
            let name = self.notes.name(note);
            if let Some((name, value)) =
                trouble(name, note.suspicion, &note.value, note.beside_type)
            {
                let is_absence = value.mentions_absence() || *value == Value::Int(404);
                let says_no_more = match verb {
                    Verb::Read | Verb::Dequeue => {
                        value == result || (is_absence && result.is_blank())
                    }
                    _ => !verb.stores() && *result == false.into() && !value.mentions_failure(),
                };
                if !says_no_more && *value != op.input.argument {
                    return Err(ask_outcome(op.input.end_line, &name, value, verb, false));
                }
            }
            if let (Suspicion::Unfamiliar, &Value::Bool(flag)) = (note.suspicion, &note.value)
                && !note.beside_type
                && is_update(op)
            {
                flags.entry(note.name).or_default()[usize::from(flag)] += 1;
                flagged.push((note, flag, verb));
            }
        }
        let updates = || self.operations.iter().filter(|op| is_update(op)).count();
        let updates = if flagged.is_empty() { 0 } else { updates() };
        // A flag that sets some updates apart from the others may be what became of them.
        flagged.retain(|(note, flag, _)| flags[&note.name][usize::from(*flag)] < updates);
        let rarest = flagged
            .iter()
            .min_by_key(|(note, flag, _)| (flags[&note.name][usize::from(*flag)], *flag));
        rarest.map_or(Ok(()), |&(note, _, verb)| {
            let (line, name) = (self.line_of(note), self.notes.name(note));
            Err(ask_outcome(line, name, &note.value, verb, false))
        })
    }

    /// Go leaves out a false `ok` if told to, and others write null when they do not know.
    pub(super) fn doubt_silence(&self) -> Result<(), ParseError> {
        let is_claim = |note: &&Note| {
            note.suspicion == Suspicion::Success && note.value == true.into() && !note.beside_type
        };
        let mut claims = HashMap::default();
        for note in self.live_notes().filter(is_claim) {
            let name = self.operations[note.operation as usize].input.name;
            claims.entry(name).or_insert(note);
        }
        if claims.is_empty() {
            return Ok(());
        }
        for (index, op) in self.operations.iter().enumerate() {
            let (Some(claim), Some(result)) = (claims.get(&op.input.name), op.output()) else {
                continue;
            };
            let (name, verb) = (self.notes.name(claim), self.verb(&op.input));
            let mut notes = self.notes.on(index).iter();
            match notes.find(|note| note.name == claim.name) {
                _ if matches!(result, Value::Bool(_)) => {}
                Some(note) if note.value == Value::Nil && note.suspicion == Suspicion::Success => {
                    return Err(ask_outcome(
                        op.input.end_line,
                        name,
                        &note.value,
                        verb,
                        false,
                    ));
                }
                Some(_) => {}
                None => {
                    let cause = format!(
                        "`{}` is true on line {} but absent here, which may be the outcome; write it in every record, or pass --ignore-field {}",
                        excerpt(name, 40),
                        self.line_of(claim),
                        quoted(name)
                    );
                    return Err(ParseError::at(op.input.end_line, cause));
                }
            }
        }
        Ok(())
    }
}
