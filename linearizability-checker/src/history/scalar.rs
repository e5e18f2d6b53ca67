//! The values that have no parts: numbers, words and strings.

use std::borrow::Cow;

use super::syntax::Syntax;
use crate::Value;
use crate::value::excerpt;

/// A value whose text, if it is text, has not been copied out of the input.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Text(Cow<'a, str>),
    Other(Value),
}

impl Token<'_> {
    #[inline]
    pub fn into_value(self) -> Value {
        match self {
            Self::Text(text) => Value::Text(text.into()),
            Self::Other(value) => value,
        }
    }

    pub fn as_text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            Self::Other(_) => None,
        }
    }

    pub fn is_nil(&self) -> bool {
        matches!(self, Self::Other(Value::Nil))
    }
}

impl From<&Value> for Token<'_> {
    fn from(value: &Value) -> Self {
        match value {
            Value::Text(text) => Self::Text(text.to_string().into()),
            other => Self::Other(other.clone()),
        }
    }
}

#[inline]
pub(super) fn interpret(word: &str, syntax: Syntax) -> Result<Token<'_>, String> {
    let value = match (word.as_bytes(), syntax) {
        ([b':', _, ..], Syntax::Edn) => return Ok(Token::Text(word[1..].into())),
        ([b'0'..=b'9', ..] | [b'-' | b'+', b'0'..=b'9', ..], _) => match word.parse() {
            Ok(int) => Value::Int(int),
            Err(_) => number(word, syntax)
                .ok_or_else(|| format!("`{}` is not a number", excerpt(word, 30)))?,
        },
        (b"nil", Syntax::Edn) | (b"null", _) => Value::Nil,
        (b"true", _) => Value::Bool(true),
        (b"false", _) => Value::Bool(false),
        (_, Syntax::Edn) => return Ok(Token::Text(word.into())),
        (_, Syntax::Json) => return Err(format!("`{}` is not a JSON value", excerpt(word, 30))),
    };
    Ok(Token::Other(value))
}

/// A number that is not a plain 64-bit integer, spelt one way whatever way it was written.
#[cold]
fn number(word: &str, syntax: Syntax) -> Option<Value> {
    let word = word.strip_prefix('+').unwrap_or(word);
    if syntax == Syntax::Edn {
        // Ratios, and the addresses in Clojure's printed objects.
        let is_ratio = word
            .split_once('/')
            .is_some_and(|(top, bottom)| is_decimal(top) && is_decimal(bottom));
        if is_ratio || word.starts_with("0x") {
            return Some(word.into());
        }
    }
    let word = word
        .strip_suffix(['N', 'M'])
        .filter(|_| syntax == Syntax::Edn)
        .unwrap_or(word);
    let plain = if word.contains(['e', 'E']) {
        Cow::from(
            word.parse::<f64>()
                .ok()
                .filter(|float| float.is_finite())?
                .to_string(),
        )
    } else if word.contains('.') {
        word.trim_end_matches('0').trim_end_matches('.').into()
    } else {
        word.into()
    };
    is_decimal(&plain).then(|| {
        plain
            .parse()
            .map_or_else(|_| Value::Number(plain.into()), Value::Int)
    })
}

pub(super) fn is_decimal(word: &str) -> bool {
    let mut parts = word.strip_prefix('-').unwrap_or(word).splitn(2, '.');
    parts.all(|digits| !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()))
}

pub(super) fn unescape(raw: &str) -> Result<String, String> {
    let mut units: Vec<u16> = Vec::with_capacity(raw.len());
    let mut chars = raw.chars();
    while let Some(c) = chars.next() {
        if c != '\\' {
            units.extend_from_slice(c.encode_utf16(&mut [0; 2]));
            continue;
        }
        units.push(match chars.next() {
            Some('n') => 0x0A,
            Some('t') => 0x09,
            Some('r') => 0x0D,
            Some('b') => 0x08,
            Some('f') => 0x0C,
            Some(same @ ('"' | '\\' | '/')) => same as u16,
            Some('u') => {
                let digit = |unit: u16, _| Some(unit << 4 | chars.next()?.to_digit(16)? as u16);
                (0..4)
                    .try_fold(0, digit)
                    .ok_or("`\\u` needs four hexadecimal digits")?
            }
            other => {
                return Err(format!(
                    "unknown escape `\\{}` in a string",
                    other.unwrap_or(' ').escape_debug()
                ));
            }
        });
    }
    String::from_utf16(&units).map_err(|_| "a string has half of a surrogate pair".into())
}
