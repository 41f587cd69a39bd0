//! Parses a JSON file of any depth, and reports on it: `cargo run --release --example
//! json [FILE]`. Without a file, it takes a document that is nested 1,000,000 deep.

mod json;

use std::process::ExitCode;

fn nested(depth: usize) -> String {
    r#"{"next":["#.repeat(depth / 2) + "null" + &"]}".repeat(depth / 2)
}

fn report(text: &str) -> Result<String, json::Error> {
    let document = json::parse(text.trim_start_matches('\u{feff}'))?;
    let mut summary = json::Summary::default();
    json::summarise(&document, 0, &mut summary);

    let json::Summary { depth, arrays, objects, scalars } = summary;
    Ok(format!(
        "{} bytes, nested {depth} deep: {arrays} arrays, {objects} objects, {scalars} scalars",
        text.len()
    ))
}

fn main() -> ExitCode {
    let outcome = match std::env::args_os().nth(1) {
        None => report(&nested(1_000_000)).map_err(|error| error.to_string()),
        Some(path) => std::fs::read_to_string(&path)
            .map_err(|error| error.to_string())
            .and_then(|text| report(&text).map_err(|error| error.to_string()))
            .map_err(|error| format!("{}: {error}", path.display())),
    };
    outcome
        .inspect(|report| println!("{report}"))
        .inspect_err(|error| eprintln!("error: {error}"))
        .map_or(ExitCode::FAILURE, |_| ExitCode::SUCCESS)
}

#[test]
fn reads_a_deep_document() {
    let expected = "1100004 bytes, nested 200000 deep: 100000 arrays, 100000 objects, 1 scalars";
    assert_eq!(report(&nested(200_000)).as_deref(), Ok(expected));
}

#[test]
fn reads_every_kind_of_value() {
    use json::Json::{Array, Bool, Null, Number, Object, Text};
    let items = vec![Number(-1.5e3), Bool(true), Null, Text("é\n😀".into()), Array(vec![])];
    assert_eq!(
        json::parse(r#" {"a": [-1.5e3, true, null, "é\n\ud83d\ude00", []]} "#),
        Ok(Object(vec![("a".into(), Array(items))]))
    );
}

#[test]
fn says_where_a_document_is_malformed() {
    let message = |text: &str| report(text).unwrap_err().to_string();
    assert_eq!(message("[1,\n 2 3]"), "line 2, column 4: expected `,` or `]`");
    assert_eq!(message("[1,]"), "line 1, column 4: expected a value");
    assert_eq!(message(""), "line 1, column 1: expected a value");
    assert_eq!(
        message(&format!("[{}, ?]", nested(200_000))),
        "line 1, column 1100008: expected a value"
    );
    assert_eq!(
        message(&format!("{} x", nested(200_000))),
        "line 1, column 1100006: expected the end of the document"
    );
}

#[test]
fn a_deep_document_is_cloned_compared_and_printed() {
    let document = json::parse(&nested(200_000)).unwrap();
    assert!(document == document.clone() && format!("{document:?}").contains("Null"));
}
