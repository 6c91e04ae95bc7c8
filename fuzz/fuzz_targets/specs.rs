//! Any bytes give an error or options that are written and read back exactly.
#![no_main]

use karush::formats::Specs;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok((specs, _)) = Specs::parse(bytes)
        && let Ok(text) = specs.to_text()
    {
        assert_eq!(Specs::parse(text.as_bytes()), Ok((specs, Vec::new())), "{text}");
    }
});
