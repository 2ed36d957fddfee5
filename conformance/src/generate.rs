//! Makes a well-typed program from a seed.
//!
//! It terminates because every loop is bounded and calls only go down: a function calls earlier functions, closures and
//! methods; a closure calls methods; a method calls nothing that is generated.

use fastrand::Rng;

use crate::grammar::{Access, Grammar, KindId, Piece, Rule, Tag};
use crate::tree::{Node, Role};

/// The rounds that a loop is reckoned to make.
const ROUNDS: u32 = 5;
/// No loop or call is added where that would make one call of a function run a statement more often than this.
const MAX_REPEATS: u32 = 30;
/// This many of the grammar's first kinds are in every program.
const BASIC_KINDS: usize = 2;

pub struct Program {
    pub tree: Node,
    /// Whether no check fails in it and nothing looks at what annotations affect, so that they can be erased.
    pub is_gradual: bool,
}

/// Each program draws on its own few kinds and rules, so that those meet one another often.
pub fn program(grammar: &Grammar, seed: u64) -> Program {
    let mut rng = Rng::with_seed(seed);
    let is_gradual = rng.bool();
    let share = rng.u8(15..60);
    let kinds = (0..grammar.kinds.len()).filter(|&it| it < BASIC_KINDS || rng.u8(..100) < share).map(KindId).collect();
    let mut generator = Generator {
        grammar,
        kinds,
        is_gradual,
        taste: rng.u64(..),
        rng,
        variables: Vec::new(),
        globals: 0,
        functions: Vec::new(),
        names: 0,
        statements_left: 0,
        most_repeats: 1,
    };
    Program { tree: generator.program(), is_gradual }
}

struct Generator<'a> {
    grammar: &'a Grammar,
    rng: Rng,
    kinds: Vec<KindId>,
    is_gradual: bool,
    /// Scales the weight of each rule.
    taste: u64,
    /// Those in scope; first the globals.
    variables: Vec<Variable>,
    globals: usize,
    functions: Vec<Function>,
    names: usize,
    statements_left: u32,
    /// Of any statement of the current function.
    most_repeats: u32,
}

struct Variable {
    name: String,
    kind: KindId,
    access: Access,
}

#[derive(Clone)]
struct Function {
    name: String,
    params: Vec<KindId>,
    result: KindId,
    repeats: u32,
}

/// What may be generated at some point.
#[derive(Clone, Copy)]
struct Place {
    body: Body,
    /// The kind that `return` takes; none at the top level.
    result: Option<KindId>,
    in_loop: bool,
    repeats: u32,
    /// The levels of expression that may still nest.
    depth: u32,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Body {
    Method,
    Closure,
    Function,
}

const TOP: Place = Place { body: Body::Function, result: None, in_loop: false, repeats: 1, depth: 2 };

impl<'a> Generator<'a> {
    fn program(&mut self) -> Node {
        let grammar = self.grammar;
        let mut lines = Vec::new();
        for (index, kind) in grammar.kinds.iter().enumerate() {
            let (name, annotation) = (format!("the{}", kind.name), self.annotation(&kind.annotation));
            lines.push(Node::branch(Role::Line, vec![annotation, Node::text(format!(" {name} = {};", kind.simplest))]));
            self.variables.push(Variable { name, kind: KindId(index), access: Access::Write });
        }
        self.globals = self.variables.len();
        for rule in &grammar.prelude {
            self.statements_left = self.rng.u32(..2);
            lines.push(Node::branch(Role::Line, self.expand(rule, TOP)));
        }
        for _ in 0..self.rng.u32(1..=3) {
            lines.push(self.function());
        }
        let driver = self.pick(&grammar.drivers, TOP, |_| true).unwrap_or(&grammar.drivers[0]);
        self.statements_left = self.rng.u32(..4);
        lines.push(Node::branch(Role::Line, self.expand(driver, TOP)));
        Node::branch(Role::Text, lines)
    }

    fn function(&mut self) -> Node {
        let (name, result) = (self.fresh("F"), self.any_kind());
        let count = if self.rng.u8(..25) == 0 { 9 } else { self.rng.usize(1..4) };
        let params: Vec<KindId> = (0..count).map(|_| self.any_kind()).collect();
        let mut nodes = vec![Node::text(format!("fun {name}("))];
        for (index, &kind) in params.iter().enumerate() {
            let name = self.fresh("p");
            let comma = if index + 1 < count { ", " } else { "" };
            nodes.extend([self.annotation_of(kind), Node::text(format!(" {name}{comma}"))]);
            self.variables.push(Variable { name, kind, access: Access::Write });
        }
        nodes.extend([Node::text(") : "), self.annotation_of(result), Node::text(" {")]);
        (self.statements_left, self.most_repeats) = (self.rng.u32(2..20), 1);
        let place = Place { result: Some(result), ..TOP };
        while self.statements_left > 0 {
            nodes.push(self.statement(place));
        }
        nodes.extend(self.observations(self.globals));
        nodes.extend([Node::text("return "), self.expression(result, place), Node::text(";\n}")]);
        self.variables.truncate(self.globals);
        self.functions.push(Function { name, params, result, repeats: self.most_repeats });
        Node::branch(Role::Line, nodes)
    }

