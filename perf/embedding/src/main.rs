//! Prints what calls and new engines cost in nomvm, mlua and Rhai, and how nomvm's memory holds up under repetition.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const CALLS: i64 = 1_000_000;
const ENGINES: i64 = 200;

fn main() -> Outcome {
    println!(
        "| Nanoseconds, best of 5 | host calls script | script calls host | new engine, `1 + 2` |\n|---|---|---|---|"
    );
    for (name, [inward, outward, start]) in [("nomvm", nom()?), ("mlua, Lua 5.4", lua()?), ("Rhai", rhai()?)] {
        println!("| {name} | {inward:.1} | {outward:.1} | {start:.0} |");
    }

    println!("\n| Resident MiB | after a tenth | at the end |\n|---|---|---|");
    growth("10,000 engines, run hot", 10_000, |_| {
        let engine = nomvm::Engine::builder().jit(nomvm::Jit::Eager).build()?;
        Ok(engine.eval("var n = 0; for (Int i = 0; i < 1000; i++) { n += [i].Length(); } n")?)
    })?;
    let engine = nomvm::Engine::new()?;
    growth("100,000 evals of one source", 100_000, |_| Ok(engine.eval("[1, 2].Map(n => n * 2).Length()")?))?;
    growth("100,000 evals of new sources", 100_000, |n| Ok(engine.eval(&format!("var n = {n}; n * 2"))?))
}

fn nom() -> Outcome<[f64; 3]> {
    let engine = nomvm::Engine::new()?;
    engine.register_fn("HostAdd", |a: i64, b: i64| a + b)?;
    let source = "fun Add(Int a, Int b) : Int { return a + b; }
        fun Count(Int times) : Int { var n = 0; for (Int i = 0; i < times; i++) { n = HostAdd(n, 1); } return n; }";
    let module = engine.load("costs.mn", source)?;
    let add = module.function::<(i64, i64), i64>("Add")?;
    costs(|n| Ok(add.call((n, 1))?), || Ok(module.call("Count", CALLS)?), || Ok(nomvm::Engine::new()?.eval("1 + 2")?))
}

fn lua() -> Outcome<[f64; 3]> {
    let lua = mlua::Lua::new();
    lua.globals().set("host_add", lua.create_function(|_, (a, b): (i64, i64)| Ok(a + b))?)?;
    let add: mlua::Function = lua.load("function(a, b) return a + b end").eval()?;
    let source = "function(times) local n, add = 0, host_add for _ = 1, times do n = add(n, 1) end return n end";
    let count: mlua::Function = lua.load(source).eval()?;
    costs(|n| Ok(add.call((n, 1))?), || Ok(count.call(CALLS)?), || Ok(mlua::Lua::new().load("1 + 2").eval()?))
}

fn rhai() -> Outcome<[f64; 3]> {
    let mut engine = rhai::Engine::new();
    engine.register_fn("host_add", |a: i64, b: i64| a + b);
    let source = "fn add(a, b) { a + b } fn count(times) { let n = 0; for i in 0..times { n = host_add(n, 1); } n }";
    let (script, mut scope) = (engine.compile(source)?, rhai::Scope::new());
    costs(
        |n| Ok(engine.call_fn(&mut scope, &script, "add", (n, 1_i64))?),
        || Ok(engine.call_fn(&mut rhai::Scope::new(), &script, "count", (CALLS,))?),
        || Ok(rhai::Engine::new().eval("1 + 2")?),
    )
}

/// `next` adds one in a script, `count` has a script call the host `CALLS` times, and `start` gives 3.
fn costs(
    mut next: impl FnMut(i64) -> Outcome<i64>,
    count: impl Fn() -> Outcome<i64>,
    start: impl Fn() -> Outcome<i64>,
) -> Outcome<[f64; 3]> {
    Ok([
        each(CALLS, || (0..CALLS).try_fold(0, |n, _| next(black_box(n))))?,
        each(CALLS, count)?,
        each(ENGINES, || (0..ENGINES).map(|_| Ok(start()? / 3)).sum())?,
    ])
}

/// The nanoseconds of one of the `times` operations that `round` makes and counts.
fn each(times: i64, mut round: impl FnMut() -> Outcome<i64>) -> Outcome<f64> {
    let mut best = f64::INFINITY;
    for _ in 0..5 {
        let start = Instant::now();
        assert_eq!(round()?, times);
        best = best.min(start.elapsed().as_nanos() as f64 / times as f64);
    }
    Ok(best)
}

fn growth(name: &str, times: i64, step: impl Fn(i64) -> Outcome<i64>) -> Outcome {
    let resident_after = |mut steps: std::ops::Range<i64>| -> Outcome<f64> {
        steps.try_for_each(|n| step(n).map(drop))?;
        let status = std::fs::read_to_string("/proc/self/status")?;
        let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.split_whitespace().next());
        Ok(kibibytes.ok_or("the system does not report resident memory")?.parse::<f64>()? / 1024.0)
    };
    println!("| {name} | {:.1} | {:.1} |", resident_after(0..times / 10)?, resident_after(times / 10..times)?);
    Ok(())
}
