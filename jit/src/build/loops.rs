//! Loops: their phis, peeling, and entry in the middle of a nest.

use nomvm_bytecode::{Pc, Reg};

use super::{Builder, Context, Cursor, Path};
use crate::bets::{Bet, Claim};
use crate::ir::{Kind, Op, Ptr, Site, Tag, Val};
use crate::passes::BuiltLoop;

/// How much more often a loop's body is taken to run than the code around it.
const ROUNDS: f32 = 8.0;

impl Builder<'_, '_> {
    pub(super) fn build_loop(&mut self, header: Pc, end: Pc, mut entry: Path) {
        let context = self.plan.context(self.frame().context, Site { routine: Ptr(self.routine()), pc: header });
        let (first_block, frequency) = (self.graph.blocks.len(), entry.cursor.frequency);
        entry.cursor.frequency *= ROUNDS;
        let keeps_rows = usize::from(self.plan.advice.keeps_rows(context));
        self.keeps_rows += keeps_rows;
        let entry = match self.plan.advice.peels(context) {
            true => self.build_round(header, end, entry),
            false => Some(entry),
        };
        if let Some(mut entry) = entry {
            entry.cursor.frequency = frequency * ROUNDS;
            let entry = self.unbox_on_entry(context, header, entry);
            self.build_cycle(context, header, end, entry);
        }
        self.keeps_rows -= keeps_rows;
        self.rescale_exits(first_block, frequency);
    }

    /// Builds the rest of the current round of each loop around `header`, from the inside out. Each then begins anew at
    /// its own header, so the graph has no loop with two entries.
    pub(super) fn finish_enclosing_loops(&mut self, header: Pc) {
        let liveness = self.frame().liveness.clone();
        for (&outer, &end) in liveness.loops.range(..header).rev().filter(|&(_, &end)| end >= header) {
            self.build_until(end);
            let frame = self.frame_mut();
            frame.pending.extend(frame.back_edges.remove_entry(&outer));
        }
    }

    pub(super) fn loop_back(&mut self, header: Pc) -> Option<Val> {
        let path = self.path();
        self.frame_mut().back_edges.entry(header).or_default().push(path);
        None
    }

    /// Builds the body once, and gives the path that leads back to the header.
    fn build_round(&mut self, header: Pc, end: Pc, path: Path) -> Option<Path> {
        self.build_instruction(header, path);
        self.build_until(end);
        let back_edges = self.frame_mut().back_edges.remove(&header)?;
        Some(self.merge(header, back_edges))
    }

    fn build_cycle(&mut self, context: Context, header: Pc, end: Pc, mut path: Path) {
        let block = self.graph.new_block(path.cursor.frequency == 0.0);
        self.graph.jump(path.cursor.block, block);
        path.cursor = Cursor { block, checkpoint: None, ..path.cursor };

        let liveness = self.frame().liveness.clone();
        let assigned = liveness.assigned_in_loop(header);
        let mut phis: Vec<(Reg, Val)> = Vec::new();
        for reg in liveness.before(header).iter().filter(|&reg| assigned.contains(reg)) {
            let register = &mut path.registers[reg.index()];
            *register = self.graph.new_phi(block, &[*register]);
            phis.push((reg, *register));
        }

        let Some(latch) = self.build_round(header, end, path) else { return };
        self.graph.append(latch.cursor.block, Op::Poll, Kind::Nothing, &[]);
        self.graph.jump(latch.cursor.block, block);
        phis.iter().for_each(|&(reg, phi)| self.graph[phi].inputs.push(latch.registers[reg.index()]));
        self.loops.push(BuiltLoop { context, header: block, phis });
    }

    /// Checks, before the loop, that its dynamic variables hold what the loop keeps in them, so that they stay unboxed.
    fn unbox_on_entry(&mut self, context: Context, header: Pc, path: Path) -> Path {
        self.begin(header, path);
        let bet = Bet { site: self.frame().site(), on: Claim::LoopEntry };
        let mut registers = self.frame().registers.clone();
        if self.plan.ledger.is_open(bet) {
            // The interpreter leaves anything in a register that it has not written.
            let perhaps_unwritten = self.frame().liveness.before(Pc(0));
            for (reg, kind) in self.plan.advice.unboxed(context).to_vec() {
                let value = self.get(reg);
                let is_written = reg.index() < self.routine().arity() || !perhaps_unwritten.contains(reg);
                let fits = self.has(Tag::of(kind), value);
                if is_written && self.graph.as_bool(fits).is_none() {
                    self.guard(fits, true, bet);
                    let unboxed = self.unbox(Tag::of(kind), value);
                    registers[reg.index()] = self.boxed(unboxed);
                }
            }
        }
        Path { cursor: self.at, registers }
    }

    /// A loop is left as often as it is entered, whatever its branch counts say.
    fn rescale_exits(&mut self, first_block: usize, frequency: f32) {
        let frame = self.frames.last_mut().expect("a loop is in a frame");
        let waiting = frame.pending.values_mut().chain(frame.back_edges.values_mut()).flatten();
        let cursors = waiting.map(|path| &mut path.cursor).chain(frame.returns.iter_mut().map(|(cursor, _)| cursor));
        let exits: Vec<&mut Cursor> = cursors.filter(|cursor| cursor.block.index() >= first_block).collect();
        let (total, count) = (exits.iter().map(|exit| exit.frequency).sum::<f32>(), exits.len() as f32);
        for exit in exits {
            exit.frequency = frequency * if total > 0.0 { exit.frequency / total } else { 1.0 / count };
            self.graph[exit.block].cold = exit.frequency == 0.0;
        }
    }
}
