//! Constructors. No code may see a field before it is assigned, so until all are, `this` stays within the constructor.

use indexmap::IndexSet;
use nomvm_bytecode::Callee;
use nomvm_syntax::{Diagnostic, Span, ast};
use nomvm_types::{ClassId, Name, TypeId};
use serde::{Deserialize, Serialize};

use super::Checker;
use super::calls::Argument;
use super::flow::{Root, Tracked};
use super::members::FieldAccess;
use super::names::{Purpose, Reference};
use crate::declare::Task;
use crate::tree::{Expr, Function, Stmt};

/// How far a constructor lets `this` out, which the constructors of subclasses must allow for.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Exposure {
    /// Other code may get hold of it.
    escapes: bool,
    /// The fields that it may have been stored in.
    holders: Vec<Name>,
}

/// The constructor being checked.
pub struct Construction {
    class: ClassId,
    /// The class's own fields that cannot start as `null`.
    required: IndexSet<Name>,
    holders: Vec<Name>,
    /// Each place where `this` escapes.
    escapes: Vec<Span>,
    /// The call of the base's constructor, if `this` escapes in there.
    escaping_base: Option<Span>,
    readonly_writes: Vec<(Name, Span)>,
    /// Fields read within a loop while others were unassigned. A later round may find `this` in them.
    early_reads: Vec<(Name, Span)>,
}

/// How much a [`Construction`] had recorded at some point.
#[derive(Clone, Copy, Default)]
pub struct Mark {
    escapes: usize,
    readonly_writes: usize,
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn constructor(
        &mut self,
        task: &Task<'a>,
        class: ClassId,
        class_ast: &ast::Class,
        ast: Option<&ast::Function>,
    ) -> Function {
        let span = ast.map_or(class_ast.name.span, |ast| ast.name.span);
        let mut function = self.begin_function(task, Some(class), span);
        let fields = self.types.members(class).fields.iter();
        let required = fields.filter(|field| !self.relations().admits_null(field.ty)).map(|field| field.name).collect();
        let (holders, escapes, readonly_writes, early_reads) = Default::default();
        self.body.construction =
            Some(Construction { class, required, holders, escapes, escaping_base: None, readonly_writes, early_reads });

        // The initializers come before the parameters, which they must not see.
        let mut body = self.field_initializers(class_ast);
        function.params = self.parameters(ast.map_or(&[], |ast| &ast.params), &task.signature);
        let statements = ast.and_then(|ast| ast.body.as_ref()).map_or(&[][..], |block| &block.statements);
        if !statements.iter().any(calls_super) {
            body.extend(self.super_call(class, &[], span));
        } else if !statements.iter().any(|statement| matches!(statement.kind, ast::StmtKind::SuperCall(_))) {
            self.body.flow.assign(Tracked::Base);
        }
        self.scoped(|checker| {
            for statement in statements {
                match &statement.kind {
                    ast::StmtKind::SuperCall(args) => checker.hoisting(&mut body, |checker, body| {
                        body.extend(checker.super_call(class, args, statement.span));
                    }),
                    _ => checker.statement(statement, &mut body),
                }
            }
        });
        self.check_construction_ends(span);
        if let Some(Construction { escapes, holders, .. }) = self.body.construction.take()
            && !(escapes.is_empty() && holders.is_empty())
        {
            self.decls.exposures.insert(task.id, Exposure { escapes: !escapes.is_empty(), holders });
        }
        Function { body, ..function }
    }

    /// Whether the current code is a constructor's own, not that of a closure within it.
    pub(super) fn is_constructing(&self) -> bool {
        self.body.construction.is_some() && !self.body.in_closure()
    }

    pub(super) fn misplaced_super_call(&mut self, args: &[ast::Expr], span: Span) {
        self.error(span, "`super(…)` must be written directly in the body of a constructor");
        for arg in args {
            self.expr(arg, Some(TypeId::DYN));
        }
    }

    pub(super) fn check_construction_ends(&mut self, span: Span) {
        let Some(construction) = &self.body.construction else { return };
        let flow = &self.body.flow;
        let unassigned = construction.required.iter().filter(|&&name| !flow.is_assigned(Tracked::Field(name)));
        let names: Vec<_> = unassigned.map(|&name| self.types.text(name)).collect();
        if !names.is_empty() {
            let class = self.types.class_name(construction.class);
            let message = format!("the constructor of `{class}` may end without assigning `{}`", names.join("`, `"));
            let help = "assign each field on every path, or give it an initializer or a type that admits `null`";
            self.report(Diagnostic::error(span, message).help(help));
        } else if !flow.is_assigned(Tracked::Base) {
            self.error(span, "the constructor may end before it calls `super(…)`");
        }
    }

