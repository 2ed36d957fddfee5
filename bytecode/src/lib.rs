//! The instruction set, module format and disassembler.
//!
//! Internal to nomvm: this API may change in any release.

#![forbid(unsafe_code)]

mod code;
mod disassemble;
mod file;
mod instr;
mod operand;
mod site;
mod unit;
mod validate;

pub use code::{Code, Encoded, Handler, Position};
pub use disassemble::{disassemble, disassemble_code};
pub use file::{FileError, ModuleFile, StoredSource, checksum};
pub use instr::Instr;
pub use operand::{
    AllocId, AnalysisId, CallId, CastId, FieldId, FloatBits, GlobalId, ListId, MemberId, Operand, Pc, Reg,
};
pub use site::{
    Allocation, Analysis, CallSite, Callee, CastSite, FieldSite, MemberSite, Selector, TypeArgument, TypeQuery,
};
pub use unit::{Body, Function, Global, Place, Template, TemplateId, TemplateKind, Unit, UnitBase};
pub use validate::Malformed;
