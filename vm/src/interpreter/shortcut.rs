//! Calls of the commonest natives, done in the caller's frame. A shortcut gives up on anything unusual, such as a bad
//! index or a full buffer, and the call is then made after all.

use nomvm_bytecode::{Instr, Reg};
use nomvm_types::{Repr, TypeId};

use super::calls::{cache_of, call_slowly};
use super::frame::Frame;
use super::op::{Opcode, address};
use crate::array::{ArrayRef, ListRef};
use crate::descriptor::Descriptor;
use crate::heap::LayoutKind;
use crate::routine::{Kind, Routine};
use crate::string::Str;
use crate::thread::Thread;
use crate::value::Value;
use crate::vm::Vm;

/// The shortcut for a site that always calls `target`.
pub fn for_fixed(vm: &Vm, target: &Routine) -> Option<Opcode> {
    Some(match key_of(vm, target)? {
        "String.Length/0" => Opcode::StringLength,
        "String.CodeAt/1" => Opcode::StringCodeAt,
        "String.Get/1" => Opcode::StringGet,
        "Int.ToFloat/0" => Opcode::ToFloat,
        "Float.ToInt/0" => Opcode::ToInt,
        "Math.Sqrt/1" => Opcode::Sqrt,
        "Math.FAbs/1" => Opcode::FAbs,
        _ => return None,
    })
}

/// The shortcut for a site that calls `target` on receivers with this descriptor.
pub fn for_receiver(vm: &Vm, target: &'static Routine, receiver: &Descriptor) -> Option<Opcode> {
    use Opcode::*;
    let (params, result, held) = (target.param_reprs(), target.header.result_repr, receiver.element_repr);
    let by_element = |[of_values, of_raw, by_dyn_index]: [Opcode; 3], index: Repr, element: Repr| match (index, held) {
        _ if element != held => None,
        (Repr::Int, Repr::Value) => Some(of_values),
        (Repr::Int, _) => Some(of_raw),
        (Repr::Value, Repr::Value) => Some(by_dyn_index),
        _ => None,
    };
    match (key_of(vm, behind_adapter(target)?)?, params) {
        ("Array.Length/0" | "Slots.Length/0", _) => (result == Repr::Int).then_some(ArrayLength),
        ("Array.Get/1" | "Slots.Get/1", &[_, index]) => by_element([ArrayGet, ArrayGetRaw, ArrayGetDyn], index, result),
        ("Array.Set/2" | "Slots.Set/2", &[_, index, item]) => {
            by_element([ArraySet, ArraySetRaw, ArraySetDyn], index, item)
        }
        ("ArrayList.Length/0", _) => Some(if result == Repr::Int { ListLength } else { ListLengthDyn }),
        ("ArrayList.Get/1", &[_, index]) => by_element([ListGet, ListGetRaw, ListGetDyn], index, result),
        ("ArrayList.Set/2", &[_, index, item]) => by_element([ListSet, ListSetRaw, ListSetDyn], index, item),
        ("ArrayList.Add/1", &[_, item]) if !casts_argument(target) => {
            by_element([ListAdd, ListAddRaw, ListAdd], Repr::Int, item)
        }
        _ => None,
    }
}

fn key_of<'a>(vm: &'a Vm, routine: &Routine) -> Option<&'a str> {
    match routine.header.kind {
        Kind::Native { key, .. } => Some(vm.types.text(key?)),
        Kind::Function(_) | Kind::Adapter => None,
    }
}

fn casts_argument(target: &Routine) -> bool {
    target.code.instrs.iter().any(|instr| matches!(instr, Instr::Cast { .. }))
}

