//! The steps of the dispatch loop, other than calls. Each does the common case inline, and leaves the rest, failures
//! included, to [`perform`].

use nomvm_bytecode::{Allocation, Instr};
use smallvec::SmallVec;

use super::frame::Frame;
use super::op::{Opcode, address};
use crate::cast::Plan;
use crate::descriptor::Descriptor;
use crate::heap::LayoutKind;
use crate::link::Global;
use crate::member::packing;
use crate::ops::{self, Arithmetic};
use crate::routine::{Cache, Kinds};
use crate::thread::Thread;
use crate::value::Value;

/// Runs the frame's instruction in its general form.
#[inline(never)]
pub fn perform(thread: &mut Thread, frame: Frame) -> Frame {
    let (routine, instr) = (frame.routine(), frame.instr());
    let mut operands = SmallVec::<[u64; 8]>::new();
    routine.operands(instr, |register| operands.push(frame.get(register.0)));
    frame.publish(thread);
    match super::perform::perform(thread, routine, frame.pc(), &operands) {
        Ok(word) => frame.complete(instr, word),
        Err(_) => frame.unwind(thread),
    }
}

#[inline(always)]
pub fn give_or_perform(thread: &mut Thread, frame: Frame, word: Option<u64>) -> Frame {
    match word {
        Some(word) => frame.give(word),
        None => {
            std::hint::cold_path();
            perform(thread, frame)
        }
    }
}

#[cold]
pub fn load_string_first(thread: &mut Thread, frame: Frame) -> Frame {
    let (instr, next) = (frame.instr(), perform(thread, frame));
    if let Instr::LoadString { text, .. } = instr
        && let Some(string) = thread.vm().literal(text)
    {
        frame.quicken(thread.vm(), Opcode::LoadWord, string.bits());
    }
    next
}

#[inline(always)]
pub fn load_global(thread: &mut Thread, frame: Frame) -> Frame {
    // SAFETY: lowering points the op at its global.
    give_or_perform(thread, frame, unsafe { frame.op().x_as::<Global>() }.load())
}

#[inline(always)]
pub fn store_global(frame: Frame) -> Frame {
    // SAFETY: lowering points the op at its global.
    unsafe { frame.op().x_as::<Global>() }.store(frame.get(frame.op().a));
    frame.next()
}

#[inline(always)]
pub fn ints(frame: Frame, operator: impl Fn(i64, i64) -> i64) -> Frame {
    frame.give(operator(frame.int(frame.op().b), frame.int(frame.op().c)) as u64)
}

#[inline(always)]
pub fn immediate(frame: Frame, operator: impl Fn(i64, i64) -> i64) -> Frame {
    frame.give(operator(frame.int(frame.op().b), frame.op().imm.into()) as u64)
}

#[inline(always)]
pub fn divide(thread: &mut Thread, frame: Frame, operator: Arithmetic, divisor: i64) -> Frame {
    let result = if divisor > 0 { operator.on_ints(frame.int(frame.op().b), divisor) } else { None };
    give_or_perform(thread, frame, result.map(|n| n as u64))
}

#[inline(always)]
pub fn floats(frame: Frame, operator: Arithmetic) -> Frame {
    frame.give(operator.on_floats(frame.float(frame.op().b), frame.float(frame.op().c)).to_bits())
}

#[inline(always)]
pub fn truth(frame: Frame, truth: bool) -> Frame {
    frame.give(Value::bool(truth).bits())
}

#[inline(always)]
pub fn branch<const PROFILE: bool>(frame: Frame, taken: bool) -> Frame {
    if PROFILE {
        frame.op().count_branch(taken);
    }
    if taken {
        // Keeps this a branch: with a conditional move, the next dispatch would wait for the comparison.
        std::hint::black_box(());
        frame.jump()
    } else {
        frame.next()
    }
}

/// Applies the function for two small integers or for two small floats, if the operands are such.
#[inline(always)]
fn on_numbers<const PROFILE: bool>(
    thread: &mut Thread,
    frame: Frame,
    on_ints: impl Fn(i64, i64) -> Option<Value>,
    on_floats: impl Fn(f64, f64) -> Option<Value>,
) -> Frame {
    let (a, b) = (frame.value(frame.op().b), frame.value(frame.op().c));
    let (result, kind) = if let (Some(a), Some(b)) = (a.as_small_int(), b.as_small_int()) {
        (on_ints(a, b), Kinds::SMALL_INT)
    } else if let (Some(a), Some(b)) = (a.as_small_float(), b.as_small_float()) {
        (on_floats(a, b), Kinds::FLOAT)
    } else {
        (None, Kinds::NONE)
    };
    let Some(result) = result else { return perform_dynamic::<PROFILE>(thread, frame) };
    if PROFILE {
        frame.op().note_kinds(kind, kind);
    }
    frame.give(result.bits())
}

#[inline(always)]
pub fn arithmetic<const PROFILE: bool>(thread: &mut Thread, frame: Frame, operator: Arithmetic) -> Frame {
    let on_ints = |a, b| Value::small_int(operator.on_ints(a, b)?);
    on_numbers::<PROFILE>(thread, frame, on_ints, |a, b| Value::small_float(operator.on_floats(a, b)))
}

#[inline(always)]
pub fn order<const PROFILE: bool>(
    thread: &mut Thread,
    frame: Frame,
    on_ints: impl Fn(&i64, &i64) -> bool,
    on_floats: impl Fn(&f64, &f64) -> bool,
) -> Frame {
    on_numbers::<PROFILE>(thread, frame, |a, b| Some(on_ints(&a, &b).into()), |a, b| Some(on_floats(&a, &b).into()))
}

