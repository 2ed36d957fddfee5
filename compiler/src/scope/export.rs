//! What a unit leaves for later ones to see.

use nomvm_types::{Name, Visibility};

use super::names::add_other_overloads;
use super::{Definition, Entity, FrameKind, Names, Namespace, Owner, Site};
use crate::declare::{Declarations, UnitKind};

impl Declarations<'_> {
    /// The names that are visible at `site`, the top level of the last module, with no trace of modules left: what an
    /// import's prefix or a `using` reaches is copied to where it can be named.
    pub(crate) fn export(&self, site: Site) -> Names {
        let frame = self.frame(site);
        let mut exported = Names::default();
        let mut visible: Vec<_> =
            self.names.iter().filter(|it| matches!(it.0, Owner::Class(_)) || self.sees(frame.module, it.2)).collect();
        visible.sort_by_key(|it| it.2.module != frame.module);
        for (owner, name, definition) in visible {
            let mut definition = definition.clone();
            if self.kind == UnitKind::Interactive && matches!(owner, Owner::Namespace(_)) {
                definition.visibility = Visibility::Public;
            }
            if let Entity::Namespace(Namespace { module: Some(module), .. }) = definition.entity {
                let prefix = self.types.name(&format!("{} (import {})", self.types.text(name), self.base.function));
                self.export_under(prefix, module, &mut exported);
                definition.entity = Entity::Namespace(Namespace { path: prefix, module: None });
            }
            add(&mut exported, owner, name, definition);
        }
        if let (FrameKind::Namespace { usings, .. }, UnitKind::Interactive) = (&frame.kind, self.kind) {
            let is_used = |owner| usings.iter().any(|used| owner == Owner::Namespace(used.path));
            let own = self.names.iter().filter(|it| self.sees(frame.module, it.2));
            for (_, name, definition) in own.chain(self.published.iter()).filter(|it| is_used(it.0)) {
                add(&mut exported, Owner::TOP, name, definition.clone());
            }
        }
        exported
    }

    fn export_under(&self, prefix: Name, module: u32, exported: &mut Names) {
        let moved = |path| self.qualified(prefix, path);
        for (owner, name, definition) in self.names.iter().filter(|it| it.2.module == module) {
            if let (Owner::Namespace(path), Visibility::Public) = (owner, definition.visibility) {
                let mut definition = definition.clone();
                if let Entity::Namespace(namespace) = &mut definition.entity {
                    namespace.path = moved(namespace.path);
                }
                add(exported, Owner::Namespace(moved(path)), name, definition);
            }
        }
    }

    /// `outer.inner`, where either may be empty.
    pub(crate) fn qualified(&self, outer: Name, inner: Name) -> Name {
        match (outer, inner) {
            (Name::EMPTY, only) | (only, Name::EMPTY) => only,
            _ => self.types.name(&format!("{}.{}", self.types.text(outer), self.types.text(inner))),
        }
    }
}

/// The first type and the first value of a name win.
fn add(names: &mut Names, owner: Owner, name: Name, definition: Definition) {
    let known = names.get_mut(owner, name);
    let is_rival = |it: &&mut Definition| {
        it.entity.is_value() == definition.entity.is_value() && it.visibility == definition.visibility
    };
    match known.iter_mut().find(is_rival) {
        Some(first) => add_other_overloads(&mut first.entity, &definition.entity),
        None => known.push(Definition { span: None, ..definition }),
    }
}
