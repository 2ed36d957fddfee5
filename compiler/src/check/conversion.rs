//! Lets a value flow into a type: as it is, by a cast, or not at all.

use nomvm_syntax::{Diagnostic, Span, ast};
use nomvm_types::{Repr, Type, TypeId};

use super::Checker;
use crate::declare::TypeUse;
use crate::tree::{Expr, ExprKind};

impl Checker<'_, '_> {
    /// Checks an expression that must be a `ty`.
    pub(super) fn expr_as(&mut self, ast: &ast::Expr, ty: TypeId) -> Expr {
        let value = self.expr(ast, Some(ty));
        self.coerce(value, ty)
    }

    /// `value` as a `to`. It keeps its own type if that proves `to`.
    pub(super) fn coerce(&mut self, value: Expr, to: TypeId) -> Expr {
        if self.fits(value.ty, to) {
            return self.convert(value, to);
        }
        self.report(self.mismatch(&value, to));
        Expr::invalid(value.span)
    }

    /// Whether a `from` may flow into a `to`, perhaps by a cast.
    pub(super) fn fits(&self, from: TypeId, to: TypeId) -> bool {
        self.relations().is_optimistic_subtype(from, to)
    }

    /// `value` as a `to`, cast unless its type proves that.
    pub(super) fn convert(&self, value: Expr, to: TypeId) -> Expr {
        if value.ty == to || to == TypeId::DYN || to == TypeId::ANY {
            return value;
        }
        if self.relations().is_subtype(value.ty, to) && !self.rests_on_parameter(value.ty) {
            return value;
        }
        value.cast(to)
    }

    /// `value` as the `ty` that a test has shown it to be.
    pub(super) fn proved(&self, value: Expr, ty: TypeId) -> Expr {
        match self.types.repr(ty) {
            _ if ty == value.ty || !self.rests_on_parameter(value.ty) => value.retype(ty),
            Repr::Int => value.cast(TypeId::INT).retype(ty),
            Repr::Float => value.cast(TypeId::FLOAT).retype(ty),
            Repr::Value | Repr::Of(_) => value.retype(ty),
        }
    }

    /// Whether what `ty` proves may come from the bound of a type parameter. An open argument is not held to its
    /// bound, so such a proof is left for linking to confirm.
    pub(super) fn rests_on_parameter(&self, ty: TypeId) -> bool {
        !self.types.is_closed(ty)
            && match self.types.get(self.types.unfold(ty)) {
                Type::Param(_) => true,
                Type::Union(members) | Type::Intersection(members) => {
                    members.iter().any(|&member| self.rests_on_parameter(member))
                }
                Type::Unchecked(inner) | Type::Only { base: inner, .. } => self.rests_on_parameter(*inner),
                _ => false,
            }
    }

    /// A `T!` as a `T`, with its check; any other value as it is.
    pub(super) fn usable(&self, value: Expr) -> Expr {
        let is_unchecked = |ty: &TypeId| self.types.checked(*ty) != *ty;
        let ty = match self.types.get(value.ty) {
            Type::Unchecked(inner) => *inner,
            Type::Union(members) if members.iter().any(is_unchecked) => {
                self.types.union(&members.iter().map(|&member| self.types.checked(member)).collect::<Vec<_>>())
            }
            _ => return value,
        };
        value.cast(ty)
    }

    pub(super) fn truth_value(&mut self, value: Expr) -> Expr {
        if self.fits(value.ty, TypeId::BOOL) {
            return self.convert(value, TypeId::BOOL);
        }
        let message = format!("expected a `Bool`, found `{}`", self.show(value.ty));
        let diagnostic = Diagnostic::error(value.span, message);
        self.report(if !self.relations().is_disjoint(value.ty, TypeId::BOOL) {
            self.explain_narrowing(diagnostic, &value, TypeId::BOOL)
        } else if self.relations().admits_null(value.ty) && value.ty != TypeId::VOID {
            diagnostic.help("no other value counts as true or false; compare it, as in `x != null`")
        } else {
            diagnostic.help("no other value counts as true or false; compare it, as in `n != 0`")
        });
        Expr::invalid(value.span)
    }

    /// `(ty) value`
    pub(super) fn written_cast(&mut self, ty: &ast::TypeExpr, value: &ast::Expr, span: Span) -> Expr {
        let to = self.resolve_type(ty, TypeUse::Value);
        let operand = self.operand(value, Some(to));
        // What a variable was narrowed to does not make a cast of it an error.
        let declared = operand.place.as_ref().map_or(operand.expr.ty, |place| place.declared);
        let mut value = operand.expr;
        if !self.fits(declared, to) && self.relations().is_disjoint(declared, to) {
            let message = format!("cannot cast `{}` to `{}`: no value is both", self.show(declared), self.show(to));
            self.report(self.suggest_conversion(Diagnostic::error(span, message), &value, to));
            return Expr::invalid(span).retype(to);
        }
        value = self.convert(value, to).retype(to);
        if matches!(value.kind, ExprKind::Cast(_)) {
            value.span = span;
        }
        value
    }

