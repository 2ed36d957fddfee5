//! A map that only grows, which any number of threads read and extend without a lock.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering};

use foldhash::fast::FixedState;

/// A trie on the keys' hashes, with one entry a node. Entries never move, and an empty map is one word.
pub(crate) struct Memo<K, V> {
    root: Link<K, V>,
}

struct Link<K, V> {
    /// Null, or a `Box` that this link owns; set once.
    node: AtomicPtr<Node<K, V>>,
    /// Makes the map `Sync` only if entries may be both sent and shared.
    entries: PhantomData<std::sync::RwLock<(K, V)>>,
}

struct Node<K, V> {
    key: K,
    value: V,
    children: [Link<K, V>; 4],
}

impl<K: Hash + Eq, V> Memo<K, V> {
    #[inline]
    pub(crate) fn get<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.search(key).ok()
    }

    /// The value of `key`, which `make` gives if there is none. Racing threads may each run `make`; all get one value.
    #[inline]
    pub(crate) fn get_or_insert(&self, key: K, make: impl FnOnce(&K) -> V) -> &V {
        self.get(&key).unwrap_or_else(|| {
            let value = make(&key);
            self.insert(key, value)
        })
    }

    /// Adds the entry unless `key` has one, and gives the value that `key` now has.
    #[cold]
    pub(crate) fn insert(&self, key: K, value: V) -> &V {
        let mut node = Box::new(Node { key, value, children: Default::default() });
        loop {
            let end = match self.search(&node.key) {
                Ok(value) => return value,
                Err(end) => end,
            };
            match end.fill(node) {
                Ok(node) => return &node.value,
                Err(refused) => node = refused,
            }
        }
    }

    /// In no particular order.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (&K, &V)> {
        let mut pending = Vec::from_iter(self.root.get());
        std::iter::from_fn(move || {
            let node = pending.pop()?;
            pending.extend(node.children.iter().filter_map(Link::get));
            Some((&node.key, &node.value))
        })
    }

    /// The value of `key`, or the empty link where it belongs.
    #[inline]
    fn search<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Result<&V, &Link<K, V>>
    where
        K: Borrow<Q>,
    {
        let mut path = FixedState::default().hash_one(key);
        let mut link = &self.root;
        while let Some(node) = link.get() {
            if node.key.borrow() == key {
                return Ok(&node.value);
            }
            path = path.rotate_left(2);
            link = &node.children[(path & 3) as usize];
        }
        Err(link)
    }
}

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Memo { root: Link::default() }
    }
}

impl<K, V> Link<K, V> {
    #[inline]
    fn get(&self) -> Option<&Node<K, V>> {
        // SAFETY: a node is complete before it is published, and is freed only with its link.
        unsafe { self.node.load(Ordering::Acquire).as_ref() }
    }

    fn fill(&self, node: Box<Node<K, V>>) -> Result<&Node<K, V>, Box<Node<K, V>>> {
        let node = Box::into_raw(node);
        match self.node.compare_exchange(ptr::null_mut(), node, Ordering::AcqRel, Ordering::Acquire) {
            // SAFETY: the link now owns the node.
            Ok(_) => Ok(unsafe { &*node }),
            // SAFETY: the node was never published, so it is still ours.
            Err(_) => Err(unsafe { Box::from_raw(node) }),
        }
    }
}

impl<K, V> Default for Link<K, V> {
    fn default() -> Self {
        Link { node: AtomicPtr::default(), entries: PhantomData }
    }
}

impl<K, V> Drop for Link<K, V> {
    fn drop(&mut self) {
        let node = *self.node.get_mut();
        if !node.is_null() {
            // SAFETY: the link owns the node, and nobody borrows the link.
            drop(unsafe { Box::from_raw(node) });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn racing_threads_agree_on_every_entry() {
        let memo = Memo::<u32, (u32, usize)>::default();
        let fill = |thread| (0..2000).map(|key| *memo.get_or_insert(key, |_| (key, thread))).collect::<Vec<_>>();
        let seen = std::thread::scope(|scope| {
            [0, 1, 2].map(|thread| scope.spawn(move || fill(thread))).map(|thread| thread.join().unwrap())
        });
        assert!(seen[0].iter().map(|entry| entry.0).eq(0..2000));
        assert_eq!(seen[0], seen[1]);
        assert_eq!(seen[0], seen[2]);
        assert_eq!(memo.get(&2000), None);
    }
}
