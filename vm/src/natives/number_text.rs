//! Numbers as text, and text as numbers.

use std::num::IntErrorKind;

/// More digits after the point than any double has.
pub const MOST_FIXED_DIGITS: i64 = 1100;

/// `radix` is from 2 to 36.
pub fn int_text(number: i64, radix: u32) -> String {
    let wide_radix = u64::from(radix);
    let rests = std::iter::successors(Some(number.unsigned_abs()), |rest| Some(rest / wide_radix).filter(|&n| n > 0));
    let digits = rests.filter_map(|rest| char::from_digit((rest % wide_radix) as u32, radix));
    let backwards: Vec<char> = digits.chain((number < 0).then_some('-')).collect();
    backwards.into_iter().rev().collect()
}

/// The fewest digits that read back as `x`, with an exponent below 1e-6 and from 1e21.
pub fn float_text(x: f64) -> String {
    if let Some(name) = special_name(x) {
        return name.to_owned();
    }
    let mut buffer = ryu::Buffer::new();
    let shortest = buffer.format_finite(x);
    if !shortest.contains('e') || !(1e-6..1e21).contains(&x.abs()) {
        return shortest.to_owned();
    }
    // `ryu` takes to exponents earlier at both ends, and `Display` never does.
    if x.fract() == 0.0 { format!("{x}.0") } else { format!("{x}") }
}

/// `x` with `digits` after the point, an exact half rounded away from zero.
pub fn fixed_text(x: f64, digits: usize) -> String {
    if let Some(name) = special_name(x) {
        return name.to_owned();
    }
    if binary_places(x) != digits + 1 {
        return format!("{x:.digits$}");
    }
    // A fraction has as many decimal places as binary ones, and the last is a 5: this is a tie.
    let mut text = format!("{:.*}", digits + 1, x.abs()).into_bytes();
    text.truncate(text.len() - if digits == 0 { 2 } else { 1 });
    let raised = text.iter().rposition(|byte| !matches!(byte, b'9' | b'.'));
    for byte in text.iter_mut().skip(raised.map_or(0, |at| at + 1)).filter(|byte| **byte == b'9') {
        *byte = b'0';
    }
    match raised {
        Some(at) => text[at] += 1,
        None => text.insert(0, b'1'),
    }
    let sign = if x < 0.0 { "-" } else { "" };
    sign.chars().chain(text.into_iter().map(char::from)).collect()
}

/// Why text is not an `Int`.
#[derive(Debug, PartialEq, Eq)]
pub enum NotAnInt {
    Malformed,
    OutOfRange,
}

/// `radix` is from 2 to 36.
pub fn parse_int(text: &str, radix: u32) -> Result<i64, NotAnInt> {
    i64::from_str_radix(text.trim(), radix).map_err(|error| match error.kind() {
        IntErrorKind::PosOverflow | IntErrorKind::NegOverflow => NotAnInt::OutOfRange,
        _ => NotAnInt::Malformed,
    })
}

pub fn parse_float(text: &str) -> Option<f64> {
    let text = text.trim();
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    // Rust also reads `inf` and `nan`, in any case, which here are words like any other.
    let is_word = unsigned.starts_with(|first: char| first.is_alphabetic());
    if is_word && unsigned != "Infinity" && text != "NaN" { None } else { text.parse().ok() }
}

/// The `Int` that equals `x`, if there is one.
pub fn exact_int(x: f64) -> Option<i64> {
    truncated_int(x).filter(|&whole| whole as f64 == x)
}

/// `x` without its fraction, if that is an `Int`.
pub fn truncated_int(x: f64) -> Option<i64> {
    const LIMIT: f64 = -(i64::MIN as f64);
    (-LIMIT..LIMIT).contains(&x).then_some(x as i64)
}

fn special_name(x: f64) -> Option<&'static str> {
    match x {
        f64::INFINITY => Some("Infinity"),
        f64::NEG_INFINITY => Some("-Infinity"),
        _ => x.is_nan().then_some("NaN"),
    }
}

/// How many binary digits the fraction of the finite `x` has.
fn binary_places(x: f64) -> usize {
    if x.fract() == 0.0 {
        return 0;
    }
    let exponent = (x.to_bits() >> 52 & 0x7ff) as usize;
    let significand = x.to_bits() & ((1 << 52) - 1) | u64::from(exponent > 0) << 52;
    1075 - exponent.max(1) - significand.trailing_zeros() as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_take_an_exponent_only_outside_the_plain_range() {
        let cases = [
            (100.0, "100.0"),
            (-0.0, "-0.0"),
            (1e20, "100000000000000000000.0"),
            (1e21, "1e21"),
            (1e-6, "0.000001"),
            (-9.5e-7, "-9.5e-7"),
            (5e-324, "5e-324"),
            (f64::NEG_INFINITY, "-Infinity"),
        ];
        for (x, text) in cases {
            assert_eq!(float_text(x), text);
            assert_eq!(parse_float(text).map(f64::to_bits), Some(x.to_bits()));
        }
    }

    #[test]
    fn only_exact_halves_round_away_from_zero() {
        let cases = [
            (2.5, 0, "3"),
            (-0.5, 0, "-1"),
            (99.5, 0, "100"),
            (0.125, 2, "0.13"),
            (19.5, 0, "20"),
            (1.005, 2, "1.00"),
            (0.5, 3, "0.500"),
            (1125899906842624.0 + 0.25, 1, "1125899906842624.3"),
        ];
        for (x, digits, text) in cases {
            assert_eq!(fixed_text(x, digits), text);
        }
    }

    #[test]
    fn integers_read_back_in_every_radix() {
        for radix in 2..=36 {
            for number in [0, 35, -1, i64::MAX, i64::MIN] {
                assert_eq!(parse_int(&int_text(number, radix), radix), Ok(number));
            }
        }
        assert_eq!(parse_int("9223372036854775808", 10), Err(NotAnInt::OutOfRange));
    }
}
