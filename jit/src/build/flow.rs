//! Forward control flow: paths fork at branches, wait at the instruction that they lead to, and merge there.

use nomvm_bytecode::{Instr, Pc, Reg};
use nomvm_types::TypeId;
use nomvm_vm::value::Value;

use super::{Builder, Cursor, Path};
use crate::ir::{Const, Exit, Inputs, Op, Val};

/// A branch that takes its rarer side more often than this may well be mispredicted.
const TOSS_UP: f32 = 0.12;

impl Builder<'_, '_> {
    /// Builds what is pending in the innermost frame, up to and including `last`.
    pub(super) fn build_until(&mut self, last: Pc) {
        while let Some(entry) = self.frame_mut().pending.first_entry().filter(|entry| *entry.key() <= last) {
            let (pc, paths) = entry.remove_entry();
            let path = self.merge(pc, paths);
            match self.frame().liveness.loops.get(&pc) {
                Some(&end) => self.build_loop(pc, end, path),
                None => self.build_instruction(pc, path),
            }
        }
    }

    pub(super) fn build_instruction(&mut self, pc: Pc, path: Path) {
        self.begin(pc, path);
        let instr = self.routine().code.instrs[pc.index()];
        if let Some(value) = self.instruction(instr) {
            self.give(value);
        }
        let misses = std::mem::take(&mut self.frame_mut().misses);
        if let Some(value) = self.join(&misses).and_then(|()| self.general_form(instr)) {
            self.give(value);
        }
        let mut results = std::mem::take(&mut self.frame_mut().results).into_iter().peekable();
        while let Some((cursor, value)) = results.next() {
            let registers = &mut self.frame_mut().registers;
            let mut registers = if results.peek().is_some() { registers.clone() } else { std::mem::take(registers) };
            instr.dst().into_iter().for_each(|dst| registers[dst.index()] = value);
            self.go_to(Pc(pc.0 + 1), Path { cursor, registers });
        }
    }

    pub(super) fn begin(&mut self, pc: Pc, path: Path) {
        self.at = path.cursor;
        let frame = self.frame_mut();
        (frame.pc, frame.registers, frame.bet) = (pc, path.registers, None);
    }

    /// Ends the current path with the instruction's result.
    pub(super) fn give(&mut self, value: Val) {
        let cursor = self.at;
        self.frame_mut().results.push((cursor, value));
    }

    /// Has `body` finish the instruction where `condition` holds, and goes on where it does not.
    pub(super) fn when(&mut self, condition: Val, body: impl FnOnce(&mut Self) -> Option<Val>) -> Option<()> {
        self.when_likely(condition, 0.5, body)
    }

    pub(super) fn when_likely(
        &mut self,
        condition: Val,
        likelihood: f32,
        body: impl FnOnce(&mut Self) -> Option<Val>,
    ) -> Option<()> {
        let [then, otherwise] = self.fork(condition, likelihood);
        if let Some(value) = self.resume(then).and_then(|()| body(self)) {
            self.give(value);
        }
        self.resume(otherwise)
    }

    /// Lets `body` give results as a whole instruction would, and goes on where they meet.
    pub(super) fn step(&mut self, body: impl FnOnce(&mut Self) -> Option<Val>) -> Option<Val> {
        let earlier = std::mem::take(&mut self.frame_mut().results);
        if let Some(value) = body(self) {
            self.give(value);
        }
        let results = std::mem::replace(&mut self.frame_mut().results, earlier);
        let (cursors, values): (Vec<Cursor>, Vec<Val>) = results.into_iter().unzip();
        self.join(&cursors)?;
        Some(self.merge_values(&values))
    }

    /// Gives the `Bool` `answer` where `condition` holds, and goes on where it does not.
    pub(super) fn answer_when(&mut self, condition: Val, answer: bool) -> Option<()> {
        self.when(condition, |this| Some(this.boxed_bool(answer)))
    }

    /// Ends the current path, and gives those on which `condition` holds and does not.
    pub(super) fn fork(&mut self, condition: Val, likelihood: f32) -> [Option<Cursor>; 2] {
        let at = self.at;
        if let Some(truth) = self.graph.as_bool(condition) {
            return [truth.then_some(at), (!truth).then_some(at)];
        }
        let [then, otherwise] = [likelihood, 1.0 - likelihood].map(|share| {
            let frequency = at.frequency * share;
            let block = self.graph.new_block(frequency == 0.0);
            self.graph[block].preds.push(at.block);
            Cursor { block, frequency, ..at }
        });
        self.graph[at.block].exit = Exit::Branch { condition, then: then.block, otherwise: otherwise.block };
        [Some(then), Some(otherwise)]
    }

    pub(super) fn resume(&mut self, cursor: Option<Cursor>) -> Option<()> {
        cursor.map(|cursor| self.at = cursor)
    }

