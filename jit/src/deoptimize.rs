//! Leaves machine code whose guard has failed: makes the objects that it did without, and has the interpreter finish
//! each of its frames.

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use nomvm_types::Repr;
use nomvm_vm::descriptor::Descriptor;
use nomvm_vm::error::Thrown;
use nomvm_vm::heap::ObjectRef;
use nomvm_vm::interpreter::{self, Resume};
use nomvm_vm::routine::Outcome;
use nomvm_vm::thread::Thread;
use nomvm_vm::value::Value;

use crate::bets::Bet;
use crate::build::Entry;
use crate::ir::{BetId, FrameState, Kind, State};
use crate::tiers::Shared;

/// Stands for a bet when a guard was made to fail under test.
pub const FORCED: BetId = BetId(u32::MAX);

/// Under recursion each takes native stack.
const MAX_EXCUSES: u64 = 32;

/// The data that one piece of machine code points to.
pub struct Attachments {
    origin: Arc<Origin>,
    tables: Vec<Box<[u64]>>,
    recipes: Vec<Arc<Recipe>>,
}

/// What all the exits of one piece of machine code share.
struct Origin {
    shared: Arc<Shared>,
    entry: Entry,
    bets: Vec<Bet>,
    is_withdrawn: AtomicBool,
    excuses: AtomicU64,
}

/// How to go on from one checkpoint.
pub struct Recipe {
    origin: Arc<Origin>,
    state: State,
    /// For each input of the checkpoint.
    sources: Vec<Source>,
    saved: usize,
}

#[derive(Clone, Copy)]
pub enum Source {
    Constant(u64),
    /// The saved word with this index.
    Saved(usize),
    /// A saved word that is of this kind and must become a `Value`.
    Boxed(Kind, usize),
    /// The state's object with this index.
    Object(usize),
}

impl Attachments {
    pub fn new(shared: Arc<Shared>, entry: Entry, bets: Vec<Bet>, tables: Vec<Box<[u64]>>) -> Attachments {
        let origin = Arc::new(Origin { shared, entry, bets, is_withdrawn: false.into(), excuses: 0.into() });
        Attachments { origin, tables, recipes: Vec::new() }
    }

    pub fn entry(&self) -> Entry {
        self.origin.entry
    }

    /// The address of the count of guards until one is made to fail, if that is wanted.
    pub fn forced_countdown(&self) -> Option<usize> {
        self.origin.shared.forcing.as_ref().map(|forcing| forcing.countdown_address())
    }

    /// Gives the table's address.
    pub fn keep(&mut self, table: Box<[u64]>) -> usize {
        let address = table.as_ptr() as usize;
        self.tables.push(table);
        address
    }

    pub fn recipe(&self, state: State, sources: Vec<Source>, saved: usize) -> Recipe {
        Recipe { origin: self.origin.clone(), state, sources, saved }
    }

    /// Gives the recipe's address.
    pub fn add_recipe(&mut self, recipe: Recipe) -> usize {
        let recipe = Arc::new(recipe);
        let address = Arc::as_ptr(&recipe) as usize;
        self.recipes.push(recipe);
        address
    }
}

impl Recipe {
    /// How many words the exit saves.
    pub fn saved(&self) -> usize {
        self.saved
    }

    pub fn deoptimize(&self, thread: &mut Thread, bet: BetId, saved: &[u64]) -> Outcome {
        let origin = &*self.origin;
        let lost = origin.bets.get(bet.index()).copied();
        let is_outdated = origin.shared.note_deoptimization(lost) && !self.is_excused();
        // Other activations of the code go on in it, which is safe: each guards for itself.
        if is_outdated && !origin.is_withdrawn.swap(true, Ordering::Relaxed) {
            origin.shared.reporter.deoptimized(origin.entry, lost);
            withdraw(origin.entry);
        }
        self.finish(thread, saved).into()
    }

    /// Code that was entered at a loop, and fails only after it, serves the next few calls as well as it did this one.
    fn is_excused(&self) -> bool {
        let (Entry { routine, loop_header }, pc) = (self.origin.entry, self.state.frames[0].site.pc);
        loop_header.is_some_and(|header| routine.0.code.loops().range(..=header).all(|(_, &last)| last < pc))
            && self.origin.excuses.fetch_add(1, Ordering::Relaxed) < MAX_EXCUSES
    }

