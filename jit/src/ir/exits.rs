//! The ways out of machine code: calls, errors and deoptimization.

use nomvm_bytecode::{Pc, Reg};
use nomvm_vm::routine::Routine;

use super::{Alias, Helper, Ptr, Val};

/// An instruction of a routine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Site {
    pub routine: Ptr<Routine>,
    pub pc: Pc,
}

/// What the interpreter needs in order to take over. A checkpoint's inputs are the registers of each frame, then the
/// words of each object.
#[derive(Clone, Debug)]
pub struct State {
    /// Outermost first. All but the last are in the middle of a call.
    pub frames: Vec<FrameState>,
    /// Whether the last frame's instruction has just failed, rather than not yet begun.
    pub threw: bool,
    /// Whether it is right only where a guard has really failed, so that no test may force it.
    pub presumes_failure: bool,
    /// Objects that were optimized away: the allocation, and its number of words.
    pub objects: Vec<(Val, usize)>,
}

#[derive(Clone, Debug)]
pub struct FrameState {
    pub site: Site,
    /// Those that are live.
    pub registers: Vec<Reg>,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub target: Target,
    pub effects: Effects,
    /// The frames that a failure leaves, innermost first, after which the machine code fails too. With none, the code
    /// goes on and asks [`Op::Failed`](super::Op::Failed).
    pub unwind: Option<Vec<Site>>,
}

#[derive(Clone, Copy, Debug)]
pub enum Target {
    /// The entry of the routine that is the first input.
    Routine,
    /// The interpreter performs this one instruction, whose operands are the inputs.
    Instruction(Site),
    /// Takes the thread and the inputs, and gives an `Outcome`.
    Helper(Helper),
    /// The same, but takes the address and the number of the inputs.
    Variadic(Helper),
}

/// What a call may change, besides allocating.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effects {
    None,
    /// It may impose and pin.
    Descriptors,
    /// It may change an `ArrayList`, or the elements of an array.
    Lists,
    All,
    /// It stores in a field, perhaps a `readonly` one that a constructor sets again.
    AllAndField(Alias),
}

impl Effects {
    pub fn may_write(self, alias: Alias, immutable: bool) -> bool {
        match self {
            _ if immutable => self == Effects::AllAndField(alias),
            Effects::None => false,
            Effects::Descriptors => alias == Alias::Descriptor,
            Effects::Lists => matches!(alias, Alias::List | Alias::Element(_)),
            Effects::All | Effects::AllAndField(_) => !matches!(alias, Alias::Length | Alias::Fixed),
        }
    }
}
