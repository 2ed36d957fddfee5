//! Makes a failing program as small as it can be while it still fails.

use std::time::{Duration, Instant};

use crate::grammar::Grammar;
use crate::tree::{Node, Role};

pub fn shrink(grammar: &Grammar, mut program: Node, limit: Duration, mut fails: impl FnMut(&Node) -> bool) -> Node {
    let start = Instant::now();
    loop {
        let before = program.source().len();
        // Later lines use earlier ones, so they go first; and whole lines before their parts. A change leaves the
        // paths of its own depth good.
        for depth in 1.. {
            let paths: Vec<_> = program.paths().into_iter().filter(|path| path.len() == depth).collect();
            if paths.is_empty() {
                break;
            }
            for path in paths.iter().rev() {
                let simpler = simpler(grammar, program.at(path)).into_iter().take_while(|_| start.elapsed() < limit);
                let smaller = simpler.map(|node| program.replacing(path, node)).find(&mut fails);
                program = smaller.unwrap_or(program);
            }
        }
        if program.source().len() == before {
            return program;
        }
    }
}

fn simpler(grammar: &Grammar, node: &Node) -> Vec<Node> {
    let nested = outermost(node, node.role);
    let mut candidates = match node.role {
        Role::Line if nested.is_empty() => vec![Node::text("")],
        Role::Line => vec![Node::text(""), Node::branch(Role::Text, nested)],
        Role::Expression(kind) => [vec![Node::leaf(node.role, &grammar.kinds[kind.0].simplest)], nested].concat(),
        Role::Text | Role::Annotation { .. } => return Vec::new(),
    };
    let size = node.source().len();
    candidates.retain(|candidate| candidate.source().len() < size);
    candidates
}

/// The nodes below `node` that have this role and lie in no other such.
fn outermost(node: &Node, role: Role) -> Vec<Node> {
    let within = |child: &Node| if child.role == role { vec![child.clone()] } else { outermost(child, role) };
    node.children.iter().flat_map(within).collect()
}
