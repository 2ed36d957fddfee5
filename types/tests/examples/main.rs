//! Worked examples of what the random hierarchies do not reach: `dyn`, parameters, shapes, aliases, inference and limits.

mod zoo;

use nomvm_types::{
    AliasError, Bounds, ClassKind, Condition, CyclicBound, EnvId, Header, ImageError, Inference, Literal, Members,
    Method, Name, Repr, Signature, TypeId, Types, Variance,
};
use zoo::{Zoo, declare, implements};

#[test]
fn dyn_takes_anything_and_proves_nothing() {
    let zoo = Zoo::new();
    let (types, open, exact) = (&zoo.types, zoo.of(zoo.list, TypeId::DYN), zoo.of(zoo.list, TypeId::INT));
    assert!(types.is_subtype(exact, open));
    assert!(!types.is_subtype(open, exact) && types.is_optimistic_subtype(open, exact));
    assert!(types.is_subtype(open, zoo.of(zoo.source, TypeId::ANY)));
    assert!(!types.is_subtype(open, zoo.of(zoo.sink, TypeId::INT)));
    assert!(!types.is_subtype(TypeId::DYN, TypeId::OBJECT) && !types.is_disjoint(open, exact));
    assert!(types.is_subtype(zoo.of(zoo.list, exact), zoo.of(zoo.list, open)));
}

#[test]
fn an_unchecked_type_passes_only_optimistically() {
    let Zoo { types, dog, animal, list, .. } = Zoo::new();
    let unchecked = types.unchecked(dog);
    assert!(types.is_subtype(types.nullable(dog), unchecked));
    assert!(!types.is_subtype(unchecked, animal) && types.is_optimistic_subtype(unchecked, animal));
    assert!(!types.is_optimistic_subtype(types.class_type(list, &[unchecked]), types.class_type(list, &[dog])));
}

#[test]
fn instantiations_of_one_interface_merge() {
    let zoo = Zoo::new();
    let types = &zoo.types;
    let sinks = types.intersection(&[zoo.of(zoo.sink, zoo.dog), zoo.of(zoo.sink, zoo.cat)]);
    assert!(types.is_equivalent(sinks, zoo.of(zoo.sink, types.union(&[zoo.dog, zoo.cat]))));
    let sources = types.intersection(&[zoo.of(zoo.source, zoo.dog), zoo.of(zoo.source, zoo.cat)]);
    assert!(types.is_equivalent(sources, zoo.of(zoo.source, TypeId::NOTHING)));

    let torn = declare(types, "Torn", ClassKind::Class, &[]);
    zoo.define(torn, implements(&[zoo.of(zoo.source, zoo.dog), zoo.of(zoo.source, zoo.cat)]));
    assert!(types.check_instantiations(torn).is_err());
    let refined = declare(types, "Refined", ClassKind::Class, &[]);
    zoo.define(refined, implements(&[zoo.of(zoo.source, zoo.animal), zoo.of(zoo.source, zoo.cat)]));
    assert!(types.check_instantiations(refined).is_ok());
}

#[test]
fn a_conditional_shape_follows_the_argument() {
    let zoo = Zoo::new();
    let is_equatable = |ty, known: &[Condition]| zoo.types.under(known).is_subtype(ty, zoo.of(zoo.equatable, ty));
    assert!(is_equatable(zoo.of(zoo.list, zoo.of(zoo.list, TypeId::INT)), &[]));
    assert!(!is_equatable(zoo.of(zoo.list, zoo.of(zoo.list, zoo.dog)), &[]));
    let (_, t) = zoo.param("T");
    assert!(!is_equatable(zoo.of(zoo.list, t), &[]));
    assert!(is_equatable(zoo.of(zoo.list, t), &[Condition { sub: t, sup: zoo.of(zoo.equatable, t) }]));
}

