//! Turns a long chain of comparisons of one word with constants into a jump table or a binary search.

use cranelift_codegen::ir::InstBuilder;
use cranelift_frontend::Switch;

use super::Lowering;
use crate::ir::{BlockId, Cond, Exit, Op, Val};

/// A shorter chain is no slower, and easier to predict.
const MIN_CASES: usize = 8;

impl Lowering<'_> {
    /// Ends `first`, and the blocks of the chain that it begins. Says whether there is such a chain.
    pub(super) fn lower_switch(&mut self, first: BlockId) -> bool {
        let Some(head) = self.comparison(first) else { return false };
        let is_idle = |&val: &Val| match self.graph[val].op {
            Op::Compare(_) => self.graph[val].inputs[0] == head.subject,
            op => matches!(op, Op::Checkpoint(_)),
        };
        let next = |last: &Comparison| {
            let next = self.comparison(last.otherwise).filter(|next| next.subject == head.subject)?;
            self.graph[last.otherwise].nodes.iter().all(is_idle).then_some(next)
        };
        let chain: Vec<Comparison> = std::iter::successors(Some(head), next).collect();
        let Some((last, earlier)) = chain.split_last().filter(|_| chain.len() >= MIN_CASES) else { return false };
        let mut words: Vec<u64> = chain.iter().map(|case| case.word).collect();
        words.sort_unstable();
        if words.windows(2).any(|pair| pair[0] == pair[1]) {
            return false;
        }
        earlier.iter().for_each(|case| self.lower_nodes(case.otherwise));
        // If every word ends in the tag of an integer, rotating that away makes them dense again.
        let rotation = u32::from(words.iter().all(|word| word & 1 == 1));
        let mut subject = self.value(head.subject);
        if rotation > 0 {
            let untagged = self.out.ins().iadd_imm_s(subject, -1);
            subject = self.out.ins().rotr_imm_u(untagged, 1);
        }
        let mut switch = Switch::new();
        chain.iter().for_each(|case| switch.set_entry((case.word >> rotation).into(), self.target(case.then)));
        let otherwise = self.target(last.otherwise);
        switch.emit(&mut self.out, subject, otherwise);
        true
    }

    fn comparison(&self, block: BlockId) -> Option<Comparison> {
        let Exit::Branch { condition, then, otherwise } = self.graph[block].exit else { return None };
        let (Op::Compare(Cond::Eq), &[subject, other]) = (self.graph[condition].op, &self.graph[condition].inputs[..])
        else {
            return None;
        };
        let word = self.graph.as_const(other)?.bits();
        (!matches!(self.graph[subject].op, Op::Box(_))).then_some(Comparison { subject, word, then, otherwise })
    }
}

#[derive(Clone, Copy)]
struct Comparison {
    subject: Val,
    word: u64,
    then: BlockId,
    otherwise: BlockId,
}
