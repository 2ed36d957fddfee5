//! The routines through which machine code takes its slow paths. They preserve every register, so the code around a
//! call need not spill. Each takes the thread first, and leaves its result in `Thread::answer`: zero if it fails.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FunctionBuilder;
use nomvm_vm::heap::{Mutator, ObjectRef, cell_size, size_class};
use nomvm_vm::thread::Thread;

use super::TRUSTED;
use super::calls::signature;
use crate::ir::Helper;
use crate::runtime;

pub const ANSWER: i32 = std::mem::offset_of!(Thread, answer) as i32;

/// Their addresses.
#[derive(Clone, Copy)]
pub struct Stubs {
    pub slow_path: usize,
    pub make_box: usize,
    pub poll_entry: usize,
    pub poll_loop: usize,
}

/// How much stack [`call_helper`] and the first frames of a helper fill with their caller's registers.
const SAVED_BYTES: i32 = 768;

/// Gives `helper(thread, word)`, and wipes the registers that were saved on the way. Left there, they would show through
/// the unwritten slots of later frames, and a deep recursion would keep most of what it allocates alive.
pub fn slow_path(out: &mut FunctionBuilder, params: [Value; 3], call_helper: usize) {
    call_stub(out, call_helper, params);
    let (pointer, zero) = (out.ins().get_stack_pointer(I64), out.ins().iconst(I64, 0));
    for offset in (-SAVED_BYTES..0).step_by(8) {
        out.ins().store(TRUSTED, zero, pointer, offset);
    }
    out.ins().return_(&[]);
}

pub fn call_helper(out: &mut FunctionBuilder, [thread, word, helper]: [Value; 3]) {
    let imported = out.import_signature(signature(CallConv::SystemV, [I64; 2], &[I64]));
    let call = out.ins().call_indirect(imported, helper, &[thread, word]);
    let value = out.inst_results(call)[0];
    out.ins().store(TRUSTED, value, thread, ANSWER);
    out.ins().return_(&[]);
}

/// Gives `helper(thread)`. Every loop has such a call, and each argument would take a register from it.
pub fn poll(out: &mut FunctionBuilder, [thread]: [Value; 1], helper: Helper, slow_path: usize) {
    let [unused, helper] = [0, helper.address].map(|word| out.ins().iconst(I64, word as i64));
    call_stub(out, slow_path, [thread, unused, helper]);
    out.ins().return_(&[]);
}

/// Gives a new object with this descriptor and this word. Hashes and random numbers in dynamic fields come here all the
/// time, so it allocates by itself, and has few registers to save.
pub fn make_box(out: &mut FunctionBuilder, [thread, word, descriptor]: [Value; 3], slow_path: usize) {
    let class = size_class(ObjectRef::slot_offset(1));
    let [bump, refill, fill, done] = [(); 4].map(|()| out.create_block());
    let object = out.append_block_param(fill, I64);
    out.set_cold_block(refill);

    let cursor = out.ins().load(I64, TRUSTED, thread, Mutator::cursor_offset(class) as i32);
    let limit = out.ins().load(I64, TRUSTED, thread, Mutator::limit_offset(class) as i32);
    let end = out.ins().iadd_imm_s(cursor, cell_size(class) as i64);
    let fits = out.ins().icmp(IntCC::UnsignedLessThanOrEqual, end, limit);
    out.ins().brif(fits, bump, &[], refill, &[]);

    out.switch_to_block(bump);
    out.ins().store(TRUSTED, end, thread, Mutator::cursor_offset(class) as i32);
    out.ins().store(TRUSTED, cursor, thread, ANSWER);
    out.ins().jump(fill, &[cursor.into()]);

    out.switch_to_block(refill);
    let [bytes, helper] =
        [cell_size(class), runtime::allocate().address].map(|word| out.ins().iconst(I64, word as i64));
    call_stub(out, slow_path, [thread, bytes, helper]);
    let cell = out.ins().load(I64, TRUSTED, thread, ANSWER);
    out.ins().brif(cell, fill, &[cell.into()], done, &[]);

    out.switch_to_block(fill);
    out.ins().store(TRUSTED, descriptor, object, 0);
    out.ins().store(TRUSTED, word, object, ObjectRef::slot_offset(0) as i32);
    out.ins().jump(done, &[]);

    out.switch_to_block(done);
    out.ins().return_(&[]);
}

fn call_stub(out: &mut FunctionBuilder, stub: usize, args: [Value; 3]) {
    let imported = out.import_signature(signature(CallConv::PreserveAll, [I64; 3], &[]));
    let stub = out.ins().iconst(I64, stub as i64);
    out.ins().call_indirect(imported, stub, &args);
}
