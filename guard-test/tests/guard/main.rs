//! The attribute of `cps-guard` at any depth, with its limits.

extern crate cps_guard as cps;

mod containers;
#[allow(deprecated, reason = "each mark without segments warns")]
#[path = "../../../stack-test/tests/stacks/limits.rs"]
mod limits;
#[cfg(target_os = "linux")]
#[path = "../../../stack-test/tests/stacks/reserved.rs"]
mod reserved;
#[path = "../../../stack-test/tests/stacks/results.rs"]
mod results;
#[allow(dead_code, reason = "it also serves other tests")]
#[path = "../../../stack-test/tests/stacks/support.rs"]
mod support;
mod types;
mod without_segments;

#[test]
fn errors_stand_at_the_users_tokens() {
    trybuild::TestCases::new().compile_fail("ui/*.rs");
}
