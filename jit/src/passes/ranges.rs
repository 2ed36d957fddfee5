//! Finds the range of each integer, and with it removes bounds checks, other settled comparisons, and the sign's share
//! of dividing by a power of two.

use foldhash::HashMap;

use crate::ir::{Alias, BlockId, Cfg, Cond, Exit, Graph, IntOp, Kind, Op, Tag, Val};

/// The inclusive bounds of every integer node, wherever it is computed.
pub struct Ranges(Vec<Range>);

#[derive(Clone, Copy, PartialEq)]
struct Range {
    low: i128,
    high: i128,
}

const ANY: Range = Range { low: i64::MIN as i128, high: i64::MAX as i128 };
const SMALL: Range = Range { low: ANY.low / 2, high: ANY.high / 2 };
/// No address space holds more elements.
const LENGTH: Range = Range { low: 0, high: 1 << 48 };
/// No loop lives to see more rounds: at one a cycle they take years, and a counter overflows only after decades.
const ROUNDS: i128 = 1 << 58;
const MAX_STEP: i64 = 2;

impl Ranges {
    pub fn new(graph: &Graph, cfg: &Cfg) -> Ranges {
        let constants = (0..).map(Val).take(graph.nodes.len()).map(|val| graph.as_int(val));
        let mut ranges = Ranges(constants.map(|n| n.map_or(ANY, |n| Range::between(n.into(), n.into()))).collect());
        for &block in &cfg.order {
            let is_header = cfg.latch(graph, block).is_some();
            for val in graph[block].phis_and_nodes().filter(|&val| graph[val].kind == Kind::Int) {
                let is_counter = is_header && graph[val].op == Op::Phi;
                ranges.0[val.index()] = if is_counter { ranges.of_counter(graph, val) } else { ranges.of(graph, val) };
            }
        }
        ranges
    }

    /// Whether `val` always fits in a `Value` without a box.
    pub fn is_small(&self, val: Val) -> bool {
        SMALL.low <= self.get(val).low && self.get(val).high <= SMALL.high
    }

    pub fn is_natural(&self, val: Val) -> bool {
        self.get(val).low >= 0
    }

    fn get(&self, val: Val) -> Range {
        self.0.get(val.index()).copied().unwrap_or(ANY)
    }

    fn of(&self, graph: &Graph, val: Val) -> Range {
        let inputs = &graph[val].inputs;
        match graph[val].op {
            Op::Int(op) => arithmetic(op, self.get(inputs[0]), self.get(inputs[1])),
            Op::Phi => inputs.iter().map(|&input| self.get(input)).reduce(Range::union).unwrap_or(ANY),
            Op::Select => self.get(inputs[1]).union(self.get(inputs[2])),
            Op::Unbox(Tag::SmallInt) => SMALL,
            Op::Load(location) if location.size < 8 => Range::between(0, (1 << (8 * location.size)) - 1),
            Op::Load(location) if location.alias == Alias::Length => LENGTH,
            _ => ANY,
        }
    }

    fn of_counter(&self, graph: &Graph, phi: Val) -> Range {
        let start = self.get(graph[phi].inputs[0]);
        match step(graph, phi, graph[phi].inputs[1], 6) {
            Some((least, most)) if -MAX_STEP <= least && most <= MAX_STEP => Range::between(
                start.low + ROUNDS * i128::from(least.min(0)),
                start.high + ROUNDS * i128::from(most.max(0)),
            ),
            _ => ANY,
        }
    }

    fn compare(&self, cond: Cond, a: Val, b: Val) -> Option<bool> {
        let (a, b) = (self.get(a), self.get(b));
        let decide = |always: bool, never: bool| (always || never).then_some(always);
        match cond {
            Cond::Eq => decide(false, a.high < b.low || b.high < a.low),
            Cond::Lt => decide(a.high < b.low, b.high <= a.low),
            Cond::Le => decide(a.high <= b.low, b.high < a.low),
            Cond::Below => decide(a.low >= 0 && a.high < b.low, false),
            Cond::Disjoint => None,
        }
    }
}

pub fn run(graph: &mut Graph) -> bool {
    let cfg = Cfg::new(graph);
    let ranges = Ranges::new(graph, &cfg);
    // The blocks from which on `a < b` holds.
    let mut less: HashMap<(Val, Val), Vec<BlockId>> = HashMap::default();
    let mut changed = false;
    for &block in &cfg.order {
        let mut nodes = std::mem::take(&mut graph[block].nodes);
        nodes.retain(|&val| {
            let inputs = graph[val].inputs.clone();
            match graph[val].op {
                Op::Guard { expect, .. } => {
                    let is_less =
                        |a, b| less.get(&(a, b)).is_some_and(|it| it.iter().any(|&it| cfg.dominates(it, block)));
                    let needless = settled(graph, &ranges, inputs[0], is_less) == Some(expect);
                    if let Some(pair) = implied_order(graph, inputs[0], expect) {
                        less.entry(pair).or_default().push(block);
                    }
                    changed |= needless;
                    return !needless;
                }
                Op::Int(op) if ranges.is_natural(inputs[0]) => reduce_division(graph, val, op),
                _ => {}
            }
            true
        });
        graph[block].nodes = nodes;
        if let Exit::Branch { condition, then, otherwise } = graph[block].exit {
            if let Some(truth) = settled(graph, &ranges, condition, |_, _| false) {
                graph.set_exit(block, Exit::Jump(if truth { then } else { otherwise }));
                changed = true;
            }
            for (truth, target) in [(true, then), (false, otherwise)] {
                implied_order(graph, condition, truth)
                    .into_iter()
                    .for_each(|pair| less.entry(pair).or_default().push(target));
            }
        }
    }
    changed
}

