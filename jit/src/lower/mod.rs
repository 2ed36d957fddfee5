//! Turns an optimized graph into Cranelift's IR, which does instruction selection and register allocation. Its own
//! optimizer is off, so every instruction stays where it is written.

mod backend;
mod calls;
mod exits;
mod heap;
mod integers;
mod nodes;
mod stubs;
mod switches;
mod tail_calls;
mod values;
mod wiping;

use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{
    self as clif, BlockArg, InstBuilder, MemFlagsData, StackSlotData, StackSlotKind, TrapCode,
};
use cranelift_frontend::FunctionBuilder;
use foldhash::HashMap;
use nomvm_vm::routine::MAX_REGISTER_ARGUMENTS;
use nomvm_vm::vm::Vm;

pub use self::backend::{Backend, MachineCode};
use self::exits::Exits;
use self::stubs::Stubs;
use self::tail_calls::History;
use crate::build::Entry;
use crate::deoptimize::Attachments;
use crate::ir::{BlockId, Cfg, Exit, Graph, Kind, Op, Val};
use crate::passes::Ranges;

/// Nothing that machine code reads or writes can fault.
const TRUSTED: MemFlagsData = MemFlagsData::trusted();

struct Lowering<'a> {
    vm: &'static Vm,
    graph: &'a Graph,
    cfg: Cfg,
    ranges: Ranges,
    out: FunctionBuilder<'a>,
    attachments: &'a mut Attachments,
    stubs: Stubs,
    thread: clif::Value,
    /// Words on the stack that any one node may use. Grows to what they need.
    scratch: clif::StackSlot,
    /// Only in code that has tail calls.
    history: Option<History>,
    block: BlockId,
    blocks: Vec<Option<clif::Block>>,
    values: Vec<Option<clif::Value>>,
    /// Where each box has been made. It serves the blocks which that one dominates.
    boxes: HashMap<Val, Vec<(BlockId, clif::Value)>>,
    /// The flag of each call that does not unwind by itself.
    failures: HashMap<Val, clif::Value>,
    signatures: HashMap<clif::Signature, clif::SigRef>,
    exits: Exits,
}

/// How many words the machine code takes after the thread and the routine. With none it takes a pointer to them.
fn words_in_registers(entry: Entry) -> Option<usize> {
    Some(entry.routine.0.arity()).filter(|&arity| entry.loop_header.is_none() && arity <= MAX_REGISTER_ARGUMENTS)
}

