//! The fields of one record, as it spells them. What any but the usual names mean is left to `resolve`.

use std::borrow::Cow;

use super::plain;
use super::scalar::Token;
use super::syntax::{Cursor, Fault};
use crate::value::excerpt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Field {
    Process,
    Type,
    F,
    Key,
    Value,
    Input,
    Output,
    Call,
    Return,
    Time,
}

impl Field {
    pub const NAMES: [&str; 10] = [
        "process", "type", "f", "key", "value", "input", "output", "call", "return", "time",
    ];
}

/// Jepsen numbers its events. Their lines say as much, so the number is not kept.
pub(super) const INDEX: &str = "index";

#[derive(Debug, Default, PartialEq)]
pub(super) struct Fields<'a> {
    pub line: u32,
    tokens: [Option<Token<'a>>; Field::NAMES.len()],
    /// Those with other names.
    pub extras: Vec<(Cow<'a, str>, Token<'a>)>,
}

impl<'a> Fields<'a> {
    pub fn on_line(line: u32) -> Self {
        Self {
            line,
            ..Self::default()
        }
    }

    /// Reads the map that starts at the cursor.
    pub fn read(&mut self, cursor: &mut Cursor<'a>) -> Result<(), Fault> {
        if let Some(length) = plain::read(cursor.rest(), cursor.syntax, self) {
            cursor.skip(length);
            return Ok(());
        }
        *self = Self::on_line(self.line);
        self.read_any(cursor)
    }

    /// Like `read`, without the short cut.
    #[inline(never)]
    pub fn read_any(&mut self, cursor: &mut Cursor<'a>) -> Result<(), Fault> {
        cursor.entries(0, |cursor, key| {
            let value = cursor.token(1)?;
            let name = match key {
                Token::Text(name) => name,
                Token::Other(other) => excerpt(other, 40).into(),
            };
            match exact(&name) {
                Some(field) if field != Field::Time && self.get(field).is_some() => {
                    return cursor.refuse(format!("`{name}` appears twice in one record"));
                }
                Some(field) => self.set(field, value),
                None if name == INDEX => {}
                None => self.extras.push((name, value)),
            }
            Ok(())
        })
    }

    #[inline]
    pub fn set(&mut self, field: Field, token: Token<'a>) {
        self.tokens[field as usize] = Some(token);
    }

    #[inline(always)]
    pub fn set_if_absent(&mut self, field: Field, token: Token<'a>) {
        self.tokens[field as usize].get_or_insert(token);
    }

    pub fn get(&self, field: Field) -> Option<&Token<'a>> {
        self.tokens[field as usize].as_ref()
    }

    #[inline]
    pub fn text(&self, field: Field) -> Option<&str> {
        self.get(field)?
            .as_text()
            .map(|text| text.strip_prefix(':').unwrap_or(text).trim_ascii())
    }

    #[inline]
    pub fn take(&mut self, field: Field) -> Option<crate::Value> {
        self.tokens[field as usize].take().map(Token::into_value)
    }

    /// Makes every field an extra, so that even the usual names can be given other meanings.
    pub fn forget_meanings(&mut self) {
        let named = Field::NAMES.iter().zip(&mut self.tokens);
        let named = named.filter_map(|(&name, token)| Some((name.into(), token.take()?)));
        self.extras.splice(..0, named);
    }
}

#[inline(always)]
pub(super) fn exact(name: &str) -> Option<Field> {
    Some(match name {
        "process" => Field::Process,
        "type" => Field::Type,
        "f" => Field::F,
        "key" => Field::Key,
        "value" => Field::Value,
        "input" => Field::Input,
        "output" => Field::Output,
        "call" => Field::Call,
        "return" => Field::Return,
        "time" => Field::Time,
        _ => return None,
    })
}
