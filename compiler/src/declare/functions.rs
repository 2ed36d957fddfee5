//! Top-level variables, functions, multimethods and their cases.

use std::sync::Arc;

use foldhash::HashMap;
use nomvm_bytecode::Body;
use nomvm_syntax::ast::{self, Annotation, ResultAnnotation, StmtKind};
use nomvm_syntax::{Diagnostic, Program, Span};
use nomvm_types::{FunctionId, Name, Signature, TypeId, Visibility};

use super::signature::report_repeats;
use super::{Case, Declarer, Outline, Task, TaskKind, TypeUse, UnitKind, When, counted, overloaded_twice, visibility};
use crate::scope::{Entity, FrameKind, GlobalInfo, Overload, Site, Want};

/// An annotation on a case, with the multimethod's type in the same place.
pub(super) struct CaseAnnotation {
    span: Span,
    own: TypeId,
    declared: TypeId,
    is_result: bool,
}

/// Functions that may not share a name and a number of parameters have the same key.
type OverloadKey = (Option<u32>, Name, Name, usize);

impl<'a> Declarer<'a, '_> {
    pub(super) fn define_globals(&mut self, program: &Program) {
        for (module, site) in program.modules.iter().zip((0..).map(Site)) {
            for statement in &module.ast.statements {
                let StmtKind::Variable { binding, private, .. } = &statement.kind else { continue };
                let ty = (binding.annotation != Annotation::Inferred)
                    .then(|| self.resolving(site, |decls, cx| decls.resolve_annotation(cx, binding), |_| &[]));
                let id = self.decls.new_global(GlobalInfo {
                    name: self.name(&binding.name),
                    ty,
                    readonly: false,
                    constant: false,
                });
                self.decls.declared_globals.insert(binding.name.span, id);
                let visibility = if *private { Visibility::Private } else { Visibility::Public };
                self.define(site, &binding.name, visibility, Entity::Global(id));
            }
        }
    }

    pub(super) fn define_functions(&mut self, outline: &Outline<'a>) -> Vec<CaseAnnotation> {
        let mut taken = HashMap::default();
        for &(outside, ast) in &outline.functions {
            let (name, (signature, site)) = (self.name(&ast.name), self.signature(outside, ast));
            let id = if ast.modifiers.is_native {
                self.native(name, self.decls.qualified(self.namespace_at(site), name), site, ast, &signature, None)
            } else {
                self.require_body(ast);
                self.function_task(name, site, ast, &signature, TaskKind::Function(ast))
            };
            self.define_overload(outside, ast, Overload { id, signature, is_multimethod: false }, &mut taken);
        }
        let mut dispatchers = HashMap::default();
        for &(outside, ast) in &outline.multimethods {
            let (name, (signature, site)) = (self.name(&ast.function.name), self.signature(outside, &ast.function));
            if signature.predicate.is_some() {
                self.error(Diagnostic::error(ast.function.name.span, "a multimethod cannot be a predicate"));
            }
            let id = self.decls.new_function(name, site, ast.function.name.span, &signature);
            dispatchers.insert(id, self.tasks.len());
            let kind = TaskKind::Dispatcher { ast, cases: Vec::new() };
            self.tasks.push(Task { id, name, site, signature: signature.clone(), kind });
            self.define_overload(outside, &ast.function, Overload { id, signature, is_multimethod: true }, &mut taken);
        }
        let mut annotations = Vec::new();
        for &(site, case) in &outline.cases {
            if let Some(dispatcher) = self.dispatcher_of(site, case, &dispatchers) {
                self.define_case(site, case, dispatcher, &mut annotations);
            }
        }
        annotations
    }

    pub(super) fn check_cases(&mut self, annotations: &[CaseAnnotation]) {
        let types = self.types;
        for &CaseAnnotation { span, own, declared, is_result } in annotations {
            let fits =
                if is_result { types.is_optimistic_subtype(own, declared) } else { !types.is_disjoint(own, declared) };
            if !fits {
                let (own, declared) = (types.display(own), types.display(declared));
                self.error(Diagnostic::error(
                    span,
                    format!("this case has `{own}` where its multimethod has `{declared}`"),
                ));
            }
        }
    }

    pub(super) fn require_body(&mut self, function: &ast::Function) {
        if function.body.is_none() {
            self.error(Diagnostic::error(function.name.span, format!("`{}` needs a body", function.name)));
        }
    }

    /// Numbers a function, and leaves its body, if it has one, to be checked.
    pub(super) fn function_task(
        &mut self,
        name: Name,
        site: Site,
        ast: &ast::Function,
        signature: &Signature,
        kind: TaskKind<'a>,
    ) -> FunctionId {
        let id = self.decls.new_function(name, site, ast.name.span, signature);
        if ast.body.is_some() {
            self.tasks.push(Task { id, name, site, signature: signature.clone(), kind });
        }
        id
    }

    /// Numbers a function that the VM or the host finds under `key` and its number of parameters.
    pub(super) fn native(
        &mut self,
        name: Name,
        key: Name,
        site: Site,
        ast: &ast::Function,
        signature: &Signature,
        receiver: Option<TypeId>,
    ) -> FunctionId {
        if self.may_be_native(&ast.name) && ast.body.is_some() {
            self.error(Diagnostic::error(ast.name.span, "a native function cannot have a body"));
        }
        let id = self.decls.new_function(name, site, ast.name.span, signature);
        let function = &mut self.decls.functions[(id.0 - self.decls.base.function) as usize];
        function.body = Body::Native(self.types.name(&format!("{}/{}", self.types.text(key), signature.arity())));
        function.receiver = receiver;
        id
    }

    fn define_overload(
        &mut self,
        site: Site,
        ast: &ast::Function,
        overload: Overload,
        taken: &mut HashMap<OverloadKey, Span>,
    ) {
        if &*ast.name.text == "this" {
            return self.error(Diagnostic::error(ast.name.span, "only a method can be named `this`"));
        }
        let (module, visibility) = (self.decls.frame(site).module, visibility(ast.modifiers));
        let is_shared = self.decls.views[module as usize].is_root
            && (visibility == Visibility::Public || self.decls.kind == UnitKind::Library);
        let key = |module| (module, self.namespace_at(site), self.name(&ast.name), ast.params.len());
        let keys = [Some(key(Some(module))), is_shared.then(|| key(None))];
        match keys.into_iter().flatten().find_map(|key| taken.insert(key, ast.name.span)) {
            Some(first) => self.error(overloaded_twice(ast, Some(first))),
            None => self.define(site, &ast.name, visibility, Entity::Functions(Arc::new(vec![overload]))),
        }
    }

    /// The index of the task of the multimethod that `case` belongs to.
    fn dispatcher_of(
        &mut self,
        site: Site,
        case: &ast::Case,
        dispatchers: &HashMap<FunctionId, usize>,
    ) -> Option<usize> {
        let (name, arity) = (&case.function.name, case.function.params.len());
        let overloads = match self.find_qualified(site, &case.qualifier, name, Want::Value)? {
            Entity::Functions(overloads) => overloads,
            _ => Arc::default(),
        };
        let mut multimethods = overloads.iter().filter(|overload| overload.is_multimethod).peekable();
        let error = |message| Diagnostic::error(name.span, message);
        let error = if multimethods.peek().is_none() {
            error(format!("`{name}` is not a multimethod")).help(format!("declare it as `multi fun {name}(…) by …;`"))
        } else {
            match multimethods
                .find(|overload| overload.signature.arity() == arity)
                .map(|found| dispatchers.get(&found.id))
            {
                Some(Some(&task)) => return Some(task),
                Some(None) => {
                    error(format!("the multimethod `{name}` has already been compiled, and takes no more cases"))
                        .help("declare it again, together with all its cases")
                }
                None => error(format!("no multimethod `{name}` has {}", counted(arity, "parameter"))),
            }
        };
        self.error(error);
        None
    }

    fn define_case(
        &mut self,
        outside: Site,
        ast: &'a ast::Case,
        dispatcher: usize,
        annotations: &mut Vec<CaseAnnotation>,
    ) {
        let Task { name, ref signature, kind: TaskKind::Dispatcher { ast: multimethod, ref cases }, .. } =
            self.tasks[dispatcher]
        else {
            return;
        };
        let mut signature = signature.clone();
        if let Some(error) = misfit(ast, multimethod, cases) {
            return self.error(error);
        }
        let function = &ast.function;
        let written =
            if function.type_params.is_empty() { &multimethod.function.type_params } else { &function.type_params };
        let named =
            written.iter().zip(&signature.type_params).map(|(it, &param)| (self.name(&it.name), param)).collect();
        let site = self.decls.new_site(outside, FrameKind::TypeParams(named));
        self.resolving(site, |_, cx| report_repeats(cx, function.params.iter().map(|param| &param.name)), |()| &[]);
        for (param, ty) in function.params.iter().zip(&mut signature.params) {
            if let Some(written) = param.annotation.written() {
                let declared = std::mem::replace(ty, self.resolve(site, written, TypeUse::Value));
                annotations.push(CaseAnnotation { span: written.span, own: *ty, declared, is_result: false });
            }
        }
        if let ResultAnnotation::Written(written) = &function.result {
            let declared = std::mem::replace(&mut signature.result, self.resolve(site, written, TypeUse::Result));
            annotations.push(CaseAnnotation { span: written.span, own: signature.result, declared, is_result: true });
        }
        let resolve = |tuple: &Vec<_>| tuple.iter().map(|ty| self.resolve(site, ty, TypeUse::Test)).collect();
        let when: Option<When> = ast.when.as_ref().map(|tuples| tuples.iter().map(resolve).collect());
        let id = self.function_task(
            name,
            site,
            function,
            &signature,
            TaskKind::Case { ast, multimethod, when: when.clone() },
        );
        if let TaskKind::Dispatcher { cases, .. } = &mut self.tasks[dispatcher].kind {
            cases.push(Case { id, signature, when });
        }
    }
}

