//! Strings against Rust's own.

use std::collections::VecDeque;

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

/// Takes 100,000 steps from a string of 100,000 code points, within a small multiple of that much allocation.
fn check_linear(step: impl Fn(&mut Mutator, Str, Str) -> Str + Sync, model: impl Fn(&mut VecDeque<char>, char) + Sync) {
    let heap = heap(HeapOptions::default());
    run(&heap, |mutator| {
        let mut expected: VecDeque<char> = ('a'..='z').cycle().take(100_000).collect();
        let mut text = Str::new(mutator, &String::from_iter(&expected)).unwrap();
        for c in (0..100_000).map(|n| if n == 50_000 { '€' } else { char::from(n as u8) }) {
            let piece = Str::from_char(mutator, c).unwrap();
            text = step(mutator, text, piece);
            model(&mut expected, c);
        }
        assert_eq!(text, Str::new(mutator, &String::from_iter(&expected)).unwrap());
    });
    assert!(heap.stats().allocated_bytes < 20_000_000, "{:?}", heap.stats());
}

#[test]
fn loops_that_grow_or_shrink_a_string_allocate_in_proportion_to_their_length() {
    let concat = |mutator: &mut Mutator, parts: &[Str]| Str::concat(mutator, parts).unwrap();
    check_linear(|m, text, piece| concat(m, &[text, piece]), VecDeque::push_back);
    check_linear(|m, text, piece| concat(m, &[piece, text]), VecDeque::push_front);
    let surround = |model: &mut VecDeque<char>, c| _ = (model.push_front(c), model.push_back(c));
    check_linear(|m, text, piece| concat(m, &[piece, text, piece]), surround);
    let by_turns = |m: &mut Mutator, text, piece| {
        let longer = concat(m, &[piece, text]);
        concat(m, &[longer, piece])
    };
    check_linear(by_turns, surround);
    check_linear(|m, text, _| text.substring(m, 1..text.len()).unwrap(), |model, _| _ = model.pop_front());
    check_linear(|m, text, _| text.substring(m, 0..text.len() - 1).unwrap(), |model, _| _ = model.pop_back());
    let slide = |m: &mut Mutator, text: Str, piece| {
        let rest = text.substring(m, 1..text.len()).unwrap();
        concat(m, &[rest, piece])
    };
    check_linear(slide, |model, c| _ = (model.pop_front(), model.push_back(c)));
}

#[test]
fn strings_that_share_text_leave_each_other_alone() {
    run(&heap(STRESS), |mutator| {
        let mut random = fastrand::Rng::with_seed(3);
        let mut kept = mutator.heap().rooted_vec();
        let mut models: Vec<Vec<char>> = ["x".repeat(1500), "é".repeat(130), "y".repeat(700) + "€", "z".into()]
            .map(|text| text.chars().collect())
            .into();
        for model in &models {
            kept.push(Str::new(mutator, &String::from_iter(model)).unwrap().value());
        }
        for _ in 0..3000 {
            let recent = models.len() - random.usize(1..=4);
            let chosen = if random.u8(..8) == 0 { random.usize(..models.len()) } else { recent };
            let (text, model) = (kept[chosen].as_str().unwrap(), &models[chosen]);
            let (string, model) = if random.u8(..3) == 0 {
                let mut cut = || if random.bool() { 0 } else { random.usize(..=model.len() / 40) };
                let range = cut()..model.len() - cut();
                (text.substring(mutator, range.clone()).unwrap(), model[range].to_vec())
            } else {
                let [before, after] = [(); 2].map(|()| if random.bool() { "" } else { SAMPLES[random.usize(..9)] });
                let parts = [Str::new(mutator, before).unwrap(), text, Str::new(mutator, after).unwrap()];
                let joined = before.chars().chain(model.iter().copied()).chain(after.chars());
                (Str::concat(mutator, &parts).unwrap(), joined.collect())
            };
            kept.push(string.value());
            models.push(model);
        }
        for (index, model) in models.iter().enumerate() {
            assert_eq!(kept[index].as_str().unwrap(), Str::new(mutator, &String::from_iter(model)).unwrap());
        }
    });
}

#[test]
fn a_small_part_does_not_keep_its_whole_alive() {
    run(&heap(STRESS), |mutator| {
        let whole = Str::new(mutator, &"x".repeat(4000)).unwrap();
        let mut kept_alive = |range| whole.substring(mutator, range).unwrap().buffer().unwrap().capacity();
        assert_eq!((kept_alive(2000..4000), kept_alive(2001..4000)), (4000, 1999));
    });
}

#[test]
fn a_long_part_is_wide_only_if_it_keeps_a_wide_code_point() {
    run(&heap(STRESS), |mutator| {
        let stem = "x".repeat(2000);
        for text in [format!("€{stem}y"), format!("y{stem}€"), format!("€{stem}€"), format!("y€{stem}")] {
            let (whole, model) = (Str::new(mutator, &text).unwrap(), Vec::from_iter(text.chars()));
            for range in [1..2002, 0..2001, 1..2001, 2..2002] {
                let expected = Str::new(mutator, &String::from_iter(&model[range.clone()])).unwrap();
                assert_eq!(whole.substring(mutator, range).unwrap(), expected);
            }
        }
    });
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
