//! Removes the nodes that nothing needs.

use crate::ir::{Graph, Val};

pub fn run(graph: &mut Graph) {
    let mut pending: Vec<Val> = Vec::new();
    for block in &graph.blocks {
        pending.extend(block.nodes.iter().filter(|&&val| !graph[val].op.is_removable()));
        pending.extend(block.exit.input());
    }
    let mut live = vec![false; graph.nodes.len()];
    while let Some(val) = pending.pop() {
        if !std::mem::replace(&mut live[val.index()], true) {
            pending.extend(&graph[val].inputs);
        }
    }
    for block in &mut graph.blocks {
        block.phis.retain(|val| live[val.index()]);
        block.nodes.retain(|val| live[val.index()]);
    }
}
