//! Runs the programs under `tests/scripts` and `examples`, and the `nom` samples of the manual, in every tier and
//! under `--gc-stress`. Files in a `lib` folder are only imported. A program says in comments what it must do:
//!
//! | Comment | Meaning |
//! |---|---|
//! | `// expect: TEXT` | the next line of standard output |
//! | `// expect error: NAME` | exit status 1, with `NAME` on standard error |
//! | `// expect stderr: TEXT` | `TEXT` somewhere on standard error |
//! | `// expect exit: N` | that exit status |
//! | `// compile error` | exit status 2, with a diagnostic for this line, and none for an unmarked one |
//! | `// flags: FLAGS` | further options for `nomvm run` |
//! | `// erasable` | the same results with `--erase-types` |
//!
//! A sample that states nothing need only succeed. `cargo test --test scripts -- casts/` runs one folder.

use std::fs;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::time::{Duration, Instant};

use libtest_mimic::{Arguments, Failed, Trial};

const MODES: [&[&str]; 5] =
    [&["--jit=off"], &["--jit=auto"], &["--jit=eager"], &["--jit=off", "--gc-stress"], &["--jit=eager", "--gc-stress"]];
/// How many of the modes differ only in tier.
const TIERS: usize = 3;
/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(180);

fn main() -> io::Result<ExitCode> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let scripts = root.join("tests/scripts");
    let name = |path: &Path, base: &Path| path.strip_prefix(base).unwrap_or(path).to_string_lossy().replace('\\', "/");
    let mut trials = Vec::new();
    for path in files(&scripts, "mn")? {
        if !path.parent().is_some_and(|folder| folder.ends_with("lib")) {
            trials.push(Trial::test(name(&path, &scripts), move || check_script(&path)));
        }
    }
    // A script with a Rust file of its name needs that host.
    for path in files(&root.join("examples"), "mn")?.into_iter().filter(|path| !path.with_extension("rs").exists()) {
        trials.push(Trial::test(name(&path, root), move || check_script(&path)));
    }
    for page in
        files(&root.join("docs"), "md")?.into_iter().chain([root.join("README.md")]).filter(|page| page.exists())
    {
        for (line, source) in samples(&fs::read_to_string(&page)?) {
            trials.push(Trial::test(format!("{}:{line}", name(&page, root)), move || check_sample(&source)));
        }
    }
    Ok(libtest_mimic::run(&Arguments::from_args(), trials).exit_code())
}

fn check_script(path: &Path) -> Result<(), Failed> {
    let expectations = Expectations::read(path)?;
    if expectations.status == 0 && expectations.output.is_none() {
        return Err("the script states no expectation".into());
    }
    expectations.check(path)
}

fn check_sample(source: &str) -> Result<(), Failed> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("sample.mn");
    fs::write(&path, source)?;
    Expectations::read(&path)?.check(&path)
}

struct Expectations {
    status: i32,
    /// `None` if no line is expected and the program is to succeed.
    output: Option<Vec<String>>,
    on_stderr: Vec<String>,
    flags: Vec<String>,
    compiles: bool,
    /// How a diagnostic names the script, before its line number.
    file: String,
    is_erasable: bool,
}

impl Expectations {
    fn read(path: &Path) -> Result<Expectations, Failed> {
        let source = String::from_utf8_lossy(&fs::read(path)?).into_owned();
        let marks = |name: &str| -> Vec<String> {
            let mark = format!("// {name}:");
            let texts = source.lines().filter_map(|line| Some(line.split_once(&mark)?.1));
            texts.map(|text| text.strip_prefix(' ').unwrap_or(text).to_owned()).collect()
        };
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        let faulty = source.lines().zip(1..).filter(|(line, _)| line.contains("// compile error"));
        let diagnostics: Vec<_> = faulty.map(|(_, number)| format!("{file}:{number}:")).collect();
        let (lines, errors, compiles) = (marks("expect"), marks("expect error"), diagnostics.is_empty());
        let status = match marks("expect exit").first() {
            Some(status) => status.trim().parse()?,
            None if !compiles => 2,
            None => i32::from(!errors.is_empty()),
        };
        Ok(Expectations {
            status,
            output: (status != 0 || !lines.is_empty()).then_some(lines),
            on_stderr: [errors, marks("expect stderr"), diagnostics].concat(),
            flags: marks("flags").join(" ").split_whitespace().map(str::to_owned).collect(),
            compiles,
            file: format!("{file}:"),
            is_erasable: source.lines().any(|line| line == "// erasable"),
        })
    }

