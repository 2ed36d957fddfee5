//! The interpreter. A routine's instructions are lowered one for one to [`op::Op`]s, which the dispatch loop runs on
//! a stack of registers. Calls between interpreted routines stay in the loop, and so use no native stack.

mod allocate;
mod calls;
mod dispatch;
mod frame;
mod members;
mod op;
mod opcodes;
mod perform;
mod program;
mod shortcut;
mod steps;

use nomvm_bytecode::Pc;

use self::frame::Frame;
pub(crate) use self::frame::RegisterStack;
use self::op::{Op, Opcode};
pub(crate) use self::program::Program;
use crate::error::Thrown;
use crate::routine::{Outcome, Routine};
use crate::thread::Thread;

/// Where [`resume`] takes a frame up.
#[derive(Clone, Copy, Debug)]
pub enum Resume {
    /// The instruction has yet to run.
    At,
    /// The instruction, a call, gave this.
    Returned(u64),
    /// The instruction failed, and the frame is not yet in the trace.
    Threw,
}

/// Finishes one frame that machine code has given up, from the values of its registers.
pub fn resume(thread: &mut Thread, routine: &'static Routine, pc: Pc, registers: &[u64], how: Resume) -> Outcome {
    let result = with_frame(thread, routine, registers, |thread, frame| {
        let frame = frame.at(routine.program.address_of(pc));
        let frame = match how {
            Resume::At => frame,
            Resume::Returned(word) => frame.complete(routine.code.instrs[pc.index()], word),
            Resume::Threw => frame.unwind(thread),
        };
        dispatch::run(thread, frame)
    });
    result.into()
}

/// Performs the instruction at `pc`, which neither jumps nor returns, on the values of [`Routine::operands`].
/// Gives what it writes. Adds nothing to the trace.
pub fn execute_one(thread: &mut Thread, routine: &'static Routine, pc: Pc, operands: &[u64]) -> Outcome {
    perform::perform(thread, routine, pc, operands).into()
}

/// Interprets a call.
#[inline]
pub(crate) fn call(thread: &mut Thread, routine: &'static Routine, arguments: &[u64]) -> Result<u64, Thrown> {
    thread.poll()?;
    with_frame(thread, routine, arguments, dispatch::run)
}

/// Runs an instruction that cannot fail, and that only the dispatch loop implements, on a frame of its own.
#[cold]
fn run_alone(thread: &mut Thread, routine: &'static Routine, pc: Pc, operands: &[u64]) -> Result<u64, Thrown> {
    let (code, instr) = (&routine.code, routine.code.instrs[pc.index()]);
    let ops = [program::lower_alone(code, instr), Op::on(Opcode::Return, [instr.dst().unwrap_or_default()])];
    ops.iter().for_each(|op| op.set_handler(Opcode::handler::<false>([op.code(), Opcode::Exit, Opcode::Exit])));
    with_frame(thread, routine, &[], |thread, frame| {
        let mut operands = operands.iter();
        code.reads(instr, |reg| frame.set(reg.0, operands.next().copied().unwrap_or_default()));
        dispatch::run(thread, frame.at(ops.as_ptr()))
    })
}

#[inline(always)]
fn with_frame(
    thread: &mut Thread,
    routine: &'static Routine,
    registers: &[u64],
    body: impl FnOnce(&mut Thread, Frame) -> Result<u64, Thrown>,
) -> Result<u64, Thrown> {
    let top = thread.mutator.registers_top;
    let result = Frame::outermost(thread, routine, registers).and_then(|frame| body(thread, frame));
    thread.mutator.registers_top = top;
    result
}
