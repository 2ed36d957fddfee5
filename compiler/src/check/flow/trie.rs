//! A persistent map from integers. Copies share all but the paths that they change, so copying a flow and merging two
//! cost only as much as the branch between them has learned, however many variables there are.

use std::rc::Rc;

/// A fork at depth `d` divides its keys by bit `d`, so two tries can be walked side by side.
#[derive(Clone, Default)]
pub enum Trie<V> {
    #[default]
    Empty,
    Leaf(u64, V),
    Fork(Rc<[Trie<V>; 2]>),
}

impl<V: Clone> Trie<V> {
    pub fn get(&self, key: u64) -> Option<&V> {
        self.get_below(key, 0)
    }

    pub fn insert(&mut self, key: u64, value: V) {
        self.insert_below(key, value, 0);
    }

    pub fn remove(&mut self, key: u64) -> Option<V> {
        self.get(key)?;
        self.remove_below(key, 0)
    }

    /// The keys of both, with what `combine` makes of their values. A part that both share is kept as it is.
    pub fn intersect(&self, other: &Trie<V>, combine: &impl Fn(&V, &V) -> Option<V>) -> Trie<V> {
        self.intersect_below(other, combine, 0)
    }

    pub fn for_each(&self, visit: &mut impl FnMut(u64, &V)) {
        match self {
            Trie::Empty => {}
            Trie::Leaf(key, value) => visit(*key, value),
            Trie::Fork(halves) => halves.iter().for_each(|half| half.for_each(visit)),
        }
    }

    fn get_below(&self, key: u64, depth: u32) -> Option<&V> {
        match self {
            Trie::Empty => None,
            Trie::Leaf(own, value) => (*own == key).then_some(value),
            Trie::Fork(halves) => halves[side(key, depth)].get_below(key, depth + 1),
        }
    }

    fn insert_below(&mut self, key: u64, value: V, depth: u32) {
        match self {
            Trie::Fork(halves) => Rc::make_mut(halves)[side(key, depth)].insert_below(key, value, depth + 1),
            &mut Trie::Leaf(own, _) if own != key => {
                let mut halves = [Trie::Empty, Trie::Empty];
                halves[side(own, depth)] = std::mem::take(self);
                halves[side(key, depth)].insert_below(key, value, depth + 1);
                *self = Trie::Fork(Rc::new(halves));
            }
            _ => *self = Trie::Leaf(key, value),
        }
    }

    fn remove_below(&mut self, key: u64, depth: u32) -> Option<V> {
        match std::mem::take(self) {
            Trie::Empty => None,
            Trie::Leaf(_, value) => Some(value),
            Trie::Fork(halves) => {
                let mut halves = Rc::unwrap_or_clone(halves);
                let removed = halves[side(key, depth)].remove_below(key, depth + 1);
                *self = Trie::fork(halves);
                removed
            }
        }
    }

    fn intersect_below(&self, other: &Trie<V>, combine: &impl Fn(&V, &V) -> Option<V>, depth: u32) -> Trie<V> {
        match (self, other) {
            (Trie::Empty, _) | (_, Trie::Empty) => Trie::Empty,
            (Trie::Fork(ours), Trie::Fork(theirs)) if Rc::ptr_eq(ours, theirs) => self.clone(),
            (Trie::Fork(ours), Trie::Fork(theirs)) => {
                Trie::fork([0, 1].map(|half| ours[half].intersect_below(&theirs[half], combine, depth + 1)))
            }
            (&Trie::Leaf(key, _), _) | (_, &Trie::Leaf(key, _)) => {
                let both = self.get_below(key, depth).zip(other.get_below(key, depth));
                both.and_then(|(ours, theirs)| combine(ours, theirs))
                    .map_or(Trie::Empty, |value| Trie::Leaf(key, value))
            }
        }
    }

    fn fork(halves: [Trie<V>; 2]) -> Trie<V> {
        match halves {
            [Trie::Empty, only @ (Trie::Empty | Trie::Leaf(..))] | [only @ Trie::Leaf(..), Trie::Empty] => only,
            halves => Trie::Fork(Rc::new(halves)),
        }
    }
}

fn side(key: u64, depth: u32) -> usize {
    (key >> depth & 1) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    fn entries(trie: &Trie<u64>) -> Vec<(u64, u64)> {
        let mut all = Vec::new();
        trie.for_each(&mut |key, &value| all.push((key, value)));
        all.sort_unstable();
        all
    }

    #[test]
    fn copies_change_apart_and_intersect() {
        let mut first = Trie::default();
        [0, 1, 4, 1 << 40, 7].into_iter().for_each(|key| first.insert(key, 1));
        let mut second = first.clone();
        assert_eq!((second.remove(4), second.remove(5)), (Some(1), None));
        second.insert(7, 2);
        second.insert(12, 2);
        assert_eq!(entries(&first), [(0, 1), (1, 1), (4, 1), (7, 1), (1 << 40, 1)]);
        let both = first.intersect(&second, &|&a, &b| Some(a.max(b)));
        assert_eq!(entries(&both), [(0, 1), (1, 1), (7, 2), (1 << 40, 1)]);
    }
}
