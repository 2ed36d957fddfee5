//! Occurrence typing: checks conditions, and narrows paths by what each outcome proves.

use std::collections::BTreeSet;
use std::rc::Rc;

use nomvm_syntax::Span;
use nomvm_syntax::ast::{self, BinaryOp, UnaryOp};
use nomvm_types::{Literal, Name, Type, TypeId};

use super::Checker;
use super::body::Role;
use super::expressions::Operand;
use super::flow::{Atom, Flow, HeldTest, Place, Proof, Proposition, Root, Step, Tracked};
use super::optional::ChainPaths;
use super::refusals::Refusal;
use super::usage::Assigned;
use crate::declare::TypeUse;
use crate::tree::{Expr, ExprKind, Stmt};

/// An expression, with what follows from its being true or false.
pub struct Test {
    pub operand: Operand,
    pub yes: Outcome,
    pub no: Outcome,
}

#[derive(Clone)]
pub struct Outcome {
    pub flow: Flow,
    /// What `flow` has learned since the start of the expression.
    pub proves: Proposition,
}

/// What a test is applied to.
pub struct Subject {
    pub operand: Operand,
    /// For a chain with `?.`, which is itself no path.
    chain: Option<ChainPaths>,
}

impl Checker<'_, '_> {
    /// Checks a `Bool`. The current flow is left for the caller to replace by one of the outcomes.
    pub(super) fn condition(&mut self, ast: &ast::Expr) -> (Expr, Outcome, Outcome) {
        let Test { operand, yes, no } = self.test(ast, Some(TypeId::BOOL));
        (self.truth_value(operand.expr), yes, no)
    }

    /// Checks an expression of any type that may be a test.
    pub(super) fn test(&mut self, ast: &ast::Expr, expected: Option<TypeId>) -> Test {
        match &ast.kind {
            ast::ExprKind::Bool(value) => {
                let (taken, other) = (self.outcome(Proposition::True), self.body.flow.dead());
                let other = Outcome { flow: other, proves: Proposition::False };
                let (yes, no) = if *value { (taken, other) } else { (other, taken) };
                Test { operand: self.operand(ast, expected), yes, no }
            }
            ast::ExprKind::Unary { op: UnaryOp::Not, operand } => {
                let (value, yes, no) = self.condition(operand);
                Test { operand: value.not(ast.span).into(), yes: no, no: yes }
            }
            ast::ExprKind::Binary { op: op @ (BinaryOp::And | BinaryOp::Or), left, right, .. } => {
                self.connective(*op, left, right, ast.span)
            }
            ast::ExprKind::Binary { op, left, right, .. } if is_equality(*op) => {
                self.equality(*op, left, right, ast.span)
            }
            ast::ExprKind::Is { value, ty, name } => self.type_test(value, ty, name.as_ref(), ast.span),
            ast::ExprKind::Conditional { condition, then, otherwise } => {
                self.conditional(condition, [then, otherwise], expected, ast.span)
            }
            _ => {
                let operand = self.operand(ast, expected);
                let (holds, fails) = self.proved_by(&operand);
                Test { operand, yes: self.outcome(holds), no: self.outcome(fails) }
            }
        }
    }

    /// Goes on after a test whose outcome is not branched on.
    pub(super) fn conclude(&mut self, test: Test) -> Operand {
        self.body.flow = test.yes.flow.merge(test.no.flow, self.relations());
        test.operand
    }

    /// Notes that `variable` holds the outcome of a test, which is of use only if it is never reassigned.
    pub(super) fn hold_test(&mut self, variable: Root, is_reassigned: bool, [holds, fails]: [Proposition; 2]) {
        if holds.is_trivial() && fails.is_trivial() {
            return;
        }
        let mut roots = BTreeSet::new();
        [&holds, &fails].into_iter().for_each(|proposition| proposition.collect_roots(&mut roots));
        if is_reassigned {
            return roots.into_iter().for_each(|root| self.lapse(root, Refusal::TestReassigned));
        }
        roots.retain(|&root| match root {
            Root::Variable(var) if self.body.instance == Some(var) => self.body.construction.is_some(),
            Root::Variable(var) => self.body.local(var).assigned != Assigned::Never,
            Root::Global(_) => false,
        });
        self.body.flow.hold(variable, HeldTest { holds, fails }, roots);
    }

