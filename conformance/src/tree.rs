//! A generated program: its text, with just the structure that erasing, mutating and shrinking need.

use crate::grammar::KindId;

#[derive(Clone)]
pub struct Node {
    pub role: Role,
    /// Comes before the children.
    pub text: String,
    pub children: Vec<Node>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Text,
    /// A statement or declaration, on lines of its own.
    Line,
    Expression(KindId),
    /// The lower its rank, the sooner it is erased.
    Annotation {
        rank: u8,
    },
}

/// The indices of the children that lead from the root to a node.
pub type Path = Vec<usize>;

impl Node {
    pub fn leaf(role: Role, text: impl Into<String>) -> Node {
        Node { role, text: text.into(), children: Vec::new() }
    }

    pub fn text(text: impl Into<String>) -> Node {
        Node::leaf(Role::Text, text)
    }

    pub fn branch(role: Role, children: Vec<Node>) -> Node {
        Node { role, text: String::new(), children }
    }

    pub fn source(&self) -> String {
        self.erased_source(0)
    }

    /// With `dyn` for each annotation of a rank below `limit`. Nothing moves, so errors name the same places.
    pub fn erased_source(&self, limit: u8) -> String {
        let mut flat = String::new();
        self.write(limit, &mut flat);
        let (mut source, mut depth) = (String::new(), 0usize);
        for line in flat.lines().map(str::trim).filter(|line| !line.is_empty()) {
            source.extend([&"    ".repeat(depth.saturating_sub(line.starts_with('}').into())), line, "\n"]);
            depth = (depth + line.matches('{').count()).saturating_sub(line.matches('}').count());
        }
        source
    }

    /// Of every node below this one, parents first.
    pub fn paths(&self) -> Vec<Path> {
        let below = |(index, child): (usize, &Node)| {
            std::iter::once(vec![index]).chain(child.paths().into_iter().map(move |path| [vec![index], path].concat()))
        };
        self.children.iter().enumerate().flat_map(below).collect()
    }

    pub fn at(&self, path: &[usize]) -> &Node {
        path.iter().fold(self, |node, &index| &node.children[index])
    }

    pub fn replacing(&self, path: &[usize], replacement: Node) -> Node {
        let mut root = self.clone();
        *path.iter().fold(&mut root, |node, &index| &mut node.children[index]) = replacement;
        root
    }

    fn write(&self, limit: u8, out: &mut String) {
        let edge = if self.role == Role::Line { "\n" } else { "" };
        out.push_str(edge);
        match self.role {
            Role::Annotation { rank } if rank < limit => out.push_str(&format!("{:1$}", "dyn", self.text.len())),
            _ => out.push_str(&self.text),
        }
        self.children.iter().for_each(|child| child.write(limit, out));
        out.push_str(edge);
    }
}
