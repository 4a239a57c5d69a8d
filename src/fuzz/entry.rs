//! What libFuzzer calls. `scripts/fuzz` links it, and names the target in `FUZZ_TARGET`.

use std::path::PathBuf;
use std::sync::LazyLock;

use super::targets::{Fuzzer, TARGETS, Target};

static STATE: LazyLock<(Fuzzer, &Target)> = LazyLock::new(|| {
    let name = std::env::var("FUZZ_TARGET").unwrap_or_default();
    let target = TARGETS.iter().find(|own| own.name == name).expect("FUZZ_TARGET names a target");
    // Other threads would make the coverage of an input vary.
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    (Fuzzer::new(), target)
});

/// Writes the seeds into the folder `FUZZ_CORPUS`.
// SAFETY: libFuzzer expects this name, and nothing else has it.
#[unsafe(no_mangle)]
extern "C" fn LLVMFuzzerInitialize() -> i32 {
    let ((fuzzer, target), corpus) = (&*STATE, std::env::var_os("FUZZ_CORPUS").map(PathBuf::from));
    for (rank, seed) in (target.seeds)(fuzzer).iter().enumerate() {
        corpus
            .iter()
            .for_each(|own| std::fs::write(own.join(format!("seed{rank}")), seed).unwrap());
    }
    0
}

// SAFETY: libFuzzer expects this name, and nothing else has it.
#[unsafe(no_mangle)]
unsafe extern "C" fn LLVMFuzzerTestOneInput(bytes: *const u8, count: usize) -> i32 {
    let (fuzzer, target) = &*STATE;
    // SAFETY: libFuzzer passes a live buffer of so many bytes, even for none.
    let _ = (target.read)(fuzzer, unsafe { std::slice::from_raw_parts(bytes, count) });
    0
}
