//! The history: a file with one run a line, which is only ever appended to.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::error::{Error, Result};
use crate::provenance::{Machine, resolve_commit};
use crate::record::{Run, VERSION};

pub struct History {
    path: PathBuf,
    /// Oldest first.
    pub runs: Vec<Run>,
    /// For each line that was skipped, where it is and why.
    pub damage: Vec<String>,
}

/// Opened before measuring, so that a bad path does not cost a run.
pub struct Appender {
    path: PathBuf,
    file: File,
}

impl History {
    pub fn read(path: &Path) -> Result<History> {
        let mut bytes = Vec::new();
        let read = File::open(path).and_then(|mut file| file.lock_shared().and_then(|()| file.read_to_end(&mut bytes)));
        read.map_err(Error::at("read the history", path))?;
        let mut history = History { path: path.to_owned(), runs: Vec::new(), damage: Vec::new() };
        let lines = without_byte_order_mark(&bytes).split(|&byte| byte == b'\n');
        for (index, line) in lines.enumerate().filter(|(_, line)| !line.trim_ascii().is_empty()) {
            match parse(line) {
                Ok(run) => history.runs.push(run),
                Err(cause) => history.damage.push(format!("{}:{}: skipped: {cause}", path.display(), index + 1)),
            }
        }
        Ok(history)
    }

    /// The newest run with this label or commit, one made on `near` if possible. `latest` is the last run, and
    /// `previous` the one before it on the same machine.
    pub fn find(&self, name: &str, near: Option<&Machine>) -> Result<&Run> {
        let newest = |matches: &dyn Fn(&Run) -> bool| {
            let mut found = self.runs.iter().rev().filter(|run| matches(run));
            found.clone().find(|run| Some(&run.machine) == near).or_else(|| found.next())
        };
        let of_commit = |hash: &str| newest(&|run| run.commit.as_ref().is_some_and(|commit| commit.starts_with(hash)));
        let found = newest(&|run| run.label.as_deref() == Some(name)).or_else(|| match name {
            "latest" => self.runs.last(),
            "previous" => {
                let (last, earlier) = self.runs.split_last()?;
                earlier.iter().rfind(|run| run.machine == last.machine)
            }
            _ => (name.len() >= 4).then(|| of_commit(name)).flatten().or_else(|| of_commit(&resolve_commit(name)?)),
        });
        found.ok_or_else(|| {
            let recent: Vec<_> = self.runs.iter().rev().take(8).map(Run::title).collect();
            let known =
                if recent.is_empty() { "it is empty".into() } else { format!("newest first: {}", recent.join("; ")) };
            Error::new(format!("`{}` has no run `{name}`; {known}", self.path.display()))
        })
    }
}

impl Appender {
    pub fn open(path: &Path) -> Result<Appender> {
        let file = fs::create_dir_all(path.parent().unwrap_or(path))
            .and_then(|()| File::options().read(true).append(true).create(true).open(path))
            .map_err(Error::at("write the history", path))?;
        Ok(Appender { path: path.to_owned(), file })
    }

    pub fn append(self, run: &Run) -> Result<()> {
        append_line(self.file, run).map_err(Error::at("write the history", &self.path))
    }
}

pub fn without_byte_order_mark(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)
}

/// The lock ends with `file`.
fn append_line(mut file: File, run: &Run) -> io::Result<()> {
    file.lock()?;
    let mut last = [b'\n'];
    if let Some(offset) = file.metadata()?.len().checked_sub(1) {
        file.read_exact_at(&mut last, offset)?;
    }
    // A writer that was killed may have left half a line, which must not swallow this one.
    let start = if last == [b'\n'] { "" } else { "\n" };
    file.write_all(format!("{start}{}\n", serde_json::to_string(run)?).as_bytes())?;
    if file.metadata()?.is_file() { file.sync_data() } else { Ok(()) }
}

fn parse(line: &[u8]) -> std::result::Result<Run, String> {
    #[derive(Deserialize)]
    struct Header {
        version: u32,
    }
    let damaged = |cause: serde_json::Error| cause.to_string().replace(" at line 1 column ", " at column ");
    let Header { version } = serde_json::from_slice(line).map_err(damaged)?;
    if version != VERSION {
        return Err(format!("it is in format {version}, and this nomvm reads format {VERSION}"));
    }
    let run: Run = serde_json::from_slice(line).map_err(damaged)?;
    run.flaw().map_or(Ok(run), Err)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compare::tests::run_of;

    fn append(path: &Path, label: &str) {
        let run = Run { label: Some(label.into()), ..run_of(vec![vec![0.5; 2000]]) };
        Appender::open(path).unwrap().append(&run).unwrap();
    }

    #[test]
    fn concurrent_writers_lose_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let path = &folder.path().join("new/history.jsonl");
        std::thread::scope(|scope| {
            for writer in 0..8 {
                scope.spawn(move || (0..4).for_each(|n| append(path, &format!("{writer}-{n}"))));
            }
        });
        let history = History::read(path).unwrap();
        assert_eq!((history.runs.len(), history.damage.len()), (32, 0));
    }

    #[test]
    fn damaged_lines_are_reported_and_spoil_no_other() {
        let file = tempfile::NamedTempFile::new().unwrap();
        append(file.path(), "first");
        let good = fs::read_to_string(file.path()).unwrap();
        let negative = good.replace("0.5", "-0.5");
        let lines = [b"\xef\xbb\xbf", good.as_bytes(), b"\xff\n{\"version\":2}\r\n", negative.as_bytes()];
        fs::write(file.path(), [&lines.concat(), &good.as_bytes()[..90]].concat()).unwrap();
        append(file.path(), "after the kill");

        let history = History::read(file.path()).unwrap();
        let labels: Vec<_> = history.runs.iter().map(Run::title).collect();
        assert_eq!(labels, ["first", "after the kill"]);
        let expected = [":2: skipped", ":3: skipped: it is in format 2", ":4: skipped: impossible", ":5: skipped"];
        assert_eq!(history.damage.len(), expected.len());
        assert!(
            history.damage.iter().zip(expected).all(|(damage, text)| damage.contains(text)),
            "{:?}",
            history.damage
        );
    }
}
