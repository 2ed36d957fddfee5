//! Calls of functions, methods and values, indexing, and `new`.

use nomvm_bytecode::{Callee, Selector, TypeArgument};
use nomvm_syntax::{Diagnostic, Span, ast};
use nomvm_types::{ClassId, ClassKind, Name, Signature, Type, TypeId};

use super::Checker;
use super::expressions::Operand;
use super::names::{Purpose, Reference};
use super::predicates::tested_argument;
use super::refusals::Refusal;
use crate::declare::TypeUse;
use crate::tree::{Expr, ExprKind};

/// The functions or methods of one name.
pub struct Overloads {
    pub name: Name,
    pub span: Span,
    pub receiver: Option<Expr>,
    /// Each has another number of parameters.
    pub candidates: Vec<Candidate>,
    /// As written; empty if they are omitted.
    pub type_args: Vec<TypeId>,
    /// Whether they were reached through `super`, so that the receiver's own methods of this name may be others.
    pub is_super: bool,
}

#[derive(Clone)]
pub struct Candidate {
    pub callee: Callee,
    /// With the arguments of its class substituted.
    pub signature: Signature,
}

pub enum Argument<'e> {
    Written(&'e ast::Expr),
    Checked(Expr),
}

/// The arguments of a call, fitted to its signature.
pub struct Application {
    /// With the type arguments substituted.
    pub signature: Signature,
    pub type_args: Vec<TypeArgument>,
    pub args: Vec<Operand>,
}

impl Checker<'_, '_> {
    pub(super) fn call(&mut self, callee: &ast::Expr, args: &[ast::Expr], span: Span) -> Operand {
        let reference = self.reference(callee, Purpose::Call(args.len()));
        // A chain of calls may run over many lines, and a trace should show the line of the one that failed.
        let at = match &callee.kind {
            ast::ExprKind::Member { name, .. } => name.span.to(span),
            _ => span,
        };
        let mut result = self.call_reference(reference, args.iter().map(Argument::Written).collect(), callee.span, at);
        result.expr = self.bounded(result.expr);
        self.refuse_narrowing(&result.expr, Refusal::CallResult);
        result
    }

    /// Calls a method that the syntax implies, as `xs[i]` does `Get`.
    pub(super) fn call_method(&mut self, object: Operand, name: Name, args: Vec<Argument<'_>>, span: Span) -> Expr {
        let ident = ast::Ident { text: self.types.text(name).into(), span };
        let reference = self.instance_member(object, &ident, &[], Purpose::Call(args.len()));
        self.call_reference(reference, args, span, span).expr
    }

    /// `target[index]`
    pub(super) fn index(&mut self, target: &ast::Expr, index: &ast::Expr, span: Span) -> Operand {
        let object = self.operand(target, None);
        let object = Operand { expr: self.usable(object.expr), ..object };
        let held = self.is_map(object.expr.ty).then(|| self.relations().any_key_type(object.expr.ty)).flatten();
        if let (Some(_), ast::ExprKind::String(key)) = (held, &index.kind) {
            return self.read_key(object, self.types.name(key), span);
        }
        let value = self.call_method(object, Name::GET, vec![Argument::Written(index)], span);
        let value = match held {
            Some(ty) => self.convert(value, ty),
            None => value,
        };
        self.refuse_narrowing(&value, Refusal::CallResult);
        value.into()
    }

