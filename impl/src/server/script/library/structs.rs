//! `struct`: values in C's binary layouts, as on a little-endian machine of 64 bits.

use mlua::{Result, Table, Value};

use super::arguments::{Call, Natives, fail};

pub fn add(natives: &Natives) -> Result<()> {
    natives.add("pack_struct", |call, values| {
        pack(call.named("pack"), &values)
    })?;
    natives.add("unpack_struct", |call, arguments| {
        unpack(call.named("unpack"), arguments)
    })?;
    natives.add("struct_size", |call, layout| {
        let call = call.named("size");
        let layout = call.string(1, layout)?;
        let (layout, mut size) = (layout.as_bytes(), 0);
        let mut layout = Layout::new(call, &layout);
        while let Some(field) = layout.next(size)? {
            if field.size == 0 {
                return call.bad(1, "a field has no fixed size");
            }
            size += field.padding + field.size;
        }
        Ok(size)
    })
}

struct Field {
    kind: u8,
    /// Zero if the value decides.
    size: usize,
    padding: usize,
}

struct Layout<'a> {
    call: Call<'a>,
    rest: &'a [u8],
    big_endian: bool,
    alignment: usize,
}

impl<'a> Layout<'a> {
    fn new(call: Call<'a>, rest: &'a [u8]) -> Self {
        Self {
            call,
            rest,
            big_endian: false,
            alignment: 1,
        }
    }

    fn count_or(&mut self, default: usize) -> Result<usize> {
        let length = self
            .rest
            .iter()
            .take_while(|byte| byte.is_ascii_digit())
            .count();
        let digits = self.rest.split_off(..length).unwrap_or_default();
        match String::from_utf8_lossy(digits).parse::<i32>() {
            Ok(count) => Ok(count as usize),
            Err(_) if length == 0 => Ok(default),
            Err(_) => fail("integral size overflow"),
        }
    }

    fn next(&mut self, offset: usize) -> Result<Option<Field>> {
        while let Some(&kind) = self.rest.split_off_first() {
            self.call.meter.check()?;
            let size = match kind {
                b'b' | b'B' | b'x' => 1,
                b'h' | b'H' => 2,
                b'f' => 4,
                b'l' | b'L' | b'T' | b'd' => 8,
                b's' => 0,
                b'c' => self.count_or(1)?,
                b'i' | b'I' => match self.count_or(4)? {
                    size @ 1..=8 => size,
                    size => return fail(format!("integral size {size} is not from 1 to 8")),
                },
                _ => {
                    match kind {
                        b'<' | b'>' => self.big_endian = kind == b'>',
                        b'!' => self.alignment = self.count_or(8)?.max(1),
                        b' ' => {}
                        _ => {
                            return self.call.bad(
                                1,
                                format!("invalid format option '{}'", kind.escape_ascii()),
                            );
                        }
                    }
                    continue;
                }
            };
            let unit = if kind == b'c' {
                1
            } else {
                size.clamp(1, self.alignment)
            };
            let padding = offset.wrapping_neg() & (unit - 1);
            return Ok(Some(Field {
                kind,
                size,
                padding,
            }));
        }
        Ok(None)
    }
}

fn pack(call: Call, values: &Table) -> Result<mlua::String> {
    let layout = call.string(1, values.raw_get(1)?)?;
    let layout = layout.as_bytes();
    let (mut layout, mut out, mut position) = (Layout::new(call, &layout), Vec::new(), 1);
    while let Some(Field {
        kind,
        size,
        padding,
    }) = layout.next(out.len())?
    {
        out.resize(out.len() + padding + usize::from(kind == b'x'), 0);
        if kind == b'x' {
            continue;
        }
        position += 1;
        let value = values.raw_get(position)?;
        if let b'c' | b's' = kind {
            let text = call.string(position, value)?;
            let text = text.as_bytes();
            match text.get(..if size == 0 { text.len() } else { size }) {
                Some(text) => call.append(&mut out, text)?,
                None => return call.bad(position, "string too short"),
            }
            out.extend((kind == b's').then_some(0));
            continue;
        }
        let bits = match (kind, call.number(position, value)?) {
            (b'f', number) => (number as f32).to_bits().into(),
            (b'd', number) => number.to_bits(),
            (_, number) => number as i128 as u64,
        };
        match layout.big_endian {
            true => call.append(&mut out, &bits.to_be_bytes()[8 - size..])?,
            false => call.append(&mut out, &bits.to_le_bytes()[..size])?,
        }
    }
    call.lua.create_string(out)
}

/// The values, and then the position after them.
fn unpack(call: Call, (layout, data, start): (Value, Value, Value)) -> Result<Table> {
    let (layout, data) = (call.string(1, layout)?, call.string(2, data)?);
    let (layout, data) = (layout.as_bytes(), data.as_bytes());
    let mut at = match call.integer_or(3, start, 1)? {
        ..1 => return call.bad(3, "offset must be 1 or greater"),
        start => start as usize - 1,
    };
    let (mut layout, values, mut count) = (Layout::new(call, &layout), call.lua.create_table()?, 0);
    while let Some(Field {
        kind,
        mut size,
        padding,
    }) = layout.next(at)?
    {
        let rest = data.get(at + padding..).unwrap_or_default();
        if kind == b's' {
            size = 1 + memchr::memchr(0, rest)
                .map_or_else(|| fail("unfinished string in data"), Ok)?;
        } else if size == 0 {
            let Some(previous) = call.lua.coerce_number(values.raw_get(count)?)? else {
                return fail("format 'c0' needs a previous size");
            };
            (size, count) = (previous as usize, count - 1);
        }
        let Some(bytes) = rest.get(..size) else {
            return call.bad(2, "data string too short");
        };
        at += padding + size;
        let add = |bits, &byte| bits << 8 | u64::from(byte);
        let bits = || match layout.big_endian {
            true => bytes.iter().fold(0, add),
            false => bytes.iter().rev().fold(0, add),
        };
        let value = match kind {
            b'x' => continue,
            b'c' => Value::String(call.lua.create_string(bytes)?),
            b's' => Value::String(call.lua.create_string(&bytes[..size - 1])?),
            b'f' => Value::Number(f32::from_bits(bits() as u32).into()),
            b'd' => Value::Number(f64::from_bits(bits())),
            b'A'..=b'Z' => Value::Number(bits() as f64),
            _ => Value::Number(((bits() << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64),
        };
        count += 1;
        values.raw_set(count, value)?;
    }
    values.raw_set(count + 1, at + 1)?;
    values.raw_set("n", count + 1).map(|()| values)
}
