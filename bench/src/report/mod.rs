//! The dashboard: one HTML page with no script and nothing to fetch. What regressed comes first.

mod charts;
mod trends;

use crate::args::ReportArgs;
use crate::compare::{Change, Comparison, Verdict, compare};
use crate::effects::Lattice;
use crate::error::{Error, Result};
use crate::history::History;
use crate::record::{Benchmark, Case, Peer, Run, Variant};
use crate::statistics::geometric_mean;
use crate::summary;
use crate::table::{Table, change, escape_html};

/// Further regressions are folded away, so that the trends stay near the top.
const WORST_SHOWN: usize = 6;

/// A run, judged against the latest earlier samples of each of its cases.
struct Step<'a> {
    run: &'a Run,
    comparison: Comparison,
}

pub fn page(history: &History, args: &ReportArgs) -> Result<String> {
    let named = |run: &&Run| args.machine.as_ref().is_none_or(|name| run.machine.name == *name);
    let latest = history.runs.iter().rfind(named).ok_or_else(|| match &args.machine {
        Some(name) => Error::new(format!("the history has no run from a machine named `{name}`")),
        None => Error::new("the history has no runs; `nomvm bench` records one"),
    })?;
    let runs: Vec<_> = history.runs.iter().filter(|run| run.machine == latest.machine).collect();
    let step = |index: usize| {
        let baseline = |name: &str, variant: &Variant| -> Option<&Case> {
            runs[..index].iter().rev().filter_map(|run| run.case(name, variant)).find(|case| case.gap.is_none())
        };
        Step { run: runs[index], comparison: compare(baseline, runs[index], args.threshold) }
    };
    let steps: Vec<_> = (runs.len().saturating_sub(args.last.into())..runs.len()).map(step).collect();

    let mut notes = vec![format!("Latest run: {}, {}. Machine: {}.", latest.title(), latest.date, latest.machine)];
    if runs.len() < history.runs.len() {
        let others = history.runs.len() - runs.len();
        notes.push(format!("Runs from other machines are not shown ({others} of them); --machine picks one."));
    }
    notes.extend(history.damage.iter().cloned());
    Ok(format!(
        include_str!("page.html"),
        style = include_str!("page.css"),
        notes = notes.iter().map(|note| paragraph(note)).collect::<String>(),
        regressions = regressions(&steps, args.threshold.percent),
        trends = trends::all(&steps)?,
        peers = peers(&steps)?,
        lattices = lattices(&steps)?,
    ))
}

fn regressions(steps: &[Step], percent: f64) -> String {
    let Some((Step { comparison, .. }, earlier)) = steps.split_last() else { return String::new() };
    let failures = comparison.failures.iter().map(|(title, cause)| {
        format!("<li class=\"finding failed\"><b>{}</b> failed{}</li>\n", escape_html(title), paragraph(cause))
    });
    let suspects = comparison.with(Verdict::Unsure).filter(|change| change.ratio.estimate.value > 1.0);
    let findings: Vec<_> = failures.chain(comparison.with(Verdict::Regressed).chain(suspects).map(finding)).collect();
    let (worst, rest) = findings.split_at(findings.len().min(WORST_SHOWN));
    let mut findings = worst.concat();
    if !rest.is_empty() {
        findings +=
            &format!("<li><details><summary>{} more</summary><ul>{}</ul></details></li>", rest.len(), rest.concat());
    }
    if worst.is_empty() {
        let verdict =
            if comparison.changes.is_empty() { "No earlier run to compare with." } else { "Nothing regressed." };
        findings = format!("<li class=\"finding\"><b>{verdict}</b></li>");
    }
    let method = format!("Against the run before, at a threshold of {percent}%: {}.", comparison.headline());
    let mut html = format!("<ul id=\"latest\">{findings}</ul>{}", paragraph(&method));
    if !comparison.changes.is_empty() {
        html += &folded("Every comparison", &comparison.table());
    }
    let mut older = Table::new(["run", "benchmark", "figure", "change", "details"]);
    for step in earlier.iter().rev() {
        for it in step.comparison.with(Verdict::Regressed) {
            older.push([
                &step.run.title(),
                &it.title,
                it.metric.name(),
                &change(it.ratio.estimate.value),
                &it.details(),
            ]);
        }
    }
    if !older.is_empty() {
        html += &folded("Regressions in earlier runs", &older);
    }
    html
}

