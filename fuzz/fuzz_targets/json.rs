//! Any text either throws `FormatError`, or parses to a value that survives being written and read again.

#![no_main]

use nomvm::Engine;

const SCRIPT: &str = "
fun Survives(String text) : Bool {
    dyn value = null;
    try { value = Json.Parse(text); } catch (FormatError e) { return true; }
    String written = Json.Stringify(value);
    return Json.Stringify(Json.Parse(written)) == written;
}";

libfuzzer_sys::fuzz_target!(|text: &str| {
    let engine = Engine::builder().max_memory(64 << 20).build().expect("an engine starts");
    let module = engine.load("json.mn", SCRIPT).expect("the script compiles");
    assert!(module.call::<bool>("Survives", (text,)).expect("nothing else is thrown"));
});
