//! Reads and parses all the files of a program, following its imports.

mod project;
mod resolver;

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

pub use resolver::{FileSystem, Location, NoImports, Resolver};

use crate::ast::{Ident, Module};
use crate::{Diagnostic, Erasure, FileId, Grammar, SourceMap, Span, erase, parse};

/// What to load. A file or text whose name ends in `.mnp` is a project.
#[derive(Clone, Debug)]
pub enum Input {
    /// A file for the resolver to find.
    File(PathBuf),
    /// The contents of a file. Its imports are relative to `name`.
    Text { name: String, bytes: Vec<u8> },
    /// The names and texts of files that all see one another.
    Files(Vec<(String, String)>),
}

/// The parsed files of a program, and the errors met so far.
#[derive(Debug, Default)]
pub struct Program {
    pub sources: SourceMap,
    /// In the order in which they run: each after those that it imports, cycles aside.
    pub modules: Vec<LoadedModule>,
    pub entry: Entry,
    pub errors: Vec<Diagnostic>,
    /// The names in text that was skipped after a syntax error.
    pub skipped_names: HashSet<Box<str>>,
    /// Whether a file, or its outline, is missing, so that checking the rest would report false errors.
    pub is_partial: bool,
}

#[derive(Debug)]
pub struct LoadedModule {
    pub ast: Module,
    /// For each of its imports, the file.
    pub imports: Vec<FileId>,
    /// Whether the input named it, and not only an import. Such modules all see one another.
    pub is_root: bool,
}

/// Where a program starts, once its modules' statements have run.
#[derive(Debug, Default)]
pub enum Entry {
    /// At `Main.Main()`, if a root module declares it.
    #[default]
    Optional,
    /// At `Main()` of the class that a project names.
    Class(Ident),
}

/// Call this, and drop its result, inside [`with_deep_stack`](crate::with_deep_stack). `grammar` is that of the input
/// itself, not of what it imports.
pub fn load(input: Input, grammar: Grammar, erasure: &Erasure, resolver: &dyn Resolver) -> Program {
    let mut loader = Loader { resolver, erasure, program: Program::default(), known: HashMap::new() };
    let roots = loader.roots(input, grammar);
    let mut program = loader.program;
    let roots: HashSet<_> = roots.into_iter().collect();
    program.modules.iter_mut().for_each(|module| module.is_root = roots.contains(&module.ast.file));
    if let (Erasure::Files(names), false) = (erasure, program.is_partial) {
        for name in names.iter().filter(|name| !program.sources.files().any(|file| erase::names_file(name, &file.name)))
        {
            let error =
                Diagnostic::unplaced(format!("cannot erase the types of `{name}`: the program has no such file"));
            let files = program.sources.files().filter_map(|file| Path::new(&file.name).file_name()?.to_str());
            program.errors.push(error.suggest(name, files));
        }
    }
    program
}

struct Loader<'a> {
    resolver: &'a dyn Resolver,
    erasure: &'a Erasure,
    program: Program,
    /// By identity; `None` for a file that could not be read.
    known: HashMap<PathBuf, Option<FileId>>,
}

