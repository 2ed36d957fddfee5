//! The register stack and its frames, and how a failure leaves them.
//!
//! ```text
//! | roots | routine, call, r0 r1 … | routine, call, r0 r1 … |             | slack |
//!                          ^ a frame's registers            ^ top         ^ limit
//! ```
//! `call` is the caller's op, which holds the size of the caller's frame and the register for the result. The
//! collector scans up to `top`, which is brought up to date only before a step that may collect or call out.

use memmap2::{MmapMut, MmapOptions};
use nomvm_bytecode::{Instr, Pc};

use super::op::{Op, Opcode, address};
use crate::error::{TRACE_ROOTS, Thrown};
use crate::heap::{Advice, Mutator, ObjectRef, advise};
use crate::routine::{Kind, Routine};
use crate::thread::Thread;
use crate::value::Value;

pub(super) const HEADER_WORDS: usize = 2;

const CAPACITY: usize = 1 << 30;
/// Beyond the limit, room for the largest frame.
const SLACK: usize = 1 << 20;
/// The limit starts here and doubles, so that the depth is looked at now and then rather than at every call.
const FIRST_LIMIT: usize = 1 << 20;
const MAX_CALLS: usize = 500_000;
/// Adapters included, which can call one another without end.
const MAX_FRAMES: usize = 2_000_000;
/// A stack of large frames stops growing at this size, once it holds the calls that the language promises.
const LARGE: usize = 64 << 20;
const PROMISED_CALLS: usize = 110_000;

/// What the outermost frame of a dispatch loop returns to.
static EXIT: [Op; 2] = [Op::new(Opcode::Exit), Op::new(Opcode::Exit)];
static FAIL: Op = Op::new(Opcode::Fail);
static POLL: Op = Op::new(Opcode::Poll);

pub(crate) struct RegisterStack {
    /// A frame's registers must begin below this address.
    limit: usize,
    /// The address of the op that waits while the dispatch loop polls.
    polling: usize,
    memory: MmapMut,
}

impl RegisterStack {
    /// Where address space is short, a smaller stack is better than none.
    pub fn new(mutator: &mut Mutator) -> std::io::Result<RegisterStack> {
        let mut capacity = crate::address_space::stack_size(CAPACITY);
        let mut memory = loop {
            match MmapOptions::new().len(capacity + SLACK).no_reserve_swap().map_anon() {
                Ok(memory) => break memory,
                Err(cause) if capacity <= 8 * FIRST_LIMIT => return Err(cause),
                Err(_) => capacity /= 4,
            }
        };
        mutator.registers_base = memory.as_mut_ptr().cast();
        mutator.registers_top = mutator.registers_base.wrapping_add(TRACE_ROOTS);
        Ok(RegisterStack { limit: memory.as_ptr() as usize + FIRST_LIMIT, polling: 0, memory })
    }

    /// Values that stay alive as long as the thread.
    pub fn roots(&mut self) -> &mut [Value] {
        // SAFETY: the mapping is aligned, began as nulls, and no frame lies in this part of it.
        unsafe { std::slice::from_raw_parts_mut(self.memory.as_mut_ptr().cast(), TRACE_ROOTS) }
    }

    /// Gives back the pages of a deep recursion. No frame may be left.
    #[inline]
    pub fn trim(&mut self) {
        let first_limit = self.memory.as_ptr() as usize + FIRST_LIMIT;
        if self.limit != first_limit {
            advise(first_limit..self.limit + SLACK, Advice::Release);
            self.limit = first_limit;
        }
    }

    /// Raises the limit past the frame that would begin at `top`, unless calls are nested too deeply.
    #[cold]
    fn grow(&mut self, top: *const u64) -> bool {
        let base = self.memory.as_ptr() as usize;
        let (mut calls, mut frames) = (0, 0);
        let mut header = (base as *const u64).wrapping_add(TRACE_ROOTS);
        while header < top {
            // SAFETY: frames lie end to end up to `top`, and each begins with its routine.
            let routine = unsafe { *header.cast::<&Routine>() };
            calls += usize::from(matches!(routine.header.kind, Kind::Function(_)));
            frames += 1;
            header = header.wrapping_add(routine.program.frame_words);
        }
        let size = self.limit - base;
        let most_calls = if size < LARGE { MAX_CALLS } else { PROMISED_CALLS };
        let may_grow = calls < most_calls && frames < MAX_FRAMES && 2 * size + SLACK <= self.memory.len();
        if may_grow {
            self.limit += size;
        }
        may_grow
    }
}

