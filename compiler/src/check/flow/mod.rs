//! What is known at one point of a function: whether it can be reached, what has been assigned, and what tests have
//! proved. A branch copies its flow, and where branches meet their flows are merged, so the work is linear in the
//! length of a condition. The parts are shared until one side changes them.

mod place;
mod proposition;

use std::rc::Rc;

use nomvm_types::{Name, Relations, TypeId};

pub use place::{Path, Place, Root, Step};
pub use proposition::{Atom, Proposition};

use crate::tree::Var;

#[derive(Clone, Default)]
pub struct Flow {
    /// No run gets here. What was known is kept, so that dead code is checked like any other.
    pub is_dead: bool,
    /// In a constructor: other code may hold `this`.
    pub has_escaped: bool,
    pub proof: Option<Proof>,
    /// Sorted by path.
    facts: Rc<Vec<Fact>>,
    /// Sorted.
    assigned: Rc<Vec<Tracked>>,
    /// Sorted by variable.
    held: Rc<Vec<HeldTest>>,
    /// The latest tests and undecided disjunctions, from which more may follow.
    recent: Rc<Vec<Proposition>>,
}

/// Something whose assignment must be proved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tracked {
    /// All the fields of the base class, which its constructor assigns.
    Base,
    Field(Name),
    Variable(Var),
}

/// What the body of the predicate `variable is target` has shown so far.
#[derive(Clone, Copy)]
pub struct Proof {
    pub variable: Var,
    pub target: TypeId,
    /// What the variable may be. It must lie within the target where the predicate is true.
    pub possible: TypeId,
    /// The part of the target that it may be, which must be empty where the predicate is false.
    pub unrefuted: TypeId,
}

/// A test whose outcome a variable holds.
#[derive(Clone)]
pub struct HeldTest {
    pub variable: Root,
    pub holds: Proposition,
    pub fails: Proposition,
}

#[derive(Clone)]
struct Fact {
    place: Rc<Place>,
    ty: TypeId,
}

/// How many recent propositions are kept.
const MAX_RECENT: usize = 24;

impl Flow {
    /// The same knowledge, at a point that no run reaches.
    pub fn dead(&self) -> Flow {
        Flow { is_dead: true, ..self.clone() }
    }

    /// What holds whichever of the two ways was taken.
    pub fn merge(self, other: Flow, relations: Relations<'_>) -> Flow {
        if self.is_dead != other.is_dead {
            return if self.is_dead { other } else { self };
        }
        let join_fact = |ours: &Fact| {
            let theirs = other.fact(&ours.place.path)?;
            let ty = if theirs == ours.ty { theirs } else { relations.join(ours.ty, theirs) };
            let says_nothing = ty != ours.ty && relations.is_subtype(ours.place.declared, ty);
            (!says_nothing).then(|| Fact { place: ours.place.clone(), ty })
        };
        let same_test = |ours: &HeldTest| {
            let theirs = other.held_test(ours.variable)?;
            (ours.holds.is(&theirs.holds) && ours.fails.is(&theirs.fails)).then(|| ours.clone())
        };
        let join_proofs = |(ours, theirs): (Proof, Proof)| Proof {
            possible: relations.join(ours.possible, theirs.possible),
            unrefuted: relations.join(ours.unrefuted, theirs.unrefuted),
            ..ours
        };
        Flow {
            is_dead: self.is_dead,
            has_escaped: self.has_escaped || other.has_escaped,
            proof: self.proof.zip(other.proof).map(join_proofs),
            facts: common(self.facts, &other.facts, join_fact),
            assigned: common(self.assigned, &other.assigned, |it| other.assigned.binary_search(it).ok().and(Some(*it))),
            held: common(self.held, &other.held, same_test),
            recent: common(self.recent, &other.recent, |ours| other.recent.iter().find(|it| it.is(ours)).cloned()),
        }
    }

    /// Goes on through a `finally` block that ended with `last`. What the block assigns is already forgotten.
    pub fn pass_through(&mut self, last: &Flow) {
        self.is_dead |= last.is_dead;
        self.has_escaped |= last.has_escaped;
        last.assigned.iter().for_each(|&tracked| self.assign(tracked));
        for fact in last.facts.iter() {
            if self.fact(&fact.place.path).is_none() {
                self.learn(&fact.place, fact.ty);
            }
        }
    }

    pub fn is_assigned(&self, tracked: Tracked) -> bool {
        self.is_dead || self.assigned.binary_search(&tracked).is_ok()
    }

