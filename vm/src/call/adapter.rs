//! Writes adapters: small routines, with the representations of a call's site, that check and convert around the call.

use nomvm_bytecode::{
    AllocId, Allocation, CallId, CallSite, Callee, CastId, CastSite, Code, FieldId, FieldSite, Instr, MemberId,
    MemberSite, Reg, Selector,
};
use nomvm_types::{Name, Repr, TypeId};

use super::resolve::Call;
use super::{Goal, Reason, new_cache};
use crate::link::reduce_check;
use crate::member::Viewer;
use crate::native::Native;
use crate::routine::{AllocationCache, CallCache, Dispatch, Header, Kind, Routine, Sites};

/// A register, with what is known of its value.
#[derive(Clone, Copy)]
pub(super) struct Operand {
    pub reg: Reg,
    pub ty: TypeId,
}

pub(super) struct Adapter<'a> {
    call: &'a Call<'a>,
    name: Name,
    code: Code,
    caches: Vec<CallCache>,
    reasons: Vec<Option<Reason>>,
}

impl<'a> Adapter<'a> {
    pub fn new(call: &'a Call<'a>, name: Name) -> Adapter<'a> {
        let code = Code { registers: call.reprs.to_vec(), ..Code::default() };
        Adapter { call, name, code, caches: Vec::new(), reasons: Vec::new() }
    }

    pub fn param(&self, index: usize) -> Operand {
        Operand { reg: Reg(index as u16), ty: self.call.site.arg_types[index] }
    }

    pub fn param_as_value(&mut self, index: usize) -> Operand {
        self.convert(self.param(index), &[], Repr::Value)
    }

    /// Casts `value` to each of the types that is not yet proved, and gives it in the representation `wanted`.
    pub fn convert(&mut self, mut value: Operand, checks: &[(TypeId, Reason)], wanted: Repr) -> Operand {
        let types = &*self.call.vm.types;
        let mut proved = vec![value.ty];
        for (index, &(ty, reason)) in checks.iter().enumerate() {
            if !proved.iter().any(|&known| known == ty || types.is_subtype(known, ty)) {
                let is_final =
                    types.repr(ty) == wanted && checks[index..].iter().all(|&(it, _)| types.is_subtype(ty, it));
                value = self.cast(value, ty, if is_final { wanted } else { Repr::Value }, Some(reason));
                proved.push(ty);
            }
        }
        if let Some(&(last, _)) = checks.last().filter(|&&(last, _)| !types.is_subtype(value.ty, last)) {
            value.ty = last;
        }
        if self.repr(value) == wanted { value } else { self.cast(value, value.ty, wanted, None) }
    }

    /// Calls `routine` with arguments that fit it.
    pub fn call_bound(&mut self, routine: &'static Routine, args: Vec<Operand>) -> Operand {
        let site = CallSite {
            callee: match routine.header.kind {
                Kind::Function(function) => Callee::Static { function, owner: None },
                Kind::Adapter | Kind::Native { .. } => Callee::Dynamic(Selector::Named(routine.header.name)),
            },
            args: args.iter().map(|arg| arg.reg).collect(),
            arg_types: args.iter().map(|arg| arg.ty).collect(),
            type_args: Vec::new(),
            result: routine.header.result,
        };
        let goal = Goal::new(self.call.goal.env, Viewer::Checked);
        let result = self.call(site, routine.header.result_repr, goal, Some(Dispatch::Fixed));
        self.caches[self.caches.len() - 1].fixed.get_or_init(|| routine);
        result
    }

    /// Makes a call that is resolved when it runs. Without a `dispatch`, it takes that of any such site.
    pub fn call(&mut self, site: CallSite, repr: Repr, goal: Goal, dispatch: Option<Dispatch>) -> Operand {
        self.caches.push(match dispatch {
            Some(dispatch) => CallCache::new(dispatch, goal),
            None => new_cache(self.call.vm, &site, &self.code.registers, goal),
        });
        let (id, ty) = (CallId(self.code.calls.len() as u32), site.result);
        self.code.calls.push(site);
        self.produce(repr, ty, |dst| Instr::Call { dst, site: id })
    }

    pub fn get_member(&mut self, object: Operand, name: Name) -> Operand {
        let site = MemberId(self.code.members.len() as u32);
        self.code.members.push(MemberSite { name: Selector::Named(name), checked: true });
        self.produce(Repr::Value, TypeId::DYN, |dst| Instr::GetMember { dst, object: object.reg, site })
    }

    /// Reads a slot that holds a `Value` and never changes.
    pub fn get_slot(&mut self, object: Operand, slot: u16, name: Name) -> Operand {
        let site = FieldId(self.code.fields.len() as u32);
        self.code.fields.push(FieldSite { name, ty: TypeId::DYN, readonly: true, owner: None });
        self.produce(Repr::Value, TypeId::DYN, |dst| Instr::GetField { dst, object: object.reg, slot, site })
    }

    pub fn allocate(&mut self, allocation: Allocation, ty: TypeId) -> Operand {
        let site = AllocId(self.code.allocations.len() as u32);
        self.code.allocations.push(allocation);
        self.produce(Repr::Value, ty, |dst| Instr::New { dst, site })
    }

    /// Returns `result`, checked against `promises` and then against what the site relies on. If the adapter would
    /// do nothing but call one routine, gives that one.
    pub fn finish(mut self, result: Operand, mut promises: Vec<(TypeId, Reason)>) -> &'static Routine {
        let Call { vm, site, result_repr, .. } = *self.call;
        if site.result == TypeId::VOID && !vm.types.is_subtype(result.ty, TypeId::NULL) {
            self.convert(result, &promises, self.repr(result));
            self.push(Instr::ReturnNull {});
        } else {
            promises.push((site.result, Reason::Result { callee: self.name }));
            let result = self.convert(result, &promises, result_repr);
            self.push(Instr::Return { src: result.reg });
        }
        if let [Instr::Call { .. }, Instr::Return { .. }] = self.code.instrs[..]
            && let Some(callee) = self.caches[0].fixed()
        {
            return callee;
        }
        self.note_receiver();
        vm.stats.adapters.add(1);
        let header = self.header(Kind::Adapter);
        let allocations = self.code.allocations.iter().map(|_| AllocationCache::new(header.env)).collect();
        let sites =
            Sites { cast_reasons: self.reasons.into(), ..Sites::new(&self.code, self.caches.into(), allocations) };
        vm.keep_routine(Routine::new(vm, header, self.code, sites))
    }

    /// A native with the site's representations, in place of an adapter.
    pub fn into_native(self, key: Option<Name>, body: Native) -> &'static Routine {
        let (vm, header) = (self.call.vm, self.header(Kind::Native { key, body }));
        vm.keep_routine(Routine::new(vm, header, self.code, Sites::default()))
    }

    /// Keeps the receiver's descriptor in the last register, if an error may need it. Keeping the receiver would keep
    /// all that it reaches alive until the call returns.
    fn note_receiver(&mut self) {
        if self.reasons.iter().any(|reason| matches!(reason, Some(Reason::Imposed { .. }))) {
            self.produce(Repr::Int, TypeId::INT, |dst| Instr::LoadDescriptor { dst, src: Reg(0) });
            self.code.instrs.rotate_right(1);
        }
    }

    fn header(&self, kind: Kind) -> Header {
        let Call { site, place, result_repr, arena, .. } = *self.call;
        let (env, params) = (self.call.goal.env, site.arg_types[..].into());
        Header { kind, name: self.name, place, scope: None, env, params, result: site.result, result_repr, arena }
    }

    fn cast(&mut self, value: Operand, to: TypeId, repr: Repr, reason: Option<Reason>) -> Operand {
        let site = CastId(self.code.casts.len() as u32);
        self.code.casts.push(CastSite { from: value.ty, to });
        self.reasons.push(reason);
        let result = self.produce(repr, to, |dst| Instr::Cast { dst, src: value.reg, site });
        let last = self.code.instrs.len() - 1;
        let cast = self.code.instrs[last];
        self.code.instrs[last] = reduce_check(&self.call.vm.types, &mut self.code, cast);
        result
    }

    fn produce(&mut self, repr: Repr, ty: TypeId, instr: impl FnOnce(Reg) -> Instr) -> Operand {
        let reg = Reg(self.code.registers.len() as u16);
        self.code.registers.push(repr);
        self.push(instr(reg));
        Operand { reg, ty }
    }

    fn push(&mut self, instr: Instr) {
        self.code.instrs.push(instr);
        self.code.positions.push(self.call.place.position);
    }

    fn repr(&self, value: Operand) -> Repr {
        self.code.registers[value.reg.index()]
    }
}
