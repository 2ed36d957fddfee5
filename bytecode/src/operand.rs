//! The kinds of operand that an instruction can have, and how each is stored.

use nomvm_types::Name;
use serde::{Deserialize, Serialize};

use crate::Malformed;

macro_rules! indices {
    ($($(#[$doc:meta])* $name:ident($word:ty);)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
        pub struct $name(pub $word);

        impl $name {
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

indices! {
    /// A register of the running function. The receiver and the parameters come first.
    Reg(u16);
    /// The index of an instruction in its function.
    Pc(u32);
    /// A top-level variable or static field, engine-wide.
    GlobalId(u32);
    /// An index into [`Code::calls`](crate::Code::calls).
    CallId(u32);
    /// An index into [`Code::casts`](crate::Code::casts).
    CastId(u32);
    /// An index into [`Code::fields`](crate::Code::fields).
    FieldId(u32);
    /// An index into [`Code::members`](crate::Code::members).
    MemberId(u32);
    /// An index into [`Code::allocations`](crate::Code::allocations).
    AllocId(u32);
    /// An index into [`Code::lists`](crate::Code::lists).
    ListId(u32);
    /// An index into [`Code::analyses`](crate::Code::analyses).
    AnalysisId(u32);
}

/// A double, by its bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FloatBits(pub u64);

/// A field of an instruction.
pub(crate) trait Field: Sized {
    fn encode(self, out: &mut Vec<u8>);
    fn decode(bytes: &mut &[u8]) -> Result<Self, Malformed>;
    fn operand(&mut self) -> Operand<'_>;
}

macro_rules! operands {
    ($($variant:ident($ty:ty): |$it:ident| $to_word:expr, |$word:ident| $from_word:expr;)*) => {
        /// A view of one operand, for code that treats all instructions alike.
        #[derive(Debug)]
        pub enum Operand<'a> {
            $($variant(&'a mut $ty),)*
        }

        $(impl Field for $ty {
            fn encode(self, out: &mut Vec<u8>) {
                let $it = self;
                write_varint($to_word, out);
            }

            fn decode(bytes: &mut &[u8]) -> Result<Self, Malformed> {
                let $word = read_varint(bytes)?;
                Ok($from_word)
            }

            fn operand(&mut self) -> Operand<'_> {
                Operand::$variant(self)
            }
        })*
    };
}

operands! {
    Reg(Reg): |it| it.0.into(), |word| Reg(narrow(word)?);
    Target(Pc): |it| it.0.into(), |word| Pc(narrow(word)?);
    Global(GlobalId): |it| it.0.into(), |word| GlobalId(narrow(word)?);
    Call(CallId): |it| it.0.into(), |word| CallId(narrow(word)?);
    Cast(CastId): |it| it.0.into(), |word| CastId(narrow(word)?);
    Field(FieldId): |it| it.0.into(), |word| FieldId(narrow(word)?);
    Member(MemberId): |it| it.0.into(), |word| MemberId(narrow(word)?);
    Alloc(AllocId): |it| it.0.into(), |word| AllocId(narrow(word)?);
    List(ListId): |it| it.0.into(), |word| ListId(narrow(word)?);
    Analysis(AnalysisId): |it| it.0.into(), |word| AnalysisId(narrow(word)?);
    Name(Name): |it| it.0.into(), |word| Name(narrow(word)?);
    Slot(u16): |it| it.into(), |word| narrow(word)?;
    Bool(bool): |it| it.into(), |word| word != 0;
    Int(i64): |it| zigzag(it), |word| unzigzag(word);
    Immediate(i32): |it| zigzag(it.into()), |word| narrow(unzigzag(word))?;
    // Reversed, the zeros that end most written doubles take no room.
    Float(FloatBits): |it| it.0.reverse_bits(), |word| FloatBits(word.reverse_bits());
}

fn narrow<Wide, Narrow: TryFrom<Wide>>(word: Wide) -> Result<Narrow, Malformed> {
    Narrow::try_from(word).map_err(|_| Malformed::Operand)
}

fn zigzag(n: i64) -> u64 {
    ((n << 1) ^ (n >> 63)) as u64
}

fn unzigzag(word: u64) -> i64 {
    (word >> 1) as i64 ^ -((word & 1) as i64)
}

fn write_varint(mut word: u64, out: &mut Vec<u8>) {
    while word >= 0x80 {
        out.push(word as u8 | 0x80);
        word >>= 7;
    }
    out.push(word as u8);
}

fn read_varint(bytes: &mut &[u8]) -> Result<u64, Malformed> {
    let mut word = 0;
    for shift in (0..64).step_by(7) {
        let byte = *bytes.split_off_first().ok_or(Malformed::Truncated)?;
        word |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok(word);
        }
    }
    Err(Malformed::Operand)
}
