//! Source files, projects, the parser and diagnostics.
//!
//! Internal to nomvm: this API may change in any release.

#![forbid(unsafe_code)]

pub mod ast;
mod diagnostic;
mod erase;
mod lexer;
mod load;
mod parser;
mod render;
mod source;
mod stack;
mod token;

pub use diagnostic::{Diagnostic, Diagnostics, Label, closest};
pub use erase::Erasure;
pub use lexer::is_name;
pub use load::{Entry, FileSystem, Input, LoadedModule, Location, NoImports, Program, Resolver, load};
pub use parser::{Grammar, MAX_TYPE_DEPTH, Parsed, parse};
pub use render::Colour;
pub use source::{FileId, Position, SourceFile, SourceMap, Span};
pub use stack::with_deep_stack;
pub use token::RESERVED_WORDS;
