//! Per-class properties: the getter that a class supplies, and `v::Writer`.

use nomvm_bytecode::{Callee, Selector};
use nomvm_syntax::{Diagnostic, Span, ast};
use nomvm_types::{ClassId, Name, Signature, TypeId};
use smallvec::SmallVec;

use super::Checker;
use super::closures::Closure;
use super::expressions::Operand;
use crate::declare::Task;
use crate::scope::{Entity, Property, Want};
use crate::tree::{Expr, ExprKind, Function, Stmt};

impl<'a> Checker<'_, 'a> {
    /// The method by which a class gives the value of a property.
    pub(super) fn property(
        &mut self,
        task: &Task<'a>,
        class: ClassId,
        expected: TypeId,
        value: &ast::Expr,
    ) -> Function {
        let function = self.begin_function(task, Some(class), value.span);
        (self.body.instance, self.body.this) = (None, None);
        let value = match self.stored_properties.get(&task.id) {
            Some(stored) => Expr::new(ExprKind::Global(stored.global), expected, value.span),
            None => self.standalone(|checker| checker.expr_as(value, expected)),
        };
        Function { body: vec![Stmt::Return(Some(value))], ..function }
    }

    /// `v::Formats.Writer`, if `ast` is that. It parses as a member of `v::Formats`.
    pub(super) fn qualified_property(&mut self, ast: &ast::Expr) -> Option<Expr> {
        let ast::ExprKind::Member { .. } = ast.kind else { return None };
        let (target, Entity::Property(property)) = self.extracted_entity(ast)? else { return None };
        let object = self.operand(target, None);
        Some(self.extract_property(Operand { expr: self.usable(object.expr), ..object }, property, ast.span))
    }

    pub(super) fn extract_property(&mut self, object: Operand, property: Property, span: Span) -> Expr {
        let (types, identity, object) = (self.types, self.identity(&object), object.expr);
        let marker = types.self_type(property.marker);
        if identity.is_some() && !self.has_property(object.ty, &property) {
            let message = format!("`{}` may lack the property `{}`", self.show(object.ty), types.text(property.name));
            self.report(self.explain_narrowing(Diagnostic::error(span, message), &object, marker));
        }
        let var = self.body.temporary(object.ty, object.span);
        let (holder, mut setup) = (self.body.load(var, span), vec![Stmt::Declare(var, Some(object))]);
        if identity.is_none() {
            let message = self.text(&format!("this value has no property `{}`", types.text(property.name)), span);
            let lacks = self.is(holder.clone(), marker, span).not(span);
            setup.push(Stmt::when(lacks, self.throw(ClassId::MEMBER_ERROR, message, span)));
        }
        let value = Expr::call(Callee::Method(Selector::Named(property.getter)), vec![holder], TypeId::DYN, span);
        let with_self = |ty, object| types.substitute(ty, types.bind(&[property.self_param], &[object]));
        let ty = identity.map_or(TypeId::DYN, |identity| with_self(property.ty, identity));
        let functional = self.functional(property.ty, 0).filter(|_| types.mentions(property.ty, property.self_param));
        let Some(Signature { params, result, .. }) = functional.map(|functional| functional.signature) else {
            return value.retype(ty).after(setup);
        };

        let function = self.body.temporary(TypeId::DYN, span);
        setup.push(Stmt::Declare(function, Some(value)));
        let loose = Signature::new(params.iter().map(|&param| with_self(param, TypeId::DYN)).collect(), result);
        let mut closure = Closure { methods: Vec::new(), captures: Vec::new(), span };
        self.add_written_method(&mut closure, property.name, loose, |checker, mut args| {
            let selves = args.iter().zip(&params).filter(|(_, ty)| **ty == types.param_type(property.self_param));
            let checks = selves.map(|(arg, _)| checker.identity_check(var, arg.clone(), property.name)).collect();
            args.insert(0, checker.body.load(function, span));
            Expr::call(Callee::Method(Selector::Named(Name::THIS)), args, result, span).after(checks)
        });
        closure.into_expr(identity.map(|_| ty)).after(setup)
    }

    pub(super) fn property_named(&self, ident: &ast::Ident) -> Option<Property> {
        match self.decls.lookup(self.body.context.site, ident, Want::Value) {
            Ok(Some(Entity::Property(property))) => Some(property),
            _ => None,
        }
    }

    pub(super) fn has_property(&self, ty: TypeId, property: &Property) -> bool {
        self.relations().is_subtype(ty, self.types.self_type(property.marker))
    }

    /// For `target::A.B`, the target and what `A.B` names.
    fn extracted_entity<'e>(&self, mut ast: &'e ast::Expr) -> Option<(&'e ast::Expr, Entity)> {
        /// Every member of a long chain asks, so none may walk all of it.
        const MAX_PARTS: usize = 16;
        let mut rest = SmallVec::<[_; 4]>::new();
        while let ast::ExprKind::Member { target, name, optional: false, .. } = &ast.kind
            && rest.len() < MAX_PARTS
        {
            rest.push(name);
            ast = target;
        }
        let ast::ExprKind::Extract { target, name, .. } = &ast.kind else { return None };
        let site = self.body.context.site;
        let first = self.decls.lookup(site, name, Want::Qualifier).ok()??;
        let entity = rest.into_iter().rev().try_fold(first, |outer, name| match outer {
            Entity::Namespace(namespace) => self.decls.lookup_in(site, namespace, name, Want::Qualifier).ok()?,
            _ => None,
        })?;
        Some((target, entity))
    }
}
