//! Source text, syntax trees and diagnostics for Nom.
#![forbid(unsafe_code)]

pub mod ast;
mod diagnostic;
mod source;

pub use diagnostic::{Diagnostic, Diagnostics, Label, closest};
pub use source::{FileId, Position, SourceFile, SourceMap, Span};
