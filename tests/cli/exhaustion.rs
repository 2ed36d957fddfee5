//! Running out of memory, of threads or of time is an error that says so, and never an abort or a hang.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::Command;

use crate::{Folder, Outcome, TIERS};

#[test]
fn an_array_may_be_as_long_as_memory_allows() {
    for (element, fill, fitting) in [("Int", "1", 1 << 20), ("String", "\"\"", 1 << 20), ("Bool", "true", 8 << 20)] {
        let source = format!("Print(new Array<{element}>(Int.Parse(Process.Args()[0]), {fill}).Length());");
        let folder = Folder::with(&[("a.mn", &source)]);
        for tier in TIERS {
            let run = |length: i64| folder.run(&["run", tier, "--max-memory=9M", "a.mn", &length.to_string()]);
            run(fitting).prints(&fitting.to_string());
            run(fitting + fitting / 4).fails(3, "the memory limit of 9 MiB was exceeded");
            run(-1).fails(1, "IndexError");
        }
    }
}

#[test]
fn a_size_that_no_machine_has_is_refused_at_once() {
    let requests = [
        "new Array<Int>(Int.Max, 0)",
        "new Array<Float>(1 << 61, 0.0)",
        "new Array<Bool>(Int.Max, true)",
        "new Array<dyn>(1 << 44, null)",
        r#""x".Repeat(1 << 32)"#,
        r#""€€".Repeat(Int.Max)"#,
        r#""abcd".Repeat(1 << 62)"#,
        r#""x".PadLeft(Int.Max)"#,
        r#""x".PadRight(1 << 40, "€")"#,
    ];
    for request in requests {
        let source = format!("fun F(Bool is_due) {{ return is_due ? {request} : null; }} F(false); F(false); F(true);");
        let folder = Folder::with(&[("a.mn", &source)]);
        for tier in TIERS {
            folder.run(&["run", tier, "a.mn"]).fails(3, "out of memory");
        }
    }
}

#[test]
fn memory_runs_out_under_a_limit_on_address_space() {
    let greedy = [
        r#"var all = []; while (true) { all.Add("x".Repeat(99_999)); }"#,
        r#"var b = new StringBuilder(); while (true) { b.Append("x".Repeat(99_999)); }"#,
        // The result of a replacement grows outside the heap.
        r#""x".Repeat(9999).Replace("x", "€".Repeat(99_999));"#,
    ];
    for source in greedy {
        for tier in TIERS {
            let outcome = run_under("ulimit -v 700000", tier, &format!("Print(1); {source}"));
            outcome.fails(3, "out of memory");
            assert_eq!(outcome.out, "1");
        }
    }
    run_under("ulimit -v 300000", "--jit=off", "Print(1);").fails(2, "cannot reserve a stack for the compiler");
}

#[test]
fn threads_run_out_under_a_limit_on_address_space() {
    let source = r#"var gate = new Channel<Int>();
        var threads = [];
        try {
            while (true) { threads.Add(Thread.Spawn(() => gate.Receive())); }
        } catch (Error e) { PrintLine(e.Message); }
        gate.Close();
        foreach (thread in threads) { thread.Join(); }
        fun Depth(n) { return n == 0 ? 0 : Depth(n - 1) + 1; }
        Print((threads.Length() >= 4) ++ " " ++ Thread.Spawn(() => 1).Join() ++ " " ++ Depth(100_000));"#;
    for tier in TIERS {
        let out = "cannot start a thread: the process is out of address space\ntrue 1 100000";
        run_under("ulimit -v 2000000", tier, source).prints(out);
    }
}

#[test]
fn the_system_may_refuse_every_thread() {
    let source = r#"try { Thread.Spawn(() => 1); } catch (Error e) { PrintLine(e.Message.Split(":")[0]); }
        Int sum = 0;
        for (Int n = 0; n < 100_000; n++) { sum += n; }
        Print(sum);"#;
    for tier in TIERS {
        run_under("ulimit -u 1", tier, source).prints("cannot start a thread\n4999950000");
    }
    run_under("ulimit -u 1", "--timeout=9s", source).fails(1, "cannot start the thread that keeps the time limit");
}

#[test]
fn the_time_limit_ends_a_write_to_a_pipe_that_nobody_reads() {
    let writers = [
        r#"while (true) { PrintLine("text"); }"#,
        r#"while (true) { Console.PrintError("text"); }"#,
        r#"Thread.Spawn(() => Print("x".Repeat(9_999_999))).Join();"#,
    ];
    let folder = Folder::with(&[]);
    let mut children = Vec::new();
    for (index, source) in writers.iter().enumerate() {
        let name = format!("{index}.mn");
        folder.write(&name, source);
        children.extend(TIERS.map(|tier| folder.start(&["run", tier, "--timeout=200ms", &name])));
    }
    for mut child in children {
        assert_eq!(child.wait().unwrap().code(), Some(3));
    }
}

#[test]
fn a_time_limit_loses_no_output() {
    let folder = Folder::with(&[("a.mn", "foreach (n in [0..30_000]) { PrintLine(n); }")]);
    folder.run(&["run", "--timeout=600s", "a.mn"]).prints(&(0..30_000).map(|n| format!("{n}\n")).collect::<String>());
}

/// Runs `source` after the shell command `limit`. The limit on threads does not bind root, who therefore runs it as
/// nobody, and passes the executable as an open file since nobody may be unable to reach it.
fn run_under(limit: &str, option: &str, source: &str) -> Outcome {
    const NOBODY: u32 = 65534;
    let folder = Folder::with(&[("a.mn", source)]);
    let mut shell = Command::new("bash");
    shell.args(["-c", &format!("{limit} && exec /dev/stdin run {option} a.mn")]).current_dir(folder.path(""));
    if fs::metadata(folder.path("a.mn")).unwrap().uid() == 0 {
        for name in ["", "a.mn"] {
            fs::set_permissions(folder.path(name), Permissions::from_mode(0o755)).unwrap();
        }
        shell.uid(NOBODY);
    }
    shell.stdin(File::open(env!("CARGO_BIN_EXE_nomvm")).unwrap()).output().unwrap().into()
}
