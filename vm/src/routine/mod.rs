//! The unit of execution: a function under an environment, with its own caches, profile and machine code.

mod cache;
mod entry;
mod profile;
mod sites;

use std::sync::atomic::{AtomicPtr, AtomicU32, Ordering};

pub use cache::{Cache, INLINE_ENTRIES};
pub use entry::{LoopEntry, MAX_REGISTER_ARGUMENTS, Outcome};
use nomvm_bytecode::{Code, Instr, Pc, Place, Reg};
use nomvm_types::{ClassId, EnvId, FunctionId, Name, Repr, TypeId};
pub use profile::{BranchCounts, Kinds, Receiver};
pub(crate) use sites::{AllocationCache, MemberCache, Sites};
pub use sites::{CallCache, Dispatch};

use crate::call::Reason;
use crate::interpreter::Program;
use crate::link::Arena;
use crate::native::Native;
use crate::vm::{JitMode, Vm};

#[repr(C)]
pub struct Routine {
    /// Always callable as `extern "C" fn(*mut Thread, *const Routine, a0: u64, ..) -> Outcome`, with floats as bits.
    /// With more than [`MAX_REGISTER_ARGUMENTS`], `a0` points to them all. The callee checks the stack and polls.
    pub entry: AtomicPtr<u8>,
    pub(crate) program: Program,
    pub header: Header,
    /// Linked: every type is closed, no register is `Repr::Of`, and no analysis is left. Without instructions in a
    /// native, whose registers are its parameters.
    pub code: Code,
    pub(crate) sites: Sites,
    /// What `entry` is while there is no machine code.
    stub: usize,
    calls_left: Countdown,
    loops: Box<[Loop]>,
}

/// What is known of a routine without reading its code.
#[derive(Clone)]
pub struct Header {
    pub kind: Kind,
    /// As a trace shows it. An adapter has its callee's.
    pub name: Name,
    /// An adapter's is that of the call that it serves.
    pub place: Place,
    /// The class from which access through `dyn` is judged.
    pub scope: Option<ClassId>,
    pub env: EnvId,
    /// The receiver's type, if there is one, then the parameters'. They arrive in the first registers.
    pub params: Box<[TypeId]>,
    pub result: TypeId,
    pub result_repr: Repr,
    /// What owns the routine, if that is not the engine.
    pub(crate) arena: Option<&'static Arena>,
}

#[derive(Clone)]
pub enum Kind {
    /// The only kind that traces show.
    Function(FunctionId),
    Adapter,
    /// Calls that always fail are natives too, without a key.
    Native {
        key: Option<Name>,
        body: Native,
    },
}

/// Turns hot routines into machine code.
pub trait Optimizer: Send + Sync {
    /// Asks for `routine.entry`, or for the entry to the loop with this header. Each is asked for once, until
    /// [`Routine::reset_counters`], though racing threads may repeat it. Called on a script thread, which then looks
    /// whether the code is there.
    fn request(&self, routine: &'static Routine, loop_header: Option<Pc>);

    /// Waits until no compilation is running. The engine is about to be freed.
    fn shut_down(&self);
}

/// A loop's counter and machine code.
pub(crate) struct Loop {
    pub header: Pc,
    pub entry: AtomicPtr<u8>,
    pub rounds_left: Countdown,
}

/// Counts down without synchronizing: a race may lose a tick. At zero it stays unwritten, so threads share its line.
pub(crate) struct Countdown {
    left: AtomicU32,
    /// The ticks before it was last wound up.
    earlier: AtomicU32,
    start: u32,
}

impl Routine {
    pub(crate) fn new(vm: &Vm, header: Header, code: Code, sites: Sites) -> Routine {
        // After how many calls and back edges the optimizer is asked.
        let (calls, rounds) = match vm.options.jit {
            JitMode::Eager => (2, 2),
            JitMode::Auto | JitMode::Off => (200, 500),
        };
        let loops: Box<[Loop]> = code
            .loops()
            .into_keys()
            .map(|header| Loop { header, entry: AtomicPtr::default(), rounds_left: Countdown::new(rounds) })
            .collect();
        let stub = entry::stub(&header);
        Routine {
            entry: AtomicPtr::new(stub as *mut u8),
            program: Program::new(vm, &header, &code, &sites, &loops),
            header,
            code,
            sites,
            stub,
            calls_left: Countdown::new(calls),
            loops,
        }
    }

