//! The run-time state of a routine's sites, in tables parallel to those of its code.

use std::sync::OnceLock;
use std::sync::atomic::AtomicU32;

use nomvm_bytecode::Code;
use nomvm_types::EnvId;

use super::{Cache, INLINE_ENTRIES, Routine};
use crate::call::Goal;
use crate::cast::Plan;
use crate::descriptor::Descriptor;
use crate::member::Access;

/// What a call site has resolved to. Every routine in it has exactly the site's representations.
pub struct CallCache {
    /// Used if the dispatch is [`Dispatch::On`].
    pub targets: Cache<&'static Routine>,
    /// Interpreted calls of each inline entry, then of all other targets. A fixed target's are first.
    pub(crate) counts: [AtomicU32; INLINE_ENTRIES + 1],
    pub(crate) fixed: OnceLock<&'static Routine>,
    pub dispatch: Dispatch,
    pub(crate) goal: Goal,
}

/// What selects a call's routine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dispatch {
    /// Nothing: it is always the same.
    Fixed,
    /// The descriptor of the argument with this index, which is a `Value`. That is the receiver, 0, except in an
    /// adapter that infers a type argument.
    On(u16),
}

pub(crate) struct AllocationCache {
    /// The environment at the site, which a lambda or record keeps.
    pub env: EnvId,
    pub descriptor: OnceLock<&'static Descriptor>,
    /// That of a list's buffer, which is set first.
    pub buffer: OnceLock<&'static Descriptor>,
}

#[derive(Default)]
pub(crate) struct MemberCache {
    pub accesses: Cache<Access>,
    /// The descriptors of values that a store through the first of `accesses` takes as they are.
    pub accepted: Cache<()>,
}

#[derive(Default)]
pub(crate) struct Sites {
    pub calls: Box<[CallCache]>,
    /// An `Is` keeps `Pass` for true and `Fail` for false.
    pub casts: Box<[Cache<Plan>]>,
    /// Why an adapter makes each of its casts. Empty in other routines.
    pub cast_reasons: Box<[Option<crate::call::Reason>]>,
    pub members: Box<[MemberCache]>,
    pub allocations: Box<[AllocationCache]>,
}

impl Sites {
    pub fn new(code: &Code, calls: Box<[CallCache]>, allocations: Box<[AllocationCache]>) -> Sites {
        Sites {
            calls,
            casts: code.casts.iter().map(|_| Cache::default()).collect(),
            cast_reasons: Box::default(),
            members: code.members.iter().map(|_| MemberCache::default()).collect(),
            allocations,
        }
    }
}

impl AllocationCache {
    pub fn new(env: EnvId) -> AllocationCache {
        AllocationCache { env, descriptor: OnceLock::new(), buffer: OnceLock::new() }
    }
}

impl CallCache {
    pub(crate) fn new(dispatch: Dispatch, goal: Goal) -> CallCache {
        CallCache { targets: Cache::default(), counts: Default::default(), fixed: OnceLock::new(), dispatch, goal }
    }
}
