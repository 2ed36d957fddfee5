//! The one-word form of any value. `docs/architecture.md` has the table of tags.

use std::fmt;

use crate::heap::{LayoutKind, Mutator, ObjectRef, OutOfMemory};
use crate::string::Str;

/// Equality compares the words, so two boxes of one number or two copies of one string differ.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
#[repr(transparent)]
pub struct Value(u64);

impl Value {
    pub const NULL: Value = Value(0);
    pub const FALSE: Value = Value(4);
    pub const TRUE: Value = Value(12);
    /// Marks a slot that holds nothing. No program sees it.
    pub const EMPTY: Value = Value(20);

    /// The bits that are clear in a pointer and in `null`.
    pub const TAG_MASK: u64 = 7;
    pub const INT_TAG: u64 = 1;
    pub const FLOAT_TAG_MASK: u64 = 3;
    pub const FLOAT_TAG: u64 = 2;
    /// Added to a double's bits, so that the exponents worth keeping agree in the two bits that become the tag.
    pub const FLOAT_BIAS: u64 = 640 << 52;
    pub const FLOAT_ROTATION: u32 = 4;
    /// The bit in which `true` differs from `false`.
    pub const BOOL_SHIFT: u32 = 3;

    /// `bits` must be those of a value: nothing checks that a pointer leads to an object.
    #[inline(always)]
    pub const fn from_bits(bits: u64) -> Value {
        Value(bits)
    }

    #[inline(always)]
    pub const fn bits(self) -> u64 {
        self.0
    }

    #[inline(always)]
    pub const fn bool(truth: bool) -> Value {
        Value(Value::FALSE.0 | (truth as u64) << Value::BOOL_SHIFT)
    }

    /// `None` if the integer needs a box.
    #[inline(always)]
    pub const fn small_int(n: i64) -> Option<Value> {
        match n.checked_add(n) {
            Some(doubled) => Some(Value(doubled as u64 | Value::INT_TAG)),
            None => None,
        }
    }

    /// `None` if the double needs a box.
    #[inline(always)]
    pub const fn small_float(x: f64) -> Option<Value> {
        let bits = x.to_bits().wrapping_add(Value::FLOAT_BIAS).rotate_left(Value::FLOAT_ROTATION);
        if bits & Value::FLOAT_TAG_MASK == Value::FLOAT_TAG { Some(Value(bits)) } else { None }
    }

    /// May collect.
    #[inline(always)]
    pub fn int(mutator: &mut Mutator, n: i64) -> Result<Value, OutOfMemory> {
        Value::small_int(n).map_or_else(|| mutator.allocate_box(LayoutKind::BoxedInt, n as u64), Ok)
    }

    /// May collect.
    #[inline(always)]
    pub fn float(mutator: &mut Mutator, x: f64) -> Result<Value, OutOfMemory> {
        Value::small_float(x).map_or_else(|| mutator.allocate_box(LayoutKind::BoxedFloat, x.to_bits()), Ok)
    }

    #[inline(always)]
    pub const fn is_null(self) -> bool {
        self.0 == Value::NULL.0
    }

    /// Whether this is [`Value::EMPTY`].
    #[inline(always)]
    pub const fn is_empty(self) -> bool {
        self.0 == Value::EMPTY.0
    }

    #[inline(always)]
    pub const fn as_bool(self) -> Option<bool> {
        if self.0 | 1 << Value::BOOL_SHIFT == Value::TRUE.0 { Some(self.0 == Value::TRUE.0) } else { None }
    }

    #[inline(always)]
    pub const fn as_small_int(self) -> Option<i64> {
        if self.0 & Value::INT_TAG != 0 { Some(self.0 as i64 >> 1) } else { None }
    }

    #[inline(always)]
    pub const fn as_small_float(self) -> Option<f64> {
        if self.0 & Value::FLOAT_TAG_MASK != Value::FLOAT_TAG {
            return None;
        }
        Some(f64::from_bits(self.0.rotate_right(Value::FLOAT_ROTATION).wrapping_sub(Value::FLOAT_BIAS)))
    }

    /// The integer, small or boxed.
    #[inline(always)]
    pub fn as_int(self) -> Option<i64> {
        self.as_small_int().or_else(|| Some(self.object_of(LayoutKind::BoxedInt)?.get_raw(0) as i64))
    }

    /// The double, small or boxed.
    #[inline(always)]
    pub fn as_float(self) -> Option<f64> {
        self.as_small_float().or_else(|| Some(f64::from_bits(self.object_of(LayoutKind::BoxedFloat)?.get_raw(0))))
    }

    /// Anything on the heap: strings and boxed numbers too.
    #[inline(always)]
    pub fn as_object(self) -> Option<ObjectRef> {
        if self.0 & Value::TAG_MASK == 0 { ObjectRef::from_address(self.0 as usize) } else { None }
    }

    #[inline(always)]
    pub fn as_str(self) -> Option<Str> {
        self.object_of(LayoutKind::String).map(Str::from_object)
    }

    #[inline(always)]
    fn object_of(self, kind: LayoutKind) -> Option<ObjectRef> {
        self.as_object().filter(|object| object.layout().kind() == kind)
    }
}

impl From<bool> for Value {
    #[inline(always)]
    fn from(truth: bool) -> Value {
        Value::bool(truth)
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (*self, self.as_small_int(), self.as_small_float(), self.as_bool()) {
            (Value::NULL, ..) => f.write_str("null"),
            (Value::EMPTY, ..) => f.write_str("empty"),
            (_, Some(n), ..) => n.fmt(f),
            (_, _, Some(x), _) => x.fmt(f),
            (.., Some(truth)) => truth.fmt(f),
            _ => write!(f, "{:#x}", self.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_of_63_bits_are_small() {
        for n in [0, -1, (1 << 62) - 1, -(1 << 62)] {
            assert_eq!(Value::small_int(n).and_then(Value::as_int), Some(n));
        }
        for n in [1 << 62, -(1 << 62) - 1, i64::MAX, i64::MIN] {
            assert_eq!(Value::small_int(n), None);
        }
    }

    #[test]
    fn common_doubles_are_small_and_keep_their_bits() {
        for x in [0.0, -0.0, 1.0, -0.1, 1e38, 1e-38, f64::INFINITY, f64::NEG_INFINITY, f64::NAN, -f64::NAN] {
            let value = Value::small_float(x).unwrap();
            assert_eq!(value.as_float().map(f64::to_bits), Some(x.to_bits()));
            assert_eq!((value.as_int(), value.as_bool(), value.as_object()), (None, None, None));
        }
        assert_eq!((Value::small_float(1e100), Value::small_float(1e-100)), (None, None));
    }

    #[test]
    fn only_true_and_false_are_booleans() {
        let values = [Value::bool(true), Value::bool(false), Value::NULL, Value::EMPTY];
        assert_eq!(values.map(Value::as_bool), [Some(true), Some(false), None, None]);
        assert!(values.iter().all(|value| value.as_object().is_none()));
    }
}
