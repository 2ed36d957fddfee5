//! States: what casts and calls have established about an object. Each transition only adds to it.

use nomvm_bytecode::Place;
use nomvm_types::{ClassId, Name, ParamId, Type, TypeId, Types};

use super::owner_env;

/// An interface that a lambda or record must live up to, and where it was first cast to that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Imposition {
    pub interface: TypeId,
    pub place: Option<Place>,
}

/// All but the arguments are sorted, so that the order of casts does not multiply descriptors.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct State {
    /// Of an instance, one for each parameter of its class.
    pub arguments: Box<[Argument]>,
    /// Of a lambda or record.
    pub impositions: Box<[Imposition]>,
    /// The fields of a record that have served as methods.
    pub frozen: Box<[Name]>,
    /// The added fields of a record that hide methods of `Object`.
    pub hiding: Box<[Name]>,
    /// The types that a data map has been found to have.
    pub remembered: Box<[TypeId]>,
}

/// A type argument of an instance: a type between the bounds that is `known` with each `dyn` in it filled in.
///
/// So `dyn` is wholly open, and the elements of an `ArrayList<ArrayList<dyn>>` can still be pinned to `ArrayList<Int>`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Argument {
    pub known: TypeId,
    pub lower: TypeId,
    pub upper: TypeId,
}

impl State {
    /// Everything that is known of a value of `class` in this state.
    pub fn known_type(&self, types: &Types, class: ClassId) -> TypeId {
        let mut facts = vec![self.instantiate(types, class, |argument| types.between(argument.lower, argument.upper))];
        if self.arguments.iter().any(|argument| argument.known != TypeId::DYN && !argument.is_settled(types)) {
            facts.push(self.instantiate(types, class, |argument| argument.known));
        }
        facts.extend(self.impositions.iter().map(|imposition| imposition.interface));
        facts.extend(&self.remembered);
        types.intersection(&facts)
    }

    /// An instance's type as a programmer would write it.
    pub fn shown_type(&self, types: &Types, class: ClassId) -> TypeId {
        self.instantiate(types, class, |argument| argument.accepted(types))
    }

    /// What may enter an instance of `class` as a `ty` that `owner` declares: whatever some later pin would allow.
    pub fn incoming(&self, types: &Types, class: ClassId, owner: ClassId, ty: TypeId) -> TypeId {
        if types.is_closed(ty) {
            return ty;
        }
        let accepted: Vec<_> = self.arguments.iter().map(|argument| argument.accepted(types)).collect();
        types.substitute(ty, owner_env(types, class, types.bind(&types.class(class).params, &accepted), owner))
    }

    /// An earlier instantiation of the same interface is dropped if this one refines it.
    pub fn imposing(&self, types: &Types, new: Imposition) -> State {
        let class_of = |imposition: &Imposition| types.as_class(imposition.interface).map(|(class, _)| class);
        let is_refined =
            |old: &Imposition| class_of(old) == class_of(&new) && types.is_subtype(new.interface, old.interface);
        let mut all: Vec<_> = self.impositions.iter().copied().filter(|old| !is_refined(old)).chain([new]).collect();
        all.sort_by_key(|imposition| (class_of(imposition), imposition.interface));
        State { impositions: all.into(), ..self.clone() }
    }

    pub fn freezing(&self, name: Name) -> State {
        State { frozen: including(&self.frozen, name), ..self.clone() }
    }

    pub fn hiding(&self, name: Name) -> State {
        State { hiding: including(&self.hiding, name), ..self.clone() }
    }

    pub fn remembering(&self, types: &Types, ty: TypeId) -> State {
        let kept: Vec<_> = self.remembered.iter().copied().filter(|&old| !types.is_subtype(ty, old)).collect();
        State { remembered: including(&kept, ty), ..self.clone() }
    }

    fn instantiate(&self, types: &Types, class: ClassId, arg: impl Fn(&Argument) -> TypeId) -> TypeId {
        types.class_type(class, &self.arguments.iter().map(arg).collect::<Vec<_>>())
    }
}

impl Argument {
    /// The argument of an instance that is born with `arg` for `param`.
    pub fn given(types: &Types, param: ParamId, arg: TypeId) -> Argument {
        if let Type::Between { lower, upper } = *types.get(arg) {
            return Argument { known: TypeId::DYN, lower, upper };
        }
        if !types.mentions_dyn(arg) {
            return Argument::exactly(arg);
        }
        let declared = types.bounds(param);
        let closed =
            |bound, none| Some(types.forget_params(bound)).filter(|&bound| bound != TypeId::DYN).unwrap_or(none);
        Argument {
            known: arg,
            lower: closed(declared.lower, TypeId::NOTHING),
            upper: closed(declared.upper, TypeId::ANY),
        }
    }

    pub fn exactly(ty: TypeId) -> Argument {
        Argument { known: ty, lower: ty, upper: ty }
    }

    /// Whether no cast can tell more about it.
    pub fn is_settled(&self, types: &Types) -> bool {
        !types.mentions_dyn(self.known)
    }

    /// The argument, or the range of arguments, that stores are checked against.
    fn accepted(&self, types: &Types) -> TypeId {
        if self.is_settled(types) || (self.lower, self.upper) == (TypeId::NOTHING, TypeId::ANY) {
            return self.known;
        }
        let upper = if self.known == TypeId::DYN { self.upper } else { types.relations().meet(self.known, self.upper) };
        types.between(self.lower, upper)
    }
}

fn including<T: Copy + Ord>(set: &[T], item: T) -> Box<[T]> {
    let mut all = [set, &[item]].concat();
    all.sort_unstable();
    all.dedup();
    all.into()
}
