//! Making the object that a `New` site describes.

use nomvm_bytecode::{AllocId, Allocation, Pc};
use nomvm_types::{ClassId, TypeId};
use smallvec::SmallVec;

use crate::array::{ArrayRef, ListRef};
use crate::descriptor::{Descriptor, TooDeep};
use crate::error::{ErrorClass, Thrown};
use crate::heap::{ObjectRef, packed, set_bits};
use crate::member::packing;
use crate::native::Word;
use crate::routine::Routine;
use crate::thread::Thread;
use crate::value::Value;
use crate::vm::Vm;

pub fn allocate(thread: &mut Thread, routine: &Routine, pc: Pc, site: AllocId, words: &[u64]) -> Result<u64, Thrown> {
    let descriptor = thread.vm().descriptor_for(routine, pc, site);
    let descriptor = descriptor.map_err(|cause| thread.throw(ErrorClass::Error, cause.to_string()))?;
    let Some(buffer) = routine.list_buffer(site) else { return new_packing(thread, descriptor, words) };
    let elements: SmallVec<[Value; 8]> = words.iter().copied().map(Value::from_bits).collect();
    let list = thread.allocate(|mutator| {
        let buffer = ArrayRef::from_values(mutator, &buffer.layout, &elements)?;
        ListRef::new(mutator, &descriptor.layout, buffer, elements.len())
    })?;
    Ok(list.value().bits())
}

/// An object whose first slots are `words`, and whose others are null. The caller keeps the words alive.
#[inline]
pub fn new_filled(
    thread: &mut Thread,
    descriptor: &'static Descriptor,
    words: impl Iterator<Item = u64>,
) -> Result<u64, Thrown> {
    let object = thread.allocate(|mutator| mutator.allocate(&descriptor.layout))?;
    words.enumerate().for_each(|(slot, word)| object.set_raw(slot, word));
    Ok(object.value().bits())
}

/// As [`new_filled`], for an object that may have packed fields.
fn new_packing(thread: &mut Thread, descriptor: &'static Descriptor, words: &[u64]) -> Result<u64, Thrown> {
    packing::before_birth(thread.vm(), descriptor, words);
    let slots = set_bits(descriptor.layout.packed()).take_while(|&slot| slot < words.len());
    let mut plain = SmallVec::<[u64; 8]>::from_slice(words);
    let held: SmallVec<[(usize, u64); 8]> =
        slots.map(|slot| (slot, std::mem::replace(&mut plain[slot], packed::NULL))).collect();
    let object = ObjectRef::from_word(new_filled(thread, descriptor, plain.into_iter())?);
    held.into_iter()
        .try_for_each(|(slot, word)| packing::store(thread, object, slot as u16, Value::from_bits(word)))?;
    Ok(object.into_word())
}

impl Vm {
    /// The descriptor of what the `New` at `pc` makes, whether or not it has run. Any thread may ask.
    pub fn descriptor_for(&self, routine: &Routine, pc: Pc, site: AllocId) -> Result<&'static Descriptor, TooDeep> {
        let cache = &routine.sites.allocations[site.index()];
        if let Some(&known) = cache.descriptor.get() {
            return Ok(known);
        }
        let descriptor = match &routine.code.allocations[site.index()] {
            &Allocation::Instance(ty) => self.instance_descriptor(ty)?,
            &Allocation::List { ty, .. } => {
                let args = self.types.as_class(ty).map_or(&[TypeId::DYN][..], |(_, args)| args);
                let buffer = self.instance_descriptor(self.types.class_type(ClassId::SLOTS, args))?;
                cache.buffer.get_or_init(|| buffer);
                self.instance_descriptor(ty)?
            }
            &Allocation::Structure { template, imposed, .. } => {
                let plain = self.structure_descriptor(template, cache.env);
                imposed.map_or(plain, |interface| plain.imposing(self, interface, routine.known_place(pc)))
            }
            Allocation::Map { keys, .. } => self.map_descriptor(keys),
        };
        Ok(cache.descriptor.get_or_init(|| descriptor))
    }
}
