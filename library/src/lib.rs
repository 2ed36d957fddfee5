//! The standard library, compiled when the crate is built.
//!
//! Internal to nomvm: this API may change in any release.
