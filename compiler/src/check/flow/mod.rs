//! What is known at one point of a function: whether it can be reached, what has been assigned, and what tests have
//! proved. A branch copies its flow, and where branches meet their flows are merged, so the work is linear in the
//! length of a condition. The parts are shared until one side changes them.

mod place;
mod proposition;
mod trie;

use std::rc::Rc;

use nomvm_bytecode::GlobalId;
use nomvm_types::{Name, Relations, TypeId};

pub use place::{Path, Place, Root, Step};
pub use proposition::{Atom, Proposition};

use crate::tree::Var;
use trie::Trie;

#[derive(Clone, Default)]
pub struct Flow {
    /// No run gets here. What was known is kept, so that dead code is checked like any other.
    pub is_dead: bool,
    /// In a constructor: other code may hold `this`.
    pub has_escaped: bool,
    pub proof: Option<Proof>,
    variables: Trie<Rc<Knowledge>>,
    assigned: Trie<()>,
    /// The latest tests and undecided disjunctions, from which more may follow.
    recent: Rc<Vec<Proposition>>,
}

/// Something whose assignment must be proved.
#[derive(Clone, Copy, Debug)]
pub enum Tracked {
    /// All the fields of the base class, which its constructor assigns.
    Base,
    Field(Name),
    Variable(Var),
    Global(GlobalId),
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
    pub holds: Proposition,
    pub fails: Proposition,
}

/// What is known of one variable.
#[derive(Clone, Default)]
struct Knowledge {
    /// Of the paths that start at it, sorted.
    facts: Vec<Fact>,
    test: Option<HeldTest>,
    /// The variables that hold tests of it, if it can be assigned.
    tested_by: Vec<Root>,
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
        let join_proofs = |(ours, theirs): (Proof, Proof)| Proof {
            possible: relations.join(ours.possible, theirs.possible),
            unrefuted: relations.join(ours.unrefuted, theirs.unrefuted),
            ..ours
        };
        let is_shared = |ours: &&Proposition| other.recent.iter().any(|theirs| theirs.is(ours));
        Flow {
            is_dead: self.is_dead,
            has_escaped: self.has_escaped || other.has_escaped,
            proof: self.proof.zip(other.proof).map(join_proofs),
            variables: self
                .variables
                .intersect(&other.variables, &|ours, theirs| Knowledge::merge(ours, theirs, relations)),
            assigned: self.assigned.intersect(&other.assigned, &|_, _| Some(())),
            recent: if Rc::ptr_eq(&self.recent, &other.recent) {
                self.recent
            } else {
                Rc::new(self.recent.iter().filter(is_shared).cloned().collect())
            },
        }
    }

    /// Goes on through a `finally` block that ended with `last`. What the block assigns is already forgotten.
    pub fn pass_through(&mut self, last: &Flow) {
        self.is_dead |= last.is_dead;
        self.has_escaped |= last.has_escaped;
        last.assigned.for_each(&mut |key, ()| {
            if self.assigned.get(key).is_none() {
                self.assigned.insert(key, ());
            }
        });
        last.variables.for_each(&mut |_, known| {
            for fact in &known.facts {
                if self.fact(&fact.place.path).is_none() {
                    self.learn(&fact.place, fact.ty);
                }
            }
        });
    }

    pub fn is_assigned(&self, tracked: Tracked) -> bool {
        self.is_dead || self.assigned.get(tracked.key()).is_some()
    }

    pub fn assign(&mut self, tracked: Tracked) {
        self.assigned.insert(tracked.key(), ());
    }

    /// The type that `path` has been narrowed to.
    pub fn fact(&self, path: &Path) -> Option<TypeId> {
        self.variables.get(path.root.key())?.fact(path)
    }

    /// The narrowed keys of the map at `path`.
    pub fn narrowed_keys<'f>(&'f self, path: &'f Path) -> impl Iterator<Item = (Name, &'f Rc<Place>)> {
        let facts = self.variables.get(path.root.key()).into_iter().flat_map(|known| &known.facts);
        facts.filter_map(|fact| {
            let (map, key) = fact.place.as_key()?;
            (map.path == *path).then_some((key, &fact.place))
        })
    }

    pub fn learn(&mut self, place: &Rc<Place>, ty: TypeId) {
        self.update(place.path.root, |known| match known.find(&place.path) {
            Ok(index) => known.facts[index].ty = ty,
            Err(index) => known.facts.insert(index, Fact { place: place.clone(), ty }),
        });
    }

    pub fn held_test(&self, variable: Root) -> Option<&HeldTest> {
        self.variables.get(variable.key())?.test.as_ref()
    }

    /// Notes that `variable` holds a test, of which the `assignable` variables could make a part stale.
    pub fn hold(&mut self, variable: Root, test: HeldTest, assignable: impl IntoIterator<Item = Root>) {
        self.update(variable, |known| known.test = Some(test));
        for root in assignable {
            self.update(root, |known| known.tested_by.push(variable));
        }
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
        if self.recent.iter().any(|known| known.mentions(root)) {
            Rc::make_mut(&mut self.recent).retain(|known| !known.mentions(root));
        }
        let Some(known) = self.variables.remove(root.key()) else { return false };
        for &holder in &known.tested_by {
            if let Some(HeldTest { holds, fails }) = self.held_test(holder) {
                let rest = HeldTest { holds: holds.without(root), fails: fails.without(root) };
                self.update(holder, |known| known.test = Some(rest));
            }
        }
        true
    }

    /// Drops what is known of a variable whose scope has ended.
    pub fn end_variable(&mut self, var: Var) {
        self.variables.remove(Root::Variable(var).key());
        self.assigned.remove(Tracked::Variable(var).key());
    }

    fn update(&mut self, root: Root, change: impl FnOnce(&mut Knowledge)) {
        let mut known = self.variables.remove(root.key()).unwrap_or_default();
        change(Rc::make_mut(&mut known));
        self.variables.insert(root.key(), known);
    }
}

