//! Looks a macro up in the crate's files.
//!
//! ```text
//! later!(..)    =>    macro_rules! later { ($e:expr) => { spawn(|| $e) } }
//! ```
//!
//! Only the name tells which definition is meant, so every one of that name is given.

use super::invocations::Invocation;
use super::macro_rules::MacroRules;
use proc_macro2::{Ident, TokenStream, TokenTree};
use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

#[derive(Default)]
pub struct MacroSources {
    /// The files that the input comes from.
    files: Vec<PathBuf>,
    /// The texts of the files that define any macro.
    texts: OnceCell<Vec<String>>,
    known: RefCell<BTreeMap<String, Rc<[MacroRules]>>>,
}

fn add_rust_files(folder: &Path, files: &mut Vec<PathBuf>) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let path = entry.path();
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            add_rust_files(&path, files);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.push(path);
        }
    }
}

/// All of the `src` folder that holds `file`, or else that file alone.
fn files_around(file: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    match file.ancestors().find(|folder| folder.ends_with("src")) {
        Some(folder) => add_rust_files(folder, &mut files),
        None => files.push(file.to_owned()),
    }
    files
}

fn add_rules(tokens: TokenStream, name: &Ident, found: &mut Vec<MacroRules>) {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    for (at, token) in tokens.iter().enumerate() {
        let TokenTree::Group(group) = token else { continue };
        match &tokens[..at] {
            [.., TokenTree::Ident(keyword), _, TokenTree::Ident(own)]
                if keyword == "macro_rules" && own == name =>
            {
                found.push(MacroRules { name: name.clone(), tokens: group.stream() })
            }
            _ => add_rules(group.stream(), name, found),
        }
    }
}

impl MacroSources {
    pub fn around(files: Vec<PathBuf>) -> Rc<Self> {
        Rc::new(MacroSources { files, ..MacroSources::default() })
    }

    fn texts(&self) -> &[String] {
        self.texts.get_or_init(|| {
            let files: BTreeSet<PathBuf> =
                self.files.iter().flat_map(|file| files_around(file)).collect();
            let texts = files.iter().filter_map(|file| fs::read_to_string(file).ok());
            texts.filter(|text| text.contains("macro_rules!")).collect()
        })
    }

    pub fn named(&self, name: &Ident) -> Rc<[MacroRules]> {
        let search = || {
            let (heading, mut found) = (format!("macro_rules! {name}"), Vec::new());
            let texts = self.texts().iter().filter(|text| text.contains(&heading));
            texts
                .filter_map(|text| text.parse().ok())
                .for_each(|file| add_rules(file, name, &mut found));
            found.into()
        };
        self.known.borrow_mut().entry(name.to_string()).or_insert_with(search).clone()
    }

    /// There are none if the path may lead to another crate.
    pub fn of(&self, invocation: &Invocation) -> Rc<[MacroRules]> {
        let is_own = |root: &Ident| ["crate", "self", "super"].iter().any(|own| root == own);
        if invocation.root.as_ref().is_none_or(is_own) {
            self.named(&invocation.name)
        } else {
            Rc::new([])
        }
    }
}
