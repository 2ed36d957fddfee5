//! Finds the programs under some paths, names them, and reads what they say of themselves.

use std::collections::{BTreeMap, HashSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fs};

use nomvm_syntax::{Erasure, FileSystem, Grammar, Input, load, with_deep_stack};

use super::{CommandLine, process};
use crate::args::Selection;
use crate::error::{Error, Result};

const DEFAULT_FOLDER: &str = "perf";
const GENERATOR: &str = ".gen.mn";
pub const STRUCTURAL: &str = "structural.mn";

pub struct Found {
    pub name: String,
    file: PathBuf,
}

pub struct Program {
    pub name: String,
    pub entry: PathBuf,
    /// The lines of its `// expect:` comments.
    pub expected: Vec<String>,
    /// The words of its `// flags:` comments.
    flags: Vec<String>,
}

/// In the order of their names.
pub fn discover(selection: &Selection) -> Result<Vec<Found>> {
    if selection.paths.is_empty() && !Path::new(DEFAULT_FOLDER).is_dir() {
        return Err(Error::new(format!("there is no `{DEFAULT_FOLDER}` folder here; name the programs to measure")));
    }
    let default = [PathBuf::from(DEFAULT_FOLDER)];
    let here = env::current_dir().map_err(Error::at("read", Path::new(".")))?;
    let mut found = BTreeMap::new();
    for path in if selection.paths.is_empty() { &default[..] } else { &selection.paths } {
        let root = fs::canonicalize(path).map_err(Error::at("read", path))?;
        let mut files = Vec::new();
        if root.is_dir() {
            search(&root, &mut HashSet::new(), &mut files)?;
        } else {
            files.push(root.clone());
        }
        if files.is_empty() {
            return Err(Error::new(format!("`{}` holds no .mn or .mnp program", path.display())));
        }
        for file in files {
            let name = name_of(&file, &root, &here);
            if let Some(other) = found.insert(name.clone(), file.clone()).filter(|other| *other != file) {
                let (other, file) = (other.display(), file.display());
                return Err(Error::new(format!("`{other}` and `{file}` would both be the benchmark `{name}`")));
            }
        }
    }
    found.retain(|name, _| selection.admits(name));
    if found.is_empty() {
        return Err(Error::new(format!("no benchmark's name contains `{}`", selection.filter.join("` or `"))));
    }
    Ok(found.into_iter().map(|(name, file)| Found { name, file }).collect())
}

impl Found {
    /// A generator is run now, and what it prints, kept in `scratch`, becomes the program.
    pub fn open(self, nomvm: &Path, scratch: &Path, time_limit: Duration) -> Result<Program> {
        let mut entry = self.file;
        if entry.to_string_lossy().ends_with(GENERATOR) {
            let generated = process::run(&[nomvm.into(), "run".into(), entry.clone().into()], time_limit);
            let text = generated.map_err(Error::at("generate a program with", &entry))?.stdout;
            entry = scratch.join("generated.mn");
            fs::write(&entry, text).map_err(Error::at("write", &entry))?;
        }
        let sources = sources(&entry)?;
        // A project's own file is XML, so its comments are in the files that it lists.
        let commented = sources.iter().take(if is_project(&entry) { usize::MAX } else { 1 });
        let comments = |mark: &'static str| {
            let lines = commented.clone().flat_map(|(_, text)| text.lines());
            lines.filter_map(move |line| line.split_once(mark)).map(|(_, rest)| rest.strip_prefix(' ').unwrap_or(rest))
        };
        let expected = comments("// expect:").map(String::from).collect();
        let flags = comments("// flags:").flat_map(str::split_whitespace).map(String::from).collect();
        Ok(Program { name: self.name, entry, expected, flags })
    }
}

