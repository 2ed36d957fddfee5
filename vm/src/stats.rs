//! Counters of what an engine has done, for `--stats` and the benchmarks. None is updated on a fast path.

use std::sync::atomic::{AtomicU64, Ordering};

#[derive(Default)]
pub struct Counter(AtomicU64);

impl Counter {
    pub fn add(&self, amount: u64) {
        self.0.fetch_add(amount, Ordering::Relaxed);
    }

    pub fn get(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}

macro_rules! counters {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        #[derive(Default)]
        pub struct Stats {
            $($(#[$doc])* pub $name: Counter,)*
        }

        impl Stats {
            /// Every counter, by name.
            pub fn list(&self) -> Vec<(&'static str, u64)> {
                vec![$((stringify!($name), self.$name.get())),*]
            }
        }
    };
}

counters! {
    routines_linked,
    adapters,
    megamorphic_sites,
    /// Casts that no cache answered.
    slow_casts,
    /// Distinct impositions and pins that were worked out, however many objects each was applied to.
    imposition_plans,
    pin_plans,
    routines_compiled,
    loops_compiled,
    compile_micros,
    deoptimizations,
}
