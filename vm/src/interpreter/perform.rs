//! The general form of each instruction that can fail, allocate or consult a cache. The dispatch loop and machine code
//! both come here when their inline paths do not apply.

use std::cmp::Ordering;

use nomvm_bytecode::{CastId, Instr, MemberId, Pc, Selector};
use nomvm_types::{Name, Repr, TypeId};
use smallvec::SmallVec;

use super::allocate::{allocate, new_filled};
use crate::cast::{self, Plan};
use crate::descriptor::Descriptor;
use crate::error::{ErrorClass, Thrown};
use crate::heap::{ObjectRef, packed};
use crate::member::packing::{self, Candidate};
use crate::member::{self, Access, Intent, Viewer};
use crate::native::Word;
use crate::ops::{self, Arithmetic};
use crate::routine::{MemberCache, Routine};
use crate::string::Str;
use crate::thread::Thread;
use crate::value::Value;
use crate::vm::Vm;
use crate::{call, datamap};

/// `operands` are the values of [`Routine::operands`], which the caller keeps alive.
pub fn perform(thread: &mut Thread, routine: &'static Routine, pc: Pc, operands: &[u64]) -> Result<u64, Thrown> {
    let (vm, code) = (thread.vm(), &routine.code);
    let value = |index: usize| Value::from_bits(operands[index]);
    let float = |index: usize| f64::from_bits(operands[index]);
    let ints = |thread: &mut Thread, operator: Arithmetic, b: i64| {
        operator.on_ints_or_throw(thread, operands[0] as i64, b).map(|n| n as u64)
    };
    let dynamic =
        |thread: &mut Thread, operator: Arithmetic| operator.on_values(thread, value(0), value(1), routine.place(pc));
    // Looking the key up also profiles the map's descriptor.
    let key = |site| access(vm, routine, site, value(0), Intent::Read).0;
    let order = |thread: &mut Thread| ops::compare(thread, value(0), value(1), routine.place(pc));

    let result: Value = match code.instrs[pc.index()] {
        // Loaded only once, and interning would have it outlive the routine.
        Instr::LoadString { text, .. } if routine.header.arena.is_some() && routine.loop_headers().next().is_none() => {
            thread.allocate(|mutator| Str::new(mutator, vm.types.text(text)))?.value()
        }
        Instr::LoadString { text, .. } => thread.literal(text)?,
        Instr::LoadGlobal { global, .. } => {
            let global = vm.global(global);
            let unset = || format!("{} is read before it is set", vm.types.text(global.name));
            return global.load().ok_or_else(|| thread.throw(ErrorClass::Error, unset()));
        }
        Instr::StoreGlobal { global, .. } => {
            vm.global(global).store(operands[0]);
            Value::NULL
        }

        Instr::DivInt { .. } => return ints(thread, Arithmetic::Divide, operands[1] as i64),
        Instr::RemInt { .. } => return ints(thread, Arithmetic::Remainder, operands[1] as i64),
        Instr::PowInt { .. } => return ints(thread, Arithmetic::Power, operands[1] as i64),
        Instr::DivIntImm { b, .. } => return ints(thread, Arithmetic::Divide, b.into()),
        Instr::RemIntImm { b, .. } => return ints(thread, Arithmetic::Remainder, b.into()),
        Instr::RemFloat { .. } => return Ok(Arithmetic::Remainder.on_floats(float(0), float(1)).to_bits()),
        Instr::PowFloat { .. } => return Ok(Arithmetic::Power.on_floats(float(0), float(1)).to_bits()),

        Instr::AddDyn { .. } => dynamic(thread, Arithmetic::Add)?,
        Instr::SubDyn { .. } => dynamic(thread, Arithmetic::Subtract)?,
        Instr::MulDyn { .. } => dynamic(thread, Arithmetic::Multiply)?,
        Instr::DivDyn { .. } => dynamic(thread, Arithmetic::Divide)?,
        Instr::RemDyn { .. } => dynamic(thread, Arithmetic::Remainder)?,
        Instr::PowDyn { .. } => dynamic(thread, Arithmetic::Power)?,
        Instr::NegDyn { .. } => ops::negate(thread, value(0), routine.place(pc))?,
        Instr::LtDyn { .. } => order(thread)?.is_some_and(Ordering::is_lt).into(),
        Instr::LeDyn { .. } => order(thread)?.is_some_and(Ordering::is_le).into(),
        Instr::EqDyn { .. } => ops::equal(vm, value(0), value(1)).into(),
        Instr::SameDyn { .. } => ops::same(vm, value(0), value(1)).into(),
        Instr::Concat { .. } => {
            let parts: SmallVec<[Str; 8]> =
                operands.iter().filter_map(|&word| Value::from_bits(word).as_str()).collect();
            thread.allocate(|mutator| Str::concat(mutator, &parts))?.value()
        }

        Instr::Cast { dst, src, site } => {
            let boxed = thread.boxed(operands[0], code.registers[src.index()])?;
            // SAFETY: a second operand comes from `LoadDescriptor`, and descriptors last as long as the engine.
            let receiver = operands.get(1).map(|&address| unsafe { &*(address as *const Descriptor) });
            check(thread, routine, pc, site, boxed, receiver)?;
            return Ok(unboxed(boxed, code.registers[dst.index()]));
        }
        Instr::BoxInt { .. } => thread.boxed(operands[0], Repr::Int)?,
        Instr::BoxFloat { .. } => thread.boxed(operands[0], Repr::Float)?,
        Instr::UnboxInt { .. } => return Ok(unboxed(value(0), Repr::Int)),
        Instr::UnboxFloat { .. } => return Ok(unboxed(value(0), Repr::Float)),
        Instr::Is { src, site, .. } => {
            test(vm, routine, site, thread.boxed(operands[0], code.registers[src.index()])?).into()
        }

        Instr::New { site, .. } => return allocate(thread, routine, pc, site, operands),
        Instr::NewCell { src, .. } => {
            return new_filled(thread, vm.descriptors.cell(code.registers[src.index()]), operands.iter().copied());
        }
        instr @ Instr::GetField { slot, .. } if is_packed(vm, routine, instr, operands) => {
            packing::load(thread, ObjectRef::from_word(operands[0]), slot)?
        }
        instr @ Instr::SetField { slot, .. } if is_packed(vm, routine, instr, operands) => {
            packing::store(thread, ObjectRef::from_word(operands[0]), slot, value(1))?;
            Value::NULL
        }
        Instr::GetMember { site, .. } => {
            let (name, access) = access(vm, routine, site, value(0), Intent::Read);
            member::read(thread, value(0), name, access, routine.known_place(pc))?
        }
        Instr::SetMember { site, .. } => set_member(thread, routine, pc, site, value(0), value(1))?,
        Instr::MapWith { site, .. } => datamap::with(thread, value(0), key(site), value(1))?,
        Instr::MapWithout { site, .. } => datamap::without(thread, value(0), key(site))?,

        Instr::Call { .. } => {
            let callee = call::resolve(thread, routine, pc, operands);
            return call::invoke(thread, callee, operands);
        }
        Instr::Throw { .. } => return Err(thread.throw_value(value(0))),
        Instr::Rethrow { .. } => return Err(thread.rethrow(value(0))),
        instr if instr.target().is_some() || !instr.falls_through() => {
            unreachable!("{} leaves its place", instr.mnemonic())
        }
        _ => return super::run_alone(thread, routine, pc, operands),
    };
    Ok(result.bits())
}

