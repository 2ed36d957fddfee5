//! The standard library. It is written in Nom, and compiled when this crate is built.
//!
//! Internal to nomvm: this API may change in any release.

#![forbid(unsafe_code)]

use nomvm_bytecode::Unit;
use nomvm_compiler::Compiler;

/// The compiled library. The same sources and compiler always give the same bytes.
pub static IMAGE: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/library.image"));

/// A compiler for a new engine, and the first unit for that engine to load.
pub fn load() -> (Compiler, Unit) {
    Compiler::with_library(IMAGE).expect("the build script wrote the image with this same compiler")
}
