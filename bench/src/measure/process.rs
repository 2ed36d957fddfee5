//! Runs one process to its end, and measures its wall-clock time and peak resident memory.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

/// No more of a process's output than this is read.
const LONGEST_OUTPUT: u64 = 64 << 20;

#[derive(Serialize, Deserialize)]
pub struct Finished {
    pub seconds: f64,
    pub peak_bytes: f64,
    pub stdout: String,
    pub stderr: String,
}

#[derive(Debug, Serialize, Deserialize, thiserror::Error)]
pub enum Failure {
    #[error("cannot run it: {0}")]
    Io(String),
    #[error("needs over {}", humantime::format_duration(*.0))]
    TooSlow(Duration),
    #[error("{status}{}{complaint}", if complaint.is_empty() { "" } else { ": " })]
    Status { status: String, complaint: String },
}

impl From<io::Error> for Failure {
    fn from(cause: io::Error) -> Failure {
        Failure::Io(cause.to_string())
    }
}

pub fn run(command: &[OsString], time_limit: Duration) -> Result<Finished, Failure> {
    // Files, unlike pipes, need no reader that would compete with the process for a core.
    let (stdout, stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
    let mut builder = Command::new(&command[0]);
    builder.args(&command[1..]).stdin(Stdio::null()).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);
    let (hand_over, handed) = mpsc::channel::<std::process::Child>();
    let watchdog = thread::Builder::new().spawn(move || {
        let Ok(mut child) = handed.recv() else { return false };
        matches!(handed.recv_timeout(time_limit), Err(RecvTimeoutError::Timeout)) && child.kill().is_ok()
    })?;

    let start = Instant::now();
    let child = builder.spawn()?;
    let id = child.id();
    let _ = hand_over.send(child);
    let (status, peak_bytes) = wait(id)?;
    let seconds = start.elapsed().as_secs_f64();
    drop(hand_over);

    if watchdog.join().unwrap_or(false) {
        return Err(Failure::TooSlow(time_limit));
    }
    let (stdout, stderr) = (read_back(stdout)?, read_back(stderr)?);
    if !status.success() {
        let lines = stderr.lines().map(str::trim).filter(|line| !line.is_empty()).take(2);
        let complaint = lines.collect::<Vec<_>>().join(" ").chars().take(300).collect();
        return Err(Failure::Status { status: status.to_string(), complaint });
    }
    Ok(Finished { seconds, peak_bytes, stdout, stderr })
}

/// The standard library's `wait` does not give the resources that a child used.
fn wait(child: u32) -> io::Result<(ExitStatus, f64)> {
    let unit = if cfg!(target_os = "macos") { 1.0 } else { 1024.0 };
    loop {
        let mut status = 0;
        // SAFETY: `rusage` is all integers, for which zero is valid, and both pointers are to live locals.
        let (reaped, usage) = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            (libc::wait4(child as libc::pid_t, &mut status, 0, &mut usage), usage)
        };
        if reaped >= 0 {
            return Ok((ExitStatus::from_raw(status), usage.ru_maxrss.max(1) as f64 * unit));
        }
        let error = io::Error::last_os_error();
        if error.kind() != io::ErrorKind::Interrupted {
            return Err(error);
        }
    }
}

fn read_back(mut file: File) -> io::Result<String> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.take(LONGEST_OUTPUT).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
