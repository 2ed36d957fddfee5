//! A run as the history stores it: benchmarks, the ways in which each was run, and every sample.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::provenance::Machine;
use crate::statistics::median;

/// Raised when a reader of the earlier format would misread a line.
pub const VERSION: u32 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Run {
    pub version: u32,
    pub label: Option<String>,
    pub commit: Option<String>,
    /// Whether tracked files differed from the commit.
    #[serde(default)]
    pub modified: bool,
    /// RFC 3339, in UTC.
    pub date: String,
    pub machine: Machine,
    /// What each peer said its version was.
    #[serde(default)]
    pub peers: BTreeMap<String, String>,
    pub benchmarks: Vec<Benchmark>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Benchmark {
    pub name: String,
    /// The modules that the letters of a mix stand for, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub modules: Vec<String>,
    pub cases: Vec<Case>,
}

/// One way of running a benchmark. It has samples, or else a `gap`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Case {
    pub variant: Variant,
    #[serde(default)]
    pub seconds: Vec<f64>,
    #[serde(default)]
    pub peak_bytes: Vec<f64>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub counters: BTreeMap<String, Vec<f64>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gap: Option<Gap>,
}

/// Why a case has no samples.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Gap {
    Failed(String),
    LeftOut(String),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub enum Variant {
    Typed,
    Erased,
    Interpreter,
    Peer(Peer),
    Mix(Vec<Typing>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Peer {
    Node,
    LuaJit,
    Lua,
    Java,
}

/// The version of one module in a mix. A module is typed or untyped, unless it has a structural version: then it is
/// nominal, structural, or structural and untyped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Typing {
    Untyped,
    Structural,
    Nominal,
    Typed,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Metric {
    #[default]
    Time,
    Memory,
}

impl Run {
    pub fn benchmark(&self, name: &str) -> Option<&Benchmark> {
        self.benchmarks.iter().find(|benchmark| benchmark.name == name)
    }

    pub fn case(&self, benchmark: &str, variant: &Variant) -> Option<&Case> {
        self.benchmark(benchmark)?.case(variant)
    }

    pub fn cases(&self) -> impl Iterator<Item = (&Benchmark, &Case)> {
        self.benchmarks.iter().flat_map(|benchmark| benchmark.cases.iter().map(move |case| (benchmark, case)))
    }

    pub fn has_failure(&self) -> bool {
        self.cases().any(|(_, case)| matches!(case.gap, Some(Gap::Failed(_))))
    }

    /// The label and the short commit, or the date if there is neither.
    pub fn title(&self) -> String {
        let suffix = if self.modified { ", modified" } else { "" };
        let commit = self.commit.as_ref().map(|hash| hash.chars().take(9).collect::<String>() + suffix);
        match (&self.label, commit) {
            (Some(label), Some(commit)) => format!("{label} ({commit})"),
            (Some(label), None) => label.clone(),
            (None, commit) => commit.unwrap_or_else(|| self.date.clone()),
        }
    }

    /// What makes a well-formed line unusable all the same.
    pub fn flaw(&self) -> Option<String> {
        let within = |samples: &[f64], least: f64| samples.iter().all(|sample| (least..1e30).contains(sample));
        let sound = |benchmark: &Benchmark, case: &Case| {
            within(&case.seconds, 1e-12)
                && within(&case.peak_bytes, 1.0)
                && case.counters.values().all(|samples| within(samples, 0.0))
                && !matches!(&case.variant, Variant::Mix(mix) if mix.len() != benchmark.modules.len())
        };
        let (benchmark, case) = self.cases().find(|(benchmark, case)| !sound(benchmark, case))?;
        Some(format!("impossible figures for {}", benchmark.title(&case.variant)))
    }
}

impl Benchmark {
    pub fn case(&self, variant: &Variant) -> Option<&Case> {
        self.cases.iter().find(|case| case.variant == *variant)
    }

    pub fn median(&self, variant: &Variant, metric: Metric) -> Option<f64> {
        self.case(variant)?.median(metric)
    }

    pub fn title(&self, variant: &Variant) -> String {
        if *variant == Variant::Typed { self.name.clone() } else { format!("{} [{variant}]", self.name) }
    }
}

impl Case {
    pub fn new(variant: Variant) -> Case {
        Case { variant, seconds: Vec::new(), peak_bytes: Vec::new(), counters: BTreeMap::new(), gap: None }
    }

    pub fn samples(&self, metric: Metric) -> &[f64] {
        match metric {
            Metric::Time => &self.seconds,
            Metric::Memory => &self.peak_bytes,
        }
    }

    pub fn median(&self, metric: Metric) -> Option<f64> {
        median(self.samples(metric))
    }
}

impl Metric {
    pub const ALL: [Metric; 2] = [Metric::Time, Metric::Memory];

    pub fn name(self) -> &'static str {
        match self {
            Metric::Time => "time",
            Metric::Memory => "peak memory",
        }
    }

    /// The unit in which people read it, and how many of those one stored unit makes.
    pub fn unit(self) -> (&'static str, f64) {
        match self {
            Metric::Time => ("ms", 1e3),
            Metric::Memory => ("MiB", 1.0 / (1 << 20) as f64),
        }
    }

    pub fn show(self, amount: f64) -> String {
        let (unit, scale) = self.unit();
        format!("{} {unit}", crate::table::number(amount * scale))
    }
}

impl Peer {
    pub const ALL: [Peer; 4] = [Peer::Node, Peer::LuaJit, Peer::Lua, Peer::Java];

    pub fn name(self) -> &'static str {
        match self {
            Peer::Node => "node",
            Peer::LuaJit => "luajit",
            Peer::Lua => "lua",
            Peer::Java => "java",
        }
    }
}

