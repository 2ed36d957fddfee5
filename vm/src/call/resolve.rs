//! Finds what a call reaches, and what must be checked on the way there and back.

use std::sync::Arc;

use nomvm_bytecode::{Allocation, CallId, CallSite, Callee, Place, Selector, TypeArgument};
use nomvm_types::{ClassId, ClassKind, EnvId, FunctionId, Name, Repr, TypeId, Visibility};
use smallvec::SmallVec;

use super::adapter::{Adapter, Operand};
use super::{Goal, Reason};
use crate::descriptor::{Descriptor, Kind};
use crate::error::ErrorClass;
use crate::link::{Arena, close};
use crate::member::{self, Target, Viewer};
use crate::native::Native;
use crate::routine::{Dispatch, Routine};
use crate::value::Value;
use crate::vm::Vm;

/// The key of the native with which an adapter makes a record's field read-only. The routine is named as the field
/// is, and its one argument is the record.
pub const FREEZE_KEY: &str = "<freeze>";

/// A call that is being resolved.
pub(super) struct Call<'a> {
    pub vm: &'a Vm,
    pub site: &'a CallSite,
    /// Of the arguments.
    pub reprs: SmallVec<[Repr; 4]>,
    pub result_repr: Repr,
    pub place: Place,
    pub goal: Goal,
    /// That of the calling routine, which its adapters share.
    pub arena: Option<&'static Arena>,
}

/// A function that a call reaches, before its own type arguments are known.
pub(super) struct Reached {
    pub function: FunctionId,
    /// The class that declares it, if it is an instance method or a constructor.
    pub owner: Option<ClassId>,
    /// Binds the parameters of what encloses it.
    pub env: EnvId,
}

/// Why a call has no routine of its callee yet.
pub(super) enum Obstacle {
    /// The descriptor of the argument with this index must be known first.
    Needs(u16),
    Fails(ErrorClass, String),
}

