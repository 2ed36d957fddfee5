//! Tells what the JIT does, as far as the settings ask.

use std::fs::File;
use std::io::Write;
use std::time::Duration;

use nomvm_vm::vm::Vm;

use crate::bets::Bet;
use crate::build::Entry;
use crate::ir::{self, Graph, Site};
use crate::lower::MachineCode;
use crate::{Listing, Settings};

pub struct Reporter {
    vm: &'static Vm,
    settings: Settings,
}

impl Reporter {
    pub fn new(vm: &'static Vm, settings: Settings) -> Reporter {
        Reporter { vm, settings }
    }

    pub fn wants_assembly(&self) -> bool {
        self.settings.listings.contains(&Listing::Assembly)
    }

    pub fn after_pass(&self, entry: Entry, pass: &str, graph: &Graph) {
        self.list(Listing::Passes, || format!("{} after {pass}\n{}", self.name(entry), ir::print(graph, self.vm)));
    }

    pub fn optimized(&self, entry: Entry, graph: &Graph) {
        self.list(Listing::Ir, || format!("{}\n{}", self.name(entry), ir::print(graph, self.vm)));
    }

    pub fn compiled(&self, entry: Entry, code: &MachineCode, time: Duration) {
        let milliseconds = time.as_secs_f64() * 1e3;
        self.list(Listing::Events, || {
            format!("compiled {} ({} bytes, {milliseconds:.2} ms)", self.name(entry), code.size)
        });
        self.list(Listing::Assembly, || format!("{} at {:#x}\n{}", self.name(entry), code.address(), code.assembly));
        if self.settings.perf_map {
            // This is where Linux's `perf` looks. A profile without names is no reason to stop the program.
            let path = format!("/tmp/perf-{}.map", std::process::id());
            let line = format!("{:x} {:x} {}\n", code.address(), code.size, self.name(entry));
            let _ =
                File::options().create(true).append(true).open(path).and_then(|mut map| map.write_all(line.as_bytes()));
        }
    }

    pub fn declined(&self, entry: Entry, cause: &str) {
        self.list(Listing::Events, || format!("could not compile {} ({cause})", self.name(entry)));
    }

    pub fn deoptimized(&self, entry: Entry, lost: Option<Bet>) {
        self.list(Listing::Events, || {
            let cause = lost.map_or("forced".to_string(), |Bet { site, on }| {
                let mnemonic = site.routine.0.code.instrs[site.pc.index()].mnemonic();
                format!("{mnemonic} at {}, {on:?}", ir::site_name(site, self.vm))
            });
            format!("deoptimized {} ({cause})", self.name(entry))
        });
    }

    fn name(&self, entry: Entry) -> String {
        match entry.loop_header {
            Some(pc) => format!("loop at {}", ir::site_name(Site { routine: entry.routine, pc }, self.vm)),
            None => ir::routine_name(entry.routine.0, self.vm),
        }
    }

    fn list(&self, listing: Listing, text: impl FnOnce() -> String) {
        if let Some(sink) = self.settings.sink.as_ref().filter(|_| self.settings.listings.contains(&listing)) {
            sink(&text());
        }
    }
}
