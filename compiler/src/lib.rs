//! The checker and the bytecode emitter.
//!
//! Internal to nomvm: this API may change in any release.
