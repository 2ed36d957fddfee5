//! Chooses the parent of a measured process. Linux starts a child's peak memory at its parent's, and this process grows
//! as it parses programs and reads their output. So each sample is taken by a fresh `nomvm bench launch`.

use std::ffi::OsString;
use std::io;
use std::process::{Command, Stdio};
use std::time::Duration;

use super::process::{self, Failure, Finished};

#[derive(Clone, Copy, Debug)]
pub enum Launcher {
    /// A new process of the current executable, which must be nomvm.
    Fresh,
    /// This process, whose own peak then bounds every peak from below.
    Current,
}

impl Launcher {
    pub(crate) fn run(self, command: &[OsString], time_limit: Duration) -> Result<Finished, Failure> {
        if let Launcher::Current = self {
            return process::run(command, time_limit);
        }
        let limit = humantime::format_duration(time_limit).to_string();
        let mut launcher = Command::new(std::env::current_exe()?);
        let output = launcher.args(["bench", "launch", &limit, "--"]).args(command).stdin(Stdio::null()).output()?;
        serde_json::from_slice(&output.stdout)
            .map_err(|_| io::Error::other(format!("its launcher gave no answer ({})", output.status)))?
    }
}

/// The fresh process's side: runs the command, and gives the answer to print.
pub fn launch(command: &[OsString], time_limit: Duration) -> String {
    serde_json::json!(process::run(command, time_limit)).to_string()
}
