//! Copying slots that other threads may be using. `memmove` would be as fast, but does not promise to keep words whole.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Copies `from` to the start of `to`. They may overlap.
#[inline]
pub fn copy_words(from: &[AtomicU64], to: &[AtomicU64]) {
    let ((groups, rest), (to_groups, to_rest)) = (from.as_chunks(), to[..from.len()].as_chunks());
    let (groups, rest) = (groups.iter().zip(to_groups), rest.iter().zip(to_rest));
    let copy = |(from, to): (&AtomicU64, &AtomicU64)| to.store(from.load(Relaxed), Relaxed);
    if from.as_ptr_range().contains(&to.as_ptr()) {
        rest.rev().for_each(copy);
        groups.rev().for_each(copy_group);
    } else {
        groups.for_each(copy_group);
        rest.for_each(copy);
    }
}

type Group = [AtomicU64; 8];

/// Reads the whole group before it writes any of it.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn copy_group((from, to): (&Group, &Group)) {
    // SAFETY: only the two groups are touched, and a vector move never splits an aligned word.
    unsafe {
        std::arch::asm!(
            "movups {a}, [{from}]", "movups {b}, [{from} + 16]", "movups {c}, [{from} + 32]", "movups {d}, [{from} + 48]",
            "movups [{to}], {a}", "movups [{to} + 16], {b}", "movups [{to} + 32], {c}", "movups [{to} + 48], {d}",
            from = in(reg) from, to = in(reg) to,
            a = out(xmm_reg) _, b = out(xmm_reg) _, c = out(xmm_reg) _, d = out(xmm_reg) _,
            options(nostack, preserves_flags),
        );
    }
}

#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
fn copy_group((from, to): (&Group, &Group)) {
    let words = from.each_ref().map(|word| word.load(Relaxed));
    to.iter().zip(words).for_each(|(slot, word)| slot.store(word, Relaxed));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_overlap_is_copied_as_by_memmove() {
        for (from, to, count) in (0..20 * 20 * 20).map(|n| (n % 20, n / 20 % 20, n / 400)) {
            let mut expected: Vec<u64> = (0..40).collect();
            let words: Vec<_> = expected.iter().copied().map(AtomicU64::new).collect();
            expected.copy_within(from..from + count, to);
            copy_words(&words[from..from + count], &words[to..]);
            assert_eq!(words.into_iter().map(AtomicU64::into_inner).collect::<Vec<_>>(), expected);
        }
    }
}
