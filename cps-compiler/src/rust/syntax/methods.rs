//! What a method's name suggests. Wherever a mistake could change behaviour, generated code
//! checks it.

use super::exprs::peel;
use crate::names::is_listed;
use syn::Expr;

const ITERATOR_SOURCES: &[&str] = &[
    "iter", "iter_mut", "into_iter", "chars", "bytes", "char_indices", "lines", "split",
    "split_whitespace", "windows", "chunks", "chunks_exact", "keys", "values", "values_mut",
    "into_keys", "into_values", "drain",
];

const ITERATOR_ADAPTORS: &[&str] = &[
    "rev", "enumerate", "zip", "chain", "skip", "take", "step_by", "map", "filter", "filter_map",
    "flat_map", "flatten", "skip_while", "take_while", "map_while", "inspect", "cloned", "copied",
    "peekable", "fuse", "scan", "cycle",
];

const ITERATOR_ENDS: &[&str] = &[
    "sum", "product", "count", "collect", "fold", "for_each", "last", "max", "min", "max_by_key",
    "min_by_key", "max_by", "min_by", "reduce", "unzip",
];

/// These borrow the iterator, so what is left of it lives to the end of the statement.
pub const BORROWING: &[&str] =
    &["any", "all", "find", "find_map", "position", "try_fold", "try_for_each", "next", "nth"];

const OPTION_SOURCES: &[&str] = &[
    "as_ref", "as_mut", "as_deref", "as_deref_mut", "get", "get_mut", "first", "last", "first_mut",
    "last_mut", "next", "pop", "take", "split_first", "split_last", "checked_add", "checked_sub",
    "checked_mul", "ok",
];

const OPTION_CONSUMERS: &[&str] = &[
    "unwrap", "expect", "unwrap_or", "unwrap_or_else", "unwrap_or_default", "ok_or", "ok_or_else",
    "ok", "err", "map", "map_or", "map_or_else", "map_err", "and_then", "or_else", "is_some_and",
    "is_none_or", "is_ok_and", "cloned", "copied", "transpose",
];

/// Whether the method usually takes `self` by value.
pub fn consumes(name: &str) -> bool {
    name == "into"
        || name == "try_into"
        || name.starts_with("into_")
        || (name != "take"
            && name != "last"
            && [ITERATOR_ADAPTORS, ITERATOR_ENDS].iter().any(|list| is_listed(name, list)))
        || is_listed(name, OPTION_CONSUMERS)
}

/// Whether the method borrows its receiver, if that is one of the standard collections.
pub fn borrows_if_standard(name: &str) -> bool {
    gives_no_borrow(name)
        || is_listed(
            name,
            &[
                "push", "push_str", "push_back", "pop", "insert", "remove", "extend", "iter",
                "iter_mut", "get", "first", "as_str", "as_slice",
            ],
        )
}

/// Whether the result borrows from the receiver, if that is one of the standard collections.
pub fn lends_if_standard(name: &str) -> bool {
    is_listed(
        name,
        &[
            "iter", "as_slice", "as_str", "as_bytes", "chars", "bytes", "keys", "values", "first",
            "get", "lines", "char_indices", "split", "splitn", "split_terminator",
            "split_whitespace", "windows", "chunks", "chunks_exact",
        ],
    )
}

/// Whether the result holds no borrow of the receiver.
fn gives_no_borrow(name: &str) -> bool {
    is_listed(
        name,
        &[
            "len", "is_empty", "clone", "to_string", "to_owned", "to_vec", "contains",
            "contains_key", "starts_with", "ends_with", "is_some", "is_none", "is_ok", "is_err",
            "clear", "truncate", "reverse", "sort", "push", "push_str", "push_back", "pop",
        ],
    )
}

/// Whether the method keeps no address of its receiver, if that is a number or a standard
/// collection.
pub fn keeps_no_address(name: &str) -> bool {
    let arithmetic = [
        "wrapping_", "checked_", "saturating_", "overflowing_", "is_ascii", "to_ascii_", "rotate_",
    ];
    let of_numbers = &[
        "min", "max", "clamp", "cmp", "abs", "abs_diff", "pow", "powi", "powf", "sqrt", "isqrt",
        "signum", "rem_euclid", "div_euclid", "div_ceil", "count_ones", "leading_zeros",
        "trailing_zeros", "ilog2", "ilog10", "is_multiple_of", "is_power_of_two", "is_alphabetic",
        "is_alphanumeric", "is_whitespace", "to_digit", "then_some",
    ];
    let of_collections = &[
        "into_iter", "unwrap", "expect", "unwrap_or", "unwrap_or_default", "ok_or", "get",
        "insert", "remove", "extend", "append",
    ];
    arithmetic.iter().any(|start| name.starts_with(start))
        || gives_no_borrow(name)
        || is_listed(name, of_numbers)
        || is_listed(name, of_collections)
}

/// Whether the method only reads the key that it is lent.
pub fn looks_up(name: &str) -> bool {
    is_listed(name, &["get", "get_mut", "contains", "contains_key", "remove"])
}

pub fn is_iterator(expr: &Expr) -> bool {
    match peel(expr) {
        Expr::Range(_) => true,
        Expr::MethodCall(call) => {
            let name = call.method.to_string();
            is_listed(&name, ITERATOR_SOURCES)
                || (is_listed(&name, ITERATOR_ADAPTORS) && is_iterator(&call.receiver))
        }
        _ => false,
    }
}

/// Whether `expr` looks like an `Option` or a `Result`.
fn is_option(expr: &Expr) -> bool {
    let Expr::MethodCall(call) = peel(expr) else { return false };
    let name = call.method.to_string();
    (is_listed(&name, OPTION_SOURCES) && !is_iterator(expr))
        || (is_listed(
            &name,
            &[
                "map", "and_then", "filter", "cloned", "copied", "ok_or", "ok_or_else", "map_err",
                "or_else",
            ],
        ) && is_option(&call.receiver))
}

/// Whether both names in `a.source().consumer()` are the standard library's, so that no temporary
/// is left.
pub fn is_standard_chain(call: &syn::ExprMethodCall) -> bool {
    let name = call.method.to_string();
    let ends_iterator = is_listed(&name, ITERATOR_ADAPTORS) || is_listed(&name, ITERATOR_ENDS);
    (ends_iterator && is_iterator(&call.receiver))
        || (is_listed(&name, OPTION_CONSUMERS) && is_option(&call.receiver))
}
