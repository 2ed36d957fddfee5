//! Targets: bounds on ratios between cases, kept in a JSON file. They say what to measure, and judge the run.

use std::fs;
use std::path::Path;

use serde::Deserialize;

use crate::effects::Lattice;
use crate::error::{Error, Result};
use crate::history::without_byte_order_mark;
use crate::measure::Wanted;
use crate::record::{Benchmark, Metric, Run, Variant};
use crate::statistics::geometric_mean;
use crate::summary;
use crate::table::{Document, Table, or_dash};

pub struct Targets(Vec<Target>);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Target {
    measure: String,
    /// The name of a benchmark, or of a folder of them.
    programs: String,
    #[serde(default)]
    metric: Metric,
    #[serde(default = "typed")]
    of: Operand,
    /// The divisor is the best of these.
    #[serde(default = "only_typed")]
    over: Vec<Operand>,
    /// The benchmark that the divisor comes from, if it is another.
    over_program: Option<String>,
    /// The bound on the geometric mean of the ratios.
    at_most: Option<f64>,
    each_at_most: Option<f64>,
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
enum Operand {
    Case(Variant),
    SlowestMix,
    UntypedMix,
}

impl Targets {
    pub fn read(path: &Path) -> Result<Targets> {
        let bytes = fs::read(path).map_err(Error::at("read the targets", path))?;
        serde_json::from_slice(without_byte_order_mark(&bytes))
            .map(Targets)
            .map_err(Error::at("read the targets", path))
    }

    pub fn wanted(&self, benchmark: &str) -> Wanted {
        let mut wanted = Wanted::default();
        for target in &self.0 {
            let is_divisor = target.over_program.as_ref().map_or(target.covers(benchmark), |name| name == benchmark);
            let dividend = target.covers(benchmark).then_some(&target.of);
            for operand in dividend.into_iter().chain(target.over.iter().filter(|_| is_divisor)) {
                match operand {
                    Operand::Case(variant) if !variant.is_mix() => wanted.variants.extend([variant.clone()]),
                    _ => wanted.mixes = Some(Wanted::MIXES),
                }
            }
        }
        wanted
    }

    pub fn judge(&self, run: &Run, document: &mut Document) {
        let peers: String = run.peers.iter().map(|(peer, version)| format!(" {peer}: {version}.")).collect();
        document.line(&format!("Run {} of {}, on {}.{peers}", run.title(), run.date, run.machine));
        let mut verdicts = Table::new(["measure", "target", "measured", "worst program", "met"]);
        self.0.iter().for_each(|target| verdicts.push(target.verdict(run)));
        document.table("Ratios of medians; over several programs, their geometric mean:", &verdicts);
        document.table("Ratios by program:", &self.by_program(run));
        for metric in Metric::ALL {
            document.table(&format!("Median {} of the whole process:", metric.name()), &summary::medians(run, metric));
        }
        document.table("Not measured:", &summary::gaps(run));
    }

    fn by_program(&self, run: &Run) -> Table {
        let broad: Vec<_> = self.0.iter().filter(|target| target.covered(run).count() > 1).collect();
        let mut table = Table::new(["program"].into_iter().chain(broad.iter().map(|target| target.measure.as_str())));
        for benchmark in run.benchmarks.iter().filter(|it| broad.iter().any(|target| target.covers(&it.name))) {
            let cell = |target: &&Target| {
                let ratio = target.ratio(run, benchmark).filter(|_| target.covers(&benchmark.name));
                or_dash(ratio.map(|ratio| format!("{ratio:.2}")))
            };
            table.push([benchmark.name.clone()].into_iter().chain(broad.iter().map(cell)));
        }
        table
    }
}

impl Target {
    fn covers(&self, benchmark: &str) -> bool {
        Path::new(benchmark).starts_with(&self.programs)
    }

