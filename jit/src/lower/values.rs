//! Constants, tags and boxes.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::immediates::Ieee64;
use cranelift_codegen::ir::types::{F64, F64X2, I8, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData};
use nomvm_vm::heap::ObjectRef;
use nomvm_vm::string::Str;
use nomvm_vm::value::Value;

use super::{Lowering, TRUSTED, type_of};
use crate::ir::{Const, Kind, Op, Ptr, Tag, Val};

impl Lowering<'_> {
    pub(super) fn value(&mut self, val: Val) -> clif::Value {
        match self.graph[val].op {
            Op::Const(Const::Float(bits)) => self.float(bits),
            Op::Const(constant) => self.out.ins().iconst(type_of(constant.kind()), constant.bits() as i64),
            Op::Box(_) => self.made_box(val).unwrap_or_else(|| self.make_box(val, |_, _| ())),
            _ => self.values[val.index()].expect("a definition comes before its uses"),
        }
    }

    pub(super) fn input(&mut self, val: Val, index: usize) -> clif::Value {
        self.value(self.graph[val].inputs[index])
    }

    /// The bits of `val`, as a register of the interpreter holds them.
    pub(super) fn word(&mut self, val: Val) -> clif::Value {
        let value = self.value(val);
        match self.graph[val].kind {
            Kind::Float => self.out.ins().bitcast(I64, MemFlagsData::new(), value),
            Kind::Bool => self.out.ins().uextend(I64, value),
            _ => value,
        }
    }

    pub(super) fn typed(&mut self, word: clif::Value, kind: Kind) -> clif::Value {
        if kind == Kind::Float { self.out.ins().bitcast(F64, MemFlagsData::new(), word) } else { word }
    }

    pub(super) fn int(&mut self, n: i64) -> clif::Value {
        self.out.ins().iconst(I64, n)
    }

    /// As a vector it is one load from beside the code, where `f64const` would pass through an integer register.
    fn float(&mut self, bits: u64) -> clif::Value {
        if bits == 0 {
            return self.out.ins().f64const(Ieee64::with_bits(0));
        }
        let constant = self.out.func.dfg.constants.insert(u128::from(bits).to_le_bytes()[..].into());
        let vector = self.out.ins().vconst(F64X2, constant);
        self.out.ins().extractlane(vector, 0)
    }

    /// The double `val`, with a signalling NaN made quiet, as any arithmetic does.
    pub(super) fn quiet(&mut self, val: Val) -> clif::Value {
        let number = self.value(val);
        if matches!(self.graph[val].op, Op::Float(_) | Op::IntToFloat | Op::Unpack) {
            return number;
        }
        let one = self.float(1f64.to_bits());
        self.out.ins().fmul(number, one)
    }

    pub(super) fn address(&mut self, address: usize) -> clif::Value {
        self.int(address as i64)
    }

    /// The `Value` that the box `val` stands for, if that is at hand.
    pub(super) fn made_box(&mut self, val: Val) -> Option<clif::Value> {
        let content = &self.graph[self.graph[val].inputs[0]];
        if let Op::Unbox(_) = content.op {
            return Some(self.value(content.inputs[0]));
        }
        let made = self.boxes.get(&val)?.iter().rev();
        made.take(8).find(|(block, _)| self.cfg.dominates(*block, self.block)).map(|&(_, value)| value)
    }

    /// Boxes here. `on_heap` adds to the path on which the number needs an object.
    pub(super) fn make_box(&mut self, val: Val, on_heap: impl FnOnce(&mut Self, clif::Value)) -> clif::Value {
        let content = self.graph[val].inputs[0];
        let word = self.word(content);
        let (tagged, fits, descriptor) = match self.graph[content].kind {
            Kind::Int => {
                let (tagged, fits) = self.tag_int(content);
                (tagged, Some(fits).filter(|_| !self.ranges.is_small(content)), self.vm.descriptors.int())
            }
            Kind::Float => {
                let biased = self.out.ins().iadd_imm_s(word, Value::FLOAT_BIAS as i64);
                let tagged = self.out.ins().rotl_imm_u(biased, i64::from(Value::FLOAT_ROTATION));
                (tagged, Some(self.is_small_float(tagged)), self.vm.descriptors.float())
            }
            _ => {
                let shifted = self.out.ins().ishl_imm_u(word, i64::from(Value::BOOL_SHIFT));
                return self.out.ins().iadd_imm_s(shifted, Value::FALSE.bits() as i64);
            }
        };
        let boxed = fits.map_or(tagged, |fits| {
            self.either(
                fits,
                I64,
                |_| tagged,
                |this| {
                    // The sum is seldom needed but here, and the tagged one has all its bits but the highest.
                    let word = if this.tagged_sum(content).is_some() { this.overflowed(tagged) } else { word };
                    let descriptor = this.address(Ptr(descriptor).address());
                    let object = this.through_stub(this.stubs.make_box, &[word, descriptor]);
                    on_heap(this, object);
                    object
                },
            )
        });
        self.boxes.entry(val).or_default().push((self.block, boxed));
        boxed
    }

    /// The integer `val` with its tag, and whether that has lost nothing.
    fn tag_int(&mut self, val: Val) -> (clif::Value, clif::Value) {
        if let Some((base, added)) = self.tagged_sum(val) {
            let base = self.value(base);
            let sum = self.out.ins().iadd_imm_s(base, 2 * added);
            let order = if added < 0 { IntCC::SignedLessThan } else { IntCC::SignedGreaterThanOrEqual };
            return (sum, self.out.ins().icmp(order, sum, base));
        }
        let n = self.value(val);
        let doubled = self.out.ins().iadd(n, n);
        let tagged = self.out.ins().iadd_imm_s(doubled, Value::INT_TAG as i64);
        let sign_change = self.out.ins().bxor(tagged, n);
        (tagged, self.out.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, sign_change, 0))
    }

    /// The small integer, as a `Value`, that `val` exceeds by a small constant; and that constant.
    fn tagged_sum(&self, val: Val) -> Option<(Val, i64)> {
        let (base, added) = self.graph.as_sum(val);
        let is_tagged = self.graph[base].op == Op::Unbox(Tag::SmallInt) && added.unsigned_abs() < 1 << 30;
        is_tagged.then(|| (self.graph[base].inputs[0], added))
    }

    /// The integer that did not fit in `tagged`.
    fn overflowed(&mut self, tagged: clif::Value) -> clif::Value {
        let wrapped = self.out.ins().sshr_imm_u(tagged, 1);
        self.out.ins().bxor_imm_s(wrapped, i64::MIN)
    }

    pub(super) fn unbox(&mut self, tag: Tag, val: Val) -> clif::Value {
        let value = self.value(val);
        match tag {
            Tag::SmallInt => self.out.ins().sshr_imm_u(value, 1),
            Tag::SmallFloat => {
                let biased = self.out.ins().rotr_imm_u(value, i64::from(Value::FLOAT_ROTATION));
                let bits = self.out.ins().iadd_imm_s(biased, (Value::FLOAT_BIAS as i64).wrapping_neg());
                self.typed(bits, Kind::Float)
            }
            Tag::Int | Tag::Float => {
                let (is_small, ty) = (self.has(tag.small(), val), type_of(tag.kind()));
                let from_heap =
                    |this: &mut Self| this.out.ins().load(ty, TRUSTED, value, ObjectRef::slot_offset(0) as i32);
                self.either(is_small, ty, |this| this.unbox(tag.small(), val), from_heap)
            }
            Tag::Bool => self.out.ins().icmp_imm_s(IntCC::Equal, value, Value::TRUE.bits() as i64),
            Tag::Pointer | Tag::Object | Tag::Character => value,
        }
    }

    pub(super) fn has(&mut self, tag: Tag, val: Val) -> clif::Value {
        let value = self.value(val);
        match tag {
            Tag::SmallInt => self.masked(value, Value::INT_TAG, IntCC::NotEqual),
            Tag::SmallFloat => self.is_small_float(value),
            Tag::Pointer => self.masked(value, Value::TAG_MASK, IntCC::Equal),
            Tag::Object => {
                let negated = self.out.ins().ineg(value);
                let lowest_bit = self.out.ins().band(value, negated);
                self.out.ins().icmp_imm_u(IntCC::UnsignedGreaterThan, lowest_bit, Value::TAG_MASK as i64)
            }
            Tag::Character => {
                let offset = self.out.ins().iadd_imm_s(value, -(self.vm.heap.character_table() as i64));
                self.out.ins().icmp_imm_s(IntCC::UnsignedLessThan, offset, 256 * Str::CHARACTER_STRIDE as i64)
            }
            Tag::Bool => {
                let as_true = self.out.ins().bor_imm_s(value, 1 << Value::BOOL_SHIFT);
                self.out.ins().icmp_imm_s(IntCC::Equal, as_true, Value::TRUE.bits() as i64)
            }
            Tag::Int | Tag::Float => self.is_number(tag, val),
        }
    }

    fn is_number(&mut self, tag: Tag, val: Val) -> clif::Value {
        let (value, is_small) = (self.value(val), self.has(tag.small(), val));
        let [not_small, object, done] = [(); 3].map(|()| self.new_block());
        let answer = self.out.append_block_param(done, I8);
        let [yes, no] = [1, 0].map(|truth| [self.out.ins().iconst(I8, truth).into()]);
        self.out.ins().brif(is_small, done, &yes, not_small, &[]);
        self.out.switch_to_block(not_small);
        let is_object = self.has(Tag::Object, val);
        self.out.ins().brif(is_object, object, &[], done, &no);
        self.out.switch_to_block(object);
        let boxed = if tag == Tag::Int { self.vm.descriptors.int() } else { self.vm.descriptors.float() };
        let descriptor = self.out.ins().load(I64, TRUSTED, value, 0);
        let is_boxed = self.out.ins().icmp_imm_s(IntCC::Equal, descriptor, Ptr(boxed).address() as i64);
        self.out.ins().jump(done, &[is_boxed.into()]);
        self.out.switch_to_block(done);
        answer
    }

    fn is_small_float(&mut self, value: clif::Value) -> clif::Value {
        let untagged = self.out.ins().iadd_imm_s(value, -(Value::FLOAT_TAG as i64));
        self.masked(untagged, Value::FLOAT_TAG_MASK, IntCC::Equal)
    }

    /// Compares some bits with zero.
    fn masked(&mut self, value: clif::Value, mask: u64, cc: IntCC) -> clif::Value {
        let bits = self.out.ins().band_imm_s(value, mask as i64);
        self.out.ins().icmp_imm_s(cc, bits, 0)
    }

    pub(super) fn character(&mut self, code: Val) -> clif::Value {
        let code = self.value(code);
        let offset = self.multiply(code, Str::CHARACTER_STRIDE as i64);
        self.out.ins().iadd_imm_s(offset, self.vm.heap.character_table() as i64)
    }
}