    fn finish(&self, thread: &mut Thread, saved: &[u64]) -> Result<u64, Thrown> {
        let (outermost, inlined) = self.state.frames.split_first().expect("a checkpoint has a frame");
        let (words, resume) = keeping_alive(saved, &mut || {
            let mut made = thread.vm().heap.rooted_vec();
            let mut words = self.words(thread, saved, &mut |value| made.push(value))?;
            words.truncate(self.state.frames.iter().map(|frame| frame.registers.len()).sum());
            let mut resume = if self.state.threw { Resume::Threw } else { Resume::At };
            for frame in inlined.iter().rev() {
                let own = words.split_off(words.len() - frame.registers.len());
                resume = interpret(thread, frame, &own, resume).map_or(Resume::Threw, Resume::Returned);
            }
            Ok((words, resume))
        })?;
        // This frame may run for the rest of the program, so only the interpreter keeps its values alive.
        interpret(thread, outermost, &words, resume)
    }

    /// The word for each source. What it allocates is given to `root`.
    fn words(&self, thread: &mut Thread, saved: &[u64], root: &mut dyn FnMut(Value)) -> Result<Vec<u64>, Thrown> {
        let mut words = Vec::with_capacity(self.sources.len());
        for &source in &self.sources {
            words.push(match source {
                Source::Constant(word) => word,
                Source::Saved(index) => saved[index],
                Source::Object(_) => Value::NULL.bits(),
                Source::Boxed(Kind::Bool, index) => Value::from(saved[index] != 0).bits(),
                Source::Boxed(kind, index) => {
                    let boxed = thread.boxed(saved[index], if kind == Kind::Int { Repr::Int } else { Repr::Float })?;
                    root(boxed);
                    boxed.bits()
                }
            });
        }

        // Objects may refer to one another, so each is made with null in those places first.
        let mut next = words.len() - self.state.objects.iter().map(|&(_, size)| size).sum::<usize>();
        let mut objects: Vec<(ObjectRef, std::ops::Range<usize>)> = Vec::new();
        for &(_, size) in &self.state.objects {
            let object = thread.allocate(|mutator| {
                // SAFETY: an object's first word is its descriptor, and the others, which fit that, are set at once.
                unsafe { mutator.allocate_uninit(&(*(words[next] as *const Descriptor)).layout, 8 * size) }
            })?;
            let slots = next + 1..next + size;
            words[slots.clone()].iter().enumerate().for_each(|(slot, &word)| object.set_raw(slot, word));
            root(object.value());
            objects.push((object, slots));
            next += size;
        }
        for (word, source) in words.iter_mut().zip(&self.sources) {
            if let Source::Object(index) = *source {
                *word = objects[index].0.value().bits();
            }
        }
        for (object, slots) in &objects {
            let links =
                slots.clone().enumerate().filter(|&(_, input)| matches!(self.sources[input], Source::Object(_)));
            links.for_each(|(slot, input)| object.set(&thread.mutator, slot, Value::from_bits(words[input])));
        }
        Ok(words)
    }
}

/// `words` are the frame's live registers. Nothing collects before the interpreter has them.
fn interpret(thread: &mut Thread, frame: &FrameState, words: &[u64], resume: Resume) -> Result<u64, Thrown> {
    let routine = frame.site.routine.0;
    let mut registers = vec![0; routine.code.registers.len()];
    frame.registers.iter().zip(words).for_each(|(reg, &word)| registers[reg.index()] = word);
    interpreter::resume(thread, routine, frame.site.pc, &registers, resume).into_result()
}

/// Runs `body` with `words` on the stack. They cannot be precise roots: a register that a `finally` seems to need may
/// never have been written.
fn keeping_alive<R>(words: &[u64], body: &mut dyn FnMut() -> R) -> R {
    let mut held = [0; 64];
    let (first, rest) = words.split_at(words.len().min(held.len()));
    held[..first.len()].copy_from_slice(first);
    black_box(&mut held);
    let result = if rest.is_empty() { body() } else { keeping_alive(rest, body) };
    black_box(&mut held);
    result
}

/// Sends the entry's calls to the interpreter, until they are hot again.
fn withdraw(entry: Entry) {
    let routine = entry.routine.0;
    match entry.loop_header {
        Some(header) => routine.loop_entry(header).store(std::ptr::null_mut(), Ordering::Release),
        None => routine.discard_entry(),
    }
    routine.reset_counters();
}
