//! The dashboard's trends: a card for each case, with charts of its time, its memory and its counters over the runs.

use std::collections::{BTreeMap, BTreeSet};

use super::charts::{self, TrendPoint};
use super::{Step, card, folded};
use crate::compare::Verdict;
use crate::error::Result;
use crate::record::{Case, Metric};
use crate::statistics::estimate;
use crate::table::{Table, escape_html, number, or_dash};

/// One case, in the runs that measured it.
type Series<'a> = Vec<(&'a Step<'a>, &'a Case)>;

/// Those that regressed in the latest run come first.
pub fn all(steps: &[Step]) -> Result<String> {
    let mut cases = BTreeMap::<_, Series>::new();
    for step in steps {
        for (benchmark, case) in step.run.cases() {
            if !case.variant.is_peer() && !case.variant.is_mix() && !case.seconds.is_empty() {
                cases.entry(benchmark.title(&case.variant)).or_default().push((step, case));
            }
        }
    }
    let mut cases: Vec<_> = cases.into_iter().collect();
    let regressed = |title: &str| steps.last().is_some_and(|step| has_regressed(step, title, None));
    cases.sort_by_key(|(title, _)| !regressed(title));
    cases.iter().map(|(title, series)| one(title, series)).collect()
}

/// An element id, made only of characters that mean nothing in HTML or in a URL.
pub fn anchor(title: &str) -> String {
    let safe =
        |byte: u8| if byte.is_ascii_alphanumeric() { char::from(byte).to_string() } else { format!("-{byte:02x}") };
    format!("trend-{}", title.bytes().map(safe).collect::<String>())
}

fn one(title: &str, series: &Series) -> Result<String> {
    let of_metric = |metric: Metric| {
        let (unit, scale) = metric.unit();
        let samples = |case: &Case| case.samples(metric).iter().map(|sample| sample * scale).collect();
        figure(&format!("{}, {unit}", metric.name()), series, samples, |step| has_regressed(step, title, Some(metric)))
    };
    let mut more = of_metric(Metric::Memory)?;
    let counters = || series.iter().flat_map(|(_, case)| &case.counters);
    let moving: BTreeSet<_> =
        counters().filter(|(_, samples)| samples.iter().any(|&n| n > 0.0)).map(|it| it.0).collect();
    for &name in &moving {
        more += &figure(name, series, |case| case.counters.get(name).cloned().unwrap_or_default(), |_| false)?;
    }
    let zero: BTreeSet<_> =
        counters().map(|it| it.0).filter(|name| !moving.contains(name)).map(String::as_str).collect();
    if !zero.is_empty() {
        more += &super::paragraph(&format!("Zero throughout: {}.", zero.into_iter().collect::<Vec<_>>().join(", ")));
    }
    let latest = series.last().and_then(|(_, case)| estimate(&case.seconds)).map(|time| Metric::Time.show(time.value));
    let (id, time) = (anchor(title), of_metric(Metric::Time)?);
    let body = format!("<div id=\"{id}\">{time}</div><details><summary>Memory and counters</summary>{more}</details>");
    Ok(card(title, &or_dash(latest), &body))
}

/// A chart and the table behind it.
fn figure(
    caption: &str,
    series: &Series,
    samples: impl Fn(&Case) -> Vec<f64>,
    regressed: impl Fn(&Step) -> bool,
) -> Result<String> {
    let mut table = Table::new(["run", "date", caption, "95% interval"]);
    let mut points = Vec::new();
    for (step, case) in series {
        let Some(estimate) = estimate(&samples(case)) else { continue };
        let (run, value) = (step.run, number(estimate.value));
        let interval = or_dash(estimate.interval.map(|(low, high)| format!("{} to {}", number(low), number(high))));
        table.push([&run.title(), &run.date, &value, &interval]);
        let commit = run.commit.as_deref().unwrap_or("unknown");
        let hint = format!("{}\ncommit {commit}\n{}\n{caption}: {value} ({interval})", run.title(), run.date);
        let name = run.label.as_ref().or(run.commit.as_ref()).unwrap_or(&run.date).chars().take(9).collect();
        points.push(TrendPoint { name, hint, estimate, regressed: regressed(step) });
    }
    let (caption, chart, table) = (escape_html(caption), charts::trend(&points)?, folded("Table", &table));
    Ok(format!("<figure><figcaption>{caption}</figcaption>{chart}{table}</figure>\n"))
}

fn has_regressed(step: &Step, title: &str, metric: Option<Metric>) -> bool {
    step.comparison
        .with(Verdict::Regressed)
        .any(|it| it.title == title && metric.is_none_or(|metric| it.metric == metric))
}
