//! Finds the programs with tests in files and folders.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use nomvm_syntax::{Erasure, FileSystem, Grammar, Input};

use super::PREFIX;
use crate::Result;
use crate::units::unreadable;

/// A program with tests.
pub(super) struct Suite {
    pub path: PathBuf,
    /// The names of its own files, as opposed to those that it imports.
    pub files: HashSet<String>,
}

/// The files that the paths lead to, in order.
#[derive(Default)]
pub(super) struct Found {
    /// With whether each was named, as opposed to found in a folder.
    files: Vec<(PathBuf, bool)>,
    seen: HashSet<PathBuf>,
}

impl Found {
    pub fn search(&mut self, path: &Path, is_named: bool) -> Result<()> {
        if !self.seen.insert(identity(path)) {
            return Ok(());
        }
        if !path.is_dir() {
            if is_named || path.is_file() && (has_extension(path, "mn") || has_extension(path, "mnp")) {
                self.files.push((path.strip_prefix(".").unwrap_or(path).to_owned(), is_named));
            }
            return Ok(());
        }
        let entries = path.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut entries: Vec<_> = entries.map_err(|cause| unreadable(&path.to_string_lossy(), cause))?;
        entries.retain(|entry| entry.file_name().is_some_and(|name| !name.as_encoded_bytes().starts_with(b".")));
        entries.sort();
        entries.iter().try_for_each(|entry| self.search(entry, false))
    }

    /// A file found in a folder is left alone if it has no tests, or if it is part of a project, which stands for it.
    pub fn suites(self) -> Vec<Suite> {
        let (mut suites, mut in_projects) = (Vec::new(), HashSet::new());
        for (path, is_named) in self.files {
            let (files, has_tests) =
                nomvm_syntax::with_deep_stack(|| own_files(&path)).unwrap_or((HashSet::new(), true));
            if has_extension(&path, "mnp") {
                in_projects.extend(files.iter().map(|name| identity(Path::new(name))));
            }
            if is_named || has_tests {
                suites.push((Suite { path, files }, is_named));
            }
        }
        suites.retain(|(suite, is_named)| *is_named || !in_projects.contains(&identity(&suite.path)));
        suites.into_iter().map(|(suite, _)| suite).collect()
    }
}

/// The names of a program's own files, and whether they may have tests. That goes by their text, so that a syntax
/// error cannot hide a test.
fn own_files(path: &Path) -> (HashSet<String>, bool) {
    let program = nomvm_syntax::load(Input::File(path.to_owned()), Grammar::File, &Erasure::None, &FileSystem);
    let files: Vec<_> =
        program.modules.iter().filter(|it| it.is_root).map(|it| program.sources.file(it.ast.file)).collect();
    let declares_test = |text: &str| text.split("fun").skip(1).any(|rest| rest.trim_start().starts_with(PREFIX));
    let has_tests = files.is_empty() || files.iter().any(|file| declares_test(&file.text));
    (files.iter().map(|file| file.name.clone()).collect(), has_tests)
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}
