//! Any bytes either compile or give diagnostics.

#![no_main]

use nomvm::{Engine, ErrorKind};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let engine = Engine::new().expect("an engine starts");
    if let Err(error) = engine.compile("input.mn", bytes).and_then(|program| program.disassemble()) {
        assert_ne!(error.kind(), ErrorKind::Panic, "{error}");
    }
});
