//! Benchmarks of the built binary. `benches/run` runs them all, and `benches/run NAME` those with NAME in their
//! name. A wrong result ends the run, and a missed goal fails it at its end. `docs/performance.md` has the figures.

#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../../tests/service/harness/mod.rs"]
mod harness;

mod converting;
mod full_text;
mod goal;
mod large_job;
mod look_up;
mod mailing;
mod nodes;
mod proportion;
mod sample;
mod small_jobs;
mod stored_size;
mod usage;

const BENCHMARKS: &[(&str, fn())] = &[
    ("small_jobs", small_jobs::run),
    ("large_job", large_job::run),
    ("huge_job", large_job::through_to_pdf),
    ("full_text", full_text::run),
    ("scs", converting::scs),
    ("pdf", converting::pdf),
    ("look_up", look_up::run),
    ("proportion", proportion::run),
    ("nodes", nodes::run),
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
    goal::conclude();
}
