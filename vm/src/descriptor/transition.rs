//! Moving an object from one descriptor to the next, without a lock.

use super::Descriptor;
use crate::heap::ObjectRef;

/// An object's first word. It is a trait so that a model checker can stand in for the hardware.
pub(crate) trait Header: Copy {
    fn load(self) -> &'static Descriptor;

    /// Stores `next` if the word is `current`, and otherwise gives what it is.
    fn replace(self, current: &'static Descriptor, next: &'static Descriptor) -> Result<(), &'static Descriptor>;
}

/// Gives the object the descriptor that `successor` derives from its own. When another thread gets there first,
/// `successor` is asked again, so no transition is lost; if it refuses a descriptor, that is the error.
#[inline]
pub(crate) fn advance(
    header: impl Header,
    mut successor: impl FnMut(&'static Descriptor) -> Option<&'static Descriptor>,
) -> Result<(), &'static Descriptor> {
    let mut current = header.load();
    loop {
        let next = successor(current).ok_or(current)?;
        if next == current {
            return Ok(());
        }
        match header.replace(current, next) {
            Ok(()) => return Ok(()),
            Err(newer) => current = newer,
        }
    }
}

/// [`advance`], for a transition that nothing conflicts with.
#[inline]
pub(crate) fn apply(header: impl Header, successor: impl Fn(&'static Descriptor) -> &'static Descriptor) {
    let outcome = advance(header, |current| Some(successor(current)));
    debug_assert!(outcome.is_ok());
}

impl Header for ObjectRef {
    #[inline(always)]
    fn load(self) -> &'static Descriptor {
        self.descriptor()
    }

    #[inline(always)]
    fn replace(self, current: &'static Descriptor, next: &'static Descriptor) -> Result<(), &'static Descriptor> {
        self.replace_descriptor(current, next)
    }
}
