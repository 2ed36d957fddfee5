//! The engine, and the handles to it that do not keep it alive.

use std::fmt;
use std::path::Path;
use std::sync::{Arc, Weak};

use nomvm_compiler::UnitKind;
use nomvm_syntax::{Erasure, Input};
use nomvm_vm::error::Failure;
use nomvm_vm::heap::Collection;
use nomvm_vm::limits::Halt;
use nomvm_vm::output::{Buffering, Output, Sink, WriteError};
use nomvm_vm::vm::Vm;

use crate::built::{StoredCode, is_built};
use crate::convert::Received;
use crate::crossing::{Bridge, upgrade};
use crate::host::{self, ClassKey};
use crate::imports::Imports;
use crate::units::SharedUnits;
use crate::{
    Class, EngineBuilder, Error, ErrorKind, FromNom, Function, HostFn, HostResult, Instance, IntoNom, Module, Program,
    Result, Scope, Stats, Value,
};

/// A heap, the code loaded into it, and the host's API. Any number of threads may use it at once, and clones are the
/// same engine.
///
/// It lives as long as a clone of it, a [`Program`], a [`Module`] or a function taken from a module does. Then the
/// threads of its scripts are cancelled, and all its memory is freed. A host function that holds one of those keeps
/// the engine alive for ever: let it hold a [`WeakEngine`]. Handles to script values hold none.
///
/// ```
/// let engine = nomvm::Engine::new()?;
/// assert_eq!(engine.eval::<String>(r#""six is " ++ 2 * 3"#)?, "six is 6");
/// # nomvm::Result::<()>::Ok(())
/// ```
#[derive(Clone)]
pub struct Engine(pub(crate) Arc<Core>);

/// A reference to an [`Engine`] that does not keep it alive, for its own host functions to hold.
///
/// ```
/// let engine = nomvm::Engine::new()?;
/// let weak = engine.downgrade();
/// engine.register_fn("Eval", move |source: String| weak.upgrade()?.eval::<i64>(&source))?;
/// assert_eq!(engine.eval::<i64>(r#"Eval("1 + 1") * 2"#)?, 4);
/// # nomvm::Result::<()>::Ok(())
/// ```
#[derive(Clone, Debug)]
pub struct WeakEngine(Weak<Core>);

/// Stops an engine's calls from another thread.
///
/// ```
/// let engine = nomvm::Engine::new()?;
/// let handle = engine.cancel_handle();
/// engine.register_fn("CancelSoon", move || {
///     let handle = handle.clone();
///     std::thread::spawn(move || handle.cancel());
/// })?;
/// let error = engine.eval::<()>("CancelSoon(); while (true) { }").unwrap_err();
/// assert_eq!(error.kind(), nomvm::ErrorKind::Cancelled);
/// # nomvm::Result::<()>::Ok(())
/// ```
#[derive(Clone, Debug)]
pub struct CancelHandle(Weak<Vm>);

pub(crate) struct Core {
    pub vm: Arc<Vm>,
    pub bridge: Arc<Bridge>,
    pub units: SharedUnits,
    pub imports: Imports,
    pub erasure: Erasure,
    pub stored_code: StoredCode,
}

