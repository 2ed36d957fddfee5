//! Values crossing in both directions.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Debug;

use nomvm::{Engine, ErrorKind, FromNom, Function, IntoNom, Result, Serde, Value};
use serde::{Deserialize, Serialize};

use crate::{fails, in_every_tier};

/// Checks how a script prints the value, and that it comes back the same.
#[track_caller]
fn crosses<T: IntoNom + FromNom + Clone + PartialEq + Debug>(engine: &Engine, value: T, text: &str) -> Result<()> {
    let show: Function<(&Value,), String> = engine.eval(r#"v => "" ++ v"#)?;
    let crossed = engine.value(value.clone())?;
    assert_eq!((show.call((&crossed,))?.as_str(), crossed.to::<T>()?), (text, value));
    Ok(())
}

#[test]
fn scalars_and_collections_come_back_as_they_went() {
    in_every_tier(|engine| {
        crosses(&engine, i64::MAX, "9223372036854775807")?;
        crosses(&engine, 1e300, "1e300")?;
        crosses(&engine, "a\u{0}é😀".to_owned(), "a\u{0}é😀")?;
        crosses(&engine, None::<bool>, "null")?;
        crosses(&engine, vec![vec![i64::MIN, 2], vec![]], "[[-9223372036854775808, 2], []]")?;
        crosses(&engine, vec![Some(0.5), None], "[0.5, null]")?;
        let map: HashMap<_, _> = (0..100).map(|n| (format!("k{n}"), vec![n; 3])).collect();
        assert_eq!(engine.value(map.clone())?.to::<HashMap<String, Vec<i32>>>()?, map);
        assert_eq!(engine.value(map)?.type_name()?, "HashMap<String, ArrayList<Int>>");
        assert_eq!(engine.eval::<Vec<f64>>("new Array<Float>(2, 1.5)")?, [1.5, 1.5]);
        assert_eq!(engine.eval::<Vec<bool>>("new Array<Bool>(2, true)")?, [true, true]);
        crosses(&engine, vec![true, false], "[true, false]")?;
        assert_eq!(engine.eval::<BTreeMap<String, u8>>("({a: 1})")?, BTreeMap::from([("a".into(), 1)]));
        Ok(())
    });
}

#[test]
fn a_mismatch_says_where_it_lies() {
    let engine = Engine::new().unwrap();
    engine.register_fn("Byte", |n: u8| u64::MAX - u64::from(n)).unwrap();
    fails(engine.eval::<f64>("1"), ErrorKind::Type, "expected Float, found Int");
    fails(engine.eval::<String>("null"), ErrorKind::Type, "expected String, found");
    fails(engine.eval::<Vec<Vec<u8>>>("[[1], [2, -3]]"), ErrorKind::Type, "at index 1: at index 1: -3 is out of range");
    fails(engine.eval::<()>("Byte(256)"), ErrorKind::Script, "CastError: argument 1: 256 is out of range for u8");
    fails(engine.eval::<()>("Byte(0)"), ErrorKind::Script, "result: 18446744073709551615 is out of range");
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Shape {
    Dot,
    Circle(f64),
    Line(i32, i32),
    Group { name: Option<String>, parts: Vec<Shape> },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "op", rename_all = "lowercase")]
enum Step {
    Move { x: f64, y: f64 },
    Stop,
}

#[test]
fn serde_types_are_data_maps_and_lists() {
    in_every_tier(|engine| {
        let parts = vec![Shape::Dot, Shape::Circle(f64::INFINITY), Shape::Line(1, 2)];
        let text = r#"{Group: {name: null, parts: ["Dot", {Circle: Infinity}, {Line: [1, 2]}]}}"#;
        crosses(&engine, Serde(Shape::Group { name: None, parts }), text)?;
        crosses(&engine, Serde((Step::Stop, 'c', ())), r#"[{op: "stop"}, "c", null]"#)?;
        let numbered = Serde(BTreeMap::from([(1, Step::Stop)]));
        assert_eq!(engine.value(numbered.clone())?.to::<Serde<_>>()?, numbered);
        for source in [r#"({op: "move", x: 1, y: 2.5})"#, r#"new (op = "move", x = 1.0, y = 2.5) { }"#] {
            assert_eq!(engine.eval::<Serde<Step>>(source)?.0, Step::Move { x: 1.0, y: 2.5 });
        }
        Ok(())
    });
}

#[test]
fn data_that_does_not_fit_is_an_error() {
    let engine = Engine::builder().max_memory(8 << 20).build().unwrap();
    let shape = |source| engine.eval::<Serde<Shape>>(source);
    fails(
        shape(r#"({Group: {parts: [{Circle: "big"}]}})"#),
        ErrorKind::Type,
        r#"at key "parts": at index 0: at key "Circle""#,
    );
    fails(shape(r#""Square""#), ErrorKind::Type, "unknown variant");
    fails(shape("() => 1"), ErrorKind::Type, "expected data");
    fails(shape("dyn xs = []; xs.Add(xs); xs"), ErrorKind::Usage, "cyclic");
    fails(shape("dyn xs = []; foreach (i in [0..60]) { xs = [xs, xs]; } xs"), ErrorKind::OutOfMemory, "");
    fails(engine.value(Serde(u64::MAX)), ErrorKind::Type, "out of range");
}

#[test]
fn a_handle_keeps_its_object_and_shares_it() {
    in_every_tier(|engine| {
        let lists: Vec<Value> = (0..50).map(|n| engine.value(vec![n])).collect::<Result<_>>()?;
        engine.eval::<()>("foreach (i in [0..2000]) { [i].ToString(); }")?;
        engine.collect_garbage()?;
        engine.eval::<Value>("xs => xs.Add(1)")?.call::<()>(&lists[7])?;
        assert_eq!((lists[7].to::<Vec<i64>>()?, lists[49].to::<Vec<i64>>()?), (vec![7, 1], vec![49]));
        fails(lists[7].call_method::<()>("Add", "text"), ErrorKind::Script, "CastError");
        fails(lists[7].field::<()>("Missing"), ErrorKind::Script, "MemberError");
        Ok(())
    });
}

#[test]
fn a_handle_works_only_with_its_own_engine() {
    let (first, second) = (Engine::new().unwrap(), Engine::new().unwrap());
    let value = first.value("text").unwrap();
    let function = first.load("a.mn", "fun F() { }").unwrap().function::<(), ()>("F").unwrap();
    fails(second.value(vec![&value]), ErrorKind::Usage, "another engine");
    fails(second.value(&function), ErrorKind::Usage, "another engine");
    drop(first);
    function.call(()).expect("a module's function keeps the engine alive");
    fails(second.value(function), ErrorKind::Usage, "another engine");
    fails(value.to::<String>(), ErrorKind::Usage, "dropped");
}

#[test]
fn data_nests_up_to_its_limit_in_both_directions() {
    #[derive(Serialize, Deserialize, Clone, PartialEq, Debug)]
    struct Lists(Vec<Lists>);
    let nested = |depth| Serde((1..depth).fold(Lists(Vec::new()), |inner, _| Lists(vec![inner])));
    in_every_tier(|engine| {
        let deepest = engine.value(nested(256))?;
        assert_eq!(deepest.to::<Serde<Lists>>()?, nested(256));
        fails(engine.value(nested(257)), ErrorKind::Type, "more than 256 deep");
        let wrap: Function<(&Value,), Serde<Lists>> = engine.eval("inner => [inner]")?;
        fails(wrap.call((&deepest,)), ErrorKind::Usage, "more than 256 deep");
        Ok(())
    });
}
