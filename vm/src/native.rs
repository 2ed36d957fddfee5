//! How Rust functions become natives. A body is an ordinary function of the thread and of its typed arguments:
//!
//! ```text
//! fn repeat(thread: &mut Thread, text: Str, times: i64) -> Result<Str, Thrown> { … }
//!
//! natives! {
//!     "String.Repeat/1" [Nothing] => repeat,
//!     "Math.Sin/1" [Nothing] => |_: &mut Thread, x: f64| x.sin(),
//! }
//! ```
//!
//! The brackets say what the native [`Changes`]; without them, anything.
//!
//! Arguments, the receiver first, arrive in the representations of the declared signature, except that whatever is
//! declared as a type parameter is a [`Value`]. A body that needs its type arguments adds a `&Routine` parameter,
//! which takes up no argument. Bodies call back into Nom through [`crate::call`].

use std::sync::Arc;

use crate::error::{ErrorClass, Thrown};
use crate::heap::ObjectRef;
use crate::routine::Routine;
use crate::string::Str;
use crate::thread::Thread;
use crate::value::Value;

/// The body of one of the library's natives.
pub type NativeFn = fn(&mut Thread, &'static Routine, &[u64]) -> Result<u64, Thrown>;

/// A native that the host made. It must not unwind.
pub type HostFn = Arc<dyn Fn(&mut Thread, &'static Routine, &[u64]) -> Result<u64, Thrown> + Send + Sync>;

/// Natives by key, as [`natives!`] declares them.
pub type NativeTable = &'static [(&'static str, NativeFn, Changes)];

/// Declares `NATIVES`, the table of the module's natives.
macro_rules! natives {
    ($($key:literal $([$changes:ident])? => $body:expr),* $(,)?) => {
        pub(crate) const NATIVES: $crate::native::NativeTable = &[
            $((
                $key,
                |thread, routine, words| $crate::native::Body::invoke(&$body, thread, routine, words),
                [$($crate::native::Changes::$changes,)? $crate::native::Changes::Anything][0],
            )),*
        ];
    };
}
pub(crate) use natives;

/// The implementation of a native routine.
#[derive(Clone)]
pub enum Native {
    Library(NativeFn, Changes),
    Host(HostFn),
}

/// What a native may change of the objects that scripts can reach. The optimizer relies on it.
#[derive(Clone, Copy)]
pub enum Changes {
    Nothing,
    /// An `ArrayList`, or the elements of an array.
    Lists,
    /// Also right for whatever calls a script or synchronizes.
    Anything,
}

impl Native {
    /// A body that always throws.
    pub(crate) fn throwing(class: ErrorClass, message: String) -> Native {
        Native::Host(Arc::new(move |thread, _, _| Err(thread.throw(class, &message))))
    }

    #[inline]
    pub fn call(&self, thread: &mut Thread, routine: &'static Routine, words: &[u64]) -> Result<u64, Thrown> {
        match self {
            Native::Library(body, _) => body(thread, routine, words),
            Native::Host(body) => body(thread, routine, words),
        }
    }
}

/// Something that one register holds. The declared signature is trusted to match, as for any other function.
pub trait Word: Sized {
    fn from_word(word: u64) -> Self;
    fn into_word(self) -> u64;
}

/// A parameter of a native's body.
pub trait Parameter {
    fn take(routine: &'static Routine, words: &mut &[u64]) -> Self;
}

/// What a native's body returns: a [`Word`], or a `Result` of one.
pub trait Returned {
    fn into_result(self, thread: &mut Thread) -> Result<u64, Thrown>;
}

/// A function that can be a native's body. `Parameters` only tells the implementations apart.
pub trait Body<Parameters> {
    fn invoke(&self, thread: &mut Thread, routine: &'static Routine, words: &[u64]) -> Result<u64, Thrown>;
}

macro_rules! words {
    ($($ty:ty: |$word:pat_param| $from:expr, |$this:pat_param| $into:expr;)*) => {$(
        impl Word for $ty {
            #[inline(always)]
            fn from_word($word: u64) -> Self {
                $from
            }

            #[inline(always)]
            fn into_word(self) -> u64 {
                let $this = self;
                $into
            }
        }
    )*};
}

words! {
    i64: |word| word as i64, |n| n as u64;
    f64: |word| f64::from_bits(word), |x| x.to_bits();
    Value: |word| Value::from_bits(word), |value| value.bits();
    bool: |word| word == Value::TRUE.bits(), |truth| if truth { Value::TRUE } else { Value::FALSE }.bits();
    (): |_| (), |()| Value::NULL.bits();
    ObjectRef: |word| Value::from_bits(word).as_object().expect("declared as an object"), |it| Value::from(it).bits();
    Str: |word| Value::from_bits(word).as_str().expect("declared as a string"), |it| Value::from(it).bits();
}

/// A type that is held by reference, so that `null` can stand for none.
pub trait Reference: Word {}
impl Reference for Value {}
impl Reference for ObjectRef {}
impl Reference for Str {}

impl<T: Reference> Word for Option<T> {
    fn from_word(word: u64) -> Self {
        (word != Value::NULL.bits()).then(|| T::from_word(word))
    }

    fn into_word(self) -> u64 {
        self.map_or(Value::NULL.bits(), T::into_word)
    }
}

impl<T: Word> Parameter for T {
    #[inline(always)]
    fn take(_: &'static Routine, words: &mut &[u64]) -> Self {
        T::from_word(*words.split_off_first().expect("a native's body takes what its declaration gives"))
    }
}

impl Parameter for &'static Routine {
    #[inline(always)]
    fn take(routine: &'static Routine, _: &mut &[u64]) -> Self {
        routine
    }
}

impl<T: Word> Returned for T {
    #[inline(always)]
    fn into_result(self, _: &mut Thread) -> Result<u64, Thrown> {
        Ok(self.into_word())
    }
}

impl<T: Word> Returned for Result<T, Thrown> {
    #[inline(always)]
    fn into_result(self, _: &mut Thread) -> Result<u64, Thrown> {
        self.map(T::into_word)
    }
}

macro_rules! bodies {
    ($(($($parameter:ident)*))*) => {$(
        impl<F, R: Returned, $($parameter: Parameter),*> Body<($($parameter,)*)> for F
        where
            F: Fn(&mut Thread, $($parameter),*) -> R,
        {
            #[inline(always)]
            #[allow(unused_variables, unused_mut)]
            fn invoke(&self, thread: &mut Thread, routine: &'static Routine, mut words: &[u64]) -> Result<u64, Thrown> {
                self(thread, $($parameter::take(routine, &mut words)),*).into_result(thread)
            }
        }
    )*};
}

bodies!(() (A) (A B) (A B C) (A B C D) (A B C D E) (A B C D E G));
