//! `nomvm build`, and running what it writes.

use std::fs;

use nomvm_bytecode::ModuleFile;

use crate::{Folder, finish};

const MAIN: &str = r#"
import "lib/shapes.mn";
class Main { static fun Main() : Void { PrintLine(new Box<Int>(Twice(21)).item); Fail(); } }
"#;
const SHAPES: &str = r#"import "../main.mn";
class Box<T> { T item; constructor(T v) { item = v; } }
fun Twice(Int n) : Int { return [n, n].Fold(0, (a, b) => a + b); }
fun Fail() { if (Process.Args().Length() > 0) { ERROR("asked to"); } }
"#;

/// A folder with only `app.mnb` in it.
fn built() -> (Folder, Vec<u8>) {
    let sources = Folder::with(&[("main.mn", MAIN), ("lib/shapes.mn", SHAPES)]);
    sources.run(&["build", "main.mn"]).prints("");
    let (folder, bytes) = (Folder::with(&[]), fs::read(sources.path("main.mnb")).unwrap());
    folder.write("app.mnb", &bytes);
    (folder, bytes)
}

#[test]
fn a_built_program_runs_without_its_sources() {
    let (folder, bytes) = built();
    for option in ["--jit=off", "--jit=eager", "--erase-types", "--erase-types=shapes.mn"] {
        folder.run(&["run", option, "app.mnb"]).prints("42\n");
    }
    finish(folder.start(&["run", "-"]), &bytes).prints("42\n");
    folder.run(&["run", "app.mnb", "fail"]).fails(1, "lib/shapes.mn:4");
    assert!(folder.run(&["disasm", "app.mnb"]).out.contains("Twice"));
    folder.run(&["build", "app.mnb", "-o", "again.mnb"]).prints("");
    assert_eq!(fs::read(folder.path("again.mnb")).unwrap(), bytes);
}

#[test]
fn only_another_release_compiles_the_sources_again() {
    let (folder, bytes) = built();
    let mut file = ModuleFile::read(&bytes).unwrap();
    file.sources[0].bytes = MAIN.replace("21", "4").into();
    folder.write("app.mnb", file.write());
    folder.run(&["run", "app.mnb"]).prints("42\n");
    file.built_by = "another".to_owned();
    folder.write("app.mnb", file.write());
    folder.run(&["run", "app.mnb"]).prints("8\n");
}

#[test]
fn a_file_of_the_first_format_still_runs() {
    let folder = Folder::with(&[]);
    folder.write("old.mnb", include_bytes!("fixtures/version-1.mnb"));
    folder.run(&["run", "old.mnb"]).prints("hello from version 1\n");
}

#[test]
fn an_engine_that_is_in_use_loads_a_built_program() {
    let engine =
        nomvm::Engine::builder().allow(nomvm::Permission::Environment).output(std::io::sink()).build().unwrap();
    engine.load("first.mn", "class Earlier { }").unwrap();
    assert_eq!(engine.load("app", built().1).unwrap().call::<i64>("Twice", 4).unwrap(), 8);
}

#[test]
fn a_bad_file_is_refused_with_the_cause() {
    let (folder, bytes) = built();
    let changed = |at: usize| [&bytes[..at], &[bytes[at] ^ 2], &bytes[at + 1..]].concat();
    for (contents, cause) in [
        (bytes[..bytes.len() / 2].to_vec(), "truncated"),
        (Vec::new(), "truncated"),
        (changed(bytes.len() / 2), "checksum"),
        (changed(8), "newer"),
        (b"PrintLine(1);".to_vec(), "not a bytecode file"),
    ] {
        folder.write("app.mnb", contents);
        folder.run(&["run", "app.mnb"]).fails(2, cause);
    }
}

#[test]
fn a_failed_build_changes_no_file() {
    let folder = Folder::with(&[("bad.mn", "Int n = \"\";"), ("good.mn", "PrintLine(1);"), ("out.mnb", "old")]);
    folder.run(&["build", "bad.mn", "-o", "out.mnb"]).fails(2, "bad.mn:1:9");
    folder.run(&["build", "good.mn", "-o", "./good.mn"]).fails(2, "one of the program's sources");
    folder.run(&["build", "good.mn", "-o", "missing/out.mnb"]).fails(2, "cannot write `missing/out.mnb`");
    assert_eq!(
        ["out.mnb", "good.mn"].map(|name| fs::read_to_string(folder.path(name)).unwrap()),
        ["old", "PrintLine(1);"]
    );
    assert_eq!(fs::read_dir(&folder.0).unwrap().count(), 3);
}
