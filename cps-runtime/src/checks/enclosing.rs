//! Tells whether a function item is the one that a closure is written in. A macro inside an impl does
//! not see that impl, so it has no path to compare with, and compares the names of types instead.

use super::types::Type;
use core::any::type_name;
use core::ptr;
use core::sync::atomic::{AtomicPtr, Ordering::Relaxed};

/// What is certain of a call apart from the name.
#[derive(Clone, Copy, PartialEq)]
pub enum Known {
    Nothing,
    /// The callee has a receiver, and rustc confirms that its type is the function's own.
    SelfType,
    /// The call is `Self::function`, so only a bound can lead it to another impl of the trait.
    Path,
}

/// For one call site, the names of closures for which the slow comparison last said no and yes. The
/// site and the name of its closure decide the name of the function that it calls.
pub struct Memo([AtomicPtr<u8>; 2]);

impl Memo {
    pub const fn empty() -> Memo {
        Memo([const { AtomicPtr::new(ptr::null_mut()) }; 2])
    }
}

/// The function that a closure is written in, as one call site sees it.
pub struct Enclosing<C>(pub Type<C>, pub Known, pub &'static Memo);

impl<F> Type<F> {
    #[inline(always)]
    pub fn is_that<C>(self, Enclosing(_, known, Memo([no, yes])): Enclosing<C>) -> bool {
        let (function, closure) = (type_name::<F>(), type_name::<C>());
        if closure.strip_prefix(function).is_some_and(is_only_closures) {
            return true;
        }
        let key = closure.as_ptr().cast_mut();
        if !function.starts_with('<') || no.load(Relaxed) == key {
            return false;
        }
        yes.load(Relaxed) == key || {
            let is_same = same_trait_method(function, closure, known).is_some();
            if is_same { yes } else { no }.store(key, Relaxed);
            is_same
        }
    }
}

/// A function that is declared inside a closure would add its own name. The usual names are compared
/// without a loop, so that the optimizer does it.
#[inline(always)]
fn is_only_closures(rest: &str) -> bool {
    const CLOSURE: &str = "::{{closure}}";
    const NESTED: &str = "::{{closure}}::{{closure}}::{{closure}}::{{closure}}::{{closure}}\
        ::{{closure}}::{{closure}}::{{closure}}::{{closure}}::{{closure}}";
    #[cold]
    fn ends_after_closures(rest: &str) -> bool {
        !rest.trim_start_matches(CLOSURE).starts_with("::")
    }
    rest.starts_with(CLOSURE) && (NESTED.starts_with(rest) || ends_after_closures(rest))
}

/// Splits `text` at the first `separator` that is not inside angle brackets.
fn split<'a>(text: &'a str, separator: &str) -> Option<(&'a str, &'a str)> {
    let mut depth = 0;
    for (at, character) in text.char_indices() {
        let (before, rest) = text.split_at(at);
        if before.ends_with('-') && character == '>' {
            continue;
        }
        if let Some(after) = rest.strip_prefix(separator).filter(|_| depth == 0) {
            return Some((before, after));
        }
        depth += i32::from(character == '<') - i32::from(character == '>');
    }
    None
}

/// The type, the trait and the rest of `<T as Trait>::m` or `module::<impl Trait for T>::m`.
fn parts(name: &str) -> Option<[&str; 3]> {
    if let Some(inner) = name.strip_prefix('<') {
        let (header, rest) = split(inner, ">")?;
        let (this, implemented) = split(header, " as ")?;
        return Some([this, implemented, rest]);
    }
    let (header, rest) = split(split(name, "<impl ")?.1, ">")?;
    let (implemented, this) = split(header, " for ")?;
    Some([this, implemented, rest])
}

/// Whether `written` has a projection, or else first differs where it has a constant, if at all.
fn may_be_the_same(normal: &str, written: &str) -> bool {
    if written.contains(" as ") {
        return true;
    }
    let ends = |character: char| "[];,>".contains(character);
    let is_value = |part: &str| {
        let last = part.rsplit('<').next().unwrap_or(part).trim();
        last.parse::<i128>().is_ok() || last.parse::<bool>().is_ok() || last.starts_with('\'')
    };
    let Some((normal, written)) = normal.split(ends).zip(written.split(ends)).find(|(a, b)| a != b)
    else {
        return normal.len() == written.len();
    };
    is_value(normal) && !is_value(written)
}

/// From outside, a trait's method has the first of those two names. From inside it may have either,
/// and its header is spelled as it was written, with `[u8; LEN]` for `[u8; 3]`.
#[cold]
fn same_trait_method(function: &str, closure: &str, known: Known) -> Option<()> {
    let ([this, implemented, method], [own, own_trait, rest]) = (parts(function)?, parts(closure)?);
    let is_same_impl = match known {
        Known::Nothing => this == own && implemented == own_trait,
        Known::SelfType => implemented == own_trait,
        Known::Path => {
            implemented.split('<').next() == own_trait.split('<').next()
                && may_be_the_same(implemented, own_trait)
        }
    };
    (is_same_impl && is_only_closures(rest.strip_prefix(method)?)).then_some(())
}
