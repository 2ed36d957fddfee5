//! The operators, on unboxed numbers and on any values. Every tier ends up here for what it does not do inline.

use std::cmp::Ordering;

use nomvm_bytecode::Place;

use crate::datamap::{self, DataMap};
use crate::error::{ErrorClass, Thrown};
use crate::string::Str;
use crate::thread::Thread;
use crate::value::Value;
use crate::vm::Vm;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
}

impl Arithmetic {
    /// Wraps. `None` for a zero divisor or a negative exponent.
    #[inline(always)]
    pub fn on_ints(self, a: i64, b: i64) -> Option<i64> {
        match self {
            Arithmetic::Add => Some(a.wrapping_add(b)),
            Arithmetic::Subtract => Some(a.wrapping_sub(b)),
            Arithmetic::Multiply => Some(a.wrapping_mul(b)),
            Arithmetic::Divide => (b != 0).then(|| a.wrapping_div(b)),
            Arithmetic::Remainder => (b != 0).then(|| a.wrapping_rem(b)),
            Arithmetic::Power => u64::try_from(b).ok().map(|exponent| power(a, exponent)),
        }
    }

    #[inline(always)]
    pub fn on_floats(self, a: f64, b: f64) -> f64 {
        match self {
            Arithmetic::Add => a + b,
            Arithmetic::Subtract => a - b,
            Arithmetic::Multiply => a * b,
            Arithmetic::Divide => a / b,
            Arithmetic::Remainder => remainder(a, b),
            Arithmetic::Power if b == 2.0 => a * a,
            Arithmetic::Power => a.powf(b),
        }
    }

    /// As [`Arithmetic::on_ints`], but throws `ArithmeticError`.
    pub fn on_ints_or_throw(self, thread: &mut Thread, a: i64, b: i64) -> Result<i64, Thrown> {
        self.on_ints(a, b).ok_or_else(|| match self {
            Arithmetic::Power => {
                thread.throw(ErrorClass::Arithmetic, format!("the exponent {b} of an Int is negative"))
            }
            _ => thread.throw(ErrorClass::Arithmetic, "division by zero"),
        })
    }

    /// The dynamic form, for an operator written at `place`. May collect.
    pub fn on_values(self, thread: &mut Thread, a: Value, b: Value, place: Place) -> Result<Value, Thrown> {
        match (Number::of(a), Number::of(b)) {
            (Some(Number::Int(a)), Some(Number::Int(b))) => {
                let result = self.on_ints_or_throw(thread, a, b)?;
                thread.allocate(|mutator| Value::int(mutator, result))
            }
            (Some(a), Some(b)) => {
                thread.allocate(|mutator| Value::float(mutator, self.on_floats(a.nearest(), b.nearest())))
            }
            _ => match (self, a.as_str(), b.as_str()) {
                (Arithmetic::Add, Some(a), Some(b)) => {
                    Ok(thread.allocate(|mutator| Str::concat(mutator, &[a, b]))?.value())
                }
                (Arithmetic::Add, ..) => Err(wrong_operands(thread, "+", NUMBERS_OR_STRINGS, &[a, b], place)),
                _ => Err(wrong_operands(thread, self.symbol(), "two numbers (Int or Float)", &[a, b], place)),
            },
        }
    }

    fn symbol(self) -> &'static str {
        ["+", "-", "*", "/", "%", "**"][self as usize]
    }
}

/// May collect.
pub fn negate(thread: &mut Thread, a: Value, place: Place) -> Result<Value, Thrown> {
    match Number::of(a) {
        Some(Number::Int(n)) => thread.allocate(|mutator| Value::int(mutator, n.wrapping_neg())),
        Some(Number::Float(x)) => thread.allocate(|mutator| Value::float(mutator, -x)),
        None => Err(wrong_operands(thread, "-", "a number (Int or Float)", &[a], place)),
    }
}

/// Orders two numbers, exactly, or two strings. `None` if one is NaN.
pub fn compare(thread: &mut Thread, a: Value, b: Value, place: Place) -> Result<Option<Ordering>, Thrown> {
    if let (Some(a), Some(b)) = (Number::of(a), Number::of(b)) {
        return Ok(a.compare(b));
    }
    match (a.as_str(), b.as_str()) {
        (Some(a), Some(b)) => Ok(Some(a.cmp(&b))),
        _ => Err(wrong_operands(thread, "an ordering comparison", NUMBERS_OR_STRINGS, &[a, b], place)),
    }
}

/// `==`
pub fn equal(vm: &Vm, a: Value, b: Value) -> bool {
    match (Number::of(a), Number::of(b)) {
        (Some(a), Some(b)) => a.compare(b) == Some(Ordering::Equal),
        _ => has_same_contents(vm, a, b, equal),
    }
}

/// `===`
pub fn same(vm: &Vm, a: Value, b: Value) -> bool {
    match (Number::of(a), Number::of(b)) {
        (Some(Number::Int(a)), Some(Number::Int(b))) => a == b,
        (Some(Number::Float(a)), Some(Number::Float(b))) => a.to_bits() == b.to_bits() || a.is_nan() && b.is_nan(),
        _ => a == b || has_same_contents(vm, a, b, same),
    }
}

