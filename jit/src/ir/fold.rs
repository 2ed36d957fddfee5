//! Simplifies one node by looking at its inputs alone. The builder and the passes share this.

use nomvm_vm::descriptor::{ANCESTORS, Likeness};
use nomvm_vm::heap::packed;
use nomvm_vm::string::Str;
use nomvm_vm::value::Value;

use super::{Alias, Cond, Const, FloatOp, Graph, IntOp, Kind, Location, MathFn, Op, Ptr, Tag, Val};

impl Graph {
    /// Gives an existing value that equals `val`, or else perhaps rewrites `val` in place. Its inputs are up to date.
    pub fn fold(&mut self, val: Val) -> Option<Val> {
        let inputs = &self[val].inputs;
        let (a, b) = (*inputs.first()?, *inputs.last()?);
        match self[val].op {
            Op::Int(op) => self.fold_int(val, op, a, b),
            Op::Float(op) => self.fold_float(val, op, a, b),
            Op::Math(MathFn::Neg) => self.as_float(a).map(|x| self.float(-x)),
            Op::IntToFloat => self.as_int(a).map(|n| self.float(n as f64)),
            Op::Compare(cond) => self.fold_compare(val, cond, a, b),
            Op::Select => self.as_bool(a).map(|truth| self.input(val, if truth { 1 } else { 2 })),
            Op::Not if self[a].op == Op::Not => Some(self.input(a, 0)),
            Op::Not => self.as_bool(a).map(|truth| self.bool(!truth)),
            Op::Or => match (self.as_bool(a), self.as_bool(b)) {
                (Some(true), _) | (_, Some(false)) => Some(a),
                (Some(false), _) | (_, Some(true)) => Some(b),
                _ => None,
            },
            Op::Box(_) => self.boxed_constant(a).map(|value| self.constant(Const::value(value))),
            Op::Unbox(tag) => self.unboxed(a, tag.kind()),
            Op::Has(tag) => self.known_tag(a, tag).map(|truth| self.bool(truth)),
            Op::Unpack if self[a].op == Op::Pack => Some(self.input(a, 0)),
            Op::Unpack => self.as_const(a).map(|_| a),
            Op::Pack => self.as_float(a).map(|x| self.constant(Const::Float(packed::of_float(x)))),
            Op::IsPacked if self[a].op == Op::Pack => Some(self.bool(true)),
            Op::IsPacked => self.as_float(a).map(|x| self.bool(!x.is_nan())),
            Op::Load(location) if inputs.len() == 1 && location.alias == Alias::Descriptor => self.fixed_descriptor(a),
            Op::Load(location) if inputs.len() == 1 => self.descriptor_part(a, location),
            Op::Load(_) if inputs.len() == 2 => self.fold_index(val),
            Op::Store(_) if inputs.len() == 3 => self.fold_index(val),
            _ => None,
        }
    }

    /// What `val`, a `Value`, is without its box, if that is at hand and of this kind.
    pub fn unboxed(&mut self, val: Val, kind: Kind) -> Option<Val> {
        let constant = match self[val].op {
            Op::Box(boxed) if boxed == kind => return Some(self.input(val, 0)),
            Op::Const(Const::Value(bits)) => unboxed_constant(Value::from_bits(bits))?,
            _ => return None,
        };
        (constant.kind() == kind).then(|| self.constant(constant))
    }

    /// The kind that `val`, a `Value`, is known to hold in its box.
    pub fn boxed_kind(&self, val: Val) -> Option<Kind> {
        match self[val].op {
            Op::Box(kind) => Some(kind),
            Op::Const(Const::Value(bits)) => unboxed_constant(Value::from_bits(bits)).map(Const::kind),
            _ => None,
        }
    }

    /// The integer `val` as another plus a constant, through a few additions.
    pub fn as_sum(&self, val: Val) -> (Val, i64) {
        let step = |&(base, added): &(Val, i64)| match self[base].op {
            Op::Int(IntOp::Add) => Some((self.input(base, 0), added.wrapping_add(self.as_int(self.input(base, 1))?))),
            _ => None,
        };
        std::iter::successors(Some((val, 0)), step).take(6).last().unwrap_or((val, 0))
    }

    pub fn bool(&mut self, truth: bool) -> Val {
        self.constant(Const::Bool(truth))
    }

    pub fn float(&mut self, x: f64) -> Val {
        self.constant(Const::Float(x.to_bits()))
    }

