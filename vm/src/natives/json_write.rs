//! `Json.Stringify`.

use std::fmt::Display;
use std::io::Write;

use nomvm_types::{ClassId, Name};

use super::json_read::{DEEPEST, is_plain};
use super::number_text::float_text;
use super::{Budget, Fallible, Fault};
use crate::array::{ArrayRef, ListRef};
use crate::call;
use crate::datamap::DataMap;
use crate::descriptor::Kind;
use crate::error::ErrorClass;
use crate::heap::ObjectRef;
use crate::member::{self, Viewer};
use crate::native::natives;
use crate::string::Str;
use crate::thread::Thread;
use crate::value::Value;

natives! {
    "WriteJson/3" => stringify,
}

/// `simplify` gives a list or a data map for each of the library's other collections, and `null` for other instances.
fn stringify(thread: &mut Thread, value: Value, indent: i64, simplify: Value) -> Fallible<Str> {
    let indent = indent.clamp(0, 100) as usize;
    let mut writer = Writer { thread, simplify, indent, text: Vec::new(), budget: Budget::new() };
    writer.value(value, 0)?;
    let text = String::from_utf8(writer.text).expect("only whole characters are written");
    Ok(Str::new(&mut thread.mutator, &text)?)
}

struct Writer<'a> {
    thread: &'a mut Thread,
    simplify: Value,
    indent: usize,
    text: Vec<u8>,
    budget: Budget,
}

impl Writer<'_> {
    fn value(&mut self, value: Value, depth: usize) -> Fallible<()> {
        self.budget.cover(self.thread, self.text.len())?;
        if let Some(text) = value.as_str() {
            self.string(&text.to_str());
        } else if let Some(number) = value.as_int() {
            self.text.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
        } else if let Some(x) = value.as_float() {
            if !x.is_finite() {
                return Err(unwritable(float_text(x)));
            }
            self.text.extend_from_slice(float_text(x).as_bytes());
        } else if let Some(object) = value.as_object() {
            self.container(object, depth)?;
        } else {
            let word = value.as_bool().map_or("null", |truth| if truth { "true" } else { "false" });
            self.text.extend_from_slice(word.as_bytes());
        }
        Ok(())
    }

    fn container(&mut self, object: ObjectRef, depth: usize) -> Fallible<()> {
        let (vm, descriptor) = (self.thread.vm(), object.descriptor());
        if depth == DEEPEST {
            return Err(unwritable(format_args!("a value that contains itself, or nests deeper than {DEEPEST},")));
        }
        if let Some(map) = DataMap::of(object.value()) {
            return self.items(*b"{}", map.len(), depth, |writer, index| {
                writer.key(&map.key_at(vm, index));
                Ok(map.value_at(index))
            });
        }
        match descriptor.kind {
            Kind::Array => self.elements(ArrayRef::from_object(object), usize::MAX, depth),
            Kind::Instance if descriptor.ancestors.contains(&ClassId::ARRAY_LIST.0) => {
                let list = ListRef::from_object(object);
                self.elements(list.buffer(), list.len(), depth)
            }
            Kind::Instance => {
                match call::method(self.thread, self.simplify, Name::THIS, &[object.value()])?.as_object() {
                    Some(simpler) => self.container(simpler, depth),
                    None => self.fields(object, depth),
                }
            }
            Kind::Record(_) => self.fields(object, depth),
            _ => Err(unwritable("a function")),
        }
    }

    fn elements(&mut self, array: ArrayRef, most: usize, depth: usize) -> Fallible<()> {
        self.items(*b"[]", array.len().min(most), depth, |writer, index| {
            let element = array.get(&mut writer.thread.mutator, index)?.filter(|element| !element.is_empty());
            element.ok_or_else(|| unwritable("a list that another thread is changing"))
        })
    }

    fn fields(&mut self, object: ObjectRef, depth: usize) -> Fallible<()> {
        let vm = self.thread.vm();
        let names = member::public_fields(vm, object);
        if names.is_empty()
            && object.descriptor().kind == Kind::Instance
            && vm.types.class(object.descriptor().class).is_library
        {
            return Err(unwritable(format_args!("a value of type {}", object.descriptor().describe(vm))));
        }
        self.items(*b"{}", names.len(), depth, |writer, index| {
            writer.key(vm.types.text(names[index]));
            Ok(member::get(writer.thread, object.value(), names[index], Viewer::Scope(None))?)
        })
    }

    /// `item` writes the key, if there is one, and gives the value.
    fn items(
        &mut self,
        [opener, closer]: [u8; 2],
        count: usize,
        depth: usize,
        mut item: impl FnMut(&mut Self, usize) -> Fallible<Value>,
    ) -> Fallible<()> {
        self.text.push(opener);
        for index in 0..count {
            if index > 0 {
                self.text.push(b',');
            }
            self.new_line(depth + 1);
            let value = item(self, index)?;
            self.value(value, depth + 1)?;
        }
        if count > 0 {
            self.new_line(depth);
        }
        self.text.push(closer);
        Ok(())
    }

    fn new_line(&mut self, depth: usize) {
        if self.indent > 0 {
            self.text.push(b'\n');
            self.text.resize(self.text.len() + depth * self.indent, b' ');
        }
    }

    fn key(&mut self, key: &str) {
        self.string(key);
        self.text.extend_from_slice(if self.indent > 0 { b": " } else { b":" });
    }

    fn string(&mut self, text: &str) {
        self.text.push(b'"');
        let mut rest = text.as_bytes();
        while let Some(special) = rest.iter().position(|&byte| !is_plain(byte)) {
            self.text.extend_from_slice(&rest[..special]);
            match rest[special] {
                same @ (b'"' | b'\\') => self.text.extend([b'\\', same]),
                0x8 => self.text.extend(b"\\b"),
                0xC => self.text.extend(b"\\f"),
                b'\n' => self.text.extend(b"\\n"),
                b'\r' => self.text.extend(b"\\r"),
                b'\t' => self.text.extend(b"\\t"),
                code => write!(self.text, "\\u{code:04x}").expect("a vector takes any bytes"),
            }
            rest = &rest[special + 1..];
        }
        self.text.extend_from_slice(rest);
        self.text.push(b'"');
    }
}

fn unwritable(what: impl Display) -> Fault {
    Fault::new(ErrorClass::Format, format_args!("cannot write {what} as JSON"))
}
