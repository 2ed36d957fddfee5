//! Telling values apart by their descriptors.

use nomvm_types::{ClassId, TypeId};
use nomvm_vm::descriptor::{Descriptor, Kind as DescriptorKind, Likeness};
use nomvm_vm::routine::{Cache, INLINE_ENTRIES};

use super::{Builder, Knowledge};
use crate::bets::MAX_DESCRIPTORS;
use crate::ir::{Alias, Cond, Const, IntOp, Kind, Location, Op, Ptr, Tag, Val};

/// A descriptor that a value may have, and what to do then.
#[derive(Clone, Copy)]
pub(super) struct Case<T> {
    pub descriptor: &'static Descriptor,
    /// The action is right for every descriptor that is this much alike.
    pub likeness: Likeness,
    pub action: T,
    /// How often, compared with the other cases.
    pub weight: f32,
}

impl<T: Copy> Case<T> {
    pub fn new(descriptor: &'static Descriptor, likeness: Likeness, action: T) -> Case<T> {
        Case { descriptor, likeness, action, weight: 1.0 }
    }

    /// One case for each family. Where that is likely to stay one descriptor, the case is for that alone, which is
    /// cheaper to test and tells more.
    pub fn by_family(cases: &[Case<T>]) -> Vec<Case<T>> {
        let mut merged: Vec<(Case<T>, bool)> = Vec::new();
        for &case in cases {
            match merged.iter_mut().find(|(earlier, _)| earlier.family() == case.family()) {
                Some((earlier, is_varied)) => {
                    earlier.weight += case.weight;
                    *is_varied |= earlier.descriptor != case.descriptor;
                }
                None => merged.push((case, case.descriptor.has_many_like(case.likeness))),
            }
        }
        let narrowed = |(case, is_varied)| if is_varied { case } else { Case { likeness: Likeness::Identity, ..case } };
        merged.into_iter().map(narrowed).collect()
    }

    fn family(&self) -> usize {
        self.descriptor.family(self.likeness)
    }

    fn knowledge(&self) -> Knowledge {
        Knowledge::of_descriptor(match self.likeness {
            Likeness::Form | Likeness::Members => self.descriptor.birth(),
            Likeness::Type | Likeness::Identity => self.descriptor,
        })
    }
}

