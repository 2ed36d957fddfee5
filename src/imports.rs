//! Where an engine finds the files that scripts import.

use std::io;
use std::path::Path;
use std::sync::Arc;

use nomvm_syntax::{FileSystem, Location, Resolver};

use crate::output::guard;

#[derive(Clone, Default)]
pub(crate) enum Imports {
    #[default]
    Refused,
    Disk,
    Hook(Arc<Hook>),
}

type Hook = dyn Fn(&str) -> io::Result<String> + Send + Sync;

impl Resolver for Imports {
    fn locate(&self, from: Option<&Location>, path: &Path) -> Result<Location, String> {
        match self {
            Imports::Refused => Err(REFUSAL.to_owned()),
            Imports::Disk => FileSystem.locate(from, path),
            Imports::Hook(_) => {
                let name = join(from.map_or("", |from| &from.name), &path.to_string_lossy());
                Ok(Location { identity: name.clone().into(), name })
            }
        }
    }

    fn read(&self, location: &Location) -> Result<Vec<u8>, String> {
        match self {
            Imports::Refused => Err(REFUSAL.to_owned()),
            Imports::Disk => FileSystem.read(location),
            Imports::Hook(read) => guard(|| read(&location.name)).map(String::into_bytes).map_err(|it| it.to_string()),
        }
    }
}

const REFUSAL: &str = "the host has neither allowed files nor supplied a resolver";

/// The name of `path` as the file `from` means it, so that each file has one name however it is reached.
fn join(from: &str, path: &str) -> String {
    const SEPARATORS: [char; 2] = ['/', '\\'];
    let folder = if path.starts_with(SEPARATORS) { "" } else { from.trim_end_matches(|c| !SEPARATORS.contains(&c)) };
    let whole = format!("{folder}{path}");
    let mut parts = Vec::new();
    for part in whole.split(SEPARATORS) {
        match part {
            "" | "." => {}
            ".." if parts.last().is_some_and(|&last| last != "..") => _ = parts.pop(),
            _ => parts.push(part),
        }
    }
    format!("{}{}", if whole.starts_with(SEPARATORS) { "/" } else { "" }, parts.join("/"))
}

#[test]
fn a_file_has_one_name() {
    assert_eq!(join("app/main.mn", "./a/../b.mn"), "app/b.mn");
    assert_eq!(join("app/main.mn", "..\\..\\b.mn"), "../b.mn");
    assert_eq!(join("main.mn", "b.mn"), "b.mn");
    assert_eq!(join("app/main.mn", "/b.mn"), "/b.mn");
}
