//! Writing types as they are spelled in source.

use std::fmt::Write;

use crate::{ClassId, InheritanceCycle, Literal, MapType, Type, TypeId, Types};

/// A type can be exponentially longer than the program that builds it, so its text is cut off here.
const MAX_LENGTH: usize = 4000;

impl Types {
    pub fn display(&self, ty: TypeId) -> String {
        let mut printer = Printer { types: self, text: String::new() };
        printer.write(ty, Binding::Union);
        if printer.text.len() > MAX_LENGTH {
            printer.text.truncate(printer.text.floor_char_boundary(MAX_LENGTH));
            printer.text.push('…');
        }
        printer.text
    }

    /// The name of a class, after those of the classes that enclose it.
    pub fn class_name(&self, class: ClassId) -> String {
        let declared = self.class(class);
        let name = self.text(declared.name);
        declared.outer.map_or_else(|| name.to_owned(), |outer| format!("{}.{name}", self.class_name(outer)))
    }

    /// As in `Tree -> ArrayList<Tree> -> Tree`.
    pub fn display_cycle(&self, cycle: &InheritanceCycle) -> String {
        let mut parts = Vec::new();
        for &(class, supertype) in &cycle.steps {
            parts.extend([self.class_name(class), self.display(supertype)]);
        }
        parts.extend(cycle.steps.first().map(|&(class, _)| self.class_name(class)));
        if parts.len() > 3 {
            parts.dedup();
        }
        parts.join(" -> ")
    }
}

/// How tightly the surroundings bind a type.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Union,
    Intersection,
    Suffix,
}

struct Printer<'a> {
    types: &'a Types,
    text: String,
}

impl Printer<'_> {
    fn write(&mut self, ty: TypeId, context: Binding) {
        let types = self.types;
        match types.get(ty) {
            _ if self.text.len() > MAX_LENGTH => {}
            _ if ty == TypeId::ANY => self.text.push_str("Any"),
            Type::Dyn => self.text.push_str("dyn"),
            Type::Nothing => self.text.push_str("Nothing"),
            Type::Void => self.text.push_str("Void"),
            Type::Class { class, args } => self.class(*class, args),
            Type::Param(param) => self.text.push_str(types.text(types.param(*param).name)),
            Type::Union(members) => match **members {
                [TypeId::NULL, other] | [other, TypeId::NULL] => self.suffixed(other, '?'),
                _ => {
                    let mut members = members.to_vec();
                    members.sort_by_key(|&member| member == TypeId::NULL);
                    self.operands(&members, " | ", Binding::Union, context);
                }
            },
            Type::Intersection(members) => self.operands(members, " & ", Binding::Intersection, context),
            Type::Unchecked(inner) => self.suffixed(*inner, '!'),
            Type::Literal(Literal::Int(value)) => self.text.push_str(&value.to_string()),
            Type::Literal(Literal::Bool(value)) => self.text.push_str(&value.to_string()),
            Type::Literal(Literal::String(name)) => self.quoted(types.text(*name)),
            Type::Map(map) => self.map(map),
            Type::Alias { alias, args } => {
                self.text.push_str(types.text(types.aliases[alias.index()].name));
                self.arguments(args);
            }
            Type::Only { base, .. } => {
                self.text.push_str("one particular ");
                self.write(*base, Binding::Suffix);
            }
            &Type::Between { lower, upper } => {
                if lower != TypeId::NOTHING {
                    self.text.push_str("in ");
                    self.write(lower, Binding::Union);
                }
                if lower == TypeId::NOTHING || upper != TypeId::ANY {
                    self.text.push_str(if lower == TypeId::NOTHING { "out " } else { " out " });
                    self.write(upper, Binding::Union);
                }
            }
        }
    }

    fn class(&mut self, class: ClassId, args: &[TypeId]) {
        let declared = self.types.class(class);
        let shared = declared.outer.map_or(0, |outer| self.types.class(outer).params.len()).min(args.len());
        if let Some(outer) = declared.outer {
            self.class(outer, &args[..shared]);
            self.text.push('.');
        }
        self.text.push_str(self.types.text(declared.name));
        self.arguments(&args[shared..]);
    }

    fn arguments(&mut self, args: &[TypeId]) {
        if !args.is_empty() {
            self.text.push('<');
            self.operands(args, ", ", Binding::Union, Binding::Union);
            self.text.push('>');
        }
    }

    fn operands(&mut self, members: &[TypeId], separator: &str, own: Binding, context: Binding) {
        self.text.push_str(if context > own { "(" } else { "" });
        for (index, &member) in members.iter().enumerate() {
            self.text.push_str(if index > 0 { separator } else { "" });
            self.write(member, own);
        }
        self.text.push_str(if context > own { ")" } else { "" });
    }

    fn suffixed(&mut self, ty: TypeId, suffix: char) {
        self.write(ty, Binding::Suffix);
        self.text.push(suffix);
    }

    fn map(&mut self, map: &MapType) {
        self.text.push_str(if map.is_complete { "{| " } else { "{" });
        for (index, entry) in map.entries.iter().enumerate() {
            self.text.push_str(if index > 0 { ", " } else { "" });
            let key = self.types.text(entry.key);
            let starts_well = key.starts_with(|c: char| c.is_alphabetic() || c == '_');
            if starts_well && key.chars().all(|c| c.is_alphanumeric() || c == '_') {
                self.text.push_str(key);
            } else {
                self.quoted(key);
            }
            self.text.push_str(if entry.is_optional { "?: " } else { ": " });
            self.write(entry.ty, Binding::Union);
        }
        self.text.push_str(match map {
            MapType { is_complete: false, .. } => "}",
            MapType { entries, .. } if entries.is_empty() => "|}",
            _ => " |}",
        });
    }

    fn quoted(&mut self, text: &str) {
        // Rust's escapes are a superset of the language's, and writing to a string cannot fail.
        let _ = write!(self.text, "{text:?}");
    }
}
