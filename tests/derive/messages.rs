//! Each mistake in a derived problem gives one compile error, at the user's token.

#[test]
fn mistakes_give_the_pinned_errors() {
    trybuild::TestCases::new().compile_fail("tests/derive/mistakes/*.rs");
}