    /// Goes on where all of `cursors`, which have the same registers, meet.
    pub(super) fn join(&mut self, cursors: &[Cursor]) -> Option<()> {
        self.at = *cursors.first()?;
        if cursors.len() > 1 {
            let frequency: f32 = cursors.iter().map(|cursor| cursor.frequency).sum();
            let block = self.graph.new_block(frequency == 0.0);
            cursors.iter().for_each(|cursor| self.graph.jump(cursor.block, block));
            let checkpoint =
                self.at.checkpoint.filter(|_| cursors.iter().all(|it| it.checkpoint == self.at.checkpoint));
            self.at = Cursor { block, checkpoint, frequency };
        }
        Some(())
    }

    pub(super) fn merge(&mut self, pc: Pc, mut paths: Vec<Path>) -> Path {
        if paths.len() > 1 {
            self.join(&paths.iter().map(|path| path.cursor).collect::<Vec<_>>());
            paths[0].cursor = self.at;
            for reg in self.frame().liveness.before(pc).iter() {
                let inputs: Inputs = paths.iter().map(|path| path.registers[reg.index()]).collect();
                paths[0].registers[reg.index()] = self.merge_values(&inputs);
            }
        }
        paths.swap_remove(0)
    }

    fn merge_values(&mut self, inputs: &[Val]) -> Val {
        let merged = self.graph.merge(self.at.block, inputs);
        if merged != inputs[0] {
            self.learn_from_all(merged, inputs);
        }
        merged
    }

    /// A conditional jump.
    pub(super) fn branch(&mut self, condition: Val, target: Pc) -> Option<Val> {
        let counts = self.routine().branch_counts(self.frame().pc);
        let total = counts.taken as f32 + counts.not_taken as f32;
        let [taken, not_taken] = self.fork(condition, if total == 0.0 { 0.5 } else { counts.taken as f32 / total });
        if let [Some(a), Some(b)] = [taken, not_taken] {
            let is_toss_up = counts.taken.min(counts.not_taken) as f32 > TOSS_UP * total;
            (self.graph[a.block].is_toss_up, self.graph[b.block].is_toss_up) = (is_toss_up, is_toss_up);
        }
        if self.resume(taken).is_some() {
            self.jump(target);
        }
        self.resume(not_taken).map(|()| self.null())
    }

    pub(super) fn jump(&mut self, target: Pc) -> Option<Val> {
        self.go_to(target, self.path());
        None
    }

    pub(super) fn path(&self) -> Path {
        Path { cursor: self.at, registers: self.frame().registers.clone() }
    }

    /// Sends a path to `pc`, and on through every instruction that costs nothing on it, before it merges with others.
    /// So an inlined `return true` leads straight to where its caller's test of the result would.
    pub(super) fn go_to(&mut self, mut pc: Pc, mut path: Path) {
        let code = &self.routine().code;
        while !self.frame().liveness.loops.contains_key(&pc) {
            let (instr, next) = (code.instrs[pc.index()], Pc(pc.0 + 1));
            let truth = |reg: Reg| match self.graph.as_const(path.registers[reg.index()])? {
                Const::Value(bits) => Value::from_bits(bits).as_bool(),
                _ => None,
            };
            let is_null = |reg: Reg| match self.graph[path.registers[reg.index()]].op {
                Op::Const(constant) => Some(constant == Const::NULL),
                Op::Box(_) | Op::Alloc => Some(false),
                _ => None,
            };
            let int = |reg: Reg| self.graph.as_int(path.registers[reg.index()]);
            let (jumps, copied) = match instr {
                Instr::Return { src } => {
                    return self.frame_mut().returns.push((path.cursor, path.registers[src.index()]));
                }
                Instr::Jump { .. } => (Some(true), None),
                Instr::JumpIfTrue { a, .. } => (truth(a), None),
                Instr::JumpIfFalse { a, .. } => (truth(a).map(|truth| !truth), None),
                Instr::JumpIfNull { a, .. } => (is_null(a), None),
                Instr::JumpIfNotNull { a, .. } => (is_null(a).map(|is_null| !is_null), None),
                Instr::JumpIfLtImm { a, b, .. } => (int(a).map(|a| a < b.into()), None),
                Instr::JumpIfGeImm { a, b, .. } => (int(a).map(|a| a >= b.into()), None),
                Instr::JumpIfEqImm { a, b, .. } => (int(a).map(|a| a == b.into()), None),
                Instr::JumpIfNeImm { a, b, .. } => (int(a).map(|a| a != b.into()), None),
                Instr::Move { src, .. } => (None, Some(path.registers[src.index()])),
                Instr::LoadBool { value, .. } => (None, Some(self.boxed_bool(value))),
                Instr::Not { a, .. } => (None, truth(a).map(|truth| self.boxed_bool(!truth))),
                Instr::Cast { src, site, .. } if code.casts[site.index()].to == TypeId::BOOL => {
                    (None, truth(src).map(|_| path.registers[src.index()]))
                }
                _ => break,
            };
            pc = match (jumps, instr.dst().zip(copied)) {
                (Some(jumps), _) => instr.target().filter(|_| jumps).unwrap_or(next),
                (None, Some((dst, value))) => {
                    path.registers[dst.index()] = value;
                    next
                }
                (None, None) => break,
            };
        }
        self.frame_mut().pending.entry(pc).or_default().push(path);
    }
}
