//! The error for a member that a value or class lacks, with the likeliest reason.

use nomvm_syntax::{Diagnostic, ast};
use nomvm_types::{ClassId, Name, Type, TypeId};

use super::Checker;
use super::expressions::Operand;
use super::names::{Purpose, Reference};
use super::refusals::Refusal;
use crate::tree::Expr;

impl Checker<'_, '_> {
    pub(super) fn instance_member_names(&self, class: ClassId) -> Vec<Name> {
        let fields = self.types.all_fields(class).into_iter().map(|(owner, it)| (owner, it.visibility, it.name));
        let methods = self.types.all_methods(class).into_iter().filter(|(_, method)| !method.is_hidden);
        let all = fields.chain(methods.map(|(owner, it)| (owner, it.visibility, it.name)));
        all.filter(|&(owner, visibility, _)| self.is_accessible(owner, visibility)).map(|(.., name)| name).collect()
    }

    pub(super) fn static_member_names(&self, class: ClassId) -> Vec<Name> {
        let mut names = Vec::new();
        for owner in self.types.base_chain(class) {
            let members = self.types.members(owner);
            let fields = members.static_fields.iter().map(|field| (field.visibility, field.name));
            let all = fields.chain(members.static_methods.iter().map(|method| (method.visibility, method.name)));
            names.extend(all.filter(|&(visibility, _)| self.is_accessible(owner, visibility)).map(|(_, name)| name));
        }
        names
    }

    pub(super) fn missing_member(&mut self, object: Operand, ident: &ast::Ident, purpose: Purpose) -> Reference {
        let (ty, name, relations) = (object.expr.ty, self.name(ident), self.relations());
        let has_it = |ty| {
            relations.field(ty, name).is_some()
                || !relations.methods(ty, name).is_empty()
                || ty != TypeId::NOTHING && relations.is_subtype(ty, TypeId::DATA_MAP) && name != Name::THIS
        };
        let shown = self.show(ty);
        let diagnostic = if has_it(self.without_null(ty)) {
            let barred = match name {
                Name::THIS => "it cannot be called".to_owned(),
                Name::GET_ENUMERATOR => "`foreach` cannot go through it".to_owned(),
                _ => format!("its `{ident}` cannot be used"),
            };
            let message = format!("this `{shown}` may be `null`, so {barred}");
            let diagnostic =
                self.explain_narrowing(Diagnostic::error(ident.span, message), &object.expr, TypeId::OBJECT);
            match purpose {
                _ if name == Name::THIS || name == Name::GET_ENUMERATOR => diagnostic,
                Purpose::Write => diagnostic,
                _ => diagnostic.help("or use `?.`, which gives `null` for `null`"),
            }
        } else {
            let diagnostic = Diagnostic::error(ident.span, absence(name, &shown, ident, purpose));
            let cases = self.types.cases(ty).unwrap_or_else(|| self.types.alternatives(ty));
            match cases.into_iter().find(|&case| has_it(case)) {
                Some(narrower) => self.explain_narrowing(diagnostic, &object.expr, narrower),
                None => self.suggest_member(diagnostic, &object.expr, ident),
            }
        };
        self.report(diagnostic);
        Reference::Invalid
    }

    fn suggest_member(&self, diagnostic: Diagnostic, object: &Expr, ident: &ast::Ident) -> Diagnostic {
        let atoms = self.relations().normal_form(self.without_null(object.ty)).into_iter().next().unwrap_or_default();
        let classes: Vec<_> = atoms.into_iter().filter_map(|atom| Some(self.types.as_class(atom)?.0)).collect();
        if let Some(&class) = classes.iter().find(|&&it| self.static_member_names(it).contains(&self.name(ident))) {
            return diagnostic.help(format!("it is static: write `{}.{ident}`", self.types.class_name(class)));
        }
        let names = classes.iter().flat_map(|&class| self.instance_member_names(class));
        let diagnostic = diagnostic.suggest(&ident.text, names.map(|name| self.types.text(name)));
        match self.types.get(object.ty) {
            _ if !diagnostic.helps.is_empty() => diagnostic,
            Type::Param(_) => {
                diagnostic.help("a type parameter has only the members of its bound, as in `T extends C`")
            }
            _ if self.body.refusals.get(&object.span).is_some_and(|it| !matches!(it, Refusal::CallResult)) => {
                self.explain_refusal(diagnostic, object, "`is`")
            }
            _ if [TypeId::ANY, TypeId::OBJECT].contains(&object.ty) => {
                diagnostic.help("narrow it with `is` or cast it; the members of a `dyn` are looked up at run time")
            }
            _ => diagnostic,
        }
    }

    pub(super) fn missing_static_member(&self, class: ClassId, ident: &ast::Ident) -> Diagnostic {
        let owner = self.types.class_name(class);
        let diagnostic = Diagnostic::error(ident.span, format!("`{owner}` has no static member `{ident}`"));
        if self.instance_member_names(class).contains(&self.name(ident)) {
            return diagnostic
                .help(format!("it belongs to each instance; a method is extracted by `{owner}::{ident}`"));
        }
        diagnostic.suggest(&ident.text, self.static_member_names(class).into_iter().map(|name| self.types.text(name)))
    }
}

/// Says that a type lacks a member, in terms of the syntax that needs it where the program does not name it.
fn absence(name: Name, ty: &str, ident: &ast::Ident, purpose: Purpose) -> String {
    match (name, purpose) {
        (Name::THIS, _) => format!("a value of type `{ty}` cannot be called"),
        (Name::GET_ENUMERATOR, _) => format!("`{ty}` has no method `{ident}`, so `foreach` cannot go through it"),
        (_, Purpose::Call(_)) => format!("`{ty}` has no method `{ident}`"),
        _ => format!("`{ty}` has no member `{ident}`"),
    }
}
