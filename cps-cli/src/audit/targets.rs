//! The functions that a call in MIR can mean, and the item that each body of MIR comes from.

use super::items::{Item, ItemId, Items};
use super::mir::Body;
use super::names::{implementor_of, last_name, paths, trait_of, without_arguments, words};
use std::path::Path;

const DERIVES: &[(&str, &str)] = &[
    ("clone", "Clone"),
    ("fmt", "Debug"),
    ("eq", "PartialEq"),
    ("partial_cmp", "PartialOrd"),
    ("cmp", "Ord"),
    ("hash", "Hash"),
    ("serialize", "Serialize"),
    ("deserialize", "Deserialize"),
];

/// A function that a call can mean.
pub struct Target {
    pub node: usize,
    pub name: String,
    /// The path of its type, or of its module.
    pub owner: Vec<String>,
    pub is_method: bool,
    pub implemented: Option<String>,
    pub body: Option<usize>,
}

/// The path of the type that `text` is or points to.
pub fn head(text: &str) -> &str {
    let mut rest = paths(text).filter(|word| {
        !["mut", "dyn", "const"].contains(word) && !text.contains(&format!("'{word}"))
    });
    rest.next().unwrap_or_default()
}

impl Target {
    pub fn of_ir(node: usize, name: &str) -> Option<Target> {
        let (owner, own) = name.rsplit_once("::")?;
        let is_method = name.starts_with('<');
        let owner =
            head(implementor_of(name).unwrap_or(owner)).split("::").map(str::to_owned).collect();
        let implemented = trait_of(name).map(|path| last_name(path).to_owned());
        Some(Target { node, name: own.to_owned(), owner, is_method, implemented, body: None })
    }

    /// Whether its owner is the one that MIR calls `path`.
    pub fn is_in(&self, path: &str) -> bool {
        let segments: Vec<&str> = path.split("::").filter(|segment| !segment.is_empty()).collect();
        segments.iter().all(|segment| self.owner.iter().any(|own| own == segment))
            && (!self.is_method
                || segments.last().copied() == self.owner.last().map(String::as_str))
    }
}

/// The item whose source a body comes from. That is a type if a derive has written it.
pub fn item_of(body: &Body, items: &Items, root: &Path) -> Option<ItemId> {
    let mut named = items
        .named(body.name())
        .filter(|(_, item)| item.krate == body.krate && item.signature().is_some());
    let is_nested = !body.path.rsplit_once("::").is_some_and(|(owner, _)| owner.ends_with('>'));
    let origin = body
        .origin
        .as_ref()
        .and_then(|(file, line, _)| Some((root.join(file).canonicalize().ok()?, *line)));
    if let Some((file, line)) = origin.filter(|_| !is_nested) {
        let is_in_it = |item: &Item| {
            item.file == file
                && item.scope.containers.last().is_some_and(|own| own.keyword.line == line)
        };
        let method =
            named.find(|(_, item)| item.scope.owner.is_some() && is_in_it(item)).map(|(id, _)| id);
        return method.or_else(|| items.around(&file, line, &|item| item.definition().is_some()));
    }
    let agreement = |(_, item): &(ItemId, &Item)| {
        let own = item.path();
        (
            body.path.split("::").filter(|part| own.iter().any(|own| own == part)).count(),
            std::cmp::Reverse(own.len()),
        )
    };
    let is_free = |item: &Item| {
        item.scope
            .owner
            .as_ref()
            .is_none_or(|owner| item.scope.is_in_a_trait && body.path.contains(owner))
    };
    named.filter(|(_, item)| is_free(item)).max_by_key(agreement).map(|(id, _)| id)
}

/// The name, trait and owner of a body, as calls name it.
pub fn target_of(body: &Body, item: Option<&Item>, root: &Path) -> Target {
    let mut target = Target {
        node: 0,
        name: body.name().to_owned(),
        owner: Vec::new(),
        is_method: body.origin.is_some(),
        implemented: None,
        body: None,
    };
    match (item, &body.origin) {
        (Some(item), _) if item.definition().is_some() => {
            let derive = DERIVES.iter().find(|(method, _)| *method == body.name());
            (target.owner, target.implemented) =
                (item.path(), Some(derive.map_or("", |(_, name)| name).to_owned()));
        }
        (Some(item), _) => {
            (target.owner, target.is_method) = (item.path(), item.scope.owner.is_some());
            target.owner.truncate(target.owner.len() - 1 - usize::from(target.is_method));
            target.owner.extend(
                item.scope
                    .owner
                    .as_ref()
                    .map(|owner| last_name(head(&owner.replace(" :: ", "::"))).to_owned()),
            );
            target.implemented = item.scope.implemented.clone();
            // An impl for any type is not that of a caller's parameter with the same name.
            if target.is_method
                && target.owner.last().is_some_and(|name| item.scope.type_parameters.contains(name))
            {
                target.owner.clear();
            }
        }
        // A macro has written it, so its type is only known from its signature.
        (None, Some((file, line, _))) => {
            let text = std::fs::read_to_string(root.join(file)).unwrap_or_default();
            let header = text.lines().nth(line - 1).and_then(|header| header.split_once(" for "));
            target.implemented =
                header.and_then(|(before, _)| words(without_arguments(before)).pop());
            let ty = body
                .signature
                .split_once("_1: ")
                .or(body.signature.rsplit_once(" -> "))
                .map_or("", |(_, ty)| head(ty));
            target.owner = [&body.krate, ty].iter().flat_map(words).collect();
        }
        (None, None) => {
            target.owner = words(format!("{} {}", body.krate, body.path));
            target.owner.pop();
        }
    }
    target
}
