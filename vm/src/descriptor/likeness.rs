//! Descriptors that an operation need not tell apart.
//!
//! Each place where an interface is first imposed gives a lambda or record expression another descriptor, and so does
//! each type that a data map is cast to. Most operations do not care, so one adapter and one path of machine code serve
//! a whole *family* of descriptors.

use std::sync::atomic::{AtomicU32, Ordering};

use super::{Descriptor, Form, Imposition, Kind, State};

/// How much of a descriptor matters, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Likeness {
    /// Only what the object was born with: enough to read a written field, or to call an own method through `dyn`.
    Form,
    /// All but what is imposed or remembered: enough to write a field, and for any call through `dyn`.
    Members,
    /// All but where interfaces were imposed: enough for a typed call, a type test, and a cast that passes.
    Type,
    Identity,
}

/// The descriptors that are alike. Its address identifies it.
#[derive(Default)]
pub(super) struct Family {
    size: AtomicU32,
}

impl Likeness {
    /// Those that have families.
    pub const PARTIAL: [Likeness; 3] = [Likeness::Form, Likeness::Members, Likeness::Type];

    /// Where a descriptor holds its [`Descriptor::family`].
    pub fn offset(self) -> Option<usize> {
        (self != Likeness::Identity).then_some(std::mem::offset_of!(Descriptor, families) + 8 * self as usize)
    }
}

impl Descriptor {
    /// A word that is the same for two descriptors exactly if they are alike.
    pub fn family(&self, likeness: Likeness) -> usize {
        match self.families.get(likeness as usize) {
            Some(&family) => std::ptr::from_ref(family) as usize,
            None => std::ptr::from_ref(self) as usize,
        }
    }

    /// Whether a site that has seen this descriptor should expect others like it. That one was born and another has
    /// come of it is no sign, as most objects take that step at once.
    pub fn has_many_like(&self, likeness: Likeness) -> bool {
        let size = self.families.get(likeness as usize).map_or(1, |family| family.size.load(Ordering::Relaxed));
        !matches!(self.kind, Kind::Instance | Kind::Array) && size > if likeness == Likeness::Type { 1 } else { 2 }
    }
}

impl Form {
    /// Counts a new descriptor in each of its families.
    pub(super) fn join_families(&'static self, state: &State) -> [&'static Family; 3] {
        Likeness::PARTIAL.map(|likeness| {
            let common = match likeness {
                Likeness::Form => State::default(),
                Likeness::Members => State { impositions: [].into(), remembered: [].into(), ..state.clone() },
                Likeness::Type | Likeness::Identity => {
                    let anywhere = state.impositions.iter().map(|&it| Imposition { place: None, ..it });
                    State { impositions: anywhere.collect(), ..state.clone() }
                }
            };
            let family = &self.families.get_or_insert(common, |_| Default::default())[likeness as usize];
            family.size.fetch_add(1, Ordering::Relaxed);
            family
        })
    }
}