    fn block(&mut self, place: Place) -> Node {
        let outer = self.variables.len();
        let mut lines = Vec::new();
        for _ in 0..self.rng.u32(1..5) {
            if self.statements_left > 0 {
                lines.push(self.statement(place));
            }
        }
        lines.extend(self.observations(outer));
        self.variables.truncate(outer);
        Node::branch(Role::Text, lines)
    }

    /// Adds most of the variables from `first` on to the program's checksum.
    fn observations(&mut self, first: usize) -> Vec<Node> {
        let observed = self.variables[first..].iter().filter(|_| self.rng.u8(..3) > 0);
        let line = |it: &Variable| format!("See{}({});", self.grammar.kinds[it.kind.0].name, it.name);
        observed.map(|it| Node::leaf(Role::Line, line(it))).collect()
    }

    fn statement(&mut self, place: Place) -> Node {
        self.statements_left -= 1;
        let place = Place { depth: self.rng.u32(1..=3).min(place.depth + 1), ..place };
        let (kind, choice) = (self.any_kind(), self.rng.u8(..10));
        let rule = self.pick(&self.grammar.statements, place, |_| choice >= 4);
        let nodes = match rule {
            Some(rule) => self.expand(rule, place),
            None if choice < 2 => {
                let target = self.variable(kind, Access::Write);
                vec![Node::text(format!("{target} = ")), self.expression(kind, place), Node::text(";")]
            }
            None => {
                let (name, value) = (self.fresh("v"), self.expression(kind, place));
                let nodes = vec![self.annotation_of(kind), Node::text(format!(" {name} = ")), value, Node::text(";")];
                self.variables.push(Variable { name, kind, access: Access::Write });
                nodes
            }
        };
        Node::branch(Role::Line, nodes)
    }

    fn expression(&mut self, kind: KindId, place: Place) -> Node {
        let role = Role::Expression(kind);
        if self.rng.u8(..10) < if place.depth == 0 { 7 } else { 2 } {
            return Node::leaf(role, self.variable(kind, Access::Read));
        }
        let inner = Place { depth: place.depth.saturating_sub(1), ..place };
        let callable = |it: &&Function| it.result == kind && place.repeats * it.repeats <= MAX_REPEATS;
        if let Some(function) = self.functions.iter().rfind(callable).cloned()
            && place.body == Body::Function
            && place.depth > 0
            && self.rng.u8(..4) == 0
        {
            return Node::branch(role, self.call(&function, inner));
        }
        match self.pick(&self.grammar.kinds[kind.0].rules, place, |rule| place.depth > 0 || rule.is_leaf()) {
            Some(rule) => Node::branch(role, self.expand(rule, inner)),
            None => Node::leaf(role, &self.grammar.kinds[kind.0].simplest),
        }
    }

    fn call(&mut self, function: &Function, place: Place) -> Vec<Node> {
        self.most_repeats = self.most_repeats.max(place.repeats * function.repeats);
        let mut nodes = vec![Node::text(format!("{}(", function.name))];
        for (index, &kind) in function.params.iter().enumerate() {
            nodes.extend([Node::text(if index == 0 { "" } else { ", " }), self.expression(kind, place)]);
        }
        nodes.push(Node::text(")"));
        nodes
    }

    /// A statement for each function, which calls it and observes the result.
    fn call_all(&mut self, place: Place) -> Node {
        let functions = self.functions.clone();
        let line = |function: &Function| {
            let mut nodes = vec![Node::text(format!("try {{ See{}(", self.grammar.kinds[function.result.0].name))];
            nodes.extend(self.call(function, Place { body: Body::Closure, ..place }));
            nodes.push(Node::text("); } catch (e) { SeeError(e); }"));
            Node::branch(Role::Line, nodes)
        };
        Node::branch(Role::Text, functions.iter().map(line).collect())
    }

