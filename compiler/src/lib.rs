//! Declarations, the checker and the bytecode emitter.
//!
//! Internal to nomvm: this API may change in any release.

#![forbid(unsafe_code)]
// A diagnostic is large, but is returned only on the way to failing.
#![allow(clippy::result_large_err)]

mod check;
mod declare;
mod driver;
mod emit;
mod image;
mod reopen;
mod scope;
mod tree;

pub use declare::UnitKind;
pub use driver::{Compiled, Compiler, Request};
pub use scope::{Entity, GlobalInfo, Names, Namespace, Overload, Property, TypeName};
