//! Checks that a class uses an `out` parameter only where values come out, and an `in` parameter only where they go in.
//! Private members are left to the checker, which allows such a member only through `this`.

use nomvm_syntax::ast::{self, Member, ResultAnnotation};
use nomvm_syntax::{Diagnostic, Span};
use nomvm_types::{Signature, TypeId, Variance};

use super::header::WrittenHeader;
use super::{ClassItem, Declarer};

impl Declarer<'_, '_> {
    pub(super) fn check_variance(&mut self, class: &ClassItem, header: &WrittenHeader) {
        let types = self.types;
        if types.class(class.id).params.iter().all(|&param| types.param(param).variance == Variance::Invariant) {
            return;
        }
        for (span, supertype) in &header.supertypes {
            self.check_position(supertype.ty, Variance::Out, *span, "this supertype");
        }
        let members = types.members(class.id);
        for member in &class.ast.members {
            match member {
                Member::Field(ast) if ast.modifiers.visibility != ast::Visibility::Private => {
                    let name = self.name(&ast.binding.name);
                    let Some(field) = members.fields.iter().find(|field| field.name == name) else { continue };
                    let (position, what) = match field.is_readonly {
                        true => (Variance::Out, "this field"),
                        false => (Variance::Invariant, "a field that is not `readonly`"),
                    };
                    self.check_position(field.ty, position, annotation_span(&ast.binding), what);
                }
                Member::Method(ast) if ast.modifiers.visibility != ast::Visibility::Private => {
                    let (name, mut methods) =
                        (self.name(&ast.name), members.methods.iter().chain(&members.static_methods));
                    if let Some(method) =
                        methods.find(|method| method.name == name && method.arity() == ast.params.len())
                    {
                        self.check_signature_variance(&method.signature, ast);
                    }
                }
                _ => {}
            }
        }
    }

    fn check_signature_variance(&mut self, signature: &Signature, ast: &ast::Function) {
        for (&ty, param) in signature.params.iter().zip(&ast.params) {
            self.check_position(ty, Variance::In, annotation_span(param), "this parameter");
        }
        match (&ast.result, signature.predicate) {
            (ResultAnnotation::Written(ty), _) => {
                self.check_position(signature.result, Variance::Out, ty.span, "this result")
            }
            (ResultAnnotation::Predicate { ty, .. }, Some(predicate)) => {
                self.check_position(predicate.ty, Variance::Invariant, ty.span, "a predicate");
            }
            _ => {}
        }
        for (&param, written) in signature.type_params.iter().zip(&ast.type_params) {
            let bounds = self.types.bounds(param);
            self.check_position(bounds.upper, Variance::In, written.name.span, "this upper bound");
            self.check_position(bounds.lower, Variance::Out, written.name.span, "this lower bound");
        }
        for (condition, written) in signature.conditions.iter().zip(&ast.conditions) {
            self.check_position(condition.sub, Variance::Out, written.sub.span, "this condition");
            self.check_position(condition.sup, Variance::In, written.sup.span, "this condition");
        }
    }

    fn check_position(&mut self, ty: TypeId, position: Variance, span: Span, what: &str) {
        let Some((param, _)) = self.types.variance_violation(ty, position) else { return };
        let param = self.types.param(param);
        let name = self.types.text(param.name);
        let (declared, wrong_way) = if param.variance == Variance::Out { ("out", "in") } else { ("in", "out") };
        let error = Diagnostic::error(
            span,
            format!("`{name}` is declared `{declared}`, but {what} lets a `{name}` {wrong_way}"),
        );
        self.error(error.help(format!("remove `{declared}` from the declaration of `{name}`")));
    }
}

fn annotation_span(binding: &ast::Binding) -> Span {
    binding.annotation.written().map_or(binding.name.span, |ty| ty.span)
}
