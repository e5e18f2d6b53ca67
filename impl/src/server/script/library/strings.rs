//! The functions on strings whose stock versions can run for long on little memory.

use std::ops::Range;

use mlua::{Function, MultiValue, Result, Table, Value};

use super::arguments::{Call, Natives, fail, type_of};
use super::pattern::{Capture, Matcher};

pub fn add(natives: &Natives) -> Result<()> {
    natives.add(
        "find",
        |call, (text, pattern, start, plain): (_, _, _, bool)| {
            search(call, (text, pattern, start), Some(plain))
        },
    )?;
    natives.add("match", |call, arguments| search(call, arguments, None))?;
    natives.add("first_position", |call, (text, pattern)| {
        let call = call.named("gmatch");
        call.string(1, text).and(call.string(2, pattern)).map(|_| 0)
    })?;
    natives.add("next_match", next_match)?;
    natives.add("substitute", substitute)?;
    natives.add("rep", |call, (text, count)| {
        let (text, count) = (call.string(1, text)?, call.number(2, count)? as usize);
        let text = text.as_bytes();
        call.meter.check_size(text.len().saturating_mul(count))?;
        call.lua
            .create_string(text.repeat(if text.is_empty() { 0 } else { count }))
    })?;
    natives.add("concat", concat)
}

/// One match in a text.
struct Found<'a> {
    call: Call<'a>,
    text: &'a [u8],
    whole: Range<usize>,
    captures: &'a [Capture],
}

impl Found<'_> {
    /// A pattern without captures captures the whole match.
    fn capture(&self, index: usize) -> Result<Value> {
        let range = match self.captures.get(index) {
            Some(Capture::Text(range)) => range,
            Some(Capture::Position(at)) => return Ok(position(at + 1)),
            Some(Capture::Open(_)) => return fail("unfinished capture"),
            None if index == 0 => &self.whole,
            None => return fail("invalid capture index"),
        };
        self.call
            .lua
            .create_string(&self.text[range.clone()])
            .map(Value::String)
    }

    fn values(&self, first: &[Value], least: usize) -> Result<MultiValue> {
        let captures = (0..self.captures.len().max(least)).map(|index| self.capture(index));
        first.iter().cloned().map(Ok).chain(captures).collect()
    }

    fn append(&self, out: &mut Vec<u8>, value: Value) -> Result<()> {
        let kind = type_of(&value);
        if let Value::Nil | Value::Boolean(false) = value {
            return self.call.append(out, &self.text[self.whole.clone()]);
        }
        match self.call.lua.coerce_string(value)? {
            Some(text) => self.call.append(out, &text.as_bytes()),
            None => fail(format!("invalid replacement value (a {kind})")),
        }
    }

    fn expand(&self, out: &mut Vec<u8>, mut template: &[u8]) -> Result<()> {
        while let Some(at) = memchr::memchr(b'%', template) {
            self.call.append(out, &template[..at])?;
            match template.get(at + 1).copied().unwrap_or(0) {
                b'0' => self.append(out, Value::Nil)?,
                digit @ b'1'..=b'9' => {
                    self.append(out, self.capture(usize::from(digit - b'1'))?)?
                }
                other => out.push(other),
            }
            template = template.get(at + 2..).unwrap_or_default();
        }
        self.call.append(out, template)
    }
}

fn position(at: usize) -> Value {
    Value::Number(at as f64)
}

/// `find` if it is said whether the pattern is plain, and otherwise `match`.
fn search(
    call: Call,
    (text, pattern, start): (Value, Value, Value),
    plain: Option<bool>,
) -> Result<MultiValue> {
    let (text, pattern) = (call.string(1, text)?, call.string(2, pattern)?);
    let (text, pattern) = (&*text.as_bytes(), &*pattern.as_bytes());
    let start = match call.integer_or(3, start, 1)? {
        start @ ..0 => text.len().saturating_sub(start.unsigned_abs() as usize),
        start => (start as usize).saturating_sub(1).min(text.len()),
    };
    let nothing = || MultiValue::from_iter([Value::Nil]);
    let mut before_zero = pattern.iter().take_while(|&&byte| byte != 0);
    if plain.is_some_and(|plain| plain || !before_zero.any(|byte| b"^$*+?.([%-".contains(byte))) {
        let found = memchr::memmem::find(&text[start..], pattern).map(|at| start + at);
        let ends = |at| {
            [at + 1, at + pattern.len()]
                .map(position)
                .into_iter()
                .collect()
        };
        return Ok(found.map_or_else(nothing, ends));
    }
    let mut matcher = Matcher::new(text, pattern, call.meter);
    let last = if matcher.take_anchor() {
        start
    } else {
        text.len()
    };
    for start in start..=last {
        if let Some(end) = matcher.match_at(start)? {
            let found = Found {
                call,
                text,
                whole: start..end,
                captures: &matcher.captures,
            };
            return match plain {
                Some(_) => found.values(&[position(start + 1), position(end)], 0),
                None => found.values(&[], 1),
            };
        }
    }
    Ok(nothing())
}

