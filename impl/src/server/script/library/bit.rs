//! `bit`: operations on 32-bit integers.

use mlua::{Result, Table, Value};

use super::arguments::{Call, Natives, unpacked};

type Binary = fn(i32, i32) -> i32;

fn bits(call: Call, position: usize, value: Value) -> Result<i32> {
    Ok(call.number(position, value)?.round_ties_even() as i64 as i32)
}

pub fn add(natives: &Natives) -> Result<()> {
    natives.add("tobit", |call, x| bits(call, 1, x))?;
    natives.add("bnot", |call, x| Ok(!bits(call, 1, x)?))?;
    natives.add("bswap", |call, x| Ok(bits(call, 1, x)?.swap_bytes()))?;
    let shifts: [(_, Binary); 5] = [
        ("lshift", |x, n| x << n),
        ("rshift", |x, n| (x as u32 >> n) as i32),
        ("arshift", |x, n| x >> n),
        ("rol", |x, n| x.rotate_left(n as u32)),
        ("ror", |x, n| x.rotate_right(n as u32)),
    ];
    for (name, shift) in shifts {
        natives.add(name, move |call, (x, n)| {
            Ok(shift(bits(call, 1, x)?, bits(call, 2, n)? & 31))
        })?;
    }
    let folds: [(_, Binary); 3] = [
        ("band", |a, b| a & b),
        ("bor", |a, b| a | b),
        ("bxor", |a, b| a ^ b),
    ];
    for (name, fold) in folds {
        natives.add(name, move |call, all: Table| {
            let mut result = bits(call, 1, all.raw_get(1)?)?;
            for (position, x) in unpacked(&all)?.skip(1) {
                call.meter.check()?;
                result = fold(result, bits(call, position, x)?);
            }
            Ok(result)
        })?;
    }
    natives.add("tohex", |call, (x, digits)| {
        let (x, digits) = (bits(call, 1, x)?, call.integer_or(2, digits, 8)?);
        let text = if digits < 0 {
            format!("{x:08X}")
        } else {
            format!("{x:08x}")
        };
        Ok(text[8 - digits.unsigned_abs().min(8) as usize..].to_owned())
    })
}
