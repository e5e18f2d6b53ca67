//! Signs that an operation which was read as a success was none.

use foldhash::{HashMap, HashSet};

use super::quoted;
use crate::Value;
use crate::history::vocabulary::{Suspicion, Within, suspicion};
use crate::history::{Entry, History, Origin, ParseError, Verb, fold};
use crate::value::excerpt;

/// The path to a part of the field that tells of trouble, and that part.
fn trouble<'a>(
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
                let kind = suspicion(&fold(&last), Within::Record);
                trouble(&format!("{name}.{last}"), kind, inner, beside_type)
            });
        }
        (Suspicion::Success, Value::Bool(false) | Value::Int(0)) => true,
        (Suspicion::Status, Value::Bool(false)) | (Suspicion::Error, Value::Bool(true)) => true,
        _ if value.is_blank() || value.says_success() => false,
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

fn ask_outcome(line: u32, name: &str, value: &Value, verb: Verb, is_result: bool) -> ParseError {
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

    /// Results that are no data, but say how the operation went.
    pub(super) fn doubt_results(&self, initial: Option<&Value>) -> Result<(), ParseError> {
        let mut stored = None;
        let has_appends = self.names.iter().any(|name| name.verb == Verb::Append);
        for op in &self.operations {
            let request = &op.input;
            let Some(result @ (Value::Text(_) | Value::Bool(false) | Value::Map(_))) = op.output()
            else {
                continue;
            };
            let verb = self.verb(request);
            let field = match request.origin {
                Origin::Nowhere | Origin::Dialect => continue,
                Origin::Value => "value",
                Origin::Output => self.result_field.as_deref().unwrap_or("output"),
            };
            let found = match result {
                Value::Text(text) if verb.fetches() => {
                    let is_word = (!has_appends || result.says_failure())
                        && text.len() <= 40
                        && text.starts_with(|c: char| c.is_alphabetic() || c == ':')
                        && !text.contains(|c: char| c.is_ascii_digit())
                        && !stored
                            .get_or_insert_with(|| self.texts_stored(initial))
                            .contains(&**text)
                        && (result.says_success()
                            || result.mentions_failure()
                            || result.mentions_absence());
                    is_word.then(|| (field.into(), result))
                }
                _ if verb.fetches() || verb == Verb::Txn || *result == request.argument => None,
                Value::Bool(_) => verb.stores().then(|| (field.into(), result)),
                Value::Text(_) if verb == Verb::Append && !result.says_failure() => None,
                Value::Text(_)
                    if result.mentions_failure() || fold(&result.unquoted()).starts_with("err") =>
                {
                    Some((field.into(), result))
                }
                _ => trouble(field, Suspicion::Result, result, false),
            };
            if let Some((name, value)) = found {
                return Err(ask_outcome(request.end_line, &name, value, verb, true));
            }
        }
        Ok(())
    }

    /// Numbers that an update returns as a code, beside others that it returns when all went well.
    pub(super) fn doubt_codes(&self) -> Result<(), ParseError> {
        let codes = self.operations.iter().filter_map(|op| match op.output() {
            Some(result @ &Value::Int(code))
                if op.input.origin == Origin::Output && *result != op.input.argument =>
            {
                let verb = self.verb(&op.input);
                (verb.stores() || verb == Verb::Lock).then_some((op, verb, code))
            }
            _ => None,
        });
        let are_http = codes
            .clone()
            .all(|(.., code)| matches!(code, 200..=204 | 400..600))
            && codes.clone().any(|(.., code)| code == 200);
        let are_flags = codes.clone().all(|(.., code)| matches!(code, 0 | 1))
            && codes.clone().any(|(.., code)| code == 1);
        let doubtful = codes.clone().find(|&(_, verb, code)| {
            code == -1
                || (are_http && code >= 400)
                || (are_flags && code == 0 && verb == Verb::Lock)
        });
        doubtful.map_or(Ok(()), |(op, verb, code)| {
            let field = self.result_field.as_deref().unwrap_or("output");
            Err(ask_outcome(
                op.input.end_line,
                field,
                &code.into(),
                verb,
                true,
            ))
        })
    }

    /// Every text in an argument or the initial value, at any depth.
    fn texts_stored<'a>(&'a self, initial: Option<&'a Value>) -> HashSet<&'a str> {
        let updates = self.operations.iter().chain(&self.failures);
        let updates = updates.filter(|op| !self.verb(&op.input).fetches());
        let (mut texts, mut pending) = (HashSet::default(), Vec::new());
        for value in updates.map(|op| &op.input.argument).chain(initial) {
            pending.push(value);
            while let Some(value) = pending.pop() {
                texts.extend(value.as_text());
                pending.extend(value.as_list().unwrap_or_default());
            }
        }
        texts
    }
}
