//! Removes what has already been computed, loaded or checked on every path, and folds what that reveals.
//!
//! The builder peels the first round off a loop that has invariant work, so this is loop-invariant motion too.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::memory::{Address, Memory, Writes};
use super::simplify::remove_needless_phis;
use crate::ir::{BlockId, Cfg, Cond, Const, Exit, Graph, Inputs, Location, Op, Tag, Val};

pub fn run(graph: &mut Graph) -> bool {
    let cfg = Cfg::new(graph);
    let mut pass = Pass {
        ends: vec![None; graph.blocks.len()],
        graph,
        cfg: &cfg,
        block: Graph::ENTRY,
        memory: Memory::default(),
        computed: HashMap::default(),
        facts: HashMap::default(),
    };
    cfg.order.iter().for_each(|&block| pass.visit_block(block));
    true
}

/// Things that hold in the blocks which some block dominates.
type Scoped<T> = SmallVec<[(BlockId, T); 1]>;

struct Pass<'a> {
    graph: &'a mut Graph,
    cfg: &'a Cfg,
    block: BlockId,
    memory: Memory,
    /// The memory at the end of each block that has been visited.
    ends: Vec<Option<Memory>>,
    computed: HashMap<(Op, Inputs), Scoped<Val>>,
    facts: HashMap<Val, Scoped<bool>>,
}

enum Verdict {
    Keep,
    Remove,
    Replace(Val),
    /// The node always deoptimizes.
    End(Exit),
}

