//! Loading, finding, importing and reloading.

use std::io;

use nomvm::{CapturedOutput, Engine, ErrorKind, Permission, Value};

use crate::{fails, in_every_tier};

#[test]
fn a_signature_is_checked_once_and_dyn_at_each_call() {
    in_every_tier(|engine| {
        let source = r#"
            fun Typed(Int n) : String { return "n" ++ n; }
            fun Typed() : Int? { return null; }
            fun Untyped(v) { return v; }
            fun First<T>(ArrayList<T> xs) : T { return xs[0]; }
            private fun Hidden() { }
            namespace A.B { class C { static fun Two() : Int { return 2; } } }"#;
        let module = engine.load("a.mn", source)?;
        assert_eq!((module.call("Typed", 1)?, module.call("Typed", ())?), ("n1".to_owned(), None::<i64>));
        assert_eq!((module.call("First", vec![2.5])?, module.call("A.B.C.Two", ())?), (2.5, 2));
        fails(module.function::<(), i64>("Typed"), ErrorKind::Type, "`Typed() : Int?`");
        fails(module.function::<(f64,), String>("Typed"), ErrorKind::Type, "asks for `Typed(Float) : String`");
        fails(module.function::<(), ()>("typed"), ErrorKind::NotFound, "did you mean `Typed`?");
        fails(module.function::<(), ()>("Hidden"), ErrorKind::NotFound, "no public function");
        fails(module.function::<(&str,), i64>("Untyped")?.call(("text",)), ErrorKind::Script, "CastError");
        fails(module.function::<(Value,), ()>("Typed")?.call((engine.value(0.5)?,)), ErrorKind::Script, "CastError");
        Ok(())
    });
}

#[test]
fn an_uncaught_error_has_its_class_message_and_trace() {
    in_every_tier(|engine| {
        let module = engine.load("a.mn", "fun Inner() { throw new KeyError(\"gone\"); }\nfun Outer() { Inner(); }")?;
        let error = fails(module.call::<()>("Outer", ()), ErrorKind::Script, "KeyError: gone");
        assert_eq!((error.class(), error.message()), (Some("KeyError"), "gone"));
        let trace: Vec<_> = error.trace().unwrap().lines().collect();
        assert!(trace.len() == 2 && trace[0].contains("a.mn:1") && trace[1].contains("Outer"), "{trace:?}");
        Ok(())
    });
}

#[test]
fn modules_and_evals_are_independent() {
    let engine = Engine::new().unwrap();
    let source = "Int n = 0; var unused = 2.5; fun Next() : Int { n++; return n; }";
    let [first, second] = [(); 2].map(|()| engine.load("a.mn", source).unwrap());
    assert_eq!([&first, &first, &second].map(|it| it.call::<i64>("Next", ()).unwrap()), [1, 2, 1]);
    assert_eq!((first.variable("n").unwrap(), first.variable("unused").unwrap()), (2, 2.5));
    first.eval::<()>("fun Extra() { n = 10; }").unwrap();
    assert_eq!(first.eval::<i64>("Extra(); Next()").unwrap(), 11);
    fails(second.eval::<()>("Extra()"), ErrorKind::Compile, "Extra");
    fails(engine.eval::<()>("Next()"), ErrorKind::Compile, "Next");
    let counters = [(); 2].map(|()| engine.eval::<Value>("var n = 0; () => { n++; return n; }").unwrap());
    assert_eq!([0, 0, 1].map(|index| counters[index].call::<i64>(()).unwrap()), [1, 2, 1]);
}

#[test]
fn simple_and_repeated_evals_leave_no_code_behind() {
    let engine = Engine::new().unwrap();
    let linked_after = |rounds: std::ops::Range<i64>| {
        for n in rounds {
            assert_eq!(engine.eval::<String>(&format!("var n = {n}; \"n{n}\" ++ n")).unwrap(), format!("n{n}{n}"));
            assert_eq!(engine.eval::<Vec<i64>>("fun F(n) { return n + 1; } [1].Map(n => F(n))").unwrap(), [2]);
        }
        engine.collect_garbage().unwrap();
        ["linked functions", "live bytes"].map(|name| engine.stats().get(name).unwrap())
    };
    let (early, late) = (linked_after(0..300), linked_after(300..600));
    assert!(late[0] == early[0] && late[1] < early[1] + 1000.0, "{early:?}, then {late:?}");
}

#[test]
fn old_handles_keep_old_code_and_a_failed_reload_changes_nothing() {
    in_every_tier(|engine| {
        let version = |n| format!("class Thing {{ fun Id() {{ return {n}; }} }} fun Make() {{ return new Thing(); }}");
        let mut module = engine.load("a.mn", version(1))?;
        let (make, thing) = (module.function::<(), Value>("Make")?, module.call::<Value>("Make", ())?);
        module.reload(version(2))?;
        fails(module.reload("class Thing extends Missing { }"), ErrorKind::Compile, "a.mn:1:");
        fails(module.reload(version(3) + "ERROR(\"late\");"), ErrorKind::Script, "late");
        let ids = [thing, make.call(())?, module.call("Make", ())?].map(|it| it.call_method::<i64>("Id", ()).unwrap());
        assert_eq!(ids, [1, 1, 2]);
        Ok(())
    });
}

#[test]
fn the_resolver_supplies_each_import_once() {
    let output = CapturedOutput::default();
    let resolver = |path: &str| match path {
        "lib/a.mn" => Ok(r#"import "b.mn"; Print("a");"#.to_owned()),
        "lib/b.mn" => Ok(r#"import "./a.mn"; Print("b");"#.to_owned()),
        "panic.mn" => panic!("in the resolver"),
        _ => Err(io::Error::other("not in the archive")),
    };
    let engine = Engine::builder().resolver(resolver).output(output.clone()).build().unwrap();
    engine.load("main.mn", r#"import "lib/a.mn"; import "lib/b.mn"; Print("!");"#).unwrap();
    assert_eq!(output.take(), "ba!");
    fails(engine.load("main.mn", r#"import "c.mn";"#), ErrorKind::Compile, "not in the archive");
    fails(engine.load("main.mn", r#"import "panic.mn";"#), ErrorKind::Compile, "in the resolver");
}

#[test]
fn imports_reach_the_disk_only_with_permission() {
    let folder = tempfile::tempdir().unwrap();
    let main = folder.path().join("main.mn");
    std::fs::write(&main, r#"import "other.mn"; var N = Other();"#).unwrap();
    std::fs::write(folder.path().join("other.mn"), "fun Other() { return 5; }").unwrap();
    fails(Engine::new().unwrap().load_file(&main), ErrorKind::Compile, "neither allowed files");
    let engine = Engine::builder().allow(Permission::Files).build().unwrap();
    assert_eq!(engine.load_file(&main).unwrap().variable::<i64>("N").unwrap(), 5);
}

#[test]
fn a_writer_that_fails_or_panics_gives_an_error() {
    struct Broken(fn() -> io::Result<usize>);
    impl io::Write for Broken {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            self.0()
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    for writer in [Broken(|| Err(io::Error::other("full"))), Broken(|| panic!("full"))] {
        let engine = Engine::builder().output(writer).build().unwrap();
        fails(engine.eval::<()>("PrintLine(1)"), ErrorKind::Script, "full");
        fails(engine.eval::<()>("Print(1)"), ErrorKind::System, "full");
    }
}
