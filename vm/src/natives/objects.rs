//! What the library needs to know of any value: its default text, its hash, whether it is being printed.

use std::hash::BuildHasher;

use foldhash::HashSet;
use nomvm_types::{ClassId, TypeId};

use super::numbers::float_hash;
use crate::cast;
use crate::datamap::DataMap;
use crate::descriptor::Kind;
use crate::heap::{ObjectRef, OutOfMemory};
use crate::native::natives;
use crate::string::Str;
use crate::thread::Thread;
use crate::value::Value;
use crate::vm::Vm;

natives! {
    "Object.ToString/0" => default_text,
    "ClassName/1" => default_text,
    "BuiltInHash/1" [Nothing] => |thread: &mut Thread, value: Value| hash(thread.vm(), value, HASHED_LEVELS) as i64,
    "CanEqual/2" [Nothing] => can_equal,
    "HasLibraryClass/1" => has_library_class,
    "BeginPrinting/1" => |thread: &mut Thread, container: ObjectRef| thread.natives.printing.push(container),
    "EndPrinting/1" => |thread: &mut Thread, depth: i64| thread.natives.printing.truncate(depth as usize),
    "PrintingDepth/0" => |thread: &mut Thread| thread.natives.printing.stack.len() as i64,
}

/// The containers that a thread is printing, the outermost first. Its `Printer`s keep them alive.
#[derive(Default)]
pub(super) struct Printing {
    stack: Vec<ObjectRef>,
    members: HashSet<ObjectRef>,
}

impl Printing {
    pub fn truncate(&mut self, depth: usize) {
        for container in self.stack.drain(depth.min(self.stack.len())..) {
            self.members.remove(&container);
        }
    }

    fn push(&mut self, container: ObjectRef) -> bool {
        let is_new = self.members.insert(container);
        if is_new {
            self.stack.push(container);
        }
        is_new
    }
}

/// Recent answers of `CanEqual`, by the addresses of the two descriptors.
#[derive(Default)]
pub(super) struct EquatablePairs([([usize; 2], bool); KNOWN_PAIRS]);

const KNOWN_PAIRS: usize = 16;

/// Type arguments are left out, because removing annotations can change them.
fn default_text(thread: &mut Thread, value: Value) -> Result<Str, OutOfMemory> {
    let vm = thread.vm();
    let descriptor = vm.descriptor_of(value);
    let text = match descriptor.kind {
        Kind::Null => "null",
        Kind::Record(_) => "<record>",
        Kind::Lambda(_) | Kind::Bound(_) => "<function>",
        _ => vm.types.text(vm.types.class(descriptor.class).name),
    };
    Str::new(&mut thread.mutator, text)
}

fn has_library_class(thread: &mut Thread, value: Value) -> bool {
    let vm = thread.vm();
    vm.types.class(vm.descriptor_of(value).class).is_library
}

fn can_equal(thread: &mut Thread, a: Value, b: Value) -> bool {
    let vm = thread.vm();
    let (own, other) = (vm.descriptor_of(a), vm.descriptor_of(b));
    let pair = [own, other].map(|descriptor| std::ptr::from_ref(descriptor) as usize);
    let known = &mut thread.natives.equatable.0[(own.ty.0 as usize + 2 * other.ty.0 as usize) % KNOWN_PAIRS];
    if known.0 == pair {
        return known.1;
    }
    let equatable = vm.types.relations().instantiation(own.ty, ClassId::EQUATABLE).and_then(|ty| vm.types.as_class(ty));
    let taken = equatable.map_or(TypeId::NOTHING, |(_, arguments)| vm.types.range(arguments[0]).0);
    let Some(answer) = cast::test_plan(vm, other, taken) else { return cast::is(vm, b, taken) };
    *known = (pair, answer);
    answer
}

/// How deep into nested data maps a hash looks.
const HASHED_LEVELS: usize = 8;

/// Objects never move, so an address serves as an identity.
fn hash(vm: &Vm, value: Value, levels: usize) -> u64 {
    let Some(object) = value.as_object() else {
        return value.as_int().or(value.as_float().map(float_hash)).map_or(value.bits(), |number| number as u64);
    };
    match object.descriptor().kind {
        Kind::Int => value.as_int().unwrap_or_default() as u64,
        Kind::Float => value.as_float().map_or(0, float_hash) as u64,
        Kind::String => Str::from_object(object).hash().into(),
        Kind::Map | Kind::KeyedMap => DataMap::of(value).map_or(0, |map| map_hash(vm, map, levels)),
        _ => object.address() as u64 >> 4,
    }
}

/// A sum, as `==` ignores the order of the keys. Large maps get fewer levels, so that sharing cannot multiply the work.
fn map_hash(vm: &Vm, map: DataMap, levels: usize) -> u64 {
    if levels == 0 {
        return map.len() as u64;
    }
    let levels = levels.saturating_sub(map.len().max(2).ilog2() as usize);
    let hasher = foldhash::quality::FixedState::default();
    let entry = |index| hasher.hash_one((map.key_at(vm, index), hash(vm, map.value_at(index), levels)));
    (0..map.len()).map(entry).fold(0, u64::wrapping_add)
}
