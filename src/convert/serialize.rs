//! Writes `serde` types as a tree of data.

use serde::ser::{self, Serialize};

use super::data::{Data, MAX_DEPTH, Misfit};

#[derive(Clone, Copy, Default)]
pub(super) struct Serializer {
    depth: usize,
}

/// A list or a map under way.
pub(super) struct Compound {
    inner: Serializer,
    /// Of an enum, whose name becomes the one key of a map around the result.
    variant: Option<&'static str>,
    /// A map's keys and values alternate.
    items: Vec<Data>,
}

type Written = Result<Data, Misfit>;

impl Serializer {
    fn compound(self, variant: Option<&'static str>) -> Result<Compound, Misfit> {
        if self.depth >= MAX_DEPTH {
            return Err(Misfit::too_deep());
        }
        Ok(Compound { inner: Serializer { depth: self.depth + 1 }, variant, items: Vec::new() })
    }
}

impl Compound {
    fn push(&mut self, item: &(impl Serialize + ?Sized)) -> Result<(), Misfit> {
        self.items.push(item.serialize(self.inner)?);
        Ok(())
    }

    fn into_list(self) -> Written {
        Ok(tagged(self.variant, Data::List(self.items)))
    }

    fn into_map(self) -> Written {
        let mut items = self.items.into_iter();
        Ok(tagged(self.variant, Data::Map(std::iter::from_fn(|| items.next().zip(items.next())).collect())))
    }
}

fn tagged(variant: Option<&'static str>, data: Data) -> Data {
    match variant {
        Some(name) => Data::Map(vec![(Data::Text(name.to_owned()), data)]),
        None => data,
    }
}

fn integer<N: Copy + std::fmt::Display + TryInto<i64>>(n: N) -> Written {
    n.try_into().map(Data::Int).map_err(|_| Misfit(format!("{n} is out of range for Int")))
}

macro_rules! scalars {
    ($($method:ident($($name:tt: $ty:ty),*) => $data:expr;)*) => {$(
        fn $method(self, $($name: $ty),*) -> Written {
            $data
        }
    )*};
}

macro_rules! compounds {
    ($($kind:ident = $method:ident($($name:tt: $ty:ty),*) => $variant:expr;)*) => {$(
        type $kind = Compound;

        fn $method(self, $($name: $ty),*) -> Result<Compound, Misfit> {
            self.compound($variant)
        }
    )*};
}

impl ser::Serializer for Serializer {
    type Ok = Data;
    type Error = Misfit;

    scalars! {
        serialize_bool(truth: bool) => Ok(Data::Bool(truth));
        serialize_i8(n: i8) => integer(n);
        serialize_i16(n: i16) => integer(n);
        serialize_i32(n: i32) => integer(n);
        serialize_i64(n: i64) => integer(n);
        serialize_i128(n: i128) => integer(n);
        serialize_u8(n: u8) => integer(n);
        serialize_u16(n: u16) => integer(n);
        serialize_u32(n: u32) => integer(n);
        serialize_u64(n: u64) => integer(n);
        serialize_u128(n: u128) => integer(n);
        serialize_f32(x: f32) => Ok(Data::Float(x.into()));
        serialize_f64(x: f64) => Ok(Data::Float(x));
        serialize_char(c: char) => Ok(Data::Text(c.into()));
        serialize_str(text: &str) => Ok(Data::Text(text.into()));
        serialize_bytes(bytes: &[u8]) => Ok(Data::List(bytes.iter().map(|&byte| Data::Int(byte.into())).collect()));
        serialize_none() => Ok(Data::Null);
        serialize_unit() => Ok(Data::Null);
        serialize_unit_struct(_: &'static str) => Ok(Data::Null);
        serialize_unit_variant(_: &'static str, _: u32, variant: &'static str) => Ok(Data::Text(variant.into()));
    }

    compounds! {
        SerializeSeq = serialize_seq(_: Option<usize>) => None;
        SerializeTuple = serialize_tuple(_: usize) => None;
        SerializeTupleStruct = serialize_tuple_struct(_: &'static str, _: usize) => None;
        SerializeTupleVariant = serialize_tuple_variant(_: &'static str, _: u32, name: &'static str, _: usize) => Some(name);
        SerializeMap = serialize_map(_: Option<usize>) => None;
        SerializeStruct = serialize_struct(_: &'static str, _: usize) => None;
        SerializeStructVariant = serialize_struct_variant(_: &'static str, _: u32, name: &'static str, _: usize) => Some(name);
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Written {
        value.serialize(self)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &'static str, value: &T) -> Written {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &str,
        _: u32,
        name: &'static str,
        value: &T,
    ) -> Written {
        Ok(tagged(Some(name), value.serialize(self.compound(None)?.inner)?))
    }
}

macro_rules! parts {
    ($($kind:ident: $($method:ident($($key:ident)?))+ => $finish:ident;)*) => {$(
        impl ser::$kind for Compound {
            type Ok = Data;
            type Error = Misfit;

            $(fn $method<T: Serialize + ?Sized>(&mut self, $($key: &'static str,)? item: &T) -> Result<(), Misfit> {
                $(self.push($key)?;)?
                self.push(item)
            })+

            fn end(self) -> Written {
                self.$finish()
            }
        }
    )*};
}

parts! {
    SerializeSeq: serialize_element() => into_list;
    SerializeTuple: serialize_element() => into_list;
    SerializeTupleStruct: serialize_field() => into_list;
    SerializeTupleVariant: serialize_field() => into_list;
    SerializeMap: serialize_key() serialize_value() => into_map;
    SerializeStruct: serialize_field(key) => into_map;
    SerializeStructVariant: serialize_field(key) => into_map;
}
