//! Writers for what scripts print.

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use parking_lot::Mutex;

use crate::crossing::panic_message;

/// A writer that keeps what scripts print. Clones share the text, which the memory limit does not count.
///
/// ```
/// let output = nomvm::CapturedOutput::default();
/// let engine = nomvm::Engine::builder().output(output.clone()).build()?;
/// engine.eval::<()>(r#"PrintLine("hello")"#)?;
/// assert_eq!(output.take(), "hello\n");
/// # nomvm::Result::<()>::Ok(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct CapturedOutput(Arc<Mutex<Vec<u8>>>);

impl CapturedOutput {
    /// Removes and gives what has been printed so far.
    ///
    /// ```
    /// assert_eq!(nomvm::CapturedOutput::default().take(), "");
    /// ```
    pub fn take(&self) -> String {
        String::from_utf8_lossy(&std::mem::take(&mut *self.0.lock())).into_owned()
    }
}

impl Write for CapturedOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Turns a panic in the host's writer into an error, as it must not unwind through a script.
pub(crate) struct Guarded<W>(pub W);

impl<W: Write> Write for Guarded<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        guard(|| self.0.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        guard(|| self.0.flush())
    }
}

pub(crate) fn guard<T>(body: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    let panicked = |payload| Err(io::Error::other(format!("the host panicked: {}", panic_message(payload))));
    catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(panicked)
}
