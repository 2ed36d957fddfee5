//! Interned types, the class table, subtyping and inference. The compiler and the VM share one [`Types`] table, so
//! the checker and run-time casts answer by the same algorithm.

#![forbid(unsafe_code)]

mod alias;
mod class;
mod display;
mod hierarchy;
mod ids;
mod image;
mod infer;
mod lookup;
mod maps;
mod member_index;
mod param;
mod relations;
mod solver;
mod substitute;
mod subtype;
mod table;
mod ty;
mod variance;

pub use alias::AliasError;
pub use class::{Class, ClassKind, Field, Header, Members, Method, StaticField, Storage, Supertype, Visibility};
pub use hierarchy::{InheritanceCycle, InstantiationConflict};
pub use ids::{AliasId, ClassId, EnvId, FunctionId, Name, ParamId, TypeId};
pub use image::{ImageError, Mark};
pub use infer::Inference;
pub use lookup::{FieldView, MethodView};
pub use maps::{MapEntry, MapType};
pub use param::{Bounds, Condition, CyclicBound, Param, Predicate, Signature, Variance};
pub use relations::Relations;
pub use table::Types;
pub use ty::{Literal, Repr, Type};
