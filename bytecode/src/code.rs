//! The body of a function, decoded and stored.

use std::collections::BTreeMap;

use nomvm_types::Repr;
use serde::{Deserialize, Serialize};

use crate::{Allocation, Analysis, CallSite, CastSite, FieldSite, Instr, Malformed, MemberSite, Operand, Pc, Reg};

/// The body of a function. No register is read before it is written, on any path that can be taken.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Code {
    #[serde(skip)]
    pub instrs: Vec<Instr>,
    /// Where in the function's file each instruction comes from.
    pub positions: Vec<Position>,
    /// The representation of each register. The receiver's is `Value`, but for the methods of `Int` and `Float`; a
    /// parameter's, like the result's, is that of its type in the signature.
    pub registers: Vec<Repr>,
    /// Inner handlers come before outer ones.
    pub handlers: Vec<Handler>,
    pub calls: Vec<CallSite>,
    pub casts: Vec<CastSite>,
    pub fields: Vec<FieldSite>,
    pub members: Vec<MemberSite>,
    pub allocations: Vec<Allocation>,
    pub lists: Vec<Vec<Reg>>,
    pub analyses: Vec<Analysis>,
}

/// A line and a column, from 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

/// Any error thrown in `start..end` is put in `error`, and control goes to `target`, which is at `end` or beyond.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Handler {
    pub start: Pc,
    pub end: Pc,
    pub target: Pc,
    pub error: Reg,
}

/// A [`Code`] as it is stored: its tables, then an opcode byte and variable-width operands for each instruction.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Encoded(#[serde(with = "serde_bytes")] Box<[u8]>);

impl Code {
    pub fn encode(&self) -> Encoded {
        let mut bytes = postcard::to_stdvec(self).expect("plain data always serializes");
        for instr in &self.instrs {
            instr.encode(&mut bytes);
        }
        Encoded(bytes.into())
    }

    /// The handler that receives an error thrown at `pc`.
    pub fn handler(&self, pc: Pc) -> Option<&Handler> {
        self.handlers.iter().find(|handler| (handler.start..handler.end).contains(&pc))
    }

    /// Each loop's last instruction, by its header.
    pub fn loops(&self) -> BTreeMap<Pc, Pc> {
        let back_edges = (0..).map(Pc).zip(&self.instrs).filter(|(_, instr)| matches!(instr, Instr::Loop { .. }));
        back_edges.filter_map(|(pc, instr)| Some((instr.target()?, pc))).collect()
    }

    /// Shows `read` each register that `instr` reads, in the order of its operands.
    pub fn reads(&self, mut instr: Instr, mut read: impl FnMut(Reg)) {
        instr.visit(|name, operand| {
            let regs = match operand {
                Operand::Reg(reg) if name != "dst" => std::slice::from_ref(&*reg),
                Operand::Call(site) => &self.calls[site.index()].args,
                Operand::Alloc(site) => self.allocations[site.index()].values(),
                Operand::List(list) => &self.lists[list.index()],
                _ => &[],
            };
            regs.iter().copied().for_each(&mut read);
        });
    }
}

impl Encoded {
    pub fn decode(&self) -> Result<Code, Malformed> {
        let (mut code, mut rest) = postcard::take_from_bytes::<Code>(&self.0).map_err(|_| Malformed::Tables)?;
        code.instrs.reserve(code.positions.len());
        while !rest.is_empty() {
            code.instrs.push(Instr::decode(&mut rest)?);
        }
        Ok(code)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::FloatBits;

    fn code(instrs: &[Instr]) -> Code {
        Code {
            instrs: instrs.to_vec(),
            positions: vec![Position::default(); instrs.len()],
            registers: vec![Repr::Int; 3],
            ..Code::default()
        }
    }

    #[test]
    fn extreme_operands_round_trip() {
        let code = code(&[
            Instr::LoadInt { dst: Reg(u16::MAX), value: i64::MIN },
            Instr::LoadFloat { dst: Reg(0), value: FloatBits((-0.1f64).to_bits()) },
            Instr::JumpIfLtImm { a: Reg(128), b: i32::MIN, target: Pc(u32::MAX) },
            Instr::ReturnNull {},
        ]);
        assert_eq!(code.encode().decode(), Ok(code));
    }

    #[test]
    fn a_common_instruction_takes_four_bytes() {
        let mut bytes = Vec::new();
        Instr::AddInt { dst: Reg(0), a: Reg(1), b: Reg(127) }.encode(&mut bytes);
        assert_eq!(bytes.len(), 4);
    }

    #[test]
    fn a_cut_instruction_is_refused() {
        let Encoded(bytes) = code(&[Instr::Return { src: Reg(1) }]).encode();
        assert_eq!(Encoded(bytes[..bytes.len() - 1].into()).decode(), Err(Malformed::Truncated));
    }

    #[test]
    fn validation_finds_bad_structure() {
        assert_eq!(code(&[Instr::Return { src: Reg(2) }]).validate(), Ok(()));
        assert_eq!(code(&[Instr::Return { src: Reg(3) }]).validate(), Err(Malformed::Instruction(Pc(0))));
        assert_eq!(code(&[Instr::Jump { target: Pc(0) }]).validate(), Err(Malformed::Instruction(Pc(0))));
        assert_eq!(code(&[Instr::LoadNull { dst: Reg(0) }]).validate(), Err(Malformed::OpenEnd));
    }
}
