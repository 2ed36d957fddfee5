//! Errors as text on standard error, and as exit statuses.

use std::io::{self, IsTerminal, Write};

use nomvm_syntax::Colour;

use crate::{Error, ErrorKind, Result};

/// Reports the error, if there is one.
pub(super) fn status(outcome: Result<()>) -> u8 {
    outcome.map_or_else(|error| report(&error), |()| 0)
}

/// Says what went wrong, and gives the exit status for it.
pub(super) fn report(error: &Error) -> u8 {
    if let Some(code) = error.exit_code() {
        // As with any process, only the low byte reaches the parent.
        return code as u8;
    }
    to_stderr(&match (error.diagnostics(), error.kind()) {
        (Some(diagnostics), _) => diagnostics.render(colour()),
        (None, ErrorKind::Script) => format!("{error}\n"),
        (None, _) => format!("error: {error}\n"),
    });
    match error.kind() {
        ErrorKind::Compile | ErrorKind::Usage => 2,
        ErrorKind::Timeout | ErrorKind::OutOfMemory => 3,
        _ => 1,
    }
}

/// There is nowhere to report a failure to write here.
pub(super) fn to_stderr(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

/// A reader that has gone away wants no more, which is no failure.
pub(super) fn to_stdout(text: &str) -> Result<()> {
    match io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(ErrorKind::System, format_args!("cannot write the output: {cause}")))
        }
        _ => Ok(()),
    }
}

fn colour() -> Colour {
    let is_wanted = std::env::var_os("NO_COLOR").is_none_or(|setting| setting.is_empty());
    if is_wanted && io::stderr().is_terminal() { Colour::Ansi } else { Colour::Plain }
}
