//! Type-directed programming. A body is checked once, assuming only what its pattern proves; linking then decides
//! the tests and unrolls the loops for each instantiation.

use nomvm_bytecode::{Analysis, AnalysisId, Callee, Selector, TypeQuery};
use nomvm_syntax::{Diagnostic, Span, ast};
use nomvm_types::{ClassId, Condition, EnvId, ParamId, Signature, Type, TypeId};

use super::Checker;
use super::body::Binding;
use super::calls::Candidate;
use super::names::{Purpose, Reference};
use crate::declare::TypeUse;
use crate::tree::{Expr, ExprKind, Label, Stmt, Var};

/// The variable of a `forfield` or `formethod`.
#[derive(Clone)]
pub struct Visit {
    label: Label,
    analysis: Analysis,
    /// Holds the member's name.
    name: Var,
    subject: TypeId,
    member: Visited,
}

/// A loop over members that a closure runs again to find the member that it was made for, since linking resolves
/// `obj.[f]` only within the loop's own function.
pub struct Revisit {
    label: Label,
    analysis: Analysis,
    is_the_one: Expr,
}

#[derive(Clone)]
enum Visited {
    Field(TypeId),
    Method(Signature),
    StaticMethod(Signature),
}

const TYPE_FACTS: [(&str, TypeQuery, TypeId); 3] = [
    ("Name", TypeQuery::Name, TypeId::STRING),
    ("FieldCount", TypeQuery::FieldCount, TypeId::INT),
    ("MethodCount", TypeQuery::MethodCount, TypeId::INT),
];

impl Checker<'_, '_> {
    pub(super) fn if_subtype(
        &mut self,
        sub: &ast::TypeExpr,
        sup: &ast::TypeExpr,
        then: &ast::Block,
        otherwise: Option<&ast::Block>,
        span: Span,
    ) -> Stmt {
        let (subject, pattern) = (self.resolve_type(sub, TypeUse::Bound), self.resolve_type(sup, TypeUse::Bound));
        let entry = self.body.flow.clone();
        let then = self.assuming(subject, pattern, then);
        let then_end = std::mem::replace(&mut self.body.flow, entry);
        let otherwise = otherwise.map_or(Vec::new(), |block| self.block(block));
        self.join_flows([then_end, self.body.flow.clone()]);
        Stmt::MatchType { analysis: Analysis::Match { subject, pattern, binds: Vec::new() }, then, otherwise, span }
    }

    pub(super) fn type_match(
        &mut self,
        subject: &ast::TypeExpr,
        cases: &[ast::TypeCase],
        default: Option<&ast::Block>,
        span: Span,
    ) -> Stmt {
        let subject = self.resolve_type(subject, TypeUse::Result);
        let (entry, mut ends, mut arms) = (self.body.flow.clone(), Vec::new(), Vec::new());
        let mut is_covered = false;
        for case in cases {
            let pattern = self.resolve_type(&case.pattern, TypeUse::Pattern);
            is_covered |= pattern == TypeId::ANY || matches!(case.pattern.kind, ast::TypeKind::Variable(_));
            arms.push(self.with_pattern_variables(|checker, binds| {
                (
                    Analysis::Match { subject, pattern, binds },
                    checker.assuming(subject, pattern, &case.body),
                    case.pattern.span,
                )
            }));
            ends.push(std::mem::replace(&mut self.body.flow, entry.clone()));
        }
        let mut otherwise = default.map_or(Vec::new(), |block| self.block(block));
        if is_covered && default.is_none() {
            otherwise.push(self.throw(ClassId::DISPATCH_ERROR, self.text("no case takes this type", span), span));
            self.body.flow.is_dead = true;
        }
        ends.push(self.body.flow.clone());
        self.join_flows(ends);
        for (analysis, then, span) in arms.into_iter().rev() {
            otherwise = vec![Stmt::MatchType { analysis, then, otherwise, span }];
        }
        Stmt::Block(otherwise)
    }

    pub(super) fn for_field(
        &mut self,
        pattern: &ast::TypeExpr,
        name: &ast::Ident,
        subject: &ast::TypeExpr,
        body: &ast::Block,
        span: Span,
    ) -> Stmt {
        let (subject, pattern) =
            (self.resolve_type(subject, TypeUse::Value), self.resolve_type(pattern, TypeUse::Pattern));
        self.with_pattern_variables(|checker, binds| {
            let analysis = Analysis::Fields { subject, pattern, binds };
            checker.for_members(analysis, name, subject, Visited::Field(pattern), body, span)
        })
    }

