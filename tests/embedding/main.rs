//! The embedding API, as a host uses it.

mod classes;
mod functions;
mod modules;
mod sandbox;
mod values;

use nomvm::{Engine, Error, ErrorKind, Jit, Result};

/// Runs `test` in each tier, and once more with the collector under stress.
fn in_every_tier(test: impl Fn(Engine) -> Result<()>) {
    configured(|builder| builder, test);
}

fn configured(configure: impl Fn(nomvm::EngineBuilder) -> nomvm::EngineBuilder, test: impl Fn(Engine) -> Result<()>) {
    for (jit, stress) in [(Jit::Off, false), (Jit::Auto, false), (Jit::Eager, false), (Jit::Eager, true)] {
        let engine = configure(Engine::builder().jit(jit).gc_stress(stress)).build().unwrap();
        test(engine).unwrap_or_else(|error| panic!("with {jit:?} and stress {stress}: {error:?}"));
    }
}

#[track_caller]
fn fails<T>(outcome: Result<T>, kind: ErrorKind, text: &str) -> Error {
    let Err(error) = outcome else { panic!("expected {kind:?}, but it succeeded") };
    assert!(error.kind() == kind && error.to_string().contains(text), "expected {kind:?} with {text:?}, got {error:?}");
    error
}

#[test]
fn handles_can_be_shared_between_threads() {
    fn shareable<T: Send + Sync + Clone + 'static>() -> usize {
        size_of::<T>()
    }
    let sizes = [
        shareable::<Engine>(),
        shareable::<Error>(),
        shareable::<nomvm::Module>(),
        shareable::<nomvm::Value>(),
        shareable::<nomvm::CancelHandle>(),
        shareable::<nomvm::Function<(String,), f64>>(),
    ];
    assert!(sizes.iter().all(|&size| size <= 64), "and they are cheap to move");
}
