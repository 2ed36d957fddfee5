//! Casts and type tests.

use nomvm_bytecode::CastId;
use nomvm_types::{ClassId, ClassKind, Literal, Type, TypeId};
use nomvm_vm::cast::{self, Entries, Plan};
use nomvm_vm::descriptor::{ANCESTORS, Descriptor, Likeness};
use nomvm_vm::routine::{Cache, INLINE_ENTRIES};
use nomvm_vm::value::Value;

use super::dispatch::{Case, is_object};
use super::objects::Field;
use super::{Builder, Knowledge};
use crate::ir::{Cond, Const, Kind, Op, Ptr, Tag, Val};
use crate::runtime;

/// A test for one member of a union that needs no profile.
#[derive(Clone, Copy, PartialEq)]
enum Test {
    Word(Value),
    Tag(Tag),
    Text(Value),
    NotNull,
    /// A class without type parameters, and its depth below `Object`.
    Class(ClassId, usize),
}

/// The most tests that are made one after another.
const MAX_TESTS: usize = 8;

impl Builder<'_, '_> {
    pub(super) fn cast(&mut self, site: CastId, val: Val, wanted: Kind) -> Option<Val> {
        let routine = self.routine();
        let types = routine.code.casts[site.index()];
        let val = self.boxed(val);
        let val = self.assume(val, types.from);
        let val = self.check(val, types.to, Some(routine.cast_cache(site)))?;
        Some(self.convert(val, wanted))
    }

    /// `val`, whose type allows it, in another representation.
    pub(super) fn convert(&mut self, val: Val, wanted: Kind) -> Val {
        if wanted == Kind::Value { val } else { self.unbox(Tag::of(wanted), val) }
    }

    /// Casts `val`. It may impose, so no requirement may follow.
    pub(super) fn check(&mut self, val: Val, to: TypeId, cache: Option<&Cache<Plan>>) -> Option<Val> {
        if self.is_proved(val, to) {
            return Some(val);
        }
        let kind = match to {
            TypeId::INT => Kind::Int,
            TypeId::FLOAT => Kind::Float,
            TypeId::BOOL => Kind::Bool,
            _ => {
                let passed = self.step(|this| this.check_descriptor(val, to, cache))?;
                return Some(self.known(passed, Knowledge::of_type(to)));
            }
        };
        let tag = self.likely_tag(kind);
        let unboxed = self.require_number(tag, val)?;
        Some(self.boxed(unboxed))
    }

    fn check_descriptor(&mut self, val: Val, to: TypeId, cache: Option<&Cache<Plan>>) -> Option<Val> {
        let mut candidates = self.candidates(val, cache.unwrap_or(&Cache::default()));
        let tests = self.tests_for(to);
        if tests.is_none() && cache.is_some() {
            self.require_profile(!candidates.is_empty())?;
        }
        candidates.retain(|descriptor| descriptor.ty != TypeId::NULL);
        // One compare is the best test, and tells what follows which descriptor the value has.
        let is_uniform = matches!(candidates[..], [only] if is_object(only)) && self.is_speculating();
        if let Some(tests) = tests.filter(|tests| !is_uniform || tests.iter().any(|it| matches!(it, Test::Text(_)))) {
            return self.run_tests(val, &tests, &mut |this, passed| if passed { Some(val) } else { this.miss() });
        }
        if self.vm.types.is_subtype(TypeId::NULL, to) {
            let is_null = self.is_null(val);
            self.when_likely(is_null, 0.2, |_| Some(val))?;
        }
        if candidates.is_empty() {
            match self.born_as(to).filter(|_| self.is_speculating()) {
                Some(descriptor) => candidates.push(descriptor),
                None => return self.check_unprofiled(val, to),
            }
        }

        let place = self.routine().place(self.frame().pc);
        let plan =
            |it| cache.and_then(|cache| cache.get(it)).unwrap_or_else(|| cast::plan(self.vm, it, to, Some(place)));
        let case = |descriptor| match plan(descriptor) {
            Plan::Fail => None,
            // An object changes once, and passes ever after.
            Plan::Pass => Some(Case { weight: 3.0, ..Case::new(descriptor, Likeness::Type, (Plan::Pass, None)) }),
            plan => Some(Case::new(descriptor, Likeness::Identity, (plan, Some(Ptr(descriptor))))),
        };
        // What is read from a field will be read again once it has changed.
        if matches!(self.graph[self.original(val)].op, Op::Load(_)) && candidates.len() <= INLINE_ENTRIES {
            let next = |&it: &_| if let Plan::Become(next) = plan(it) { Some(next) } else { None };
            candidates.extend(candidates.iter().filter_map(next).collect::<Vec<_>>());
        }
        let cases: Vec<_> = candidates.into_iter().filter_map(case).collect();
        let all_pass = cases.iter().all(|case| case.action.0 == Plan::Pass && is_object(case.descriptor));
        if all_pass && Case::by_family(&cases).len() > INLINE_ENTRIES {
            return self.look_up(val, &cases.iter().map(|case| (case.descriptor, 0)).collect::<Vec<_>>()).map(|_| val);
        }
        self.dispatch(val, &cases, |this, val, action| match action {
            (Plan::Pass, _) => Some(val),
            (Plan::Become(next), Some(from)) => this.transition(val, from, next),
            (_, from) => this.check_entries(val, from?, to),
        })
    }

