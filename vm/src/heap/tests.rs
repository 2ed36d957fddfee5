//! The collector, driven without a program.

use std::hint::black_box;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::LazyLock;
use std::sync::atomic::AtomicUsize;
use std::sync::mpsc::channel;

use super::*;
use crate::array::{ArrayRef, ListRef};
use crate::stack::enter;

pub(crate) const STRESS: HeapOptions = HeapOptions { max_memory: None, max_stack: None, stress: true };

pub(crate) fn heap(options: HeapOptions) -> Heap {
    static STRING: Layout = Layout::of_kind(LayoutKind::String);
    static INT: Layout = Layout::of_kind(LayoutKind::BoxedInt);
    static FLOAT: Layout = Layout::of_kind(LayoutKind::BoxedFloat);
    Heap::new(&options, Builtins { string: &STRING, boxed_int: &INT, boxed_float: &FLOAT }).unwrap()
}

pub(crate) fn limited(bytes: usize) -> Heap {
    heap(HeapOptions { max_memory: Some(bytes), ..HeapOptions::default() })
}

pub(crate) fn run<R>(heap: &Heap, body: impl FnOnce(&mut Mutator) -> R) -> R {
    // SAFETY: it stays in this variable.
    let mut mutator = unsafe { Mutator::new(heap) };
    enter(&mut mutator, body).unwrap()
}

/// Two values and an unboxed word.
static NODE: LazyLock<Layout> = LazyLock::new(|| Layout::fixed([true, true, false]));
static INTS: Layout = Layout::of_kind(LayoutKind::Ints);

fn node(mutator: &mut Mutator, left: Value, right: Value, label: u64) -> Result<ObjectRef, OutOfMemory> {
    let node = mutator.allocate(&NODE)?;
    [left.bits(), right.bits(), label].into_iter().enumerate().for_each(|(slot, word)| node.set_raw(slot, word));
    Ok(node)
}

fn leaf(mutator: &mut Mutator, label: u64) -> ObjectRef {
    node(mutator, Value::NULL, Value::NULL, label).unwrap()
}

fn tree(mutator: &mut Mutator, depth: u64) -> Value {
    if mutator.must_poll() {
        mutator.take_interrupt();
    }
    if depth == 0 {
        return Value::NULL;
    }
    let (left, right) = (tree(mutator, depth - 1), tree(mutator, depth - 1));
    node(mutator, left, right, depth).unwrap().value()
}

fn assert_tree(tree: Value, depth: u64) {
    assert_eq!(tree.as_object().map_or(0, |node| node.get_raw(2)), depth);
    if let Some(node) = tree.as_object() {
        (0..2).for_each(|slot| assert_tree(node.get(slot), depth - 1));
    }
}

fn chain(mutator: &mut Mutator, length: u64) -> Result<Value, OutOfMemory> {
    (0..length).try_fold(Value::NULL, |rest, label| Ok(node(mutator, rest, Value::NULL, label)?.value()))
}

#[test]
fn every_size_has_the_smallest_class_that_fits() {
    for bytes in 1..=MAX_SMALL_SIZE {
        let class = size_class(bytes);
        assert!(cell_size(class) >= bytes && cell_size(class).is_multiple_of(8));
        assert!(class == 0 || cell_size(class - 1) < bytes);
    }
}

#[test]
fn trees_survive_and_garbage_is_reused() {
    for (heap, depth) in [(limited(4 << 20), 14), (heap(STRESS), 9)] {
        run(&heap, |mutator| {
            let lasting = tree(mutator, depth);
            (0..60).for_each(|_| assert_tree(tree(mutator, depth), depth));
            assert_tree(lasting, depth);
        });
        assert!(heap.stats().minor_collections > 0);
    }
}

