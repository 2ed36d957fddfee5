//! What each instruction becomes.

use nomvm_bytecode::{Instr, Pc, Reg};

use super::Builder;
use super::arithmetic::Operator;
use crate::ir::{Cond, Const, FloatOp, IntOp, Kind, Location, MathFn, Op, Tag, Val};

impl Builder<'_, '_> {
    /// Gives the value of `dst` on the path that goes on; any value, if the instruction has no `dst`.
    pub(super) fn instruction(&mut self, instr: Instr) -> Option<Val> {
        use Instr::*;
        Some(match instr {
            Move { src, .. } => self.get(src),
            LoadInt { value, .. } => self.graph.int(value),
            LoadFloat { value, .. } => self.graph.constant(Const::Float(value.0)),
            LoadDynInt { value, .. } => {
                let value = self.graph.int(value.into());
                self.boxed(value)
            }
            LoadBool { value, .. } => self.boxed_bool(value),
            LoadNull { .. } => self.null(),
            LoadString { text, .. } => match self.vm.literal(text) {
                Some(string) => self.graph.constant(Const::value(string)),
                None => self.miss()?,
            },
            LoadGlobal { global, .. } => self.load_global(global)?,
            StoreGlobal { src, global } => self.store_global(global, self.get(src)),

            AddInt { a, b, .. } => self.on_ints(IntOp::Add, a, b),
            SubInt { a, b, .. } => self.on_ints(IntOp::Sub, a, b),
            MulInt { a, b, .. } => self.on_ints(IntOp::Mul, a, b),
            DivInt { a, b, .. } => self.operate(Operator::Div, self.get(a), self.get(b))?,
            RemInt { a, b, .. } | RemFloat { a, b, .. } => self.operate(Operator::Rem, self.get(a), self.get(b))?,
            PowInt { a, b, .. } | PowFloat { a, b, .. } => self.operate(Operator::Pow, self.get(a), self.get(b))?,
            AndInt { a, b, .. } => self.on_ints(IntOp::And, a, b),
            OrInt { a, b, .. } => self.on_ints(IntOp::Or, a, b),
            XorInt { a, b, .. } => self.on_ints(IntOp::Xor, a, b),
            ShlInt { a, b, .. } => self.on_ints(IntOp::Shl, a, b),
            ShrInt { a, b, .. } => self.on_ints(IntOp::Shr, a, b),
            UshrInt { a, b, .. } => self.on_ints(IntOp::Ushr, a, b),
            NegInt { a, .. } | NegFloat { a, .. } => self.negate(self.get(a)),
            InvertInt { a, .. } => self.on_immediate(IntOp::Xor, a, -1),
            AddIntImm { a, b, .. } => self.on_immediate(IntOp::Add, a, b),
            MulIntImm { a, b, .. } => self.on_immediate(IntOp::Mul, a, b),
            DivIntImm { a, b, .. } => self.on_immediate(IntOp::Div, a, b),
            RemIntImm { a, b, .. } => self.on_immediate(IntOp::Rem, a, b),
            AndIntImm { a, b, .. } => self.on_immediate(IntOp::And, a, b),
            ShlIntImm { a, b, .. } => self.on_immediate(IntOp::Shl, a, b),
            ShrIntImm { a, b, .. } => self.on_immediate(IntOp::Shr, a, b),

            AddFloat { a, b, .. } => self.on_floats(FloatOp::Add, a, b),
            SubFloat { a, b, .. } => self.on_floats(FloatOp::Sub, a, b),
            MulFloat { a, b, .. } => self.on_floats(FloatOp::Mul, a, b),
            DivFloat { a, b, .. } => self.on_floats(FloatOp::Div, a, b),
            IntToFloat { a, .. } => self.widen(self.get(a)),

            AddDyn { a, b, .. } => self.dynamic(Operator::Add, a, b)?,
            SubDyn { a, b, .. } => self.dynamic(Operator::Sub, a, b)?,
            MulDyn { a, b, .. } => self.dynamic(Operator::Mul, a, b)?,
            DivDyn { a, b, .. } => self.dynamic(Operator::Div, a, b)?,
            RemDyn { a, b, .. } => self.dynamic(Operator::Rem, a, b)?,
            PowDyn { a, b, .. } => self.dynamic(Operator::Pow, a, b)?,
            NegDyn { a, .. } => self.negate_dynamic(a)?,

            LtInt { a, b, .. } | LtFloat { a, b, .. } => self.test(Cond::Lt, a, b)?,
            LeInt { a, b, .. } | LeFloat { a, b, .. } => self.test(Cond::Le, a, b)?,
            EqInt { a, b, .. } | EqFloat { a, b, .. } | EqWord { a, b, .. } => self.test(Cond::Eq, a, b)?,
            LtDyn { a, b, .. } => self.dynamic(Operator::Compare(Cond::Lt), a, b)?,
            LeDyn { a, b, .. } => self.dynamic(Operator::Compare(Cond::Le), a, b)?,
            EqDyn { a, b, .. } => self.equal(a, b)?,
            SameDyn { a, b, .. } => self.same(self.get(a), self.get(b))?,
            Not { a, .. } => {
                let truth = self.is_true(self.get(a));
                let opposite = self.not(truth);
                self.boxed(opposite)
            }
            Concat { parts, .. } => {
                self.concat(self.routine().code.lists[parts.index()].iter().map(|&it| self.get(it)).collect())
            }

            Jump { target } => self.jump(target)?,
            Loop { target } => self.loop_back(target)?,
            JumpIfTrue { a, target } | JumpIfFalse { a, target } => {
                let truth = self.is_true(self.get(a));
                self.branch_on(truth, matches!(instr, JumpIfTrue { .. }), target)?
            }
            JumpIfNull { a, target } | JumpIfNotNull { a, target } => {
                let is_null = self.is_null(self.get(a));
                self.branch_on(is_null, matches!(instr, JumpIfNull { .. }), target)?
            }
            JumpIfLtInt { a, b, target } => self.jump_if(Cond::Lt, true, a, self.get(b), target)?,
            JumpIfLeInt { a, b, target } => self.jump_if(Cond::Le, true, a, self.get(b), target)?,
            JumpIfEqInt { a, b, target } => self.jump_if(Cond::Eq, true, a, self.get(b), target)?,
            JumpIfNeInt { a, b, target } => self.jump_if(Cond::Eq, false, a, self.get(b), target)?,
            JumpIfLtImm { a, b, target } | JumpIfGeImm { a, b, target } => {
                let b = self.graph.int(b.into());
                self.jump_if(Cond::Lt, matches!(instr, JumpIfLtImm { .. }), a, b, target)?
            }
            JumpIfEqImm { a, b, target } | JumpIfNeImm { a, b, target } => {
                let b = self.graph.int(b.into());
                self.jump_if(Cond::Eq, matches!(instr, JumpIfEqImm { .. }), a, b, target)?
            }

            Cast { dst, src, site } => self.cast(site, self.get(src), self.kind_of(dst))?,
            BoxInt { src, .. } | BoxFloat { src, .. } => self.boxed(self.get(src)),
            UnboxInt { src, .. } => self.unbox(Tag::Int, self.get(src)),
            UnboxFloat { src, .. } => self.unbox(Tag::Float, self.get(src)),
            Is { src, site, .. } => self.is(site, self.get(src))?,
            LoadDescriptor { src, .. } => self.load(Location::DESCRIPTOR, Kind::Int, self.get(src)),

            New { site, .. } => self.new_object(site)?,
            NewCell { src, .. } => self.new_cell(src),
            GetField { dst, object, slot, site } => self.get_field(site, self.get(object), slot, self.kind_of(dst))?,
            SetField { object, src, slot, site } => self.set_field(site, self.get(object), slot, self.get(src))?,
            GetMember { object, site, .. } => self.get_member(site, self.get(object))?,
            SetMember { object, src, site } => self.set_member(site, self.get(object), self.get(src))?,
            MapWith { map, value, site, .. } => self.edit_map(site, self.get(map), Some(self.get(value)))?,
            MapWithout { map, site, .. } => self.edit_map(site, self.get(map), None)?,

            Call { site, .. } => self.call_site(site)?,
            Return { src } => self.leave(self.get(src))?,
            ReturnNull {} => {
                let null = self.null();
                self.leave(null)?
            }
            Throw { src } | Rethrow { src } => self.throw(self.get(src))?,

            MatchType { .. } | ForMembers { .. } | NextMember {} | VisitedName { .. } | TypeInfo { .. } => {
                unreachable!("linking removes {}", instr.mnemonic())
            }
        })
    }

