//! Timestamps: numbers in any unit, or dates and times with zones.

use std::fmt;

use super::scalar::{Token, is_decimal};
use crate::value::excerpt;
use crate::{Time, Value};

/// A timestamp is held with 18 decimals. Floats would merge neighbouring nanoseconds.
const ONE: i128 = 10i128.pow(18);
/// Dates are counted in seconds from the start of the year 1, which is Go's unset time.
const UNSET_DATE: i128 = 0;
/// The largest unsigned integer, and the largest signed one as a float has it.
const NEVER: [&str; 2] = ["18446744073709551615", "9223372036854776000"];

#[derive(Clone, Debug, Default)]
pub(crate) struct Clock {
    /// A `Time` is an index into this. It is in the order of the file until it is sorted.
    timestamps: Vec<i128>,
    has_dates: Option<bool>,
}

impl Clock {
    /// `None` if the token says that there is no such time.
    pub(super) fn read(&mut self, token: &Token, name: &str) -> Result<Option<Time>, String> {
        let (timestamp, is_date) = match token {
            // The largest integer is how Porcupine's users say "never".
            Token::Other(Value::Nil | Value::Int(i64::MAX)) => return Ok(None),
            Token::Other(Value::Number(digits)) if NEVER.contains(&&**digits) => return Ok(None),
            Token::Other(Value::Int(whole)) => (Some(i128::from(*whole) * ONE), false),
            Token::Other(Value::Number(digits)) => (decimal(digits), false),
            Token::Text(digits) if is_decimal(digits) => (decimal(digits), false),
            Token::Text(text) => match date(text.trim()) {
                Some(UNSET_DATE) => return Ok(None),
                other => (other, true),
            },
            Token::Other(_) => (None, false),
        };
        let timestamp = timestamp.ok_or_else(|| {
            format!(
                "`{name}` must be a number below 10^20, or an RFC 3339 time with a zone such as 2026-01-31T09:30:00.25Z, not {}",
                excerpt(token.clone().into_value(), 40)
            )
        })?;
        if *self.has_dates.get_or_insert(is_date) != is_date {
            return Err(format!(
                "`{name}` mixes dates with numbers, whose unit is not known; write null for an unknown return"
            ));
        }
        self.timestamps.push(timestamp);
        Ok(Some(Time(self.timestamps.len() as u64 - 1)))
    }

    /// How much later `to` is than `from`, in the clock's finest unit.
    pub fn between(&self, from: Time, to: Time) -> i128 {
        self.timestamps[to.0 as usize].saturating_sub(self.timestamps[from.0 as usize])
    }

    /// Only the order of timestamps matters, and their ranks fit a `Time` whatever their range.
    pub(super) fn rank<'a>(&mut self, times: impl Iterator<Item = &'a mut Time>) {
        let mut sorted = self.timestamps.clone();
        sorted.sort();
        for time in times {
            let timestamp = self.timestamps[time.0 as usize];
            time.0 = sorted.partition_point(|&other| other < timestamp) as u64;
        }
        self.timestamps = sorted;
    }

    /// A result of `between`, in the file's own unit.
    pub fn show(&self, length: i128) -> impl fmt::Display {
        let (length, unit) = match self.has_dates {
            Some(true) if length < ONE / 1_000_000 => (length * 1_000_000_000, " ns"),
            Some(true) if length < ONE / 1_000 => (length * 1_000_000, " µs"),
            Some(true) if length < ONE => (length * 1_000, " ms"),
            Some(true) => (length, " s"),
            _ => (length, ""),
        };
        let digits = format!("{}.{:018}", length / ONE, length % ONE);
        digits
            .trim_end_matches('0')
            .trim_end_matches('.')
            .to_owned()
            + unit
    }
}

fn decimal(digits: &str) -> Option<i128> {
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    format!("{whole}{fraction:0<18.18}").parse().ok()
}

/// Takes `width` digits whose number is in `range`, and then one of `separators` if there are any.
fn part(
    text: &mut &str,
    width: usize,
    range: std::ops::RangeInclusive<i128>,
    separators: &[char],
) -> Option<i128> {
    let (digits, rest) = text.split_at_checked(width)?;
    *text = match separators {
        [] => rest,
        _ => rest.strip_prefix(separators)?,
    };
    let is_plain = digits.bytes().all(|byte| byte.is_ascii_digit());
    digits
        .parse()
        .ok()
        .filter(|n| is_plain && range.contains(n))
}

fn date(mut text: &str) -> Option<i128> {
    let text = &mut text;
    let year = part(text, 4, 1..=9999, &['-'])?;
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let february = 28 + i128::from(is_leap);
    let months = [31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let month = part(text, 2, 1..=12, &['-'])? as usize - 1;
    let day = part(text, 2, 1..=months[month], &['T', 't', ' '])?;
    let hour = part(text, 2, 0..=23, &[':'])?;
    let minute = part(text, 2, 0..=59, &[':'])?;
    let (seconds, zone) = text.split_at(text.find(['Z', 'z', '+', '-'])?);
    let seconds = seconds.trim_end();
    let mut fraction = seconds;
    part(&mut fraction, 2, 0..=60, &[])
        .filter(|_| fraction.is_empty() || fraction.starts_with('.'))?;
    let seconds = decimal(seconds).filter(|_| is_decimal(seconds))?;
    let offset = match zone.split_at(1) {
        ("Z" | "z", "") => 0,
        (sign @ ("+" | "-"), mut zone) => {
            let hours = part(&mut zone, 2, 0..=23, &[])?;
            zone = zone.strip_prefix(':').unwrap_or(zone);
            let minutes = part(&mut zone, 2, 0..=59, &[]).filter(|_| zone.is_empty())?;
            (hours * 60 + minutes) * if sign == "-" { -1 } else { 1 }
        }
        _ => return None,
    };
    let years = year - 1;
    let days = years * 365 + years / 4 - years / 100 + years / 400;
    let days = days + months[..month].iter().sum::<i128>() + day - 1;
    Some(((days * 24 + hour) * 60 + minute - offset) * 60 * ONE + seconds)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_are_as_far_apart_as_in_unix_time() {
        let epoch = date("1970-01-01T00:00:00Z").unwrap();
        for (text, seconds) in [
            ("2000-02-29T23:59:59Z", "951868799"),
            ("2000-03-01t05:29:59.5+05:30", "951868799.5"),
            ("2023-11-14 14:13:20.000000001-0800", "1700000000.000000001"),
            ("2100-03-01T00:00:00z", "4107542400"),
        ] {
            assert_eq!(date(text).map(|at| at - epoch), decimal(seconds), "{text}");
        }
        for text in [
            "2023-02-29T00:00:00Z",
            "2023-01-01T00:00:00",
            "2023-01-01T24:00:00Z",
            "2023-01-01T00:00:001Z",
            "2023-01-01T00:00:00.Z",
            "2023-01-01T00:00:00+1",
            "2023-01-01T00:00:00Zé",
            "202é-01-01T00:00:00Z",
        ] {
            assert_eq!(date(text), None, "{text}");
        }
    }
}
