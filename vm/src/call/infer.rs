//! The type arguments of a call: those that its site gives, and those that the descriptors of its arguments decide.

use nomvm_bytecode::{Callee, TypeArgument};
use nomvm_types::{Inference, Signature, Type, TypeId, Types};

use super::resolve::{Call, Obstacle, Reached};
use crate::descriptor::Kind;
use crate::error::ErrorClass;
use crate::link::close_argument;

impl Call<'_> {
    /// One for each of the callee's own type parameters.
    pub(super) fn type_arguments(&self, callee: &Reached) -> Result<Vec<TypeId>, Obstacle> {
        let (types, function) = (&*self.vm.types, self.vm.function(callee.function));
        let params = &function.signature.type_params;
        if params.is_empty() {
            return Ok(Vec::new());
        }
        let written = match self.site.type_args.len() {
            count if count == params.len() => self.site.type_args.clone(),
            count if count > 0 && matches!(self.site.callee, Callee::Dynamic(_)) => {
                let (name, expected) = (types.text(function.name), params.len());
                let message = format!("the number of type arguments for {name} is {expected}, not {count}");
                return Err(Obstacle::Fails(ErrorClass::Member, message));
            }
            _ => vec![TypeArgument::Inferred(TypeId::DYN); params.len()],
        };
        let statics: Vec<_> =
            written.iter().map(|&(TypeArgument::Given(ty) | TypeArgument::Inferred(ty))| ty).collect();
        if written.iter().all(|argument| matches!(argument, TypeArgument::Given(_))) {
            return Ok(statics);
        }

        // How a parameter is inferred is a matter of the declaration, whatever the receiver's arguments are.
        let inference = types.inference(&function.signature);
        let undecided: Vec<usize> =
            (0..params.len()).filter(|&at| is_undecided(types, written[at], inference[at])).collect();
        if undecided.is_empty() {
            return Ok(statics);
        }
        let mut signature = types.substitute_signature(&function.signature, callee.env);
        hide_open_params(&mut signature, &function.signature);
        let receivers = usize::from(function.receiver.is_some());
        let mut arg_types = Vec::new();
        for (position, &formal) in signature.params.iter().enumerate() {
            // What is found for one parameter may constrain another, through its bound.
            let matters = params.iter().any(|&param| types.mentions(formal, param));
            let index = receivers + position;
            arg_types.push(if matters { self.run_time_type(index, formal)? } else { self.site.arg_types[index] });
        }
        let inferred = types.infer_at_run_time(&signature, callee.env, &arg_types, &statics);
        let mut arguments = statics;
        undecided.into_iter().for_each(|at| arguments[at] = inferred[at]);
        Ok(arguments)
    }

    /// What the argument with this index, which is passed as a `formal`, contributes to inference.
    fn run_time_type(&self, index: usize, formal: TypeId) -> Result<TypeId, Obstacle> {
        let (vm, types, declared) = (self.vm, &*self.vm.types, self.site.arg_types[index]);
        if is_exact(types, declared) {
            return Ok(declared);
        }
        let descriptor = self.descriptor(index as u16)?;
        if let Kind::Lambda(template) = descriptor.kind
            && let [(_, only)] = vm.template(template).methods[..]
            && let signature = &vm.function(only).signature
            && signature.type_params.is_empty()
            && let Some(fun) = types.fun_type(&signature.params, signature.result)
        {
            let fun = close_argument(types, fun, descriptor.env);
            return Ok(if is_outside_bound(types, fun, formal) { declared } else { fun });
        }
        Ok(descriptor.inference_type().unwrap_or(declared))
    }
}

/// Whether run-time types can give anything other than what the compiler inferred.
fn is_undecided(types: &Types, argument: TypeArgument, inference: Inference) -> bool {
    match (argument, inference) {
        (TypeArgument::Given(_), _) | (_, Inference::Static | Inference::Dyn) => false,
        (TypeArgument::Inferred(known), Inference::Fixed) => types.mentions_dyn(known),
        (TypeArgument::Inferred(known), Inference::Least) => !is_exact(types, known),
    }
}

/// Whether `formal` is a type parameter that cannot be `ty`.
fn is_outside_bound(types: &Types, ty: TypeId, formal: TypeId) -> bool {
    let Type::Param(param) = types.get(formal) else { return false };
    !types.relations().is_optimistic_subtype(ty, types.forget_params(types.bounds(*param).upper))
}

/// Whether every value of type `ty` has that very class.
fn is_exact(types: &Types, ty: TypeId) -> bool {
    matches!(ty, TypeId::INT | TypeId::FLOAT | TypeId::BOOL | TypeId::STRING | TypeId::NULL)
        || types
            .as_class(ty)
            .is_some_and(|(class, args)| types.class(class).is_final && !class.is_primitive() && args.is_empty())
}

/// A parameter that is `dyn` only because the receiver is open must not make the callee count as untyped.
fn hide_open_params(substituted: &mut Signature, declared: &Signature) {
    for (param, &written) in substituted.params.iter_mut().zip(&declared.params) {
        if *param == TypeId::DYN && written != TypeId::DYN {
            *param = TypeId::ANY;
        }
    }
}
