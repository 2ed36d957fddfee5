//! Integer arithmetic. Multiplying and dividing by a constant take cheaper instructions.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self as clif, InstBuilder};

use super::Lowering;
use crate::ir::{IntOp, Val};

impl Lowering<'_> {
    pub(super) fn int_op(&mut self, op: IntOp, left: Val, right: Val) -> clif::Value {
        let a = self.value(left);
        match (op, self.graph.as_int(right)) {
            (IntOp::Mul, Some(factor)) => return self.multiply(a, factor),
            (IntOp::Div, Some(divisor @ 2..)) => return self.divide(left, divisor),
            (IntOp::Rem, Some(divisor @ 2..)) => {
                let quotient = self.divide(left, divisor);
                let whole = self.multiply(quotient, divisor);
                return self.out.ins().isub(a, whole);
            }
            _ => {}
        }
        let b = self.value(right);
        let is_unsigned = self.ranges.is_natural(left) && self.ranges.is_natural(right);
        let may_overflow = !self.ranges.is_natural(right) && self.graph.as_int(right).is_none_or(|n| n == -1);
        let ins = self.out.ins();
        match op {
            IntOp::Add => ins.iadd(a, b),
            IntOp::Sub => ins.isub(a, b),
            IntOp::Mul => ins.imul(a, b),
            IntOp::Div if is_unsigned => ins.udiv(a, b),
            IntOp::Rem if is_unsigned => ins.urem(a, b),
            // `sdiv` traps on `Int.Min / -1`.
            IntOp::Div if may_overflow => {
                let is_usual = ins.icmp_imm_s(IntCC::NotEqual, b, -1);
                self.either(is_usual, I64, |this| this.out.ins().sdiv(a, b), |this| this.out.ins().ineg(a))
            }
            IntOp::Div => ins.sdiv(a, b),
            IntOp::Rem => ins.srem(a, b),
            IntOp::And => ins.band(a, b),
            IntOp::Or => ins.bor(a, b),
            IntOp::Xor => ins.bxor(a, b),
            IntOp::Shl => ins.ishl(a, b),
            IntOp::Shr => ins.sshr(a, b),
            IntOp::Ushr => ins.ushr(a, b),
        }
    }

    pub(super) fn multiply(&mut self, n: clif::Value, factor: i64) -> clif::Value {
        let shifted = |this: &mut Self, power: i64| this.out.ins().ishl_imm_u(n, i64::from(power.trailing_zeros()));
        match factor {
            2.. if factor.count_ones() == 1 => shifted(self, factor),
            3 | 5 | 9 => {
                let most = shifted(self, factor - 1);
                self.out.ins().iadd(n, most)
            }
            _ => self.out.ins().imul_imm_s(n, factor),
        }
    }

    /// Rounds toward zero. The divisor is at least 2.
    fn divide(&mut self, dividend: Val, divisor: i64) -> clif::Value {
        let n = self.value(dividend);
        if divisor.count_ones() == 1 {
            let bits = i64::from(divisor.trailing_zeros());
            let sign = if bits == 1 { n } else { self.out.ins().sshr_imm_u(n, 63) };
            let bias = self.out.ins().ushr_imm_u(sign, 64 - bits);
            let biased = self.out.ins().iadd(n, bias);
            return self.out.ins().sshr_imm_u(biased, bits);
        }
        let Reciprocal { multiplier, shift } = Reciprocal::of(divisor);
        let factor = self.int(multiplier as i64);
        if self.ranges.is_natural(dividend) {
            let high = self.out.ins().umulhi(n, factor);
            return self.out.ins().ushr_imm_u(high, i64::from(shift));
        }
        let mut high = self.out.ins().smulhi(n, factor);
        // Read as signed, such a multiplier is 2⁶⁴ too small.
        if (multiplier as i64) < 0 {
            high = self.out.ins().iadd(high, n);
        }
        let (floor, is_negative) =
            (self.out.ins().sshr_imm_u(high, i64::from(shift)), self.out.ins().ushr_imm_u(n, 63));
        self.out.ins().iadd(floor, is_negative)
    }
}

/// `n * multiplier >> (64 + shift)` is `n / divisor`, less one if `n` is negative (Granlund and Montgomery, 1994).
struct Reciprocal {
    multiplier: u64,
    shift: u32,
}

impl Reciprocal {
    /// The divisor is positive, and no power of two.
    fn of(divisor: i64) -> Reciprocal {
        let divisor = divisor as u128;
        let is_precise = |shift: &u32| divisor - (1 << (64 + shift)) % divisor <= 2 << shift;
        let shift = (0..63).find(is_precise).expect("the error is below the divisor");
        Reciprocal { multiplier: ((1 << (64 + shift)) / divisor + 1) as u64, shift }
    }
}

#[cfg(test)]
mod tests {
    use super::Reciprocal;

    #[test]
    fn a_reciprocal_divides_exactly_at_the_extremes() {
        let large = (2..63).flat_map(|bits| [(1 << bits) - 1, (1 << bits) + 1]).chain([1_000_000_007, i64::MAX]);
        for divisor in (3..2000i64).chain(large).filter(|divisor| divisor.count_ones() > 1) {
            let Reciprocal { multiplier, shift } = Reciprocal::of(divisor);
            let last = i64::MAX - i64::MAX % divisor;
            let naturals = [0, 1, divisor - 1, divisor, last - 1, last, i64::MAX];
            for n in naturals.into_iter().flat_map(|n| [n, -n, -n - 1]) {
                let floor = (i128::from(n) * i128::from(multiplier)) >> (64 + shift);
                assert_eq!(floor as i64 + i64::from(n < 0), n / divisor, "{n} / {divisor}");
            }
        }
    }
}
