//! Data maps.

#[derive(Clone, Copy)]
pub struct DataMap(ObjectRef);

impl DataMap {
    pub fn of(value: Value) -> Option<DataMap>;
    /// Of equal keys, the first gives the position and the last the value. The caller keeps the values rooted. May collect.
    pub fn from_entries(thread: &mut Thread, entries: &[(impl AsRef<str>, Value)]) -> Result<DataMap, Thrown>;
    pub fn value(self) -> Value;
    pub fn len(self) -> usize;
    pub fn key_at(self, vm: &Vm, index: usize) -> Cow<'_, str>;
    pub fn value_at(self, index: usize) -> Value;
    pub fn get(self, vm: &Vm, key: Name) -> Option<Value>;
    pub fn get_text(self, vm: &Vm, key: &str) -> Option<Value>;
}

/// Throws `CastError` if `map` is no data map. May collect.
pub fn with(thread: &mut Thread, map: Value, key: Name, value: Value) -> Result<Value, Thrown>;
pub fn without(thread: &mut Thread, map: Value, key: Name) -> Result<Value, Thrown>;
/// `==` on two data maps; compares other entries with `ops::equal(vm, a, b)`.
pub fn equal(vm: &Vm, a: DataMap, b: DataMap) -> bool;
