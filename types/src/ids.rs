//! The indices that stand for everything in a [`Types`](crate::Types) table, and the ones fixed in advance.

use serde::{Deserialize, Serialize};

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(pub u32);

        impl $name {
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

ids! {
    /// An interned type. Equal ids are the same type; different ids may still be equivalent.
    TypeId,
    /// A class, interface or shape.
    ClassId,
    /// A type parameter of a class, function or alias, or a variable that a type pattern binds.
    ParamId,
    /// A `type` declaration.
    AliasId,
    /// An interned string.
    Name,
    /// An interned map from type parameters to types.
    EnvId,
    /// A function's code. The compiler numbers these.
    FunctionId,
}

/// Numbers constants from zero, and lists their spellings in the same order.
macro_rules! reserve {
    ($id:ident, $spellings:ident: $($constant:ident $text:literal)*) => {
        pub(crate) const $spellings: &[&str] = &[$($text),*];

        const _: () = {
            #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
            enum Position { $($constant),* }

            impl $id {
                $(pub const $constant: $id = $id(Position::$constant as u32);)*
            }
        };
    };
}

reserve! { ClassId, BUILTIN_CLASSES:
    OBJECT "Object" NULL "Null" INT "Int" FLOAT "Float" BOOL "Bool" STRING "String" DATA_MAP "DataMap"
    RANGE "Range" ERROR "Error" CAST_ERROR "CastError" MEMBER_ERROR "MemberError" INDEX_ERROR "IndexError"
    KEY_ERROR "KeyError" ARITHMETIC_ERROR "ArithmeticError" DISPATCH_ERROR "DispatchError"
    FORMAT_ERROR "FormatError" IO_ERROR "IOError" STACK_OVERFLOW_ERROR "StackOverflowError"
    ARRAY "Array" SLOTS "Slots" ARRAY_LIST "ArrayList" HASH_MAP "HashMap" HASH_SET "HashSet"
    ENUMERABLE "IEnumerable" ENUMERATOR "IEnumerator"
    EQUATABLE "IEquatable" HASHABLE "IHashable" COMPARABLE "IComparable"
    FUN0 "Fun" FUN1 "Fun" FUN2 "Fun" FUN3 "Fun" FUN4 "Fun" FUN5 "Fun" FUN6 "Fun" FUN7 "Fun" FUN8 "Fun"
}

reserve! { Name, BUILTIN_NAMES:
    EMPTY "" THIS "this" NEW "new" MAIN "Main" TO_STRING "ToString" GET "Get" SET "Set" ADD "Add" LENGTH "Length"
    GET_ENUMERATOR "GetEnumerator" MOVE_NEXT "MoveNext" CURRENT "Current" MESSAGE "Message" TRACE "Trace"
    KEYS "Keys" HAS "Has" EQUALS "Equals" HASH "Hash" COMPARE "Compare"
}

impl TypeId {
    pub const DYN: TypeId = TypeId(0);
    pub const NOTHING: TypeId = TypeId(1);
    pub const VOID: TypeId = TypeId(2);
    pub const OBJECT: TypeId = TypeId(3);
    pub const NULL: TypeId = TypeId(4);
    pub const INT: TypeId = TypeId(5);
    pub const FLOAT: TypeId = TypeId(6);
    pub const BOOL: TypeId = TypeId(7);
    pub const STRING: TypeId = TypeId(8);
    /// The class of all data maps, equivalent to `{}`.
    pub const DATA_MAP: TypeId = TypeId(9);
    pub const RANGE: TypeId = TypeId(10);
    pub const ERROR: TypeId = TypeId(11);
    pub const ANY: TypeId = TypeId(12);
    pub const TRUE: TypeId = TypeId(13);
    pub const FALSE: TypeId = TypeId(14);
    /// The type argument `out Any`, which says nothing.
    pub const UNKNOWN: TypeId = TypeId(15);
}

impl EnvId {
    pub const EMPTY: EnvId = EnvId(0);
}

impl ClassId {
    /// The most parameters that a `Fun` can have.
    pub const MAX_FUN_ARITY: usize = 8;

    /// The id reserved for the library's class of this name. The count of type parameters tells the `Fun`s apart.
    pub fn builtin(name: &str, type_params: usize) -> Option<ClassId> {
        if name == "Fun" {
            return ClassId::fun(type_params.checked_sub(1)?);
        }
        BUILTIN_CLASSES.iter().position(|&known| known == name).map(|index| ClassId(index as u32))
    }

    /// The `Fun` interface with `arity` parameters.
    pub const fn fun(arity: usize) -> Option<ClassId> {
        if arity <= Self::MAX_FUN_ARITY { Some(ClassId(Self::FUN0.0 + arity as u32)) } else { None }
    }

    /// The number of parameters, if this is a `Fun` interface.
    pub const fn fun_arity(self) -> Option<usize> {
        if self.0 >= Self::FUN0.0 && self.0 <= Self::FUN8.0 { Some((self.0 - Self::FUN0.0) as usize) } else { None }
    }

    /// Whether the values of this class are the VM's own, so that it can have no subclass.
    pub const fn is_primitive(self) -> bool {
        self.0 >= Self::NULL.0 && self.0 <= Self::DATA_MAP.0
    }
}
