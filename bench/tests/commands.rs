//! Drives each command as a user would, with a shell script in the place of the measured binary.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use clap::Parser;
use nomvm_bench::{Args, Launcher, Outcome, execute};
use serde_json::{Value, json};

/// Logs its arguments and the `// version` lines beside the program, then runs the program's `// shell` lines.
const STAND_IN: &str = r#"#!/bin/sh
for program; do :; done
echo "${0##*/} $* $(sed -n 's|^// version ||p' "${program%/*}"/*.mn)" >> "${0%/*}/log"
printf 'casts: 7\nnot a counter: 7 ms\n' >&2
eval "$(sed -n 's|^// shell ||p' "$program")"
"#;

const GOOD: &str = "// shell echo 42\nPrintLine(42); // expect: 42\r\n";

#[derive(Parser)]
struct Bench {
    #[command(flatten)]
    args: Args,
}

struct Project {
    folder: tempfile::TempDir,
    /// A script cannot be run while a process forked by another test still has it open for writing.
    _turn: MutexGuard<'static, ()>,
}

impl Project {
    fn new(files: &[(&str, &str)]) -> Project {
        static TURN: Mutex<()> = Mutex::new(());
        let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        let project = Project { folder: tempfile::tempdir().unwrap(), _turn };
        for (name, text) in files.iter().chain(&[("old", STAND_IN), ("new", STAND_IN)]) {
            let path = project.path(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(&path, text).unwrap();
            fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
        }
        project
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// A word that starts with `@` is a path in the project.
    fn bench(&self, words: &str) -> Result<Outcome, String> {
        let line = format!("bench --history @history {words}");
        let words = line.split_whitespace().map(|word| word.strip_prefix('@').map_or(word.into(), |it| self.path(it)));
        execute(Bench::try_parse_from(words).map_err(|it| it.to_string())?.args, Launcher::Current)
            .map_err(|it| it.to_string())
    }

    fn measure(&self, words: &str) -> (Outcome, Value) {
        let outcome = self.bench(&format!("{words} --runs 1 --nomvm @new")).unwrap();
        (outcome, serde_json::from_str(self.read("history").lines().last().unwrap()).unwrap())
    }
}

/// A line of history with one benchmark.
fn run(label: &str, machine: &str, benchmark: &str, time: f64) -> String {
    let case = |variant: &str, time: f64| {
        json!({ "variant": variant, "seconds": [time, time * 1.01, time * 0.99], "peak_bytes": [1e7, 1e7, 1e7],
                "counters": { benchmark: [time, time, time] } })
    };
    let cases = [case("typed", time), case("node", 1.0), case("mix U", 2.0), case("mix T", time)];
    let machine = json!({ "name": machine, "cpu": "c", "cores": 1, "memory_gib": 1, "system": "s" });
    let run = json!({ "version": 1, "label": label, "commit": format!("abcd{label}"), "date": "today", "machine": machine,
                      "benchmarks": [{ "name": benchmark, "modules": [benchmark], "cases": cases }] });
    format!("{run}\n")
}

fn column(items: &Value, key: &str) -> Vec<String> {
    items.as_array().unwrap().iter().map(|item| item[key].as_str().unwrap().to_owned()).collect()
}

#[test]
fn a_folder_gives_its_programs_and_not_their_modules() {
    let project = Project::new(&[
        ("p/a.mn", GOOD),
        ("p/big.gen.mn", "// shell echo '// shell echo 1'; echo '/''/ expect: 1'"),
        ("p/game/main.mn", "import \"board.mn\";"),
        ("p/game/main.structural.mn", ""),
        ("p/game/board.mn", "import \"main.mn\";"),
        ("p/lib/unused.mn", ""),
        ("p/old.mnp", r#"<project name="P" mainclass="Main"><files><file name="part.mn"/></files></project>"#),
        ("p/part.mn", ""),
    ]);
    let (outcome, run) = project.measure("@p --label first");
    assert!(outcome.passed, "{}", outcome.output);
    assert_eq!(column(&run["benchmarks"], "name"), ["p/a", "p/big", "p/game", "p/old"]);
    let case = &run["benchmarks"][0]["cases"][0];
    assert_eq!(case["counters"].as_object().unwrap().keys().collect::<Vec<_>>(), ["casts"]);
    assert!(case["peak_bytes"][0].as_f64() > Some(1e5) && run["label"] == "first");
    assert_eq!(column(&project.measure("@p --filter gam").1["benchmarks"], "name"), ["p/game"]);
}

#[test]
fn a_wrong_answer_a_crash_and_a_hang_fail_without_stopping_the_rest() {
    let project = Project::new(&[
        ("p/crash.mn", "// shell exit 3"),
        ("p/good.mn", GOOD),
        ("p/wrong.mn", "// shell echo 42; echo more\n// expect: 42"),
        ("hang.mn", "// shell exec sleep 600"),
    ]);
    let (outcome, run) = project.measure("@p");
    assert!(!outcome.passed && run["benchmarks"][1]["cases"][0]["seconds"][0].is_f64());
    assert!(outcome.output.contains("failed: exit status: 3"), "{}", outcome.output);
    assert!(outcome.output.contains("line 2 of the output is `more`, expected nothing"));
    assert!(project.measure("@hang.mn --time-limit 50ms").0.output.contains("failed: needs over 50ms"));
}

#[test]
fn a_lattice_erases_and_substitutes_each_module() {
    let main = ("p/main.mn", "import \"part.mn\";");
    let project = Project::new(&[main, ("p/part.mn", "")]);
    let (outcome, run) = project.measure("@p --lattice");
    assert_eq!(column(&run["benchmarks"][0]["cases"], "variant"), ["typed", "mix UU", "mix UT", "mix TU", "mix TT"]);
    assert!(outcome.output.contains("Annotations gain most in"));
    let log = project.read("log");
    let erased = |mix: &str| {
        let flag =
            log.lines().find(|line| line.contains(mix))?.split(' ').find(|it| it.starts_with("--erase-types="))?;
        Some(flag.split(',').filter_map(|path| path.rsplit('/').next()).collect::<Vec<_>>().join(" "))
    };
    let expected = [Some("main.mn part.mn"), Some("main.mn"), Some("part.mn"), None].map(|it| it.map(String::from));
    assert_eq!(["mix-0", "mix-1", "mix-2", "mix-3"].map(erased), expected);
    drop(project);

    let project =
        Project::new(&[main, ("p/part.mn", "// version class"), ("p/part.structural.mn", "// version record")]);
    let run = project.measure("@p --lattice").1;
    assert_eq!(column(&run["benchmarks"][0]["cases"], "variant"), ["typed", "mix U", "mix S", "mix N"]);
    for ending in ["mix-0/main.mn record", "mix-1/main.mn record", "mix-2/main.mn class"] {
        assert!(project.read("log").contains(ending), "{ending}");
    }
}

#[test]
fn two_binaries_take_turns() {
    let project = Project::new(&[("a.mn", GOOD)]);
    let outcome = project.bench("compare @old @new @a.mn --runs 2 --threshold 100000").unwrap();
    assert!(outcome.passed && outcome.output.contains("2 unchanged"), "{}", outcome.output);
    let log = project.read("log");
    let mut order: Vec<_> = log.lines().map(|line| &line[..3]).collect();
    order.dedup();
    assert_eq!(order, ["old", "new", "old"]);
}

#[test]
fn recorded_runs_are_compared_by_label_or_commit_but_not_silently_across_machines() {
    let runs = [run("1", "here", "b", 1.0), run("2", "there", "b", 1.0), run("3", "here", "b", 1.5)];
    let project = Project::new(&[("history", &runs.concat())]);
    for pair in ["1 3", "abcd1 abcd3", "previous latest"] {
        let outcome = project.bench(&format!("compare {pair} --format markdown")).unwrap();
        assert!(!outcome.passed && outcome.output.contains("| b | time | 1000 ms | 1500 ms | 1.500 |"), "{outcome:?}");
    }
    assert!(project.bench("compare 3 1").unwrap().passed);
    assert!(project.bench("compare 1 3 --threshold 60%").unwrap().passed);
    assert!(project.bench("compare 1 2").unwrap_err().contains("--across-machines"));
    assert!(project.bench("compare 1 2 --across-machines").unwrap().output.contains("different machines"));
}

#[test]
fn the_page_leads_with_regressions_and_keeps_names_as_text() {
    let name = "<script>\"&";
    let runs = [run("0", "other", name, 9.0), run("1", name, name, 1.0), "{\"ver\n".into(), run(name, name, name, 1.5)];
    let project = Project::new(&[("history", &runs.concat())]);
    project.bench("report -o @page.html").unwrap();
    let page = project.read("page.html");
    assert!(!page.contains("<script") && page.contains("&lt;script&gt;&quot;&amp;</a></b> time <strong>+50.0%"));
    assert!(page.find("finding regressed") < page.find("<svg"));
    for text in ["other machines are not shown", "history:3: skipped", "commit abcd1", "Nom / node", "typed modules"] {
        assert!(page.contains(text), "{text}");
    }
}

#[test]
fn a_slowdown_too_noisy_to_prove_is_not_shown_as_all_clear() {
    let noisy = run("2", "m", "b", 4.0).replace("4.04", "40");
    let project = Project::new(&[("history", &(run("1", "m", "b", 4.0) + &noisy))]);
    project.bench("report -o @page.html").unwrap();
    let page = project.read("page.html");
    assert!(page.contains("too noisy to be sure") && !page.contains("Nothing regressed"));
}

#[test]
fn targets_measure_only_what_they_name() {
    let targets = r#"[{ "measure": "erasure", "programs": "p/a", "of": "erased", "at_most": 100000 }]"#;
    let project = Project::new(&[("p/a.mn", GOOD), ("p/ab.mn", GOOD), ("targets", targets)]);
    let (outcome, run) = project.measure("targets @p --file @targets");
    assert_eq!(column(&run["benchmarks"], "name"), ["p/a"]);
    assert_eq!(column(&run["benchmarks"][0]["cases"], "variant"), ["typed", "erased"]);
    assert!(outcome.output.contains("| erasure | at most 100000 |") && outcome.output.contains("| yes |"));
    assert_eq!(project.bench("targets --file @targets --from latest").unwrap().output, outcome.output);
}

#[test]
fn the_projects_own_targets_are_well_formed() {
    let targets = fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../perf/targets.json")).unwrap();
    let project = Project::new(&[("history", &run("1", "m", "suite/x", 0.5)), ("targets", &targets)]);
    let output = project.bench("targets --file @targets --from 1").unwrap().output;
    assert!(output.contains("| typed / Node | at most 0.8 | 0.50 | - | yes |"), "{output}");
}

#[test]
fn bad_input_is_named() {
    let history = run("1", "m", "b", 1.0) + &run("2", "m", "c", 1.0);
    let project = Project::new(&[("a.mn", GOOD), ("none/notes.txt", ""), ("history", &history)]);
    for (words, complaint) in [
        ("@missing.mn", "missing.mn`: No such file"),
        ("@none", "holds no .mn or .mnp program"),
        ("@a.mn --filter zzz", "no benchmark's name contains `zzz`"),
        ("@a.mn --nomvm @missing", "is not an executable file"),
        ("@a.mn --runs 0", "--runs"),
        ("--quick compare 1 1", "go after the subcommand"),
        ("compare 1 1 --quick", "only when both sides are executable"),
        ("compare 1 1 --threshold NaN", "expected a percentage"),
        ("compare 1 no-such-run", "has no run `no-such-run`; newest first: 2 (abcd2); 1 (abcd1)"),
        ("compare 1 2", "no measured benchmark in common"),
        ("report -o @history", "would overwrite the history"),
        ("report -o @page --machine x", "no run from a machine named `x`"),
        ("targets --file @a.mn", "line 1 column 1"),
    ] {
        let error = project.bench(words).unwrap_err();
        assert!(error.contains(complaint), "{words}: {error}");
    }
    assert_eq!(project.read("history"), history);
}
