//! `nomvm test`.

use crate::Folder;

const SUMS: &str = r#"import "../other.mn";
Int base = 2;
fun TestSum() { Assert(base + 2 == 4, "sum"); }
fun TestHelper(Int n) { ERROR("not a test"); }
class Main {
    static fun Main() { ERROR("not run"); }
    private static fun TestStatic() : Void { PrintLine("output"); }
}
"#;

#[test]
fn tests_are_found_in_folders_and_projects() {
    let folder = Folder::with(&[
        ("a/sums.mn", SUMS),
        ("other.mn", "fun TestOther() { }"),
        ("script.mn", "ERROR(\"has no tests\");"),
        (".hidden/b.mn", "fun TestHidden() { }"),
        ("p/p.mnp", "<project mainclass='M'><files><file name='x.mn'/><file name='y.mn'/></files></project>"),
        ("p/x.mn", "class M { static fun Main() { } }"),
        ("p/y.mn", "fun TestPart() { new M(); }"),
    ]);
    folder.run(&["test"]).prints(
        "ok    a/sums.mn: TestSum\noutput\nok    a/sums.mn: Main.TestStatic\nok    other.mn: TestOther\n\
         ok    p/y.mn: TestPart\n\n4 passed, 0 failed\n",
    );
    folder.run(&["test", "--filter", "Sum", "a"]).prints("ok    a/sums.mn: TestSum\n\n1 passed, 0 failed\n");
    folder.run(&["test", "script.mn"]).fails(2, "found no tests");
}

#[test]
fn each_failure_is_reported_and_the_rest_still_run() {
    let tests = "fun Divide(n) { return 1 / n; }\n\
                 fun TestThrows() { Divide(0); }\n\
                 fun TestHangs() { while (true) { } }\n\
                 fun TestExits() { Process.Exit(0); }\n\
                 fun TestThread() { Thread.Spawn(() => Divide(0)); }\n\
                 fun TestFine() { }";
    let outcome = Folder::with(&[("t.mn", tests)]).run(&["test", "--timeout", "2s", "t.mn"]);
    assert_eq!(outcome.status, 1);
    for part in ["FAIL  t.mn: TestThrows", "ArithmeticError", "t.mn:1:", "t.mn:2:", "timeout", "1 passed, 4 failed"] {
        assert!(outcome.out.contains(part), "{outcome:#?}");
    }
}

#[test]
fn a_file_that_does_not_compile_is_not_a_pass() {
    let folder = Folder::with(&[("a.mn", "fun TestA( { }"), ("b.mn", "fun TestB() { }")]);
    let outcome = folder.run(&["test"]);
    outcome.fails(2, "a.mn:1:");
    assert!(outcome.out.contains("ok    b.mn: TestB"));
    folder.run(&["test", "absent"]).fails(2, "cannot read `absent`");
}
