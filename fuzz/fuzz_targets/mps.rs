//! Any bytes, in any encoding, give an error or a model that is written and read back exactly.
#![no_main]

#[path = "../../tests/formats/exercise.rs"]
mod exercise;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    exercise::model(bytes);
});
