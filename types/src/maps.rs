//! Data map types: reading, adding, removing and narrowing their keys.

use serde::{Deserialize, Serialize};

use crate::{Name, Relations, Type, TypeId, Types};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct MapType {
    /// Sorted by key, once interned.
    pub entries: Vec<MapEntry>,
    /// `{| … |}`: the map has no other key.
    pub is_complete: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct MapEntry {
    pub key: Name,
    pub ty: TypeId,
    pub is_optional: bool,
}

impl MapType {
    /// What an interned type says of `key`, whether or not it mentions it.
    pub fn entry(&self, key: Name) -> MapEntry {
        match self.entries.binary_search_by_key(&key, |entry| entry.key) {
            Ok(index) => self.entries[index],
            Err(_) => {
                MapEntry { key, ty: if self.is_complete { TypeId::NOTHING } else { TypeId::ANY }, is_optional: true }
            }
        }
    }

    /// The keys that either type mentions, sorted.
    pub(crate) fn keys_with(&self, other: &MapType) -> Vec<Name> {
        let mut keys: Vec<Name> = self.entries.iter().chain(&other.entries).map(|entry| entry.key).collect();
        keys.sort_unstable();
        keys.dedup();
        keys
    }
}

impl Types {
    /// Interns a map type. Of two entries with one key, the later wins.
    pub fn map_type(&self, mut map: MapType) -> TypeId {
        map.entries.reverse();
        map.entries.sort_by_key(|entry| entry.key);
        map.entries.dedup_by_key(|entry| entry.key);
        let implied = if map.is_complete { TypeId::NOTHING } else { TypeId::ANY };
        map.entries.retain(|entry| !(entry.is_optional && entry.ty == implied));
        self.intern(Type::Map(map))
    }

    /// The map type that `ty` is, seen through aliases.
    pub fn as_map(&self, ty: TypeId) -> Option<&MapType> {
        static EVERY_MAP: MapType = MapType { entries: Vec::new(), is_complete: false };
        match self.get(self.unfold(ty)) {
            Type::Map(map) => Some(map),
            _ => (ty == TypeId::DATA_MAP).then_some(&EVERY_MAP),
        }
    }

    /// The intersection of two map types, as one.
    pub(crate) fn merge_maps(&self, a: &MapType, b: &MapType) -> MapType {
        let merge = |key| {
            let (ours, theirs) = (a.entry(key), b.entry(key));
            let ty = match (ours.ty, theirs.ty) {
                (TypeId::ANY, ty) | (ty, TypeId::ANY) => ty,
                (ours, theirs) => self.both(ours, theirs),
            };
            MapEntry { key, ty, is_optional: ours.is_optional && theirs.is_optional }
        };
        MapType {
            entries: a.keys_with(b).into_iter().map(merge).collect(),
            is_complete: a.is_complete || b.is_complete,
        }
    }

    /// The intersection of the map types among `atoms`, if there are any.
    pub(crate) fn merged_map(&self, atoms: &[TypeId]) -> Option<MapType> {
        let mut maps = atoms.iter().filter_map(|&atom| self.as_map(atom));
        let first = maps.next()?.clone();
        Some(maps.filter(|map| **map != MapType::default()).fold(first, |all, map| self.merge_maps(&all, map)))
    }

    pub(crate) fn with_entry(&self, map: &MapType, entry: MapEntry) -> TypeId {
        let entries = map.entries.iter().copied().chain([entry]).collect();
        self.map_type(MapType { entries, is_complete: map.is_complete })
    }

    fn read_entry(&self, entry: MapEntry) -> TypeId {
        if entry.is_optional { self.nullable(entry.ty) } else { entry.ty }
    }
}

impl Relations<'_> {
    /// The type of `m.key`. Like the methods below, it gives `None` unless every value of `ty` is a data map.
    pub fn key_type(&self, ty: TypeId, key: Name) -> Option<TypeId> {
        let types = self.types;
        let read = |map: &MapType| types.read_entry(map.entry(key));
        if let Some(map) = types.as_map(ty) {
            return Some(read(map));
        }
        let plain: Option<Vec<_>> = types.alternatives(ty).into_iter().map(|it| types.as_map(it).map(read)).collect();
        let reads = plain.or_else(|| Some(self.maps_of(ty)?.iter().map(read).collect()))?;
        Some(self.join_all(&reads))
    }

    /// The type of `m[k]`, where `k` is not known.
    pub fn any_key_type(&self, ty: TypeId) -> Option<TypeId> {
        let mut reads = vec![TypeId::NULL];
        for map in self.maps_of(ty)? {
            reads.extend(map.entries.iter().map(|entry| entry.ty).chain((!map.is_complete).then_some(TypeId::ANY)));
        }
        Some(self.join_all(&reads))
    }

    /// The type of `a with b`.
    pub fn with_keys(&self, a: TypeId, b: TypeId) -> Option<TypeId> {
        let (olds, news) = (self.maps_of(a)?, self.maps_of(b)?);
        let overlay = |old: &MapType, new: &MapType| {
            let entry = |key| match (old.entry(key), new.entry(key)) {
                (old, new) if new.is_optional => MapEntry { ty: self.join(old.ty, new.ty), ..old },
                (_, new) => new,
            };
            let entries = old.keys_with(new).into_iter().map(entry).collect();
            self.types.map_type(MapType { entries, is_complete: old.is_complete && new.is_complete })
        };
        if olds.len() * news.len() > Types::MAX_WIDTH as usize {
            return Some(self.types.map_type(MapType::default()));
        }
        let results: Vec<_> = olds.iter().flat_map(|old| news.iter().map(|new| overlay(old, new))).collect();
        Some(self.types.union(&results))
    }

    /// The type of `m without key`.
    pub fn without_key(&self, ty: TypeId, key: Name) -> Option<TypeId> {
        let absent = MapEntry { key, ty: TypeId::NOTHING, is_optional: true };
        let results: Vec<_> = self.maps_of(ty)?.iter().map(|map| self.types.with_entry(map, absent)).collect();
        Some(self.types.union(&results))
    }

    /// `ty`, given that its `key` reads as a `value`: the alternatives that allow it, each with the key narrowed.
    pub fn narrow_key(&self, ty: TypeId, key: Name, value: TypeId) -> TypeId {
        let types = self.types;
        let refine_map = |map: &MapType| {
            let entry = map.entry(key);
            let read = self.meet(types.read_entry(entry), value);
            let is_optional = entry.is_optional && !self.is_disjoint(read, TypeId::NULL);
            match self.meet(entry.ty, read) {
                _ if read == TypeId::NOTHING => TypeId::NOTHING,
                ty => types.with_entry(map, MapEntry { key, ty, is_optional }),
            }
        };
        let before = types.alternatives(ty);
        let refine_alternative = |&alternative: &TypeId| match (types.as_map(alternative), self.maps_of(alternative)) {
            (Some(map), _) => refine_map(map),
            (None, Some(maps)) => self.meet(alternative, types.union(&maps.iter().map(refine_map).collect::<Vec<_>>())),
            (None, None) => alternative,
        };
        let after: Vec<_> = before.iter().map(refine_alternative).collect();
        if after == before { ty } else { types.union(&after) }
    }

    /// One map type for each way to be a `ty`.
    fn maps_of(&self, ty: TypeId) -> Option<Vec<MapType>> {
        self.normal_form(ty).iter().map(|atoms| self.types.merged_map(atoms)).collect()
    }
}
