//! Fits arguments to a signature, and infers the type arguments that a call omits.

use nomvm_bytecode::TypeArgument;
use nomvm_syntax::{Diagnostic, Span, ast};
use nomvm_types::{Bounds, EnvId, Inference, Name, ParamId, Signature, TypeId, Variance};

use super::Checker;
use super::body::Returns;
use super::calls::{Application, Argument};
use super::closures::{Closure, Functional};
use super::expressions::Operand;
use crate::declare::counted;

/// An argument of a call whose type arguments are not known yet.
enum Pending<'e> {
    Checked(Operand),
    /// It may take its element type from the other arguments.
    List(&'e ast::Expr),
    /// It takes its parameter types from the other arguments, so it is checked after them.
    Lambda {
        ast: &'e ast::Lambda,
        span: Span,
        formal: Functional,
        checked: Option<Closure>,
    },
}

/// A lambda is checked again when its own result widens its parameter types, but not when nested deeper than this,
/// as each level doubles the work.
const MAX_RECHECKED_DEPTH: usize = 4;

impl Checker<'_, '_> {
    /// Checks `args`, of which there is one for each parameter of the function `name`.
    pub(super) fn apply(
        &mut self,
        name: Name,
        signature: &Signature,
        written: &[TypeId],
        args: Vec<Argument<'_>>,
        span: Span,
    ) -> Application {
        if written.is_empty() && !signature.type_params.is_empty() {
            return self.infer_and_apply(name, signature, args, span);
        }
        let (signature, type_args) = self.with_type_arguments(name, signature, written, span);
        let args = args.into_iter().zip(&signature.params).map(|(arg, &ty)| self.argument_as(arg, ty)).collect();
        Application { signature, type_args, args }
    }

    /// Substitutes written type arguments, and checks them.
    pub(super) fn with_type_arguments(
        &mut self,
        name: Name,
        signature: &Signature,
        written: &[TypeId],
        span: Span,
    ) -> (Signature, Vec<TypeArgument>) {
        let count = signature.type_params.len();
        let mut args = written.to_vec();
        if args.len() != count {
            let (name, taken) = (self.types.text(name), counted(count, "type argument"));
            self.error(span, format!("`{name}` takes {taken}, not {}", args.len()));
            args = vec![TypeId::DYN; count];
        }
        (self.specialize(name, signature, &args, span), args.into_iter().map(TypeArgument::Given).collect())
    }

    /// The signature of a member, as it is on an instance whose arguments are `env`.
    pub(super) fn instantiate(&self, signature: &Signature, env: EnvId) -> Signature {
        let types = self.types;
        let is_entangled = |&param| {
            let Bounds { lower, upper } = types.bounds(param);
            !types.is_closed(lower)
                || !types.is_closed(upper)
                || types.bindings(env).iter().any(|&(_, arg)| types.mentions(arg, param))
        };
        if env == EnvId::EMPTY || !signature.type_params.iter().any(is_entangled) {
            return types.substitute_signature(signature, env);
        }
        self.with_copied_parameters(signature, env)
    }

    /// `signature` under `env`. Copies of its own parameters can have their bounds substituted, and cannot be captured.
    pub(super) fn with_copied_parameters(&self, signature: &Signature, env: EnvId) -> Signature {
        let types = self.types;
        let (copies, env) = types.copy_params(&signature.type_params, env);
        for (&param, &copy) in signature.type_params.iter().zip(&copies) {
            let Bounds { lower, upper } = types.bounds(param);
            let bounds = Bounds { lower: types.substitute(lower, env), upper: types.substitute_input(upper, env) };
            types.define_bounds(copy, bounds).expect("the originals' bounds have no cycle, and `env` has no copy");
        }
        Signature { type_params: copies, ..types.substitute_signature(signature, env) }
    }