impl<'a> Call<'a> {
    pub fn at(vm: &'a Vm, routine: &'a Routine, id: CallId) -> Call<'a> {
        let (code, cache) = (&routine.code, routine.call_cache(id));
        let site = &code.calls[id.index()];
        let pc = routine.program.call_pc(id);
        Call {
            vm,
            site,
            reprs: site.args.iter().map(|arg| code.registers[arg.index()]).collect(),
            result_repr: code.instrs[pc.index()].dst().map_or(Repr::Value, |dst| code.registers[dst.index()]),
            place: routine.place(pc),
            goal: cache.goal.clone(),
            arena: routine.header.arena,
        }
    }

    /// What the site must dispatch on first. Links nothing.
    pub fn first_dispatch(&self) -> Dispatch {
        let obstacle = match self.site.callee {
            Callee::Method(_) | Callee::Dynamic(_) => self.descriptor(0).err(),
            Callee::Static { function, owner } => {
                self.static_callee(function, owner).and_then(|callee| self.type_arguments(&callee)).err()
            }
            Callee::StaticMember { .. } | Callee::Construct(_) => None,
        };
        if let Some(Obstacle::Needs(index)) = obstacle { Dispatch::On(index) } else { Dispatch::Fixed }
    }

    /// A routine with the site's representations that makes the call.
    pub fn resolve(&self) -> &'static Routine {
        let resolved = match self.site.callee {
            Callee::Static { function, owner } => {
                self.static_callee(function, owner).and_then(|callee| self.call_function(&callee))
            }
            Callee::Method(name) | Callee::Dynamic(name) => self.call_member(named(name)),
            Callee::StaticMember { class, name } => self.call_static_member(class, named(name)),
            Callee::Construct(ty) => self.construct(ty),
        };
        resolved.unwrap_or_else(|obstacle| match obstacle {
            Obstacle::Needs(index) => self.forward(Dispatch::On(index)),
            Obstacle::Fails(class, message) => {
                let message = self.vm.at_place(message, self.place);
                Adapter::new(self, Name::EMPTY).into_native(None, Native::throwing(class, message))
            }
        })
    }

    /// The descriptor of an argument, if its type or an earlier dispatch tells it.
    pub fn descriptor(&self, index: u16) -> Result<&'static Descriptor, Obstacle> {
        let descriptors = &self.vm.descriptors;
        if let Some(&(_, descriptor)) = self.goal.known.iter().find(|(known, _)| *known == index) {
            return Ok(descriptor);
        }
        match (self.reprs[usize::from(index)], self.vm.types.widen(self.site.arg_types[usize::from(index)])) {
            (Repr::Int, _) | (Repr::Value, TypeId::INT) => Ok(descriptors.int()),
            (Repr::Float, _) | (Repr::Value, TypeId::FLOAT) => Ok(descriptors.float()),
            (_, TypeId::STRING) => Ok(descriptors.string()),
            (_, TypeId::BOOL) => Ok(descriptors.bool()),
            _ => Err(Obstacle::Needs(index)),
        }
    }

    fn static_callee(&self, id: FunctionId, owner: Option<TypeId>) -> Result<Reached, Obstacle> {
        let (types, function) = (&*self.vm.types, self.vm.function(id));
        let class = function.receiver.and_then(|ty| types.as_class(ty)).map(|(class, _)| class);
        let env = match (function.receiver, class, function.scope) {
            (_, Some(class), _) if types.class(class).params.is_empty() => EnvId::EMPTY,
            (_, Some(class), _) => self.descriptor(0)?.env_for(self.vm, class),
            (Some(_), None, _) => self.descriptor(0)?.env,
            (None, _, None) => EnvId::EMPTY,
            (None, _, Some(scope)) => {
                let outer = owner.map_or(self.goal.env, |owner| types.owner_env(owner, scope));
                let params = &types.class(scope).params;
                let args = params.iter().map(|&param| types.lookup(outer, param).unwrap_or(TypeId::DYN));
                types.bind(params, &args.collect::<Vec<_>>())
            }
        };
        Ok(Reached { function: id, owner: class, env })
    }

    fn call_member(&self, name: Name) -> Result<&'static Routine, Obstacle> {
        let (vm, receiver) = (self.vm, self.descriptor(0)?);
        match member::find_method(vm, receiver, name, self.site.args.len() - 1, self.goal.viewer) {
            Ok(Target::Method { function, owner, env }) => self.call_function(&Reached { function, owner, env }),
            Ok(Target::Field) => {
                let mut adapter = Adapter::new(self, name);
                let object = adapter.param_as_value(0);
                if self.is_typed() && receiver.needs_freezing(name) {
                    adapter.call_bound(self.freezer(name), vec![object]);
                }
                let callable = adapter.get_member(object, name);
                Ok(self.pass_on(adapter, callable, Name::THIS, self.goal.viewer))
            }
            Ok(Target::Bound(method)) => {
                let mut adapter = Adapter::new(self, name);
                let object = adapter.param(0);
                let bound_to = adapter.get_slot(object, 0, method);
                Ok(self.pass_on(adapter, bound_to, method, Viewer::Checked))
            }
            Err(refusal) => Err(Obstacle::Fails(ErrorClass::Member, refusal.message(vm, receiver, name))),
        }
    }

    fn call_static_member(&self, ty: TypeId, name: Name) -> Result<&'static Routine, Obstacle> {
        let types = &*self.vm.types;
        let ty = types.widen(ty);
        let methods = types.as_class(ty).map(|(class, _)| types.find_static_methods(class, name)).unwrap_or_default();
        let fitting = methods.iter().find(|(_, method)| method.arity() == self.site.args.len());
        let function = fitting.and_then(|(_, method)| method.function).ok_or_else(|| {
            let message = format!("{} has no static method {}", types.display(ty), types.text(name));
            Obstacle::Fails(ErrorClass::Member, message)
        })?;
        self.call_function(&self.static_callee(function, Some(ty))?)
    }

    fn construct(&self, ty: TypeId) -> Result<&'static Routine, Obstacle> {
        let types = &*self.vm.types;
        let is_concrete = |&(class, args): &(ClassId, &[TypeId])| {
            let is_exact = |&arg: &TypeId| types.range(arg).0 == types.range(arg).1;
            types.class(class).kind == ClassKind::Class && !types.class(class).is_abstract && args.iter().all(is_exact)
        };
        let constructor =
            types.as_class(ty).filter(is_concrete).and_then(|(class, _)| types.find_constructor(class, 0));
        let public = constructor.filter(|constructor| constructor.visibility == Visibility::Public);
        let function = public.and_then(|constructor| constructor.function).ok_or_else(|| {
            let message = format!("{} has no public constructor without parameters", types.display(ty));
            Obstacle::Fails(ErrorClass::Member, message)
        })?;
        if self.vm.function(function).receiver.is_none() {
            return self.call_function(&self.static_callee(function, Some(ty))?);
        }
        let mut adapter = Adapter::new(self, Name::NEW);
        let instance = adapter.allocate(Allocation::Instance(ty), ty);
        let site = CallSite {
            callee: Callee::Static { function, owner: None },
            args: vec![instance.reg],
            arg_types: vec![ty],
            type_args: Vec::new(),
            result: TypeId::VOID,
        };
        adapter.call(site, Repr::Value, Goal::new(self.goal.env, Viewer::Checked), None);
        Ok(adapter.finish(instance, Vec::new()))
    }

    fn call_function(&self, callee: &Reached) -> Result<&'static Routine, Obstacle> {
        let (vm, types) = (self.vm, &*self.vm.types);
        let function = vm.function(callee.function);
        let signature = &function.signature;
        let type_args = self.type_arguments(callee)?;
        let env = types.extend(callee.env, &signature.type_params, &type_args);
        let name = types.text(function.name);
        if types.bindings(env).iter().any(|&(_, arg)| types.is_too_complex(arg)) {
            return Err(Obstacle::Fails(ErrorClass::Error, format!("the type arguments of {name} are too complex")));
        }
        if let Some(unmet) = types.relations().unmet_condition(&signature.type_params, &signature.conditions, env) {
            let (sub, sup) = (types.display(unmet.sub), types.display(unmet.sup));
            return Err(Obstacle::Fails(ErrorClass::Cast, format!("{name} needs {sub} to be a subtype of {sup}")));
        }

        let routine = vm.routine(callee.function, env);
        let receivers = usize::from(function.receiver.is_some());
        let generic_owner = callee.owner.filter(|&owner| !types.class(owner).params.is_empty());
        let instance = generic_owner.map(|owner| self.descriptor(0).map(|it| (it, owner))).transpose()?;
        let own_env = types.bind(&signature.type_params, &type_args);

        let mut adapter = Adapter::new(self, function.name);
        let mut args = Vec::new();
        for (index, (&ty, &repr)) in routine.header.params.iter().zip(routine.param_reprs()).enumerate() {
            let mut arg = adapter.param(index);
            let mut checks = Vec::new();
            if let Some(position) = index.checked_sub(receivers) {
                let reason = Reason::Argument { position: position as u16, callee: function.name };
                if let Some((instance, owner)) = instance {
                    let declared = types.substitute(signature.params[position], own_env);
                    checks.push((instance.incoming(vm, owner, declared), reason));
                }
                checks.push((ty, reason));
            } else {
                arg.ty = ty;
            }
            args.push(adapter.convert(arg, &checks, repr));
        }
        let mut result = adapter.call_bound(routine, args);
        let mut checks = Vec::new();
        // A native hands over what the instance holds, which may date from before it was pinned.
        if routine.is_native() && instance.is_some_and(|(it, _)| !it.born_closed) && !types.is_closed(signature.result)
        {
            checks.push((result.ty, Reason::Result { callee: function.name }));
            result.ty = close(types, signature.result, own_env);
        }
        checks.extend(self.promised_results(Some(callee), &type_args));
        Ok(adapter.finish(result, checks))
    }

    /// Finishes `adapter` by making the call again through `dyn`, on another receiver.
    fn pass_on(&self, mut adapter: Adapter<'_>, receiver: Operand, name: Name, viewer: Viewer) -> &'static Routine {
        let args: Vec<_> = [receiver].into_iter().chain((1..self.reprs.len()).map(|at| adapter.param(at))).collect();
        let given: Vec<_> =
            self.site.type_args.iter().map(|&(TypeArgument::Given(ty) | TypeArgument::Inferred(ty))| ty).collect();
        let checks = self.promised_results(None, &given);
        let (result, repr) =
            if checks.is_empty() { (self.site.result, self.result_repr) } else { (TypeId::DYN, Repr::Value) };
        let site = CallSite {
            callee: Callee::Dynamic(Selector::Named(name)),
            args: args.iter().map(|arg| arg.reg).collect(),
            arg_types: args.iter().map(|arg| arg.ty).collect(),
            type_args: self.site.type_args.clone(),
            result,
        };
        let result = adapter.call(site, repr, Goal::new(self.goal.env, viewer), None);
        adapter.finish(result, checks)
    }

    /// An adapter that makes the same call once it has dispatched on one more argument.
    fn forward(&self, dispatch: Dispatch) -> &'static Routine {
        let name = match self.site.callee {
            Callee::Static { function, .. } => self.vm.function(function).name,
            Callee::Method(name) | Callee::Dynamic(name) | Callee::StaticMember { name, .. } => named(name),
            Callee::Construct(_) => Name::NEW,
        };
        let mut adapter = Adapter::new(self, name);
        let args = (0..self.reprs.len()).map(|index| adapter.param(index).reg).collect();
        let site = CallSite { args, ..self.site.clone() };
        let result = adapter.call(site, self.result_repr, self.goal.clone(), Some(dispatch));
        adapter.finish(result, Vec::new())
    }

    fn freezer(&self, field: Name) -> &'static Routine {
        let body = Native::Host(Arc::new(move |thread, _, words| {
            if let Some(record) = Value::from_bits(words[0]).as_object() {
                member::freeze(thread.vm(), record, field);
            }
            Ok(Value::NULL.bits())
        }));
        let callee = Callee::Dynamic(Selector::Named(field));
        let site = CallSite {
            callee,
            args: Vec::new(),
            arg_types: vec![TypeId::DYN],
            type_args: Vec::new(),
            result: TypeId::VOID,
        };
        let reprs = [Repr::Value].into_iter().collect();
        let call = Call { site: &site, reprs, result_repr: Repr::Value, goal: self.goal.clone(), ..*self };
        Adapter::new(&call, field).into_native(Some(self.vm.types.name(FREEZE_KEY)), body)
    }

    /// Whether the call goes through an interface or a class, rather than through `dyn`.
    pub fn is_typed(&self) -> bool {
        matches!(self.site.callee, Callee::Method(_))
    }

    /// The receiver, if interfaces can be imposed on it.
    pub fn structural_receiver(&self) -> Option<&'static Descriptor> {
        self.descriptor(0).ok().filter(|it| matches!(it.kind, Kind::Lambda(_) | Kind::Record(_) | Kind::Bound(_)))
    }
}

pub(super) fn named(selector: Selector) -> Name {
    match selector {
        Selector::Named(name) => name,
        Selector::Visited(_) => unreachable!("linking names every visited member"),
    }
}
