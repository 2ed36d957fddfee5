//! The steps that make calls, and those that hand a frame over to machine code.

use std::sync::atomic::Ordering;

use nomvm_bytecode::{CallSite, Instr};

use super::frame::Frame;
use super::op::{Opcode, address};
use super::shortcut;
use crate::call;
use crate::routine::{CallCache, Dispatch, Kind, Loop, LoopEntry, Routine};
use crate::thread::Thread;

#[inline(always)]
pub fn call_fixed<const PROFILE: bool>(thread: &mut Thread, frame: Frame) -> Frame {
    if frame.must_poll_to_call(thread) {
        return frame.ask_to_poll(thread);
    }
    if PROFILE {
        cache_of(frame).count_call(0);
    }
    // SAFETY: quickening has stored the target.
    push_with_arguments(frame, unsafe { frame.op().x_as::<Routine>() })
}

#[inline(always)]
pub fn call_method<const PROFILE: bool>(thread: &mut Thread, frame: Frame) -> Frame {
    let cache = cache_of(frame);
    match cache.targets.find(thread.vm().descriptor_of(frame.value(frame.op().b))) {
        Some((index, callee)) if !frame.must_poll_to_call(thread) => {
            if PROFILE {
                cache.count_call(index);
            }
            push_with_arguments(frame, callee)
        }
        _ => call_slowly::<PROFILE>(thread, frame),
    }
}

#[inline(never)]
pub fn call_any<const PROFILE: bool>(thread: &mut Thread, frame: Frame) -> Frame {
    // SAFETY: lowering points the op at its site.
    let site = unsafe { frame.op().x_as::<CallSite>() };
    match cached_target(thread, frame, site) {
        Some((index, callee)) if !frame.must_poll_to_call(thread) => {
            push_counted::<PROFILE>(frame, site, index, callee)
        }
        _ => call_slowly::<PROFILE>(thread, frame),
    }
}

/// Makes the call, and chooses the step for later ones by its target.
#[cold]
pub fn call_first<const PROFILE: bool>(thread: &mut Thread, frame: Frame) -> Frame {
    resolve(thread, frame);
    let (vm, cache) = (thread.vm(), cache_of(frame));
    if let Some(target) = cache.fixed() {
        frame.quicken(thread.vm(), shortcut::for_fixed(vm, target).unwrap_or(Opcode::CallFixed), address(target));
    } else if let Some(first) = cache.receivers().next() {
        let opcode = shortcut::for_receiver(vm, first.routine, first.descriptor);
        frame.quicken(thread.vm(), opcode.unwrap_or(Opcode::CallMethod), address(first.descriptor));
    }
    call_slowly::<PROFILE>(thread, frame)
}

/// Makes any call, whatever its op.
#[cold]
#[inline(never)]
pub fn call_slowly<const PROFILE: bool>(thread: &mut Thread, frame: Frame) -> Frame {
    if frame.must_poll_to_call(thread) {
        return frame.ask_to_poll(thread);
    }
    call_now::<PROFILE>(thread, frame)
}

/// Polls for a call or a back edge, and then takes it. Neither takes native stack, so a frame that machine code has
/// given up at the end of that stack can still run its `finally`.
#[cold]
#[inline(never)]
pub fn poll(thread: &mut Thread, frame: Frame) -> Frame {
    let frame = frame.polling(thread);
    frame.publish(thread);
    if thread.poll_interrupt().is_err() {
        frame.unwind(thread)
    } else if frame.op().code() == Opcode::Loop {
        frame.jump()
    } else if frame.make_room(thread).is_err() {
        frame.unwind(thread)
    } else {
        call_now::<true>(thread, frame)
    }
}

fn call_now<const PROFILE: bool>(thread: &Thread, frame: Frame) -> Frame {
    let (site, index, callee) = resolve(thread, frame);
    push_counted::<PROFILE>(frame, site, index, callee)
}

/// The site of the frame's call, and its target with the index that it is counted under.
fn resolve(thread: &Thread, frame: Frame) -> (&'static CallSite, usize, &'static Routine) {
    let (vm, routine) = (thread.vm(), frame.routine());
    let Instr::Call { site: id, .. } = frame.instr() else { unreachable!("lowered from a Call") };
    let (site, cache) = (&routine.code.calls[id.index()], cache_of(frame));
    match cache.dispatch {
        Dispatch::Fixed => (site, 0, call::fixed_target(vm, routine, id)),
        Dispatch::On(argument) => {
            let descriptor = vm.descriptor_of(frame.value(site.args[usize::from(argument)].0));
            let callee = call::target(vm, routine, id, descriptor);
            (site, cache.targets.find(descriptor).map_or(0, |(index, _)| index), callee)
        }
    }
}

