//! What an engine has done so far.

use std::fmt;

use nomvm_vm::vm::Vm;

/// An engine's counters, by name. It displays as `nomvm run --stats` prints it, a `name: number` a line. Which
/// counters there are may change from release to release.
///
/// ```
/// assert!(nomvm::Engine::new()?.stats().to_string().contains("collections: 0"));
/// # nomvm::Result::<()>::Ok(())
/// ```
#[derive(Clone, Debug)]
pub struct Stats(Vec<(&'static str, f64)>);

impl Stats {
    /// The counter with this name, such as `compiled functions`, `deoptimizations` or `live bytes`.
    ///
    /// ```
    /// let engine = nomvm::Engine::new()?;
    /// engine.collect_garbage()?;
    /// assert_eq!(engine.stats().get("major collections"), Some(1.0));
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn get(&self, name: &str) -> Option<f64> {
        self.0.iter().find(|(known, _)| *known == name).map(|&(_, number)| number)
    }

    pub(crate) fn of(vm: &Vm) -> Stats {
        let (code, heap) = (&vm.stats, vm.heap.stats());
        let count = |n: u64| n as f64;
        let milliseconds = |microseconds: u128| microseconds as f64 / 1000.0;
        Stats(vec![
            ("linked functions", count(code.routines_linked.get())),
            ("compiled functions", count(code.routines_compiled.get())),
            ("compiled loops", count(code.loops_compiled.get())),
            ("compile ms", milliseconds(code.compile_micros.get().into())),
            ("deoptimizations", count(code.deoptimizations.get())),
            ("adapters", count(code.adapters.get())),
            ("megamorphic sites", count(code.megamorphic_sites.get())),
            ("casts", count(code.slow_casts.get())),
            ("distinct impositions", count(code.imposition_plans.get())),
            ("distinct pins", count(code.pin_plans.get())),
            ("collections", count(heap.minor_collections + heap.major_collections)),
            ("major collections", count(heap.major_collections)),
            ("pause ms", milliseconds(heap.total_pause.as_micros())),
            ("longest pause ms", milliseconds(heap.longest_pause.as_micros())),
            ("allocated bytes", count(heap.allocated_bytes)),
            ("live bytes", count(heap.live_bytes as u64)),
        ])
    }
}

impl fmt::Display for Stats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|(name, number)| writeln!(f, "{name}: {number}"))
    }
}
