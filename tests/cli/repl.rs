//! `nomvm repl`, on a pipe.

use crate::{Folder, Outcome, finish};

fn session(input: &str) -> Outcome {
    finish(Folder::with(&[("lib.mn", "fun Imported() : Int { return 5; }")]).start(&["repl"]), input)
}

#[test]
fn each_result_comes_with_its_type() {
    session("1 + 2\nvar s = \"a\\n\";\ns\n[1.5]\nPrintLine(s.Length())\ndyn d = null\nd\n:type s.Split(\"\")\n")
        .prints("3 : Int\n\"a\\n\" : String\n[1.5] : ArrayList<Float>\n2\nnull : dyn\nArrayList<String>\n");
}

#[test]
fn entries_take_several_lines_and_replace_earlier_ones() {
    let input = "fun F(Int n) : Int\r\n{\r\n\r\n  return n +\r\n 1;\r\n}\r\nF(1)\r\n\
                 fun F(n) { return \"new\"; }\nF(1)\nimport \"lib.mn\"\nImported()";
    session(input).prints("2 : Int\n\"new\" : dyn\n5 : Int\n");
}

#[test]
fn a_multimethod_grows_a_line_at_a_time() {
    let input = "multi fun Size(v) : Int by v;\n\
                 case fun Size(v) when ArrayList { return 1 + Size(v[0]); }\n\
                 case fun Size(v) when default { return 0; }\n\
                 Size([[1]])";
    session(input).prints("2 : Int\n");
}

#[test]
fn an_error_loses_nothing() {
    let outcome = session("var n = 1\nn +* 2\nn = \"\"\nvar n = 1 / 0\n:tpye\nvar m = 2; ERROR(\"late\")\nn + m\nF(");
    assert_eq!((outcome.status, &*outcome.out), (0, "3 : Int\n"));
    for cause in ["<repl>:1:4", "ArithmeticError", "no command `:tpye`", "late", "the end of the file"] {
        assert!(outcome.err.contains(cause), "{outcome:#?}");
    }
}

#[test]
fn quit_and_exit_end_the_session() {
    session("1\n:quit\n2\n").prints("1 : Int\n");
    assert_eq!(session("Process.Exit(4)\n2\n"), Outcome { status: 4, out: String::new(), err: String::new() });
}

#[test]
#[cfg(unix)]
fn an_interrupt_stops_a_hot_loop_and_keeps_the_state() {
    use std::io::{Read, Write};

    let folder = Folder::with(&[]);
    let mut child = folder.start(&["repl"]);
    let endless = "Int n = 0\nwhile (true) { n++; if (n == 1000000) { Print(\"!\"); Console.Flush(); } }\n";
    child.stdin.as_mut().unwrap().write_all(endless.as_bytes()).unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    let interrupt = format!("kill -INT {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &interrupt]).status().unwrap().success());
    let outcome = finish(child, "n >= 1000000\n");
    assert_eq!(outcome, Outcome { status: 0, out: "true : Bool\n".into(), err: "interrupted\n".into() });
}
