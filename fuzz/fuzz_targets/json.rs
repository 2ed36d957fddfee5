//! Any text either throws `FormatError`, or parses to a value that survives being written and read again.

#![no_main]

use std::sync::LazyLock;

use nomvm::{Engine, Function};

const SCRIPT: &str = "
fun Survives(String text) : Bool {
    dyn value = null;
    try { value = Json.Parse(text); } catch (FormatError e) { return true; }
    String written = Json.Stringify(value);
    return Json.Stringify(Json.Parse(written)) == written;
}";

/// One engine serves every input, so the ration of descriptors for sets of keys gets spent, as in a server.
static SURVIVES: LazyLock<Function<(String,), bool>> = LazyLock::new(|| {
    let engine = Engine::builder().max_memory(64 << 20).build().expect("an engine starts");
    engine.load("json.mn", SCRIPT).and_then(|module| module.function("Survives")).expect("the script compiles")
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    assert!(SURVIVES.call((text.to_owned(),)).expect("nothing else is thrown"));
});
