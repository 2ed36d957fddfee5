//! What stops a command, and remarks that do not.

use std::fmt::Display;
use std::io::Write;
use std::path::Path;

/// A message that names the cause and the place.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Error {
        Error(message.into())
    }

    /// For `map_err`: "cannot `action` `path`: cause".
    pub(crate) fn at<E: Display>(action: &str, path: &Path) -> impl FnOnce(E) -> Error {
        move |cause| Error(format!("cannot {action} `{}`: {cause}", path.display()))
    }
}

/// Writes to standard error. That it is closed is no reason to lose a measurement.
pub(crate) fn notify(kind: &str, message: impl Display) {
    let _ = writeln!(std::io::stderr(), "{kind}: {message}");
}
