//! The tables that describe a single run.

use std::collections::BTreeSet;

use crate::effects::Lattice;
use crate::record::{Benchmark, Gap, Metric, Run, Variant};
use crate::statistics::{estimate, geometric_mean, median};
use crate::table::{Document, Table, number, or_dash};

pub fn describe(run: &Run, document: &mut Document) {
    document.table(&format!("Run {}, on {}:", run.title(), run.machine), &figures(run));
    document.table("Counters, median:", &counters(run));
    if variants(run).len() > 1 {
        document.table("Time, median:", &medians(run, Metric::Time));
        document.table("Time of typed Nom, divided by that of:", &ratios(run));
    }
    for benchmark in &run.benchmarks {
        if let Some(lattice) = Lattice::of(benchmark) {
            document.table(&format!("Mixes of {}:", benchmark.name), &lattice.mixes_table());
            document.table(&lattice.conclusion(), &lattice.effects_table());
        }
    }
    document.table("Not measured:", &gaps(run));
}

/// A row for each benchmark, and a column for each variant.
pub fn medians(run: &Run, metric: Metric) -> Table {
    let variants = variants(run);
    let mut table = Table::new(header(&variants));
    for benchmark in &run.benchmarks {
        let cell = |variant| figure(benchmark, variant, benchmark.median(variant, metric).map(|it| metric.show(it)));
        table.push([benchmark.name.clone()].into_iter().chain(variants.iter().map(cell)));
    }
    table
}

/// The typed time over that of each other variant.
pub fn ratios(run: &Run) -> Table {
    let others: Vec<_> = variants(run).into_iter().filter(|variant| *variant != Variant::Typed).collect();
    let show = |ratio: Option<f64>| ratio.map(|ratio| format!("{ratio:.2}"));
    let mut table = Table::new(header(&others));
    for benchmark in run.benchmarks.iter().filter(|it| others.iter().any(|variant| it.case(variant).is_some())) {
        let cell = |variant| figure(benchmark, variant, show(typed_over(benchmark, variant)));
        table.push([benchmark.name.clone()].into_iter().chain(others.iter().map(cell)));
    }
    let mean = |variant| {
        let ratios: Vec<_> = run.benchmarks.iter().filter_map(|benchmark| typed_over(benchmark, variant)).collect();
        or_dash(show(geometric_mean(&ratios)))
    };
    table.push(["geometric mean".into()].into_iter().chain(others.iter().map(mean)));
    table
}

pub fn typed_over(benchmark: &Benchmark, variant: &Variant) -> Option<f64> {
    Some(benchmark.median(&Variant::Typed, Metric::Time)? / benchmark.median(variant, Metric::Time)?)
}

pub fn gaps(run: &Run) -> Table {
    let mut table = Table::new(["benchmark", "why"]);
    for (benchmark, case) in run.cases() {
        if let Some(gap) = &case.gap {
            table.push([benchmark.title(&case.variant), gap.to_string()]);
        }
    }
    table
}

fn figures(run: &Run) -> Table {
    let mut table = Table::new(["benchmark", "time", "95% interval", "samples", "peak memory"]);
    for (benchmark, case) in run.cases().filter(|(_, case)| case.variant == Variant::Typed) {
        let Some(time) = estimate(&case.seconds) else { continue };
        table.push([
            benchmark.name.clone(),
            Metric::Time.show(time.value),
            or_dash(time.interval.map(|(_, high)| format!("+-{:.1}%", (high / time.value - 1.0) * 100.0))),
            case.seconds.len().to_string(),
            or_dash(case.median(Metric::Memory).map(|bytes| Metric::Memory.show(bytes))),
        ]);
    }
    table
}

/// Those that are not zero throughout.
fn counters(run: &Run) -> Table {
    let typed = || run.cases().filter(|(_, case)| case.variant == Variant::Typed && !case.counters.is_empty());
    let moving = typed().flat_map(|(_, case)| &case.counters).filter(|(_, samples)| median(samples) > Some(0.0));
    let names: Vec<_> = moving.map(|(name, _)| name).collect::<BTreeSet<_>>().into_iter().collect();
    let mut table = Table::new(header(&names));
    for (benchmark, case) in typed().filter(|_| !names.is_empty()) {
        let cell = |&name| or_dash(case.counters.get::<String>(name).and_then(|samples| median(samples)).map(number));
        table.push([benchmark.name.clone()].into_iter().chain(names.iter().map(cell)));
    }
    table
}

fn variants(run: &Run) -> Vec<Variant> {
    Variant::plain().filter(|variant| run.cases().any(|(_, case)| case.variant == *variant)).collect()
}

fn header(columns: &[impl ToString]) -> impl Iterator<Item = String> {
    ["benchmark".into()].into_iter().chain(columns.iter().map(ToString::to_string))
}

/// A cell that says why it has no figure.
fn figure(benchmark: &Benchmark, variant: &Variant, figure: Option<String>) -> String {
    match benchmark.case(variant).and_then(|case| case.gap.as_ref()) {
        Some(Gap::Failed(_)) => "failed".into(),
        Some(Gap::LeftOut(_)) => "left out".into(),
        None => or_dash(figure),
    }
}
