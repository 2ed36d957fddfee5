//! A typed handle to something callable.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use nomvm_types::{Name, TypeId};
use nomvm_vm::routine::Routine;
use nomvm_vm::value::Value as Raw;
use nomvm_vm::{call, cast};

use crate::convert::{NomType, ParameterList, Type, Words};
use crate::crossing::{Crossed, Crossing, Target};
use crate::engine::Core;
use crate::units::Lease;
use crate::{Arguments, FromNom, IntoNom, Result, Value, host};

/// Something that takes the arguments `A`, a tuple, and gives an `R`: a module's function, a script's lambda, or a
/// closure of the host's. In a signature it is a `Fun`. Any number of threads may call it at once.
///
/// One that [`Module::function`](crate::Module::function) gave keeps its engine alive. Any other is like a [`Value`].
///
/// ```
/// use nomvm::{Engine, Function};
///
/// let engine = Engine::new()?;
/// engine.register_fn("SumOver", |n: i64, f: Function<(i64,), i64>| (0..n).map(|i| f.call((i,))).sum::<Result<i64, _>>())?;
/// assert_eq!(engine.eval::<i64>("SumOver(4, i => i * i)")?, 14);
/// # nomvm::Result::<()>::Ok(())
/// ```
pub struct Function<A, R> {
    callee: Callee,
    /// Takes the callable value, if there is one, and the arguments. It lives as long as the engine, so it is used
    /// only within that.
    routine: &'static Routine,
    signature: PhantomData<fn(A) -> R>,
}

#[derive(Clone)]
enum Callee {
    Declared(Arc<Core>, Arc<Lease>),
    Value(Value),
}

impl<A: Arguments, R: FromNom> Function<A, R> {
    /// Calls it, under the engine's limits. From within a host function, those are the limits of the call under way.
    ///
    /// ```
    /// let engine = nomvm::Engine::new()?;
    /// let join: nomvm::Function<(&str, i64), String> = engine.eval("(a, b) => a ++ b")?;
    /// assert_eq!(join.call(("route ", 66))?, "route 66");
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    #[inline]
    pub fn call(&self, arguments: A) -> Result<R> {
        let invoke = |crossing: &mut Crossing, receiver: Option<Raw>| {
            let mut words = Words::default();
            receiver.into_iter().for_each(|receiver| words.push(receiver.bits()));
            arguments.push_words(crossing, &mut words)?;
            let result = call::invoke(crossing.thread, self.routine, words.as_slice())?;
            R::from_word(crossing, result).map_err(|fault| fault.within("the result"))
        };
        match &self.callee {
            Callee::Declared(core, _) => core.enter(|crossing| invoke(crossing, None)),
            Callee::Value(value) => value.enter(|crossing, this| invoke(crossing, Some(this))),
        }
    }
}

impl<A, R> Function<A, R> {
    pub(crate) fn declared(core: Arc<Core>, lease: Arc<Lease>, routine: &'static Routine) -> Self {
        Function { callee: Callee::Declared(core, lease), routine, signature: PhantomData }
    }
}

impl<A: ParameterList, R: NomType> Function<A, R> {
    /// The value is not checked: each call is.
    pub(crate) fn of_value(crossing: &mut Crossing, value: Raw) -> Crossed<Self> {
        let mut params = Type::resolve_all(A::TYPES, crossing)?;
        params.insert(0, TypeId::DYN);
        let result = R::TYPE.resolve_result(crossing)?;
        let routine = crossing.bridge.caller(crossing.vm(), Target::Callable, params, result);
        Ok(Function { callee: Callee::Value(Value::new(crossing, value)), routine, signature: PhantomData })
    }
}

impl<A: ParameterList, R: NomType> NomType for Function<A, R> {
    const TYPE: Type = Type::Fun(A::TYPES, &R::TYPE);
}

impl<A: ParameterList, R: NomType> NomType for &Function<A, R> {
    const TYPE: Type = Function::<A, R>::TYPE;
}

impl<A: ParameterList, R: NomType> FromNom for Function<A, R> {
    fn from_value(crossing: &mut Crossing, value: Raw) -> Crossed<Self> {
        if value.is_null() || !call::has_method(crossing.vm(), value, Name::THIS, A::TYPES.len()) {
            return Err(crossing.mismatch(Self::TYPE, value));
        }
        Function::of_value(crossing, value)
    }
}

impl<A: ParameterList, R: NomType> IntoNom for &Function<A, R> {
    fn into_value(self, crossing: &mut Crossing) -> Crossed<Raw> {
        match &self.callee {
            Callee::Value(value) => {
                let (value, ty) = (value.raw(crossing)?, Self::TYPE.resolve(crossing)?);
                cast::cast(crossing.thread, value, ty, None)?;
                Ok(value)
            }
            Callee::Declared(core, lease) => {
                crossing.admit(Arc::as_ptr(core))?;
                let (routine, discards) = (self.routine, matches!(R::TYPE, Type::Plain(TypeId::VOID, _)));
                let lease = lease.clone();
                let forward = move |crossing: &mut Crossing, words: &[u64]| {
                    let _held = &lease;
                    let result = call::invoke(crossing.thread, routine, words)?;
                    Ok(if discards { Raw::NULL.bits() } else { result })
                };
                host::new_function_object(crossing, A::TYPES, &R::TYPE, Box::new(forward))
            }
        }
    }
}

impl<A: ParameterList, R: NomType> IntoNom for Function<A, R> {
    fn into_value(self, crossing: &mut Crossing) -> Crossed<Raw> {
        let value = (&self).into_value(crossing);
        // It may be the last owner of another engine, whose end runs the host's code.
        crossing.host(|_| drop(self))?;
        value
    }
}

impl<A, R> Clone for Function<A, R> {
    fn clone(&self) -> Self {
        Function { callee: self.callee.clone(), routine: self.routine, signature: PhantomData }
    }
}

impl<A: ParameterList, R: NomType> fmt::Debug for Function<A, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Function({})", Self::TYPE)
    }
}
