//! Any bytes either load as a `.mnb` or are refused.

#![no_main]

use nomvm::{Engine, ErrorKind};
use nomvm_bytecode::{ModuleFile, checksum};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // Nearly every change breaks the stated length or the checksum, which would hide the rest of the loader.
    let mut repaired = bytes.to_vec();
    if let Some(length) = repaired.get_mut(12..20) {
        length.copy_from_slice(&(bytes.len() as u64).to_le_bytes());
    }
    if let Some((body, sum)) = repaired.split_last_chunk_mut() {
        *sum = checksum(body).to_le_bytes();
    }
    for file in [bytes, &repaired] {
        if let Ok(module) = ModuleFile::read(file) {
            assert_eq!(ModuleFile::read(&module.write()), Ok(module));
        }
        if let Err(error) = Engine::new().expect("an engine starts").compile("input.mnb", file) {
            assert_ne!(error.kind(), ErrorKind::Panic, "{error}");
        }
    }
});
