//! The steps that reach a field by name, or one that may be packed. A generic class reads its own fields by name, and
//! then casts what it has read; where the receiver's descriptor proves that cast, one step does the work of both.

use nomvm_bytecode::Instr;
use nomvm_types::Repr;

use super::frame::Frame;
use super::op::{Opcode, address};
use super::perform::{is_packed, store_cached};
use super::steps::{give_or_perform, perform};
use crate::heap::packed;
use crate::member::Access;
use crate::routine::MemberCache;
use crate::thread::Thread;
use crate::value::Value;

/// A quickened read keeps its slot in `x`, above the address of the descriptor.
const SLOT_SHIFT: u32 = 48;

/// Reads the member, and chooses the step for later reads by what it has found.
#[cold]
pub fn get_first(thread: &mut Thread, frame: Frame) -> Frame {
    let (op, routine, pc, vm) = (frame.op(), frame.routine(), frame.pc(), thread.vm());
    let (code, next) = (&routine.code, perform(thread, frame));
    let Some((descriptor, access)) = cache_of(frame).accesses.seen().next() else { return next };
    let (slot, held, ty) = match access {
        Access::Slot { slot, repr, ty, .. } if address(descriptor) >> SLOT_SHIFT == 0 => (slot, repr, ty),
        _ => {
            frame.quicken(thread.vm(), Opcode::GetMember, address(descriptor));
            return next;
        }
    };
    // A cast that is skipped leaves no profile.
    let proves_cast = matches!(code.instrs[pc.index() + 1], Instr::Cast { dst, src, site }
        if src.0 == op.a
            && !vm.is_profiling()
            && code.registers[dst.index()] == held
            && vm.types.is_subtype(ty, code.casts[site.index()].to));
    let opcode = match (held, proves_cast) {
        (Repr::Value, false) => Opcode::GetSlot,
        (Repr::Value, true) => Opcode::GetProvedSlot,
        (Repr::Int, true) => Opcode::GetProvedInt,
        (Repr::Float, true) => Opcode::GetProvedFloat,
        _ => Opcode::GetMember,
    };
    frame.quicken(thread.vm(), opcode, address(descriptor) | u64::from(slot) << SLOT_SHIFT);
    next
}

#[inline(always)]
pub fn get_slot(thread: &mut Thread, frame: Frame) -> Frame {
    match expected_slot(frame) {
        Some(word) => frame.give(word),
        None => get_other(thread, frame),
    }
}

/// Also does the cast that follows. `boxed` gives what the read itself must write.
#[inline(always)]
pub fn get_proved(thread: &mut Thread, frame: Frame, boxed: impl Fn(u64) -> Option<Value>) -> Frame {
    match expected_slot(frame).and_then(|word| Some((word, boxed(word)?))) {
        Some((word, value)) => frame.give(value.bits()).give(word),
        None => get_other(thread, frame),
    }
}

#[inline(always)]
fn expected_slot(frame: Frame) -> Option<u64> {
    let (object, x) = (frame.value(frame.op().b).as_object()?, frame.op().x());
    ((address(object.descriptor()) ^ x) << (u64::BITS - SLOT_SHIFT) == 0)
        .then(|| object.get_raw((x >> SLOT_SHIFT) as usize))
}

#[cold]
#[inline(never)]
fn get_other(thread: &mut Thread, frame: Frame) -> Frame {
    get(thread, frame)
}

#[inline(always)]
pub fn get(thread: &mut Thread, frame: Frame) -> Frame {
    give_or_perform(thread, frame, read_cached(frame).map(Value::bits))
}

#[inline(always)]
fn read_cached(frame: Frame) -> Option<Value> {
    let object = frame.value(frame.op().b).as_object()?;
    match cache_of(frame).accesses.get(object.descriptor())? {
        Access::Slot { slot, repr, .. } => match (repr, object.get_raw(slot.into())) {
            (Repr::Int, word) => Value::small_int(word as i64),
            (Repr::Float, word) => Value::small_float(f64::from_bits(word)),
            (_, word) => Some(Value::from_bits(word)),
        },
        Access::Packed { slot, .. } => packed::try_unpack(object.get_raw(slot.into())),
        Access::Absent => Some(Value::NULL),
        _ => None,
    }
}

#[inline(always)]
pub fn set(thread: &mut Thread, frame: Frame) -> Frame {
    match store_cached(thread, cache_of(frame), frame.value(frame.op().b), frame.value(frame.op().a)) {
        Some(()) => frame.next(),
        None => perform(thread, frame),
    }
}

/// Reads or writes the field, and chooses between the plain and the packed step for later accesses.
#[cold]
pub fn field_first(thread: &mut Thread, frame: Frame, steps: [Opcode; 2]) -> Frame {
    let (vm, operands) = (thread.vm(), [frame.get(frame.op().b), frame.get(frame.op().a)]);
    frame.quicken(vm, steps[usize::from(is_packed(vm, frame.routine(), frame.instr(), &operands))], 1);
    perform(thread, frame)
}

#[inline(always)]
pub fn get_packed(thread: &mut Thread, frame: Frame) -> Frame {
    let word = frame.object(frame.op().b).get_raw(frame.op().c.into());
    give_or_perform(thread, frame, packed::try_unpack(word).map(Value::bits))
}

#[inline(always)]
pub fn set_packed(thread: &mut Thread, frame: Frame) -> Frame {
    let op = frame.op();
    let Some(word) = packed::try_pack(frame.value(op.a)) else { return perform(thread, frame) };
    frame.object(op.b).set_packed(&thread.mutator, op.c.into(), word);
    frame.next()
}

#[inline(always)]
fn cache_of(frame: Frame) -> &'static MemberCache {
    // SAFETY: lowering points these ops at their caches.
    unsafe { frame.op().y_as() }
}