#[inline]
fn has_same_contents(vm: &Vm, a: Value, b: Value, agree: fn(&Vm, Value, Value) -> bool) -> bool {
    if let (Some(a), Some(b)) = (a.as_str(), b.as_str()) {
        return a == b;
    }
    match (DataMap::of(a), DataMap::of(b)) {
        (Some(a), Some(b)) => datamap::equal(vm, a, b, agree),
        _ => a == b,
    }
}

const NUMBERS_OR_STRINGS: &str = "two numbers (Int or Float) or two Strings";

#[cold]
fn wrong_operands(thread: &mut Thread, operator: &str, expected: &str, operands: &[Value], place: Place) -> Thrown {
    let vm = thread.vm();
    let found: Vec<_> = operands.iter().map(|&operand| vm.descriptor_of(operand).describe(vm)).collect();
    let message = format!("expected {expected} for {operator}, found {}", found.join(" and "));
    thread.throw(ErrorClass::Cast, vm.at_place(message, place))
}

fn power(mut base: i64, mut exponent: u64) -> i64 {
    let mut result: i64 = 1;
    while exponent != 0 {
        if exponent & 1 != 0 {
            result = result.wrapping_mul(base);
        }
        base = base.wrapping_mul(base);
        exponent >>= 1;
    }
    result
}

#[derive(Clone, Copy)]
enum Number {
    Int(i64),
    Float(f64),
}

impl Number {
    #[inline(always)]
    fn of(value: Value) -> Option<Number> {
        value.as_int().map(Number::Int).or_else(|| value.as_float().map(Number::Float))
    }

    fn nearest(self) -> f64 {
        match self {
            Number::Int(n) => n as f64,
            Number::Float(x) => x,
        }
    }

    fn compare(self, other: Number) -> Option<Ordering> {
        match (self, other) {
            (Number::Int(a), Number::Int(b)) => Some(a.cmp(&b)),
            (Number::Float(a), Number::Float(b)) => a.partial_cmp(&b),
            // Rounding keeps order, so only a tie needs a closer look, and then the double is a whole number.
            (Number::Int(n), Number::Float(x)) => {
                Some((n as f64).partial_cmp(&x)?.then(i128::from(n).cmp(&(x as i128))))
            }
            (Number::Float(_), Number::Int(_)) => other.compare(self).map(Ordering::reverse),
        }
    }
}

/// `a % b`, which the standard library finds a bit at a time.
fn remainder(a: f64, b: f64) -> f64 {
    let (dividend, divisor) = (a.abs(), b.abs());
    let quotient = dividend / divisor;
    if quotient < (1u64 << 53) as f64 && divisor.is_finite() {
        // The rounded quotient is right or one too large, and either way the rest is exact.
        let rest = (quotient as i64 as f64).mul_add(-divisor, dividend);
        return if rest < 0.0 { rest + divisor } else { rest }.copysign(a);
    }
    a % b
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mixed_comparison_is_exact() {
        let compare = |n, x| Number::Int(n).compare(Number::Float(x));
        assert_eq!(compare(1, 1.0), Some(Ordering::Equal));
        assert_eq!(compare((1 << 53) + 1, (1u64 << 53) as f64), Some(Ordering::Greater));
        assert_eq!(compare(i64::MAX, i64::MAX as f64), Some(Ordering::Less));
        assert_eq!(compare(i64::MIN, i64::MIN as f64), Some(Ordering::Equal));
        assert_eq!(compare(0, f64::NAN), None);
    }

    #[test]
    fn the_remainder_of_floats_is_exact() {
        let edges = [0.0, 5e-324, f64::MIN_POSITIVE, 0.1, 0.3, 1.0, 3.0, 139968.0, 1e15, 9e15, 1e300, f64::MAX];
        let near = edges.into_iter().flat_map(|x| [x.next_down(), x, x.next_up(), x * 7.0]);
        let numbers: Vec<f64> = near.chain([f64::NAN]).flat_map(|x| [x, -x]).collect();
        for (&a, &b) in numbers.iter().flat_map(|a| numbers.iter().map(move |b| (a, b))) {
            let (found, expected) = (remainder(a, b), a % b);
            assert!(found.to_bits() == expected.to_bits() || found.is_nan() && expected.is_nan(), "{a} % {b}");
        }
    }

    #[test]
    fn integer_operators_wrap_or_refuse() {
        assert_eq!(Arithmetic::Divide.on_ints(i64::MIN, -1), Some(i64::MIN));
        assert_eq!(Arithmetic::Remainder.on_ints(i64::MIN, -1), Some(0));
        assert_eq!(Arithmetic::Power.on_ints(3, 41), Some(3i64.wrapping_pow(41)));
        assert_eq!(Arithmetic::Power.on_ints(-1, i64::MAX), Some(-1));
        assert_eq!((Arithmetic::Divide.on_ints(1, 0), Arithmetic::Power.on_ints(2, -1)), (None, None));
    }
}
