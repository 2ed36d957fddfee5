//! Lambdas and records.

use foldhash::HashMap;
use nomvm_bytecode::TemplateKind;
use nomvm_syntax::{Diagnostic, Span, ast};
use nomvm_types::{ClassKind, Name, Signature, TypeId};

use super::Checker;
use super::body::{Binding, Returns};
use super::conversion::valued;
use crate::declare::{TypeUse, counted};
use crate::tree::{Expr, ExprKind, Function, Stmt, Structure, Var};

/// A lambda that has no type yet.
pub struct Closure {
    /// One for each number of parameters.
    pub methods: Vec<Function>,
    pub captures: Vec<Var>,
    pub span: Span,
}

/// An interface whose only abstract method is `this`.
pub struct Functional {
    pub interface: TypeId,
    pub signature: Signature,
}

impl Closure {
    /// The signature of its first method.
    pub fn signature(&self) -> &Signature {
        &self.methods[0].signature
    }

    /// The lambda, born with an interface imposed or else as a `dyn`.
    pub fn into_expr(self, imposed: Option<TypeId>) -> Expr {
        let methods = self.methods.into_iter().map(|method| (Name::THIS, method)).collect();
        let lambda =
            Structure { kind: TemplateKind::Lambda, captures: self.captures, fields: Vec::new(), methods, imposed };
        Expr::new(ExprKind::Structure(lambda.into()), imposed.unwrap_or(TypeId::DYN), self.span)
    }
}

impl Checker<'_, '_> {
    pub(super) fn lambda(&mut self, ast: &ast::Lambda, expected: Option<TypeId>, span: Span) -> Expr {
        let Some(functional) = expected.and_then(|ty| self.functional(ty, ast.params.len())) else {
            return self.lambda_closure(ast, &[], Returns::Declared(TypeId::DYN), span).into_expr(None);
        };
        let Signature { params, result, .. } = &functional.signature;
        let closure = if params.len() == ast.params.len() {
            self.lambda_closure(ast, params, Returns::Declared(*result), span)
        } else {
            self.lambda_closure(ast, &[], Returns::Declared(TypeId::DYN), span)
        };
        self.impose(closure, &functional)
    }

    /// Checks a lambda whose omitted annotations are `params` and `result`.
    pub(super) fn lambda_closure(
        &mut self,
        ast: &ast::Lambda,
        params: &[TypeId],
        result: Returns,
        span: Span,
    ) -> Closure {
        let mut param_types = Vec::new();
        for (index, param) in ast.params.iter().enumerate() {
            let written = param.annotation.written().map(|ty| self.resolve_type(ty, TypeUse::Value));
            param_types.push(written.or(params.get(index).copied().map(valued)).unwrap_or(TypeId::DYN));
        }
        let returns = match (&ast.result, &ast.body, result) {
            (Some(written), ..) => Returns::Declared(self.resolve_type(written, TypeUse::Result)),
            // A typed call discards the value, and a call through `dyn` must see it as if nothing had been expected.
            (None, ast::LambdaBody::Expr(_), Returns::Declared(TypeId::VOID)) => Returns::Declared(TypeId::DYN),
            (None, ..) => result,
        };
        let mut signature = Signature::new(param_types, TypeId::DYN);
        let ((receiver, params, body), frame) = self.enclosed(returns, |checker| {
            let receiver = checker.body.receiver(TypeId::DYN, span);
            let params = checker.parameters(&ast.params, &signature);
            let body = match &ast.body {
                ast::LambdaBody::Block(block) => checker.function_block(block, "this lambda", span),
                ast::LambdaBody::Expr(value) => checker.expression_body(value),
            };
            (receiver, params, checker.within_revisits(body, span))
        });
        signature.result = match frame.returns {
            Returns::Declared(ty) => ty,
            // A body that never returns says nothing of its result.
            Returns::Inferred { found, .. } => found.map_or(TypeId::DYN, |ty| self.types.widen(ty)),
        };
        let name = self.types.name("<lambda>");
        let method = Function { name, span, signature, receiver: Some(receiver), params, body };
        Closure { methods: vec![method], captures: frame.captures, span }
    }

    /// The interface that a lambda with `arity` parameters is meant as, where an `expected` is expected.
    pub(super) fn functional(&self, expected: TypeId, arity: usize) -> Option<Functional> {
        let all = self.types.alternatives(expected).into_iter().filter_map(|ty| self.as_functional(ty));
        let mut all: Vec<_> = all.collect();
        if all.len() > 1 {
            all.retain(|functional| functional.signature.arity() == arity);
        }
        all.pop().filter(|_| all.is_empty())
    }

    /// `closure` as a `ty`.
    pub(super) fn fit_closure(&mut self, closure: Closure, ty: TypeId) -> Expr {
        let value = match self.functional(ty, closure.signature().arity()) {
            Some(functional) => self.impose(closure, &functional),
            None => closure.into_expr(None),
        };
        self.coerce(value, ty)
    }

    pub(super) fn impose(&mut self, closure: Closure, functional: &Functional) -> Expr {
        if !self.check_function_fits(closure.signature(), functional, closure.span) {
            return Expr::invalid(closure.span);
        }
        closure.into_expr(Some(functional.interface))
    }

