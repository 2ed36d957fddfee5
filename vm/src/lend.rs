//! The host's data behind a script object: owned, or lent for a scope. Everything here runs as host code, outside
//! the heap, so it may wait.

use std::any::Any;
use std::cell::RefCell;
use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Mutex, RwLock};

use crate::limits::Task;

/// Many readers or one writer. Another thread waits its turn; the same thread, which would wait for ever, is refused.
pub struct HostCell<T>(RwLock<Contents<T>>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("was lent for a scope that has ended")]
    Expired,
    #[error("was lent for reading only")]
    ReadOnly,
    #[error("is in use by a call that has not returned")]
    InUse,
    #[error("was in use by another thread until the call was stopped")]
    Halted,
}

/// A closure that a scope has lent. The mutex only makes it `Sync`.
pub struct LentFn<A, R>(Arc<HostCell<Mutex<Closure<A, R>>>>);

type Closure<A, R> = Box<dyn FnMut(A) -> R + Send>;

/// Lends what lives for `'env`, until [`with_loans`] returns.
pub struct Loans<'env> {
    recalls: RefCell<Vec<Box<dyn Any>>>,
    invariant: PhantomData<fn(&'env ()) -> &'env ()>,
}

/// Runs `body`, then waits until nothing that it lent is in use, and takes it all back; after a panic too.
pub fn with_loans<'env, R>(body: impl FnOnce(&Loans<'env>) -> R) -> R {
    body(&Loans { recalls: RefCell::default(), invariant: PhantomData })
}

impl<T> HostCell<T> {
    pub fn new(data: T) -> HostCell<T> {
        HostCell(RwLock::new(Contents::Owned(data)))
    }

    /// Stops waiting once `task` is halted.
    #[inline]
    pub fn read<R>(&self, task: Option<&Task>, body: impl FnOnce(&T) -> R) -> Result<R, Refusal> {
        let contents = self.acquire(task, Use::Read, |wait| match wait {
            None => self.0.try_read_recursive(),
            Some(time) => self.0.try_read_recursive_for(time),
        })?;
        let _held = Held::note(self, Use::Read);
        Ok(body(match &*contents {
            Contents::Owned(data) => data,
            // SAFETY: the loan stands while the lock is held, and no writer has it.
            Contents::Lent(data) | Contents::LentMut(data) => unsafe { data.as_ref() },
            Contents::Expired => return Err(Refusal::Expired),
        }))
    }

    /// Stops waiting once `task` is halted.
    #[inline]
    pub fn write<R>(&self, task: Option<&Task>, body: impl FnOnce(&mut T) -> R) -> Result<R, Refusal> {
        let mut contents = self.acquire(task, Use::Write, |wait| match wait {
            None => self.0.try_write(),
            Some(time) => self.0.try_write_for(time),
        })?;
        let _held = Held::note(self, Use::Write);
        Ok(body(match &mut *contents {
            Contents::Owned(data) => data,
            // SAFETY: the loan is exclusive, and stands while the lock is held.
            Contents::LentMut(data) => unsafe { data.as_mut() },
            Contents::Lent(_) => return Err(Refusal::ReadOnly),
            Contents::Expired => return Err(Refusal::Expired),
        }))
    }

    #[inline]
    fn acquire<G>(
        &self,
        task: Option<&Task>,
        wanted: Use,
        attempt: impl Fn(Option<Duration>) -> Option<G>,
    ) -> Result<G, Refusal> {
        if let Some(guard) = attempt(None) {
            return Ok(guard);
        }
        let conflicts =
            |&(cell, held): &(usize, Use)| cell == address(self) && (held, wanted) != (Use::Read, Use::Read);
        if HELD.try_with(|held| held.borrow().iter().any(conflicts)).unwrap_or(false) {
            return Err(Refusal::InUse);
        }
        while task.is_none_or(|task| task.halted().is_none()) {
            if let Some(guard) = attempt(Some(WAIT_SLICE)) {
                return Ok(guard);
            }
        }
        Err(Refusal::Halted)
    }
}

impl<A, R> LentFn<A, R> {
    pub fn call(&self, task: Option<&Task>, arguments: A) -> Result<R, Refusal> {
        self.0.write(task, |body| body.get_mut()(arguments))
    }
}

impl<'env> Loans<'env> {
    pub fn lend<T: 'static>(&self, data: &'env T) -> Arc<HostCell<T>> {
        self.add(Contents::Lent(NonNull::from(data)))
    }

    pub fn lend_mut<T: 'static>(&self, data: &'env mut T) -> Arc<HostCell<T>> {
        self.add(Contents::LentMut(NonNull::from(data)))
    }

    pub fn lend_fn<A: 'static, R: 'static>(&self, body: impl FnMut(A) -> R + Send + 'env) -> LentFn<A, R> {
        let body: Box<dyn FnMut(A) -> R + Send + 'env> = Box::new(body);
        // SAFETY: the closure never leaves its cell, and is dropped before `'env` ends.
        let body: Closure<A, R> = unsafe { std::mem::transmute(body) };
        LentFn(self.add(Contents::Owned(Mutex::new(body))))
    }

    fn add<T: 'static>(&self, contents: Contents<T>) -> Arc<HostCell<T>> {
        let cell = Arc::new(HostCell(RwLock::new(contents)));
        self.recalls.borrow_mut().push(Box::new(Recall(cell.clone())));
        cell
    }
}

/// Ends a loan when it is dropped, so that a destructor that panics does not keep the others from ending.
struct Recall<T>(Arc<HostCell<T>>);

impl<T> Drop for Recall<T> {
    fn drop(&mut self) {
        let contents = std::mem::replace(&mut *self.0.0.write(), Contents::Expired);
        drop(contents);
    }
}

enum Contents<T> {
    Owned(T),
    Lent(NonNull<T>),
    LentMut(NonNull<T>),
    Expired,
}

// SAFETY: the pointers stand for `&T` and `&mut T`.
unsafe impl<T: Send + Sync> Send for Contents<T> {}
// SAFETY: as above.
unsafe impl<T: Send + Sync> Sync for Contents<T> {}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    Read,
    Write,
}

const WAIT_SLICE: Duration = Duration::from_millis(10);

thread_local! {
    /// The cells that this thread is using, the innermost last.
    static HELD: RefCell<Vec<(usize, Use)>> = const { RefCell::new(Vec::new()) };
}

struct Held;

impl Held {
    #[inline]
    fn note<T>(cell: &HostCell<T>, how: Use) -> Held {
        let _ = HELD.try_with(|held| held.borrow_mut().push((address(cell), how)));
        Held
    }
}

impl Drop for Held {
    #[inline]
    fn drop(&mut self) {
        let _ = HELD.try_with(|held| held.borrow_mut().pop());
    }
}

fn address<T>(cell: &HostCell<T>) -> usize {
    ptr::from_ref(cell) as usize
}
