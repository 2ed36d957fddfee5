//! Turns the checked tree into bytecode, in one pass over each function.

mod allocation;
mod branch;
mod builder;
mod exit;
mod expression;
mod operator;
mod statement;
mod variable;

use foldhash::HashMap;
use nomvm_bytecode::{self as bytecode, AnalysisId, GlobalId, Instr, Place, Reg, Selector, Unit};
use nomvm_syntax::{Diagnostic, SourceMap, Span};
use nomvm_types::{ClassId, ParamId, Repr, Signature, TypeId, Types};

use self::builder::Builder;
use self::exit::Enclosure;
use self::variable::Location;
use crate::tree::{self, Var, Variable};

/// Replaces the unit's entry for each body, and appends the functions and templates of its lambdas and records.
/// `global_type` gives the declared type of a global of this unit or an earlier one.
pub fn emit(
    types: &Types,
    sources: &SourceMap,
    unit: &mut Unit,
    bodies: Vec<tree::Body>,
    global_type: &dyn Fn(GlobalId) -> TypeId,
) -> Result<(), Vec<Diagnostic>> {
    let mut errors = Vec::new();
    for body in bodies {
        let context = Context { types, sources, global_type, scope: body.scope, variables: &body.variables };
        let receiver = body.function.receiver.map(|this| context.variable(this).ty);
        let function = Emitter::new(context, unit, &mut errors, &body.function).function(&body.function, receiver);
        let index = (body.id.0 - unit.base.function) as usize;
        unit.functions[index] = function;
    }
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}

/// What a declared function shares with the lambdas and records in it.
#[derive(Clone, Copy)]
struct Context<'a> {
    types: &'a Types,
    sources: &'a SourceMap,
    global_type: &'a dyn Fn(GlobalId) -> TypeId,
    scope: Option<ClassId>,
    variables: &'a [Variable],
}

impl<'a> Context<'a> {
    fn variable(&self, var: Var) -> &'a Variable {
        &self.variables[var.0 as usize]
    }

    fn place(&self, span: Span) -> Place {
        let file = self.types.name(&self.sources.file(span.file).name);
        Place { file, position: builder::position(self.sources, span) }
    }
}

/// Emits one function.
struct Emitter<'a> {
    context: Context<'a>,
    unit: &'a mut Unit,
    errors: &'a mut Vec<Diagnostic>,
    code: Builder<'a>,
    result: Repr,
    locations: HashMap<Var, Location>,
    /// The loops and `finally` blocks around the code being emitted, innermost last.
    enclosures: Vec<Enclosure>,
    /// The site of each `ForMembers`, by the number of its label.
    member_loops: HashMap<u32, AnalysisId>,
    /// Pattern variables differ between the copies that linking makes of a body, while a register's representation
    /// cannot, so their values are held as `Value`s.
    pattern_variables: Vec<ParamId>,
    /// The register of the variable being assigned, which must keep its value until the new one is complete.
    assigning: Option<Reg>,
}

impl<'a> Emitter<'a> {
    fn new(
        context: Context<'a>,
        unit: &'a mut Unit,
        errors: &'a mut Vec<Diagnostic>,
        function: &tree::Function,
    ) -> Emitter<'a> {
        Emitter {
            context,
            unit,
            errors,
            code: Builder::new(context.sources, function.span),
            result: context.types.repr(function.signature.result),
            locations: HashMap::default(),
            enclosures: Vec::new(),
            member_loops: HashMap::default(),
            pattern_variables: Vec::new(),
            assigning: None,
        }
    }

    fn function(mut self, function: &tree::Function, receiver: Option<TypeId>) -> bytecode::Function {
        let context = self.context;
        let this = receiver.map(|ty| self.temporary(ty));
        let params: Vec<Reg> = function.signature.params.iter().map(|&ty| self.temporary(ty)).collect();
        for (var, reg) in function.receiver.zip(this).into_iter().chain(function.params.iter().copied().zip(params)) {
            self.adopt(var, reg);
        }
        self.statements(&function.body);
        self.code.push(Instr::ReturnNull {});

        let signature = Signature {
            params: function.signature.params.iter().map(|&ty| self.site_type(ty)).collect(),
            result: self.site_type(function.signature.result),
            ..function.signature.clone()
        };
        let code = self.code.finish().unwrap_or_else(|| {
            let message = format!("this function needs more than {} variables and intermediate values", u16::MAX);
            self.errors.push(Diagnostic::error(function.span, message));
            bytecode::Code::default()
        });
        bytecode::Function {
            name: function.name,
            place: context.place(function.span),
            scope: context.scope,
            receiver,
            signature,
            body: bytecode::Body::Code(code.encode()),
        }
    }

    fn repr(&self, ty: TypeId) -> Repr {
        match self.context.types.repr(ty) {
            Repr::Of(param) if self.pattern_variables.contains(&param) => Repr::Value,
            repr => repr,
        }
    }

    fn temporary(&mut self, ty: TypeId) -> Reg {
        self.code.acquire(self.repr(ty))
    }

    /// `ty` as the VM may see it.
    fn site_type(&self, ty: TypeId) -> TypeId {
        self.context.types.forget_identities(ty)
    }

    /// In the tree, a visited member is named by the label of its loop.
    fn selector(&self, selector: Selector) -> Selector {
        match selector {
            Selector::Visited(label) => Selector::Visited(self.member_loops[&label.0]),
            named => named,
        }
    }

    /// Runs `emit`, then frees the registers that it took.
    fn scoped(&mut self, emit: impl FnOnce(&mut Self)) {
        let mark = self.code.mark();
        emit(self);
        self.code.release(mark);
    }
}
