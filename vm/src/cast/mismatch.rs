//! The words of a failed cast: what was expected, what was found, where inside the value, and why it would not do.

use nomvm_bytecode::Place;
use nomvm_types::{MapEntry, MapType, Name, Signature, Type, TypeId, Types};

use super::impose::{self, Obstacle};
use super::step::is_tag;
use super::walk::Goal;
use super::{Step, is};
use crate::datamap::DataMap;
use crate::descriptor::{Descriptor, Kind};
use crate::value::Value;
use crate::vm::Vm;

/// Why a cast failed. It holds no value, so it may outlive a collection.
#[derive(Debug)]
pub struct Mismatch {
    text: String,
    place: Option<Place>,
}

/// One step from a value to a part of it.
#[derive(Clone, Copy)]
pub(super) enum Segment {
    Key(Name),
    Element(usize),
}

/// The most keys, path segments or characters of one kind that a message shows.
const SHOWN: usize = 24;

impl Mismatch {
    /// As in `expected Int, found String`.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The text, and where the cast is.
    pub fn message(&self, vm: &Vm) -> String {
        self.place.map_or_else(|| self.text.clone(), |place| vm.at_place(format!("{}, in the cast", self.text), place))
    }

    /// `part` is what failed, at `path` within `whole`, and `descriptor` is its value's as the cast saw it.
    #[cold]
    pub(super) fn new(
        vm: &Vm,
        whole: Goal,
        mut path: Vec<Segment>,
        part: Goal,
        descriptor: &'static Descriptor,
        place: Option<Place>,
    ) -> Mismatch {
        let types = &*vm.types;
        let mut text = expectation(vm, whole);
        let mut remark = None;
        if let Some((map, ty)) = DataMap::of(part.value).and_then(|map| Some((map, meant_type(vm, map, part.target)?)))
        {
            remark = key_fault(vm, map, ty, &mut path);
        } else if let Some(reason) = reason(vm, descriptor, part.target) {
            remark = Some(format!("; {reason}"));
        }
        if !path.is_empty() {
            text += &format!(": at `{}`", show_path(types, &path));
        }
        let is_about_key = remark.as_ref().is_some_and(|remark| remark.starts_with(','));
        if !path.is_empty() && !is_about_key {
            text += &format!(", {}", expectation(vm, part));
        }
        Mismatch { text: text + &remark.unwrap_or_default(), place }
    }
}

fn expectation(vm: &Vm, goal: Goal) -> String {
    let types = &*vm.types;
    let wants_literal = types.alternatives(goal.target).iter().any(|&ty| matches!(types.get(ty), Type::Literal(_)));
    let found = match (DataMap::of(goal.value), literal(goal.value).filter(|_| wants_literal)) {
        (Some(map), _) => outline(vm, map),
        (None, Some(literal)) => format!("{} {literal}", vm.descriptor_of(goal.value).describe(vm)),
        (None, None) => vm.descriptor_of(goal.value).describe(vm),
    };
    format!("expected {}, found {found}", types.display(goal.target))
}

fn literal(value: Value) -> Option<String> {
    let string = value.as_str().map(|string| quoted(string.chars()));
    string.or_else(|| value.as_int().map(|n| n.to_string())).or_else(|| value.as_bool().map(|truth| truth.to_string()))
}

fn quoted(mut chars: impl Iterator<Item = char>) -> String {
    let start: String = chars.by_ref().take(SHOWN).collect();
    format!("{start:?}{}", if chars.next().is_some() { "…" } else { "" })
}

/// The map's type, one level deep.
fn outline(vm: &Vm, map: DataMap) -> String {
    let entry = |index| {
        let value = map.value_at(index);
        let held = match DataMap::of(value) {
            Some(_) => "{…}".to_owned(),
            None => vm.descriptor_of(value).describe(vm),
        };
        format!("{}: {held}", show_key(&map.key_at(vm, index)))
    };
    let rest = (map.len() > SHOWN).then(|| "…".to_owned());
    format!("{{{}}}", (0..map.len().min(SHOWN)).map(entry).chain(rest).collect::<Vec<_>>().join(", "))
}

/// The member of `target` that the map was evidently meant to be: the only map type, or the only one with its tags.
fn meant_type(vm: &Vm, map: DataMap, target: TypeId) -> Option<&MapType> {
    let types = &*vm.types;
    let mut candidates: Vec<_> = types.alternatives(target).into_iter().filter_map(|ty| types.as_map(ty)).collect();
    let fits = |tag: &MapEntry| map.get(vm, tag.key).map_or(tag.is_optional, |value| is(vm, value, tag.ty));
    if candidates.len() > 1 {
        candidates.retain(|ty| ty.entries.iter().filter(|entry| is_tag(types, entry.ty)).all(fits));
    }
    candidates.pop().filter(|_| candidates.is_empty())
}

