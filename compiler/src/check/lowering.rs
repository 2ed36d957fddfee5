//! Small builders of checked trees, for the code that features are lowered to.

use nomvm_bytecode::Callee;
use nomvm_syntax::Span;
use nomvm_types::{ClassId, Literal, Name, Type, TypeId};

use super::Checker;
use super::usage::Assigned;
use crate::tree::{Comparison, Domain, Expr, ExprKind, Stmt};

impl Expr {
    /// Stands for an expression whose error has been reported.
    pub(super) fn invalid(span: Span) -> Expr {
        Expr::new(ExprKind::Null, TypeId::DYN, span)
    }

    pub(super) fn null(span: Span) -> Expr {
        Expr::new(ExprKind::Null, TypeId::NULL, span)
    }

    pub(super) fn bool(value: bool, span: Span) -> Expr {
        Expr::new(ExprKind::Bool(value), TypeId::BOOL, span)
    }

    pub(super) fn int(value: i64, span: Span) -> Expr {
        Expr::new(ExprKind::Int(value), TypeId::INT, span)
    }

    pub(super) fn string(text: Name, span: Span) -> Expr {
        Expr::new(ExprKind::String(text), TypeId::STRING, span)
    }

    /// A call with no type arguments.
    pub(super) fn call(callee: Callee, args: Vec<Expr>, result: TypeId, span: Span) -> Expr {
        Expr::new(ExprKind::Call { callee, type_args: Vec::new(), args }, result, span)
    }

    pub(super) fn compare(self, op: Comparison, domain: Domain, right: Expr, span: Span) -> Expr {
        Expr::new(ExprKind::Compare(op, domain, self.into(), right.into()), TypeId::BOOL, span)
    }

    pub(super) fn not(self, span: Span) -> Expr {
        Expr::new(ExprKind::Not(self.into()), TypeId::BOOL, span)
    }

    pub(super) fn and(self, right: Expr) -> Expr {
        let span = self.span;
        Expr::new(ExprKind::And(self.into(), right.into()), TypeId::BOOL, span)
    }

    pub(super) fn or(self, right: Expr) -> Expr {
        let span = self.span;
        Expr::new(ExprKind::Or(self.into(), right.into()), TypeId::BOOL, span)
    }

    pub(super) fn is_null(&self) -> Expr {
        Expr::new(ExprKind::SameWord(self.clone().into(), Expr::null(self.span).into()), TypeId::BOOL, self.span)
    }

    /// The same value with another type, and no check.
    pub(super) fn retype(self, ty: TypeId) -> Expr {
        let span = self.span;
        if ty == self.ty { self } else { Expr::new(ExprKind::Retype(self.into()), ty, span) }
    }

    /// The same value, checked to be a `ty`.
    pub(super) fn cast(self, ty: TypeId) -> Expr {
        let span = self.span;
        if ty == TypeId::DYN { self.retype(ty) } else { Expr::new(ExprKind::Cast(self.into()), ty, span) }
    }

    /// This expression, once `setup` has run.
    pub(super) fn after(self, setup: Vec<Stmt>) -> Expr {
        let (ty, span) = (self.ty, self.span);
        if setup.is_empty() { self } else { Expr::new(ExprKind::Block(setup, self.into()), ty, span) }
    }
}

impl Stmt {
    pub(super) fn when(condition: Expr, then: Stmt) -> Stmt {
        Stmt::If { arms: vec![(condition, vec![then])], otherwise: Vec::new() }
    }
}

impl Checker<'_, '_> {
    /// An expression that gives `value` each time it is used within the current statement, after `setup` has run.
    pub(super) fn stable(&mut self, value: Expr, setup: &mut Vec<Stmt>) -> Expr {
        let source = if let ExprKind::Retype(inner) = &value.kind { inner } else { &value };
        match source.kind {
            ExprKind::Null | ExprKind::Bool(_) | ExprKind::Int(_) | ExprKind::Float(_) | ExprKind::String(_) => value,
            ExprKind::Local(var) if self.body.local(var).assigned == Assigned::Never => value,
            _ => self.saved(value, setup),
        }
    }

    /// Has `setup` put `value` in a new variable, and reads that.
    pub(super) fn saved(&mut self, value: Expr, setup: &mut Vec<Stmt>) -> Expr {
        let (var, span) = (self.body.temporary(value.ty, value.span), value.span);
        setup.push(Stmt::Declare(var, Some(value)));
        self.body.load(var, span)
    }

    /// `value is ty`, as a comparison where `ty` has a single value.
    pub(super) fn is(&self, value: Expr, ty: TypeId, span: Span) -> Expr {
        match *self.types.get(ty) {
            _ if ty == TypeId::NULL => self.identical(value, Expr::null(span), span),
            Type::Literal(Literal::String(text)) => self.equal(value, Expr::string(text, span), span),
            _ => Expr::new(ExprKind::Is(value.into(), ty), TypeId::BOOL, span),
        }
    }

    pub(super) fn text(&self, text: &str, span: Span) -> Expr {
        Expr::string(self.types.name(text), span)
    }

    /// Calls one of the library's functions, whatever the program has declared under its name.
    pub(super) fn call_library(&mut self, name: &str, args: Vec<Expr>, span: Span) -> Expr {
        let Some(function) = self.decls.library_function(name, args.len()) else {
            self.error(span, format!("this needs the library's `{name}`, which is not declared"));
            return Expr::invalid(span);
        };
        let args = args.into_iter().zip(&function.signature.params).map(|(arg, &ty)| arg.retype(ty)).collect();
        Expr::call(Callee::Static { function: function.id, owner: None }, args, function.signature.result, span)
    }

    /// Makes an instance of one of the library's classes, from arguments of the right types.
    pub(super) fn new_builtin(&mut self, class: ClassId, args: Vec<Expr>, span: Span) -> Expr {
        let Some(constructor) = self.types.find_constructor(class, args.len()).and_then(|it| it.function) else {
            let name = self.types.class_name(class);
            self.error(span, format!("this needs the library's `{name}`, which is not declared"));
            return Expr::invalid(span);
        };
        Expr::new(ExprKind::New { constructor, args }, self.types.self_type(class), span)
    }

    pub(super) fn throw(&mut self, class: ClassId, message: Expr, span: Span) -> Stmt {
        Stmt::Throw(self.new_builtin(class, vec![message], span), span)
    }

    /// Throws a `DispatchError` that says `what`, then names the values that were dispatched on.
    pub(super) fn throw_dispatch_error(&mut self, what: &str, values: &[Expr], span: Span) -> Stmt {
        let mut parts = Vec::new();
        for (index, value) in values.iter().enumerate() {
            parts.push(self.text(if index == 0 { what } else { ", " }, span));
            parts.push(self.call_library("DispatchText", vec![value.clone()], span));
        }
        self.throw(ClassId::DISPATCH_ERROR, Expr::new(ExprKind::Concat(parts), TypeId::STRING, span), span)
    }
}
