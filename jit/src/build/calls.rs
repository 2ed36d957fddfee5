//! Calls: finding the callee, and deciding whether to inline it.

use foldhash::HashMap;
use nomvm_bytecode::{CallId, Pc};
use nomvm_vm::call;
use nomvm_vm::descriptor::Kind as DescriptorKind;
use nomvm_vm::routine::{Dispatch, INLINE_ENTRIES, Kind as RoutineKind, Routine};

use super::dispatch::Case;
use super::{Builder, Context, Path};
use crate::ir::{Call, Const, Effects, Kind, Ptr, Site, Target, Val};
use crate::runtime;

/// Sizes are counted in instructions. A callee this small takes less code than a call.
const TINY: usize = 14;
/// The largest callees that are inlined outside a loop, in one, and into themselves.
const LARGE: usize = 90;
const LARGE_IN_LOOP: usize = 220;
const LARGE_RECURSIVE: usize = 48;
/// A callee's own loop hides the cost of calling it.
const LARGE_WITH_LOOP: usize = 40;
/// How much is inlined in all: Cranelift's time grows faster than the code. Calls in loops may spend more.
const BUDGET: usize = 400;
const BUDGET_IN_LOOP: usize = 900;
const BUDGET_RECURSIVE: usize = 140;
const BUDGET_TINY: usize = 2500;
const MAX_DEPTH: usize = 24;
/// Calls made less often than this, for each entry to the machine code, are left as calls.
const RARE: f32 = 0.04;
/// With at most this many receivers and only tiny callees, compares beat an indirect call.
const MAX_TINY_CASES: usize = 8;

#[derive(Default)]
pub(super) struct Inlining {
    decisions: HashMap<Context, bool>,
    spent: usize,
}

impl Builder<'_, '_> {
    pub(super) fn call_site(&mut self, site: CallId) -> Option<Val> {
        let routine = self.routine();
        let cache = routine.call_cache(site);
        let mut args = self.arguments(site);
        let Dispatch::On(index) = cache.dispatch else {
            self.require_profile(cache.fixed().is_some())?;
            return self.invoke(call::fixed_target(self.vm, routine, site), &args);
        };

        let receiver = args[usize::from(index)];
        let candidates = self.candidates(receiver, &cache.targets);
        if candidates.is_empty() {
            self.require_profile(false)?;
            return self.take_general_form();
        }
        let case = |descriptor| {
            let count = cache.receivers().find(|it| Ptr(it.descriptor) == Ptr(descriptor)).map_or(0, |it| it.count);
            let action = Ptr(call::target(self.vm, routine, site, descriptor));
            Case { descriptor, action, weight: if cache.targets.is_megamorphic() { 1.0 } else { count as f32 + 1.0 } }
        };
        let cases: Vec<_> = candidates.into_iter().map(case).collect();
        let all_tiny = || cases.iter().all(|case| case.action.0.code.instrs.len() <= TINY);
        if cases.len() <= INLINE_ENTRIES || cases.len() <= MAX_TINY_CASES && all_tiny() {
            return self.dispatch(receiver, &cases, |this, receiver, Ptr(callee)| {
                args[usize::from(index)] = receiver;
                this.invoke(callee, &args)
            });
        }
        let callees: Vec<_> = cases.iter().map(|case| (case.descriptor, case.action.address() as u64)).collect();
        let callee = self.look_up(receiver, &callees)?;
        match cases.iter().all(|case| case.action == cases[0].action) {
            true => self.invoke(cases[0].action.0, &args),
            false => Some(self.call_routine(callee, &args, Effects::All)),
        }
    }

    /// A call that asks the runtime for its callee.
    pub(super) fn general_call(&mut self, site: CallId) -> Option<Val> {
        let routine = self.routine();
        let args = self.arguments(site);
        let Dispatch::On(index) = routine.call_cache(site).dispatch else {
            return Some(self.call_known(call::fixed_target(self.vm, routine, site), &args));
        };
        let inputs = [
            self.graph.constant(Const::Routine(Ptr(routine))),
            self.graph.int(site.0.into()),
            args[usize::from(index)],
        ];
        let resolve =
            Call { target: Target::Helper(runtime::resolve()), effects: Effects::None, unwind: Some(Vec::new()) };
        let callee = self.emit_call(resolve, Kind::Int, &inputs);
        Some(self.call_routine(callee, &args, Effects::All))
    }