fn finding(found: &Change) -> String {
    let title = escape_html(&found.title);
    let link = match found.variant {
        Variant::Mix(_) => title,
        _ => format!("<a href=\"#{}\">{title}</a>", trends::anchor(&found.title)),
    };
    let (class, doubt) = match found.verdict {
        Verdict::Unsure => ("unsure", ", but too noisy to be sure: take more samples"),
        _ => ("regressed", ""),
    };
    let (metric, size, details) =
        (found.metric.name(), change(found.ratio.estimate.value), paragraph(&found.details()));
    format!("<li class=\"finding {class}\"><b>{link}</b> {metric} <strong>{size}</strong>{doubt}{details}</li>\n")
}

/// From the latest run that measured any peer.
fn peers(steps: &[Step]) -> Result<String> {
    let Some(Step { run, .. }) = steps.iter().rfind(|step| step.run.cases().any(|(_, case)| case.variant.is_peer()))
    else {
        return Ok(paragraph("No run has measured peers. Run nomvm bench --peers."));
    };
    let mut cards = String::new();
    for peer in Peer::ALL {
        let variant = Variant::Peer(peer);
        let ratio = |benchmark: &Benchmark| Some((benchmark.name.clone(), summary::typed_over(benchmark, &variant)?));
        let ratios: Vec<_> = run.benchmarks.iter().filter_map(ratio).collect();
        if let Some(mean) = geometric_mean(&ratios.iter().map(|(_, ratio)| *ratio).collect::<Vec<_>>()) {
            let (title, figure) = (format!("Nom / {}", peer.name()), format!("geometric mean {mean:.2}"));
            cards += &card(&title, &figure, &charts::ratios(&ratios)?);
        }
    }
    let versions: String = run.peers.iter().map(|(peer, version)| format!(" {peer}: {version}.")).collect();
    let note =
        paragraph(&format!("Time of typed Nom over the peer's, in run {}; under 1 is faster.{versions}", run.title()));
    Ok(format!("{note}<div class=\"cards\">{cards}</div>{}", folded("Table", &summary::ratios(run))))
}

/// The latest of each benchmark.
fn lattices(steps: &[Step]) -> Result<String> {
    let (mut seen, mut cards) = (Vec::new(), String::new());
    for Step { run, .. } in steps.iter().rev() {
        for benchmark in &run.benchmarks {
            let Some(lattice) = Lattice::of(benchmark).filter(|_| !seen.contains(&&benchmark.name)) else { continue };
            seen.push(&benchmark.name);
            let body = [
                charts::lattice(&lattice)?,
                paragraph(&lattice.conclusion()),
                folded("Table of modules", &lattice.effects_table()),
                folded("Table of mixes", &lattice.mixes_table()),
            ];
            cards += &card(&benchmark.name, &run.title(), &body.concat());
        }
    }
    if cards.is_empty() {
        return Ok(paragraph("No run has measured a lattice. Run nomvm bench --lattice."));
    }
    let note = paragraph("Each dot is a mix of modules: its time over the untyped program's. Red is over 5% slower.");
    Ok(format!("{note}<div class=\"cards\">{cards}</div>"))
}

/// `body` is HTML; the rest is text.
fn card(title: &str, figure: &str, body: &str) -> String {
    let (title, figure) = (escape_html(title), escape_html(figure));
    format!("<article><header><h3>{title}</h3><span>{figure}</span></header>{body}</article>\n")
}

fn folded(summary: &str, table: &Table) -> String {
    format!("<details><summary>{}</summary>{}</details>\n", escape_html(summary), table.html())
}

fn paragraph(text: &str) -> String {
    format!("<p>{}</p>", escape_html(text))
}
