//! Answers a function's questions about types: keeps the branches that match, and repeats the bodies of `forfield`
//! and `formethod` once for each member.

use std::ops::Range;

use foldhash::HashMap;
use nomvm_bytecode::{
    AllocId, Analysis, AnalysisId, CallId, Callee, CastId, Code, FieldId, Handler, Instr, ListId, MemberId, Operand,
    Pc, Selector, TypeQuery,
};
use nomvm_types::{EnvId, Name, ParamId, TypeId, Types};

use super::close::{close, close_argument};

/// Rewrites `code` without analyses or unreachable instructions, and gives the environment at each instruction.
pub(super) fn unroll(types: &Types, code: &mut Code, env: EnvId) -> Vec<EnvId> {
    let source = std::mem::take(code);
    code.registers.clone_from(&source.registers);
    let mut unroller = Unroller {
        types,
        source: &source,
        code,
        envs: Vec::new(),
        visited: HashMap::default(),
        copies: vec![Pc(0); source.instrs.len()],
        waiting: HashMap::default(),
        last_handler: None,
        reachable: true,
    };
    unroller.copy_range(0..source.instrs.len(), env);
    unroller.envs
}

struct Unroller<'a> {
    types: &'a Types,
    source: &'a Code,
    code: &'a mut Code,
    envs: Vec<EnvId>,
    /// The member that each enclosing `ForMembers` is at.
    visited: HashMap<AnalysisId, Name>,
    /// The latest copy of each instruction, which is where a `Loop` goes.
    copies: Vec<Pc>,
    /// What has yet to learn where the next copy of an instruction is.
    waiting: HashMap<Pc, Vec<Reference>>,
    last_handler: Option<&'a Handler>,
    reachable: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Reference {
    Jump(usize),
    Handler(usize),
}

impl<'a> Unroller<'a> {
    fn copy_range(&mut self, range: Range<usize>, env: EnvId) {
        let mut index = range.start;
        while index < range.end {
            let pc = Pc(index as u32);
            self.arrive(pc);
            index += 1;
            if !self.reachable {
                continue;
            }
            match self.source.instrs[pc.index()] {
                Instr::MatchType { site, otherwise } => match self.matches(site, env).pop() {
                    Some((_, inner)) => {
                        self.copy_range(index..otherwise.index(), inner);
                        index = otherwise.index();
                    }
                    None => self.push(pc, Instr::Jump { target: otherwise }, env),
                },
                Instr::ForMembers { site, end } => {
                    for (name, inner) in self.matches(site, env) {
                        self.visited.insert(site, name);
                        self.copy_range(index..end.index(), inner);
                    }
                    index = end.index();
                }
                Instr::NextMember {} => {}
                Instr::VisitedName { dst, site } => {
                    self.push(pc, Instr::LoadString { dst, text: self.visited_name(site) }, env);
                }
                Instr::TypeInfo { dst, site } => self.push(pc, self.type_info(dst, site, env), env),
                instr => self.push(pc, instr, env),
            }
        }
    }

    /// Points the jumps and handlers that wait for `pc` at the next instruction.
    fn arrive(&mut self, pc: Pc) {
        let here = Pc(self.code.instrs.len() as u32);
        self.copies[pc.index()] = here;
        for reference in self.waiting.remove(&pc).unwrap_or_default() {
            self.reachable = true;
            match reference {
                Reference::Jump(index) => self.code.instrs[index].visit(|_, operand| {
                    if let Operand::Target(target) = operand {
                        *target = here;
                    }
                }),
                Reference::Handler(index) => {
                    self.code.handlers[index].target = here;
                    self.last_handler = self.last_handler.filter(|_| index + 1 != self.code.handlers.len());
                }
            }
        }
    }

    fn push(&mut self, pc: Pc, mut instr: Instr, env: EnvId) {
        let index = self.code.instrs.len();
        instr.visit(|_, operand| self.copy_operand(operand, pc));
        self.code.instrs.push(instr);
        self.code.positions.push(self.source.positions[pc.index()]);
        self.envs.push(env);
        self.reachable = instr.falls_through();

        let handler = self.source.handler(pc);
        let (start, end) = (Pc(index as u32), Pc(index as u32 + 1));
        match (handler, self.code.handlers.last_mut()) {
            (None, _) => {}
            (Some(_), Some(copy)) if handler == self.last_handler => copy.end = end,
            (Some(handler), _) => {
                self.waiting.entry(handler.target).or_default().push(Reference::Handler(self.code.handlers.len()));
                self.code.handlers.push(Handler { start, end, ..*handler });
            }
        }
        self.last_handler = handler;
    }

