//! The live registers and the loops of a routine's bytecode.

use std::collections::BTreeMap;

use nomvm_bytecode::{Code, Pc, Reg};
use nomvm_vm::routine::Routine;

/// Liveness is stored at jump targets and this often in between, and found from there by a short scan.
const STRIDE: usize = 16;

pub struct Liveness {
    routine: &'static Routine,
    code: &'static Code,
    /// What is live before some of the instructions.
    stored: Vec<Option<Registers>>,
    /// Each loop's last instruction, by its header.
    pub loops: BTreeMap<Pc, Pc>,
    restarts: bool,
}

#[derive(Clone, PartialEq)]
pub struct Registers(smallvec::SmallVec<[u64; 2]>);

impl Liveness {
    pub fn new(routine: &'static Routine) -> Liveness {
        let (code, none) = (&routine.code, Registers::none(&routine.code));
        let mut stored: Vec<_> = (0..code.instrs.len()).map(|pc| (pc % STRIDE == 0).then(|| none.clone())).collect();
        let handlers = code.handlers.iter().map(|handler| handler.target);
        for target in code.instrs.iter().filter_map(|instr| instr.target()).chain(handlers) {
            stored[target.index()] = Some(none.clone());
        }
        let mut liveness = Liveness { routine, code, stored, loops: code.loops(), restarts: false };
        while liveness.sweep() && !liveness.loops.is_empty() {}
        liveness
    }

    /// With all the code as a loop, which a tail call goes round.
    pub fn restarting(routine: &'static Routine) -> Liveness {
        let mut liveness = Liveness { restarts: true, ..Liveness::new(routine) };
        liveness.loops.insert(Pc(0), Pc(routine.code.instrs.len() as u32 - 1));
        liveness
    }

    pub fn before(&self, pc: Pc) -> Registers {
        let start = (pc.index()..self.stored.len()).find(|&pc| self.stored[pc].is_some()).unwrap_or(self.stored.len());
        let mut live = self.stored.get(start).cloned().flatten().unwrap_or_else(|| Registers::none(self.code));
        (pc.index()..start).rev().for_each(|pc| self.step_back(pc, &mut live));
        live
    }

    /// What the frame needs once the instruction at `pc`, which does not jump, has given its result or failed.
    pub fn across(&self, pc: Pc) -> Registers {
        let instr = self.code.instrs[pc.index()];
        let mut live = if instr.falls_through() { self.before(Pc(pc.0 + 1)) } else { Registers::none(self.code) };
        instr.dst().into_iter().for_each(|dst| live.remove(dst));
        self.add_handler(pc, &mut live);
        live
    }

    /// The registers that the loop with this header may write.
    pub fn assigned_in_loop(&self, header: Pc) -> Registers {
        let range = header..=self.loops[&header];
        let handlers = self.code.handlers.iter().filter(|handler| range.contains(&handler.target));
        let results = self.code.instrs[header.index()..=range.end().index()].iter().filter_map(|instr| instr.dst());
        let mut assigned = Registers::none(self.code);
        results.chain(handlers.map(|handler| handler.error)).for_each(|reg| assigned.insert(reg));
        if self.restarts && header == Pc(0) {
            (0..self.routine.arity() as u16).for_each(|param| assigned.insert(Reg(param)));
        }
        assigned
    }

    /// Says whether anything changed.
    fn sweep(&mut self) -> bool {
        let mut changed = false;
        let mut live = Registers::none(self.code);
        for pc in (0..self.stored.len()).rev() {
            self.step_back(pc, &mut live);
            if let Some(stored) = self.stored[pc].as_mut().filter(|stored| **stored != live) {
                stored.clone_from(&live);
                changed = true;
            }
        }
        changed
    }

    /// Turns what is live before the next instruction into what is live before this one.
    fn step_back(&self, pc: usize, live: &mut Registers) {
        let instr = self.code.instrs[pc];
        if !instr.falls_through() {
            live.0.fill(0);
        }
        if let Some(at_target) = instr.target().and_then(|target| self.stored[target.index()].as_ref()) {
            live.add_all(at_target);
        }
        instr.dst().into_iter().for_each(|dst| live.remove(dst));
        self.add_handler(Pc(pc as u32), live);
        self.routine.operands(instr, |reg| live.insert(reg));
    }

    fn add_handler(&self, pc: Pc, live: &mut Registers) {
        let Some(handler) = self.code.handler(pc) else { return };
        let Some(mut at_handler) = self.stored[handler.target.index()].clone() else { return };
        at_handler.remove(handler.error);
        live.add_all(&at_handler);
    }
}

impl Registers {
    fn none(code: &Code) -> Registers {
        Registers(smallvec::smallvec![0; code.registers.len().div_ceil(64)])
    }

    pub fn contains(&self, reg: Reg) -> bool {
        self.0[reg.index() / 64] >> (reg.0 % 64) & 1 != 0
    }

    pub fn iter(&self) -> impl Iterator<Item = Reg> {
        self.0.iter().enumerate().flat_map(|(index, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|&rest| rest != 0).map(move |rest| Reg((64 * index) as u16 + rest.trailing_zeros() as u16))
        })
    }

    fn insert(&mut self, reg: Reg) {
        self.0[reg.index() / 64] |= 1 << (reg.0 % 64);
    }

    fn remove(&mut self, reg: Reg) {
        self.0[reg.index() / 64] &= !(1 << (reg.0 % 64));
    }

    fn add_all(&mut self, other: &Registers) {
        self.0.iter_mut().zip(&other.0).for_each(|(word, other)| *word |= other);
    }
}