    /// Casts a data map whose entries need only tests, and has it remember that.
    fn check_entries(&mut self, map: Val, from: Ptr<Descriptor>, to: TypeId) -> Option<Val> {
        let is_shallow = |entries: &Entries| {
            entries.required.len() <= MAX_TESTS && entries.required.iter().all(|&(.., ty)| self.tests_for(ty).is_some())
        };
        let Some(entries) = cast::entries(self.vm, from.0, to).filter(is_shallow) else {
            return self.take_general_form();
        };
        for (name, slot, ty) in entries.required {
            let field = Field { name, slot: slot as u16, ty: TypeId::ANY, immutable: true };
            let value = self.read_field(map, field, Kind::Value);
            self.check(value, ty, None)?;
        }
        if entries.next == from.0 { Some(map) } else { self.transition(map, from, entries.next) }
    }

    fn check_unprofiled(&mut self, val: Val, to: TypeId) -> Option<Val> {
        let descriptor = self.descriptor_or(val, &mut |this| this.take_general_form())?;
        let inputs = [self.address(self.vm), descriptor, self.graph.int(to.0.into())];
        let passes = self.emit(Op::Pure(runtime::is_instance()), Kind::Bool, &inputs);
        self.when_likely(passes, 0.99, |_| Some(val))?;
        self.take_general_form()
    }

