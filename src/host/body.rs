//! Rust closures as the bodies of natives.

use nomvm_vm::lend::{HostCell, Refusal};
use nomvm_vm::limits::Task;
use nomvm_vm::value::Value as Raw;

use super::instance::{Cell, held_by, refused};
use crate::convert::{NomType, Received};
use crate::crossing::{Crossed, Crossing, Fault};
use crate::{Class, Error, ErrorKind, FromNom, IntoNom, Result};

/// A closure or function that scripts can call: one with up to eight [`FromNom`] parameters, whose types are written
/// out, and a [`HostResult`]. `A` is the tuple of its parameters. Several threads may call it at once.
///
/// ```
/// let engine = nomvm::Engine::new()?;
/// engine.register_fn("Hypot", f64::hypot)?;
/// assert_eq!(engine.eval::<f64>("Hypot(3.0, 4.0)")?, 5.0);
/// # nomvm::Result::<()>::Ok(())
/// ```
pub trait HostFn<A>: Send + Sync + 'static {
    /// What it returns.
    type Output: HostResult;

    #[doc(hidden)]
    fn invoke(&self, arguments: A) -> Self::Output;
}

/// Like a [`HostFn`] whose first parameter is `&T` or `&mut T`. `Kind` only tells those two apart.
///
/// ```
/// # struct Lamp { on: bool }
/// # impl nomvm::Class for Lamp { const NAME: &'static str = "Lamp";
/// fn define(class: &mut nomvm::ClassBuilder<Lamp>) {
///     class.method("IsOn", |lamp: &Lamp| lamp.on).method("Switch", |lamp: &mut Lamp, on: bool| lamp.on = on);
/// }
/// # }
/// ```
pub trait HostMethod<T, A, Kind>: Send + Sync + 'static {
    /// What it returns.
    type Output: HostResult;

    #[doc(hidden)]
    fn invoke(&self, this: &HostCell<T>, task: &Task, arguments: A) -> Result<Self::Output, Refusal>;
}

/// What a host function may return: `()`, an [`IntoNom`] value, or a `Result` of one of those. An `Err` is thrown as an
/// `Error` with its text as the message; an [`Error`] that a script threw goes on as the object that it was.
///
/// ```
/// let engine = nomvm::Engine::new()?;
/// engine.register_fn("Need", |ok: bool| if ok { Ok(()) } else { Err("refused") })?;
/// let source = r#"var seen = ""; try { Need(false); } catch (e) { seen = e.Message; } seen"#;
/// assert_eq!(engine.eval::<String>(source)?, "refused");
/// # nomvm::Result::<()>::Ok(())
/// ```
pub trait HostResult: 'static {
    /// What the script gets.
    type Ok: Returned;

    /// Runs outside the VM, as writing an error's text is the host's code.
    #[doc(hidden)]
    fn into_result(self) -> Result<Self::Ok>;
}

pub trait Returned: NomType + 'static {
    fn into_result_word(self, crossing: &mut Crossing) -> Result<u64, Fault>;
}

/// A [`HostFn`] that may change what it captures, and need not be `'static`.
pub trait ScopedFn<A>: Send {
    type Output: HostResult;

    fn invoke(&mut self, arguments: A) -> Self::Output;
}

/// Takes arguments and gives a result in the representations of their declared types.
pub(crate) type Body = Box<dyn Fn(&mut Crossing, &[u64]) -> Crossed<u64> + Send + Sync>;

pub(crate) fn function_body<A: Received>(function: impl HostFn<A>) -> Body {
    body(move |_, arguments| function.invoke(arguments).into_result())
}

pub(super) fn method_body<T: Class, A: Received, Kind>(method: impl HostMethod<T, A, Kind>) -> Body {
    Box::new(move |crossing, words| {
        let (object, cell) = held_by::<Cell<T>>(crossing, Raw::from_bits(words[0]))?;
        let arguments = A::from_words(crossing, &words[1..])?;
        let result = crossing.host(|task| method.invoke(cell, task, arguments).map_err(refused::<T>)?.into_result());
        object.keep_alive();
        result??.into_result_word(crossing)
    })
}

#[inline]
pub(super) fn body<A: Received, R: Returned>(call: impl Fn(&Task, A) -> Result<R> + Send + Sync + 'static) -> Body {
    Box::new(move |crossing, words| {
        let arguments = A::from_words(crossing, words)?;
        crossing.host(|task| call(task, arguments))??.into_result_word(crossing)
    })
}

impl Returned for () {
    #[inline]
    fn into_result_word(self, _: &mut Crossing) -> Crossed<u64> {
        Ok(Raw::NULL.bits())
    }
}

impl<T: IntoNom + 'static> Returned for T {
    #[inline]
    fn into_result_word(self, crossing: &mut Crossing) -> Crossed<u64> {
        self.into_word(crossing).map_err(|fault| fault.within("the host's result"))
    }
}

impl<T: Returned> HostResult for T {
    type Ok = T;

    #[inline]
    fn into_result(self) -> Result<T> {
        Ok(self)
    }
}

impl<T: Returned, E: Into<Box<dyn std::error::Error>> + 'static> HostResult for Result<T, E> {
    type Ok = T;

    #[inline]
    fn into_result(self) -> Result<T> {
        self.map_err(|error| match error.into().downcast() {
            Ok(ours) => *ours,
            Err(other) => Error::new(ErrorKind::Script, other),
        })
    }
}

pub enum Reading {}
pub enum Writing {}

macro_rules! callables {
    ($(($($ty:ident $name:ident)*))*) => {$(
        impl<Fun, R: HostResult, $($ty: FromNom),*> HostFn<($($ty,)*)> for Fun
        where
            Fun: Fn($($ty),*) -> R + Send + Sync + 'static,
        {
            type Output = R;

            #[inline]
            fn invoke(&self, ($($name,)*): ($($ty,)*)) -> R {
                self($($name),*)
            }
        }

        impl<Fun: FnMut($($ty),*) -> R + Send, R: HostResult, $($ty: FromNom),*> ScopedFn<($($ty,)*)> for Fun {
            type Output = R;

            fn invoke(&mut self, ($($name,)*): ($($ty,)*)) -> R {
                self($($name),*)
            }
        }

        callables!(@method Reading read [&T] $($ty $name)*);
        callables!(@method Writing write [&mut T] $($ty $name)*);
    )*};
    (@method $kind:ident $access:ident [$this:ty] $($ty:ident $name:ident)*) => {
        impl<Fun, T, R: HostResult, $($ty: FromNom),*> HostMethod<T, ($($ty,)*), $kind> for Fun
        where
            Fun: Fn($this, $($ty),*) -> R + Send + Sync + 'static,
        {
            type Output = R;

            #[inline]
            fn invoke(&self, this: &HostCell<T>, task: &Task, ($($name,)*): ($($ty,)*)) -> Result<R, Refusal> {
                this.$access(Some(task), |this| self(this, $($name),*))
            }
        }
    };
}

callables! {
    ()
    (A a)
    (A a B b)
    (A a B b C c)
    (A a B b C c D d)
    (A a B b C c D d E e)
    (A a B b C c D d E e F f)
    (A a B b C c D d E e F f G g)
    (A a B b C c D d E e F f G g H h)
}
