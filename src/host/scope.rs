//! Lending scripts what is not `'static`.

use std::fmt;

use nomvm_vm::lend::{Loans, with_loans};

use super::body::{ScopedFn, body};
use crate::convert::Received;
use crate::engine::Core;
use crate::{Class, Error, ErrorKind, Function, HostResult, Instance, Result};

/// Lends scripts data that lives for `'env`, until [`Engine::scope`](crate::Engine::scope) returns. That waits for
/// any thread that is using the data. A script may keep the object, but using it afterwards throws.
///
/// ```
/// use nomvm::{Class, ClassBuilder, Engine};
///
/// struct World { ticks: i64 }
/// impl Class for World {
///     const NAME: &'static str = "World";
///     fn define(class: &mut ClassBuilder<Self>) {
///         class.method("Tick", |world: &mut World| world.ticks += 1);
///     }
/// }
///
/// let engine = Engine::new()?;
/// let source = "dyn kept = null; fun Step(w) { w.Tick(); kept = w; } fun Cheat() { kept.Tick(); }";
/// let game = engine.load("game.mn", source)?;
/// let mut world = World { ticks: 0 };
/// engine.scope(|scope| game.call::<()>("Step", scope.lend_mut(&mut world)?))?;
/// assert!(game.call::<()>("Cheat", ()).is_err());
/// assert_eq!(world.ticks, 1);
/// # nomvm::Result::<()>::Ok(())
/// ```
pub struct Scope<'scope, 'env> {
    core: &'scope Core,
    loans: &'scope Loans<'env>,
}

impl<'env> Scope<'_, 'env> {
    /// An instance that reads `data`. Its `&mut` methods throw.
    ///
    /// ```
    /// # struct Map(u32);
    /// # impl nomvm::Class for Map { const NAME: &'static str = "Map"; }
    /// # let (engine, map) = (nomvm::Engine::new()?, Map(9));
    /// let kept = engine.scope(|scope| scope.lend(&map))?;
    /// assert!(kept.with(|map| map.0).is_err());
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn lend<T: Class>(&self, data: &'env T) -> Result<Instance<T>> {
        Instance::of_cell(self.core, self.loans.lend(data))
    }

    /// An instance that reads and changes `data`.
    ///
    /// ```
    /// # struct Map(u32);
    /// # impl nomvm::Class for Map { const NAME: &'static str = "Map"; }
    /// # let (engine, mut map) = (nomvm::Engine::new()?, Map(9));
    /// engine.scope(|scope| scope.lend_mut(&mut map)?.with_mut(|map| map.0 = 3))?;
    /// assert_eq!(map.0, 3);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn lend_mut<T: Class>(&self, data: &'env mut T) -> Result<Instance<T>> {
        Instance::of_cell(self.core, self.loans.lend_mut(data))
    }

    /// A function value for a closure that is like a [`HostFn`](crate::HostFn), but may borrow and change what it
    /// captures. One call runs at a time.
    ///
    /// ```
    /// # let engine = nomvm::Engine::new()?;
    /// let mut total = 0;
    /// engine.scope(|scope| scope.function(|n: i64| total += n)?.call((5,)))?;
    /// assert_eq!(total, 5);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn function<A: Received, F: ScopedFn<A> + 'env>(
        &self,
        mut closure: F,
    ) -> Result<Function<A, <F::Output as HostResult>::Ok>> {
        let lent = self.loans.lend_fn(move |arguments| closure.invoke(arguments).into_result());
        let refused = |refusal| Error::new(ErrorKind::Usage, format_args!("the function {refusal}"));
        self.core.function_value(body(move |task, arguments| lent.call(Some(task), arguments).map_err(refused)?))
    }

    pub(crate) fn run<R>(core: &Core, body: impl FnOnce(&Scope<'_, 'env>) -> R) -> R {
        with_loans(|loans| body(&Scope { core, loans }))
    }
}

impl fmt::Debug for Scope<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scope").finish_non_exhaustive()
    }
}