fn settled(graph: &Graph, ranges: &Ranges, condition: Val, is_less: impl Fn(Val, Val) -> bool) -> Option<bool> {
    let (Op::Compare(cond), &[a, b]) = (graph[condition].op, &graph[condition].inputs[..]) else { return None };
    if cond == Cond::Below && ranges.is_natural(a) && is_less(a, b) { Some(true) } else { ranges.compare(cond, a, b) }
}

/// The `a` and `b` for which `a < b` follows.
fn implied_order(graph: &Graph, condition: Val, truth: bool) -> Option<(Val, Val)> {
    match (graph[condition].op, truth, &graph[condition].inputs[..]) {
        (Op::Compare(Cond::Lt), true, &[a, b]) | (Op::Compare(Cond::Le), false, &[b, a]) => Some((a, b)),
        _ => None,
    }
}

/// The dividend is not negative.
fn reduce_division(graph: &mut Graph, val: Val, op: IntOp) {
    let Some(divisor) = graph.as_int(graph[val].inputs[1]).filter(|&n| n > 0 && n.count_ones() == 1) else { return };
    let (op, operand) = match op {
        IntOp::Div => (IntOp::Ushr, divisor.trailing_zeros().into()),
        IntOp::Rem => (IntOp::And, divisor - 1),
        _ => return,
    };
    graph[val].op = Op::Int(op);
    graph[val].inputs[1] = graph.int(operand);
}

/// The least and the most by which `val` exceeds `phi`, if it is made from it by adding constants.
fn step(graph: &Graph, phi: Val, val: Val, depth: u32) -> Option<(i64, i64)> {
    if val == phi {
        return Some((0, 0));
    }
    let step_of = |&input: &Val| step(graph, phi, input, depth.checked_sub(1)?);
    match (graph[val].op, &graph[val].inputs[..]) {
        (Op::Int(IntOp::Add), [base, added]) => {
            let (added, (least, most)) = (graph.as_int(*added)?, step_of(base)?);
            Some((least.checked_add(added)?, most.checked_add(added)?))
        }
        (Op::Phi, [first, rest @ ..]) | (Op::Select, [_, first, rest @ ..]) if rest.len() < 3 => {
            rest.iter().try_fold(step_of(first)?, |(least, most), input| {
                step_of(input).map(|other| (least.min(other.0), most.max(other.1)))
            })
        }
        _ => None,
    }
}

fn arithmetic(op: IntOp, a: Range, b: Range) -> Range {
    let shift = (b.low == b.high).then_some((b.low & 63) as u32);
    match (op, shift) {
        (IntOp::Add, _) => Range::between(a.low + b.low, a.high + b.high),
        (IntOp::Sub, _) => Range::between(a.low - b.high, a.high - b.low),
        (IntOp::Mul, _) => Range::around([a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high]),
        (IntOp::Div, _) if b.low > 0 => Range::around([a.low / b.low, a.low / b.high, a.high / b.low, a.high / b.high]),
        (IntOp::Rem, _) => {
            let most = (b.low.abs().max(b.high.abs()) - 1).max(0);
            Range::between(a.low.clamp(-most, 0), a.high.clamp(0, most))
        }
        (IntOp::And, _) if a.low >= 0 || b.low >= 0 => {
            Range::between(0, [a, b].iter().filter(|it| it.low >= 0).map(|it| it.high).min().unwrap_or(ANY.high))
        }
        (IntOp::And | IntOp::Or | IntOp::Xor, _) => {
            let magnitude = [-a.low - 1, a.high, -b.low - 1, b.high].into_iter().fold(0, i128::max);
            let limit = (magnitude as u128 + 1).next_power_of_two() as i128;
            Range::between(if a.low >= 0 && b.low >= 0 { 0 } else { -limit }, limit - 1)
        }
        (IntOp::Shl, Some(shift)) => Range::between(a.low << shift, a.high << shift),
        (IntOp::Ushr, Some(shift @ 1..)) if a.low < 0 => Range::between(0, i128::from(u64::MAX >> shift)),
        (IntOp::Shr | IntOp::Ushr, Some(shift)) => Range::between(a.low >> shift, a.high >> shift),
        (IntOp::Shr, None) => Range::between(a.low.min(0), a.high.max(0)),
        _ => ANY,
    }
}

impl Range {
    /// Any integer, if the bounds lie beyond 64 bits, where arithmetic wraps.
    fn between(low: i128, high: i128) -> Range {
        if ANY.low <= low && high <= ANY.high { Range { low, high } } else { ANY }
    }

    fn around(corners: [i128; 4]) -> Range {
        Range::between(corners.into_iter().fold(i128::MAX, i128::min), corners.into_iter().fold(i128::MIN, i128::max))
    }

    fn union(self, other: Range) -> Range {
        Range { low: self.low.min(other.low), high: self.high.max(other.high) }
    }
}
