//! Making objects, and reaching their slots and the globals.

use std::sync::atomic::Ordering;

use nomvm_bytecode::{AllocId, Allocation, FieldId, GlobalId, Reg};
use nomvm_types::{ClassId, Name, TypeId};
use nomvm_vm::descriptor::{Descriptor, Kind as DescriptorKind};
use nomvm_vm::heap::{packed, set_bits};
use nomvm_vm::member::packing::{self, Candidate};
use nomvm_vm::member::{self, Access, Intent, Viewer};
use nomvm_vm::value::Value;

use super::{Builder, Knowledge};
use crate::ir::{Alias, Cond, Const, Kind, Location, Op, Ptr, Val};

/// Objects of more slots, and lists or arrays of more elements, are made by the runtime.
const MAX_INLINE_SLOTS: usize = 128;
pub(super) const MAX_INLINE_ELEMENTS: usize = 16;

/// The room in a list that starts empty.
const FIRST_CAPACITY: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Field {
    pub name: Name,
    pub slot: u16,
    pub ty: TypeId,
    pub immutable: bool,
}

impl Builder<'_, '_> {
    pub(super) fn new_object(&mut self, site: AllocId) -> Option<Val> {
        let routine = self.routine();
        let allocation = &routine.code.allocations[site.index()];
        let Some(descriptor) = routine.allocated(site) else {
            self.require_profile(false)?;
            return self.take_general_form();
        };
        let mut values: Vec<Val> = allocation.values().iter().map(|&reg| self.get(reg)).collect();
        if let Allocation::List { .. } = allocation {
            values = self.list_slots(site, values)?;
        }
        if descriptor.kind == DescriptorKind::KeyedMap || descriptor.slots().len() > MAX_INLINE_SLOTS {
            return self.take_general_form();
        }
        let given = values.len();
        values.extend(descriptor.slots()[given..].iter().map(|slot| self.graph.zero(Kind::of(slot.repr))));
        for slot in set_bits(packing::settle(self.vm, descriptor)) {
            values[slot] =
                if slot < given { self.pack(values[slot])? } else { self.graph.constant(Const::Float(packed::NULL)) };
        }
        let object = self.allocate(descriptor, &values);
        self.first_contents.extend((0..).zip(&values[..given]).map(|(slot, &value)| ((object, slot), value)));
        Some(object)
    }

    fn list_slots(&mut self, site: AllocId, elements: Vec<Val>) -> Option<Vec<Val>> {
        let Some(buffer) = self.routine().list_buffer(site).filter(|_| elements.len() <= MAX_INLINE_ELEMENTS) else {
            return self.take_general_form();
        };
        let length = self.graph.int(elements.len() as i64);
        let elements: Vec<Val> = match elements.is_empty() {
            true => vec![self.vacant(buffer); FIRST_CAPACITY],
            false => elements.into_iter().map(|it| self.convert(it, Kind::of(buffer.element_repr))).collect(),
        };
        Some(vec![self.allocate_array(buffer, &elements), length])
    }

    /// What a buffer's empty places hold.
    pub(super) fn vacant(&mut self, buffer: &Descriptor) -> Val {
        match Kind::of(buffer.element_repr) {
            Kind::Value => self.graph.constant(Const::value(Value::EMPTY)),
            kind => self.graph.zero(kind),
        }
    }

    pub(super) fn allocate_array(&mut self, descriptor: &'static Descriptor, elements: &[Val]) -> Val {
        let slots = [&[self.graph.int(elements.len() as i64)], elements].concat();
        self.allocate(descriptor, &slots)
    }

    pub(super) fn new_cell(&mut self, content: Reg) -> Val {
        let descriptor = self.vm.descriptors.cell(self.routine().code.registers[content.index()]);
        self.allocate(descriptor, &[self.get(content)])
    }

    pub(super) fn allocate(&mut self, descriptor: &'static Descriptor, slots: &[Val]) -> Val {
        let words = [&[self.graph.constant(Const::Descriptor(Ptr(descriptor)))], slots].concat();
        let object = self.emit(Op::Alloc, Kind::Value, &words);
        self.learn(object, Knowledge::of_descriptor(descriptor))
    }

    pub(super) fn get_field(&mut self, site: FieldId, object: Val, slot: u16, kind: Kind) -> Option<Val> {
        let field = self.field(site, slot);
        if self.is_packed(site, slot)? {
            self.read_packed(object, field)
        } else {
            Some(self.read_field(object, field, kind))
        }
    }

