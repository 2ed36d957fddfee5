//! Removes the check that a slot is not empty where a test of the value's tag follows, and fails for the same checkpoint.

use nomvm_vm::value::Value;

use crate::ir::{Cond, Const, Graph, Op, Val};

/// How far ahead the test is sought.
const WINDOW: usize = 24;

pub fn run(graph: &mut Graph) -> bool {
    let mut changed = false;
    for block in graph.block_ids() {
        let nodes = &graph[block].nodes;
        let is_needed = |&index: &usize| !is_covered(graph, nodes[index], &nodes[index + 1..]);
        let kept: Vec<Val> = (0..nodes.len()).filter(is_needed).map(|index| nodes[index]).collect();
        changed |= kept.len() < nodes.len();
        graph[block].nodes = kept;
    }
    changed
}

fn is_covered(graph: &Graph, guard: Val, following: &[Val]) -> bool {
    let (Op::Guard { expect: false, .. }, &[condition, checkpoint]) = (graph[guard].op, &graph[guard].inputs[..])
    else {
        return false;
    };
    let (Op::Compare(Cond::Eq), &[value, other]) = (graph[condition].op, &graph[condition].inputs[..]) else {
        return false;
    };
    if graph.as_const(other) != Some(Const::value(Value::EMPTY)) {
        return false;
    }
    let tests_tag = |test: Val| matches!(graph[test].op, Op::Has(_)) && graph[test].inputs[0] == value;
    for &val in following.iter().take(WINDOW) {
        match (graph[val].op, &graph[val].inputs[..]) {
            (Op::Guard { expect: true, .. }, &[test, exit]) if exit == checkpoint && tests_tag(test) => return true,
            (Op::Guard { .. }, &[_, exit]) if exit == checkpoint => {}
            (op, inputs) if op.is_removable() && (tests_tag(val) || !inputs.contains(&value)) => {}
            _ => return false,
        }
    }
    false
}
