//! Compiles `nom/*.mn` into the image that the crate embeds.

use std::error::Error;
use std::path::Path;
use std::{env, fs};

use nomvm_compiler::Compiler;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=nom");
    let mut files = Vec::new();
    for entry in fs::read_dir("nom")? {
        let entry = entry?;
        if entry.path().extension().is_some_and(|extension| extension == "mn") {
            files.push((format!("<library>/{}", entry.file_name().display()), fs::read_to_string(entry.path())?));
        }
    }
    files.sort();
    let image = Compiler::build_library(files).map_err(|errors| {
        eprintln!("{errors}");
        "the library does not compile"
    })?;
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("library.image"), image)?)
}
