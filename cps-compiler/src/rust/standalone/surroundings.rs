//! Reads from a file which names its new code can use. A wrong guess here does not compile, and the
//! function is then written again with paths in full.

use crate::names::{each_token, has_word, is_listed, unraw};
use crate::rust::tree::facts::Surroundings;
use proc_macro2::{TokenStream, TokenTree};

/// Whether the crate whose root has this text links `std` in every configuration.
pub fn has_std(root: &str) -> bool {
    !has_word(&root.parse::<TokenStream>().unwrap_or_default(), &["no_std"])
}

/// `root` is the root of the file's crate, if it is part of a cargo project.
pub fn surroundings(tokens: &TokenStream, root: Option<&str>) -> Surroundings {
    let has_std = has_std(&tokens.to_string()) && root.is_none_or(has_std);
    let mut found = Surroundings { has_std, ..Surroundings::default() };
    for (is_own, tokens) in
        [(true, tokens.clone()), (false, root.unwrap_or_default().parse().unwrap_or_default())]
    {
        let mut words: Vec<String> = Vec::new();
        each_token(tokens, &mut |token| match token {
            TokenTree::Ident(name) => words.push(unraw(name)),
            TokenTree::Punct(punct) => words.push(punct.to_string()),
            _ => {}
        });
        for (at, word) in words.iter().enumerate().skip(1) {
            let (before, after) = (words[at - 1].as_str(), &words[at + 1..]);
            if is_listed(before, &["struct", "enum", "union", "trait", "type"]) {
                found.declared.insert(word.clone());
            }
            // In `alloc::vec::Vec::new()` the name is not in scope, and in a `use` it comes to be.
            let is_imported = after.first().is_none_or(|next| next != ":" && next != "<");
            found.has_vec |= is_own
                && word == "Vec"
                && (!words[..at].ends_with(&[":", ":"].map(String::from)) || is_imported);
            found.has_glob |= is_own && word == "*" && before == ":";
            let is_destructor =
                before == "fn" && after.starts_with(&["&", "mut", "self"].map(String::from));
            found.hides_drop |=
                word == "drop" && is_listed(before, &["fn", "let", "as"]) && !is_destructor;
        }
        found.words.extend(words.into_iter().filter(|_| is_own));
    }
    // A file by itself may become part of a crate without `std`.
    let needs_std = root.is_some()
        || found.words.iter().any(|word| is_listed(word, &["std", "println", "main"]));
    found.has_std &= needs_std;
    found.has_vec = (found.has_vec || found.has_std) && !found.declared.contains("Vec");
    found
}
