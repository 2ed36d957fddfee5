//! Runs scripts in Nom, a sound gradually typed language, inside a Rust program. Scripts are type-checked against
//! the host's API before they run, are compiled to machine code when they are hot, and run in parallel on one heap.
//!
//! ```
//! use nomvm::{Engine, ErrorKind};
//! use std::time::Duration;
//!
//! let engine = Engine::builder().max_memory(64 << 20).timeout(Duration::from_secs(1)).build()?;
//! engine.register_fn("Rate", |country: String| -> Option<f64> { (country == "NZ").then_some(0.15) })?;
//! let rules = engine.load("rules.mn", "fun Tax(String c, Float net) : Float { return net * (Rate(c) ?? 0.0); }")?;
//! let tax = rules.function::<(String, f64), f64>("Tax")?; // signature checked once; Send + Sync + Clone
//! assert_eq!(tax.call(("NZ".to_string(), 100.0))?, 15.0);
//! assert_eq!(engine.eval::<i64>("1 + 2")?, 3);
//! assert_eq!(engine.eval::<()>("while (true) { }").unwrap_err().kind(), ErrorKind::Timeout);
//! assert_eq!(engine.eval::<f64>("Rate(\"NZ\") * 2.0").unwrap_err().kind(), ErrorKind::Compile); // may be null
//! # nomvm::Result::<()>::Ok(())
//! ```
//!
//! Start with [`Engine`]. `docs/embedding.md` is the guide.
//!
//! # Values
//! | Rust | Nom | |
//! |---|---|---|
//! | `i8` to `i64`, `u8` to `u64`, `isize`, `usize` | `Int` | out of range is an error |
//! | `f32`, `f64` | `Float` | |
//! | `bool` | `Bool` | |
//! | `String`, `char`; `&str` into Nom | `String` | |
//! | `()` | `Void` | as a result |
//! | `Option<T>` | `T?` | |
//! | `Vec<T>` | `ArrayList<T>` | copied |
//! | `HashMap<K, V>`, `BTreeMap<K, V>` | `HashMap<K, V>` | copied |
//! | [`Serde<T>`] | `dyn` | copied, as data maps and lists |
//! | a [`Class`], or an [`Instance`] of it | that class | moved or cloned; shared |
//! | [`Function<(A, B), R>`](Function) | `Fun<A, B, R>` | shared |
//! | [`Value`] | `dyn` | shared |
//!
//! # Features
//! `jit` brings the optimizing compiler, and `cli` the `nomvm` command. Both are on by default.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod builder;
mod built;
#[cfg(feature = "cli")]
mod cli;
mod convert;
mod crossing;
mod engine;
mod error;
mod eval;
mod function;
mod host;
mod imports;
mod module;
mod output;
mod stats;
mod units;
mod value;

pub use builder::{EngineBuilder, Jit, Permission};
/// The `nomvm` command. No part of the API.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::{exit_out_of_memory, main as command_line};
pub use convert::{Arguments, FromNom, IntoNom, Serde};
pub use engine::{CancelHandle, Engine, WeakEngine};
pub use error::{Error, ErrorKind, Result};
pub use function::Function;
pub use host::{Class, ClassBuilder, HostFn, HostMethod, HostResult, Instance, Scope};
pub use module::{Module, Program};
pub use output::CapturedOutput;
pub use stats::Stats;
pub use value::Value;

#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct Guide;
