//! A frame's record of the tail calls that it has made in place, from which an error gets their part of its trace.

use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder, StackSlotData, StackSlotKind};
use cranelift_frontend::{FunctionBuilder, Variable};

use super::{Lowering, TRUSTED};
use crate::ir::Val;
use crate::runtime::{self, TAIL_CALL_RING};

#[derive(Clone, Copy)]
pub(super) struct History {
    pub count: Variable,
    /// The number of the site of each of the latest calls, a byte each, unless there is only one site.
    ring: Option<clif::StackSlot>,
}

impl History {
    pub(super) fn new(out: &mut FunctionBuilder, sites: usize) -> History {
        let (count, zero) = (out.declare_var(I64), out.ins().iconst(I64, 0));
        out.def_var(count, zero);
        let slot = StackSlotData::new(StackSlotKind::ExplicitSlot, TAIL_CALL_RING as u32, 3);
        History { count, ring: (sites > 1).then(|| out.create_sized_stack_slot(slot)) }
    }
}

impl Lowering<'_> {
    pub(super) fn note_tail_call(&mut self, number: u8, made: Val) {
        let (History { count, ring }, made) = (self.history.expect("the graph has tail calls"), self.value(made));
        if let Some(ring) = ring {
            let start = self.out.ins().stack_addr(I64, ring, 0);
            let index = self.out.ins().band_imm_s(made, TAIL_CALL_RING as i64 - 1);
            let (address, number) = (self.out.ins().iadd(start, index), self.out.ins().iconst(I8, i64::from(number)));
            self.out.ins().store(TRUSTED, number, address, 0);
        }
        let next = self.out.ins().iadd_imm_s(made, 1);
        self.out.def_var(count, next);
    }

    /// Returns. An error then also leaves the frames that tail calls did without.
    pub(super) fn leave_with(&mut self, mut outcome: [clif::Value; 2]) {
        if let Some(History { count, ring }) = self.history {
            let sites = self.attachments.keep(runtime::trace_table(&self.graph.tail_calls));
            let ring = match ring {
                Some(ring) => self.out.ins().stack_addr(I64, ring, 0),
                None => self.int(0),
            };
            let inputs = [outcome[0], outcome[1], self.address(sites), self.out.use_var(count), ring];
            outcome = self.call_helper(runtime::leave_tail_calls(), &inputs);
        }
        self.out.ins().return_(&outcome);
    }
}
