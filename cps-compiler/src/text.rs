//! Text on its way in and out.

use proc_macro2::TokenStream;

/// A file as people save it: UTF-8 or UTF-16, with or without a byte-order mark, with any line
/// ends.
pub fn decode(bytes: Vec<u8>) -> Option<String> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Option<Vec<u16>> =
            bytes.chunks(2).map(|pair| pair.try_into().ok().map(unit)).collect();
        String::from_utf16(&units?).ok()
    };
    let text = match bytes[..] {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes).ok()?,
    };
    Some(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

/// Items as formatted Rust.
pub fn format(code: TokenStream) -> String {
    syn::parse2(code.clone())
        .map_or_else(|_| format!("{code}\n"), |file| prettyplease::unparse(&file))
}
