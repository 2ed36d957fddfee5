//! The state of the body being checked: its variables, their scopes, and the functions that are open within it.

use foldhash::HashMap;
use nomvm_syntax::{Diagnostic, Span, ast};
use nomvm_types::{ClassId, Condition, FunctionId, Name, TypeId};

use super::Checker;
use super::analysis::{Revisit, Visit};
use super::constructors::Construction;
use super::expressions::Operand;
use super::flow::{Flow, Path, Tracked};
use super::loops::OpenLoop;
use super::refusals::Refusal;
use super::usage::Assigned;
use crate::declare::TypeContext;
use crate::scope::Site;
use crate::tree::{Body, Expr, ExprKind, Function, Label, Stmt, Var, Variable};

pub struct BodyState {
    pub context: TypeContext,
    pub class: Option<ClassId>,
    /// The instance of `class`, unless the code is static.
    pub instance: Option<Var>,
    /// What `this` means: the innermost record, or else `instance`.
    pub this: Option<Var>,
    pub assumptions: Vec<Condition>,
    pub flow: Flow,
    /// The declared function, then each lambda or record method that is being checked inside it.
    pub frames: Vec<Frame>,
    pub construction: Option<Construction>,
    /// The variables of `is T name`, to be declared before the current statement.
    pub hoisted: Vec<Var>,
    /// For each `?.` of the chains being checked, its target and the variable that holds it.
    pub guards: Vec<(Var, Operand)>,
    /// The `forfield` and `formethod` loops around the current place.
    pub visits: Vec<Visit>,
    /// Why the expression with this span could not be narrowed.
    pub refusals: HashMap<Span, Refusal>,
    /// The types that `obj::M` has made for paths from local variables.
    pub identities: HashMap<Path, TypeId>,
    locals: Vec<Local>,
    by_declaration: HashMap<Span, Var>,
    /// What each name means, innermost last, with its index in `declared`.
    visible: HashMap<Name, Vec<(usize, Binding)>>,
    declared: Vec<Name>,
    /// Where in `declared` the innermost scope starts, unless that is the outermost.
    scope_start: Option<usize>,
    labels: u32,
}

pub struct Local {
    pub name: Name,
    pub ty: TypeId,
    pub span: Span,
    pub role: Role,
    pub assigned: Assigned,
    /// Why the latest test or assignment of it does not narrow it.
    pub lapse: Option<Refusal>,
    pub is_captured: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Has a value from the start.
    Plain,
    /// Declared without a value.
    Deferred,
    /// Bound by `is`, and in scope only where that has succeeded.
    Pattern,
    /// A top-level variable that is kept in a register, and follows the rules of its kind.
    TopLevel,
    /// The parameter that a predicate tests.
    Tested,
}

/// What a name that is declared inside a body stands for.
#[derive(Clone)]
pub enum Binding {
    Variable(Var),
    /// A field or method of the record that this variable holds, and the type that reading it gives.
    RecordMember(Var, TypeId),
    Visited(Visit),
}

pub struct Frame {
    pub returns: Returns,
    pub loops: Vec<OpenLoop>,
    pub captures: Vec<Var>,
    pub revisits: Vec<Revisit>,
    /// Variables are numbered in order, so the lower ones belong to enclosing functions.
    first_variable: Var,
}

#[derive(Clone, Copy)]
pub enum Returns {
    Declared(TypeId),
    Inferred {
        /// What is wanted, with `dyn` for the parts that the result will decide.
        outline: TypeId,
        /// The join of what has been returned so far.
        found: Option<TypeId>,
    },
}

impl BodyState {
    pub fn new(site: Site, class: Option<ClassId>) -> BodyState {
        BodyState {
            context: TypeContext::new(site),
            class,
            instance: None,
            this: None,
            assumptions: Vec::new(),
            flow: Flow::default(),
            frames: Vec::new(),
            construction: None,
            hoisted: Vec::new(),
            guards: Vec::new(),
            visits: Vec::new(),
            refusals: HashMap::default(),
            identities: HashMap::default(),
            locals: Vec::new(),
            by_declaration: HashMap::default(),
            visible: HashMap::default(),
            declared: Vec::new(),
            scope_start: None,
            labels: 0,
        }
    }

    pub fn local(&self, var: Var) -> &Local {
        &self.locals[var.0 as usize]
    }

    pub fn local_mut(&mut self, var: Var) -> &mut Local {
        &mut self.locals[var.0 as usize]
    }

    /// The variable whose name was declared with this span, once that has been checked.
    pub fn declared_at(&self, span: Span) -> Option<Var> {
        self.by_declaration.get(&span).copied()
    }

