//! Imports point one way: no crate of the workspace has a circle among its files, and each phase of
//! the compiler for Rust imports only from those before it.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

const CRATES: [&str; 5] = [".", "cps-cli", "cps-compiler", "cps-guard-compiler", "cps-runtime"];
const PHASES: [&str; 6] = ["syntax", "tree", "analysis", "choice", "transform", "emit"];

/// The path of a module below its crate.
type Module = Vec<String>;
type Imports = BTreeMap<Module, BTreeSet<Module>>;

fn find_files(folder: &Path, module: &Module, files: &mut BTreeMap<Module, PathBuf>) {
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        let child = [&module[..], std::slice::from_ref(&name)].concat();
        if path.is_dir() {
            find_files(&path, &child, files);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let is_own = ["lib", "main", "mod"].contains(&name.as_str());
            files.insert(if is_own { module.clone() } else { child }, path);
        }
    }
}

/// Every path with `::` in `tokens`, as seen from the crate's root. `start` precedes those in the
/// braces of a `use`.
fn find_paths(tokens: TokenStream, here: &Module, start: Option<&Module>, found: &mut Vec<Module>) {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let is = |at: usize, text: &str| {
        matches!(tokens.get(at), Some(TokenTree::Punct(_) | TokenTree::Ident(_)))
            && tokens[at].to_string() == text
    };
    let follows = |at: usize, text: &str| at > 0 && is(at - 1, text);
    let mut path: Option<Module> = None;
    for (at, token) in tokens.iter().enumerate() {
        let goes_on = follows(at, ":") && follows(at - 1, ":");
        match token {
            TokenTree::Ident(name) => {
                if !goes_on {
                    // After these, a path belongs to generated code.
                    let is_generated = follows(at, "$") || follows(at, "#");
                    let is_path = start.is_some() || (is(at + 1, ":") && is(at + 2, ":"));
                    path = (is_path && !is_generated).then(|| start.unwrap_or(here).clone());
                }
                let Some(path) = &mut path else { continue };
                match name.to_string().as_str() {
                    "crate" => path.clear(),
                    "super" => drop(path.pop()),
                    "self" => {}
                    name => path.push(name.to_owned()),
                }
                if !is(at + 1, ":") || is(at + 3, "*") || is(at + 3, "<") {
                    found.push(path.clone());
                }
            }
            TokenTree::Group(group) if goes_on && group.delimiter() == Delimiter::Brace => {
                path.iter().for_each(|path| find_paths(group.stream(), here, Some(path), found));
            }
            TokenTree::Group(group) if at > 1 && is(at - 2, "mod") => {
                find_paths(
                    group.stream(),
                    &[&here[..], &[tokens[at - 1].to_string()]].concat(),
                    None,
                    found,
                );
            }
            TokenTree::Group(group) => find_paths(group.stream(), here, None, found),
            TokenTree::Punct(punct) if punct.as_char() == ':' => {}
            _ => path = None,
        }
    }
}

fn imports_of(source: &Path) -> Imports {
    let mut files = BTreeMap::new();
    find_files(source, &Module::new(), &mut files);
    let file_of = |path: Module| {
        (0..=path.len())
            .rev()
            .map(|length| path[..length].to_vec())
            .find(|start| files.contains_key(start))
    };
    let imports = |(module, file): (&Module, &PathBuf)| {
        let mut paths = Vec::new();
        find_paths(
            std::fs::read_to_string(file).unwrap().parse().unwrap(),
            module,
            None,
            &mut paths,
        );
        (
            module.clone(),
            paths.into_iter().filter_map(file_of).filter(|other| other != module).collect(),
        )
    };
    files.iter().map(imports).collect()
}

/// The imports that lie on a circle.
fn circles(imports: &Imports) -> Vec<String> {
    let reaches = |from: &Module, to: &Module| {
        let (mut seen, mut pending) = (BTreeSet::new(), vec![from]);
        while let Some(next) = pending.pop() {
            pending.extend(imports[next].iter().filter(|&other| seen.insert(other)));
        }
        seen.contains(to)
    };
    let edges = imports.iter().flat_map(|(from, all)| all.iter().map(move |to| (from, to)));
    edges
        .filter(|(from, to)| reaches(to, from))
        .map(|(from, to)| format!("{} -> {}", from.join("::"), to.join("::")))
        .collect()
}

fn source_of(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name).join("src")
}

#[test]
fn no_crate_has_a_circle() {
    let found: Vec<String> =
        CRATES.iter().flat_map(|name| circles(&imports_of(&source_of(name)))).collect();
    assert!(found.is_empty(), "these imports form circles:\n{}", found.join("\n"));
}

#[test]
fn a_phase_imports_only_from_earlier_ones() {
    // What stands beside the phases drives them, and so comes last.
    let phase = |module: &Module| match &module[..] {
        [rust, name, ..] if rust == "rust" => {
            Some(PHASES.iter().position(|phase| phase == name).unwrap_or(PHASES.len()))
        }
        _ => None,
    };
    let imports = imports_of(&source_of("cps-compiler"));
    assert!(
        PHASES
            .iter()
            .all(|name| imports.contains_key(&vec!["rust".to_owned(), (*name).to_owned()]))
    );
    for (from, all) in imports.iter().filter(|(from, _)| phase(from).is_some()) {
        for to in all {
            assert!(phase(to) <= phase(from), "{} imports from {}", from.join("::"), to.join("::"));
        }
    }
}

#[test]
fn a_circle_is_found_however_it_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let files = [
        ("lib.rs", "mod a; mod b; mod c; mod d;"),
        ("a.rs", "use crate::{b::{self, B}, d::*};"),
        ("b.rs", "fn f() { assert!(super::c::g::<u8>()); }"),
        ("c.rs", "mod inner { use super::super::a::A; }"),
        ("d.rs", "macro_rules! m { () => { $crate::a::A } }"),
    ];
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    assert_eq!(circles(&imports_of(folder.path())), ["a -> b", "b -> c", "c -> a"]);
}
