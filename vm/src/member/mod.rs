//! Reaching fields and methods by name.

/// Who asks for a member.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Viewer {
    /// Code whose access the compiler has checked.
    Checked,
    /// Code written in this class, or in none.
    Scope(Option<ClassId>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Intent {
    Read,
    Write,
}

/// How to read or write a member of any value with a given descriptor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// `ty` is what a read is proved to give, or what a write must be cast to.
    Slot { slot: u16, repr: Repr, ty: TypeId, immutable: bool },
    /// A record's added field, of type `dyn`. Slot `link` of the record, then slot 0 of each chunk, is null or the next
    /// chunk; the field is `slot` of chunk number `chunk`, and holds `EMPTY` until it is added.
    Added { link: u16, chunk: u16, slot: u16 },
    /// A key that the data map lacks: `null`.
    Absent,
    /// A key of a data map that holds its own keys.
    Keyed,
    /// A method: reading makes an object with this descriptor, whose one slot is the receiver.
    Method(&'static Descriptor),
    Refused(Refusal),
}

/// Why a `MemberError` is thrown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    Missing,
    Arity(usize),
    Inaccessible,
    ReadOnly,
    Frozen,
}

impl Refusal {
    pub fn message(self, vm: &Vm, receiver: &Descriptor, name: Name) -> String;
}

/// What a call by name reaches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// A method that `owner` declares (`None`: the lambda's or record's own), to be linked under `env`.
    Method { function: FunctionId, owner: Option<ClassId>, env: EnvId },
    /// The value of the member: read it as `Viewer::Checked` (which may throw `MemberError`), then call its `this`.
    /// A typed call on a record whose descriptor `needs_freezing(name)` must `freeze` it first.
    Field,
    /// The receiver is a bound method: call this member of its slot 0, as `Viewer::Checked`.
    Bound(Name),
}

pub fn resolve(vm: &Vm, descriptor: &'static Descriptor, name: Name, viewer: Viewer, intent: Intent) -> Access;
pub fn find_method(vm: &Vm, descriptor: &'static Descriptor, name: Name, arity: usize, viewer: Viewer) -> Result<Target, Refusal>;

/// Reads as `access` says, which was resolved for the receiver's descriptor. May collect.
pub fn read(thread: &mut Thread, receiver: Value, name: Name, access: Access) -> Result<Value, Thrown>;
/// Casts and stores as `access` says. May collect.
pub fn write(thread: &mut Thread, receiver: Value, name: Name, access: Access, value: Value, place: Option<Place>) -> Result<(), Thrown>;
pub fn get(thread: &mut Thread, receiver: Value, name: Name, viewer: Viewer) -> Result<Value, Thrown>;
pub fn set(thread: &mut Thread, receiver: Value, name: Name, viewer: Viewer, value: Value, place: Option<Place>) -> Result<(), Thrown>;

/// Makes a record's field read-only, if it holds something callable. `descriptor.freezing(vm, name)` is the descriptor it gets.
pub fn freeze(vm: &Vm, record: ObjectRef, name: Name);