    /// Substitutes type arguments, and checks their bounds and the signature's conditions.
    fn specialize(&mut self, name: Name, signature: &Signature, args: &[TypeId], span: Span) -> Signature {
        if args.is_empty() && signature.conditions.is_empty() {
            return signature.clone();
        }
        let env = self.types.bind(&signature.type_params, args);
        if let Some(unmet) = self.relations().unmet_condition(&signature.type_params, &signature.conditions, env) {
            let (name, sub, sup) = (self.types.text(name), self.show(unmet.sub), self.show(unmet.sup));
            let diagnostic = Diagnostic::error(span, format!("`{name}` needs `{sub}` to be a subtype of `{sup}`"));
            self.report(diagnostic.note("a bound or a `where` condition of its declaration asks for that"));
        }
        self.types.substitute_signature(signature, env)
    }

    fn infer_and_apply(&mut self, name: Name, generic: &Signature, args: Vec<Argument<'_>>, span: Span) -> Application {
        let mut pending: Vec<_> = args
            .into_iter()
            .zip(&generic.params)
            .map(|(arg, &formal)| self.begin_argument(arg, formal, generic))
            .collect();
        for index in 0..pending.len() {
            self.check_pending_list(index, &mut pending, generic);
        }
        for index in 0..pending.len() {
            self.check_pending_lambda(index, &mut pending, generic);
        }
        let inferred = self.infer(generic, &pending);
        let signature = self.specialize(name, generic, &inferred, span);
        let finish = |(arg, &ty): (Pending<'_>, &TypeId)| match arg {
            Pending::Checked(mut operand) => {
                self.sharpen(&mut operand.expr, ty);
                self.passed_as(operand, ty)
            }
            Pending::Lambda { checked: Some(closure), .. } => self.fit_closure(closure, ty).into(),
            Pending::Lambda { .. } | Pending::List(_) => unreachable!("all arguments have been checked"),
        };
        let args = pending.into_iter().zip(&signature.params).map(finish).collect();
        let choose = |(inference, ty)| match inference {
            // No run-time type can tell more than these.
            Inference::Least if [TypeId::INT, TypeId::FLOAT, TypeId::BOOL, TypeId::STRING].contains(&ty) => {
                TypeArgument::Given(ty)
            }
            Inference::Fixed if !self.types.mentions_dyn(ty) => TypeArgument::Given(ty),
            Inference::Least | Inference::Fixed => TypeArgument::Inferred(ty),
            Inference::Static | Inference::Dyn => TypeArgument::Given(ty),
        };
        let type_args = self.types.inference(generic).into_iter().zip(inferred).map(choose).collect();
        Application { signature, type_args, args }
    }

