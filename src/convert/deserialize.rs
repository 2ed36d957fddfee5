//! Reads `serde` types from a tree of data, and says where in it they do not fit.

use serde::de::value::{MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde::de::{Deserializer, IntoDeserializer, Visitor};
use serde::forward_to_deserialize_any;

use super::data::{Data, Misfit};

impl Data {
    pub(super) fn into_deserializer(self) -> Located {
        Located { data: self, step: Step::None }
    }
}

/// Data, and the step that led to it from what holds it.
pub(super) struct Located {
    data: Data,
    step: Step,
}

enum Step {
    None,
    Index(usize),
    Key(String),
}

impl Located {
    fn visit<T>(self, visit: impl FnOnce(Data) -> Result<T, Misfit>) -> Result<T, Misfit> {
        visit(self.data).map_err(|misfit| match self.step {
            Step::None => misfit,
            Step::Index(index) => Misfit(format!("at index {index}: {misfit}")),
            Step::Key(key) => Misfit(format!("at key {key:?}: {misfit}")),
        })
    }
}

impl<'de> Deserializer<'de> for Located {
    type Error = Misfit;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        self.visit(|data| match data {
            Data::Null => visitor.visit_unit(),
            Data::Bool(truth) => visitor.visit_bool(truth),
            Data::Int(n) => visitor.visit_i64(n),
            Data::Float(x) => visitor.visit_f64(x),
            Data::Text(text) => visitor.visit_string(text),
            Data::List(items) => {
                let items =
                    items.into_iter().enumerate().map(|(index, data)| Located { data, step: Step::Index(index) });
                SeqDeserializer::new(items).deserialize_any(visitor)
            }
            Data::Map(entries) => map(entries).deserialize_any(visitor),
        })
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        if matches!(self.data, Data::Null) { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &'static str, visitor: V) -> Result<V::Value, Misfit> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        self.visit(|data| match data {
            Data::Text(name) => visitor.visit_enum(name.into_deserializer()),
            Data::Map(entries) if entries.len() == 1 => visitor.visit_enum(MapAccessDeserializer::new(map(entries))),
            other => other.into_deserializer().deserialize_any(visitor),
        })
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit unit_struct seq tuple
        tuple_struct map struct identifier ignored_any
    }
}

impl IntoDeserializer<'_, Misfit> for Located {
    type Deserializer = Located;

    fn into_deserializer(self) -> Located {
        self
    }
}

fn map<'de>(entries: Vec<(Data, Data)>) -> MapDeserializer<'de, impl Iterator<Item = (Located, Located)>, Misfit> {
    MapDeserializer::new(entries.into_iter().map(|(key, data)| {
        let step = key.as_text().map_or(Step::None, |key| Step::Key(key.to_owned()));
        (key.into_deserializer(), Located { data, step })
    }))
}
