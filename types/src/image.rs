//! Saving what a compilation added to the table, and adding it to another table that is in the same state.

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use crate::class::ClassEntry;
use crate::{Bounds, Class, ClassId, Header, Name, Param, ParamId, Type, TypeId, Types};

/// The size of a table at some moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mark {
    names: usize,
    types: usize,
    envs: usize,
    params: usize,
    aliases: usize,
    classes: usize,
    declarations: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ImageError {
    Malformed,
    /// The table is not in the state that the image was made from. It is unchanged.
    DifferentBase,
}

impl std::fmt::Display for ImageError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            ImageError::Malformed => "its table of types is damaged",
            ImageError::DifferentBase => "it was built on other declarations",
        })
    }
}

impl std::error::Error for ImageError {}

/// The encoded members of the classes follow it, one class after another.
#[derive(Serialize, Deserialize)]
struct Image<'a> {
    base: Mark,
    #[serde(borrow)]
    names: Vec<&'a str>,
    types: Vec<Type>,
    envs: Vec<Vec<(ParamId, TypeId)>>,
    params: Vec<(Param, Bounds)>,
    aliases: Vec<(Name, Vec<ParamId>, Option<TypeId>)>,
    classes: Vec<ClassImage>,
}

#[derive(Serialize, Deserialize)]
struct ClassImage {
    id: ClassId,
    class: Class,
    header: Header,
    members_length: usize,
}

impl Types {
    pub fn mark(&self) -> Mark {
        Mark {
            names: self.names.items.count(),
            types: self.types.items.count(),
            envs: self.envs.items.count(),
            params: self.params.count(),
            aliases: self.aliases.count(),
            classes: self.classes.count(),
            declarations: self.declaration_order.count(),
        }
    }

    /// Everything added since `base`. No other thread may be adding to the table.
    pub fn export_since(&self, base: Mark) -> Vec<u8> {
        let mut members = Vec::new();
        let export_class = |&id: &ClassId| {
            let encoded = encode(self.members(id));
            members.extend_from_slice(&encoded);
            let (class, header) = (self.class(id).clone(), self.header(id).clone());
            ClassImage { id, class, header, members_length: encoded.len() }
        };
        let bounds = |cell: &OnceLock<Bounds>| cell.get().copied().unwrap_or(Bounds::NONE);
        let aliases = since(&self.aliases, base.aliases);
        let image = Image {
            base,
            names: since(&self.names.items, base.names).map(|text| &**text).collect(),
            types: since(&self.types.items, base.types).map(|entry| entry.ty.clone()).collect(),
            envs: since(&self.envs.items, base.envs).map(|bindings| bindings.to_vec()).collect(),
            params: since(&self.params, base.params).map(|entry| (entry.param, bounds(&entry.bounds))).collect(),
            aliases: aliases.map(|entry| (entry.name, entry.params.clone(), entry.body.get().copied())).collect(),
            classes: since(&self.declaration_order, base.declarations).map(export_class).collect(),
        };
        [encode(&image), members].concat()
    }

    /// Adds an image, so that its ids mean what they did. No other thread may be adding to the table. The ids
    /// inside it are trusted: whoever stores an image must guard it with a checksum.
    pub fn import(&self, bytes: &[u8]) -> Result<(), ImageError> {
        let (image, members) = postcard::take_from_bytes::<Image>(bytes).map_err(|_| ImageError::Malformed)?;
        if image.base != self.mark() {
            return Err(ImageError::DifferentBase);
        }
        let length = image.classes.iter().try_fold(0usize, |sum, class| sum.checked_add(class.members_length));
        if length != Some(members.len()) {
            return Err(ImageError::Malformed);
        }
        self.names.reserve(image.names.len());
        for text in image.names {
            self.names.add(self.names.hash(text), text.into());
        }
        self.types.reserve(image.types.len());
        for ty in image.types {
            self.intern(ty);
        }
        for bindings in image.envs {
            self.env(&bindings);
        }
        for (param, bounds) in image.params {
            self.params.push(crate::param::ParamEntry { param, bounds: bounds.into() });
        }
        for (name, params, body) in image.aliases {
            self.aliases.push(crate::alias::AliasEntry {
                name,
                params,
                body: body.map_or_else(OnceLock::new, Into::into),
            });
        }
        self.import_classes(image.classes, members.into());
        Ok(())
    }

    fn import_classes(&self, classes: Vec<ClassImage>, members: Arc<[u8]>) {
        let mut start = 0;
        for ClassImage { id, class, header, members_length } in classes {
            if id.index() >= self.classes.count() {
                self.classes.push(ClassEntry::reserved(class.name));
            }
            let entry = &self.classes[id.index()];
            entry.class.get_or_init(|| class);
            entry.header.get_or_init(|| header);
            entry.encoded_members.get_or_init(|| (members.clone(), start..start + members_length));
            self.declaration_order.push(id);
            start += members_length;
        }
    }
}

fn since<T>(items: &boxcar::Vec<T>, start: usize) -> impl Iterator<Item = &T> {
    (start..items.count()).map(|index| &items[index])
}

fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("plain data always encodes")
}