impl<'a> Lowering<'a> {
    fn run(
        vm: &'static Vm,
        graph: &'a Graph,
        mut out: FunctionBuilder<'a>,
        attachments: &'a mut Attachments,
        stubs: Stubs,
    ) -> FunctionBuilder<'a> {
        let start = out.create_block();
        out.append_block_params_for_function_params(start);
        out.switch_to_block(start);
        let params = out.block_params(start).to_vec();
        let cfg = Cfg::new(graph);
        let mut lowering = Lowering {
            vm,
            graph,
            ranges: Ranges::new(graph, &cfg),
            cfg,
            attachments,
            stubs,
            thread: params[0],
            scratch: out.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, 0, 3)),
            history: (!graph.tail_calls.is_empty()).then(|| History::new(&mut out, graph.tail_calls.len())),
            out,
            block: Graph::ENTRY,
            blocks: vec![None; graph.blocks.len()],
            values: vec![None; graph.nodes.len()],
            boxes: HashMap::default(),
            failures: HashMap::default(),
            signatures: HashMap::default(),
            exits: Exits::default(),
        };
        lowering.prologue(&params[2..]);
        lowering.cfg.order.clone().into_iter().for_each(|block| lowering.lower_block(block));
        lowering.finish_exits();
        lowering.out
    }

    fn prologue(&mut self, arguments: &[clif::Value]) {
        let graph = self.graph;
        let is_spread = words_in_registers(self.attachments.entry()).is_none();
        for &val in &graph[Graph::ENTRY].nodes {
            if let Op::Param(index) = graph[val].op {
                let word = match is_spread {
                    true => self.out.ins().load(I64, TRUSTED, arguments[0], 8 * i32::from(index)),
                    false => arguments[usize::from(index)],
                };
                self.values[val.index()] = Some(self.typed(word, graph[val].kind));
            }
        }
        // Code that calls no routine lives within the slack below the stack's limit, and only its loops poll.
        if graph.calls_routines() {
            self.check_stack();
        }
    }

    fn lower_block(&mut self, block: BlockId) {
        let graph = self.graph;
        self.block = block;
        if block != Graph::ENTRY {
            // A block that nothing has jumped to is part of a switch.
            let Some(target) = self.blocks[block.index()] else { return };
            self.out.switch_to_block(target);
        }
        self.lower_nodes(block);
        match graph[block].exit {
            Exit::None => drop(self.out.ins().trap(TrapCode::unwrap_user(1))),
            Exit::Jump(next) => {
                let edge = graph[next].preds.iter().position(|&pred| pred == block).expect("an edge has two ends");
                let args: Vec<BlockArg> = graph[next].phis.iter().map(|&phi| self.input(phi, edge).into()).collect();
                let target = self.target(next);
                self.out.ins().jump(target, &args);
            }
            Exit::Branch { .. } if self.lower_switch(block) => {}
            Exit::Branch { condition, then, otherwise } => {
                let (then, otherwise) = (self.target(then), self.target(otherwise));
                self.branch(condition, then, otherwise);
            }
            Exit::Return(result) => {
                let results = [self.word(result), self.int(0)];
                self.out.ins().return_(&results);
            }
            Exit::Deoptimize { checkpoint, bet } => self.deoptimize(checkpoint, bet),
        }
    }

    fn lower_nodes(&mut self, block: BlockId) {
        for &val in &self.graph[block].nodes {
            if let Some(value) = self.lower_node(val) {
                self.values[val.index()] = Some(value);
            }
        }
    }

    fn branch(&mut self, condition: Val, then: clif::Block, otherwise: clif::Block) {
        match (self.graph[condition].op, &self.graph[condition].inputs[..]) {
            (Op::Not, &[opposite]) => self.branch(opposite, otherwise, then),
            (Op::Or, &[first, second]) => {
                let next = self.new_block();
                self.branch(first, then, next);
                self.out.switch_to_block(next);
                self.branch(second, then, otherwise);
            }
            _ => {
                let condition = self.value(condition);
                self.out.ins().brif(condition, then, &[], otherwise, &[]);
            }
        }
    }

    fn target(&mut self, block: BlockId) -> clif::Block {
        *self.blocks[block.index()].get_or_insert_with(|| {
            let target = self.out.create_block();
            if self.graph[block].cold || matches!(self.graph[block].exit, Exit::Deoptimize { .. } | Exit::None) {
                self.out.set_cold_block(target);
            }
            for &phi in &self.graph[block].phis {
                self.values[phi.index()] = Some(self.out.append_block_param(target, type_of(self.graph[phi].kind)));
            }
            target
        })
    }

    /// `usual ? fast() : slow()`, with the slow side out of line.
    fn either(
        &mut self,
        usual: clif::Value,
        ty: clif::Type,
        fast: impl FnOnce(&mut Self) -> clif::Value,
        slow: impl FnOnce(&mut Self) -> clif::Value,
    ) -> clif::Value {
        let (fast_block, slow_block, done) = (self.new_block(), self.cold_block(), self.new_block());
        let result = self.out.append_block_param(done, ty);
        self.out.ins().brif(usual, fast_block, &[], slow_block, &[]);
        self.out.switch_to_block(fast_block);
        let value = fast(self);
        self.out.ins().jump(done, &[value.into()]);
        self.out.switch_to_block(slow_block);
        let value = slow(self);
        self.out.ins().jump(done, &[value.into()]);
        self.out.switch_to_block(done);
        result
    }

    /// Runs `slow`, out of line, unless `usual` holds.
    fn unless(&mut self, usual: clif::Value, slow: impl FnOnce(&mut Self)) {
        let (slow_block, done) = (self.cold_block(), self.new_block());
        self.out.ins().brif(usual, done, &[], slow_block, &[]);
        self.out.switch_to_block(slow_block);
        slow(self);
        self.out.ins().jump(done, &[]);
        self.out.switch_to_block(done);
    }

    /// A block that is as cold as the current one.
    fn new_block(&mut self) -> clif::Block {
        let is_cold = self.out.current_block().is_some_and(|block| self.out.func.layout.is_cold(block));
        if is_cold { self.cold_block() } else { self.out.create_block() }
    }

    fn cold_block(&mut self) -> clif::Block {
        let block = self.out.create_block();
        self.out.set_cold_block(block);
        block
    }
}

fn type_of(kind: Kind) -> clif::Type {
    match kind {
        Kind::Float => F64,
        Kind::Bool => I8,
        Kind::Int | Kind::Value | Kind::Nothing => I64,
    }
}
