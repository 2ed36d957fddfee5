//! What is known to be in memory at one point of a graph.
//!
//! Another thread's stores are ignored, as for any unsynchronized read: whatever synchronizes is a call, and ends what
//! is known.

use crate::ir::{Alias, BlockId, Const, Effects, Graph, Location, Op, Val};

/// Bounds the time of each operation. The oldest entries are forgotten first.
const CAPACITY: usize = 96;

#[derive(Clone, Default)]
pub struct Memory {
    entries: Vec<Entry>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Address {
    pub base: Val,
    pub index: Option<Val>,
    pub offset: i32,
    pub size: u8,
}

#[derive(Clone, Copy)]
struct Entry {
    address: Address,
    /// None for the first content of a new object, whose slots have no names yet.
    alias: Option<Alias>,
    immutable: bool,
    value: Val,
    /// Whether the value is known to be an object, and no boxed number.
    is_object: bool,
}

/// All that some blocks may change.
#[derive(Default)]
pub struct Writes {
    /// Each with whether it spares objects.
    stores: Vec<(Alias, bool)>,
    /// The descriptors that objects may be moved from.
    swapped: Vec<Val>,
    calls: Vec<Effects>,
}

impl Address {
    /// From the inputs of a load, or those of a store without the value.
    pub fn new(location: Location, inputs: &[Val]) -> Address {
        Address { base: inputs[0], index: inputs.get(1).copied(), offset: location.offset, size: location.size }
    }

    fn may_overlap(self, other: Address, graph: &Graph) -> bool {
        let apart = self.index == other.index && self.offset != other.offset;
        let both_new = self.base != other.base && [self, other].iter().all(|it| graph[it.base].op == Op::Alloc);
        !apart && !both_new
    }
}

impl Entry {
    /// Whether this may be the header of an object that is moved from the descriptor `from`. No object changes its form.
    fn may_be_swapped(&self, graph: &Graph, from: Val) -> bool {
        let is_other_form = match (graph.as_const(graph.resolve(self.value)), graph.as_const(from)) {
            (Some(Const::Descriptor(known)), Some(Const::Descriptor(from))) => !known.0.same_form(from.0),
            _ => false,
        };
        self.alias == Some(Alias::Descriptor) && !self.immutable && !is_other_form
    }
}

impl Memory {
    pub fn get(&self, address: Address) -> Option<Val> {
        self.find(address).map(|entry| entry.value)
    }

    /// Notes what is at `address`, without any change to memory.
    pub fn learn(&mut self, address: Address, location: Location, value: Val) {
        if location.alias != Alias::Runtime {
            self.insert(Entry {
                address,
                alias: Some(location.alias),
                immutable: location.immutable,
                value,
                is_object: false,
            });
        }
    }

    pub fn learn_is_object(&mut self, value: Val) {
        self.entries.iter_mut().filter(|entry| entry.value == value).for_each(|entry| entry.is_object = true);
    }

    pub fn store(&mut self, graph: &Graph, address: Address, location: Location, value: Val) {
        self.entries.retain(|entry| {
            let same_alias = entry.alias.is_none_or(|alias| alias == location.alias);
            let is_spared = location.spares_objects && entry.is_object;
            is_spared || !(same_alias && entry.address.may_overlap(address, graph))
        });
        self.learn(address, location, value);
    }

    /// Notes that `object` has gone from the descriptor `from` to `to`.
    pub fn transition(&mut self, graph: &Graph, object: Val, from: Val, to: Val) {
        let address = Address::new(Location::DESCRIPTOR, &[object]);
        self.entries.retain(|entry| !(entry.may_be_swapped(graph, from) && entry.address.may_overlap(address, graph)));
        self.learn(address, Location::DESCRIPTOR, to);
    }

    pub fn allocate(&mut self, object: Val, words: &[Val]) {
        for (offset, &value) in (0..).step_by(8).zip(words).take(CAPACITY / 4) {
            let address = Address { base: object, index: None, offset, size: 8 };
            self.insert(Entry {
                address,
                alias: (offset == 0).then_some(Alias::Descriptor),
                immutable: false,
                value,
                is_object: false,
            });
        }
    }

    pub fn call(&mut self, effects: Effects) {
        self.entries.retain(|entry| match entry.alias {
            Some(alias) => !effects.may_write(alias, entry.immutable),
            None => matches!(effects, Effects::None | Effects::Descriptors),
        });
    }

    /// Keeps what holds in every round of a loop with these writes.
    pub fn enter_loop(&mut self, graph: &Graph, writes: &Writes) {
        writes.calls.iter().for_each(|&effects| self.call(effects));
        self.entries.retain(|entry| match entry.alias {
            Some(Alias::Descriptor) => !writes.swapped.iter().any(|&from| entry.may_be_swapped(graph, from)),
            Some(alias) => writes.stores.iter().all(|&(stored, spares)| stored != alias || spares && entry.is_object),
            None => writes.stores.is_empty(),
        });
    }

    /// What `block` knows, given what each of its predecessors does.
    pub fn merge(graph: &mut Graph, block: BlockId, preds: &[&Memory]) -> Memory {
        let merge_entry = |first: &Entry| {
            let all: Vec<&Entry> = preds.iter().map(|pred| pred.find(first.address)).collect::<Option<_>>()?;
            let values: Vec<Val> = all.iter().map(|entry| graph.resolve(entry.value)).collect();
            // A descriptor is as cheap to load again as to keep in a register, and a phi of them folds nothing.
            let differs = values.iter().any(|&value| value != values[0]);
            let mixed = values.iter().any(|&value| graph[value].kind != graph[values[0]].kind);
            if mixed || differs && first.alias == Some(Alias::Descriptor) {
                return None;
            }
            Some(Entry {
                address: first.address,
                alias: first.alias.filter(|_| all.iter().all(|entry| entry.alias == first.alias)),
                immutable: all.iter().all(|entry| entry.immutable),
                value: graph.merge(block, &values),
                is_object: all.iter().all(|entry| entry.is_object),
            })
        };
        Memory { entries: preds[0].entries.iter().filter_map(merge_entry).collect() }
    }

    fn find(&self, address: Address) -> Option<&Entry> {
        self.entries.iter().rev().find(|entry| entry.address == address)
    }

    fn insert(&mut self, new: Entry) {
        self.entries.retain(|entry| entry.address != new.address);
        if self.entries.len() == CAPACITY {
            self.entries.remove(0);
        }
        self.entries.push(new);
    }
}

impl Writes {
    pub fn of(graph: &Graph, blocks: &[BlockId]) -> Writes {
        let mut writes = Writes::default();
        for &val in blocks.iter().flat_map(|&block| &graph[block].nodes) {
            match graph[val].op {
                Op::Store(location) => add_once(&mut writes.stores, (location.alias, location.spares_objects)),
                Op::Transition(_) => add_once(&mut writes.swapped, graph[val].inputs[1]),
                Op::Call(call) => add_once(&mut writes.calls, graph[call].effects),
                _ => {}
            }
        }
        writes
    }

    pub fn may_change(&self, location: Location) -> bool {
        let by_call = self.calls.iter().any(|effects| effects.may_write(location.alias, location.immutable));
        let by_swap = location.alias == Alias::Descriptor && !self.swapped.is_empty();
        by_call
            || by_swap
            || location.alias == Alias::Runtime
            || self.stores.iter().any(|&(alias, _)| alias == location.alias)
    }
}

fn add_once<T: PartialEq>(items: &mut Vec<T>, item: T) {
    if !items.contains(&item) {
        items.push(item);
    }
}
