//! Source files and projects, as people save them.

use std::fs;
use std::path::Path;

use nomvm_syntax::{Diagnostics, Entry, Erasure, FileSystem, Grammar, Input, Program, load, with_deep_stack};
use tempfile::TempDir;

const PROJECT: &str = r#"<project name="P" mainclass="App.Main" major="1">
    <files><file name="Sub Folder\CAFÉ.mn"/><file name="main.mn"/></files>
    <libraryfiles><file name=".\lib.mn"/></libraryfiles>
</project>"#;

fn folder(files: &[(&str, &[u8])]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    folder
}

fn open(folder: &TempDir, name: &str, erasure: &Erasure) -> Program {
    load(Input::File(folder.path().join(name)), Grammar::File, erasure, &FileSystem)
}

/// The errors of loading the first of `files`.
fn errors(files: &[(&str, &[u8])]) -> String {
    let program = open(&folder(files), files[0].0, &Erasure::None);
    Diagnostics::new(program.sources, program.errors).to_string()
}

#[test]
fn a_project_written_on_windows_loads() {
    let text = format!("\u{FEFF}<?xml version=\"1.0\" encoding=\"utf-16\"?>\n{PROJECT}").replace('\n', "\r\n");
    for bytes in [text.encode_utf16().flat_map(u16::to_le_bytes).collect(), text.into_bytes()] {
        let main = b"import \"lib.mn\";";
        let folder = folder(&[("P.MNP", &bytes), ("sub folder/café.mn", b""), ("main.mn", main), ("lib.mn", b"")]);
        let program = open(&folder, "P.MNP", &Erasure::None);
        assert_eq!(program.errors, []);
        let name = |file| Path::new(&program.sources.file(file).name).strip_prefix(folder.path()).unwrap();
        let names: Vec<_> = program.modules.iter().map(|module| name(module.ast.file)).collect();
        assert_eq!(names, ["lib.mn", "sub folder/café.mn", "main.mn"].map(Path::new));
        assert!(matches!(&program.entry, Entry::Class(class) if &*class.text == "App.Main"));
    }
}

#[test]
fn a_project_may_declare_its_code_page() {
    let project = b"<?xml version='1.0' encoding='windows-1252'?>
        <project mainclass='M'><files><file name='caf\xE9.mn'/></files></project>";
    assert_eq!(errors(&[("p.mnp", project), ("café.mn", b"")]), "");
}

#[test]
fn a_bad_project_names_its_fault_and_place() {
    for (project, place, cause) in [
        ("<project mainclass=\"M\">\n<files></project>", "p.mnp:2:8", "not well-formed XML"),
        ("<project mainclass=“M”/>", "p.mnp:1:20", "curly quote"),
        ("<solution/>", "p.mnp:1:1", "must be `<project>`"),
        ("<project mainclass=\"M\"/>", "p.mnp:1:1", "lists no files"),
        ("<project><files><file name=\"a.mn\"/></files></project>", "p.mnp:1:1", "needs a `mainclass`"),
        ("<project mainclass=\"M\"><files>\n<file name=\"x.mn\"/></files></project>", "p.mnp:2:13", "no such file"),
        ("", "p.mnp:1:1", "not well-formed XML"),
    ] {
        let errors = errors(&[("p.mnp", project.as_bytes())]);
        assert!(errors.contains(place) && errors.contains(cause), "{errors}");
    }
}

#[test]
fn a_project_nested_without_end_is_refused() {
    let errors = with_deep_stack(|| errors(&[("p.mnp", "<a>".repeat(3_000_000).as_bytes())])).unwrap();
    assert!(errors.contains("p.mnp:1:"), "{errors}");
}

#[test]
#[cfg(target_os = "linux")]
fn letter_case_is_not_guessed_between_two_files() {
    let errors = errors(&[("main.mn", b"import \"LIB.mn\";"), ("lib.mn", b""), ("Lib.mn", b"")]);
    assert!(errors.contains("could be `Lib.mn` or `lib.mn`"), "{errors}");
}

#[test]
fn places_are_the_same_with_any_line_ends() {
    for line_end in ["\n", "\r\n", "\r"] {
        let text = format!("\u{FEFF}# größe{line_end}var\u{A0}größe = ;");
        let errors = errors(&[("a.mn", text.as_bytes())]);
        assert!(errors.contains("a.mn:2:13"), "{errors}");
    }
}

#[test]
fn a_legacy_code_page_is_named() {
    let errors = errors(&[("a.mn", b"\nPrint(\"caf\xE9\");")]);
    assert!(errors.contains("a.mn:2:11") && errors.contains("Windows-1252"), "{errors}");
}

#[test]
fn a_folder_is_not_a_file() {
    let errors = errors(&[("a.mn", b"import \"lib\";"), ("lib/b.mn", b"")]);
    assert!(errors.contains("a.mn:1:8") && errors.contains("it is a folder"), "{errors}");
}

#[test]
fn only_the_named_files_are_erased() {
    let folder = folder(&[("a.mn", b"import \"lib/data.mn\"; Int a = 1;"), ("lib/data.mn", b"Int b = 1;")]);
    let erase = |name: &str| open(&folder, "a.mn", &Erasure::Files(vec![name.to_owned()]));
    let typed = |program: Program| {
        program.modules.iter().map(|it| format!("{:?}", it.ast).contains("Written")).collect::<Vec<_>>()
    };
    assert_eq!(typed(erase("a.mn")), [true, false]);
    assert_eq!(typed(erase("lib/data.mn")), [false, true]);
    assert!(erase("b.mn").errors[0].message.contains("no such file"));
}
