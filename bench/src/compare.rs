//! Judges one run against another: what got worse or better beyond doubt, and which counters moved with it.

use crate::args::Threshold;
use crate::record::{Benchmark, Case, Gap, Metric, Run, Variant};
use crate::statistics::{self, Ratio, median};
use crate::table::{Table, change, number, or_dash};

/// The chance of any false verdict in a comparison, shared out among its figures and both directions (Bonferroni).
const FALSE_ALARMS: f64 = 0.05;

pub struct Comparison {
    /// Regressions first, the worst at the top.
    pub changes: Vec<Change>,
    /// The cases that fail now, with the cause.
    pub failures: Vec<(String, String)>,
    /// The cases that have no baseline.
    pub unmatched: Vec<String>,
}

pub struct Change {
    pub variant: Variant,
    pub title: String,
    pub metric: Metric,
    pub ratio: Ratio,
    pub verdict: Verdict,
    before: f64,
    after: f64,
    /// The counters that moved most.
    clues: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Regressed,
    Improved,
    /// Past the threshold, but too noisy to tell.
    Unsure,
    Unchanged,
}

/// Compares each case of `run`, other than peers, with the one that `baseline` finds for it.
pub fn compare<'a>(
    baseline: impl Fn(&str, &Variant) -> Option<&'a Case>,
    run: &Run,
    threshold: Threshold,
) -> Comparison {
    let mut comparison = Comparison { changes: Vec::new(), failures: Vec::new(), unmatched: Vec::new() };
    for (benchmark, after) in run.cases().filter(|(_, case)| !case.variant.is_peer()) {
        let title = benchmark.title(&after.variant);
        match (baseline(&benchmark.name, &after.variant).filter(|before| before.gap.is_none()), &after.gap) {
            (_, Some(Gap::Failed(cause))) => comparison.failures.push((title, cause.clone())),
            (Some(before), None) => {
                let changes =
                    Metric::ALL.into_iter().filter_map(|metric| Change::new(benchmark, before, after, metric));
                comparison.changes.extend(changes);
            }
            _ => comparison.unmatched.push(title),
        }
    }
    let allowance = FALSE_ALARMS / (2 * comparison.changes.len()) as f64;
    let factor = 1.0 + threshold.percent / 100.0;
    for change in &mut comparison.changes {
        change.verdict = match change.ratio.estimate.value {
            ratio if (1.0 / factor..=factor).contains(&ratio) => Verdict::Unchanged,
            _ if change.ratio.chance > allowance => Verdict::Unsure,
            ratio if ratio > 1.0 => Verdict::Regressed,
            _ => Verdict::Improved,
        };
    }
    let size = |change: &Change| change.ratio.estimate.value.ln().abs();
    comparison.changes.sort_by(|a, b| a.verdict.cmp(&b.verdict).then(size(b).total_cmp(&size(a))));
    comparison
}

impl Comparison {
    pub fn with(&self, verdict: Verdict) -> impl Iterator<Item = &Change> {
        self.changes.iter().filter(move |change| change.verdict == verdict)
    }

    pub fn passed(&self) -> bool {
        self.failures.is_empty() && self.with(Verdict::Regressed).next().is_none()
    }

    pub fn headline(&self) -> String {
        let count = |verdict| self.with(verdict).count();
        format!(
            "{} regressed, {} failed, {} improved, {} too noisy to tell, {} unchanged",
            count(Verdict::Regressed),
            self.failures.len(),
            count(Verdict::Improved),
            count(Verdict::Unsure),
            count(Verdict::Unchanged),
        )
    }

    pub fn table(&self) -> Table {
        let header =
            ["benchmark", "figure", "before", "after", "ratio", "95% interval", "verdict", "counters that moved"];
        let mut table = Table::new(header);
        for change in &self.changes {
            let estimate = change.ratio.estimate;
            table.push([
                change.title.clone(),
                change.metric.name().into(),
                change.metric.show(change.before),
                change.metric.show(change.after),
                format!("{:.3}", estimate.value),
                or_dash(estimate.interval.map(|(low, high)| format!("{low:.3} to {high:.3}"))),
                change.verdict.word().into(),
                if change.verdict == Verdict::Unchanged { String::new() } else { change.clues.clone() },
            ]);
        }
        table
    }
}

impl Change {
    fn new(benchmark: &Benchmark, before: &Case, after: &Case, metric: Metric) -> Option<Change> {
        let (old, new) = (before.samples(metric), after.samples(metric));
        Some(Change {
            variant: after.variant.clone(),
            title: benchmark.title(&after.variant),
            metric,
            ratio: statistics::ratio(old, new)?,
            verdict: Verdict::Unchanged,
            before: statistics::estimate(old)?.value,
            after: statistics::estimate(new)?.value,
            clues: clues(before, after),
        })
    }