    /// Notes a use of `this` by which other code may get hold of it.
    pub(super) fn let_this_escape(&mut self, span: Span) {
        if let Some(lack) = self.incompleteness() {
            let diagnostic = Diagnostic::error(span, format!("`this` cannot be used before {lack}"));
            self.report(diagnostic.note("calling a method, passing `this` and capturing it all use it"));
        } else if let Some(construction) = &mut self.body.construction {
            construction.escapes.push(span);
            self.body.flow.has_escaped = true;
        }
    }

    pub(super) fn check_own_field_read(&mut self, access: &FieldAccess, span: Span) {
        let (name, lack) = (access.field.name, self.incompleteness());
        let in_loop = !self.body.frame().loops.is_empty();
        let is_constructing = self.is_constructing();
        let Some(construction) = self.body.construction.as_mut().filter(|_| is_constructing) else { return };
        let (text, flow) = (self.types.text(name), &self.body.flow);
        let message = if access.owner != construction.class && !flow.is_assigned(Tracked::Base) {
            format!("the inherited field `{text}` cannot be read before `super(…)` has returned")
        } else if construction.required.contains(&name) && !flow.is_assigned(Tracked::Field(name)) {
            format!("the field `{text}` may be read before it is assigned")
        } else if !construction.holders.contains(&name) {
            construction.early_reads.extend((in_loop && lack.is_some()).then_some((name, span)));
            return;
        } else if let Some(lack) = lack {
            format!("`{text}` may hold `this`, so it cannot be read before {lack}")
        } else {
            return self.let_this_escape(span);
        };
        self.error(span, message);
    }

    /// `this`, if `value` is just that and a constructor stores it in a field of its own, which is no escape.
    pub(super) fn this_stored_in(&mut self, access: &FieldAccess, value: &Argument<'_>) -> Option<Expr> {
        let Argument::Written(ast::Expr { kind: ast::ExprKind::This, span }) = *value else { return None };
        let in_loop = !self.body.frame().loops.is_empty();
        let this = self.body.instance.filter(|_| access.is_own && self.is_constructing())?;
        let construction = self.body.construction.as_mut()?;
        // The base's constructor could read its own field.
        if access.owner != construction.class && !self.body.flow.is_assigned(Tracked::Base) {
            return None;
        }
        construction.holders.push(access.field.name);
        if in_loop {
            construction.escapes.push(*span);
            if let Some(&(name, read)) = construction.early_reads.iter().find(|(name, _)| *name == access.field.name) {
                let message =
                    format!("`{}` may hold `this` in a later round, so it cannot be read yet", self.types.text(name));
                self.report(Diagnostic::error(read, message).related(*span, "stored here"));
            }
        }
        Some(self.read_variable(this, *span).expr)
    }

    /// Checks any assignment of a field, and notes those that a constructor makes to its own.
    pub(super) fn check_field_write(&mut self, access: &FieldAccess, span: Span) {
        let (name, text) = (access.field.name, self.types.text(access.field.name));
        let is_initializing = access.is_own && self.is_constructing();
        let Some(construction) =
            self.body.construction.as_mut().filter(|it| is_initializing && it.class == access.owner)
        else {
            if access.field.is_readonly {
                let class = self.types.class_name(access.owner);
                let diagnostic = Diagnostic::error(span, format!("`{text}` is `readonly`"));
                self.report(
                    diagnostic.note(format!("only a constructor of `{class}` can assign it, and only on `this`")),
                );
            }
            return;
        };
        let flow = &mut self.body.flow;
        let is_first = construction.required.contains(&name) && !flow.is_assigned(Tracked::Field(name));
        flow.assign(Tracked::Field(name));
        if access.field.is_readonly {
            construction.readonly_writes.push((name, span));
            self.body.instance.map(|this| flow.forget(Root::Variable(this)));
        }
        if !flow.has_escaped || flow.is_dead || !(is_first || access.field.is_readonly) {
            return;
        }
        let diagnostic = match construction.escaping_base {
            Some(call) => {
                Diagnostic::error(span, format!("`{text}` is assigned after a base constructor has let `this` escape"))
                    .related(call, "the base constructor runs here")
                    .help("assign the field before a written `super(…)`, or give it an initializer")
            }
            None => self.late_readonly_write(name, span),
        };
        self.report(diagnostic);
    }

