//! The optimizing compiler from bytecode and profiles to machine code.
//!
//! Internal to nomvm: this API may change in any release.
