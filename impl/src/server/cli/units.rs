//! Durations and sizes as people write them.

use leasehold_specs::Span;
use std::time::Duration;

const EXPECTED: &str = "expected a duration with a unit, such as \"100ms\" (ns, us, ms, s, m or h)";

/// Nothing here is longer, and sums of such durations cannot overflow.
const LONGEST: Duration = Duration::from_secs(3600);

pub fn parse_duration(text: &str) -> Result<Duration, &'static str> {
    match humantime::parse_duration(&text.trim().replace(['µ', 'μ'], "u")) {
        Ok(duration) if duration <= LONGEST => Ok(duration),
        Ok(_) => Err("the longest duration allowed is 1h"),
        Err(_) => Err(EXPECTED),
    }
}

/// A period of a [resolved](crate::Timing::resolve) timing.
pub fn duration(nanoseconds: Span) -> Duration {
    Duration::from_nanos(nanoseconds.0)
}

/// The exact duration, in a form that [`parse_duration`] reads.
pub fn exact(duration: Duration) -> String {
    let nanos = duration.as_nanos();
    let units = [("s", 1_000_000_000), ("ms", 1_000_000), ("us", 1_000)];
    match units.iter().find(|(_, size)| nanos.is_multiple_of(*size)) {
        _ if nanos == 0 => "0ms".to_owned(),
        Some((unit, size)) => format!("{}{unit}", nanos / size),
        None => format!("{nanos}ns"),
    }
}

/// Milliseconds to the nearest microsecond, so that a column has one unit.
pub fn millis(duration: Duration) -> String {
    let digits = format!("{:.3}", duration.as_secs_f64() * 1e3);
    format!("{}ms", digits.trim_end_matches('0').trim_end_matches('.'))
}

/// Largest first.
const SIZE_UNITS: [(&str, u64); 9] = [
    ("TiB", 1 << 40),
    ("TB", 1_000_000_000_000),
    ("GiB", 1 << 30),
    ("GB", 1_000_000_000),
    ("MiB", 1 << 20),
    ("MB", 1_000_000),
    ("KiB", 1 << 10),
    ("kB", 1_000),
    ("B", 1),
];

/// A number of bytes, which is at least one.
pub fn parse_size(text: &str) -> Result<u64, &'static str> {
    const EXPECTED: &str =
        "expected a size with a unit, such as \"20MB\" (B, kB, MB, GB, TB, KiB, MiB, GiB or TiB)";
    let text = text.trim();
    let (number, unit) = text.split_at(
        text.find(|c: char| !c.is_ascii_digit() && c != '.')
            .ok_or(EXPECTED)?,
    );
    let unit = SIZE_UNITS
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(unit.trim()));
    let bytes = number.parse::<f64>().map_err(|_| EXPECTED)? * unit.ok_or(EXPECTED)?.1 as f64;
    match (1.0..=1e15).contains(&bytes) {
        true => Ok(bytes.round() as u64),
        false => Err("a size must be from 1B to 1000TB"),
    }
}

/// The exact size, in a form that [`parse_size`] reads.
pub fn size(bytes: u64) -> String {
    let unit = SIZE_UNITS
        .iter()
        .find(|(_, size)| bytes.is_multiple_of(*size));
    let (name, size) = unit.unwrap_or(&("B", 1));
    format!("{}{name}", bytes / size)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_printed_reads_back() {
        for nanos in [0, 1, 1_500, 250_000, 1_500_000, 100_000_000, 2_000_000_000] {
            let duration = Duration::from_nanos(nanos);
            assert_eq!(parse_duration(&exact(duration)), Ok(duration));
        }
        assert_eq!(millis(Duration::from_micros(1_500)), "1.5ms");
        assert_eq!(millis(Duration::from_millis(100)), "100ms");
        assert_eq!(millis(Duration::ZERO), "0ms");
    }

    #[test]
    fn sizes_need_a_unit_and_read_back() {
        for (text, bytes) in [
            ("20MB", 20_000_000),
            (" 1.5 gib ", 3 << 29),
            ("1001B", 1001),
        ] {
            assert_eq!(parse_size(text), Ok(bytes));
            assert_eq!(parse_size(&size(bytes)), Ok(bytes));
        }
        for text in [
            "", "20", "MB", "0GB", "-1MB", "1e3MB", "2 M", "1,5GB", "1001TB", "２MB",
        ] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_unit_is_required_and_fractions_are_allowed() {
        for text in ["0.25ms", "250us", "250 µs", "250μs"] {
            assert_eq!(parse_duration(text), Ok(Duration::from_micros(250)));
        }
        for text in ["", "100", "-1ms", "fast", "2h", "99999999999999999999s"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }
}
