//! Checks the result of arithmetic on several packed fields in place of each field. One that holds no double reads as
//! NaN, and so would the result.

use foldhash::HashMap;

use crate::ir::{Cond, Graph, Kind, Op, Val};

/// Bounds the time of each step.
const MAX_STRETCH: usize = 256;

pub fn run(graph: &mut Graph) -> bool {
    let mut changed = false;
    for block in graph.block_ids() {
        let nodes = std::mem::take(&mut graph[block].nodes);
        let mut rest = &nodes[..];
        while !rest.is_empty() {
            let (stretch, later) = rest.split_at(stretch_length(graph, rest).max(1));
            let merged = merge_checks(graph, stretch);
            changed |= merged.is_some();
            graph[block].nodes.extend(merged.as_deref().unwrap_or(stretch));
            rest = later;
        }
    }
    changed
}

/// How many of `nodes` change nothing, and can leave only for one checkpoint.
fn stretch_length(graph: &Graph, nodes: &[Val]) -> usize {
    let mut checkpoint = None;
    let belongs = |val: &&Val| match graph[**val].op {
        Op::Guard { .. } => *checkpoint.get_or_insert(graph[**val].inputs[1]) == graph[**val].inputs[1],
        op => op.is_removable() && op != Op::Alloc,
    };
    nodes.iter().take(MAX_STRETCH).take_while(belongs).count()
}

/// The stretch with one guard in place of several, if it has a result that several checked doubles lead to.
fn merge_checks(graph: &mut Graph, stretch: &[Val]) -> Option<Vec<Val>> {
    let is_check = |val: &Val| {
        matches!(graph[*val].op, Op::Guard { expect: true, .. }) && graph[graph[*val].inputs[0]].op == Op::IsPacked
    };
    let checks: Vec<Val> = stretch.iter().copied().filter(is_check).take(u64::BITS as usize).collect();
    if checks.len() < 2 {
        return None;
    }
    // The checks, a bit each, whose failure would make a node NaN.
    let mut causes: HashMap<Val, u64> =
        (0..).zip(&checks).map(|(bit, &check)| (graph[graph[check].inputs[0]].inputs[0], 1 << bit)).collect();
    let mut best = (0u64, 0);
    for (index, &val) in
        stretch.iter().enumerate().filter(|(_, val)| matches!(graph[**val].op, Op::Unpack | Op::Float(_) | Op::Math(_)))
    {
        let own = graph[val].inputs.iter().filter_map(|input| causes.get(input)).fold(0, |all, bits| all | bits);
        causes.insert(val, own);
        if own.count_ones() > best.0.count_ones() {
            best = (own, index);
        }
    }
    let (covered, index) = Some(best).filter(|(covered, _)| covered.count_ones() >= 2)?;
    let replaced: Vec<Val> =
        (0..).zip(checks).filter(|(bit, _)| covered >> bit & 1 != 0).map(|(_, check)| check).collect();
    let (before, after) = stretch.split_at(index + 1);
    let (op, checkpoint) = (graph[replaced[0]].op, graph[replaced[0]].inputs[1]);
    let is_number = graph.new_node(Op::CompareFloat(Cond::Eq), Kind::Bool, &[stretch[index]; 2]);
    let guard = graph.new_node(op, Kind::Nothing, &[is_number, checkpoint]);
    Some([before, &[is_number, guard], after].concat().into_iter().filter(|val| !replaced.contains(val)).collect())
}
