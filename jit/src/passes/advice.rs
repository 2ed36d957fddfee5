//! Looks at the loops of an optimized graph, and says how the builder could make a better one.

use foldhash::{HashMap, HashSet};
use nomvm_bytecode::Reg;

use super::memory::Writes;
use crate::build::Context;
use crate::ir::{Alias, BlockId, Cfg, Graph, Kind, Location, Op, Tag, Val};

/// A loop is peeled if that takes one invariant load or guard out of it for this many nodes that it copies.
const NODES_PER_GAIN: usize = 50;
const MAX_PEELED_NODES: usize = 400;

/// A loop as the builder made it, with the phi of each register that it assigns.
pub struct BuiltLoop {
    pub context: Context,
    pub header: BlockId,
    pub phis: Vec<(Reg, Val)>,
}

#[derive(Default)]
pub struct Advice {
    peeled: HashSet<Context>,
    keeping_rows: HashSet<Context>,
    unboxed: HashMap<Context, Vec<(Reg, Kind)>>,
}

impl Advice {
    pub fn new(graph: &Graph, loops: &[BuiltLoop]) -> Advice {
        let cfg = Cfg::new(graph);
        let mut advice = Advice::default();
        for built in loops {
            let Some(body) = cfg.loop_body(graph, built.header) else { continue };
            let usual_gain = invariant_work(graph, &cfg, &body, &HashSet::default());
            let rows = rows_among_numbers(graph, &body);
            let mut gain = if rows.is_empty() { usual_gain } else { invariant_work(graph, &cfg, &body, &rows) };
            let has_invariant_rows = gain > usual_gain;
            for &(reg, phi) in built.phis.iter().filter(|(_, phi)| graph[built.header].phis.contains(phi)) {
                let Some(Some(kind)) = stored_kind(graph, phi, graph[phi].inputs[1], 6) else { continue };
                // A variable that starts as something else may settle in the first round.
                gain += usize::from(matches!(graph[graph[phi].inputs[0]].op, Op::Const(_) | Op::Box(_)));
                advice.unboxed.entry(built.context).or_default().push((reg, kind));
            }
            let is_innermost = body[1..].iter().all(|&block| cfg.latch(graph, block).is_none());
            let size: usize = body.iter().map(|&block| graph[block].nodes.len()).sum();
            if is_innermost && size <= MAX_PEELED_NODES.min(gain * NODES_PER_GAIN) && !graph[built.header].cold {
                advice.peeled.insert(built.context);
                advice.keeping_rows.extend(has_invariant_rows.then_some(built.context));
            }
        }
        advice
    }

    pub fn is_empty(&self) -> bool {
        self.peeled.is_empty() && self.unboxed.is_empty()
    }

    /// Whether to build the loop's first round apart.
    pub fn peels(&self, context: Context) -> bool {
        self.peeled.contains(&context)
    }

    /// Whether the loop's stores of elements should check that they replace no object.
    pub fn keeps_rows(&self, context: Context) -> bool {
        self.keeping_rows.contains(&context)
    }

    /// The registers in which the loop stores only one kind of value, but that it finds holding anything.
    pub fn unboxed(&self, context: Context) -> &[(Reg, Kind)] {
        self.unboxed.get(&context).map_or(&[], Vec::as_slice)
    }
}

/// The elements that a loop expects to be objects, if those that it stores are all numbers or truth values.
fn rows_among_numbers(graph: &Graph, body: &[BlockId]) -> HashSet<Val> {
    const ELEMENTS: Alias = Alias::Element(Kind::Value);
    let mut rows = HashSet::default();
    for node in body.iter().flat_map(|&block| &graph[block].nodes).map(|&val| &graph[val]) {
        match (node.op, node.inputs.last()) {
            (Op::Store(Location { alias: ELEMENTS, .. }), Some(&item)) if graph.boxed_kind(item).is_none() => {
                return HashSet::default();
            }
            (Op::Call(call), _) if graph[call].effects.may_write(ELEMENTS, false) => return HashSet::default(),
            (Op::Has(Tag::Object), Some(&row))
                if matches!(graph[row].op, Op::Load(Location { alias: ELEMENTS, .. })) =>
            {
                rows.insert(row);
            }
            _ => {}
        }
    }
    rows
}

/// How many loads and guards do the same in every round, if no store affects the loads in `spared`. `body` begins with
/// the header.
fn invariant_work(graph: &Graph, cfg: &Cfg, body: &[BlockId], spared: &HashSet<Val>) -> usize {
    let writes = Writes::of(graph, body);
    let mut varying: HashSet<Val> = body.iter().flat_map(|&block| graph[block].phis_and_nodes()).collect();
    let Some(latch) = cfg.latch(graph, body[0]) else { return 0 };
    let mut always: Vec<BlockId> = body.iter().copied().filter(|&block| cfg.dominates(block, latch)).collect();
    always.sort_by_key(|&block| cfg.position(block));
    let mut work = 0;
    for &val in always.iter().flat_map(|&block| &graph[block].nodes) {
        let node = &graph[val];
        let (inputs, counts) = match node.op {
            Op::Guard { .. } => (&node.inputs[..1], true),
            Op::Load(location) if !writes.may_change(location) || spared.contains(&val) => (&node.inputs[..], true),
            op if op.is_pure() => (&node.inputs[..], matches!(op, Op::Pure(_) | Op::Unbox(_))),
            _ => continue,
        };
        if inputs.iter().all(|input| !varying.contains(input)) {
            varying.remove(&val);
            work += usize::from(counts);
        }
    }
    work
}

/// The one kind that is boxed in `val` wherever it is not `phi` itself; `Some(None)` if it always is.
fn stored_kind(graph: &Graph, phi: Val, val: Val, depth: u32) -> Option<Option<Kind>> {
    if val == phi {
        return Some(None);
    }
    if graph[val].op != Op::Phi {
        return graph.boxed_kind(val).map(Some);
    }
    graph[val].inputs.iter().filter(|&&input| input != val).take(8).try_fold(None, |kind, &input| {
        match (kind, stored_kind(graph, phi, input, depth.checked_sub(1)?)?) {
            (Some(a), Some(b)) if a != b => None,
            (a, b) => Some(a.or(b)),
        }
    })
}
