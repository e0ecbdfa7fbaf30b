//! Benchmarks of the built binary. `cargo bench` runs them all, and `cargo bench -- NAME` those with NAME in their
//! name. Each panics if a result is wrong or a goal is missed. `docs/performance.md` has the figures.

#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../../tests/service/harness/mod.rs"]
mod harness;

mod large_job;
mod look_up;
mod mailing;
mod stored_size;
mod usage;

const BENCHMARKS: &[(&str, fn())] = &[
    ("large_job", large_job::run),
    ("look_up", look_up::run),
    ("mailing", mailing::run),
    ("stored_size", stored_size::run),
];

fn main() {
    let (flags, wanted): (Vec<_>, Vec<_>) = std::env::args().skip(1).partition(|word| word.starts_with('-'));
    // `cargo test --all-targets` runs this too, without the flag and on an unoptimised binary.
    if !flags.iter().any(|flag| flag == "--bench") {
        return;
    }
    for (name, run) in BENCHMARKS {
        if wanted.is_empty() || wanted.iter().any(|part| name.contains(part)) {
            println!("\n{name}");
            run();
        }
    }
}