    /// The descriptor of what `new` makes of `ty`, or of its one member that is not `Null`.
    fn born_as(&self, ty: TypeId) -> Option<&'static Descriptor> {
        let types = &self.vm.types;
        let ty = types.relations().subtract(ty, TypeId::NULL);
        let (id, args) = types.as_class(ty)?;
        let class = types.class(id);
        let is_exact = args.iter().all(|&arg| !matches!(types.get(arg), Type::Between { .. }));
        let is_concrete = class.kind == ClassKind::Class && !class.is_abstract && !id.is_primitive();
        (is_exact && is_concrete).then(|| self.vm.instance_descriptor(ty).ok())?
    }

    pub(super) fn transition(&mut self, object: Val, from: Ptr<Descriptor>, to: &'static Descriptor) -> Option<Val> {
        let Some(bet) = self.open_bet() else { return self.take_general_form() };
        let [from, next] = [from, Ptr(to)].map(|descriptor| self.graph.constant(Const::Descriptor(descriptor)));
        let (checkpoint, bet) = (self.checkpoint(), self.place_bet(bet));
        self.emit(Op::Transition(bet), Kind::Nothing, &[object, from, next, checkpoint]);
        self.at.checkpoint = None;
        Some(self.known(object, Knowledge::of_descriptor(to)))
    }

    pub(super) fn is(&mut self, site: CastId, val: Val) -> Option<Val> {
        let routine = self.routine();
        let types = routine.code.casts[site.index()];
        let val = self.boxed(val);
        let val = self.assume(val, types.from);
        let stable = self.knowledge(val).descriptor.filter(|descriptor| descriptor.stable);
        let known = stable.and_then(|descriptor| cast::test_plan(self.vm, descriptor, types.to));
        if let Some(truth) = known.or(self.is_proved(val, types.to).then_some(true)) {
            return Some(self.boxed_bool(truth));
        }
        match self.tests_for(types.to).as_deref() {
            Some(&[Test::Text(text)]) => {
                let text = self.graph.constant(Const::value(text));
                return self.equal_to_string(val, text);
            }
            Some(tests) => return self.run_tests(val, tests, &mut |this, passed| Some(this.boxed_bool(passed))),
            None => {}
        }

        let candidates = self.candidates(val, routine.cast_cache(site));
        self.require_profile(!candidates.is_empty())?;
        let case = |descriptor| Case::new(descriptor, Likeness::Type, cast::test_plan(self.vm, descriptor, types.to));
        let cases: Vec<_> = candidates.into_iter().map(case).collect();
        let answer = |case: &Case<Option<bool>>| Some((case.descriptor, u64::from(case.action?)));
        if Case::by_family(&cases).len() > MAX_TESTS
            && let Some(answers) = cases.iter().map(answer).collect::<Option<Vec<_>>>()
        {
            let answer = self.look_up(val, &answers)?;
            let truth = self.compare_const(Cond::Eq, answer, Const::Int(1));
            return Some(self.boxed(truth));
        }
        self.dispatch(val, &cases, |this, _, answer| match answer {
            Some(truth) => Some(this.boxed_bool(truth)),
            None => this.take_general_form(),
        })
    }

    /// The tests of which one passes exactly for the values of `ty`, if there are such.
    fn tests_for(&self, ty: TypeId) -> Option<Vec<Test>> {
        let types = &self.vm.types;
        let test_for = |member: TypeId| match (member, types.get(member)) {
            (TypeId::NULL | TypeId::VOID, _) => Some(Test::Word(Value::NULL)),
            (TypeId::INT, _) => Some(Test::Tag(Tag::Int)),
            (TypeId::FLOAT, _) => Some(Test::Tag(Tag::Float)),
            (TypeId::BOOL, _) => Some(Test::Tag(Tag::Bool)),
            (TypeId::OBJECT, _) => Some(Test::NotNull),
            (_, &Type::Literal(Literal::Int(n))) => Value::small_int(n).map(Test::Word),
            (_, &Type::Literal(Literal::Bool(truth))) => Some(Test::Word(truth.into())),
            (_, &Type::Literal(Literal::String(text))) => self.vm.literal(text).map(Test::Text),
            (_, Type::Class { class, args }) if args.is_empty() && types.class(*class).kind == ClassKind::Class => {
                let depth = types.base_chain(*class).filter(|&base| base != ClassId::OBJECT).count();
                (depth < ANCESTORS).then_some(Test::Class(*class, depth))
            }
            _ => None,
        };
        let members = types.alternatives(ty);
        (members.len() <= MAX_TESTS).then(|| members.into_iter().map(test_for).collect())?
    }

    /// Has `outcome` finish the instruction on each path, told whether a test has passed on it.
    fn run_tests(
        &mut self,
        val: Val,
        tests: &[Test],
        outcome: &mut dyn FnMut(&mut Self, bool) -> Option<Val>,
    ) -> Option<Val> {
        for &test in tests {
            let passes = match test {
                Test::Word(Value::NULL) => self.is_null(val),
                Test::Word(word) => self.compare_const(Cond::Eq, val, Const::value(word)),
                Test::Tag(tag) => self.has(tag, val),
                Test::NotNull => {
                    let is_null = self.is_null(val);
                    self.not(is_null)
                }
                Test::Text(text) => {
                    let text = self.graph.constant(Const::value(text));
                    let equal = self.step(|this| this.equal_to_string(val, text))?;
                    self.is_true(equal)
                }
                Test::Class(..) => continue,
            };
            self.when(passes, |this| outcome(this, true))?;
        }
        let mut descriptor = None;
        for &test in tests {
            let Test::Class(class, depth) = test else { continue };
            let loaded = descriptor.or_else(|| self.descriptor_or(val, &mut |this| outcome(this, false)))?;
            let passes = self.inherits(*descriptor.insert(loaded), class, depth);
            self.when(passes, |this| outcome(this, true))?;
        }
        outcome(self, false)
    }
}
