//! Durations as people write them.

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
    fn a_unit_is_required_and_fractions_are_allowed() {
        for text in ["0.25ms", "250us", "250 µs", "250μs"] {
            assert_eq!(parse_duration(text), Ok(Duration::from_micros(250)));
        }
        for text in ["", "100", "-1ms", "fast", "2h", "99999999999999999999s"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }
}
