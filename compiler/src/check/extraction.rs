//! Functions and methods as values. Each becomes a lambda that forwards its arguments.

use nomvm_bytecode::{Callee, Selector, TypeArgument};
use nomvm_syntax::{Diagnostic, Span, ast};
use nomvm_types::{ClassId, EnvId, Name, Signature, TypeId};

use super::Checker;
use super::calls::{Candidate, Overloads, dynamic_call};
use super::closures::Closure;
use super::expressions::Operand;
use super::flow::{Path, Root};
use super::names::{Purpose, Reference};
use super::usage::Assigned;
use crate::tree::{Expr, ExprKind, Label, Member, Stmt, Var};

/// Where the receiver of a forwarded call comes from.
#[derive(Clone, Copy)]
enum Receiver {
    None,
    Bound(Var),
    /// It is the first argument, which has this type.
    First(TypeId),
    /// It is the first argument, which must be the object in this variable.
    Exactly(Var),
}

impl Checker<'_, '_> {
    /// A function, or a method of an object, that is named without being called.
    pub(super) fn function_value(&mut self, mut overloads: Overloads, expected: Option<TypeId>, span: Span) -> Expr {
        let Some(object) = overloads.receiver.take() else {
            let (closure, signature) = self.forwarder(&overloads, Receiver::None, span);
            return self.typed_function(closure.into_expr(None), signature, expected);
        };
        let is_plain = |candidate: &Candidate| match candidate.callee {
            Callee::Method(name) => matches!(name, Selector::Named(_)),
            _ => true,
        };
        if overloads.is_super || !overloads.type_args.is_empty() || !overloads.candidates.iter().all(is_plain) {
            let var = self.body.temporary(object.ty, span);
            let (closure, signature) = self.forwarder(&overloads, Receiver::Bound(var), span);
            let function = self.typed_function(closure.into_expr(None), signature, expected);
            return function.after(vec![Stmt::Declare(var, Some(object))]);
        }
        // The VM binds a method by name, as it does through `dyn`.
        let signature = self.single_signature(&overloads, span);
        let member = Member { name: Selector::Named(overloads.name), checked: true };
        self.typed_function(Expr::new(ExprKind::Member(object.into(), member), TypeId::DYN, span), signature, expected)
    }

    /// `object.name<type_args>` on a `dyn`, named without being called.
    pub(super) fn dynamic_instantiation(&mut self, object: Expr, name: Name, type_args: &[TypeId], span: Span) -> Expr {
        let var = self.body.temporary(object.ty, span);
        let function = self.dynamic_forwarder(var, name, 0, span, |checker, mut args| {
            args.insert(0, checker.body.load(var, span));
            dynamic_call(Selector::Named(name), type_args, args, span)
        });
        function.after(vec![Stmt::Declare(var, Some(object))])
    }

    /// `target::ident<type_args>`
    pub(super) fn extraction(
        &mut self,
        target: &ast::Expr,
        ident: &ast::Ident,
        type_args: &[ast::TypeArg],
        expected: Option<TypeId>,
        span: Span,
    ) -> Expr {
        let object = match self.reference(target, Purpose::Qualifier) {
            Reference::Type(ty) => return self.class_method(ty, ident, type_args, expected, span),
            value => self.read(value, None, target.span),
        };
        let object = Operand { expr: self.usable(object.expr), ..object };
        let ty = object.expr.ty;
        let has_method = !self.relations().methods(ty, self.name(ident)).is_empty();
        let property = self.property_named(ident).filter(|it| !has_method || self.has_property(ty, it));
        if let Some(property) = property.filter(|_| type_args.is_empty()) {
            return self.extract_property(object, property, span);
        }
        let var = self.body.temporary(ty, target.span);
        let function = match self.identity(&object) {
            Some(identity) => self.unbound_method(var, ident, type_args, identity, expected, span),
            None => self.unbound_dynamic_method(var, ident, type_args, span),
        };
        function.after(vec![Stmt::Declare(var, Some(object.expr))])
    }

    /// The type that only the object at `path` has, if something has been extracted from it.
    pub(super) fn identity_of(&self, path: &Path) -> Option<TypeId> {
        self.body.identities.get(path).or_else(|| self.global_identities.get(path)).copied()
    }

