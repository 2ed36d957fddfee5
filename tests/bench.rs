//! `nomvm bench` on the real binary, and the programs that it measures.

#![cfg(feature = "cli")]

use std::fs;
use std::path::Path;
use std::process::Command;

fn nomvm(folder: &Path, args: &[&str]) -> String {
    let output = Command::new(env!("CARGO_BIN_EXE_nomvm")).current_dir(folder).args(args).output().unwrap();
    assert!(output.status.success(), "{args:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn peak_memory_is_the_programs_own_and_counters_are_recorded() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    fs::create_dir(path.join("perf")).unwrap();
    fs::write(path.join("perf/small.mn"), "PrintLine(1); // expect: 1").unwrap();
    // The filter drops this one, but the runner reads it to learn what it imports.
    fs::write(path.join("perf/large.mn"), format!("/*{}*/", " ".repeat(100 << 20))).unwrap();

    let table = nomvm(path, &["bench", "--runs", "1", "--filter", "small"]);
    let row = table.lines().find(|line| line.starts_with("small")).unwrap();
    let mebibytes: f64 = row.strip_suffix(" MiB").unwrap().rsplit(' ').next().unwrap().parse().unwrap();
    assert!(mebibytes < 80.0, "{row}");
    let exported = nomvm(path, &["bench", "export", "bmf"]);
    for counter in ["compile-ms", "deoptimizations", "casts", "collections", "pause-ms"] {
        assert!(exported.contains(&format!("\"{counter}\"")), "{counter} is not in {exported}");
    }
}

#[test]
fn every_benchmark_compiles_typed_and_erased() {
    let mut folders = vec![Path::new(env!("CARGO_MANIFEST_DIR")).join("perf")];
    let mut checked = 0;
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(&folder).unwrap() {
            let name = entry.unwrap().file_name().into_string().unwrap();
            if name.ends_with(".mn") {
                nomvm(&folder, &["check", &name]);
                nomvm(&folder, &["check", "--erase-types", &name]);
                checked += 1;
            } else if name != "node_modules" && folder.join(&name).is_dir() {
                folders.push(folder.join(name));
            }
        }
    }
    assert!(checked > 0);
}
