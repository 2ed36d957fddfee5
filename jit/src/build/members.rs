//! Fields that are reached by name.

use nomvm_bytecode::{CallId, MemberId, Selector};
use nomvm_types::{ClassId, Name, Repr, TypeId};
use nomvm_vm::datamap::{self, Edit};
use nomvm_vm::descriptor::Likeness;
use nomvm_vm::member::{self, Access, Intent, Viewer};
use nomvm_vm::routine::{INLINE_ENTRIES, Routine};
use nomvm_vm::value::Value;

use super::Builder;
use super::dispatch::Case;
use super::objects::Field;
use crate::ir::{Alias, Cond, Const, Kind, Location, Op, Ptr, Val};

/// The links between the chunks of a record's added fields.
const LINKS: Alias = Alias::Field(Name::EMPTY);

impl Builder<'_, '_> {
    pub(super) fn get_member(&mut self, site: MemberId, object: Val) -> Option<Val> {
        let (name, cases) = self.accesses(site, object, Intent::Read)?;
        if let Some((index, kind, ty)) = self.slot_by_table(object, name, &cases)? {
            let loaded = self.emit(Op::Load(Location::slot(self.field_alias(name), 0)), kind, &[object, index]);
            let loaded = self.learn_type(loaded, ty);
            return Some(self.boxed(loaded));
        }
        self.dispatch_field(object, name, &cases, |this, object, access| match access {
            Access::Slot { slot, repr, ty, immutable } => {
                let loaded = this.read_field(object, Field { name, slot, ty, immutable }, Kind::of(repr));
                Some(this.boxed(loaded))
            }
            Access::Packed { slot, immutable } => {
                this.read_packed(object, Field { name, slot, ty: TypeId::DYN, immutable })
            }
            Access::Added { link, chunk, slot } => {
                let chunk = this.chunk(object, link, chunk, Self::miss)?;
                let loaded = this.load(Location::slot(this.field_alias(name), slot.into()), Kind::Value, chunk);
                let is_absent = this.compare_const(Cond::Eq, loaded, Const::value(Value::EMPTY));
                this.require(is_absent, false)?;
                Some(loaded)
            }
            Access::Absent => Some(this.null()),
            _ => this.take_general_form(),
        })
    }

    pub(super) fn set_member(&mut self, site: MemberId, object: Val, value: Val) -> Option<Val> {
        let (name, cases) = self.accesses(site, object, Intent::Write)?;
        if let Some((index, kind, ty)) = self.slot_by_table(object, name, &cases)? {
            let value = self.check(value, ty, None)?;
            let value = self.convert(value, kind);
            return Some(self.store(Location::slot(self.field_alias(name), 0), &[object, index, value]));
        }
        self.dispatch_field(object, name, &cases, |this, object, access| match access {
            Access::Slot { slot, repr, ty, immutable } => {
                let value = this.check(value, ty, None)?;
                let value = this.convert(value, Kind::of(repr));
                Some(this.write_field(object, Field { name, slot, ty, immutable }, value))
            }
            Access::Packed { slot, immutable } => {
                this.write_packed(object, Field { name, slot, ty: TypeId::DYN, immutable }, value)
            }
            Access::Added { link, chunk, slot } => {
                let chunk = this.chunk(object, link, chunk, Self::take_general_form)?;
                Some(this.store(Location::slot(this.field_alias(name), slot.into()), &[chunk, value]))
            }
            _ => this.take_general_form(),
        })
    }

    /// `with`, or with no value `without`.
    pub(super) fn edit_map(&mut self, site: MemberId, map: Val, value: Option<Val>) -> Option<Val> {
        let (key, cases) = self.accesses(site, map, Intent::Read)?;
        let cases: Vec<_> =
            cases.iter().map(|it| Case::new(it.descriptor, Likeness::Form, it.descriptor.birth())).collect();
        if Case::by_family(&cases).len() > INLINE_ENTRIES {
            return self.take_general_form();
        }
        self.dispatch(map, &cases, |this, map, from| {
            let edit = if value.is_some() { Edit::With(key) } else { Edit::Without(key) };
            let Some(to) = datamap::edited(this.vm, from, edit) else { return this.take_general_form() };
            let entry =
                |name: Name| match (0..).zip(from.slots()).find(|(_, slot)| slot.name == Some(name) && name != key) {
                    Some((slot, _)) => {
                        Some(this.read_field(map, Field { name, slot, ty: TypeId::ANY, immutable: true }, Kind::Value))
                    }
                    None => value,
                };
            let values: Vec<Val> = to.slots().iter().filter_map(|slot| slot.name).filter_map(entry).collect();
            Some(this.allocate(to, &values))
        })
    }

