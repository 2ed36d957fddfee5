//! Values, the heap, casts, the interpreter and native functions.
//!
//! Internal to nomvm: this API may change in any release.

mod address_space;
mod alarm;
pub mod allocator;
pub mod array;
pub mod call;
pub mod cast;
pub mod datamap;
pub mod descriptor;
mod enter;
pub mod error;
pub mod heap;
pub mod interpreter;
pub mod lend;
pub mod limits;
pub mod link;
pub mod member;
pub mod native;
pub mod natives;
pub mod ops;
pub mod output;
pub mod replace;
pub mod routine;
mod soundness;
pub mod spawn;
pub mod stack;
pub mod stats;
pub mod string;
pub mod thread;
pub mod value;
pub mod vm;
