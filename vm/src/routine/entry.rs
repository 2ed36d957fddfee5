//! The calling convention between Rust and machine code, and the entries of routines that have no machine code.

use std::sync::atomic::Ordering;

use super::{Header, Kind, Routine};
use crate::error::Thrown;
use crate::interpreter;
use crate::thread::Thread;

/// With more arguments than this, an entry takes one pointer to them all.
pub const MAX_REGISTER_ARGUMENTS: usize = 8;

/// What a call gives, in two machine registers.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Outcome {
    pub value: u64,
    /// 1 if the thread holds an error or a halt, else 0.
    pub failed: u64,
}

/// Finishes a call from the header of a loop, given the frame's registers. On failure, it has run the routine's
/// handlers and added it to the trace.
pub type LoopEntry = unsafe extern "C" fn(&mut Thread, &'static Routine, *const u64) -> Outcome;

impl From<Result<u64, Thrown>> for Outcome {
    #[inline(always)]
    fn from(result: Result<u64, Thrown>) -> Outcome {
        match result {
            Ok(value) => Outcome { value, failed: 0 },
            Err(Thrown) => Outcome { value: 0, failed: 1 },
        }
    }
}

impl Outcome {
    #[inline(always)]
    pub fn into_result(self) -> Result<u64, Thrown> {
        if self.failed == 0 { Ok(self.value) } else { Err(Thrown) }
    }
}

#[inline(always)]
fn run<const NATIVE: bool>(thread: &mut Thread, routine: &'static Routine, arguments: &[u64]) -> Outcome {
    match &routine.header.kind {
        Kind::Native { body, .. } if NATIVE => body.call(thread, routine, arguments).into(),
        _ => interpreter::call(thread, routine, arguments).into(),
    }
}

unsafe extern "C" fn spread<const NATIVE: bool>(
    thread: &mut Thread,
    routine: &'static Routine,
    arguments: *const u64,
) -> Outcome {
    // SAFETY: the convention has the caller pass as many arguments as the routine takes.
    run::<NATIVE>(thread, routine, unsafe { std::slice::from_raw_parts(arguments, routine.arity()) })
}

macro_rules! word {
    ($argument:ident) => {
        u64
    };
}

macro_rules! entries {
    ($($arity:literal $stub:ident($($argument:ident)*);)*) => {
        $(extern "C" fn $stub<const NATIVE: bool>(
            thread: &mut Thread,
            routine: &'static Routine,
            $($argument: u64),*
        ) -> Outcome {
            run::<NATIVE>(thread, routine, &[$($argument),*])
        })*

        fn stub_of_arity<const NATIVE: bool>(arity: usize) -> usize {
            match arity {
                $($arity => $stub::<NATIVE> as *const () as usize,)*
                _ => spread::<NATIVE> as *const () as usize,
            }
        }

        impl Routine {
            /// Calls whatever `entry` is now. The arguments are in the routine's representations.
            #[inline]
            pub(crate) fn call_entry(&'static self, thread: &mut Thread, arguments: &[u64]) -> Outcome {
                debug_assert_eq!(arguments.len(), self.arity());
                let entry = self.entry.load(Ordering::Acquire);
                match *arguments {
                    $([$($argument),*] => {
                        type Entry = extern "C" fn(&mut Thread, &'static Routine, $(word!($argument)),*) -> Outcome;
                        // SAFETY: `entry` always follows the convention for the routine's arity.
                        let entry = unsafe { std::mem::transmute::<*mut u8, Entry>(entry) };
                        entry(thread, self, $($argument),*)
                    })*
                    // SAFETY: as above; the convention for many arguments is that of a loop's entry.
                    _ => unsafe { std::mem::transmute::<*mut u8, LoopEntry>(entry)(thread, self, arguments.as_ptr()) },
                }
            }
        }
    };
}

entries! {
    0 stub0();
    1 stub1(a);
    2 stub2(a b);
    3 stub3(a b c);
    4 stub4(a b c d);
    5 stub5(a b c d e);
    6 stub6(a b c d e f);
    7 stub7(a b c d e f g);
    8 stub8(a b c d e f g h);
}

/// The address of the entry that interprets the routine, or calls its native.
pub(super) fn stub(header: &Header) -> usize {
    match header.kind {
        Kind::Native { .. } => stub_of_arity::<true>(header.params.len()),
        Kind::Function(_) | Kind::Adapter => stub_of_arity::<false>(header.params.len()),
    }
}