/// How a case's form differs from what its multimethod, which already has `others`, allows.
fn misfit(case: &ast::Case, multimethod: &ast::Multimethod, others: &[Case]) -> Option<Diagnostic> {
    let (function, name) = (&case.function, &case.function.name);
    let has_bounds = function.type_params.iter().any(|param| param.upper.is_some() || param.lower.is_some());
    let misfit_tuple = case.when.iter().flatten().find(|tuple| tuple.len() != multimethod.by.len());
    let (span, message) = match misfit_tuple {
        _ if case.when.is_none() && others.iter().any(|other| other.when.is_none()) => {
            (case.when_span, format!("`{name}` already has a default case"))
        }
        Some(tuple) => {
            let (values, types) = (counted(multimethod.by.len(), "value"), counted(tuple.len(), "type"));
            (case.when_span, format!("`{name}` dispatches on {values}, but this `when` has {types}"))
        }
        _ if ![0, multimethod.function.type_params.len()].contains(&function.type_params.len()) => {
            (name.span, format!("`{name}` has {}", counted(multimethod.function.type_params.len(), "type parameter")))
        }
        _ if has_bounds
            && multimethod.function.type_params.iter().all(|it| it.upper.is_none() && it.lower.is_none())
            || !function.conditions.is_empty() =>
        {
            (name.span, "a case cannot add bounds or conditions to its multimethod's".to_owned())
        }
        _ if matches!(function.result, ResultAnnotation::Predicate { .. }) => {
            (name.span, "a case cannot be a predicate".to_owned())
        }
        _ => return None,
    };
    Some(Diagnostic::error(span, message))
}
