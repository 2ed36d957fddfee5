//! The operations of the IR.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::mem::offset_of;

use nomvm_bytecode::GlobalId;
use nomvm_types::{Name, Repr};
use nomvm_vm::descriptor::{Descriptor, Likeness};
use nomvm_vm::routine::Routine;
use nomvm_vm::value::Value;

use super::{BetId, CallId, StateId, Val};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// Belongs to no block.
    Const(Const),
    /// In a checkpoint, the object that this allocation would have made. Belongs to no block.
    Virtual(Val),
    /// An argument, or at a loop's entry a register of the interpreter.
    Param(u16),
    /// How many tail calls the frame has made in place.
    TailCalls,
    /// Counts one more, from the site with this number. Input: the count so far.
    NoteTailCall(u8),
    /// Takes one input for each predecessor.
    Phi,
    /// Its input, under a new name to which the builder attaches what a check has proved.
    Known,

    /// A divisor is never zero.
    Int(IntOp),
    Float(FloatOp),
    Math(MathFn),
    IntToFloat,
    /// The input is in range.
    FloatToInt,
    /// Compares two words.
    Compare(Cond),
    CompareFloat(Cond),
    Not,
    Or,
    /// Inputs: a condition, and what to give if it holds and if not.
    Select,
    /// The string of one code point below 256.
    Character,
    /// A Rust function of its inputs alone.
    Pure(Helper),

    /// Makes a `Value` of an input of this kind. Computed only where it is needed, and then it may collect.
    Box(Kind),
    /// The input has this tag.
    Unbox(Tag),
    Has(Tag),
    /// Its input, a constant, in a register: each direct use of a constant makes it anew.
    Hold,
    /// The word of a packed field for a double: the same, unless it is a signalling NaN. Such words are of the kind
    /// `Float`, whatever they hold.
    Pack,
    /// Whether a packed field's word is a double other than NaN; or any, if the graph has packed it.
    IsPacked,
    /// Its input, a packed field's word that has passed that test, as a double.
    Unpack,
    /// The word of a packed field for a `Value` that fits one.
    Wrap,
    /// The `Value` in a packed field's word, which only a test can show it to have.
    Unwrap,

    /// Inputs: the base, then perhaps an index.
    Load(Location),
    /// Inputs: the base, perhaps an index, the value.
    Store(Location),
    /// Inputs: every word of the new object, its descriptor first. May collect.
    Alloc,
    /// Swaps an object's descriptor, or deoptimizes if another thread was first. Inputs: object, from, to, checkpoint.
    Transition(BetId),

    /// A place where the interpreter can take over. It stays good until the next side effect, as the interpreter
    /// simply repeats what was done since. Inputs: see [`State`](super::State).
    Checkpoint(StateId),
    /// Deoptimizes unless a condition is as expected. Inputs: the condition, a checkpoint.
    Guard {
        expect: bool,
        bet: BetId,
    },
    Call(CallId),
    /// Whether the input, a call that does not unwind by itself, failed.
    Failed,
    /// A safepoint.
    Poll,
}

/// What a node gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// An unboxed integer, or an address outside the heap.
    Int,
    Float,
    Value,
    Bool,
    Nothing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Const {
    Int(i64),
    /// By its bits.
    Float(u64),
    Bool(bool),
    /// By its bits. An object is kept alive by the engine.
    Value(u64),
    Descriptor(Ptr<Descriptor>),
    Routine(Ptr<Routine>),
    Address(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IntOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    And,
    Or,
    Xor,
    Shl,
    Shr,
    Ushr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatOp {
    Add,
    Sub,
    Mul,
    Div,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MathFn {
    Neg,
    Abs,
    Sqrt,
    Floor,
    Ceil,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cond {
    Eq,
    Lt,
    Le,
    /// Unsigned `<`.
    Below,
    /// `a & b == 0`.
    Disjoint,
}

/// A class of `Value`s. A number whose boxing was optimized away counts as small and as no pointer, whatever its size,
/// so code must be right for a boxed number on either side of those tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Tag {
    SmallInt,
    Int,
    SmallFloat,
    Float,
    Bool,
    /// A pointer, or `null`.
    Pointer,
    /// A pointer.
    Object,
    /// A string of one code point below 256. Only strings are tested for it.
    Character,
}

/// A place in memory, relative to a base and perhaps an index, which is scaled by the size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    pub alias: Alias,
    pub offset: i32,
    /// In bytes. Loads of less than a word extend with zeros.
    pub size: u8,
    /// Whether no call can change it.
    pub immutable: bool,
    /// Of a store: whether a guard has shown that the place holds no object, so that any place that does is another.
    pub spares_objects: bool,
}

/// Places of different aliases never overlap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Alias {
    Descriptor,
    Field(Name),
    Element(Kind),
    /// An `ArrayList`'s buffer and length, and whatever other fields have their names.
    List,
    Global(GlobalId),
    /// An array's length.
    Length,
    /// What else never changes once its object exists: a string's text, a part of a descriptor.
    Fixed,
    /// What the runtime may change at any time, and so is read anew each time.
    Runtime,
}

/// A Rust function that machine code calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Helper {
    pub name: &'static str,
    pub address: usize,
}

