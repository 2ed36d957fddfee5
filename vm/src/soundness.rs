//! The check of stress mode that each field and element holds a value of its type.
//!
//! That type is the declared one, under the arguments that the object was born with. A pin promises nothing about
//! contents, which are checked as they leave; cells and captures have a representation, and no type.

use std::sync::Arc;

use nomvm_types::{Repr, TypeId};

use crate::array::ArrayRef;
use crate::cast;
use crate::descriptor::Kind;
use crate::heap::{LayoutKind, ObjectRef};
use crate::value::Value;
use crate::vm::Vm;

/// Has each collection panic if an object that survived an earlier one holds a value of the wrong type.
pub(crate) fn watch(vm: &Arc<Vm>) {
    let engine = Arc::downgrade(vm);
    vm.heap.set_inspector(Box::new(move |objects| {
        if let Some(vm) = engine.upgrade() {
            objects.iter().for_each(|&object| check_contents(&vm, object));
        }
    }));
}

fn check_contents(vm: &Vm, object: ObjectRef) {
    let Some(descriptor) = object.layout().descriptor() else { return };
    let check = |value: Value, ty: TypeId, place: &dyn Fn() -> String| {
        // A slot is null until its constructor, or a deoptimization that makes the object, has set it.
        if value.is_null() || value.is_empty() {
            return;
        }
        let held = vm.descriptor_of(value);
        assert!(
            held.ty == ty || cast::is(vm, value, ty),
            "{} of {} holds {}, not {}",
            place(),
            descriptor.describe(vm),
            held.describe(vm),
            vm.types.display(ty)
        );
    };
    for (index, slot) in descriptor.slots().iter().enumerate() {
        if let Some(name) = slot.name
            && slot.repr == Repr::Value
            && slot.ty != TypeId::DYN
        {
            check(object.get(index), slot.ty, &|| format!("field `{}`", vm.types.text(name)));
        }
    }
    if descriptor.kind == Kind::Array && matches!(descriptor.layout.kind(), LayoutKind::Values | LayoutKind::Bools) {
        let (array, ty) = (ArrayRef::from_object(object), descriptor.form.birth(&vm.types).element_type());
        let elements = (0..array.len()).filter_map(|index| array.get_raw(index)).map(Value::from_bits);
        if ty != TypeId::DYN {
            elements.enumerate().for_each(|(index, element)| check(element, ty, &|| format!("element {index}")));
        }
    }
}

#[cfg(test)]
mod tests {
    use nomvm_types::{Class, ClassId, ClassKind, Field, Header, Members, Types, Variance, Visibility};

    use super::*;
    use crate::heap::Collection;
    use crate::heap::tests::run;
    use crate::output::{Buffering, Output, Sink};
    use crate::vm::Options;

    /// Stores `value`, unchecked, in a new `Array<T>` or `class Box<T> { T item; }`, and collects under stress.
    fn collect_with(container: &str, argument: TypeId, value: Value) {
        let types = Types::new();
        let param = types.declare_param(types.name("T"), Variance::Invariant);
        let declaration = Class::new(types.name(container), ClassKind::Class, vec![param]);
        let class = match container {
            "Array" => {
                types.declare_builtin(ClassId::ARRAY, declaration);
                ClassId::ARRAY
            }
            _ => types.declare_class(declaration),
        };
        types.define_header(class, Header::default()).unwrap();
        let (name, ty) = (types.name("item"), types.param_type(param));
        let fields = vec![Field { name, ty, slot: 0, visibility: Visibility::Public, is_readonly: false }];
        types.define_members(class, Members { fields, ..Members::default() });

        let options = Options { gc_stress: true, ..Options::default() };
        let output = Output::new(Sink::Standard, Buffering::Block);
        let vm = Vm::new(Arc::new(types), Arc::default(), options, output).unwrap();
        let layout = &vm.instance_descriptor(vm.types.class_type(class, &[argument])).unwrap().layout;
        run(&vm.heap, |mutator| {
            let object = match class {
                ClassId::ARRAY => ArrayRef::from_values(mutator, layout, &[Value::EMPTY, value]).unwrap().object(),
                _ => mutator.allocate(layout).inspect(|object| object.set_raw(0, value.bits())).unwrap(),
            };
            let _root = vm.heap.root(object.value());
            (0..2).for_each(|_| mutator.collect(Collection::Minor).unwrap());
        });
    }

    #[test]
    #[should_panic(expected = "field `item` of Box<String> holds Bool, not String")]
    fn a_field_of_the_wrong_type_is_found() {
        collect_with("Box", TypeId::BOOL, Value::TRUE);
        collect_with("Box", TypeId::STRING, Value::NULL);
        collect_with("Box", TypeId::STRING, Value::TRUE);
    }

    #[test]
    #[should_panic(expected = "element 1 of Array<String> holds Bool, not String")]
    fn an_element_of_the_wrong_type_is_found() {
        collect_with("Array", TypeId::DYN, Value::TRUE);
        collect_with("Array", TypeId::STRING, Value::TRUE);
    }
}
