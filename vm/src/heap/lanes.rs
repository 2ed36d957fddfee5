//! Which blocks a thread is offered first: those that it filled before, whose memory is still in its core's cache.
//!
//! Writing to memory that a distant core wrote last costs several times as much. A lane is only a preference: any
//! thread may take any block.

use super::SIZE_CLASSES;
use super::blocks::BlockId;

#[derive(Clone, Copy, Default)]
pub(super) struct LaneId(u8);

impl LaneId {
    pub fn of_thread(number: usize) -> LaneId {
        LaneId((number % MAX_LANES) as u8)
    }
}

#[derive(Default)]
pub(super) struct Lanes(Vec<Lane>);

pub(super) struct Lane {
    /// By class, the blocks with enough free cells between their old ones.
    pub partial: [Vec<BlockId>; SIZE_CLASSES],
    /// The blocks that the last collection emptied. Any of them may have been taken since.
    pub emptied: Vec<BlockId>,
}

impl Lanes {
    pub fn get(&mut self, id: LaneId) -> &mut Lane {
        let index = usize::from(id.0);
        while self.0.len() <= index {
            self.0.push(Lane { partial: [const { Vec::new() }; SIZE_CLASSES], emptied: Vec::new() });
        }
        &mut self.0[index]
    }

    pub fn take_any_partial(&mut self, class: usize) -> Option<BlockId> {
        self.0.iter_mut().find_map(|lane| lane.partial[class].pop())
    }

    pub fn forget_partial(&mut self) {
        self.0.iter_mut().flat_map(|lane| &mut lane.partial).for_each(Vec::clear);
    }

    pub fn forget_emptied(&mut self) {
        self.0.iter_mut().for_each(|lane| lane.emptied.clear());
    }
}

/// More threads than this share lanes.
const MAX_LANES: usize = 64;
