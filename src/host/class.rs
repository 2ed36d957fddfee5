//! Rust types as classes: what a host writes to define one.

use std::any::TypeId as RustType;
use std::fmt;
use std::marker::PhantomData;

use nomvm_vm::descriptor::Descriptor;

use super::body::{Reading, Writing, method_body};
use super::{Body, function_body};
use crate::convert::{NomType, Received, Type};
use crate::crossing::{Crossed, Crossing};
use crate::{FromNom, HostFn, HostMethod, HostResult};

/// A Rust type that scripts see as a final class. An instance owns its value, which is dropped some time after the
/// instance becomes unreachable, on any thread, and at the latest with the engine.
///
/// The value lies behind a readers-writer lock, so threads may share it. A method that is called again while it holds
/// `&mut`, by way of a script, throws.
///
/// ```
/// use nomvm::{Class, ClassBuilder, Engine};
///
/// struct Account { balance: i64 }
///
/// impl Class for Account {
///     const NAME: &'static str = "Account";
///
///     fn define(class: &mut ClassBuilder<Self>) {
///         class
///             .constructor(|balance: i64| Account { balance })
///             .getter("Balance", |account| account.balance)
///             .method("Deposit", |account: &mut Account, amount: i64| account.balance += amount);
///     }
/// }
///
/// let engine = Engine::new()?;
/// engine.register_class::<Account>()?;
/// assert_eq!(engine.eval::<i64>("var a = new Account(10); a.Deposit(5); a.Balance()")?, 15);
/// # nomvm::Result::<()>::Ok(())
/// ```
pub trait Class: Send + Sync + Sized + 'static {
    /// The class's name in scripts.
    const NAME: &'static str;

    /// Lists its members. Without any, it is a token that scripts can only pass on.
    fn define(class: &mut ClassBuilder<Self>) {
        let _ = class;
    }
}

/// Collects the members of a [`Class`]. They overload by their number of parameters.
///
/// ```
/// # struct Die;
/// # impl nomvm::Class for Die { const NAME: &'static str = "Die";
/// fn define(class: &mut nomvm::ClassBuilder<Die>) {
///     class.constructor(|| Die).method("Roll", |_: &Die| 4);
/// }
/// # }
/// ```
pub struct ClassBuilder<T> {
    members: Vec<Member>,
    class: PhantomData<fn(T)>,
}

impl<T: Class> ClassBuilder<T> {
    /// What `new` calls. It returns the value, or a `Result` of it. Without one, only the host makes instances.
    ///
    /// ```
    /// # struct Port(u16);
    /// # impl nomvm::Class for Port { const NAME: &'static str = "Port";
    /// # fn define(class: &mut nomvm::ClassBuilder<Port>) {
    /// class.constructor(|text: String| text.parse().map(Port));
    /// # } }
    /// ```
    pub fn constructor<A: Received>(&mut self, body: impl HostFn<A, Output: HostResult<Ok = T>>) -> &mut Self {
        self.add(Member { role: Role::Constructor, ..Member::function("new", body) })
    }

    /// A method, whose closure takes `&T` or `&mut T` first. One named `ToString` gives the instance's text.
    ///
    /// ```
    /// # struct Stack(Vec<i64>);
    /// # impl nomvm::Class for Stack { const NAME: &'static str = "Stack";
    /// # fn define(class: &mut nomvm::ClassBuilder<Stack>) {
    /// class.method("Pop", |stack: &mut Stack| stack.0.pop());
    /// # } }
    /// ```
    pub fn method<A: Received, Kind, F: HostMethod<T, A, Kind>>(&mut self, name: &str, body: F) -> &mut Self {
        let (name, result) = (name.to_owned(), <F::Output as HostResult>::Ok::TYPE);
        self.add(Member { role: Role::Method, name, params: A::TYPES, result, body: method_body(body) })
    }

    /// A static method.
    ///
    /// ```
    /// # struct Point(f64, f64);
    /// # impl nomvm::Class for Point { const NAME: &'static str = "Point";
    /// # fn define(class: &mut nomvm::ClassBuilder<Point>) {
    /// class.static_method("Origin", || Point(0.0, 0.0));
    /// # } }
    /// ```
    pub fn static_method<A: Received>(&mut self, name: &str, body: impl HostFn<A>) -> &mut Self {
        self.add(Member { role: Role::Static, ..Member::function(name, body) })
    }