/// One step of `gmatch`: where the next starts, and the captures.
fn next_match(
    call: Call,
    (text, pattern, start): (mlua::String, mlua::String, usize),
) -> Result<MultiValue> {
    let (text, pattern) = (&*text.as_bytes(), &*pattern.as_bytes());
    let mut matcher = Matcher::new(text, pattern, call.meter);
    for start in start..=text.len() {
        if let Some(end) = matcher.match_at(start)? {
            let found = Found {
                call,
                text,
                whole: start..end,
                captures: &matcher.captures,
            };
            return found.values(&[position(end.max(start + 1))], 1);
        }
    }
    Ok(MultiValue::new())
}

/// `gsub`, with a template or else a function that returns whether it succeeded, and its result.
/// If that fails, so does this, by returning nil and the error unchanged.
fn substitute(
    call: Call,
    arguments: (Value, Value, Value, Value, Option<Function>),
) -> Result<(Value, Value)> {
    let (call, (text, pattern, template, most, replace)) = (call.named("gsub"), arguments);
    let (text, pattern) = (call.string(1, text)?, call.string(2, pattern)?);
    let (text, pattern) = (&*text.as_bytes(), &*pattern.as_bytes());
    let is_table = template.is_table();
    let (most, template) = (
        call.integer_or(4, most, i64::MAX)?,
        call.lua.coerce_string(template)?,
    );
    if template.is_none() && replace.is_none() {
        return call.bad(3, "string/function/table expected");
    }
    let mut matcher = Matcher::new(text, pattern, call.meter);
    let anchored = matcher.take_anchor();
    let (mut out, mut at, mut count) = (Vec::new(), 0, 0);
    while count < most {
        let end = matcher.match_at(at)?;
        if let Some(end) = end {
            count += 1;
            let found = Found {
                call,
                text,
                whole: at..end,
                captures: &matcher.captures,
            };
            if let Some(template) = &template {
                found.expand(&mut out, &template.as_bytes())?;
            } else if let Some(replace) = &replace {
                let captures = match is_table {
                    true => MultiValue::from_iter([found.capture(0)?]),
                    false => found.values(&[], 1)?,
                };
                let (succeeded, result): (bool, Value) =
                    call.meter.holding(out.len(), || replace.call(captures))?;
                if !succeeded {
                    return Ok((Value::Nil, result));
                }
                found.append(&mut out, result)?;
            }
        }
        match (end, text.get(at)) {
            (Some(end), _) if end > at => at = end,
            (_, Some(&byte)) => {
                out.push(byte);
                at += 1;
            }
            (_, None) => break,
        }
        if anchored {
            break;
        }
    }
    call.append(&mut out, &text[at..])?;
    Ok((
        Value::String(call.lua.create_string(out)?),
        Value::Number(count as f64),
    ))
}

fn concat(
    call: Call,
    (table, separator, first, last): (Value, Value, Value, Value),
) -> Result<mlua::String> {
    let table: &Table = match &table {
        Value::Table(table) => table,
        other => return call.expected(1, "table", other),
    };
    let separator = (!separator.is_nil())
        .then(|| call.string(2, separator))
        .transpose()?;
    let first = call.integer_or(3, first, 1)?;
    let last = call.integer_or(4, last, table.raw_len() as i64)?;
    let mut out = Vec::new();
    for index in first..=last {
        let item: Value = table.raw_get(index)?;
        let kind = type_of(&item);
        let Some(item) = call.lua.coerce_string(item)? else {
            return fail(format!(
                "invalid value ({kind}) at index {index} in table for 'concat'"
            ));
        };
        call.append(&mut out, &item.as_bytes())?;
        if let Some(separator) = separator.as_ref().filter(|_| index < last) {
            call.append(&mut out, &separator.as_bytes())?;
        }
    }
    call.lua.create_string(out)
}
