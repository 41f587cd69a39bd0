//! How a primitive fails.

use super::value::Value;
use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;

pub enum Fault {
    /// The name of an exception, which a program can handle.
    Raised(&'static str),
    Misuse(String),
}

pub type Outcome = Result<Value, Box<Fault>>;

impl Fault {
    pub fn message(&self, operation: &str) -> String {
        match self {
            Fault::Raised(name) => format!("unhandled exception `{name}`"),
            Fault::Misuse(message) if matches!(operation, "error" | "defined" | "without-tags") => {
                message.clone()
            }
            Fault::Misuse(message) => format!("`{operation}` {message}"),
        }
    }
}

/// It takes a copy, since an address would keep the value out of registers.
#[cold]
#[inline(never)]
pub fn misuse(wanted: &str, found: Value) -> Box<Fault> {
    Box::new(Fault::Misuse(format!("expects {wanted}, but got {}", found.brief())))
}

#[inline(always)]
pub fn expected<T>(wanted: &str, found: &Value) -> Result<T, Box<Fault>> {
    Err(misuse(wanted, found.clone()))
}

/// For fast paths. A closure in place of the `match` would hide from the optimizer that a failure
/// never comes back to them.
#[inline(always)]
pub fn found_or_expected<T>(
    found: Option<T>,
    wanted: &str,
    value: &Value,
) -> Result<T, Box<Fault>> {
    match found {
        Some(found) => Ok(found),
        None => expected(wanted, value),
    }
}

#[cold]
pub fn raised(name: &'static str) -> Box<Fault> {
    Box::new(Fault::Raised(name))
}
