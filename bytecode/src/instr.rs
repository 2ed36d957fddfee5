//! The instruction table, which is also the bytecode's reference.
//!
//! An operand named `dst` is written, after all others were read, and not at all if the instruction throws. `…Int` and
//! `…Float` forms take unboxed registers; everything else, truth values included, is a `Value` unless it says otherwise.

use nomvm_types::Name;

use crate::Malformed;
use crate::operand::{
    AllocId, AnalysisId, CallId, CastId, Field, FieldId, FloatBits, GlobalId, ListId, MemberId, Operand, Pc, Reg,
};

macro_rules! instructions {
    ($($(#[$doc:meta])* $name:ident { $($field:ident: $ty:ty),* },)*) => {
        /// One decoded instruction.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[repr(u8)]
        pub enum Instr {
            $($(#[$doc])* $name { $($field: $ty),* },)*
        }

        #[repr(u8)]
        enum Opcode {
            $($name,)*
        }

        impl Instr {
            pub fn mnemonic(&self) -> &'static str {
                match self {
                    $(Self::$name { .. } => stringify!($name),)*
                }
            }

            /// Shows `visit` each operand, with its name, in the table's order.
            pub fn visit(&mut self, mut visit: impl FnMut(&'static str, Operand<'_>)) {
                match self {
                    $(Self::$name { $($field),* } => { $(visit(stringify!($field), $field.operand());)* })*
                }
            }

            pub(crate) fn encode(self, out: &mut Vec<u8>) {
                match self {
                    $(Self::$name { $($field),* } => {
                        out.push(Opcode::$name as u8);
                        $($field.encode(out);)*
                    })*
                }
            }

            pub(crate) fn decode(bytes: &mut &[u8]) -> Result<Self, Malformed> {
                type Decoder = fn(&mut &[u8]) -> Result<Instr, Malformed>;
                const DECODERS: &[Decoder] = &[$(|_bytes| Ok(Instr::$name { $($field: Field::decode(_bytes)?),* }),)*];
                let opcode = *bytes.split_off_first().ok_or(Malformed::Truncated)?;
                DECODERS.get(usize::from(opcode)).ok_or(Malformed::Opcode(opcode))?(bytes)
            }
        }
    };
}

instructions! {
    /// Copies between registers of one representation.
    Move { dst: Reg, src: Reg },
    LoadInt { dst: Reg, value: i64 },
    LoadFloat { dst: Reg, value: FloatBits },
    /// Loads an `Int` as a `Value`.
    LoadDynInt { dst: Reg, value: i32 },
    LoadBool { dst: Reg, value: bool },
    LoadNull { dst: Reg },
    /// Loads an interned string.
    LoadString { dst: Reg, text: Name },
    /// `dst` has the global's representation. Throws `Error` if the global was never set.
    LoadGlobal { dst: Reg, global: GlobalId },
    StoreGlobal { src: Reg, global: GlobalId },

    /// `dst = a + b`. All integer arithmetic wraps.
    AddInt { dst: Reg, a: Reg, b: Reg },
    SubInt { dst: Reg, a: Reg, b: Reg },
    MulInt { dst: Reg, a: Reg, b: Reg },
    /// Truncates. Throws `ArithmeticError` on a zero divisor.
    DivInt { dst: Reg, a: Reg, b: Reg },
    /// Takes the dividend's sign. Throws `ArithmeticError` on a zero divisor.
    RemInt { dst: Reg, a: Reg, b: Reg },
    /// Throws `ArithmeticError` on a negative exponent.
    PowInt { dst: Reg, a: Reg, b: Reg },
    AndInt { dst: Reg, a: Reg, b: Reg },
    OrInt { dst: Reg, a: Reg, b: Reg },
    XorInt { dst: Reg, a: Reg, b: Reg },
    /// Shift counts are taken modulo 64.
    ShlInt { dst: Reg, a: Reg, b: Reg },
    ShrInt { dst: Reg, a: Reg, b: Reg },
    UshrInt { dst: Reg, a: Reg, b: Reg },
    NegInt { dst: Reg, a: Reg },
    /// `dst = ~a`.
    InvertInt { dst: Reg, a: Reg },
    AddIntImm { dst: Reg, a: Reg, b: i32 },
    MulIntImm { dst: Reg, a: Reg, b: i32 },
    /// `b` is positive.
    DivIntImm { dst: Reg, a: Reg, b: i32 },
    /// `b` is positive.
    RemIntImm { dst: Reg, a: Reg, b: i32 },
    AndIntImm { dst: Reg, a: Reg, b: i32 },
    ShlIntImm { dst: Reg, a: Reg, b: i32 },
    ShrIntImm { dst: Reg, a: Reg, b: i32 },

    AddFloat { dst: Reg, a: Reg, b: Reg },
    SubFloat { dst: Reg, a: Reg, b: Reg },
    MulFloat { dst: Reg, a: Reg, b: Reg },
    DivFloat { dst: Reg, a: Reg, b: Reg },
    RemFloat { dst: Reg, a: Reg, b: Reg },
    PowFloat { dst: Reg, a: Reg, b: Reg },
    NegFloat { dst: Reg, a: Reg },
    /// The nearest double, for mixed arithmetic. Mixed comparisons are exact, so they take the dynamic forms.
    IntToFloat { dst: Reg, a: Reg },

    /// Adds numbers or joins strings. Each dynamic operator throws `CastError` on other operands, and may collect.
    AddDyn { dst: Reg, a: Reg, b: Reg },
    SubDyn { dst: Reg, a: Reg, b: Reg },
    MulDyn { dst: Reg, a: Reg, b: Reg },
    DivDyn { dst: Reg, a: Reg, b: Reg },
    RemDyn { dst: Reg, a: Reg, b: Reg },
    PowDyn { dst: Reg, a: Reg, b: Reg },
    /// Bitwise operators have no dynamic form: their operands are cast to `Int`.
    NegDyn { dst: Reg, a: Reg },

    /// `dst = a < b`. For `>` and `>=`, the operands are swapped.
    LtInt { dst: Reg, a: Reg, b: Reg },
    LeInt { dst: Reg, a: Reg, b: Reg },
    EqInt { dst: Reg, a: Reg, b: Reg },
    LtFloat { dst: Reg, a: Reg, b: Reg },
    LeFloat { dst: Reg, a: Reg, b: Reg },
    EqFloat { dst: Reg, a: Reg, b: Reg },
    /// Orders two numbers or two strings.
    LtDyn { dst: Reg, a: Reg, b: Reg },
    LeDyn { dst: Reg, a: Reg, b: Reg },
    /// `==` on any values.
    EqDyn { dst: Reg, a: Reg, b: Reg },
    /// `===` on any values.
    SameDyn { dst: Reg, a: Reg, b: Reg },
    /// Compares the words: `==` and `===` where one side cannot be a number, a string or a data map.
    EqWord { dst: Reg, a: Reg, b: Reg },
    /// `a` is a `Bool`.
    Not { dst: Reg, a: Reg },
    /// Joins two or more strings. May collect.
    Concat { dst: Reg, parts: ListId },

    /// Jumps forward, as all jumps but `Loop` do.
    Jump { target: Pc },
    /// Jumps back to a loop's header, and polls for interrupts. A loop is the range from its header to its last
    /// `Loop`. Loops nest, and are entered only at the header, by handlers too.
    Loop { target: Pc },
    /// `a` is a `Bool`.
    JumpIfTrue { a: Reg, target: Pc },
    JumpIfFalse { a: Reg, target: Pc },
    JumpIfNull { a: Reg, target: Pc },
    JumpIfNotNull { a: Reg, target: Pc },
    JumpIfLtInt { a: Reg, b: Reg, target: Pc },
    JumpIfLeInt { a: Reg, b: Reg, target: Pc },
    JumpIfEqInt { a: Reg, b: Reg, target: Pc },
    JumpIfNeInt { a: Reg, b: Reg, target: Pc },
    JumpIfLtImm { a: Reg, b: i32, target: Pc },
    JumpIfGeImm { a: Reg, b: i32, target: Pc },
    JumpIfEqImm { a: Reg, b: i32, target: Pc },
    JumpIfNeImm { a: Reg, b: i32, target: Pc },

    /// Converts between any two representations, checking what the site's `from` does not prove of its `to`. May impose,
    /// pin, collect, or throw `CastError`.
    Cast { dst: Reg, src: Reg, site: CastId },
    /// What linking makes of a `Cast` that needs no check, from an `Int` register to a `Value`. May collect.
    BoxInt { dst: Reg, src: Reg },
    BoxFloat { dst: Reg, src: Reg },
    /// What linking makes of a `Cast` that needs no check, from a `Value` to an `Int` register.
    UnboxInt { dst: Reg, src: Reg },
    UnboxFloat { dst: Reg, src: Reg },
    /// `dst = src is to`. Never imposes or pins.
    Is { dst: Reg, src: Reg, site: CastId },

    /// Makes the instance, list, lambda, record or data map that the site describes. May collect.
    New { dst: Reg, site: AllocId },
    /// Makes a one-slot object that holds `src`, in its representation, for `GetField` and `SetField`. May collect.
    NewCell { dst: Reg, src: Reg },
    /// Reads a capture, a cell, or a field whose declared type mentions no type parameter. `object` is not null, and
    /// `dst` has the slot's representation.
    GetField { dst: Reg, object: Reg, slot: u16, site: FieldId },
    SetField { object: Reg, src: Reg, slot: u16, site: FieldId },
    /// Reads a field or data map key by name, or extracts a bound method. May collect, or throw `MemberError`.
    GetMember { dst: Reg, object: Reg, site: MemberId },
    /// Casts `src` to the type of the named field and stores it; a record gets the field if it lacks it. May collect, or
    /// throw `MemberError` or `CastError`.
    SetMember { object: Reg, src: Reg, site: MemberId },
    /// `dst = map with {key: value}`, where the site names the key. Throws `CastError` if `map` is no data map. May collect.
    MapWith { dst: Reg, map: Reg, value: Reg, site: MemberId },
    MapWithout { dst: Reg, map: Reg, site: MemberId },

    /// Calls the site's callee. `dst` has the representation of the site's result, and is a `Value` for `Void`.
    Call { dst: Reg, site: CallId },
    /// `src` has the representation of the function's result.
    Return { src: Reg },
    /// Returns `null`, as a `Void` function does.
    ReturnNull {},
    /// Throws the `Error` in `src`, with a new trace.
    Throw { src: Reg },
    /// Throws on an error that a handler received, keeping its trace, which already names this frame.
    Rethrow { src: Reg },

    /// Goes on if the analysis's subject matches its pattern, whose variables are bound until `otherwise`; else jumps
    /// there. Linking removes this and the next four instructions.
    MatchType { site: AnalysisId, otherwise: Pc },
    /// Runs the instructions up to `end` once for each member that the analysis matches, with its variables bound.
    /// They end with `NextMember`, to which `continue` jumps; `break` jumps to `end` or beyond.
    ForMembers { site: AnalysisId, end: Pc },
    NextMember {},
    /// Loads the name of the member that the enclosing `ForMembers` with this site visits.
    VisitedName { dst: Reg, site: AnalysisId },
    /// Loads a fact about a type: a string, or a count in an `Int` register.
    TypeInfo { dst: Reg, site: AnalysisId },

    /// Only in adapters: puts the address of the descriptor of the object `src` in an `Int` register.
    LoadDescriptor { dst: Reg, src: Reg },
}

impl Instr {
    /// The register that this instruction writes.
    pub fn dst(mut self) -> Option<Reg> {
        let mut dst = None;
        self.visit(|name, operand| {
            if let ("dst", Operand::Reg(reg)) = (name, operand) {
                dst = Some(*reg);
            }
        });
        dst
    }

    /// Where this instruction may jump.
    pub fn target(mut self) -> Option<Pc> {
        let mut target = None;
        self.visit(|_, operand| {
            if let Operand::Target(pc) = operand {
                target = Some(*pc);
            }
        });
        target
    }

    /// Whether the next instruction can run after this one.
    pub fn falls_through(self) -> bool {
        !matches!(
            self,
            Self::Jump { .. }
                | Self::Loop { .. }
                | Self::Return { .. }
                | Self::ReturnNull {}
                | Self::Throw { .. }
                | Self::Rethrow { .. }
        )
    }
}

const _: () = assert!(size_of::<Instr>() == 16);
