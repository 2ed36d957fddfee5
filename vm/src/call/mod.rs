//! Calls: from Rust into Nom, and from a site to the routine that serves it.

mod adapter;
mod infer;
mod reason;
mod resolve;
mod results;

use nomvm_bytecode::{CallId, CallSite, Callee, Pc, Place, Position, Reg, Selector};
use nomvm_types::{EnvId, FunctionId, Name, Repr, TypeId};
pub(crate) use reason::Reason;
pub use resolve::FREEZE_KEY;
use smallvec::SmallVec;

use self::resolve::{Call, named};
use crate::descriptor::{Descriptor, Likeness, Memo};
use crate::error::Thrown;
use crate::member::{self, Viewer};
use crate::routine::{CallCache, Dispatch, Routine};
use crate::thread::Thread;
use crate::value::Value;
use crate::vm::Vm;

/// Calls `routine` with arguments in its own representations, which are trusted to have its parameters' types.
#[inline]
pub fn invoke(thread: &mut Thread, routine: &'static Routine, arguments: &[u64]) -> Result<u64, Thrown> {
    assert_eq!(arguments.len(), routine.arity(), "a routine takes a fixed number of arguments");
    routine.call_entry(thread, arguments).into_result()
}

/// Calls a public member of `receiver` as a call through `dyn` would; `Name::THIS` calls the receiver itself.
pub fn method(thread: &mut Thread, receiver: Value, name: Name, arguments: &[Value]) -> Result<Value, Thrown> {
    let vm = thread.vm();
    let words: SmallVec<[u64; 8]> = [receiver].iter().chain(arguments).map(|value| value.bits()).collect();
    let caller = vm.callers.by_name.get_or_insert((name, words.len()), |_| {
        bind(vm, Callee::Dynamic(Selector::Named(name)), &vec![TypeId::DYN; words.len()], TypeId::DYN)
    });
    invoke(thread, target(vm, caller, CallId(0), vm.descriptor_of(receiver)), &words).map(Value::from_bits)
}

/// Whether [`method`] would find something to call with this many arguments.
pub fn has_method(vm: &Vm, receiver: Value, name: Name, arity: usize) -> bool {
    match member::find_method(vm, vm.descriptor_of(receiver), name, arity, Viewer::Scope(None)) {
        Ok(member::Target::Field) => receiver.as_object().is_some_and(|it| member::peek(vm, it, name).is_some()),
        found => found.is_ok(),
    }
}

/// Runs the functions that start a unit, and gives the result of the last.
pub fn start(thread: &mut Thread, functions: &[FunctionId]) -> Result<Value, Thrown> {
    functions.iter().try_fold(Value::NULL, |_, &function| {
        let routine = thread.vm().routine(function, EnvId::EMPTY);
        let word = invoke(thread, routine, &[])?;
        thread.boxed(word, routine.header.result_repr)
    })
}

/// A routine that calls `callee` as code outside all classes would, checking what these closed types do not prove.
/// Its parameters, the receiver first, and its result have the representations of their types. Each call makes a
/// routine that lives as long as the engine, so callers keep what they get.
pub fn bind(vm: &Vm, callee: Callee, params: &[TypeId], result: TypeId) -> &'static Routine {
    let site = CallSite {
        callee,
        args: (0..params.len()).map(|index| Reg(index as u16)).collect(),
        arg_types: params.to_vec(),
        type_args: Vec::new(),
        result,
    };
    let repr = |ty| vm.types.repr_in(ty, EnvId::EMPTY);
    let call = Call {
        vm,
        site: &site,
        reprs: params.iter().map(|&ty| repr(ty)).collect(),
        result_repr: repr(result),
        place: NOWHERE,
        goal: Goal::new(EnvId::EMPTY, Viewer::Scope(None)),
        arena: None,
    };
    call.resolve()
}

