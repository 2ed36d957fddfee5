//! Where variables live: in a register or in a capture of the running closure, either directly or through a cell.

use nomvm_bytecode::{FieldSite, FloatBits, GlobalId, Instr, Reg};
use nomvm_types::{Repr, TypeId};

use super::Emitter;
use crate::tree::{Expr, Var};

#[derive(Clone, Copy)]
pub struct Location {
    pub home: Home,
    /// How the variable's value is held.
    pub repr: Repr,
    /// The home holds a cell, which holds the value.
    pub in_cell: bool,
}

#[derive(Clone, Copy)]
pub enum Home {
    Register(Reg),
    Capture(u16),
}

impl Location {
    pub fn home_repr(self) -> Repr {
        if self.in_cell { Repr::Value } else { self.repr }
    }
}

/// The running lambda or record.
const CLOSURE: Reg = Reg(0);

impl Emitter<'_> {
    pub(super) fn declare(&mut self, var: Var, value: Option<&Expr>) {
        let variable = self.context.variable(var);
        let repr = match self.repr(variable.ty) {
            // A cell needs a first value, and a type parameter has none to offer.
            Repr::Of(_) if variable.shared && value.is_none() => Repr::Value,
            repr => repr,
        };
        let dst = self.code.acquire(if variable.shared { Repr::Value } else { repr });
        self.locations.insert(var, Location { home: Home::Register(dst), repr, in_cell: variable.shared });
        match value {
            Some(value) => self.initialize(var, value),
            None if variable.shared => self.scoped(|this| {
                let src = this.code.acquire(repr);
                this.code.push(match repr {
                    Repr::Int => Instr::LoadInt { dst: src, value: 0 },
                    Repr::Float => Instr::LoadFloat { dst: src, value: FloatBits(0) },
                    Repr::Value | Repr::Of(_) => Instr::LoadNull { dst: src },
                });
                this.code.push(Instr::NewCell { dst, src });
            }),
            None => {}
        }
    }

    /// Declares `var` with the value in `reg`, which it may keep as its own.
    pub(super) fn adopt(&mut self, var: Var, mut reg: Reg) {
        let variable = self.context.variable(var);
        let repr = self.repr(variable.ty);
        if repr != self.code.repr(reg) {
            let converted = self.code.acquire(repr);
            self.convert(converted, reg, variable.ty);
            reg = converted;
        }
        if variable.shared {
            let cell = self.code.acquire(Repr::Value);
            self.code.push(Instr::NewCell { dst: cell, src: reg });
            reg = cell;
        }
        self.locations.insert(var, Location { home: Home::Register(reg), repr, in_cell: variable.shared });
    }

    /// Gives a variable of this function its first value, in a new cell if it is shared.
    pub(super) fn initialize(&mut self, var: Var, value: &Expr) {
        let location = self.locations[&var];
        self.scoped(|this| match this.home(var) {
            dst if location.in_cell => {
                let src = this.operand_as(value, location.repr);
                this.code.push(Instr::NewCell { dst, src });
            }
            dst => this.evaluate(value, dst),
        });
    }

    pub(super) fn assign(&mut self, var: Var, value: &Expr) {
        let location = self.locations[&var];
        if location.in_cell {
            let src = self.operand_as(value, location.repr);
            let object = self.home(var);
            let site = self.code.add_field(self.cell_site(var));
            self.code.push(Instr::SetField { object, src, slot: 0, site });
        } else {
            let dst = self.home(var);
            let outer = self.assigning.replace(dst);
            self.evaluate(value, dst);
            self.assigning = outer;
        }
    }

    /// The register that holds the variable itself, if there is one.
    pub(super) fn register_of(&self, var: Var) -> Option<Reg> {
        match self.locations[&var] {
            Location { home: Home::Register(reg), in_cell: false, .. } => Some(reg),
            _ => None,
        }
    }

    /// `dst` has the representation of the variable's location.
    pub(super) fn load(&mut self, var: Var, dst: Reg) {
        if self.locations[&var].in_cell {
            let object = self.home(var);
            let site = self.code.add_field(self.cell_site(var));
            self.code.push(Instr::GetField { dst, object, slot: 0, site });
        } else {
            self.load_home(var, dst);
        }
    }

    /// A register with what a closure captures of `var`: its cell, or its value if it has none.
    pub(super) fn home(&mut self, var: Var) -> Reg {
        let location = self.locations[&var];
        if let Home::Register(reg) = location.home {
            return reg;
        }
        let dst = self.code.acquire(location.home_repr());
        self.load_home(var, dst);
        dst
    }

    pub(super) fn global_repr(&self, global: GlobalId) -> Repr {
        match self.context.types.repr((self.context.global_type)(global)) {
            Repr::Of(_) => Repr::Value,
            repr => repr,
        }
    }

    fn load_home(&mut self, var: Var, dst: Reg) {
        let location = self.locations[&var];
        match location.home {
            Home::Register(src) => self.code.push(Instr::Move { dst, src }),
            Home::Capture(slot) => {
                let cell = self.cell_site(var);
                let ty = if location.in_cell { TypeId::DYN } else { cell.ty };
                let site = self.code.add_field(FieldSite { ty, readonly: true, ..cell });
                self.code.push(Instr::GetField { dst, object: CLOSURE, slot, site });
            }
        }
    }

    fn cell_site(&self, var: Var) -> FieldSite {
        let variable = self.context.variable(var);
        FieldSite { name: variable.name, ty: self.site_type(variable.ty), readonly: false, owner: None }
    }
}
