//! Estimates from few, noisy samples. Timings have outliers, so a fifth of the samples is trimmed from each end, and
//! two sets are compared by Yuen's test on their logarithms.

use statrs::distribution::{ContinuousCDF, StudentsT};

/// How many samples a case gets by default: enough to find a slowdown of a tenth in a large suite with 4% of noise.
pub const SAMPLES: usize = 20;

/// A typical value, with its 95% confidence interval if there were at least two samples.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub value: f64,
    pub interval: Option<(f64, f64)>,
}

/// How many times larger one set of samples is than another.
#[derive(Clone, Copy, Debug)]
pub struct Ratio {
    pub estimate: Estimate,
    /// The chance that noise alone strays this far from 1 in this direction.
    pub chance: f64,
}

pub fn median(samples: &[f64]) -> Option<f64> {
    let sorted = sorted(samples);
    let last = sorted.len().checked_sub(1)?;
    Some((sorted[last / 2] + sorted[last.div_ceil(2)]) / 2.0)
}

pub fn geometric_mean(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| mean(&logarithms(values)).exp())
}

pub fn estimate(samples: &[f64]) -> Option<Estimate> {
    let Trimmed { mean, variance, freedom } = trim(samples)?;
    let margin = student(freedom).map(|t| t.inverse_cdf(0.975) * variance.sqrt());
    Some(Estimate { value: mean, interval: margin.map(|margin| ((mean - margin).max(0.0), mean + margin)) })
}

/// `after / before`, of positive samples.
pub fn ratio(before: &[f64], after: &[f64]) -> Option<Ratio> {
    let (a, b) = (trim(&logarithms(before))?, trim(&logarithms(after))?);
    let shift = b.mean - a.mean;
    // Samples that are all equal, as those of memory can be, are still not infinitely precise.
    let (va, vb) = (a.variance.max(1e-12), b.variance.max(1e-12));
    let freedom = (va + vb).powi(2) / (va * va / a.freedom + vb * vb / b.freedom);
    let (error, t) = ((va + vb).sqrt(), student(freedom));
    let margin = t.map(|t| t.inverse_cdf(0.975) * error);
    let interval = margin.map(|margin| ((shift - margin).exp(), (shift + margin).exp()));
    let chance = t.map_or(1.0, |t| t.sf(shift.abs() / error));
    Some(Ratio { estimate: Estimate { value: shift.exp(), interval }, chance })
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

struct Trimmed {
    mean: f64,
    /// Of that mean.
    variance: f64,
    freedom: f64,
}

fn trim(samples: &[f64]) -> Option<Trimmed> {
    let sorted = sorted(samples);
    let cut = sorted.len() / 5;
    let kept = &sorted[cut..sorted.len() - cut];
    let (low, high, count) = (*kept.first()?, *kept.last()?, kept.len() as f64);
    let clamped: Vec<_> = sorted.iter().map(|sample| sample.clamp(low, high)).collect();
    let centre = mean(&clamped);
    let squares: f64 = clamped.iter().map(|sample| (sample - centre).powi(2)).sum();
    Some(Trimmed { mean: mean(kept), variance: squares / (count * (count - 1.0)).max(1.0), freedom: count - 1.0 })
}

/// `None` without a degree of freedom.
fn student(freedom: f64) -> Option<StudentsT> {
    StudentsT::new(0.0, 1.0, freedom).ok()
}

fn sorted(samples: &[f64]) -> Vec<f64> {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted
}

fn logarithms(samples: &[f64]) -> Vec<f64> {
    samples.iter().map(|sample| sample.ln()).collect()
}

#[cfg(test)]
pub mod tests {
    use super::*;

    /// A run's worth of timings with 4% of normal noise, one in twenty of them delayed by up to a half.
    pub fn noisy(random: &mut fastrand::Rng, typical: f64) -> Vec<f64> {
        let mut sample = || {
            let normal = (0..12).map(|_| random.f64()).sum::<f64>() - 6.0;
            let delay = if random.u8(..20) == 0 { random.f64() / 2.0 } else { 0.0 };
            typical * (1.0 + 0.04 * normal + delay)
        };
        (0..SAMPLES).map(|_| sample()).collect()
    }

    #[test]
    fn an_interval_of_three_samples_is_students() {
        let (low, high) = estimate(&[9.0, 10.0, 11.0]).unwrap().interval.unwrap();
        assert!((low - 7.516).abs() < 0.001 && (high - 12.484).abs() < 0.001, "{low} {high}");
    }

    #[test]
    fn intervals_of_ratios_cover_the_truth_95_times_in_100() {
        let random = &mut fastrand::Rng::with_seed(1);
        let covered = (0..2000).filter(|_| {
            let (low, high) = ratio(&noisy(random, 1.0), &noisy(random, 1.2)).unwrap().estimate.interval.unwrap();
            (low..high).contains(&1.2)
        });
        assert!((1860..1950).contains(&covered.count()));
    }

    #[test]
    fn too_few_samples_prove_nothing() {
        let lone = ratio(&[1.0], &[2.0, 2.0, 2.0]).unwrap();
        assert!(lone.estimate.interval.is_none() && lone.chance == 1.0);
        assert!(ratio(&[], &[1.0]).is_none() && median(&[]).is_none());
        assert_eq!(median(&[4.0, 1.0, 2.0, 9.0]), Some(3.0));
    }
}