#[test]
fn a_long_chain_is_marked_without_recursion() {
    let heap = heap(HeapOptions::default());
    run(&heap, |mutator| {
        let head = chain(mutator, 1_000_000).unwrap();
        mutator.collect(Collection::Major).unwrap();
        assert_eq!(std::iter::successors(head.as_object(), |node| node.get(0).as_object()).count(), 1_000_000);
    });
    assert_eq!(heap.stats().live_bytes, 32_000_000);
}

#[test]
fn the_barrier_keeps_young_objects_that_old_ones_point_to() {
    static WIDE: LazyLock<Layout> = LazyLock::new(|| Layout::fixed((0..3000).map(|slot| slot % 7 == 1)));
    run(&heap(STRESS), |mutator| {
        let array = ArrayRef::vacant(mutator, &BARE_VALUES, 10_000).unwrap();
        let wide = mutator.allocate(&WIDE).unwrap();
        for (object, slots) in [(array.object(), (1..10_001).step_by(13)), (wide, (1..3000).step_by(7))] {
            for slot in slots.clone() {
                let young = leaf(mutator, slot as u64);
                object.set(mutator, slot, young.value());
            }
            slots.for_each(|slot| assert_eq!(object.get(slot).as_object().unwrap().get_raw(2), slot as u64));
        }
    });
}

#[test]
#[should_panic(expected = "without the write barrier")]
fn stress_finds_a_missing_barrier() {
    run(&heap(STRESS), |mutator| {
        let old = leaf(mutator, 1);
        mutator.collect(Collection::Minor).unwrap();
        old.set_raw(0, leaf(mutator, 2).value().bits());
        mutator.collect(Collection::Minor).unwrap();
    });
}

#[test]
fn words_that_point_to_free_cells_are_ignored_and_interior_ones_count() {
    let heap = heap(STRESS);
    let words = heap.static_words(20_000, 0);
    let cells = run(&heap, |mutator| {
        let mut alive = heap.rooted_vec();
        (0..100).for_each(|_| alive.push(leaf(mutator, 7).value()));
        alive.iter().filter_map(|value| value.as_object()).collect::<Vec<_>>()
    });
    words[0].store(cells[50].address() as u64 + 27, Ordering::Relaxed);
    run(&heap, |mutator| mutator.collect(Collection::Major).unwrap());
    // Stale words on the stack may keep a few more.
    let freed = cells.iter().filter(|cell| cell.get_raw(2) == verify::POISON).count();
    assert!(cells[50].get_raw(2) == 7 && freed > 90);
    for (index, word) in words.iter().enumerate() {
        word.store((heap.character_table() + 8 * index) as u64, Ordering::Relaxed);
    }
    run(&heap, |mutator| [Collection::Minor, Collection::Major].map(|kind| mutator.collect(kind).unwrap()));
    assert_eq!(heap.stats().live_bytes, 32 * (100 - freed));
}

#[test]
fn roots_keep_values_until_they_are_dropped() {
    let heap = heap(STRESS);
    let roots = run(&heap, |mutator| {
        let mut list = heap.rooted_vec();
        (0..10).for_each(|_| list.push(tree(mutator, 3)));
        heap.keep_forever(leaf(mutator, 0).value());
        (heap.root(tree(mutator, 4)), list)
    });
    run(&heap, |mutator| mutator.collect(Collection::Major).unwrap());
    assert_tree(roots.0.get(), 4);
    roots.1.iter().for_each(|&tree| assert_tree(tree, 3));
    drop(roots);
    run(&heap, |mutator| mutator.collect(Collection::Major).unwrap());
    assert!((32..200).contains(&heap.stats().live_bytes));
}

#[test]
fn the_limit_is_on_live_data_and_the_heap_outlives_it() {
    let heap = limited(8 << 20);
    assert!(run(&heap, |mutator| chain(mutator, 200_000).is_ok()));
    assert_eq!(run(&heap, |mutator| chain(mutator, 400_000).map(drop)), Err(OutOfMemory));
    for (length, fits) in [(usize::MAX, false), (1 << 20, false), (900_000, true)] {
        let heap = limited(8 << 20);
        assert_eq!(run(&heap, |mutator| ArrayRef::vacant(mutator, &INTS, length).is_ok()), fits);
    }
    run(&heap, |mutator| {
        assert_eq!(mutator.ensure_room(9 << 20), Err(OutOfMemory));
        for n in 0..200 {
            assert_eq!(ArrayRef::new(mutator, &INTS, 70_000 + n, 5).unwrap().get_raw(n), Some(5));
        }
    });
}

