//! A handle to any script value.

use std::fmt;
use std::sync::Weak;

use nomvm_vm::call;
use nomvm_vm::heap::Root;
use nomvm_vm::member::{self, Viewer};
use nomvm_vm::value::Value as Raw;

use crate::convert::{NomType, Type, Words};
use crate::crossing::{Crossed, Crossing, upgrade};
use crate::engine::Core;
use crate::{Arguments, FromNom, IntoNom, Result};

/// Any script value, which stays alive while the host holds this. In a signature it is `dyn`, and the host uses it as
/// a script would use a `dyn`. It does not keep its engine alive; using it with another engine, or after its own has
/// been dropped, is an error.
///
/// ```
/// let engine = nomvm::Engine::new()?;
/// let counter: nomvm::Value = engine.eval("new (n = 0) { fun Add(k) { n = n + k; } }")?;
/// counter.call_method::<()>("Add", 5)?;
/// assert_eq!(counter.field::<i64>("n")?, 5);
/// # nomvm::Result::<()>::Ok(())
/// ```
#[derive(Clone)]
pub struct Value {
    pub(crate) core: Weak<Core>,
    root: Root,
}

impl Value {
    /// Converts it.
    ///
    /// ```
    /// let engine = nomvm::Engine::new()?;
    /// let value: nomvm::Value = engine.eval("300")?;
    /// assert_eq!(value.to::<u16>()?, 300);
    /// assert!(value.to::<u8>().is_err() && value.to::<String>().is_err());
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn to<T: FromNom>(&self) -> Result<T> {
        self.enter(|crossing, this| T::from_value(crossing, this))
    }

    /// Whether it is `null`.
    ///
    /// ```
    /// assert!(nomvm::Engine::new()?.eval::<nomvm::Value>("null")?.is_null());
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn is_null(&self) -> bool {
        self.root.get().is_null()
    }

    /// Its type at run time, as an error would name it.
    ///
    /// ```
    /// let engine = nomvm::Engine::new()?;
    /// assert_eq!(engine.value(vec![1.5])?.type_name()?, "ArrayList<Float>");
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn type_name(&self) -> Result<String> {
        self.enter(|crossing, this| Ok(crossing.vm().descriptor_of(this).describe(crossing.vm())))
    }

    /// Reads a public field, or a key of a data map.
    ///
    /// ```
    /// let engine = nomvm::Engine::new()?;
    /// assert_eq!(engine.eval::<nomvm::Value>("({port: 80})")?.field::<u16>("port")?, 80);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn field<T: FromNom>(&self, name: &str) -> Result<T> {
        self.enter(|crossing, this| {
            let field = member::get(crossing.thread, this, crossing.vm().types.name(name), Viewer::Scope(None))?;
            T::from_value(crossing, field).map_err(|fault| fault.within(format_args!("`{name}`")))
        })
    }

    /// Assigns a public field, whose type is checked.
    ///
    /// ```
    /// let engine = nomvm::Engine::new()?;
    /// let point: nomvm::Value = engine.eval("new (Int x = 1) { }")?;
    /// point.set_field("x", 2)?;
    /// assert_eq!(point.set_field("x", "two").unwrap_err().class(), Some("CastError"));
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn set_field(&self, name: &str, value: impl IntoNom) -> Result<()> {
        self.enter(|crossing, this| {
            let (name, value) = (crossing.vm().types.name(name), value.into_value(crossing)?);
            Ok(member::set(crossing.thread, this, name, Viewer::Scope(None), value, None)?)
        })
    }

    /// Calls it. To call it often, convert it to a [`Function`](crate::Function).
    ///
    /// ```
    /// let engine = nomvm::Engine::new()?;
    /// assert_eq!(engine.eval::<nomvm::Value>("(a, b) => a * b")?.call::<i64>((6, 7))?, 42);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn call<R: FromNom>(&self, arguments: impl Arguments) -> Result<R> {
        self.call_method("this", arguments)
    }

    /// Calls a public method.
    ///
    /// ```
    /// let engine = nomvm::Engine::new()?;
    /// assert_eq!(engine.value("nom")?.call_method::<String>("Repeat", 2)?, "nomnom");
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn call_method<R: FromNom>(&self, name: &str, arguments: impl Arguments) -> Result<R> {
        self.enter(|crossing, this| {
            let mut words = Words::default();
            arguments.push_values(crossing, &mut words)?;
            let (values, count) = words.to_values();
            let result = call::method(crossing.thread, this, crossing.vm().types.name(name), &values[..count])?;
            R::from_value(crossing, result)
        })
    }

    pub(crate) fn new(crossing: &Crossing, value: Raw) -> Value {
        Value { core: crossing.bridge.core.clone(), root: crossing.vm().heap.root(value) }
    }

    /// Fails in another engine.
    #[inline]
    pub(crate) fn raw(&self, crossing: &Crossing) -> Crossed<Raw> {
        crossing.admit(self.core.as_ptr()).map(|()| self.root.get())
    }

    #[inline]
    pub(crate) fn enter<R>(&self, body: impl FnOnce(&mut Crossing, Raw) -> Crossed<R>) -> Result<R> {
        upgrade(&self.core)?.enter(|crossing| body(crossing, self.root.get()))
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Value").field(&self.root.get()).finish()
    }
}

impl NomType for Value {
    const TYPE: Type = Type::DYN;
}

impl NomType for &Value {
    const TYPE: Type = Type::DYN;
}

impl FromNom for Value {
    fn from_value(crossing: &mut Crossing, value: Raw) -> Crossed<Value> {
        Ok(Value::new(crossing, value))
    }
}

impl IntoNom for Value {
    fn into_value(self, crossing: &mut Crossing) -> Crossed<Raw> {
        self.raw(crossing)
    }
}

impl IntoNom for &Value {
    fn into_value(self, crossing: &mut Crossing) -> Crossed<Raw> {
        self.raw(crossing)
    }
}
