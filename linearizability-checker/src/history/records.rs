//! Finds the records in a file: maps in EDN or JSON, bare or in one list, or the lines of a log.

use std::io::Read;

use super::fields::Fields;
use super::source::Source;
use super::syntax::{Cursor, Fault, Syntax};
use super::{ParseError, log};

/// Returns how many lines of a log were no events. After the first map, `hurry` may read any number more.
pub(super) fn read<R: Read, A: FnMut(&mut Fields) -> Result<(), ParseError>>(
    input: R,
    mut accept: A,
    hurry: impl FnOnce(&mut Source<R>, Syntax, &mut A) -> Result<(), ParseError>,
) -> Result<u64, ParseError> {
    let mut source = Source::new(input);
    if source.next(|cursor| is_log(cursor.clone()))? {
        let mut reader = log::LogReader::default();
        while source.next(|cursor| reader.read_line(cursor, &mut accept))? {}
        return reader.finish();
    } else {
        let mut reader = MapReader {
            syntax: None,
            place: Place::Start,
        };
        let mut hurry = Some(hurry);
        while source.next(|cursor| reader.read(cursor, &mut accept))? {
            if let Some(syntax) = reader.syntax
                && let Some(hurry) = hurry.take()
            {
                hurry(&mut source, syntax, &mut accept)?;
            }
        }
    }
    Ok(0)
}

/// The next byte between records, or `None` at the end of the file.
fn peek_between(cursor: &mut Cursor) -> Result<Option<u8>, Fault> {
    loop {
        let peeked = cursor.peek();
        cursor.record_line = cursor.line;
        match peeked {
            Err(Fault::OutOfText) if cursor.ended => return Ok(None),
            Ok(b'#') if cursor.rest().starts_with("#_") => {
                (0..2).for_each(|_| cursor.bump());
                cursor.token(0)?;
            }
            other => return other.map(Some),
        }
    }
}

fn is_log(mut cursor: Cursor) -> Result<bool, Fault> {
    Ok(match peek_between(&mut cursor)? {
        None | Some(b'{' | b'#' | b'(') => false,
        // A log line can open with `[2024-...]` or `[main]`.
        Some(b'[') => {
            cursor.bump();
            peek_between(&mut cursor)?.is_some_and(|byte| byte.is_ascii_alphanumeric())
        }
        Some(_) => true,
    })
}

#[derive(Clone, Copy)]
enum Place {
    Start,
    Bare,
    InList { close: u8, line: u32 },
    AfterList,
}

struct MapReader {
    syntax: Option<Syntax>,
    place: Place,
}

impl MapReader {
    /// Reads one record or bracket. False at the end of the file.
    fn read(
        &mut self,
        cursor: &mut Cursor,
        accept: &mut impl FnMut(&mut Fields) -> Result<(), ParseError>,
    ) -> Result<bool, Fault> {
        self.place = match (peek_between(cursor)?, self.place) {
            (None, Place::InList { line, .. }) => {
                return cursor.refuse(format!(
                    "the list that opens on line {line} never closes; is the file truncated?"
                ));
            }
            (None, _) => return Ok(false),
            (Some(_), Place::AfterList) => {
                return cursor.expected("nothing after the list of events");
            }
            (Some(b'['), Place::Start) => Place::InList {
                close: b']',
                line: cursor.line,
            },
            (Some(b'('), Place::Start) => Place::InList {
                close: b')',
                line: cursor.line,
            },
            (Some(byte), Place::InList { close, .. }) if byte == close => Place::AfterList,
            (Some(_), place) => {
                self.read_record(cursor, accept)?;
                if matches!(place, Place::Start) {
                    self.place = Place::Bare;
                }
                return Ok(true);
            }
        };
        cursor.bump();
        Ok(true)
    }

    fn read_record(
        &mut self,
        cursor: &mut Cursor,
        accept: &mut impl FnMut(&mut Fields) -> Result<(), ParseError>,
    ) -> Result<(), Fault> {
        if cursor.peek()? == b'#' && !cursor.rest().starts_with("# ") {
            let _tag = cursor.word()?;
        }
        if cursor.peek()? != b'{' {
            return cursor.expected("an event, which starts with `{`");
        }
        cursor.syntax = match self.syntax {
            Some(syntax) => syntax,
            None => {
                let mut ahead = cursor.clone();
                ahead.bump();
                *self.syntax.insert(if ahead.peek()? == b'"' {
                    Syntax::Json
                } else {
                    Syntax::Edn
                })
            }
        };
        let mut fields = Fields::on_line(cursor.record_line);
        fields.read(cursor)?;
        Ok(accept(&mut fields)?)
    }
}
