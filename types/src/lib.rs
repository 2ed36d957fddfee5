//! Interned types, the class table and subtyping.
//!
//! Internal to nomvm: this API may change in any release.
