//! Puts the cases of a multimethod in the order in which they are tested, and finds which of them may be ambiguous.

use foldhash::{HashMap, HashSet};
use nomvm_types::{ClassId, Literal, Relations, Type, TypeId, Types};

use crate::declare::{Case, When};

/// A case that wins if it matches, and neither an earlier case nor one of its `rivals` does.
pub struct Ranked<'k> {
    pub case: &'k Case,
    pub when: &'k When,
    /// The later cases that a value may match too, and that this one is not more specific than.
    pub rivals: Vec<&'k When>,
}

/// What the first member of a `when` demands. No value matches two cases with different tags, so a long list of them
/// is not compared pair by pair.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Tag {
    Literal(Literal),
    /// No case names a subclass of it.
    Class(ClassId),
}

/// The cases that have a `when`, each before all that it is more specific than.
pub fn rank<'k>(types: &Types, relations: Relations<'_>, cases: &'k [Case]) -> Vec<Ranked<'k>> {
    let all: Vec<_> = cases.iter().filter_map(|case| Some((case, case.when.as_ref()?))).collect();
    let tags = tags(types, all.iter().map(|&(_, when)| when));
    let mut tagged: HashMap<Option<Tag>, Vec<usize>> = HashMap::default();
    for (index, &tag) in tags.iter().enumerate() {
        tagged.entry(tag).or_default().push(index);
    }
    let neighbours = |index: usize| -> Vec<usize> {
        match tags[index] {
            None => (0..all.len()).collect(),
            tag => [tag, None].iter().filter_map(|tag| tagged.get(tag)).flatten().copied().collect(),
        }
    };
    let when = |index: usize| all[index].1;
    let below =
        |index| neighbours(index).into_iter().filter(|&it| lies_within(relations, when(it), when(index))).count();
    let places: Vec<_> = (0..all.len()).map(|index| (below(index), index)).collect();
    let ranked = |(count, index): (usize, usize)| {
        let later = neighbours(index).into_iter().filter(|&other| places[other] > (count, index)).map(when);
        let rivals = later.filter(|other| may_compete(relations, when(index), other)).collect();
        Ranked { case: all[index].0, when: when(index), rivals }
    };
    let mut ordered = places.clone();
    ordered.sort_unstable();
    ordered.into_iter().map(ranked).collect()
}

fn tags<'k>(types: &Types, whens: impl Iterator<Item = &'k When> + Clone) -> Vec<Option<Tag>> {
    let firsts = whens.map(|when| if let [tuple] = &when[..] { tuple.first().copied() } else { None });
    let classes = firsts.clone().flatten().filter_map(|ty| types.as_class(ty));
    let bases: HashSet<_> = classes.flat_map(|(class, _)| types.base_chain(class).skip(1)).collect();
    let is_leaf = |class: ClassId| {
        !types.is_interface(class) && !class.is_primitive() && class != ClassId::OBJECT && !bases.contains(&class)
    };
    let tag = |ty: TypeId| match *types.get(ty) {
        Type::Literal(literal) => Some(Tag::Literal(literal)),
        Type::Class { class, .. } if is_leaf(class) => Some(Tag::Class(class)),
        _ => None,
    };
    firsts.map(|first| first.and_then(tag)).collect()
}

fn lies_within(relations: Relations<'_>, inner: &When, outer: &When) -> bool {
    let is_below = |a: &[TypeId], b: &[TypeId]| a.iter().zip(b).all(|(&a, &b)| relations.is_subtype(a, b));
    inner.iter().all(|ours| outer.iter().any(|theirs| is_below(ours, theirs)))
}

/// Whether a value may match both, without `when` being the more specific.
fn may_compete(relations: Relations<'_>, when: &When, other: &When) -> bool {
    let overlap = |a: &[TypeId], b: &[TypeId]| a.iter().zip(b).all(|(&a, &b)| !relations.is_disjoint(a, b));
    when.iter().any(|ours| other.iter().any(|theirs| overlap(ours, theirs)))
        && (!lies_within(relations, when, other) || lies_within(relations, other, when))
}
