//! Lists and maps, which are copied as they cross.

use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, Hash};

use nomvm_types::{ClassId, Name, TypeId};
use nomvm_vm::array::{ArrayRef, ListRef};
use nomvm_vm::call;
use nomvm_vm::datamap::DataMap;
use nomvm_vm::heap::Layout;
use nomvm_vm::value::Value as Raw;

use super::{FromNom, IntoNom, NomType, Type};
use crate::crossing::{Crossed, Crossing, Target};
use crate::{Error, ErrorKind};

impl<T: NomType> NomType for Vec<T> {
    const TYPE: Type = Type::List(&T::TYPE);
}

impl<T: FromNom> FromNom for Vec<T> {
    fn from_value(crossing: &mut Crossing, value: Raw) -> Crossed<Self> {
        let elements = Elements::of(crossing, value).ok_or_else(|| crossing.mismatch(Self::TYPE, value))?;
        elements.convert(crossing, T::from_value)
    }
}

impl<T: IntoNom> IntoNom for Vec<T> {
    fn into_value(self, crossing: &mut Crossing) -> Crossed<Raw> {
        let element = T::TYPE.resolve(crossing)?;
        new_list(crossing, element, self.into_iter(), |crossing, item| item.into_word(crossing))
    }
}

macro_rules! maps {
    ($($map:ty: [$($params:tt)*] $(where $($bounded:ident: [$($bound:tt)*]),*)?;)*) => {$(
        impl<K: NomType, V: NomType, $($params)*> NomType for $map {
            const TYPE: Type = Type::Map(&[K::TYPE, V::TYPE]);
        }

        impl<K: FromNom, V: FromNom, $($params)*> FromNom for $map $(where $($bounded: $($bound)*),*)? {
            fn from_value(crossing: &mut Crossing, value: Raw) -> Crossed<Self> {
                let entries = entries(crossing, value, K::from_value, V::from_value)?;
                let entries = entries.ok_or_else(|| crossing.mismatch(Self::TYPE, value))?;
                // Hashing and ordering may be the host's code.
                crossing.host(|_| entries.into_iter().collect())
            }
        }

        impl<K: IntoNom, V: IntoNom, $($params)*> IntoNom for $map {
            fn into_value(self, crossing: &mut Crossing) -> Crossed<Raw> {
                let ty = Self::TYPE.resolve(crossing)?;
                new_hash_map(crossing, ty, self, |crossing, (key, value)| {
                    Ok([key.into_value(crossing)?, value.into_value(crossing)?])
                })
            }
        }
    )*};
}

maps! {
    HashMap<K, V, S>: [S] where K: [Eq + Hash], S: [BuildHasher + Default];
    BTreeMap<K, V>: [] where K: [Ord];
}

/// An `ArrayList` or an `Array`, as it was when it was looked at.
#[derive(Clone, Copy)]
pub(super) struct Elements {
    array: ArrayRef,
    length: usize,
}

impl Elements {
    pub fn of(crossing: &Crossing, value: Raw) -> Option<Elements> {
        let object = value.as_object()?;
        if is_instance(crossing, value, ClassId::ARRAY_LIST) {
            let list = ListRef::from_object(object);
            return Some(Elements { length: list.len(), array: list.buffer() });
        }
        let array = ArrayRef::of(object).filter(|_| is_instance(crossing, value, ClassId::ARRAY))?;
        Some(Elements { array, length: array.len() })
    }

    pub fn convert<T>(
        self,
        crossing: &mut Crossing,
        mut convert: impl FnMut(&mut Crossing, Raw) -> Crossed<T>,
    ) -> Crossed<Vec<T>> {
        crossing.charge(8 * self.length)?;
        let mut items = Vec::with_capacity(self.length);
        for index in 0..self.length {
            let element = crossing.allocated(|mutator| self.array.get(mutator, index))?;
            let element = element.filter(|element| !element.is_empty()).ok_or_else(changed_meanwhile)?;
            items.push(convert(crossing, element).map_err(|fault| fault.within(format_args!("at index {index}")))?);
        }
        Ok(items)
    }
}