impl Tracked {
    fn key(self) -> u64 {
        match self {
            Tracked::Base => 0,
            Tracked::Field(name) => u64::from(name.0) * 3 + 3,
            Tracked::Variable(var) => u64::from(var.0) * 3 + 1,
            Tracked::Global(global) => u64::from(global.0) * 3 + 2,
        }
    }
}

impl Knowledge {
    fn find(&self, path: &Path) -> Result<usize, usize> {
        self.facts.binary_search_by(|fact| fact.place.path.cmp(path))
    }

    fn fact(&self, path: &Path) -> Option<TypeId> {
        self.find(path).ok().map(|index| self.facts[index].ty)
    }

    fn merge(ours: &Rc<Knowledge>, theirs: &Rc<Knowledge>, relations: Relations<'_>) -> Option<Rc<Knowledge>> {
        if Rc::ptr_eq(ours, theirs) {
            return Some(ours.clone());
        }
        let join = |fact: &Fact| {
            let other = theirs.fact(&fact.place.path)?;
            let ty = if other == fact.ty { other } else { relations.join(fact.ty, other) };
            (ty != fact.place.declared).then(|| Fact { place: fact.place.clone(), ty })
        };
        let is_same = |a: &HeldTest| theirs.test.as_ref().is_some_and(|b| a.holds.is(&b.holds) && a.fails.is(&b.fails));
        // A test that both sides still hold is listed on both, so either list will do.
        let merged = Knowledge {
            facts: ours.facts.iter().filter_map(join).collect(),
            test: ours.test.clone().filter(is_same),
            tested_by: if theirs.tested_by.is_empty() { Vec::new() } else { ours.tested_by.clone() },
        };
        (!merged.facts.is_empty() || merged.test.is_some() || !merged.tested_by.is_empty()).then(|| Rc::new(merged))
    }
}