    pub fn assign(&mut self, tracked: Tracked) {
        if let Err(index) = self.assigned.binary_search(&tracked) {
            Rc::make_mut(&mut self.assigned).insert(index, tracked);
        }
    }

    /// The type that `path` has been narrowed to.
    pub fn fact(&self, path: &Path) -> Option<TypeId> {
        self.facts.binary_search_by(|fact| fact.place.path.cmp(path)).ok().map(|index| self.facts[index].ty)
    }

    /// The narrowed keys of the map at `path`.
    pub fn narrowed_keys<'f>(&'f self, path: &'f Path) -> impl Iterator<Item = (Name, &'f Rc<Place>)> {
        let below = self.facts[self.facts.partition_point(|fact| fact.place.path <= *path)..].iter();
        below.take_while(|fact| fact.place.path.starts_with(path)).filter_map(|fact| {
            match fact.place.path.steps[path.steps.len()..] {
                [Step::Key(key)] => Some((key, &fact.place)),
                _ => None,
            }
        })
    }

    pub fn learn(&mut self, place: &Rc<Place>, ty: TypeId) {
        let facts = Rc::make_mut(&mut self.facts);
        match facts.binary_search_by(|fact| fact.place.path.cmp(&place.path)) {
            Ok(index) => facts[index].ty = ty,
            Err(index) => facts.insert(index, Fact { place: place.clone(), ty }),
        }
    }

    pub fn held_test(&self, variable: Root) -> Option<&HeldTest> {
        self.held.binary_search_by_key(&variable, |test| test.variable).ok().map(|index| &self.held[index])
    }

    pub fn hold(&mut self, test: HeldTest) {
        let index = self.held.partition_point(|other| other.variable < test.variable);
        Rc::make_mut(&mut self.held).insert(index, test);
    }

    pub fn remember(&mut self, proposition: Proposition) {
        let recent = Rc::make_mut(&mut self.recent);
        if recent.len() == MAX_RECENT {
            recent.remove(0);
        }
        recent.push(proposition);
    }

    /// Finds a disjunction of which the tests so far leave only a part, and gives that part in its place.
    pub fn take_consequence(&mut self, relations: Relations<'_>) -> Option<Proposition> {
        let reduce = |(index, known): (usize, &Proposition)| Some((index, known.reduced(&self.recent, relations)?));
        let (index, rest) = self.recent.iter().enumerate().find_map(reduce)?;
        Rc::make_mut(&mut self.recent).remove(index);
        Some(rest)
    }

    /// Ends all that is known of `root`, and says whether there was anything.
    pub fn forget(&mut self, root: Root) -> bool {
        let start = self.facts.partition_point(|fact| fact.place.path.root < root);
        let end = self.facts.partition_point(|fact| fact.place.path.root <= root);
        if start < end {
            Rc::make_mut(&mut self.facts).drain(start..end);
        }
        let is_tested = self.held.iter().any(|test| test.holds.mentions(root) || test.fails.mentions(root));
        if is_tested {
            for test in Rc::make_mut(&mut self.held) {
                (test.holds, test.fails) = (test.holds.without(root), test.fails.without(root));
            }
        }
        if self.recent.iter().any(|known| known.mentions(root)) {
            Rc::make_mut(&mut self.recent).retain(|known| !known.mentions(root));
        }
        start < end || is_tested
    }

    /// Drops what is known of `first` and all later variables, whose scope has ended.
    pub fn end_variables(&mut self, first: Var) {
        truncate(&mut self.facts, |fact| fact.place.path.root < Root::Variable(first));
        truncate(&mut self.assigned, |tracked| *tracked < Tracked::Variable(first));
        truncate(&mut self.held, |test| test.variable < Root::Variable(first));
    }
}

fn common<T>(ours: Rc<Vec<T>>, theirs: &Rc<Vec<T>>, keep: impl FnMut(&T) -> Option<T>) -> Rc<Vec<T>> {
    if ours.is_empty() || Rc::ptr_eq(&ours, theirs) { ours } else { Rc::new(ours.iter().filter_map(keep).collect()) }
}

fn truncate<T: Clone>(sorted: &mut Rc<Vec<T>>, is_kept: impl FnMut(&T) -> bool) {
    let kept = sorted.partition_point(is_kept);
    if kept < sorted.len() {
        Rc::make_mut(sorted).truncate(kept);
    }
}