    /// The least type that holds both, where a function's lack of a result counts as `null`.
    pub(super) fn join(&self, a: TypeId, b: TypeId) -> TypeId {
        if a == b { a } else { self.relations().join(valued(a), valued(b)) }
    }

    pub(super) fn without_null(&self, ty: TypeId) -> TypeId {
        self.relations().subtract(ty, TypeId::NULL)
    }

    /// The type that `var` gives a variable whose first value is a `ty`.
    pub(super) fn inferred_type(&self, ty: TypeId) -> TypeId {
        match self.types.get(ty) {
            Type::Literal(literal) => literal.widened(),
            _ if [TypeId::NULL, TypeId::VOID, TypeId::NOTHING].contains(&ty) => TypeId::DYN,
            _ => ty,
        }
    }

    /// Refuses a type that inference has built past the limits of written ones.
    pub(super) fn bounded(&mut self, value: Expr) -> Expr {
        if !self.types.is_too_complex(value.ty) {
            return value;
        }
        let diagnostic = Diagnostic::error(value.span, "the type of this expression is too complex");
        self.report(diagnostic.help("give it, or a part of it, a simpler type such as `dyn`"));
        Expr::invalid(value.span)
    }

    pub(super) fn mismatch(&self, value: &Expr, to: TypeId) -> Diagnostic {
        if matches!(self.types.get(to), Type::Only { .. }) {
            return Diagnostic::error(value.span, "expected the object that this function was extracted from")
                .note("`obj::M` is the implementation that the class of `obj` has, which may not fit any other value")
                .help("pass `obj` itself, or extract with `C::M` to take any instance of the class `C`");
        }
        let message = format!("expected `{}`, found `{}`", self.show(to), self.show(value.ty));
        let diagnostic = Diagnostic::error(value.span, message);
        let relations = self.relations();
        let is_map = |ty| self.types.as_map(ty).is_some();
        if value.ty == TypeId::VOID {
            diagnostic.note("this function returns nothing")
        } else if to == TypeId::NOTHING {
            diagnostic.note("no value can go in here; an `out` type argument, for one, only lets values come out")
        } else if value.ty == TypeId::NULL {
            let nullable = self.show(self.types.nullable(to));
            diagnostic.help(format!("only a type such as `{nullable}` admits `null`"))
        } else if is_map(value.ty) && self.types.alternatives(to).into_iter().any(is_map) {
            self.explain_map_mismatch(diagnostic, value.ty, to)
        } else if relations.is_disjoint(value.ty, to) || self.is_same_class(value.ty, to) {
            self.suggest_conversion(diagnostic, value, to)
        } else if self.fits(self.without_null(value.ty), to) {
            self.explain_narrowing(diagnostic.label("this may be `null`"), value, to)
        } else {
            let cast = format!("or cast it with `({})`, which is checked at run time", self.show(to));
            self.explain_narrowing(diagnostic, value, to).help(cast)
        }
    }

    fn is_same_class(&self, a: TypeId, b: TypeId) -> bool {
        matches!((self.types.as_class(a), self.types.as_class(b)), (Some((a, _)), Some((b, _))) if a == b)
    }

    fn suggest_conversion(&self, diagnostic: Diagnostic, value: &Expr, to: TypeId) -> Diagnostic {
        let wants = |ty| self.relations().is_subtype(ty, to);
        match (&value.kind, self.types.widen(value.ty)) {
            (ExprKind::Int(number), _) if wants(TypeId::FLOAT) => {
                diagnostic.help(format!("there are no implicit conversions; write `{number}.0`"))
            }
            (_, TypeId::INT) if wants(TypeId::FLOAT) => diagnostic.help("convert it with `ToFloat()`"),
            (_, TypeId::FLOAT) if wants(TypeId::INT) => diagnostic.help("convert it with `ToInt()`, which truncates"),
            (_, TypeId::STRING) if wants(TypeId::INT) => diagnostic.help("read a number from text with `Int.Parse`"),
            (_, TypeId::STRING) if wants(TypeId::FLOAT) => {
                diagnostic.help("read a number from text with `Float.Parse`")
            }
            (_, TypeId::INT | TypeId::FLOAT | TypeId::BOOL) if wants(TypeId::STRING) => {
                diagnostic.help("convert it with `ToString()`")
            }
            _ => match self.covariant_view(to).filter(|&view| self.fits(value.ty, view)) {
                Some(view) => diagnostic
                    .note("an invariant type argument must match exactly")
                    .help(format!("to only read from it, use the type `{}`", self.show(view))),
                None => diagnostic,
            },
        }
    }

    /// The class type `ty`, with `out` before each argument.
    fn covariant_view(&self, ty: TypeId) -> Option<TypeId> {
        let (class, args) = self.types.as_class(ty)?;
        let out = |&arg| self.types.between(TypeId::NOTHING, self.types.range(arg).1);
        Some(self.types.class_type(class, &args.iter().map(out).collect::<Vec<_>>()))
    }
}

/// `Null` for `Void`, and any other type as it is.
pub fn valued(ty: TypeId) -> TypeId {
    if ty == TypeId::VOID { TypeId::NULL } else { ty }
}
