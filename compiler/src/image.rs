//! The library as bytes: compiled once, when the crate that holds it is built, and loaded by every engine.

use std::sync::Arc;

use nomvm_bytecode::{Unit, UnitBase};
use nomvm_syntax::{Diagnostics, Input};
use nomvm_types::{ImageError, Types, Visibility};

use crate::scope::{BUILT_IN, Definition, Entity, Names, Owner};
use crate::{Compiled, Compiler, Request, UnitKind};

impl Compiler {
    /// Compiles the library from the names and texts of its files.
    pub fn build_library(files: Vec<(String, String)>) -> Result<Vec<u8>, Diagnostics> {
        let types = Types::new();
        let empty = types.mark();
        let mut names = Names::default();
        for (name, ty) in BUILT_IN {
            let definition =
                Definition { entity: Entity::Type(ty), visibility: Visibility::Public, module: 0, span: None };
            names.get_mut(Owner::TOP, types.name(name)).push(definition);
        }
        let compiler = Compiler::new(types, names.clone());
        let mut compiled = compiler.compile(Request::new(UnitKind::Library, Input::Files(files)))?;
        names.absorb(&compiled.names);
        compiled.names = names;
        // The library has no statements, so an engine need not run anything.
        compiled.unit.start.clear();
        let mut image = postcard::to_stdvec(&compiled).expect("plain data always encodes");
        image.extend(compiler.types.export_since(empty));
        Ok(image)
    }

    /// A compiler that has accepted the library in `image`, and the library's unit.
    pub fn with_library(image: &[u8]) -> Result<(Compiler, Unit), ImageError> {
        let (compiled, rest) = postcard::take_from_bytes::<Compiled>(image).map_err(|_| ImageError::Malformed)?;
        let mut compiler = Compiler::new(Types::new(), Names::default());
        compiler.types.import(rest)?;
        compiler.accept(&compiled);
        compiler.library = Arc::new(compiled.names);
        Ok((compiler, compiled.unit))
    }

    fn new(types: Types, library: Names) -> Compiler {
        let (types, library) = (Arc::new(types), Arc::new(library));
        Compiler {
            types,
            library,
            published: Names::default(),
            globals: Vec::new(),
            exposures: Vec::new(),
            next: UnitBase::default(),
        }
    }
}