/// A running call: the op that it is at, and its registers. Linking has checked every register number and jump
/// against the routine, and the types vouch for what the registers hold, which is what the accessors rely on.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    op: *const Op,
    registers: *mut u64,
}

impl Frame {
    /// A frame for a dispatch loop to begin with, whose first registers are given.
    #[inline(always)]
    pub fn outermost(thread: &mut Thread, routine: &'static Routine, given: &[u64]) -> Result<Frame, Thrown> {
        let top = thread.mutator.registers_top;
        let frame = Frame { op: routine.program.start, registers: top.wrapping_add(HEADER_WORDS) };
        if frame.registers as usize >= thread.registers.limit && !thread.registers.grow(top) {
            return Err(thread.throw_stack_overflow());
        }
        frame.write_header(routine, EXIT.as_ptr());
        assert!(given.len() <= routine.program.frame_words);
        for (index, &word) in given.iter().enumerate() {
            // SAFETY: there is room for any frame below the limit. Volatile, as a call of `memcpy` would be slower.
            unsafe { frame.registers.add(index).write_volatile(word) };
        }
        Ok(frame)
    }

    /// The frame of a callee of the call op that this one is at, with its registers not yet set.
    #[inline(always)]
    pub fn push(self, callee: &'static Routine) -> Frame {
        let frame = Frame { op: callee.program.start, registers: self.next_registers() };
        frame.write_header(callee, self.op);
        frame
    }

    /// Whether the call that the frame is at must wait for a poll.
    #[inline(always)]
    pub fn must_poll_to_call(self, thread: &Thread) -> bool {
        self.next_registers() as usize >= thread.registers.limit || thread.mutator.must_poll()
    }

    /// Sends the frame back to the dispatch loop, to poll for its op.
    #[inline(always)]
    pub fn ask_to_poll(self, thread: &mut Thread) -> Frame {
        std::hint::cold_path();
        thread.registers.polling = self.op as usize;
        self.at(&raw const POLL)
    }

    /// The frame as it was when it asked to poll.
    pub fn polling(self, thread: &Thread) -> Frame {
        self.at(thread.registers.polling as *const Op)
    }

    /// Makes room for the callee of the call that the frame, which is published, is at.
    pub fn make_room(self, thread: &mut Thread) -> Result<(), Thrown> {
        let top = thread.mutator.registers_top;
        if self.next_registers() as usize >= thread.registers.limit && !thread.registers.grow(top) {
            return Err(thread.throw_stack_overflow());
        }
        Ok(())
    }

    /// Returns `word` to the caller, which goes on after its call.
    #[inline(always)]
    pub fn leave(self, word: u64) -> Frame {
        self.caller().give(word)
    }

    /// Writes `word` to the op's first register and goes on.
    #[inline(always)]
    pub fn give(self, word: u64) -> Frame {
        self.set(self.op().a, word);
        self.next()
    }

    /// Goes on after `instr`, which the frame is at, and which has given `word` if it writes a register.
    pub fn complete(self, instr: Instr, word: u64) -> Frame {
        if let Some(dst) = instr.dst() {
            self.set(dst.0, word);
        }
        self.next()
    }

    /// Gives the result of a step that may have failed.
    #[inline(always)]
    pub fn give_or_unwind(self, thread: &mut Thread, result: Result<u64, Thrown>) -> Frame {
        match result {
            Ok(word) => self.give(word),
            Err(Thrown) => self.unwind(thread),
        }
    }

    /// Ends the frame with the result of a native or of machine code, which has dealt with its own part of a failure.
    #[inline(always)]
    pub fn leave_or_unwind(self, thread: &mut Thread, result: Result<u64, Thrown>) -> Frame {
        self.caller().give_or_unwind(thread, result)
    }

