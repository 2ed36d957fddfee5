//! The checks of stress mode, which turn a missing root or write barrier into a prompt failure.

use super::blocks::{Block, BlockId, Blocks};
use super::mark::for_each_value_within;
use super::region::{BLOCK_SIZE, Region};
use super::{Collection, ObjectRef, cell_size};

/// Checks what the heap cannot, given the objects that have survived a collection. No thread runs.
pub(crate) type Inspector = Box<dyn Fn(&[ObjectRef]) + Send + Sync>;

/// Panics unless whatever an old object points to is an object, and is old or has a dirty card to show for it. Gives
/// the old objects.
pub(super) fn check_old_objects(region: &Region, blocks: &Blocks) -> Vec<ObjectRef> {
    let mut objects = Vec::new();
    let permanent = region.base()..region.base() + BLOCK_SIZE;
    for block in blocks.ids().filter(|&block| blocks.has_old(block)) {
        let range = region.address_of(block)..region.address_of(block) + BLOCK_SIZE;
        blocks.for_each_old(region, block, range.clone(), |object| {
            objects.extend(range.contains(&object.address()).then_some(object));
            for_each_value_within(object, range.clone(), |slot, value| {
                let Some(target) = value.as_object().filter(|to| !permanent.contains(&to.address())) else { return };
                let place = || format!("offset {} of an old object, {:?},", slot - object.address(), object.layout());
                let exists = blocks.find_object(region, target.address()) == Some(target);
                assert!(exists, "{} holds {value:?}, which is no object", place());
                let known = region.is_marked(target.address()) || region.is_dirty(slot);
                assert!(known, "{} was given a young one without the write barrier", place());
            });
        });
    }
    objects
}

/// Overwrites the block's cells that this collection may have freed.
pub(super) fn poison(region: &Region, id: BlockId, block: Block, collection: Collection) {
    let (size, end) = match block {
        Block::Small { class, old_cells: 1.., .. } if collection == Collection::Major => {
            (cell_size(class.into()), BLOCK_SIZE)
        }
        Block::Small { class, allocated_to, .. } => (cell_size(class.into()), allocated_to.into()),
        Block::Large { bytes, .. } => (bytes, bytes),
        Block::Permanent | Block::Free { .. } | Block::Continuation { .. } => return,
    };
    let cells = (0..end / size).map(|index| region.address_of(id) + index * size);
    for cell in cells.filter(|&cell| !region.is_marked(cell)) {
        // SAFETY: the cell is dead, and no thread runs.
        unsafe { std::slice::from_raw_parts_mut(cell as *mut u64, size / 8).fill(POISON) };
    }
}

/// Looks like a pointer, and faults when it is followed.
pub(super) const POISON: u64 = 0xDEAD_DEAD_DEAD_DEA8;
