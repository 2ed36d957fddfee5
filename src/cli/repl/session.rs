//! The state of a session: an engine, to which each entry adds its names.

use nomvm_bytecode::Unit;
use nomvm_compiler::{Entity, Names, Request, UnitKind};
use nomvm_syntax::{FileSystem, Input};
use nomvm_types::{TypeId, Types};

use crate::{Engine, Error, Result, Value};

#[derive(Clone)]
pub(super) struct Session(Engine);

impl Session {
    pub fn new(engine: Engine) -> Session {
        Session(engine)
    }

    /// Runs an entry, and gives the line that shows its result, if it has one. One that fails while it runs keeps its
    /// declarations, and the variables that it had set by then.
    pub fn run(&self, source: Vec<u8>) -> Result<String> {
        let core = &self.0.0;
        let mut loaded = core.units.with(|units| units.add(&core.vm, request(source)))?;
        let outcome = core.run::<Value>(&loaded.unit.start);
        if outcome.is_err() {
            loaded.names.retain(|entity| !matches!(entity, Entity::Global(id) if core.vm.global(*id).load().is_none()));
        }
        core.units.with(|units| {
            units.publish(&loaded.names);
            Ok(())
        })?;
        match (outcome?, result_type(&loaded.unit)) {
            (_, TypeId::VOID) => Ok(String::new()),
            (value, ty) => Ok(format!("{} : {}\n", show(&value)?, self.types().display(self.types().widen(ty)))),
        }
    }

    pub fn type_of(&self, source: &str) -> Result<TypeId> {
        let compiled =
            self.0.0.units.with(|units| units.compiler.compile(request(source.into())).map_err(Error::compile))?;
        Ok(self.types().widen(result_type(&compiled.unit)))
    }

    /// Gathers something from the session's names, and then from the library's.
    pub fn gather<T>(&self, from: impl Fn(&Names) -> Vec<T>) -> Vec<T> {
        let gathered = self.0.0.units.with(|units| {
            Ok([units.compiler.published_names(), units.compiler.library_names()].into_iter().flat_map(from).collect())
        });
        gathered.unwrap_or_default()
    }

    pub fn types(&self) -> &Types {
        &self.0.0.vm.types
    }
}

fn request(bytes: Vec<u8>) -> Request<'static> {
    let input = Input::Text { name: "<repl>".to_owned(), bytes };
    Request { resolver: &FileSystem, ..Request::new(UnitKind::Interactive, input) }
}

fn result_type(unit: &Unit) -> TypeId {
    unit.start
        .last()
        .map_or(TypeId::VOID, |last| unit.functions[(last.0 - unit.base.function) as usize].signature.result)
}

/// As `Print` shows a value inside a list.
fn show(value: &Value) -> Result<String> {
    if value.is_null() {
        return Ok("null".to_owned());
    }
    match value.to::<String>() {
        Ok(text) => Ok(quoted(&text)),
        Err(_) => value.call_method("ToString", ()),
    }
}

fn quoted(text: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if c.is_control() => c.escape_debug().to_string(),
        _ => c.to_string(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}
