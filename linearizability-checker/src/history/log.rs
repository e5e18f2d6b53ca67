//! Jepsen's text logs: a logger's prefix, if any, then the process, type, function and value.
//! Other lines are skipped, unless they look like what is left of an event.

use super::ParseError;
use super::fields::{Field, Fields};
use super::scalar::Token;
use super::syntax::{Cursor, Fault};
use super::vocabulary::FIFTH_COLUMN;
use crate::Value;
use crate::value::excerpt;

#[derive(Default)]
pub(super) struct LogReader {
    skipped: u64,
    /// Why the first line that is from no logger is no event. A file without events is refused so.
    first_stray: Option<ParseError>,
    has_events: bool,
    has_prefixed_events: bool,
    has_fifth_column: bool,
    /// The line that says that the run is over.
    end_of_run: Option<u32>,
}

impl LogReader {
    /// Reads one line. False at the end of the file.
    pub fn read_line(
        &mut self,
        cursor: &mut Cursor,
        accept: &mut impl FnMut(&mut Fields) -> Result<(), ParseError>,
    ) -> Result<bool, Fault> {
        let number = cursor.line;
        let Some(whole) = cursor.take_line()? else {
            return Ok(false);
        };
        let line = whole.trim_start_matches('\u{feff}').trim();
        if line.is_empty() || line.starts_with(';') {
            return Ok(true);
        }
        let Some((process, rest)) = find_event(line) else {
            self.skip(line, whole.starts_with([' ', '\t']), number)?;
            return Ok(true);
        };
        let is_prefixed = split_word(line).1.len() != rest.len();
        match self.end_of_run {
            // The analysis may quote the history.
            Some(_) if self.has_prefixed_events && !is_prefixed => self.skipped += 1,
            Some(end) if !is_nemesis(process) => {
                let cause = format!(
                    "an event after the run that ended on line {end}; give each run a file of its own"
                );
                return Err(ParseError::at(number, cause).into());
            }
            _ => {
                accept(&mut fields(
                    process,
                    rest,
                    number,
                    &mut self.has_fifth_column,
                )?)?;
                self.has_events = true;
                self.has_prefixed_events |= is_prefixed;
            }
        }
        Ok(true)
    }

    fn skip(&mut self, line: &str, is_indented: bool, number: u32) -> Result<(), ParseError> {
        let refusal = || {
            let cause = format!(
                "expected an event in EDN or JSON, or a log line with a process, type, function and value, found `{}`",
                excerpt(line, 100)
            );
            ParseError::at(number, cause)
        };
        let is_damaged = match split_logger(line) {
            Some((prefix, message)) => {
                if self.has_events && message.contains("Run complete") {
                    self.end_of_run.get_or_insert(number);
                }
                let logs_events = |word: &str| {
                    matches!(word.trim_end_matches(':'), "jepsen.util" | "jepsen.print")
                };
                // Some layouts put the logger after the dash.
                let (logger, after) = split_word(message);
                match prefix.split_whitespace().any(logs_events) {
                    true => !is_prose(message, prefix),
                    false if logs_events(logger) => !is_prose(after, prefix),
                    false => has_columns(message),
                }
            }
            None => {
                if self.first_stray.is_none() {
                    self.first_stray = Some(refusal());
                }
                self.end_of_run.is_none()
                    && is_stray_event(
                        line,
                        is_indented,
                        self.has_events && !self.has_prefixed_events,
                    )
            }
        };
        self.skipped += 1;
        if is_damaged { Err(refusal()) } else { Ok(()) }
    }

    /// How many lines were skipped.
    pub fn finish(self) -> Result<u64, ParseError> {
        match self.first_stray {
            Some(refusal) if !self.has_events => Err(refusal),
            _ => Ok(self.skipped),
        }
    }
}

fn split_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (word, rest.trim_start())
}

fn is_nemesis(word: &str) -> bool {
    word.eq_ignore_ascii_case(":nemesis")
}

fn is_process(word: &str) -> bool {
    is_nemesis(word) || word.parse::<i64>().is_ok()
}

fn is_type(word: &str) -> bool {
    let types = [":invoke", ":ok", ":fail", ":info"];
    types.iter().any(|known| known.eq_ignore_ascii_case(word))
}

/// Whether a line that starts so continues a printed map.
fn is_entry(first_word: &str) -> bool {
    first_word.starts_with(':') && !is_nemesis(first_word)
}

/// The process, and the line from the type on.
fn find_event(mut line: &str) -> Option<(&str, &str)> {
    if is_entry(split_word(line).0) {
        return None;
    }
    while !line.is_empty() {
        let (word, rest) = split_word(line);
        // What follows a brace is a printed map, whose keys and values are not columns.
        if word.trim_start_matches(['[', '(']).starts_with('{') || word.contains("{:") {
            return None;
        }
        if is_process(word) && is_type(split_word(rest).0) {
            return Some((word, rest));
        }
        line = rest;
    }
    None
}

