//! Rust types as classes, owned and lent.

use std::sync::Arc;

use nomvm::{Class, ClassBuilder, Engine, ErrorKind, Function, Instance, Permission, Value};

use crate::{configured, fails, in_every_tier};

#[derive(Clone, Debug, PartialEq)]
struct Counter(i64);

impl Class for Counter {
    const NAME: &'static str = "Counter";

    fn define(class: &mut ClassBuilder<Self>) {
        class
            .constructor(|| Counter(0))
            .constructor(|text: String| text.parse().map(Counter))
            .static_method("Sum", |all: Vec<Counter>| Counter(all.iter().map(|it| it.0).sum()))
            .property("Count", |it| it.0, |it, count| it.0 = count)
            .method("Bump", |it: &mut Counter| it.0 += 1)
            .method("Change", |it: &mut Counter, f: Function<(i64,), i64>| f.call((it.0,)).map(|n| it.0 = n))
            .method("Read", |it: &Counter, f: Function<(i64,), i64>| f.call((it.0,)))
            .method("ToString", |it: &Counter| format!("#{}", it.0))
            .method("Ticket", |_: &Counter| Ticket(Arc::default()));
    }
}

/// Shows by its count of owners whether it has been dropped.
struct Ticket(#[expect(dead_code)] Arc<()>);

impl Class for Ticket {
    const NAME: &'static str = "Ticket";
}

#[test]
fn members_work_typed_and_through_dyn() {
    in_every_tier(|engine| {
        engine.register_class::<Counter>()?;
        for ty in ["Counter", "dyn"] {
            let source = format!(
                r#"{ty} c = new Counter("4"); c.Bump(); c.SetCount(c.Count() * 2); var bump = c.Bump; bump();
                   [Counter.Sum([c, c, new Counter()])].ToString()"#
            );
            assert_eq!(engine.eval::<String>(&source)?, "[#22]");
        }
        assert_eq!(engine.eval::<Counter>("new Counter()")?, Counter(0));
        assert!(engine.eval::<bool>("Object t = new Counter().Ticket(); t is Ticket")?);
        fails(engine.eval::<()>(r#"new Counter("x")"#), ErrorKind::Script, "invalid digit");
        fails(engine.eval::<Counter>("new Counter().Ticket()"), ErrorKind::Type, "expected Counter, found Ticket");
        Ok(())
    });
}

#[test]
fn scripts_cannot_forge_or_open_an_instance() {
    let engine = Engine::new().unwrap();
    engine.register_class::<Counter>().unwrap();
    for source in ["new Ticket()", "class Mine extends Counter { }", "new Counter()._host"] {
        fails(engine.eval::<()>(source), ErrorKind::Compile, "");
    }
    for source in ["dyn c = new Counter(); c._host = 8;", "fun Make<T>() : T { return new T(); } Make<Ticket>()"] {
        fails(engine.eval::<()>(source), ErrorKind::Script, "MemberError");
    }
    fails(engine.eval::<Counter>("class Counter { Int n = 8; } new Counter()"), ErrorKind::Type, "expected Counter");
}

#[test]
fn a_second_type_cannot_take_a_class_s_name() {
    struct Impostor;
    impl Class for Impostor {
        const NAME: &'static str = "Ticket";
    }
    let engine = Engine::new().unwrap();
    engine.value(Ticket(Arc::default())).unwrap();
    engine.register_class::<Ticket>().unwrap();
    fails(engine.register_class::<Impostor>(), ErrorKind::Usage, "already");
}

#[test]
fn an_object_is_dropped_once_it_is_collected_or_with_the_engine() {
    let (engine, owners) = (Engine::new().unwrap(), Arc::new(()));
    let shared = Arc::downgrade(&owners);
    engine.register_fn("Issue", move || Ticket(shared.upgrade().unwrap())).unwrap();
    let kept: Value = engine.eval("for (Int i = 0; i < 1000; i++) { Issue(); } Issue()").unwrap();
    engine.collect_garbage().unwrap();
    assert!((2..10).contains(&Arc::strong_count(&owners)), "a stale word on a stack may keep a few");
    drop(engine);
    assert_eq!(Arc::strong_count(&owners), 1);
    fails(kept.type_name(), ErrorKind::Usage, "dropped");
}

#[test]
fn a_callback_may_read_what_is_being_read_but_not_touch_what_is_being_written() {
    in_every_tier(|engine| {
        engine.register_class::<Counter>()?;
        assert_eq!(engine.eval::<i64>("var c = new Counter(); c.Bump(); c.Read(n => n + c.Count())")?, 2);
        for call in ["c.Change(n => c.Count())", "c.Read(n => { c.Bump(); return n; })"] {
            fails(engine.eval::<()>(&format!("var c = new Counter(); {call}")), ErrorKind::Script, "in use");
        }
        Ok(())
    });
}

#[test]
fn script_threads_take_turns_at_one_object() {
    configured(
        |builder| builder.allow(Permission::Threads),
        |engine| {
            let counter = engine.instance(Counter(0))?;
            let source = "fun Race(Counter c) {
                var threads = [0..4].Map(i => Thread.Spawn(() => { foreach (n in [0..500]) { c.Bump(); } }));
                foreach (thread in threads) { thread.Join(); }
            }";
            engine.load("a.mn", source)?.call::<()>("Race", &counter)?;
            assert_eq!(counter.with(|it| it.0)?, 2000);
            Ok(())
        },
    );
}

#[test]
fn a_loan_ends_with_its_scope_even_after_a_panic() {
    in_every_tier(|engine| {
        engine.register_class::<Counter>()?;
        let source = "dyn kept = null; fun Bump(Counter c) { kept = c; c.Bump(); } fun Call(f) { kept = f; f(); }";
        let module = engine.load("a.mn", source)?;
        let bump = module.function::<(Instance<Counter>,), ()>("Bump")?;
        let (mut counter, mut calls) = (Counter(0), 0);
        engine.scope(|scope| bump.call((scope.lend_mut(&mut counter)?,)))?;
        fails(module.eval::<i64>("kept.Count()"), ErrorKind::Script, "scope that has ended");
        fails(engine.scope(|scope| bump.call((scope.lend(&counter)?,))), ErrorKind::Script, "for reading only");
        let panicked = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            engine.scope(|scope| {
                module.call::<()>("Call", scope.function(|| calls += 1).unwrap()).unwrap();
                panic!("in the scope");
            })
        }));
        assert!(panicked.is_err());
        fails(module.eval::<()>("kept()"), ErrorKind::Script, "scope that has ended");
        assert_eq!((counter.0, calls), (1, 1));
        Ok(())
    });
}

#[cfg(feature = "cli")]
#[test]
fn the_command_line_checks_scripts_against_written_declarations() {
    let (engine, folder) = (Engine::new().unwrap(), tempfile::tempdir().unwrap());
    engine.register_fn("Find", |_: Vec<String>| None::<Counter>).unwrap();
    let (good, bad) = ("PrintLine(Find([\"a\"])?.Count());", "Find([\"a\"]).Bump();");
    for (name, text) in [("api.mn", engine.declarations().as_str()), ("good.mn", good), ("bad.mn", bad)] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let check = |arguments: &str| {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_nomvm"));
        command.current_dir(&folder).arg("check").args(arguments.split(' ')).output().unwrap().status.code()
    };
    let statuses = ["api.mn", "--host api.mn good.mn", "--host api.mn bad.mn", "good.mn"].map(check);
    assert_eq!(statuses, [0, 0, 2, 2].map(Some));
}
