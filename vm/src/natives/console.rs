//! Printing.

use std::io;

use super::{Fallible, Fault};
use crate::error::ErrorClass;
use crate::limits::Halt;
use crate::native::natives;
use crate::output::{WriteError, write_stream};
use crate::string::Str;
use crate::thread::Thread;

natives! {
    "WriteOutput/1" [Nothing] => |thread: &mut Thread, text: Str| write(thread, text, b""),
    "WriteOutputLine/1" [Nothing] => |thread: &mut Thread, text: Str| write(thread, text, b"\n"),
    "WriteErrorLine/1" => write_error_line,
    "Console.Flush/0" => flush,
}

pub(super) fn flush(thread: &mut Thread) -> Fallible<()> {
    let output = &thread.vm().output;
    thread.mutator.blocking(|| output.flush()).map_err(|error| output_fault(thread, error))
}

fn write(thread: &mut Thread, text: Str, end: &[u8]) -> Fallible<()> {
    let (text, output, deadline) = (text.to_str(), &thread.vm().output, thread.task().deadline());
    if output.try_buffer(text.as_bytes(), end, deadline) {
        return Ok(());
    }
    let written = thread.mutator.blocking(|| output.write(text.as_bytes(), end, deadline));
    written.map_err(|error| output_fault(thread, error))
}

/// Earlier output goes first, so that the two streams make sense when they go to one place.
fn write_error_line(thread: &mut Thread, text: Str) -> Fallible<()> {
    if !thread.vm().options.permissions.input {
        return write(thread, text, b"\n");
    }
    flush(thread)?;
    let line = format!("{text}\n");
    let written = thread.blocking(|task| write_stream(io::stderr().lock(), line.as_bytes(), task.deadline()));
    written.map_err(|error| output_fault(thread, error))
}

#[cold]
fn output_fault(thread: &mut Thread, error: WriteError) -> Fault {
    match error {
        WriteError::Closed => thread.halt(Halt::Exit(0)).into(),
        _ => thread.check_halt().map_or_else(Fault::from, |()| Fault::new(ErrorClass::Io, error)),
    }
}