    pub fn arity(&self) -> usize {
        self.header.params.len()
    }

    pub fn param_reprs(&self) -> &[Repr] {
        &self.code.registers[..self.arity()]
    }

    /// Where the instruction at `pc` was written.
    pub fn place(&self, pc: Pc) -> Place {
        Place { file: self.header.place.file, position: self.code.positions[pc.index()] }
    }

    /// As [`Routine::place`], but `None` in a call that Rust code makes.
    pub fn known_place(&self, pc: Pc) -> Option<Place> {
        Some(self.place(pc)).filter(|&place| place != crate::call::NOWHERE)
    }

    /// Visits the registers that `instr` needs: those that it reads, and then the descriptor that its error describes.
    #[inline]
    pub fn operands(&self, instr: Instr, mut visit: impl FnMut(Reg)) {
        self.code.reads(instr, &mut visit);
        if let Instr::Cast { site, .. } = instr
            && let Some(Some(Reason::Imposed { .. })) = self.sites.cast_reasons.get(site.index())
        {
            visit(Reg(self.code.registers.len() as u16 - 1));
        }
    }

    pub fn is_native(&self) -> bool {
        matches!(self.header.kind, Kind::Native { .. })
    }

    #[inline]
    pub fn is_compiled(&self) -> bool {
        self.entry.load(Ordering::Relaxed) as usize != self.stub
    }

    /// Sends calls to the interpreter again. Loop entries stay.
    pub fn discard_entry(&self) {
        self.entry.store(self.stub as *mut u8, Ordering::Release);
    }

    /// Null, or a [`LoopEntry`] that takes over a frame at this loop header.
    pub fn loop_entry(&self, header: Pc) -> &AtomicPtr<u8> {
        &self.loop_at(header).entry
    }

    pub fn loop_headers(&self) -> impl Iterator<Item = Pc> {
        self.loops.iter().map(|it| it.header)
    }

    /// Has the optimizer asked again, once the routine or one of its loops is hot again.
    pub fn reset_counters(&self) {
        self.calls_left.wind_up();
        self.loops.iter().for_each(|it| it.rounds_left.wind_up());
    }

    /// The same for the calls alone, or for one loop.
    pub fn reset_counter(&self, loop_header: Option<Pc>) {
        self.countdown(loop_header).wind_up();
    }

    /// How many calls, or rounds of a loop, the interpreter has counted.
    pub fn count(&self, loop_header: Option<Pc>) -> u32 {
        self.countdown(loop_header).total()
    }

    fn countdown(&self, loop_header: Option<Pc>) -> &Countdown {
        loop_header.map_or(&self.calls_left, |header| &self.loop_at(header).rounds_left)
    }

    fn loop_at(&self, header: Pc) -> &Loop {
        &self.loops[self.loops.binary_search_by_key(&header, |it| it.header).expect("a loop's header")]
    }

    /// Counts an interpreted call, and says whether it made the routine hot.
    #[inline]
    pub(crate) fn count_call(&self) -> bool {
        self.calls_left.tick()
    }
}

impl Countdown {
    fn new(start: u32) -> Countdown {
        Countdown { left: start.into(), earlier: 0.into(), start }
    }

    fn total(&self) -> u32 {
        self.earlier.load(Ordering::Relaxed).saturating_add(self.start - self.left.load(Ordering::Relaxed))
    }

    fn wind_up(&self) {
        self.earlier.store(self.total(), Ordering::Relaxed);
        self.left.store(self.start, Ordering::Relaxed);
    }

    /// Whether this tick reached zero.
    #[inline]
    pub fn tick(&self) -> bool {
        let left = self.left.load(Ordering::Relaxed);
        if left != 0 {
            self.left.store(left - 1, Ordering::Relaxed);
        }
        left == 1
    }
}
