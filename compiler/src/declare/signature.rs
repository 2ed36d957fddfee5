//! Type parameters, their bounds, and the signatures of functions.

use foldhash::HashMap;
use nomvm_syntax::Diagnostic;
use nomvm_syntax::ast::{self, Ident, ResultAnnotation};
use nomvm_types::{Bounds, Condition, ParamId, Predicate, Signature, TypeId};

use super::collect::variance;
use super::{Declarations, Declarer, TypeContext, TypeUse, declared_twice};
use crate::scope::{FrameKind, Site};

/// The most parameters that a function can have.
const MOST_PARAMS: usize = 4096;

impl Declarations<'_> {
    /// Makes the function's type parameters, leaves them on `cx.locals`, and resolves its signature.
    pub fn resolve_signature(&self, cx: &mut TypeContext, function: &ast::Function) -> Signature {
        let type_params = self.declare_params(cx, &function.type_params);
        cx.locals.extend(type_params.iter().map(|&param| (self.types.param(param).name, param)));
        self.define_bounds(cx, &type_params, &function.type_params);
        report_repeats(cx, function.params.iter().map(|param| &param.name));
        if let Some(excess) = function.params.get(MOST_PARAMS) {
            cx.errors
                .push(Diagnostic::error(excess.name.span, format!("a function has at most {MOST_PARAMS} parameters")));
        }
        let params = function.params.iter().map(|param| self.resolve_annotation(cx, param)).collect();
        let (result, predicate) = match &function.result {
            ResultAnnotation::Omitted => (TypeId::DYN, None),
            ResultAnnotation::Written(ty) => (self.resolve_type(cx, ty, TypeUse::Result), None),
            ResultAnnotation::Predicate { param, ty } => {
                (TypeId::BOOL, self.resolve_predicate(cx, function, param, ty))
            }
        };
        Signature {
            type_params,
            params,
            result,
            conditions: self.resolve_conditions(cx, &function.conditions),
            predicate,
        }
    }

    pub(super) fn resolve_annotation(&self, cx: &mut TypeContext, binding: &ast::Binding) -> TypeId {
        binding.annotation.written().map_or(TypeId::DYN, |ty| self.resolve_type(cx, ty, TypeUse::Value))
    }

    fn resolve_predicate(
        &self,
        cx: &mut TypeContext,
        function: &ast::Function,
        tested: &Ident,
        ty: &ast::TypeExpr,
    ) -> Option<Predicate> {
        let ty = self.resolve_type(cx, ty, TypeUse::Test);
        let position = function.params.iter().position(|param| param.name.text == tested.text);
        if position.is_none() {
            let error = Diagnostic::error(tested.span, format!("`{tested}` is not a parameter of `{}`", function.name));
            cx.errors.push(error.suggest(&tested.text, function.params.iter().map(|param| &param.name.text)));
        }
        Some(Predicate { param: position? as u16, ty })
    }

    pub(super) fn resolve_conditions(&self, cx: &mut TypeContext, written: &[ast::Condition]) -> Vec<Condition> {
        let resolve = |condition: &ast::Condition| Condition {
            sub: self.resolve_type(cx, &condition.sub, TypeUse::Result),
            sup: self.resolve_type(cx, &condition.sup, TypeUse::Bound),
        };
        written.iter().map(resolve).collect()
    }

    /// The type parameters of a function or an alias.
    pub(super) fn declare_params(&self, cx: &mut TypeContext, written: &[ast::TypeParam]) -> Vec<ParamId> {
        for param in written.iter().filter(|param| param.variance != ast::Variance::Invariant) {
            let message = "only a type parameter of a class or an interface can be `in` or `out`";
            cx.errors.push(Diagnostic::error(param.name.span, message));
        }
        self.declare_variant_params(cx, written)
    }

    pub(super) fn declare_variant_params(&self, cx: &mut TypeContext, written: &[ast::TypeParam]) -> Vec<ParamId> {
        report_repeats(cx, written.iter().map(|param| &param.name));
        let declare =
            |it: &ast::TypeParam| self.types.declare_param(self.types.name(&it.name.text), variance(it.variance));
        written.iter().map(declare).collect()
    }

    pub(super) fn define_bounds(&self, cx: &mut TypeContext, params: &[ParamId], written: &[ast::TypeParam]) {
        for (&param, written) in params.iter().zip(written) {
            let mut bound =
                |ty: &Option<_>, absent| match ty.as_ref().map(|ty| self.resolve_type(cx, ty, TypeUse::Bound)) {
                    None | Some(TypeId::DYN) => absent,
                    Some(ty) => ty,
                };
            let bounds =
                Bounds { upper: bound(&written.upper, TypeId::ANY), lower: bound(&written.lower, TypeId::NOTHING) };
            if self.types.define_bounds(param, bounds).is_err() {
                cx.errors.push(Diagnostic::error(written.name.span, format!("`{}` is its own bound", written.name)));
            }
        }
    }
}

impl Declarer<'_, '_> {
    /// A function's signature, and the site of its body.
    pub(super) fn signature(&mut self, site: Site, function: &ast::Function) -> (Signature, Site) {
        let signature = self.resolving(site, |decls, cx| decls.resolve_signature(cx, function), |it| &it.conditions);
        let site = self.site_with_params(site, &signature.type_params);
        (signature, site)
    }

    pub(super) fn site_with_params(&mut self, site: Site, params: &[ParamId]) -> Site {
        if params.is_empty() {
            return site;
        }
        let named = params.iter().map(|&param| (self.types.param(param).name, param)).collect();
        self.decls.new_site(site, FrameKind::TypeParams(named))
    }
}

pub(super) fn report_repeats<'i>(cx: &mut TypeContext, names: impl ExactSizeIterator<Item = &'i Ident>) {
    if names.len() > 1 {
        let mut seen = HashMap::default();
        cx.errors
            .extend(names.filter_map(|name| Some(declared_twice(name, Some(seen.insert(&name.text, name.span)?)))));
    }
}
