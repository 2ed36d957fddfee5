//! The table that owns every name, type, environment and declaration of an engine.

use std::hash::{BuildHasher, Hash};

use foldhash::HashMap;
use foldhash::fast::RandomState;
use parking_lot::RwLock;

use crate::alias::AliasEntry;
use crate::class::ClassEntry;
use crate::ids::{BUILTIN_CLASSES, BUILTIN_NAMES};
use crate::param::ParamEntry;
use crate::substitute::Side;
use crate::subtype::Leniency;
use crate::ty::TypeEntry;
use crate::{ClassId, EnvId, Literal, Name, ParamId, Type, TypeId};

/// Append-only: what an id stands for never changes, and is read without a lock.
///
/// Declarations are made in stages. Building types is purely syntactic, and can be done at any stage. Relations
/// and look-ups remember their answers, so they must wait until the headers, bounds and aliases that they can
/// reach are defined.
pub struct Types {
    pub(crate) names: Interner<Box<str>>,
    pub(crate) types: Interner<TypeEntry>,
    pub(crate) envs: Interner<Box<[(ParamId, TypeId)]>>,
    pub(crate) params: boxcar::Vec<ParamEntry>,
    pub(crate) aliases: boxcar::Vec<AliasEntry>,
    pub(crate) classes: boxcar::Vec<ClassEntry>,
    /// Reserved classes are declared out of order; images need to know which are new.
    pub(crate) declaration_order: boxcar::Vec<ClassId>,
    pub(crate) subtype_answers: Memo<(TypeId, TypeId, Leniency), bool>,
    pub(crate) substitutions: Memo<(TypeId, EnvId, Side), TypeId>,
}

impl Types {
    pub fn new() -> Types {
        let types = Types {
            names: Interner::default(),
            types: Interner::default(),
            envs: Interner::default(),
            params: boxcar::Vec::new(),
            aliases: boxcar::Vec::new(),
            classes: boxcar::Vec::new(),
            declaration_order: boxcar::Vec::new(),
            subtype_answers: Memo::default(),
            substitutions: Memo::default(),
        };
        for text in BUILTIN_NAMES {
            types.name(text);
        }
        for text in BUILTIN_CLASSES {
            types.classes.push(ClassEntry::reserved(types.name(text)));
        }
        types.env(&[]);
        let classes = (0..=ClassId::ERROR.0).map(|class| Type::Class { class: ClassId(class), args: Box::new([]) });
        let rest = [
            Type::Union(Box::new([TypeId::OBJECT, TypeId::NULL])),
            Type::Literal(Literal::Bool(true)),
            Type::Literal(Literal::Bool(false)),
            Type::Between { lower: TypeId::NOTHING, upper: TypeId::ANY },
        ];
        for ty in [Type::Dyn, Type::Nothing, Type::Void].into_iter().chain(classes).chain(rest) {
            types.intern(ty);
        }
        types
    }

    pub fn name(&self, text: &str) -> Name {
        let hash = self.names.hash(text);
        Name(self.names.find(hash, |known| **known == *text).unwrap_or_else(|| self.names.add(hash, text.into())))
    }

    /// The name for `text`, unless nothing has interned it.
    pub fn existing_name(&self, text: &str) -> Option<Name> {
        self.names.find(self.names.hash(text), |known| **known == *text).map(Name)
    }

    pub fn text(&self, name: Name) -> &str {
        &self.names.items[name.index()]
    }
}

impl Default for Types {
    fn default() -> Types {
        Types::new()
    }
}

impl std::fmt::Debug for Types {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Types").field("size", &self.mark()).finish()
    }
}

/// Gives equal items one index.
pub(crate) struct Interner<T> {
    pub items: boxcar::Vec<T>,
    /// From an item's hash to its index. An item whose hash is taken uses the next free one.
    index: RwLock<HashMap<u64, u32>>,
    hasher: RandomState,
}

impl<T: PartialEq> Interner<T> {
    pub fn hash(&self, key: &(impl Hash + ?Sized)) -> u64 {
        self.hasher.hash_one(key)
    }

    pub fn find(&self, hash: u64, matches: impl Fn(&T) -> bool) -> Option<u32> {
        self.probe(&self.index.read(), hash, matches).ok()
    }

    pub fn add(&self, hash: u64, item: T) -> u32 {
        let mut index = self.index.write();
        self.probe(&index, hash, |known| *known == item).unwrap_or_else(|free| {
            let id = self.items.push(item) as u32;
            index.insert(free, id);
            id
        })
    }

    pub fn reserve(&self, additional: usize) {
        self.index.write().reserve(additional);
    }

    fn probe(&self, index: &HashMap<u64, u32>, mut hash: u64, matches: impl Fn(&T) -> bool) -> Result<u32, u64> {
        while let Some(&id) = index.get(&hash) {
            if matches(&self.items[id as usize]) {
                return Ok(id);
            }
            hash = hash.wrapping_add(1);
        }
        Err(hash)
    }
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Interner { items: boxcar::Vec::new(), index: RwLock::default(), hasher: RandomState::default() }
    }
}

/// Remembered answers. No lock is held while one is computed, so computing may recurse.
pub(crate) struct Memo<K, V>(RwLock<HashMap<K, V>>);

impl<K: Hash + Eq, V: Copy> Memo<K, V> {
    pub fn get_or(&self, key: K, compute: impl FnOnce() -> V) -> V {
        if let Some(&known) = self.0.read().get(&key) {
            return known;
        }
        let answer = compute();
        self.0.write().insert(key, answer);
        answer
    }
}

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Memo(RwLock::default())
    }
}
