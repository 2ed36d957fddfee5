//! The script objects that hold the host's data: instances of its classes, and its closures.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use nomvm_vm::descriptor::Descriptor;
use nomvm_vm::heap::ObjectRef;
use nomvm_vm::lend::{HostCell, Refusal};
use nomvm_vm::value::Value as Raw;

use super::{Body, ClassKey};
use crate::convert::{NomType, ParameterList, Type};
use crate::crossing::{Crossed, Crossing};
use crate::engine::Core;
use crate::{Class, Error, ErrorKind, FromNom, Function, IntoNom, Result, Value};

/// A script object of the class `T`, shared with the host, and alive while the host holds this. A host function takes
/// one to use an argument in place; taking a `T` clones it.
///
/// ```
/// use nomvm::{Class, Engine, Instance};
///
/// struct Log(Vec<String>);
/// impl Class for Log {
///     const NAME: &'static str = "Log";
/// }
///
/// let engine = Engine::new()?;
/// engine.register_fn("Note", |log: Instance<Log>, line: String| log.with_mut(|log| log.0.push(line)))?;
/// let log = engine.instance(Log(Vec::new()))?;
/// engine.load("a.mn", r#"fun Work(Log log) { Note(log, "done"); }"#)?.call::<()>("Work", &log)?;
/// assert_eq!(log.with(|log| log.0.clone())?, ["done"]);
/// # nomvm::Result::<()>::Ok(())
/// ```
pub struct Instance<T> {
    object: Value,
    cell: Cell<T>,
}

pub(super) type Cell<T> = Arc<HostCell<T>>;

impl<T: Class> Instance<T> {
    /// Reads the value. Waits while another thread writes it, and fails if this thread does or its loan has ended.
    ///
    /// ```
    /// # struct Score(u32);
    /// # impl nomvm::Class for Score { const NAME: &'static str = "Score"; }
    /// # let score = nomvm::Engine::new()?.instance(Score(1))?;
    /// assert_eq!(score.with(|score| score.0)?, 1);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn with<R>(&self, body: impl FnOnce(&T) -> R) -> Result<R> {
        self.cell.read(None, body).map_err(refused::<T>)
    }

    /// Changes the value. Waits while another thread uses it, and fails if this thread does, or it is not lent for
    /// writing.
    ///
    /// ```
    /// # struct Score(u32);
    /// # impl nomvm::Class for Score { const NAME: &'static str = "Score"; }
    /// # let score = nomvm::Engine::new()?.instance(Score(1))?;
    /// score.with_mut(|score| score.0 += 1)?;
    /// assert!(score.with(|_| score.with_mut(|_| ()))?.is_err());
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn with_mut<R>(&self, body: impl FnOnce(&mut T) -> R) -> Result<R> {
        self.cell.write(None, body).map_err(refused::<T>)
    }

    pub(super) fn of_cell(core: &Core, cell: Cell<T>) -> Result<Instance<T>> {
        core.enter(|crossing| new_instance(crossing, cell).and_then(|object| Instance::from_value(crossing, object)))
    }
}

impl<T> Clone for Instance<T> {
    fn clone(&self) -> Self {
        Instance { object: self.object.clone(), cell: self.cell.clone() }
    }
}

impl<T: Class> fmt::Debug for Instance<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Instance").field(&T::NAME).finish()
    }
}

impl<T: Class> NomType for T {
    const TYPE: Type = Type::Class(ClassKey::of::<T>());
}

impl<T: Class> IntoNom for T {
    fn into_value(self, crossing: &mut Crossing) -> Crossed<Raw> {
        new_instance(crossing, Arc::new(HostCell::new(self)))
    }
}

impl<T: Class + Clone> FromNom for T {
    fn from_value(crossing: &mut Crossing, value: Raw) -> Crossed<T> {
        let (object, cell) = cell_of::<T>(crossing, value)?;
        let copy = crossing.host(|task| cell.read(Some(task), T::clone));
        object.keep_alive();
        Ok(copy?.map_err(refused::<T>)?)
    }
}

impl<T: Class> NomType for Instance<T> {
    const TYPE: Type = T::TYPE;
}

impl<T: Class> NomType for &Instance<T> {
    const TYPE: Type = T::TYPE;
}

impl<T: Class> FromNom for Instance<T> {
    fn from_value(crossing: &mut Crossing, value: Raw) -> Crossed<Self> {
        Ok(Instance { cell: cell_of::<T>(crossing, value)?.1.clone(), object: Value::new(crossing, value) })
    }
}

impl<T: Class> IntoNom for Instance<T> {
    fn into_value(self, crossing: &mut Crossing) -> Crossed<Raw> {
        self.object.raw(crossing)
    }
}

impl<T: Class> IntoNom for &Instance<T> {
    fn into_value(self, crossing: &mut Crossing) -> Crossed<Raw> {
        self.object.raw(crossing)
    }
}

impl Core {
    pub(crate) fn function_value<A: ParameterList, R: NomType>(&self, body: Body) -> Result<Function<A, R>> {
        self.enter(|crossing| {
            let object = new_function_object(crossing, A::TYPES, &R::TYPE, body)?;
            Function::of_value(crossing, object)
        })
    }
}

/// An instance of a class that implements this `Fun`, and calls `body`.
pub(crate) fn new_function_object(
    crossing: &mut Crossing,
    params: &'static [Type],
    result: &'static Type,
    body: Body,
) -> Crossed<Raw> {
    let descriptor = crossing.with_engine(|core| core.function_class(params, result))?;
    new_holder(crossing, descriptor, body)
}

/// The one field of every class that the host declares. No script can name it.
pub(super) const PAYLOAD_FIELD: &str = "private readonly Int _host = 0;";
const PAYLOAD_SLOT: usize = 0;

/// What an instance of one of the host's classes holds, which is valid while the object is alive.
#[inline]
pub(super) fn held_by<P: Any>(crossing: &Crossing, instance: Raw) -> Crossed<(ObjectRef, &'static P)> {
    let held = instance.as_object().and_then(|object| Some((object, object.payload(PAYLOAD_SLOT)?)));
    held.ok_or_else(|| crossing.mismatch("an object that the host has made", instance))
}

pub(super) fn refused<T: Class>(refusal: Refusal) -> Error {
    Error::new(ErrorKind::Usage, format_args!("the {} {refusal}", T::NAME))
}

fn cell_of<T: Class>(crossing: &mut Crossing, value: Raw) -> Crossed<(ObjectRef, &'static Cell<T>)> {
    let is_instance = crossing.vm().descriptor_of(value).class == ClassKey::of::<T>().descriptor(crossing)?.class;
    if is_instance { held_by(crossing, value) } else { Err(crossing.mismatch(T::NAME, value)) }
}

fn new_instance<T: Class>(crossing: &mut Crossing, cell: Cell<T>) -> Crossed<Raw> {
    let descriptor = ClassKey::of::<T>().descriptor(crossing)?;
    new_holder(crossing, descriptor, cell)
}

fn new_holder(crossing: &mut Crossing, class: &'static Descriptor, payload: impl Any + Send + Sync) -> Crossed<Raw> {
    crossing.allocated(|mutator| {
        let object = mutator.allocate(&class.layout)?;
        mutator.attach(object, PAYLOAD_SLOT, payload).map(|()| object.value())
    })
}