impl Builder<'_, '_> {
    /// The descriptors to prepare for: the value's own if that is known, or else those that the site has seen.
    pub(super) fn candidates<T: Copy>(&mut self, val: Val, cache: &Cache<T>) -> Vec<&'static Descriptor> {
        let mut seen: Vec<_> = cache.seen().map(|(descriptor, _)| descriptor).collect();
        if cache.is_megamorphic() {
            let later =
                cache.all().map(|(it, _)| it).filter(|&it| cache.seen().all(|(first, _)| Ptr(first) != Ptr(it)));
            seen.extend(later.take(MAX_DESCRIPTORS - INLINE_ENTRIES));
        }
        let knowledge = self.knowledge(val);
        match knowledge.descriptor.or(knowledge.guess.filter(|_| self.is_speculating())) {
            Some(known) if known.stable => vec![known],
            Some(known) => {
                // It may have been imposed on or pinned since.
                seen.retain(|it| it.same_form(known));
                let is_pinned_widely = seen.len() > INLINE_ENTRIES && known.kind == DescriptorKind::Instance;
                if seen.is_empty() || is_pinned_widely { vec![known] } else { seen }
            }
            None => seen,
        }
    }

    /// Has `body` finish the instruction once for each distinct action, given `val` with what is then known of it. Other
    /// descriptors miss.
    pub(super) fn dispatch<T: Copy + PartialEq>(
        &mut self,
        val: Val,
        cases: &[Case<T>],
        mut body: impl FnMut(&mut Self, Val, T) -> Option<Val>,
    ) -> Option<Val> {
        if let Some(known) = self.knowledge(val).descriptor
            && let Some(certain) = cases.iter().find(|case| {
                (known.stable || case.likeness == Likeness::Form) && known.family(case.likeness) == case.family()
            })
        {
            return body(self, val, certain.action);
        }
        let mut groups: Vec<Vec<Case<T>>> = Vec::new();
        for case in Case::by_family(cases) {
            let joins = |group: &&mut Vec<Case<T>>| group[0].action == case.action && is_object(group[0].descriptor);
            match groups.iter_mut().find(joins).filter(|_| is_object(case.descriptor)) {
                Some(group) => group.push(case),
                None => groups.push(vec![case]),
            }
        }
        let weight = |group: &[Case<T>]| group.iter().map(|case| case.weight).sum::<f32>();
        groups.sort_by(|a, b| {
            is_object(a[0].descriptor).cmp(&is_object(b[0].descriptor)).then(weight(b).total_cmp(&weight(a)))
        });

        let mut loaded = None;
        for (index, group) in groups.iter().enumerate() {
            let first = group[0];
            let matches = if is_object(first.descriptor) {
                let descriptor = *loaded.insert(loaded.or_else(|| self.require_descriptor(val))?);
                let tests: Vec<Val> = group.iter().map(|case| self.is_like(descriptor, case)).collect();
                tests.into_iter().reduce(|a, b| self.emit(Op::Or, Kind::Bool, &[a, b]))?
            } else {
                self.is_primitive(val, first.descriptor)
            };
            let mut finish = |this: &mut Self| {
                let known = if group.len() == 1 { this.known(val, first.knowledge()) } else { val };
                body(this, known, first.action)
            };
            if index + 1 == groups.len() {
                self.require(matches, true)?;
                return finish(self);
            }
            let remaining: f32 = groups[index..].iter().map(|group| weight(group)).sum();
            self.when_likely(matches, (weight(group) / remaining).clamp(0.01, 0.99), finish)?;
        }
        self.miss()
    }

    /// Gives the answer for the descriptor of `val`, by one probe of a table. Other descriptors miss.
    pub(super) fn look_up(&mut self, val: Val, answers: &[(&'static Descriptor, u64)]) -> Option<Val> {
        if answers.iter().any(|(descriptor, _)| !is_object(descriptor)) {
            self.descriptor_or(val, &mut |this| this.take_general_form())?;
        }
        let Some(PerfectHash { multiplier, bits }) = PerfectHash::find(answers) else {
            return self.take_general_form();
        };
        let mut words = vec![0; 2 << bits];
        for &(descriptor, answer) in answers {
            let index = PerfectHash { multiplier, bits }.index(descriptor);
            (words[index], words[(1 << bits) + index]) = (Ptr(descriptor).address() as u64, answer);
        }
        let table = self.table(words.into());
        let descriptor = self.require_descriptor(val)?;
        let mixed = self.int_op_imm(IntOp::Mul, descriptor, multiplier as i64);
        let index = self.int_op_imm(IntOp::Ushr, mixed, (64 - bits).into());
        let key = self.emit(Op::Load(Location::word(Alias::Fixed, 0)), Kind::Int, &[table, index]);
        let found = self.compare(Cond::Eq, key, descriptor);
        self.require(found, true)?;
        Some(self.emit(Op::Load(Location::word(Alias::Fixed, 8 << bits)), Kind::Int, &[table, index]))
    }

    /// Loads the descriptor of `val`. What is not on the heap misses.
    pub(super) fn require_descriptor(&mut self, val: Val) -> Option<Val> {
        let is_object = self.has(Tag::Object, val);
        self.require(is_object, true)?;
        Some(self.load(Location::DESCRIPTOR, Kind::Int, val))
    }

    /// Has `otherwise` finish the instruction where `val` is not on the heap, and gives its descriptor where it is.
    pub(super) fn descriptor_or(
        &mut self,
        val: Val,
        otherwise: &mut dyn FnMut(&mut Self) -> Option<Val>,
    ) -> Option<Val> {
        let is_object = self.has(Tag::Object, val);
        let is_immediate = self.not(is_object);
        self.when_likely(is_immediate, 0.2, otherwise)?;
        Some(self.load(Location::DESCRIPTOR, Kind::Int, val))
    }

    pub(super) fn is_descriptor(&mut self, loaded: Val, descriptor: &'static Descriptor) -> Val {
        self.compare_const(Cond::Eq, loaded, Const::Descriptor(Ptr(descriptor)))
    }

    /// Whether the descriptor is of `class`, which has this depth below `Object`, or of a subclass.
    pub(super) fn inherits(&mut self, loaded: Val, class: ClassId, depth: usize) -> Val {
        let ancestor = self.load(Location::ancestor(depth), Kind::Int, loaded);
        self.compare_const(Cond::Eq, ancestor, Const::Int(class.0.into()))
    }

    fn is_like<T: Copy>(&mut self, loaded: Val, case: &Case<T>) -> Val {
        let Some(location) = Location::family(case.likeness) else {
            return self.is_descriptor(loaded, case.descriptor);
        };
        let family = self.load(location, Kind::Int, loaded);
        self.compare_const(Cond::Eq, family, Const::Address(case.family()))
    }

    fn is_primitive(&mut self, val: Val, descriptor: &Descriptor) -> Val {
        let tag = match descriptor.ty {
            TypeId::INT => self.likely_tag(Kind::Int),
            TypeId::FLOAT => self.likely_tag(Kind::Float),
            TypeId::BOOL => Tag::Bool,
            _ => return self.is_null(val),
        };
        self.has(tag, val)
    }
}

/// Whether every value with this descriptor is on the heap.
pub(super) fn is_object(descriptor: &Descriptor) -> bool {
    !matches!(
        descriptor.kind,
        DescriptorKind::Null | DescriptorKind::Bool | DescriptorKind::Int | DescriptorKind::Float
    )
}

/// Gives each of some descriptors an index of its own.
#[derive(Clone, Copy)]
struct PerfectHash {
    multiplier: u64,
    bits: u32,
}

impl PerfectHash {
    fn find(entries: &[(&'static Descriptor, u64)]) -> Option<PerfectHash> {
        const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
        let least_bits = entries.len().next_power_of_two().trailing_zeros() + 1;
        let attempts = (least_bits..least_bits + 4).flat_map(|bits| {
            let multipliers = std::iter::successors(Some(GOLDEN), |last| Some(last.wrapping_mul(GOLDEN)));
            multipliers.take(64).map(move |multiplier| PerfectHash { multiplier, bits })
        });
        attempts.into_iter().find(|hash| {
            let mut taken = vec![false; 1 << hash.bits];
            entries.iter().all(|&(descriptor, _)| !std::mem::replace(&mut taken[hash.index(descriptor)], true))
        })
    }

    fn index(self, descriptor: &'static Descriptor) -> usize {
        ((Ptr(descriptor).address() as u64).wrapping_mul(self.multiplier) >> (64 - self.bits)) as usize
    }
}