    /// The type that only `object` has; `None` for a `dyn`, which needs none.
    pub(super) fn identity(&mut self, object: &Operand) -> Option<TypeId> {
        if [TypeId::DYN, TypeId::NOTHING].contains(&object.expr.ty) {
            return None;
        }
        let is_fixed = |root| match root {
            Root::Variable(var) => self.body.local(var).assigned == Assigned::Never,
            Root::Global(_) => true,
        };
        let Some(place) = object.place.as_ref().filter(|place| is_fixed(place.path.root)) else {
            let diagnostic = Diagnostic::error(object.expr.span, "`::` needs a path that is never reassigned")
                .note("what is extracted takes only this very object, so the compiler must be able to tell it again");
            self.report(diagnostic.help("copy the object to a new local variable first"));
            return Some(TypeId::DYN);
        };
        let identities = match place.path.root {
            Root::Variable(_) => &mut self.body.identities,
            Root::Global(_) => &mut self.global_identities,
        };
        Some(*identities.entry(place.path.clone()).or_insert_with(|| self.types.only(place.declared)))
    }

    /// `C::M`
    fn class_method(
        &mut self,
        ty: TypeId,
        ident: &ast::Ident,
        type_args: &[ast::TypeArg],
        expected: Option<TypeId>,
        span: Span,
    ) -> Expr {
        let name = self.name(ident);
        let is_static =
            self.types.as_class(ty).is_some_and(|(class, _)| !self.types.find_static_methods(class, name).is_empty());
        if is_static && self.relations().methods(ty, name).is_empty() {
            let reference = self.static_member(ty, ident, type_args, Purpose::Read);
            return self.read(reference, expected, span).expr;
        }
        let Some(overloads) = self.methods_of(Expr::invalid(span).retype(ty), ident, type_args) else {
            return Expr::invalid(span);
        };
        let (closure, signature) = self.forwarder(&overloads, Receiver::First(ty), span);
        self.typed_function(closure.into_expr(None), signature, expected)
    }

    fn unbound_method(
        &mut self,
        var: Var,
        ident: &ast::Ident,
        type_args: &[ast::TypeArg],
        identity: TypeId,
        expected: Option<TypeId>,
        span: Span,
    ) -> Expr {
        let held = self.body.load(var, span);
        let Some(overloads) = self.methods_of(held, ident, type_args) else { return Expr::invalid(span) };
        let (closure, mut signature) = self.forwarder(&overloads, Receiver::Exactly(var), span);
        if let Some(signature) = &mut signature {
            signature.params[0] = identity;
        }
        self.typed_function(closure.into_expr(None), signature, expected)
    }

    /// `obj::M` on a `dyn`.
    fn unbound_dynamic_method(&mut self, var: Var, ident: &ast::Ident, type_args: &[ast::TypeArg], span: Span) -> Expr {
        let (name, type_args) = (self.name(ident), self.type_arguments(type_args));
        self.dynamic_forwarder(var, name, 1, span, |checker, args| {
            let check = checker.identity_check(var, args[0].clone(), name);
            dynamic_call(Selector::Named(name), &type_args, args, span).after(vec![check])
        })
    }

    /// A lambda for the method `name` of the `dyn` in `var`, which may have any number of parameters. It takes `extra`
    /// arguments before those.
    fn dynamic_forwarder(
        &mut self,
        var: Var,
        name: Name,
        extra: usize,
        span: Span,
        write: impl Fn(&mut Self, Vec<Expr>) -> Expr,
    ) -> Expr {
        /// The most arguments that such a function passes after the receiver.
        const MAX_ARITY: usize = 12;
        let read = |object: Expr, name| {
            let member = Member { name: Selector::Named(name), checked: false };
            Expr::new(ExprKind::Member(object.into(), member), TypeId::DYN, span)
        };
        // Throws unless the member is there and can be called. Reading a data map gives its keys, never its methods.
        let object = self.body.load(var, span);
        let is_not_map = self.is(object.clone(), TypeId::DATA_MAP, span).not(span);
        let check = Stmt::when(is_not_map, Stmt::Expr(read(read(object, name), Name::THIS)));
        let mut closure = Closure { methods: Vec::new(), captures: Vec::new(), span };
        for arity in 0..=MAX_ARITY {
            let signature = Signature::new(vec![TypeId::DYN; arity + extra], TypeId::DYN);
            self.add_written_method(&mut closure, name, signature, &write);
        }
        closure.into_expr(None).after(vec![check])
    }

    fn methods_of(&mut self, object: Expr, ident: &ast::Ident, type_args: &[ast::TypeArg]) -> Option<Overloads> {
        // Any count of arguments that no method has will do: it prefers a data map's methods to its keys.
        match self.instance_member(object.into(), ident, type_args, Purpose::Call(usize::MAX)) {
            Reference::Functions(overloads) => return Some(overloads),
            Reference::Invalid => {}
            _ => self.error(ident.span, format!("`{ident}` is not a method, so `::` cannot extract it")),
        }
        None
    }