impl Program {
    /// Runs `entry`, which is this program or a staged copy. `flag` replaces the program's own value of that option.
    pub fn command(&self, nomvm: &Path, entry: &Path, flag: Option<String>) -> CommandLine {
        let option = |flag: &str| flag.split('=').next().map(String::from);
        let own = self.flags.iter().filter(|own| *own != "--stats" && option(own) != flag.as_deref().and_then(option));
        let flags = own.chain(&flag).map(OsString::from);
        [nomvm.into(), "run".into(), "--stats".into()].into_iter().chain(flags).chain([entry.into()]).collect()
    }
}

/// The full paths and the text of `entry` and of the files that it brings in, in the order in which they are first
/// named. What cannot be read or parsed is left for `nomvm run` to report.
pub fn sources(entry: &Path) -> Result<Vec<(PathBuf, String)>> {
    let files = with_deep_stack(|| {
        let program = load(Input::File(entry.to_owned()), Grammar::File, &Erasure::None, &FileSystem);
        let full = |name: &str| fs::canonicalize(name).unwrap_or_else(|_| name.into());
        program.sources.files().map(|file| (full(&file.name), file.text.clone())).collect()
    });
    files.map_err(Error::at("parse", entry))
}

pub fn is_project(file: &Path) -> bool {
    file.extension().is_some_and(|extension| extension == "mnp")
}

fn search(folder: &Path, visited: &mut HashSet<PathBuf>, programs: &mut Vec<PathBuf>) -> Result<()> {
    if !visited.insert(fs::canonicalize(folder).map_err(Error::at("read", folder))?) {
        return Ok(());
    }
    let entries = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut entries: Vec<PathBuf> = entries.map_err(Error::at("read", folder))?;
    entries.sort();
    let mut candidates = Vec::new();
    for path in entries {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if name.starts_with('.') || ["lib", "node_modules", "target"].contains(&&*name) {
            continue;
        }
        if path.is_dir() {
            search(&path, visited, &mut candidates)?;
        } else if is_project(&path) || (name.ends_with(".mn") && !name.ends_with(&format!(".{STRUCTURAL}"))) {
            candidates.push(path);
        }
    }
    // The files that a program in this folder brings in are its modules, not programs of their own.
    let mut modules = HashSet::new();
    let mut own: Vec<_> = candidates.iter().filter(|file| file.parent() == Some(folder)).collect();
    own.sort_by_key(|file| (!is_project(file), file.file_stem() != Some("main".as_ref())));
    for file in own {
        if !modules.contains(file) {
            modules.extend(sources(file)?.into_iter().skip(1).map(|(path, _)| path));
        }
    }
    programs.extend(candidates.into_iter().filter(|file| !modules.contains(file)));
    Ok(())
}

/// The path without its extension or a final `main`, from `perf/`, the current folder, or else the folder that holds
/// `root`. So a benchmark has one name, whichever folder above it was asked for.
fn name_of(file: &Path, root: &Path, here: &Path) -> String {
    let text = file.to_string_lossy();
    let stem = text.strip_suffix(GENERATOR).map_or_else(|| file.with_extension(""), PathBuf::from);
    let stem = stem.parent().filter(|_| stem.ends_with("main")).unwrap_or(&stem);
    let bases = [&here.join(DEFAULT_FOLDER), here, root.parent().unwrap_or(root), stem.parent().unwrap_or(stem)];
    let relative = bases.iter().filter_map(|base| stem.strip_prefix(base).ok()).find(|name| *name != Path::new(""));
    relative.unwrap_or(stem).to_string_lossy().into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_does_not_depend_on_the_path_asked_for() {
        let name = |file: &str, root: &str| name_of(file.as_ref(), root.as_ref(), "/project".as_ref());
        assert_eq!(name("/project/perf/suite/go/main.mn", "/project/perf"), "suite/go");
        assert_eq!(name("/project/perf/suite/go/main.mn", "/project/perf/suite/go/main.mn"), "suite/go");
        assert_eq!(name("/project/mine/big.gen.mn", "/project/mine"), "mine/big");
        assert_eq!(name("/project/main.mn", "/project/main.mn"), "project");
        assert_eq!(name("/else/where/a.b.mnp", "/else/where"), "where/a.b");
    }
}
