//! Declarations: everything about a unit except its bodies.
//!
//! Declarations may mention one another in any order, so they are made in stages: names, aliases, headers, signatures,
//! and only then the rules that need subtyping, whose answers are remembered and must not be asked for too early.

mod alias;
mod collect;
mod entry;
mod functions;
mod header;
mod inheritance;
mod members;
mod overriding;
mod property;
mod resolve;
mod signature;
mod task;
mod variance;

use std::cell::Cell;
use std::collections::BTreeMap;

use foldhash::HashMap;
use nomvm_bytecode::{Body, Function, GlobalId, Place, Position, UnitBase};
use nomvm_syntax::{Diagnostic, Program, SourceMap, Span, ast};
use nomvm_types::{AliasId, ClassId, Condition, FunctionId, Name, Signature, TypeId, Types, Visibility};

use crate::Compiler;
use crate::check::Exposure;
use crate::scope::{Frame, FrameKind, GlobalInfo, ModuleView, Names, Site};
use resolve::Application;
pub use resolve::{TypeContext, TypeUse};
pub use task::{Case, StaticField, Task, TaskKind, When};

/// What a unit is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnitKind {
    /// The standard library. It may declare natives, and its files share their private names.
    Library,
    /// Declarations of the program that embeds the engine. It may declare natives.
    Host,
    /// A program, which ends by running its `Main.Main()`.
    Program,
    /// Input of a session. Its last `;` is optional, and it returns its last statement if that is an expression.
    Interactive,
    /// Like `Interactive`, but nothing will see its names, so a variable that no function mentions is only a local.
    Eval,
}

impl UnitKind {
    /// Whether its last statement may be an expression, which is its result.
    pub(crate) fn has_result(self) -> bool {
        matches!(self, UnitKind::Interactive | UnitKind::Eval)
    }

    /// Whether all the code that can assign its variables is in it.
    pub(crate) fn is_whole(self) -> bool {
        matches!(self, UnitKind::Program | UnitKind::Eval)
    }
}

/// What the bodies of a unit can name.
pub struct Declarations<'a> {
    pub types: &'a Types,
    pub sources: &'a SourceMap,
    pub kind: UnitKind,
    pub(crate) library: &'a Names,
    pub(crate) published: &'a Names,
    pub(crate) names: Names,
    pub(crate) frames: Vec<Frame>,
    pub(crate) views: Vec<ModuleView>,
    pub(crate) base: UnitBase,
    /// One for each declared function. Only those of natives have their bodies.
    pub(crate) functions: Vec<Function>,
    pub(crate) globals: Vec<GlobalInfo>,
    earlier_globals: &'a [GlobalInfo],
    /// The constructors that let `this` out, as the checker finds them.
    pub(crate) exposures: BTreeMap<FunctionId, Exposure>,
    earlier_exposures: &'a [(FunctionId, Exposure)],
    /// By the span of the name.
    declared_globals: HashMap<Span, GlobalId>,
    /// How often a misspelt name has been searched for.
    pub(crate) searches: Cell<u32>,
}

impl Declarations<'_> {
    /// The top-level variable that this name, in a top-level statement, declares.
    pub fn declared_global(&self, name: &ast::Ident) -> Option<GlobalId> {
        self.declared_globals.get(&name.span).copied()
    }

    pub fn global(&self, id: GlobalId) -> &GlobalInfo {
        match id.0.checked_sub(self.base.global) {
            Some(own) => &self.globals[own as usize],
            None => &self.earlier_globals[id.0 as usize],
        }
    }

    /// `None` for a global of an earlier unit.
    pub fn global_mut(&mut self, id: GlobalId) -> Option<&mut GlobalInfo> {
        self.globals.get_mut(id.0.checked_sub(self.base.global)? as usize)
    }

    pub fn new_global(&mut self, info: GlobalInfo) -> GlobalId {
        self.globals.push(info);
        GlobalId(self.base.global + self.globals.len() as u32 - 1)
    }

    /// How far a constructor that has been checked lets `this` out, if it does at all.
    pub(crate) fn exposure(&self, constructor: FunctionId) -> Option<&Exposure> {
        let earlier = self.earlier_exposures.binary_search_by_key(&constructor, |(id, _)| *id);
        earlier.ok().map(|index| &self.earlier_exposures[index].1).or_else(|| self.exposures.get(&constructor))
    }

    pub fn new_function(&mut self, name: Name, site: Site, span: Span, signature: &Signature) -> FunctionId {
        let position = self.sources.position(span);
        let place = Place {
            file: self.types.name(&self.sources.file(span.file).name),
            position: Position { line: position.line, column: position.column },
        };
        let (scope, signature) = (self.enclosing_classes(site).next(), signature.clone());
        self.functions.push(Function {
            name,
            place,
            scope,
            receiver: None,
            signature,
            body: Body::Native(Name::EMPTY),
        });
        FunctionId(self.base.function + self.functions.len() as u32 - 1)
    }

    fn new_site(&mut self, parent: Site, kind: FrameKind) -> Site {
        self.frames.push(Frame { parent: Some(parent), module: self.frame(parent).module, kind });
        Site(self.frames.len() as u32 - 1)
    }
}

/// A unit's declarations, and the work that they leave.
pub(crate) struct Declared<'a> {
    pub declarations: Declarations<'a>,
    pub tasks: Vec<Task<'a>>,
    /// The functions that run the unit.
    pub start: Vec<FunctionId>,
    /// The top level of the module that runs last.
    pub last_site: Option<Site>,
}

