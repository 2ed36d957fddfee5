//! Turns an unpredictable branch between two cheap integer results into a conditional move.

use crate::ir::{BlockId, Exit, Graph, IntOp, Kind, Op, Val};

/// Both sides are always computed afterwards, so each may have only this many nodes.
const MAX_NODES: usize = 2;
const MAX_SELECTS: usize = 2;

pub fn run(graph: &mut Graph) -> bool {
    graph.block_ids().filter(|&block| convert(graph, block).is_some()).count() > 0
}

fn convert(graph: &mut Graph, block: BlockId) -> Option<()> {
    let Exit::Branch { condition, then, otherwise } = graph[block].exit else { return None };
    let merge = cheap_side(graph, then).filter(|&merge| cheap_side(graph, otherwise) == Some(merge))?;
    let edge = |side| graph[merge].preds.iter().position(|&pred| pred == side);
    let edges = [edge(then)?, edge(otherwise)?];
    let choices = |phi: Val| edges.map(|edge| graph[phi].inputs[edge]);
    let phis: Vec<Val> = graph[merge].phis.iter().copied().filter(|&phi| choices(phi)[0] != choices(phi)[1]).collect();
    if phis.is_empty() || phis.len() > MAX_SELECTS || phis.iter().any(|&phi| graph[phi].kind != Kind::Int) {
        return None;
    }
    for side in [then, otherwise] {
        let nodes = std::mem::take(&mut graph[side].nodes);
        graph[block].nodes.extend(nodes);
    }
    for phi in phis {
        let [a, b] = edges.map(|edge| graph[phi].inputs[edge]);
        graph[phi].inputs[edges[0]] = graph.append(block, Op::Select, Kind::Int, &[condition, a, b]);
    }
    graph.set_exit(block, Exit::Jump(then));
    Some(())
}

/// Where a side leads, if it can run when it was not chosen.
fn cheap_side(graph: &Graph, side: BlockId) -> Option<BlockId> {
    let is_cheap = |&val: &Val| match graph[val].op {
        Op::Int(IntOp::Div | IntOp::Rem) => {
            graph.as_int(graph[val].inputs[1]).is_some_and(|n| n > 0 && n.count_ones() == 1)
        }
        op => matches!(op, Op::Int(_) | Op::Compare(_) | Op::Select),
    };
    let block = &graph[side];
    let Exit::Jump(merge) = block.exit else { return None };
    // Comparing a box would make it.
    let mut inputs = block.nodes.iter().flat_map(|&val| &graph[val].inputs);
    let fits = block.nodes.len() <= MAX_NODES && block.nodes.iter().all(is_cheap);
    // A profile is young when code is compiled, and a bare choice between two values costs next to nothing.
    let is_worthwhile = block.is_toss_up || block.nodes.is_empty();
    (is_worthwhile && fits && inputs.all(|&input| graph[input].kind != Kind::Value)).then_some(merge)
}