    fn as_float(&self, val: Val) -> Option<f64> {
        match self.as_const(val)? {
            Const::Float(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    fn rewrite(&mut self, val: Val, op: Op, inputs: &[Val]) -> Option<Val> {
        self[val].op = op;
        self[val].inputs = inputs.into();
        self.fold(val)
    }

    fn fold_int(&mut self, val: Val, op: IntOp, a: Val, b: Val) -> Option<Val> {
        use IntOp::*;
        match (op, self.as_int(a), self.as_int(b)) {
            (_, Some(a), Some(b)) => evaluate(op, a, b).map(|n| self.int(n)),
            (Add | Mul | And | Or | Xor, Some(_), None) => self.rewrite(val, Op::Int(op), &[b, a]),
            (Add | Sub | Or | Xor | Shl | Shr | Ushr, _, Some(0)) | (Mul | Div, _, Some(1)) | (And, _, Some(-1)) => {
                Some(a)
            }
            (Mul | And, _, Some(0)) => Some(b),
            (Sub, _, Some(n)) => {
                let negated = self.int(n.wrapping_neg());
                self.rewrite(val, Op::Int(Add), &[a, negated])
            }
            _ => None,
        }
    }

    fn fold_float(&mut self, val: Val, op: FloatOp, a: Val, b: Val) -> Option<Val> {
        // Doubling is exact either way, and adding takes no constant.
        if let Some(&(doubled, _)) =
            [(a, b), (b, a)].iter().find(|it| op == FloatOp::Mul && self.as_float(it.1) == Some(2.0))
        {
            return self.rewrite(val, Op::Float(FloatOp::Add), &[doubled, doubled]);
        }
        let y = self.as_float(b)?;
        if let Some(x) = self.as_float(a) {
            return Some(self.float(match op {
                FloatOp::Add => x + y,
                FloatOp::Sub => x - y,
                FloatOp::Mul => x * y,
                FloatOp::Div => x / y,
            }));
        }
        // The reciprocal of a power of two is exact.
        if op == FloatOp::Div && y.is_normal() && y.to_bits() << 12 == 0 && y.recip().is_normal() {
            let reciprocal = self.float(y.recip());
            return self.rewrite(val, Op::Float(FloatOp::Mul), &[a, reciprocal]);
        }
        None
    }

    fn fold_compare(&mut self, val: Val, cond: Cond, a: Val, b: Val) -> Option<Val> {
        let truth = match (cond, self.as_const(a), self.as_const(b)) {
            (Cond::Eq, Some(a), Some(b)) => a.bits() == b.bits(),
            (Cond::Lt, Some(a), Some(b)) => (a.bits() as i64) < b.bits() as i64,
            (Cond::Le, Some(a), Some(b)) => a.bits() as i64 <= b.bits() as i64,
            (Cond::Below, Some(a), Some(b)) => a.bits() < b.bits(),
            (Cond::Disjoint, Some(a), Some(b)) => a.bits() & b.bits() == 0,
            (Cond::Disjoint, ..) => return None,
            _ if a == b => matches!(cond, Cond::Eq | Cond::Le),
            (Cond::Eq, Some(_), None) => return self.rewrite(val, Op::Compare(cond), &[b, a]),
            (Cond::Eq, None, Some(Const::Value(bits))) => match self[a].op {
                Op::Box(Kind::Bool) if bits == Value::TRUE.bits() => return Some(self.input(a, 0)),
                Op::Box(Kind::Bool) if bits == Value::FALSE.bits() => {
                    return self.rewrite(val, Op::Not, &[self.input(a, 0)]);
                }
                Op::Box(kind) if self.boxed_kind(b) != Some(kind) => false,
                Op::Box(Kind::Int) => {
                    let number = self.unboxed(b, Kind::Int)?;
                    return self.rewrite(val, Op::Compare(cond), &[self.input(a, 0), number]);
                }
                Op::Alloc => false,
                _ => return None,
            },
            (Cond::Eq, None, None) if self[a].op == Op::Alloc && self[b].op == Op::Alloc => false,
            (Cond::Eq, None, Some(Const::Int(0))) => return self.fold_divisibility(val, a),
            _ => return None,
        };
        Some(self.bool(truth))
    }

    /// `x % 2ⁿ == 0` does not depend on the sign of `x`, so it can take the cheaper mask. The remainder is left to its
    /// other users, if it has any.
    fn fold_divisibility(&mut self, val: Val, remainder: Val) -> Option<Val> {
        if self[remainder].op != Op::Int(IntOp::Rem) {
            return None;
        }
        let divisor = self.as_int(self.input(remainder, 1)).filter(|&n| n > 0 && n.count_ones() == 1)?;
        let inputs = [self.input(remainder, 0), self.int(divisor - 1)];
        self.rewrite(val, Op::Compare(Cond::Disjoint), &inputs)
    }

    fn fold_index(&mut self, val: Val) -> Option<Val> {
        let index = self.as_int(self[val].inputs[1]).filter(|index| (0..1 << 20).contains(index))?;
        if let Op::Load(location) | Op::Store(location) = &mut self[val].op {
            location.offset += index as i32 * i32::from(location.size);
        }
        self[val].inputs.remove(1);
        None
    }

    fn boxed_constant(&self, val: Val) -> Option<Value> {
        match self.as_const(val)? {
            Const::Int(n) => Value::small_int(n),
            Const::Float(bits) => Value::small_float(f64::from_bits(bits)),
            Const::Bool(truth) => Some(Value::from(truth)),
            _ => None,
        }
    }

    fn known_tag(&self, val: Val, tag: Tag) -> Option<bool> {
        match (self.boxed_kind(val), self[val].op) {
            (Some(kind), _) => Some(kind == tag.kind()),
            (None, Op::Character) if tag == Tag::Character => Some(true),
            (None, Op::Const(Const::Value(bits))) if tag == Tag::Character => {
                Some(Value::from_bits(bits).as_str().is_some_and(Str::is_character))
            }
            (None, Op::Const(Const::Value(bits))) if tag == Tag::Object => {
                Some(Value::from_bits(bits).as_object().is_some())
            }
            (None, Op::Alloc | Op::Character | Op::Const(_)) => Some(matches!(tag, Tag::Pointer | Tag::Object)),
            (None, _) => None,
        }
    }

    fn descriptor_part(&mut self, base: Val, location: Location) -> Option<Val> {
        let Const::Descriptor(Ptr(descriptor)) = self.as_const(base)? else { return None };
        if let Some(likeness) = Likeness::PARTIAL.into_iter().find(|&it| Location::family(it) == Some(location)) {
            return Some(self.constant(Const::Address(descriptor.family(likeness))));
        }
        let part = match (0..ANCESTORS).find(|&depth| Location::ancestor(depth) == location) {
            Some(depth) => descriptor.ancestors[depth],
            None => (location == Location::BY_IDENTITY).then_some(descriptor.by_identity)?.into(),
        };
        Some(self.int(part.into()))
    }

    /// The descriptor of `object`, if it can never change.
    fn fixed_descriptor(&mut self, object: Val) -> Option<Val> {
        let descriptor = match self[object].op {
            Op::Const(Const::Value(bits)) => Value::from_bits(bits).as_object()?.descriptor(),
            Op::Alloc => match self.as_const(self.input(object, 0))? {
                Const::Descriptor(descriptor) => descriptor.0,
                _ => return None,
            },
            _ => return None,
        };
        descriptor.stable.then(|| self.constant(Const::Descriptor(Ptr(descriptor))))
    }
}

fn unboxed_constant(value: Value) -> Option<Const> {
    let int = || value.as_int().map(Const::Int);
    let float = || value.as_float().map(|x| Const::Float(x.to_bits()));
    value.as_bool().map(Const::Bool).or_else(int).or_else(float)
}

fn evaluate(op: IntOp, a: i64, b: i64) -> Option<i64> {
    Some(match op {
        IntOp::Div | IntOp::Rem if b == 0 => return None,
        IntOp::Add => a.wrapping_add(b),
        IntOp::Sub => a.wrapping_sub(b),
        IntOp::Mul => a.wrapping_mul(b),
        IntOp::Div => a.wrapping_div(b),
        IntOp::Rem => a.wrapping_rem(b),
        IntOp::And => a & b,
        IntOp::Or => a | b,
        IntOp::Xor => a ^ b,
        IntOp::Shl => a.wrapping_shl(b as u32),
        IntOp::Shr => a.wrapping_shr(b as u32),
        IntOp::Ushr => (a as u64).wrapping_shr(b as u32) as i64,
    })
}
