//! Finding out which static words are still needed, where that depends on the kinds of object that are alive.

use std::collections::HashSet;
use std::ptr;
use std::sync::atomic::{AtomicU64, Ordering};

use foldhash::HashMap;

use super::blocks::Blocks;
use super::mark::{Marker, SharedText};
use super::region::BLOCK_SIZE;
use super::{Layout, ObjectRef, Shared};

/// Groups of static words that are roots only if some live object needs them.
pub struct Doubts<'a> {
    /// By the address of a word.
    group_of: HashMap<usize, usize>,
    /// What the words of each group hold. `None` once the group is known to be needed.
    held: Vec<Option<Vec<ObjectRef>>>,
    needs: &'a mut dyn FnMut(&'static Layout) -> Vec<usize>,
}

impl<'a> Doubts<'a> {
    /// `needs` gives the numbers of the groups that objects with a layout need. It is called during the pause.
    pub fn new(groups: &[Vec<&AtomicU64>], needs: &'a mut dyn FnMut(&'static Layout) -> Vec<usize>) -> Doubts<'a> {
        let mut group_of = HashMap::default();
        for (group, words) in groups.iter().enumerate() {
            group_of.extend(words.iter().map(|&word| (ptr::from_ref(word) as usize, group)));
        }
        Doubts { group_of, held: vec![Some(Vec::new()); groups.len()], needs }
    }

    /// Whether the collection found no need for the group, and so has zeroed its words.
    pub fn was_cleared(&self, group: usize) -> bool {
        self.held[group].is_some()
    }

    /// Puts aside what a word holds, if the word is in doubt.
    pub(super) fn defer(&mut self, word: &AtomicU64, object: ObjectRef) -> bool {
        let group = self.group_of.get(&(ptr::from_ref(word) as usize));
        group.and_then(|&group| self.held[group].as_mut()).map(|held| held.push(object)).is_some()
    }

    /// Once all else is marked, marks from the groups that are needed until no more are, and clears the rest.
    pub(super) fn settle(&mut self, heap: &Shared, blocks: &Blocks) -> SharedText {
        let (region, mut seen, mut shared_text) = (&heap.region, HashSet::new(), SharedText::default());
        loop {
            let (mut revived, mut last) = (Vec::new(), ptr::null());
            for block in blocks.ids() {
                let start = region.address_of(block);
                blocks.for_each_old(region, block, start..start + BLOCK_SIZE, |object| {
                    let layout = object.layout();
                    if !ptr::eq(std::mem::replace(&mut last, ptr::from_ref(layout)), layout) && seen.insert(last) {
                        let needed = (self.needs)(layout).into_iter();
                        revived.extend(needed.filter_map(|group| self.held[group].take()).flatten());
                    }
                });
            }
            if revived.is_empty() {
                break;
            }
            let mut marker = Marker::new(region.marks());
            revived.into_iter().for_each(|object| marker.visit(object.value()));
            shared_text.add(marker.finish(heap, 1));
        }
        for (&word, _) in self.group_of.iter().filter(|&(_, &group)| self.was_cleared(group)) {
            // SAFETY: static words last as long as the heap.
            unsafe { (*(word as *const AtomicU64)).store(0, Ordering::Relaxed) };
        }
        shared_text
    }
}
