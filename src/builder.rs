//! The settings of a new engine.

use std::fmt;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use nomvm_syntax::Erasure;
use nomvm_vm::output::{Buffering, Output, Sink};
use nomvm_vm::vm::{JitMode, Options};

use crate::imports::Imports;
use crate::output::Guarded;
use crate::{Engine, Result};

/// The settings of a new [`Engine`]. By default scripts can only compute and print, and have no limits.
///
/// ```
/// let engine = nomvm::Engine::builder().max_memory(16 << 20).build()?;
/// # nomvm::Result::<()>::Ok(())
/// ```
#[derive(Default)]
#[must_use]
pub struct EngineBuilder {
    pub(crate) options: Options,
    pub(crate) erasure: Erasure,
    pub(crate) stored_code: crate::built::StoredCode,
    pub(crate) imports: Imports,
    pub(crate) output: Option<Output>,
    #[cfg(feature = "jit")]
    pub(crate) jit_settings: nomvm_jit::Settings,
}

/// When scripts are compiled to machine code. Without the `jit` feature they never are.
///
/// ```
/// let interpreter = nomvm::Engine::builder().jit(nomvm::Jit::Off).build()?;
/// # nomvm::Result::<()>::Ok(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Jit {
    /// When they are hot, on a background thread.
    #[default]
    Auto,
    /// Never.
    Off,
    /// Each function after its first run, on the calling thread.
    Eager,
}

/// Something that scripts may do only if the host [allows](EngineBuilder::allow) it. Without that, trying throws.
///
/// ```
/// let error = nomvm::Engine::new()?.eval::<String>(r#"File.ReadText("secret.txt")"#).unwrap_err();
/// assert_eq!(error.kind(), nomvm::ErrorKind::Script);
/// # nomvm::Result::<()>::Ok(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Permission {
    /// Read and write any file with `File`, and `import` from disk unless there is a resolver.
    Files,
    /// Read environment variables.
    Environment,
    /// Call `Process.Exit`, which ends the call, not the host.
    Exit,
    /// Read standard input.
    Input,
    /// Start threads.
    Threads,
}

impl EngineBuilder {
    /// Limits the live data of the whole engine. The call that exceeds it fails, past every `catch` and `finally`.
    ///
    /// ```
    /// let engine = nomvm::Engine::builder().max_memory(8 << 20).build()?;
    /// let error = engine.eval::<()>(r#""x".Repeat(1_000_000_000)"#).unwrap_err();
    /// assert_eq!(error.kind(), nomvm::ErrorKind::OutOfMemory);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn max_memory(mut self, bytes: usize) -> Self {
        self.options.max_memory = Some(bytes);
        self
    }

    /// Limits the stack of each script thread; 256 MiB by default, of which only what is used takes memory. Going
    /// deeper throws `StackOverflowError`.
    ///
    /// ```
    /// let engine = nomvm::Engine::builder().max_stack(1 << 20).build()?;
    /// let error = engine.eval::<i64>("fun F() { return F() + 1; } F()").unwrap_err();
    /// assert_eq!(error.class(), Some("StackOverflowError"));
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn max_stack(mut self, bytes: usize) -> Self {
        self.options.max_stack = Some(bytes);
        self
    }

    /// Limits the time of each call from the host, with the calls nested in it and the threads that it starts. A host
    /// function is never interrupted: the call ends when it returns.
    ///
    /// ```
    /// let engine = nomvm::Engine::builder().timeout(std::time::Duration::from_millis(20)).build()?;
    /// assert_eq!(engine.eval::<()>("while (true) { }").unwrap_err().kind(), nomvm::ErrorKind::Timeout);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn timeout(mut self, limit: Duration) -> Self {
        self.options.timeout = Some(limit);
        self
    }

    /// Grants scripts a permission.
    ///
    /// ```
    /// let engine = nomvm::Engine::builder().allow(nomvm::Permission::Threads).build()?;
    /// assert_eq!(engine.eval::<i64>("Thread.Spawn(() => 6 * 7).Join()")?, 42);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn allow(mut self, permission: Permission) -> Self {
        let permissions = &mut self.options.permissions;
        *match permission {
            Permission::Files => &mut permissions.files,
            Permission::Environment => &mut permissions.environment,
            Permission::Exit => &mut permissions.exit,
            Permission::Input => &mut permissions.input,
            Permission::Threads => &mut permissions.threads,
        } = true;
        self
    }

    /// Chooses when scripts are compiled to machine code.
    ///
    /// ```
    /// let engine = nomvm::Engine::builder().jit(nomvm::Jit::Eager).build()?;
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn jit(mut self, jit: Jit) -> Self {
        self.options.jit = match jit {
            Jit::Auto => JitMode::Auto,
            Jit::Off => JitMode::Off,
            Jit::Eager => JitMode::Eager,
        };
        self
    }

    /// Sends what scripts print to `writer` in place of standard output: at the end of each line, and of each call.
    /// The writer must not use the engine.
    ///
    /// ```
    /// let quiet = nomvm::Engine::builder().output(std::io::sink()).build()?;
    /// quiet.eval::<()>(r#"PrintLine("unseen")"#)?;
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn output(mut self, writer: impl Write + Send + 'static) -> Self {
        self.output = Some(Output::new(Sink::Host(Box::new(Guarded(writer))), Buffering::Line));
        self
    }

    /// Supplies the text of imported files, in place of the disk. It is given the import's path joined to the folder
    /// of the importing file's name, with `/` between the parts and without `.`; `..` is left only at the start. An
    /// error becomes a compile error at the import. The resolver must not compile anything with the engine.
    ///
    /// ```
    /// let engine = nomvm::Engine::builder()
    ///     .resolver(|path| match path {
    ///         "lib/units.mn" => Ok("fun Dozen() : Int { return 12; }".to_owned()),
    ///         _ => Err(std::io::ErrorKind::NotFound.into()),
    ///     })
    ///     .build()?;
    /// let module = engine.load("app/main.mn", r#"import "../lib/units.mn"; var Eggs = Dozen();"#)?;
    /// assert_eq!(module.variable::<i64>("Eggs")?, 12);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn resolver(mut self, read: impl Fn(&str) -> io::Result<String> + Send + Sync + 'static) -> Self {
        self.imports = Imports::Hook(Arc::new(read));
        self
    }

    /// Sets what `Process.Args()` gives.
    ///
    /// ```
    /// let engine = nomvm::Engine::builder().arguments(["-v"]).build()?;
    /// assert_eq!(engine.eval::<Vec<String>>("Process.Args()")?, ["-v"]);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn arguments(mut self, arguments: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.options.arguments = arguments.into_iter().map(Into::into).collect();
        self
    }

    /// Collects garbage as often as is bearable. For tests.
    ///
    /// ```
    /// let engine = nomvm::Engine::builder().gc_stress(true).build()?;
    /// assert_eq!(engine.eval::<String>(r#""a" ++ [1]"#)?, "a[1]");
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn gc_stress(mut self, on: bool) -> Self {
        self.options.gc_stress = on;
        self
    }

    /// Makes the engine. Fails if the system will not give it address space.
    ///
    /// ```
    /// assert!(nomvm::Engine::builder().build().is_ok());
    /// ```
    pub fn build(self) -> Result<Engine> {
        Engine::from_builder(self)
    }
}

impl fmt::Debug for EngineBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EngineBuilder").field("options", &self.options).finish_non_exhaustive()
    }
}
