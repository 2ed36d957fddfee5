//! Reads whole entries, which may take several lines: from a terminal with editing and history, or from a pipe.

use std::io::{self, BufRead};
use std::path::PathBuf;

use nomvm_syntax::{Grammar, SourceMap};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use super::session::Session;
use crate::units::unreadable;
use crate::{Error, ErrorKind, Result};

const HISTORY_LENGTH: usize = 1000;

pub(super) enum Reader {
    Terminal(Box<Editor<Session, FileHistory>>),
    Pipe,
}

enum Line {
    Text(Vec<u8>),
    Interrupted,
    End,
}

impl Reader {
    pub fn terminal(session: Session) -> Result<Reader> {
        let config = Config::builder().completion_type(CompletionType::List).max_history_size(HISTORY_LENGTH);
        let editor = config.and_then(|config| Editor::with_config(config.build()));
        let mut editor = editor.map_err(|cause| Error::new(ErrorKind::System, cause))?;
        editor.set_helper(Some(session));
        // A session works as well without its history, which does not exist the first time.
        let _ = history_file().map(|path| editor.load_history(&path));
        Ok(Reader::Terminal(Box::new(editor)))
    }

    /// The next entry, as bytes, so that the compiler reports those that are not text. `None` at the end of the input.
    pub fn entry(&mut self) -> Result<Option<Vec<u8>>> {
        let mut entry = Vec::new();
        loop {
            match self.line(if entry.is_empty() { "nom> " } else { "...> " })? {
                Line::Interrupted => entry.clear(),
                Line::End => return Ok(Some(entry).filter(|entry| !entry.is_empty())),
                Line::Text(line) if entry.is_empty() && line.trim_ascii().is_empty() => {}
                Line::Text(line) => {
                    entry.extend(line.trim_ascii_end());
                    let text = String::from_utf8_lossy(&entry);
                    if !is_unfinished(&text) {
                        self.remember(&text);
                        return Ok(Some(entry));
                    }
                    entry.push(b'\n');
                }
            }
        }
    }

    fn line(&mut self, prompt: &str) -> Result<Line> {
        let Reader::Terminal(editor) = self else {
            let mut line = Vec::new();
            let length =
                io::stdin().lock().read_until(b'\n', &mut line).map_err(|cause| unreadable("<stdin>", cause))?;
            return Ok(if length == 0 { Line::End } else { Line::Text(line) });
        };
        match editor.readline(prompt) {
            Ok(line) => Ok(Line::Text(line.into_bytes())),
            Err(ReadlineError::Interrupted) => Ok(Line::Interrupted),
            Err(ReadlineError::Eof) => Ok(Line::End),
            Err(cause) => Err(unreadable("<stdin>", cause)),
        }
    }

    fn remember(&mut self, entry: &str) {
        if let Reader::Terminal(editor) = self
            && editor.add_history_entry(entry).is_ok()
        {
            let _ = history_file().map(|path| editor.append_history(&path));
        }
    }
}

fn history_file() -> Option<PathBuf> {
    match std::env::var_os("NOMVM_HISTORY") {
        Some(path) => Some(PathBuf::from(path)).filter(|path| !path.as_os_str().is_empty()),
        None => Some(std::env::home_dir()?.join(".nomvm_history")),
    }
}

/// Whether more lines could complete it. A command is one line.
fn is_unfinished(text: &str) -> bool {
    let mut sources = SourceMap::default();
    let file = sources.add("", text.trim_end());
    let parse = || nomvm_syntax::parse(&sources, file, Grammar::Interactive).unfinished;
    !text.trim_start().starts_with(':') && nomvm_syntax::with_deep_stack(parse).unwrap_or(false)
}