impl Engine {
    /// An engine with the default settings.
    ///
    /// ```
    /// assert!(nomvm::Engine::new()?.eval::<bool>("1 < 2")?);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn new() -> Result<Engine> {
        Engine::builder().build()
    }

    /// The settings for a new engine.
    ///
    /// ```
    /// let engine = nomvm::Engine::builder().timeout(std::time::Duration::from_secs(5)).build()?;
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn builder() -> EngineBuilder {
        EngineBuilder::default()
    }

    /// Runs `source`, and gives its last statement's value if that is an expression. The last `;` may be left out.
    /// It sees the library and the host's API, and leaves no names behind; [`Module::eval`] does.
    ///
    /// ```
    /// assert_eq!(nomvm::Engine::new()?.eval::<Vec<i64>>("var n = 2; [n, n * n]")?, [2, 4]);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn eval<T: FromNom>(&self, source: &str) -> Result<T> {
        self.0.eval(source)
    }

    /// Compiles a program, which may be a `.mnb`, and runs its statements, then its `Main.Main()` if it has one. Errors show `name`, and
    /// imports are relative to it. Modules are independent: each has its own names and variables, and its own copy of
    /// what it imports.
    ///
    /// ```
    /// let module = nomvm::Engine::new()?.load("shop.mn", "var Price = 3; fun Total(n) { return n * Price; }")?;
    /// assert_eq!(module.call::<i64>("Total", 5)?, 15);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn load(&self, name: &str, source: impl AsRef<[u8]>) -> Result<Module> {
        self.compile(name, source)?.run()
    }

    /// As [`Engine::load`], for a file. The host chooses it, so this needs no permission, but its imports do.
    ///
    /// ```
    /// let error = nomvm::Engine::new()?.load_file("missing.mn").unwrap_err();
    /// assert!(error.message().contains("cannot read `missing.mn`"));
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn load_file(&self, path: impl AsRef<Path>) -> Result<Module> {
        self.compile_file(path)?.run()
    }

    /// Compiles a program without running any of it.
    ///
    /// ```
    /// let error = nomvm::Engine::new()?.compile("a.mn", r#"Int n = "one";"#).unwrap_err();
    /// assert!(error.message().contains("a.mn:1:9"));
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn compile(&self, name: &str, source: impl AsRef<[u8]>) -> Result<Program> {
        self.compile_as(UnitKind::Program, name, source.as_ref().to_vec())
    }

    /// As [`Engine::compile`], for a file.
    ///
    /// ```
    /// assert!(nomvm::Engine::new()?.compile_file("missing.mn").is_err());
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn compile_file(&self, path: impl AsRef<Path>) -> Result<Program> {
        let (name, bytes) = crate::units::read_file(path.as_ref())?;
        self.compile_as(UnitKind::Program, &name, bytes)
    }

    /// Gives all scripts that are compiled from now on a function, whose Nom signature is made from its Rust one. An
    /// `Err` that it returns is thrown as an `Error`, and a panic ends the call with [`ErrorKind::Panic`]. A name may
    /// be registered once for each number of parameters.
    ///
    /// ```
    /// let engine = nomvm::Engine::new()?;
    /// engine.register_fn("ParseHex", |text: String| i64::from_str_radix(&text, 16))?;
    /// assert_eq!(engine.eval::<i64>(r#"ParseHex("ff")"#)?, 255);
    /// assert_eq!(engine.eval::<i64>(r#"ParseHex("?")"#).unwrap_err().class(), Some("Error"));
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn register_fn<A: Received>(&self, name: &str, body: impl HostFn<A>) -> Result<()> {
        self.0.declare_function(host::Member::function(name, body))
    }

    /// Gives all scripts that are compiled from now on a Rust type as a class. A class that a registered signature
    /// mentions is registered with it, and registering one again does nothing. See [`Class`] for an example.
    ///
    /// ```
    /// struct Token;
    /// impl nomvm::Class for Token {
    ///     const NAME: &'static str = "Token";
    /// }
    /// let engine = nomvm::Engine::new()?;
    /// engine.register_class::<Token>()?;
    /// assert!(!engine.eval::<bool>("dyn n = 1; n is Token")?);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn register_class<T: Class>(&self) -> Result<()> {
        self.0.declare_classes(vec![ClassKey::of::<T>()])
    }

    /// All that has been registered, as Nom source. `nomvm check --host FILE` checks scripts against it.
    ///
    /// ```
    /// let engine = nomvm::Engine::new()?;
    /// engine.register_fn("Find", |_: String| Some(1))?;
    /// assert!(engine.declarations().contains("native fun Find(String a) : Int?;"));
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn declarations(&self) -> String {
        format!("{}\n{}", host::DECLARATIONS_HEADER, self.0.units.declarations())
    }

    /// Makes a script value of a Rust one.
    ///
    /// ```
    /// let engine = nomvm::Engine::new()?;
    /// assert_eq!(engine.value(vec![3, 4])?.call_method::<i64>("Length", ())?, 2);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn value(&self, value: impl IntoNom) -> Result<Value> {
        self.0.convert(value)
    }

    /// Makes a script object that owns `data`, and keeps a way to reach it.
    ///
    /// ```
    /// struct Score(u32);
    /// impl nomvm::Class for Score {
    ///     const NAME: &'static str = "Score";
    /// }
    /// let engine = nomvm::Engine::new()?;
    /// assert_eq!(engine.instance(Score(7))?.with(|score| score.0)?, 7);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn instance<T: Class>(&self, data: T) -> Result<Instance<T>> {
        self.0.convert(data)
    }

    /// Makes a function value of a closure, to pass to a script.
    ///
    /// ```
    /// let engine = nomvm::Engine::new()?;
    /// let module = engine.load("a.mn", "fun Twice(Fun<Int, Int> f) : Int { return f(f(1)); }")?;
    /// assert_eq!(module.call::<i64>("Twice", engine.function(|n: i64| n * 10)?)?, 100);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn function<A: Received, F: HostFn<A>>(&self, body: F) -> Result<Function<A, <F::Output as HostResult>::Ok>> {
        self.0.function_value(host::function_body(body))
    }

    /// Lends scripts data and closures that are not `'static`, until `body` returns. See [`Scope`].
    ///
    /// ```
    /// let engine = nomvm::Engine::new()?;
    /// let module = engine.load("a.mn", "fun Each(f) { f(1); f(2); }")?;
    /// let mut seen = Vec::new();
    /// engine.scope(|scope| module.call::<()>("Each", scope.function(|n: i64| seen.push(n))?))?;
    /// assert_eq!(seen, [1, 2]);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn scope<'env, R>(&self, body: impl FnOnce(&Scope<'_, 'env>) -> R) -> R {
        Scope::run(&self.0, body)
    }

    /// Frees all that is dead now, and drops the host's objects among it. There is no need to call this.
    ///
    /// ```
    /// nomvm::Engine::new()?.collect_garbage()?;
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn collect_garbage(&self) -> Result<()> {
        self.0.vm.release_retired();
        self.0.enter(|crossing| crossing.allocated(|mutator| mutator.collect(Collection::Major)))
    }

    /// Waits for the threads that scripts have started. Gives the errors of those that no script joined. Not for a
    /// host function to call.
    ///
    /// ```
    /// let engine = nomvm::Engine::builder().allow(nomvm::Permission::Threads).build()?;
    /// engine.eval::<()>(r#"Thread.Spawn(() => Int.Parse("x"))"#)?;
    /// assert_eq!(engine.join_threads()[0].class(), Some("FormatError"));
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn join_threads(&self) -> Vec<Error> {
        let vm = &self.0.vm;
        let failures = vm.finish_threads().into_iter().map(|failure| Error::from_failure(failure, &vm.options));
        failures.chain(self.0.flush_output().err()).collect()
    }

    /// A handle with which another thread can stop this engine's calls. See [`CancelHandle`].
    ///
    /// ```
    /// let handle = nomvm::Engine::new()?.cancel_handle();
    /// std::thread::spawn(move || handle.cancel());
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn cancel_handle(&self) -> CancelHandle {
        CancelHandle(Arc::downgrade(&self.0.vm))
    }

    /// A reference that does not keep the engine alive.
    ///
    /// ```
    /// let weak = nomvm::Engine::new()?.downgrade();
    /// assert!(weak.upgrade().is_err());
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn downgrade(&self) -> WeakEngine {
        WeakEngine(Arc::downgrade(&self.0))
    }

    /// What the engine has done so far.
    ///
    /// ```
    /// println!("{}", nomvm::Engine::new()?.stats());
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn stats(&self) -> Stats {
        Stats::of(&self.0.vm)
    }

    pub(crate) fn compile_as(&self, kind: UnitKind, name: &str, bytes: Vec<u8>) -> Result<Program> {
        let compiled = match is_built(name, &bytes) {
            true => self.0.load_built(name, &bytes)?,
            false => self.0.compile(kind, Input::Text { name: name.to_owned(), bytes }, None)?,
        };
        Ok(Program::new(self.clone(), name, compiled))
    }

    pub(crate) fn from_builder(builder: EngineBuilder) -> Result<Engine> {
        let EngineBuilder { options, erasure, stored_code, mut imports, output, .. } = builder;
        if options.permissions.files && matches!(imports, Imports::Refused) {
            imports = Imports::Disk;
        }
        let output = output.unwrap_or_else(|| Output::new(Sink::Standard, Buffering::Line));
        let (compiler, library) = nomvm_library::load();
        let library = Arc::new(library);
        let vm = Vm::new(compiler.types().clone(), library.clone(), options, output);
        let vm = vm.map_err(|cause| Error::new(ErrorKind::System, cause))?;
        #[cfg(feature = "jit")]
        nomvm_jit::install(&vm, builder.jit_settings);
        let units = SharedUnits::new(compiler, library);
        let bridge = |core: &Weak<Core>| Arc::new(Bridge::new(core.clone()));
        Ok(Engine(Arc::new_cyclic(|core| Core { vm, bridge: bridge(core), units, imports, erasure, stored_code })))
    }
}

