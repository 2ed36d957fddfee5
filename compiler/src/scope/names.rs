//! A table of declared names.

use std::collections::BTreeMap;
use std::sync::Arc;

use nomvm_syntax::Span;
use nomvm_types::{ClassId, FunctionId, Name, Types, Visibility};
use serde::{Deserialize, Serialize};

use super::Entity;
use crate::reopen::MultimethodText;

/// The names of the library, of one unit, or of all the units published so far.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Names {
    table: BTreeMap<(Name, Owner), Vec<Definition>>,
    /// By dispatcher.
    pub(crate) multimethods: BTreeMap<FunctionId, MultimethodText>,
}

/// What a name is declared directly inside.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Owner {
    Namespace(Name),
    Class(ClassId),
}

impl Owner {
    pub const TOP: Owner = Owner::Namespace(Name::EMPTY);
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Definition {
    pub entity: Entity,
    pub visibility: Visibility,
    /// Means nothing once the unit is compiled.
    pub module: u32,
    /// Present only while the unit is being compiled.
    #[serde(skip)]
    pub span: Option<Span>,
}

impl Names {
    /// The public things of this dotted name, such as `Units.Metric.Distance`: at most a type and a function.
    pub fn find(&self, types: &Types, dotted: &str) -> impl Iterator<Item = &Entity> + use<'_> {
        let mut found: &[Definition] = &[];
        let mut owner = Some(Owner::TOP);
        for part in dotted.split('.') {
            found = owner.zip(types.existing_name(part)).map_or(&[], |(owner, name)| self.get(owner, name));
            owner = found.iter().find_map(|definition| match definition.entity {
                Entity::Namespace(namespace) => Some(Owner::Namespace(namespace.path)),
                Entity::Type(super::TypeName::Class { class, .. }) => Some(Owner::Class(class)),
                _ => None,
            });
        }
        found
            .iter()
            .filter(|definition| definition.visibility == Visibility::Public)
            .map(|definition| &definition.entity)
    }

    /// The public names outside all namespaces and classes.
    pub fn top_level(&self) -> impl Iterator<Item = (Name, &Entity)> {
        let public = self.iter().filter(|(owner, _, it)| *owner == Owner::TOP && it.visibility == Visibility::Public);
        public.map(|(_, name, definition)| (name, &definition.entity))
    }

    /// Adds `newer`, whose names replace ours. A function replaces only the one with as many parameters.
    pub fn absorb(&mut self, newer: &Names) {
        self.multimethods.extend(newer.multimethods.clone());
        for (&key, definitions) in &newer.table {
            let mut definitions = definitions.clone();
            for old in self.table.get(&key).into_iter().flatten() {
                definitions.iter_mut().for_each(|new| add_other_overloads(&mut new.entity, &old.entity));
            }
            self.table.insert(key, definitions);
        }
    }

    pub fn retain(&mut self, keep: impl Fn(&Entity) -> bool) {
        self.table.retain(|_, definitions| {
            definitions.retain(|definition| keep(&definition.entity));
            !definitions.is_empty()
        });
    }

    pub(crate) fn get(&self, owner: Owner, name: Name) -> &[Definition] {
        self.table.get(&(name, owner)).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn get_mut(&mut self, owner: Owner, name: Name) -> &mut Vec<Definition> {
        self.table.entry((name, owner)).or_default()
    }

    /// The definitions of `name`, wherever they are.
    pub(crate) fn named(&self, name: Name) -> impl Iterator<Item = (Owner, &Definition)> {
        let entries = self.table.range((name, Owner::TOP)..=(name, Owner::Class(ClassId(u32::MAX))));
        entries.flat_map(|(&(_, owner), definitions)| definitions.iter().map(move |definition| (owner, definition)))
    }

    pub(crate) fn has_nested(&self, name: Name) -> bool {
        self.table.range((name, Owner::Class(ClassId(0)))..=(name, Owner::Class(ClassId(u32::MAX)))).next().is_some()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Owner, Name, &Definition)> {
        self.table.iter().flat_map(|(&(name, owner), all)| all.iter().map(move |definition| (owner, name, definition)))
    }
}

/// If both are functions, adds those of `other` whose number of parameters `entity` lacks.
pub(super) fn add_other_overloads(entity: &mut Entity, other: &Entity) {
    if let (Entity::Functions(ours), Entity::Functions(theirs)) = (entity, other) {
        for overload in theirs.iter() {
            if ours.iter().all(|known| known.signature.arity() != overload.signature.arity()) {
                Arc::make_mut(ours).push(overload.clone());
            }
        }
    }
}