    fn check(&self, path: &Path) -> Result<(), Failed> {
        let as_written = &MODES[..if self.compiles { MODES.len() } else { 1 }];
        let erased = as_written.iter().take(if self.is_erasable { TIERS } else { 0 });
        let erased = erased.map(|mode| [mode, &["--erase-types"][..]].concat());
        for mut options in as_written.iter().map(|mode| mode.to_vec()).chain(erased) {
            let own =
                self.flags.iter().map(String::as_str).filter(|flag| !flag.starts_with("--") || !options.contains(flag));
            options.extend(own.collect::<Vec<_>>());
            let verdict = Run::of(path, &options).map_err(|error| error.to_string()).and_then(|run| self.judge(&run));
            verdict.map_err(|fault| format!("with {}: {fault}", options.join(" ")))?;
        }
        Ok(())
    }

    fn judge(&self, run: &Run) -> Result<(), String> {
        let Run { status, stdout, stderr } = run;
        let printed: Vec<_> = stdout.lines().collect();
        if status.code() != Some(self.status) {
            return Err(format!("{status} after {} lines, expected {}\n{stderr}", printed.len(), self.status));
        }
        if let Some(wanted) = &self.output {
            let line = |index| (printed.get(index).copied(), wanted.get(index).map(String::as_str));
            if let Some(index) = (0..printed.len().max(wanted.len())).find(|&index| line(index).0 != line(index).1) {
                return Err(format!("output line {} is {:?}, expected {:?}", index + 1, line(index).0, line(index).1));
            }
        }
        let mut places =
            stderr.lines().filter(|line| line.trim_start().starts_with("-->") && line.contains(&self.file));
        let is_marked =
            |place: &str| self.on_stderr.iter().any(|text| text.starts_with(&self.file) && place.contains(text));
        if let Some(place) = places.find(|place| !self.compiles && !is_marked(place)) {
            return Err(format!("an error is reported for an unmarked line: {place}\n{stderr}"));
        }
        match self.on_stderr.iter().find(|&text| !stderr.contains(text)) {
            Some(text) => Err(format!("standard error lacks {text:?}:\n{stderr}")),
            None => Ok(()),
        }
    }
}

struct Run {
    status: std::process::ExitStatus,
    stdout: String,
    stderr: String,
}

impl Run {
    /// The program runs in an empty folder, so the files that it writes disturb nothing.
    fn of(path: &Path, options: &[&str]) -> io::Result<Run> {
        let (folder, stdout, stderr) = (tempfile::tempdir()?, tempfile::tempfile()?, tempfile::tempfile()?);
        let mut command = Command::new(env!("CARGO_BIN_EXE_nomvm"));
        command.arg("run").args(options).arg(path).current_dir(&folder);
        let mut child = command.stdin(Stdio::null()).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?).spawn()?;
        let start = Instant::now();
        while start.elapsed() < PATIENCE {
            if let Some(status) = child.try_wait()? {
                return Ok(Run { status, stdout: contents(stdout)?, stderr: contents(stderr)? });
            }
            std::thread::sleep((start.elapsed() / 8).clamp(Duration::from_millis(1), Duration::from_millis(100)));
        }
        child.kill()?;
        child.wait()?;
        Err(io::Error::other(format!("no end after {} s", PATIENCE.as_secs())))
    }
}

fn contents(mut file: fs::File) -> io::Result<String> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// The files below `folder` that have this extension, in order.
fn files(folder: &Path, extension: &str) -> io::Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            found.extend(files(&path, extension)?);
        } else if path.extension().is_some_and(|own| own == extension) {
            found.push(path);
        }
    }
    found.sort();
    Ok(found)
}

/// The `nom` blocks of a Markdown page, each with the line that it starts on.
fn samples(page: &str) -> Vec<(usize, String)> {
    let mut lines = page.lines().zip(1..);
    let mut found = Vec::new();
    while let Some((_, start)) = lines.find(|(line, _)| line.trim() == "```nom") {
        let body = lines.by_ref().take_while(|(line, _)| line.trim() != "```");
        found.push((start, body.flat_map(|(line, _)| [line, "\n"]).collect()));
    }
    found
}
