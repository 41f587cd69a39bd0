//! The names that mean something before a program binds them.

use super::derived;
use crate::calculus::term::reserved_primitive;
use crate::names::is_listed;

const FORMS: &[(&str, &str)] = &[
    ("quote", "(quote datum)"),
    ("lambda", "(lambda (name ...) body)"),
    ("λ", "(λ (name ...) body)"),
    ("κ", "(κ (name ...) body)"),
    ("ret", "(ret continuation value)"),
    (
        "define",
        "(define name value), and only at the start of a program or among the expressions of a \
         body",
    ),
    ("let", "(let ((name value) ...) body)"),
    ("let*", "(let* ((name value) ...) body)"),
    ("letrec", "(letrec ((name value) ...) body)"),
    ("letrec*", "(letrec* ((name value) ...) body)"),
    ("if", "(if test then else)"),
    ("cond", "(cond (test body) ... (else body))"),
    ("case", "(case key ((datum ...) body) ... (else body))"),
    ("and", "(and value ...)"),
    ("or", "(or value ...)"),
    ("when", "(when test body)"),
    ("unless", "(unless test body)"),
    ("begin", "(begin value ...)"),
    ("set!", "(set! name value)"),
    ("letcc", "(letcc name body)"),
    ("let/cc", "(let/cc name body)"),
    ("throw", "(throw value continuation)"),
    ("raise", "(raise name value)"),
    ("interrupt", "(interrupt name value)"),
    ("try", "(try body (handle name variable body)), or with `resume` for `handle`"),
];

const CAPTURES: &[&str] = &[
    "call/cc",
    "call-with-current-continuation",
    "call/ec",
    "call-with-escape-continuation",
    "control",
];

/// Whether `name` means something where no variable hides it.
pub fn is_reserved(name: &str) -> bool {
    is_operator(name)
        || usage(name).is_some()
        || is_listed(name, &["else", "=>", "handle", "resume", "catch"])
}

pub fn is_operator(name: &str) -> bool {
    reserved_primitive(name).is_some() || is_listed(name, CAPTURES)
}

pub fn usage(form: &str) -> Option<&'static str> {
    FORMS.iter().chain(derived::FORMS).find(|(name, _)| *name == form).map(|&(_, usage)| usage)
}
