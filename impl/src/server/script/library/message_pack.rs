//! `cmsgpack`.

use mlua::{Result, Table, Value};

use super::arguments::{Call, Natives, fail, unpacked};
use super::json::as_array;
use crate::server::script::budget::DEPTH;

/// As in Redis, deeper tables are packed as nil.
const PACKED_DEPTH: usize = 16;

pub fn add(natives: &Natives) -> Result<()> {
    natives.add("pack_message", |call, values: Table| {
        let mut out = Vec::new();
        for (_, value) in unpacked(&values)? {
            pack(call, &value, 0, &mut out)?;
        }
        match out.is_empty() {
            true => call.named("pack").bad(0, "MessagePack pack needs input."),
            false => call.lua.create_string(out),
        }
    })?;
    natives.add("unpack_message", |call, text| {
        let text = call.named("unpack").string(1, text)?;
        let (mut rest, values, mut count) = (&*text.as_bytes(), call.lua.create_table()?, 0);
        while !rest.is_empty() {
            count += 1;
            values.raw_set(count, unpack(call, &mut rest, 0)?)?;
        }
        values.raw_set("n", count).map(|()| values)
    })
}

/// Writes a number in the first of 1, 2, 4 or 8 bytes that holds it. `marker` is that for one byte.
fn sized(out: &mut Vec<u8>, marker: u8, least: u8, number: i64) {
    let bits = if number < 0 {
        65 - number.leading_ones()
    } else {
        64 - number.leading_zeros()
    };
    let step = (least..3).find(|step| bits <= 8 << step).unwrap_or(3);
    out.push(marker + step);
    out.extend(&number.to_be_bytes()[8 - (1 << step)..]);
}

fn pack(call: Call, value: &Value, depth: usize, out: &mut Vec<u8>) -> Result<()> {
    call.meter.check_size(out.len())?;
    match *value {
        Value::Boolean(truth) => out.push(0xc2 + u8::from(truth)),
        Value::Integer(small @ -32..128) => out.push(small as u8),
        Value::Integer(number) => sized(out, if number < 0 { 0xd0 } else { 0xcc }, 0, number),
        Value::Number(n) if f64::from(n as f32) == n => {
            out.extend([0xca].into_iter().chain((n as f32).to_be_bytes()))
        }
        Value::Number(n) => out.extend([0xcb].into_iter().chain(n.to_be_bytes())),
        Value::String(ref text) => {
            match text.as_bytes().len() {
                short @ ..32 => out.push(0xa0 | short as u8),
                length => sized(out, 0xd9, 0, length as i64),
            }
            call.append(out, &text.as_bytes())?;
        }
        Value::Table(ref table) if depth < PACKED_DEPTH => {
            let length = as_array(call, table)?.filter(|(greatest, count)| greatest == count);
            let count = table.pairs::<Value, Value>().count() as i64;
            match (length.is_some(), count) {
                (is_array, ..16) => out.push(if is_array { 0x90 } else { 0x80 } | count as u8),
                (is_array, _) => sized(out, if is_array { 0xdb } else { 0xdd }, 1, count),
            }
            if length.is_some() {
                return table
                    .sequence_values()
                    .try_for_each(|item| pack(call, &item?, depth + 1, out));
            }
            for pair in table.pairs() {
                let (key, value) = pair?;
                pack(call, &key, depth + 1, out)?;
                pack(call, &value, depth + 1, out)?;
            }
        }
        _ => out.push(0xc0),
    }
    Ok(())
}

fn take<'a>(rest: &mut &'a [u8], length: u64) -> Result<&'a [u8]> {
    rest.split_off(..length as usize)
        .map_or_else(|| fail("Missing bytes in input."), Ok)
}

/// A number of `1 << step` bytes.
fn unsigned(rest: &mut &[u8], step: u8) -> Result<u64> {
    Ok(take(rest, 1 << step)?
        .iter()
        .fold(0, |sum, &byte| sum << 8 | u64::from(byte)))
}

fn unpack(call: Call, rest: &mut &[u8], depth: usize) -> Result<Value> {
    call.meter.check()?;
    let string = |rest: &mut &[u8], length| {
        call.lua
            .create_string(take(rest, length)?)
            .map(Value::String)
    };
    let marker = take(rest, 1)?[0];
    let (count, is_map) = match marker {
        ..0x80 | 0xe0.. => return Ok(Value::Number((marker as i8).into())),
        0xc0 => return Ok(Value::Nil),
        0xc2 | 0xc3 => return Ok(Value::Boolean(marker == 0xc3)),
        0xca => {
            return Ok(Value::Number(
                f32::from_bits(unsigned(rest, 2)? as u32).into(),
            ));
        }
        0xcb => return Ok(Value::Number(f64::from_bits(unsigned(rest, 3)?))),
        0xcc..=0xcf => return Ok(Value::Number(unsigned(rest, marker - 0xcc)? as f64)),
        0xd0..=0xd3 => {
            let unused = 64 - (8 << (marker - 0xd0));
            let number = (unsigned(rest, marker - 0xd0)? << unused) as i64 >> unused;
            return Ok(Value::Number(number as f64));
        }
        0xa0..=0xbf => return string(rest, u64::from(marker & 0x1f)),
        0xd9..=0xdb => {
            return unsigned(rest, marker - 0xd9).and_then(|length| string(rest, length));
        }
        0x80..=0x9f => (u64::from(marker & 0xf), marker < 0x90),
        0xdc..=0xdf => (unsigned(rest, 1 + (marker & 1))?, marker >= 0xde),
        _ => return fail("Bad data format in input."),
    };
    if depth == DEPTH {
        return fail("Input is nested too deeply.");
    }
    let table = call.lua.create_table()?;
    for index in 1..=count {
        let key = match is_map {
            true => unpack(call, rest, depth + 1)?,
            false => Value::Number(index as f64),
        };
        if key.is_nil() || key.as_number().is_some_and(f64::is_nan) {
            return fail("table index is nil or NaN");
        }
        table.raw_set(key, unpack(call, rest, depth + 1)?)?;
    }
    Ok(Value::Table(table))
}