    pub(super) fn for_method(
        &mut self,
        pattern: &ast::MethodPattern,
        subject: &ast::TypeExpr,
        body: &ast::Block,
        span: Span,
    ) -> Stmt {
        let subject = self.resolve_type(subject, TypeUse::Value);
        let params: Vec<_> = pattern.params.iter().map(|param| self.resolve_type(param, TypeUse::Pattern)).collect();
        let result = pattern.result.as_ref().map_or(TypeId::DYN, |result| self.resolve_type(result, TypeUse::Pattern));
        let (is_static, signature) = (pattern.is_static, Signature::new(params.clone(), result));
        let member = if is_static { Visited::StaticMethod(signature) } else { Visited::Method(signature) };
        self.with_pattern_variables(|checker, binds| {
            let analysis = Analysis::Methods { subject, is_static, params, result, binds };
            checker.for_members(analysis, &pattern.name, subject, member, body, span)
        })
    }

    /// `target.[ident]`
    pub(super) fn reflected_member(&mut self, target: &ast::Expr, ident: &ast::Ident) -> Reference {
        let qualifier = self.reference(target, Purpose::Qualifier);
        let Some(Binding::Visited(Visit { label, subject, member, .. })) = self.body.lookup(self.name(ident)).cloned()
        else {
            self.error(ident.span, format!("`{ident}` is not the variable of a `forfield` or `formethod`"));
            return Reference::Invalid;
        };
        self.revisit(label, ident.span);
        let name = Selector::Visited(AnalysisId(label.0));
        let object = |checker: &mut Self, qualifier| {
            let object = checker.read(qualifier, None, target.span).expr;
            checker.coerce(object, subject)
        };
        let (receiver, callee, signature) = match member {
            Visited::Field(ty) => {
                return Reference::Dynamic { object: object(self, qualifier), name, ty, type_args: Vec::new() };
            }
            Visited::Method(signature) => (Some(object(self, qualifier)), Callee::Method(name), signature),
            Visited::StaticMethod(signature) => {
                if !matches!(qualifier, Reference::Type(ty) if ty == subject)
                    && !matches!(qualifier, Reference::Invalid)
                {
                    let message =
                        format!("`{ident}` is static, so it is called as `{}.[{ident}](…)`", self.show(subject));
                    self.error(target.span, message);
                }
                (None, Callee::StaticMember { class: subject, name }, signature)
            }
        };
        Reference::Functions(self.overloads(ident, &[], receiver, vec![Candidate { callee, signature }]))
    }

    /// `variable.ident`, where the variable is that of a `forfield` or `formethod`.
    pub(super) fn visited_fact(&mut self, visit: &Visit, ident: &ast::Ident) -> Reference {
        if &*ident.text != "Name" {
            let diagnostic = Diagnostic::error(ident.span, format!("a visited member has a `Name`, but no `{ident}`"));
            self.report(diagnostic.help("reach the member itself with `obj.[name]`"));
            return Reference::Invalid;
        }
        Reference::Value(self.body.load(visit.name, ident.span).into())
    }

    /// `typeof(ty).ident`
    pub(super) fn type_fact(&mut self, ty: &ast::TypeExpr, ident: &ast::Ident) -> Reference {
        let subject = self.resolve_type(ty, TypeUse::Result);
        let Some(&(_, query, result)) = TYPE_FACTS.iter().find(|(name, ..)| **name == *ident.text) else {
            let diagnostic = Diagnostic::error(ident.span, format!("`typeof` gives no `{ident}`"));
            self.report(diagnostic.help("it gives `Name`, `FieldCount` and `MethodCount`"));
            return Reference::Invalid;
        };
        Reference::Value(Expr::new(ExprKind::TypeInfo(subject, query), result, ident.span).into())
    }

    /// `typeof(ty)` as a value: a data map of all its facts.
    pub(super) fn type_summary(&mut self, ty: &ast::TypeExpr, span: Span) -> Expr {
        let subject = self.resolve_type(ty, TypeUse::Result);
        let fact = |(name, query, result)| {
            (self.types.name(name), Expr::new(ExprKind::TypeInfo(subject, query), result, span))
        };
        let facts = TYPE_FACTS.map(fact).to_vec();
        let ty = self.literal_map_type(&facts);
        Expr::new(ExprKind::Map(facts), ty, span)
    }

