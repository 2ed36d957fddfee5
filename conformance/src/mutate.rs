//! Damages a program with no regard for types. The checker must refuse the result, or the VM must survive it.

use fastrand::Rng;

use crate::grammar::Grammar;
use crate::tree::{Node, Role};

pub fn mutant(grammar: &Grammar, program: &Node, rng: &mut Rng) -> Node {
    (0..rng.u8(1..4)).fold(program.clone(), |program, _| mutate(grammar, &program, rng))
}

fn mutate(grammar: &Grammar, program: &Node, rng: &mut Rng) -> Node {
    let paths: Vec<_> = program.paths().into_iter().filter(|path| program.at(path).role != Role::Text).collect();
    // Mostly near the end, where the functions are: much of the prelude never runs.
    let index = rng.usize(..paths.len()).max(rng.usize(..paths.len())).max(rng.usize(..paths.len()));
    let (node, kind) = (program.at(&paths[index]), &grammar.kinds[rng.usize(..grammar.kinds.len())]);
    let neighbour = program.at(&paths[index.saturating_sub(rng.usize(1..6))]);
    let replacement = match node.role {
        Role::Annotation { .. } => Node::leaf(node.role, &kind.annotation),
        Role::Expression(_) => {
            let other = match neighbour.role {
                Role::Expression(_) if rng.bool() => neighbour.clone(),
                _ => Node::text(format!("the{}", kind.name)),
            };
            let parts = match rng.u8(..4) {
                0 => vec![other],
                1 => vec![Node::text("((dyn) "), other, Node::text(")")],
                _ => vec![
                    Node::text("(tick % 13 == 12 ? (dyn) "),
                    other,
                    Node::text(" : (dyn) "),
                    node.clone(),
                    Node::text(")"),
                ],
            };
            Node::branch(node.role, parts)
        }
        _ if neighbour.role == Role::Line && rng.bool() => neighbour.clone(),
        _ => Node::text(""),
    };
    program.replacing(&paths[index], replacement)
}
