//! Calls to routines and to the runtime.

use std::mem::offset_of;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self as clif, AbiParam, InstBuilder};
use cranelift_codegen::isa::CallConv;
use nomvm_vm::routine::{MAX_REGISTER_ARGUMENTS, Routine};

use super::stubs::ANSWER;
use super::{Lowering, TRUSTED, type_of};
use crate::ir::{Call, Helper, Kind, Target, Val};
use crate::runtime;

impl Lowering<'_> {
    pub(super) fn call(&mut self, val: Val, call: &Call) -> clif::Value {
        let node = &self.graph[val];
        let mut words: Vec<clif::Value> = node.inputs.iter().map(|&input| self.word(input)).collect();
        let [result, failed] = match call.target {
            Target::Routine => {
                if words.len() - 1 > MAX_REGISTER_ARGUMENTS {
                    words = vec![words[0], self.spill(&words[1..])];
                }
                let entry = self.out.ins().load(I64, TRUSTED, words[0], offset_of!(Routine, entry) as i32);
                self.call_with_thread(entry, &words)
            }
            Target::Instruction(site) => {
                let (routine, pc) = (self.address(site.routine.address()), self.int(site.pc.0.into()));
                let inputs = [routine, pc, self.spill(&words), self.int(words.len() as i64)];
                self.call_helper(runtime::perform(), &inputs)
            }
            Target::Helper(helper) => self.call_helper(helper, &words),
            Target::Variadic(helper) => {
                let inputs = [self.spill(&words), self.int(words.len() as i64)];
                self.call_helper(helper, &inputs)
            }
        };
        match &call.unwind {
            Some(frames) => self.unwind_if(failed, frames),
            None => drop(self.failures.insert(val, failed)),
        }
        self.typed(result, node.kind)
    }

    /// Gives the two words of the `Outcome`.
    pub(super) fn call_helper(&mut self, helper: Helper, words: &[clif::Value]) -> [clif::Value; 2] {
        let address = self.address(helper.address);
        self.call_with_thread(address, words)
    }

    fn call_with_thread(&mut self, address: clif::Value, words: &[clif::Value]) -> [clif::Value; 2] {
        let call = self.call_indirect(
            self.out.func.signature.call_conv,
            address,
            &[&[self.thread], words].concat(),
            &[I64; 2],
        );
        [0, 1].map(|index| self.out.inst_results(call)[index])
    }

    pub(super) fn call_pure(&mut self, helper: Helper, inputs: &[Val], kind: Kind) -> clif::Value {
        let args: Vec<clif::Value> = inputs.iter().map(|&input| self.value(input)).collect();
        let address = self.address(helper.address);
        let call = self.call_indirect(self.out.func.signature.call_conv, address, &args, &[type_of(kind)]);
        self.out.inst_results(call)[0]
    }

    /// Calls one of the [`Stubs`](super::Stubs). If that gives zero, it has failed, and so does the machine code.
    pub(super) fn through_stub(&mut self, stub: usize, words: &[clif::Value]) -> clif::Value {
        let stub = self.address(stub);
        self.call_indirect(CallConv::PreserveAll, stub, &[&[self.thread], words].concat(), &[]);
        let answer = self.out.ins().load(I64, TRUSTED, self.thread, ANSWER);
        self.fail_unless(answer);
        answer
    }

    fn call_indirect(
        &mut self,
        convention: CallConv,
        address: clif::Value,
        args: &[clif::Value],
        results: &[clif::Type],
    ) -> clif::Inst {
        let signature = signature(convention, args.iter().map(|&arg| self.out.func.dfg.value_type(arg)), results);
        let imported = *self.signatures.entry(signature).or_insert_with_key(|it| self.out.import_signature(it.clone()));
        self.out.ins().call_indirect(imported, address, args)
    }

    /// Puts `words` on the stack, where the collector sees them, and gives their address.
    pub(super) fn spill(&mut self, words: &[clif::Value]) -> clif::Value {
        let size = &mut self.out.func.sized_stack_slots[self.scratch].size;
        *size = (*size).max(8 * words.len().max(1) as u32);
        for (offset, &word) in (0..).step_by(8).zip(words) {
            self.out.ins().stack_store(I64, word, self.scratch, offset);
        }
        self.out.ins().stack_addr(I64, self.scratch, 0)
    }
}

pub(super) fn signature(
    call_conv: CallConv,
    params: impl IntoIterator<Item = clif::Type>,
    results: &[clif::Type],
) -> clif::Signature {
    let params = params.into_iter().map(AbiParam::new).collect();
    clif::Signature { params, returns: results.iter().copied().map(AbiParam::new).collect(), call_conv }
}
