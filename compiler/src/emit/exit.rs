//! Leaving early: `break`, `continue`, `return`, and the `try` statements that they and errors pass through.
//!
//! A `finally` block is emitted once. Whatever enters it first notes in a register how to go on afterwards:
//!
//! ```text
//!          body and catches      an exit sets `pending` to its number and jumps to `block`
//!          pending = COMPLETED;  jump block
//! handler: pending = THREW
//! block:   the finally block
//!          test `pending`: go on, throw again, or take the exit
//! ```

use nomvm_bytecode::{CastSite, Instr, Reg};
use nomvm_syntax::Span;
use nomvm_types::{Repr, TypeId};

use super::Emitter;
use super::builder::Target;
use crate::tree::{Catch, Expr, ExprKind, Label, Stmt};

pub enum Enclosure {
    Loop { label: Label, next: Target, end: Target },
    Finally(Finally),
}

pub struct Finally {
    block: Target,
    pending: Reg,
    /// Keeps a returned value while the block runs.
    result: Reg,
    /// The exits that pass through the block, numbered from `FIRST_EXIT`.
    exits: Vec<Exit>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Exit {
    Break(Label),
    Continue(Label),
    Return(Reg),
    ReturnNull,
}

const COMPLETED: i32 = 0;
const THREW: i32 = 1;
const FIRST_EXIT: i32 = 2;

impl Emitter<'_> {
    pub(super) fn return_value(&mut self, value: &Expr) {
        self.scoped(|this| match &value.kind {
            _ if !this.code.is_reachable() => {}
            ExprKind::Null if this.result == Repr::Value => this.leave(Exit::ReturnNull),
            ExprKind::If(condition, then, otherwise) => {
                let next = this.code.target();
                this.branch(condition, false, next);
                this.return_value(then);
                this.code.place(next);
                this.return_value(otherwise);
            }
            _ => {
                let src = this.operand_as(value, this.result);
                this.leave(Exit::Return(src));
            }
        });
    }

    pub(super) fn leave(&mut self, mut exit: Exit) {
        let crossed = self.enclosures.iter_mut().rev().find(|enclosure| enclosure.stops(exit));
        match (crossed, exit) {
            (Some(Enclosure::Loop { next, .. }), Exit::Continue(_)) => self.code.jump(*next),
            (Some(Enclosure::Loop { end, .. }), _) => self.code.jump(*end),
            (Some(Enclosure::Finally(finally)), _) => {
                if let Exit::Return(src) = exit {
                    self.code.push(Instr::Move { dst: finally.result, src });
                    exit = Exit::Return(finally.result);
                }
                let number = finally.exits.iter().position(|&known| known == exit).unwrap_or_else(|| {
                    finally.exits.push(exit);
                    finally.exits.len() - 1
                });
                self.code.push(Instr::LoadInt { dst: finally.pending, value: i64::from(FIRST_EXIT) + number as i64 });
                self.code.jump(finally.block);
            }
            (None, Exit::Return(src)) => self.code.push(Instr::Return { src }),
            (None, _) => self.code.push(Instr::ReturnNull {}),
        }
    }

    /// Where `statements` go, if they are just a `break` or `continue` that passes through no `finally`.
    pub(super) fn plain_jump(&self, statements: &[Stmt]) -> Option<Target> {
        let exit = match statements {
            [Stmt::Block(inner)] => return self.plain_jump(inner),
            [Stmt::Break(label)] => Exit::Break(*label),
            [Stmt::Continue(label)] => Exit::Continue(*label),
            _ => return None,
        };
        match (self.enclosures.iter().rev().find(|enclosure| enclosure.stops(exit))?, exit) {
            (Enclosure::Loop { next, .. }, Exit::Continue(_)) => Some(*next),
            (Enclosure::Loop { end, .. }, _) => Some(*end),
            (Enclosure::Finally(_), _) => None,
        }
    }

    pub(super) fn attempt(&mut self, body: &[Stmt], catches: &[Catch], finally: Option<&[Stmt]>, span: Span) {
        let Some(cleanup) = finally else { return self.catch(body, catches, span) };
        let block = self.code.target();
        let pending = self.code.acquire(Repr::Int);
        let (result, error) = (self.code.acquire(self.result), self.code.acquire(Repr::Value));

        let start = self.code.here();
        self.enclosures.push(Enclosure::Finally(Finally { block, pending, result, exits: Vec::new() }));
        self.scoped(|this| this.catch(body, catches, span));
        let exits = match self.enclosures.pop() {
            Some(Enclosure::Finally(finally)) => finally.exits,
            _ => unreachable!("enclosures nest"),
        };
        let end = self.code.here();
        let completes = self.code.is_reachable();
        self.code.at(span).push(Instr::LoadInt { dst: pending, value: COMPLETED.into() });
        self.code.jump(block);
        self.code.handle(start, end, error);
        self.code.push(Instr::LoadInt { dst: pending, value: THREW.into() });
        self.code.place(block);
        self.statements(cleanup);

        let after = self.code.target();
        if completes {
            self.code.at(span).jump_by(after, |target| Instr::JumpIfEqImm { a: pending, b: COMPLETED, target });
        }
        for (number, exit) in (FIRST_EXIT..).zip(exits) {
            let other = self.code.target();
            self.code.at(span).jump_by(other, |target| Instr::JumpIfNeImm { a: pending, b: number, target });
            self.leave(exit);
            self.code.place(other);
        }
        if start < end {
            self.code.push(Instr::Rethrow { src: error });
        }
        self.code.place(after);
    }

    fn catch(&mut self, body: &[Stmt], catches: &[Catch], span: Span) {
        let start = self.code.here();
        self.statements(body);
        if catches.is_empty() {
            return;
        }
        let (end, after) = (self.code.here(), self.code.target());
        self.code.jump(after);
        let error = self.code.acquire(Repr::Value);
        self.code.handle(start, end, error);
        for catch in catches {
            let next = self.code.target();
            self.scoped(|this| {
                if let Some(to) = catch.test.filter(|&ty| !this.context.types.is_subtype(TypeId::ERROR, ty)) {
                    let (dst, site) = (this.code.acquire(Repr::Value), CastSite { from: TypeId::ERROR, to });
                    let site = this.code.add_cast(site);
                    this.code.at(span).push(Instr::Is { dst, src: error, site });
                    this.code.jump_by(next, |target| Instr::JumpIfFalse { a: dst, target });
                }
                if let Some(var) = catch.variable {
                    this.adopt(var, error);
                }
                this.statements(&catch.body);
            });
            self.code.jump(after);
            self.code.place(next);
        }
        self.code.at(span).push(Instr::Rethrow { src: error });
        self.code.place(after);
    }
}

impl Enclosure {
    /// Whether `exit` ends here, or must pause here.
    fn stops(&self, exit: Exit) -> bool {
        match (self, exit) {
            (Enclosure::Loop { label, .. }, Exit::Break(wanted) | Exit::Continue(wanted)) => *label == wanted,
            (Enclosure::Loop { .. }, _) => false,
            (Enclosure::Finally(_), _) => true,
        }
    }
}
