//! Calls in both directions.

use std::sync::{Arc, Barrier, Mutex};

use nomvm::{Engine, ErrorKind, Function, Value};

use crate::{fails, in_every_tier};

#[test]
fn scripts_are_checked_against_the_host_s_signatures() {
    in_every_tier(|engine| {
        engine.register_fn("Find", |key: String| (key == "a").then_some(1))?;
        engine.register_fn("Find", |a: i64, b: f64| a as f64 + b)?;
        assert_eq!(engine.eval::<f64>(r#"(Find("a") ?? 0) + (Find("b") ?? 10) + Find(1, 0.5)"#)?, 12.5);
        fails(engine.eval::<i64>(r#"Find("a") + 1"#), ErrorKind::Compile, "<eval>:1:");
        fails(engine.eval::<()>("Find(1)"), ErrorKind::Compile, "String");
        fails(engine.eval::<()>("dyn n = 1; Find(n)"), ErrorKind::Script, "CastError");
        fails(engine.eval::<()>("native fun Find(Int n) : Int;"), ErrorKind::Compile, "native");
        Ok(())
    });
}

#[test]
fn only_new_and_proper_names_can_be_registered() {
    let engine = Engine::new().unwrap();
    for name in ["", "two words", "class", "A() : Int; fun B", "A.B", "9"] {
        fails(engine.register_fn(name, || 1), ErrorKind::Usage, "is not a name");
    }
    engine.register_fn("Once", || 1).unwrap();
    fails(engine.register_fn("Once", || 2), ErrorKind::Usage, "already");
    assert_eq!(engine.eval::<i64>("Once()").unwrap(), 1);
}

#[test]
fn a_host_function_hides_the_library_s_from_later_scripts() {
    let engine = Engine::builder().output(std::io::sink()).build().unwrap();
    let lines = Arc::new(Mutex::new(Vec::new()));
    let log = lines.clone();
    engine.eval::<()>(r#"PrintLine("a")"#).unwrap();
    engine.register_fn("PrintLine", move |line: String| log.lock().unwrap().push(line)).unwrap();
    engine.eval::<()>(r#"PrintLine("a")"#).unwrap();
    assert_eq!(*lines.lock().unwrap(), ["a"]);
}

#[test]
fn eight_arguments_cross_in_order_once_the_code_is_hot() {
    type Eight = (i64, f64, String, bool, Option<i64>, u8, f32, char);
    in_every_tier(|engine| {
        engine.register_fn("Show", |a: i64, b: f64, c: String, d: bool, e: Option<i64>, f: u8, g: f32, h: char| {
            format!("{a} {b} {c} {d} {e:?} {f} {g} {h}")
        })?;
        let source = "(a, b, c, d, e, f, g, h) => Show(a, b, c, d, e, f, g, h)";
        let show: Function<Eight, String> = engine.eval(source)?;
        for _ in 0..500 {
            let shown = show.call((i64::MIN, 1e300, "é".into(), true, None, 255, 0.5, '€'))?;
            assert_eq!(shown, format!("{} {} é true None 255 0.5 €", i64::MIN, 1e300));
        }
        Ok(())
    });
}

#[test]
fn an_err_can_be_caught_and_a_script_s_error_keeps_its_identity_through_the_host() {
    in_every_tier(|engine| {
        engine.register_fn("Parse", |text: String| text.parse::<u8>())?;
        engine.register_fn("Apply", |f: Function<(), ()>| f.call(()))?;
        let source = r#"
            class Mine extends Error { constructor() { super("mine"); } }
            fun Same() : Bool {
                var thrown = new Mine();
                try { Apply(() => { throw thrown; }); } catch (Mine e) { return e === thrown; }
                return false;
            }
            fun Message() : String {
                try { Parse("x"); } catch (Error e) { return e.Message; }
                return "";
            }"#;
        let module = engine.load("a.mn", source)?;
        assert!(module.call::<bool>("Same", ())?);
        assert_eq!(module.call::<String>("Message", ())?, "invalid digit found in string");
        Ok(())
    });
}

#[test]
fn a_panic_comes_back_as_an_error_past_every_catch() {
    in_every_tier(|engine| {
        engine.register_fn("Check", |n: i64| assert!(n < 3000, "too many"))?;
        engine.register_fn("Swallow", |f: Function<(), ()>| drop(f.call(())))?;
        let looping = "try { for (Int n = 0; ; n++) { Check(n); } } catch (e) { }";
        fails(engine.eval::<()>(looping), ErrorKind::Panic, "too many");
        fails(engine.eval::<i64>("Swallow(() => Check(3000)); 1"), ErrorKind::Panic, "too many");
        assert_eq!(engine.eval::<i64>("Check(1); 2")?, 2);
        Ok(())
    });
}

#[test]
fn calls_nest_deeply_and_overflow_as_an_error() {
    in_every_tier(|engine| {
        engine.register_fn("Via", |f: Function<(i64,), i64>, n: i64| f.call((n,)))?;
        let module = engine.load("a.mn", "fun Down(Int n) : Int { return n == 0 ? 0 : 1 + Via(Down, n - 1); }")?;
        assert_eq!(module.call::<i64>("Down", 3000)?, 3000);
        Ok(())
    });
    let engine = Engine::builder().max_stack(1 << 20).build().unwrap();
    engine.register_fn("Via", |f: Function<(), ()>| f.call(())).unwrap();
    fails(engine.eval::<()>("fun Down() : Void { Via(Down); } Down()"), ErrorKind::Script, "StackOverflowError");
}

#[test]
fn two_engines_call_each_other() {
    let (first, second) = (Engine::new().unwrap(), Engine::new().unwrap());
    for (engine, other) in [(&first, second.downgrade()), (&second, first.downgrade())] {
        let source = |n| format!("{n} == 0 ? 0 : 1 + Other({n} - 1)");
        engine.register_fn("Other", move |n: i64| other.upgrade()?.eval::<i64>(&source(n))).unwrap();
    }
    assert_eq!(first.eval::<i64>("Other(20)").unwrap(), 20);
}

#[test]
fn functions_of_every_origin_pass_as_values() {
    in_every_tier(|engine| {
        let source = "fun Next(Int n) : Int { return n + 1; } fun Twice(Fun<Int, Int> f) : Int { return f(f(1)); }";
        let module = engine.load("a.mn", source)?;
        let twice = module.function::<(Function<(i64,), i64>,), i64>("Twice")?;
        assert_eq!(twice.call((module.function("Next")?,))?, 3);
        assert_eq!(twice.call((engine.function(|n: i64| n * 3)?,))?, 9);
        assert_eq!(twice.call((engine.eval("n => n - 5")?,))?, -9);
        fails(twice.call((engine.eval("n => \"text\"")?,)), ErrorKind::Script, "CastError");
        fails(engine.eval::<Function<(i64,), i64>>("() => 1"), ErrorKind::Type, "expected Fun<Int, Int>");
        let unnamed: Value = engine.value(engine.function(|| "called")?)?;
        assert_eq!(unnamed.call::<String>(())?, "called");
        Ok(())
    });
}

#[test]
fn host_threads_run_scripts_side_by_side() {
    in_every_tier(|engine| {
        let barrier = Barrier::new(4);
        engine.register_fn("Meet", move || _ = barrier.wait())?;
        let source = r#"
            var total = new AtomicInt(0);
            fun Work(Int id) : String {
                var text = "";
                for (Int i = 0; i < 300; i++) {
                    if (i % 100 == 0) { Meet(); }
                    text = [id, i].ToString();
                    total.Add(1);
                }
                return text;
            }"#;
        let module = engine.load("a.mn", source)?;
        let work = &module.function::<i64, String>("Work")?;
        let results =
            std::thread::scope(|scope| [0, 1, 2, 3].map(|id| scope.spawn(move || work.call(id))).map(|it| it.join()));
        for (id, result) in results.into_iter().enumerate() {
            assert_eq!(result.unwrap()?, format!("[{id}, 299]"));
        }
        assert_eq!(module.eval::<i64>("total.Get()")?, 1200);
        Ok(())
    });
}
