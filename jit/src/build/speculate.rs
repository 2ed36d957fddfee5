//! Guards, checkpoints, and the general form that an instruction falls back to.

use nomvm_bytecode::Instr;
use nomvm_vm::routine::Kind as RoutineKind;

use super::Builder;
use crate::bets::Bet;
use crate::ir::{BetId, Effects, Exit, FrameState, Kind, Op, State, StateId, Target, Val};

/// Where the innermost frame of a checkpoint stands.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Moment {
    BeforeInstruction,
    AfterFailure,
}

impl Builder<'_, '_> {
    /// Goes on only where `condition` is as expected.
    pub(super) fn require(&mut self, condition: Val, expect: bool) -> Option<()> {
        match (self.graph.as_bool(condition), self.open_bet()) {
            (Some(truth), _) if truth == expect => Some(()),
            (Some(_), _) => self.miss(),
            (None, Some(bet)) => {
                self.guard(condition, expect, bet);
                Some(())
            }
            (None, None) => {
                let mut paths = self.fork(condition, if expect { 1.0 } else { 0.0 });
                self.frame_mut().misses.extend(paths[usize::from(expect)].take());
                self.resume(paths[usize::from(!expect)])
            }
        }
    }

    /// Ends a path that no fast form serves.
    pub(super) fn miss<T>(&mut self) -> Option<T> {
        match self.open_bet() {
            Some(bet) => {
                let (checkpoint, bet) = (self.checkpoint(), self.place_bet(bet));
                self.graph[self.at.block].exit = Exit::Deoptimize { checkpoint, bet };
                None
            }
            None => self.take_general_form(),
        }
    }

    /// Ends a path that is expected to need the instruction's general form.
    pub(super) fn take_general_form<T>(&mut self) -> Option<T> {
        let cursor = self.at;
        self.frame_mut().misses.push(cursor);
        None
    }

    /// Ends the path if the instruction has never run. The interpreter bypasses some adapters, so theirs may have.
    pub(super) fn require_profile(&mut self, has_run: bool) -> Option<()> {
        let is_function = matches!(self.routine().header.kind, RoutineKind::Function(_));
        if !has_run && is_function && self.is_speculating() { self.miss() } else { Some(()) }
    }

    /// Whether the current instruction may deoptimize.
    pub(super) fn is_speculating(&mut self) -> bool {
        self.open_bet().is_some()
    }

    pub(super) fn open_bet(&mut self) -> Option<Bet> {
        let ledger = self.plan.ledger;
        let frame = self.frame_mut();
        let site = frame.site();
        *frame.bet.get_or_insert_with(|| Some(Bet::on_profile(site)).filter(|&bet| ledger.is_open(bet)))
    }

    pub(super) fn guard(&mut self, condition: Val, expect: bool, bet: Bet) {
        let (checkpoint, bet) = (self.checkpoint(), self.place_bet(bet));
        self.emit(Op::Guard { expect, bet }, Kind::Nothing, &[condition, checkpoint]);
    }

    pub(super) fn place_bet(&mut self, bet: Bet) -> BetId {
        if self.graph.bets.last() != Some(&bet) {
            self.graph.bets.push(bet);
        }
        BetId(self.graph.bets.len() as u32 - 1)
    }

    pub(super) fn checkpoint(&mut self) -> Val {
        let checkpoint = self.at.checkpoint.unwrap_or_else(|| self.new_checkpoint(Moment::BeforeInstruction));
        *self.at.checkpoint.insert(checkpoint)
    }

    pub(super) fn new_checkpoint(&mut self, moment: Moment) -> Val {
        let mut inputs = Vec::new();
        let mut frames = Vec::new();
        for (depth, frame) in self.frames.iter().enumerate() {
            let begun = depth + 1 < self.frames.len() || moment == Moment::AfterFailure;
            let live = if begun { frame.liveness.across(frame.pc) } else { frame.liveness.before(frame.pc) };
            inputs.extend(live.iter().map(|reg| frame.registers[reg.index()]));
            frames.push(FrameState { site: frame.site(), registers: live.iter().collect() });
        }
        let threw = moment == Moment::AfterFailure;
        self.graph.states.push(State { frames, threw, presumes_failure: threw, objects: Vec::new() });
        let state = StateId(self.graph.states.len() as u32 - 1);
        self.graph.append(self.at.block, Op::Checkpoint(state), Kind::Nothing, &inputs)
    }

    /// Performs the current instruction with no assumptions.
    pub(super) fn general_form(&mut self, instr: Instr) -> Option<Val> {
        let effects = match instr {
            Instr::Call { site, .. } => return self.general_call(site),
            Instr::SetField { site, .. } => {
                Effects::AllAndField(self.field_alias(self.routine().code.fields[site.index()].name))
            }
            Instr::SetMember { site, .. } => Effects::AllAndField(self.field_alias(self.member_name(site))),
            Instr::Cast { dst, .. } if self.kind_of(dst) == Kind::Value => Effects::Descriptors,
            _ => Effects::None,
        };
        let mut operands = Vec::new();
        self.routine().operands(instr, |reg| operands.push(self.get(reg)));
        let kind = instr.dst().map_or(Kind::Value, |dst| self.kind_of(dst));
        Some(self.call(Target::Instruction(self.frame().site()), effects, kind, &operands))
    }
}
