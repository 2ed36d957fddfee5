//! Traces. Each frame adds itself as an error leaves it, and the text is written when the error is caught. A thread
//! remembers recent texts, so throwing along a known path formats and allocates nothing.

use std::fmt::Write;
use std::hash::{BuildHasher, Hash, Hasher};
use std::ptr;

use foldhash::fast::FixedState;
use nomvm_bytecode::{Instr, Pc};
use nomvm_types::ClassId;

use super::{FRAME_COUNT_SLOT, MESSAGE_SLOT, TRACE_SLOT, Thrown};
use crate::heap::ObjectRef;
use crate::routine::{Kind, Routine};
use crate::string::Str;
use crate::thread::Thread;
use crate::value::Value;

/// The most frames that a trace shows.
pub const MAX_FRAMES: usize = 100;
/// How the names of the library's files start.
const LIBRARY_FOLDER: &str = "<library>/";
const REMEMBERED: usize = 128;

/// The roots that a thread sets aside for remembered traces: each one's text, and the text that it continues.
pub(crate) const TRACE_ROOTS: usize = 2 * REMEMBERED;

#[derive(Default)]
pub(crate) struct Trace {
    /// Those since the last throw or rethrow. One more than the limit shows that some were left out.
    frames: Vec<Frame>,
    is_resumed: bool,
    /// Direct-mapped by hash.
    remembered: Vec<Remembered>,
}

#[derive(Clone, Copy)]
struct Frame {
    routine: &'static Routine,
    pc: Pc,
}

#[derive(Clone, Default)]
struct Remembered {
    earlier_count: usize,
    frames: Vec<Frame>,
}

impl Trace {
    pub(super) fn begin(&mut self) {
        self.frames.clear();
        self.is_resumed = false;
    }

    /// Lets go of every routine, as one is about to be freed. Frames in flight must have been written.
    pub(crate) fn forget_frames(&mut self) {
        self.frames.clear();
        self.remembered.clear();
    }

    pub(super) fn resume(&mut self) {
        self.frames.clear();
        self.is_resumed = true;
    }
}

impl Thread {
    /// Notes that the failure in flight has reached the instruction at `pc`, before any handler there is looked for.
    /// Adapters and natives leave no mark, nor does a `Rethrow`, whose frame the trace already names.
    #[inline]
    pub fn add_trace_frame(&mut self, routine: &'static Routine, pc: Pc) {
        if self.trace.frames.len() <= MAX_FRAMES
            && matches!(routine.header.kind, Kind::Function(_))
            && !matches!(routine.code.instrs[pc.index()], Instr::Rethrow { .. })
        {
            self.trace.frames.push(Frame { routine, pc });
        }
    }

    /// Adds the frames in flight to the error's `Trace`. May collect.
    pub(super) fn write_trace(&mut self, error: ObjectRef) -> Result<(), Thrown> {
        let earlier_count = error.get(FRAME_COUNT_SLOT).as_small_int().filter(|_| self.trace.is_resumed).unwrap_or(0);
        let earlier_count = earlier_count as usize;
        let earlier = if earlier_count == 0 { Value::NULL } else { error.get(TRACE_SLOT) };
        self.trace.frames.truncate((MAX_FRAMES + 1).saturating_sub(earlier_count));
        if self.trace.frames.is_empty() {
            return Ok(());
        }
        let count = earlier_count + self.trace.frames.len();
        self.name_own_place(error)?;

        let index = FixedState::default().hash_one((earlier, &self.trace.frames)) as usize % REMEMBERED;
        self.trace.remembered.resize(REMEMBERED, Remembered::default());
        let known = &self.trace.remembered[index];
        let is_known = known.earlier_count == earlier_count && known.frames == self.trace.frames;
        if !is_known || self.registers.roots()[2 * index + 1] != earlier {
            let text = self.trace_text(earlier, earlier_count);
            let text = self.allocate(|mutator| Str::new(mutator, &text))?;
            self.registers.roots()[2 * index..][..2].copy_from_slice(&[text.value(), earlier]);
            // A destructor that the allocation ran may have had the frames forgotten.
            self.trace.remembered.resize(REMEMBERED, Remembered::default());
            self.trace.remembered[index] = Remembered { earlier_count, frames: self.trace.frames.clone() };
        }
        let text = self.registers.roots()[2 * index];
        error.set(&self.mutator, TRACE_SLOT, text);
        error.set_raw(FRAME_COUNT_SLOT, Value::small_int(count as i64).unwrap_or_default().bits());
        Ok(())
    }

    /// Adds to the message of a check that failed in the library the place of the program that led to it. May collect.
    fn name_own_place(&mut self, error: ObjectRef) -> Result<(), Thrown> {
        const CLAUSE: &str = "; the library was called";
        let vm = self.vm();
        if ![ClassId::CAST_ERROR, ClassId::MEMBER_ERROR].contains(&vm.descriptor_of(error.value()).class) {
            return Ok(());
        }
        let is_own = |frame: &Frame| !vm.types.text(frame.routine.header.place.file).starts_with(LIBRARY_FOLDER);
        let Some(own @ 1..) = self.trace.frames.iter().position(is_own) else { return Ok(()) };
        let message = error.get(MESSAGE_SLOT).as_str().map(|text| text.to_string()).unwrap_or_default();
        if message.contains(LIBRARY_FOLDER) && !message.contains(CLAUSE) {
            let Frame { routine, pc } = self.trace.frames[own];
            let message = vm.at_place(message + CLAUSE, routine.place(pc));
            let message = self.allocate(|mutator| Str::new(mutator, &message))?;
            error.set(&self.mutator, MESSAGE_SLOT, message.value());
        }
        Ok(())
    }

    fn trace_text(&self, earlier: Value, earlier_count: usize) -> String {
        let types = &*self.vm().types;
        let mut text = earlier.as_str().map(|text| text.to_string()).unwrap_or_default();
        for (depth, Frame { routine, pc }) in (earlier_count..).zip(&self.trace.frames) {
            if depth > 0 {
                text.push('\n');
            }
            let (name, place) = (types.text(routine.header.name), routine.place(*pc));
            let (file, line, column) = (types.text(place.file), place.position.line, place.position.column);
            let _ = if depth < MAX_FRAMES {
                write!(text, "  at {name} ({file}:{line}:{column})")
            } else {
                write!(text, "  ...")
            };
        }
        text
    }
}

impl PartialEq for Frame {
    fn eq(&self, other: &Frame) -> bool {
        ptr::eq(self.routine, other.routine) && self.pc == other.pc
    }
}

impl Hash for Frame {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_usize(ptr::from_ref(self.routine) as usize ^ (self.pc.index() << 48));
    }
}
