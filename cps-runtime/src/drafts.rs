//! The source of a crate with the checks of this one, which `cps expand --standalone` builds for a
//! project that does not depend on it.

macro_rules! files {
    ($($path:literal)*) => { &[$(($path, include_str!($path))),*] };
}

/// The root of that crate, below `FILES`.
pub const ROOT: &str = "drafts/root.rs";

/// The path and the text of each file.
pub const FILES: &[(&str, &str)] = files! {
    "drafts/root.rs" "machine/boundary.rs" "machine/sums.rs"
    "chains/mod.rs" "chains/adaptors.rs" "chains/by_type.rs" "chains/namesakes.rs" "chains/sinks.rs"
    "chains/try_operator.rs"
    "checks/mod.rs" "checks/arity.rs" "checks/borrows.rs" "checks/captures.rs" "checks/constants.rs"
    "checks/dispatch.rs" "checks/early.rs" "checks/enclosing.rs" "checks/ownership.rs"
    "checks/receivers.rs" "checks/standard.rs" "checks/types.rs" "checks/warnings.rs"
};
