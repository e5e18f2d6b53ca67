//! Turns a stream of bytes into text, a piece at a time. Encodings and line endings stop here.

use std::io::Read;

use super::ParseError;
use super::syntax::{Cursor, Fault};

/// The most text that one record or log line may take.
const MAX_RECORD_BYTES: usize = 16 << 20;
const PIECE_BYTES: usize = 64 << 10;

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    Utf16(fn([u8; 2]) -> u16),
}

pub(super) struct Source<R> {
    input: R,
    encoding: Option<Encoding>,
    undecoded: Vec<u8>,
    text: String,
    consumed: usize,
    line: u32,
    after_carriage_return: bool,
    ended: bool,
    /// Why there is no more text, until it is reported.
    trouble: Option<Trouble>,
}

enum Trouble {
    Reading(std::io::Error),
    Decoding(&'static str),
}

impl<R: Read> Source<R> {
    pub fn new(input: R) -> Self {
        let (undecoded, text) = Default::default();
        Self {
            input,
            encoding: None,
            undecoded,
            text,
            consumed: 0,
            line: 1,
            after_carriage_return: false,
            ended: false,
            trouble: None,
        }
    }

    /// Runs `parse` on the unread text, again with more text for as long as it runs out.
    pub fn next<T>(
        &mut self,
        mut parse: impl FnMut(&mut Cursor) -> Result<T, Fault>,
    ) -> Result<T, ParseError> {
        loop {
            let mut cursor = Cursor::new(&self.text[self.consumed..], self.line, self.ended);
            match parse(&mut cursor) {
                Ok(parsed) => {
                    self.consumed += cursor.offset();
                    self.line = cursor.line;
                    return Ok(parsed);
                }
                Err(Fault::Refused(error)) => return Err(*error),
                Err(Fault::OutOfText) if self.ended => {
                    return Err(ParseError::at(
                        cursor.record_line,
                        "the file ends inside this record; is it truncated?",
                    ));
                }
                Err(Fault::OutOfText) if self.text.len() - self.consumed >= MAX_RECORD_BYTES => {
                    let limit = MAX_RECORD_BYTES >> 20;
                    return Err(ParseError::at(
                        cursor.record_line,
                        format!("a record is longer than the limit of {limit} MiB"),
                    ));
                }
                Err(Fault::OutOfText) => {
                    self.refill();
                    self.report_trouble()?;
                }
            }
        }
    }

    pub fn line(&self) -> u32 {
        self.line
    }

    pub fn has_ended(&self) -> bool {
        self.ended
    }

    /// Moves some whole lines into `piece`, without counting them. False at the last line, at a very
    /// long one, or at a fault, which `give_back` reports.
    pub fn take_lines(&mut self, piece: &mut String) -> bool {
        if !self.text[self.consumed..].contains('\n') && !self.ended {
            self.refill();
        }
        let last = self.text[self.consumed..].rfind('\n');
        let Some(last) = last.filter(|_| self.trouble.is_none()) else {
            return false;
        };
        let end = self.consumed + last + 1;
        piece.clear();
        piece.push_str(&self.text[end..]);
        std::mem::swap(piece, &mut self.text);
        piece.truncate(end);
        piece.drain(..std::mem::take(&mut self.consumed));
        true
    }

    /// Puts back the end of what `take_lines` has given, which starts on `line`.
    pub fn give_back(&mut self, unread: &str, line: u32) -> Result<(), ParseError> {
        self.text
            .replace_range(..std::mem::take(&mut self.consumed), unread);
        self.line = line;
        self.report_trouble()
    }

    fn report_trouble(&mut self) -> Result<(), ParseError> {
        match self.trouble.take() {
            None => Ok(()),
            Some(Trouble::Reading(error)) => {
                Err(ParseError::general(format!("cannot read it: {error}")))
            }
            Some(Trouble::Decoding(cause)) => {
                let lines = u32::try_from(self.text.matches('\n').count()).unwrap_or(u32::MAX);
                Err(ParseError::at(self.line.saturating_add(lines), cause))
            }
        }
    }

    fn refill(&mut self) {
        self.text.drain(..std::mem::take(&mut self.consumed));
        // Doubling keeps the repeated parsing of a long record linear.
        let wanted = self
            .text
            .len()
            .min(MAX_RECORD_BYTES - self.text.len())
            .max(PIECE_BYTES);
        let read = (&mut self.input)
            .take(wanted as u64)
            .read_to_end(&mut self.undecoded);
        match read {
            Ok(length) => self.ended = length < wanted,
            Err(error) => return self.trouble = Some(Trouble::Reading(error)),
        }

        let start = self.text.len();
        let encoding = *self
            .encoding
            .get_or_insert_with(|| detect_encoding(&mut self.undecoded));
        let valid = match encoding {
            Encoding::Utf8 => self.decode_utf8(),
            Encoding::Utf16(unit) => self.decode_utf16(unit),
        };
        self.unify_line_endings(start);
        let cause = match valid {
            true if !self.ended || self.undecoded.is_empty() => return,
            true => "the file ends inside a character; is it truncated?",
            false => {
                "not UTF-8 or UTF-16 text; if the file is compressed or in another encoding, convert it first"
            }
        };
        self.trouble = Some(Trouble::Decoding(cause));
    }

    fn decode_utf8(&mut self) -> bool {
        let (text, valid) = match str::from_utf8(&self.undecoded) {
            Ok(text) => (text, true),
            Err(error) => {
                let text =
                    str::from_utf8(&self.undecoded[..error.valid_up_to()]).unwrap_or_default();
                (text, error.error_len().is_none())
            }
        };
        self.text.push_str(text);
        self.undecoded.drain(..text.len());
        valid
    }

    fn decode_utf16(&mut self, unit: fn([u8; 2]) -> u16) -> bool {
        let mut pairs = self.undecoded.as_chunks::<2>().0;
        if let [complete @ .., last] = pairs
            && (0xD800..0xDC00).contains(&unit(*last))
        {
            pairs = complete;
        }
        for decoded in char::decode_utf16(pairs.iter().map(|&pair| unit(pair))) {
            let Ok(c) = decoded else { return false };
            self.text.push(c);
        }
        self.undecoded.drain(..2 * pairs.len());
        true
    }

    fn unify_line_endings(&mut self, start: usize) {
        let ends_in_carriage_return = self.text[start..].ends_with('\r');
        if self.after_carriage_return && self.text[start..].starts_with('\n') {
            self.text.remove(start);
        }
        if self.text[start..].contains('\r') {
            let piece = self.text.split_off(start);
            self.text
                .push_str(&piece.replace("\r\n", "\n").replace('\r', "\n"));
        }
        self.after_carriage_return = ends_in_carriage_return;
    }
}

/// Goes by the byte-order mark, which it removes, or else by the zero half of a first ASCII character.
fn detect_encoding(bytes: &mut Vec<u8>) -> Encoding {
    let (encoding, mark) = match bytes[..] {
        [0xEF, 0xBB, 0xBF, ..] => (Encoding::Utf8, 3),
        [0xFF, 0xFE, ..] => (Encoding::Utf16(u16::from_le_bytes), 2),
        [0xFE, 0xFF, ..] => (Encoding::Utf16(u16::from_be_bytes), 2),
        [1..=0x7F, 0, ..] => (Encoding::Utf16(u16::from_le_bytes), 0),
        [0, 1..=0x7F, ..] => (Encoding::Utf16(u16::from_be_bytes), 0),
        _ => (Encoding::Utf8, 0),
    };
    bytes.drain(..mark);
    encoding
}