    pub fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("code is checked within a function")
    }

    pub fn open_frame(&mut self, returns: Returns) {
        let first_variable = self.next_variable();
        self.frames.push(Frame {
            returns,
            loops: Vec::new(),
            captures: Vec::new(),
            revisits: Vec::new(),
            first_variable,
        });
    }

    pub fn close_frame(&mut self) -> Frame {
        self.frames.pop().expect("frames are opened and closed in pairs")
    }

    pub fn in_closure(&self) -> bool {
        self.frames.len() > 1
    }

    /// Whether `var` belongs to a function around the current one.
    pub fn is_outer(&self, var: Var) -> bool {
        self.frames.last().is_some_and(|frame| var < frame.first_variable)
    }

    pub fn new_label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels - 1)
    }

    /// A variable that no name refers to.
    pub fn temporary(&mut self, ty: TypeId, span: Span) -> Var {
        self.add_local(Name::EMPTY, ty, span, Role::Plain, Assigned::Never)
    }

    pub fn receiver(&mut self, ty: TypeId, span: Span) -> Var {
        self.add_local(Name::THIS, ty, span, Role::Plain, Assigned::Never)
    }

    pub fn bind(&mut self, name: Name, binding: Binding) {
        self.visible.entry(name).or_default().push((self.declared.len(), binding));
        self.declared.push(name);
    }

    /// The innermost meaning of `name`, passing over the variables of tests that may have failed.
    pub fn lookup(&self, name: Name) -> Option<&Binding> {
        let is_unbound =
            |var: Var| self.local(var).role == Role::Pattern && !self.flow.is_assigned(Tracked::Variable(var));
        let mut bindings = self.visible.get(&name)?.iter().rev().map(|(_, binding)| binding);
        bindings.find(|binding| !matches!(binding, Binding::Variable(var) if is_unbound(*var)))
    }

    /// Whether `name` is declared around here, bound or not.
    pub fn declares(&self, name: Name) -> bool {
        self.visible.get(&name).is_some_and(|bindings| !bindings.is_empty())
    }

    pub fn visible_names(&self) -> &[Name] {
        &self.declared
    }

    /// Notes that the current function uses `var`, which each closure between them must capture.
    pub fn capture(&mut self, var: Var) {
        for frame in self.frames.iter_mut().rev().take_while(|frame| var < frame.first_variable) {
            if let Err(index) = frame.captures.binary_search(&var) {
                frame.captures.insert(index, var);
            }
            self.locals[var.0 as usize].is_captured = true;
        }
    }

    /// The value of `var`, with its declared type.
    pub fn load(&mut self, var: Var, span: Span) -> Expr {
        self.capture(var);
        Expr::new(ExprKind::Local(var), self.local(var).ty, span)
    }

    fn next_variable(&self) -> Var {
        Var(self.locals.len() as u32)
    }

    fn add_local(&mut self, name: Name, ty: TypeId, span: Span, role: Role, assigned: Assigned) -> Var {
        let var = self.next_variable();
        self.locals.push(Local { name, ty, span, role, assigned, lapse: None, is_captured: false });
        var
    }

    /// Repeats in the outermost scope, among parameters or top-level variables, were reported when they were declared.
    fn declared_in_this_scope(&self, name: Name) -> Option<Span> {
        let start = self.scope_start?;
        let own = self.visible.get(&name)?.iter().rev().take_while(|(index, _)| *index >= start);
        own.filter_map(|(_, binding)| match binding {
            Binding::Variable(var) => Some(self.local(*var)),
            _ => None,
        })
        .find(|local| local.role != Role::Pattern)
        .map(|local| local.span)
    }
}

impl Checker<'_, '_> {
    /// Checks a declared function with a state of its own, and keeps its body.
    pub(super) fn in_body(&mut self, id: FunctionId, site: Site, check: impl FnOnce(&mut Self) -> Function) {
        let (function, state) = self.in_isolation(site, check);
        let variable = |local: &Local| Variable {
            name: local.name,
            ty: local.ty,
            shared: local.is_captured && (local.assigned != Assigned::Never || local.role == Role::Deferred),
        };
        let variables = state.locals.iter().map(variable).collect();
        self.bodies.push(Body { id, scope: state.class, variables, function });
    }

    /// Runs `check` at `site`, apart from the body that is being checked.
    pub(super) fn in_isolation<R>(&mut self, site: Site, check: impl FnOnce(&mut Self) -> R) -> (R, BodyState) {
        let class = self.decls.enclosing_classes(site).next();
        let interrupted = std::mem::replace(&mut self.body, BodyState::new(site, class));
        let result = check(self);
        (result, std::mem::replace(&mut self.body, interrupted))
    }

    /// Runs `check` in a new scope.
    pub(super) fn scoped<R>(&mut self, check: impl FnOnce(&mut Self) -> R) -> R {
        let start = self.body.declared.len();
        let outer_start = self.body.scope_start.replace(start);
        let result = check(self);
        let body = &mut self.body;
        for name in body.declared.drain(start..) {
            if let Some((_, Binding::Variable(var))) = body.visible.get_mut(&name).and_then(Vec::pop) {
                body.flow.end_variable(var);
            }
        }
        body.scope_start = outer_start;
        result
    }

    pub(super) fn declare(&mut self, ident: &ast::Ident, ty: TypeId, role: Role) -> Var {
        let name = self.name(ident);
        if let Some(first) = self.body.declared_in_this_scope(name)
            && role != Role::Pattern
        {
            let message = format!("`{ident}` is already declared in this scope");
            self.report(Diagnostic::error(ident.span, message).related(first, "first declared here"));
        }
        let var = self.body.add_local(name, ty, ident.span, role, self.usage.assigned(ident.span));
        self.body.by_declaration.insert(ident.span, var);
        self.body.bind(name, Binding::Variable(var));
        var
    }

    /// Checks an expression that is part of no statement, and declares the variables of its tests around it.
    pub(super) fn standalone(&mut self, check: impl FnOnce(&mut Self) -> Expr) -> Expr {
        let outer = std::mem::take(&mut self.body.hoisted);
        let value = self.scoped(check);
        let own = std::mem::replace(&mut self.body.hoisted, outer);
        value.after(own.into_iter().map(|var| Stmt::Declare(var, None)).collect())
    }
}
