//! The parts of standard Scheme that the language lacks, and what to say about each.

use crate::names::is_listed;

const MACROS: &[&str] = &[
    "define-syntax", "let-syntax", "letrec-syntax", "syntax-rules", "syntax-error", "define-macro",
    "define-syntax-rule",
];

const FORMS: &[&str] = &[
    "case-lambda", "parameterize", "guard", "define-values", "define-library", "include",
    "include-ci", "cond-expand", "require", "use-modules", "provide", "module", "module+",
    "struct", "define-struct", "define-type", "type-case", "define-union", "union-case",
    "define-registers", "define-label", "shift", "reset", "shift0", "reset0", "prompt",
    "match-lambda", "match-lambda*", "match-let", "match-let*", "match-define", "match*",
    "define/match", "define/contract", "define*", "lambda*", "named-lambda", "trace-define",
    "trace-lambda", "fluid-let", "let/ec", "receive", "local", "and-let*", "with-handlers", "for",
    "for*", "for/list", "for*/list", "for/fold", "for/sum", "for/and", "for/or", "for/vector",
];

const PROCEDURES: &[(&str, &[&str])] = &[
    (
        "there is no `eval`",
        &[
            "eval",
            "environment",
            "interaction-environment",
            "scheme-report-environment",
            "null-environment",
            "load",
        ],
    ),
    (
        "there are no ports or files",
        &[
            "read", "read-line", "read-char", "peek-char", "read-string", "read-u8", "peek-u8",
            "write-u8", "char-ready?", "u8-ready?", "eof-object", "eof-object?",
            "get-output-string", "write-shared", "file-exists?", "delete-file", "file-error?",
            "read-error?",
        ],
    ),
    (
        "there are no complex numbers",
        &["make-rectangular", "make-polar", "real-part", "imag-part", "magnitude", "angle"],
    ),
    ("a call cannot have a dot; use `apply`", &["."]),
    ("use `display`", &["printf", "eopl:printf", "format"]),
    ("strings cannot be changed", &["string-set!", "string-fill!", "string-copy!"]),
    (
        "exceptions are handled with `try`",
        &[
            "with-exception-handler", "raise-continuable", "error-object?", "error-object-message",
            "error-object-irritants",
        ],
    ),
    (
        "a program cannot see its surroundings",
        &[
            "exit",
            "emergency-exit",
            "command-line",
            "get-environment-variable",
            "get-environment-variables",
            "current-second",
            "current-jiffy",
            "jiffies-per-second",
            "features",
            "runtime",
            "random",
        ],
    ),
    (
        "define it in the program",
        &[
            "make-parameter", "rationalize", "exact-integer-sqrt", "string-foldcase",
            "char-foldcase", "string->utf8", "utf8->string", "vector-copy!",
        ],
    ),
];

pub fn form(name: &str) -> Option<String> {
    let reason = if is_listed(name, MACROS) {
        ", which has no macros"
    } else {
        is_listed(name, FORMS).then_some("")?
    };
    Some(format!("the form `{name}` is not part of this language{reason}"))
}

/// What to say of a variable that nothing binds.
pub fn unbound(name: &str) -> String {
    variable(name).unwrap_or_else(|| format!("unbound variable `{name}`"))
}

/// Why `name`, which nothing binds, has no value, if standard Scheme gives it one.
pub fn variable(name: &str) -> Option<String> {
    let is_about_ports =
        ["-port", "-port?", "-port-open?", "put-file", "put-string", "from-file", "to-file"]
            .iter()
            .any(|end| name.ends_with(end))
            || name == "port?";
    let reason = match PROCEDURES.iter().find(|(_, names)| is_listed(name, names)) {
        Some((reason, _)) => reason,
        None if is_about_ports => PROCEDURES[1].0,
        None if name.contains("bytevector") => "use a vector",
        None => (name.starts_with("string-ci") || name.starts_with("char-ci"))
            .then_some("define it in the program")?,
    };
    Some(format!("`{name}` is not part of this language: {reason}"))
}
