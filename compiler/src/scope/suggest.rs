//! The error for a name that stands for nothing, with the likeliest reason.

use nomvm_syntax::Diagnostic;
use nomvm_syntax::ast::Ident;
use nomvm_types::{Name, Visibility};

use super::{FrameKind, Namespace, Owner, Site, Want};
use crate::declare::Declarations;

/// A search for a misspelling reads every name, so a program with very many errors gets it for the first ones only.
const MOST_SEARCHES: u32 = 100;

impl Declarations<'_> {
    /// `also` are further names that could have been meant, such as variables and members.
    pub fn unknown_name(
        &self,
        site: Site,
        within: Option<Namespace>,
        ident: &Ident,
        want: Want,
        also: &[&str],
    ) -> Diagnostic {
        let what = if want == Want::Type { "the type " } else { "" };
        let place = match within.map(|namespace| self.types.text(namespace.path)) {
            None => String::new(),
            Some("") => " in the imported file".to_owned(),
            Some(path) => format!(" in `{path}`"),
        };
        let error = Diagnostic::error(ident.span, format!("cannot find {what}`{ident}`{place}"));
        if let Some(help) = foreign_name(&ident.text, want).filter(|_| within.is_none()) {
            return error.help(help);
        }
        if let Some(note) = self.why_hidden(site, within, ident, want) {
            return error.help(note);
        }
        if self.searches.replace(self.searches.get().saturating_add(1)) >= MOST_SEARCHES {
            return error;
        }
        let candidates = self.visible_names(site, within, want).into_iter().map(|name| self.types.text(name));
        error.suggest(&ident.text, candidates.chain(also.iter().copied()))
    }

    /// Why a declaration of exactly this name is not the answer.
    fn why_hidden(&self, site: Site, within: Option<Namespace>, ident: &Ident, want: Want) -> Option<String> {
        let from = self.frame(site).module;
        let (owner, definition) = self.names.named(self.types.existing_name(&ident.text)?).next()?;
        let file = &self.sources.file(definition.span?.file).name;
        let is_reachable = self.sees(from, definition) || within.is_some_and(|it| it.module == Some(definition.module));
        Some(match owner {
            _ if want == Want::Type && definition.entity.is_value() => {
                format!("`{ident}` is {}, not a type", definition.entity.description())
            }
            Owner::Class(class) => format!("write `{}.{ident}`", self.types.class_name(class)),
            _ if definition.visibility != Visibility::Public && definition.module != from => {
                format!("it is private to `{file}`")
            }
            _ if !is_reachable => {
                format!("it is declared in `{file}`, which this file must import itself, or name by its prefix")
            }
            Owner::TOP => return None,
            Owner::Namespace(path) => format!("write `{0}.{ident}`, or add `using {0};`", self.types.text(path)),
        })
    }

    fn visible_names(&self, site: Site, within: Option<Namespace>, want: Want) -> Vec<Name> {
        let (mut owners, mut found) = (Vec::new(), Vec::new());
        owners.extend(within.map(|namespace| Owner::Namespace(namespace.path)));
        for frame in self.frames(site).filter(|_| within.is_none()) {
            match &frame.kind {
                FrameKind::Namespace { path, usings } => {
                    owners.extend(usings.iter().map(|used| used.path).chain([*path]).map(Owner::Namespace));
                }
                FrameKind::Class(class) => {
                    owners.push(Owner::Class(*class));
                    found.extend(self.own_params(*class).iter().map(|&param| self.types.param(param).name));
                }
                FrameKind::TypeParams(params) => found.extend(params.iter().map(|param| param.0)),
                FrameKind::StaticField => {}
            }
        }
        let from = self.frame(site).module;
        let prefixed = within.and_then(|namespace| namespace.module);
        let own = self.names.iter().filter(|it| prefixed.map_or(self.sees(from, it.2), |module| it.2.module == module));
        let earlier = self.published.iter().chain(self.library.iter());
        let all = own.chain(earlier.filter(|it| it.2.visibility == Visibility::Public && prefixed.is_none()));
        let fitting = all.filter(|it| owners.contains(&it.0) && !(want == Want::Type && it.2.entity.is_value()));
        found.extend(fitting.map(|it| it.1));
        found
    }
}

/// What Nom has for a name of another language.
fn foreign_name(name: &str, want: Want) -> Option<&'static str> {
    Some(match name {
        "int" | "long" | "Long" | "Integer" | "i32" | "i64" | "usize" => "write `Int`",
        "float" | "double" | "Double" | "f64" => "write `Float`",
        "number" | "Number" if want == Want::Type => "write `Int` or `Float`",
        "bool" | "boolean" | "Boolean" => "write `Bool`",
        "string" | "str" | "char" | "Char" if want == Want::Type => "write `String`",
        "void" | "Unit" if want == Want::Type => "write `Void`",
        "dynamic" | "any" if want == Want::Type => "write `dyn` for a value that is checked at run time",
        "val" | "const" | "auto" if want == Want::Type => "write `var`",
        "List" | "Vec" | "Vector" => "a list is an `ArrayList<T>`",
        "Map" | "Dictionary" | "Dict" | "dict" if want == Want::Type => "write `HashMap<K, V>`",
        "Set" if want == Want::Type => "write `HashSet<T>`",
        "Func" | "Function" | "Action" => "a function's type is `Fun<Parameter, Result>`",
        "Exception" | "RuntimeException" | "Throwable" => "write `Error`",
        "Self" if want == Want::Type => "`Self` is for the type of a `property`; write the class's name",
        _ if want == Want::Type => return None,
        "println" | "puts" | "echo" | "printf" | "console" | "System" => "write `PrintLine(value)`",
        "nil" | "None" | "NULL" | "undefined" | "nullptr" => "write `null`",
        "True" | "TRUE" => "write `true`",
        "False" | "FALSE" => "write `false`",
        "self" => "write `this`",
        "base" => "write `super`",
        "len" => "write `value.Length()`",
        "str" => "write `value.ToString()`",
        "range" => "a range is written `[from..to]`",
        _ => return None,
    })
}