    pub(super) fn subject(&mut self, ast: &ast::Expr) -> Subject {
        let ast::ExprKind::OptionalChain(chain) = &ast.kind else {
            return Subject { operand: self.operand(ast, None), chain: None };
        };
        let (value, paths) = self.optional_chain(chain, ast.span);
        Subject { operand: value.into(), chain: Some(paths) }
    }

    /// The outcomes of `subject is ty`, from the current flow.
    pub(super) fn split(&self, subject: &Subject, ty: TypeId) -> (Outcome, Outcome) {
        let (holds, fails) = match (&subject.operand.place, &subject.chain) {
            (Some(place), _) if ty != TypeId::DYN => self.atoms(place, ty),
            (_, Some(chain)) => self.proved_of_chain(chain, ty),
            _ => Default::default(),
        };
        (self.outcome(holds), self.outcome(fails))
    }

    /// What `place is ty`, tested now, proves if it is true and if it is false.
    pub(super) fn atoms(&self, place: &Rc<Place>, ty: TypeId) -> (Proposition, Proposition) {
        let moment = self.moment.replace(self.moment.get() + 1);
        // Both outcomes of a test for `dyn` say the same.
        (Proposition::atom(place, ty, true, moment), Proposition::atom(place, ty, ty == TypeId::DYN, moment))
    }

    /// The current flow, given that `proves` holds.
    pub(super) fn outcome(&self, proves: Proposition) -> Outcome {
        let mut flow = self.body.flow.clone();
        self.assume(&mut flow, &proves);
        self.draw_consequences(&mut flow);
        Outcome { flow, proves }
    }

    /// `value`, which was read from `place`, with the type that tests have left it.
    pub(super) fn narrowed(&self, value: Expr, place: Option<Rc<Place>>) -> Operand {
        let fact = place.as_ref().and_then(|place| self.body.flow.fact(&place.path));
        let ty = fact.map_or(value.ty, |fact| self.restrict(value.ty, fact));
        // Code that is compiled later, or the host, may assign a top-level variable that this unit does not.
        let may_change = |it: &Rc<Place>| matches!(it.path.root, Root::Global(id) if !self.decls.global(id).constant);
        let is_doubtful = ty != value.ty && place.as_ref().is_some_and(may_change);
        Operand { expr: if is_doubtful { value.cast(ty) } else { self.proved(value, ty) }, place, tested: None }
    }

    /// The type of the map at `place`, with what is known of its keys written in.
    pub(super) fn with_narrowed_keys(&self, place: &Place, ty: TypeId) -> TypeId {
        let flow = &self.body.flow;
        flow.narrowed_keys(&place.path).fold(ty, |ty, (key, held)| {
            self.relations().narrow_key(ty, key, self.with_narrowed_keys(held, self.type_at(flow, held)))
        })
    }

    /// Narrows a variable that is declared with a union to the members that a value just assigned may be.
    pub(super) fn narrow_by_assignment(&mut self, root: Root, declared: TypeId, assigned: TypeId) {
        if !matches!(self.types.get(self.types.unfold(declared)), Type::Union(_)) {
            return;
        }
        if assigned == TypeId::DYN {
            return self.lapse(root, Refusal::AssignedDyn);
        }
        let ty = self.relations().overlapping(declared, assigned);
        if ty != declared && ty != TypeId::NOTHING {
            self.body.flow.learn(&Place::root(root, declared), ty);
        }
    }

    /// Forgets the variables that are assigned within `span`, in the current flow.
    pub(super) fn forget_assigned_within(&mut self, span: Span) {
        let mut flow = std::mem::take(&mut self.body.flow);
        self.forget_assigned(&mut flow, span);
        self.body.flow = flow;
    }

