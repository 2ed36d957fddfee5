//! The host's functions and classes as scripts see them. Each is declared to the compiler as Nom source, with a
//! native behind every member.

mod body;
mod class;
mod instance;
mod registry;
mod scope;

pub(crate) use self::body::{Body, function_body};
pub use self::body::{HostFn, HostMethod, HostResult};
pub(crate) use self::class::Member;
pub use self::class::{Class, ClassBuilder, ClassKey};
pub use self::instance::Instance;
pub(crate) use self::instance::new_function_object;
pub(crate) use self::registry::{DECLARATIONS_HEADER, Registry};
pub use self::scope::Scope;
