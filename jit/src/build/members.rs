//! Fields that are reached by name.

use nomvm_bytecode::{MemberId, Selector};
use nomvm_types::{Name, TypeId};
use nomvm_vm::member::{self, Access, Intent, Viewer};
use nomvm_vm::routine::INLINE_ENTRIES;
use nomvm_vm::value::Value;

use super::Builder;
use super::dispatch::Case;
use super::objects::Field;
use crate::ir::{Alias, Cond, Const, Kind, Location, Op, Val};

/// The links between the chunks of a record's added fields.
const LINKS: Alias = Alias::Field(Name::EMPTY);

impl Builder<'_, '_> {
    pub(super) fn get_member(&mut self, site: MemberId, object: Val) -> Option<Val> {
        let (name, cases) = self.accesses(site, object, Intent::Read)?;
        if let Some((index, kind, ty)) = self.slot_by_table(object, &cases)? {
            let loaded = self.emit(Op::Load(Location::slot(self.field_alias(name), 0)), kind, &[object, index]);
            let loaded = self.learn_type(loaded, ty);
            return Some(self.boxed(loaded));
        }
        self.dispatch(object, &cases, |this, object, access| match access {
            Access::Slot { slot, repr, ty, immutable } => {
                let loaded = this.read_field(object, Field { name, slot, ty, immutable }, Kind::of(repr));
                Some(this.boxed(loaded))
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
        if let Some((index, kind, ty)) = self.slot_by_table(object, &cases)? {
            let value = self.check(value, ty, None)?;
            let value = self.convert(value, kind);
            return Some(self.store(Location::slot(self.field_alias(name), 0), &[object, index, value]));
        }
        self.dispatch(object, &cases, |this, object, access| match access {
            Access::Slot { slot, repr, ty, immutable } => {
                let value = this.check(value, ty, None)?;
                let value = this.convert(value, Kind::of(repr));
                Some(this.write_field(object, Field { name, slot, ty, immutable }, value))
            }
            Access::Added { link, chunk, slot } => {
                let chunk = this.chunk(object, link, chunk, Self::take_general_form)?;
                Some(this.store(Location::slot(this.field_alias(name), slot.into()), &[chunk, value]))
            }
            _ => this.take_general_form(),
        })
    }

    fn accesses(&mut self, site: MemberId, object: Val, intent: Intent) -> Option<(Name, Vec<Case<Access>>)> {
        let routine = self.routine();
        let member = routine.code.members[site.index()];
        let Selector::Named(name) = member.name else { unreachable!("linking names every member") };
        let viewer = if member.checked { Viewer::Checked } else { Viewer::Scope(routine.header.scope) };
        let cache = routine.member_cache(site);
        let candidates = self.candidates(object, cache);
        self.require_profile(!candidates.is_empty())?;
        let access = |it| cache.get(it).unwrap_or_else(|| member::resolve(self.vm, it, name, viewer, intent));
        Some((name, candidates.into_iter().map(|it| Case { descriptor: it, action: access(it), weight: 1.0 }).collect()))
    }

    /// Where there are many cases that differ in their slot alone, looks that up, and gives it with its kind and type.
    fn slot_by_table(&mut self, object: Val, cases: &[Case<Access>]) -> Option<Option<(Val, Kind, TypeId)>> {
        let Some(Access::Slot { repr, ty, .. }) = cases.get(INLINE_ENTRIES).map(|case| case.action) else {
            return Some(None);
        };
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