    /// Gives each copy of an instruction a site of its own.
    fn copy_operand(&mut self, operand: Operand<'_>, pc: Pc) {
        fn add<T>(sites: &mut Vec<T>, site: T) -> u32 {
            sites.push(site);
            sites.len() as u32 - 1
        }
        let source = self.source;
        match operand {
            Operand::Target(target) if *target <= pc => *target = self.copies[target.index()],
            Operand::Target(target) => {
                self.waiting.entry(*target).or_default().push(Reference::Jump(self.code.instrs.len()));
            }
            Operand::Call(id) => {
                let mut site = source.calls[id.index()].clone();
                if let Callee::Method(name) | Callee::Dynamic(name) | Callee::StaticMember { name, .. } =
                    &mut site.callee
                {
                    *name = self.select(*name);
                }
                *id = CallId(add(&mut self.code.calls, site));
            }
            Operand::Member(id) => {
                let mut site = source.members[id.index()];
                site.name = self.select(site.name);
                *id = MemberId(add(&mut self.code.members, site));
            }
            Operand::Cast(id) => *id = CastId(add(&mut self.code.casts, source.casts[id.index()])),
            Operand::Field(id) => *id = FieldId(add(&mut self.code.fields, source.fields[id.index()])),
            Operand::Alloc(id) => {
                *id = AllocId(add(&mut self.code.allocations, source.allocations[id.index()].clone()))
            }
            Operand::List(id) => *id = ListId(add(&mut self.code.lists, source.lists[id.index()].clone())),
            _ => {}
        }
    }

    fn select(&self, selector: Selector) -> Selector {
        match selector {
            Selector::Visited(site) => Selector::Named(self.visited_name(site)),
            Selector::Named(_) => selector,
        }
    }

    fn visited_name(&self, site: AnalysisId) -> Name {
        self.visited.get(&site).copied().unwrap_or(Name::EMPTY)
    }

    /// Each match, with the member's name if it is of one, and `env` extended with the pattern's variables.
    fn matches(&self, site: AnalysisId, env: EnvId) -> Vec<(Name, EnvId)> {
        let types = self.types;
        let subject_of = |ty: &TypeId| close_argument(types, *ty, env);
        let bound =
            |binds: &[ParamId], name, values: Option<Vec<TypeId>>| Some((name, types.extend(env, binds, &values?)));
        match &self.source.analyses[site.index()] {
            Analysis::Match { subject, pattern, binds } => {
                let values = types.match_pattern(subject_of(subject), self.pattern(*pattern, binds, env), binds);
                bound(binds, Name::EMPTY, values).into_iter().collect()
            }
            Analysis::Fields { subject, pattern, binds } => {
                let pattern = self.pattern(*pattern, binds, env);
                let fields = types.reflected_fields(subject_of(subject)).into_iter();
                fields
                    .filter_map(|it| bound(binds, it.field.name, types.match_pattern(it.read, pattern, binds)))
                    .collect()
            }
            Analysis::Methods { subject, is_static, params, result, binds } => {
                let params: Vec<_> = params.iter().map(|&ty| self.pattern(ty, binds, env)).collect();
                let (result, subject) = (self.pattern(*result, binds, env), subject_of(subject));
                let methods =
                    if *is_static { types.reflected_static_methods(subject) } else { types.reflected_methods(subject) };
                let values = |signature| types.match_signature(signature, &params, result, binds);
                methods.iter().filter_map(|it| bound(binds, it.method.name, values(&it.signature))).collect()
            }
            Analysis::Query { .. } => Vec::new(),
        }
    }

    /// Closes a pattern but for its own variables. An open parameter matches only what its bound allows.
    fn pattern(&self, pattern: TypeId, binds: &[ParamId], env: EnvId) -> TypeId {
        let types = self.types;
        let outer: Vec<_> = types.free_params(pattern).into_iter().filter(|param| !binds.contains(param)).collect();
        let values: Vec<_> = outer.iter().map(|&param| close(types, types.param_type(param), env)).collect();
        types.substitute(pattern, types.bind(&outer, &values))
    }

    fn type_info(&self, dst: nomvm_bytecode::Reg, site: AnalysisId, env: EnvId) -> Instr {
        let types = self.types;
        let Analysis::Query { subject, query } = self.source.analyses[site.index()] else {
            return Instr::LoadNull { dst };
        };
        let subject = close_argument(types, subject, env);
        let count = match query {
            TypeQuery::Name => return Instr::LoadString { dst, text: types.name(&types.display(subject)) },
            TypeQuery::FieldCount => types.reflected_fields(subject).len(),
            TypeQuery::MethodCount => {
                types.reflected_methods(subject).len() + types.reflected_static_methods(subject).len()
            }
        };
        Instr::LoadInt { dst, value: count as i64 }
    }
}
