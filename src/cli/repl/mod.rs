//! `nomvm repl`: reads an entry, runs it, and shows its result.

mod complete;
mod input;
mod session;

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use clap::Args;

use super::report::{report, status, to_stderr, to_stdout};
use super::settings::{CompileOptions, RunOptions};
use crate::{Error, ErrorKind, Result};
use input::Reader;
use session::Session;

const HELP: &str = "\
Enter declarations, statements or an expression. The last `;` is optional, and a new declaration replaces an old one.
  :type EXPRESSION   show its type without running it
  :help              show this
  :quit              leave, as Ctrl-D does
Tab completes a name. Ctrl-C stops what is running, or drops what you have typed.
";

/// What a shell reports for a process that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

#[derive(Args)]
pub(super) struct Repl {
    #[command(flatten)]
    running: RunOptions,
}

impl Repl {
    pub fn run(self) -> u8 {
        status(self.converse())
    }

    fn converse(&self) -> Result<()> {
        let engine = self.running.apply(CompileOptions::default().builder()).build()?;
        let session = Session::new(engine.clone());
        let is_terminal = io::stdin().is_terminal();
        let mut reader = if is_terminal { Reader::terminal(session.clone())? } else { Reader::Pipe };
        let is_reading = Arc::new(AtomicBool::new(false));
        let (cancel, is_idle) = (engine.cancel_handle(), is_reading.clone());
        let on_interrupt = move || match is_idle.load(Ordering::SeqCst) && !is_terminal {
            true => std::process::exit(INTERRUPTED),
            false => cancel.cancel(),
        };
        // The line editor installs a handler of its own, so this one must come after it.
        ctrlc::set_handler(on_interrupt).map_err(|cause| Error::new(ErrorKind::System, cause))?;
        if is_terminal {
            to_stdout(concat!("nomvm ", env!("CARGO_PKG_VERSION"), ". Enter :help for help.\n"))?;
        }
        loop {
            is_reading.store(true, Ordering::SeqCst);
            let entry = reader.entry()?;
            is_reading.store(false, Ordering::SeqCst);
            let Some(entry) = entry else { break };
            match respond(&session, entry) {
                Ok(Some(answer)) => to_stdout(&answer)?,
                Ok(None) => break,
                Err(error) if matches!(error.kind(), ErrorKind::Exit | ErrorKind::System) => return Err(error),
                Err(error) if error.kind() == ErrorKind::Cancelled => to_stderr("interrupted\n"),
                Err(error) => _ = report(&error),
            }
        }
        // A script on a pipe ends as a program does. Someone at a terminal wants to leave now.
        if is_terminal {
            engine.cancel_handle().cancel();
        }
        for error in engine.join_threads().iter().filter(|error| error.kind() != ErrorKind::Cancelled) {
            report(error);
        }
        self.running.report_stats(&engine);
        Ok(())
    }
}

/// What to show for an entry; `None` to leave.
fn respond(session: &Session, entry: Vec<u8>) -> Result<Option<String>> {
    let text = String::from_utf8_lossy(&entry);
    let Some(command) = text.trim().strip_prefix(':') else { return session.run(entry).map(Some) };
    match command.split_once(char::is_whitespace).unwrap_or((command, "")) {
        ("quit" | "q" | "exit", _) => Ok(None),
        ("help" | "h" | "?", _) => Ok(Some(HELP.to_owned())),
        ("type" | "t", "") => Err(Error::new(ErrorKind::Usage, "`:type` needs an expression")),
        ("type" | "t", source) => Ok(Some(format!("{}\n", session.types().display(session.type_of(source)?)))),
        (unknown, _) => Err(Error::new(ErrorKind::Usage, format!("there is no command `:{unknown}`; try `:help`"))),
    }
}
