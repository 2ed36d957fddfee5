//! Multimethods. The dispatcher tests the cases, the most specific first, and calls the one that wins.

use std::rc::Rc;

use nomvm_bytecode::{Callee, TypeArgument};
use nomvm_syntax::{Span, ast};
use nomvm_types::{Signature, TypeId};

use super::Checker;
use super::body::Returns;
use super::flow::{Place, Proposition, Root};
use super::specificity::{Ranked, rank};
use crate::declare::{Case, Task, When};
use crate::scope::Site;
use crate::tree::{Expr, ExprKind, Function, Stmt};

/// What a `by` says about the parameters. A dispatcher and its cases number those alike.
pub struct Dispatch {
    site: Site,
    /// For each member, what it proves by being true, and by being false.
    proofs: Vec<(Proposition, Proposition)>,
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn dispatcher(&mut self, task: &Task<'a>, ast: &ast::Multimethod, cases: &[Case]) -> Function {
        let name = &ast.function.name;
        let span = name.span;
        let mut function = self.begin_function(task, None, span);
        function.params = self.parameters(&ast.function.params, &task.signature);
        let mut body = Vec::new();
        let values = self.dispatch_values(ast, &function, &mut body);

        let args: Vec<_> = function.params.iter().map(|&param| self.body.load(param, span)).collect();
        let given = |&param| TypeArgument::Given(self.types.param_type(param));
        let type_args: Vec<_> = task.signature.type_params.iter().map(given).collect();
        let run = |checker: &Self, case: &Case| {
            let callee = Callee::Static { function: case.id, owner: None };
            let pass = |(arg, &ty): (&Expr, &TypeId)| checker.convert(arg.clone(), ty).retype(ty);
            let args = args.iter().zip(&case.signature.params).map(pass).collect();
            let call = ExprKind::Call { callee, type_args: type_args.clone(), args };
            Stmt::Return(Some(Expr::new(call, task.signature.result, span)))
        };

        let mut arms = Vec::new();
        for Ranked { case, when, rivals } in rank(self.types, self.relations(), cases) {
            let rivals = rivals.into_iter().map(|other| self.matches(&values, other, span));
            let mut arm = Vec::new();
            if let Some(is_ambiguous) = rivals.reduce(Expr::or) {
                let what = format!("several cases of `{name}` match, and none is the most specific, for ");
                arm.push(Stmt::when(is_ambiguous, self.throw_dispatch_error(&what, &values, span)));
            }
            arm.push(run(self, case));
            arms.push((self.matches(&values, when, span), arm));
        }
        let otherwise = match cases.iter().find(|case| case.when.is_none()) {
            Some(default) => run(self, default),
            None => self.throw_dispatch_error(&format!("no case of `{name}` matches "), &values, span),
        };
        body.push(Stmt::If { arms, otherwise: vec![otherwise] });
        Function { body, ..function }
    }

    pub(super) fn case(
        &mut self,
        task: &Task<'a>,
        ast: &ast::Case,
        multimethod: &ast::Multimethod,
        when: Option<&When>,
    ) -> Function {
        let mut function = self.begin_function(task, None, ast.function.name.span);
        function.params = self.parameters(&ast.function.params, &task.signature);
        if let Some(site) = self.dispatches.get(&multimethod.function.name.span).map(|dispatch| dispatch.site) {
            let places = self.dispatch_places(multimethod, site, &task.signature);
            let proofs = &self.dispatches[&multimethod.function.name.span].proofs;
            let proved_by = |tuple: &Vec<TypeId>| {
                let proved =
                    places.iter().zip(proofs).zip(tuple).map(|((place, (holds, fails)), &ty)| match (ty, place) {
                        (TypeId::DYN, _) => Proposition::True,
                        (_, Some(place)) => self.atoms(place, ty).0,
                        (TypeId::TRUE, None) => holds.clone(),
                        (TypeId::FALSE, None) => fails.clone(),
                        (_, None) => Proposition::True,
                    });
                proved.fold(Proposition::True, Proposition::and)
            };
            let proved = when.into_iter().flatten().map(proved_by).reduce(Proposition::or);
            self.body.flow = self.outcome(proved.unwrap_or_default()).flow;
        }
        function.body = self.function_body(&ast.function);
        function
    }

    /// Evaluates `by`, and keeps what it says about the parameters for the cases.
    fn dispatch_values(&mut self, ast: &ast::Multimethod, dispatcher: &Function, out: &mut Vec<Stmt>) -> Vec<Expr> {
        let is_parameter = |root| matches!(root, Root::Variable(var) if dispatcher.params.contains(&var));
        let (mut values, mut proofs) = (Vec::new(), Vec::new());
        for member in &ast.by {
            self.hoisting(out, |checker, out| {
                let test = checker.test(member, None);
                proofs.push((test.yes.proves.retain(&is_parameter), test.no.proves.retain(&is_parameter)));
                let value = checker.conclude(test).expr;
                values.push(checker.stable(value, out));
            });
        }
        self.dispatches.insert(ast.function.name.span, Dispatch { site: self.body.context.site, proofs });
        values
    }

    /// The members of `by` that are paths from parameters, given a case's types for those. A case may have types where
    /// its multimethod has none.
    fn dispatch_places(&mut self, ast: &ast::Multimethod, site: Site, case: &Signature) -> Vec<Option<Rc<Place>>> {
        let errors = self.errors.len();
        let (places, _) = self.in_isolation(site, |checker| {
            checker.body.open_frame(Returns::Declared(case.result));
            checker.body.assumptions.extend(&case.conditions);
            let params = checker.parameters(&ast.function.params, case);
            let is_parameter = |root| matches!(root, Root::Variable(var) if params.contains(&var));
            let place = |member| checker.operand(member, None).place.filter(|place| is_parameter(place.path.root));
            ast.by.iter().map(place).collect()
        });
        self.errors.truncate(errors);
        places
    }

    fn matches(&self, values: &[Expr], when: &When, span: Span) -> Expr {
        let matches_tuple = |tuple: &Vec<TypeId>| {
            let needed = values.iter().zip(tuple).filter(|(_, ty)| ![TypeId::DYN, TypeId::ANY].contains(ty));
            let tests = needed.map(|(value, &ty)| self.is(value.clone(), ty, span));
            tests.reduce(Expr::and).unwrap_or(Expr::bool(true, span))
        };
        when.iter().map(matches_tuple).reduce(Expr::or).unwrap_or(Expr::bool(false, span))
    }
}
