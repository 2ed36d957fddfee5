//! The functions that machine code calls. Each only gives an operation of the VM the C calling convention.

use nomvm_bytecode::{CallId, Pc};
use nomvm_types::TypeId;
use nomvm_vm::descriptor::Descriptor;
use nomvm_vm::error::{MAX_FRAMES, Thrown};
use nomvm_vm::ops::Arithmetic;
use nomvm_vm::routine::{Outcome, Routine};
use nomvm_vm::string::Str;
use nomvm_vm::thread::Thread;
use nomvm_vm::value::Value;
use nomvm_vm::vm::Vm;
use nomvm_vm::{call, cast, interpreter, ops};

use crate::deoptimize::Recipe;
use crate::ir::{BetId, Helper, Site};

/// How many of its tail calls a frame remembers: a power of two, and more than a trace shows.
pub const TAIL_CALL_RING: usize = (MAX_FRAMES + 1).next_power_of_two();

/// Declares, for each function, one without parameters that gives it as a [`Helper`].
macro_rules! helpers {
    ($($(#[$doc:meta])* fn $name:ident($($param:ident: $ty:ty),*) -> $result:ty $body:block)*) => {$(
        $(#[$doc])*
        pub fn $name() -> Helper {
            extern "C" fn body($($param: $ty),*) -> $result $body
            Helper { name: stringify!($name), address: body as *const () as usize }
        }
    )*};
}

// Pure functions.
helpers! {
    fn power_int(base: i64, exponent: i64) -> i64 {
        Arithmetic::Power.on_ints(base, exponent).unwrap_or_default()
    }

    fn power_float(base: f64, exponent: f64) -> f64 {
        Arithmetic::Power.on_floats(base, exponent)
    }

    fn remainder_float(a: f64, b: f64) -> f64 {
        Arithmetic::Remainder.on_floats(a, b)
    }

    fn equal(vm: &Vm, a: Value, b: Value) -> bool {
        ops::equal(vm, a, b)
    }

    fn same(vm: &Vm, a: Value, b: Value) -> bool {
        ops::same(vm, a, b)
    }

    fn equal_strings(a: Str, b: Str) -> bool {
        a == b
    }

    fn compare_strings(a: Str, b: Str) -> i64 {
        a.cmp(&b) as i64
    }

    /// Whether every value with this descriptor is of the type.
    fn is_instance(vm: &Vm, descriptor: &'static Descriptor, ty: u32) -> bool {
        cast::test_plan(vm, descriptor, TypeId(ty)) == Some(true)
    }
}

// Slow paths, which give zero if they fail.
helpers! {
    fn allocate(thread: &mut Thread, bytes: usize) -> u64 {
        thread.allocate(|mutator| mutator.allocate_cell(bytes)).map_or(0, |address| address as u64)
    }

    fn poll_entry(thread: &mut Thread) -> u64 {
        thread.poll().is_ok().into()
    }

    fn poll_loop(thread: &mut Thread) -> u64 {
        thread.poll_interrupt().is_ok().into()
    }
}

// Calls.
helpers! {
    fn perform(thread: &mut Thread, routine: &'static Routine, pc: u32, operands: *const u64, count: usize) -> Outcome {
        // SAFETY: machine code passes the words that it has just put on its stack.
        interpreter::execute_one(thread, routine, Pc(pc), unsafe { std::slice::from_raw_parts(operands, count) })
    }

    fn resolve(thread: &mut Thread, routine: &'static Routine, site: u32, receiver: Value) -> Outcome {
        let vm = thread.vm();
        Ok(std::ptr::from_ref(call::target(vm, routine, CallId(site), vm.descriptor_of(receiver))) as u64).into()
    }

    fn concat(thread: &mut Thread, parts: *const Str, count: usize) -> Outcome {
        // SAFETY: machine code passes the strings that it has just put on its stack.
        let parts = unsafe { std::slice::from_raw_parts(parts, count) };
        thread.allocate(|mutator| Str::concat(mutator, parts)).map(|string| string.value().bits()).into()
    }

    /// Adds frames to the trace of the error in flight.
    fn unwind(thread: &mut Thread, frames: TraceTable) -> Outcome {
        frames.add_to(thread);
        Err(Thrown).into()
    }

    /// The same, and then takes the error. Fails on a halt.
    fn catch(thread: &mut Thread, frames: TraceTable) -> Outcome {
        frames.add_to(thread);
        thread.catch().map(Value::bits).ok_or(Thrown).into()
    }

    fn overflow(thread: &mut Thread) -> Outcome {
        Err(thread.throw_stack_overflow()).into()
    }

    /// Gives the outcome. If that is a failure, adds the frame's tail calls to its trace.
    fn leave_tail_calls(thread: &mut Thread, value: u64, failed: u64, sites: TraceTable, count: usize, ring: *const u8) -> Outcome {
        for call in (0..count).rev().take(if failed == 0 { 0 } else { TAIL_CALL_RING }) {
            // SAFETY: the frame has written the number of a site for each of its latest calls, if it has a ring.
            sites.add_one(thread, if ring.is_null() { 0 } else { unsafe { *ring.add(call % TAIL_CALL_RING) }.into() });
        }
        Outcome { value, failed }
    }

    fn deoptimize(thread: &mut Thread, recipe: &Recipe, bet: u32, saved: *const u64) -> Outcome {
        // SAFETY: the exit has just saved this many words, and nothing has run since that could overwrite them.
        let saved = unsafe { std::slice::from_raw_parts(saved, recipe.saved()) }.to_vec();
        recipe.deoptimize(thread, BetId(bet), &saved)
    }
}

/// The routine and the pc of each frame, then zero.
pub fn trace_table(frames: &[Site]) -> Box<[u64]> {
    frames.iter().flat_map(|site| [site.routine.address() as u64, site.pc.0.into()]).chain([0]).collect()
}

/// Points to what [`trace_table`] made.
#[repr(transparent)]
struct TraceTable(*const u64);

impl TraceTable {
    fn add_to(self, thread: &mut Thread) {
        (0..).find(|&index| !self.add_one(thread, index));
    }

    /// Says whether the table has this frame. `index` is not past its end.
    fn add_one(&self, thread: &mut Thread, index: usize) -> bool {
        // SAFETY: the table lives as long as the machine code, and so do its routines; it ends with a null one.
        unsafe {
            let frame = self.0.add(2 * index);
            let routine = (*frame as *const Routine).as_ref();
            routine.inspect(|&routine| thread.add_trace_frame(routine, Pc(*frame.add(1) as u32))).is_some()
        }
    }
}
