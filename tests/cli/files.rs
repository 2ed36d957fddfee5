//! Programs as people save them, and their errors as editors read them.

use crate::Folder;

#[test]
fn a_project_from_windows_runs_and_builds() {
    let project = "\u{FEFF}<project name=\"P\" mainclass=\"App\">\r\n<files><file name=\"Src\\APP.mn\"/></files>\r\n\
                   <libraryfiles><file name=\"my lib\\café.mn\"/></libraryfiles></project>";
    let folder =
        Folder::with(&[("p.mnp", project), ("my lib/Café.mn", "# a comment\rfun Word() { return \"größe\"; }")]);
    let app = "\u{FEFF}class App\r\n{\r\n\tpublic static fun Main() : Void { Word().Print(); }\r\n}";
    folder.write("src/app.mn", app.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    folder.run(&["run", "p.mnp"]).prints("größe");
    folder.run(&["build", "p.mnp"]).prints("");
    std::fs::remove_dir_all(folder.path("src")).unwrap();
    folder.run(&["run", "--erase-types", "p.mnb"]).prints("größe");
    folder.run(&["run", "p.mnp"]).fails(2, "p.mnp:2:20");
}

#[test]
fn errors_come_as_json_or_as_plain_text() {
    let folder = Folder::with(&[("bad.mn", "\nInt n = \"\";"), ("good.mn", "")]);
    let json = folder.run(&["check", "--format", "json", "bad.mn"]);
    assert!(json.status == 2 && json.out.contains("\"line\":2") && json.err.is_empty(), "{json:?}");
    folder.run(&["check", "--format", "json", "good.mn"]).prints("[]\n");
    let text = folder.run(&["check", "bad.mn"]);
    text.fails(2, "bad.mn:2:9");
    assert!(!text.err.contains('\u{1B}'));
    folder.run(&["check", "absent.mn"]).fails(2, "cannot read `absent.mn`: no such file");
}
