//! List, range and data map literals, and the operations on data maps.

use foldhash::HashSet;
use nomvm_bytecode::Selector;
use nomvm_syntax::{Diagnostic, Span, ast};
use nomvm_types::{ClassId, Literal, MapEntry, MapType, Name, Type, TypeId};

use super::Checker;
use super::conversion::valued;
use super::expressions::Operand;
use super::flow::Step;
use crate::tree::{Expr, ExprKind, Member};

impl Checker<'_, '_> {
    pub(super) fn list(&mut self, elements: &[ast::Expr], expected: Option<TypeId>, span: Span) -> Expr {
        let (element, values) = match expected.and_then(|ty| self.expected_element(ty)) {
            Some(element) => (element, elements.iter().map(|ast| self.expr_as(ast, element)).collect()),
            None => {
                let values: Vec<_> = elements.iter().map(|ast| self.expr(ast, None)).collect();
                let widened: Vec<_> = values.iter().map(|value| self.types.widen(valued(value.ty))).collect();
                let union = self.relations().join_all(&widened);
                (if union == TypeId::NOTHING { TypeId::DYN } else { union }, values)
            }
        };
        self.bounded(Expr::new(ExprKind::List(values), self.types.class_type(ClassId::ARRAY_LIST, &[element]), span))
    }

    pub(super) fn range(
        &mut self,
        from: Option<&ast::Expr>,
        to: &ast::Expr,
        step: Option<&ast::Expr>,
        span: Span,
    ) -> Expr {
        let from = from.map_or(Expr::int(0, span), |from| self.expr_as(from, TypeId::INT));
        let to = self.expr_as(to, TypeId::INT);
        let step = step.map_or(Expr::int(1, span), |step| self.expr_as(step, TypeId::INT));
        self.new_builtin(ClassId::RANGE, vec![from, to, step], span)
    }

    pub(super) fn map(&mut self, entries: &[ast::MapEntry], expected: Option<TypeId>, span: Span) -> Expr {
        let values = self.map_entries(entries, expected);
        let ty = self.literal_map_type(&values);
        self.bounded(Expr::new(ExprKind::Map(values), ty, span))
    }

    pub(super) fn map_with(
        &mut self,
        map: &ast::Expr,
        entries: &[ast::MapEntry],
        expected: Option<TypeId>,
        span: Span,
    ) -> Expr {
        let mut map = self.map_operand(map, "with");
        let expected = if map.ty == TypeId::DYN { expected.or(Some(TypeId::DYN)) } else { expected };
        let values = self.map_entries(entries, expected);
        if values.is_empty() {
            return self.convert(map.clone(), TypeId::DATA_MAP).retype(map.ty);
        }
        let ty = self.relations().with_keys(map.ty, self.literal_map_type(&values)).unwrap_or(TypeId::DYN);
        for (key, value) in values {
            map = Expr::new(ExprKind::MapWith(map.into(), key, value.into()), ty, span);
        }
        self.bounded(map)
    }

    pub(super) fn map_without(&mut self, map: &ast::Expr, key: &ast::Ident, span: Span) -> Expr {
        let (map, key) = (self.map_operand(map, "without"), self.name(key));
        let ty = self.relations().without_key(map.ty, key).unwrap_or(TypeId::DYN);
        Expr::new(ExprKind::MapWithout(map.into(), key), ty, span)
    }

    pub(super) fn read_key(&mut self, map: Operand, key: Name, span: Span) -> Operand {
        let ty = self.relations().key_type(map.expr.ty, key).unwrap_or(TypeId::DYN);
        let refusal = self.body.refusals.get(&map.expr.span).copied().filter(|_| map.place.is_none());
        let needs_check = self.rests_on_parameter(map.expr.ty) || !self.types.is_closed(ty);
        let member = Member { name: Selector::Named(key), checked: true };
        let held = Expr::new(ExprKind::Member(map.expr.into(), member), TypeId::DYN, span);
        let value = if needs_check { held.cast(ty) } else { held.retype(ty) };
        if let Some(refusal) = refusal {
            self.refuse_narrowing(&value, refusal);
        }
        self.narrowed(value, map.place.and_then(|place| place.then(Step::Key(key), ty)))
    }

    /// Whether every `ty` is a data map.
    pub(super) fn is_map(&self, ty: TypeId) -> bool {
        ty != TypeId::NOTHING && self.relations().is_subtype(ty, TypeId::DATA_MAP)
    }

