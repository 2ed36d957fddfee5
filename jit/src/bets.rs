//! What machine code speculates on, and the record of which speculation has failed.
//!
//! A failed guard has the interpreter repeat the instruction, which normally adds to its profile, and the next
//! compilation covers the new case. If the profile is as it was, speculating again would fail again, so the instruction
//! is compiled in its general form. Profiles are finite, so nothing deoptimizes forever.

use foldhash::HashSet;
use nomvm_bytecode::Instr;
use nomvm_vm::routine::{Cache, Dispatch};
use parking_lot::RwLock;

use crate::ir::Site;

/// The most descriptors that machine code tells apart at one site. Further ones take the general path.
pub const MAX_DESCRIPTORS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bet {
    pub site: Site,
    pub on: Claim,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Claim {
    /// The instruction does only what it had done when its profile had this stamp.
    Profile(u32),
    /// The loop's variables hold, on entry, the kinds of value that the loop stores in them.
    LoopEntry,
    /// No error reaches the handler that covers the instruction.
    NoError,
    /// The instruction stores a number where no object was.
    OverwritesNoObject,
}

/// The bets that have been lost.
#[derive(Default)]
pub struct Ledger {
    lost: RwLock<HashSet<Bet>>,
}

impl Bet {
    pub fn on_profile(site: Site) -> Bet {
        Bet { site, on: Claim::Profile(stamp(site)) }
    }
}

impl Ledger {
    pub fn is_open(&self, bet: Bet) -> bool {
        !self.lost.read().contains(&bet)
    }

    pub fn lose(&self, bet: Bet) {
        self.lost.write().insert(bet);
    }
}

/// A number that changes when the profile gains something that the compiler can use.
fn stamp(site: Site) -> u32 {
    fn size<T: Copy>(cache: &Cache<T>) -> u32 {
        cache.all().take(MAX_DESCRIPTORS).count() as u32
    }
    let routine = site.routine.0;
    match routine.code.instrs[site.pc.index()] {
        Instr::Call { site, .. } => match routine.call_cache(site) {
            cache if cache.dispatch == Dispatch::Fixed => cache.fixed().is_some().into(),
            cache => size(&cache.targets),
        },
        Instr::Cast { site, .. } | Instr::Is { site, .. } => size(routine.cast_cache(site)),
        Instr::GetMember { site, .. }
        | Instr::SetMember { site, .. }
        | Instr::MapWith { site, .. }
        | Instr::MapWithout { site, .. } => size(routine.member_cache(site)),
        Instr::GetField { .. } | Instr::SetField { .. } => routine.has_quickened(site.pc).into(),
        Instr::New { site, .. } => routine.allocated(site).is_some().into(),
        Instr::AddDyn { .. }
        | Instr::SubDyn { .. }
        | Instr::MulDyn { .. }
        | Instr::DivDyn { .. }
        | Instr::RemDyn { .. }
        | Instr::PowDyn { .. }
        | Instr::NegDyn { .. }
        | Instr::LtDyn { .. }
        | Instr::LeDyn { .. }
        | Instr::EqDyn { .. } => u16::from_le_bytes(routine.operand_kinds(site.pc).map(|kinds| kinds.0)).into(),
        _ => 0,
    }
}
