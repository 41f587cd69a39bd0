//! Compile errors: ours say why and what to do, and rustc's read as they would without the macro.

#[test]
#[cfg(feature = "segments")]
fn errors_stand_at_the_users_tokens() {
    let cases = trybuild::TestCases::new();
    cases.compile_fail("ui-tests/*.rs");
    #[cfg(feature = "calculus")]
    cases.compile_fail("ui-tests/calculus/*.rs");
    #[cfg(feature = "serde")]
    cases.compile_fail("ui-tests/serde/*.rs");
    // With a case that passes, trybuild builds instead of checking, and so sees the errors of
    // `const` assertions.
    cases.pass("ui-tests/pass/*.rs");
}
