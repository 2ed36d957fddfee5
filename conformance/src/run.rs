//! Runs a program in a child process.

use std::fmt;
use std::io::{self, Read, Write};
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc;
use std::time::Duration;

/// A child that outlives its own `--timeout` by this much hangs, and is killed.
const GRACE: Duration = Duration::from_secs(30);

#[derive(PartialEq)]
pub struct Outcome {
    pub status: ExitStatus,
    pub output: String,
    pub errors: String,
}

pub fn run(nomvm: &Path, options: &[String], limit: Duration, source: &str) -> io::Result<Outcome> {
    let mut child = Command::new(nomvm)
        .args(["run", "--max-memory=256M", &format!("--timeout={}ms", limit.as_millis())])
        .args(options)
        .arg("-")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .map_err(|cause| io::Error::new(cause.kind(), format!("cannot run {}: {cause}", nomvm.display())))?;
    let (stdin, stdout, stderr) = (child.stdin.take(), child.stdout.take(), child.stderr.take());
    std::thread::scope(|scope| {
        let (sender, ended) = mpsc::channel::<()>();
        // A child that does not read its program shows that in its outcome.
        scope.spawn(|| stdin.map(|mut pipe| pipe.write_all(source.as_bytes())));
        let output = scope.spawn(|| read(stdout));
        let errors = scope.spawn(|| {
            let errors = read(stderr);
            drop(sender);
            errors
        });
        if ended.recv_timeout(limit + GRACE) == Err(mpsc::RecvTimeoutError::Timeout) {
            child.kill()?;
        }
        let [output, errors] = [output, errors].map(|reader| reader.join().expect("reading does not panic"));
        Ok(Outcome { status: child.wait()?, output: output?, errors: errors? })
    })
}

impl Outcome {
    pub fn is_refused(&self) -> bool {
        self.status.code() == Some(2)
    }

    pub fn is_crash(&self) -> bool {
        !matches!(self.status.code(), Some(0..=3))
    }

    /// Whether it met a limit, where tiers may differ.
    pub fn is_cut_short(&self) -> bool {
        self.status.code() == Some(3) || [&self.output, &self.errors].iter().any(|it| it.contains("StackOverflowError"))
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n{}{}", self.status, self.output, self.errors)
    }
}

fn read(pipe: Option<impl Read>) -> io::Result<String> {
    let mut bytes = Vec::new();
    pipe.map(|mut pipe| pipe.read_to_end(&mut bytes)).transpose()?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
