//! What the outcome of a test says about paths, kept for when it is needed later: by a variable that holds the test,
//! by the cases of a multimethod, or by a second test that rules out one side of a disjunction.

use std::collections::BTreeSet;
use std::rc::Rc;

use nomvm_types::{Relations, TypeId};

use super::{Place, Root};

#[derive(Clone, Default)]
pub enum Proposition {
    /// Says nothing.
    #[default]
    True,
    /// The outcome cannot happen.
    False,
    Atom(Rc<Atom>),
    And(Rc<Pair>),
    Or(Rc<Pair>),
}

/// `place is ty`, or its negation.
pub struct Atom {
    pub place: Rc<Place>,
    pub ty: TypeId,
    pub is_positive: bool,
    /// Larger for a test that runs later.
    pub moment: u32,
}

pub struct Pair {
    pub left: Proposition,
    pub right: Proposition,
    /// The number of atoms, counting shared ones each time.
    size: u32,
}

/// Variables that hold tests of one another could double a proposition at each step. Past this size it says less.
const MAX_SIZE: u32 = 1024;

/// The largest disjunction that is compared with each later test.
const MAX_REDUCED: u32 = 32;

impl Proposition {
    pub fn atom(place: &Rc<Place>, ty: TypeId, is_positive: bool, moment: u32) -> Proposition {
        Proposition::Atom(Rc::new(Atom { place: place.clone(), ty, is_positive, moment }))
    }

    pub fn and(self, other: Proposition) -> Proposition {
        match (self, other) {
            (Proposition::False, _) | (_, Proposition::False) => Proposition::False,
            (Proposition::True, only) | (only, Proposition::True) => only,
            (left, right) if left.size() + right.size() > MAX_SIZE => left,
            (left, right) => Proposition::And(Pair::new(left, right)),
        }
    }

    pub fn or(self, other: Proposition) -> Proposition {
        match (self, other) {
            (Proposition::True, _) | (_, Proposition::True) => Proposition::True,
            (Proposition::False, only) | (only, Proposition::False) => only,
            (left, right) if left.size() + right.size() > MAX_SIZE => Proposition::True,
            (left, right) => Proposition::Or(Pair::new(left, right)),
        }
    }

    /// Whether it has no atoms.
    pub fn is_trivial(&self) -> bool {
        self.size() == 0
    }

    /// Whether this is the very same proposition, not merely an equivalent one.
    pub fn is(&self, other: &Proposition) -> bool {
        match (self, other) {
            (Proposition::True, Proposition::True) | (Proposition::False, Proposition::False) => true,
            (Proposition::Atom(a), Proposition::Atom(b)) => Rc::ptr_eq(a, b),
            (Proposition::And(a), Proposition::And(b)) | (Proposition::Or(a), Proposition::Or(b)) => Rc::ptr_eq(a, b),
            _ => false,
        }
    }

    pub fn mentions(&self, root: Root) -> bool {
        self.any(&|atom| atom.place.path.root == root)
    }

    /// Adds the root of each of its atoms to `roots`.
    pub fn collect_roots(&self, roots: &mut BTreeSet<Root>) {
        match self {
            Proposition::True | Proposition::False => {}
            Proposition::Atom(atom) => roots.extend([atom.place.path.root]),
            Proposition::And(pair) | Proposition::Or(pair) => {
                pair.left.collect_roots(roots);
                pair.right.collect_roots(roots);
            }
        }
    }

    /// What it still says once `root` has been assigned.
    pub fn without(&self, root: Root) -> Proposition {
        self.retain(&|other| other != root)
    }

    /// What it says of the roots that `keep` accepts.
    pub fn retain(&self, keep: &impl Fn(Root) -> bool) -> Proposition {
        self.replace(&|atom| !keep(atom.place.path.root), &Proposition::True)
    }

    /// What is left of a disjunction, if the atoms among `known` contradict some of it. Only the tested types count,
    /// not the declared ones, so erasing one variable's type takes nothing from what is known of another.
    pub fn reduced(&self, known: &[Proposition], relations: Relations<'_>) -> Option<Proposition> {
        if !matches!(self, Proposition::Or(_)) || self.size() > MAX_REDUCED {
            return None;
        }
        let is_refuted = |atom: &Atom| {
            known.iter().any(|known| matches!(known, Proposition::Atom(known) if known.contradicts(atom, relations)))
        };
        self.any(&is_refuted).then(|| self.replace(&is_refuted, &Proposition::False))
    }

    fn size(&self) -> u32 {
        match self {
            Proposition::True | Proposition::False => 0,
            Proposition::Atom(_) => 1,
            Proposition::And(pair) | Proposition::Or(pair) => pair.size,
        }
    }

    fn any(&self, test: &impl Fn(&Atom) -> bool) -> bool {
        match self {
            Proposition::True | Proposition::False => false,
            Proposition::Atom(atom) => test(atom),
            Proposition::And(pair) | Proposition::Or(pair) => pair.left.any(test) || pair.right.any(test),
        }
    }

    /// Puts `with` in place of each atom that passes `test`. Parts without one are kept as they are.
    fn replace(&self, test: &impl Fn(&Atom) -> bool, with: &Proposition) -> Proposition {
        match self {
            Proposition::Atom(atom) if test(atom) => with.clone(),
            Proposition::And(pair) | Proposition::Or(pair) => {
                let (left, right) = (pair.left.replace(test, with), pair.right.replace(test, with));
                match self {
                    _ if left.is(&pair.left) && right.is(&pair.right) => self.clone(),
                    Proposition::And(_) => left.and(right),
                    _ => left.or(right),
                }
            }
            _ => self.clone(),
        }
    }
}

impl Atom {
    fn contradicts(&self, other: &Atom, relations: Relations<'_>) -> bool {
        self.place.path == other.place.path
            && match (self.is_positive, other.is_positive) {
                (true, true) => relations.is_disjoint(self.ty, other.ty),
                (true, false) => other.refutes(self, relations),
                (false, true) => self.refutes(other, relations),
                (false, false) => false,
            }
    }

    /// Whether this failed test rules out `passed`. It says nothing of later tests if a cast in between could impose or
    /// pin its type.
    fn refutes(&self, passed: &Atom, relations: Relations<'_>) -> bool {
        relations.is_subtype(passed.ty, self.ty) && (passed.moment <= self.moment || relations.is_innate(self.ty))
    }
}

impl Pair {
    fn new(left: Proposition, right: Proposition) -> Rc<Pair> {
        Rc::new(Pair { size: left.size() + right.size(), left, right })
    }
}
