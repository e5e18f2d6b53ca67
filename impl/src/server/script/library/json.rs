//! `cjson`, with the settings that Redis gives it. Strings are bytes, and need not be UTF-8.

use mlua::{Result, Table, Value};

use super::arguments::{Call, Natives, fail, type_of};
use crate::server::script::budget::DEPTH;
use crate::server::script::number::general;

pub fn add(natives: &Natives) -> Result<()> {
    natives.add("encode_json", |call, value: Value| {
        let mut out = Vec::new();
        encode(call, &value, 0, &mut out)?;
        call.lua.create_string(out)
    })?;
    natives.add("decode_json", |call, text| {
        let text = call.named("decode").string(1, text)?;
        let mut parser = Parser {
            call,
            text: &text.as_bytes(),
            at: 0,
            token_at: 0,
        };
        let first = parser.token()?;
        let value = parser.value(first, 0)?;
        match parser.token()? {
            Token::End => Ok(value),
            other => parser.unexpected("the end", &other),
        }
    })
}

fn encode(call: Call, value: &Value, depth: usize, out: &mut Vec<u8>) -> Result<()> {
    match value {
        Value::String(text) => encode_string(call, &text.as_bytes(), out),
        Value::Integer(number) => call.append(out, general(*number as f64, 14).as_bytes()),
        Value::Number(number) if number.is_finite() => {
            call.append(out, general(*number, 14).as_bytes())
        }
        Value::Number(_) => fail("Cannot serialise number: must not be NaN or Inf"),
        Value::Boolean(truth) => call.append(out, if *truth { b"true" } else { b"false" }),
        Value::Nil | Value::LightUserData(_) => call.append(out, b"null"),
        Value::Table(_) if depth == DEPTH => fail(format!(
            "Cannot serialise, excessive nesting ({})",
            depth + 1
        )),
        Value::Table(table) => encode_table(call, table, depth + 1, out),
        other => fail(format!(
            "Cannot serialise {}: type not supported",
            type_of(other)
        )),
    }
}

fn encode_string(call: Call, text: &[u8], out: &mut Vec<u8>) -> Result<()> {
    out.push(b'"');
    for piece in text.chunks(4096) {
        call.meter.check_size(out.len())?;
        for &byte in piece {
            match byte {
                b'"' | b'\\' | b'/' => out.extend([b'\\', byte]),
                8..=10 | 12 | 13 => out.extend([b'\\', b"btn fr"[usize::from(byte - 8)]]),
                ..32 | 127 => out.extend(format!("\\u{byte:04x}").bytes()),
                _ => out.push(byte),
            }
        }
    }
    call.append(out, b"\"")
}

/// The greatest key and the number of keys, if all are positive integers.
pub fn as_array(call: Call, table: &Table) -> Result<Option<(i64, i64)>> {
    let (mut greatest, mut count) = (0, 0);
    for pair in table.pairs::<Value, Value>() {
        call.meter.check()?;
        let Value::Integer(index @ 1..) = pair?.0 else {
            return Ok(None);
        };
        (greatest, count) = (index.max(greatest), count + 1);
    }
    Ok(Some((greatest, count)))
}

fn encode_table(call: Call, table: &Table, depth: usize, out: &mut Vec<u8>) -> Result<()> {
    if let Some((length @ 1.., count)) = as_array(call, table)? {
        if length > 10 && length > count * 2 {
            return fail("Cannot serialise table: excessively sparse array");
        }
        for index in 1..=length {
            out.push(if index == 1 { b'[' } else { b',' });
            encode(call, &table.raw_get(index)?, depth, out)?;
        }
        return call.append(out, b"]");
    }
    out.push(b'{');
    for (index, pair) in table.pairs::<Value, Value>().enumerate() {
        let (key, value) = pair?;
        out.extend((index > 0).then_some(b','));
        let quote = match key {
            Value::String(_) => None,
            Value::Integer(_) | Value::Number(_) => Some(b'"'),
            _ => {
                let kind = type_of(&key);
                return fail(format!(
                    "Cannot serialise {kind}: table key must be a number or string"
                ));
            }
        };
        out.extend(quote);
        encode(call, &key, depth, out)?;
        out.extend(quote.into_iter().chain(*b":"));
        encode(call, &value, depth, out)?;
    }
    call.append(out, b"}")
}

enum Token {
    Mark(u8),
    Value(Value),
    End,
    Invalid(&'static str),
}

struct Parser<'a> {
    call: Call<'a>,
    text: &'a [u8],
    at: usize,
    token_at: usize,
}

