//! Reads the parts of a demangled name.

/// `a::f::<T>` as `a::f`, and `<a::List<T> as Clone>::clone` as `<a::List as Clone>::clone`.
pub fn without_arguments(name: &str) -> String {
    let (mut text, mut depth, mut previous) = (String::new(), 0, ' ');
    for character in name.chars() {
        let opens = character == '<'
            && (depth > 0 || previous == ':' || previous == '_' || previous.is_alphanumeric());
        match character {
            _ if opens => {
                text.truncate(text.len() - if depth == 0 && text.ends_with("::") { 2 } else { 0 });
                depth += 1;
            }
            '>' if depth > 0 && previous != '-' => depth -= 1,
            _ if depth == 0 => text.push(character),
            _ => {}
        }
        previous = character;
    }
    text
}

pub fn last_name(name: &str) -> &str {
    name.rsplit("::").next().unwrap_or(name)
}

/// The trait of `<T as Trait>::method`.
pub fn trait_of(name: &str) -> Option<&str> {
    name.rsplit_once(" as ")?.1.split('>').next()
}

/// The type of `<T as Trait>::method`.
pub fn implementor_of(name: &str) -> Option<&str> {
    Some(name.strip_prefix('<')?.split_once(" as ")?.0)
}

/// The identifiers in some code.
pub fn words(code: impl ToString) -> Vec<String> {
    let text = code.to_string();
    text.split(|c: char| !c.is_alphanumeric() && c != '_')
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

/// The paths in a name, such as `a::B` and `C` in `a::B<C>`.
pub fn paths(name: &str) -> impl Iterator<Item = &str> {
    let parts = name.split(|c: char| !c.is_alphanumeric() && c != '_' && c != ':');
    parts.map(|path| path.trim_matches(':')).filter(|path| !path.is_empty())
}

/// The name of the function that a closure is written in, or else `name` itself.
pub fn without_closures(name: &str) -> &str {
    name.split("::{").next().unwrap_or(name)
}

/// The type whose drop a function is, with its arguments.
pub fn dropped_by(name: &str) -> Option<&str> {
    name.strip_prefix("core::ptr::drop_in_place::<")?.strip_suffix('>')
}

/// Where each character of `text` is that stands outside all brackets. An opening bracket counts as
/// outside.
pub fn outermost(text: &str) -> impl Iterator<Item = usize> {
    let (mut depth, mut previous) = (0usize, b' ');
    text.bytes().enumerate().filter_map(move |(at, byte)| {
        let is_outside = depth == 0;
        match (std::mem::replace(&mut previous, byte), byte) {
            (b'-', b'>') => {}
            (_, b'<' | b'(' | b'[' | b'{') => depth += 1,
            (_, b'>' | b')' | b']' | b'}') => depth = depth.saturating_sub(1),
            _ => {}
        }
        (is_outside && text.is_char_boundary(at)).then_some(at)
    })
}

/// `text` split at each `separator` that stands outside all brackets.
pub fn split_outermost<'a>(text: &'a str, separator: &str) -> Vec<&'a str> {
    let (mut parts, mut start) = (Vec::new(), 0);
    for at in outermost(text) {
        if at >= start && text[at..].starts_with(separator) {
            parts.push(&text[start..at]);
            start = at + separator.len();
        }
    }
    parts.push(&text[start..]);
    parts
}
