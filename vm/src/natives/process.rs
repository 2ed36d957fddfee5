//! The clocks, and the natives of `Process`.

use std::hash::{BuildHasher, RandomState};
use std::sync::OnceLock;
use std::time::{Duration, Instant, SystemTime};

use super::arrays::StringList;
use super::{Fallible, Fault, require, waiting};
use crate::array::ListRef;
use crate::error::ErrorClass;
use crate::limits::Halt;
use crate::native::natives;
use crate::string::Str;
use crate::thread::Thread;

natives! {
    "MonotonicNanoseconds/0" => |thread: &mut Thread| thread.vm().natives.origin.elapsed().as_nanos() as i64,
    "Timer.UnixSeconds/0" => |_: &mut Thread| SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64(),
    "Thread.Sleep/1" => |thread: &mut Thread, time: i64| waiting::sleep(thread, Duration::from_millis(time.max(0) as u64)),
    "FreshSeed/0" => |_: &mut Thread| RandomState::new().hash_one(()) as i64,
    "Process.Args/0" => arguments,
    "Process.Env/1" => variable,
    "Process.Exit/1" => exit,
}

/// When the engine's clock was first read.
#[derive(Default)]
pub(super) struct Origin(OnceLock<Instant>);

impl Origin {
    fn elapsed(&self) -> Duration {
        self.0.get_or_init(Instant::now).elapsed()
    }
}

fn arguments(thread: &mut Thread) -> Fallible<ListRef> {
    StringList::of(thread, &thread.vm().options.arguments)
}

fn variable(thread: &mut Thread, name: Str) -> Fallible<Option<Str>> {
    require(thread.vm().options.permissions.environment, "reading the environment")?;
    let Some(value) = std::env::var_os(&*name.to_str()) else { return Ok(None) };
    let text = value.to_str().ok_or_else(|| {
        Fault::new(ErrorClass::Io, format_args!("the environment variable {name} is not valid Unicode"))
    })?;
    Ok(Some(Str::new(&mut thread.mutator, text)?))
}

fn exit(thread: &mut Thread, code: i64) -> Fallible<()> {
    require(thread.vm().options.permissions.exit, "ending the process")?;
    Err(thread.halt(Halt::Exit(code as i32)).into())
}
