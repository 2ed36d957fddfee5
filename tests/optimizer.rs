//! Pins what the optimizer makes of small programs. Each file in `tests/optimizer` is named for what it shows, and its
//! snapshot is the last IR of its function `Subject`. Review changes with `cargo insta review`.

#![cfg(all(feature = "jit", feature = "cli", target_arch = "x86_64"))]

use std::path::Path;
use std::process::Command;

#[test]
fn ir_is_as_recorded() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/optimizer");
    let mut programs: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    programs.retain(|path| path.extension().is_some_and(|extension| extension == "mn"));
    assert!(!programs.is_empty());
    for program in programs {
        let name = program.file_stem().unwrap().to_str().unwrap();
        insta::with_settings!({ snapshot_path => "optimizer", prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!(name, subject_ir(&program));
        });
    }
}

fn subject_ir(program: &Path) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_nomvm"));
    command.current_dir(program.parent().unwrap()).args(["run", "--jit=eager", "--dump", "ir"]);
    let run = command.arg(program.file_name().unwrap()).output().unwrap();
    let listings = String::from_utf8(run.stderr).unwrap();
    assert!(run.status.success(), "{listings}");
    let (_, subject) = listings.rsplit_once("Subject\nb0:\n").expect("Subject is compiled");
    subject.lines().take_while(|line| line.starts_with(' ') || line.ends_with(':')).collect::<Vec<_>>().join("\n")
}