/// The converted entries of a data map or a `HashMap`; `None` if the value is neither.
pub(super) fn entries<K, V>(
    crossing: &mut Crossing,
    value: Raw,
    mut convert_key: impl FnMut(&mut Crossing, Raw) -> Crossed<K>,
    mut convert_value: impl FnMut(&mut Crossing, Raw) -> Crossed<V>,
) -> Crossed<Option<Vec<(K, V)>>> {
    let vm = crossing.vm();
    if let Some(map) = DataMap::of(value) {
        crossing.charge(8 * map.len())?;
        let entry = |index| {
            let text = map.key_at(vm, index).into_owned();
            let key = text.as_str().into_value(crossing).and_then(|key| convert_key(crossing, key));
            let entry = key.and_then(|key| Ok((key, convert_value(crossing, map.value_at(index))?)));
            entry.map_err(|fault| fault.within(format_args!("at key {text:?}")))
        };
        return (0..map.len()).map(entry).collect::<Crossed<_>>().map(Some);
    }
    if !is_instance(crossing, value, ClassId::HASH_MAP) {
        return Ok(None);
    }
    let mut list = |method| -> Crossed<Elements> {
        let list = call::method(crossing.thread, value, method, &[])?;
        Elements::of(crossing, list).ok_or_else(|| crossing.mismatch("a list", list))
    };
    let (keys, values) = (list(Name::KEYS)?, list(vm.types.name("Values"))?);
    if keys.length != values.length {
        return Err(changed_meanwhile().into());
    }
    let keys = keys.convert(crossing, convert_key).map_err(|fault| fault.within("in the keys"))?;
    let values = values.convert(crossing, convert_value).map_err(|fault| fault.within("in the values"))?;
    Ok(Some(keys.into_iter().zip(values).collect()))
}

/// An `ArrayList<element>`. `convert` gives each item in the representation of `element`.
pub(super) fn new_list<T>(
    crossing: &mut Crossing,
    element: TypeId,
    items: impl ExactSizeIterator<Item = T>,
    mut convert: impl FnMut(&mut Crossing, T) -> Crossed<u64>,
) -> Crossed<Raw> {
    let (list, slots) = (layout(crossing, ClassId::ARRAY_LIST, element)?, layout(crossing, ClassId::SLOTS, element)?);
    let buffer = crossing.allocated(|mutator| ArrayRef::vacant(mutator, slots, items.len()))?;
    for (index, item) in items.enumerate() {
        let word = convert(crossing, item).map_err(|fault| fault.within(format_args!("at index {index}")))?;
        buffer.set_raw(&crossing.thread.mutator, index, word);
        crossing.thread.poll()?;
    }
    crossing.allocated(|mutator| ListRef::new(mutator, list, buffer, buffer.len())).map(ListRef::value)
}

pub(super) fn new_hash_map<T>(
    crossing: &mut Crossing,
    ty: TypeId,
    entries: impl IntoIterator<Item = T>,
    mut convert: impl FnMut(&mut Crossing, T) -> Crossed<[Raw; 2]>,
) -> Crossed<Raw> {
    let constructor = crossing.bridge.caller(crossing.vm(), Target::Constructor, Vec::new(), ty);
    let map = Raw::from_bits(call::invoke(crossing.thread, constructor, &[])?);
    for entry in entries {
        let entry = convert(crossing, entry)?;
        call::method(crossing.thread, map, Name::SET, &entry)?;
    }
    Ok(map)
}

fn layout(crossing: &Crossing, class: ClassId, element: TypeId) -> Crossed<&'static Layout> {
    let vm = crossing.vm();
    let descriptor = vm.instance_descriptor(vm.types.class_type(class, &[element]));
    Ok(&descriptor.map_err(|too_deep| Error::new(ErrorKind::Type, too_deep))?.layout)
}

fn is_instance(crossing: &Crossing, value: Raw, class: ClassId) -> bool {
    crossing.vm().descriptor_of(value).ancestors.contains(&class.0)
}

fn changed_meanwhile() -> Error {
    Error::new(ErrorKind::Type, "another thread changed the collection while it was being copied")
}
