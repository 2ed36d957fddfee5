//! The limits of `docs/limits.md`: a program at each works, and one past it gets the stated error.

use crate::{Folder, Outcome, TIERS, finish};

#[test]
fn the_size_of_a_file() {
    let folder = Folder::with(&[("big.mn", "Print(1); //")]);
    let file = std::fs::File::options().write(true).open(folder.path("big.mn")).unwrap();
    file.set_len(256 << 20).unwrap();
    folder.run(&["run", "big.mn"]).prints("1");
    file.set_len((256 << 20) + 1).unwrap();
    folder.run(&["run", "big.mn"]).fails(2, "larger than 256 MB");
}

#[test]
fn the_nodes_of_a_project() {
    // The document and the first three elements count too.
    let project = |nodes: usize| {
        let files = r#"<files><file name="a.mn"/></files>"#;
        format!(r#"<project mainclass="App">{files}{}</project>"#, "<files/>".repeat(nodes - 4))
    };
    let app = "class App { public static fun Main() : Void { Print(1); } }";
    let folder = Folder::with(&[("a.mn", app), ("at.mnp", &project(100_000)), ("past.mnp", &project(100_001))]);
    folder.run(&["run", "at.mnp"]).prints("1");
    folder.run(&["run", "past.mnp"]).fails(2, "limit");
}

#[test]
fn the_nesting_of_code() {
    // What surrounds the nested part counts too.
    let chain = |levels: usize| format!("fun F(x) {{ return x{}; }} F(0); Print(F(1) > 0);", " + x".repeat(levels - 2));
    compiles_up_to(12_000, chain, "true", "nested too deeply");
    let parentheses = |levels: usize| format!("Print({}1{});", "(".repeat(levels - 3), ")".repeat(levels - 3));
    compiles_up_to(12_000, parentheses, "1", "nested too deeply");
}

#[test]
fn the_nesting_of_types_classes_and_namespaces() {
    let ty = |levels: usize| {
        format!("fun F({}Int{} x) {{ Print(x); }} F([]);", "ArrayList<".repeat(levels - 1), ">".repeat(levels - 1))
    };
    compiles_up_to(200, ty, "[]", "at most 200 levels");
    for keyword in ["class", "namespace"] {
        let nested = |levels| each(levels, "", |n| format!("{keyword} N{n} {{")) + &"}".repeat(levels) + "Print(1);";
        compiles_up_to(200, nested, "1", "at most 200 levels");
    }
}

#[test]
fn the_depth_size_and_width_of_a_type() {
    let deep = |depth: usize| {
        let aliases = each(depth - 1, "", |n| format!("type T{} = ArrayList<T{n}>;", n + 1));
        format!("type T0 = Int; {aliases} Print(new T{}());", depth - 1)
    };
    compiles_up_to(256, deep, "[]", "too complex");
    // So many doublings give 65,535 parts, and one more gives 131,071.
    let large = |doublings| {
        let aliases = each(doublings, "", |n| format!("type T{} = Pair<T{n}, T{n}>;", n + 1));
        format!("class Pair<A, B> {{ }} type T0 = Int; {aliases} Print(new T{doublings}());")
    };
    compiles_up_to(15, large, "Pair", "too complex");
    // Each union doubles the alternatives.
    let wide = |unions| {
        let interfaces = each(unions, "", |n| format!("interface A{n} {{ }} interface B{n} {{ }}"));
        format!(
            "{interfaces} type T = {}; dyn x = 1; Print(x is T);",
            each(unions, " & ", |n| format!("(A{n} | B{n})"))
        )
    };
    compiles_up_to(12, wide, "false", "too complex");
}

#[test]
fn levels_of_inheritance() {
    let hierarchy = |levels| {
        let classes = each(levels, "", |n| format!("class C{} extends C{n} {{ }}", n + 1));
        format!("class C0 {{ fun F() {{ return 1; }} }} {classes} dyn c = new C{levels}(); Print(c is C0 ? c.F() : 0);")
    };
    run("--jit=auto", &hierarchy(2000)).prints("1");
    run("--jit=auto", &hierarchy(2001)).fails(2, "more than 2000 levels");
}

#[test]
fn the_fields_of_a_class() {
    let class = |fields: usize| {
        let inherited = each(fields - 1, "", |n| format!("dyn f{n};"));
        format!(
            "class Base {{ {inherited} }} class C extends Base {{ Int last = 1; }}
             fun F(C typed, untyped) {{ typed.last += 1; untyped.last += 1; return typed.last; }}
             var c = new C(); F(c, c); Print(F(c, c));"
        )
    };
    compiles_up_to(65_535, class, "5", "more than 65535 fields");
}

#[test]
fn the_parameters_of_a_function() {
    let function = |count: usize| {
        let (parameters, arguments) =
            (each(count, ", ", |n| format!("Int p{n}")), each(count, ", ", |n| n.to_string()));
        format!(
            "fun F({parameters}) : Int {{ return p1 + p{}; }}
             fun G() {{ dyn f = F; return F({arguments}) + f({arguments}); }} G(); Print(G());",
            count - 1
        )
    };
    compiles_up_to(4096, function, "8192", "at most 4096 parameters");
}

#[test]
fn the_parameters_of_a_fun() {
    let lambda = |count| {
        let (parameters, arguments) = (each(count, ", ", |n| format!("p{n}")), each(count, ", ", |n| n.to_string()));
        format!("Fun<{}Int> f = ({parameters}) => p7; Print(f({arguments}));", "Int, ".repeat(count))
    };
    compiles_up_to(8, lambda, "7", "Fun");
}

#[test]
fn the_variables_of_a_function() {
    let function = |count: usize| {
        let variables = each(count - 1, "", |n| format!("Int v{} = v{n} + 1;", n + 1));
        format!("fun F(Int v0) : Int {{ {variables} return v{}; }} F(0); Print(F(1));", count - 1)
    };
    prints_in_every_tier(&function(65_000), "65000");
    run("--jit=off", &function(65_536)).fails(2, "more than 65535 variables");
}

#[test]
fn integer_literals() {
    let extremes = format!("Print([{}, {}, 0xFFFFFFFFFFFFFFFF, 0b{}]);", i64::MIN, i64::MAX, "1".repeat(64));
    prints_in_every_tier(&extremes, &format!("[{}, {}, -1, -1]", i64::MIN, i64::MAX));
    for literal in ["9223372036854775808", "-9223372036854775809", "0x10000000000000000", &format!("0b1{:064}", 0)] {
        run("--jit=off", &format!("Print({literal});")).fails(2, "too large for an `Int`");
    }
}

#[test]
fn lists_and_ladders_are_not_nesting() {
    let list = format!("Print([{}].Length());", each(70_000, ", ", |n| n.to_string()));
    run("--jit=auto", &list).prints("70000");
    let ladder = each(13_000, " else ", |n| format!("if (n == {n}) {{ return -{n}; }}"));
    run("--jit=auto", &format!("fun F(Int n) {{ {ladder} return 0; }} Print(F(12999));")).prints("-12999");
}

#[test]
fn nested_calls() {
    let source = "fun Depth(n) { return n == 0 ? 0 : Depth(n - 1) + 1; }
        Print(Depth(100_000));
        try { Depth(-1); } catch (StackOverflowError e) { Print(\" overflow\"); }";
    prints_in_every_tier(source, "100000 overflow");
}

#[test]
fn the_depth_of_a_type_that_generic_code_builds() {
    let source = "class Box<T> { fun Deeper() { return new Box<Box<T>>(); } }
        dyn box = new Box<Int>();
        Int depth = 2;
        try { for (; ; depth++) { box = box.Deeper(); } } catch (Error e) { Print(depth); }";
    prints_in_every_tier(source, "256");
}

#[test]
fn the_nesting_of_json() {
    let source = r#"var text = "[".Repeat(1000) ++ "]".Repeat(1000);
        var value = Json.Parse(text);
        Print(Json.Stringify(value) == text);
        try { Json.Parse("[" ++ text ++ "]"); } catch (FormatError e) { Print(e.Message.Contains("than 1000")); }
        try { Json.Stringify([value]); } catch (FormatError e) { Print(e.Message.Contains("than 1000")); }"#;
    prints_in_every_tier(source, "truetruetrue");
}

#[test]
fn threads_at_once() {
    let source = r#"var gate = new Channel<Int>();
        var threads = [0..5000].Map(n => Thread.Spawn(() => gate.Receive())).ToList();
        try { Thread.Spawn(() => 0); } catch (Error e) { PrintLine(e.Message); }
        gate.Close();
        foreach (thread in threads) { thread.Join(); }
        Print(Thread.Spawn(() => "again").Join());"#;
    prints_in_every_tier(source, "cannot start a thread: 5000 are running, which is the limit\nagain");
}

#[test]
fn the_digits_of_to_fixed() {
    let source = "Print(0.5.ToFixed(1100).Length());
        try { 0.5.ToFixed(1101); } catch (FormatError e) { Print(\" refused\"); }";
    prints_in_every_tier(source, "1102 refused");
}

#[test]
fn the_arguments_of_a_method_extracted_from_dyn() {
    let method = |count| format!("fun M({}) {{ return p11; }}", each(count, ", ", |n| format!("p{n}")));
    let call = |count| format!("m(c, {})", each(count, ", ", |n| n.to_string()));
    let source = format!(
        "class C {{ {} {} }} dyn c = new C(); dyn m = c::M; Print({});
         try {{ {}; }} catch (MemberError e) {{ Print(\" refused\"); }}",
        method(12),
        method(13),
        call(12),
        call(13)
    );
    prints_in_every_tier(&source, "11 refused");
}

#[test]
fn the_frames_of_a_trace() {
    let source = r#"fun Fall(n) { if (n == 1) { throw new Error("down"); } Fall(n - 1); }
        foreach (frames in [100, 101, 500]) {
            try { Fall(frames - 1); } catch (e) { PrintLine(e.Trace.Lines().Length() ++ " " ++ e.Trace.EndsWith("...")); }
        }"#;
    prints_in_every_tier(source, "100 false\n101 true\n101 true\n");
}

/// The program that `make` writes for `limit` prints `out`, and the next larger one is refused for `cause`.
#[track_caller]
fn compiles_up_to(limit: usize, make: impl Fn(usize) -> String, out: &str, cause: &str) {
    prints_in_every_tier(&make(limit), out);
    run("--jit=off", &make(limit + 1)).fails(2, cause);
}

#[track_caller]
fn prints_in_every_tier(source: &str, out: &str) {
    for tier in TIERS {
        run(tier, source).prints(out);
    }
}

fn run(tier: &str, source: &str) -> Outcome {
    finish(Folder::with(&[]).start(&["run", tier, "-"]), source)
}

fn each(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}
