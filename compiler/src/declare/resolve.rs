//! Turns written types into interned ones. A type with an error in it is reported, and stands for `dyn`.

use foldhash::HashSet;
use nomvm_syntax::ast::{Ident, MapTypeEntry, Segment, TypeArg, TypeExpr, TypeKind};
use nomvm_syntax::{Diagnostic, Span};
use nomvm_types::{
    AliasId, ClassId, ClassKind, Condition, EnvId, Literal, MapEntry, MapType, Name, ParamId, Type, TypeId, Types,
    Variance,
};

use super::{Declarations, UnitKind, counted, declared_twice};
use crate::scope::{Entity, Site, TypeName, Want};

/// Where types are being resolved, and what resolving them has left to do.
pub struct TypeContext {
    pub site: Site,
    /// Type variables that the site does not have, innermost last.
    pub locals: Vec<(Name, ParamId)>,
    /// The variables that patterns have declared with `var`.
    pub binds: Vec<(Name, ParamId)>,
    /// What written type arguments must satisfy, for the caller to prove.
    pub bounds: Vec<Bound>,
    pub errors: Vec<Diagnostic>,
    /// While declaring, bounds are not yet known, so their applications are kept instead.
    defers_bounds: bool,
    pub(super) applications: Vec<Application>,
    pub(super) aliases_used: Vec<AliasId>,
}

impl TypeContext {
    pub fn new(site: Site) -> TypeContext {
        let (locals, binds, bounds, errors, applications, aliases_used) = Default::default();
        TypeContext { site, locals, binds, bounds, errors, defers_bounds: false, applications, aliases_used }
    }

    pub(super) fn deferring_bounds(site: Site) -> TypeContext {
        TypeContext { defers_bounds: true, ..TypeContext::new(site) }
    }

    fn fail(&mut self, error: Diagnostic) -> TypeId {
        self.errors.push(error);
        TypeId::DYN
    }
}

/// What a type is written for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TypeUse {
    /// The type of a value: not a shape, and not `Void`.
    Value,
    /// A result or a type argument, which may be `Void`.
    Result,
    /// What `is`, `case` or `catch` tests for. The library may test for a shape.
    Test,
    /// A bound or a supertype, which may be a shape.
    Bound,
    /// Like a result, and may hold `var E`.
    Pattern,
}

impl TypeUse {
    fn of_argument(self) -> TypeUse {
        if self == TypeUse::Pattern { self } else { TypeUse::Result }
    }

    fn of_part(self) -> TypeUse {
        if self == TypeUse::Result { TypeUse::Value } else { self }
    }
}

/// A bound that a written type argument must meet.
#[derive(Clone, Copy, Debug)]
pub struct Bound {
    pub sub: TypeId,
    pub sup: TypeId,
    pub span: Span,
}

impl Bound {
    pub fn violation(&self, types: &Types) -> Diagnostic {
        let (sub, sup) = (types.display(self.sub), types.display(self.sup));
        Diagnostic::error(
            self.span,
            format!("this type argument is out of bounds: `{sub}` is not a subtype of `{sup}`"),
        )
    }
}

/// An argument given for a type parameter. `env` binds that, and the parameters beside it.
pub(super) struct Application {
    param: ParamId,
    env: EnvId,
    span: Span,
}

impl Application {
    pub fn bounds(&self, types: &Types) -> impl Iterator<Item = Bound> {
        types.bound_conditions(self.param).map(move |condition| {
            let Condition { sub, sup } = types.substitute_condition(condition, self.env);
            Bound { sub, sup, span: self.span }
        })
    }
}