    /// A property that scripts can read. As in Nom's library, that is a method: `point.X()`.
    ///
    /// ```
    /// # struct Point { x: f64 }
    /// # impl nomvm::Class for Point { const NAME: &'static str = "Point";
    /// # fn define(class: &mut nomvm::ClassBuilder<Point>) {
    /// class.getter("X", |point| point.x);
    /// # } }
    /// ```
    pub fn getter<R: HostResult>(&mut self, name: &str, get: impl Fn(&T) -> R + Send + Sync + 'static) -> &mut Self {
        self.method::<(), Reading, _>(name, get)
    }

    /// A property that scripts can read and write: `point.X()` and `point.SetX(x)`.
    ///
    /// ```
    /// # struct Point { x: f64 }
    /// # impl nomvm::Class for Point { const NAME: &'static str = "Point";
    /// # fn define(class: &mut nomvm::ClassBuilder<Point>) {
    /// class.property("X", |point| point.x, |point, x| point.x = x);
    /// # } }
    /// ```
    pub fn property<V: FromNom + HostResult, R: HostResult>(
        &mut self,
        name: &str,
        get: impl Fn(&T) -> V + Send + Sync + 'static,
        set: impl Fn(&mut T, V) -> R + Send + Sync + 'static,
    ) -> &mut Self {
        self.getter(name, get).method::<(V,), Writing, _>(&format!("Set{name}"), set)
    }

    fn add(&mut self, member: Member) -> &mut Self {
        self.members.push(member);
        self
    }
}

impl<T: Class> fmt::Debug for ClassBuilder<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ClassBuilder").field(&T::NAME).finish()
    }
}

/// A [`Class`] without its Rust type.
#[derive(Clone, Copy)]
pub struct ClassKey {
    pub(crate) name: &'static str,
    pub(super) rust: RustType,
    pub(super) members: fn() -> Vec<Member>,
}

impl ClassKey {
    pub(crate) const fn of<T: Class>() -> ClassKey {
        let members = || {
            let mut builder = ClassBuilder { members: Vec::new(), class: PhantomData };
            T::define(&mut builder);
            builder.members
        };
        ClassKey { name: T::NAME, rust: RustType::of::<T>(), members }
    }

    /// Declares the class, unless that has been done.
    pub(crate) fn descriptor(self, crossing: &mut Crossing) -> Crossed<&'static Descriptor> {
        loop {
            if let Some(&descriptor) = crossing.bridge.classes.read().get(&self.rust) {
                return Ok(descriptor);
            }
            crossing.with_engine(|core| core.declare_classes(vec![self]))?;
        }
    }
}

/// A function of the host's, or a member of one of its classes.
pub(crate) struct Member {
    pub(super) role: Role,
    pub(super) name: String,
    pub(super) params: &'static [Type],
    pub(super) result: Type,
    pub(super) body: Body,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Function,
    Constructor,
    Method,
    Static,
}

impl Member {
    pub fn function<A: Received, F: HostFn<A>>(name: &str, body: F) -> Member {
        let result = <F::Output as HostResult>::Ok::TYPE;
        Member { role: Role::Function, name: name.to_owned(), params: A::TYPES, result, body: function_body(body) }
    }

    pub(super) fn collect_classes(&self, classes: &mut Vec<ClassKey>) {
        self.params.iter().chain([&self.result]).for_each(|ty| ty.collect_classes(classes));
    }
}

/// Its declaration.
impl fmt::Display for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let params: Vec<_> = self.params.iter().zip('a'..).map(|(ty, name)| format!("{ty} {name}")).collect();
        let (name, params, result) = (&self.name, params.join(", "), self.result);
        match self.role {
            Role::Constructor => write!(f, "native constructor({params});"),
            Role::Static => write!(f, "native static fun {name}({params}) : {result};"),
            Role::Function | Role::Method => write!(f, "native fun {name}({params}) : {result};"),
        }
    }
}
