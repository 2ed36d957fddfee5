//! The types that a call's result has been promised to have, by signatures other than the callee's own.

use nomvm_bytecode::Callee;
use nomvm_types::{ClassId, EnvId, Method, TypeId};

use super::Reason;
use super::resolve::{Call, Reached, named};
use crate::link::close;

impl Call<'_> {
    /// From the signatures that `callee` overrides or implements, and from the interfaces imposed on the receiver.
    pub(super) fn promised_results(&self, callee: Option<&Reached>, type_args: &[TypeId]) -> Vec<(TypeId, Reason)> {
        let mut promises = callee.map(|callee| self.inherited_results(callee, type_args)).unwrap_or_default();
        promises.extend(self.imposed_results(type_args));
        // A typed call discards the result where its own signature says `Void`; another signature has no say.
        promises.retain(|&(ty, _)| ty != TypeId::VOID);
        promises
    }

    fn inherited_results(&self, callee: &Reached, type_args: &[TypeId]) -> Vec<(TypeId, Reason)> {
        let (vm, types) = (self.vm, &*self.vm.types);
        let Some(owner) = callee.owner else { return Vec::new() };
        let mut own = types.members(owner).methods.iter();
        let Some(own) = own.find(|method| method.function == Some(callee.function)) else { return Vec::new() };
        // A `super` call reaches a method that the receiver's class has overridden, and answers for that.
        let receiver = self.descriptor(0).ok().filter(|_| !matches!(self.site.callee, Callee::Static { .. }));
        let is_hidden = |above: ClassId, method: &Method| {
            let is_default = types.class(above).is_library && method.function.is_some();
            is_default && !own.is_override && !types.class(owner).is_library
        };
        let declarations = types.declarations(receiver.map_or(owner, |it| it.class), own.name);
        let overridden = declarations
            .filter(|&(above, method)| above != owner && method.arity() == own.arity() && !is_hidden(above, method));
        let promise = |(above, method): (ClassId, &Method)| {
            let env = match receiver {
                Some(receiver) => receiver.env_for(vm, above),
                None => types.substitute_env(types.owner_env(types.self_type(owner), above), callee.env),
            };
            let reason = Reason::Inherited { callee: vm.function(callee.function).name, from: above };
            (self.result_of(method, env, type_args), reason)
        };
        overridden.map(promise).collect()
    }

    fn imposed_results(&self, type_args: &[TypeId]) -> Vec<(TypeId, Reason)> {
        let types = &*self.vm.types;
        let Callee::Method(name) = self.site.callee else { return Vec::new() };
        let Some(receiver) = self.structural_receiver() else { return Vec::new() };
        let (name, arity) = (named(name), self.site.args.len() - 1);
        let mut promises = Vec::new();
        for imposition in receiver.impositions() {
            let interface = imposition.interface;
            let Some((class, _)) = types.as_class(interface) else { continue };
            let reason = Reason::Imposed { method: name, interface };
            for (owner, method) in types.declarations(class, name).filter(|(_, method)| method.arity() == arity) {
                promises.push((self.result_of(method, types.owner_env(interface, owner), type_args), reason));
            }
        }
        promises
    }

    /// Type arguments go by position. Any that are missing are `dyn`.
    fn result_of(&self, method: &Method, env: EnvId, type_args: &[TypeId]) -> TypeId {
        let (types, signature) = (&*self.vm.types, &method.signature);
        let fits = signature.type_params.len() == type_args.len();
        close(types, signature.result, if fits { types.extend(env, &signature.type_params, type_args) } else { env })
    }
}