    fn begin_argument<'e>(&mut self, arg: Argument<'e>, formal: TypeId, generic: &Signature) -> Pending<'e> {
        if !self.is_undetermined(formal, generic) {
            return Pending::Checked(self.argument(arg, Some(formal)));
        }
        if let Argument::Written(ast::Expr { kind: ast::ExprKind::Lambda(ast), span }) = arg
            && let Some(formal) = self.functional(formal, ast.params.len())
        {
            return Pending::Lambda { ast, span: *span, formal, checked: None };
        }
        if let Argument::Written(list @ ast::Expr { kind: ast::ExprKind::List(_), .. }) = arg {
            return Pending::List(list);
        }
        // A named function has a `Fun` type of its own, so it must be told of any other interface that is wanted.
        let is_fun = self.types.as_class(formal).is_some_and(|(class, _)| class.fun_arity().is_some());
        let open = self.undecided(formal, generic);
        let expected = (!is_fun && self.functional(formal, 0).is_some()).then_some(open);
        let Operand { mut expr, place, .. } = self.argument(arg, expected);
        self.sharpen(&mut expr, open);
        // Another argument may have been extracted from this one, and take nothing else.
        let identity = place.as_ref().filter(|it| it.declared == expr.ty).and_then(|it| self.identity_of(&it.path));
        let ty = identity.unwrap_or(expr.ty);
        Pending::Checked(Operand { expr: expr.retype(ty), place, tested: None })
    }

    /// `ty` with `dyn` for each type argument that is being inferred.
    fn undecided(&self, ty: TypeId, generic: &Signature) -> TypeId {
        let open = self.types.bind(&generic.type_params, &vec![TypeId::DYN; generic.type_params.len()]);
        self.types.substitute(ty, open)
    }

    fn check_pending_list(&mut self, index: usize, pending: &mut [Pending<'_>], generic: &Signature) {
        let Pending::List(list) = pending[index] else { return };
        let types = self.types;
        let is_fixed = |param: &ParamId| {
            let mut others = generic.params.iter().zip(&*pending).filter(|(_, arg)| matches!(arg, Pending::Checked(_)));
            !generic.type_params.contains(param)
                || others.any(|(&ty, _)| types.variance_in(ty, *param) == Some(Variance::Invariant))
        };
        let formal = generic.params[index];
        let expected = types
            .free_params(formal)
            .iter()
            .all(is_fixed)
            .then(|| types.substitute(formal, types.bind(&generic.type_params, &self.infer(generic, pending))));
        pending[index] = Pending::Checked(self.operand(list, expected));
    }

    fn check_pending_lambda(&mut self, index: usize, pending: &mut [Pending<'_>], generic: &Signature) {
        let Pending::Lambda { ast, span, ref formal, .. } = pending[index] else { return };
        let formal = formal.signature.clone();
        let result = match self.is_undetermined(formal.result, generic) {
            true => Returns::Inferred { outline: self.undecided(formal.result, generic), found: None },
            false => Returns::Declared(formal.result),
        };
        let errors = self.errors.len();
        let mut params = self.lambda_params(&formal, generic, pending);
        for may_recheck in [self.body.frames.len() <= MAX_RECHECKED_DEPTH, false] {
            let closure = self.lambda_closure(ast, &params, result, span);
            if let Pending::Lambda { checked, .. } = &mut pending[index] {
                *checked = Some(closure);
            }
            let widened = self.lambda_params(&formal, generic, pending);
            let is_wider = |(&new, &old): (&TypeId, &TypeId)| !self.relations().is_subtype(new, old);
            if !may_recheck || self.errors.len() > errors || !widened.iter().zip(&params).any(is_wider) {
                return;
            }
            params = widened;
        }
    }

    /// The parameter types of `formal`, by what is known so far.
    fn lambda_params(&self, formal: &Signature, generic: &Signature, pending: &[Pending<'_>]) -> Vec<TypeId> {
        // A seed such as `null` says too little of what later rounds will pass.
        let informative = |ty| if ty == TypeId::NULL || ty == TypeId::NOTHING { TypeId::DYN } else { ty };
        let so_far: Vec<_> = self.infer(generic, pending).into_iter().map(informative).collect();
        let env = self.types.bind(&generic.type_params, &so_far);
        formal.params.iter().map(|&param| self.types.substitute(param, env)).collect()
    }

    fn infer(&self, generic: &Signature, pending: &[Pending<'_>]) -> Vec<TypeId> {
        let types = self.types;
        let as_fun = |signature: &Signature| types.fun_type(&signature.params, signature.result);
        let mut signature = generic.clone();
        let mut actuals = Vec::new();
        for arg in pending {
            actuals.push(match arg {
                Pending::Checked(operand) => Some(operand.expr.ty),
                Pending::Lambda { .. } | Pending::List(_) => None,
            });
        }
        // A lambda has no instantiation of its interface yet, so its signature is compared with that of the method.
        for arg in pending {
            if let Pending::Lambda { formal, checked: Some(closure), .. } = arg
                && let Some(formal) = as_fun(&formal.signature)
            {
                signature.params.push(formal);
                actuals.push(as_fun(closure.signature()));
            }
        }
        self.relations().infer(&signature, &actuals)
    }

    fn is_undetermined(&self, ty: TypeId, generic: &Signature) -> bool {
        self.types.free_params(ty).iter().any(|param| generic.type_params.contains(param))
    }
}