    fn arguments(&mut self, site: CallId) -> Vec<Val> {
        let site = &self.routine().code.calls[site.index()];
        site.args.iter().zip(&site.arg_types).map(|(&reg, &ty)| self.assume(self.get(reg), ty)).collect()
    }

    fn invoke(&mut self, callee: &'static Routine, args: &[Val]) -> Option<Val> {
        if let RoutineKind::Native { key, .. } = callee.header.kind {
            return self.native(key.map_or("", |key| self.vm.types.text(key)), callee, args);
        }
        let at_site = self.plan.context(self.frame().context, self.frame().site());
        let context = self.plan.context(at_site, Site { routine: Ptr(callee), pc: Pc(u32::MAX) });
        if !self.decide_to_inline(context, callee, args) {
            return Some(self.call_known(callee, args));
        }
        let args: Vec<Val> = args.iter().zip(&callee.header.params).map(|(&arg, &ty)| self.assume(arg, ty)).collect();
        let mut registers = self.push_frame(callee, context);
        registers[..args.len()].copy_from_slice(&args);
        self.go_to(Pc(0), Path { cursor: self.at, registers });
        for (cursor, value) in self.finish_frame() {
            self.at = cursor;
            let value = self.assume(value, callee.header.result);
            self.give(value);
        }
        None
    }

    pub(super) fn call_known(&mut self, callee: &'static Routine, args: &[Val]) -> Val {
        let address = self.graph.constant(Const::Routine(Ptr(callee)));
        let result = self.call_routine(address, args, self.effects_of(callee));
        self.assume(result, callee.header.result)
    }

    fn call_routine(&mut self, callee: Val, args: &[Val], effects: Effects) -> Val {
        let dst = self.routine().code.instrs[self.frame().pc.index()].dst();
        let kind = dst.map_or(Kind::Value, |dst| self.kind_of(dst));
        self.call(Target::Routine, effects, kind, &[&[callee], args].concat())
    }

    fn decide_to_inline(&mut self, context: Context, callee: &'static Routine, args: &[Val]) -> bool {
        if let Some(&decided) = self.plan.inlining.decisions.get(&context) {
            return decided;
        }
        let inlines = self.is_worth_inlining(callee, args);
        let inlining = &mut self.plan.inlining;
        inlining.spent += if inlines { callee.code.instrs.len() } else { 0 };
        inlining.decisions.insert(context, inlines);
        inlines
    }

    fn is_worth_inlining(&self, callee: &'static Routine, args: &[Val]) -> bool {
        let (size, frequency) = (callee.code.instrs.len(), self.at.frequency);
        let spent = self.plan.inlining.spent + size;
        if self.frames.len() >= MAX_DEPTH || spent > BUDGET_TINY {
            return false;
        }
        if matches!(callee.header.kind, RoutineKind::Adapter) {
            return frequency > 0.0;
        }
        let has_loop = callee.loop_headers().next().is_some();
        let recursions = self.frames.iter().filter(|frame| Ptr(frame.routine) == Ptr(callee)).count();
        if recursions > 0 {
            return recursions <= 2
                && !has_loop
                && frequency >= RARE
                && size <= LARGE_RECURSIVE
                && spent <= BUDGET_RECURSIVE;
        }
        if size <= TINY && !has_loop {
            return frequency > 0.0;
        }
        // Inlined, a loop over a lambda that is known here calls nothing, and the lambda may not even be made.
        let is_lambda =
            |&arg: &Val| self.knowledge(arg).descriptor.is_some_and(|it| matches!(it.kind, DescriptorKind::Lambda(_)));
        let (largest, budget) = if frequency > 1.0 { (LARGE_IN_LOOP, BUDGET_IN_LOOP) } else { (LARGE, BUDGET) };
        let largest = if has_loop && !args.iter().any(is_lambda) { LARGE_WITH_LOOP } else { largest };
        frequency >= RARE && size <= largest && spent <= budget
    }
}