impl Declarations<'_> {
    pub fn resolve_type(&self, cx: &mut TypeContext, written: &TypeExpr, usage: TypeUse) -> TypeId {
        let types = self.types;
        let mut parts = |parts: &[TypeExpr]| -> Vec<_> {
            parts.iter().map(|part| self.resolve_type(cx, part, usage.of_part())).collect()
        };
        let ty = match &written.kind {
            TypeKind::Dyn | TypeKind::Invalid => TypeId::DYN,
            TypeKind::Null => TypeId::NULL,
            TypeKind::Int(n) => types.literal(Literal::Int(*n)),
            TypeKind::Bool(truth) => types.literal(Literal::Bool(*truth)),
            TypeKind::String(text) => types.literal(Literal::String(types.name(text))),
            TypeKind::Union(members) => types.union(&parts(members)),
            TypeKind::Intersection(members) => types.intersection(&parts(members)),
            TypeKind::Nullable(inner) => types.nullable(self.resolve_type(cx, inner, usage.of_part())),
            TypeKind::Checked(inner) => types.unchecked(self.resolve_type(cx, inner, usage.of_part())),
            TypeKind::Array(element) => {
                types.class_type(ClassId::ARRAY, &[self.resolve_type(cx, element, usage.of_argument())])
            }
            TypeKind::Map { entries, complete } => self.resolve_map(cx, entries, *complete, usage),
            TypeKind::Named(path) => self.resolve_path(cx, path, usage).unwrap_or_else(|error| cx.fail(error)),
            TypeKind::Variable(name) => self.bind_variable(cx, name, usage),
        };
        self.within_limits(cx, ty, written.span)
    }

    /// Applies arguments to a name that has been looked up. A generic class without any has `dyn` for each.
    pub fn apply_type(
        &self,
        cx: &mut TypeContext,
        name: &TypeName,
        ident: &Ident,
        args: &[TypeArg],
        usage: TypeUse,
    ) -> TypeId {
        let ty = self.apply(cx, name, ident, args, usage).and_then(|ty| self.fit_for(ty, ident, usage));
        let ty = ty.unwrap_or_else(|error| cx.fail(error));
        self.within_limits(cx, ty, ident.span)
    }

    /// The type arguments of a call.
    pub fn resolve_type_args(&self, cx: &mut TypeContext, args: &[TypeArg]) -> Vec<TypeId> {
        let resolve = |arg: &TypeArg| match arg {
            TypeArg::Exact(ty) => self.resolve_type(cx, ty, TypeUse::Result),
            TypeArg::Bounded { span, .. } => cx.fail(variance_not_allowed(*span, "a call")),
        };
        args.iter().map(resolve).collect()
    }

    fn within_limits(&self, cx: &mut TypeContext, ty: TypeId, span: Span) -> TypeId {
        if !self.types.is_too_complex(ty) {
            return ty;
        }
        cx.fail(Diagnostic::error(span, "this type is too complex").note(format!(
            "written out, a type may nest {} deep, have {} parts, and multiply out to {} alternatives",
            Types::MAX_DEPTH,
            Types::MAX_SIZE,
            Types::MAX_WIDTH
        )))
    }

    fn resolve_map(&self, cx: &mut TypeContext, written: &[MapTypeEntry], is_complete: bool, usage: TypeUse) -> TypeId {
        let usage = usage.of_argument().of_part();
        let (mut entries, mut keys) = (Vec::new(), HashSet::default());
        for entry in written {
            let key = self.types.name(&entry.key.text);
            if !keys.insert(key) {
                cx.errors.push(Diagnostic::error(entry.key.span, format!("the key `{}` is given twice", entry.key)));
            }
            entries.push(MapEntry { key, ty: self.resolve_type(cx, &entry.ty, usage), is_optional: entry.optional });
        }
        self.types.map_type(MapType { entries, is_complete })
    }

    fn bind_variable(&self, cx: &mut TypeContext, ident: &Ident, usage: TypeUse) -> TypeId {
        if usage != TypeUse::Pattern {
            let error = Diagnostic::error(ident.span, "`var` cannot stand in this type");
            return cx.fail(error.note("it binds a type only in a pattern of `typematch`, `forfield` or `formethod`"));
        }
        let name = self.types.name(&ident.text);
        if cx.binds.iter().any(|bound| bound.0 == name) {
            return cx.fail(declared_twice(ident, None));
        }
        let param = self.types.declare_param(name, Variance::Invariant);
        cx.binds.push((name, param));
        self.types.param_type(param)
    }

    fn resolve_path(&self, cx: &mut TypeContext, path: &[Segment], usage: TypeUse) -> Result<TypeId, Diagnostic> {
        let (entity, last) = self.lookup_path(cx, path, usage)?;
        let Entity::Type(name) = entity else {
            let error =
                Diagnostic::error(last.name.span, format!("`{}` is {}, not a type", last.name, entity.description()));
            let is_property = matches!(entity, Entity::Property(_));
            return Err(if is_property { error.help(format!("write `Has<{}>`", last.name)) } else { error });
        };
        self.fit_for(self.apply(cx, &name, &last.name, &last.args, usage)?, &last.name, usage)
    }

    /// What the last segment names, before its arguments are applied.
    pub(super) fn lookup_path<'p>(
        &self,
        cx: &mut TypeContext,
        path: &'p [Segment],
        usage: TypeUse,
    ) -> Result<(Entity, &'p Segment), Diagnostic> {
        let (site, mut last) = (cx.site, &path[0]);
        let variables = cx.locals.iter().chain(cx.binds.iter().filter(|_| usage == TypeUse::Pattern));
        let local = variables.rev().find(|local| self.types.text(local.0) == &*last.name.text);
        let mut entity = match local {
            Some(&(_, param)) => Entity::Type(TypeName::Plain(self.types.param_type(param))),
            None => self.lookup(site, &last.name, Want::Type)?.ok_or_else(|| {
                let locals: Vec<_> = cx.locals.iter().map(|local| self.types.text(local.0)).collect();
                self.unknown_name(site, None, &last.name, Want::Type, &locals)
            })?,
        };
        for segment in &path[1..] {
            let name = &segment.name;
            let no_such_class =
                || Diagnostic::error(name.span, format!("`{}` has no nested class `{name}`", last.name));
            entity = match entity {
                Entity::Namespace(_) if !last.args.is_empty() => {
                    return Err(wrong_count(&last.name, 0, last.args.len()));
                }
                Entity::Namespace(namespace) => self
                    .lookup_in(site, namespace, name, Want::Type)?
                    .ok_or_else(|| self.unknown_name(site, Some(namespace), name, Want::Type, &[]))?,
                Entity::Type(outer) => {
                    let outer = self.apply(cx, &outer, &last.name, &last.args, usage)?;
                    Entity::Type(self.lookup_nested(site, outer, name)?.ok_or_else(no_such_class)?)
                }
                _ => return Err(no_such_class()),
            };
            last = segment;
        }
        Ok((entity, last))
    }

    fn apply(
        &self,
        cx: &mut TypeContext,
        name: &TypeName,
        ident: &Ident,
        args: &[TypeArg],
        usage: TypeUse,
    ) -> Result<TypeId, Diagnostic> {
        let types = self.types;
        let (class, outer) = match *name {
            TypeName::Plain(ty) if args.is_empty() => return Ok(ty),
            TypeName::Plain(_) => return Err(wrong_count(ident, 0, args.len())),
            TypeName::Has => return self.resolve_has(cx, ident, args),
            TypeName::Alias(alias) => {
                if let Some(arg) = args.iter().find(|arg| matches!(arg, TypeArg::Bounded { .. })) {
                    return Err(variance_not_allowed(arg.span(), "an alias"));
                }
                cx.aliases_used.extend(cx.defers_bounds.then_some(alias));
                return Ok(
                    types.alias_type(alias, &self.arguments(cx, types.alias_params(alias), &[], ident, args, usage)?)
                );
            }
            TypeName::Fun => {
                let class = args.len().checked_sub(1).and_then(ClassId::fun).ok_or_else(|| {
                    let most = ClassId::MAX_FUN_ARITY;
                    Diagnostic::error(
                        ident.span,
                        format!("`Fun` takes the types of 0 to {most} parameters, then a result"),
                    )
                })?;
                (class, None)
            }
            TypeName::Class { class, outer } => (class, outer),
        };
        let shared = outer.and_then(|outer| types.as_class(outer)).map_or(&[][..], |outer| outer.1);
        Ok(types.class_type(class, &self.arguments(cx, &types.class(class).params, shared, ident, args, usage)?))
    }

    /// An argument for each of `params`: the `shared` ones of the enclosing class, then the written ones.
    fn arguments(
        &self,
        cx: &mut TypeContext,
        params: &[ParamId],
        shared: &[TypeId],
        ident: &Ident,
        written: &[TypeArg],
        usage: TypeUse,
    ) -> Result<Vec<TypeId>, Diagnostic> {
        let types = self.types;
        let mut args = shared.to_vec();
        if written.is_empty() {
            args.resize(params.len(), TypeId::DYN);
            return Ok(args);
        }
        args.extend(written.iter().map(|arg| self.resolve_argument(cx, arg, usage.of_argument())));
        if args.len() != params.len() {
            return Err(wrong_count(ident, params.len() - shared.len(), written.len()));
        }
        let env = types.bind(params, &args);
        for ((&param, &arg), written) in params.iter().zip(&args).skip(shared.len()).zip(written) {
            // A range or a pattern stands only for those of its instances that are within bounds.
            if matches!(written, TypeArg::Bounded { .. }) || cx.binds.iter().any(|bound| types.mentions(arg, bound.1)) {
                continue;
            }
            let application = Application { param, env, span: written.span() };
            if cx.defers_bounds {
                cx.applications.push(application);
            } else {
                cx.bounds.extend(application.bounds(types));
            }
        }
        Ok(args)
    }

    fn resolve_argument(&self, cx: &mut TypeContext, arg: &TypeArg, usage: TypeUse) -> TypeId {
        match arg {
            TypeArg::Exact(ty) => self.resolve_type(cx, ty, usage),
            TypeArg::Bounded { lower, upper, .. } => {
                let mut end =
                    |ty: &Option<_>, absent| ty.as_ref().map_or(absent, |ty| self.resolve_type(cx, ty, usage));
                self.types.between(end(lower, TypeId::NOTHING), end(upper, TypeId::ANY))
            }
        }
    }

    fn resolve_has(&self, cx: &mut TypeContext, ident: &Ident, args: &[TypeArg]) -> Result<TypeId, Diagnostic> {
        let [TypeArg::Exact(property)] = args else {
            return Err(Diagnostic::error(ident.span, "`Has` takes one property, as in `Has<Writer>`"));
        };
        Ok(self.types.self_type(self.resolve_property(cx, property)?.marker))
    }

    /// Refuses `Void` and shapes where they cannot stand.
    fn fit_for(&self, ty: TypeId, ident: &Ident, usage: TypeUse) -> Result<TypeId, Diagnostic> {
        let takes_shapes = usage == TypeUse::Bound || usage == TypeUse::Test && self.kind == UnitKind::Library;
        match *self.types.get(ty) {
            Type::Void if matches!(usage, TypeUse::Value | TypeUse::Test) => {
                Err(Diagnostic::error(ident.span, "`Void` can only be a result or a type argument"))
            }
            Type::Class { class, .. } if self.types.class(class).kind == ClassKind::Shape && !takes_shapes => {
                let message = format!("`{ident}` is a shape, so it cannot be the type of a value or a type argument");
                Err(Diagnostic::error(ident.span, message)
                    .note("a shape appears only in inheritance clauses, bounds and `ifsubtypeof`")
                    .help(format!("use a type parameter that it bounds: `<T extends {ident}<T>>`")))
            }
            _ => Ok(ty),
        }
    }
}

pub(super) fn variance_not_allowed(span: Span, subject: &str) -> Diagnostic {
    Diagnostic::error(span, format!("the type arguments of {subject} cannot be marked `in` or `out`"))
}

fn wrong_count(ident: &Ident, expected: usize, given: usize) -> Diagnostic {
    let expected = if expected == 0 { "no type arguments".to_owned() } else { counted(expected, "type argument") };
    Diagnostic::error(ident.span, format!("`{ident}` takes {expected}, but is given {given}"))
}
