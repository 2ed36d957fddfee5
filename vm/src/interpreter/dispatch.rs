//! Gets from one op to the next. Each op holds its *handler*, which runs its step and then, in an optimized build,
//! jumps straight to the next op's handler; otherwise it returns to the loop in [`run`].
//!
//! Rust does not promise that a call in tail position is a jump, so nothing relies on it for safety: calls and back
//! edges compare the stack pointer anyway, and go back to the loop, which frees any frames left, before they poll.
//! A step defeats the jump if it lends a local to a function that is not inlined.

use super::frame::Frame;
use super::opcodes::Opcode;
use crate::error::Thrown;
use crate::thread::Thread;

pub type Handler = fn(&mut Thread, Frame) -> Frame;

/// Runs until the outermost frame, which `frame` is, has returned or failed.
#[inline(always)]
pub fn run(thread: &mut Thread, mut frame: Frame) -> Result<u64, Thrown> {
    loop {
        frame = frame.op().handler()(thread, frame);
        match frame.op().code() {
            Opcode::Exit => return Ok(frame.get(0)),
            Opcode::Fail => return Err(Thrown),
            Opcode::Poll => frame = super::calls::poll(thread, frame),
            _ => {}
        }
    }
}

#[inline(always)]
pub fn go_on(thread: &mut Thread, frame: Frame) -> Frame {
    if cfg!(tail_jumps) { frame.op().handler()(thread, frame) } else { frame }
}

/// The handler of the ops that [`run`] deals with.
pub fn stop(_: &mut Thread, frame: Frame) -> Frame {
    frame
}

/// Declares `Opcode` and its handlers. A fused opcode runs the steps of several ops with one dispatch, as long as
/// each goes on to the next as usual.
macro_rules! opcodes {
    (
        |$thread:ident, $frame:ident, $op:ident| $($(#[$doc:meta])* $name:ident => $step:expr,)*
        @fused $($fused:ident = $first:ident $(+ $later:ident)+,)*
    ) => {
        /// Named as the instruction is, where the two do the same.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[repr(u8)]
        pub enum Opcode {
            /// Ends the loop with the result of its outermost frame.
            Exit,
            Fail,
            /// Has the loop poll on behalf of the op that the thread has noted.
            Poll,
            $($(#[$doc])* $name,)*
        }

        impl Opcode {
            /// The handler for an op that begins this run of opcodes.
            pub fn handler<const PROFILE: bool>(run: [Opcode; 3]) -> Handler {
                match run {
                    [Opcode::Exit | Opcode::Fail | Opcode::Poll, ..] => stop,
                    $([Opcode::$first, $(Opcode::$later,)+ ..] => Handlers::<PROFILE>::$fused,)*
                    $([Opcode::$name, ..] => Handlers::<PROFILE>::$name,)*
                }
            }

            /// Where a frame at an op with this opcode usually goes next.
            #[inline(always)]
            fn successor(self, frame: Frame) -> Frame {
                if self == Opcode::Loop { frame.jump() } else { frame.next() }
            }
        }

        struct Step<const PROFILE: bool>;

        #[allow(non_snake_case, unused_variables)]
        impl<const PROFILE: bool> Step<PROFILE> {
            $(#[inline(always)]
            fn $name($thread: &mut Thread, $frame: Frame) -> Frame {
                let $op = $frame.op();
                $step
            })*
        }

        struct Handlers<const PROFILE: bool>;

        #[allow(non_snake_case, unused_variables)]
        impl<const PROFILE: bool> Handlers<PROFILE> {
            $(fn $name(thread: &mut Thread, frame: Frame) -> Frame {
                let next = Step::<PROFILE>::$name(thread, frame);
                go_on(thread, next)
            })*

            $(fn $fused(thread: &mut Thread, frame: Frame) -> Frame {
                let (usual, frame) = (Opcode::$first.successor(frame), Step::<PROFILE>::$first(thread, frame));
                $(
                    if !frame.is_at_same_op(usual) {
                        return go_on(thread, frame);
                    }
                    let (usual, frame) = (Opcode::$later.successor(frame), Step::<PROFILE>::$later(thread, frame));
                )+
                go_on(thread, frame)
            })*
        }
    };
}
pub(super) use opcodes;
