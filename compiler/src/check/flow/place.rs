//! The things that tests can narrow: a variable, followed by `readonly` fields and data map keys.

use std::rc::Rc;

use nomvm_bytecode::GlobalId;
use nomvm_types::{Name, TypeId};
use smallvec::SmallVec;

use crate::tree::Var;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Path {
    pub root: Root,
    pub steps: SmallVec<[Step; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Root {
    Global(GlobalId),
    Variable(Var),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Step {
    Field(Name),
    Key(Name),
}

/// A path as an expression has read it.
#[derive(Debug)]
pub struct Place {
    pub path: Path,
    /// Its type, apart from tests of the path itself.
    pub declared: TypeId,
    pub parent: Option<Rc<Place>>,
}

/// The most steps that a path can have. Each holds a copy of those before it.
const MAX_STEPS: usize = 64;

impl Root {
    pub(super) fn key(self) -> u64 {
        match self {
            Root::Global(global) => u64::from(global.0) * 2,
            Root::Variable(var) => u64::from(var.0) * 2 + 1,
        }
    }
}

impl Place {
    pub fn root(root: Root, declared: TypeId) -> Rc<Place> {
        Rc::new(Place { path: Path { root, steps: SmallVec::new() }, declared, parent: None })
    }

    pub fn then(self: Rc<Place>, step: Step, declared: TypeId) -> Option<Rc<Place>> {
        let mut path = self.path.clone();
        path.steps.push(step);
        (path.steps.len() <= MAX_STEPS).then(|| Rc::new(Place { path, declared, parent: Some(self) }))
    }

    /// The map and the key, if this is a map's key.
    pub fn as_key(&self) -> Option<(&Rc<Place>, Name)> {
        match self.path.steps.last()? {
            Step::Key(key) => Some((self.parent.as_ref()?, *key)),
            Step::Field(_) => None,
        }
    }
}
