//! Chooses what the background thread compiles next: whatever the interpreter is spending most time on now.
//!
//! A counter that trips is wound up again, so code keeps asking for as long as it is interpreted. Code that has since been
//! inlined, or whose loop has ended, stops asking and is never compiled.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use foldhash::HashMap;
use nomvm_bytecode::Pc;
use nomvm_vm::routine::Routine;
use parking_lot::{Condvar, Mutex, MutexGuard};

use crate::build::Entry;
use crate::ir::Ptr;

/// A loop that runs fewer rounds than this at a time is left to the code around it, which soon comes round.
const SHORT_LOOP: u32 = 4000;
/// After a compilation that took this long, what was asked for meanwhile may well be part of it.
const LONG_COMPILATION: Duration = Duration::from_micros(1500);
/// How long to listen for requests before choosing among fresh ones.
const LISTENING: Duration = Duration::from_micros(150);

#[derive(Default)]
pub struct Agenda {
    state: Mutex<State>,
    wake: Condvar,
}

#[derive(Default)]
struct State {
    /// An estimate of the instructions interpreted for want of each entry.
    heat: HashMap<Entry, usize>,
    loops: HashMap<Ptr<Routine>, BTreeMap<Pc, Pc>>,
    /// For a loop and some code around it, the counts of that code and of the loop when the former was last seen to move.
    laps: HashMap<(Entry, Option<Pc>), (u32, u32)>,
    is_waiting: bool,
    is_closed: bool,
}

impl Agenda {
    /// The counter of `hot` has tripped.
    pub fn note(&self, hot: Entry) {
        let routine = hot.routine.0;
        routine.reset_counter(hot.loop_header);
        let mut state = self.state.lock();
        let (entry, heat) = match hot.loop_header {
            None => (hot, routine.code.instrs.len().min(100)),
            Some(header) => {
                let State { loops, laps, .. } = &mut *state;
                let loops = loops.entry(hot.routine).or_insert_with(|| routine.code.loops());
                let around = loops.range(..=header).filter(|&(_, &last)| header <= last);
                let size = loops[&header].index() - header.index() + 1;
                let is_near = |outer: &Option<Pc>| {
                    let (entered, rounds) = (routine.count(*outer), routine.count(Some(header)));
                    let lap = laps.entry((hot, *outer)).or_default();
                    if lap.0 != entered {
                        *lap = (entered, rounds);
                    }
                    // A loop that has always been short may be long this time.
                    entered >= 2 && rounds / entered < SHORT_LOOP && rounds.saturating_sub(lap.1) < SHORT_LOOP
                };
                let outermost = [None].into_iter().chain(around.map(|(&first, _)| Some(first))).find(is_near);
                (Entry { loop_header: outermost.unwrap_or(Some(header)), ..hot }, 3 * size.min(100))
            }
        };
        if !entry.is_compiled() {
            *state.heat.entry(entry).or_default() += heat;
            if std::mem::take(&mut state.is_waiting) {
                self.wake.notify_one();
            }
        }
    }

    pub fn close(&self) {
        self.state.lock().is_closed = true;
        self.wake.notify_one();
    }

    /// Compiles until the agenda is closed.
    pub fn serve(&self, compile: impl Fn(Entry)) {
        let mut state = self.state.lock();
        while !state.is_closed {
            let Some((&entry, _)) = state.heat.iter().max_by_key(|&(_, heat)| heat) else {
                state.is_waiting = true;
                self.wake.wait(&mut state);
                continue;
            };
            let start = Instant::now();
            MutexGuard::unlocked(&mut state, || compile(entry));
            state.heat.remove(&entry);
            if start.elapsed() > LONG_COMPILATION && !state.is_closed {
                state.heat.clear();
                self.wake.wait_for(&mut state, LISTENING);
            }
        }
    }
}
