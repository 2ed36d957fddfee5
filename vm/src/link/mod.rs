//! Linking: makes the routine for a function and an environment.

mod close;
mod loaded;
mod once;
mod retire;
mod unroll;

pub(crate) use close::{close, close_argument};
pub use loaded::Global;
pub(crate) use loaded::Loaded;
use nomvm_bytecode::{Allocation, Body, CallSite, Callee, CastSite, Code, Function, Instr, TypeArgument};
use nomvm_types::{EnvId, FunctionId, Name, Repr, TypeId, Types};
pub(crate) use once::Arena;
pub use once::run_once;
pub use retire::Extent;

use self::close::with_conditions;
use crate::call::{self, Goal};
use crate::error::ErrorClass;
use crate::member::Viewer;
use crate::native::Native;
use crate::routine::{AllocationCache, Header, Kind, Routine, Sites};
use crate::vm::Vm;

/// Links without looking whether that was done before. A function that cannot be linked throws when it is called.
fn link(vm: &Vm, id: FunctionId, function: &Function, env: EnvId, arena: Option<&'static Arena>) -> Routine {
    let types = &*vm.types;
    let env = with_conditions(types, env, &function.signature.conditions);
    let mut header = Header {
        kind: Kind::Function(id),
        name: function.name,
        place: function.place,
        scope: function.scope,
        arena,
        env,
        params: declared_params(function).map(|ty| close(types, ty, env)).collect(),
        result: close(types, function.signature.result, env),
        result_repr: types.repr_in(function.signature.result, env),
    };
    let (key, body) = match &function.body {
        Body::Code(encoded) => match encoded.decode().and_then(|code| code.validate().map(|()| code)) {
            Ok(mut code) => {
                let sites = link_code(vm, &header, &mut code);
                if let Some(repr) = returned_repr(&code) {
                    header.result_repr = repr;
                }
                return Routine::new(vm, header, code, sites);
            }
            Err(cause) => (None, unusable(vm, function, &format!("has damaged bytecode: {cause}"))),
        },
        Body::Native(key) => match vm.find_native(types.text(*key), vm.is_library_function(id)) {
            Some(body) => (Some(*key), body),
            None => (None, unusable(vm, function, "is declared native, but the host has given it no body")),
        },
    };
    native_routine(vm, function, header, key, body)
}

fn declared_params(function: &Function) -> impl Iterator<Item = TypeId> {
    function.receiver.into_iter().chain(function.signature.params.iter().copied())
}

/// A native holds whatever is declared as a type parameter as a `Value`.
fn native_routine(vm: &Vm, function: &Function, mut header: Header, key: Option<Name>, body: Native) -> Routine {
    let repr = |ty| vm.types.repr_in(ty, EnvId::EMPTY);
    header.kind = Kind::Native { key, body };
    header.result_repr = repr(function.signature.result);
    let code = Code { registers: declared_params(function).map(repr).collect(), ..Code::default() };
    Routine::new(vm, header, code, Sites::default())
}

fn unusable(vm: &Vm, function: &Function, why: &str) -> Native {
    Native::throwing(ErrorClass::Error, format!("{} {why}", vm.types.text(function.name)))
}

/// Differs from that of the signature where the result's type is a variable of a type pattern.
fn returned_repr(code: &Code) -> Option<Repr> {
    code.instrs.iter().find_map(|instr| match instr {
        Instr::Return { src } => Some(code.registers[src.index()]),
        _ => None,
    })
}