    /// Names the key at which the map type `from` is not a `to`.
    pub(super) fn explain_map_mismatch(&self, diagnostic: Diagnostic, from: TypeId, to: TypeId) -> Diagnostic {
        let types = self.types;
        let Some(actual) = types.as_map(from) else { return diagnostic };
        let is_tag_shared = |wanted: &&MapType| {
            let mut tags = wanted.entries.iter().filter(|entry| matches!(types.get(entry.ty), Type::Literal(_)));
            tags.all(|tag| self.fits(actual.entry(tag.key).ty, tag.ty))
        };
        let all: Vec<_> = types.alternatives(to).into_iter().filter_map(|ty| types.as_map(ty)).collect();
        let [wanted] = all.iter().copied().filter(|it| all.len() == 1 || is_tag_shared(it)).collect::<Vec<_>>()[..]
        else {
            return diagnostic;
        };
        for key in wanted.entries.iter().chain(&actual.entries).map(|entry| entry.key) {
            let (have, want, name) = (actual.entry(key), wanted.entry(key), types.text(key));
            let note = if have.is_optional && !want.is_optional {
                format!("the key `{name}` is required")
            } else if self.fits(have.ty, want.ty) {
                continue;
            } else if want.ty == TypeId::NOTHING && have.is_optional {
                format!("the key `{name}` is not allowed, and this map may have it")
            } else if want.ty == TypeId::NOTHING {
                format!("the key `{name}` is not allowed")
            } else {
                let note = format!("the key `{name}` must hold `{}`, not `{}`", self.show(want.ty), self.show(have.ty));
                return self.explain_map_mismatch(diagnostic.note(note), have.ty, want.ty);
            };
            return diagnostic.note(note);
        }
        diagnostic
    }

    /// The type of a map that has exactly these values.
    pub(super) fn literal_map_type(&self, values: &[(Name, Expr)]) -> TypeId {
        let entry = |(key, value): &(Name, Expr)| MapEntry { key: *key, ty: valued(value.ty), is_optional: false };
        self.types.map_type(MapType { entries: values.iter().map(entry).collect(), is_complete: true })
    }

    /// The element type that a list literal takes where an `expected` is expected, if that names one.
    fn expected_element(&self, expected: TypeId) -> Option<TypeId> {
        if expected == TypeId::DYN {
            return Some(TypeId::DYN);
        }
        let (formal, params) =
            (self.types.self_type(ClassId::ARRAY_LIST), &self.types.class(ClassId::ARRAY_LIST).params);
        let element_for = |ty| self.relations().infer_from_expected(formal, ty, params).pop().flatten();
        let mut elements = self.types.alternatives(expected).into_iter().filter_map(element_for);
        elements.next().filter(|_| elements.next().is_none())
    }

    fn map_operand(&mut self, ast: &ast::Expr, operator: &str) -> Expr {
        let Operand { expr, place, .. } = self.operand(ast, None);
        let map = self.usable(expr);
        if self.is_map(map.ty) {
            let ty = place.map_or(map.ty, |place| self.with_narrowed_keys(&place, map.ty));
            return map.retype(ty);
        }
        if !self.fits(map.ty, TypeId::DATA_MAP) {
            let diagnostic =
                Diagnostic::error(map.span, format!("`{operator}` needs a data map, found `{}`", self.show(map.ty)));
            let present = self.without_null(map.ty);
            self.report(if self.is_map(present) {
                self.explain_narrowing(diagnostic, &map, present)
            } else {
                diagnostic
            });
        }
        map.retype(TypeId::DYN)
    }

    fn map_entries(&mut self, entries: &[ast::MapEntry], expected: Option<TypeId>) -> Vec<(Name, Expr)> {
        let shapes = expected.map_or(Vec::new(), |ty| self.expected_maps(ty, entries));
        let mut seen = HashSet::default();
        let mut values = Vec::new();
        for entry in entries {
            let key = self.name(&entry.key);
            if !seen.insert(key) {
                self.error(entry.key.span, format!("the key `{}` is given twice", entry.key));
            }
            let held: Vec<_> = shapes.iter().filter_map(|&shape| self.relations().key_type(shape, key)).collect();
            let hint =
                if held.is_empty() { expected.filter(|&ty| ty == TypeId::DYN) } else { Some(self.types.union(&held)) };
            let mut value = self.expr(&entry.value, hint);
            self.sharpen_strings(&mut value);
            values.push((key, value));
        }
        values
    }

    /// The map types within `expected` that a literal with these entries may be meant as, going by its tags.
    fn expected_maps(&self, expected: TypeId, entries: &[ast::MapEntry]) -> Vec<TypeId> {
        let mut maps = self.types.alternatives(expected);
        maps.retain(|&ty| self.is_map(ty));
        for entry in entries {
            let tag = match &entry.value.kind {
                ast::ExprKind::String(text) => Literal::String(self.types.name(text)),
                &ast::ExprKind::Bool(truth) => Literal::Bool(truth),
                &ast::ExprKind::Int(number) => Literal::Int(number),
                _ => continue,
            };
            if maps.len() > 1 {
                let (key, tag) = (self.name(&entry.key), self.types.literal(tag));
                maps.retain(|&map| self.relations().key_type(map, key).is_some_and(|held| self.fits(tag, held)));
            }
        }
        maps
    }
}
