//! The instructions of each node: simple ones here, and the others in the modules that this calls.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder};
use nomvm_vm::heap::packed;

use super::{Lowering, TRUSTED};
use crate::ir::{Cond, FloatOp, MathFn, Op, Val};

impl Lowering<'_> {
    pub(super) fn lower_node(&mut self, val: Val) -> Option<clif::Value> {
        let node = &self.graph[val];
        Some(match node.op {
            Op::Const(_) | Op::Virtual(_) | Op::Param(_) | Op::Phi | Op::Box(_) | Op::Checkpoint(_) => return None,
            Op::Known | Op::Hold | Op::Unpack => self.input(val, 0),
            Op::TailCalls => self.out.use_var(self.history?.count),
            Op::Int(op) => self.int_op(op, node.inputs[0], node.inputs[1]),
            Op::Float(op) => {
                let (a, b) = (self.input(val, 0), self.input(val, 1));
                match op {
                    FloatOp::Add => self.out.ins().fadd(a, b),
                    FloatOp::Sub => self.out.ins().fsub(a, b),
                    FloatOp::Mul => self.out.ins().fmul(a, b),
                    FloatOp::Div => self.out.ins().fdiv(a, b),
                }
            }
            Op::Math(function) => self.math(function, node.inputs[0]),
            Op::IntToFloat => {
                let n = self.input(val, 0);
                self.out.ins().fcvt_from_sint(F64, n)
            }
            Op::FloatToInt => {
                let x = self.input(val, 0);
                self.out.ins().fcvt_to_sint_sat(I64, x)
            }
            Op::Compare(cond) => {
                let (a, b) = (self.input(val, 0), self.input(val, 1));
                self.compare(cond, a, b)
            }
            Op::CompareFloat(cond) => {
                let (a, b) = (self.input(val, 0), self.input(val, 1));
                let cc = match cond {
                    Cond::Lt => FloatCC::LessThan,
                    Cond::Le => FloatCC::LessThanOrEqual,
                    _ if a == b => FloatCC::Ordered,
                    _ => FloatCC::Equal,
                };
                self.out.ins().fcmp(cc, a, b)
            }
            Op::Not => {
                let truth = self.input(val, 0);
                self.out.ins().icmp_imm_s(IntCC::Equal, truth, 0)
            }
            Op::Or => {
                let (a, b) = (self.input(val, 0), self.input(val, 1));
                self.out.ins().bor(a, b)
            }
            Op::Select => {
                let [condition, then, otherwise] = [0, 1, 2].map(|index| self.input(val, index));
                self.out.ins().select(condition, then, otherwise)
            }
            Op::Character => self.character(node.inputs[0]),
            Op::Pure(helper) => self.call_pure(helper, &node.inputs, node.kind),
            Op::Unbox(tag) => self.unbox(tag, node.inputs[0]),
            Op::Has(tag) => self.has(tag, node.inputs[0]),
            Op::Pack => self.quiet(node.inputs[0]),
            Op::IsPacked => {
                let word = self.input(val, 0);
                self.out.ins().fcmp(FloatCC::Ordered, word, word)
            }
            Op::Wrap | Op::Unwrap => {
                let word = self.word(node.inputs[0]);
                let flipped = self.out.ins().bxor_imm_s(word, packed::WRAPPER as i64);
                self.typed(flipped, node.kind)
            }
            Op::Load(location) => self.load(location, node.kind, &node.inputs),
            Op::Alloc => self.allocate(&node.inputs),
            Op::Call(call) => self.call(val, &self.graph[call]),
            Op::Failed => {
                let flag = self.failures[&node.inputs[0]];
                self.out.ins().icmp_imm_s(IntCC::NotEqual, flag, 0)
            }
            Op::Store(_) | Op::Transition(_) | Op::Guard { .. } | Op::NoteTailCall(_) | Op::Poll => {
                self.lower_effect(val);
                return None;
            }
        })
    }

    fn lower_effect(&mut self, val: Val) {
        let node = &self.graph[val];
        match node.op {
            Op::Store(location) => self.store(location, &node.inputs),
            Op::Transition(bet) => {
                let [object, from, to] = [0, 1, 2].map(|index| self.input(val, index));
                let found = self.out.ins().atomic_cas(TRUSTED, object, from, to);
                let swapped = self.out.ins().icmp(IntCC::Equal, found, from);
                self.guard(swapped, true, node.inputs[3], bet);
            }
            Op::Guard { expect, bet } => {
                self.perhaps_force_deoptimization(node.inputs[1]);
                self.guard_node(node.inputs[0], expect, node.inputs[1], bet);
            }
            Op::NoteTailCall(number) => self.note_tail_call(number, node.inputs[0]),
            _ => self.poll(),
        }
    }

    fn math(&mut self, function: MathFn, operand: Val) -> clif::Value {
        let x = self.value(operand);
        match function {
            MathFn::Neg => self.out.ins().fneg(x),
            MathFn::Abs => self.out.ins().fabs(x),
            MathFn::Sqrt => self.out.ins().sqrt(x),
            MathFn::Floor => self.out.ins().floor(x),
            MathFn::Ceil => self.out.ins().ceil(x),
        }
    }

    fn compare(&mut self, cond: Cond, a: clif::Value, b: clif::Value) -> clif::Value {
        let cc = match cond {
            Cond::Eq => IntCC::Equal,
            Cond::Lt => IntCC::SignedLessThan,
            Cond::Le => IntCC::SignedLessThanOrEqual,
            Cond::Below => IntCC::UnsignedLessThan,
            Cond::Disjoint => {
                let common = self.out.ins().band(a, b);
                return self.out.ins().icmp_imm_s(IntCC::Equal, common, 0);
            }
        };
        self.out.ins().icmp(cc, a, b)
    }
}
