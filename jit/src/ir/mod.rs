//! The optimizer's SSA form.
//!
//! A block is its phis, its nodes and an exit. Guards are ordinary nodes, so speculation does not split blocks. The
//! targets of a branch have no other predecessor, and a loop's header has two: its entry, then its one back edge. Only
//! arithmetic that cannot fault moves above a guard or a branch, which is why loads need no link to the check before them.

mod cfg;
mod exits;
mod fold;
mod op;
mod print;

pub use cfg::Cfg;
pub use exits::{Call, Effects, FrameState, Site, State, Target};
use foldhash::HashMap;
pub use op::{Alias, Cond, Const, FloatOp, Helper, IntOp, Kind, Location, MathFn, Op, Ptr, Tag};
pub use print::{print, routine_name, site_name};
use smallvec::SmallVec;

use crate::bets::Bet;

macro_rules! indices {
    ($($name:ident)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

indices!(Val BlockId StateId CallId BetId);

pub type Inputs = SmallVec<[Val; 4]>;

#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    /// The first is the entry.
    pub blocks: Vec<Block>,
    pub states: Vec<State>,
    pub calls: Vec<Call>,
    pub bets: Vec<Bet>,
    /// Data that the machine code reads by address.
    pub tables: Vec<Box<[u64]>>,
    /// The tail calls that the graph has as a loop, by number.
    pub tail_calls: Vec<Site>,
    /// What each node has been replaced by, or itself. Inputs are brought up to date lazily.
    replacements: Vec<Val>,
    constants: HashMap<Const, Val>,
}

pub struct Node {
    pub op: Op,
    pub kind: Kind,
    pub inputs: Inputs,
}

#[derive(Default)]
pub struct Block {
    pub preds: SmallVec<[BlockId; 2]>,
    pub phis: Vec<Val>,
    pub nodes: Vec<Val>,
    pub exit: Exit,
    /// Whether it is expected never to run.
    pub cold: bool,
    /// Whether the branch that leads here goes both ways often.
    pub is_toss_up: bool,
}

#[derive(Clone, Debug, Default)]
pub enum Exit {
    /// Control never gets here.
    #[default]
    None,
    Jump(BlockId),
    Branch {
        condition: Val,
        then: BlockId,
        otherwise: BlockId,
    },
    Return(Val),
    Deoptimize {
        checkpoint: Val,
        bet: BetId,
    },
}

impl Graph {
    pub const ENTRY: BlockId = BlockId(0);

    pub fn new_block(&mut self, cold: bool) -> BlockId {
        self.blocks.push(Block { cold, ..Block::default() });
        BlockId(self.blocks.len() as u32 - 1)
    }

    /// A node that is in no block yet.
    pub fn new_node(&mut self, op: Op, kind: Kind, inputs: &[Val]) -> Val {
        let val = Val(self.nodes.len() as u32);
        self.nodes.push(Node { op, kind, inputs: inputs.into() });
        self.replacements.push(val);
        val
    }

    pub fn append(&mut self, block: BlockId, op: Op, kind: Kind, inputs: &[Val]) -> Val {
        let val = self.new_node(op, kind, inputs);
        self[block].nodes.push(val);
        val
    }

    pub fn new_phi(&mut self, block: BlockId, inputs: &[Val]) -> Val {
        let phi = self.new_node(Op::Phi, self[inputs[0]].kind, inputs);
        self[block].phis.push(phi);
        phi
    }

    /// What a block has for a value that each of its predecessors has: that value, if they agree, or a new phi.
    pub fn merge(&mut self, block: BlockId, inputs: &[Val]) -> Val {
        if inputs.iter().all(|&input| input == inputs[0]) { inputs[0] } else { self.new_phi(block, inputs) }
    }

    pub fn constant(&mut self, constant: Const) -> Val {
        if let Some(&val) = self.constants.get(&constant) {
            return val;
        }
        let val = self.new_node(Op::Const(constant), constant.kind(), &[]);
        self.constants.insert(constant, val);
        val
    }

    pub fn int(&mut self, n: i64) -> Val {
        self.constant(Const::Int(n))
    }

    pub fn zero(&mut self, kind: Kind) -> Val {
        self.constant(match kind {
            Kind::Float => Const::Float(0),
            Kind::Value => Const::NULL,
            Kind::Bool => Const::Bool(false),
            Kind::Int | Kind::Nothing => Const::Int(0),
        })
    }

    pub fn as_const(&self, val: Val) -> Option<Const> {
        match self[val].op {
            Op::Const(constant) => Some(constant),
            _ => None,
        }
    }

    pub fn as_int(&self, val: Val) -> Option<i64> {
        match self[val].op {
            Op::Const(Const::Int(n)) => Some(n),
            _ => None,
        }
    }

    pub fn as_bool(&self, val: Val) -> Option<bool> {
        match self[val].op {
            Op::Const(Const::Bool(truth)) => Some(truth),
            _ => None,
        }
    }

    pub fn jump(&mut self, from: BlockId, to: BlockId) {
        self[from].exit = Exit::Jump(to);
        self[to].preds.push(from);
    }

    /// Forgets that `from` leads to `to`. The exit of `from` is the caller's to change.
    pub fn remove_edge(&mut self, from: BlockId, to: BlockId) {
        let Some(index) = self[to].preds.iter().position(|&pred| pred == from) else { return };
        self[to].preds.remove(index);
        for &phi in &self.blocks[to.index()].phis {
            self.nodes[phi.index()].inputs.remove(index);
        }
    }

    pub fn set_exit(&mut self, block: BlockId, exit: Exit) {
        let kept = exit.successors();
        for successor in std::mem::replace(&mut self[block].exit, exit).successors() {
            if !kept.contains(&successor) {
                self.remove_edge(block, successor);
            }
        }
    }

    pub fn replace(&mut self, old: Val, new: Val) {
        debug_assert_eq!(self[old].kind, self[new].kind, "{:?} replaced by {:?}", self[old].op, self[new].op);
        self.replacements[old.index()] = self.resolve(new);
    }

    pub fn resolve(&self, mut val: Val) -> Val {
        while self.replacements[val.index()] != val {
            val = self.replacements[val.index()];
        }
        val
    }

    /// The current value of one input.
    pub fn input(&self, val: Val, index: usize) -> Val {
        self.resolve(self[val].inputs[index])
    }

    pub fn resolve_inputs(&mut self, val: Val) {
        for index in 0..self[val].inputs.len() {
            self[val].inputs[index] = self.input(val, index);
        }
    }

    pub fn resolve_exit(&mut self, block: BlockId) {
        if let Some(input) = self[block].exit.input().map(|input| self.resolve(input)) {
            match &mut self[block].exit {
                Exit::Branch { condition: it, .. } | Exit::Return(it) | Exit::Deoptimize { checkpoint: it, .. } => {
                    *it = input;
                }
                Exit::None | Exit::Jump(_) => {}
            }
        }
    }

    pub fn calls_routines(&self) -> bool {
        let mut nodes = self.blocks.iter().flat_map(|block| &block.nodes);
        nodes.any(|&val| matches!(self[val].op, Op::Call(call) if matches!(self[call].target, Target::Routine)))
    }

    pub fn block_ids(&self) -> impl Iterator<Item = BlockId> + use<> {
        (0..self.blocks.len() as u32).map(BlockId)
    }
}

impl Block {
    pub fn phis_and_nodes(&self) -> impl Iterator<Item = Val> {
        self.phis.iter().chain(&self.nodes).copied()
    }
}

impl Exit {
    pub fn successors(&self) -> SmallVec<[BlockId; 2]> {
        match *self {
            Exit::Jump(target) => SmallVec::from_slice(&[target]),
            Exit::Branch { then, otherwise, .. } => SmallVec::from_buf([then, otherwise]),
            Exit::None | Exit::Return(_) | Exit::Deoptimize { .. } => SmallVec::new(),
        }
    }

    pub fn input(&self) -> Option<Val> {
        match *self {
            Exit::Branch { condition: it, .. } | Exit::Return(it) | Exit::Deoptimize { checkpoint: it, .. } => Some(it),
            Exit::None | Exit::Jump(_) => None,
        }
    }
}

macro_rules! indexed {
    ($($index:ty => $field:ident: $item:ty;)*) => {$(
        impl std::ops::Index<$index> for Graph {
            type Output = $item;

            fn index(&self, index: $index) -> &$item {
                &self.$field[index.index()]
            }
        }

        impl std::ops::IndexMut<$index> for Graph {
            fn index_mut(&mut self, index: $index) -> &mut $item {
                &mut self.$field[index.index()]
            }
        }
    )*};
}

indexed! {
    Val => nodes: Node;
    BlockId => blocks: Block;
    StateId => states: State;
    CallId => calls: Call;
}
