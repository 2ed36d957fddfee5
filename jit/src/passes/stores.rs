//! Removes a store that another overwrites before anything could look.

use super::memory::Address;
use crate::ir::{Alias, Graph, Op};

/// Bounds the time of each step.
const MAX_PENDING: usize = 16;

pub fn run(graph: &mut Graph) -> bool {
    let mut changed = false;
    for block in graph.block_ids() {
        // The stores that follow, with nothing between that reads them or leaves the code.
        let mut later: Vec<(Alias, Address)> = Vec::new();
        let mut nodes = std::mem::take(&mut graph[block].nodes);
        nodes.reverse();
        nodes.retain(|&val| {
            match (graph[val].op, graph[val].inputs.split_last()) {
                (Op::Store(location), Some((_, address))) => {
                    let store = (location.alias, Address::new(location, address));
                    if later.contains(&store) {
                        changed = true;
                        return false;
                    }
                    later.truncate(MAX_PENDING);
                    later.insert(0, store);
                }
                (Op::Load(location), _) => later.retain(|&(alias, _)| alias != location.alias),
                (op, _) if !op.is_removable() => later.clear(),
                _ => {}
            }
            true
        });
        nodes.reverse();
        graph[block].nodes = nodes;
    }
    changed
}