/// Whether `instr`, with these operands, reads or writes a packed field.
pub fn is_packed(vm: &Vm, routine: &Routine, instr: Instr, operands: &[u64]) -> bool {
    let (Instr::GetField { slot, site, .. } | Instr::SetField { slot, site, .. }) = instr else { return false };
    let Some(field) = Candidate::at_site(vm, &routine.code.fields[site.index()], slot) else { return false };
    if let Instr::SetField { .. } = instr {
        field.before_store(vm, ObjectRef::from_word(operands[0]), Value::from_bits(operands[1]));
    }
    field.settle(vm)
}

/// Stores `value`, if the site knows the slot and that the value fits it.
#[inline(always)]
pub fn store_cached(thread: &Thread, cache: &MemberCache, receiver: Value, value: Value) -> Option<()> {
    let object = receiver.as_object()?;
    let (index, access) = cache.accesses.find(object.descriptor())?;
    let (slot, repr, ty) = match access {
        Access::Slot { slot, repr, ty, .. } => (slot, repr, ty),
        Access::Packed { slot, .. } => {
            return packed::try_pack(value).map(|word| object.set_packed(&thread.mutator, slot.into(), word));
        }
        _ => return None,
    };
    match (ty, repr) {
        (TypeId::INT, Repr::Int) => object.set_raw(slot.into(), value.as_small_int()? as u64),
        (TypeId::FLOAT, Repr::Float) => object.set_raw(slot.into(), value.as_small_float()?.to_bits()),
        (TypeId::DYN, Repr::Value) => object.set(&thread.mutator, slot.into(), value),
        (_, Repr::Value) if index == 0 => {
            cache.accepted.get(thread.vm().descriptor_of(value))?;
            object.set(&thread.mutator, slot.into(), value);
        }
        _ => return None,
    }
    Some(())
}

