//! Calls: finding the callee, and deciding whether to inline it.

use foldhash::HashMap;
use nomvm_bytecode::{CallId, Instr, Pc};
use nomvm_vm::call;
use nomvm_vm::descriptor::Kind as DescriptorKind;
use nomvm_vm::native::{Changes, Native};
use nomvm_vm::routine::{Dispatch, INLINE_ENTRIES, Kind as RoutineKind, Routine};

use super::dispatch::Case;
use super::{Builder, Context, Path};
use crate::ir::{Call, Const, Effects, Kind, Ptr, Site, Target, Val};
use crate::runtime;

/// Sizes are as [`size_of_code`] gives them. A callee this small takes little more code than a call.
const TINY: usize = 14;
/// The largest callees that are inlined outside a loop, in one, and into themselves.
const LARGE: usize = 100;
const LARGE_IN_LOOP: usize = 200;
const LARGE_RECURSIVE: usize = 56;
/// A callee's own loop hides the cost of calling it.
const LARGE_WITH_LOOP: usize = 40;
/// The largest callee that is worth inlining for one call at each entry to the machine code. Rarer calls get less.
const SIZE_PER_CALL: f32 = 300.0;
/// How much is inlined in all: Cranelift's time grows faster than the code. Calls in loops may spend more.
const BUDGET: usize = 300;
const BUDGET_IN_LOOP: usize = 600;
const BUDGET_RECURSIVE: usize = 140;
const BUDGET_TINY: usize = 1500;
const MAX_DEPTH: usize = 24;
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
            let weight = if cache.targets.is_megamorphic() { 1.0 } else { count as f32 + 1.0 };
            Case { descriptor, likeness: call::likeness(self.vm, routine, site, descriptor), action, weight }
        };
        let cases: Vec<_> = candidates.into_iter().map(case).collect();
        let all_tiny = || cases.iter().all(|case| size_of_code(case.action.0) <= TINY);
        let families = Case::by_family(&cases).len();
        if families <= INLINE_ENTRIES || families <= MAX_TINY_CASES && all_tiny() {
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
        if let Some(number) = self.tail_call_number(callee) {
            return self.tail_call(number, args);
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
        let result = self.call_routine(address, args, effects_of(callee));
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
        // An adapter is the checks of a call that has been counted.
        let size = if matches!(callee.header.kind, RoutineKind::Adapter) { 1 } else { size_of_code(callee) };
        inlining.spent += if inlines { size } else { 0 };
        inlining.decisions.insert(context, inlines);
        inlines
    }

    fn is_worth_inlining(&self, callee: &'static Routine, args: &[Val]) -> bool {
        let (size, frequency) = (size_of_code(callee), self.at.frequency);
        let spent = self.plan.inlining.spent + size;
        if self.frames.len() >= MAX_DEPTH || callee.code.instrs.len() > BUDGET_TINY || spent > BUDGET_TINY {
            return false;
        }
        if matches!(callee.header.kind, RoutineKind::Adapter) {
            return frequency > 0.0;
        }
        let has_loop = callee.loop_headers().next().is_some();
        let pays = size as f32 <= frequency * SIZE_PER_CALL;
        let recursions = self.frames.iter().filter(|frame| Ptr(frame.routine) == Ptr(callee)).count();
        if recursions > 0 {
            return recursions <= 2 && !has_loop && pays && size <= LARGE_RECURSIVE && spent <= BUDGET_RECURSIVE;
        }
        if size <= TINY && !has_loop {
            return frequency > 0.0;
        }
        // Inlined, a loop over a lambda that is known here calls nothing, and the lambda may not even be made.
        let is_lambda =
            |&arg: &Val| self.knowledge(arg).descriptor.is_some_and(|it| matches!(it.kind, DescriptorKind::Lambda(_)));
        let (largest, budget) = if frequency > 1.0 { (LARGE_IN_LOOP, BUDGET_IN_LOOP) } else { (LARGE, BUDGET) };
        let largest = if has_loop && !args.iter().any(is_lambda) { LARGE_WITH_LOOP } else { largest };
        pays && size <= largest && spent <= budget
    }
}

fn effects_of(callee: &Routine) -> Effects {
    match callee.header.kind {
        RoutineKind::Native { body: Native::Library(_, Changes::Nothing), .. } => Effects::None,
        RoutineKind::Native { body: Native::Library(_, Changes::Lists), .. } => Effects::Lists,
        _ => Effects::All,
    }
}

/// Whether the instruction usually leaves no machine code. Untyped code has more of these, and should inline no less.
fn is_free(instr: Instr) -> bool {
    use Instr::*;
    matches!(
        instr,
        LoadDynInt { .. }
            | BoxInt { .. }
            | BoxFloat { .. }
            | UnboxInt { .. }
            | UnboxFloat { .. }
            | JumpIfTrue { .. }
            | JumpIfFalse { .. }
    )
}

/// An estimate of the machine code for a routine without its callees: one for an instruction, more for a call that has
/// several receivers, and nothing for what only leads to a call that has never run.
fn size_of_code(routine: &Routine) -> usize {
    let (mut size, mut run) = (0, 0);
    let mut is_reached = true;
    for &instr in &routine.code.instrs {
        run += usize::from(!is_free(instr));
        if let Instr::Call { site, .. } = instr {
            let cache = routine.call_cache(site);
            let targets = || cache.targets.seen().map(|(_, target)| Ptr(target));
            let receivers = targets().enumerate().filter(|&(at, it)| !targets().take(at).any(|old| old == it)).count();
            is_reached &= receivers > 0 || cache.fixed().is_some();
            run += 5 * receivers.saturating_sub(1);
        }
        if instr.target().is_some() || !instr.falls_through() {
            size += if is_reached { run } else { 1 };
            (run, is_reached) = (0, true);
        }
    }
    size
}