/// The routine for the `Call` at `pc`, given the site's arguments.
pub fn resolve(thread: &mut Thread, routine: &'static Routine, pc: Pc, arguments: &[u64]) -> &'static Routine {
    let nomvm_bytecode::Instr::Call { site, .. } = routine.code.instrs[pc.index()] else {
        unreachable!("only a call has a callee")
    };
    let vm = thread.vm();
    match routine.call_cache(site).dispatch {
        Dispatch::Fixed => fixed_target(vm, routine, site),
        Dispatch::On(index) => {
            target(vm, routine, site, vm.descriptor_of(Value::from_bits(arguments[usize::from(index)])))
        }
    }
}

/// The routine of a [`Dispatch::Fixed`] site. Any thread may ask. A call that must fail gets a routine that throws.
pub fn fixed_target(vm: &Vm, routine: &Routine, site: CallId) -> &'static Routine {
    let cache = routine.call_cache(site);
    cache.fixed().unwrap_or_else(|| {
        let target = Call::at(vm, routine, site).resolve();
        cache.fixed.get_or_init(|| target)
    })
}

/// The routine of a [`Dispatch::On`] site for this descriptor, which the site remembers. Any thread may ask.
#[inline]
pub fn target(vm: &Vm, routine: &Routine, site: CallId, descriptor: &'static Descriptor) -> &'static Routine {
    routine.call_cache(site).targets.get(descriptor).unwrap_or_else(|| add_target(vm, routine, site, descriptor))
}

/// How much of a descriptor the [`target`] of a site depends on.
pub fn likeness(vm: &Vm, routine: &Routine, site: CallId, descriptor: &Descriptor) -> Likeness {
    let is_own = |name| member::has_own_method(vm, descriptor, named(name));
    match (routine.code.calls[site.index()].callee, routine.call_cache(site).dispatch) {
        (Callee::Dynamic(name), Dispatch::On(0)) if is_own(name) => Likeness::Form,
        (Callee::Dynamic(_), Dispatch::On(0)) => Likeness::Members,
        // Machine code freezes a field by swapping one known descriptor for another.
        (Callee::Method(name), Dispatch::On(0)) if descriptor.needs_freezing(named(name)) && !is_own(name) => {
            Likeness::Identity
        }
        _ => Likeness::Type,
    }
}

/// How many of a site's targets are searched for one that serves a new descriptor too.
const MAX_COMPARED: usize = 64;

#[cold]
fn add_target(vm: &Vm, routine: &Routine, site: CallId, descriptor: &'static Descriptor) -> &'static Routine {
    let (cache, likeness) = (routine.call_cache(site), likeness(vm, routine, site, descriptor));
    let mut earlier = cache.targets.all().take(MAX_COMPARED);
    let shared = earlier.find(|(other, _)| other.family(likeness) == descriptor.family(likeness));
    let callee = shared.map(|(_, callee)| callee).unwrap_or_else(|| {
        let mut call = Call::at(vm, routine, site);
        if let Dispatch::On(index) = cache.dispatch {
            call.goal.known.push((index, descriptor));
        }
        call.resolve()
    });
    if cache.targets.insert(descriptor, callee) {
        vm.stats.megamorphic_sites.add(1);
    }
    cache.targets.get(descriptor).expect("a cache forgets nothing")
}

/// The place of a call that Rust code makes.
pub(crate) const NOWHERE: Place = Place { file: Name::EMPTY, position: Position { line: 0, column: 0 } };

/// The routines through which Rust code calls methods, by name and number of arguments.
#[derive(Default)]
pub(crate) struct Callers {
    by_name: Memo<(Name, usize), &'static Routine>,
}

/// What resolving a call needs to know beyond its site.
#[derive(Clone)]
pub(crate) struct Goal {
    /// The environment at the site.
    env: EnvId,
    viewer: Viewer,
    /// The descriptors of the arguments that have been dispatched on.
    known: Vec<(u16, &'static Descriptor)>,
}

impl Goal {
    pub(crate) fn new(env: EnvId, viewer: Viewer) -> Goal {
        Goal { env, viewer, known: Vec::new() }
    }
}

/// The cache for a closed site, in code whose registers have these representations.
pub(crate) fn new_cache(vm: &Vm, site: &CallSite, registers: &[Repr], goal: Goal) -> CallCache {
    let reprs = site.args.iter().map(|arg| registers[arg.index()]).collect();
    let call = Call { vm, site, reprs, result_repr: Repr::Value, place: NOWHERE, goal, arena: None };
    CallCache::new(call.first_dispatch(), call.goal)
}
