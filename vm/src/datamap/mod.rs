//! Data maps. Most have their keys in their descriptor and only their values in their slots. Descriptors are never
//! freed, so a map with many keys, or with one set of keys too many, holds its own instead.

mod equal;
mod keyed;

use std::borrow::Cow;

use foldhash::HashMap;
use nomvm_types::Name;
use smallvec::SmallVec;

pub use self::equal::equal;
use self::keyed::Keyed;
use crate::descriptor::{Descriptor, Kind};
use crate::error::{ErrorClass, Thrown};
use crate::heap::{ObjectRef, OutOfMemory};
use crate::string::Str;
use crate::thread::Thread;
use crate::value::Value;
use crate::vm::Vm;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct DataMap(ObjectRef);

/// What `with` or `without` does to a set of keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Edit {
    With(Name),
    Without(Name),
}

/// The most keys in a descriptor, unless a literal has more.
const MAX_LISTED_KEYS: usize = 32;
/// The most bytes in a key that input may have interned.
const MAX_LISTED_KEY_LENGTH: usize = 64;

impl DataMap {
    #[inline]
    pub fn of(value: Value) -> Option<DataMap> {
        value.as_object().filter(|object| matches!(object.descriptor().kind, Kind::Map | Kind::KeyedMap)).map(DataMap)
    }

    /// Of equal keys, the first gives the position and the last the value. The caller keeps the values rooted. May
    /// collect.
    pub fn from_entries(thread: &mut Thread, entries: &[(impl AsRef<str>, Value)]) -> Result<DataMap, Thrown> {
        let entries = distinct(entries.iter().map(|(key, value)| (key.as_ref(), *value)));
        let made = match listing(thread.vm(), &entries) {
            Some(descriptor) => DataMap::listed(thread, descriptor, |index| entries[index].1),
            None => Keyed::build(thread, entries.len(), |thread, index| {
                Ok((Str::new(&mut thread.mutator, entries[index].0)?, entries[index].1))
            }),
        };
        made.map_err(|full| thread.out_of_memory(full))
    }

    #[inline]
    pub fn object(self) -> ObjectRef {
        self.0
    }

    #[inline]
    pub fn value(self) -> Value {
        self.0.value()
    }

    #[inline]
    pub fn len(self) -> usize {
        Keyed::of(self).map_or_else(|| self.0.layout().slots(), Keyed::len)
    }

    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// In insertion order. The text lasts as long as the map.
    pub fn key_at(self, vm: &Vm, index: usize) -> Cow<'_, str> {
        match Keyed::of(self) {
            Some(keyed) => keyed.key_at(index).to_str(),
            None => Cow::Borrowed(vm.types.text(self.name_at(index))),
        }
    }

    /// The key as a script's string. May collect.
    pub fn key_string_at(self, thread: &mut Thread, index: usize) -> Result<Str, OutOfMemory> {
        match Keyed::of(self) {
            Some(keyed) => Ok(keyed.key_at(index)),
            None => key_string(thread, self.name_at(index)),
        }
    }

    #[inline]
    pub fn value_at(self, index: usize) -> Value {
        assert!(index < self.len());
        Keyed::of(self).map_or_else(|| self.0.get(index), |keyed| keyed.value_at(index))
    }

    #[inline]
    pub fn get(self, vm: &Vm, key: Name) -> Option<Value> {
        self.position(vm, key).map(|index| self.value_at(index))
    }

    pub fn has(self, vm: &Vm, key: Name) -> bool {
        self.position(vm, key).is_some()
    }

    pub fn get_text(self, vm: &Vm, key: &str) -> Option<Value> {
        self.position_of_text(vm, key).map(|index| self.value_at(index))
    }

    #[inline]
    fn position(self, vm: &Vm, key: Name) -> Option<usize> {
        let descriptor = self.0.descriptor();
        if descriptor.kind == Kind::Map && descriptor.slots().len() <= MAX_LISTED_KEYS {
            return descriptor.form.slot_named(key);
        }
        self.position_of_text(vm, vm.types.text(key))
    }

    fn position_of_text(self, vm: &Vm, key: &str) -> Option<usize> {
        match Keyed::of(self) {
            Some(keyed) => keyed.position(vm, key),
            None => self.0.descriptor().form.slot_spelled(&vm.types, key),
        }
    }

    fn name_at(self, index: usize) -> Name {
        self.0.descriptor().slots()[index].name.expect("every slot of a map has a key")
    }

    #[inline]
    fn listed(
        thread: &mut Thread,
        descriptor: &'static Descriptor,
        value_at: impl Fn(usize) -> Value,
    ) -> Result<DataMap, OutOfMemory> {
        let map = thread.mutator.allocate(&descriptor.layout)?;
        (0..descriptor.layout.slots()).for_each(|index| map.set_raw(index, value_at(index).bits()));
        Ok(DataMap(map))
    }
}