    pub(super) fn forget_assigned(&mut self, flow: &mut Flow, span: Span) {
        for (at, declaration) in self.usage.assigned_within(span) {
            if let Some(var) = self.body.declared_at(declaration)
                && flow.forget(Root::Variable(var))
            {
                let local = self.body.local_mut(var);
                local.lapse = Some(Refusal::Assigned(local.name, at));
            }
        }
        // A constructor may assign its `readonly` fields.
        if let Some(this) = self.body.instance.filter(|_| self.is_constructing() && !flow.has_escaped) {
            flow.forget(Root::Variable(this));
        }
    }

    fn connective(&mut self, op: BinaryOp, left: &ast::Expr, right: &ast::Expr, span: Span) -> Test {
        // `a || b` is `a && b` with the outcomes exchanged.
        let oriented = |yes, no| if op == BinaryOp::And { (yes, no) } else { (no, yes) };
        let (left, yes, no) = self.condition(left);
        let (goes_on, stops): (Outcome, Outcome) = oriented(yes, no);
        self.body.flow = goes_on.flow;
        let (right, yes, no) = self.condition(right);
        let (both, second_stops) = oriented(yes, no);
        let both = Outcome { flow: both.flow, proves: goes_on.proves.and(both.proves) };
        let (yes, no) = oriented(both, self.either(stops, second_stops));
        let node = if op == BinaryOp::And { ExprKind::And } else { ExprKind::Or };
        Test { operand: Expr::new(node(left.into(), right.into()), TypeId::BOOL, span).into(), yes, no }
    }

    fn conditional(
        &mut self,
        condition: &ast::Expr,
        arms: [&ast::Expr; 2],
        expected: Option<TypeId>,
        span: Span,
    ) -> Test {
        let (condition, holds, fails) = self.condition(condition);
        let mut arm = |given: Outcome, ast| {
            self.body.flow = given.flow;
            let Test { operand, yes, no } = self.test(ast, expected);
            let after = |outcome: Outcome| Outcome { proves: given.proves.clone().and(outcome.proves), ..outcome };
            (self.fitted(operand, expected), after(yes), after(no))
        };
        let ((then, then_yes, then_no), (otherwise, else_yes, else_no)) = (arm(holds, arms[0]), arm(fails, arms[1]));
        let ty = self.join(then.ty, otherwise.ty);
        let operand = Expr::new(ExprKind::If(condition.into(), then.into(), otherwise.into()), ty, span).into();
        Test { operand, yes: self.either(then_yes, else_yes), no: self.either(then_no, else_no) }
    }

    fn either(&self, first: Outcome, second: Outcome) -> Outcome {
        let proves = first.proves.or(second.proves);
        let mut flow = first.flow.merge(second.flow, self.relations());
        if matches!(proves, Proposition::Or(_)) {
            flow.remember(proves.clone());
            self.draw_consequences(&mut flow);
        }
        Outcome { flow, proves }
    }

    fn equality(&mut self, op: BinaryOp, left: &ast::Expr, right: &ast::Expr, span: Span) -> Test {
        let (first, second) = (self.subject(left), self.subject(right));
        let singleton = |ast: &ast::Expr| match &ast.kind {
            ast::ExprKind::Null => Some(TypeId::NULL),
            ast::ExprKind::Bool(value) => Some(self.types.literal(Literal::Bool(*value))),
            ast::ExprKind::String(text) => Some(self.types.literal(Literal::String(self.types.name(text)))),
            _ => None,
        };
        let (equal, unequal) = match (singleton(left), singleton(right)) {
            (_, Some(ty)) => self.split(&first, ty),
            (Some(ty), None) => self.split(&second, ty),
            (None, None) => (self.outcome(Proposition::True), self.outcome(Proposition::True)),
        };
        let (first, second) = (first.operand, second.operand);
        for (operand, other) in [(&first, right), (&second, left)] {
            if let (Some(place), ast::ExprKind::Int(_) | ast::ExprKind::Float(_)) = (&operand.place, &other.kind)
                && !matches!(operand.expr.ty, TypeId::INT | TypeId::FLOAT)
            {
                self.lapse(place.path.root, |_| Refusal::ComparedWithNumber);
            }
        }
        let same = match op {
            BinaryOp::Equal | BinaryOp::NotEqual => self.equal(first.expr, second.expr, span),
            _ => self.identical(first.expr, second.expr, span),
        };
        match op {
            BinaryOp::Equal | BinaryOp::Identical => Test { operand: same.into(), yes: equal, no: unequal },
            _ => Test { operand: same.not(span).into(), yes: unequal, no: equal },
        }
    }

