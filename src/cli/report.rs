//! Errors as text on standard error, and as exit statuses.

use std::io::{self, IsTerminal};
use std::time::Instant;

use nomvm_syntax::Colour;
use nomvm_vm::output::{WriteError, write_stream};

use crate::{Error, ErrorKind, Result};

pub(super) const LIMIT_EXCEEDED: u8 = 3;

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
    let text = match (error.diagnostics(), error.kind()) {
        (Some(diagnostics), _) => diagnostics.render(colour()),
        (None, ErrorKind::Script) => format!("{error}\n"),
        (None, _) => format!("error: {error}\n"),
    };
    // Standard error may be the full pipe that the time ran out on.
    let deadline = (error.kind() == ErrorKind::Timeout).then(Instant::now);
    let _ = write_stream(io::stderr(), text.as_bytes(), deadline);
    match error.kind() {
        ErrorKind::Compile | ErrorKind::Usage => 2,
        ErrorKind::Timeout | ErrorKind::OutOfMemory => LIMIT_EXCEEDED,
        _ => 1,
    }
}

/// There is nowhere to report a failure to write here.
pub(super) fn to_stderr(text: &str) {
    let _ = write_stream(io::stderr(), text.as_bytes(), None);
}

/// A reader that has gone away wants no more, which is no failure.
pub(super) fn to_stdout(text: &str) -> Result<()> {
    match write_stream(io::stdout(), text.as_bytes(), None) {
        Ok(()) | Err(WriteError::Closed) => Ok(()),
        Err(failed) => Err(Error::new(ErrorKind::System, failed)),
    }
}

fn colour() -> Colour {
    let is_wanted = std::env::var_os("NO_COLOR").is_none_or(|setting| setting.is_empty());
    if is_wanted && io::stderr().is_terminal() { Colour::Ansi } else { Colour::Plain }
}
