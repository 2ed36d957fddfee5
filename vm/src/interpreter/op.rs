//! The form in which the dispatch loop reads an instruction.

use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU8, AtomicU64};

use nomvm_bytecode::Reg;

use super::dispatch::{Handler, stop};
pub(super) use super::opcodes::Opcode;
use crate::routine::{BranchCounts, Kinds};

/// One instruction, with what it caches and what it has seen.
///
/// ```text
///            a      b, c, d, e           imm                x                          y
/// operator   dst    operands             an immediate       a constant                 kinds seen
/// jump       left   right                distance in bytes  an immediate               counts; a loop's state
/// field      value  object, slot                            the descriptor expected    the site's cache
/// call       dst    the first arguments  the frame's size   the target or descriptor   the site's cache
/// ```
/// An op may be *quickened*: `x` is set, once, and then the opcode changes to one that relies on it.
#[repr(C)]
pub(crate) struct Op {
    handler: AtomicPtr<()>,
    code: AtomicU8,
    threw: AtomicBool,
    pub(super) a: u16,
    pub(super) b: u16,
    pub(super) c: u16,
    pub(super) d: u16,
    pub(super) e: u16,
    pub(super) imm: i32,
    x: AtomicU64,
    y: AtomicU64,
}

impl Op {
    pub(crate) fn branch_counts(&self) -> BranchCounts {
        let counts = self.y();
        BranchCounts { taken: counts as u32, not_taken: (counts >> 32) as u32 }
    }

    pub(crate) fn operand_kinds(&self) -> [Kinds; 2] {
        [Kinds(self.y() as u8), Kinds((self.y() >> 8) as u8)]
    }

    pub(crate) fn has_thrown(&self) -> bool {
        self.threw.load(Relaxed)
    }

    pub(crate) fn has_quickened(&self) -> bool {
        self.x() != 0
    }

    pub(super) const fn new(code: Opcode) -> Op {
        let (code, threw) = (AtomicU8::new(code as u8), AtomicBool::new(false));
        let handler = AtomicPtr::new(stop as *mut ());
        Op { handler, code, threw, a: 0, b: 0, c: 0, d: 0, e: 0, imm: 0, x: AtomicU64::new(0), y: AtomicU64::new(0) }
    }

    /// With these registers as `a`, `b` and so on.
    pub(super) fn on<const N: usize>(code: Opcode, registers: [Reg; N]) -> Op {
        let at = |index: usize| registers.get(index).map_or(0, |register| register.0);
        Op { a: at(0), b: at(1), c: at(2), d: at(3), e: at(4), ..Op::new(code) }
    }

    pub(super) fn with_imm(self, imm: i32) -> Op {
        Op { imm, ..self }
    }

    pub(super) fn with_x(self, x: u64) -> Op {
        Op { x: x.into(), ..self }
    }

    /// `target` must live as long as the op.
    pub(super) fn with_x_at<T>(self, target: &T) -> Op {
        self.with_x(address(target))
    }

    /// `target` must live as long as the op.
    pub(super) fn with_y_at<T>(self, target: &T) -> Op {
        Op { y: address(target).into(), ..self }
    }

    #[inline(always)]
    pub(super) fn code(&self) -> Opcode {
        // SAFETY: only opcodes are stored.
        unsafe { std::mem::transmute::<u8, Opcode>(self.code.load(Acquire)) }
    }

    #[inline(always)]
    pub(super) fn handler(&self) -> Handler {
        // SAFETY: only handlers are stored.
        unsafe { std::mem::transmute::<*mut (), Handler>(self.handler.load(Acquire)) }
    }

    pub(super) fn set_handler(&self, handler: Handler) {
        self.handler.store(handler as *mut (), Release);
    }

    /// Of racing threads, one decides. `x` is not zero. The handler is yet to follow.
    pub(super) fn quicken(&self, code: Opcode, x: u64) {
        if self.x.compare_exchange(0, x, Relaxed, Relaxed).is_ok() {
            self.code.store(code as u8, Release);
        }
    }

    #[inline(always)]
    pub(super) fn x(&self) -> u64 {
        self.x.load(Relaxed)
    }

    #[inline(always)]
    fn y(&self) -> u64 {
        self.y.load(Relaxed)
    }

    /// # Safety
    /// The opcode must be one for which `x` points to a `T`.
    #[inline(always)]
    pub(super) unsafe fn x_as<T>(&self) -> &'static T {
        // SAFETY: what an op points to lives as long as the engine.
        unsafe { &*(self.x() as *const T) }
    }

    /// # Safety
    /// The opcode must be one for which `y` points to a `T`.
    #[inline(always)]
    pub(super) unsafe fn y_as<T>(&self) -> &'static T {
        // SAFETY: what an op points to lives as long as the engine.
        unsafe { &*(self.y() as *const T) }
    }

    #[inline(always)]
    pub(super) fn count_branch(&self, taken: bool) {
        self.y.store(self.y().wrapping_add(if taken { 1 } else { 1 << 32 }), Relaxed);
    }

    #[inline(always)]
    pub(super) fn note_kinds(&self, a: Kinds, b: Kinds) {
        let (old, seen) = (self.y(), u64::from(a.0) | u64::from(b.0) << 8);
        if old | seen != old {
            self.y.store(old | seen, Relaxed);
        }
    }

    pub(super) fn note_throw(&self) {
        if !self.has_thrown() {
            self.threw.store(true, Relaxed);
        }
    }
}

#[inline(always)]
pub(super) fn address<T>(target: &T) -> u64 {
    ptr::from_ref(target) as u64
}

const _: () = assert!(size_of::<Op>() == 40);