    /// The one signature that `overloads` has as a value, unless each call must choose one or infer its type arguments.
    fn single_signature(&mut self, overloads: &Overloads, span: Span) -> Option<Signature> {
        let [Candidate { signature, .. }] = &overloads.candidates[..] else { return None };
        (signature.type_params.is_empty() || !overloads.type_args.is_empty())
            .then(|| self.with_type_arguments(overloads.name, signature, &overloads.type_args, span).0)
    }

    /// A lambda that calls `overloads`, and its signature if it has just one.
    fn forwarder(&mut self, overloads: &Overloads, receiver: Receiver, span: Span) -> (Closure, Option<Signature>) {
        let mut closure = Closure { methods: Vec::new(), captures: Vec::new(), span };
        let mut is_typed = overloads.candidates.len() == 1;
        for Candidate { callee, signature } in &overloads.candidates {
            let (inner, type_args) = if signature.type_params.is_empty() || !overloads.type_args.is_empty() {
                self.with_type_arguments(overloads.name, signature, &overloads.type_args, span)
            } else {
                is_typed = false;
                let generic = self.with_copied_parameters(signature, EnvId::EMPTY);
                let given =
                    generic.type_params.iter().map(|&it| TypeArgument::Given(self.types.param_type(it))).collect();
                (generic, given)
            };
            let first = match receiver {
                Receiver::None | Receiver::Bound(_) => None,
                Receiver::First(ty) => Some(ty),
                Receiver::Exactly(_) => Some(TypeId::DYN),
            };
            let mut outer = Signature::new(first.into_iter().chain(inner.params).collect(), inner.result);
            if !inner.type_params.is_empty() {
                (outer.type_params, outer.conditions) = (inner.type_params, inner.conditions);
            }
            self.add_written_method(&mut closure, overloads.name, outer, |checker, mut args| {
                if let Callee::Method(Selector::Visited(site))
                | Callee::StaticMember { name: Selector::Visited(site), .. } = callee
                {
                    checker.revisit(Label(site.0), span);
                }
                let mut checks = Vec::new();
                match receiver {
                    Receiver::None | Receiver::First(_) => {}
                    Receiver::Bound(var) => args.insert(0, checker.body.load(var, span)),
                    Receiver::Exactly(var) => {
                        let given = std::mem::replace(&mut args[0], checker.body.load(var, span));
                        checks.push(checker.identity_check(var, given, overloads.name));
                    }
                }
                Expr::new(ExprKind::Call { callee: *callee, type_args, args }, inner.result, span).after(checks)
            });
        }
        let signature = closure.methods.first().filter(|_| is_typed).map(|method| method.signature.clone());
        (closure, signature)
    }

    /// Gives `function` the interface that is expected of it, or else its `Fun`. Without a signature it stays `dyn`.
    fn typed_function(&mut self, mut function: Expr, signature: Option<Signature>, expected: Option<TypeId>) -> Expr {
        let Some(signature) = signature.filter(|_| expected != Some(TypeId::DYN)) else { return function };
        let own = self.types.fun_type(&signature.params, signature.result);
        let is_own_enough = own.zip(expected).is_some_and(|(own, expected)| self.relations().is_subtype(own, expected));
        let ty = match expected.filter(|_| !is_own_enough).and_then(|ty| self.functional(ty, signature.arity())) {
            Some(functional) if !self.check_function_fits(&signature, &functional, function.span) => return function,
            Some(functional) => functional.interface,
            None => own.unwrap_or(TypeId::DYN),
        };
        match &mut function.kind {
            ExprKind::Structure(lambda) if ty != TypeId::DYN => {
                lambda.imposed = Some(ty);
                Expr { ty, ..function }
            }
            _ => function.cast(ty),
        }
    }

    /// Throws unless `given` is the object in `var`, from which `name` was extracted.
    pub(super) fn identity_check(&mut self, var: Var, given: Expr, name: Name) -> Stmt {
        let span = given.span;
        let object = self.body.load(var, span);
        let what =
            format!("expected the object that `{}` was extracted from, found another value: ", self.types.text(name));
        let parts = vec![self.text(&what, span), self.call_library("DispatchText", vec![given.clone()], span)];
        let message = Expr::new(ExprKind::Concat(parts), TypeId::STRING, span);
        Stmt::when(self.identical(given, object, span).not(span), self.throw(ClassId::CAST_ERROR, message, span))
    }
}