    fn type_test(&mut self, value: &ast::Expr, ty: &ast::TypeExpr, name: Option<&ast::Ident>, span: Span) -> Test {
        let subject = self.subject(value);
        let ty = self.resolve_type(ty, TypeUse::Test);
        let ((mut yes, no), value) = (self.split(&subject, ty), subject.operand.expr);
        let Some(name) = name else { return Test { operand: self.is(value, ty, span).into(), yes, no } };

        let var = self.declare(name, self.binding_type(ty, value.ty), Role::Pattern);
        self.body.hoisted.push(var);
        yes.flow.assign(Tracked::Variable(var));
        let mut setup: Vec<Stmt> = Vec::new();
        let value = self.stable(value, &mut setup);
        let bind = Expr::new(
            ExprKind::Bind(var, self.proved(value.clone(), self.body.local(var).ty).into()),
            TypeId::BOOL,
            span,
        );
        let both = self.is(value, ty, span).and(bind);
        Test { operand: both.after(setup).into(), yes, no }
    }

    /// The type of the variable that a pattern binds. A map pattern names only some keys, and the others are as in the
    /// `tested` type; if that is `dyn` they must stay usable, or erasing it would break the program.
    pub(super) fn binding_type(&self, pattern: TypeId, tested: TypeId) -> TypeId {
        let both = if self.is_map(pattern) { self.relations().meet(tested, pattern) } else { pattern };
        if both == TypeId::NOTHING { pattern } else { both }
    }

    /// What it proves that `operand` is true, and that it is false.
    fn proved_by(&self, operand: &Operand) -> (Proposition, Proposition) {
        if let Some((place, ty)) = &operand.tested {
            return self.atoms(place, *ty);
        }
        // A key that holds a truth value can be the tag of a union of maps.
        if let Some(key) = operand.place.as_ref().filter(|place| place.as_key().is_some())
            && self.relations().is_subtype(operand.expr.ty, TypeId::BOOL)
        {
            return self.atoms(key, TypeId::TRUE);
        }
        let variable = operand.place.as_ref().filter(|place| place.parent.is_none());
        let held = variable.and_then(|place| self.body.flow.held_test(place.path.root));
        held.map(|test| (test.holds.clone(), test.fails.clone())).unwrap_or_default()
    }

    fn draw_consequences(&self, flow: &mut Flow) {
        while let Some(consequence) = flow.take_consequence(self.relations()) {
            self.assume(flow, &consequence);
        }
    }

    fn assume(&self, flow: &mut Flow, proposition: &Proposition) {
        match proposition {
            Proposition::True | Proposition::False => return,
            Proposition::And(pair) => {
                return [&pair.left, &pair.right].into_iter().for_each(|it| self.assume(flow, it));
            }
            Proposition::Atom(atom) => self.assume_atom(flow, atom),
            Proposition::Or(pair) => {
                let mut other = flow.clone();
                self.assume(flow, &pair.left);
                self.assume(&mut other, &pair.right);
                *flow = other.merge(flow.clone(), self.relations());
            }
        }
        flow.remember(proposition.clone());
    }

    /// Narrows the atom's path, and each map on the way to it to the alternatives that allow the outcome.
    fn assume_atom(&self, flow: &mut Flow, atom: &Atom) {
        let (mut place, mut keys) = (&atom.place, Vec::new());
        loop {
            let before = self.type_at(flow, place);
            let after = self.filter(before, &keys, atom);
            if after != before {
                flow.learn(place, after);
            }
            let Some((map, key)) = place.as_key() else { break };
            keys.insert(0, key);
            place = map;
        }
        if let Some(proof) = flow.proof.filter(|proof| atom.place.path.root == Root::Variable(proof.variable)) {
            let refine = |ty| self.refine(ty, &atom.place.path.steps, atom);
            flow.proof = Some(Proof { possible: refine(proof.possible), unrefuted: refine(proof.unrefuted), ..proof });
        }
    }

