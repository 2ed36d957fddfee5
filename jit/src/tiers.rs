//! Answers the interpreter's requests for machine code: at once in eager mode, and otherwise on a thread of its own.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::JoinHandle;
use std::time::Instant;

use corosensei::stack::DefaultStack;
use nomvm_bytecode::Pc;
use nomvm_vm::routine::{Optimizer, Routine};
use nomvm_vm::vm::{JitMode, Vm};
use parking_lot::Mutex;

use crate::Settings;
use crate::agenda::Agenda;
use crate::bets::{Bet, Ledger};
use crate::build::{Entry, Plan};
use crate::deoptimize::Attachments;
use crate::forcing::Forcing;
use crate::ir::{Graph, Ptr};
use crate::lower::{Backend, MachineCode};
use crate::passes::{self, Advice};
use crate::report::Reporter;

pub struct Jit {
    compiler: Arc<Compiler>,
    worker: Mutex<Option<JoinHandle<()>>>,
    /// For compiling on a script's thread.
    stack: Mutex<Option<DefaultStack>>,
}

/// What the compiler shares with the machine code that it has made.
pub struct Shared {
    vm: &'static Vm,
    ledger: Ledger,
    pub reporter: Reporter,
    pub forcing: Option<Forcing>,
}

struct Compiler {
    shared: Arc<Shared>,
    agenda: Agenda,
    /// Made at the first compilation.
    backend: Mutex<Option<Backend>>,
    /// Withdrawn code may still be running, so all code stays until the engine goes.
    code: Mutex<Vec<(MachineCode, Attachments)>>,
}

/// The builder recurses over inlined frames and nested loops.
const COMPILER_STACK: usize = 64 << 20;

impl Jit {
    pub fn new(vm: &'static Vm, settings: Settings) -> Jit {
        let forcing = settings.force_deoptimization.map(Forcing::new);
        let shared = Arc::new(Shared { vm, ledger: Ledger::default(), reporter: Reporter::new(vm, settings), forcing });
        let (agenda, backend, code, worker, stack) = Default::default();
        Jit { compiler: Arc::new(Compiler { shared, agenda, backend, code }), worker, stack }
    }

    /// Says whether there is a worker.
    fn start_worker(&self) -> bool {
        let mut worker = self.worker.lock();
        if worker.is_none() {
            let compiler = self.compiler.clone();
            let thread = std::thread::Builder::new().name("nom-jit".into()).stack_size(COMPILER_STACK);
            *worker = thread.spawn(move || compiler.work()).ok();
        }
        worker.is_some()
    }
}

impl Optimizer for Jit {
    fn request(&self, routine: &'static Routine, loop_header: Option<Pc>) {
        let entry = Entry { routine: Ptr(routine), loop_header };
        if self.compiler.shared.vm.options.jit == JitMode::Eager || !self.start_worker() {
            // The script may have used up its own stack. With no room for another, it stays interpreted.
            let mut stack = self.stack.lock();
            *stack = stack.take().or_else(|| DefaultStack::new(COMPILER_STACK).ok());
            return stack.iter_mut().for_each(|stack| corosensei::on_stack(stack, || self.compiler.compile(entry)));
        }
        self.compiler.agenda.note(entry);
    }

    fn shut_down(&self) {
        self.compiler.agenda.close();
        if let Some(worker) = self.worker.lock().take() {
            let _ = worker.join();
        }
    }
}

impl Compiler {
    fn work(&self) {
        self.agenda.serve(|entry| self.compile(entry));
    }

    fn compile(&self, entry: Entry) {
        let mut backend = self.backend.lock();
        let (routine, stats) = (entry.routine.0, &self.shared.vm.stats);
        let (slot, counter) = match entry.loop_header {
            Some(header) => (routine.loop_entry(header), &stats.loops_compiled),
            None => (&routine.entry, &stats.routines_compiled),
        };
        if entry.is_compiled() {
            return;
        }
        let _reading = self.shared.vm.reading_variables.read();
        let start = Instant::now();
        match self.generate(&mut backend, entry) {
            Ok((code, attachments)) => {
                counter.add(1);
                stats.compile_micros.add(start.elapsed().as_micros() as u64);
                self.shared.reporter.compiled(entry, &code, start.elapsed());
                slot.store(code.address() as *mut u8, Ordering::Release);
                self.code.lock().push((code, attachments));
            }
            // The interpreter goes on with it. Every instruction compiles, so under test this is a fault.
            Err(cause) if cfg!(debug_assertions) => panic!("cannot compile: {cause}"),
            Err(cause) => self.shared.reporter.declined(entry, &cause),
        }
    }

    fn generate(&self, backend: &mut Option<Backend>, entry: Entry) -> Result<(MachineCode, Attachments), String> {
        let backend = match backend {
            Some(backend) => backend,
            None => backend.insert(Backend::new()?),
        };
        let mut graph = self.shared.optimized_graph(entry);
        self.shared.reporter.optimized(entry, &graph);
        let (bets, tables) = (std::mem::take(&mut graph.bets), std::mem::take(&mut graph.tables));
        let mut attachments = Attachments::new(self.shared.clone(), entry, bets, tables);
        let code = backend.compile(self.shared.vm, &graph, &mut attachments, self.shared.reporter.wants_assembly())?;
        Ok((code, attachments))
    }
}

impl Shared {
    /// Builds and optimizes; and once more if that shows how the loops could be built better.
    fn optimized_graph(&self, entry: Entry) -> Graph {
        let mut plan = Plan::new(self.vm, &self.ledger, entry);
        let attempt = |plan: &mut Plan| {
            let (mut graph, loops) = plan.build();
            passes::optimize(&mut graph, &mut |pass, graph| self.reporter.after_pass(entry, pass, graph));
            (graph, loops)
        };
        let (graph, loops) = attempt(&mut plan);
        plan.advice = Advice::new(&graph, &loops);
        if plan.advice.is_empty() { graph } else { attempt(&mut plan).0 }
    }

    /// Without a bet, the deoptimization was forced. Says whether to withdraw the code.
    pub fn note_deoptimization(&self, lost: Option<Bet>) -> bool {
        self.vm.stats.deoptimizations.add(1);
        lost.inspect(|&bet| self.ledger.lose(bet)).is_some() || self.forcing.as_ref().is_some_and(Forcing::rewind)
    }
}
