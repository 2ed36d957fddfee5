//! Programs that were built ahead, as `.mnb` files. Such a file holds its sources, so any engine can load it by compiling
//! those. Its code only saves the time that this takes, where the engine is exactly like the one that built it.

use std::path::{Path, PathBuf};

use nomvm_bytecode::{Body, FileError, ModuleFile, StoredSource, Unit, checksum};
use nomvm_compiler::{Request, UnitKind};
use nomvm_syntax::{Erasure, Input, Location, Resolver};
use nomvm_types::ImageError;

use crate::Result;
use crate::engine::Core;
use crate::units::{Loaded, unreadable};

/// Whether a file is meant to be a built program.
pub(crate) fn is_built(name: &str, bytes: &[u8]) -> bool {
    ModuleFile::is_marked(bytes) || Path::new(name).extension().is_some_and(|it| it.eq_ignore_ascii_case("mnb"))
}

pub(crate) fn read(name: &str, bytes: &[u8]) -> Result<ModuleFile> {
    ModuleFile::read(bytes).map_err(|cause| unreadable(name, cause))
}

/// Tells this compiler and library from all others.
pub(crate) fn release() -> String {
    format!("{} {:08x}", env!("CARGO_PKG_VERSION"), checksum(nomvm_library::IMAGE))
}

/// Whether a built program may use the code in its file.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum StoredCode {
    #[default]
    Ignore,
    /// Only for an engine that no other thread can be using.
    Use,
}

impl Core {
    pub fn load_built(&self, name: &str, bytes: &[u8]) -> Result<Loaded> {
        let file = read(name, bytes)?;
        self.units.with(|units| {
            if self.stored_code == StoredCode::Use && self.erasure == Erasure::None && file.built_by == release() {
                match units.compiler.restore(&file.code) {
                    Ok(compiled) if is_well_formed(&compiled.unit) => return Ok(units.load(&self.vm, compiled)),
                    Ok(_) | Err(ImageError::Malformed) => return Err(unreadable(name, FileError::Layout)),
                    Err(ImageError::DifferentBase) => {}
                }
            }
            let stored = Stored(&file.sources);
            let erasure = erasure(&file, &self.erasure);
            units.add(&self.vm, Request { input: stored.input(), kind: UnitKind::Program, erasure, resolver: &stored })
        })
    }
}

/// What was erased when the file was built, and `also` that.
pub(crate) fn erasure(file: &ModuleFile, also: &Erasure) -> Erasure {
    match (&file.erased, also) {
        (None, _) | (_, Erasure::All) => also.clone(),
        (Some(names), _) if names.is_empty() => Erasure::All,
        (Some(names), Erasure::None) => Erasure::Files(names.clone()),
        (Some(names), Erasure::Files(more)) => Erasure::Files([&names[..], more].concat()),
    }
}

fn is_well_formed(unit: &Unit) -> bool {
    let ids = unit.base.function as usize..unit.base.function as usize + unit.functions.len();
    unit.start.iter().all(|id| ids.contains(&id.index()))
        && unit.functions.iter().all(|function| match &function.body {
            Body::Code(encoded) => encoded.decode().and_then(|code| code.validate()).is_ok(),
            Body::Native(_) => false,
        })
}

/// The sources in a built program. The identity of each is its index.
pub(crate) struct Stored<'a>(pub &'a [StoredSource]);

impl Stored<'_> {
    pub fn input(&self) -> Input {
        Input::Text { name: self.0[0].name.clone(), bytes: self.0[0].bytes.clone() }
    }

    fn source(&self, location: &Location) -> Result<&StoredSource, String> {
        let index = location.identity.to_str().and_then(|index| index.parse::<usize>().ok());
        index.and_then(|index| self.0.get(index)).ok_or_else(|| MISSING.to_owned())
    }
}

const MISSING: &str = "the bytecode file does not hold it";

impl Resolver for Stored<'_> {
    fn locate(&self, from: Option<&Location>, path: &Path) -> Result<Location, String> {
        let index = match from {
            None => 0,
            Some(from) => self.source(from)?.links.iter().find(|link| Path::new(&link.0) == path).ok_or(MISSING)?.1,
        };
        Ok(Location { name: self.0[index].name.clone(), identity: PathBuf::from(index.to_string()) })
    }

    fn read(&self, location: &Location) -> Result<Vec<u8>, String> {
        Ok(self.source(location)?.bytes.clone())
    }
}
