//! Which literals have their singleton types: the strings of a data map, and otherwise only those whose class would not
//! do.

use nomvm_syntax::Span;
use nomvm_types::{Literal, TypeId};

use super::Checker;
use crate::tree::{Expr, ExprKind};

impl Checker<'_, '_> {
    pub(super) fn literal(&self, literal: Literal, expected: Option<TypeId>, span: Span) -> Expr {
        let kind = match literal {
            Literal::Int(value) => ExprKind::Int(value),
            Literal::Bool(value) => ExprKind::Bool(value),
            Literal::String(text) => ExprKind::String(text),
        };
        let class = literal.widened();
        let needs_singleton =
            expected.is_some_and(|ty| !self.fits(class, ty) && !self.relations().is_disjoint(class, ty));
        Expr::new(kind, if needs_singleton { self.types.literal(literal) } else { class }, span)
    }

    /// Gives the literals of `value`, which was checked before `expected` was known, the singleton types that it needs.
    pub(super) fn sharpen(&self, value: &mut Expr, expected: TypeId) {
        if self.fits(value.ty, expected) {
            return;
        }
        let span = value.span;
        value.ty = match &mut value.kind {
            ExprKind::Int(number) => self.literal(Literal::Int(*number), Some(expected), span).ty,
            ExprKind::Bool(truth) => self.literal(Literal::Bool(*truth), Some(expected), span).ty,
            ExprKind::String(text) => self.literal(Literal::String(*text), Some(expected), span).ty,
            ExprKind::If(_, then, otherwise) => {
                self.sharpen(then, expected);
                self.sharpen(otherwise, expected);
                self.join(then.ty, otherwise.ty)
            }
            ExprKind::Map(entries) => {
                let maps = self.types.alternatives(expected).into_iter().filter_map(|ty| self.types.as_map(ty));
                let maps: Vec<_> = maps.collect();
                for (key, held) in entries.iter_mut() {
                    let wanted: Vec<_> = maps.iter().map(|map| map.entry(*key).ty).collect();
                    // A tag needs its singleton even where the maps together take its whole class.
                    let tag = wanted.iter().find(|&&ty| self.types.widen(ty) != ty && self.types.widen(ty) == held.ty);
                    self.sharpen(held, tag.copied().unwrap_or_else(|| self.types.union(&wanted)));
                }
                self.literal_map_type(entries)
            }
            _ => return,
        };
    }

    /// Gives a string literal, or a choice between such, its exact type.
    pub(super) fn sharpen_strings(&self, value: &mut Expr) {
        match &mut value.kind {
            ExprKind::String(text) => value.ty = self.types.literal(Literal::String(*text)),
            ExprKind::If(_, then, otherwise) if value.ty == TypeId::STRING => {
                self.sharpen_strings(then);
                self.sharpen_strings(otherwise);
                value.ty = self.join(then.ty, otherwise.ty);
            }
            _ => {}
        }
    }
}