/// Gives `None` after an error that leaves nothing worth checking.
pub(crate) fn declare<'a>(
    compiler: &'a Compiler,
    program: &'a Program,
    kind: UnitKind,
    errors: &mut Vec<Diagnostic>,
) -> Option<Declared<'a>> {
    let decls = Declarations {
        types: &compiler.types,
        sources: &program.sources,
        kind,
        library: &compiler.library,
        published: &compiler.published,
        names: Names::default(),
        frames: Vec::new(),
        views: Vec::new(),
        base: compiler.next,
        functions: Vec::new(),
        globals: Vec::new(),
        earlier_globals: &compiler.globals,
        exposures: BTreeMap::new(),
        earlier_exposures: &compiler.exposures,
        declared_globals: HashMap::default(),
        searches: Cell::new(0),
    };
    let (tasks, applications) = Default::default();
    let mut declarer = Declarer { types: &compiler.types, decls, errors, tasks, applications };
    let outline = declarer.collect(program);
    let mut start: Vec<_> = declarer.tasks.iter().map(|task| task.id).collect();
    declarer.define_aliases(&outline.aliases);
    declarer.define_properties(&outline.properties);
    let headers: Vec<_> = outline.classes.iter().map(|class| declarer.define_header(class)).collect();
    if !declarer.define_all_members(&outline.classes) {
        return None;
    }
    declarer.define_globals(program);
    let cases = declarer.define_functions(&outline);

    declarer.check_bounds();
    declarer.check_cases(&cases);
    for (class, header) in outline.classes.iter().zip(&headers) {
        declarer.check_inheritance(class, header);
        declarer.check_variance(class, header);
        declarer.check_overriding(class);
    }
    start.extend(declarer.entry_point(program, &outline.classes));
    let last_site = program.modules.len().checked_sub(1).map(|last| Site(last as u32));
    Some(Declared { declarations: declarer.decls, tasks: declarer.tasks, start, last_site })
}

/// The state of the stages. The first sites, and the first tasks, are those of the modules, in order.
struct Declarer<'a, 'e> {
    types: &'a Types,
    decls: Declarations<'a>,
    errors: &'e mut Vec<Diagnostic>,
    tasks: Vec<Task<'a>>,
    /// Written type arguments whose bounds are yet to be checked, with what may be assumed where they stand.
    applications: Vec<(Application, Vec<Condition>)>,
}

/// The declarations of a unit, by kind, each with the site that it is written at.
#[derive(Default)]
struct Outline<'a> {
    /// Each before the classes nested in it.
    classes: Vec<ClassItem<'a>>,
    aliases: Vec<(Site, AliasId, &'a ast::Alias)>,
    properties: Vec<(Site, &'a ast::Property)>,
    functions: Vec<(Site, &'a ast::Function)>,
    multimethods: Vec<(Site, &'a ast::Multimethod)>,
    cases: Vec<(Site, &'a ast::Case)>,
}

struct ClassItem<'a> {
    id: ClassId,
    /// Inside the class.
    site: Site,
    ast: &'a ast::Class,
}

impl Declarer<'_, '_> {
    fn error(&mut self, error: Diagnostic) {
        self.errors.push(error);
    }

    fn name(&self, ident: &ast::Ident) -> Name {
        self.types.name(&ident.text)
    }

    /// Resolves types at `site`, keeping the errors, and leaving the bounds to be checked later under `assumptions`.
    fn resolving<T>(
        &mut self,
        site: Site,
        resolve: impl FnOnce(&Declarations, &mut TypeContext) -> T,
        assumptions: impl FnOnce(&T) -> &[Condition],
    ) -> T {
        let mut cx = TypeContext::deferring_bounds(site);
        let resolved = resolve(&self.decls, &mut cx);
        let assumptions = assumptions(&resolved);
        self.applications.extend(cx.applications.into_iter().map(|application| (application, assumptions.to_vec())));
        self.errors.append(&mut cx.errors);
        resolved
    }

    fn resolve(&mut self, site: Site, ty: &ast::TypeExpr, usage: TypeUse) -> TypeId {
        self.resolving(site, |decls, cx| decls.resolve_type(cx, ty, usage), |_| &[])
    }

    fn check_bounds(&mut self) {
        for (application, assumptions) in std::mem::take(&mut self.applications) {
            let relations = self.types.under(&assumptions);
            let unmet =
                application.bounds(self.types).find(|bound| !relations.is_optimistic_subtype(bound.sub, bound.sup));
            self.errors.extend(unmet.map(|bound| bound.violation(self.types)));
        }
    }
}

fn visibility(modifiers: ast::Modifiers) -> Visibility {
    match modifiers.visibility {
        ast::Visibility::Public => Visibility::Public,
        ast::Visibility::Protected => Visibility::Protected,
        ast::Visibility::Private => Visibility::Private,
    }
}

/// `1 parameter`, `2 parameters`
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn declared_twice(name: &ast::Ident, first: Option<Span>) -> Diagnostic {
    let Some(first) = first else { return Diagnostic::error(name.span, format!("`{name}` is declared twice")) };
    let (first, second) = (first.min(name.span), first.max(name.span));
    Diagnostic::error(second, format!("`{name}` is declared twice")).related(first, "first declared here")
}

fn overloaded_twice(function: &ast::Function, first: Option<Span>) -> Diagnostic {
    let mut error = declared_twice(&function.name, first);
    error.message += &format!(" with {}", counted(function.params.len(), "parameter"));
    error.note("overloads must differ in their number of parameters")
}
