//! Where a type parameter occurs in a type: in positions that values come out of, go into, or both.

use crate::{ParamId, Type, TypeId, Types, Variance};

impl Variance {
    /// The position of something that has this variance within a position `outer`.
    pub fn within(self, outer: Variance) -> Variance {
        match (self, outer) {
            (Variance::Invariant, _) | (_, Variance::Invariant) => Variance::Invariant,
            _ if self == outer => Variance::Out,
            _ => Variance::In,
        }
    }
}

impl Types {
    /// How `ty` varies with `param`; `None` if it does not mention it.
    pub fn variance_in(&self, ty: TypeId, param: ParamId) -> Option<Variance> {
        let positions = self.occurrences(ty, Variance::Out).into_iter().filter(|found| found.0 == param);
        positions.map(|found| found.1).reduce(|a, b| if a == b { a } else { Variance::Invariant })
    }

    /// A parameter whose declared variance forbids `ty` in this position, with the position that it is used in.
    /// A result is `Out`, a method's parameter is `In`, and a mutable field is `Invariant`.
    pub fn variance_violation(&self, ty: TypeId, position: Variance) -> Option<(ParamId, Variance)> {
        self.occurrences(ty, position).into_iter().find(|&(param, used)| {
            let declared = self.param(param).variance;
            declared != Variance::Invariant && declared != used
        })
    }

    pub(crate) fn occurrences(&self, ty: TypeId, position: Variance) -> Vec<(ParamId, Variance)> {
        let mut found = Vec::new();
        if self.is_closed(ty) {
            return found;
        }
        let mut seen = foldhash::HashSet::default();
        let mut pending = vec![(ty, position)];
        while let Some((ty, position)) = pending.pop() {
            if self.is_closed(ty) || !seen.insert((ty, position)) {
                continue;
            }
            match self.get(ty) {
                Type::Param(param) => found.push((*param, position)),
                Type::Alias { .. } => pending.push((self.unfold(ty), position)),
                Type::Class { class, args } => {
                    for (index, &arg) in args.iter().enumerate() {
                        match *self.get(arg) {
                            Type::Between { lower, upper } => {
                                pending.extend([(lower, Variance::In.within(position)), (upper, position)]);
                            }
                            _ => pending.push((arg, self.variance_at(*class, index).within(position))),
                        }
                    }
                }
                node => pending.extend(node.children().into_iter().map(|child| (child, position))),
            }
        }
        found
    }
}