    pub(super) fn set_field(&mut self, site: FieldId, object: Val, slot: u16, value: Val) -> Option<Val> {
        let field = self.field(site, slot);
        match self.is_packed(site, slot)? {
            true => self.write_packed(object, field, value),
            false => Some(self.write_field(object, field, value)),
        }
    }

    /// Ends the path if no access has decided that yet.
    fn is_packed(&mut self, site: FieldId, slot: u16) -> Option<bool> {
        let field = Candidate::at_site(self.vm, &self.routine().code.fields[site.index()], slot);
        field.map_or(Some(false), |field| field.decision(self.vm)).or_else(|| self.miss())
    }

    fn field(&self, site: FieldId, slot: u16) -> Field {
        let site = self.routine().code.fields[site.index()];
        Field { name: site.name, slot, ty: site.ty, immutable: site.readonly }
    }

    pub(super) fn read_field(&mut self, object: Val, field: Field, kind: Kind) -> Val {
        if let Some(constant) = self.constant_field(object, field, kind) {
            return constant;
        }
        let first = self.first_contents.get(&(self.original(object), field.slot)).filter(|_| field.immutable);
        let guess = first.map(|&value| self.knowledge(value)).and_then(|it| it.descriptor.or(it.guess));
        let loaded = self.load(self.field_location(field), kind, object);
        self.learn(loaded, Knowledge { guess, ..Knowledge::of_type(field.ty) })
    }

    pub(super) fn write_field(&mut self, object: Val, field: Field, value: Val) -> Val {
        if field.immutable {
            self.first_contents.insert((self.original(object), field.slot), value);
        }
        self.store(self.field_location(field), &[object, value])
    }

    /// The content of an immutable slot of a constant. In code that cannot run, the object may lack the slot, so its own
    /// descriptor is asked.
    fn constant_field(&mut self, object: Val, field: Field, kind: Kind) -> Option<Val> {
        let Const::Value(bits) = self.graph.as_const(object).filter(|_| field.immutable)? else { return None };
        let object = Value::from_bits(bits).as_object()?;
        let descriptor = object.descriptor();
        let is_immutable = match descriptor.kind {
            DescriptorKind::Lambda(_) => true,
            DescriptorKind::Instance | DescriptorKind::Map => matches!(
                member::resolve(self.vm, descriptor, field.name, Viewer::Checked, Intent::Read),
                Access::Slot { slot, immutable: true, .. } if slot == field.slot
            ),
            _ => false,
        };
        let fits = Kind::of(descriptor.slots().get(usize::from(field.slot))?.repr) == kind;
        (is_immutable && fits).then(|| self.constant_word(object.get_raw(field.slot.into()), kind))
    }

    fn constant_word(&mut self, word: u64, kind: Kind) -> Val {
        self.graph.constant(match kind {
            Kind::Int => Const::Int(word as i64),
            Kind::Float => Const::Float(word),
            _ => Const::Value(word),
        })
    }

    pub(super) fn field_location(&self, field: Field) -> Location {
        Location { immutable: field.immutable, ..Location::slot(self.field_alias(field.name), field.slot.into()) }
    }

    pub(super) fn field_alias(&self, name: Name) -> Alias {
        if self.vm.types.find_field(ClassId::ARRAY_LIST, name).is_some() { Alias::List } else { Alias::Field(name) }
    }

    pub(super) fn load_global(&mut self, id: GlobalId) -> Option<Val> {
        let global = self.vm.global(id);
        let kind = Kind::of(global.repr);
        if !global.is_set.load(Ordering::Acquire) {
            let flag = self.address(global.is_set.as_ptr());
            let is_set = self.load(IS_SET, Kind::Int, flag);
            let is_unset = self.compare_const(Cond::Eq, is_set, Const::Int(0));
            self.require(is_unset, false)?;
        } else if global.constant {
            return Some(self.constant_word(global.value.load(Ordering::Relaxed), kind));
        }
        let address = self.address(global.value.as_ptr());
        let loaded = self.load(Location::word(Alias::Global(id), 0), kind, address);
        Some(self.learn_type(loaded, global.ty))
    }

    pub(super) fn store_global(&mut self, id: GlobalId, value: Val) -> Val {
        let global = self.vm.global(id);
        let address = self.address(global.value.as_ptr());
        let nothing = self.store(Location::word(Alias::Global(id), 0), &[address, value]);
        if !global.is_set.load(Ordering::Acquire) {
            let inputs = [self.address(global.is_set.as_ptr()), self.graph.int(1)];
            self.store(IS_SET, &inputs);
        }
        nothing
    }
}

const IS_SET: Location = Location { size: 1, ..Location::word(Alias::Runtime, 0) };