#[test]
fn cyclic_assumptions_and_bounds_end() {
    let zoo = Zoo::new();
    let ((first, t), (second, u)) = (zoo.param("T"), zoo.param("U"));
    let known = [Condition { sub: t, sup: u }, Condition { sub: u, sup: t }];
    let relations = zoo.types.under(&known);
    assert!(relations.is_equivalent(t, u) && !relations.is_subtype(zoo.dog, t) && !relations.is_subtype(t, zoo.dog));
    assert_eq!(relations.subtract(t, zoo.dog), t);
    assert_eq!(zoo.types.define_bounds(first, Bounds { upper: u, ..Bounds::NONE }), Ok(()));
    assert_eq!(zoo.types.define_bounds(second, Bounds { upper: t, ..Bounds::NONE }), Err(CyclicBound));
}

#[test]
fn a_narrowed_parameter_keeps_its_representation() {
    let zoo = Zoo::new();
    let (param, t) = zoo.param("T");
    let present = zoo.types.relations().subtract(zoo.types.nullable(t), TypeId::NULL);
    assert!(zoo.types.is_subtype(present, t) && zoo.types.is_subtype(present, TypeId::OBJECT));
    assert_eq!(zoo.types.repr(present), Repr::Of(param));
}

#[test]
fn inheritance_may_recur_only_through_a_shape() {
    let zoo = Zoo::new();
    let types = &zoo.types;
    let [tree, left, right] = ["Tree", "Left", "Right"].map(|name| declare(types, name, ClassKind::Class, &[]));
    let holds = |class| Header { base: Some(zoo.of(zoo.list, types.self_type(class))), ..Header::default() };
    let cycle = types.define_header(tree, holds(tree)).unwrap_err();
    assert_eq!(types.display_cycle(&cycle), "Tree -> List<Tree> -> Tree");
    assert!(!types.inherits(tree, zoo.list));
    zoo.define(left, holds(right));
    let cycle = types.define_header(right, holds(left)).unwrap_err();
    assert_eq!(types.display_cycle(&cycle), "Right -> List<Left> -> Left -> List<Right> -> Right");
}

#[test]
fn what_a_switch_misses_is_named() {
    let zoo = Zoo::new();
    let types = &zoo.types;
    let [option, none, some] =
        ["Option", "None", "Some"].map(|name| declare(types, name, ClassKind::Class, &[Variance::Invariant]));
    zoo.define(option, Header { cases: Some(vec![none, some]), ..Header::default() });
    for case in [none, some] {
        zoo.define(case, Header { base: Some(zoo.of(option, zoo.own(case))), ..Header::default() });
    }
    let subject = types.union(&[zoo.of(option, TypeId::INT), TypeId::BOOL]);
    let covered = types.union(&[zoo.of(some, TypeId::INT), TypeId::TRUE]);
    assert_eq!(types.display(types.relations().subtract(subject, covered)), "false | None<Int>");
}

#[test]
fn recursive_aliases_compare_by_structure() {
    let zoo = Zoo::new();
    let types = &zoo.types;
    let chain = |name, element| {
        let alias = types.declare_alias(types.name(name), Vec::new());
        let itself = types.alias_type(alias, &[]);
        types.define_alias(alias, types.nullable(zoo.map(&[("head", element), ("tail", itself)]))).unwrap();
        itself
    };
    let (dogs, hounds, animals) = (chain("Dogs", zoo.dog), chain("Hounds", zoo.dog), chain("Animals", zoo.animal));
    assert!(types.is_equivalent(dogs, hounds) && types.is_subtype(dogs, animals) && !types.is_subtype(animals, dogs));
    assert!(!types.is_disjoint(dogs, chain("Cats", zoo.cat)));
}

#[test]
fn aliases_without_a_finite_form_are_refused() {
    let zoo = Zoo::new();
    let types = &zoo.types;
    let [first, second] = ["First", "Second"].map(|name| types.declare_alias(types.name(name), Vec::new()));
    assert_eq!(types.define_alias(first, types.nullable(types.alias_type(second, &[]))), Ok(()));
    assert_eq!(types.define_alias(second, types.alias_type(first, &[])), Err(AliasError::Unguarded));

    let (param, t) = zoo.param("T");
    let growing = types.declare_alias(types.name("Growing"), vec![param]);
    let body = zoo.map(&[("next", types.alias_type(growing, &[zoo.of(zoo.list, t)]))]);
    assert_eq!(types.define_alias(growing, body), Err(AliasError::Expanding));
}