    fn covered<'a>(&self, run: &'a Run) -> impl Iterator<Item = &'a Benchmark> {
        run.benchmarks.iter().filter(|benchmark| self.covers(&benchmark.name))
    }

    fn ratio(&self, run: &Run, benchmark: &Benchmark) -> Option<f64> {
        let other = self.over_program.as_ref().map_or(Some(benchmark), |name| run.benchmark(name))?;
        let divisors: Option<Vec<_>> = self.over.iter().map(|operand| operand.median(other, self.metric)).collect();
        Some(self.of.median(benchmark, self.metric)? / divisors?.into_iter().reduce(f64::min)?)
    }

    fn verdict(&self, run: &Run) -> [String; 5] {
        let (names, ratios): (Vec<_>, Vec<_>) =
            self.covered(run).filter_map(|it| Some((&it.name, self.ratio(run, it)?))).unzip();
        let bounds = [("at most", self.at_most), ("each at most", self.each_at_most)];
        let bounds: Vec<_> =
            bounds.iter().filter_map(|(words, bound)| Some(format!("{words} {}", (*bound)?))).collect();
        let worst = ratios.iter().zip(names).max_by(|a, b| a.0.total_cmp(b.0));
        let (Some(mean), Some((&worst, name))) = (geometric_mean(&ratios), worst) else {
            return [self.measure.clone(), bounds.join("; "), "-".into(), "-".into(), "not measured".into()];
        };
        let met =
            self.at_most.is_none_or(|bound| mean <= bound) && self.each_at_most.is_none_or(|bound| worst <= bound);
        let (measured, covered) = (ratios.len(), self.covered(run).count());
        let share = if measured < covered { format!(" ({measured} of {covered} programs)") } else { String::new() };
        [
            self.measure.clone(),
            bounds.join("; "),
            format!("{mean:.2}"),
            or_dash((covered > 1).then(|| format!("{name}: {worst:.2}"))),
            format!("{}{share}", if met { "yes" } else { "NO" }),
        ]
    }
}

impl Operand {
    fn median(&self, benchmark: &Benchmark, metric: Metric) -> Option<f64> {
        let mix = match self {
            Operand::Case(variant) => return benchmark.median(variant, metric),
            Operand::SlowestMix => Lattice::of(benchmark)?.slowest_mixed()?.typings.to_vec(),
            Operand::UntypedMix => vec![crate::record::Typing::Untyped; benchmark.modules.len()],
        };
        benchmark.median(&Variant::Mix(mix), metric)
    }
}

impl TryFrom<String> for Operand {
    type Error = String;

    fn try_from(text: String) -> std::result::Result<Operand, String> {
        match text.as_str() {
            "slowest mix" => Ok(Operand::SlowestMix),
            "untyped mix" => Ok(Operand::UntypedMix),
            _ => text.try_into().map(Operand::Case),
        }
    }
}

fn typed() -> Operand {
    Operand::Case(Variant::Typed)
}

fn only_typed() -> Vec<Operand> {
    vec![typed()]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compare::tests::run_of;
    use crate::record::{Case, Peer};

    #[test]
    fn a_target_bounds_the_mean_and_each_ratio_to_the_best_divisor() {
        let mut run = run_of(vec![vec![1.0], vec![8.0], vec![5.0]]);
        for benchmark in &mut run.benchmarks[..2] {
            let peer = |peer, seconds| Case { seconds: vec![seconds], ..Case::new(Variant::Peer(peer)) };
            benchmark.cases.extend([peer(Peer::Node, 9.0), peer(Peer::LuaJit, 4.0)]);
        }
        let verdict = |rest: &str| {
            let target: Target =
                serde_json::from_str(&format!(r#"{{"measure": "m", "at_most": 0.8, {rest}}}"#)).unwrap();
            target.verdict(&run)[2..].join(" | ")
        };
        assert_eq!(verdict(r#""programs": "", "over": ["node", "luajit"]"#), "0.71 | 1: 2.00 | yes (2 of 3 programs)");
        assert_eq!(
            verdict(r#""programs": "", "over": ["luajit"], "each_at_most": 1.5"#),
            "0.71 | 1: 2.00 | NO (2 of 3 programs)"
        );
        assert_eq!(verdict(r#""programs": "2", "over_program": "1""#), "0.62 | - | yes");
        assert_eq!(verdict(r#""programs": "2", "over": ["java"]"#), "- | - | not measured");
    }
}
