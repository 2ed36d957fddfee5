//! Type aliases. Most are expanded where they are used; a recursive one stays a node that unfolds on demand.

use std::sync::OnceLock;

use crate::ty::Contents;
use crate::{AliasId, Name, ParamId, Type, TypeId, Types};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AliasError {
    /// The alias refers to itself other than through a data map type.
    Unguarded,
    /// The alias refers to itself with ever larger arguments, so it has no finite form.
    Expanding,
}

impl Types {
    pub fn declare_alias(&self, name: Name, params: Vec<ParamId>) -> AliasId {
        AliasId(self.aliases.push(AliasEntry { name, params, body: OnceLock::new() }) as u32)
    }

    /// Aliases may be defined in any order. The one that closes a bad cycle is refused, and stands for `dyn`.
    pub fn define_alias(&self, alias: AliasId, body: TypeId) -> Result<(), AliasError> {
        let verdict = self.check_recursion(alias, body);
        self.aliases[alias.index()].body.get_or_init(|| if verdict.is_ok() { body } else { TypeId::DYN });
        verdict
    }

    pub fn alias_params(&self, alias: AliasId) -> &[ParamId] {
        &self.aliases[alias.index()].params
    }

    /// `alias<args>`: its expansion if that is known and finite, and otherwise a [`Type::Alias`].
    pub fn alias_type(&self, alias: AliasId, args: &[TypeId]) -> TypeId {
        let entry = &self.aliases[alias.index()];
        match entry.body.get() {
            Some(&body) if !self.has(body, Contents::ALIAS) => self.substitute(body, self.bind(&entry.params, args)),
            _ => self.intern(Type::Alias { alias, args: args.into() }),
        }
    }

    /// Expands aliases at the top of `ty`, so that the result is not a [`Type::Alias`].
    pub fn unfold(&self, mut ty: TypeId) -> TypeId {
        while let Type::Alias { alias, args } = self.get(ty) {
            let entry = &self.aliases[alias.index()];
            ty = entry.body.get().map_or(TypeId::DYN, |&body| self.substitute(body, self.bind(&entry.params, args)));
        }
        ty
    }

    /// Follows `body` through the aliases defined so far, whose own cycles are already known to be harmless.
    fn check_recursion(&self, alias: AliasId, body: TypeId) -> Result<(), AliasError> {
        let mut seen = foldhash::HashSet::default();
        let mut pending = vec![(body, false)];
        while let Some((ty, is_guarded)) = pending.pop() {
            if !self.has(ty, Contents::ALIAS) || !seen.insert((ty, is_guarded)) {
                continue;
            }
            match self.get(ty) {
                Type::Alias { alias: found, .. } if *found == alias && !is_guarded => {
                    return Err(AliasError::Unguarded);
                }
                Type::Alias { alias: found, args } if *found == alias => {
                    let is_plain = |&arg: &TypeId| match self.get(arg) {
                        Type::Param(_) => true,
                        _ => self.is_closed(arg) && !self.has(arg, Contents::ALIAS),
                    };
                    if !args.iter().all(is_plain) {
                        return Err(AliasError::Expanding);
                    }
                }
                Type::Alias { alias: other, args } if self.aliases[other.index()].body.get().is_some() => {
                    let entry = &self.aliases[other.index()];
                    let env = self.bind(&entry.params, args);
                    pending.extend(entry.body.get().map(|&next| (self.substitute(next, env), is_guarded)));
                }
                // An alias that is not yet defined may put its arguments anywhere.
                node => {
                    let is_guarded = is_guarded || matches!(node, Type::Map(_));
                    pending.extend(node.children().into_iter().map(|child| (child, is_guarded)));
                }
            }
        }
        Ok(())
    }
}

pub(crate) struct AliasEntry {
    pub name: Name,
    pub params: Vec<ParamId>,
    pub body: OnceLock<TypeId>,
}
