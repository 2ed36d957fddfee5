//! Type aliases. Each is defined after those that it uses, so that all but the recursive ones vanish where they are used.

use foldhash::HashMap;
use nomvm_syntax::{Diagnostic, ast};
use nomvm_types::{AliasError, AliasId};

use super::{Declarer, TypeContext, TypeUse};
use crate::scope::Site;

impl Declarer<'_, '_> {
    pub(super) fn define_aliases(&mut self, aliases: &[(Site, AliasId, &ast::Alias)]) {
        let types = self.types;
        let inside = |&(site, id, ast)| (id, (self.site_with_params(site, types.alias_params(id)), ast));
        let mut unvisited: HashMap<AliasId, (Site, &ast::Alias)> = aliases.iter().map(inside).collect();
        // An alias is on the stack twice: to be visited, and under what it uses, to be defined.
        let mut stack: Vec<_> = aliases.iter().rev().map(|alias| (alias.1, None)).collect();
        while let Some((id, visited)) = stack.pop() {
            if let Some((site, ast)) = visited {
                self.define_alias(id, site, ast);
            } else if let Some((site, ast)) = unvisited.remove(&id) {
                let mut trial = TypeContext::deferring_bounds(site);
                self.decls.resolve_type(&mut trial, &ast.ty, TypeUse::Result);
                stack.push((id, Some((site, ast))));
                stack.extend(trial.aliases_used.into_iter().map(|used| (used, None)));
            }
        }
    }

    fn define_alias(&mut self, id: AliasId, site: Site, ast: &ast::Alias) {
        let params = self.types.alias_params(id);
        self.resolving(site, |decls, cx| decls.define_bounds(cx, params, &ast.type_params), |()| &[]);
        let body = self.resolve(site, &ast.ty, TypeUse::Result);
        let Err(fault) = self.types.define_alias(id, body) else { return };
        let error = Diagnostic::error(ast.name.span, format!("the alias `{}` refers to itself", ast.name));
        self.error(error.note(match fault {
            AliasError::Unguarded => "an alias may do so only inside a data map type, as in `{next: List?}`",
            AliasError::Expanding => "it may do so only with its own parameters as arguments",
        }));
    }
}
