//! Casts that look inside a value. The walk first goes over everything with its changes only noted, and makes them
//! once nothing has failed. It keeps its own stack, so data may be as deep as memory allows.

use foldhash::HashMap;
use nomvm_bytecode::Place;
use nomvm_types::TypeId;
use smallvec::SmallVec;

use super::mismatch::{Mismatch, Segment};
use super::step::{Keys, Pin, is_literal};
use super::test::Tester;
use super::{Step, commit};
use crate::array::ArrayRef;
use crate::datamap::DataMap;
use crate::descriptor::{Descriptor, Kind};
use crate::heap::ObjectRef;
use crate::value::Value;
use crate::vm::Vm;

/// Reaches no safepoint, so the objects that it notes need no roots.
#[inline(never)]
pub(super) fn cast(vm: &Vm, value: Value, target: TypeId, place: Option<Place>) -> Result<(), Mismatch> {
    let (frames, changes, tester) = (SmallVec::new(), Changes::default(), Tester::new(vm));
    let mut walk = Walk { vm, place, frames, changes, tester, choices: None };
    let whole = Goal { value, target };
    let outcome = walk.run(whole).and_then(|()| walk.changes.commit(vm, place));
    outcome.map_err(|part| {
        let path = walk.frames.iter().filter_map(Frame::segment).collect();
        Mismatch::new(vm, whole, path, part, walk.changes.descriptor_of(vm, part.value), place)
    })
}

#[derive(Clone, Copy)]
pub(super) struct Goal {
    pub value: Value,
    pub target: TypeId,
}

struct Walk<'a> {
    vm: &'a Vm,
    place: Option<Place>,
    frames: SmallVec<[Frame; 4]>,
    changes: Changes,
    tester: Tester<'a>,
    /// The member of a union that alone can take a value, or `None`. Without this, nested trials would be exponential.
    choices: Option<HashMap<(u64, TypeId), Option<TypeId>>>,
}

/// A goal that waits for its parts, of which `next` have been started.
struct Frame {
    parts: Parts,
    next: usize,
}

enum Parts {
    Entries(DataMap, &'static Keys),
    Fields(ObjectRef, &'static Pin),
    Elements(ArrayRef, TypeId),
    AllOf(Value, &'static [TypeId]),
    Trial(Box<Trial>),
}

/// Tries the members of a union in turn, undoing each, to see how many can take the value.
struct Trial {
    goal: Goal,
    members: Vec<TypeId>,
    takers: Vec<TypeId>,
    changes_before: usize,
}

impl Walk<'_> {
    /// On failure, the frames lead to the goal that failed.
    fn run(&mut self, whole: Goal) -> Result<(), Goal> {
        let mut outcome = self.start(whole);
        loop {
            if outcome.is_err() {
                let Some(trial) = self.frames.iter().rposition(|frame| matches!(frame.parts, Parts::Trial(_))) else {
                    return outcome;
                };
                self.frames.truncate(trial + 1);
            }
            let Some(frame) = self.frames.last_mut() else { return Ok(()) };
            if let Parts::Trial(trial) = &mut frame.parts {
                if frame.next > 0 && outcome.is_ok() {
                    trial.takers.push(trial.members[frame.next - 1]);
                }
                self.changes.undo_to(trial.changes_before);
            }
            outcome = match frame.next_part(self.vm) {
                Some(part) => self.start(part),
                None => match self.frames.pop().map(|frame| frame.parts) {
                    Some(Parts::Trial(trial)) => self.conclude(&trial),
                    _ => Ok(()),
                },
            };
        }
    }

    /// Settles the goal, or pushes a frame for its parts.
    fn start(&mut self, goal: Goal) -> Result<(), Goal> {
        let (vm, Goal { value, target }) = (self.vm, goal);
        let (next, parts) = match (self.step(goal), value.as_object()) {
            (Step::Pass, _) => return Ok(()),
            (Step::Literal(literal), _) if is_literal(&vm.types, value, *literal) => return Ok(()),
            (Step::OneOf(members), _) => return self.choose(goal, members),
            (Step::AllOf(members), _) => (None, Some(Parts::AllOf(value, members))),
            (Step::Become(next), _) => (Some(*next), None),
            (Step::Pin(pin), Some(object)) => match ArrayRef::of(object) {
                Some(array) => (Some(pin.next), Some(Parts::Elements(array, pin.next.element_type()))),
                None => (Some(pin.next), Some(Parts::Fields(object, pin))),
            },
            (Step::Keys(keys), _) => {
                let map = DataMap::of(value).filter(|&map| keys.are_those_of(vm, map)).ok_or(goal)?;
                (Some(keys.next), Some(Parts::Entries(map, keys)))
            }
            _ => return Err(goal),
        };
        // Noting the change before the parts are walked is what ends cycles.
        if let Some((object, next)) = value.as_object().zip(next) {
            self.changes.note(object, target, next);
        }
        self.frames.extend(parts.map(|parts| Frame { parts, next: 0 }));
        Ok(())
    }

    fn choose(&mut self, goal: Goal, members: &[TypeId]) -> Result<(), Goal> {
        let to = |target| Goal { target, ..goal };
        let members: SmallVec<[_; 4]> = members.iter().copied().filter(|&member| self.may_take(to(member))).collect();
        match *members {
            [] => return Err(goal),
            [only] => return self.start(to(only)),
            _ if self.tester.is(goal.value, goal.target) => return Ok(()),
            _ => {}
        }
        if let Some(&choice) = self.choices.as_ref().and_then(|choices| choices.get(&(goal.value.bits(), goal.target)))
        {
            return self.start(to(choice.ok_or(goal)?));
        }
        let trial = Trial { goal, members: members.into_vec(), takers: Vec::new(), changes_before: self.changes.len() };
        self.frames.push(Frame { parts: Parts::Trial(Box::new(trial)), next: 0 });
        Ok(())
    }

    fn conclude(&mut self, trial: &Trial) -> Result<(), Goal> {
        let Trial { goal, takers, .. } = trial;
        let choice = takers.first().copied().filter(|_| takers.len() == 1);
        self.choices.get_or_insert_default().insert((goal.value.bits(), goal.target), choice);
        self.start(Goal { target: choice.ok_or(*goal)?, ..*goal })
    }

    /// False if a glance at the value, or at its keys and tags, shows that the goal fails.
    fn may_take(&mut self, goal: Goal) -> bool {
        let vm = self.vm;
        match self.step(goal) {
            Step::Fail => false,
            Step::Literal(literal) => is_literal(&vm.types, goal.value, *literal),
            Step::Keys(keys) => DataMap::of(goal.value).is_some_and(|map| {
                let mut tags = keys.entries[..keys.tags].iter();
                keys.are_those_of(vm, map)
                    && tags.all(|tag| map.get(vm, tag.key).is_none_or(|value| self.tester.is(value, tag.ty)))
            }),
            _ => true,
        }
    }

    fn step(&self, goal: Goal) -> &'static Step {
        Step::of(self.vm, self.changes.descriptor_of(self.vm, goal.value), goal.target, self.place)
    }
}

impl Frame {
    fn next_part(&mut self, vm: &Vm) -> Option<Goal> {
        loop {
            let index = self.next;
            self.next += 1;
            let (value, target) = match &self.parts {
                Parts::Entries(map, keys) => {
                    let entry = keys.entries.get(index)?;
                    (map.get(vm, entry.key), entry.ty)
                }
                Parts::Fields(object, pin) => {
                    let &(slot, ty) = pin.fields.get(index)?;
                    (Some(object.get(slot)), ty)
                }
                Parts::Elements(array, ty) => {
                    let element = Value::from_bits(array.get_raw(index)?);
                    let needs_cast = !element.is_empty() && vm.descriptor_of(element).ty != *ty;
                    (needs_cast.then_some(element), *ty)
                }
                Parts::AllOf(value, members) => (Some(*value), *members.get(index)?),
                Parts::Trial(trial) => (Some(trial.goal.value), *trial.members.get(index)?),
            };
            if let Some(value) = value {
                return Some(Goal { value, target });
            }
        }
    }

