//! The optimizing compiler from bytecode and profiles to machine code: `build` makes the IR, `passes` improve it, and
//! `lower` hands it to Cranelift.
//!
//! Internal to nomvm: this API may change in any release.

mod agenda;
mod bets;
mod build;
mod deoptimize;
mod forcing;
mod ir;
mod lower;
mod passes;
mod report;
mod runtime;
mod tiers;

use std::sync::Arc;

use nomvm_vm::vm::{JitMode, Vm};

/// Ways to watch and to test the JIT.
#[derive(Clone, Default)]
pub struct Settings {
    pub listings: Vec<Listing>,
    /// Receives each listing, on whichever thread has it.
    pub sink: Option<Sink>,
    /// Whether to name the machine code for Linux's `perf`.
    pub perf_map: bool,
    /// Makes guards fail at random, by this seed.
    pub force_deoptimization: Option<u64>,
}

pub type Sink = Arc<dyn Fn(&str) + Send + Sync>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    /// A line for each compilation, and for the deoptimization that withdraws its code.
    Events,
    /// The IR that is lowered.
    Ir,
    /// The IR after each pass.
    Passes,
    Assembly,
}

/// Gives the engine a JIT, unless its options turn that off. Nothing is set up until the first routine is hot.
///
/// Machine code publishes objects with plain stores, which needs x86-64's order of stores. Elsewhere the interpreter runs
/// everything.
pub fn install(vm: &Arc<Vm>, settings: Settings) {
    if vm.options.jit != JitMode::Off && cfg!(all(target_arch = "x86_64", unix)) {
        // SAFETY: the engine owns the optimizer, and shuts it down before it frees anything.
        let engine: &'static Vm = unsafe { &*Arc::as_ptr(vm) };
        vm.set_optimizer(Box::new(tiers::Jit::new(engine, settings)));
    }
}
