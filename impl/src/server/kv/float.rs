//! `INCRBYFLOAT`'s arithmetic: that of the 80-bit `long double` which Redis uses on x86-64.
//!
//! It is done in integers, so that every machine gets the same digits.

use num_bigint::{BigInt, BigUint, Sign};

use super::Refusal;
use super::budget::Budget;

/// A number's text is shorter than this.
pub(super) const MAX_TEXT: usize = 5 << 10;
const PRECISION: i64 = 64;
/// The smallest number is two to this power.
const MIN_EXPONENT: i64 = -16445;
/// Every finite number is less than two to this power.
const MAX_MAGNITUDE: i64 = 16384;
const DECIMALS: usize = 17;
/// Further powers of ten or two are out of range, whatever digits come before them.
const MAX_POWER_OF_TEN: i64 = 5000 + MAX_TEXT as i64;
const MAX_POWER_OF_TWO: i64 = 4 * MAX_POWER_OF_TEN;
/// What each digit and each power counts as, in bytes copied.
const COST: usize = 256;

/// The mantissa times two to the exponent.
struct Float {
    mantissa: BigInt,
    exponent: i64,
}

/// The sum of two numbers, with at most 17 decimals and no exponent.
pub(super) fn add(left: &[u8], right: &[u8], budget: &mut Budget) -> Result<String, Refusal> {
    let (Some(left), Some(right)) = (parse(left, budget)?, parse(right, budget)?) else {
        return Err(Refusal::NotFinite);
    };
    let exponent = left.exponent.min(right.exponent);
    let aligned = |number: Float| number.mantissa << (number.exponent - exponent);
    let (sign, sum) = (aligned(left) + aligned(right)).into_parts();
    let sum = nearest(sign, sum, 1_u8.into(), exponent).ok_or(Refusal::NotFinite)?;
    Ok(print(sum))
}

/// Reads what C's `strtold` does, but for leading space and NaN. `None` is an infinity.
fn parse(text: &[u8], budget: &mut Budget) -> Result<Option<Float>, Refusal> {
    let text = str::from_utf8(text)
        .ok()
        .filter(|text| text.len() < MAX_TEXT);
    let text = text.ok_or(Refusal::NotAFloat)?.to_ascii_lowercase();
    let (sign, text) = split_sign(&text);
    if text == "inf" || text == "infinity" {
        return Ok(None);
    }
    let (radix, marker, text) = match text.strip_prefix("0x") {
        Some(rest) => (16, 'p', rest),
        None => (10, 'e', text),
    };
    let (number, power) = text.split_once(marker).unwrap_or((text, "0"));
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let (power_sign, power) = split_sign(power);
    let digits = [whole, fraction].concat();
    let are_digits =
        |text: &str, radix| !text.is_empty() && text.chars().all(|c| c.is_digit(radix));
    if !are_digits(&digits, radix) || !are_digits(power, 10) {
        return Err(Refusal::NotAFloat);
    }
    budget.copy(digits.len() * COST)?;
    let mantissa = BigUint::parse_bytes(digits.as_bytes(), radix).ok_or(Refusal::NotAFloat)?;
    if mantissa.bits() == 0 {
        return Ok(nearest(sign, mantissa, 1_u8.into(), 0));
    }
    let power = i64::from(power.parse::<u32>().unwrap_or(u32::MAX));
    let power = if power_sign == Sign::Minus {
        -power
    } else {
        power
    };
    let (tens, twos) = match radix {
        16 => (0, power - 4 * fraction.len() as i64),
        _ => (power - fraction.len() as i64, 0),
    };
    if tens.abs() > MAX_POWER_OF_TEN || twos.abs() > MAX_POWER_OF_TWO {
        return Err(Refusal::NotAFloat);
    }
    budget.copy((tens.abs() + twos.abs()) as usize * COST)?;
    let scale = |power: i64| BigUint::from(10_u8).pow(power.max(0) as u32);
    let number = nearest(sign, mantissa * scale(tens), scale(-tens), twos);
    let in_range = number.filter(|number| number.mantissa.sign() != Sign::NoSign);
    in_range.map(Some).ok_or(Refusal::NotAFloat)
}

fn split_sign(text: &str) -> (Sign, &str) {
    match text.strip_prefix('-') {
        Some(rest) => (Sign::Minus, rest),
        None => (Sign::Plus, text.strip_prefix('+').unwrap_or(text)),
    }
}

/// The number nearest to `over / under` times two to the `power`, unless that is too large.
fn nearest(sign: Sign, over: BigUint, under: BigUint, power: i64) -> Option<Float> {
    // The quotient has this many bits before its point, or one more.
    let bits = over.bits() as i64 - under.bits() as i64;
    let has_more = &over << (-bits).max(0) >= &under << bits.max(0);
    let exponent = (power + bits + i64::from(has_more) - PRECISION).max(MIN_EXPONENT);
    let mantissa = rounded(over, under, power - exponent);
    let is_finite = mantissa.bits() as i64 + exponent <= MAX_MAGNITUDE;
    is_finite.then(|| Float {
        mantissa: BigInt::from_biguint(sign, mantissa),
        exponent,
    })
}

/// The integer nearest to `over / under` times two to the `power`. A tie goes to the even one.
fn rounded(over: BigUint, under: BigUint, power: i64) -> BigUint {
    let (over, under) = (over << power.max(0), under << (-power).max(0));
    let quotient = &over / &under;
    let twice_the_rest = (over - &quotient * &under) << 1_u8;
    let goes_up = twice_the_rest > under || (twice_the_rest == under && quotient.bit(0));
    quotient + u8::from(goes_up)
}

fn print(number: Float) -> String {
    let (sign, mantissa) = number.mantissa.into_parts();
    let units = rounded(
        mantissa * 10_u64.pow(DECIMALS as u32),
        1_u8.into(),
        number.exponent,
    );
    let sign = if sign == Sign::Minus && units.bits() > 0 {
        "-"
    } else {
        ""
    };
    let digits = format!("{units:0>width$}", width = DECIMALS + 1);
    let (whole, fraction) = digits.split_at(digits.len() - DECIMALS);
    match fraction.trim_end_matches('0') {
        "" => format!("{sign}{whole}"),
        fraction => format!("{sign}{whole}.{fraction}"),
    }
}
