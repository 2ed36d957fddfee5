//! The one error type of the API.

use std::fmt;
use std::time::Duration;

use nomvm_syntax::{Colour, Diagnostics};
use nomvm_vm::error::{Failure, Uncaught};
use nomvm_vm::limits::Halt;
use nomvm_vm::vm::Options;

use crate::Value;

/// A result whose error is this crate's.
///
/// ```
/// fn three() -> nomvm::Result<i64> {
///     nomvm::Engine::new()?.eval("1 + 2")
/// }
/// assert_eq!(three().unwrap(), 3);
/// ```
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something failed. It displays as the command line would report it.
///
/// ```
/// let error = nomvm::Engine::new()?.eval::<i64>("1 / 0").unwrap_err();
/// assert!(error.to_string().starts_with("ArithmeticError: "));
/// # nomvm::Result::<()>::Ok(())
/// ```
#[derive(Clone)]
pub struct Error(Box<Details>);

/// What sort of failure an [`Error`] is.
///
/// ```
/// use nomvm::{Engine, ErrorKind};
/// assert_eq!(Engine::new()?.eval::<i64>("1 +").unwrap_err().kind(), ErrorKind::Compile);
/// # nomvm::Result::<()>::Ok(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The source has errors, or could not be read.
    Compile,
    /// A script threw an error that nothing caught.
    Script,
    /// The call ran past its time limit.
    Timeout,
    /// Live data outgrew the memory limit.
    OutOfMemory,
    /// A [`CancelHandle`](crate::CancelHandle) stopped the call.
    Cancelled,
    /// The script called `Process.Exit`.
    Exit,
    /// A host function panicked.
    Panic,
    /// A value or a function does not have the type that the host asked for.
    Type,
    /// A module has no function or variable of that name.
    NotFound,
    /// The API was misused: a name that Nom does not allow, a handle of another engine, a loan that has ended.
    Usage,
    /// The system refused something, such as memory to map or a write to the output.
    System,
}

impl Error {
    /// What sort of failure this is.
    ///
    /// ```
    /// let error = nomvm::Engine::new()?.eval::<bool>("7").unwrap_err();
    /// assert_eq!(error.kind(), nomvm::ErrorKind::Type);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What went wrong, without a script error's class and trace. Of a compile error, all its diagnostics.
    ///
    /// ```
    /// let error = nomvm::Engine::new()?.eval::<()>(r#"throw new Error("no stock");"#).unwrap_err();
    /// assert_eq!(error.message(), "no stock");
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The class of a script's error.
    ///
    /// ```
    /// let error = nomvm::Engine::new()?.eval::<i64>("[1][5]").unwrap_err();
    /// assert_eq!(error.class(), Some("IndexError"));
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn class(&self) -> Option<&str> {
        if let Cause::Script { class, .. } = &self.0.cause { Some(class) } else { None }
    }

    /// The calls that a script's error left, a line each, the innermost first.
    ///
    /// ```
    /// let error = nomvm::Engine::new()?.load("a.mn", "fun F() { ERROR(\"no\"); }\nF();").unwrap_err();
    /// assert!(error.trace().unwrap().contains("a.mn:2"));
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn trace(&self) -> Option<&str> {
        if let Cause::Script { trace, .. } = &self.0.cause { Some(trace) } else { None }
    }

    /// The object that a script threw, whose own fields can be read.
    ///
    /// ```
    /// let engine = nomvm::Engine::new()?;
    /// let source = r#"class Http extends Error { Int Status = 404; constructor() { super("gone"); } } throw new Http();"#;
    /// let error = engine.load("a.mn", source).unwrap_err();
    /// assert_eq!(error.thrown().unwrap().field::<i64>("Status")?, 404);
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn thrown(&self) -> Option<&Value> {
        if let Cause::Script { thrown, .. } = &self.0.cause { thrown.as_ref() } else { None }
    }