#[test]
fn payloads_are_dropped_once_dead_or_with_the_heap() {
    struct Counted(Arc<AtomicUsize>);
    impl Drop for Counted {
        fn drop(&mut self) {
            self.0.fetch_add(1, Ordering::Relaxed);
        }
    }
    let (heap, drops) = (limited(8 << 20), Arc::new(AtomicUsize::new(0)));
    let kept = run(&heap, |mutator| {
        let owners = (0..100).map(|_| {
            let owner = leaf(mutator, 0);
            mutator.attach(owner, 2, Counted(drops.clone())).unwrap();
            owner
        });
        let last = owners.last().unwrap();
        assert!(last.payload::<Counted>(2).is_some() && last.payload::<u8>(2).is_none());
        assert_eq!(mutator.resize_payload(last, 2, 9 << 20), Err(OutOfMemory));
        heap.root(last.value())
    });
    run(&heap, |mutator| mutator.collect(Collection::Major).unwrap());
    assert!((90..100).contains(&drops.load(Ordering::Relaxed)));
    drop((heap, kept));
    assert_eq!(drops.load(Ordering::Relaxed), 100);
}

#[test]
fn threads_allocate_and_share_while_one_is_blocked() {
    for (heap, depth) in [(heap(HeapOptions::default()), 14), (heap(STRESS), 7)] {
        let shared = run(&heap, |mutator| heap.root(ArrayRef::new(mutator, &BARE_VALUES, 4, 0).unwrap().value()));
        let shared = ArrayRef::from_object(shared.get().as_object().inspect(|o| heap.keep_forever(o.value())).unwrap());
        let (done, all_done) = channel::<()>();
        let work = |mutator: &mut Mutator, index: usize| {
            for round in 0..40 {
                let fresh = tree(mutator, depth);
                shared.set(mutator, (index + round) % 4, fresh);
                assert_tree(shared.get(mutator, (index + round) % 4).unwrap().unwrap(), depth);
            }
        };
        std::thread::scope(|scope| {
            run(&heap, |mutator| {
                let held = tree(mutator, depth);
                for (index, done) in std::iter::repeat_n(done, 4).enumerate() {
                    let heap = &heap;
                    scope.spawn(move || (run(heap, |mutator| work(mutator, index)), drop(done)));
                }
                assert!(mutator.blocking(|| all_done.recv()).is_err());
                assert_tree(held, depth);
            });
        });
        assert!(heap.stats().minor_collections > 0);
    }
}

#[test]
fn a_thread_is_offered_its_own_blocks_first_and_then_those_of_others() {
    let heap = heap(HeapOptions::default());
    let (region, blocks) = (&heap.0.region, &mut heap.0.space.lock().blocks);
    let take = |blocks: &mut blocks::Blocks, thread| {
        blocks.take_small(region, size_class(32), lanes::LaneId::of_thread(thread)).unwrap().id
    };
    let [a, b, c, d] = [0, 1, 0, 1].map(|thread| take(blocks, thread));
    blocks.sort(region, Collection::Minor, false);
    assert_eq!([1, 1, 1, 0].map(|thread| take(blocks, thread)), [b, d, a, c]);
}

