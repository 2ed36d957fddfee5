//! Load: rounds of eight threads that cast, allocate, deoptimize and are cancelled must leave memory flat. It is alone in
//! its process, whose size it watches.

use nomvm::{CapturedOutput, Engine, ErrorKind, Jit, Permission, Result};

const WARM_ROUNDS: i64 = 8;
const ROUNDS: i64 = 32;
const STEPS: i64 = 2000;

#[test]
fn cancelled_threads_leave_memory_flat() -> Result<()> {
    for jit in [Jit::Auto, Jit::Eager] {
        let output = CapturedOutput::default();
        let engine = Engine::builder().jit(jit).allow(Permission::Threads).output(output.clone()).build()?;
        let handle = engine.cancel_handle();
        engine.register_fn("Cancel", move || handle.cancel())?;
        let module = engine.load("soak.mn", include_str!("soak.mn"))?;
        let stat = |name| engine.stats().get(name).expect("a statistic of this name");
        let memory_after = |rounds: std::ops::Range<i64>| -> Result<[f64; 2]> {
            for round in rounds {
                let error = module.call::<()>("Storm", (round, STEPS)).expect_err("only cancelling ends a storm");
                assert_eq!(error.kind(), ErrorKind::Cancelled, "{error}");
                assert!(engine.join_threads().iter().all(|error| error.kind() == ErrorKind::Cancelled));
                assert_eq!(output.take(), "", "a thread failed");
            }
            engine.collect_garbage()?;
            Ok([stat("live bytes"), resident_bytes().unwrap_or_default()])
        };
        let [warm_live, warm_resident] = memory_after(0..WARM_ROUNDS)?;
        let [live, resident] = memory_after(WARM_ROUNDS..ROUNDS)?;
        assert!(live < warm_live + 256e3, "with {jit:?}, live data grew from {warm_live} to {live} bytes");
        assert!(resident < warm_resident + 32e6, "with {jit:?}, the process grew from {warm_resident} to {resident}");
        if jit == Jit::Eager && cfg!(all(feature = "jit", target_arch = "x86_64")) {
            assert!(stat("deoptimizations") > 0.0);
        }
    }
    Ok(())
}

/// Where the system tells.
fn resident_bytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?.split_whitespace().next()?;
    Some(1024.0 * kilobytes.parse::<f64>().ok()?)
}