    /// The figures and the clues, as a sentence or two.
    pub fn details(&self) -> String {
        let (before, after) = (self.metric.show(self.before), self.metric.show(self.after));
        let interval = self.ratio.estimate.interval;
        let interval = interval.map(|(low, high)| format!(" (95% interval {} to {})", change(low), change(high)));
        let clues =
            if self.clues.is_empty() { String::new() } else { format!(" Counters that moved: {}.", self.clues) };
        format!("{before} → {after}{}.{clues}", interval.unwrap_or_default())
    }
}

impl Verdict {
    fn word(self) -> &'static str {
        match self {
            Verdict::Regressed => "REGRESSED",
            Verdict::Improved => "improved",
            Verdict::Unsure => "too noisy",
            Verdict::Unchanged => "",
        }
    }
}

/// Up to three counters that changed by a tenth, and whose samples before and after do not overlap.
fn clues(before: &Case, after: &Case) -> String {
    let below = |low: &[f64], high: &[f64]| low.iter().all(|low| high.iter().all(|high| low < high));
    let mut moved: Vec<_> = (after.counters.iter())
        .filter_map(|(name, new)| {
            let old = before.counters.get(name).filter(|old| below(old, new) || below(new, old))?;
            let (old, new) = (median(old)?, median(new)?);
            let size = ((new + 1.0) / (old + 1.0)).ln().abs();
            (size > 0.1).then(|| (size, format!("{name} {} → {}", number(old), number(new))))
        })
        .collect();
    moved.sort_by(|a, b| b.0.total_cmp(&a.0));
    moved.into_iter().take(3).map(|(_, clue)| clue).collect::<Vec<_>>().join(", ")
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use crate::provenance::Machine;
    use crate::statistics::tests::noisy;

    /// A run of benchmarks `0`, `1` and so on, with these timings.
    pub fn run_of(timings: Vec<Vec<f64>>) -> Run {
        let benchmark = |(n, seconds): (usize, Vec<f64>)| {
            let case = Case { peak_bytes: vec![1e7; seconds.len()], seconds, ..Case::new(Variant::Typed) };
            Benchmark { name: n.to_string(), modules: Vec::new(), cases: vec![case] }
        };
        Run {
            version: crate::record::VERSION,
            label: None,
            commit: None,
            modified: false,
            date: "2026-01-01T00:00:00Z".into(),
            machine: Machine {
                name: "test".into(),
                cpu: "none".into(),
                cores: 1,
                memory_gib: 1,
                system: "none".into(),
            },
            peers: Default::default(),
            benchmarks: timings.into_iter().enumerate().map(benchmark).collect(),
        }
    }

    /// How many of 200 comparisons of noisy suites of 40 benchmarks pass `test`, with benchmark `0` slowed by `factor`.
    fn trials(factor: f64, percent: f64, test: impl Fn(Comparison) -> bool) -> usize {
        let random = &mut fastrand::Rng::with_seed(6);
        let mut suite = |first| {
            let mut run = run_of((0..40).map(|n| noisy(random, if n == 0 { first } else { 1.0 })).collect());
            run.benchmarks.iter_mut().for_each(|benchmark| benchmark.cases[0].peak_bytes = noisy(random, 1e7));
            run
        };
        let mut trial = || {
            let (before, after) = (suite(1.0), suite(factor));
            compare(|name, variant| before.case(name, variant), &after, Threshold { percent })
        };
        (0..200).filter(|_| test(trial())).count()
    }

    #[test]
    fn a_slowdown_of_a_tenth_is_flagged_nine_times_in_ten() {
        let flagged =
            |found: Comparison| found.with(Verdict::Regressed).any(|it| it.title == "0" && it.metric == Metric::Time);
        let count = trials(1.1, 5.0, flagged);
        assert!(count >= 180, "{count} of 200");
    }

    #[test]
    fn a_whole_suite_raises_a_false_alarm_at_most_once_in_twenty() {
        for percent in [5.0, 0.0] {
            let alarms = trials(1.0, percent, |found| !found.passed());
            assert!(alarms <= 10, "{alarms} of 200 at a threshold of {percent}%");
        }
    }

    #[test]
    fn a_certain_change_counts_only_past_the_threshold() {
        let (mut before, mut after) =
            (run_of(vec![vec![1.0; 5]; 3]), run_of([1.04, 1.2, 0.8].map(|t| vec![t; 5]).into()));
        before.benchmarks[1].cases[0].counters.insert("casts".into(), vec![2.0; 5]);
        after.benchmarks[1].cases[0].counters.insert("casts".into(), vec![90.0; 5]);
        let found = compare(|name, variant| before.case(name, variant), &after, Threshold { percent: 5.0 });
        assert_eq!(found.headline(), "1 regressed, 0 failed, 1 improved, 0 too noisy to tell, 4 unchanged");
        assert_eq!((&*found.changes[0].title, &*found.changes[0].clues), ("1", "casts 2 → 90"));
    }
}