impl Pass<'_> {
    fn visit_block(&mut self, block: BlockId) {
        self.block = block;
        if !self.enter() {
            return self.graph.set_exit(block, Exit::None);
        }
        let mut kept = Vec::new();
        for val in std::mem::take(&mut self.graph[block].nodes) {
            match self.visit(val) {
                Verdict::Keep => kept.push(val),
                Verdict::Remove => {}
                Verdict::Replace(other) => self.graph.replace(val, other),
                Verdict::End(exit) => {
                    self.graph.set_exit(block, exit);
                    break;
                }
            }
        }
        self.graph[block].nodes = kept;
        self.visit_exit();
        self.ends[block.index()] = Some(std::mem::take(&mut self.memory));
    }

    /// Finds what is known at the start of the block. Says whether it can still be reached.
    fn enter(&mut self) -> bool {
        let block = self.block;
        let preds = self.graph[block].preds.clone();
        let Some(first) = preds.first() else { return block == Graph::ENTRY };
        let Some(first_memory) = &self.ends[first.index()] else { return false };
        remove_needless_phis(self.graph, block);
        if let Some(body) = self.cfg.loop_body(self.graph, block) {
            self.memory = first_memory.clone();
            self.memory.enter_loop(self.graph, &Writes::of(self.graph, &body));
        } else if preds.len() > 1 {
            let ends: Vec<&Memory> = preds.iter().filter_map(|pred| self.ends[pred.index()].as_ref()).collect();
            self.memory = Memory::merge(self.graph, block, &ends);
        } else {
            self.memory = first_memory.clone();
            if let Exit::Branch { condition, then, .. } = self.graph[*first].exit {
                self.learn(condition, then == block);
            }
        }
        true
    }

    fn visit(&mut self, val: Val) -> Verdict {
        self.graph.resolve_inputs(val);
        if let Some(folded) = self.graph.fold(val) {
            return Verdict::Replace(folded);
        }
        let inputs = self.graph[val].inputs.clone();
        match self.graph[val].op {
            Op::Known => return Verdict::Replace(inputs[0]),
            Op::Guard { .. } => return self.visit_guard(val),
            Op::Load(location) => return self.visit_load(val, Address::new(location, &inputs), location),
            Op::Store(location) => {
                let (&value, address) = inputs.split_last().expect("a store has inputs");
                self.memory.store(self.graph, Address::new(location, address), location, value);
            }
            Op::Transition(_) => self.memory.transition(self.graph, inputs[0], inputs[1], inputs[2]),
            Op::Alloc => self.memory.allocate(val, &inputs),
            Op::Call(call) => self.memory.call(self.graph[call].effects),
            op if op.is_pure() => return self.visit_pure(val, op, inputs),
            _ => {}
        }
        Verdict::Keep
    }

    fn visit_load(&mut self, val: Val, address: Address, location: Location) -> Verdict {
        // Kinds differ only in code that cannot run, behind a check that has not folded yet.
        match self.memory.get(address).filter(|&known| self.graph[known].kind == self.graph[val].kind) {
            Some(known) => Verdict::Replace(known),
            None => {
                self.memory.learn(address, location, val);
                Verdict::Keep
            }
        }
    }

    fn visit_pure(&mut self, val: Val, mut op: Op, inputs: Inputs) -> Verdict {
        if let Op::Has(tag) | Op::Unbox(tag) = op
            && tag.small() != tag
            && self.find(Op::Has(tag.small()), &inputs).and_then(|test| self.truth(test)) == Some(true)
        {
            if op == Op::Has(tag) {
                return Verdict::Replace(self.graph.bool(true));
            }
            op = Op::Unbox(tag.small());
            self.graph[val].op = op;
        }
        let is_number = |tag| self.find(Op::Has(tag), &inputs).and_then(|test| self.truth(test)) == Some(true);
        if op == Op::Has(Tag::Object) && [Tag::SmallInt, Tag::SmallFloat].into_iter().any(is_number) {
            return Verdict::Replace(self.graph.bool(false));
        }
        if let Some(earlier) = self.find(op, &inputs) {
            return Verdict::Replace(self.truth(earlier).map_or(earlier, |truth| self.graph.bool(truth)));
        }
        self.computed.entry((op, inputs)).or_default().push((self.block, val));
        Verdict::Keep
    }

    fn visit_guard(&mut self, val: Val) -> Verdict {
        let Op::Guard { expect, bet } = self.graph[val].op else { return Verdict::Keep };
        let (condition, expect) = self.without_not(self.graph[val].inputs[0], expect);
        match self.truth(condition) {
            Some(truth) if truth == expect => Verdict::Remove,
            Some(_) => Verdict::End(Exit::Deoptimize { checkpoint: self.graph[val].inputs[1], bet }),
            None => {
                self.graph[val].op = Op::Guard { expect, bet };
                self.graph[val].inputs[0] = condition;
                self.learn(condition, expect);
                Verdict::Keep
            }
        }
    }

    fn visit_exit(&mut self) {
        self.graph.resolve_exit(self.block);
        let Exit::Branch { condition, then, otherwise } = self.graph[self.block].exit else { return };
        let (condition, straight) = self.without_not(condition, true);
        let (then, otherwise) = if straight { (then, otherwise) } else { (otherwise, then) };
        let exit = match self.truth(condition) {
            Some(truth) => Exit::Jump(if truth { then } else { otherwise }),
            None => Exit::Branch { condition, then, otherwise },
        };
        self.graph.set_exit(self.block, exit);
    }

    fn without_not(&self, condition: Val, truth: bool) -> (Val, bool) {
        match self.graph[condition].op {
            Op::Not => self.without_not(self.graph.input(condition, 0), !truth),
            _ => (condition, truth),
        }
    }

    fn find(&self, op: Op, inputs: &Inputs) -> Option<Val> {
        self.in_scope(self.computed.get(&(op, inputs.clone()))?)
    }

    fn truth(&self, condition: Val) -> Option<bool> {
        self.graph.as_bool(condition).or_else(|| self.in_scope(self.facts.get(&condition)?))
    }

    /// Only the latest few are tried, so that a long chain of branches takes linear time.
    fn in_scope<T: Copy>(&self, scoped: &Scoped<T>) -> Option<T> {
        scoped.iter().rev().take(16).find(|(block, _)| self.cfg.dominates(*block, self.block)).map(|&(_, it)| it)
    }

    fn learn(&mut self, condition: Val, truth: bool) {
        self.facts.entry(condition).or_default().push((self.block, truth));
        match (self.graph[condition].op, truth) {
            (Op::Compare(Cond::Eq), true) => {
                self.learn_descriptor(self.graph.input(condition, 0), self.graph.input(condition, 1));
            }
            (Op::Has(tag), true) if tag != Tag::Pointer => {
                let inputs = [self.graph.input(condition, 0), self.graph.constant(Const::NULL)];
                let never = self.graph.bool(false);
                self.computed.entry((Op::Compare(Cond::Eq), inputs[..].into())).or_default().push((self.block, never));
            }
            _ => {}
        }
    }

    fn learn_descriptor(&mut self, loaded: Val, expected: Val) {
        let Some(Const::Descriptor(descriptor)) = self.graph.as_const(expected) else { return };
        if self.graph[loaded].op != Op::Load(Location::DESCRIPTOR) {
            return;
        }
        let address = Address::new(Location::DESCRIPTOR, &[self.graph.input(loaded, 0)]);
        if descriptor.0.by_identity {
            self.memory.learn_is_object(address.base);
        }
        // The load may be older than the last change of a descriptor.
        if descriptor.0.stable || self.memory.get(address) == Some(loaded) {
            self.memory.learn(address, Location { immutable: descriptor.0.stable, ..Location::DESCRIPTOR }, expected);
        }
    }
}