/// Closes every type in `code`, drops the checks that this proves, and makes the state of its sites.
fn link_code(vm: &Vm, header: &Header, code: &mut Code) -> Sites {
    let types = &*vm.types;
    let envs = if code.analyses.is_empty() { Vec::new() } else { unroll::unroll(types, code, header.env) };
    for repr in &mut code.registers {
        *repr = types.resolve_repr(*repr, header.env);
    }
    let mut call_envs = vec![header.env; code.calls.len()];
    let mut allocation_envs = vec![header.env; code.allocations.len()];
    for pc in 0..code.instrs.len() {
        let env = envs.get(pc).copied().unwrap_or(header.env);
        match code.instrs[pc] {
            Instr::Call { site, .. } => {
                close_call(types, &mut code.calls[site.index()], env);
                call_envs[site.index()] = env;
            }
            Instr::New { site, .. } => {
                close_allocation(types, &mut code.allocations[site.index()], env);
                allocation_envs[site.index()] = env;
            }
            Instr::GetField { site, .. } | Instr::SetField { site, .. } => {
                let field = &mut code.fields[site.index()];
                field.ty = close(types, field.ty, env);
            }
            Instr::Cast { site, .. } | Instr::Is { site, .. } => {
                let CastSite { from, to } = code.casts[site.index()];
                code.casts[site.index()] = CastSite { from: close(types, from, env), to: close(types, to, env) };
                code.instrs[pc] = reduce_check(types, code, code.instrs[pc]);
            }
            _ => {}
        }
    }
    let calls = code.calls.iter().zip(call_envs).map(|(site, env)| {
        let viewer =
            if matches!(site.callee, Callee::Dynamic(_)) { Viewer::Scope(header.scope) } else { Viewer::Checked };
        call::new_cache(vm, site, &code.registers, Goal::new(env, viewer))
    });
    let allocations = allocation_envs.into_iter().map(AllocationCache::new);
    Sites::new(code, calls.collect(), allocations.collect())
}

fn close_call(types: &Types, site: &mut CallSite, env: EnvId) {
    match &mut site.callee {
        Callee::Static { owner: Some(ty), .. } | Callee::StaticMember { class: ty, .. } | Callee::Construct(ty) => {
            *ty = close_argument(types, *ty, env);
        }
        Callee::Static { owner: None, .. } | Callee::Method(_) | Callee::Dynamic(_) => {}
    }
    for ty in site.arg_types.iter_mut().chain([&mut site.result]) {
        *ty = close(types, *ty, env);
    }
    for TypeArgument::Given(ty) | TypeArgument::Inferred(ty) in &mut site.type_args {
        *ty = close_argument(types, *ty, env);
    }
}

fn close_allocation(types: &Types, allocation: &mut Allocation, env: EnvId) {
    match allocation {
        Allocation::Instance(ty) | Allocation::List { ty, .. } | Allocation::Structure { imposed: Some(ty), .. } => {
            *ty = close_argument(types, *ty, env);
        }
        Allocation::Structure { imposed: None, .. } | Allocation::Map { .. } => {}
    }
}

/// What is left of a `Cast` or an `Is`, whose site is closed, once what its types prove is taken out.
pub(crate) fn reduce_check(types: &Types, code: &mut Code, instr: Instr) -> Instr {
    let (Instr::Cast { dst, src, site } | Instr::Is { dst, src, site }) = instr else { return instr };
    let CastSite { from, to } = &mut code.casts[site.index()];
    let held = code.registers[src.index()];
    if held != Repr::Value && types.repr(*from) != held {
        *from = if held == Repr::Int { TypeId::INT } else { TypeId::FLOAT };
    }
    let proved = from == to || types.is_subtype(*from, *to);
    match (instr, held, code.registers[dst.index()]) {
        (Instr::Is { .. }, ..) if proved => Instr::LoadBool { dst, value: true },
        (Instr::Is { .. }, Repr::Int | Repr::Float, _) if types.is_disjoint(*from, *to) => {
            Instr::LoadBool { dst, value: false }
        }
        _ if !proved => instr,
        (_, held, wanted) if held == wanted => Instr::Move { dst, src },
        (_, Repr::Int, Repr::Value) => Instr::BoxInt { dst, src },
        (_, Repr::Float, Repr::Value) => Instr::BoxFloat { dst, src },
        (_, Repr::Value, Repr::Int) => Instr::UnboxInt { dst, src },
        (_, Repr::Value, Repr::Float) => Instr::UnboxFloat { dst, src },
        _ => instr,
    }
}