    pub(super) fn construction_mark(&self) -> Mark {
        let mark = |it: &Construction| Mark { escapes: it.escapes.len(), readonly_writes: it.readonly_writes.len() };
        self.body.construction.as_ref().map(mark).unwrap_or_default()
    }

    pub(super) fn has_escaped_since(&self, mark: Mark) -> bool {
        self.construction_mark().escapes > mark.escapes
    }

    /// `this` has escaped by the end of a loop that began at `mark`, so its next round must assign no `readonly` field.
    pub(super) fn check_escape_before_next_round(&mut self, mark: Mark) {
        let Some(construction) = self.body.construction.as_mut() else { return };
        for (name, span) in construction.readonly_writes.split_off(mark.readonly_writes) {
            self.report(self.late_readonly_write(name, span));
        }
    }

    fn late_readonly_write(&self, name: Name, span: Span) -> Diagnostic {
        let message =
            format!("the `readonly` field `{}` cannot be assigned once `this` has escaped", self.types.text(name));
        let diagnostic = Diagnostic::error(span, message);
        match self.body.construction.as_ref().and_then(|construction| construction.escapes.first()) {
            Some(&escape) => diagnostic.related(escape, "other code may get hold of `this` here"),
            None => diagnostic,
        }
    }

    /// What must still happen before `this` is complete, if this is a constructor.
    fn incompleteness(&self) -> Option<String> {
        let (construction, flow) = (self.body.construction.as_ref()?, &self.body.flow);
        match construction.required.iter().find(|&&name| !flow.is_assigned(Tracked::Field(name))) {
            Some(&name) => Some(format!("the field `{}` is assigned", self.types.text(name))),
            None => (!flow.is_assigned(Tracked::Base)).then(|| "`super(…)` has returned".to_owned()),
        }
    }

    fn field_initializers(&mut self, class: &ast::Class) -> Vec<Stmt> {
        let mut stores = Vec::new();
        for member in &class.members {
            if let ast::Member::Field(ast::Field { modifiers, binding, value: Some(value) }) = member
                && let Some(this) = self.body.instance.filter(|_| !modifiers.is_static)
                && let Reference::Field(access) = self.member_of_this(this, &binding.name, &[], Purpose::Write)
            {
                self.hoisting(&mut stores, |checker, stores| {
                    stores
                        .push(checker.scoped(|it| it.store_field(access, Argument::Written(value), binding.name.span)));
                });
            }
        }
        stores
    }

    /// Calls the base's constructor, unless that is `Object`'s, which does nothing.
    fn super_call(&mut self, class: ClassId, args: &[ast::Expr], span: Span) -> Option<Stmt> {
        if self.body.flow.is_assigned(Tracked::Base) && !self.body.flow.is_dead {
            self.error(span, "`super(…)` has already been called");
        }
        let ty = self.types.header(class).base.unwrap_or(TypeId::OBJECT);
        let base = self.types.as_class(ty).map_or(ClassId::OBJECT, |(base, _)| base);
        let applied = if base == ClassId::OBJECT && args.is_empty() {
            None
        } else {
            let applied = self.apply_constructor(base, ty, args.iter().map(Argument::Written).collect(), span);
            applied.and_then(|(constructor, args)| Some((constructor.function?, args)))
        };
        self.body.flow.assign(Tracked::Base);
        let (function, mut args) = applied?;
        let exposure = self.decls.exposure(function).cloned().unwrap_or_default();
        let construction = self.body.construction.as_mut()?;
        construction.holders.extend(exposure.holders);
        if exposure.escapes {
            construction.escapes.push(span);
            construction.escaping_base = Some(span);
            self.body.flow.has_escaped = true;
        }
        args.insert(0, self.body.load(self.body.instance?, span));
        Some(Stmt::Expr(Expr::call(Callee::Static { function, owner: None }, args, TypeId::VOID, span)))
    }
}

/// Whether `statement` is a `super(…)`, or has one in its blocks, where it is misplaced but not omitted.
fn calls_super(statement: &ast::Stmt) -> bool {
    let within = |block: &ast::Block| block.statements.iter().any(calls_super);
    match &statement.kind {
        ast::StmtKind::SuperCall(_) | ast::StmtKind::Invalid => true,
        ast::StmtKind::Block(block) | ast::StmtKind::Try { body: block, .. } => within(block),
        ast::StmtKind::If { arms, otherwise } => arms.iter().map(|arm| &arm.body).chain(otherwise).any(within),
        _ => false,
    }
}