    fn pick(&mut self, rules: &'a [Rule], place: Place, wanted: impl Fn(&Rule) -> bool) -> Option<&'a Rule> {
        let weigh = |(index, rule): (u64, &Rule)| match wanted(rule) && self.allows(rule, place) {
            true => rule.weight * [0, 1, 1, 4][Rng::with_seed(self.taste ^ index << 8 ^ rules.len() as u64).usize(..4)],
            false => 0,
        };
        let weights: Vec<u32> = (0..).zip(rules).map(weigh).collect();
        let mut left = self.rng.u32(..weights.iter().sum::<u32>().max(1));
        let chosen = weights.iter().position(|&weight| left.checked_sub(weight).map(|rest| left = rest).is_none())?;
        Some(&rules[chosen])
    }

    fn allows(&self, rule: &Rule, place: Place) -> bool {
        let allows_tag = |tag: &Tag| match tag {
            Tag::Method | Tag::Closure => true,
            Tag::Calls => place.body >= Body::Closure,
            Tag::Applies => place.body == Body::Function,
            Tag::Loop => place.body == Body::Function && place.repeats * ROUNDS <= MAX_REPEATS,
            Tag::Jumps => place.in_loop,
            Tag::Checks => !self.is_gradual,
        };
        rule.tags.iter().all(allows_tag)
            && rule.kinds().all(|kind| self.kinds.contains(&kind))
            && (place.result.is_some() || !rule.pieces.iter().any(|piece| matches!(piece, Piece::Result)))
    }

    fn expand(&mut self, rule: &Rule, mut place: Place) -> Vec<Node> {
        if rule.has(Tag::Method) || rule.has(Tag::Closure) {
            let body = if rule.has(Tag::Method) || place.body == Body::Method { Body::Method } else { Body::Closure };
            place = Place { body, result: Some(KindId(0)), in_loop: false, ..place };
        }
        if rule.has(Tag::Loop) {
            place = Place { in_loop: true, repeats: place.repeats * ROUNDS, ..place };
            self.most_repeats = self.most_repeats.max(place.repeats);
        }
        let stem = self.fresh("x");
        let outer = self.variables.len();
        let (mut bound, mut scopes) = (Vec::new(), Vec::new());
        let mut nodes = Vec::new();
        for piece in &rule.pieces {
            nodes.push(match *piece {
                Piece::Text(ref text) => {
                    for c in text.chars() {
                        match c {
                            '{' => scopes.push(self.variables.len()),
                            '}' => self.variables.truncate(scopes.pop().unwrap_or(outer)),
                            _ => {}
                        }
                    }
                    if text.contains('{') || text.contains("=>") {
                        self.variables.append(&mut bound);
                    }
                    Node::text(text)
                }
                Piece::Annotation(ref text) => self.annotation(text),
                Piece::Choice(ref words) => Node::text(&words[self.rng.usize(..words.len())]),
                Piece::Expression(kind) => self.expression(kind, place),
                Piece::Variable(kind, access) => Node::text(self.variable(kind, access)),
                Piece::Binding(label, kind, access) => {
                    bound.push(Variable { name: format!("{stem}_{label}"), kind, access });
                    Node::text(format!("{stem}_{label}"))
                }
                Piece::Name(label) => Node::text(format!("{stem}_{label}")),
                Piece::Block => self.block(place),
                Piece::Result => self.expression(place.result.unwrap_or(KindId(0)), place),
                Piece::Call => self.call_all(place),
            });
        }
        self.variables.truncate(outer);
        nodes
    }

    /// Mostly a local, if there is one.
    fn variable(&mut self, kind: KindId, access: Access) -> String {
        let fits = |it: &&Variable| it.kind == kind && (access == Access::Read || it.access == Access::Write);
        let locals: Vec<&Variable> = self.variables[self.globals..].iter().filter(fits).collect();
        let local = self.rng.choice(locals).filter(|_| self.rng.u8(..8) > 0);
        local.unwrap_or(&self.variables[kind.0]).name.clone()
    }

    /// Mostly that of a local, so that values are used again.
    fn any_kind(&mut self) -> KindId {
        let local = self.rng.choice(&self.variables[self.globals..]).filter(|_| self.rng.bool());
        local.map_or_else(|| self.kinds[self.rng.usize(..self.kinds.len())], |it| it.kind)
    }

    fn annotation_of(&mut self, kind: KindId) -> Node {
        self.annotation(&self.grammar.kinds[kind.0].annotation)
    }

    fn annotation(&mut self, text: &str) -> Node {
        Node::leaf(Role::Annotation { rank: self.rng.u8(..u8::MAX) }, text)
    }

    fn fresh(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }
}
