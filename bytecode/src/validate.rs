//! Checks the structure of a function's body. Types are not checked: bytecode is trusted like native code.

use crate::{Code, Instr, Operand, Pc};

/// Why stored bytecode cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Malformed {
    #[error("an instruction is cut short")]
    Truncated,
    #[error("there is no instruction with opcode {0}")]
    Opcode(u8),
    #[error("an operand is too large")]
    Operand,
    #[error("a function's tables are damaged")]
    Tables,
    #[error("instruction {} refers to something that its function lacks", .0.0)]
    Instruction(Pc),
    #[error("a function runs past its last instruction")]
    OpenEnd,
}

impl Code {
    /// Checks that every index lies within its table, and that every jump goes the way that its kind must.
    pub fn validate(&self) -> Result<(), Malformed> {
        let handlers_fit = self.handlers.iter().all(|handler| {
            handler.start <= handler.end
                && handler.end <= handler.target
                && handler.target.index() < self.instrs.len()
                && handler.error.index() < self.registers.len()
        });
        let calls_fit = self.calls.iter().all(|call| call.args.len() == call.arg_types.len());
        if !handlers_fit || !calls_fit || self.positions.len() != self.instrs.len() {
            return Err(Malformed::Tables);
        }
        if let Some(pc) = (0..).map(Pc).take(self.instrs.len()).find(|&pc| !self.operands_fit(pc)) {
            return Err(Malformed::Instruction(pc));
        }
        match self.instrs.last() {
            Some(last) if !last.falls_through() => Ok(()),
            _ => Err(Malformed::OpenEnd),
        }
    }

    fn operands_fit(&self, pc: Pc) -> bool {
        let mut instr = self.instrs[pc.index()];
        let backward = matches!(instr, Instr::Loop { .. });
        let mut fit = true;
        instr.visit(|_, operand| {
            fit &= match operand {
                Operand::Reg(reg) => reg.index() < self.registers.len(),
                Operand::Target(target) => target.index() < self.instrs.len() && backward == (*target <= pc),
                Operand::Call(site) => site.index() < self.calls.len(),
                Operand::Cast(site) => site.index() < self.casts.len(),
                Operand::Field(site) => site.index() < self.fields.len(),
                Operand::Member(site) => site.index() < self.members.len(),
                Operand::Alloc(site) => site.index() < self.allocations.len(),
                Operand::List(list) => list.index() < self.lists.len(),
                Operand::Analysis(site) => site.index() < self.analyses.len(),
                _ => true,
            }
        });
        if fit {
            self.reads(instr, |reg| fit &= reg.index() < self.registers.len());
        }
        fit
    }
}
