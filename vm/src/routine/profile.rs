//! What the interpreter has seen a routine do. Any thread may read it at any time; counts may be a little off.

use std::sync::atomic::Ordering;

use nomvm_bytecode::{AllocId, CallId, CastId, MemberId, Pc};

use super::{Cache, CallCache, Dispatch, INLINE_ENTRIES, Routine};
use crate::cast::Plan;
use crate::descriptor::Descriptor;
use crate::member::Access;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BranchCounts {
    pub taken: u32,
    pub not_taken: u32,
}

/// A set of kinds of value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Kinds(pub u8);

impl Kinds {
    pub const NONE: Kinds = Kinds(0);
    pub const SMALL_INT: Kinds = Kinds(1);
    pub const BOXED_INT: Kinds = Kinds(2);
    /// Boxed or not.
    pub const FLOAT: Kinds = Kinds(4);
    pub const STRING: Kinds = Kinds(8);
    /// An object that equals only itself.
    pub const IDENTITY: Kinds = Kinds(16);
    pub const NULL: Kinds = Kinds(32);
    /// A `Bool` or a data map.
    pub const OTHER: Kinds = Kinds(64);

    pub fn is_within(self, other: Kinds) -> bool {
        self.0 & !other.0 == 0
    }

    pub fn overlaps(self, other: Kinds) -> bool {
        self.0 & other.0 != 0
    }
}

impl std::ops::BitOr for Kinds {
    type Output = Kinds;

    fn bitor(self, other: Kinds) -> Kinds {
        Kinds(self.0 | other.0)
    }
}

/// One descriptor that a call site has dispatched on.
#[derive(Clone, Copy)]
pub struct Receiver {
    pub descriptor: &'static Descriptor,
    pub routine: &'static Routine,
    pub count: u32,
}

impl Routine {
    /// Of the conditional jump at `pc`.
    pub fn branch_counts(&self, pc: Pc) -> BranchCounts {
        self.program.op(pc).branch_counts()
    }

    /// What the dynamic operator at `pc` has seen as `a` and as `b`.
    pub fn operand_kinds(&self, pc: Pc) -> [Kinds; 2] {
        self.program.op(pc).operand_kinds()
    }

    /// Whether the instruction at `pc` ever failed in the interpreter.
    pub fn has_thrown(&self, pc: Pc) -> bool {
        self.program.op(pc).has_thrown()
    }

    /// Whether the interpreter has specialized the instruction at `pc`, which it does the first time that it runs.
    pub fn has_quickened(&self, pc: Pc) -> bool {
        self.program.op(pc).has_quickened()
    }

    pub fn call_cache(&self, site: CallId) -> &CallCache {
        &self.sites.calls[site.index()]
    }

    /// Of a `Cast`; or of an `Is`, with `Pass` for true and `Fail` for false.
    pub fn cast_cache(&self, site: CastId) -> &Cache<Plan> {
        &self.sites.casts[site.index()]
    }

    pub fn member_cache(&self, site: MemberId) -> &Cache<Access> {
        &self.sites.members[site.index()].accesses
    }

    /// The descriptor that a `New` gives its objects, if it has run.
    pub fn allocated(&self, site: AllocId) -> Option<&'static Descriptor> {
        self.sites.allocations[site.index()].descriptor.get().copied()
    }

    /// The descriptor of the buffers of a list literal that has run.
    pub fn list_buffer(&self, site: AllocId) -> Option<&'static Descriptor> {
        self.sites.allocations[site.index()].buffer.get().copied()
    }
}

impl CallCache {
    /// The routine of a [`Dispatch::Fixed`] site that has run. [`crate::call::fixed_target`] does not need it to have.
    pub fn fixed(&self) -> Option<&'static Routine> {
        self.fixed.get().copied()
    }

    /// The first descriptors seen. There were others if `targets.is_megamorphic()`.
    pub fn receivers(&self) -> impl Iterator<Item = Receiver> {
        self.targets.seen().zip(&self.counts).map(|((descriptor, routine), count)| Receiver {
            descriptor,
            routine,
            count: count.load(Ordering::Relaxed),
        })
    }

    /// How often the interpreter made this call.
    pub fn count(&self) -> u32 {
        self.counts.iter().fold(0, |sum, count| sum.saturating_add(count.load(Ordering::Relaxed)))
    }

    /// Counts a call of the target with this index in `targets`, or of the fixed one with 0.
    #[inline(always)]
    pub(crate) fn count_call(&self, index: usize) {
        debug_assert!(index == 0 || self.dispatch != Dispatch::Fixed);
        let count = &self.counts[index.min(INLINE_ENTRIES)];
        count.store(count.load(Ordering::Relaxed).saturating_add(1), Ordering::Relaxed);
    }
}
