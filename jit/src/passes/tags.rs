//! Compares small integers with their tags on, where nothing else needs them unboxed.

use nomvm_vm::value::Value;

use crate::ir::{Cond, Const, Graph, Op, Tag, Val};

pub fn run(graph: &mut Graph) -> bool {
    let nodes: Vec<Val> = graph.blocks.iter().flat_map(|block| block.phis_and_nodes()).collect();
    let mut needs_number = vec![false; graph.nodes.len()];
    let others = nodes.iter().filter(|&&val| !matches!(graph[val].op, Op::Box(_)) && !is_candidate(graph, val));
    let exits = graph.blocks.iter().filter_map(|block| block.exit.input());
    others
        .flat_map(|&val| graph[val].inputs.iter().copied())
        .chain(exits)
        .for_each(|it| needs_number[it.index()] = true);

    let mut changed = false;
    for val in nodes {
        let inputs = graph[val].inputs.clone();
        let is_spared = |input: &Val| graph.as_const(*input).is_some() || !needs_number[input.index()];
        if matches!(graph[val].op, Op::Box(_)) && is_spared(&inputs[0]) && is_unboxed(graph, inputs[0]) {
            graph.replace(val, graph[inputs[0]].inputs[0]);
            changed = true;
        } else if is_candidate(graph, val) && inputs.iter().all(is_spared) {
            graph[val].inputs = inputs.iter().map(|&input| tagged(graph, input)).collect();
            changed = true;
        }
    }
    changed
}

fn is_candidate(graph: &Graph, val: Val) -> bool {
    let has_tagged_form = |&input: &Val| is_unboxed(graph, input) || small_constant(graph, input).is_some();
    matches!(graph[val].op, Op::Compare(Cond::Eq | Cond::Lt | Cond::Le))
        && graph[val].inputs.iter().all(has_tagged_form)
}

/// What a box holds may be too large for a tag, whatever a test has said.
fn is_unboxed(graph: &Graph, val: Val) -> bool {
    graph[val].op == Op::Unbox(Tag::SmallInt) && !matches!(graph[graph[val].inputs[0]].op, Op::Box(_))
}

fn small_constant(graph: &Graph, val: Val) -> Option<Value> {
    graph.as_int(val).and_then(Value::small_int)
}

fn tagged(graph: &mut Graph, val: Val) -> Val {
    match small_constant(graph, val) {
        Some(constant) => graph.constant(Const::value(constant)),
        None => graph[val].inputs[0],
    }
}
