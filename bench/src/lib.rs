//! The benchmark runner, its history and its dashboard.
//!
//! Internal to nomvm: this API may change in any release.
