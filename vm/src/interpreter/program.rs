//! Lowers a routine's instructions to ops, one for one, so that an op's position is its instruction's pc.

use nomvm_bytecode::{CallId, CastSite, Code, FieldId, Instr, Pc, Reg};
use nomvm_types::{Repr, TypeId};

use super::frame::{Frame, HEADER_WORDS};
use super::op::{Op, Opcode};
use crate::member::packing::Candidate;
use crate::routine::{Dispatch, Header, Kind, Loop, Sites};
use crate::value::Value;
use crate::vm::Vm;

pub(crate) struct Program {
    /// Where a call begins.
    pub(super) start: *const Op,
    pub(super) frame_words: usize,
    /// An op that counts the call or runs the native, then one for each instruction.
    ops: Box<[Op]>,
    call_pcs: Box<[Pc]>,
}

// SAFETY: `start` points into `ops`, whose changing parts are atomic.
unsafe impl Send for Program {}
// SAFETY: as above.
unsafe impl Sync for Program {}

/// How many of a call's arguments its op can name.
const INLINE_ARGUMENTS: usize = 4;

impl Program {
    /// The ops point into `code`, `sites` and `loops`, whose heap parts must stay where they are.
    pub fn new(vm: &Vm, header: &Header, code: &Code, sites: &Sites, loops: &[Loop]) -> Program {
        let is_native = matches!(header.kind, Kind::Native { .. });
        // The result of an outermost frame passes through its first register.
        let frame_words = HEADER_WORDS + code.registers.len().max(1);
        let lowering = Lowering { vm, code, sites, loops, frame_words };
        let prologue = Op::new(if is_native { Opcode::Native } else { Opcode::Enter });
        let ops: Box<[Op]> =
            [prologue].into_iter().chain((0..code.instrs.len()).map(|pc| lowering.lower(pc))).collect();
        (0..ops.len()).for_each(|index| choose_handler(vm, &ops, index));
        let mut call_pcs = vec![Pc(0); code.calls.len()];
        for (pc, instr) in (0..).zip(&code.instrs) {
            if let Instr::Call { site, .. } = instr {
                call_pcs[site.index()] = Pc(pc);
            }
        }
        let start = ops.as_ptr().wrapping_add(usize::from(!is_native && !vm.is_profiling()));
        Program { start, frame_words, ops, call_pcs: call_pcs.into() }
    }

    pub fn op(&self, pc: Pc) -> &Op {
        &self.ops[1 + pc.index()]
    }

    pub fn call_pc(&self, site: CallId) -> Pc {
        self.call_pcs[site.index()]
    }

    pub(super) fn address_of(&self, pc: Pc) -> *const Op {
        self.ops[1 + pc.index()..].as_ptr()
    }

    #[inline]
    pub(super) fn pc_of(&self, op: *const Op) -> Pc {
        Pc(((op as usize - self.ops.as_ptr() as usize) / size_of::<Op>() - 1) as u32)
    }
}

impl Frame {
    /// Quickens the frame's op, and fuses it with its neighbours if it now can be.
    #[cold]
    pub fn quicken(self, vm: &Vm, code: Opcode, x: u64) {
        self.op().quicken(code, x);
        let (ops, index) = (&self.routine().program.ops, 1 + self.pc().index());
        (index.saturating_sub(2)..=index).for_each(|index| choose_handler(vm, ops, index));
    }
}

/// A handler may also run the ops that follow, which keep their own for jumps to them. One that is chosen from stale
/// opcodes is still right, and an op whose handler is its first one comes here again.
fn choose_handler(vm: &Vm, ops: &[Op], mut index: usize) {
    let (op, mut run) = (&ops[index], [Opcode::Exit; 3]);
    for code in &mut run {
        let Some(next) = ops.get(index) else { break };
        *code = next.code();
        let distance = if *code == Opcode::Loop { next.imm as isize / size_of::<Op>() as isize } else { 1 };
        index = index.wrapping_add_signed(distance);
    }
    op.set_handler(if vm.is_profiling() { Opcode::handler::<true>(run) } else { Opcode::handler::<false>(run) });
}

struct Lowering<'a> {
    vm: &'a Vm,
    code: &'a Code,
    sites: &'a Sites,
    loops: &'a [Loop],
    frame_words: usize,
}

