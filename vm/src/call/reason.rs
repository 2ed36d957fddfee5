//! Why an adapter makes a cast, which the error says when it fails.

use nomvm_bytecode::Place;
use nomvm_types::{ClassId, Name, TypeId};

use crate::descriptor::Descriptor;
use crate::vm::Vm;

#[derive(Clone, Copy)]
pub(crate) enum Reason {
    /// `position` counts from 0, without the receiver.
    Argument {
        position: u16,
        callee: Name,
    },
    Result {
        callee: Name,
    },
    /// The callee overrides or implements a method of `from`.
    Inherited {
        callee: Name,
        from: ClassId,
    },
    /// The adapter serves receivers that were imposed on in different places, so the error asks the descriptor that
    /// the one at hand had before the call.
    Imposed {
        method: Name,
        interface: TypeId,
    },
}

impl Reason {
    /// The message for a call at `place`, given what the cast found wrong.
    pub(crate) fn explain(self, vm: &Vm, mismatch: &str, place: Place, receiver: Option<&Descriptor>) -> String {
        let types = &*vm.types;
        let called = |what: String| vm.at_place(format!("{mismatch}, as {what} in the call"), place);
        match self {
            Reason::Argument { position, callee } => {
                called(format!("argument {} of {}", position + 1, types.text(callee)))
            }
            Reason::Result { callee } => called(format!("the result of {}", types.text(callee))),
            Reason::Inherited { callee, from } => {
                let call = called(format!("the result of {}", types.text(callee)));
                format!("{call}; {} declares that type", types.class_name(from))
            }
            Reason::Imposed { method, interface } => {
                let receiver = receiver.expect("the descriptor is an operand of such a cast");
                // Another thread may have replaced the imposition by a finer one.
                let covering = receiver.impositions().iter().filter(|it| types.is_subtype(it.interface, interface));
                let imposed_at = covering.min_by_key(|it| it.interface != interface).and_then(|it| it.place);
                let interface = types.display(interface);
                let mut message = called(format!("the result of {interface}.{}", types.text(method)));
                if let Some(place) = receiver.written_at() {
                    message = vm.at_place(message + "; the value was written", place);
                }
                if let Some(place) = imposed_at {
                    message = vm.at_place(format!("{message}; {interface} was imposed on it"), place);
                }
                message
            }
        }
    }
}