#[test]
fn a_block_taken_ahead_of_need_holds_no_objects_and_is_not_counted() {
    let heap = heap(HeapOptions::default());
    run(&heap, |mutator| {
        heap.0.space.lock().policy.record(Collection::Minor, policy::Census { threads: 2, ..Default::default() });
        let mut used = 0;
        while mutator.spare.is_empty() {
            used += cell_size(size_class(32));
            leaf(mutator, 0);
        }
        let (region, unused) = (&heap.0.region, mutator.spare[0].id);
        let mut space = heap.0.space.lock();
        space.retire(region, mutator);
        assert!(space.blocks.find_object(region, region.address_of(unused)).is_none());
        assert_eq!(space.stats.allocated_bytes, used.next_multiple_of(region::BLOCK_SIZE) as u64);
    });
}

#[test]
fn an_interrupt_stays_until_it_is_taken() {
    let heap = heap(STRESS);
    run(&heap, |mutator| {
        assert!(!mutator.must_poll());
        heap.interrupt_all();
        chain(mutator, 10).unwrap();
        assert!(mutator.must_poll() && mutator.take_interrupt() && !mutator.must_poll());
    });
}

#[test]
fn deep_recursion_keeps_its_values_and_ends_at_the_limit() {
    fn descend(mutator: &mut Mutator, depth: u64) -> u64 {
        if mutator.must_poll() && !mutator.take_interrupt() && mutator.stack_exhausted() {
            return depth;
        }
        let held = leaf(mutator, depth);
        let deepest = descend(mutator, depth + 1);
        assert_eq!(black_box(held).get_raw(2), depth);
        deepest
    }
    let heap = heap(HeapOptions { max_stack: Some(32 << 20), ..HeapOptions::default() });
    let depths = [(); 2].map(|()| run(&heap, |mutator| descend(mutator, 0)));
    assert!(depths[0] > 100_000 && depths[0] == depths[1]);
}

#[test]
fn host_code_enters_again_from_any_stack_and_may_panic() {
    fn nest(mutator: &mut Mutator, other: &Heap, depth: u64) {
        let held = tree(mutator, 4);
        let again = ptr::from_mut(mutator);
        // SAFETY: the outer borrow is not used until the host code returns.
        let reenter = || enter(unsafe { &mut *again }, |mutator| nest(mutator, other, depth - 1)).unwrap();
        match depth {
            0 => panic!("host panic"),
            1 => assert!(mutator.blocking(|| catch_unwind(AssertUnwindSafe(|| run(other, |_| reenter())))).is_err()),
            _ if depth.is_multiple_of(2) => mutator.blocking(reenter),
            _ => mutator.blocking(|| run(other, |_| reenter())),
        }
        mutator.collect(Collection::Major).unwrap();
        assert_tree(held, 4);
    }
    let other = heap(STRESS);
    run(&heap(STRESS), |mutator| nest(mutator, &other, 6));
}

#[test]
fn hundreds_of_heaps_live_at_once() {
    let heaps: Vec<_> = (0..500).map(|_| heap(HeapOptions::default())).collect();
    heaps.iter().for_each(|heap| run(heap, |mutator| assert_tree(tree(mutator, 3), 3)));
}

#[test]
fn lists_grow_and_box_what_does_not_fit() {
    static LIST: LazyLock<Layout> = LazyLock::new(|| Layout::fixed([true, false]));
    run(&heap(STRESS), |mutator| {
        for layout in [&BARE_VALUES, &INTS] {
            let buffer = ArrayRef::vacant(mutator, layout, 0).unwrap();
            let list = ListRef::new(mutator, &LIST, buffer, 0).unwrap();
            for n in 0..3000 {
                let value = Value::int(mutator, i64::MAX - n).unwrap();
                assert_eq!(list.push(mutator, value), Ok(true));
            }
            assert!(list.buffer().copy_from(mutator, 1, list.buffer(), 0, 2999));
            for n in 1..3000 {
                assert_eq!(list.get(mutator, n).unwrap().and_then(Value::as_int), Some(i64::MAX - n as i64 + 1));
            }
            assert_eq!(list.get(mutator, 3000), Ok(None));
            assert_eq!(list.push(mutator, Value::TRUE), Ok(layout.kind() == LayoutKind::Values));
        }
    });
}
