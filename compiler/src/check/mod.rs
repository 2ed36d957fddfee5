//! Checks bodies against the declarations, and lowers them to the checked tree. Each feature is a module that adds its
//! methods to [`Checker`].
//!
//! An expression in error becomes a `dyn`, which fits everywhere, so one error leads to no others. Whether code is
//! reachable or a variable assigned never depends on types, or a program could stop compiling when they are erased.

mod absence;
mod analysis;
mod assignment;
mod body;
mod calls;
mod closures;
mod collections;
mod constructors;
mod conversion;
mod expressions;
mod extraction;
mod flow;
mod functions;
mod globals;
mod handlers;
mod inference;
mod loops;
mod lowering;
mod members;
mod multimethods;
mod names;
mod narrowing;
mod operators;
mod optional;
mod predicates;
mod properties;
mod refusals;
mod singletons;
mod specificity;
mod statements;
mod switch;
mod usage;

use std::cell::Cell;

use foldhash::HashMap;
use indexmap::IndexMap;
use nomvm_bytecode::GlobalId;
use nomvm_syntax::{Diagnostic, Span, ast};
use nomvm_types::{FunctionId, Name, Relations, TypeId, Types};

pub use constructors::Exposure;

use crate::declare::{Declarations, Task, TaskKind, TypeContext, TypeUse};
use crate::tree::Body;
use body::BodyState;
use globals::{StoredProperty, TopLevelVariable};
use multimethods::Dispatch;
use usage::Usage;

/// Checks every task. The bodies are fit to emit only if nothing was added to `errors`.
pub fn check<'a>(decls: &mut Declarations<'a>, tasks: &[Task<'a>], errors: &mut Vec<Diagnostic>) -> Vec<Body> {
    let Some(first) = tasks.first() else { return Vec::new() };
    let modules = tasks.iter().filter_map(|task| match task.kind {
        TaskKind::Module { ast, .. } => Some(ast),
        _ => None,
    });
    let mut checker = Checker {
        types: decls.types,
        decls,
        errors,
        usage: Usage::of(modules),
        top_level: HashMap::default(),
        stored_properties: IndexMap::new(),
        global_identities: HashMap::default(),
        dispatches: HashMap::default(),
        moment: Cell::new(0),
        bodies: Vec::new(),
        body: BodyState::new(first.site, None),
    };
    checker.survey_globals(tasks);

    // Modules give `var`s their types, a case needs its dispatcher, and a constructor needs its base's.
    let mut ordered: Vec<_> = tasks.iter().collect();
    ordered.sort_by_cached_key(|task| match task.kind {
        TaskKind::Module { .. } | TaskKind::Dispatcher { .. } => 0,
        TaskKind::Constructor { class, .. } => checker.types.base_chain(class).count(),
        _ => 1,
    });
    for task in ordered {
        checker.task(task);
    }
    checker.bodies
}

struct Checker<'c, 'a> {
    types: &'a Types,
    decls: &'c mut Declarations<'a>,
    errors: &'c mut Vec<Diagnostic>,
    usage: Usage<'a>,
    top_level: HashMap<GlobalId, TopLevelVariable<'a>>,
    /// By the method that gives each, in the order of their declaration.
    stored_properties: IndexMap<FunctionId, StoredProperty<'a>>,
    /// The types that `obj::M` has made for paths from top-level variables.
    global_identities: HashMap<flow::Path, TypeId>,
    /// By the span of the multimethod's name.
    dispatches: HashMap<Span, Dispatch>,
    /// Counts tests, which are checked in the order that they run.
    moment: Cell<u32>,
    bodies: Vec<Body>,
    body: BodyState,
}

impl<'a> Checker<'_, 'a> {
    fn task(&mut self, task: &Task<'a>) {
        self.in_body(task.id, task.site, |checker| match &task.kind {
            TaskKind::Module { ast, statics, returns_last } => checker.module(task, ast, statics, *returns_last),
            TaskKind::Function(ast) => checker.declared_function(task, None, ast),
            TaskKind::Method { class, ast } => checker.declared_function(task, Some(*class), ast),
            TaskKind::Constructor { class, class_ast, ast } => checker.constructor(task, *class, class_ast, *ast),
            TaskKind::Dispatcher { ast, cases } => checker.dispatcher(task, ast, cases),
            TaskKind::Case { ast, multimethod, when } => checker.case(task, ast, multimethod, when.as_ref()),
            TaskKind::Property { class, expected, value } => checker.property(task, *class, *expected, value),
        });
    }

    /// The relations between types, under what is assumed at the current place.
    fn relations(&self) -> Relations<'_> {
        self.types.under(&self.body.assumptions)
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        self.errors.push(diagnostic);
    }

    fn error(&mut self, span: Span, message: impl Into<String>) {
        self.report(Diagnostic::error(span, message));
    }

    fn name(&self, ident: &ast::Ident) -> Name {
        self.types.name(&ident.text)
    }

    fn show(&self, ty: TypeId) -> String {
        self.types.display(ty)
    }

    fn resolve_type(&mut self, ty: &ast::TypeExpr, usage: TypeUse) -> TypeId {
        self.resolving(|decls, context| decls.resolve_type(context, ty, usage))
    }

    /// The type that is written before a name, or `dyn`.
    fn annotated_type(&mut self, binding: &ast::Binding) -> TypeId {
        binding.annotation.written().map_or(TypeId::DYN, |ty| self.resolve_type(ty, TypeUse::Value))
    }

    /// Resolves written types, and proves the bounds of their arguments.
    fn resolving<R>(&mut self, resolve: impl FnOnce(&Declarations<'a>, &mut TypeContext) -> R) -> R {
        let resolved = resolve(self.decls, &mut self.body.context);
        self.errors.append(&mut self.body.context.errors);
        for bound in std::mem::take(&mut self.body.context.bounds) {
            if !self.relations().is_optimistic_subtype(bound.sub, bound.sup) {
                self.report(bound.violation(self.types));
            }
        }
        resolved
    }
}
