//! The word in a packed slot: a double as it is, or anything else in the payload of a signalling NaN.
//!
//! ```text
//! top 16 bits   the other 48 are
//! FFF4          a `Value` that needs no more
//! FFF5          the address of a cell that holds an `Int`
//! ```
//!
//! A NaN is made quiet before it is stored. So such a slot can hold anything, in one word, and no race can misread it.

use crate::value::Value;

/// A `Value` below [`LIMIT`] is held with these bits flipped.
pub const WRAPPER: u64 = 0xFFF4 << 48;
pub const LIMIT: u64 = 1 << 48;
pub const NULL: u64 = WRAPPER;

#[inline(always)]
pub fn of_float(x: f64) -> u64 {
    (if x.is_nan() { f64::NAN } else { x }).to_bits()
}

pub fn of_cell(cell: Value) -> u64 {
    cell.bits() | WRAPPER | LIMIT
}

/// The word for `value`, unless that takes a cell.
#[inline(always)]
pub fn try_pack(value: Value) -> Option<u64> {
    value.as_float().map(of_float).or((value.bits() < LIMIT).then_some(value.bits() ^ WRAPPER))
}

/// The value of `word`, unless that takes a box or is in a cell.
#[inline(always)]
pub fn try_unpack(word: u64) -> Option<Value> {
    match (word ^ WRAPPER) / LIMIT {
        0 => Some(Value::from_bits(word ^ WRAPPER)),
        1 => None,
        _ => Value::small_float(f64::from_bits(word)),
    }
}

/// The `Value` or the cell that `word` wraps, if it is no double.
#[inline(always)]
pub fn wrapped(word: u64) -> Option<Value> {
    (word ^ WRAPPER < 2 * LIMIT).then_some(Value::from_bits(word % LIMIT))
}
