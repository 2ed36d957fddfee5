//! Where the files of a program come from.

use std::io::{self, ErrorKind, Read};
use std::path::{Component, Path, PathBuf};

/// The most bytes that a source or project file may have.
pub(super) const LARGEST_FILE: u64 = 256 << 20;

/// A file that a [`Resolver`] has found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    /// As diagnostics and traces show it.
    pub name: String,
    /// The same for every way of reaching one file.
    pub identity: PathBuf,
}

/// Finds and reads files. An error is the bare cause, such as `no such file`.
pub trait Resolver {
    /// The file that `path` means in the file `from`, or the one that a run starts with.
    fn locate(&self, from: Option<&Location>, path: &Path) -> Result<Location, String>;

    fn read(&self, location: &Location) -> Result<Vec<u8>, String>;
}

/// Refuses every file.
#[derive(Clone, Copy, Debug)]
pub struct NoImports;

impl Resolver for NoImports {
    fn locate(&self, _: Option<&Location>, _: &Path) -> Result<Location, String> {
        Err("this engine does not read source files".to_owned())
    }

    fn read(&self, location: &Location) -> Result<Vec<u8>, String> {
        self.locate(None, &location.identity).map(|_| Vec::new())
    }
}

/// Reads files from disk. A path that one file gives for another may be as Windows has it: with backslashes, and in
/// another letter case where only one file fits.
#[derive(Clone, Copy, Debug)]
pub struct FileSystem;

impl Resolver for FileSystem {
    fn locate(&self, from: Option<&Location>, path: &Path) -> Result<Location, String> {
        let Some(from) = from else { return Ok(location(path.to_string_lossy().into_owned(), path)) };
        let folder = from.identity.parent().unwrap_or(Path::new(""));
        let found = if folder.join(path).exists() { path.to_owned() } else { find_loosely(folder, path)? };
        let name = tidy(&Path::new(&from.name).parent().unwrap_or(Path::new("")).join(&found));
        Ok(location(name.to_string_lossy().into_owned(), &folder.join(found)))
    }

    fn read(&self, location: &Location) -> Result<Vec<u8>, String> {
        let mut bytes = Vec::new();
        let file = std::fs::File::open(&location.identity).map_err(cause)?;
        file.take(LARGEST_FILE + 1).read_to_end(&mut bytes).map_err(cause)?;
        Ok(bytes)
    }
}

fn location(name: String, path: &Path) -> Location {
    Location { name, identity: path.canonicalize().unwrap_or_else(|_| path.to_owned()) }
}

/// The path, relative to `folder`, of the one file that Windows would take `path` for.
fn find_loosely(folder: &Path, path: &Path) -> Result<PathBuf, String> {
    let mut found = PathBuf::new();
    for part in Path::new(&path.to_string_lossy().replace('\\', "/")) {
        if folder.join(&found).join(part).exists() {
            found.push(part);
            continue;
        }
        let written = part.to_string_lossy();
        let entries = std::fs::read_dir(Path::new(".").join(folder).join(&found)).map_err(cause)?;
        let mut names: Vec<_> = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok()).collect();
        names.sort();
        let fits: Vec<_> = names.iter().filter(|name| name.to_lowercase() == written.to_lowercase()).collect();
        match fits[..] {
            [only] => found.push(only),
            [first, second, ..] => return Err(format!("`{written}` could be `{first}` or `{second}`")),
            [] => {
                let with_extension = names.iter().find(|name| **name == format!("{written}.mn"));
                return Err(match with_extension.or_else(|| crate::closest(&written, &names)) {
                    Some(name) => format!("no such file; did you mean `{name}`?"),
                    None => "no such file".to_owned(),
                });
            }
        }
    }
    Ok(found)
}

/// Drops `.` and `folder/..` from a path that is only to be shown.
fn tidy(path: &Path) -> PathBuf {
    let mut parts = Vec::new();
    for part in path.components() {
        match (part, parts.last()) {
            (Component::CurDir, _) => {}
            (Component::ParentDir, Some(Component::Normal(_))) => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    parts.iter().collect()
}

fn cause(error: io::Error) -> String {
    match error.kind() {
        ErrorKind::NotFound | ErrorKind::NotADirectory => "no such file".to_owned(),
        ErrorKind::IsADirectory => "it is a folder".to_owned(),
        ErrorKind::PermissionDenied => "permission denied".to_owned(),
        _ => error.to_string(),
    }
}
