//! Reads a measured lattice: how its mixes compare with the untyped one, and what each module's types cost or gain.

use std::collections::BTreeMap;

use crate::record::{Benchmark, Metric, Typing, Variant};
use crate::statistics::mean;
use crate::table::{Table, change};

pub struct Lattice<'a> {
    modules: &'a [String],
    /// The time of the mix in which every module is untyped.
    pub untyped: f64,
    pub mixes: Vec<Mix<'a>>,
}

pub struct Mix<'a> {
    pub typings: &'a [Typing],
    pub seconds: f64,
}

/// What one step in one module multiplies the time by.
struct Effect<'a> {
    module: &'a str,
    step: &'static str,
    factor: f64,
}

const ANNOTATIONS: &str = "annotations";

impl<'a> Lattice<'a> {
    pub fn of(benchmark: &'a Benchmark) -> Option<Lattice<'a>> {
        let mixes: Vec<_> = (benchmark.cases.iter())
            .filter_map(|case| match &case.variant {
                Variant::Mix(typings) => Some(Mix { typings, seconds: case.median(Metric::Time)? }),
                _ => None,
            })
            .collect();
        let untyped = mixes.iter().find(|mix| mix.typed_modules() == 0)?.seconds;
        Some(Lattice { modules: &benchmark.modules, untyped, mixes })
    }

    pub fn module_count(&self) -> usize {
        self.modules.len()
    }

    /// Of the mixes that are neither wholly untyped nor the program as written.
    pub fn slowest_mixed(&self) -> Option<&Mix<'a>> {
        let as_written = |mix: &Mix| mix.typings.iter().all(|it| matches!(it, Typing::Typed | Typing::Nominal));
        let mixed = self.mixes.iter().filter(|mix| mix.typed_modules() > 0 && !as_written(mix));
        mixed.max_by(|a, b| a.seconds.total_cmp(&b.seconds))
    }

    pub fn conclusion(&self) -> String {
        let effects = self.effects();
        let mut annotations = effects.iter().filter(|effect| effect.step == ANNOTATIONS);
        let name = |effect: Option<&Effect>| {
            effect.map_or("no module".into(), |effect| format!("{} ({})", effect.module, change(effect.factor)))
        };
        let cost = name(annotations.clone().find(|effect| effect.factor > 1.0));
        let gain = name(annotations.rfind(|effect| effect.factor < 1.0));
        let slowest = self.slowest_mixed().map(|mix| {
            format!(
                " The slowest mix is {}, at {:.2} times the untyped time.",
                mix.letters(),
                mix.seconds / self.untyped
            )
        });
        format!("Annotations gain most in {gain} and cost most in {cost}.{}", slowest.unwrap_or_default())
    }

    pub fn effects_table(&self) -> Table {
        let mut table = Table::new(["module", "step", "time"]);
        for effect in self.effects() {
            table.push([effect.module, effect.step, &change(effect.factor)]);
        }
        table
    }

    pub fn mixes_table(&self) -> Table {
        let mut table = Table::new([&self.modules.join(", "), "time", "/ untyped"]);
        for mix in &self.mixes {
            table.push([mix.letters(), Metric::Time.show(mix.seconds), format!("{:.2}", mix.seconds / self.untyped)]);
        }
        table
    }

    /// The costliest first.
    fn effects(&self) -> Vec<Effect<'a>> {
        let steps = [
            (Typing::Untyped, Typing::Typed, ANNOTATIONS),
            (Typing::Untyped, Typing::Structural, ANNOTATIONS),
            (Typing::Structural, Typing::Nominal, "classes for records and lambdas"),
        ];
        let mut effects = Vec::new();
        for (module, terms) in self.modules.iter().zip(self.fit()) {
            effects.extend(steps.iter().filter_map(|(from, to, step)| {
                Some(Effect { module, step, factor: (terms.get(to)? - terms.get(from)?).exp() })
            }));
        }
        effects.sort_by(|a, b| b.factor.total_cmp(&a.factor));
        effects
    }

    /// Fits the logarithm of the time as a sum of one term for each module's version, by least squares. Plain averages
    /// would blame a module for the company that it happens to keep in a sample of the mixes.
    fn fit(&self) -> Vec<BTreeMap<Typing, f64>> {
        let mut terms = vec![BTreeMap::new(); self.modules.len()];
        let mut residuals: Vec<_> = self.mixes.iter().map(|mix| (mix.seconds / self.untyped).ln()).collect();
        for _ in 0..200 {
            for (module, terms) in terms.iter_mut().enumerate() {
                let mut groups = BTreeMap::<_, Vec<_>>::new();
                for (index, mix) in self.mixes.iter().enumerate() {
                    groups.entry(mix.typings[module]).or_default().push(index);
                }
                for (typing, members) in groups {
                    let shift = mean(&members.iter().map(|&index| residuals[index]).collect::<Vec<_>>());
                    members.iter().for_each(|&index| residuals[index] -= shift);
                    *terms.entry(typing).or_insert(0.0) += shift;
                }
            }
        }
        terms
    }
}

impl Mix<'_> {
    pub fn typed_modules(&self) -> usize {
        self.typings.iter().filter(|&&typing| typing != Typing::Untyped).count()
    }

    pub fn letters(&self) -> String {
        self.typings.iter().map(|typing| typing.letter()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::record::Case;

    #[test]
    fn effects_are_recovered_from_a_lopsided_sample() {
        let case = |letters: &str| {
            let seconds = letters.chars().zip([0.5, 1.2, 1.0]).filter(|it| it.0 == 'T').map(|it| it.1).product();
            Case { seconds: vec![seconds], ..Case::new(format!("mix {letters}").try_into().unwrap()) }
        };
        let cases = ["UUU", "TTT", "TTU", "TUT", "UUT"].map(case).into();
        let benchmark = Benchmark { name: "x".into(), modules: ["a", "b", "c"].map(String::from).into(), cases };
        assert_eq!(
            Lattice::of(&benchmark).unwrap().conclusion(),
            "Annotations gain most in a (-50.0%) and cost most in b (+20.0%). \
             The slowest mix is UUT, at 1.00 times the untyped time."
        );
    }
}