fn has_level(text: &str) -> bool {
    let mut words = text.split(|c: char| !c.is_ascii_alphabetic());
    words.any(|word| {
        matches!(
            word,
            "TRACE" | "DEBUG" | "INFO" | "WARN" | "ERROR" | "FATAL"
        )
    })
}

/// The prefix and the message of a logger's line.
fn split_logger(line: &str) -> Option<(&str, &str)> {
    let splits = [" - ", ": "].map(|separator| {
        let whole = || Some((line.strip_suffix(separator.trim_end())?, ""));
        line.split_once(separator).or_else(whole)
    });
    let splits = splits.into_iter().flatten();
    let split = splits.filter(|(prefix, _)| has_level(prefix));
    split.min_by_key(|(prefix, _)| prefix.len())
}

/// Whether a message from the logger of events is one of its few others.
fn is_prose(message: &str, prefix: &str) -> bool {
    let is_warning = prefix.contains("WARN") || prefix.contains("ERROR");
    let is_sentence =
        message.starts_with(char::is_alphabetic) && message.contains(char::is_whitespace);
    !has_columns(message) && (is_warning || (is_sentence && !message.contains(" :")))
}

/// Whether it has a keyword after a tab, as Jepsen prints the type and the function.
fn has_columns(text: &str) -> bool {
    text.contains("\t:")
}

/// Whether a line without a whole prefix is a damaged event, rather than part of a long message.
fn is_stray_event(line: &str, is_indented: bool, events_are_bare: bool) -> bool {
    let (first, rest) = split_word(line);
    let second = split_word(rest).0;
    let starts_as_event = first.parse::<i64>().is_ok() && second.starts_with(':');
    if has_columns(line) || (events_are_bare && is_process(first)) {
        return true;
    }
    if is_indented || starts_as_event {
        return !is_indented;
    }
    if line.starts_with('{') {
        let mut fields = Fields::default();
        return fields.read_any(&mut Cursor::new(line, 1, true)).is_ok()
            && fields.get(Field::Process).is_some()
            && fields.get(Field::Type).is_some();
    }
    let words = line
        .split_whitespace()
        .take_while(|word| !word.contains("{:"));
    let ends_in_type = |word: &str| word.rfind(':').is_some_and(|at| is_type(&word[at..]));
    let has_type_and_function = (words.clone().zip(words.skip(1)))
        .any(|(word, next)| ends_in_type(word) && next.starts_with(':'));
    let starts_as_prefix =
        has_level(first) || first.starts_with(|c: char| c == '[' || c.is_ascii_digit());
    let is_cut_prefix =
        starts_as_prefix && has_level(line) && line.contains("jepsen") && !line.contains('(');
    has_type_and_function || is_cut_prefix
}

fn fields<'a>(
    process: &'a str,
    rest: &'a str,
    line: u32,
    has_fifth_column: &mut bool,
) -> Result<Fields<'a>, Fault> {
    let refuse = |cause| Err(ParseError::at(line, cause).into());
    let (kind, rest) = split_word(rest);
    let (f, rest) = split_word(rest);
    if rest.is_empty() {
        return refuse("the event has no value; is the line truncated?");
    }
    let mut fields = Fields::on_line(line);
    fields.set(Field::Type, Token::Text(kind.into()));
    fields.set(Field::F, Token::Text(f.into()));
    fields.set(
        Field::Process,
        process.parse().map_or(Token::Text(process.into()), |id| {
            Token::Other(Value::Int(id))
        }),
    );
    // An error may follow the value, and a nemesis prints whatever it likes.
    let mut cursor = Cursor::new(rest, line, true);
    let (value, after) = match cursor.token(0) {
        Ok(value) if !is_nemesis(process) || value.is_nil() => (value, cursor.rest().trim()),
        _ if is_nemesis(process) => (Token::Text(rest.trim_matches('"').into()), ""),
        Err(Fault::Refused(error)) => return Err(Fault::Refused(error)),
        _ => return refuse("the line ends inside the value; is it truncated?"),
    };
    if !after.is_empty() {
        let has_prefix = split_logger(rest).is_some() && rest.contains(" jepsen.");
        if has_prefix || find_event(after).is_some() {
            return refuse("another line runs into this event; is it truncated?");
        }
        // An invocation has no error, so one more value there may be the real one, after a key.
        let more = cursor
            .token(0)
            .ok()
            .filter(|_| cursor.rest().is_empty() && !after.contains('='));
        *has_fifth_column |= more.is_some() && kind.eq_ignore_ascii_case(":invoke");
        fields
            .extras
            .push(match more.filter(|_| *has_fifth_column) {
                Some(more) => (FIFTH_COLUMN.into(), more),
                None => ("error".into(), Token::Text(after.into())),
            });
    }
    fields.set(Field::Value, value);
    Ok(fields)
}
