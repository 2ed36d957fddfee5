//! The blocks, shared and out of line, through which machine code fails or deoptimizes.

use std::collections::BTreeMap;
use std::mem::offset_of;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self as clif, InstBuilder};
use foldhash::HashMap;
use nomvm_vm::heap::Mutator;

use super::{Lowering, TRUSTED};
use crate::deoptimize::{FORCED, Recipe, Source};
use crate::ir::{BetId, Op, Site, Val};
use crate::runtime;

/// The interpreter keeps room for a whole frame above its registers, which is far more.
const MAX_SAVED_ABOVE_REGISTERS: usize = 1024;

#[derive(Default)]
pub(super) struct Exits {
    /// By checkpoint. Each takes the number of the bet that was lost.
    deoptimizations: BTreeMap<Val, clif::Block>,
    /// Takes a table of frames for the trace.
    unwind: Option<clif::Block>,
    fail: Option<clif::Block>,
}

impl Lowering<'_> {
    pub(super) fn guard(&mut self, condition: clif::Value, expect: bool, checkpoint: Val, bet: BetId) {
        self.leave_unless(condition, expect, |this| this.deoptimize(checkpoint, bet));
    }

    pub(super) fn guard_node(&mut self, condition: Val, expect: bool, checkpoint: Val, bet: BetId) {
        let branch = |this: &mut Self, then, otherwise| this.branch(condition, then, otherwise);
        self.leave_by(branch, expect, |this| this.deoptimize(checkpoint, bet));
    }

    /// Ends the current block.
    pub(super) fn deoptimize(&mut self, checkpoint: Val, bet: BetId) {
        let exit = self.exits.deoptimizations.get(&checkpoint).copied().unwrap_or_else(|| self.exit_with_param());
        self.exits.deoptimizations.insert(checkpoint, exit);
        let bet = self.int(bet.0.into());
        self.out.ins().jump(exit, &[bet.into()]);
    }

    /// Under test, every so many guards fail for no reason.
    pub(super) fn perhaps_force_deoptimization(&mut self, checkpoint: Val) {
        let may_force = matches!(self.graph[checkpoint].op, Op::Checkpoint(it) if !self.graph[it].presumes_failure);
        let Some(countdown) = self.attachments.forced_countdown().filter(|_| may_force) else { return };
        let address = self.address(countdown);
        let left = self.out.ins().load(I64, TRUSTED, address, 0);
        let left = self.out.ins().iadd_imm_s(left, -1);
        self.out.ins().store(TRUSTED, left, address, 0);
        self.guard(left, true, checkpoint, FORCED);
    }

    pub(super) fn unwind_if(&mut self, failed: clif::Value, frames: &[Site]) {
        let exit = self.exits.unwind.unwrap_or_else(|| self.exit_with_param());
        self.exits.unwind = Some(exit);
        let table = self.attachments.keep(runtime::trace_table(frames));
        self.leave_unless(failed, false, |this| {
            let table = this.address(table);
            this.out.ins().jump(exit, &[table.into()]);
        });
    }

    /// Fails without adding to the trace: for a halt, or a stack overflow before the routine has begun.
    pub(super) fn fail_unless(&mut self, succeeded: clif::Value) {
        let exit = self.exits.fail.unwrap_or_else(|| self.cold_block());
        self.exits.fail = Some(exit);
        self.leave_unless(succeeded, true, |this| _ = this.out.ins().jump(exit, &[]));
    }

    fn leave_unless(&mut self, condition: clif::Value, expect: bool, leave: impl FnOnce(&mut Self)) {
        self.leave_by(
            |this, then, otherwise| _ = this.out.ins().brif(condition, then, &[], otherwise, &[]),
            expect,
            leave,
        );
    }

    /// `leave` fills a block of its own, which keeps what it passes to a shared exit off the usual path.
    fn leave_by(
        &mut self,
        branch: impl FnOnce(&mut Self, clif::Block, clif::Block),
        expect: bool,
        leave: impl FnOnce(&mut Self),
    ) {
        let (next, way_out) = (self.new_block(), self.cold_block());
        let (then, otherwise) = if expect { (next, way_out) } else { (way_out, next) };
        branch(self, then, otherwise);
        self.out.switch_to_block(way_out);
        leave(self);
        self.out.switch_to_block(next);
    }

    fn exit_with_param(&mut self) -> clif::Block {
        let exit = self.cold_block();
        self.out.append_block_param(exit, I64);
        exit
    }

    pub(super) fn finish_exits(&mut self) {
        // Takes a recipe, a bet and the saved words.
        let mut last_step = None;
        for (checkpoint, exit) in std::mem::take(&mut self.exits.deoptimizations) {
            self.out.switch_to_block(exit);
            let (recipe, saved) = self.recipe(checkpoint);
            let words: Vec<clif::Value> = saved.into_iter().map(|val| self.word(val)).collect();
            let recipe = self.attachments.add_recipe(recipe);
            let inputs = [self.address(recipe), self.out.block_params(exit)[0], self.save(&words)];
            let next = *last_step.get_or_insert_with(|| self.cold_block());
            self.out.ins().jump(next, &inputs.map(Into::into));
        }
        if let Some(exit) = last_step {
            let inputs = [(); 3].map(|()| self.out.append_block_param(exit, I64));
            self.out.switch_to_block(exit);
            let outcome = self.call_helper(runtime::deoptimize(), &inputs);
            self.leave_with(outcome);
        }
        if let Some(exit) = self.exits.unwind {
            self.out.switch_to_block(exit);
            let outcome = self.call_helper(runtime::unwind(), &[self.out.block_params(exit)[0]]);
            self.leave_with(outcome);
        }
        if let Some(exit) = self.exits.fail {
            self.out.switch_to_block(exit);
            let failed = self.int(1);
            self.out.ins().return_(&[failed, failed]);
        }
    }

    /// Puts `words` in the free space above the interpreter's registers. In the frame they would take room that is never
    /// written, where old pointers would keep garbage alive.
    fn save(&mut self, words: &[clif::Value]) -> clif::Value {
        if words.len() > MAX_SAVED_ABOVE_REGISTERS {
            return self.spill(words);
        }
        let top = self.out.ins().load(I64, TRUSTED, self.thread, offset_of!(Mutator, registers_top) as i32);
        for (offset, &word) in (0..).step_by(8).zip(words) {
            self.out.ins().store(TRUSTED, word, top, offset);
        }
        top
    }

    /// How to rebuild a checkpoint's frames, and the values that the exit must save for that. Boxing is left to the
    /// runtime, so an exit is only stores and a call.
    fn recipe(&self, checkpoint: Val) -> (Recipe, Vec<Val>) {
        let graph = self.graph;
        let Op::Checkpoint(state) = graph[checkpoint].op else { unreachable!("an exit has a checkpoint") };
        let state = &graph[state];
        let mut saved = Vec::new();
        let mut indices: HashMap<Val, usize> = HashMap::default();
        let mut save = |val: Val| {
            *indices.entry(val).or_insert_with(|| {
                saved.push(val);
                saved.len() - 1
            })
        };
        let source = |&val: &Val| match graph[val].op {
            Op::Const(constant) => Source::Constant(constant.bits()),
            Op::Virtual(object) => {
                Source::Object(state.objects.iter().position(|it| it.0 == object).expect("a described object"))
            }
            Op::Box(kind) => Source::Boxed(kind, save(graph[val].inputs[0])),
            _ => Source::Saved(save(val)),
        };
        let sources = graph[checkpoint].inputs.iter().map(source).collect();
        (self.attachments.recipe(state.clone(), sources, saved.len()), saved)
    }
}
