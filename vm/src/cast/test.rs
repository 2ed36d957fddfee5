//! `is`, which never imposes or pins, but looks into data maps to any depth.

use foldhash::HashSet;
use nomvm_types::TypeId;
use smallvec::SmallVec;

use super::step::{Keys, is_literal};
use super::{Step, commit};
use crate::datamap::DataMap;
use crate::value::Value;
use crate::vm::Vm;

/// Maps that pass remember it, and those that fail are remembered here, so shared parts are looked at once.
pub(super) struct Tester<'a> {
    vm: &'a Vm,
    refuted: Option<HashSet<(u64, TypeId)>>,
}

/// A test that waits for the tests of its parts.
struct Frame {
    value: Value,
    ty: TypeId,
    parts: Parts,
    next: usize,
}

#[derive(Clone, Copy)]
enum Parts {
    Entries(DataMap, &'static Keys),
    AllOf(&'static [TypeId]),
    OneOf(&'static [TypeId]),
}

enum Start {
    Answer(bool),
    Open(Parts),
}

/// Going over fewer levels again is cheaper than remembering them.
const SHALLOW: usize = 4;

impl<'a> Tester<'a> {
    #[inline]
    pub fn new(vm: &'a Vm) -> Tester<'a> {
        Tester { vm, refuted: None }
    }

    #[inline]
    pub fn is(&mut self, value: Value, ty: TypeId) -> bool {
        match self.start(value, ty) {
            Start::Answer(answer) => answer,
            Start::Open(parts) => self.finish(Frame { value, ty, parts, next: 0 }),
        }
    }

    #[inline]
    fn start(&self, value: Value, ty: TypeId) -> Start {
        let vm = self.vm;
        match Step::of(vm, vm.descriptor_of(value), ty, None) {
            Step::Pass => Start::Answer(true),
            Step::Fail | Step::Become(_) | Step::Pin(_) => Start::Answer(false),
            Step::Literal(literal) => Start::Answer(is_literal(&vm.types, value, *literal)),
            _ if self.refuted.as_ref().is_some_and(|refuted| refuted.contains(&(value.bits(), ty))) => {
                Start::Answer(false)
            }
            Step::Keys(keys) => match DataMap::of(value) {
                Some(map) if !keys.is_excluded && keys.are_those_of(vm, map) => Start::Open(Parts::Entries(map, keys)),
                _ => Start::Answer(false),
            },
            Step::AllOf(members) => Start::Open(Parts::AllOf(members)),
            Step::OneOf(members) => Start::Open(Parts::OneOf(members)),
        }
    }

    fn finish(&mut self, first: Frame) -> bool {
        let mut frames = SmallVec::<[Frame; 8]>::from_iter([first]);
        let mut latest = None;
        while let Some(frame) = frames.last_mut() {
            let decisive = matches!(frame.parts, Parts::OneOf(_));
            let answer = if latest == Some(decisive) {
                decisive
            } else if let Some((value, ty)) = frame.next_part(self.vm) {
                latest = match self.start(value, ty) {
                    Start::Answer(answer) => Some(answer),
                    Start::Open(parts) => {
                        frames.push(Frame { value, ty, parts, next: 0 });
                        None
                    }
                };
                continue;
            } else {
                !decisive
            };
            let Frame { value, ty, parts, .. } = *frame;
            frames.pop();
            match parts {
                Parts::Entries(map, keys) if answer => _ = commit(self.vm, map.object(), keys.map_type, None),
                _ if !answer && frames.len() >= SHALLOW => {
                    _ = self.refuted.get_or_insert_default().insert((value.bits(), ty))
                }
                _ => {}
            }
            latest = Some(answer);
        }
        latest == Some(true)
    }
}

impl Frame {
    fn next_part(&mut self, vm: &Vm) -> Option<(Value, TypeId)> {
        loop {
            let index = self.next;
            self.next += 1;
            match self.parts {
                Parts::AllOf(members) | Parts::OneOf(members) => return Some((self.value, *members.get(index)?)),
                Parts::Entries(map, keys) => {
                    let entry = keys.entries.get(index)?;
                    if let Some(value) = map.get(vm, entry.key) {
                        return Some((value, entry.ty));
                    }
                }
            }
        }
    }
}
