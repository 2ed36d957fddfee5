//! Models that run the transitions under every interleaving. The words that threads race on are `loom`'s; the code that
//! acts on them, and the descriptors, are the real ones.

use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::{Arc, LazyLock, Mutex};

use loom::sync::atomic::{AtomicPtr, AtomicU64};
use nomvm_bytecode::{Place, Position, Template, TemplateId, TemplateKind, Unit};
use nomvm_types::{Class, ClassId, ClassKind, EnvId, Header as ClassHeader, Name, TypeId, Types, Variance};

use super::Descriptor;
use super::transition::{Header, apply};
use crate::cast::{self, Plan};
use crate::heap::OutOfMemory;
use crate::member::{self, Access, Intent, Link, Refusal, Viewer, extend};
use crate::output::{Buffering, Output, Sink};
use crate::value::Value;
use crate::vm::{Options, Vm};

/// An engine with `Array<T>`, `interface ISource<out T>`, `interface IOther`, and an empty record expression.
struct World {
    vm: Arc<Vm>,
    source: ClassId,
    other: TypeId,
}

static WORLD: LazyLock<World> = LazyLock::new(|| {
    let types = Types::new();
    let generic =
        |name, kind, variance| Class::new(types.name(name), kind, vec![types.declare_param(types.name("T"), variance)]);
    types.declare_builtin(ClassId::ARRAY, generic("Array", ClassKind::Class, Variance::Invariant));
    let source = types.declare_class(generic("ISource", ClassKind::Interface, Variance::Out));
    let other = types.declare_class(Class::new(types.name("IOther"), ClassKind::Interface, Vec::new()));
    for class in [ClassId::ARRAY, source, other] {
        types.define_header(class, ClassHeader::default()).unwrap();
    }
    let other = types.self_type(other);
    let place = Place { file: Name::EMPTY, position: Position::default() };
    let record =
        Template { kind: TemplateKind::Record, place, captures: Vec::new(), fields: Vec::new(), methods: Vec::new() };
    let unit = Arc::new(Unit { templates: vec![record], ..Unit::default() });
    let vm = Vm::new(Arc::new(types), unit, Options::default(), Output::new(Sink::Standard, Buffering::Block)).unwrap();
    World { vm, source, other }
});

fn vm() -> &'static Vm {
    &WORLD.vm
}

fn source_of(item: TypeId) -> TypeId {
    vm().types.class_type(WORLD.source, &[item])
}

fn array_of(item: TypeId) -> TypeId {
    vm().types.class_type(ClassId::ARRAY, &[item])
}

struct Object {
    header: AtomicPtr<Descriptor>,
    link: AtomicPtr<Chunk>,
    element: AtomicU64,
    /// Keeps the chunks, as the heap would.
    heap: Mutex<Vec<Arc<Chunk>>>,
}

type Chunk = [AtomicU64; 7];

impl Object {
    fn new(descriptor: &'static Descriptor) -> Arc<Object> {
        Arc::new(Object {
            header: AtomicPtr::new(ptr::from_ref(descriptor).cast_mut()),
            link: AtomicPtr::new(ptr::null_mut()),
            element: AtomicU64::new(Value::EMPTY.bits()),
            heap: Mutex::default(),
        })
    }

    fn record() -> Arc<Object> {
        Object::new(vm().structure_descriptor(TemplateId(0), EnvId::EMPTY))
    }

    fn open_array() -> Arc<Object> {
        Object::new(vm().instance_descriptor(array_of(TypeId::DYN)).unwrap())
    }

    fn cast(&self, target: TypeId) -> bool {
        cast::commit(vm(), self, target, None).is_ok()
    }

    fn is(&self, ty: TypeId) -> bool {
        cast::test_plan(vm(), self.load(), ty) == Some(true)
    }

    fn access(&self, name: &str, intent: Intent) -> Access {
        member::resolve(vm(), self.load(), vm().types.name(name), Viewer::Scope(None), intent)
    }

    fn set(&self, name: &str, word: u64) {
        let Access::Added { chunk: 0, slot, .. } = self.access(name, Intent::Write) else {
            panic!("not an added field")
        };
        extend(self).unwrap()[usize::from(slot)].store(word, Release);
    }

    fn get(&self, name: &str) -> Option<u64> {
        let Access::Added { chunk: 0, slot, .. } = self.access(name, Intent::Read) else {
            panic!("not an added field")
        };
        Some(self.follow()?[usize::from(slot)].load(Relaxed)).filter(|&word| word != Value::EMPTY.bits())
    }
}

impl Header for &Object {
    fn load(self) -> &'static Descriptor {
        // SAFETY: only descriptors of the world's engine are stored.
        unsafe { &*self.header.load(Acquire) }
    }

    fn replace(self, current: &'static Descriptor, next: &'static Descriptor) -> Result<(), &'static Descriptor> {
        let (current, next) = (ptr::from_ref(current).cast_mut(), ptr::from_ref(next).cast_mut());
        // SAFETY: as in `load`.
        self.header.compare_exchange(current, next, AcqRel, Acquire).map(drop).map_err(|newer| unsafe { &*newer })
    }
}

impl<'a> Link for &'a Object {
    type Chunk = &'a Chunk;

