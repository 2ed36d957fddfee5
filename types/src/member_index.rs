//! Finding by name what one class itself declares. A short list is searched; a long one gets an index.

use crate::{ClassId, Field, Method, Name, StaticField, Types};

const LONGEST_SEARCHED: usize = 64;

/// Each member's list, name and position in the list, sorted.
pub(crate) struct MemberIndex(Vec<(List, Name, usize)>);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum List {
    Fields,
    Methods,
    StaticFields,
    StaticMethods,
}

impl Types {
    pub(crate) fn own_field(&self, class: ClassId, name: Name) -> Option<&Field> {
        self.candidates(class, List::Fields, &self.members(class).fields, name).find(|field| field.name == name)
    }

    pub(crate) fn own_static_field(&self, class: ClassId, name: Name) -> Option<&StaticField> {
        let fields = &self.members(class).static_fields;
        self.candidates(class, List::StaticFields, fields, name).find(|field| field.name == name)
    }

    pub(crate) fn own_methods(&self, class: ClassId, name: Name) -> impl Iterator<Item = &Method> {
        let methods = &self.members(class).methods;
        self.candidates(class, List::Methods, methods, name).filter(move |method| method.name == name)
    }

    pub(crate) fn own_static_methods(&self, class: ClassId, name: Name) -> impl Iterator<Item = &Method> {
        let methods = &self.members(class).static_methods;
        self.candidates(class, List::StaticMethods, methods, name).filter(move |method| method.name == name)
    }

    /// Those of `members` that may be called `name`, in order.
    fn candidates<'a, T>(
        &'a self,
        class: ClassId,
        list: List,
        members: &'a [T],
        name: Name,
    ) -> impl Iterator<Item = &'a T> {
        let (searched, indexed): (&[T], &[_]) = if members.len() <= LONGEST_SEARCHED {
            (members, &[])
        } else {
            let index = &self.classes[class.index()].member_index.get_or_init(|| self.index_members(class).into()).0;
            (&[], &index[index.partition_point(|entry| (entry.0, entry.1) < (list, name))..])
        };
        let indexed = indexed.iter().take_while(move |entry| (entry.0, entry.1) == (list, name));
        searched.iter().chain(indexed.map(|entry| &members[entry.2]))
    }

    fn index_members(&self, class: ClassId) -> MemberIndex {
        let members = self.members(class);
        let mut entries = Vec::new();
        entries.extend(members.fields.iter().enumerate().map(|(at, it)| (List::Fields, it.name, at)));
        entries.extend(members.methods.iter().enumerate().map(|(at, it)| (List::Methods, it.name, at)));
        entries.extend(members.static_fields.iter().enumerate().map(|(at, it)| (List::StaticFields, it.name, at)));
        entries.extend(members.static_methods.iter().enumerate().map(|(at, it)| (List::StaticMethods, it.name, at)));
        entries.sort_unstable();
        MemberIndex(entries)
    }
}
