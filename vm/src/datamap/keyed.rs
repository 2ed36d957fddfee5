//! Data maps that hold their own keys.

use std::hash::BuildHasher;

use super::DataMap;
use crate::array::ArrayRef;
use crate::heap::OutOfMemory;
use crate::string::Str;
use crate::thread::Thread;
use crate::value::Value;
use crate::vm::Vm;

/// An array of `4n` values, for `n` entries:
///
/// ```text
/// | key 0 | value 0 | … | key n-1 | value n-1 | 2n buckets |
/// ```
/// The buckets are an open-addressed table on the keys' hashes. Each is null, or the index of an entry.
#[derive(Clone, Copy)]
pub(super) struct Keyed(ArrayRef);

impl Keyed {
    #[inline]
    pub fn of(map: DataMap) -> Option<Keyed> {
        ArrayRef::of(map.object()).map(Keyed)
    }

    /// The keys must be distinct. May collect.
    pub fn build(
        thread: &mut Thread,
        length: usize,
        mut entry_at: impl FnMut(&mut Thread, usize) -> Result<(Str, Value), OutOfMemory>,
    ) -> Result<DataMap, OutOfMemory> {
        let vm = thread.vm();
        let layout = &vm.descriptors.keyed_map.layout;
        let map = Keyed(ArrayRef::new(&mut thread.mutator, layout, 4 * length, Value::NULL.bits())?);
        for index in 0..length {
            let (key, value) = entry_at(thread, index)?;
            map.0.set(&thread.mutator, 2 * index, key.value());
            map.0.set(&thread.mutator, 2 * index + 1, value);
            let free = map.probe(vm, &key.to_str()).find(|&bucket| map.at(bucket).is_null());
            let (bucket, index) = free.zip(Value::small_int(index as i64)).expect("half of the buckets stay free");
            map.0.set(&thread.mutator, bucket, index);
        }
        Ok(DataMap(map.0.object()))
    }

    #[inline]
    pub fn len(self) -> usize {
        self.0.len() / 4
    }

    pub fn key_at(self, index: usize) -> Str {
        self.at(2 * index).as_str().expect("keys are strings")
    }

    pub fn value_at(self, index: usize) -> Value {
        self.at(2 * index + 1)
    }

    pub fn position(self, vm: &Vm, key: &str) -> Option<usize> {
        let indices = self.probe(vm, key).map_while(|bucket| self.at(bucket).as_small_int());
        indices.map(|index| index as usize).find(|&index| self.key_at(index).to_str() == key)
    }

    /// Where the buckets are, in the order in which `key` tries them.
    fn probe(self, vm: &Vm, key: &str) -> impl Iterator<Item = usize> + use<> {
        let buckets = 2 * self.len();
        let first = ((u128::from(vm.descriptors.key_hasher.hash_one(key)) * buckets as u128) >> 64) as usize;
        (first..buckets).chain(0..first).map(move |bucket| buckets + bucket)
    }

    fn at(self, index: usize) -> Value {
        Value::from_bits(self.0.get_raw(index).expect("the index lies within the map"))
    }
}