    /// Notes that the current function uses the member which the loop `label` visits.
    pub(super) fn revisit(&mut self, label: Label, span: Span) {
        let Some(visit) = self.body.visits.iter().find(|visit| visit.label == label).cloned() else { return };
        if !self.body.is_outer(visit.name) || self.body.frame().revisits.iter().any(|it| it.label == label) {
            return;
        }
        // The closure keeps the pattern's variables as they were bound, so this loop binds others.
        let (types, mut analysis) = (self.types, visit.analysis);
        let (patterns, binds): (Vec<_>, _) = match &mut analysis {
            Analysis::Fields { pattern, binds, .. } => (vec![pattern], binds),
            Analysis::Methods { params, result, binds, .. } => (params.iter_mut().chain([result]).collect(), binds),
            Analysis::Match { .. } | Analysis::Query { .. } => return,
        };
        let (copies, env) = types.copy_params(binds, EnvId::EMPTY);
        patterns.into_iter().for_each(|pattern| *pattern = types.substitute(*pattern, env));
        *binds = copies;
        let name = self.body.load(visit.name, span);
        let is_the_one = self.equal(visited_name(label, span), name, span);
        self.body.frame().revisits.push(Revisit { label, analysis, is_the_one });
    }

    /// Puts the body of a closure inside the loops whose members it uses.
    pub(super) fn within_revisits(&mut self, mut body: Vec<Stmt>, span: Span) -> Vec<Stmt> {
        for Revisit { label, analysis, is_the_one } in std::mem::take(&mut self.body.frame().revisits) {
            body.push(Stmt::Return(None));
            let body_once = vec![Stmt::If { arms: vec![(is_the_one, body)], otherwise: Vec::new() }];
            let lost = self.throw(ClassId::MEMBER_ERROR, self.text("the visited member was not found", span), span);
            body = vec![Stmt::ForMembers { label, analysis, body: body_once, span }, lost];
        }
        body
    }

    fn assuming(&mut self, sub: TypeId, sup: TypeId, block: &ast::Block) -> Vec<Stmt> {
        let outer = self.body.assumptions.len();
        if sub != TypeId::DYN && sup != TypeId::DYN {
            self.body.assumptions.push(Condition { sub, sup });
        }
        // What matches `C<var E>` is an instantiation of `C`, so its `E` is within the bound.
        if let Some((class, args)) = self.types.as_class(sup) {
            for (&param, &arg) in self.types.class(class).params.iter().zip(args) {
                let bound = self.types.substitute(self.types.bounds(param).upper, self.types.class_env(sup));
                if bound != TypeId::ANY && matches!(self.types.get(arg), Type::Param(_)) {
                    self.body.assumptions.push(Condition { sub: arg, sup: bound });
                }
            }
        }
        let checked = self.block(block);
        self.body.assumptions.truncate(outer);
        checked
    }

    /// Runs `check` with the variables of the patterns that have just been resolved in scope.
    fn with_pattern_variables<R>(&mut self, check: impl FnOnce(&mut Self, Vec<ParamId>) -> R) -> R {
        let context = &mut self.body.context;
        let (outer, binds) = (context.locals.len(), context.binds.iter().map(|&(_, param)| param).collect());
        context.locals.append(&mut context.binds);
        let result = check(self, binds);
        self.body.context.locals.truncate(outer);
        result
    }

    fn for_members(
        &mut self,
        analysis: Analysis,
        name: &ast::Ident,
        subject: TypeId,
        member: Visited,
        body: &ast::Block,
        span: Span,
    ) -> Stmt {
        self.visit_each(body.span, |checker, label| {
            let var = checker.body.temporary(TypeId::STRING, span);
            let visit = Visit { label, analysis: analysis.clone(), name: var, subject, member };
            checker.body.bind(checker.name(name), Binding::Visited(visit.clone()));
            checker.body.visits.push(visit);
            let body = vec![Stmt::Declare(var, Some(visited_name(label, span))), Stmt::Block(checker.block(body))];
            checker.body.visits.pop();
            Stmt::ForMembers { label, analysis, body, span }
        })
    }
}

fn visited_name(label: Label, span: Span) -> Expr {
    Expr::new(ExprKind::VisitedName(label), TypeId::STRING, span)
}
