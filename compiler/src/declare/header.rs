//! What a class inherits, the bounds of its parameters, and its `of` list.

use nomvm_syntax::ast::{self, TypeArg, TypeKind};
use nomvm_syntax::{Diagnostic, Span};
use nomvm_types::{ClassId, ClassKind, Header, InheritanceCycle, Supertype, TypeId};

use super::resolve::variance_not_allowed;
use super::{ClassItem, Declarer, TypeUse};

/// The most classes and interfaces that may lie one above another.
const DEEPEST_HIERARCHY: usize = 2000;

/// What a header mentions, with the places, for the checks that come later.
#[derive(Default)]
pub(super) struct WrittenHeader {
    pub supertypes: Vec<(Span, Supertype)>,
    pub cases: Vec<(Span, ClassId)>,
}

/// The clause that a supertype is written in.
#[derive(Clone, Copy, PartialEq)]
enum Clause {
    Base,
    Interfaces,
}

impl Declarer<'_, '_> {
    pub(super) fn define_header(&mut self, class: &ClassItem) -> WrittenHeader {
        let (types, ast) = (self.types, class.ast);
        self.resolving(
            class.site,
            |decls, cx| decls.define_bounds(cx, decls.own_params(class.id), &ast.type_params),
            |()| &[],
        );
        let extends = if types.is_interface(class.id) { Clause::Interfaces } else { Clause::Base };
        let clauses =
            ast.extends.iter().map(|it| (it, extends)).chain(ast.implements.iter().map(|it| (it, Clause::Interfaces)));
        let (mut header, mut written) = (Header::default(), WrittenHeader::default());
        for (supertype, clause) in clauses {
            let Some((parent, resolved)) = self.supertype(class, supertype, clause) else { continue };
            if types.is_interface(parent) {
                header.interfaces.push(resolved.clone());
            } else if header.base.is_none() {
                header.base = Some(resolved.ty);
            } else {
                self.error(Diagnostic::error(supertype.ty.span, "a class can extend only one class"));
                continue;
            }
            written.supertypes.push((supertype.ty.span, resolved));
        }
        if !types.is_interface(class.id) {
            let markers = self.supplied_properties(class).into_iter().map(|property| types.self_type(property.marker));
            header.interfaces.extend(markers.map(Supertype::from));
        }
        written.cases = self.listed_cases(class);
        header.cases = (!written.cases.is_empty()).then(|| written.cases.iter().map(|case| case.1).collect());
        if let Err(cycle) = types.define_header(class.id, header) {
            let span =
                written.supertypes.iter().find(|it| it.1.ty == cycle.steps[0].1).map_or(ast.name.span, |it| it.0);
            self.error(self.cycle_error(span, &cycle));
        }
        written
    }

    /// Refuses a class with too long a line of ancestors, since each class keeps a list of all its own.
    pub(super) fn is_too_deep(&mut self, class: &ClassItem, depth: usize) -> bool {
        if depth == DEEPEST_HIERARCHY + 1 {
            let message = format!("`{}` has more than {DEEPEST_HIERARCHY} levels of ancestors", class.ast.name);
            self.error(Diagnostic::error(class.ast.name.span, message));
        }
        depth > DEEPEST_HIERARCHY
    }

