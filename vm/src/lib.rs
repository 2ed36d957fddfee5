//! Values, the heap, casts, the interpreter and native functions.
//!
//! Internal to nomvm: this API may change in any release.
