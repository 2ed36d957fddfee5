//! What one unit leaves for the next, where a program starts, and the limits on what can be compiled.

use std::fs;

use nomvm_compiler::{Compiled, Compiler, Entity, Request, UnitKind};
use nomvm_syntax::ast::MAX_DEPTH;
use nomvm_syntax::{FileSystem, Input, MAX_TYPE_DEPTH};
use tempfile::TempDir;

struct Session {
    compiler: Compiler,
    folder: TempDir,
}

impl Session {
    fn with_files(files: &[(&str, &str)]) -> Session {
        let folder = TempDir::new().unwrap();
        for (name, text) in files {
            fs::write(folder.path().join(name), text).unwrap();
        }
        Session { compiler: nomvm_library::load().0, folder }
    }

    fn compile(&self, kind: UnitKind, name: &str, text: &str) -> Result<Compiled, String> {
        let input = Input::Text { name: self.folder.path().join(name).display().to_string(), bytes: text.into() };
        let request = Request { resolver: &FileSystem, ..Request::new(kind, input) };
        self.compiler.compile(request).map_err(|errors| errors.to_string())
    }

    /// Enters a line, and gives the type of its result.
    fn enter(&mut self, text: &str) -> Result<String, String> {
        let compiled = self.compile(UnitKind::Interactive, "input", text)?;
        self.compiler.accept(&compiled);
        self.compiler.publish(&compiled.names);
        let last = compiled.unit.start.last().unwrap().0 - compiled.unit.base.function;
        Ok(self.compiler.types().display(compiled.unit.functions[last as usize].signature.result))
    }

    /// The name of the function that a project ends by running.
    fn entry_of(&self, main_class: &str, files: &[&str]) -> Result<String, String> {
        let files: String = files.iter().map(|name| format!("<file name='{name}'/>")).collect();
        let project = format!("<project mainclass='{main_class}'><files>{files}</files></project>");
        let unit = self.compile(UnitKind::Program, "p.mnp", &project)?.unit;
        let last = unit.start.last().unwrap().0 - unit.base.function;
        Ok(self.compiler.types().text(unit.functions[last as usize].name).to_owned())
    }
}

fn compile(text: &str) -> Result<Compiled, String> {
    Session::with_files(&[]).compile(UnitKind::Program, "a.mn", text)
}

#[test]
fn later_input_sees_and_replaces_earlier_names() {
    let mut session = Session::with_files(&[]);
    session.enter("fun F() : Int { return 1; } fun F(a) : Int { return 2; } var v = 1.5;").unwrap();
    session.enter("fun F() : String { return \"\"; } class Outer { class Inner { } }").unwrap();
    assert_eq!(session.enter("F()").unwrap(), "String");
    assert_eq!(session.enter("F(v)").unwrap(), "Int");
    assert_eq!(session.enter("v").unwrap(), "Float");
    assert_eq!(session.enter("new Outer.Inner()").unwrap(), "Outer.Inner");
}

#[test]
fn input_that_fails_declares_nothing() {
    let mut session = Session::with_files(&[]);
    session.enter("class A { } Int wrong = \"\";").unwrap_err();
    assert!(session.enter("new A()").unwrap_err().contains("cannot find"));
}

#[test]
fn prefixes_and_usings_last_for_the_session() {
    let mut session =
        Session::with_files(&[("m.mn", "namespace N { fun F() : Int { return 1; } } private fun G() { }")]);
    session.enter("import \"m.mn\" as m;").unwrap();
    assert_eq!(session.enter("m.N.F()").unwrap(), "Int");
    session.enter("m.G()").unwrap_err();
    session.enter("N.F()").unwrap_err();
    session.enter("using m.N;").unwrap();
    assert_eq!(session.enter("F()").unwrap(), "Int");
}

