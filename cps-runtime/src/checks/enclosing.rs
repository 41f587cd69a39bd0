//! Tells whether a function item is the one that a closure is written in. A macro inside an impl does
//! not see that impl, so it has no path to compare with, and compares the names of types instead.

use super::types::Type;
use core::any::type_name;

/// What is certain of a call apart from the name.
#[derive(Clone, Copy, PartialEq)]
pub enum Known {
    Nothing,
    /// The callee has a receiver, and rustc confirms that its type is the function's own.
    SelfType,
    /// The call is `Self::function`, so only a bound can lead it to another impl of the trait.
    Path,
}

impl<F> Type<F> {
    #[inline(always)]
    pub fn encloses<C>(self, _closure: Type<C>, known: Known) -> bool {
        let (function, closure) = (type_name::<F>(), type_name::<C>());
        closure.strip_prefix(function).is_some_and(is_only_closures)
            || (function.starts_with('<') && same_trait_method(function, closure, known).is_some())
    }
}

/// A function that is declared inside a closure would add its own name.
#[inline(always)]
fn is_only_closures(rest: &str) -> bool {
    let after = rest.trim_start_matches("::{{closure}}");
    after.len() < rest.len() && !after.starts_with("::")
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
