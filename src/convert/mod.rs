//! How Rust types appear in Nom, and the conversion of their values.

mod arguments;
mod collections;
mod data;
mod deserialize;
mod scalars;
mod serialize;

use std::fmt;

use nomvm_types::{ClassId, TypeId};
use nomvm_vm::value::Value as Raw;

pub use self::arguments::{Arguments, ParameterList, Received, Words};
pub use self::data::Serde;
use crate::Result;
use crate::crossing::{Crossed, Crossing, Fault};
use crate::host::ClassKey;

/// A Rust type that can be made from a script's value: a call's result, or a host function's parameter.
/// The [crate's documentation](crate#values) lists them. For types of your own, see [`Serde`] and
/// [`Class`](crate::Class).
///
/// ```
/// fn setting<T: nomvm::FromNom>(module: &nomvm::Module, name: &str) -> Option<T> {
///     module.variable(name).ok()
/// }
/// let config = nomvm::Engine::new()?.load("config.mn", "var Ports = [80, 443];")?;
/// assert_eq!(setting::<Vec<u16>>(&config, "Ports"), Some(vec![80, 443]));
/// # nomvm::Result::<()>::Ok(())
/// ```
pub trait FromNom: NomType + Sized {
    /// Checks that the value fits.
    #[doc(hidden)]
    fn from_value(crossing: &mut Crossing, value: Raw) -> Result<Self, Fault>;

    /// From a register of this type's representation.
    #[doc(hidden)]
    #[inline]
    fn from_word(crossing: &mut Crossing, word: u64) -> Result<Self, Fault> {
        Self::from_value(crossing, Raw::from_bits(word))
    }
}

/// A Rust type that can be handed to a script: a call's argument, or a host function's result.
/// The [crate's documentation](crate#values) lists them.
///
/// ```
/// fn show(engine: &nomvm::Engine, value: impl nomvm::IntoNom) -> nomvm::Result<String> {
///     engine.value(value)?.call_method("ToString", ())
/// }
/// assert_eq!(show(&nomvm::Engine::new()?, vec![Some(1), None])?, "[1, null]");
/// # nomvm::Result::<()>::Ok(())
/// ```
pub trait IntoNom: NomType + Sized {
    /// The value must have the type that `TYPE` says: scripts rely on it.
    #[doc(hidden)]
    fn into_value(self, crossing: &mut Crossing) -> Result<Raw, Fault>;

    /// For a register of this type's representation.
    #[doc(hidden)]
    #[inline]
    fn into_word(self, crossing: &mut Crossing) -> Result<u64, Fault> {
        self.into_value(crossing).map(Raw::bits)
    }
}

/// Cannot be named outside the crate, which seals the traits above.
pub trait NomType {
    const TYPE: Type;
}

/// A Nom type, apart from any engine.
#[derive(Clone, Copy)]
pub enum Type {
    Plain(TypeId, &'static str),
    Optional(&'static Type),
    List(&'static Type),
    Map(&'static [Type; 2]),
    Fun(&'static [Type], &'static Type),
    Class(ClassKey),
}

impl Type {
    pub(crate) const DYN: Type = Type::Plain(TypeId::DYN, "dyn");

    /// Declares the host's classes that the type mentions, unless that has been done.
    pub(crate) fn resolve(self, crossing: &mut Crossing) -> Crossed<TypeId> {
        let types = &crossing.vm().types;
        Ok(match self {
            Type::Plain(id, _) => id,
            Type::Optional(inner) => types.nullable(inner.resolve(crossing)?),
            Type::List(element) => types.class_type(ClassId::ARRAY_LIST, &[element.resolve(crossing)?]),
            Type::Map(entry) => types.class_type(ClassId::HASH_MAP, &Type::resolve_all(entry, crossing)?),
            Type::Fun(params, result) => {
                let fun = types.fun_type(&Type::resolve_all(params, crossing)?, result.resolve(crossing)?);
                fun.expect("no tuple of arguments is longer than a `Fun` allows")
            }
            Type::Class(class) => class.descriptor(crossing)?.ty,
        })
    }

    pub(crate) fn resolve_all(all: &[Type], crossing: &mut Crossing) -> Crossed<Vec<TypeId>> {
        all.iter().map(|ty| ty.resolve(crossing)).collect()
    }

    /// What a call's result is checked against. A host that wants none takes any.
    pub(crate) fn resolve_result(self, crossing: &mut Crossing) -> Crossed<TypeId> {
        self.resolve(crossing).map(|ty| if ty == TypeId::VOID { TypeId::DYN } else { ty })
    }

    pub(crate) fn collect_classes(self, classes: &mut Vec<ClassKey>) {
        match self {
            Type::Plain(..) => {}
            Type::Optional(inner) | Type::List(inner) => inner.collect_classes(classes),
            Type::Map(entry) => entry.iter().for_each(|ty| ty.collect_classes(classes)),
            Type::Fun(params, result) => params.iter().chain([result]).for_each(|ty| ty.collect_classes(classes)),
            Type::Class(class) => classes.push(class),
        }
    }
}

/// As written in source.
impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Type::Plain(_, name) => f.write_str(name),
            Type::Optional(inner @ (Type::Optional(_) | Type::Plain(TypeId::DYN | TypeId::VOID, _))) => inner.fmt(f),
            Type::Optional(inner) => write!(f, "{inner}?"),
            Type::List(element) => write!(f, "ArrayList<{element}>"),
            Type::Map([key, value]) => write!(f, "HashMap<{key}, {value}>"),
            Type::Fun(params, result) => {
                f.write_str("Fun<")?;
                params.iter().try_for_each(|param| write!(f, "{param}, "))?;
                write!(f, "{result}>")
            }
            Type::Class(class) => f.write_str(class.name),
        }
    }
}
