//! Calls: from Rust into Nom, and from a site to the routine that serves it.

use nomvm_types::{Name, TypeId};

/// Calls `routine` with arguments in its own representations.
pub fn invoke(thread: &mut Thread, routine: &'static Routine, arguments: &[u64]) -> Result<u64, Thrown>;

/// Calls a public member of `receiver` as a call through `dyn` would; `Name::THIS` calls the receiver itself.
pub fn method(thread: &mut Thread, receiver: Value, name: Name, arguments: &[Value]) -> Result<Value, Thrown>;

/// Whether [`method`] would find a method, with this many parameters.
pub fn has_method(vm: &Vm, receiver: Value, name: Name, arity: usize) -> bool;
