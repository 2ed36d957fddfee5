//! A run in the JSON that benchmark services take. Peers and mixes stay behind.

use serde_json::{Map, Value, json};

use crate::args::Service;
use crate::record::{Metric, Run};
use crate::statistics::{Estimate, estimate};
use crate::table::number;

pub fn export(run: &Run, service: Service) -> String {
    let cases = run.cases().filter(|(_, case)| case.gap.is_none() && !case.variant.is_peer() && !case.variant.is_mix());
    let json: Value = match service {
        Service::Bmf => Value::Object(
            cases
                .map(|(benchmark, case)| {
                    // Bencher's built-in `latency` is in nanoseconds.
                    let fixed = [("latency", &case.seconds, 1e9), ("peak-memory", &case.peak_bytes, 1.0)];
                    let counters = case.counters.iter().map(|(name, samples)| (name.as_str(), samples, 1.0));
                    let measures: Map<_, _> = (fixed.into_iter().chain(counters))
                        .filter_map(|(name, samples, scale)| {
                            Some((name.replace([' ', '_'], "-"), bencher_metric(scaled(samples, scale)?)))
                        })
                        .collect();
                    (benchmark.title(&case.variant), measures.into())
                })
                .collect(),
        ),
        Service::GithubAction => cases
            .flat_map(|(benchmark, case)| {
                Metric::ALL.into_iter().filter_map(|metric| {
                    let (unit, scale) = metric.unit();
                    let Estimate { value, interval } = scaled(case.samples(metric), scale)?;
                    let name = format!("{}: {}", benchmark.title(&case.variant), metric.name());
                    let extra = format!("{} samples", case.samples(metric).len());
                    let mut entry = json!({ "name": name, "unit": unit, "value": value, "extra": extra });
                    if let Some((_, high)) = interval {
                        entry["range"] = format!("± {}", number(high - value)).into();
                    }
                    Some(entry)
                })
            })
            .collect(),
    };
    format!("{json:#}\n")
}

fn scaled(samples: &[f64], scale: f64) -> Option<Estimate> {
    estimate(&samples.iter().map(|sample| sample * scale).collect::<Vec<_>>())
}

fn bencher_metric(Estimate { value, interval }: Estimate) -> Value {
    match interval {
        Some((low, high)) => json!({ "value": value, "lower_value": low, "upper_value": high }),
        None => json!({ "value": value }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compare::tests::run_of;

    #[test]
    fn both_services_get_their_own_shape_and_units() {
        let mut run = run_of(vec![vec![0.5, 0.5]]);
        run.benchmarks[0].cases[0].counters.insert("pause ms".into(), vec![3.0]);
        let json = |service| serde_json::from_str::<Value>(&export(&run, service)).unwrap();
        assert_eq!(json(Service::Bmf)["0"]["latency"], json!({ "value": 5e8, "lower_value": 5e8, "upper_value": 5e8 }));
        assert_eq!(json(Service::Bmf)["0"]["pause-ms"], json!({ "value": 3.0 }));
        assert_eq!(
            json(Service::GithubAction)[0],
            json!({ "name": "0: time", "unit": "ms", "value": 500.0, "range": "± 0", "extra": "2 samples" })
        );
    }
}
