//! Programs, before and after they have run.

use std::fmt;
use std::sync::Arc;

use nomvm_compiler::{Entity, Names, TypeName, UnitKind};
use nomvm_syntax::{Input, closest};
use nomvm_types::{FunctionId, Signature, TypeId, Types, Visibility};
use parking_lot::RwLock;

use crate::crossing::{Crossed, Crossing, Target};
use crate::units::{EVAL_NAME, Lease, Loaded};
use crate::{Arguments, Engine, Error, ErrorKind, FromNom, Function, Result};

/// A program that has been compiled and has not run.
///
/// ```
/// let program = nomvm::Engine::new()?.compile("a.mn", "var Answer = 6 * 7;")?;
/// assert_eq!(program.run()?.variable::<i64>("Answer")?, 42);
/// # nomvm::Result::<()>::Ok(())
/// ```
pub struct Program {
    engine: Engine,
    name: Arc<str>,
    loaded: Loaded,
    lease: Arc<Lease>,
}

/// A program that has run, whose public functions and variables the host can reach. Clones are the same module.
///
/// ```
/// let module = nomvm::Engine::new()?.load("a.mn", "Int hits = 0; fun Hit() : Int { hits++; return hits; }")?;
/// module.call::<()>("Hit", ())?;
/// assert_eq!(module.call::<i64>("Hit", ())?, 2);
/// # nomvm::Result::<()>::Ok(())
/// ```
#[derive(Clone)]
pub struct Module {
    engine: Engine,
    name: Arc<str>,
    names: Arc<RwLock<Names>>,
    lease: Arc<Lease>,
}

impl Program {
    /// Runs the statements of its imports and its own, then its `Main.Main()` if it has one, all as one call.
    ///
    /// ```
    /// let program = nomvm::Engine::new()?.compile("a.mn", r#"Assert(1 > 2, "order");"#)?;
    /// assert_eq!(program.run().unwrap_err().kind(), nomvm::ErrorKind::Script);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn run(self) -> Result<Module> {
        self.engine.0.run::<()>(&self.loaded.unit.start)?;
        let Program { engine, name, loaded, lease } = self;
        Ok(Module { engine, name, names: Arc::new(RwLock::new(loaded.names)), lease })
    }

    /// A listing of its bytecode, for people. The form may change from release to release.
    ///
    /// ```
    /// let program = nomvm::Engine::new()?.compile("a.mn", "fun Next(Int n) : Int { return n + 1; }")?;
    /// assert!(program.disassemble()?.contains("Next"));
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn disassemble(&self) -> Result<String> {
        self.engine.0.units.with(|units| {
            let is_earlier = |unit: &&Arc<_>| !Arc::ptr_eq(unit, &self.loaded.unit);
            let earlier: Vec<_> = units.loaded.iter().take_while(is_earlier).map(|unit| &**unit).collect();
            let listing = nomvm_bytecode::disassemble(&self.loaded.unit, &earlier, units.compiler.types());
            listing.map_err(|malformed| Error::new(ErrorKind::Compile, malformed))
        })
    }

    pub(crate) fn new(engine: Engine, name: &str, loaded: Loaded) -> Program {
        let lease = Lease::new(&engine.0, loaded.extent.clone());
        Program { engine, name: name.into(), loaded, lease }
    }
}