#[inline(always)]
fn cached_target(thread: &Thread, frame: Frame, site: &CallSite) -> Option<(usize, &'static Routine)> {
    let cache = cache_of(frame);
    match cache.dispatch {
        Dispatch::Fixed => Some((0, cache.fixed()?)),
        Dispatch::On(argument) => {
            cache.targets.find(thread.vm().descriptor_of(frame.value(site.args[usize::from(argument)].0)))
        }
    }
}

#[inline(always)]
fn push_counted<const PROFILE: bool>(frame: Frame, site: &CallSite, index: usize, callee: &'static Routine) -> Frame {
    if PROFILE {
        cache_of(frame).count_call(index);
    }
    let inner = frame.push(callee);
    for (index, argument) in site.args.iter().enumerate() {
        inner.set(index as u16, frame.get(argument.0));
    }
    inner
}

/// Copies as many arguments as an op can name. Those that the call lacks go to registers that are not yet in use.
#[inline(always)]
fn push_with_arguments(frame: Frame, callee: &'static Routine) -> Frame {
    let (op, inner) = (frame.op(), frame.push(callee));
    inner.set(0, frame.get(op.b));
    inner.set(1, frame.get(op.c));
    inner.set(2, frame.get(op.d));
    inner.set(3, frame.get(op.e));
    inner
}

#[inline(always)]
pub fn cache_of(frame: Frame) -> &'static CallCache {
    // SAFETY: lowering points every call's op at its cache.
    unsafe { frame.op().y_as() }
}

#[inline(always)]
pub fn native(thread: &mut Thread, frame: Frame) -> Frame {
    let routine = frame.routine();
    let Kind::Native { body, .. } = &routine.header.kind else { unreachable!("only a native has this op") };
    frame.publish(thread);
    let result = body.call(thread, routine, frame.arguments());
    frame.leave_or_unwind(thread, result)
}

#[inline(always)]
pub fn enter(thread: &mut Thread, frame: Frame) -> Frame {
    let routine = frame.routine();
    if routine.is_compiled() {
        run_compiled(thread, frame)
    } else if routine.count_call() {
        request_routine(thread, frame)
    } else {
        frame.next()
    }
}

#[cold]
fn request_routine(thread: &mut Thread, frame: Frame) -> Frame {
    frame.publish(thread);
    thread.vm().optimize(frame.routine(), None);
    if frame.routine().is_compiled() { run_compiled(thread, frame) } else { frame.next() }
}

#[inline(never)]
fn run_compiled(thread: &mut Thread, frame: Frame) -> Frame {
    frame.publish(thread);
    let outcome = frame.routine().call_entry(thread, frame.arguments());
    frame.leave_or_unwind(thread, outcome.into_result())
}

#[inline(always)]
pub fn back_edge<const PROFILE: bool>(thread: &mut Thread, frame: Frame) -> Frame {
    if thread.mutator.must_poll() {
        return frame.ask_to_poll(thread);
    }
    if PROFILE {
        // SAFETY: lowering points the op at its loop.
        let state = unsafe { frame.op().y_as::<Loop>() };
        if !state.entry.load(Ordering::Relaxed).is_null() || state.rounds_left.tick() {
            return enter_loop(thread, frame, state);
        }
    }
    frame.jump()
}

#[inline(never)]
fn enter_loop(thread: &mut Thread, frame: Frame, state: &Loop) -> Frame {
    frame.publish(thread);
    if state.entry.load(Ordering::Relaxed).is_null() {
        thread.vm().optimize(frame.routine(), Some(state.header));
    }
    let entry = state.entry.load(Ordering::Acquire);
    if entry.is_null() || thread.mutator.stack_exhausted() {
        return frame.jump();
    }
    // SAFETY: the optimizer stores only entries for this loop, and the frame has the routine's registers.
    let outcome =
        unsafe { std::mem::transmute::<*mut u8, LoopEntry>(entry)(thread, frame.routine(), frame.registers()) };
    frame.leave_or_unwind(thread, outcome.into_result())
}