impl Lowering<'_> {
    fn lower(&self, pc: usize) -> Op {
        let (code, sites, instr) = (self.code, self.sites, self.code.instrs[pc]);
        let op = match instr {
            Instr::LoadGlobal { dst, global } => Op::on(Opcode::LoadGlobal, [dst]).with_x_at(self.vm.global(global)),
            Instr::StoreGlobal { src, global } => Op::on(Opcode::StoreGlobal, [src]).with_x_at(self.vm.global(global)),
            Instr::Loop { target } => {
                let index = self.loops.partition_point(|it| it.header < target);
                Op::new(Opcode::Loop).with_y_at(&self.loops[index])
            }
            Instr::Cast { dst, src, site } => {
                let opcode = self.cast(code.casts[site.index()], self.repr(src), self.repr(dst));
                Op::on(opcode, [dst, src]).with_y_at(&sites.casts[site.index()])
            }
            Instr::Is { dst, src, site } if self.repr(src) == Repr::Value => {
                Op::on(Opcode::Is, [dst, src]).with_y_at(&sites.casts[site.index()])
            }
            Instr::New { dst, site } => Op::on(Opcode::NewFirst, [dst]).with_y_at(&code.allocations[site.index()]),
            Instr::GetField { dst, object, slot, site } if self.may_be_packed(site, slot) => {
                Op::on(Opcode::GetFieldFirst, [dst, object, Reg(slot)])
            }
            Instr::SetField { object, src, slot, site } if self.may_be_packed(site, slot) => {
                Op::on(Opcode::SetFieldFirst, [src, object, Reg(slot)])
            }
            Instr::GetMember { dst, object, site } => {
                Op::on(Opcode::GetMemberFirst, [dst, object]).with_y_at(&sites.members[site.index()])
            }
            Instr::SetMember { object, src, site } => {
                Op::on(Opcode::SetMember, [src, object]).with_y_at(&sites.members[site.index()])
            }
            Instr::Call { dst, site } => self.call(dst, site),
            _ => lower_alone(code, instr),
        };
        match instr.target() {
            Some(target) => op.with_imm(((target.index() as isize - pc as isize) * size_of::<Op>() as isize) as i32),
            None => op,
        }
    }

    /// The forms that skip the site's cache would leave the optimizer without a profile.
    fn cast(&self, CastSite { from, to }: CastSite, held: Repr, wanted: Repr) -> Opcode {
        let (types, may_skip_cache) = (&*self.vm.types, !self.vm.is_profiling());
        match (held, to, wanted) {
            (Repr::Int | Repr::Float | Repr::Of(_), ..) => Opcode::Perform,
            (_, TypeId::INT, Repr::Int) if may_skip_cache => Opcode::UnboxInt,
            (_, TypeId::FLOAT, Repr::Float) if may_skip_cache => Opcode::UnboxFloat,
            (_, TypeId::BOOL, Repr::Value) if may_skip_cache => Opcode::CastToBool,
            (.., Repr::Value) if may_skip_cache && types.is_subtype(from, types.nullable(to)) => Opcode::CastNotNull,
            (.., Repr::Int) => Opcode::CastUnboxingInt,
            (.., Repr::Float) => Opcode::CastUnboxingFloat,
            _ => Opcode::Cast,
        }
    }

    fn call(&self, dst: Reg, id: CallId) -> Op {
        let (site, cache) = (&self.code.calls[id.index()], &self.sites.calls[id.index()]);
        let arg = |index: usize| site.args.get(index).copied().unwrap_or_default();
        let registers = [dst, arg(0), arg(1), arg(2), arg(3)];
        let call = match cache.dispatch {
            Dispatch::Fixed | Dispatch::On(0) if site.args.len() <= INLINE_ARGUMENTS => {
                Op::on(Opcode::CallFirst, registers)
            }
            Dispatch::Fixed | Dispatch::On(_) => Op::on(Opcode::CallAny, registers).with_x_at(site),
        };
        call.with_imm(self.frame_words as i32).with_y_at(cache)
    }

    fn may_be_packed(&self, site: FieldId, slot: u16) -> bool {
        Candidate::at_site(self.vm, &self.code.fields[site.index()], slot).is_some()
    }

    fn repr(&self, register: Reg) -> Repr {
        self.code.registers[register.index()]
    }
}