    fn supertype(
        &mut self,
        class: &ClassItem,
        written: &ast::Supertype,
        clause: Clause,
    ) -> Option<(ClassId, Supertype)> {
        let (types, span, errors) = (self.types, written.ty.span, self.errors.len());
        let mut resolved = self.resolving(
            class.site,
            |decls, cx| Supertype {
                ty: types.unfold(decls.resolve_type(cx, &written.ty, TypeUse::Bound)),
                conditions: decls.resolve_conditions(cx, &written.conditions),
            },
            |supertype| &supertype.conditions,
        );
        let shown = types.display(resolved.ty);
        let refusal = |message: String| Diagnostic::error(span, message);
        let Some((id, args)) = types.as_class(resolved.ty) else {
            if resolved.ty != TypeId::DYN || self.errors.len() == errors {
                self.error(refusal(format!("`{shown}` is not a class or an interface, so it cannot be inherited")));
            }
            return None;
        };
        let parent = types.class(id);
        if args.iter().any(|&arg| types.range(arg) != (arg, arg)) {
            self.error(variance_not_allowed(bounded_argument(&written.ty).unwrap_or(span), "a supertype"));
            return None;
        }
        if parent.kind != ClassKind::Shape && !std::mem::take(&mut resolved.conditions).is_empty() {
            self.error(refusal(format!("`{shown}` is not a shape, so it cannot be inherited under a condition")));
        }
        let error = match parent.kind {
            ClassKind::Marker => {
                refusal(format!("`{shown}` cannot be inherited")).help("supply the property in the class")
            }
            ClassKind::Class if types.is_interface(class.id) => {
                refusal(format!("an interface cannot extend the class `{shown}`"))
            }
            ClassKind::Class if parent.is_final || parent.is_native || id.is_primitive() => {
                refusal(format!("`{shown}` is final, so it cannot be extended"))
            }
            kind => {
                // The meaning is plain, so the supertype stands, and causes no further errors.
                if (kind == ClassKind::Class) != (clause == Clause::Base) {
                    let (what, word) =
                        if kind == ClassKind::Class { ("a class", "extends") } else { ("an interface", "implements") };
                    self.error(refusal(format!("`{shown}` is {what}")).help(format!("write `{word} {shown}`")));
                }
                return Some((id, resolved));
            }
        };
        self.error(error);
        None
    }

    fn listed_cases(&mut self, class: &ClassItem) -> Vec<(Span, ClassId)> {
        let mut cases: Vec<(Span, ClassId)> = Vec::new();
        if !class.ast.cases.is_empty() && (self.types.is_interface(class.id) || !class.ast.modifiers.is_abstract) {
            let error = Diagnostic::error(class.ast.name.span, "only an abstract class can list its cases with `of`");
            self.error(error.note("it must have no instances but those of its cases"));
            return cases;
        }
        for written in &class.ast.cases {
            let ty = self.resolve(class.site, written, TypeUse::Value);
            let is_bare =
                matches!(&written.kind, TypeKind::Named(path) if path.iter().all(|part| part.args.is_empty()));
            let problem = match self.types.as_class(ty) {
                Some((case, _)) if cases.iter().any(|known| known.1 == case) => "this case is listed twice",
                Some((case, _)) => {
                    cases.push((written.span, case));
                    if is_bare { continue } else { "a case is listed by its bare name, without type arguments" }
                }
                None if ty == TypeId::DYN && is_bare => continue,
                None => "a case must be a class",
            };
            self.error(Diagnostic::error(written.span, problem));
        }
        cases
    }

    fn cycle_error(&self, span: Span, cycle: &InheritanceCycle) -> Diagnostic {
        let types = self.types;
        let error = Diagnostic::error(span, format!("inheritance is recursive: {}", types.display_cycle(cycle)));
        let next_classes = cycle.steps.iter().cycle().skip(1).map(|step| step.0);
        let is_direct =
            |(step, next): (&(ClassId, TypeId), ClassId)| types.as_class(step.1).is_some_and(|it| it.0 == next);
        if cycle.steps.iter().zip(next_classes).all(is_direct) {
            return error;
        }
        error
            .note("a class may appear in the type arguments of what it inherits only if that is a shape")
            .help("declare that interface as a `shape interface`, or hold the value in a field")
    }
}

fn bounded_argument(ty: &ast::TypeExpr) -> Option<Span> {
    let TypeKind::Named(path) = &ty.kind else { return None };
    path.iter().flat_map(|part| &part.args).find(|arg| matches!(arg, TypeArg::Bounded { .. })).map(TypeArg::span)
}
