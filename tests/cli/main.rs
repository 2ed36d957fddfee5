//! The `nomvm` command's tools, used as a person would use them.

mod build;
#[cfg(target_os = "linux")]
mod exhaustion;
mod files;
mod limits;
mod repl;
mod testing;

use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};

use tempfile::TempDir;

const TIERS: [&str; 3] = ["--jit=off", "--jit=auto", "--jit=eager"];

/// A scratch folder to run commands in.
struct Folder(TempDir);

#[derive(Debug, PartialEq)]
struct Outcome {
    status: i32,
    out: String,
    err: String,
}

impl Folder {
    fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(TempDir::new().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    fn start(&self, arguments: &[&str]) -> Child {
        let mut command = Command::new(env!("CARGO_BIN_EXE_nomvm"));
        command
            .args(arguments)
            .current_dir(&self.0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command.spawn().unwrap()
    }

    fn run(&self, arguments: &[&str]) -> Outcome {
        finish(self.start(arguments), "")
    }
}

/// Gives a command the last of its input, and waits for it.
fn finish(mut child: Child, input: impl AsRef<[u8]>) -> Outcome {
    child.stdin.take().unwrap().write_all(input.as_ref()).unwrap();
    child.wait_with_output().unwrap().into()
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Outcome {
        let status = output.status.code().unwrap_or_else(|| panic!("it was killed: {output:?}"));
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome { status, out: text(output.stdout), err: text(output.stderr) }
    }
}

impl Outcome {
    #[track_caller]
    fn prints(&self, out: &str) {
        assert_eq!(*self, Outcome { status: 0, out: out.to_owned(), err: String::new() });
    }

    #[track_caller]
    fn fails(&self, status: i32, cause: &str) {
        assert!(self.status == status && self.err.contains(cause), "{self:#?}");
    }
}

#[test]
fn help_version_and_completions() {
    let folder = Folder::with(&[]);
    assert!(folder.run(&["--help"]).out.contains("Examples:"));
    folder.run(&["--version"]).prints(concat!("nomvm ", env!("CARGO_PKG_VERSION"), "\n"));
    for shell in ["bash", "zsh", "fish"] {
        assert!(folder.run(&["completions", shell]).out.contains("erase-types"));
    }
    folder.run(&["rnu"]).fails(2, "--help");
}

#[test]
fn the_manual_names_every_command_and_option() {
    let (folder, manual) = (Folder::with(&[]), include_str!("../../docs/cli.md"));
    for command in ["run", "check", "build", "disasm", "repl", "test", "completions"] {
        assert!(manual.contains(&format!("nomvm {command}")), "{command}");
        let help = folder.run(&[command, "--help"]).out;
        let options = help.split_whitespace().filter(|word| word.starts_with("--") && *word != "--help");
        for option in options.map(|word| word.split(['[', '=', ',']).next().unwrap()) {
            assert!(manual.contains(option), "{option}");
        }
    }
}
