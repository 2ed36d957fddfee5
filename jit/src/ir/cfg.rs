//! The order, dominators and loops of a graph's blocks.

use super::{BlockId, Graph};

/// Stays valid, if pessimistic, when edges are removed.
pub struct Cfg {
    /// The reachable blocks, each after all its predecessors but for back edges.
    pub order: Vec<BlockId>,
    /// Each block's place in `order`.
    position: Vec<u32>,
    /// The range of numbers, in a preorder of the dominator tree, that each block dominates.
    dominated: Vec<(u32, u32)>,
}

const UNREACHABLE: u32 = u32::MAX;

impl Cfg {
    pub fn new(graph: &Graph) -> Cfg {
        let order = reverse_postorder(graph);
        let mut position = vec![UNREACHABLE; graph.blocks.len()];
        for (index, block) in (0..).zip(&order) {
            position[block.index()] = index;
        }

        // The graph is reducible, so one sweep over forward edges finds the immediate dominators, here by position.
        let mut parent = vec![0u32; order.len()];
        for (index, &block) in order.iter().enumerate().skip(1) {
            let preds = graph[block].preds.iter().map(|pred| position[pred.index()]);
            let common = preds.filter(|&pred| (pred as usize) < index).reduce(|mut a, mut b| {
                while a != b {
                    if a > b { a = parent[a as usize] } else { b = parent[b as usize] }
                }
                a
            });
            parent[index] = common.expect("a reachable block has a predecessor before it");
        }

        let mut size = vec![1u32; order.len()];
        for index in (1..order.len()).rev() {
            size[parent[index] as usize] += size[index];
        }
        let mut dominated = vec![(UNREACHABLE, 0); graph.blocks.len()];
        let mut next_free = vec![0u32; order.len()];
        for (index, block) in order.iter().enumerate() {
            let first = next_free[parent[index] as usize];
            next_free[parent[index] as usize] += size[index];
            next_free[index] = first + 1;
            dominated[block.index()] = (first, first + size[index]);
        }
        Cfg { order, position, dominated }
    }

    pub fn is_reachable(&self, block: BlockId) -> bool {
        self.position[block.index()] != UNREACHABLE
    }

    pub fn position(&self, block: BlockId) -> u32 {
        self.position[block.index()]
    }

    pub fn dominates(&self, a: BlockId, b: BlockId) -> bool {
        let (first, end) = self.dominated[a.index()];
        (first..end).contains(&self.dominated[b.index()].0)
    }

    /// Where the back edge to `block` comes from, if it is a loop's header.
    pub fn latch(&self, graph: &Graph, block: BlockId) -> Option<BlockId> {
        graph[block].preds.last().copied().filter(|&pred| self.dominates(block, pred))
    }

    /// The blocks of the loop with this header, if it is one.
    pub fn loop_body(&self, graph: &Graph, header: BlockId) -> Option<Vec<BlockId>> {
        let mut pending = vec![self.latch(graph, header)?];
        let mut seen = foldhash::HashSet::from_iter([header]);
        let mut body = vec![header];
        while let Some(block) = pending.pop() {
            if seen.insert(block) {
                body.push(block);
                pending.extend(&graph[block].preds);
            }
        }
        Some(body)
    }
}

fn reverse_postorder(graph: &Graph) -> Vec<BlockId> {
    let mut seen = vec![false; graph.blocks.len()];
    let mut order = Vec::new();
    let mut stack = vec![(Graph::ENTRY, graph[Graph::ENTRY].exit.successors())];
    while let Some((block, successors)) = stack.last_mut() {
        match successors.pop() {
            Some(next) if std::mem::replace(&mut seen[next.index()], true) => {}
            Some(next) => stack.push((next, graph[next].exit.successors())),
            None => {
                order.push(*block);
                stack.pop();
            }
        }
    }
    order.reverse();
    order
}
