//! The passes, and their order.

mod advice;
mod contagion;
mod dead;
mod escape;
mod guards;
mod invariants;
mod memory;
mod ranges;
mod redundancy;
mod select;
mod simplify;
mod stores;
mod tags;
mod unbox;

pub use advice::{Advice, BuiltLoop};
pub use ranges::Ranges;

use crate::ir::Graph;

/// Removing an object exposes the objects that it held, so escape analysis is repeated, this often at most.
const ESCAPE_ROUNDS: usize = 4;

/// Runs every pass, showing `observe` the graph after each.
pub fn optimize(graph: &mut Graph, observe: &mut dyn FnMut(&'static str, &Graph)) {
    let mut run = |name: &'static str, graph: &mut Graph, pass: fn(&mut Graph) -> bool| {
        let changed = pass(graph);
        if changed {
            simplify::run(graph);
            dead::run(graph);
        }
        observe(name, graph);
        changed
    };
    run("build", graph, |_| true);
    run("redundancy", graph, redundancy::run);
    for _ in 0..ESCAPE_ROUNDS {
        let removed_objects = run("escape", graph, escape::run);
        if !(run("unbox", graph, unbox::run) || removed_objects) {
            break;
        }
        run("redundancy", graph, redundancy::run);
    }
    run("ranges", graph, ranges::run);
    run("guards", graph, guards::run);
    run("contagion", graph, contagion::run);
    run("stores", graph, stores::run);
    while run("select", graph, select::run) {}
    run("tags", graph, tags::run);
    run("invariants", graph, invariants::run);
}