#[test]
fn keys_narrow_a_union_of_maps() {
    let zoo = Zoo::new();
    let (types, relations) = (&zoo.types, zoo.types.relations());
    let (op, size) = (types.name("op"), types.name("size"));
    let leaf = zoo.map(&[("op", zoo.text("leaf")), ("size?", TypeId::INT)]);
    let node = zoo.map(&[("op", zoo.text("node"))]);
    let either = types.union(&[leaf, node]);
    assert_eq!(relations.narrow_key(either, op, zoo.text("leaf")), leaf);
    assert_eq!(relations.key_type(leaf, size), Some(types.nullable(TypeId::INT)));
    assert_eq!(relations.key_type(relations.narrow_key(leaf, size, TypeId::OBJECT), size), Some(TypeId::INT));
    assert_eq!(relations.key_type(either, size), Some(TypeId::ANY));
    assert_eq!(relations.key_type(types.nullable(leaf), size), None);
    assert_eq!(types.display(relations.without_key(leaf, size).unwrap()), r#"{op: "leaf", size?: Nothing}"#);
}

#[test]
fn members_are_approximated_under_use_site_variance() {
    let zoo = Zoo::new();
    let (types, element) = (&zoo.types, zoo.own(zoo.list));
    let swap = Method::new(Name::SET, Signature::new(vec![element], types.self_type(zoo.list)), None);
    types.define_members(zoo.list, Members { methods: vec![swap], ..Members::default() });
    let seen_on = |ty| {
        let signature = types.relations().method(ty, Name::SET, 1).unwrap().signature;
        zoo.show(&[signature.params[0], signature.result])
    };
    assert_eq!(seen_on(zoo.of(zoo.list, zoo.out(zoo.animal))), "Nothing; List<out Animal>");
    assert_eq!(seen_on(zoo.of(zoo.list, types.between(zoo.dog, TypeId::ANY))), "Dog; List<in Dog>");
    let either = types.union(&[zoo.of(zoo.list, zoo.dog), zoo.of(zoo.list, zoo.animal)]);
    assert_eq!(seen_on(either), "Dog; List<in Dog out Animal>");
}

#[test]
fn typed_and_untyped_callers_infer_alike() {
    let zoo = Zoo::new();
    let (types, (param, t)) = (&zoo.types, zoo.param("T"));
    let generic = |params, result| Signature { type_params: vec![param], ..Signature::new(params, result) };
    let pair = generic(vec![t, t], zoo.of(zoo.source, t));
    assert_eq!(types.inference(&pair), [Inference::Least]);
    let statics = types.relations().infer(&pair, &[Some(zoo.animal), Some(zoo.dog)]);
    assert_eq!(statics, [zoo.animal]);
    for statics in [&*statics, &[TypeId::DYN]] {
        assert_eq!(zoo.show(&types.infer_at_run_time(&pair, EnvId::EMPTY, &[zoo.dog, zoo.cat], statics)), "Dog | Cat");
    }
    let one = types.literal(Literal::Int(1));
    assert_eq!(types.relations().infer(&pair, &[Some(one), Some(one)]), [TypeId::INT]);

    let add = generic(vec![zoo.of(zoo.list, t), t], TypeId::VOID);
    assert_eq!(types.inference(&add), [Inference::Fixed]);
    assert_eq!(
        types.infer_at_run_time(&add, EnvId::EMPTY, &[zoo.of(zoo.list, zoo.animal), zoo.dog], &[TypeId::DYN]),
        [zoo.animal]
    );
    assert_eq!(types.inference(&generic(vec![t], zoo.of(zoo.list, t))), [Inference::Static]);
    assert_eq!(types.inference(&generic(vec![t, TypeId::DYN], t)), [Inference::Dyn]);
}

#[test]
fn patterns_bind() {
    let zoo = Zoo::new();
    let (types, (var, e)) = (&zoo.types, zoo.param("E"));
    let dogs = zoo.of(zoo.list, zoo.dog);
    assert_eq!(types.match_pattern(dogs, zoo.of(zoo.source, e), &[var]), Some(vec![zoo.dog]));
    assert_eq!(types.match_pattern(zoo.dog, zoo.of(zoo.source, e), &[var]), None);
}

#[test]
fn an_exploding_normal_form_is_refused_and_still_answered() {
    let types = Types::new();
    let interface = |name: String| types.self_type(declare(&types, &name, ClassKind::Interface, &[]));
    let pairs: Vec<_> = (0..30).map(|n| [interface(format!("A{n}")), interface(format!("B{n}"))]).collect();
    let unions: Vec<_> = pairs.iter().map(|pair| types.union(pair)).collect();
    assert!(!types.is_too_complex(types.intersection(&unions[..12])));
    assert!(types.is_too_complex(types.intersection(&unions[..13])));

    let all = types.intersection(&unions);
    assert!(types.is_subtype(all, types.intersection(&unions[1..])));
    assert!(!types.is_subtype(all, pairs[0][0]));
    assert!(!types.relations().normal_form(all).is_empty());
}

#[test]
fn depth_and_size_are_limited() {
    let zoo = Zoo::new();
    let types = &zoo.types;
    let nest = |depth, core| (1..depth).fold(core, |inner, _| zoo.of(zoo.list, inner));
    assert!(!types.is_too_complex(nest(Types::MAX_DEPTH, zoo.dog)));
    assert!(types.is_too_complex(nest(Types::MAX_DEPTH + 1, zoo.dog)));
    assert!(types.is_subtype(nest(Types::MAX_DEPTH, zoo.dog), nest(Types::MAX_DEPTH, TypeId::DYN)));

    let double = |core| (0..100).fold(core, |half, _| zoo.map(&[("left", half), ("right", half)]));
    assert!(types.is_too_complex(double(zoo.dog)));
    assert!(types.is_subtype(double(zoo.dog), double(zoo.animal)));
    assert!(types.display(double(zoo.dog)).ends_with('…'));
}

#[test]
fn an_image_restores_every_id() {
    let zoo = Zoo::new();
    let get = Method::new(Name::GET, Signature::new(Vec::new(), zoo.own(zoo.source)), None);
    zoo.types.define_members(zoo.source, Members { methods: vec![get], ..Members::default() });
    let dogs = zoo.of(zoo.list, zoo.dog);
    let copy = Types::new();
    let image = zoo.types.export_since(copy.mark());

    assert_eq!(copy.import(&image[..image.len() - 1]), Err(ImageError::Malformed));
    assert_eq!(copy.import(&image), Ok(()));
    assert_eq!(copy.mark(), zoo.types.mark());
    assert_eq!(copy.import(&image), Err(ImageError::DifferentBase));
    assert_eq!(copy.display(dogs), "List<Dog>");
    assert_eq!(copy.relations().method(dogs, Name::GET, 0).unwrap().signature.result, zoo.dog);
}

#[test]
fn a_long_list_of_members_is_searched_like_a_short_one() {
    let Zoo { types, source, list, .. } = Zoo::new();
    let name = |n: usize| types.name(&format!("M{}", n % 100));
    let method = |n| Method::new(name(n), Signature::new(vec![TypeId::INT; n / 100], TypeId::VOID), None);
    types.define_members(source, Members { methods: (0..200).rev().map(method).collect(), ..Members::default() });
    let found = types.find_methods(list, name(42)).into_iter().map(|(owner, method)| (owner, method.clone()));
    assert_eq!(found.collect::<Vec<_>>(), [(source, method(42)), (source, method(142))]);
    assert!(types.find_methods(list, Name::GET).is_empty());
}