impl Loader<'_> {
    fn roots(&mut self, input: Input, grammar: Grammar) -> Vec<FileId> {
        let given = |name: String| Location { identity: PathBuf::from(&name), name };
        let (location, file) = match input {
            Input::File(path) => match self.locate(None, &path, None) {
                Some(location) => (location.clone(), self.read(&location, None)),
                None => return Vec::new(),
            },
            Input::Text { name, bytes } => {
                let location = self.resolver.locate(None, Path::new(&name)).unwrap_or_else(|_| given(name));
                (location.clone(), self.add(&location, bytes, None))
            }
            Input::Files(files) => {
                let add = |(name, text): (String, String)| {
                    let location = given(name);
                    self.add(&location, text.into_bytes(), None).inspect(|&file| self.module(file, &location, grammar))
                };
                return files.into_iter().filter_map(add).collect();
            }
        };
        match file {
            Some(file) if is_project(&location) => self.project(file, &location),
            Some(file) => {
                self.module(file, &location, grammar);
                vec![file]
            }
            None => Vec::new(),
        }
    }

    fn project(&mut self, file: FileId, location: &Location) -> Vec<FileId> {
        let project = project::read(&self.program.sources, file).map_err(|error| self.give_up(*error));
        let Ok(project) = project else { return Vec::new() };
        self.program.entry = Entry::Class(project.main_class);
        project.files.iter().filter_map(|name| self.import(location, &name.text, name.span)).collect()
    }

    fn module(&mut self, file: FileId, location: &Location, grammar: Grammar) {
        let mut parsed = parse(&self.program.sources, file, grammar);
        if self.erasure.covers(&location.name) {
            erase::erase(&mut parsed.module);
        }
        self.program.errors.append(&mut parsed.errors);
        self.program.skipped_names.extend(parsed.skipped_names);
        self.program.is_partial |= !parsed.reliable;
        let imports = parsed.module.imports.iter().filter_map(|it| self.import(location, &it.path, it.span)).collect();
        self.program.modules.push(LoadedModule { ast: parsed.module, imports, is_root: false });
    }

    /// Loads a module unless that is done or under way.
    fn import(&mut self, from: &Location, path: &str, span: Span) -> Option<FileId> {
        let location = self.locate(Some(from), Path::new(path), Some(span))?;
        if is_project(&location) {
            self.give_up(Diagnostic::error(span, format!("`{path}` is a project, not a source file")));
            return None;
        }
        if let Some(&known) = self.known.get(&location.identity) {
            return known;
        }
        self.read(&location, Some(span)).inspect(|&file| self.module(file, &location, Grammar::File))
    }

    fn locate(&mut self, from: Option<&Location>, path: &Path, span: Option<Span>) -> Option<Location> {
        self.resolver.locate(from, path).map_err(|cause| self.unreadable(&path.to_string_lossy(), &cause, span)).ok()
    }

    fn read(&mut self, location: &Location, span: Option<Span>) -> Option<FileId> {
        let bytes = self.resolver.read(location).map_err(|cause| self.unreadable(&location.name, &cause, span)).ok()?;
        self.add(location, bytes, span)
    }

    fn add(&mut self, location: &Location, bytes: Vec<u8>, span: Option<Span>) -> Option<FileId> {
        self.known.insert(location.identity.clone(), None);
        if bytes.len() as u64 > resolver::LARGEST_FILE {
            self.unreadable(&location.name, &format!("it is larger than {} MB", resolver::LARGEST_FILE >> 20), span);
            return None;
        }
        let bytes = if is_project(location) { project::transcode(bytes) } else { bytes };
        match nomvm_text::decode(bytes) {
            Ok(text) => {
                let file = self.program.sources.add(&location.name, text);
                self.known.insert(location.identity.clone(), Some(file));
                Some(file)
            }
            Err(error) => {
                let (file, start) = (self.program.sources.add(&location.name, error.lossy_text), error.offset as u32);
                let span = Span { file, start, end: start + char::REPLACEMENT_CHARACTER.len_utf8() as u32 };
                self.give_up(Diagnostic::error(span, error.cause.to_string()).help("save the file as UTF-8"));
                None
            }
        }
    }

    fn unreadable(&mut self, name: &str, cause: &str, span: Option<Span>) {
        self.give_up(Diagnostic { span, ..Diagnostic::unplaced(format!("cannot read `{name}`: {cause}")) });
    }

    fn give_up(&mut self, error: Diagnostic) {
        self.program.errors.push(error);
        self.program.is_partial = true;
    }
}

fn is_project(location: &Location) -> bool {
    Path::new(&location.name).extension().is_some_and(|extension| extension.eq_ignore_ascii_case("mnp"))
}
