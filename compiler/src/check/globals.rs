//! The statements of a module, its top-level variables, and static fields.

use nomvm_bytecode::{Callee, GlobalId};
use nomvm_syntax::{Span, ast};
use nomvm_types::{Signature, TypeId};

use super::Checker;
use super::body::{Returns, Role};
use super::expressions::Operand;
use super::flow::{Place, Root, Tracked};
use super::refusals::Refusal;
use crate::declare::{StaticField, Task, TaskKind, UnitKind};
use crate::scope::{GlobalInfo, Site};
use crate::tree::{Expr, ExprKind, Function, Stmt, Var};

/// A top-level variable of this unit.
pub struct TopLevelVariable<'a> {
    site: Site,
    /// Its initializer, until its type is being inferred from that.
    value: Option<&'a ast::Expr>,
    is_reassigned: bool,
    /// Its declaration, if that gives it no value and only the module's own statements use it, like a local.
    deferred: Option<Span>,
}

/// The value that a class supplies for a property, where it is computed once, after the static fields. A lambda, and a
/// value that may depend on the class's type arguments, is made each time instead.
#[derive(Clone, Copy)]
pub struct StoredProperty<'a> {
    pub global: GlobalId,
    site: Site,
    value: &'a ast::Expr,
}

/// How many of a module's variables may be kept in registers.
const MAX_CONFINED: usize = 256;

