//! Calls out of the graph, and the paths that their errors take.

use nomvm_bytecode::{Handler, Instr};
use nomvm_types::TypeId;

use super::speculate::Moment;
use super::{Builder, Path};
use crate::bets::{Bet, Claim};
use crate::ir::{Call, CallId, Effects, Exit, Kind, Op, Site, Target, Val};
use crate::runtime;

impl Builder<'_, '_> {
    /// A call that may fail. The path goes on where it did not.
    pub(super) fn call(&mut self, target: Target, effects: Effects, kind: Kind, inputs: &[Val]) -> Val {
        let Some((depth, handler)) = self.handler() else {
            return self.emit_call(Call { target, effects, unwind: Some(self.trace(0)) }, kind, inputs);
        };
        let result = self.emit_call(Call { target, effects, unwind: None }, kind, inputs);
        let failed = self.emit(Op::Failed, Kind::Bool, &[result]);
        let site = self.frames[depth].site();
        let bet = Bet { site, on: Claim::NoError };
        if !site.routine.0.has_thrown(site.pc) && self.plan.ledger.is_open(bet) {
            let (checkpoint, bet) = (self.new_checkpoint(Moment::AfterFailure), self.place_bet(bet));
            self.emit(Op::Guard { expect: false, bet }, Kind::Nothing, &[failed, checkpoint]);
        } else {
            let [caught, succeeded] = self.fork(failed, 0.1);
            self.resume(caught);
            self.catch(depth, handler);
            self.resume(succeeded);
        }
        result
    }

    /// `Throw` and `Rethrow`.
    pub(super) fn throw(&mut self, error: Val) -> Option<Val> {
        let target = Target::Instruction(self.frame().site());
        let handler = self.handler();
        let unwind = handler.is_none().then(|| self.trace(0));
        self.emit_call(Call { target, effects: Effects::All, unwind }, Kind::Value, &[error]);
        match handler {
            Some((depth, handler)) => self.catch(depth, handler),
            None => self.graph[self.at.block].exit = Exit::None,
        }
        None
    }

    pub(super) fn emit_call(&mut self, call: Call, kind: Kind, inputs: &[Val]) -> Val {
        // The interpreter can repeat an instruction that only allocates, but no routine.
        if call.effects != Effects::None || matches!(call.target, Target::Routine) {
            self.at.checkpoint = None;
        }
        self.graph.calls.push(call);
        self.emit(Op::Call(CallId(self.graph.calls.len() as u32 - 1)), kind, inputs)
    }

    /// The innermost frame that has a handler for its current instruction.
    fn handler(&self) -> Option<(usize, Handler)> {
        let mut frames = self.frames.iter().enumerate().rev();
        frames.find_map(|(depth, frame)| Some((depth, *frame.routine.code.handler(frame.pc)?)))
    }

    /// What an error adds to its trace on its way to the frame at `depth`, that one included.
    fn trace(&self, depth: usize) -> Vec<Site> {
        let sites = self.frames[depth..].iter().rev().map(|frame| frame.site());
        sites.filter(|site| !matches!(site.routine.0.code.instrs[site.pc.index()], Instr::Rethrow { .. })).collect()
    }

    /// Takes the current path, on which an error is in flight, to a handler.
    fn catch(&mut self, depth: usize, handler: Handler) {
        let frames = self.table(runtime::trace_table(&self.trace(depth)));
        let call = Call { target: Target::Helper(runtime::catch()), effects: Effects::All, unwind: Some(Vec::new()) };
        let error = self.emit_call(call, Kind::Value, &[frames]);
        self.learn_type(error, TypeId::ERROR);
        let frame = &mut self.frames[depth];
        let mut registers = frame.registers.clone();
        registers[handler.error.index()] = error;
        frame.pending.entry(handler.target).or_default().push(Path { cursor: self.at, registers });
    }
}