    /// What the script passed to `Process.Exit`.
    ///
    /// ```
    /// let engine = nomvm::Engine::builder().allow(nomvm::Permission::Exit).build()?;
    /// assert_eq!(engine.eval::<()>("Process.Exit(4);").unwrap_err().exit_code(), Some(4));
    /// # nomvm::Result::<()>::Ok(())
    /// ```
    pub fn exit_code(&self) -> Option<i32> {
        if let Cause::Exit(code) = self.0.cause { Some(code) } else { None }
    }

    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl fmt::Display) -> Error {
        Error::caused(kind, message.to_string(), Cause::Other)
    }

    pub(crate) fn compile(diagnostics: Diagnostics) -> Error {
        let message = diagnostics.render(Colour::Plain).trim_end().to_owned();
        Error::caused(ErrorKind::Compile, message, Cause::Compile(diagnostics))
    }

    pub(crate) fn script(Uncaught { class, message, trace }: Uncaught, thrown: Option<Value>) -> Error {
        Error::caused(ErrorKind::Script, message, Cause::Script { class, trace, thrown })
    }

    #[cold]
    pub(crate) fn from_failure(failure: Failure, options: &Options) -> Error {
        let halt = match failure {
            Failure::Error(uncaught) => return Error::script(uncaught, None),
            Failure::Halt(halt) => halt,
        };
        match halt {
            Halt::Timeout => {
                let limit = options.timeout.unwrap_or(Duration::ZERO);
                Error::new(ErrorKind::Timeout, format_args!("timeout: the time limit of {limit:?} was exceeded"))
            }
            Halt::OutOfMemory => {
                let cause = match options.max_memory {
                    Some(limit) => format!("the memory limit of {} was exceeded", size_text(limit)),
                    None => "the program needs more than this machine can hold".to_owned(),
                };
                Error::new(ErrorKind::OutOfMemory, format_args!("out of memory: {cause}"))
            }
            Halt::Cancelled => Error::new(ErrorKind::Cancelled, "the call was cancelled"),
            Halt::Exit(code) => Error::caused(ErrorKind::Exit, format!("exited with status {code}"), Cause::Exit(code)),
            Halt::Panic(message) => Error::new(ErrorKind::Panic, format_args!("a host function panicked: {message}")),
        }
    }

    #[cfg(feature = "cli")]
    pub(crate) fn diagnostics(&self) -> Option<&Diagnostics> {
        if let Cause::Compile(diagnostics) = &self.0.cause { Some(diagnostics) } else { None }
    }

    /// Says where in a larger value, or in which argument, a mismatch lies.
    #[cold]
    pub(crate) fn within(mut self, place: impl fmt::Display) -> Error {
        if self.kind() == ErrorKind::Type {
            self.0.message = format!("{place}: {}", self.0.message);
        }
        self
    }

    fn caused(kind: ErrorKind, message: String, cause: Cause) -> Error {
        Error(Box::new(Details { kind, message, cause }))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Cause::Script { class, trace, .. } = &self.0.cause else { return f.write_str(self.message()) };
        write!(f, "{class}: {}", self.message())?;
        trace.lines().try_for_each(|line| write!(f, "\n{line}"))
    }
}

/// Readable, as it is what a `main` that returns the error prints.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{:?}] {self}", self.kind())
    }
}

impl std::error::Error for Error {}

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    cause: Cause,
}

#[derive(Clone)]
enum Cause {
    Compile(#[cfg_attr(not(feature = "cli"), expect(dead_code))] Diagnostics),
    Script { class: String, trace: String, thrown: Option<Value> },
    Exit(i32),
    Other,
}

fn size_text(bytes: usize) -> String {
    let exact = [(30, "GiB"), (20, "MiB"), (10, "KiB")].into_iter().find(|(shift, _)| bytes.is_multiple_of(1 << shift));
    let (shift, unit) = exact.unwrap_or((0, "bytes"));
    format!("{} {unit}", bytes >> shift)
}