    /// How the part that is being walked is reached, if a program could say so.
    fn segment(&self) -> Option<Segment> {
        let index = self.next.checked_sub(1)?;
        match self.parts {
            Parts::Entries(_, keys) => Some(Segment::Key(keys.entries.get(index)?.key)),
            Parts::Elements(..) => Some(Segment::Element(index)),
            Parts::Fields(..) | Parts::AllOf(..) | Parts::Trial(_) => None,
        }
    }
}

/// The transitions that the cast will make if it succeeds.
#[derive(Default)]
struct Changes {
    log: SmallVec<[Change; UNINDEXED]>,
    /// Where in the log each object's latest change is, for those past the first few.
    latest: Option<HashMap<ObjectRef, usize>>,
}

struct Change {
    object: ObjectRef,
    target: TypeId,
    next: &'static Descriptor,
    /// What `latest` had for the object before.
    earlier: Option<usize>,
}

const UNINDEXED: usize = 8;

impl Changes {
    fn len(&self) -> usize {
        self.log.len()
    }

    /// The descriptor that the value will have.
    fn descriptor_of(&self, vm: &Vm, value: Value) -> &'static Descriptor {
        let current = vm.descriptor_of(value);
        let Some(object) = value.as_object().filter(|_| !current.stable) else { return current };
        let indexed = self.latest.as_ref().and_then(|latest| latest.get(&object)).map(|&index| &self.log[index]);
        let change = indexed.or_else(|| self.log.iter().take(UNINDEXED).rfind(|change| change.object == object));
        change.map_or(current, |change| change.next)
    }

    fn note(&mut self, object: ObjectRef, target: TypeId, next: &'static Descriptor) {
        let index = self.log.len();
        let earlier = if index < UNINDEXED { None } else { self.latest.get_or_insert_default().insert(object, index) };
        self.log.push(Change { object, target, next, earlier });
    }

    fn undo_to(&mut self, length: usize) {
        for Change { object, earlier, .. } in self.log.drain(length..).rev() {
            match (&mut self.latest, earlier) {
                (Some(latest), Some(earlier)) => _ = latest.insert(object, earlier),
                (Some(latest), None) => _ = latest.remove(&object),
                (None, _) => {}
            }
        }
    }

    /// The outermost object goes first, so a race for it has one winner and a loser that has changed nothing. Data maps
    /// go last, since what they remember is trusted, and is true only once what they hold has been imposed and pinned.
    fn commit(&mut self, vm: &Vm, place: Option<Place>) -> Result<(), Goal> {
        let log = std::mem::take(self).log;
        let is_map = |change: &&Change| matches!(change.next.kind, Kind::Map | Kind::KeyedMap);
        for &Change { object, target, .. } in log.iter().filter(|change| !is_map(change)) {
            commit(vm, object, target, place).map_err(|_| Goal { value: object.value(), target })?;
        }
        // Remembering is optional, so nothing is lost if a racing cast has made the step another.
        log.iter().filter(is_map).for_each(|change| _ = commit(vm, change.object, change.target, place));
        Ok(())
    }
}
