//! Other languages' runtimes: which are installed, where a program's twin lies, and how it is run.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::{CommandLine, process};
use crate::record::{Gap, Peer};

const TOOL_TIME_LIMIT: Duration = Duration::from_secs(60);

/// What is known of the peers asked for so far. `None` is one that is not installed.
#[derive(Default)]
pub struct Peers(BTreeMap<Peer, Option<Installed>>);

struct Installed {
    executable: &'static str,
    version: String,
}

impl Peers {
    /// How to run the twin of `entry`, or why not. `None` if it has no twin or the peer is not installed.
    pub fn command(&mut self, peer: Peer, entry: &Path, scratch: &Path) -> Option<Result<CommandLine, Gap>> {
        let executable = self.0.entry(peer).or_insert_with(|| find(peer)).as_ref()?.executable;
        let twin = twin(peer, entry);
        let text = String::from_utf8_lossy(&fs::read(&twin).ok()?).into_owned();
        if let Some((_, rest)) = text.split_once(&format!("bench: leave out {}:", peer.name())) {
            return Some(Err(Gap::LeftOut(rest.lines().next().unwrap_or_default().trim().into())));
        }
        // Nom's calls nest 100,000 deep, so the peers whose stacks are small get larger ones.
        Some(match peer {
            Peer::Node => Ok(vec![executable.into(), "--stack-size=7000".into(), twin.into()]),
            Peer::LuaJit | Peer::Lua => Ok(vec![executable.into(), twin.into()]),
            Peer::Java => {
                let class = twin.file_stem()?.to_owned();
                process::run(&["javac".into(), "-d".into(), scratch.into(), twin.into()], TOOL_TIME_LIMIT)
                    .map(|_| vec![executable.into(), "-Xss64m".into(), "-cp".into(), scratch.into(), class])
                    .map_err(|cause| Gap::Failed(format!("javac: {cause}")))
            }
        })
    }

    pub fn missing(&self) -> Option<String> {
        let names: Vec<_> = self.0.iter().filter(|(_, found)| found.is_none()).map(|(peer, _)| peer.name()).collect();
        (!names.is_empty()).then(|| names.join(", "))
    }

    pub fn versions(&self) -> BTreeMap<String, String> {
        let version =
            |found: &Option<Installed>| found.as_ref().map_or("not installed".into(), |it| it.version.clone());
        self.0.iter().map(|(peer, found)| (peer.name().into(), version(found))).collect()
    }
}

fn find(peer: Peer) -> Option<Installed> {
    let (executables, option, prefix): (&[&'static str], _, _) = match peer {
        Peer::Node => (&["node", "nodejs"], "--version", ""),
        Peer::LuaJit => (&["luajit"], "-v", ""),
        Peer::Lua => (&["lua5.4", "lua"], "-v", "Lua 5.4"),
        Peer::Java => (&["java"], "--version", ""),
    };
    let version = |executable: &str| {
        let output = process::run(&[executable.into(), option.into()], TOOL_TIME_LIMIT).ok()?.stdout;
        let version = output.lines().next()?.split("Copyright").next()?.trim_end_matches([' ', '-']);
        version.starts_with(prefix).then(|| version.to_owned())
    };
    if peer == Peer::Java {
        version("javac")?;
    }
    executables.iter().find_map(|&executable| Some(Installed { executable, version: version(executable)? }))
}

/// Beside the program, with the same stem, which for Java starts with a capital.
fn twin(peer: Peer, entry: &Path) -> PathBuf {
    match peer {
        Peer::Node => entry.with_extension("js"),
        Peer::LuaJit | Peer::Lua => entry.with_extension("lua"),
        Peer::Java => {
            let stem = entry.file_stem().unwrap_or_default().to_string_lossy();
            let mut letters = stem.chars();
            let capital: String = letters.next().into_iter().flat_map(char::to_uppercase).collect();
            entry.with_file_name(format!("{capital}{}.java", letters.as_str()))
        }
    }
}