impl Parser<'_> {
    fn unexpected<T>(&self, expected: &str, token: &Token) -> Result<T> {
        let found = match token {
            Token::Mark(b'{') => "T_OBJ_BEGIN",
            Token::Mark(b'}') => "T_OBJ_END",
            Token::Mark(b'[') => "T_ARR_BEGIN",
            Token::Mark(b']') => "T_ARR_END",
            Token::Mark(b':') => "T_COLON",
            Token::Mark(_) => "T_COMMA",
            Token::Value(Value::String(_)) => "T_STRING",
            Token::Value(Value::Number(_)) => "T_NUMBER",
            Token::Value(Value::Boolean(_)) => "T_BOOLEAN",
            Token::Value(_) => "T_NULL",
            Token::End => "T_END",
            Token::Invalid(cause) => cause,
        };
        fail(format!(
            "Expected {expected} but found {found} at character {}",
            self.token_at + 1
        ))
    }

    fn token(&mut self) -> Result<Token> {
        self.call.meter.check()?;
        let rest = self.text[self.at..].trim_ascii_start();
        self.token_at = self.text.len() - rest.len();
        let (token, length) = match rest {
            [] => (Token::End, 0),
            [mark @ (b'{' | b'}' | b'[' | b']' | b':' | b','), ..] => (Token::Mark(*mark), 1),
            [b'"', ..] => return self.string(),
            [b'0'..=b'9' | b'-' | b'+', ..] => {
                let length = rest
                    .iter()
                    .take_while(|byte| b"0123456789+-.eE".contains(byte))
                    .count();
                match str::from_utf8(&rest[..length]).map(str::parse) {
                    Ok(Ok(number)) => (Token::Value(Value::Number(number)), length),
                    _ => (Token::Invalid("invalid number"), 0),
                }
            }
            _ if rest.starts_with(b"true") => (Token::Value(Value::Boolean(true)), 4),
            _ if rest.starts_with(b"false") => (Token::Value(Value::Boolean(false)), 5),
            _ if rest.starts_with(b"null") => (Token::Value(Value::NULL), 4),
            _ => (Token::Invalid("invalid token"), 0),
        };
        self.at = self.token_at + length;
        Ok(token)
    }

    fn string(&mut self) -> Result<Token> {
        let (mut out, mut at) = (Vec::new(), self.token_at + 1);
        let cause = loop {
            let rest = &self.text[at..];
            let plain = memchr::memchr3(b'"', b'\\', 0, rest).unwrap_or(rest.len());
            self.call.append(&mut out, &rest[..plain])?;
            at += plain;
            let (character, length) = match self.text[at..] {
                [b'"', ..] => {
                    self.at = at + 1;
                    return Ok(Token::Value(Value::String(
                        self.call.lua.create_string(out)?,
                    )));
                }
                [b'\\', b'u', ..] => match unicode_escape(&self.text[at..]) {
                    Some(escape) => escape,
                    None => break "invalid unicode escape code",
                },
                [b'\\', same @ (b'"' | b'\\' | b'/'), ..] => (same.into(), 2),
                [b'\\', b'b', ..] => ('\x08', 2),
                [b'\\', b't', ..] => ('\t', 2),
                [b'\\', b'n', ..] => ('\n', 2),
                [b'\\', b'f', ..] => ('\x0c', 2),
                [b'\\', b'r', ..] => ('\r', 2),
                [b'\\', ..] => break "invalid escape code",
                _ => break "unexpected end of string",
            };
            out.extend(character.encode_utf8(&mut [0; 4]).bytes());
            at += length;
        };
        self.token_at = at;
        Ok(Token::Invalid(cause))
    }

    fn value(&mut self, token: Token, depth: usize) -> Result<Value> {
        let (close, expected) = match token {
            Token::Value(value) => return Ok(value),
            Token::Mark(b'[') => (b']', "comma or array end"),
            Token::Mark(b'{') => (b'}', "comma or object end"),
            other => return self.unexpected("value", &other),
        };
        if depth == DEPTH {
            let (depth, at) = (depth + 1, self.at);
            return fail(format!(
                "Found too many nested data structures ({depth}) at character {at}"
            ));
        }
        let (table, mut token) = (self.call.lua.create_table()?, self.token()?);
        if matches!(token, Token::Mark(mark) if mark == close) {
            return Ok(Value::Table(table));
        }
        for index in 1.. {
            let (key, first) = match (close, token) {
                (b']', token) => (Value::Integer(index), token),
                (_, Token::Value(key @ Value::String(_))) => match self.token()? {
                    Token::Mark(b':') => (key, self.token()?),
                    other => return self.unexpected("colon", &other),
                },
                (_, other) => return self.unexpected("object key string", &other),
            };
            table.raw_set(key, self.value(first, depth + 1)?)?;
            token = match self.token()? {
                Token::Mark(b',') => self.token()?,
                Token::Mark(mark) if mark == close => break,
                other => return self.unexpected(expected, &other),
            };
        }
        Ok(Value::Table(table))
    }
}

/// The character of one `\uXXXX` or a pair of them, and the bytes that it takes.
fn unicode_escape(text: &[u8]) -> Option<(char, usize)> {
    let units = text.chunks_exact(6).take(2).map_while(|escape| {
        let mut digits = escape.strip_prefix(b"\\u")?.iter();
        digits.try_fold(0, |unit, &digit| {
            Some(unit << 4 | char::from(digit).to_digit(16)? as u16)
        })
    });
    let character = char::decode_utf16(units).next()?.ok()?;
    Some((character, character.len_utf16() * 6))
}
