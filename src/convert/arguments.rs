//! Tuples as the arguments of a call, in both directions.

use nomvm_vm::value::Value as Raw;

use super::{FromNom, IntoNom, NomType, Type};
use crate::Result;
use crate::crossing::{Crossed, Crossing, Fault};

/// The arguments of a call into a script: a tuple of up to eight [`IntoNom`] values, or one such value by itself.
///
/// ```
/// let module = nomvm::Engine::new()?.load("a.mn", "fun Twice(Int n) : Int { return 2 * n; }")?;
/// assert_eq!(module.call::<i64>("Twice", (4,))?, module.call::<i64>("Twice", 4)?);
/// # nomvm::Result::<()>::Ok(())
/// ```
pub trait Arguments: ParameterList {
    /// Each in the representation of its type.
    #[doc(hidden)]
    fn push_words(self, crossing: &mut Crossing, words: &mut Words) -> Result<(), Fault>;

    /// Each as a `dyn`.
    #[doc(hidden)]
    fn push_values(self, crossing: &mut Crossing, words: &mut Words) -> Result<(), Fault>;
}

pub trait ParameterList {
    const TYPES: &'static [Type];
}

/// The arguments of a call from a script.
pub trait Received: ParameterList + Sized + 'static {
    fn from_words(crossing: &mut Crossing, words: &[u64]) -> Result<Self, Fault>;
}

/// A receiver and arguments. It lies on the script stack, where the collector sees it.
#[derive(Default)]
pub struct Words {
    words: [u64; 9],
    length: usize,
}

impl Words {
    #[inline]
    pub(crate) fn push(&mut self, word: u64) {
        self.words[self.length] = word;
        self.length += 1;
    }

    /// The words, which were pushed as values, and how many there are.
    pub(crate) fn to_values(&self) -> ([Raw; 9], usize) {
        (self.words.map(Raw::from_bits), self.length)
    }

    #[inline]
    pub(crate) fn as_slice(&self) -> &[u64] {
        &self.words[..self.length]
    }
}

impl<T: IntoNom> ParameterList for T {
    const TYPES: &'static [Type] = &[T::TYPE];
}

impl<T: IntoNom> Arguments for T {
    #[inline]
    fn push_words(self, crossing: &mut Crossing, words: &mut Words) -> Crossed<()> {
        (self,).push_words(crossing, words)
    }

    #[inline]
    fn push_values(self, crossing: &mut Crossing, words: &mut Words) -> Crossed<()> {
        (self,).push_values(crossing, words)
    }
}

macro_rules! tuples {
    ($(($($name:ident $index:tt)*))*) => {$(
        impl<$($name: NomType),*> ParameterList for ($($name,)*) {
            const TYPES: &'static [Type] = &[$($name::TYPE),*];
        }

        #[allow(unused_variables)]
        impl<$($name: IntoNom),*> Arguments for ($($name,)*) {
            #[inline]
            fn push_words(self, crossing: &mut Crossing, words: &mut Words) -> Crossed<()> {
                $(words.push(in_argument($index, self.$index.into_word(crossing))?);)*
                Ok(())
            }

            #[inline]
            fn push_values(self, crossing: &mut Crossing, words: &mut Words) -> Crossed<()> {
                $(words.push(in_argument($index, self.$index.into_value(crossing))?.bits());)*
                Ok(())
            }
        }

        #[allow(unused_variables)]
        impl<$($name: FromNom + 'static),*> Received for ($($name,)*) {
            #[inline]
            fn from_words(crossing: &mut Crossing, words: &[u64]) -> Crossed<Self> {
                Ok(($(in_argument($index, $name::from_word(crossing, words[$index]))?,)*))
            }
        }
    )*};
}

tuples! {
    ()
    (A 0)
    (A 0 B 1)
    (A 0 B 1 C 2)
    (A 0 B 1 C 2 D 3)
    (A 0 B 1 C 2 D 3 E 4)
    (A 0 B 1 C 2 D 3 E 4 F 5)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7)
}

#[inline]
fn in_argument<T>(index: usize, converted: Crossed<T>) -> Crossed<T> {
    converted.map_err(|fault| fault.within(format_args!("argument {}", index + 1)))
}
