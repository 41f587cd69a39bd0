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