/// What `target` calls, if all that it does besides is convert, and check that an index is an `Int`.
fn behind_adapter(target: &'static Routine) -> Option<&'static Routine> {
    if !matches!(target.header.kind, Kind::Adapter) {
        return Some(target);
    }
    let (code, mut callee) = (&target.code, None);
    for instr in &code.instrs {
        match *instr {
            Instr::BoxInt { .. } | Instr::BoxFloat { .. } | Instr::UnboxInt { .. } | Instr::UnboxFloat { .. } => {}
            Instr::Cast { src: Reg(1), site, .. } if callee.is_none() && code.casts[site.index()].to == TypeId::INT => {
            }
            Instr::Call { site, .. } if callee.is_none() => callee = Some(target.call_cache(site).fixed()?),
            Instr::Return { .. } => {}
            _ => return None,
        }
    }
    callee
}

/// Takes the shortcut if the receiver has the descriptor that it was chosen for.
#[inline(always)]
pub fn guarded<const PROFILE: bool>(
    thread: &mut Thread,
    frame: Frame,
    shortcut: impl Fn(&Thread, Frame) -> Option<u64>,
) -> Frame {
    fixed::<PROFILE>(thread, frame, |thread, frame| {
        let receiver = frame.value(frame.op().b).as_object()?;
        if address(receiver.descriptor()) == frame.op().x() { shortcut(thread, frame) } else { None }
    })
}

#[inline(always)]
pub fn fixed<const PROFILE: bool>(
    thread: &mut Thread,
    frame: Frame,
    shortcut: impl Fn(&Thread, Frame) -> Option<u64>,
) -> Frame {
    let Some(word) = shortcut(thread, frame) else { return call_slowly::<PROFILE>(thread, frame) };
    if PROFILE {
        cache_of(frame).count_call(0);
    }
    frame.give(word)
}

#[inline(always)]
pub fn array_length(_: &Thread, frame: Frame) -> Option<u64> {
    Some(array(frame).len() as u64)
}

#[inline(always)]
pub fn array_get<const RAW: bool, const DYN: bool>(_: &Thread, frame: Frame) -> Option<u64> {
    load::<RAW>(array(frame), index::<DYN>(frame)?)
}

#[inline(always)]
pub fn array_set<const RAW: bool, const DYN: bool>(thread: &Thread, frame: Frame) -> Option<u64> {
    store::<RAW>(thread, array(frame), index::<DYN>(frame)?, frame.get(frame.op().d))
}

#[inline(always)]
pub fn list_length<const DYN: bool>(_: &Thread, frame: Frame) -> Option<u64> {
    let length = list(frame).len();
    if DYN { Value::small_int(length as i64).map(Value::bits) } else { Some(length as u64) }
}

#[inline(always)]
pub fn list_get<const RAW: bool, const DYN: bool>(_: &Thread, frame: Frame) -> Option<u64> {
    let list = list(frame);
    load::<RAW>(buffer::<RAW>(list)?, index::<DYN>(frame).filter(|&index| index < list.len())?)
}

#[inline(always)]
pub fn list_set<const RAW: bool, const DYN: bool>(thread: &Thread, frame: Frame) -> Option<u64> {
    let list = list(frame);
    let index = index::<DYN>(frame).filter(|&index| index < list.len())?;
    store::<RAW>(thread, buffer::<RAW>(list)?, index, frame.get(frame.op().d))
}

#[inline(always)]
pub fn list_add<const RAW: bool>(thread: &Thread, frame: Frame) -> Option<u64> {
    let list = list(frame);
    let length = list.len();
    let result = store::<RAW>(thread, buffer::<RAW>(list)?, length, frame.get(frame.op().c))?;
    list.object().set_raw(ListRef::LENGTH_SLOT, length as u64 + 1);
    Some(result)
}

#[inline(always)]
pub fn string_length(_: &Thread, frame: Frame) -> Option<u64> {
    Some(string(frame).len() as u64)
}

#[inline(always)]
pub fn string_code_at(_: &Thread, frame: Frame) -> Option<u64> {
    string(frame).char_at(index::<false>(frame)?).map(u64::from)
}

#[inline(always)]
pub fn string_get(thread: &Thread, frame: Frame) -> Option<u64> {
    let code = u8::try_from(string_code_at(thread, frame)?).ok()?;
    Some(Str::narrow_character(&thread.mutator, code).value().bits())
}

#[inline(always)]
pub fn to_int(_: &Thread, frame: Frame) -> Option<u64> {
    let x = frame.float(frame.op().b);
    (x.abs() < i64::MAX as f64).then_some(x as i64 as u64)
}

/// Only a list that was born with unboxed elements is sure of its kind of buffer: a pinned one may change over.
#[inline(always)]
fn buffer<const RAW: bool>(list: ListRef) -> Option<ArrayRef> {
    Some(list.buffer()).filter(|buffer| RAW || buffer.kind() == LayoutKind::Values)
}

#[inline(always)]
fn load<const RAW: bool>(array: ArrayRef, index: usize) -> Option<u64> {
    if RAW { array.get_word(index) } else { array.get_raw(index).filter(|&word| !Value::from_bits(word).is_empty()) }
}

#[inline(always)]
fn store<const RAW: bool>(thread: &Thread, array: ArrayRef, index: usize, word: u64) -> Option<u64> {
    if index >= array.len() {
        return None;
    }
    if RAW {
        array.object().set_raw(1 + index, word);
    } else {
        array.set_raw(&thread.mutator, index, word);
    }
    Some(Value::NULL.bits())
}

/// A negative index becomes one that is too large.
#[inline(always)]
fn index<const DYN: bool>(frame: Frame) -> Option<usize> {
    let register = frame.op().c;
    Some(if DYN { frame.value(register).as_small_int()? } else { frame.int(register) } as usize)
}

#[inline(always)]
fn array(frame: Frame) -> ArrayRef {
    ArrayRef::from_object(frame.object(frame.op().b))
}

#[inline(always)]
fn list(frame: Frame) -> ListRef {
    ListRef::from_object(frame.object(frame.op().b))
}

#[inline(always)]
fn string(frame: Frame) -> Str {
    Str::from_object(frame.object(frame.op().b))
}