    /// Makes read-only the field that `native` is named for. The adapter being built goes on to call what the field holds,
    /// so its last call has seen what that is.
    pub(super) fn freeze(&mut self, native: &'static Routine, record: Val) -> Option<Val> {
        let (name, adapter) = (native.header.name, self.routine());
        let Some(descriptor) = self.knowledge(record).descriptor else { return self.take_general_form() };
        let access = member::resolve(self.vm, descriptor, name, Viewer::Checked, Intent::Read);
        let Access::Slot { slot, repr: Repr::Value, ty, immutable } = access else { return self.take_general_form() };
        let content = self.read_field(record, Field { name, slot, ty, immutable }, Kind::Value);
        let mut callables =
            self.candidates(content, &adapter.call_cache(CallId(adapter.code.calls.len() as u32 - 1)).targets);
        callables.retain(|callable| member::is_callable(self.vm, callable));
        let cases: Vec<_> = callables.into_iter().map(|descriptor| Case::new(descriptor, Likeness::Form, ())).collect();
        self.dispatch(content, &cases, |this, _, ()| {
            this.transition(record, Ptr(descriptor), descriptor.freezing(this.vm, name)).map(|_| this.null())
        })
    }

    pub(super) fn member_name(&self, site: MemberId) -> Name {
        let Selector::Named(name) = self.routine().code.members[site.index()].name else {
            unreachable!("linking names every member")
        };
        name
    }

    fn accesses(&mut self, site: MemberId, object: Val, intent: Intent) -> Option<(Name, Vec<Case<Access>>)> {
        let routine = self.routine();
        let (member, name) = (routine.code.members[site.index()], self.member_name(site));
        let viewer = if member.checked { Viewer::Checked } else { Viewer::Scope(routine.header.scope) };
        let cache = routine.member_cache(site);
        let candidates = self.candidates(object, cache);
        self.require_profile(!candidates.is_empty())?;
        let case = |descriptor| {
            let access =
                cache.get(descriptor).unwrap_or_else(|| member::resolve(self.vm, descriptor, name, viewer, intent));
            Case::new(descriptor, access.likeness(intent), access)
        };
        Some((name, candidates.into_iter().map(case).collect()))
    }

    /// As [`Builder::dispatch`], but one test serves all the classes that inherit the field.
    fn dispatch_field(
        &mut self,
        object: Val,
        name: Name,
        cases: &[Case<Access>],
        mut body: impl FnMut(&mut Self, Val, Access) -> Option<Val>,
    ) -> Option<Val> {
        let Some((owner, depth)) = self.common_owner(name, cases) else { return self.dispatch(object, cases, body) };
        let descriptor = self.require_descriptor(object)?;
        let inherits = self.inherits(descriptor, owner, depth);
        self.require(inherits, true)?;
        body(self, object, cases[0].action)
    }

    /// The class, and its depth, from which the cases all have the field, if they are of several classes.
    fn common_owner(&self, name: Name, cases: &[Case<Access>]) -> Option<(ClassId, usize)> {
        let (types, [first, rest @ ..]) = (&*self.vm.types, cases) else { return None };
        let owner_of = |case: &Case<Access>| Some(types.find_field(case.descriptor.class, name)?.0);
        let owner = owner_of(first).filter(|&owner| types.class(owner).params.is_empty())?;
        let is_field = matches!(first.action, Access::Slot { .. } | Access::Packed { .. });
        let is_varied = rest.iter().any(|case| case.descriptor.class != first.descriptor.class);
        let is_shared = rest.iter().all(|case| case.action == first.action && owner_of(case) == Some(owner));
        let depth = first.descriptor.ancestors.iter().position(|&ancestor| ancestor == owner.0)?;
        (is_field && is_varied && is_shared).then_some((owner, depth))
    }

    /// Where there are many cases that differ in their slot alone, looks that up, and gives it with its kind and type.
    fn slot_by_table(
        &mut self,
        object: Val,
        name: Name,
        cases: &[Case<Access>],
    ) -> Option<Option<(Val, Kind, TypeId)>> {
        let Some(Access::Slot { repr, ty, .. }) = Case::by_family(cases).get(INLINE_ENTRIES).map(|case| case.action)
        else {
            return Some(None);
        };
        if self.common_owner(name, cases).is_some() {
            return Some(None);
        }
        let slot_of = |case: &Case<Access>| match case.action {
            Access::Slot { slot, repr: own_repr, ty: own_ty, .. } if (own_repr, own_ty) == (repr, ty) => {
                Some((case.descriptor, u64::from(slot)))
            }
            _ => None,
        };
        let Some(slots) = cases.iter().map(slot_of).collect::<Option<Vec<_>>>() else { return Some(None) };
        let found = self.look_up(object, &slots)?;
        let is_common = slots.iter().all(|&(_, slot)| slot == slots[0].1);
        Some(Some((if is_common { self.graph.int(slots[0].1 as i64) } else { found }, Kind::of(repr), ty)))
    }

    /// The chunk of added fields with this number. Where the record lacks it, `absent` ends the path.
    fn chunk(&mut self, record: Val, link: u16, number: u16, absent: fn(&mut Self) -> Option<Val>) -> Option<Val> {
        (0..=number).try_fold(record, |holder, hop| {
            let next = self.load(Location::slot(LINKS, if hop == 0 { link.into() } else { 0 }), Kind::Value, holder);
            let is_null = self.is_null(next);
            self.when_likely(is_null, 0.1, absent).map(|()| next)
        })
    }
}
