//! Declaring the host's functions and classes to the compiler, and their bodies to the VM.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use nomvm_compiler::{Entity, Names, Request, TypeName, UnitKind};
use nomvm_syntax::{Input, RESERVED_WORDS, is_name};
use nomvm_vm::descriptor::Descriptor;
use nomvm_vm::value::Value as Raw;

use super::class::Role;
use super::instance::{PAYLOAD_FIELD, held_by};
use super::{Body, ClassKey, Member};
use crate::convert::Type;
use crate::crossing::{Crossed, Crossing};
use crate::engine::Core;
use crate::units::Units;
use crate::{Error, ErrorKind, Result};

/// Begins a file of declarations, in which `native` is allowed.
pub(crate) const DECLARATIONS_HEADER: &str = "// The API of a program that embeds nomvm.";

#[derive(Default)]
pub(crate) struct Registry {
    /// All that scripts can see, as source.
    pub declarations: String,
    /// The names of the classes, and the keys of the functions.
    taken: HashSet<String>,
    /// The class of the host's closures, by the `Fun` that it implements.
    function_classes: HashMap<String, &'static Descriptor>,
}

impl Core {
    pub(crate) fn declare_function(&self, function: Member) -> Result<()> {
        check_name(&function.name)?;
        let mut classes = Vec::new();
        function.collect_classes(&mut classes);
        self.declare_classes(classes)?;
        self.units.with(|units| {
            let key = format!("{}/{}", function.name, function.params.len());
            if units.registry.taken.contains(&key) || units.registry.taken.contains(&function.name) {
                return Err(taken(&function.name));
            }
            self.publish(units, &format!("{function}\n"))?;
            self.register(&key, function.body);
            units.registry.taken.insert(key);
            Ok(())
        })
    }

    /// Declares those of the classes that are new, and all that their members mention, as one unit.
    pub(crate) fn declare_classes(&self, mut pending: Vec<ClassKey>) -> Result<()> {
        self.units.with(|units| {
            let mut new: Vec<(ClassKey, Vec<Member>)> = Vec::new();
            while let Some(class) = pending.pop() {
                let is_known = self.bridge.classes.read().contains_key(&class.rust);
                if !is_known && new.iter().all(|(other, _)| other.rust != class.rust) {
                    let members = (class.members)();
                    members.iter().for_each(|member| member.collect_classes(&mut pending));
                    check_class(&units.registry, class, &members)?;
                    new.push((class, members));
                }
            }
            if new.is_empty() {
                return Ok(());
            }
            let source: String = new.iter().map(|(class, members)| class_source(class.name, members)).collect();
            let names = self.publish(units, &source)?;
            for (class, members) in new {
                for member in members {
                    self.register(&format!("{}.{}/{}", class.name, member.name, member.params.len()), member.body);
                }
                units.registry.taken.insert(class.name.to_owned());
                self.bridge.classes.write().insert(class.rust, self.descriptor(&names, class.name));
            }
            Ok(())
        })
    }

    /// The class for closures of this signature. Scripts cannot name it.
    pub(super) fn function_class(&self, params: &'static [Type], result: &'static Type) -> Result<&'static Descriptor> {
        let fun = Type::Fun(params, result);
        let mut classes = Vec::new();
        fun.collect_classes(&mut classes);
        self.declare_classes(classes)?;
        self.units.with(|units| {
            if let Some(&known) = units.registry.function_classes.get(&fun.to_string()) {
                return Ok(known);
            }
            let body = Box::new(call_held_closure);
            let this = Member { role: Role::Method, name: "this".to_owned(), params, result: *result, body };
            let source = class_source(&format!("{FUNCTION_CLASS} implements {fun}"), std::slice::from_ref(&this));
            let descriptor = self.descriptor(&self.declare(units, &source)?, FUNCTION_CLASS);
            self.register(&format!("{FUNCTION_CLASS}.this/{}", params.len()), this.body);
            units.registry.function_classes.insert(fun.to_string(), descriptor);
            Ok(descriptor)
        })
    }

    fn publish(&self, units: &mut Units, source: &str) -> Result<Names> {
        let names = self.declare(units, source)?;
        units.publish(&names);
        units.registry.declarations.push_str(source);
        Ok(names)
    }

    fn declare(&self, units: &mut Units, source: &str) -> Result<Names> {
        let input = Input::Text { name: "<host>".to_owned(), bytes: source.into() };
        Ok(units.add(&self.vm, Request::new(UnitKind::Host, input))?.names)
    }

    fn register(&self, key: &str, body: Body) {
        let bridge = self.bridge.clone();
        self.vm.register_native(
            key,
            Arc::new(move |thread, _, words| {
                let mut crossing = Crossing::new(thread, &bridge);
                body(&mut crossing, words).map_err(|fault| crossing.raise(fault))
            }),
        );
    }

    fn descriptor(&self, names: &Names, class: &str) -> &'static Descriptor {
        let types = &self.vm.types;
        let descriptor = names.find(types, class).find_map(|entity| match *entity {
            Entity::Type(TypeName::Class { class, .. }) => self.vm.instance_descriptor(types.self_type(class)).ok(),
            _ => None,
        });
        descriptor.expect("the class has just been declared")
    }
}

const FUNCTION_CLASS: &str = "HostFunction";

/// Declarations are written with these names, so no class may hide one.
const RELIED_ON: [&str; 9] = ["Int", "Float", "Bool", "String", "Void", "ArrayList", "HashMap", "Fun", FUNCTION_CLASS];

fn class_source(header: &str, members: &[Member]) -> String {
    let mut source = format!("final class {header} {{\n    {PAYLOAD_FIELD}\n");
    if members.iter().all(|member| member.role != Role::Constructor) {
        source.push_str("    private constructor() { }\n");
    }
    source.extend(members.iter().map(|member| format!("    {member}\n")));
    source + "}\n"
}

fn call_held_closure(crossing: &mut Crossing, words: &[u64]) -> Crossed<u64> {
    let (object, body) = held_by::<Body>(crossing, Raw::from_bits(words[0]))?;
    let result = body(crossing, &words[1..]);
    object.keep_alive();
    result
}

fn check_class(registry: &Registry, class: ClassKey, members: &[Member]) -> Result<()> {
    check_name(class.name)?;
    if registry.taken.contains(class.name) || RELIED_ON.contains(&class.name) {
        return Err(taken(class.name));
    }
    members.iter().filter(|member| member.role != Role::Constructor).try_for_each(|member| check_name(&member.name))
}

/// Names are written into source, so nothing else may pass for one.
fn check_name(name: &str) -> Result<()> {
    if is_name(name) && !RESERVED_WORDS.contains(&name) {
        return Ok(());
    }
    Err(Error::new(ErrorKind::Usage, format_args!("{name:?} is not a name that Nom allows")))
}

fn taken(name: &str) -> Error {
    Error::new(ErrorKind::Usage, format_args!("`{name}` is already declared"))
}
