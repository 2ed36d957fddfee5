//! Replaces a phi of boxed numbers or truth values by a phi of what is in the boxes.

use foldhash::HashMap;

use crate::ir::{BlockId, Cfg, Graph, Inputs, Kind, Op, Val};

pub fn run(graph: &mut Graph) -> bool {
    let cfg = Cfg::new(graph);
    let mut unboxings = Unboxings::default();
    let mut phis = Vec::new();
    for &block in &cfg.order {
        phis.extend(graph[block].phis.iter().filter(|&&phi| graph[phi].kind == Kind::Value).map(|&phi| (block, phi)));
        for &val in &graph[block].nodes {
            if let Op::Unbox(tag) = graph[val].op {
                unboxings.entry((graph[val].inputs[0], tag.kind())).or_default().push((block, val));
            }
        }
    }
    let mut changed = false;
    for kind in [Kind::Int, Kind::Float, Kind::Bool] {
        let web = Web { cfg: &cfg, unboxings: &unboxings, kind };
        let chosen = web.choose(graph, &phis);
        web.rewrite(graph, &chosen);
        changed |= !chosen.is_empty();
        phis.retain(|&(_, phi)| graph.resolve(phi) == phi);
    }
    changed
}

/// Where each value is unboxed, and to what.
type Unboxings = HashMap<(Val, Kind), Vec<(BlockId, Val)>>;

struct Web<'a> {
    cfg: &'a Cfg,
    unboxings: &'a Unboxings,
    kind: Kind,
}

impl Web<'_> {
    /// The largest set of phis whose inputs are all in the set, or at hand without their box.
    fn choose(&self, graph: &Graph, phis: &[(BlockId, Val)]) -> Vec<(BlockId, Val)> {
        let mut chosen = phis.to_vec();
        let mut is_chosen = vec![false; graph.nodes.len()];
        chosen.iter().for_each(|(_, phi)| is_chosen[phi.index()] = true);
        loop {
            let before = chosen.len();
            chosen.retain(|&(block, phi)| {
                let fits = graph[phi].inputs.iter().zip(&graph[block].preds).all(|(&input, &pred)| {
                    is_chosen[input.index()]
                        || graph.boxed_kind(input) == Some(self.kind)
                        || self.unboxed_before(input, pred).is_some()
                });
                is_chosen[phi.index()] = fits;
                fits
            });
            if chosen.len() == before {
                return chosen;
            }
        }
    }

    fn rewrite(&self, graph: &mut Graph, chosen: &[(BlockId, Val)]) {
        let new: HashMap<Val, Val> =
            chosen.iter().map(|&(_, phi)| (phi, graph.new_node(Op::Phi, self.kind, &[]))).collect();
        for &(block, phi) in chosen {
            let mut inputs = Inputs::new();
            for (input, pred) in graph[phi].inputs.clone().into_iter().zip(graph[block].preds.clone()) {
                let unboxed = new.get(&input).copied().or_else(|| graph.unboxed(input, self.kind));
                inputs.extend(unboxed.or_else(|| self.unboxed_before(input, pred)));
            }
            graph[new[&phi]].inputs = inputs;
            graph[block].phis.iter_mut().filter(|it| **it == phi).for_each(|it| *it = new[&phi]);
            let boxed = graph.new_node(Op::Box(self.kind), Kind::Value, &[new[&phi]]);
            graph[block].nodes.insert(0, boxed);
            graph.replace(phi, boxed);
        }
    }

    fn unboxed_before(&self, val: Val, end_of: BlockId) -> Option<Val> {
        let places = self.unboxings.get(&(val, self.kind))?;
        places.iter().find(|(block, _)| self.cfg.dominates(*block, end_of)).map(|&(_, unboxed)| unboxed)
    }
}