    /// Whether a function with the signature `own` may serve as `functional`; if not, that is reported.
    pub(super) fn check_function_fits(&mut self, own: &Signature, functional: &Functional, span: Span) -> bool {
        let wanted = &functional.signature;
        let refuses = |(ours, theirs): &(&TypeId, &TypeId)| !self.fits(**theirs, **ours);
        let reason = if own.arity() != wanted.arity() {
            format!("it has {}, not {}", counted(own.arity(), "parameter"), wanted.arity())
        } else if let Some((ours, theirs)) = own.params.iter().zip(&wanted.params).find(refuses) {
            format!("it takes `{}` where it may be given `{}`", self.show(*ours), self.show(*theirs))
        } else if wanted.result != TypeId::VOID && !self.fits(own.result, wanted.result) {
            format!("it returns `{}`, not `{}`", self.show(own.result), self.show(wanted.result))
        } else {
            return true;
        };
        self.error(span, format!("this function is not a `{}`: {reason}", self.show(functional.interface)));
        false
    }

    pub(super) fn record(&mut self, ast: &ast::Record, span: Span) -> Expr {
        self.check_record_names(ast);
        let mut fields = Vec::new();
        for field in &ast.fields {
            let ty = self.annotated_type(&field.binding);
            fields.push((self.name(&field.binding.name), ty, self.expr_as(&field.value, ty)));
        }
        let mut members: Vec<_> = ast.methods.iter().map(|method| (self.name(&method.name), TypeId::DYN)).collect();
        members.extend(fields.iter().map(|&(name, ty, _)| (name, ty)));
        let (mut methods, mut captures) = (Vec::new(), Vec::new());
        for method in &ast.methods {
            methods.push((self.name(&method.name), self.record_method(method, &members, &mut captures)));
        }
        captures.sort_unstable();
        captures.dedup();
        let record = Structure { kind: TemplateKind::Record, captures, fields, methods, imposed: None };
        Expr::new(ExprKind::Structure(record.into()), TypeId::DYN, span)
    }

    /// Adds a method to a lambda that the compiler writes. `write` is given the values of its parameters.
    pub(super) fn add_written_method(
        &mut self,
        closure: &mut Closure,
        name: Name,
        signature: Signature,
        write: impl FnOnce(&mut Self, Vec<Expr>) -> Expr,
    ) {
        let span = closure.span;
        let ((receiver, params, body), frame) = self.enclosed(Returns::Declared(signature.result), |checker| {
            let receiver = checker.body.receiver(TypeId::DYN, span);
            let params: Vec<_> = signature.params.iter().map(|&ty| checker.body.temporary(ty, span)).collect();
            let values = params.iter().map(|&param| checker.body.load(param, span)).collect();
            let result = write(checker, values);
            let body = vec![Stmt::Return(Some(checker.convert(result, signature.result)))];
            (receiver, params, checker.within_revisits(body, span))
        });
        closure.methods.push(Function { name, span, signature, receiver: Some(receiver), params, body });
        closure.captures.extend(frame.captures);
        closure.captures.sort_unstable();
        closure.captures.dedup();
    }

    fn as_functional(&self, ty: TypeId) -> Option<Functional> {
        let (class, _) = self.types.as_class(ty)?;
        if self.types.class(class).kind != ClassKind::Interface {
            return None;
        }
        let arity = class.fun_arity().or_else(|| {
            let mut methods = self.types.all_methods(class).into_iter().filter(|(_, method)| method.function.is_none());
            let (_, only) = methods.next().filter(|_| methods.next().is_none())?;
            (only.name == Name::THIS && only.signature.type_params.is_empty()).then(|| only.arity())
        })?;
        Some(Functional { interface: ty, signature: self.relations().method(ty, Name::THIS, arity)?.signature })
    }

    fn record_method(&mut self, ast: &ast::Function, members: &[(Name, TypeId)], captures: &mut Vec<Var>) -> Function {
        let (outer_params, outer_assumptions) = (self.body.context.locals.len(), self.body.assumptions.len());
        let signature = self.resolving(|decls, context| decls.resolve_signature(context, ast));
        self.body.assumptions.extend(&signature.conditions);
        let outer_this = self.body.this;
        let ((receiver, params, body), frame) = self.enclosed(Returns::Declared(signature.result), |checker| {
            let receiver = checker.body.receiver(TypeId::DYN, ast.name.span);
            checker.body.this = Some(receiver);
            for &(name, ty) in members {
                checker.body.bind(name, Binding::RecordMember(receiver, ty));
            }
            let (params, body) = (checker.parameters(&ast.params, &signature), checker.function_body(ast));
            (receiver, params, checker.within_revisits(body, ast.name.span))
        });
        self.body.this = outer_this;
        self.body.context.locals.truncate(outer_params);
        self.body.assumptions.truncate(outer_assumptions);
        captures.extend(frame.captures);
        let name = self.types.name(&format!("<record>.{}", ast.name));
        Function { name, span: ast.name.span, signature, receiver: Some(receiver), params, body }
    }

    fn check_record_names(&mut self, ast: &ast::Record) {
        let fields = ast.fields.iter().map(|field| (&field.binding.name, None));
        let methods = ast.methods.iter().map(|method| (&method.name, Some(method.params.len())));
        let mut seen: HashMap<(&str, Option<usize>), Span> = HashMap::default();
        for (name, arity) in fields.chain(methods) {
            match seen.get(&(&*name.text, None)).or(seen.get(&(&*name.text, arity))) {
                Some(&first) => {
                    let diagnostic = Diagnostic::error(name.span, format!("this record already has a member `{name}`"));
                    self.report(diagnostic.related(first, "first declared here"));
                }
                None => seen.extend([((&*name.text, arity), name.span)]),
            }
        }
    }
}
