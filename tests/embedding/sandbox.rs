//! Permissions and limits. After each, the engine still works.

use std::sync::mpsc::channel;
use std::time::Duration;

use nomvm::{CapturedOutput, Engine, ErrorKind, Function, Permission, Value};

use crate::{configured, fails};

#[test]
fn nothing_is_allowed_until_it_is_granted() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("made.txt");
    let write = format!("File.WriteText({path:?}, \"text\")");
    let uses = [
        (Permission::Files, write.as_str()),
        (Permission::Environment, "Process.Env(\"PATH\")"),
        (Permission::Threads, "Thread.Spawn(() => 1).Join()"),
    ];
    let closed = Engine::new().unwrap();
    for source in uses.map(|it| it.1).into_iter().chain(["Console.ReadLine()", "Process.Exit(1)"]) {
        fails(closed.eval::<()>(source), ErrorKind::Script, "");
    }
    assert!(!path.exists());
    for (permission, source) in uses {
        Engine::builder().allow(permission).build().unwrap().eval::<()>(source).unwrap();
    }
    assert!(path.exists());
}

#[test]
fn the_time_limit_holds_everywhere() {
    let endless = [
        "Int n = 0; while (true) { n++; }",
        "fun F(n) { return n == 0 ? 0 : F(n - 1) + F(n - 1); } F(99)",
        "try { while (true) { } } catch (e) { } finally { while (true) { } }",
        "new Channel<Int>().Receive()",
        "Thread.Spawn(() => { while (true) { } }).Join()",
        "[2, 1].Sort((a, b) => { while (true) { } return 0; })",
        "while (true) { Ignore(() => { while (true) { } }); }",
    ];
    configured(
        |builder| builder.timeout(Duration::from_millis(100)).allow(Permission::Threads),
        |engine| {
            engine.register_fn("Ignore", |f: Function<(), ()>| drop(f.call(())))?;
            for source in endless {
                fails(engine.eval::<()>(source), ErrorKind::Timeout, "100ms");
            }
            Ok(())
        },
    );
}

#[test]
fn the_memory_limit_runs_no_finally_and_leaves_the_engine_whole() {
    let greedy = [
        "var all = new ArrayList<String>(); while (true) { all.Add(\"x\".Repeat(999) ++ all.Length()); }",
        "var text = \"ab\"; while (true) { text = text ++ text; }",
        "new Array<Int>(Int.Max / 16, 0);",
        "var b = new StringBuilder(); while (true) { b.Append(\"0123456789\".Repeat(99)); }",
    ];
    let output = CapturedOutput::default();
    configured(
        |builder| builder.max_memory(4 << 20).output(output.clone()),
        |engine| {
            for body in greedy {
                let source = format!("Print(1); try {{ {body} }} catch (e) {{ Print(2); }} finally {{ Print(3); }}");
                fails(engine.eval::<()>(&source), ErrorKind::OutOfMemory, "4 MiB");
                assert_eq!(
                    (output.take().as_str(), engine.eval("new Array<Int>(300_000, 0).Length()")?),
                    ("1", 300_000)
                );
            }
            fails(engine.value("x".repeat(5 << 20)), ErrorKind::OutOfMemory, "");
            Ok(())
        },
    );
}

#[test]
fn what_a_failed_script_held_in_its_variables_is_freed() {
    let sources = [
        r#"var all = [""]; fun Add() { all.Add("x".Repeat(999)); } while (true) { Add(); }"#,
        r#"var all = []; class Big { String text = "x".Repeat(999); fun Add() { all.Add(this); } }
           while (true) { new Big().Add(); }"#,
    ];
    configured(
        |builder| builder.max_memory(4 << 20),
        |engine| {
            for source in sources {
                fails(engine.eval::<()>(source), ErrorKind::OutOfMemory, "");
                assert_eq!(engine.eval::<i64>("new Array<Int>(300_000, 0).Length()")?, 300_000);
                fails(engine.load("a.mn", source), ErrorKind::OutOfMemory, "");
                assert_eq!(engine.eval::<i64>("new Array<Int>(300_000, 0).Length()")?, 300_000);
            }
            Ok(())
        },
    );
}

#[test]
fn reloading_frees_old_variables_unless_old_code_can_still_run() {
    let source = |n| {
        format!(
            "var table = new Array<Int>(100_000, {n});
             class Reader {{ Int First = table[0]; fun Last() {{ return table[99_999]; }} }}
             fun Lambda() {{ return () => table[0]; }}
             fun Instance() {{ return new Reader(); }}
             fun Empty() {{ return new ArrayList<Reader>(); }}
             fun Make<T>(ArrayList<T> xs) : T {{ return new T(); }}"
        )
    };
    configured(
        |builder| builder.max_memory(8 << 20),
        |engine| {
            let mut module = engine.load("a.mn", source(0))?;
            let mut kept = Vec::new();
            for (n, name) in [(1, "Lambda"), (2, "Instance"), (3, "Empty")] {
                module.reload(source(n))?;
                kept.push(module.call::<Value>(name, ())?);
            }
            (4..40).try_for_each(|n| module.reload(source(n)))?;
            engine.collect_garbage()?;
            let made = module.call::<Value>("Make", &kept[2])?;
            assert_eq!((kept[0].call(())?, kept[1].call_method("Last", ())?, made.field("First")?), (1, 2, 3));
            Ok(())
        },
    );
}

#[test]
fn another_thread_cancels_a_running_call_and_no_later_one() {
    configured(
        |builder| builder,
        |engine| {
            let (started, has_started) = channel();
            engine.register_fn("Started", move || started.send(()))?;
            let handle = engine.cancel_handle();
            let canceller = std::thread::spawn(move || has_started.recv().map(|()| handle.cancel()));
            let source = "for (Int n = 0; ; n++) { if (n == 100_000) { Started(); } }";
            fails(engine.eval::<()>(source), ErrorKind::Cancelled, "cancelled");
            canceller.join().unwrap().unwrap();
            assert_eq!(engine.eval::<i64>("[0..1000].Count()")?, 1000);
            Ok(())
        },
    );
}

#[test]
fn dropping_the_engine_stops_its_threads() {
    let (alive, ended) = channel::<()>();
    let engine = Engine::builder().allow(Permission::Threads).build().unwrap();
    engine.register_fn("Hold", move || _ = &alive).unwrap();
    engine.eval::<()>("Thread.Spawn(() => { while (true) { Hold(); } })").unwrap();
    drop(engine);
    assert!(ended.recv().is_err());
}
