//! Moves arithmetic that gives the same in every round out of its loop. Loads and checks are left to peeling.

use crate::ir::{BlockId, Cfg, Graph, IntOp, Op, Tag, Val};

pub fn run(graph: &mut Graph) -> bool {
    let cfg = Cfg::new(graph);
    // The header of the last loop in which each node was found.
    let mut found_in: Vec<Option<BlockId>> = vec![None; graph.nodes.len()];
    // Inner loops come first, so that what leaves one can leave the next.
    for &header in cfg.order.iter().rev() {
        let (Some(latch), Some(mut body)) = (cfg.latch(graph, header), cfg.loop_body(graph, header)) else { continue };
        body.iter()
            .flat_map(|&block| graph[block].phis_and_nodes())
            .for_each(|val| found_in[val.index()] = Some(header));
        body.retain(|&block| !graph[block].cold && cfg.dominates(block, latch));
        body.sort_by_key(|&block| cfg.position(block));
        let entry = graph[header].preds[0];
        for block in body {
            let mut nodes = std::mem::take(&mut graph[block].nodes);
            nodes.retain(|&val| {
                let varies = graph[val].inputs.iter().any(|input| found_in[input.index()] == Some(header));
                if varies || !can_run_anywhere(graph, val) {
                    return true;
                }
                found_in[val.index()] = None;
                graph[entry].nodes.push(val);
                false
            });
            graph[block].nodes = nodes;
        }
    }
    // Nothing has become dead or needless.
    false
}

fn can_run_anywhere(graph: &Graph, val: Val) -> bool {
    match graph[val].op {
        Op::Int(IntOp::Div | IntOp::Rem) => graph.as_int(graph[val].inputs[1]).is_some_and(|divisor| divisor > 0),
        // Adding a constant is as cheap as keeping the sum in a register.
        Op::Int(IntOp::Add) => graph.as_int(graph[val].inputs[1]).is_none(),
        Op::Int(_) | Op::Float(_) | Op::Math(_) | Op::IntToFloat => true,
        // Unboxing a box would make it.
        Op::Unbox(Tag::SmallInt | Tag::SmallFloat) => !matches!(graph[graph[val].inputs[0]].op, Op::Box(_)),
        _ => false,
    }
}