/// Says what is wrong with the map's keys or tags, and extends the path to a key that the type mentions.
fn key_fault(vm: &Vm, map: DataMap, ty: &MapType, path: &mut Vec<Segment>) -> Option<String> {
    let types = &*vm.types;
    for entry in &ty.entries {
        let fault = match map.get(vm, entry.key) {
            None if !entry.is_optional => format!("expected {}, but the key is missing", types.display(entry.ty)),
            Some(value) if is_tag(types, entry.ty) && !is(vm, value, entry.ty) => {
                expectation(vm, Goal { value, target: entry.ty })
            }
            _ => continue,
        };
        path.push(Segment::Key(entry.key));
        return Some(format!(", {fault}"));
    }
    let is_mentioned = |key: &str| ty.entries.iter().any(|entry| types.text(entry.key) == key);
    let extra = (0..map.len()).map(|index| map.key_at(vm, index)).find(|key| ty.is_complete && !is_mentioned(key))?;
    Some(format!("; the type allows no key `{}`", show_key(&extra)))
}

/// Why a value that could have been imposed on or pinned was not.
fn reason(vm: &Vm, descriptor: &'static Descriptor, target: TypeId) -> Option<String> {
    let types = &*vm.types;
    let mut members = types.alternatives(target);
    let takers = members.iter().filter(|&&member| matches!(Step::of(vm, descriptor, member, None), Step::Become(_)));
    if takers.count() > 1 {
        return Some("several members of the union could take it".to_owned());
    }
    members.retain(|&member| member != TypeId::NULL);
    match (descriptor.kind, &*members) {
        (Kind::Lambda(_) | Kind::Bound(_) | Kind::Record(_), &[only]) => {
            impose::check(vm, descriptor, only).err().map(|obstacle| show_obstacle(vm, descriptor, &obstacle))
        }
        (Kind::Instance | Kind::Array, [_]) if descriptor.state != descriptor.form.initial => {
            Some(format!("a cast has pinned it to {}", descriptor.describe(vm)))
        }
        (Kind::Instance | Kind::Array, [_, _, ..]) if !descriptor.stable => {
            Some("exactly one member of the union must be able to take it".to_owned())
        }
        _ => None,
    }
}

fn show_obstacle(vm: &Vm, descriptor: &Descriptor, obstacle: &Obstacle) -> String {
    let types = &*vm.types;
    match obstacle {
        Obstacle::Nominal => "a lambda or record can only stand in for an interface".to_owned(),
        Obstacle::NotFunctional => "a lambda needs an interface whose only abstract method is `this`".to_owned(),
        Obstacle::Signature(wanted) => {
            let own: Vec<_> =
                descriptor.signatures(vm, Name::THIS).iter().map(|own| show_signature(types, own)).collect();
            format!("its signature {} does not fit {}", own.join(" or "), show_signature(types, wanted))
        }
        Obstacle::Conflict(earlier) => {
            let text = format!("that conflicts with {}, which was imposed on it", types.display(earlier.interface));
            earlier.place.map_or_else(|| text.clone(), |place| vm.at_place(text.clone(), place))
        }
    }
}

fn show_signature(types: &Types, signature: &Signature) -> String {
    let params: Vec<_> = signature.params.iter().map(|&ty| types.display(ty)).collect();
    format!("({}) : {}", params.join(", "), types.display(signature.result))
}

/// As in `servers[2].port`. The middle of a long path is left out.
fn show_path(types: &Types, path: &[Segment]) -> String {
    if path.len() > SHOWN {
        let (first, last) = (&path[..SHOWN / 2], &path[path.len() - SHOWN / 2..]);
        return format!("{} … {}", show_path(types, first), show_path(types, last));
    }
    let show = |segment: &Segment| match *segment {
        Segment::Key(key) => format!(".{}", show_key(types.text(key))),
        Segment::Element(index) => format!("[{index}]"),
    };
    path.iter().map(show).collect::<String>().trim_start_matches('.').to_owned()
}

fn show_key(key: &str) -> String {
    let is_plain = (1..=4 * SHOWN).contains(&key.len()) && key.chars().all(|c| c.is_alphanumeric() || c == '_');
    if is_plain { key.to_owned() } else { quoted(key.chars()) }
}
