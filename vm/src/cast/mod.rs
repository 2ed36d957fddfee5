//! Casts and type tests.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Plan {
    Pass,
    Fail,
    /// Passes once the object's descriptor is swapped for this.
    Become(&'static Descriptor),
    /// Depends on the value.
    Inspect,
}

/// Casts `value` to the closed type `target`, or throws `CastError`. Collects only when it throws.
pub fn cast(thread: &mut Thread, value: Value, target: TypeId, place: Option<Place>) -> Result<(), Thrown>;

/// Like [`cast`], but gives the message rather than throwing, for a caller that adds to it (a result check).
pub fn try_cast(vm: &Vm, value: Value, target: TypeId, place: Option<Place>) -> Result<(), Mismatch>; // mismatch.message(vm) -> String

pub fn is(vm: &Vm, value: Value, ty: TypeId) -> bool;
pub fn plan(vm: &Vm, descriptor: &'static Descriptor, target: TypeId, place: Option<Place>) -> Plan;
pub fn test_plan(vm: &Vm, descriptor: &'static Descriptor, ty: TypeId) -> Option<bool>;