#[inline(always)]
pub fn equal<const PROFILE: bool>(thread: &mut Thread, frame: Frame) -> Frame {
    let (a, b) = (frame.value(frame.op().b), frame.value(frame.op().c));
    if PROFILE {
        frame.op().note_kinds(kind_of(a), kind_of(b));
    }
    let are_small_ints = a.bits() & b.bits() & Value::INT_TAG != 0;
    truth(frame, if are_small_ints { a == b } else { ops::equal(thread.vm(), a, b) })
}

/// [`perform`] for a dynamic operator. An integer result that needs a box counts as a boxed operand.
#[inline(never)]
pub fn perform_dynamic<const PROFILE: bool>(thread: &mut Thread, frame: Frame) -> Frame {
    let op = frame.op();
    let operands = [frame.get(op.b), frame.get(op.c)];
    frame.publish(thread);
    let result = super::perform::perform(thread, frame.routine(), frame.pc(), &operands);
    if PROFILE {
        let [a, b] = operands.map(|word| kind_of(Value::from_bits(word)));
        let is_boxed = result.as_ref().is_ok_and(|&word| kind_of(Value::from_bits(word)) == Kinds::BOXED_INT);
        op.note_kinds(if is_boxed { a | Kinds::BOXED_INT } else { a }, b);
    }
    frame.give_or_unwind(thread, result)
}

#[inline(always)]
fn kind_of(value: Value) -> Kinds {
    match value.as_object().map(|object| object.layout().kind()) {
        None if value.as_small_int().is_some() => Kinds::SMALL_INT,
        None if value.as_small_float().is_some() => Kinds::FLOAT,
        Some(LayoutKind::BoxedInt) => Kinds::BOXED_INT,
        Some(LayoutKind::BoxedFloat) => Kinds::FLOAT,
        Some(LayoutKind::String) => Kinds::STRING,
        None if value.is_null() => Kinds::NULL,
        _ if value.as_object().is_some_and(|object| object.descriptor().by_identity) => Kinds::IDENTITY,
        _ => Kinds::OTHER,
    }
}

/// The plan that a `Cast` or an `Is` has cached for its operand.
#[inline(always)]
fn cached_plan(thread: &Thread, frame: Frame) -> Option<Plan> {
    // SAFETY: lowering points these ops at their caches.
    let cache = unsafe { frame.op().y_as::<Cache<Plan>>() };
    cache.get(thread.vm().descriptor_of(frame.value(frame.op().b)))
}

#[inline(always)]
pub fn cast(thread: &mut Thread, frame: Frame, convert: impl Fn(Value) -> Option<u64>) -> Frame {
    let passes = matches!(cached_plan(thread, frame), Some(Plan::Pass));
    give_or_perform(thread, frame, if passes { convert(frame.value(frame.op().b)) } else { None })
}

#[inline(always)]
pub fn is(thread: &mut Thread, frame: Frame) -> Frame {
    match cached_plan(thread, frame) {
        Some(Plan::Pass) => truth(frame, true),
        Some(Plan::Fail) => truth(frame, false),
        _ => perform(thread, frame),
    }
}

#[cold]
pub fn new_first(thread: &mut Thread, frame: Frame) -> Frame {
    let routine = frame.routine();
    let Instr::New { site, .. } = frame.instr() else { unreachable!("lowered from a New") };
    let next = perform(thread, frame);
    if let Some(descriptor) =
        routine.allocated(site).filter(|it| packing::is_settled(it) || routine.list_buffer(site).is_some())
    {
        let opcode = match routine.code.allocations[site.index()] {
            Allocation::Instance(_) => Opcode::NewInstance,
            Allocation::Structure { .. } | Allocation::Map { .. } if descriptor.layout.packed() == 0 => {
                Opcode::NewFilled
            }
            _ => Opcode::Perform,
        };
        frame.quicken(thread.vm(), opcode, address(descriptor));
    }
    next
}

#[inline(always)]
pub fn new_instance(thread: &mut Thread, frame: Frame) -> Frame {
    // SAFETY: quickening has stored the descriptor.
    let descriptor = unsafe { frame.op().x_as::<Descriptor>() };
    frame.publish(thread);
    let object = thread.allocate(|mutator| mutator.allocate(&descriptor.layout));
    frame.give_or_unwind(thread, object.map(|object| object.value().bits()))
}

#[inline(never)]
pub fn new_filled(thread: &mut Thread, frame: Frame) -> Frame {
    // SAFETY: quickening has stored the descriptor, and lowering the site.
    let (descriptor, allocation) = unsafe { (frame.op().x_as::<Descriptor>(), frame.op().y_as::<Allocation>()) };
    frame.publish(thread);
    let words = allocation.values().iter().map(|register| frame.get(register.0));
    let object = super::allocate::new_filled(thread, descriptor, words);
    frame.give_or_unwind(thread, object)
}

#[inline(always)]
pub fn set_field(thread: &mut Thread, frame: Frame) -> Frame {
    let op = frame.op();
    frame.object(op.b).set(&thread.mutator, op.c.into(), frame.value(op.a));
    frame.next()
}

#[inline(always)]
pub fn set_raw_field(frame: Frame) -> Frame {
    let op = frame.op();
    frame.object(op.b).set_raw(op.c.into(), frame.get(op.a));
    frame.next()
}
