//! Tab completion, of top-level names, reserved words, and the members of what stands before a dot. It runs no code.

use nomvm_compiler::{Entity, TypeName};
use nomvm_syntax::{RESERVED_WORDS, is_name};
use nomvm_types::{ClassId, Name, Visibility};
use rustyline::completion::Completer;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::validate::Validator;
use rustyline::{Context, Helper};

use super::session::Session;

impl Session {
    /// Where the last word of `before` starts, and the words that it could become.
    fn completions(&self, before: &str) -> (usize, Vec<String>) {
        let stem = before.trim_end_matches(is_word_character);
        let types = self.types();
        let (names, words): (_, &[&str]) = match stem.strip_suffix('.') {
            Some(target) => (self.members(last_operand(target)), &[]),
            None if stem == ":" => (Vec::new(), &["help", "quit", "type"]),
            None => (self.gather(|names| names.top_level().map(|(name, _)| name).collect()), RESERVED_WORDS),
        };
        let all =
            names.into_iter().map(|name| types.text(name)).filter(|name| is_name(name)).chain(words.iter().copied());
        let mut fitting: Vec<_> =
            all.filter(|word| word.starts_with(&before[stem.len()..])).map(str::to_owned).collect();
        fitting.sort();
        fitting.dedup();
        (stem.len(), fitting)
    }

    fn members(&self, target: &str) -> Vec<Name> {
        let types = self.types();
        let named = self.gather(|names| names.find(types, target).cloned().collect());
        let members: Vec<_> = if let Some(&Entity::Type(TypeName::Class { class, .. })) = named.first() {
            let members = types.members(class);
            let fields = members.static_fields.iter().map(|field| (field.name, field.visibility));
            fields.chain(members.static_methods.iter().map(|method| (method.name, method.visibility))).collect()
        } else {
            let Ok(ty) = self.type_of(target) else { return Vec::new() };
            let ty = types.unfold(types.checked(ty));
            if let Some(map) = types.as_map(ty) {
                return map.entries.iter().map(|entry| entry.key).collect();
            }
            let class = types.as_class(ty).map_or(ClassId::OBJECT, |(class, _)| class);
            let fields = types.all_fields(class).into_iter().map(|(_, field)| (field.name, field.visibility));
            fields
                .chain(types.all_methods(class).into_iter().map(|(_, method)| (method.name, method.visibility)))
                .collect()
        };
        members.into_iter().filter(|member| member.1 == Visibility::Public).map(|member| member.0).collect()
    }
}

fn is_word_character(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The names, calls and literals that `text` ends with, joined by dots.
fn last_operand(text: &str) -> &str {
    let (mut depth, mut in_string) = (0, false);
    let is_before = |c| {
        match c {
            '"' => in_string = !in_string,
            _ if in_string => {}
            ')' | ']' => depth += 1,
            '(' | '[' if depth > 0 => depth -= 1,
            _ => return depth == 0 && !is_word_character(c) && c != '.',
        }
        false
    };
    text.rsplit(is_before).next().unwrap_or(text)
}

impl Completer for Session {
    type Candidate = String;

    fn complete(&self, line: &str, cursor: usize, _: &Context) -> rustyline::Result<(usize, Vec<String>)> {
        Ok(self.completions(&line[..cursor]))
    }
}

impl Hinter for Session {
    type Hint = String;
}

impl Highlighter for Session {}

impl Validator for Session {}

impl Helper for Session {}

#[test]
fn names_and_members_are_completed() {
    let session = Session::new(crate::Engine::new().unwrap());
    session.run("class Point { Int size = 0; private Int secret = 0; } var größe = new Point();".into()).unwrap();
    let words = |before| session.completions(before).1;
    assert_eq!(session.completions("1 + grö"), (4, vec!["größe".to_owned()]));
    assert_eq!(words("F(größe.s"), ["size"]);
    assert_eq!(words("PrintL"), ["PrintLine"]);
    assert_eq!(words("Math.Sq"), ["Sqrt"]);
    assert_eq!(words("x + \"a (b\".Trim().ToUp"), ["ToUpper"]);
    assert_eq!(words("whi"), ["while"]);
    assert!(words("unknown.").is_empty());
}
