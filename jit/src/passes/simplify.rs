//! Tidies the control flow: drops unreachable blocks and needless phis, turns a branch that only deoptimizes into a
//! guard, and joins blocks that follow one another. Afterwards every input is up to date.

use crate::ir::{Block, BlockId, Cfg, Exit, Graph, Kind, Op, Val};

pub fn run(graph: &mut Graph) {
    let cfg = Cfg::new(graph);
    for block in graph.block_ids().filter(|&block| !cfg.is_reachable(block)) {
        graph.set_exit(block, Exit::None);
    }
    for block in graph.block_ids().filter(|&block| !cfg.is_reachable(block)) {
        graph[block] = Block::default();
    }
    while cfg.order.iter().filter(|&&block| remove_needless_phis(graph, block)).count() > 0 {}
    for &block in &cfg.order {
        while branch_to_guard(graph, block) | absorb_successor(graph, block) {}
    }
    for &block in &cfg.order {
        for val in graph[block].phis_and_nodes().collect::<Vec<_>>() {
            graph.resolve_inputs(val);
        }
        graph.resolve_exit(block);
    }
}

/// Removes the phis that have only one input besides themselves. Says whether there were any.
pub fn remove_needless_phis(graph: &mut Graph, block: BlockId) -> bool {
    let mut phis = std::mem::take(&mut graph[block].phis);
    let before = phis.len();
    phis.retain(|&phi| {
        graph.resolve_inputs(phi);
        only_input(graph, phi).map(|input| graph.replace(phi, input)).is_none()
    });
    graph[block].phis = phis;
    graph[block].phis.len() < before
}

fn only_input(graph: &Graph, phi: Val) -> Option<Val> {
    let mut others = graph[phi].inputs.iter().copied().filter(|&input| input != phi);
    let first = others.next()?;
    others.all(|input| input == first).then_some(first)
}

fn branch_to_guard(graph: &mut Graph, block: BlockId) -> bool {
    let Exit::Branch { condition, then, otherwise } = graph[block].exit else { return false };
    for (expect, kept, dropped) in [(true, then, otherwise), (false, otherwise, then)] {
        let Exit::Deoptimize { checkpoint, bet } = graph[dropped].exit else { continue };
        // These can run on both paths: they cost nothing until the guard fails.
        if graph[dropped].nodes.iter().all(|&val| matches!(graph[val].op, Op::Checkpoint(_) | Op::Box(_))) {
            let moved = std::mem::take(&mut graph[dropped]).nodes;
            for &val in &moved {
                if let Op::Checkpoint(state) = graph[val].op {
                    graph[state].presumes_failure = true;
                }
            }
            graph[block].nodes.extend(moved);
            graph.append(block, Op::Guard { expect, bet }, Kind::Nothing, &[condition, checkpoint]);
            graph[block].exit = Exit::Jump(kept);
            return true;
        }
    }
    false
}

fn absorb_successor(graph: &mut Graph, block: BlockId) -> bool {
    let Exit::Jump(next) = graph[block].exit else { return false };
    if graph[next].preds.len() != 1 {
        return false;
    }
    let absorbed = std::mem::take(&mut graph[next]);
    debug_assert!(absorbed.phis.is_empty());
    for successor in absorbed.exit.successors() {
        graph[successor].preds.iter_mut().filter(|pred| **pred == next).for_each(|pred| *pred = block);
    }
    graph[block].nodes.extend(absorbed.nodes);
    graph[block].cold &= absorbed.cold;
    graph[block].exit = absorbed.exit;
    true
}
