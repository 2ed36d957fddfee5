//! Turns a routine's tail calls of itself into a loop.
//!
//! The calls must still show in a trace, and endless recursion must still overflow the stack. So the frame counts them,
//! and notes which site made each of the latest.

use nomvm_bytecode::{Code, Instr, Pc};
use nomvm_vm::routine::Routine;

use super::{Builder, Path};
use crate::ir::{Cond, Const, Effects, Exit, Kind, Op, Ptr, Site, Target, Val};
use crate::runtime;

/// The stack that a call is taken to need. No real one needs less.
const BYTES_PER_CALL: usize = 16;

/// The calls in `routine` that have reached it again, if they are all tail calls. Other recursion is faster inlined.
pub(super) fn sites(routine: &'static Routine) -> Vec<Site> {
    let is_recursive = |site| {
        let cache = routine.call_cache(site);
        let mut targets = cache.fixed().into_iter().chain(cache.targets.seen().map(|(_, target)| target));
        targets.any(|target| Ptr(target) == Ptr(routine))
    };
    let calls = (0..).map(Pc).zip(&routine.code.instrs);
    let calls = calls.filter(|(_, instr)| matches!(**instr, Instr::Call { site, .. } if is_recursive(site)));
    let sites = calls.map(|(pc, _)| is_last(&routine.code, pc).then_some(Site { routine: Ptr(routine), pc }));
    sites.collect::<Option<_>>().unwrap_or_default()
}

/// Whether the routine does nothing after this call but give its result.
fn is_last(code: &Code, call: Pc) -> bool {
    let (mut result, mut pc) = (code.instrs[call.index()].dst(), call.index() + 1);
    // A `Jump` only leads forward.
    while code.handler(call).is_none() {
        match code.instrs[pc] {
            Instr::Move { dst, src } if Some(src) == result => (result, pc) = (Some(dst), pc + 1),
            Instr::Jump { target } => pc = target.index(),
            Instr::Return { src } => return Some(src) == result,
            Instr::ReturnNull {} => return !code.instrs.iter().any(|instr| matches!(instr, Instr::Return { .. })),
            _ => break,
        }
    }
    false
}

impl Builder<'_, '_> {
    /// The number of the current instruction among the tail calls, if it is one when it reaches `callee`.
    pub(super) fn tail_call_number(&self, callee: &'static Routine) -> Option<u8> {
        let is_own = self.frames.len() == 1 && Ptr(callee) == self.plan.entry.routine;
        self.graph.tail_calls.iter().position(|&site| is_own && site == self.frame().site())?.try_into().ok()
    }

    pub(super) fn tail_call(&mut self, number: u8, args: &[Val]) -> Option<Val> {
        let (routine, most) = (self.routine(), self.vm.heap.stack_size() / BYTES_PER_CALL);
        let made = self.emit(Op::TailCalls, Kind::Int, &[]);
        let is_too_deep = self.compare_const(Cond::Eq, made, Const::Int(most as i64));
        self.when_likely(is_too_deep, 0.0, |this| {
            this.call(Target::Helper(runtime::overflow()), Effects::None, Kind::Value, &[]);
            this.graph[this.at.block].exit = Exit::None;
            None
        })?;
        self.emit(Op::NoteTailCall(number), Kind::Nothing, &[made]);
        self.at.checkpoint = None;

        let mut registers = self.zero_registers(routine);
        registers[..args.len()].copy_from_slice(args);
        let path = Path { cursor: self.at, registers };
        self.frame_mut().back_edges.entry(Pc(0)).or_default().push(path);
        None
    }
}