    /// `new class(args)`
    pub(super) fn new_instance(&mut self, class: &ast::TypeExpr, args: &[ast::Expr], span: Span) -> Expr {
        let errors = self.errors.len();
        let ty = self.resolve_type(class, TypeUse::Value);
        let ty = self.types.unfold(ty);
        let args: Vec<_> = args.iter().map(Argument::Written).collect();
        let refusal = match self.types.get(ty) {
            Type::Dyn if self.errors.len() > errors || class.kind == ast::TypeKind::Invalid => {
                return self.failed_call(args, span);
            }
            Type::Param(_) if args.is_empty() => return Expr::call(Callee::Construct(ty), Vec::new(), ty, span),
            Type::Param(_) => "it is a type parameter, whose constructor can be given no arguments",
            Type::Class { args, .. } if args.iter().any(|&arg| matches!(self.types.get(arg), Type::Between { .. })) => {
                "an instance needs exact type arguments, without `in` or `out`"
            }
            Type::Class { class: id, .. } => match self.types.class(*id) {
                class if class.kind != ClassKind::Class => "it is an interface",
                class if class.is_abstract => "it is abstract",
                _ if self.types.members(*id).constructors.is_empty() => "it has no constructor",
                _ => return self.construct(*id, ty, args, class.span, span),
            },
            _ => "it is not a class",
        };
        self.error(class.span, format!("cannot make a new `{}`: {refusal}", self.show(ty)));
        self.failed_call(args, span)
    }

    /// Fits `args` to the constructor of the class type `ty` that takes so many.
    pub(super) fn apply_constructor(
        &mut self,
        class: ClassId,
        ty: TypeId,
        args: Vec<Argument<'_>>,
        span: Span,
    ) -> Option<(&nomvm_types::Method, Vec<Expr>)> {
        let types = self.types;
        let Some(constructor) = types.find_constructor(class, args.len()) else {
            let arities = types.members(class).constructors.iter().map(|constructor| constructor.arity());
            let what = format!("the constructor of `{}`", types.class_name(class));
            self.error(span, wrong_count(&what, arities.collect(), args.len()));
            self.failed_call(args, span);
            return None;
        };
        self.check_access(&ast::Ident { text: "constructor".into(), span }, class, constructor.visibility);
        let signature = types.substitute_signature(&constructor.signature, types.class_env(ty));
        let applied = self.apply(Name::NEW, &signature, &[], args, span);
        Some((constructor, applied.args.into_iter().map(|arg| arg.expr).collect()))
    }

    pub(super) fn overloads(
        &mut self,
        ident: &ast::Ident,
        type_args: &[ast::TypeArg],
        receiver: Option<Expr>,
        candidates: Vec<Candidate>,
    ) -> Overloads {
        let type_args = self.type_arguments(type_args);
        Overloads { name: self.name(ident), span: ident.span, receiver, candidates, type_args, is_super: false }
    }

    pub(super) fn type_arguments(&mut self, args: &[ast::TypeArg]) -> Vec<TypeId> {
        if args.is_empty() {
            Vec::new()
        } else {
            self.resolving(|decls, context| decls.resolve_type_args(context, args))
        }
    }

    /// Checks an argument that must be a `ty`.
    pub(super) fn argument_as(&mut self, argument: Argument<'_>, ty: TypeId) -> Operand {
        let operand = self.argument(argument, Some(ty));
        self.passed_as(operand, ty)
    }

    /// `operand` as a `ty`, in the representation that the callee takes it in.
    pub(super) fn passed_as(&mut self, operand: Operand, ty: TypeId) -> Operand {
        let value = self.coerce(operand.expr, ty);
        let expr = if self.types.repr(value.ty) == self.types.repr(ty) { value } else { value.retype(ty) };
        Operand { expr, ..operand }
    }

    pub(super) fn argument(&mut self, argument: Argument<'_>, expected: Option<TypeId>) -> Operand {
        match argument {
            Argument::Checked(value) => value.into(),
            Argument::Written(ast) => {
                let operand = self.operand(ast, expected);
                let place = operand.place.clone();
                Operand { expr: self.fitted(operand, expected), place, tested: None }
            }
        }
    }