    /// Takes the failure in flight from this op to the nearest handler, or else out of the dispatch loop.
    #[cold]
    #[inline(never)]
    pub fn unwind(mut self, thread: &mut Thread) -> Frame {
        while self.op != EXIT.as_ptr() {
            let (routine, pc) = (self.routine(), self.pc());
            self.op().note_throw();
            thread.add_trace_frame(routine, pc);
            if let Some(handler) = routine.code.handler(pc) {
                self.publish(thread);
                if let Some(error) = thread.catch() {
                    self.set(handler.error.0, error.bits());
                    return self.at(routine.program.address_of(handler.target));
                }
            }
            self = self.caller();
        }
        self.at(&raw const FAIL)
    }

    /// Shows this frame to the collector, and keeps later frames off it.
    #[inline(always)]
    pub fn publish(self, thread: &mut Thread) {
        thread.mutator.registers_top = self.registers.wrapping_add(self.routine().program.frame_words - HEADER_WORDS);
    }

    #[inline(always)]
    pub fn op(self) -> &'static Op {
        // SAFETY: a frame is always at an op, and routines live as long as the engine.
        unsafe { &*self.op }
    }

    #[inline(always)]
    pub fn routine(self) -> &'static Routine {
        // SAFETY: the header was written when the frame was pushed.
        unsafe { *self.registers.sub(2).cast() }
    }

    #[inline]
    pub fn pc(self) -> Pc {
        self.routine().program.pc_of(self.op)
    }

    #[inline]
    pub fn instr(self) -> Instr {
        self.routine().code.instrs[self.pc().index()]
    }

    #[inline(always)]
    pub fn at(self, op: *const Op) -> Frame {
        Frame { op, ..self }
    }

    #[inline(always)]
    pub fn is_at_same_op(self, other: Frame) -> bool {
        self.op == other.op
    }

    #[inline(always)]
    pub fn next(self) -> Frame {
        self.at(self.op.wrapping_add(1))
    }

    /// Takes the jump of the op.
    #[inline(always)]
    pub fn jump(self) -> Frame {
        self.at(self.op.wrapping_byte_offset(self.op().imm as isize))
    }

    #[inline(always)]
    pub fn get(self, register: u16) -> u64 {
        // SAFETY: the register lies within the stack; see the type.
        unsafe { *self.registers.add(register.into()) }
    }

    #[inline(always)]
    pub fn set(self, register: u16, word: u64) {
        // SAFETY: as in `get`.
        unsafe { *self.registers.add(register.into()) = word }
    }

    #[inline(always)]
    pub fn int(self, register: u16) -> i64 {
        self.get(register) as i64
    }

    #[inline(always)]
    pub fn float(self, register: u16) -> f64 {
        f64::from_bits(self.get(register))
    }

    #[inline(always)]
    pub fn value(self, register: u16) -> Value {
        Value::from_bits(self.get(register))
    }

    /// A register whose type says that it holds an object.
    #[inline(always)]
    pub fn object(self, register: u16) -> ObjectRef {
        // SAFETY: see the type.
        unsafe { ObjectRef::from_bits(self.get(register)) }
    }

    /// The receiver and the parameters.
    #[inline(always)]
    pub fn arguments(self) -> &'static [u64] {
        // SAFETY: they are the first registers, and nothing writes them while a callee holds the slice.
        unsafe { std::slice::from_raw_parts(self.registers, self.routine().arity()) }
    }

    pub fn registers(self) -> *const u64 {
        self.registers
    }

    #[inline(always)]
    fn next_registers(self) -> *mut u64 {
        self.registers.wrapping_offset(self.op().imm as isize)
    }

    /// The outermost frame's is that same frame, at `EXIT`.
    #[inline(always)]
    fn caller(self) -> Frame {
        // SAFETY: the header was written when the frame was pushed.
        let op: *const Op = unsafe { *self.registers.sub(1).cast() };
        Frame { op, registers: self.registers.wrapping_offset(-(self.at(op).op().imm as isize)) }
    }

    #[inline(always)]
    fn write_header(self, routine: &'static Routine, call: *const Op) {
        // SAFETY: the frame begins below the limit, or within the slack.
        unsafe {
            *self.registers.sub(2) = address(routine);
            *self.registers.sub(1) = call as u64;
        }
    }
}
