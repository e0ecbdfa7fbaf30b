#![no_main]
libfuzzer_sys::fuzz_target!(|data: &[u8]| spoolgate::fuzzing::tn5250(data));