    fn on_ints(&mut self, op: IntOp, a: Reg, b: Reg) -> Val {
        self.int_op(op, self.get(a), self.get(b))
    }

    fn on_immediate(&mut self, op: IntOp, a: Reg, b: i32) -> Val {
        self.int_op_imm(op, self.get(a), b.into())
    }

    fn on_floats(&mut self, op: FloatOp, a: Reg, b: Reg) -> Val {
        self.emit(Op::Float(op), Kind::Float, &[self.get(a), self.get(b)])
    }

    pub(super) fn negate(&mut self, number: Val) -> Val {
        if self.graph[number].kind == Kind::Float {
            return self.emit(Op::Math(MathFn::Neg), Kind::Float, &[number]);
        }
        let zero = self.graph.int(0);
        self.int_op(IntOp::Sub, zero, number)
    }

    fn test(&mut self, cond: Cond, a: Reg, b: Reg) -> Option<Val> {
        let truth = self.operate(Operator::Compare(cond), self.get(a), self.get(b))?;
        Some(self.boxed(truth))
    }

    fn jump_if(&mut self, cond: Cond, expect: bool, a: Reg, b: Val, target: Pc) -> Option<Val> {
        let condition = self.compare(cond, self.get(a), b);
        self.branch_on(condition, expect, target)
    }

    fn branch_on(&mut self, condition: Val, expect: bool, target: Pc) -> Option<Val> {
        let condition = if expect { condition } else { self.not(condition) };
        self.branch(condition, target)
    }

    fn leave(&mut self, result: Val) -> Option<Val> {
        let cursor = self.at;
        self.frame_mut().returns.push((cursor, result));
        None
    }
}
