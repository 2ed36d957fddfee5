//! The laws of subtyping, on seeded random hierarchies. A failure names its seed and its types.

mod world;

use nomvm_types::TypeId;
use world::{Ty, World};

const SEEDS: u64 = 100;
const TYPES: usize = 40;

struct Sample {
    seed: u64,
    world: World,
    written: Vec<Ty>,
    ids: Vec<TypeId>,
}

impl Sample {
    fn all() -> impl Iterator<Item = Sample> {
        (0..SEEDS).map(|seed| {
            let mut world = World::new(seed);
            let written: Vec<_> = (0..TYPES).map(|index| world.random_type(index as u32 % 3)).collect();
            let ids = written.iter().map(|ty| world.intern(ty)).collect();
            Sample { seed, world, written, ids }
        })
    }

    fn pairs(&self) -> impl Iterator<Item = (TypeId, TypeId)> {
        self.ids.iter().flat_map(|&a| self.ids.iter().map(move |&b| (a, b)))
    }

    #[track_caller]
    fn check(&self, holds: bool, involved: &[TypeId]) {
        let names = || involved.iter().map(|&ty| self.world.types.display(ty)).collect::<Vec<_>>();
        assert!(holds, "seed {}: {:#?}", self.seed, names());
    }
}

#[test]
fn subtyping_is_reflexive() {
    for sample in Sample::all() {
        let types = &sample.world.types;
        let empty = types.intersection(&[TypeId::INT, TypeId::STRING]);
        for &ty in &sample.ids {
            // Another spelling of the same type, so that equal ids cannot give the answer.
            let respelled = types.union(&[ty, empty]);
            sample.check(types.is_equivalent(ty, respelled), &[ty, respelled]);
        }
    }
}

#[test]
fn subtyping_is_transitive() {
    let mut chains = 0;
    for sample in Sample::all() {
        let types = &sample.world.types;
        for (a, b) in sample.pairs().filter(|&(a, b)| a != b && types.is_subtype(a, b)) {
            for &c in sample.ids.iter().filter(|&&c| c != b && types.is_subtype(b, c)) {
                sample.check(types.is_subtype(a, c), &[a, b, c]);
                chains += usize::from(!types.relations().is_empty(a));
            }
        }
    }
    assert!(chains > 1000, "only {chains} chains were tried");
}

#[test]
fn intersection_and_union_distribute() {
    for sample in Sample::all() {
        let types = &sample.world.types;
        let (or, and) = (|a, b| types.union(&[a, b]), |a, b| types.intersection(&[a, b]));
        for &[a, b, c] in sample.ids.array_windows() {
            sample.check(types.is_equivalent(and(a, or(b, c)), or(and(a, b), and(a, c))), &[a, b, c]);
            sample.check(types.is_equivalent(or(a, and(b, c)), and(or(a, b), or(a, c))), &[a, b, c]);
        }
    }
}

#[test]
fn subtyping_and_disjointness_are_sound() {
    for sample in Sample::all() {
        let types = &sample.world.types;
        let sets: Vec<_> = sample.written.iter().map(|ty| sample.world.meaning(ty)).collect();
        for (&a, ours) in sample.ids.iter().zip(&sets) {
            for (&b, theirs) in sample.ids.iter().zip(&sets) {
                sample.check(!types.is_subtype(a, b) || ours.is_subset(theirs), &[a, b]);
                sample.check(!types.is_disjoint(a, b) || ours.is_disjoint(theirs), &[a, b]);
                sample.check(types.is_disjoint(a, b) == types.is_disjoint(b, a), &[a, b]);
            }
        }
    }
}

/// `is` asks whether a value's run-time type is a subtype.
#[test]
fn a_run_time_test_agrees_with_the_model() {
    for sample in Sample::all().take(SEEDS as usize / 2) {
        let world = &sample.world;
        let known: Vec<_> = world.values.iter().map(|value| world.run_time_type(value)).collect();
        for (written, &ty) in sample.written.iter().zip(&sample.ids) {
            let members = world.meaning(written);
            for (index, &value) in known.iter().enumerate() {
                sample.check(world.types.is_subtype(value, ty) == members.contains(&index), &[value, ty]);
            }
        }
    }
}

#[test]
fn narrowing_loses_no_value() {
    for sample in Sample::all() {
        let (types, relations) = (&sample.world.types, sample.world.types.relations());
        for (a, b) in sample.pairs() {
            let (met, rest, joined) = (relations.meet(a, b), relations.subtract(a, b), relations.join(a, b));
            sample.check(types.is_equivalent(met, types.intersection(&[a, b])), &[a, b, met]);
            sample.check(types.is_equivalent(joined, types.union(&[a, b])), &[a, b, joined]);
            sample.check(types.is_subtype(rest, a) && types.is_subtype(a, types.union(&[rest, b])), &[a, b, rest]);
        }
    }
}

#[test]
fn without_dyn_optimism_changes_nothing() {
    for sample in Sample::all() {
        let types = &sample.world.types;
        for (a, b) in sample.pairs() {
            sample.check(types.is_subtype(a, b) == types.is_optimistic_subtype(a, b), &[a, b]);
        }
    }
}
