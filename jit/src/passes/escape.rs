//! Escape analysis: keeps an object's words in SSA values for as long as nothing else can see it.
//!
//! An object that never escapes is not made at all. Any other is made at its first escape or at the end of its block,
//! with its latest words, so a constructor's stores and a first imposition cost no store, barrier or swap. A checkpoint
//! describes the objects that do not exist yet, and deoptimization makes them.

use std::collections::BTreeMap;

use crate::ir::{BlockId, Cfg, Cond, Graph, Inputs, Kind, Location, Op, Val};

/// Objects of more words than this are left alone.
const MAX_WORDS: usize = 40;

pub fn run(graph: &mut Graph) -> bool {
    let cfg = Cfg::new(graph);
    let is_alloc = |&val: &Val| graph[val].op == Op::Alloc;
    if !cfg.order.iter().any(|&block| graph[block].nodes.iter().any(is_alloc)) {
        return false;
    }
    let mut pass = Pass {
        escapes: escaping(graph, &cfg),
        ends: vec![Objects::new(); graph.blocks.len()],
        graph,
        objects: Objects::new(),
        kept: Vec::new(),
        changed: false,
    };
    let mut loops = Vec::new();
    for &block in &cfg.order {
        let latch = cfg.latch(pass.graph, block);
        pass.enter(block, latch.is_some());
        loops.extend(latch.map(|latch| (latch, pass.objects.clone())));
        pass.visit_block(block);
    }
    for (latch, at_header) in loops {
        for (object, phis) in at_header {
            for (phi, &word) in phis.into_iter().zip(&pass.ends[latch.index()][&object]) {
                pass.graph[phi].inputs.push(word);
            }
        }
    }
    pass.changed
}

/// The words of each object that has not been made, by its allocation.
type Objects = BTreeMap<Val, Inputs>;

struct Pass<'a> {
    graph: &'a mut Graph,
    escapes: Vec<bool>,
    ends: Vec<Objects>,
    objects: Objects,
    /// The new nodes of the block that is being visited.
    kept: Vec<Val>,
    changed: bool,
}

impl Pass<'_> {
    fn enter(&mut self, block: BlockId, is_header: bool) {
        let preds = self.graph[block].preds.clone();
        self.objects = preds.first().map(|pred| self.ends[pred.index()].clone()).unwrap_or_default();
        if is_header {
            for word in self.objects.values_mut().flatten() {
                *word = self.graph.new_phi(block, &[*word]);
            }
        } else if preds.len() > 1 {
            self.objects.retain(|object, _| preds.iter().all(|pred| self.ends[pred.index()].contains_key(object)));
            for (object, words) in &mut self.objects {
                for (index, word) in words.iter_mut().enumerate() {
                    let inputs: Inputs = preds.iter().map(|pred| self.ends[pred.index()][object][index]).collect();
                    *word = self.graph.merge(block, &inputs);
                }
            }
        }
    }

    fn visit_block(&mut self, block: BlockId) {
        for val in std::mem::take(&mut self.graph[block].nodes) {
            self.graph.resolve_inputs(val);
            self.visit(val);
        }
        let escaping: Inputs = self.objects.keys().copied().filter(|object| self.escapes[object.index()]).collect();
        escaping.into_iter().for_each(|object| self.make(object));
        self.graph[block].nodes = std::mem::take(&mut self.kept);
        self.ends[block.index()] = std::mem::take(&mut self.objects);
    }

    fn visit(&mut self, val: Val) {
        let op = self.graph[val].op;
        if let Op::Checkpoint(_) = op {
            self.describe(val);
            return self.kept.push(val);
        }
        let inputs = self.graph[val].inputs.clone();
        let word = accessed_word(self.graph, val).filter(|_| self.objects.contains_key(&inputs[0]));
        inputs.iter().skip(word.is_some().into()).for_each(|&input| self.make(input));
        // An object that is stored into itself has just been made.
        let words = inputs.first().and_then(|object| self.objects.get_mut(object));
        match (op, word.zip(words)) {
            (Op::Alloc, _) if inputs.len() <= MAX_WORDS => {
                self.changed |= !self.escapes[val.index()];
                self.objects.insert(val, inputs);
                return;
            }
            (Op::Load(_), Some((index, words))) => self.graph.replace(val, words[index]),
            (Op::Store(_), Some((index, words))) => words[index] = inputs[1],
            (Op::Transition(bet), Some((_, words))) => {
                let current = std::mem::replace(&mut words[0], inputs[2]);
                let unchanged = self.graph.new_node(Op::Compare(Cond::Eq), Kind::Bool, &[current, inputs[1]]);
                let guard =
                    self.graph.new_node(Op::Guard { expect: true, bet }, Kind::Nothing, &[unchanged, inputs[3]]);
                self.kept.extend([unchanged, guard]);
            }
            _ => return self.kept.push(val),
        }
        self.changed = true;
    }

    /// Allocates `val` here, if it is an object that has not been made. Its words are all made.
    fn make(&mut self, val: Val) {
        if let Some(words) = self.objects.remove(&val) {
            self.graph[val].inputs = words;
            self.kept.push(val);
        }
    }

    fn describe(&mut self, checkpoint: Val) {
        let Op::Checkpoint(state) = self.graph[checkpoint].op else { return };
        for index in 0..self.graph[checkpoint].inputs.len() {
            let object = self.graph[checkpoint].inputs[index];
            let Some(words) = self.objects.get(&object) else { continue };
            if self.graph[state].objects.iter().all(|&(described, _)| described != object) {
                self.graph[state].objects.push((object, words.len()));
                self.graph[checkpoint].inputs.extend_from_slice(words);
            }
            self.graph[checkpoint].inputs[index] = self.graph.new_node(Op::Virtual(object), Kind::Value, &[]);
        }
    }
}

/// Whether each node is used other than to reach one of its words, or by a checkpoint.
fn escaping(graph: &Graph, cfg: &Cfg) -> Vec<bool> {
    let mut escapes = vec![false; graph.nodes.len()];
    for &block in &cfg.order {
        let users = graph[block].phis_and_nodes().filter(|&val| !matches!(graph[val].op, Op::Checkpoint(_)));
        let inputs = users.flat_map(|val| graph[val].inputs.iter().skip(accessed_word(graph, val).is_some().into()));
        inputs.copied().chain(graph[block].exit.input()).for_each(|input| escapes[input.index()] = true);
    }
    escapes
}

/// Which word of its first input `val` reads or writes, if that input is an allocation and the word is certain.
fn accessed_word(graph: &Graph, val: Val) -> Option<usize> {
    let node = &graph[val];
    let (location, kind) = match (node.op, &node.inputs[..]) {
        (Op::Load(location), [_]) => (location, node.kind),
        (Op::Store(location), [_, value]) => (location, graph[*value].kind),
        (Op::Transition(_), _) => (Location::DESCRIPTOR, Kind::Int),
        _ => return None,
    };
    let object = &graph[node.inputs[0]];
    let index = usize::try_from(location.offset).ok()? / 8;
    let fits = object.op == Op::Alloc && location.size == 8 && graph[*object.inputs.get(index)?].kind == kind;
    fits.then_some(index)
}