impl WeakEngine {
    /// The engine, unless it has been dropped.
    ///
    /// ```
    /// let engine = nomvm::Engine::new()?;
    /// assert_eq!(engine.downgrade().upgrade()?.eval::<i64>("1")?, 1);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn upgrade(&self) -> Result<Engine> {
        upgrade(&self.0).map(Engine)
    }
}

impl CancelHandle {
    /// Ends every call that is running now, and the threads that scripts have started. Later calls run as usual.
    ///
    /// ```
    /// let engine = nomvm::Engine::new()?;
    /// engine.cancel_handle().cancel();
    /// assert_eq!(engine.eval::<i64>("1")?, 1);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn cancel(&self) {
        if let Some(vm) = self.0.upgrade() {
            vm.cancel();
        }
    }
}

impl Core {
    pub fn convert<T: FromNom>(&self, value: impl IntoNom) -> Result<T> {
        self.enter(|crossing| value.into_value(crossing).and_then(|value| T::from_value(crossing, value)))
    }

    /// A reader that has gone away wants no more, which is no failure.
    #[inline]
    pub fn flush_output(&self) -> Result<()> {
        match self.vm.output.flush() {
            Ok(()) | Err(WriteError::Closed) => Ok(()),
            Err(WriteError::Overdue) => Err(Error::from_failure(Failure::Halt(Halt::Timeout), &self.vm.options)),
            Err(failed) => Err(Error::new(ErrorKind::System, failed)),
        }
    }
}

impl Drop for Core {
    fn drop(&mut self) {
        self.vm.cancel();
        self.vm.finish_threads();
        let _ = self.flush_output();
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine").field("options", &self.0.vm.options).finish_non_exhaustive()
    }
}
