//! Sorting integers, floats and strings without calling a comparison in Nom.

use std::cmp::Ordering;

use super::Fallible;
use crate::array::ArrayRef;
use crate::heap::LayoutKind;
use crate::native::natives;
use crate::string::{Str, Text};
use crate::thread::Thread;
use crate::value::Value;

natives! {
    "Slots.SortIfPlain/0" => sort_if_plain,
}

/// How many numbers are sorted between polls.
const NUMBERS_AT_ONCE: usize = 1 << 19;

/// How many code points of strings are sorted between polls.
const TEXT_AT_ONCE: usize = 1 << 21;

/// The buffer keeps its elements alive meanwhile, as no other thread has it.
fn sort_if_plain(thread: &mut Thread, slots: ArrayRef) -> Fallible<bool> {
    let mut words: Vec<u64> = (0..slots.len()).filter_map(|index| slots.get_raw(index)).collect();
    let all = |is_plain: fn(Value) -> bool| words.iter().all(|&word| is_plain(Value::from_bits(word)));
    match slots.kind() {
        LayoutKind::Ints => sort_integers(thread, &mut words)?,
        LayoutKind::Floats => sort_floats(thread, &mut words, f64::from_bits)?,
        // Tagging keeps the order of small integers.
        _ if all(|value| value.as_small_int().is_some()) => sort_integers(thread, &mut words)?,
        _ if all(|value| value.as_float().is_some()) => {
            sort_floats(thread, &mut words, |word| Value::from_bits(word).as_float().unwrap_or_default())?;
        }
        _ if all(|value| value.as_str().is_some()) => sort_strings(thread, &mut words)?,
        _ => return Ok(false),
    }
    Ok(words.iter().enumerate().all(|(index, &word)| slots.set_raw(&thread.mutator, index, word)))
}

fn sort_integers(thread: &mut Thread, words: &mut [u64]) -> Fallible<()> {
    sort_in_steps(thread, words, NUMBERS_AT_ONCE, &|&a, &b| (a as i64).cmp(&(b as i64)))
}

/// As `Float.Compare` does: the zeros are equal, and so are the NaNs, which come last.
fn sort_floats(thread: &mut Thread, words: &mut [u64], float: impl Fn(u64) -> f64) -> Fallible<()> {
    let rank = |word: u64| {
        let x = float(word);
        let bits = if x.is_nan() { i64::MAX } else { (x + 0.0).to_bits() as i64 };
        if bits < 0 { bits ^ i64::MAX } else { bits }
    };
    // Equal numbers that a program can tell apart keep their order: they are put back as they came.
    let zeros: Vec<u64> = words.iter().copied().filter(|&word| float(word) == 0.0).collect();
    sort_in_steps(thread, words, NUMBERS_AT_ONCE, &|&a, &b| rank(a).cmp(&rank(b)))?;
    let first_zero = words.partition_point(|&word| rank(word) < 0);
    words[first_zero..][..zeros.len()].copy_from_slice(&zeros);
    Ok(())
}

/// Most comparisons are decided by a prefix that lies beside the pointer.
fn sort_strings(thread: &mut Thread, words: &mut [u64]) -> Fallible<()> {
    let strings = words.iter().filter_map(|&word| Value::from_bits(word).as_str());
    let mut keyed: Vec<(u64, Str)> = strings.map(|text| (prefix(text.text()), text)).collect();
    let mean_length = keyed.iter().map(|(_, text)| text.len()).sum::<usize>() / keyed.len().max(1);
    sort_in_steps(thread, &mut keyed, TEXT_AT_ONCE / (mean_length + 16), &Ord::cmp)?;
    words.iter_mut().zip(keyed).for_each(|(word, (_, text))| *word = text.value().bits());
    Ok(())
}

/// Eight bytes that order no two strings the wrong way. From a code point of 255 or more on, they are all 255.
fn prefix(text: Text<'_>) -> u64 {
    let mut bytes = [0; 8];
    for (index, c) in text.chars().take(8).enumerate() {
        bytes[index] = c as u8;
        if c >= '\u{ff}' {
            bytes[index..].fill(u8::MAX);
            break;
        }
    }
    u64::from_be_bytes(bytes)
}

/// An unstable sort, which is as good where equal items cannot be told apart. It splits at medians until the parts are
/// short enough to sort between two polls.
fn sort_in_steps<T>(
    thread: &mut Thread,
    items: &mut [T],
    at_once: usize,
    compare: &impl Fn(&T, &T) -> Ordering,
) -> Fallible<()> {
    thread.poll()?;
    if items.len() <= at_once.max(2) {
        items.sort_unstable_by(compare);
        return Ok(());
    }
    let (lower, _, higher) = items.select_nth_unstable_by(items.len() / 2, compare);
    sort_in_steps(thread, lower, at_once, compare)?;
    sort_in_steps(thread, higher, at_once, compare)
}
