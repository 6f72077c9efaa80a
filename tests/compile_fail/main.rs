//! Programs that could reach a moved or freed object, and so must not compile; and the first
//! mistakes that a newcomer makes, each of which must get one short error.
//!
//! After a change to the API or the compiler, `TRYBUILD=overwrite` renews the expected errors.

#[test]
fn unsound_programs_are_rejected() {
    trybuild::TestCases::new().compile_fail("tests/compile_fail/cases/*.rs");
}
