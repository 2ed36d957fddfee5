//! Moves arithmetic that gives the same in every round out of its loop. Loads and checks are left to peeling.

use foldhash::HashMap;

use crate::ir::{BlockId, Cfg, Graph, IntOp, Kind, Op, Tag, Val};

/// How many registers one loop may spend on constants.
const MAX_HELD: usize = 4;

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
        let mut held = HashMap::default();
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
            nodes.iter().for_each(|&val| hold_constants(graph, val, entry, &mut held));
            graph[block].nodes = nodes;
        }
        found_in.resize(graph.nodes.len(), None);
    }
    // Nothing has become dead or needless.
    false
}

/// Has `val` take its constant doubles from registers that are loaded in `entry`.
fn hold_constants(graph: &mut Graph, val: Val, entry: BlockId, held: &mut HashMap<Val, Val>) {
    if !matches!(graph[val].op, Op::Float(_) | Op::CompareFloat(_)) {
        return;
    }
    for index in 0..2 {
        let input = graph[val].inputs[index];
        if graph.as_const(input).is_some() && (held.len() < MAX_HELD || held.contains_key(&input)) {
            graph[val].inputs[index] =
                *held.entry(input).or_insert_with(|| graph.append(entry, Op::Hold, Kind::Float, &[input]));
        }
    }
}

fn can_run_anywhere(graph: &Graph, val: Val) -> bool {
    match graph[val].op {
        Op::Int(IntOp::Div | IntOp::Rem) => graph.as_int(graph[val].inputs[1]).is_some_and(|divisor| divisor > 0),
        // Adding a constant is as cheap as keeping the sum in a register.
        Op::Int(IntOp::Add) => graph.as_int(graph[val].inputs[1]).is_none(),
        Op::Int(_) | Op::Float(_) | Op::Math(_) | Op::IntToFloat | Op::Hold => true,
        // Unboxing a box would make it.
        Op::Unbox(Tag::SmallInt | Tag::SmallFloat) => !matches!(graph[graph[val].inputs[0]].op, Op::Box(_)),
        _ => false,
    }
}