/// A value that is known to fit the representation.
fn unboxed(value: Value, repr: Repr) -> u64 {
    match repr {
        Repr::Int => value.as_int().unwrap_or_default() as u64,
        Repr::Float => value.as_float().unwrap_or_default().to_bits(),
        Repr::Value | Repr::Of(_) => value.bits(),
    }
}

fn check(
    thread: &mut Thread,
    routine: &Routine,
    pc: Pc,
    site: CastId,
    value: Value,
    receiver: Option<&Descriptor>,
) -> Result<(), Thrown> {
    let (vm, cache, place) = (thread.vm(), routine.cast_cache(site), routine.known_place(pc));
    let (descriptor, target) = (vm.descriptor_of(value), routine.code.casts[site.index()].to);
    let plan = cache.get(descriptor).unwrap_or_else(|| {
        vm.stats.slow_casts.add(1);
        let plan = cast::plan(vm, descriptor, target, place);
        cache.insert(descriptor, plan);
        plan
    });
    match (plan, value.as_object()) {
        (Plan::Pass, _) => Ok(()),
        (Plan::Become(next), Some(object)) if object.replace_descriptor(descriptor, next).is_ok() => Ok(()),
        _ => match routine.sites.cast_reasons.get(site.index()).copied().flatten() {
            None => cast::cast(thread, value, target, place),
            Some(reason) => cast::try_cast(vm, value, target, place).map_err(|mismatch| {
                thread.throw(ErrorClass::Cast, reason.explain(vm, mismatch.text(), routine.place(pc), receiver))
            }),
        },
    }
}

fn test(vm: &Vm, routine: &Routine, site: CastId, value: Value) -> bool {
    let (cache, descriptor, ty) =
        (routine.cast_cache(site), vm.descriptor_of(value), routine.code.casts[site.index()].to);
    let plan = cache.get(descriptor).unwrap_or_else(|| {
        let plan =
            cast::test_plan(vm, descriptor, ty).map_or(Plan::Inspect, |is| if is { Plan::Pass } else { Plan::Fail });
        cache.insert(descriptor, plan);
        plan
    });
    if plan == Plan::Inspect { cast::is(vm, value, ty) } else { plan == Plan::Pass }
}

fn access(vm: &Vm, routine: &Routine, site: MemberId, receiver: Value, intent: Intent) -> (Name, Access) {
    let (cache, member, descriptor) =
        (routine.member_cache(site), routine.code.members[site.index()], vm.descriptor_of(receiver));
    let Selector::Named(name) = member.name else { unreachable!("linking names every visited member") };
    let access = cache.get(descriptor).unwrap_or_else(|| {
        let viewer = if member.checked { Viewer::Checked } else { Viewer::Scope(routine.header.scope) };
        let access = member::resolve(vm, descriptor, name, viewer, intent);
        cache.insert(descriptor, access);
        access
    });
    (name, access)
}

fn set_member(
    thread: &mut Thread,
    routine: &Routine,
    pc: Pc,
    site: MemberId,
    receiver: Value,
    value: Value,
) -> Result<Value, Thrown> {
    let (vm, cache, place) = (thread.vm(), &routine.sites.members[site.index()], routine.known_place(pc));
    if store_cached(thread, cache, receiver, value).is_some() {
        return Ok(Value::NULL);
    }
    if let Selector::Named(name) = routine.code.members[site.index()].name
        && cache.accesses.get(vm.descriptor_of(receiver)).is_none()
    {
        packing::before_store(vm, receiver, name, value);
    }
    let (name, access) = access(vm, routine, site, receiver, Intent::Write);
    member::write(thread, receiver, name, access, value, place)?;
    if let Some((_, first @ Access::Slot { ty, .. })) = cache.accesses.seen().next()
        && first == access
        && let stored = vm.descriptor_of(value)
        && cache.accepted.get(stored).is_none()
        && cast::plan(vm, stored, ty, place) == Plan::Pass
    {
        cache.accepted.insert(stored, ());
    }
    Ok(Value::NULL)
}
