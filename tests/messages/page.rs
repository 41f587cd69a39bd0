//! Reads the examples of the page.

use std::path::Path;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Error,
    Warning,
    Explain,
}

#[derive(Clone)]
pub struct Example {
    /// The line of its fence, which also serves as its name.
    pub line: usize,
    pub heading: String,
    pub code: String,
    pub kind: Kind,
    pub is_remedy: bool,
    pub edition: &'static str,
    pub has_segments: bool,
    pub has_std: bool,
}

pub fn examples() -> Vec<Example> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/messages.md");
    let page = std::fs::read_to_string(path).unwrap();
    let (mut all, mut headings) = (Vec::<Example>::new(), Vec::new());
    let mut lines = (1..).zip(page.lines());
    while let Some((line, text)) = lines.next() {
        headings.extend(text.strip_prefix("### "));
        let Some(tags) = text.strip_prefix("```") else { continue };
        let inside = lines.by_ref().map(|(_, text)| text).take_while(|&text| text != "```");
        let code = inside.collect::<Vec<_>>().join("\n");
        if tags == "text" {
            continue;
        }
        let heading = headings.last().expect("an example stands under its message").to_string();
        all.push(if tags == "rust" {
            let failing = all.last().filter(|last| last.heading == heading);
            let failing = failing.unwrap_or_else(|| panic!("line {line} mends no example"));
            Example { line, code, is_remedy: true, ..failing.clone() }
        } else {
            failing(line, heading, code, tags)
        });
    }
    for heading in headings {
        assert!(all.iter().any(|example| example.heading == heading), "{heading}: no example");
    }
    all
}

fn failing(line: usize, heading: String, code: String, tags: &str) -> Example {
    let tags: Vec<&str> = tags.split(',').collect();
    let (kind, flags) = match &tags[..] {
        ["rust", "error", flags @ ..] => (Kind::Error, flags),
        ["rust", "warning", flags @ ..] => (Kind::Warning, flags),
        ["rust", "explain", flags @ ..] => (Kind::Explain, flags),
        _ => panic!("line {line} does not say what its code must do"),
    };
    let is_known = |flag| ["edition2018", "edition2021", "no-segments", "no-std"].contains(flag);
    assert!(flags.iter().all(is_known), "line {line} has an unknown tag");
    let has_edition = |year: &&str| flags.contains(&&*format!("edition{year}"));
    Example {
        line,
        heading,
        code,
        kind,
        is_remedy: false,
        edition: ["2018", "2021"].into_iter().find(has_edition).unwrap_or("2024"),
        has_segments: !flags.contains(&"no-segments"),
        has_std: !flags.contains(&"no-std"),
    }
}
