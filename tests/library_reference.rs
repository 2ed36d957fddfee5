//! Writes `docs/library.md` from the declarations in `library/nom`, and fails when the page has drifted from them.
//! `UPDATE_DOCS=1 cargo test --test library_reference` rewrites the page.

use std::fmt::Write;
use std::fs;
use std::path::Path;

const INTRODUCTION: &str = "\
# Library

Every program sees these names, and its own declarations hide them. This page is generated from `library/nom`: after a
change there, run `UPDATE_DOCS=1 cargo test --test library_reference`.

A collection may be changed by one thread at a time. In a race it may lose an update or throw, but it never crashes, hangs
or gives a value of the wrong type. The host decides whether a script may use files, the environment, standard input,
`Process.Exit` and threads; the `nomvm` command allows them all.
";

/// The files with public declarations, in the order of the page.
const CHAPTERS: &[(&str, &str)] = &[
    ("core.mn", "Core"),
    ("errors.mn", "Errors"),
    ("numbers.mn", "Numbers"),
    ("string.mn", "Text"),
    ("enumerable.mn", "Sequences"),
    ("list.mn", "Lists and queues"),
    ("array.mn", "Arrays"),
    ("hashing.mn", "Maps and sets"),
    ("threads.mn", "Threads"),
    ("formats.mn", "JSON and regular expressions"),
    ("system.mn", "System"),
];

#[test]
fn the_page_matches_the_declarations() {
    let (page, path) = (page(), root().join("docs/library.md"));
    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::write(&path, &page).unwrap();
    }
    assert!(read(&path) == page, "run UPDATE_DOCS=1 cargo test --test library_reference");
}

#[test]
fn every_public_declaration_is_on_the_page() {
    for entry in fs::read_dir(root().join("library/nom")).unwrap() {
        let path = entry.unwrap().path();
        let is_chapter = CHAPTERS.iter().any(|(file, _)| path.ends_with(file));
        let mut in_public_type = false;
        for declaration in declarations(&read(&path)) {
            let is_public = !declaration.is_hidden() && (in_public_type || !declaration.is_member);
            if !declaration.is_member {
                in_public_type = is_public;
            }
            let is_documented = is_chapter && !declaration.doc.is_empty();
            assert!(!is_public || is_documented || declaration.repeats_another(), "{} lacks `///`", declaration.line);
        }
    }
}

/// The first line of a top-level declaration or of a member, with the `///` comment above it.
struct Declaration {
    line: String,
    doc: String,
    is_member: bool,
}

impl Declaration {
    fn is_hidden(&self) -> bool {
        ["private ", "protected ", "internal "].iter().any(|word| self.line.starts_with(word))
    }

    /// Whether the comment on the member that it implements, or on the first `Fun`, says all there is to say.
    fn repeats_another(&self) -> bool {
        ["override ", "fun GetEnumerator(", "interface Fun<", "fun this("]
            .iter()
            .any(|word| self.line.starts_with(word))
    }

    /// What a user needs of the line: no body, and nothing about how it is implemented.
    fn signature(&self) -> String {
        let head = self.line.split(['{', ';', '=']).next().unwrap_or_default();
        let head = head.replace("extends HashTable<K>", "").replace("extends HashTable<T>", "");
        let words = head.split_whitespace().filter(|word| !["native", "override", "private", "fun"].contains(word));
        words.collect::<Vec<_>>().join(" ")
    }

    fn type_name(&self) -> Option<&str> {
        let mut words = self.line.split([' ', '<']).skip_while(|word| !["class", "interface"].contains(word));
        words.nth(1).filter(|_| !self.is_member)
    }
}

/// The library indents members by four spaces, and bodies by more.
fn declarations(source: &str) -> Vec<Declaration> {
    let (mut declarations, mut doc) = (Vec::new(), Vec::new());
    let mut in_type = false;
    for line in source.lines() {
        let (text, indent) = (line.trim_start(), line.len() - line.trim_start().len());
        if let Some(sentence) = text.strip_prefix("/// ") {
            doc.push(sentence);
        } else if text.starts_with(char::is_alphabetic) && (indent == 0 || indent == 4 && in_type) {
            let declaration = Declaration { line: text.to_owned(), doc: doc.join(" "), is_member: indent > 0 };
            in_type = declaration.is_member || declaration.type_name().is_some();
            declarations.push(declaration);
            doc.clear();
        }
    }
    declarations
}

fn page() -> String {
    let (mut contents, mut body) = (String::new(), String::new());
    for (file, title) in CHAPTERS {
        write!(body, "\n## {title}\n").unwrap();
        let (mut links, mut in_table) = (Vec::new(), false);
        let source = read(&root().join("library/nom").join(file));
        for declaration in declarations(&source).iter().filter(|declaration| !declaration.doc.is_empty()) {
            let (signature, doc) = (declaration.signature(), &declaration.doc);
            if let Some(name) = declaration.type_name() {
                links.push(format!("[{name}](#{})", name.to_lowercase()));
                let shown = if declaration.is_hidden() { String::new() } else { format!("`{signature}`\n\n") };
                write!(body, "\n### {name}\n{shown}{doc}\n").unwrap();
                in_table = false;
                continue;
            }
            if !std::mem::replace(&mut in_table, true) {
                let heading = if declaration.is_member { "Member" } else { "Function" };
                write!(body, "\n| {heading} | Meaning |\n|---|---|\n").unwrap();
            }
            writeln!(body, "| `{}` | {} |", signature.replace('|', "\\|"), doc.replace('|', "\\|")).unwrap();
        }
        writeln!(contents, "| {title} | {} |", links.join(", ")).unwrap();
    }
    format!("{INTRODUCTION}\n| Part | Types |\n|---|---|\n{contents}{body}")
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn read(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display())).replace("\r\n", "\n")
}
