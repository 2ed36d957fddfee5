//! The parser's output: what erasure leaves, how errors look, and that no text can break it.

use nomvm_syntax::{Colour, Diagnostics, Erasure, Grammar, Input, NoImports, Program, SourceMap, load, parse};

fn program(text: &str, erasure: &Erasure) -> Program {
    load(Input::Text { name: "a.mn".to_owned(), bytes: text.into() }, Grammar::File, erasure, &NoImports)
}

fn diagnostics(text: &str) -> Diagnostics {
    let program = program(text, &Erasure::None);
    Diagnostics::new(program.sources, program.errors)
}

const EVERY_PLACE_FOR_A_TYPE: &str = r#"
    class C<T extends Kept> extends Kept implements Kept<T> where T extends Kept {
        Gone field = (Gone x) => (Kept) x : Gone;
        constructor(Gone a) { super(let Gone b = a in b); }
        fun Is(Kept v, Gone w) : v is Kept { return v is Kept; }
        property P = (Gone c) => { Gone d; };
    }
    multi fun M(Gone a) : Gone by a;
    case fun M(Gone a) : Gone when Kept { var inferred = new Kept<Kept>(F<Kept>($"{(Gone e) => e}")); }
    for (Gone i = 0; ; ) { foreach (Gone x in [new (Gone y = 1) { fun F(Gone z) : Gone { } }]) { } }
    try { Gone a; } catch (Kept e) { Gone a; } finally { Gone a; }
    switch (v) { case Kept k { Gone a; } default { Gone a; } }
    forfield (Kept f in Kept) { if (v : Kept) { Gone a; } else { m = {k: (Gone a) => a} with {"l": [..2:1]}; } }
"#;

#[test]
fn erasure_drops_annotations_and_nothing_else() {
    let erased = program(EVERY_PLACE_FOR_A_TYPE, &Erasure::All);
    assert_eq!(erased.errors, []);
    let tree = format!("{:?}", erased.modules[0].ast);
    assert!(!tree.contains("Gone") && !tree.contains("Inferred"));
    assert_eq!(tree.matches("Kept").count(), EVERY_PLACE_FOR_A_TYPE.matches("Kept").count());
}

#[test]
fn an_error_shows_its_place_line_and_help() {
    insta::assert_snapshot!(diagnostics("var größe = 1\n\tPrint('big');"), @r#"
    error: expected `;` at the end of this statement
     --> a.mn:1:14
      |
    1 | var größe = 1
      |              ^ add `;` here

    error: a string takes straight double quotes, not single quotes
     --> a.mn:2:8
      |
    2 |     Print('big');
      |           ^^^^^
      |
      = help: write `"big"`

    2 errors
    "#);
}

#[test]
fn of_a_very_long_line_only_a_part_is_shown() {
    let shown = diagnostics(&format!("x = {}@;", "é + ".repeat(1000))).to_string();
    assert!(shown.contains("a.mn:1:4005") && shown.len() < 500, "{shown}");
}

#[test]
fn only_colour_writes_escapes() {
    let errors = diagnostics("Print('\u{1B}[2J'); \u{1B}");
    assert!(!errors.render(Colour::Plain).contains('\u{1B}'));
    assert!(errors.render(Colour::Ansi).contains("\u{1B}[0m"));
}

#[test]
fn json_has_the_range_of_each_error() {
    let json: serde_json::Value = serde_json::from_str(&diagnostics("\nx = 'a\"';").to_json()).unwrap();
    let range = ["line", "column", "end_line", "end_column"].map(|key| json[0][key].as_u64().unwrap());
    assert_eq!((json[0]["file"].as_str(), range), (Some("a.mn"), [2, 5, 2, 9]));
}

#[test]
fn input_that_more_lines_could_mend_is_unfinished() {
    let unfinished = |text: &str| {
        let mut sources = SourceMap::default();
        let file = sources.add("input", text);
        parse(&sources, file, Grammar::Interactive).unfinished
    };
    for text in ["fun F() {", "fun F()", "1 +", "F(1,", "class C { fun F() { }", "/* a", "if (a) { } else", "try { }"] {
        assert!(unfinished(text), "{text}");
    }
    for text in ["", "1 + 2", "var x = 1", "F(1));", "\"open", "if (a) { }", "1 + * (", "}"] {
        assert!(!unfinished(text), "{text}");
    }
}

#[test]
fn every_error_in_a_damaged_text_has_a_place() {
    let text = EVERY_PLACE_FOR_A_TYPE;
    for at in 0..text.len() {
        let (before, after) = (&text[..at], &text[at + 1..]);
        for damaged in ["", "é", "\"", "{", "}", "(", "\\", "\n"]
            .map(|it| [before, it, after].concat())
            .iter()
            .chain([&before.to_owned()])
        {
            let errors = diagnostics(damaged);
            assert_eq!(errors.to_string().matches("--> a.mn:").count(), errors.errors.len(), "{damaged}");
        }
    }
}
