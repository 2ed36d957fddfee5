//! `AtomicInt` and `Mutex`. Each is one unboxed word in an ordinary object, and threads sleep on that word's address.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use super::waiting::{wait_while, wake_all, wake_one};
use crate::error::Thrown;
use crate::heap::{ObjectRef, RootedVec};
use crate::native::natives;
use crate::thread::Thread;
use crate::value::Value;

natives! {
    "AtomicInt.Get/0" => |_: &mut Thread, this: ObjectRef| word(this).load(SeqCst) as i64,
    "AtomicInt.Set/1" => |_: &mut Thread, this: ObjectRef, number: i64| word(this).store(number as u64, SeqCst),
    "AtomicInt.Exchange/1" => |_: &mut Thread, this: ObjectRef, new: i64| word(this).swap(new as u64, SeqCst) as i64,
    "AtomicInt.Add/1" => add,
    "AtomicInt.CompareAndSet/2" => compare_and_set,
    "WaitWhile/2" => |thread: &mut Thread, atomic: ObjectRef, seen: i64| wait_while(thread, word(atomic), seen as u64),
    "WakeAll/1" => |_: &mut Thread, atomic: ObjectRef| wake_all(word(atomic)),
    "Lock/1" => lock,
    "Unlock/1" => |thread: &mut Thread, mutex: ObjectRef| thread.natives.locks.release(mutex.value()),
}

/// A mutex's word is zero, or the address of the `Thread` that holds it, with this bit if another may be waiting.
const CONTENDED: u64 = 1;

/// The mutexes that a thread holds, in the order of locking. `null` follows one that it held already.
#[derive(Default)]
pub(super) struct HeldLocks(Option<RootedVec>);

impl HeldLocks {
    pub fn release_all(&mut self) {
        while let Some(&mutex) = self.0.iter().flat_map(|held| held.iter()).rfind(|entry| !entry.is_null()) {
            self.release(mutex);
        }
    }

    fn release(&mut self, mutex: Value) {
        let Some(held) = &mut self.0 else { return };
        if held.ends_with(&[mutex, Value::NULL]) {
            let kept = held.len() - 2;
            held.truncate(kept);
        } else if let Some(word) = held.pop_if(|last| *last == mutex).and_then(Value::as_object).map(word)
            && word.swap(0, Release) & CONTENDED != 0
        {
            wake_one(word);
        }
    }
}

#[inline(always)]
fn word(object: ObjectRef) -> &'static AtomicU64 {
    object.slot(0)
}

fn add(_: &mut Thread, atomic: ObjectRef, amount: i64) -> i64 {
    (word(atomic).fetch_add(amount as u64, SeqCst) as i64).wrapping_add(amount)
}

fn compare_and_set(_: &mut Thread, atomic: ObjectRef, expected: i64, number: i64) -> bool {
    word(atomic).compare_exchange(expected as u64, number as u64, SeqCst, SeqCst).is_ok()
}

fn lock(thread: &mut Thread, mutex: ObjectRef) -> Result<(), Thrown> {
    let me = std::ptr::from_ref(thread) as u64;
    let owner = word(mutex).compare_exchange(0, me, Acquire, Relaxed).unwrap_or_else(|state| state & !CONTENDED);
    if owner != 0 && owner != me {
        contend(thread, word(mutex), me)?;
    }
    let heap = &thread.vm().heap;
    let held = thread.natives.locks.0.get_or_insert_with(|| heap.rooted_vec());
    held.push(mutex.value());
    if owner == me {
        held.push(Value::NULL);
    }
    Ok(())
}

#[cold]
fn contend(thread: &mut Thread, word: &AtomicU64, me: u64) -> Result<(), Thrown> {
    let replace = |seen: u64, new: u64| word.compare_exchange(seen, new, Acquire, Relaxed).is_ok();
    for round in 0..8 {
        (0..2 << round).for_each(|_| std::hint::spin_loop());
        if word.load(Relaxed) == 0 && replace(0, me) {
            return Ok(());
        }
    }
    loop {
        match word.load(Relaxed) {
            // Others may still be asleep, so the next release has to wake one.
            0 if replace(0, me | CONTENDED) => return Ok(()),
            0 => {}
            seen if replace(seen, seen | CONTENDED) => wait_while(thread, word, seen | CONTENDED)?,
            _ => {}
        }
    }
}