    fn follow(&self) -> Option<&'a Chunk> {
        // SAFETY: `heap` keeps every chunk as long as the object.
        unsafe { self.link.load(Acquire).as_ref() }
    }

    fn fill(&self, chunk: &'a Chunk) -> Result<(), &'a Chunk> {
        let outcome = self.link.compare_exchange(ptr::null_mut(), ptr::from_ref(chunk).cast_mut(), AcqRel, Acquire);
        // SAFETY: as in `follow`.
        outcome.map(drop).map_err(|winner| unsafe { &*winner })
    }

    fn make(&mut self) -> Result<&'a Chunk, OutOfMemory> {
        let chunk = Arc::new(std::array::from_fn(|_| AtomicU64::new(Value::EMPTY.bits())));
        self.heap.lock().unwrap().push(chunk.clone());
        // SAFETY: as in `follow`.
        Ok(unsafe { &*Arc::as_ptr(&chunk) })
    }
}

/// Runs `first` and `second` at once on a new object in every possible order, and shows `check` each outcome.
fn race<A: Send + 'static, B: 'static>(
    make: fn() -> Arc<Object>,
    first: fn(&Object) -> A,
    second: fn(&Object) -> B,
    check: fn(&Object, A, B),
) {
    /// Subtyping needs more than the default stack of a modelled thread.
    const STACK: usize = 1 << 17;
    fn spawn<T: Send + 'static>(body: impl FnOnce() -> T + Send + 'static) -> loom::thread::JoinHandle<T> {
        loom::thread::Builder::new().stack_size(STACK).spawn(body).unwrap()
    }
    LazyLock::force(&WORLD);
    loom::model(move || {
        let whole = spawn(move || {
            let object = make();
            let shared = object.clone();
            let other = spawn(move || first(&shared));
            let b = second(&object);
            check(&object, other.join().unwrap(), b);
        });
        whole.join().unwrap();
    });
}

#[test]
fn of_two_conflicting_impositions_exactly_one_wins() {
    race(
        Object::record,
        |record| record.cast(source_of(TypeId::INT)),
        |record| record.cast(source_of(TypeId::STRING)),
        |record, ints, strings| {
            assert_ne!(ints, strings);
            assert_eq!((record.is(source_of(TypeId::INT)), record.is(source_of(TypeId::STRING))), (ints, strings));
        },
    );
}

#[test]
fn of_two_conflicting_pins_exactly_one_wins() {
    race(
        Object::open_array,
        |array| array.cast(array_of(TypeId::INT)),
        |array| array.cast(array_of(TypeId::OBJECT)),
        |array, ints, objects| {
            assert_ne!(ints, objects);
            assert_eq!((array.is(array_of(TypeId::INT)), array.is(array_of(TypeId::OBJECT))), (ints, objects));
        },
    );
}

#[test]
fn no_compatible_imposition_is_lost() {
    race(
        Object::record,
        |record| record.cast(source_of(TypeId::DYN)) && record.cast(source_of(TypeId::INT)),
        |record| record.cast(WORLD.other),
        |record, first, second| assert!(first && second && record.is(source_of(TypeId::INT)) && record.is(WORLD.other)),
    );
}

#[test]
fn a_bound_and_a_pin_within_it_both_hold() {
    race(
        Object::open_array,
        |array| array.cast(array_of(vm().types.between(TypeId::NOTHING, TypeId::OBJECT))),
        |array| array.cast(array_of(TypeId::INT)),
        |array, bounded, pinned| assert!(bounded && pinned && array.is(array_of(TypeId::INT))),
    );
}

#[test]
fn a_cast_and_a_new_field_both_take_effect() {
    race(
        Object::record,
        |record| record.cast(WORLD.other),
        |record| {
            record.set("f", 3);
            apply(record, |current| current.freezing(vm(), vm().types.name("f")));
        },
        |record, passed, ()| {
            assert!(passed && record.is(WORLD.other));
            assert_eq!(record.get("f"), Some(3));
            assert_eq!(record.access("f", Intent::Write), Access::Refused(Refusal::Frozen));
        },
    );
}

#[test]
fn a_new_field_loses_no_store() {
    race(
        Object::record,
        |record| record.set("a", 1),
        |record| {
            record.set("b", 3);
            record.set("b", 5);
            record.get("a")
        },
        |record, (), glimpsed| {
            assert!(matches!(glimpsed, None | Some(1)));
            assert_eq!((record.get("a"), record.get("b")), (Some(1), Some(5)));
        },
    );
}

/// A pin checks the elements and then swaps the descriptor, while `Add` checks against the descriptor and then stores.
/// Both can succeed, so the descriptor that results must tell readers to check.
#[test]
fn a_store_that_slips_past_a_pin_is_caught_when_read() {
    static SLIPPED: std::sync::atomic::AtomicBool = std::sync::atomic::AtomicBool::new(false);
    fn fits(word: u64, ty: TypeId) -> bool {
        word == Value::EMPTY.bits()
            || cast::plan(vm(), vm().descriptor_of(Value::from_bits(word)), ty, None) == Plan::Pass
    }
    fn add(array: &Object) -> bool {
        let is_allowed = fits(Value::TRUE.bits(), array.load().element_type());
        if is_allowed {
            array.element.store(Value::TRUE.bits(), Release);
        }
        is_allowed
    }
    race(
        Object::open_array,
        |array| fits(array.element.load(Relaxed), TypeId::INT) && array.cast(array_of(TypeId::INT)),
        add,
        |array, pinned, added| {
            assert!(pinned || added);
            assert_eq!(array.is(array_of(TypeId::INT)), pinned);
            if pinned && added {
                SLIPPED.store(true, Relaxed);
                assert!(!array.load().born_closed && !fits(array.element.load(Relaxed), array.load().element_type()));
            }
            assert_eq!(add(array), !pinned);
        },
    );
    assert!(SLIPPED.load(Relaxed), "the model reaches the race that it is about");
}