    /// The alternatives of `ty` in which what lies under `keys` can have the atom's outcome.
    fn filter(&self, ty: TypeId, keys: &[Name], atom: &Atom) -> TypeId {
        if atom.ty == TypeId::DYN {
            return TypeId::DYN;
        }
        let relations = self.relations();
        let Some((&key, rest)) = keys.split_first() else {
            return if atom.is_positive { self.bounded_meet(ty, atom.ty) } else { relations.subtract(ty, atom.ty) };
        };
        let all = self.types.alternatives(ty);
        let allows = |&map: &TypeId| {
            relations.key_type(map, key).is_none_or(|held| self.filter(held, rest, atom) != TypeId::NOTHING)
        };
        let kept: Vec<_> = all.iter().copied().filter(allows).collect();
        if kept.len() == all.len() { ty } else { self.types.union(&kept) }
    }

    /// What a `known` is once it has passed a test. Tests of interfaces can multiply a type out without end, so past a
    /// size only the latest counts.
    fn bounded_meet(&self, known: TypeId, tested: TypeId) -> TypeId {
        const MAX_GROWN_SIZE: u32 = 48;
        let (types, both) = (self.types, self.relations().meet(known, tested));
        let is_intersection = |ty| matches!(types.get(ty), Type::Intersection(_));
        let is_overgrown = types.size(both) > types.size(known).max(types.size(tested)).max(MAX_GROWN_SIZE);
        if is_overgrown && types.alternatives(both).into_iter().any(is_intersection) { tested } else { both }
    }

    /// Like `filter`, but also writes the outcome into the keys of the alternatives that are left.
    fn refine(&self, ty: TypeId, steps: &[Step], atom: &Atom) -> TypeId {
        /// Each test may split a map type in two. Past this size, later ones are not written in.
        const MAX_REFINED_SIZE: u32 = 4096;
        let relations = self.relations();
        match steps {
            [] => self.filter(ty, &[], atom),
            _ if atom.ty == TypeId::DYN => TypeId::DYN,
            [Step::Key(key), rest @ ..] if self.types.size(ty) <= MAX_REFINED_SIZE => {
                let refine_map = |map| match relations.key_type(map, *key) {
                    Some(held) => relations.narrow_key(map, *key, self.refine(held, rest, atom)),
                    None => map,
                };
                self.types.union(&self.types.alternatives(ty).into_iter().map(refine_map).collect::<Vec<_>>())
            }
            _ => ty,
        }
    }

    fn type_at(&self, flow: &Flow, place: &Place) -> TypeId {
        let from_map = place.as_key().and_then(|(map, key)| self.relations().key_type(self.type_at(flow, map), key));
        let ty = from_map.unwrap_or(place.declared);
        flow.fact(&place.path)
            .map_or(ty, |fact| if fact == TypeId::DYN { fact } else { self.relations().meet(ty, fact) })
    }

    /// What a value declared as `ty` is, given that it is a `fact`. A `T!` stays usable while it may be `null`.
    fn restrict(&self, ty: TypeId, fact: TypeId) -> TypeId {
        if fact == TypeId::DYN {
            return fact;
        }
        let narrow = self.relations().meet(ty, fact);
        if self.types.checked(ty) == ty || !self.relations().admits_null(narrow) {
            return narrow;
        }
        match self.without_null(narrow) {
            TypeId::NOTHING => ty,
            rest => self.types.unchecked(rest),
        }
    }
}

pub fn is_equality(op: BinaryOp) -> bool {
    matches!(op, BinaryOp::Equal | BinaryOp::NotEqual | BinaryOp::Identical | BinaryOp::NotIdentical)
}
