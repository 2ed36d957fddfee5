//! Has the system clear fresh pages on another core, just before a growing heap reaches them. A program that builds up
//! a large heap would otherwise spend as long waiting for pages as it spends on its own work.

use std::thread::{Builder, JoinHandle};

use super::region::{HUGE_PAGE, Region};
use super::{Advice, advise, cores};

/// Must be dropped before its region.
#[derive(Default)]
pub(super) struct Prefault {
    /// The address up to which pages have been asked for.
    asked: usize,
    worker: Option<JoinHandle<()>>,
}

impl Prefault {
    /// Called when the heap has grown to `size` bytes.
    pub fn keep_ahead(&mut self, region: &Region, size: usize) {
        let (end, lead) = (region.base() + size, (size / 4).min(MAX_LEAD));
        let is_busy = || self.worker.as_ref().is_some_and(|worker| !worker.is_finished());
        if size < MIN_SIZE || self.asked > end + lead / 2 || is_busy() {
            return;
        }
        let from = self.asked.max(end).next_multiple_of(HUGE_PAGE);
        let to = (end + lead).next_multiple_of(HUGE_PAGE).min(region.base() + region.capacity());
        self.asked = end + lead;
        self.join();
        if cores::spare(1) > 0 {
            // A page at a time, as nothing can be mapped or protected during a call.
            let pages = (from..to).step_by(HUGE_PAGE).map(move |page| page..to.min(page + HUGE_PAGE));
            let work = move || pages.for_each(|page| advise(page, Advice::Populate));
            self.worker = Builder::new().name("nom-prefault".into()).spawn(work).ok();
        }
    }

    fn join(&mut self) {
        if let Some(worker) = self.worker.take() {
            let _ = worker.join();
        }
    }
}

impl Drop for Prefault {
    fn drop(&mut self) {
        self.join();
    }
}

/// A smaller heap is mostly nursery, and may well stop growing.
const MIN_SIZE: usize = 24 << 20;
const MAX_LEAD: usize = 48 << 20;