    /// Calls what is written at `callee`.
    fn call_reference(&mut self, reference: Reference, args: Vec<Argument<'_>>, callee: Span, span: Span) -> Operand {
        match reference {
            Reference::Functions(overloads) => self.call_overloads(overloads, args, span),
            Reference::Dynamic { object, name, ty: TypeId::DYN, type_args } => {
                let args: Vec<_> = args.into_iter().map(|arg| self.argument_as(arg, TypeId::DYN)).collect();
                let tested = self.perhaps_tested(name, &args).map(|place| (place, TypeId::DYN));
                let values = [object].into_iter().chain(args.into_iter().map(|arg| arg.expr)).collect();
                Operand { expr: dynamic_call(name, &type_args, values, span), place: None, tested }
            }
            Reference::Type(ty) => {
                let shown = self.show(ty);
                let diagnostic = Diagnostic::error(callee, format!("`{shown}` is a type, and cannot be called"));
                self.report(
                    diagnostic.help(format!("make an instance with `new {shown}(…)`, or cast with `({shown}) value`")),
                );
                self.failed_call(args, span).into()
            }
            Reference::Invalid => self.failed_call(args, span).into(),
            value => {
                let function = self.read(value, None, callee);
                if self.is_map(function.expr.ty) {
                    self.error(callee, "a data map cannot be called");
                    return self.failed_call(args, span).into();
                }
                let ident = ast::Ident { text: "this".into(), span: callee };
                let method = self.instance_member(function, &ident, &[], Purpose::Call(args.len()));
                self.call_reference(method, args, callee, span)
            }
        }
    }

    fn call_overloads(&mut self, overloads: Overloads, args: Vec<Argument<'_>>, span: Span) -> Operand {
        let Overloads { name, receiver, candidates, type_args, .. } = overloads;
        let Some(Candidate { callee, signature }) = candidates.iter().find(|it| it.signature.arity() == args.len())
        else {
            let what = if name == Name::THIS { "this function".into() } else { format!("`{}`", self.types.text(name)) };
            let arities = candidates.iter().map(|candidate| candidate.signature.arity()).collect();
            self.error(overloads.span, wrong_count(&what, arities, args.len()));
            return self.failed_call(args, span).into();
        };
        let applied = self.apply(name, signature, &type_args, args, overloads.span);
        let tested = tested_argument(self.types, signature, &applied);
        let args = receiver.into_iter().chain(applied.args.into_iter().map(|arg| arg.expr)).collect();
        let call = ExprKind::Call { callee: *callee, type_args: applied.type_args, args };
        self.answer(Expr::new(call, applied.signature.result, span), *callee, tested)
    }

    fn construct(&mut self, class: ClassId, ty: TypeId, args: Vec<Argument<'_>>, at: Span, span: Span) -> Expr {
        let Some((constructor, args)) = self.apply_constructor(class, ty, args, at) else {
            return Expr::invalid(span).retype(ty);
        };
        match constructor.function {
            Some(function) if constructor.is_native => {
                Expr::call(Callee::Static { function, owner: Some(ty) }, args, ty, span)
            }
            Some(constructor) => Expr::new(ExprKind::New { constructor, args }, ty, span),
            None => Expr::invalid(span),
        }
    }

    /// Finds the errors within the arguments of a call that is itself in error.
    fn failed_call(&mut self, args: Vec<Argument<'_>>, span: Span) -> Expr {
        for arg in args {
            self.argument(arg, Some(TypeId::DYN));
        }
        Expr::invalid(span)
    }
}

/// A call through `dyn` of the method `name`, on the first of `args`.
pub fn dynamic_call(name: Selector, type_args: &[TypeId], args: Vec<Expr>, span: Span) -> Expr {
    let type_args = type_args.iter().copied().map(TypeArgument::Given).collect();
    Expr::new(ExprKind::Call { callee: Callee::Dynamic(name), type_args, args }, TypeId::DYN, span)
}

fn wrong_count(what: &str, mut arities: Vec<usize>, given: usize) -> String {
    arities.sort_unstable();
    let plural = if arities == [1] { "" } else { "s" };
    let counts: Vec<_> = arities.iter().map(usize::to_string).collect();
    let verb = if given == 1 { "is" } else { "are" };
    format!("{what} takes {} argument{plural}, but {given} {verb} given", counts.join(" or "))
}
