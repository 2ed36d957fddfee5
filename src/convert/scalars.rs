//! Numbers, truth values, text, and `Option`.

use nomvm_types::TypeId;
use nomvm_vm::string::Str;
use nomvm_vm::value::Value as Raw;

use super::{FromNom, IntoNom, NomType, Type};
use crate::crossing::{Crossed, Crossing};
use crate::{Error, ErrorKind};

macro_rules! plain_types {
    ($($id:ident $name:literal: $($rust:ty),+;)*) => {$($(
        impl NomType for $rust {
            const TYPE: Type = Type::Plain(TypeId::$id, $name);
        }
    )+)*};
}

plain_types! {
    INT "Int": i8, i16, i32, i64, isize, u8, u16, u32, u64, usize;
    FLOAT "Float": f32, f64;
    BOOL "Bool": bool;
    STRING "String": String, &String, &str, char;
    VOID "Void": ();
}

/// The conversions of a type that registers hold unboxed, given those to and from the register's word.
macro_rules! unboxed {
    ($rust:ty, $held:ty, $unbox:ident, $box:ident, |$word:ident| $from:expr, |$this:ident| $into:expr) => {
        impl FromNom for $rust {
            #[inline]
            fn from_value(crossing: &mut Crossing, value: Raw) -> Crossed<Self> {
                let number = value.$unbox().ok_or_else(|| crossing.mismatch(Self::TYPE, value))?;
                Self::from_word(crossing, u64::from_ne_bytes(number.to_ne_bytes()))
            }

            #[inline]
            fn from_word(_: &mut Crossing, $word: u64) -> Crossed<Self> {
                $from
            }
        }

        impl IntoNom for $rust {
            #[inline]
            fn into_value(self, crossing: &mut Crossing) -> Crossed<Raw> {
                let number = <$held>::from_ne_bytes(self.into_word(crossing)?.to_ne_bytes());
                crossing.allocated(|mutator| Raw::$box(mutator, number))
            }

            #[inline]
            fn into_word(self, _: &mut Crossing) -> Crossed<u64> {
                let $this = self;
                $into
            }
        }
    };
}

macro_rules! integers {
    ($($rust:ty),*) => {$(
        unboxed!($rust, i64, as_int, int, |word| narrow(word as i64), |n| narrow::<_, i64>(n).map(|n| n as u64));
    )*};
}

integers!(i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);
unboxed!(f64, f64, as_float, float, |word| Ok(f64::from_bits(word)), |x| Ok(x.to_bits()));
unboxed!(f32, f64, as_float, float, |word| Ok(f64::from_bits(word) as f32), |x| Ok(f64::from(x).to_bits()));

#[inline]
fn narrow<N: Copy + std::fmt::Display, M: TryFrom<N>>(n: N) -> Crossed<M> {
    let name = std::any::type_name::<M>();
    M::try_from(n).map_err(|_| Error::new(ErrorKind::Type, format_args!("{n} is out of range for {name}")).into())
}

impl FromNom for bool {
    #[inline]
    fn from_value(crossing: &mut Crossing, value: Raw) -> Crossed<bool> {
        value.as_bool().ok_or_else(|| crossing.mismatch(Self::TYPE, value))
    }
}

impl IntoNom for bool {
    #[inline]
    fn into_value(self, _: &mut Crossing) -> Crossed<Raw> {
        Ok(Raw::bool(self))
    }
}

/// Discards any value.
impl FromNom for () {
    #[inline]
    fn from_value(_: &mut Crossing, _: Raw) -> Crossed<()> {
        Ok(())
    }
}

impl FromNom for String {
    #[inline]
    fn from_value(crossing: &mut Crossing, value: Raw) -> Crossed<String> {
        let text = value.as_str().ok_or_else(|| crossing.mismatch(Self::TYPE, value))?;
        crossing.charge(text.len())?;
        Ok(text.to_str().into_owned())
    }
}

impl FromNom for char {
    fn from_value(crossing: &mut Crossing, value: Raw) -> Crossed<char> {
        let only = value.as_str().filter(|text| text.len() == 1).and_then(|text| text.char_at(0));
        only.ok_or_else(|| crossing.mismatch("a String of one character", value))
    }
}

impl IntoNom for &str {
    #[inline]
    fn into_value(self, crossing: &mut Crossing) -> Crossed<Raw> {
        crossing.allocated(|mutator| Str::new(mutator, self)).map(Str::value)
    }
}

impl IntoNom for &String {
    #[inline]
    fn into_value(self, crossing: &mut Crossing) -> Crossed<Raw> {
        self.as_str().into_value(crossing)
    }
}

impl IntoNom for String {
    #[inline]
    fn into_value(self, crossing: &mut Crossing) -> Crossed<Raw> {
        self.as_str().into_value(crossing)
    }
}

impl IntoNom for char {
    fn into_value(self, crossing: &mut Crossing) -> Crossed<Raw> {
        crossing.allocated(|mutator| Str::from_char(mutator, self)).map(Str::value)
    }
}

impl<T: NomType> NomType for Option<T> {
    const TYPE: Type = Type::Optional(&T::TYPE);
}

impl<T: FromNom> FromNom for Option<T> {
    #[inline]
    fn from_value(crossing: &mut Crossing, value: Raw) -> Crossed<Self> {
        if value.is_null() { Ok(None) } else { T::from_value(crossing, value).map(Some) }
    }
}

impl<T: IntoNom> IntoNom for Option<T> {
    #[inline]
    fn into_value(self, crossing: &mut Crossing) -> Crossed<Raw> {
        self.map_or(Ok(Raw::NULL), |present| present.into_value(crossing))
    }
}
