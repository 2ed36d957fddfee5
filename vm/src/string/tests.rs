//! Strings against Rust's own.

use super::*;
use crate::heap::HeapOptions;
use crate::heap::tests::{STRESS, heap, limited, run};

const SAMPLES: [&str; 9] = ["", "a", "é", "€", "ab", "abc", "caf\u{e9}", "caf\u{e9} €", "😀 and more"];

fn join(mutator: &mut Mutator, left: Str, right: &str) -> Str {
    let right = Str::new(mutator, right).unwrap();
    Str::concat(mutator, &[left, right]).unwrap()
}

#[test]
fn joining_comparing_and_hashing_agree_with_rust() {
    run(&heap(STRESS), |mutator| {
        for (a, b) in SAMPLES.into_iter().flat_map(|a| SAMPLES.map(|b| (a, b))) {
            let (left, right) = (Str::new(mutator, a).unwrap(), Str::intern(mutator, b).unwrap());
            assert_eq!((left == right, left.cmp(&right)), (a == b, a.cmp(b)));
            let joined = Str::concat(mutator, &[left, right, left]).unwrap();
            let direct = Str::new(mutator, &format!("{a}{b}{a}")).unwrap();
            assert_eq!((joined, joined.hash()), (direct, direct.hash()));
            assert_eq!(joined.to_str(), format!("{a}{b}{a}"));
            let middle = joined.substring(mutator, left.len()..left.len() + right.len()).unwrap();
            assert_eq!((middle, middle.hash()), (right, right.hash()), "a substring takes its canonical width");
            assert_eq!(left.repeat(mutator, 5).unwrap().to_str(), a.repeat(5));
        }
    });
}

#[test]
fn constants_and_single_characters_exist_once() {
    run(&heap(STRESS), |mutator| {
        for text in SAMPLES {
            assert_eq!(Str::intern(mutator, text).unwrap().value(), Str::intern(mutator, text).unwrap().value());
        }
        let last = Str::new(mutator, "café").unwrap().substring(mutator, 3..4).unwrap();
        assert_eq!(last.object().address(), mutator.heap().character_table() + 0xe9 * Str::CHARACTER_STRIDE);
    });
}

#[test]
fn a_loop_of_appends_allocates_in_proportion_to_its_length() {
    let heap = heap(HeapOptions::default());
    run(&heap, |mutator| {
        let piece = |n| if n == 50_000 { "€" } else { "x" };
        let text = (0..100_000).fold(Str::empty(mutator), |text, n| join(mutator, text, piece(n)));
        assert_eq!(text.to_str(), (0..100_000).map(piece).collect::<String>());
    });
    assert!(heap.stats().allocated_bytes < 6_000_000);
}

#[test]
fn racing_appends_to_one_string_leave_each_other_alone() {
    let heap = heap(STRESS);
    for _ in 0..20 {
        let stem = run(&heap, |mutator| {
            let long = Str::new(mutator, &"s".repeat(500)).unwrap();
            heap.root(join(mutator, long, "!").value())
        });
        let grow = |mutator: &mut Mutator, piece: &str| {
            let grown = (0..20).fold(stem.get().as_str().unwrap(), |text, _| join(mutator, text, piece));
            assert_eq!(grown.to_str(), format!("{}!{}", "s".repeat(500), piece.repeat(20)));
        };
        std::thread::scope(|scope| _ = ["a", "b", "c"].map(|piece| scope.spawn(|| run(&heap, |m| grow(m, piece)))));
    }
}

#[test]
fn strings_count_at_their_full_length() {
    let heap = limited(4 << 20);
    run(&heap, |mutator| {
        let start = Str::new(mutator, "ab").unwrap();
        assert_eq!(start.repeat(mutator, usize::MAX).err(), Some(OutOfMemory));
        assert_eq!((0..30).try_fold(start, |s, _| Str::concat(mutator, &[s, s])).err(), Some(OutOfMemory));
    });
    run(&limited(4 << 20), |mutator| {
        let mut prefixes = mutator.heap().rooted_vec();
        let mut text = Str::new(mutator, &"x".repeat(100_000)).unwrap();
        for _ in 0..100 {
            text = join(mutator, text, "x");
            prefixes.push(text.value());
        }
        assert_eq!(mutator.collect(crate::heap::Collection::Major), Err(OutOfMemory));
    });
}

/// No text is written, so the longest string takes no memory.
#[test]
fn a_string_has_at_most_the_longest_length() {
    run(&limited(3 * Str::MAX_LENGTH), |mutator| {
        let longest = Str::allocate(mutator, Str::MAX_LENGTH, Width::Narrow).unwrap();
        assert_eq!(longest.len(), (1 << 32) - 1);
        let letter = Str::narrow_character(mutator, b'x');
        assert!(Str::concat(mutator, &[longest, letter]).is_err());
        assert!(Str::concat(mutator, &[letter, longest]).is_err());
        assert!(letter.repeat(mutator, Str::MAX_LENGTH + 1).is_err());
    });
}
