//! Errors and warnings, as the editor takes them.

use crate::calculus::diagnostic::{Diagnostic, positions};
use crate::calculus::term::NOWHERE;
use serde_json::{Value, json};

/// A diagnostic for the editor, which counts in UTF-16.
pub fn problem(text: &str, Diagnostic { at, message }: &Diagnostic, severity: &str) -> Value {
    let [from, to] = [at.0, at.1]
        .map(|end| text[..text.floor_char_boundary(end as usize)].encode_utf16().count());
    let line = (*at != NOWHERE).then(|| positions(text)(*at).0);
    json!({ "from": from, "to": to, "line": line, "message": message, "severity": severity })
}
