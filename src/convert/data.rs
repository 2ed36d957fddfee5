//! `serde` types as script data. They cross by way of a plain tree, so that the host's `Serialize` and `Deserialize`
//! run outside the VM.

use std::fmt;

use nomvm_types::{ClassId, TypeId};
use nomvm_vm::datamap::DataMap;
use nomvm_vm::descriptor::Kind;
use nomvm_vm::member::{self, Viewer};
use nomvm_vm::value::Value as Raw;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::collections::{Elements, entries, new_hash_map, new_list};
use super::serialize::Serializer;
use super::{FromNom, IntoNom, NomType, Type};
use crate::crossing::{Crossed, Crossing, Fault};
use crate::{Error, ErrorKind};

/// Carries any `serde` type across as a `dyn`, which a script can cast to a map type.
///
/// Structs and maps with string keys are data maps, other maps are `HashMap`s, and sequences and tuples are open
/// lists. By default a unit variant is its name, and any other variant a data map with its name as the one key;
/// `#[serde(tag = "op")]` gives the tagged maps that Nom narrows. A struct can also be read from the public fields of
/// a record or an instance.
///
/// ```
/// use nomvm::{Engine, Serde};
///
/// #[derive(serde::Serialize, serde::Deserialize, PartialEq, Debug)]
/// struct Item { name: String, count: u32 }
///
/// let module = Engine::new()?.load("a.mn", "fun More(item) { return item with {count: item.count + 1}; }")?;
/// let Serde(item): Serde<Item> = module.call("More", Serde(Item { name: "nail".into(), count: 1 }))?;
/// assert_eq!(item, Item { name: "nail".into(), count: 2 });
/// # nomvm::Result::<()>::Ok(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Serde<T>(pub T);

impl<T> NomType for Serde<T> {
    const TYPE: Type = Type::DYN;
}

impl<T: DeserializeOwned> FromNom for Serde<T> {
    fn from_value(crossing: &mut Crossing, value: Raw) -> Crossed<Self> {
        let data = Data::read(crossing, value, 0)?;
        Ok(Serde(crossing.host(|_| T::deserialize(data.into_deserializer()))??))
    }
}

impl<T: Serialize> IntoNom for Serde<T> {
    fn into_value(self, crossing: &mut Crossing) -> Crossed<Raw> {
        crossing.host(move |_| { self }.0.serialize(Serializer::default()))??.write(crossing)
    }
}

pub(super) enum Data {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(String),
    List(Vec<Data>),
    Map(Vec<(Data, Data)>),
}

/// Data may nest this deep, which also stops a cycle.
pub(super) const MAX_DEPTH: usize = 256;

impl Data {
    fn read(crossing: &mut Crossing, value: Raw, depth: usize) -> Crossed<Data> {
        let scalar = (value.is_null().then_some(Data::Null))
            .or_else(|| value.as_bool().map(Data::Bool))
            .or_else(|| value.as_int().map(Data::Int))
            .or_else(|| value.as_float().map(Data::Float));
        let inner = |crossing: &mut Crossing, value| Data::read(crossing, value, depth + 1);
        if let Some(scalar) = scalar {
            Ok(scalar)
        } else if value.as_str().is_some() {
            String::from_value(crossing, value).map(Data::Text)
        } else if depth == MAX_DEPTH {
            // Not a mismatch, whose message would name every level.
            Err(Error::new(ErrorKind::Usage, Misfit::too_deep()).into())
        } else if let Some(elements) = Elements::of(crossing, value) {
            elements.convert(crossing, inner).map(Data::List)
        } else if let Some(entries) = entries(crossing, value, inner, inner)? {
            Ok(Data::Map(entries))
        } else {
            Data::read_fields(crossing, value, depth)
        }
    }

    fn read_fields(crossing: &mut Crossing, value: Raw, depth: usize) -> Crossed<Data> {
        let vm = crossing.vm();
        let object = value.as_object().filter(|it| matches!(it.descriptor().kind, Kind::Instance | Kind::Record(_)));
        let names = member::public_fields(vm, object.ok_or_else(|| crossing.mismatch("data", value))?);
        crossing.charge(8 * names.len())?;
        let entry = |name| {
            let (key, field) = (vm.types.text(name), member::get(crossing.thread, value, name, Viewer::Scope(None))?);
            let field = Data::read(crossing, field, depth + 1);
            Ok((Data::Text(key.to_owned()), field.map_err(|fault| fault.within(format_args!("at key {key:?}")))?))
        };
        names.into_iter().map(entry).collect::<Crossed<_>>().map(Data::Map)
    }

    fn write(&self, crossing: &mut Crossing) -> Crossed<Raw> {
        match self {
            Data::Null => Ok(Raw::NULL),
            Data::Bool(truth) => truth.into_value(crossing),
            Data::Int(n) => n.into_value(crossing),
            Data::Float(x) => x.into_value(crossing),
            Data::Text(text) => text.into_value(crossing),
            Data::List(items) => {
                new_list(crossing, TypeId::DYN, items.iter(), |crossing, item| item.write(crossing).map(Raw::bits))
            }
            Data::Map(entries) => match entries.iter().map(|(key, _)| key.as_text()).collect::<Option<Vec<_>>>() {
                Some(keys) => {
                    let mut values = crossing.vm().heap.rooted_vec();
                    for (_, value) in entries {
                        values.push(value.write(crossing)?);
                    }
                    let entries: Vec<_> = keys.into_iter().zip(values.iter().copied()).collect();
                    Ok(DataMap::from_entries(crossing.thread, &entries)?.value())
                }
                None => {
                    let ty = crossing.vm().types.open_type(ClassId::HASH_MAP);
                    new_hash_map(crossing, ty, entries, |it, (key, value)| Ok([key.write(it)?, value.write(it)?]))
                }
            },
        }
    }

    pub fn as_text(&self) -> Option<&str> {
        if let Data::Text(text) = self { Some(text) } else { None }
    }
}

/// Why a value does not fit a `serde` type.
#[derive(Debug)]
pub(super) struct Misfit(pub String);

impl Misfit {
    pub fn too_deep() -> Misfit {
        Misfit(format!("the data is cyclic, or nested more than {MAX_DEPTH} deep"))
    }
}

impl fmt::Display for Misfit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Misfit {}

impl serde::ser::Error for Misfit {
    fn custom<T: fmt::Display>(message: T) -> Misfit {
        Misfit(message.to_string())
    }
}

impl serde::de::Error for Misfit {
    fn custom<T: fmt::Display>(message: T) -> Misfit {
        Misfit(message.to_string())
    }
}

impl From<Misfit> for Fault {
    fn from(misfit: Misfit) -> Fault {
        Error::new(ErrorKind::Type, misfit).into()
    }
}