impl<'a> Checker<'_, 'a> {
    /// Finds out which top-level variables and static fields are stored only once.
    pub(super) fn survey_globals(&mut self, tasks: &[Task<'a>]) {
        for task in tasks {
            if let TaskKind::Property { class, expected, value } = task.kind
                && !matches!(value.kind, ast::ExprKind::Lambda(_))
                && self.types.class(class).params.is_empty()
            {
                let info = GlobalInfo { name: task.name, ty: Some(expected), readonly: true, constant: true };
                let global = self.decls.new_global(info);
                self.stored_properties.insert(task.id, StoredProperty { global, site: task.site, value });
            }
            let TaskKind::Module { ast, statics, .. } = &task.kind else { continue };
            for statement in &ast.statements {
                let ast::StmtKind::Variable { binding, value, .. } = &statement.kind else { continue };
                let Some(global) = self.decls.declared_global(&binding.name) else { continue };
                let is_reassigned = self.usage.is_global_reassigned(&binding.name);
                let is_deferred = value.is_none()
                    && self.decls.kind.is_whole()
                    && self.usage.is_confined(&binding.name)
                    && !self.usage.is_assigned_outside(&binding.name.text);
                let deferred = is_deferred.then_some(binding.name.span);
                self.top_level.insert(
                    global,
                    TopLevelVariable { site: task.site, value: value.as_ref(), is_reassigned, deferred },
                );
                self.set_constant(global, !is_reassigned && self.decls.kind.is_whole());
            }
            for field in statics {
                self.set_constant(field.global, field.ast.modifiers.is_readonly);
            }
        }
    }

    pub(super) fn module(
        &mut self,
        task: &Task<'a>,
        ast: &ast::Module,
        statics: &[StaticField<'a>],
        returns_last: bool,
    ) -> Function {
        let start = Span { file: ast.file, start: 0, end: 0 };
        let mut function = self.begin_function(task, None, start);
        let mut body: Vec<_> = statics.iter().filter_map(|field| self.static_initializer(field)).collect();
        let properties = self.stored_properties.values().filter(|property| property.value.span.file == ast.file);
        for StoredProperty { global, site, value } in properties.copied().collect::<Vec<_>>() {
            body.push(self.computed_in_class(global, site, value, value.span));
        }
        let (statements, last) = match ast.statements.split_last() {
            Some((ast::Stmt { kind: ast::StmtKind::Expr(last), .. }, rest)) if returns_last => (rest, Some(last)),
            _ => (&ast.statements[..], None),
        };
        let mut confined = Vec::new();
        for statement in statements {
            match &statement.kind {
                ast::StmtKind::Variable { binding, value, .. } => self.hoisting(&mut body, |checker, body| {
                    checker.top_level_variable(binding, value.as_ref(), &mut confined, body);
                }),
                ast::StmtKind::Return(_) if last.is_some() => {
                    self.error(statement.span, "there is no function to return from")
                }
                _ => self.statement(statement, &mut body),
            }
        }
        // The host may read these once the module has run.
        for (global, var) in confined.into_iter().filter(|_| self.decls.kind != UnitKind::Eval) {
            body.push(Stmt::SetGlobal(global, self.body.load(var, start)));
        }
        if let Some(last) = last {
            let value = self.standalone(|checker| checker.expr(last, None));
            function.signature.result = self.types.forget_identities(value.ty);
            body.push(Stmt::Return(Some(value)));
        }
        Function { body, ..function }
    }

    pub(super) fn read_global(&mut self, global: GlobalId, span: Span) -> Operand {
        let value = Expr::new(ExprKind::Global(global), self.global_type(global), span);
        let info = self.decls.global(global);
        let (name, is_constant) = (info.name, info.constant);
        if let Some(declared) = self.deferred_declaration(global).filter(|declared| declared.file == span.file) {
            self.require_assigned(Tracked::Global(global), name, declared, span);
        }
        let is_static = self.types.text(name).contains('.');
        let may_change = match self.top_level.get(&global) {
            Some(variable) => variable.is_reassigned,
            None => !is_constant && (is_static || self.usage.is_assigned_outside(self.types.text(name))),
        };
        if may_change {
            let refusal = if is_static { Refusal::MutableField(name) } else { Refusal::ReassignedGlobal(name) };
            self.refuse_narrowing(&value, refusal);
            return value.into();
        }
        let place = Some(Place::root(Root::Global(global), value.ty));
        self.narrowed(value, place)
    }

    pub(super) fn deferred_declaration(&self, global: GlobalId) -> Option<Span> {
        self.top_level.get(&global)?.deferred
    }

    /// The type of a global. That of a `var` whose declaration lies ahead comes from a trial of its initializer.
    pub(super) fn global_type(&mut self, global: GlobalId) -> TypeId {
        if let Some(ty) = self.decls.global(global).ty {
            return ty;
        }
        let pending = self.top_level.get_mut(&global).and_then(|it| Some((it.site, it.value.take()?)));
        let ty = pending.map_or(TypeId::DYN, |(site, value)| {
            let errors = self.errors.len();
            let (value, _) = self.in_isolation(site, |checker| {
                checker.body.open_frame(Returns::Declared(TypeId::VOID));
                checker.expr(value, None)
            });
            self.errors.truncate(errors);
            self.inferred_type(value.ty)
        });
        self.settle_type(global, ty)
    }

    /// Gives a `var` its type, unless a use of it has already needed one. Returns the type that it has.
    fn settle_type(&mut self, global: GlobalId, ty: TypeId) -> TypeId {
        self.decls.global_mut(global).map_or(ty, |info| *info.ty.get_or_insert(ty))
    }

    fn set_constant(&mut self, global: GlobalId, is_constant: bool) {
        if let Some(info) = self.decls.global_mut(global) {
            info.constant = is_constant;
        }
    }

    fn top_level_variable(
        &mut self,
        binding: &ast::Binding,
        value: Option<&ast::Expr>,
        confined: &mut Vec<(GlobalId, Var)>,
        out: &mut Vec<Stmt>,
    ) {
        let Some(global) = self.decls.declared_global(&binding.name) else {
            return self.local_variable(binding, value, out);
        };
        let declared = self.decls.global(global).ty;
        let Some(value) = value else {
            if binding.annotation == ast::Annotation::Inferred {
                self.report_var_without_value(&binding.name);
            }
            self.settle_type(global, TypeId::DYN);
            return;
        };
        let is_reassigned = self.top_level.get_mut(&global).is_none_or(|variable| {
            variable.value = None;
            variable.is_reassigned
        });
        let mut initializer = self.initializer(declared, value);
        initializer.ty = self.settle_type(global, initializer.ty);
        let is_confined = self.decls.kind.is_whole() && self.usage.is_confined(&binding.name);
        if is_confined && confined.len() < MAX_CONFINED {
            confined.push((global, self.initialized_variable(&binding.name, initializer, Role::TopLevel, out)));
        } else {
            out.push(Stmt::SetGlobal(global, self.learn_from(initializer, Root::Global(global), is_reassigned)));
        }
    }

    fn static_initializer(&mut self, field: &StaticField<'a>) -> Option<Stmt> {
        let (ty, span) = (self.global_type(field.global), field.ast.binding.name.span);
        match &field.ast.value {
            Some(value) => Some(self.computed_in_class(field.global, field.site, value, span)),
            None => self.relations().admits_null(ty).then(|| Stmt::SetGlobal(field.global, Expr::null(span))),
        }
    }

    /// Sets a global to `value`. That becomes a function of its own, as it has the access of the class at `site`.
    fn computed_in_class(&mut self, global: GlobalId, site: Site, value: &ast::Expr, span: Span) -> Stmt {
        let (name, ty) = (self.decls.global(global).name, self.global_type(global));
        let signature = Signature::new(Vec::new(), ty);
        let function = self.decls.new_function(name, site, span, &signature);
        self.in_body(function, site, |checker| {
            checker.body.open_frame(Returns::Declared(ty));
            let body = checker.expression_body(value);
            Function { name, span, signature, receiver: None, params: Vec::new(), body }
        });
        Stmt::SetGlobal(global, Expr::call(Callee::Static { function, owner: None }, Vec::new(), ty, span))
    }
}
