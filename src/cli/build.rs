//! `nomvm build`.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

use clap::Args;
use nomvm_bytecode::{ModuleFile, StoredSource};
use nomvm_compiler::{Request, UnitKind};
use nomvm_syntax::{Erasure, FileSystem, Input, Location, Resolver};
use nomvm_vm::replace::replace_file;

use super::inspect::Source;
use super::report::status;
use super::settings::read_input;
use crate::built::{self, Stored};
use crate::{Error, ErrorKind, Result};

#[derive(Args)]
pub(super) struct Build {
    #[command(flatten)]
    source: Source,

    /// The file to write [default: FILE with the extension .mnb]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Build {
    pub fn run(self) -> u8 {
        status(self.build())
    }

    fn build(&self) -> Result<()> {
        let usage = |message: String| Error::new(ErrorKind::Usage, message);
        let output = match &self.output {
            Some(output) => output.clone(),
            None if self.source.file == Path::new("-") => {
                return Err(usage("give -o to build standard input".to_owned()));
            }
            None => self.source.file.with_extension("mnb"),
        };
        let (file, inputs) = self.compile()?;
        if output.canonicalize().is_ok_and(|output| inputs.contains_key(&output)) {
            return Err(usage(format!("cannot write `{}`: it is one of the program's sources", output.display())));
        }
        replace_file(&output, &file.write())
            .map_err(|cause| usage(format!("cannot write `{}`: {cause}", output.display())))
    }

    /// Also gives the identities of the sources.
    fn compile(&self) -> Result<(ModuleFile, HashMap<PathBuf, usize>)> {
        let engine = self.source.engine()?;
        let (name, bytes) = read_input(&self.source.file)?;
        let earlier = built::is_built(&name, &bytes).then(|| built::read(&name, &bytes)).transpose()?;
        let stored = earlier.as_ref().map(|file| Stored(&file.sources));
        let erasure = earlier.as_ref().map_or(engine.0.erasure.clone(), |file| built::erasure(file, &engine.0.erasure));
        let (first, resolver): (_, &dyn Resolver) = match &stored {
            Some(stored) => (StoredSource { links: Vec::new(), ..stored.0[0].clone() }, stored),
            None => (StoredSource { name, bytes, links: Vec::new() }, &FileSystem),
        };
        let input = Input::Text { name: first.name.clone(), bytes: first.bytes.clone() };
        let recorder = Recorder { resolver, sources: RefCell::new(vec![first]), indices: RefCell::default() };
        let code = engine.0.units.with(|units| {
            let mark = units.compiler.types().mark();
            let request = Request { input, kind: UnitKind::Program, erasure: erasure.clone(), resolver: &recorder };
            Ok(units.compiler.save(&units.compiler.compile(request).map_err(Error::compile)?, mark))
        })?;
        let erased = match erasure {
            Erasure::None => None,
            Erasure::All => Some(Vec::new()),
            Erasure::Files(names) => Some(names),
        };
        let file = ModuleFile { sources: recorder.sources.take(), erased, built_by: built::release(), code };
        Ok((file, recorder.indices.take()))
    }
}

/// Notes all that a compilation asks of a resolver, so that it can be answered again without the files.
struct Recorder<'a> {
    resolver: &'a dyn Resolver,
    sources: RefCell<Vec<StoredSource>>,
    /// By identity.
    indices: RefCell<HashMap<PathBuf, usize>>,
}

impl Resolver for Recorder<'_> {
    fn locate(&self, from: Option<&Location>, path: &Path) -> Result<Location, String> {
        let location = self.resolver.locate(from, path)?;
        let (mut sources, mut indices) = (self.sources.borrow_mut(), self.indices.borrow_mut());
        let Some(from) = from else {
            indices.insert(location.identity.clone(), 0);
            return Ok(location);
        };
        let index = *indices.entry(location.identity.clone()).or_insert_with(|| {
            sources.push(StoredSource { name: location.name.clone(), ..StoredSource::default() });
            sources.len() - 1
        });
        sources[indices[&from.identity]].links.push((path.to_string_lossy().into_owned(), index));
        Ok(location)
    }

    fn read(&self, location: &Location) -> Result<Vec<u8>, String> {
        let index = self.indices.borrow()[&location.identity];
        self.resolver.read(location).inspect(|bytes| self.sources.borrow_mut()[index].bytes.clone_from(bytes))
    }
}