/// A reference that is compared by address.
pub struct Ptr<T: 'static>(pub &'static T);

impl Op {
    /// Whether the node can be dropped when nothing uses it.
    pub fn is_removable(self) -> bool {
        !matches!(
            self,
            Op::Store(_) | Op::Transition(_) | Op::Guard { .. } | Op::Call(_) | Op::Poll | Op::NoteTailCall(_)
        )
    }

    /// Whether two nodes with this operation and the same inputs give the same.
    pub fn is_pure(self) -> bool {
        self.is_removable() && !matches!(self, Op::Phi | Op::Load(_) | Op::Alloc | Op::Checkpoint(_) | Op::TailCalls)
    }
}

impl Kind {
    pub fn of(repr: Repr) -> Kind {
        match repr {
            Repr::Int => Kind::Int,
            Repr::Float => Kind::Float,
            Repr::Value | Repr::Of(_) => Kind::Value,
        }
    }
}

impl Const {
    pub const NULL: Const = Const::value(Value::NULL);

    pub const fn value(value: Value) -> Const {
        Const::Value(value.bits())
    }

    pub fn kind(self) -> Kind {
        match self {
            Const::Float(_) => Kind::Float,
            Const::Bool(_) => Kind::Bool,
            Const::Value(_) => Kind::Value,
            Const::Int(_) | Const::Descriptor(_) | Const::Routine(_) | Const::Address(_) => Kind::Int,
        }
    }

    pub fn bits(self) -> u64 {
        match self {
            Const::Int(n) => n as u64,
            Const::Float(bits) | Const::Value(bits) => bits,
            Const::Bool(truth) => truth.into(),
            Const::Descriptor(descriptor) => descriptor.address() as u64,
            Const::Routine(routine) => routine.address() as u64,
            Const::Address(address) => address as u64,
        }
    }
}

impl Tag {
    /// The kind of what has this tag, once it is unboxed.
    pub fn kind(self) -> Kind {
        match self {
            Tag::SmallInt | Tag::Int => Kind::Int,
            Tag::SmallFloat | Tag::Float => Kind::Float,
            Tag::Bool => Kind::Bool,
            Tag::Pointer | Tag::Object | Tag::Character => Kind::Value,
        }
    }

    /// The tag of all values of this kind.
    pub fn of(kind: Kind) -> Tag {
        match kind {
            Kind::Int => Tag::Int,
            Kind::Float => Tag::Float,
            Kind::Bool => Tag::Bool,
            Kind::Value | Kind::Nothing => Tag::Pointer,
        }
    }

    /// The tag of those numbers with this tag that need no box.
    pub fn small(self) -> Tag {
        match self {
            Tag::Int => Tag::SmallInt,
            Tag::Float => Tag::SmallFloat,
            other => other,
        }
    }
}

impl Location {
    pub const DESCRIPTOR: Location = Location::word(Alias::Descriptor, 0);

    pub const BY_IDENTITY: Location = Location::fixed(offset_of!(Descriptor, by_identity), 1);

    pub const fn fixed(offset: usize, size: u8) -> Location {
        Location { size, ..Location::word(Alias::Fixed, offset) }
    }

    /// In a descriptor, the id of the base class at this depth.
    pub fn ancestor(depth: usize) -> Location {
        Location::fixed(offset_of!(Descriptor, ancestors) + 4 * depth, 4)
    }

    /// In a descriptor, its family.
    pub fn family(likeness: Likeness) -> Option<Location> {
        likeness.offset().map(|offset| Location::fixed(offset, 8))
    }

    pub const fn word(alias: Alias, offset: usize) -> Location {
        let immutable = matches!(alias, Alias::Length | Alias::Fixed);
        Location { alias, offset: offset as i32, size: 8, immutable, spares_objects: false }
    }

    pub fn slot(alias: Alias, slot: usize) -> Location {
        Location::word(alias, 8 * (slot + 1))
    }
}

impl<T> Ptr<T> {
    pub fn address(self) -> usize {
        std::ptr::from_ref(self.0) as usize
    }
}

impl<T> Clone for Ptr<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Ptr<T> {}

impl<T> PartialEq for Ptr<T> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl<T> Eq for Ptr<T> {}

impl<T> Hash for Ptr<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.address().hash(state);
    }
}

impl<T> fmt::Debug for Ptr<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#x}", self.address())
    }
}