/// Lowers an instruction that needs nothing of its routine's state, but for the distance of a jump.
pub(super) fn lower_alone(code: &Code, instr: Instr) -> Op {
    macro_rules! lower {
        (binary: $($binary:ident)*; unary: $($unary:ident)*; immediate: $($immediate:ident)*; copy: $($copy:ident)*;
         test: $($test:ident)*; compare: $($compare:ident)*; compare_immediate: $($against:ident)*; $($rest:tt)*) => {
            match instr {
                $(Instr::$binary { dst, a, b } => Op::on(Opcode::$binary, [dst, a, b]),)*
                $(Instr::$unary { dst, a } => Op::on(Opcode::$unary, [dst, a]),)*
                $(Instr::$immediate { dst, a, b } => Op::on(Opcode::$immediate, [dst, a]).with_imm(b),)*
                $(Instr::$copy { dst, src } => Op::on(Opcode::$copy, [dst, src]),)*
                $(Instr::$test { a, .. } => Op::on(Opcode::$test, [a]),)*
                $(Instr::$compare { a, b, .. } => Op::on(Opcode::$compare, [a, b]),)*
                $(Instr::$against { a, b, .. } => Op::on(Opcode::$against, [a]).with_x(i64::from(b) as u64),)*
                $($rest)*
            }
        };
    }
    let constant = |dst, word| Op::on(Opcode::LoadWord, [dst]).with_x(word);
    lower! {
        binary: AddInt SubInt MulInt DivInt RemInt AndInt OrInt XorInt ShlInt ShrInt UshrInt
            AddFloat SubFloat MulFloat DivFloat AddDyn SubDyn MulDyn DivDyn RemDyn
            LtInt LeInt EqInt LtFloat LeFloat EqFloat LtDyn LeDyn EqDyn;
        unary: NegInt InvertInt NegFloat IntToFloat Not;
        immediate: AddIntImm MulIntImm DivIntImm RemIntImm AndIntImm ShlIntImm ShrIntImm;
        copy: Move BoxInt BoxFloat UnboxInt UnboxFloat LoadDescriptor;
        test: JumpIfTrue JumpIfFalse JumpIfNull JumpIfNotNull;
        compare: JumpIfLtInt JumpIfLeInt JumpIfEqInt JumpIfNeInt;
        compare_immediate: JumpIfLtImm JumpIfGeImm JumpIfEqImm JumpIfNeImm;
        Instr::EqWord { dst, a, b } => Op::on(Opcode::EqInt, [dst, a, b]),
        Instr::PowDyn { dst, a, b } | Instr::SameDyn { dst, a, b } => Op::on(Opcode::OtherDyn, [dst, a, b]),
        Instr::NegDyn { dst, a } => Op::on(Opcode::OtherDyn, [dst, a, a]),
        Instr::LoadInt { dst, value } => constant(dst, value as u64),
        Instr::LoadFloat { dst, value } => constant(dst, value.0),
        Instr::LoadDynInt { dst, value } => constant(dst, Value::small_int(value.into()).unwrap_or_default().bits()),
        Instr::LoadBool { dst, value } => constant(dst, Value::bool(value).bits()),
        Instr::LoadNull { dst } => constant(dst, Value::NULL.bits()),
        Instr::LoadString { dst, .. } => Op::on(Opcode::LoadStringFirst, [dst]),
        Instr::Jump { .. } => Op::new(Opcode::Jump),
        Instr::GetField { dst, object, slot, .. } => Op::on(Opcode::GetField, [dst, object, Reg(slot)]),
        Instr::SetField { object, src, slot, .. } => {
            let is_traced = code.registers[src.index()] == Repr::Value;
            Op::on(if is_traced { Opcode::SetField } else { Opcode::SetRawField }, [src, object, Reg(slot)])
        },
        Instr::Return { src } => Op::on(Opcode::Return, [src]),
        Instr::ReturnNull {} => Op::new(Opcode::ReturnNull),
        _ => Op::new(Opcode::Perform),
    }
}
