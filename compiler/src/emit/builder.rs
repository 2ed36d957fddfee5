//! Assembles the code of one function: registers, jumps and sites. It drops instructions that nothing can reach.

use foldhash::HashMap;
use nomvm_bytecode::{
    AllocId, Allocation, Analysis, AnalysisId, CallId, CallSite, CastId, CastSite, Code, FieldId, FieldSite, Handler,
    Instr, ListId, MemberId, MemberSite, Operand, Pc, Position, Reg,
};
use nomvm_syntax::{SourceMap, Span};
use nomvm_types::Repr;

pub struct Builder<'a> {
    sources: &'a SourceMap,
    code: Code,
    /// Where the next instruction comes from.
    span: Span,
    position: Option<Position>,
    is_reachable: bool,
    /// Something refers to the instructions from here on by number, so none before it may be removed.
    last_anchor: Pc,
    /// For each target, the instructions that jump to it.
    jumps: Vec<Vec<Pc>>,
    /// The registers in use, oldest first.
    taken: Vec<Reg>,
    free: HashMap<Repr, Vec<Reg>>,
}

/// A place that is jumped to before it is emitted.
#[derive(Clone, Copy, PartialEq)]
pub struct Target(usize);

/// How many registers were in use.
#[derive(Clone, Copy)]
pub struct Mark(usize);

macro_rules! sites {
    ($($add:ident: $table:ident[$id:ident] = $site:ty;)*) => {$(
        pub fn $add(&mut self, site: $site) -> $id {
            self.code.$table.push(site);
            $id(self.code.$table.len() as u32 - 1)
        }
    )*};
}

impl<'a> Builder<'a> {
    pub fn new(sources: &'a SourceMap, span: Span) -> Builder<'a> {
        Builder {
            sources,
            code: Code::default(),
            span,
            position: None,
            is_reachable: true,
            last_anchor: Pc(0),
            jumps: Vec::new(),
            taken: Vec::new(),
            free: HashMap::default(),
        }
    }

    /// `None` if the function has more registers than can be numbered.
    pub fn finish(self) -> Option<Code> {
        (self.code.registers.len() <= usize::from(u16::MAX)).then_some(self.code)
    }

    /// Says where the instructions that follow come from.
    pub fn at(&mut self, span: Span) -> &mut Self {
        if span != self.span {
            (self.span, self.position) = (span, None);
        }
        self
    }

    pub fn push(&mut self, instr: Instr) {
        if self.is_reachable {
            self.code.instrs.push(instr);
            self.code.positions.push(*self.position.get_or_insert_with(|| position(self.sources, self.span)));
            self.is_reachable = instr.falls_through();
        }
    }

    pub fn is_reachable(&self) -> bool {
        self.is_reachable
    }

    /// Says that control can arrive here by other means than a jump.
    pub fn resume(&mut self) {
        self.is_reachable = true;
    }

    /// The number that the next instruction will have.
    pub fn here(&mut self) -> Pc {
        self.last_anchor = Pc(self.code.instrs.len() as u32);
        self.last_anchor
    }

    pub fn target(&mut self) -> Target {
        self.jumps.push(Vec::new());
        Target(self.jumps.len() - 1)
    }

    pub fn jump(&mut self, target: Target) {
        self.jump_by(target, |target| Instr::Jump { target });
    }

    /// Pushes the instruction that `make` gives, to jump to `target`.
    pub fn jump_by(&mut self, target: Target, make: impl FnOnce(Pc) -> Instr) {
        if self.is_reachable {
            self.jumps[target.0].push(Pc(self.code.instrs.len() as u32));
            self.push(make(Pc(0)));
        }
    }

    /// Puts `target` here.
    pub fn place(&mut self, target: Target) {
        let mut jumps = std::mem::take(&mut self.jumps[target.0]);
        if jumps.is_empty() {
            return;
        }
        self.is_reachable = true;
        let is_last = |jump: &Pc| jump.index() + 1 == self.code.instrs.len() && self.last_anchor <= *jump;
        if jumps.last().is_some_and(is_last) && matches!(self.code.instrs.last(), Some(Instr::Jump { .. })) {
            jumps.pop();
            self.code.instrs.pop();
            self.code.positions.pop();
        }
        let here = self.here();
        for jump in jumps {
            self.code.instrs[jump.index()].visit(|_, operand| {
                if let Operand::Target(pc) = operand {
                    *pc = here;
                }
            });
        }
    }

    /// Makes what follows receive, in `error`, whatever is thrown from `start` up to `end`.
    pub fn handle(&mut self, start: Pc, end: Pc, error: Reg) {
        if start < end {
            let target = self.here();
            self.code.handlers.push(Handler { start, end, target, error });
            self.resume();
        }
    }

    /// A register that is the caller's until the enclosing mark is released.
    pub fn acquire(&mut self, repr: Repr) -> Reg {
        let reg = self.free.get_mut(&repr).and_then(Vec::pop).unwrap_or_else(|| {
            self.code.registers.push(repr);
            // A number that wraps is never run, since `finish` refuses the function.
            Reg((self.code.registers.len() - 1) as u16)
        });
        self.taken.push(reg);
        reg
    }

    pub fn mark(&self) -> Mark {
        Mark(self.taken.len())
    }

    pub fn release(&mut self, mark: Mark) {
        for reg in self.taken.drain(mark.0..).rev() {
            self.free.entry(self.code.registers[reg.index()]).or_default().push(reg);
        }
    }

    pub fn repr(&self, reg: Reg) -> Repr {
        self.code.registers[reg.index()]
    }

    sites! {
        add_call: calls[CallId] = CallSite;
        add_cast: casts[CastId] = CastSite;
        add_field: fields[FieldId] = FieldSite;
        add_member: members[MemberId] = MemberSite;
        add_allocation: allocations[AllocId] = Allocation;
        add_list: lists[ListId] = Vec<Reg>;
        add_analysis: analyses[AnalysisId] = Analysis;
    }
}

pub fn position(sources: &SourceMap, span: Span) -> Position {
    let position = sources.position(span);
    Position { line: position.line, column: position.column }
}
