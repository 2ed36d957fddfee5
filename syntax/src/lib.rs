//! Source text, syntax trees and diagnostics.
//!
//! Internal to nomvm: this API may change in any release.