impl Typing {
    const ALL: [Typing; 4] = [Typing::Untyped, Typing::Structural, Typing::Nominal, Typing::Typed];

    pub fn letter(self) -> char {
        match self {
            Typing::Untyped => 'U',
            Typing::Structural => 'S',
            Typing::Nominal => 'N',
            Typing::Typed => 'T',
        }
    }
}

impl Variant {
    /// Every variant that is not a mix.
    pub fn plain() -> impl Iterator<Item = Variant> {
        [Variant::Typed, Variant::Erased, Variant::Interpreter].into_iter().chain(Peer::ALL.map(Variant::Peer))
    }

    pub fn is_peer(&self) -> bool {
        matches!(self, Variant::Peer(_))
    }

    pub fn is_mix(&self) -> bool {
        matches!(self, Variant::Mix(_))
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Variant::Typed => f.write_str("typed"),
            Variant::Erased => f.write_str("erased"),
            Variant::Interpreter => f.write_str("interpreter"),
            Variant::Peer(peer) => f.write_str(peer.name()),
            Variant::Mix(mix) => write!(f, "mix {}", mix.iter().map(|typing| typing.letter()).collect::<String>()),
        }
    }
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Gap::Failed(cause) => write!(f, "failed: {cause}"),
            Gap::LeftOut(cause) => write!(f, "left out: {cause}"),
        }
    }
}

impl From<Variant> for String {
    fn from(variant: Variant) -> String {
        variant.to_string()
    }
}

impl TryFrom<String> for Variant {
    type Error = String;

    fn try_from(text: String) -> Result<Variant, String> {
        let typing = |letter| Typing::ALL.into_iter().find(|typing| typing.letter() == letter);
        let variant = match text.strip_prefix("mix ") {
            Some(letters) => letters.chars().map(typing).collect::<Option<_>>().map(Variant::Mix),
            None => Variant::plain().find(|variant| variant.to_string() == text),
        };
        variant.ok_or_else(|| format!("unknown variant `{text}`"))
    }
}
