//! Compiled units as bytes, with what they added to the table of types: the library, which every engine loads, and
//! programs that were built ahead.

use std::sync::Arc;

use nomvm_bytecode::{Unit, UnitBase};
use nomvm_syntax::{Diagnostics, Input};
use nomvm_types::{ImageError, Mark, Types, Visibility};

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
        Ok(compiler.save(&compiled, empty))
    }

    /// A compiler that has accepted the library in `image`, and the library's unit.
    pub fn with_library(image: &[u8]) -> Result<(Compiler, Unit), ImageError> {
        let mut compiler = Compiler::new(Types::new(), Names::default());
        let compiled = compiler.restore(image)?;
        compiler.accept(&compiled);
        compiler.library = Arc::new(compiled.names);
        Ok((compiler, compiled.unit))
    }

    /// The image of a unit, whose compilation began when the table of types was at `mark`.
    pub fn save(&self, compiled: &Compiled, mark: Mark) -> Vec<u8> {
        let mut image = postcard::to_stdvec(compiled).expect("plain data always encodes");
        image.extend(self.types.export_since(mark));
        image
    }

    /// Gives what compiling gave when the image was saved, if this compiler is as that one was before. No other thread
    /// may be using the table of types. The ids in the image are trusted.
    pub fn restore(&self, image: &[u8]) -> Result<Compiled, ImageError> {
        let (compiled, types) = postcard::take_from_bytes::<Compiled>(image).map_err(|_| ImageError::Malformed)?;
        if compiled.unit.base != self.next {
            return Err(ImageError::DifferentBase);
        }
        self.types.import(types).map(|()| compiled)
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
