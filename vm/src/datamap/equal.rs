//! `==` and `===` on data maps, however deep they are and however much they share.

use foldhash::HashSet;
use smallvec::SmallVec;

use super::DataMap;
use crate::descriptor::Kind;
use crate::value::Value;
use crate::vm::Vm;

/// How many pairs of maps are compared before it pays to remember them.
const UNREMEMBERED: usize = 64;

/// Whether the maps have the same keys, in any order, and `agree` holds of their values that are not both maps.
pub fn equal(vm: &Vm, a: DataMap, b: DataMap, agree: fn(&Vm, Value, Value) -> bool) -> bool {
    let mut pending = SmallVec::<[_; 8]>::from_slice(&[(a, b)]);
    let (mut count, mut compared) = (0, None::<HashSet<_>>);
    while let Some((a, b)) = pending.pop() {
        count += 1;
        if count > UNREMEMBERED && !compared.get_or_insert_default().insert((a.object(), b.object())) {
            continue;
        }
        if a.len() != b.len() {
            return false;
        }
        let (ours, theirs) = (a.object().descriptor(), b.object().descriptor());
        let has_same_order = ours.kind == Kind::Map && std::ptr::eq(ours.form, theirs.form);
        for index in 0..a.len() {
            let other = if has_same_order { Some(b.value_at(index)) } else { b.get_text(vm, &a.key_at(vm, index)) };
            let Some((x, y)) = Some(a.value_at(index)).zip(other) else { return false };
            match DataMap::of(x).zip(DataMap::of(y)) {
                Some(pair) => pending.push(pair),
                None if agree(vm, x, y) => {}
                None => return false,
            }
        }
    }
    true
}
