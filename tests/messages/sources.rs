//! Finds the texts of the messages in the source of the crates. Each hole becomes a `…`.

use std::path::Path;

pub fn messages() -> Vec<String> {
    let is_sentence = |_: &str, text: &str| text.split(' ').count() >= 4;
    let is_for_rustc = |before: &str, text: &str| {
        before.ends_with("message =")
            || before.ends_with("compile_error!(")
            || before.ends_with("compile_error! {")
            || (text.starts_with("cps") && before.ends_with("note ="))
    };
    // Elsewhere in the runtime, the assertions are those that panic at run time.
    let is_check = |_: &str, text: &str| text.starts_with("cps: ") || text.starts_with("cps!: ");
    [
        literals("cps-compiler/src/rust/syntax/messages.rs", &|_, _| true),
        literals("cps-compiler/src/rust", &is_check),
        literals("cps-guard-compiler/src", &is_sentence),
        literals("cps-guard/src", &is_for_rustc),
        literals("cps-runtime/src", &is_for_rustc),
        literals("cps-runtime/src/checks", &is_check),
    ]
    .map(|found| {
        assert!(!found.is_empty(), "the messages have moved, and this list must follow them");
        found
    })
    .concat()
}

/// The strings in a file or folder that `is_wanted` takes, given the code before each and its text.
fn literals(path: impl AsRef<Path>, is_wanted: &dyn Fn(&str, &str) -> bool) -> Vec<String> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(path);
    if path.file_stem().is_some_and(|name| name == "tests") {
        return Vec::new();
    }
    if let Ok(entries) = path.read_dir() {
        return entries.flat_map(|entry| literals(entry.unwrap().path(), is_wanted)).collect();
    }
    let source = std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{path:?}: {error}"));
    let source = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let (mut found, mut rest) = (Vec::new(), source);
    while let Some(next) = rest.chars().next() {
        if rest.starts_with("//") {
            rest = rest.split_once('\n').unwrap_or_default().1;
        } else if let Some(after) = rest.strip_prefix("'\"'") {
            rest = after;
        } else if let Some((text, after)) = string(rest) {
            let before = source[..source.len() - rest.len()].trim_end();
            let is_panic = before.ends_with(".expect(") || before.ends_with("unreachable!(");
            if !is_panic && is_wanted(before, &text) {
                found.push(with_holes(&text));
            }
            rest = after;
        } else {
            rest = &rest[next.len_utf8()..];
        }
    }
    found
}

/// The text of the string that `code` starts with, and the code after it.
fn string(code: &str) -> Option<(String, &str)> {
    if let Some(raw) = code.strip_prefix("r#\"") {
        return raw.split_once("\"#").map(|(text, after)| (text.to_owned(), after));
    }
    let (mut text, mut rest) = (String::new(), code.strip_prefix('"')?.chars());
    loop {
        match rest.next()? {
            '"' => return Some((text, rest.as_str())),
            '\\' => match rest.next()? {
                '\n' => rest = rest.as_str().trim_start().chars(),
                escaped => text.push(escaped),
            },
            other => text.push(other),
        }
    }
}

/// Braces that are part of the text become a hole too, which matches them all the same.
fn with_holes(text: &str) -> String {
    let (mut pattern, mut depth) = (String::new(), 0);
    for letter in text.chars() {
        match letter {
            '{' => depth += 1,
            '}' => {
                depth -= 1;
                pattern.push('…');
            }
            _ if depth == 0 => pattern.push(letter),
            _ => {}
        }
    }
    pattern
}
