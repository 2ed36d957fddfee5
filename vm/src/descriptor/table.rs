//! The descriptors of one engine.

pub struct Descriptors {}

impl Descriptors {
    pub fn new(types: &Types) -> Descriptors;
    pub fn null(&self) -> &'static Descriptor;
    pub fn bool(&self) -> &'static Descriptor;
    pub fn int(&self) -> &'static Descriptor;
    pub fn float(&self) -> &'static Descriptor;
    pub fn string(&self) -> &'static Descriptor;
    pub fn cell(&self, repr: Repr) -> &'static Descriptor;
}

impl Vm {
    pub fn descriptor_of(&self, value: Value) -> &'static Descriptor;
    /// For a new instance, `Array` or `Slots` of the closed class type `ty`; an argument `dyn` is open.
    pub fn instance_descriptor(&self, ty: TypeId) -> Result<&'static Descriptor, TooDeep>;
    /// For a new lambda or record. Its slots are the captures, the fields, and for a record one more, which starts null.
    /// For `imposed`, take `descriptor.imposing(vm, interface, place)`.
    pub fn structure_descriptor(&self, template: TemplateId, env: EnvId) -> &'static Descriptor;
    /// For a data map literal, whose slots are its values.
    pub fn map_descriptor(&self, keys: &[Name]) -> &'static Descriptor;
}

/// `thread.throw(ErrorClass::Error, too_deep.to_string())`
pub struct TooDeep;

impl Descriptor {
    pub fn slots(&self) -> &[Slot]; // Slot { name: Option<Name>, repr: Repr, .. }
    pub fn impositions(&self) -> &[Imposition]; // Imposition { interface: TypeId, place: Option<Place> }
    /// Where the lambda or record was written.
    pub fn written_at(&self) -> Option<Place>;
    /// With `interface` imposed, unchecked.
    pub fn imposing(&'static self, vm: &Vm, interface: TypeId, place: Option<Place>) -> &'static Descriptor;
    /// The environment for a member that `owner`, the class or one of its supertypes, declares; `dyn` where open.
    pub fn env_for(&self, vm: &Vm, owner: ClassId) -> EnvId;
    /// What a value must be cast to, to enter the instance as a `ty` that `owner` declares: pins and bounds applied.
    pub fn incoming(&self, vm: &Vm, owner: ClassId, ty: TypeId) -> TypeId;
    /// What an element must be cast to, to enter this `Array`, `Slots` or `ArrayList`.
    pub fn element_type(&self) -> TypeId;
    /// What the value contributes to inference; `None` for a lambda, record, data map or open instance.
    pub fn inference_type(&self) -> Option<TypeId>;
    /// The value's type as an error names it.
    pub fn describe(&self, vm: &Vm) -> String;
}
