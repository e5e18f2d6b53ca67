//! Numbers as Redis's scripts write them.

/// As C's `%.{digits}g`.
pub fn general(number: f64, digits: usize) -> String {
    if number.is_nan() {
        return (if number.is_sign_negative() {
            "-nan"
        } else {
            "nan"
        })
        .into();
    }
    if number.is_infinite() || (number.fract() == 0.0 && number.abs() < 1e14) {
        return number.to_string();
    }
    let trim = |text: &str| match text.contains('.') {
        true => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => text.to_owned(),
    };
    let scientific = format!("{number:.*e}", digits - 1);
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or_default();
    let exponent: i32 = exponent.parse().unwrap_or(0);
    match usize::try_from(digits as i32 - 1 - exponent) {
        Ok(decimals) if exponent >= -4 => trim(&format!("{number:.decimals$}")),
        _ => format!("{}e{exponent:+03}", trim(mantissa)),
    }
}

/// Drops the fraction. What does not fit gives the least integer, as in Redis on x86-64.
pub fn truncate(number: f64) -> i64 {
    match number < -(i64::MIN as f64) {
        true => number as i64,
        false => i64::MIN,
    }
}

/// In lower case.
pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
