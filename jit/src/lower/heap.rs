//! Loads, stores with their barrier, allocation and safepoints.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder};
use nomvm_vm::heap::{CARD_SHIFT, Mutator, cell_size, size_class};
use nomvm_vm::value::Value;

use super::{Lowering, TRUSTED, type_of};
use crate::ir::{Alias, Const, Kind, Location, Op, Val};
use crate::runtime;

impl Lowering<'_> {
    pub(super) fn load(&mut self, location: Location, kind: Kind, inputs: &[Val]) -> clif::Value {
        let base = self.base(location, inputs);
        match location.size {
            1 => self.out.ins().uload8(I64, TRUSTED, base, location.offset),
            4 => self.out.ins().uload32(TRUSTED, base, location.offset),
            _ => self.out.ins().load(type_of(kind), TRUSTED, base, location.offset),
        }
    }

    pub(super) fn store(&mut self, location: Location, inputs: &[Val]) {
        let (&stored, address) = inputs.split_last().expect("a store has inputs");
        let base = self.base(location, address);
        // Globals are roots, and truth values no pointers.
        let mut needs_barrier =
            self.may_be_object(stored) && !matches!(location.alias, Alias::Global(_) | Alias::Element(Kind::Bool));
        let value = match self.graph[stored].op {
            // A number is an object only on the slow path of its boxing, and nothing collects between that and the store.
            Op::Box(_) if needs_barrier && self.made_box(stored).is_none() => {
                needs_barrier = false;
                self.make_box(stored, |this, _| this.barrier(base, location.offset))
            }
            _ => self.value(stored),
        };
        match location.size {
            1 => self.out.ins().istore8(TRUSTED, value, base, location.offset),
            _ => self.out.ins().store(TRUSTED, value, base, location.offset),
        };
        if needs_barrier {
            self.barrier(base, location.offset);
        }
    }

    fn may_be_object(&self, val: Val) -> bool {
        let node = &self.graph[val];
        match node.op {
            Op::Const(Const::Value(bits)) => Value::from_bits(bits).as_object().is_some(),
            Op::Box(Kind::Bool) | Op::Character => false,
            Op::Wrap => true,
            Op::Box(kind) => match self.graph[node.inputs[0]].op {
                Op::Unbox(tag) => tag != tag.small(),
                _ => kind == Kind::Float || !self.ranges.is_small(node.inputs[0]),
            },
            _ => node.kind == Kind::Value,
        }
    }

    fn base(&mut self, location: Location, inputs: &[Val]) -> clif::Value {
        let base = self.value(inputs[0]);
        let Some(&index) = inputs.get(1) else { return base };
        let index = self.value(index);
        let scaled = self.out.ins().ishl_imm_u(index, i64::from(location.size.trailing_zeros()));
        self.out.ins().iadd(base, scaled)
    }

    fn barrier(&mut self, base: clif::Value, offset: i32) {
        let slot = self.out.ins().iadd_imm_s(base, i64::from(offset));
        let index = self.out.ins().ushr_imm_u(slot, CARD_SHIFT as i64);
        let card = self.out.ins().iadd_imm_s(index, self.vm.heap.card_base() as i64);
        let dirty = self.out.ins().iconst(I8, 1);
        self.out.ins().store(TRUSTED, dirty, card, 0);
    }

    pub(super) fn allocate(&mut self, words: &[Val]) -> clif::Value {
        // Boxing may collect, so it comes before the object exists half-made.
        let words: Vec<clif::Value> = words.iter().map(|&word| self.value(word)).collect();
        let class = size_class(8 * words.len());
        let (thread, cursor_offset) = (self.thread, Mutator::cursor_offset(class) as i32);
        let cursor = self.out.ins().load(I64, TRUSTED, thread, cursor_offset);
        let end = self.out.ins().iadd_imm_s(cursor, cell_size(class) as i64);
        let limit = self.out.ins().load(I64, TRUSTED, thread, Mutator::limit_offset(class) as i32);
        let fits = self.out.ins().icmp(IntCC::UnsignedLessThanOrEqual, end, limit);
        let bump = |this: &mut Self| {
            this.out.ins().store(TRUSTED, end, thread, cursor_offset);
            cursor
        };
        let object = self.either(fits, I64, bump, |this| {
            let bytes = this.int(cell_size(class) as i64);
            let helper = this.address(runtime::allocate().address);
            this.through_stub(this.stubs.slow_path, &[bytes, helper])
        });
        for (offset, word) in (0..).step_by(8).zip(words) {
            self.out.ins().store(TRUSTED, word, object, offset);
        }
        object
    }

    pub(super) fn check_stack(&mut self) {
        let (pointer, limit) = (self.out.ins().get_stack_pointer(I64), self.stack_limit());
        let has_room = self.out.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, pointer, limit);
        self.unless(has_room, |this| _ = this.through_stub(this.stubs.poll_entry, &[]));
    }

    /// The stack is as deep as it was on entry, so only an interrupt, which sets every bit of the limit, matters.
    pub(super) fn poll(&mut self) {
        let limit = self.stack_limit();
        let is_calm = self.out.ins().icmp_imm_s(IntCC::NotEqual, limit, -1);
        self.unless(is_calm, |this| _ = this.through_stub(this.stubs.poll_loop, &[]));
    }

    fn stack_limit(&mut self) -> clif::Value {
        self.out.ins().load(I64, TRUSTED, self.thread, Mutator::STACK_LIMIT_OFFSET as i32)
    }
}