impl Module {
    /// The function with this name that takes `A` and gives `R`. The name may have dots: a namespace, or the class of
    /// a static method. The signature is checked here, as for a call in Nom: what it leaves `dyn` is checked at each
    /// call. `()` as `R` discards any result.
    ///
    /// ```
    /// let module = nomvm::Engine::new()?.load("a.mn", "fun Half(Float x) : Float { return x / 2; }")?;
    /// assert_eq!(module.function::<(f64,), f64>("Half")?.call((3.0,))?, 1.5);
    /// assert_eq!(module.function::<(i64,), f64>("Half").unwrap_err().kind(), nomvm::ErrorKind::Type);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn function<A: Arguments, R: FromNom>(&self, name: &str) -> Result<Function<A, R>> {
        let core = &self.engine.0;
        let overloads = self.overloads(name)?;
        let routine = core.enter(|crossing| bind::<A, R>(crossing, name, &overloads))?;
        Ok(Function::declared(core.clone(), self.lease.clone(), routine))
    }

    /// Finds a function as [`Module::function`] does, and calls it once.
    ///
    /// ```
    /// let module = nomvm::Engine::new()?.load("a.mn", "fun Greet(name) { return \"Hello, \" + name; }")?;
    /// assert_eq!(module.call::<String>("Greet", "Ada")?, "Hello, Ada");
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn call<R: FromNom>(&self, name: &str, arguments: impl Arguments) -> Result<R> {
        self.function(name)?.call(arguments)
    }

    /// What a top-level variable holds now.
    ///
    /// ```
    /// let module = nomvm::Engine::new()?.load("config.mn", "String? Proxy = null;")?;
    /// assert_eq!(module.variable::<Option<String>>("Proxy")?, None);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn variable<T: FromNom>(&self, name: &str) -> Result<T> {
        let vm = &self.engine.0.vm;
        let id = self.names.read().find(&vm.types, name).find_map(|entity| match entity {
            Entity::Global(id) => Some(*id),
            _ => None,
        });
        let global = vm.global(id.ok_or_else(|| self.missing("variable", name))?);
        self.engine.0.enter(|crossing| {
            let unset = || Error::new(ErrorKind::NotFound, format_args!("the variable `{name}` has not been set"));
            let value = crossing.thread.boxed(global.load().ok_or_else(unset)?, global.repr)?;
            T::from_value(crossing, value).map_err(|fault| fault.within(format_args!("`{name}`")))
        })
    }

    /// As [`Engine::eval`], but `source` sees the module's public names, and what it declares joins them once it has
    /// run without error. A module made of empty source is thus an interactive session.
    ///
    /// ```
    /// let session = nomvm::Engine::new()?.load("session", "")?;
    /// session.eval::<()>("var n = 20;")?;
    /// assert_eq!(session.eval::<i64>("n + 1")?, 21);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn eval<T: FromNom>(&self, source: &str) -> Result<T> {
        let core = &self.engine.0;
        let input = Input::Text { name: EVAL_NAME.to_owned(), bytes: source.into() };
        let loaded = core.compile(UnitKind::Interactive, input, Some(&self.names.read_recursive()))?;
        self.lease.extend(loaded.extent);
        let result = core.run(&loaded.unit.start)?;
        self.names.write().absorb(&loaded.names);
        Ok(result)
    }

    /// Loads new source under the same name, and becomes that module, with fresh variables. Its clones, and the
    /// functions and values taken from it, keep the old code. If the source fails to compile or to run, the module
    /// stays as it was.
    ///
    /// ```
    /// let mut module = nomvm::Engine::new()?.load("a.mn", "fun Version() { return 1; }")?;
    /// let old = module.function::<(), i64>("Version")?;
    /// module.reload("fun Version() { return 2; }")?;
    /// assert!(module.reload("fun Version( {").is_err());
    /// assert_eq!((old.call(())?, module.call::<i64>("Version", ())?), (1, 2));
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn reload(&mut self, source: impl AsRef<[u8]>) -> Result<()> {
        *self = self.engine.load(&self.name, source)?;
        Ok(())
    }

    /// The top-level functions or static methods of this name: at least one.
    fn overloads(&self, name: &str) -> Result<Vec<Overload>> {
        let (types, names) = (&self.engine.0.vm.types, self.names.read_recursive());
        let mut found = Vec::new();
        for entity in names.find(types, name) {
            if let Entity::Functions(functions) = entity {
                found.extend(functions.iter().map(|it| (it.id, None, it.signature.clone())));
            }
        }
        if let Some((class, method)) = name.rsplit_once('.') {
            for (entity, method) in names.find(types, class).zip(std::iter::repeat(types.existing_name(method))) {
                let (&Entity::Type(TypeName::Class { class, .. }), Some(method)) = (entity, method) else { continue };
                let methods = types.find_static_methods(class, method).into_iter();
                let public = methods.filter(|(_, method)| method.visibility == Visibility::Public);
                let overload =
                    |owner, it: &nomvm_types::Method| Some((it.function?, Some(owner), it.signature.clone()));
                found.extend(public.filter_map(|(owner, method)| overload(types.open_type(owner), method)));
            }
        }
        if found.is_empty() { Err(self.missing("function", name)) } else { Ok(found) }
    }

    fn missing(&self, what: &str, name: &str) -> Error {
        let (types, names) = (&self.engine.0.vm.types, self.names.read_recursive());
        let similar = closest(name, names.top_level().map(|(name, _)| types.text(name)));
        let hint = similar.map_or(String::new(), |similar| format!("; did you mean `{similar}`?"));
        Error::new(ErrorKind::NotFound, format_args!("`{}` has no public {what} `{name}`{hint}", self.name))
    }
}

/// A function, the class that it is a static method of, and its signature.
type Overload = (FunctionId, Option<TypeId>, Signature);

fn bind<A: Arguments, R: FromNom>(
    crossing: &mut Crossing,
    name: &str,
    overloads: &[Overload],
) -> Crossed<&'static nomvm_vm::routine::Routine> {
    let types = &crossing.vm().types;
    let (params, result) = (crate::convert::Type::resolve_all(A::TYPES, crossing)?, R::TYPE.resolve_result(crossing)?);
    let flows = |from, to| types.is_optimistic_subtype(types.forget_params(from), types.forget_params(to));
    let fits = |(.., signature): &&Overload| {
        signature.params.len() == params.len()
            && params.iter().zip(&signature.params).all(|(&given, &declared)| flows(given, declared))
            && flows(signature.result, result)
    };
    let Some(&(function, owner, _)) = overloads.iter().find(fits) else {
        let declared: Vec<_> = overloads.iter().map(|(.., it)| spell(types, name, &it.params, it.result)).collect();
        let asked = spell(types, name, &params, result);
        let message = format!("the host asks for {asked}, but the script declares {}", declared.join(" and "));
        return Err(Error::new(ErrorKind::Type, message).into());
    };
    Ok(crossing.bridge.caller(crossing.vm(), Target::Function(function, owner), params, result))
}

fn spell(types: &Types, name: &str, params: &[TypeId], result: TypeId) -> String {
    let params: Vec<_> = params.iter().map(|&param| types.display(param)).collect();
    format!("`{name}({}) : {}`", params.join(", "), types.display(result))
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Program").field(&self.name).finish()
    }
}

impl fmt::Debug for Module {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Module").field(&self.name).finish()
    }
}