#[test]
fn later_input_adds_cases_to_a_multimethod() {
    let mut session = Session::with_files(&[]);
    session.enter("multi fun Hit(a, b) : Int by (a, b);").unwrap();
    session.enter("case fun Hit(a, b) when default { return 0; }").unwrap();
    session.enter("case fun Hit(a, b) when (Int, Int) { return 1; }").unwrap();
    let again = session.compile(UnitKind::Interactive, "input", "case fun Hit(a, b) when default { return 2; }");
    let hit = session.compiler.types().name("Hit");
    let functions = again.unwrap().unit.functions;
    assert_eq!(functions.iter().filter(|function| function.name == hit).count(), 3, "a dispatcher and two cases");
}

#[test]
fn a_host_finds_public_names() {
    let session = Session::with_files(&[]);
    let text = "native fun Log(String text) : Void; namespace A.B { fun F() { } } private Int hidden = 1;";
    let names = session.compile(UnitKind::Host, "host", text).unwrap().names;
    let find = |name| names.find(session.compiler.types(), name).next();
    assert!(matches!([find("Log"), find("A.B.F")], [Some(Entity::Functions(_)), Some(Entity::Functions(_))]));
    assert_eq!([find("hidden"), find("F"), find("A.F")], [None; 3]);
}

#[test]
fn the_files_of_a_project_see_one_another() {
    let session = Session::with_files(&[
        (
            "a.mn",
            "namespace App { class Start { static fun Main() : Void { new B(); new Part(); } } } private fun Own() { }",
        ),
        ("b.mn", "private class Part { } class B { App.Start? start; } private fun Own() { }"),
        ("again.mn", "class B { }"),
    ]);
    assert_eq!(session.entry_of("App.Start", &["a.mn", "b.mn", "a.mn"]).unwrap(), "Start.Main");
    assert!(session.entry_of("App.Strat", &["a.mn", "b.mn"]).unwrap_err().contains("did you mean `App.Start`?"));
    assert!(session.entry_of("B", &["a.mn", "b.mn"]).unwrap_err().contains("has no `static fun Main()`"));
    assert!(session.entry_of("App.Start", &["a.mn", "b.mn", "again.mn"]).unwrap_err().contains("again.mn:1:7"));
}

#[test]
fn deep_code_compiles_up_to_the_limit_and_is_refused_beyond() {
    let forms = [
        ("dyn x = ", "(", "1", ")", ";"),
        ("dyn x = 1", "", "", " + x", ";"),
        ("Bool x = true", "", "", " && x", ";"),
        ("dyn x = ", "!", "true", "", ";"),
        ("dyn x = ", "x == 1 ? 1 : ", "2", "", ";"),
        ("dyn x = ", "x ?? ", "2", "", ";"),
        ("dyn x = ", "x(", "1", ")", ";"),
        ("dyn x = x", "", "", ".next", ";"),
        ("dyn x = ", "[", "1", "]", ";"),
        ("dyn x = ", "() => ", "1", "", ";"),
        ("dyn x = true;", "if (x) {", "", "}", ""),
    ];
    for (before, open, middle, close, after) in forms {
        let nested = |depth: usize| [before, &open.repeat(depth), middle, &close.repeat(depth), after].concat();
        assert_eq!(compile(&nested(5000)).err(), None, "{open}{close}");
        let errors = compile(&nested(MAX_DEPTH as usize + 1)).unwrap_err();
        assert!(errors.contains("nested too deeply") && errors.matches("error:").count() == 1, "{errors}");
    }
}

#[test]
fn types_nest_up_to_their_limit() {
    let nested = |depth: usize| format!("fun F({}Int{} x) {{ }}", "ArrayList<".repeat(depth), ">".repeat(depth));
    assert_eq!(compile(&nested(MAX_TYPE_DEPTH as usize - 1)).err(), None);
    assert!(compile(&nested(MAX_TYPE_DEPTH as usize)).unwrap_err().contains("nested too deeply"));
}

#[test]
fn aliases_cannot_build_an_enormous_type() {
    let aliases: String = (0..64).map(|n| format!("type T{} = HashMap<T{n}, T{n}>;\n", n + 1)).collect();
    assert!(compile(&format!("type T0 = Int; {aliases}")).unwrap_err().contains("too complex"));
}
