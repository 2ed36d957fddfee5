//! Takes a request through loading, declaring, checking and emitting.

use std::sync::Arc;

use nomvm_bytecode::{Global, GlobalId, Unit, UnitBase};
use nomvm_syntax::{Diagnostic, Diagnostics, Erasure, Grammar, Input, NoImports, Program, Resolver, SourceMap};
use nomvm_types::{FunctionId, TypeId, Types};
use serde::{Deserialize, Serialize};

use crate::check::Exposure;
use crate::declare::{Declared, UnitKind, declare};
use crate::scope::{GlobalInfo, Names};
use crate::{check, emit, reopen};

/// What an engine's compilations share: its types, the names that every unit sees, and the next free ids.
#[derive(Clone)]
pub struct Compiler {
    pub(crate) types: Arc<Types>,
    pub(crate) library: Arc<Names>,
    pub(crate) published: Names,
    pub(crate) globals: Vec<GlobalInfo>,
    /// The constructors that let `this` out, in the order of their ids.
    pub(crate) exposures: Vec<(FunctionId, Exposure)>,
    pub(crate) next: UnitBase,
}

/// What to compile, and how.
pub struct Request<'a> {
    pub input: Input,
    pub kind: UnitKind,
    pub erasure: Erasure,
    pub resolver: &'a dyn Resolver,
}

impl Request<'_> {
    /// A request that erases nothing, and may not read files.
    pub fn new(kind: UnitKind, input: Input) -> Request<'static> {
        Request { input, kind, erasure: Erasure::None, resolver: &NoImports }
    }
}

/// A unit, and what it declares.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Compiled {
    pub unit: Unit,
    /// What the top level of the input sees of this unit, its imports included.
    pub names: Names,
    /// One for each of the unit's globals.
    pub globals: Vec<GlobalInfo>,
    pub(crate) exposures: Vec<(FunctionId, Exposure)>,
    #[serde(skip)]
    pub sources: SourceMap,
}

impl Compiler {
    /// Compiles a unit whose ids follow those of the units accepted so far. Nothing changes but the table of types.
    pub fn compile(&self, request: Request) -> Result<Compiled, Diagnostics> {
        let compile = || {
            let grammar = if request.kind.has_result() { Grammar::Interactive } else { Grammar::File };
            let mut program = nomvm_syntax::load(request.input, grammar, &request.erasure, request.resolver);
            if request.kind == UnitKind::Interactive {
                reopen::restore(&mut program, &self.published, &self.types);
            }
            let mut errors = std::mem::take(&mut program.errors);
            match self.translate(&program, request.kind, &mut errors) {
                Some(compiled) => Ok(Compiled { sources: program.sources, ..compiled }),
                None => Err(Diagnostics::new(program.sources, errors)),
            }
        };
        nomvm_syntax::with_deep_stack(compile).unwrap_or_else(|cause| {
            let error = Diagnostic::unplaced(format!("cannot reserve a stack for the compiler: {cause}"));
            Err(Diagnostics::new(SourceMap::default(), vec![error]))
        })
    }

    /// Takes up the ids of the unit that was compiled last, because the engine has loaded it.
    pub fn accept(&mut self, compiled: &Compiled) {
        let unit = &compiled.unit;
        assert_eq!(unit.base, self.next, "another unit was accepted since this one was compiled");
        self.next.function += unit.functions.len() as u32;
        self.next.template += unit.templates.len() as u32;
        self.next.global += unit.globals.len() as u32;
        self.globals.extend_from_slice(&compiled.globals);
        self.exposures.extend_from_slice(&compiled.exposures);
    }

    /// Makes the names of an accepted unit visible to all later ones, in place of earlier ones that are spelt the same.
    pub fn publish(&mut self, names: &Names) {
        self.published.absorb(names);
    }

    /// Makes these the only published names, such as those of an earlier moment.
    pub fn replace_published(&mut self, names: Names) {
        self.published = names;
    }

    pub fn types(&self) -> &Arc<Types> {
        &self.types
    }

    pub fn library_names(&self) -> &Names {
        &self.library
    }

    pub fn published_names(&self) -> &Names {
        &self.published
    }

    /// A global of an accepted unit.
    pub fn global(&self, id: GlobalId) -> &GlobalInfo {
        &self.globals[id.0 as usize]
    }

    /// Goes on after syntax errors where it can, so that one run reports all that is wrong.
    fn translate(&self, program: &Program, kind: UnitKind, errors: &mut Vec<Diagnostic>) -> Option<Compiled> {
        if program.is_partial {
            return None;
        }
        let mut found = Vec::new();
        let checked = declare(self, program, kind, &mut found).map(|mut declared| {
            let bodies = check::check(&mut declared.declarations, &declared.tasks, &mut found);
            (declared, bodies)
        });
        let is_echo =
            |error: &Diagnostic| error.span.is_some_and(|it| program.skipped_names.contains(program.sources.text(it)));
        errors.extend(found.into_iter().filter(|error| !is_echo(error)));
        let (Declared { mut declarations, start, last_site, .. }, bodies) = checked.filter(|_| errors.is_empty())?;

        let type_of = |global: &GlobalInfo| global.ty.unwrap_or(TypeId::DYN);
        let global = |info: &GlobalInfo| Global { name: info.name, ty: type_of(info), constant: info.constant };
        let functions = std::mem::take(&mut declarations.functions);
        let globals = declarations.globals.iter().map(global).collect();
        let mut unit = Unit { base: self.next, functions, templates: Vec::new(), globals, start };
        let emitted =
            emit::emit(&self.types, &program.sources, &mut unit, bodies, &|id| type_of(declarations.global(id)));
        emitted.map_err(|faults| errors.extend(faults)).ok()?;
        let mut names = last_site.map(|site| declarations.export(site)).unwrap_or_default();
        if kind == UnitKind::Interactive {
            reopen::keep(program, &mut names, &self.types);
        }
        let exposures = declarations.exposures.into_iter().collect();
        Some(Compiled { unit, names, globals: declarations.globals, exposures, sources: SourceMap::default() })
    }
}
