//! Permissions and limits. After each, the engine still works.

use std::sync::mpsc::channel;
use std::time::Duration;

use nomvm::{CapturedOutput, Engine, ErrorKind, Function, Permission};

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
    let engine = Engine::builder().max_memory(4 << 20).build().unwrap();
    let source = "var all = new ArrayList<String>(); fun Add() { all.Add(\"x\".Repeat(999)); } while (true) { Add(); }";
    for _ in 0..2 {
        fails(engine.eval::<()>(source), ErrorKind::OutOfMemory, "");
        assert_eq!(engine.eval::<i64>("new Array<Int>(300_000, 0).Length()").unwrap(), 300_000);
        fails(engine.load("a.mn", source), ErrorKind::OutOfMemory, "");
        assert_eq!(engine.eval::<i64>("new Array<Int>(300_000, 0).Length()").unwrap(), 300_000);
    }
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