/// `map with {key: value}`. Throws `CastError` if `map` is no data map. May collect.
pub fn with(thread: &mut Thread, map: Value, key: Name, value: Value) -> Result<Value, Thrown> {
    let (vm, map) = (thread.vm(), operand(thread, map, "with")?);
    let length = map.len();
    let at = map.position(vm, key).unwrap_or(length);
    let value_at = |index| if index == at { value } else { map.value_at(index) };
    let made = match edited(vm, map.0.descriptor(), Edit::With(key)) {
        Some(descriptor) => DataMap::listed(thread, descriptor, value_at),
        None => Keyed::build(thread, length.max(at + 1), |thread, index| {
            let key = if index == length { key_string(thread, key) } else { map.key_string_at(thread, index) };
            Ok((key?, value_at(index)))
        }),
    };
    made.map(DataMap::value).map_err(|full| thread.out_of_memory(full))
}

/// `map without key`. Throws `CastError` if `map` is no data map. May collect.
pub fn without(thread: &mut Thread, map: Value, key: Name) -> Result<Value, Thrown> {
    let (vm, map) = (thread.vm(), operand(thread, map, "without")?);
    let at = map.position(vm, key);
    let source = |index| index + usize::from(at.is_some_and(|at| index >= at));
    let made = match edited(vm, map.0.descriptor(), Edit::Without(key)) {
        Some(descriptor) => DataMap::listed(thread, descriptor, |index| map.value_at(source(index))),
        None => Keyed::build(thread, map.len() - usize::from(at.is_some()), |thread, index| {
            Ok((map.key_string_at(thread, source(index))?, map.value_at(source(index))))
        }),
    };
    made.map(DataMap::value).map_err(|full| thread.out_of_memory(full))
}

/// The descriptor of what the edit makes from a map with `descriptor`, if both list their keys. A new key goes last.
pub fn edited(vm: &Vm, descriptor: &'static Descriptor, edit: Edit) -> Option<&'static Descriptor> {
    if descriptor.kind != Kind::Map {
        return None;
    }
    *descriptor.form.edits.get_or_insert(edit, |_| {
        let mut keys: Vec<_> = descriptor.slots().iter().filter_map(|slot| slot.name).collect();
        match edit {
            Edit::With(key) if keys.contains(&key) => {}
            Edit::With(key) => keys.push(key),
            Edit::Without(key) => keys.retain(|&other| other != key),
        }
        let is_affordable = || keys.len() <= MAX_LISTED_KEYS && vm.descriptors.edited_maps.take();
        vm.existing_map_descriptor(&keys).or_else(|| is_affordable().then(|| vm.map_descriptor(&keys)))
    })
}

#[inline]
fn operand(thread: &mut Thread, value: Value, operator: &str) -> Result<DataMap, Thrown> {
    DataMap::of(value).ok_or_else(|| {
        let found = thread.vm().descriptor_of(value).describe(thread.vm());
        thread.throw(ErrorClass::Cast, format!("`{operator}` expected a data map, found {found}"))
    })
}

fn key_string(thread: &mut Thread, key: Name) -> Result<Str, OutOfMemory> {
    let text = thread.vm().types.text(key);
    Str::new(&mut thread.mutator, text)
}

type Entries<'a> = SmallVec<[(&'a str, Value); 8]>;

fn distinct<'a>(entries: impl ExactSizeIterator<Item = (&'a str, Value)>) -> Entries<'a> {
    let mut positions = (entries.len() > MAX_LISTED_KEYS).then(HashMap::default);
    let mut kept = Entries::new();
    for (key, value) in entries {
        let position = match &mut positions {
            Some(positions) => *positions.entry(key).or_insert(kept.len()),
            None => kept.iter().position(|entry| entry.0 == key).unwrap_or(kept.len()),
        };
        match kept.get_mut(position) {
            Some(entry) => entry.1 = value,
            None => kept.push((key, value)),
        }
    }
    kept
}

/// The descriptor that lists these keys, if there is one or another can be spared.
fn listing(vm: &Vm, entries: &[(&str, Value)]) -> Option<&'static Descriptor> {
    if entries.len() > MAX_LISTED_KEYS || entries.iter().any(|entry| entry.0.len() > MAX_LISTED_KEY_LENGTH) {
        return None;
    }
    let known: Option<SmallVec<[_; 8]>> = entries.iter().map(|entry| vm.types.existing_name(entry.0)).collect();
    known.and_then(|keys| vm.existing_map_descriptor(&keys)).or_else(|| {
        let make = || vm.map_descriptor(&entries.iter().map(|entry| vm.types.name(entry.0)).collect::<Vec<_>>());
        vm.descriptors.parsed_maps.take().then(make)
    })
}
