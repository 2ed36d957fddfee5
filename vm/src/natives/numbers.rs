//! The natives of `Int`, `Float`, `Math` and `Range`.

use super::number_text::{self, MOST_FIXED_DIGITS, NotAnInt, float_text};
use super::strings::excerpt;
use super::{Fallible, Fault};
use crate::error::ErrorClass;
use crate::heap::OutOfMemory;
use crate::native::natives;
use crate::string::{Str, Text};
use crate::thread::Thread;
use crate::value::Value;

natives! {
    "Int.ToString/0" [Nothing] => decimal_text,
    "Int.ToString/1" [Nothing] => text_in_radix,
    "Int.ToFloat/0" [Nothing] => |_: &mut Thread, number: i64| number as f64,
    "Int.Parse/1" [Nothing] => |thread: &mut Thread, text: Str| parse_int(thread, text, 10),
    "Int.Parse/2" [Nothing] => parse_int,
    "Int.TryParse/1" [Nothing] => try_parse_int,
    "Float.ToString/0" [Nothing] => |thread: &mut Thread, x: f64| Str::new(&mut thread.mutator, &float_text(x)),
    "Float.ToFixed/1" [Nothing] => to_fixed,
    "Float.ToInt/0" [Nothing] => to_int,
    "Float.Hash/0" [Nothing] => |_: &mut Thread, x: f64| float_hash(x),
    "Float.Parse/1" [Nothing] => parse_float,
    "Float.TryParse/1" [Nothing] => try_parse_float,
    "Math.FAbs/1" [Nothing] => |_: &mut Thread, x: f64| x.abs(),
    "Math.Floor/1" [Nothing] => |_: &mut Thread, x: f64| x.floor(),
    "Math.Ceil/1" [Nothing] => |_: &mut Thread, x: f64| x.ceil(),
    "Math.Round/1" [Nothing] => |_: &mut Thread, x: f64| x.round(),
    "Math.Truncate/1" [Nothing] => |_: &mut Thread, x: f64| x.trunc(),
    "Math.Sqrt/1" [Nothing] => |_: &mut Thread, x: f64| x.sqrt(),
    "Math.Cbrt/1" [Nothing] => |_: &mut Thread, x: f64| x.cbrt(),
    "Math.Hypot/2" [Nothing] => |_: &mut Thread, x: f64, y: f64| x.hypot(y),
    "Math.Exp/1" [Nothing] => |_: &mut Thread, x: f64| x.exp(),
    "Math.Log/1" [Nothing] => |_: &mut Thread, x: f64| x.ln(),
    "Math.Log2/1" [Nothing] => |_: &mut Thread, x: f64| x.log2(),
    "Math.Log10/1" [Nothing] => |_: &mut Thread, x: f64| x.log10(),
    "Math.Sin/1" [Nothing] => |_: &mut Thread, x: f64| x.sin(),
    "Math.Cos/1" [Nothing] => |_: &mut Thread, x: f64| x.cos(),
    "Math.Tan/1" [Nothing] => |_: &mut Thread, x: f64| x.tan(),
    "Math.Asin/1" [Nothing] => |_: &mut Thread, x: f64| x.asin(),
    "Math.Acos/1" [Nothing] => |_: &mut Thread, x: f64| x.acos(),
    "Math.Atan/1" [Nothing] => |_: &mut Thread, x: f64| x.atan(),
    "Math.Atan2/2" [Nothing] => |_: &mut Thread, y: f64, x: f64| y.atan2(x),
    "Math.Tanh/1" [Nothing] => |_: &mut Thread, x: f64| x.tanh(),
    "RangeLength/3" [Nothing] => range_length,
}

/// A whole number hashes as its `Int` does, to itself, and all NaNs hash alike.
pub(super) fn float_hash(x: f64) -> i64 {
    number_text::exact_int(x).unwrap_or(if x.is_nan() { i64::MAX } else { x.to_bits() as i64 })
}

fn decimal_text(thread: &mut Thread, number: i64) -> Result<Str, OutOfMemory> {
    Str::from_text(&mut thread.mutator, Text::Narrow(itoa::Buffer::new().format(number).as_bytes()))
}

fn text_in_radix(thread: &mut Thread, number: i64, radix: i64) -> Fallible<Str> {
    Ok(Str::new(&mut thread.mutator, &number_text::int_text(number, checked_radix(radix)?))?)
}

fn parse_int(_: &mut Thread, text: Str, radix: i64) -> Fallible<i64> {
    number_text::parse_int(&text.to_str(), checked_radix(radix)?).map_err(|why| {
        let why = match why {
            NotAnInt::Malformed => "is not an integer",
            NotAnInt::OutOfRange => "is outside the range of Int",
        };
        Fault::new(ErrorClass::Format, format_args!("{} {why}", excerpt(text)))
    })
}

fn try_parse_int(thread: &mut Thread, text: Str) -> Result<Value, OutOfMemory> {
    number_text::parse_int(&text.to_str(), 10).map_or(Ok(Value::NULL), |number| Value::int(&mut thread.mutator, number))
}

fn parse_float(_: &mut Thread, text: Str) -> Fallible<f64> {
    number_text::parse_float(&text.to_str())
        .ok_or_else(|| Fault::new(ErrorClass::Format, format_args!("{} is not a number", excerpt(text))))
}

fn try_parse_float(thread: &mut Thread, text: Str) -> Result<Value, OutOfMemory> {
    number_text::parse_float(&text.to_str()).map_or(Ok(Value::NULL), |x| Value::float(&mut thread.mutator, x))
}

fn to_fixed(thread: &mut Thread, x: f64, digits: i64) -> Fallible<Str> {
    if !(0..=MOST_FIXED_DIGITS).contains(&digits) {
        let message = format_args!("ToFixed takes 0 to {MOST_FIXED_DIGITS} digits, not {digits}");
        return Err(Fault::new(ErrorClass::Format, message));
    }
    Ok(Str::new(&mut thread.mutator, &number_text::fixed_text(x, digits as usize))?)
}

fn to_int(_: &mut Thread, x: f64) -> Fallible<i64> {
    number_text::truncated_int(x)
        .ok_or_else(|| Fault::new(ErrorClass::Arithmetic, format_args!("{} does not fit an Int", float_text(x))))
}

fn range_length(_: &mut Thread, from: i64, to: i64, step: i64) -> Fallible<i64> {
    let ahead = if step > 0 { from < to } else { from > to };
    let length = if ahead { to.abs_diff(from).div_ceil(step.unsigned_abs().max(1)) } else { 0 };
    i64::try_from(length).map_err(|_| Fault::new(ErrorClass::Arithmetic, "the length of the range does not fit an Int"))
}

fn checked_radix(radix: i64) -> Fallible<u32> {
    match radix {
        2..=36 => Ok(radix as u32),
        _ => Err(Fault::new(ErrorClass::Format, format_args!("a radix is from 2 to 36, not {radix}"))),
    }
}
