//! Which functions of a marked item seem to call each other, going by their names.
//!
//! ```text
//! inside `impl T { fn len(&self) }`:    self.len() likely does, other.len() perhaps
//! ```
//!
//! No protection rests on this, since every function that makes a call is guarded. It says which
//! functions share a count for `max_depth`, and which get a warning.

use crate::guard::function::Function;
use crate::syntax::outline::{Kind, Node};
use crate::syntax::tokens::{self, is_capitalised, is_listed, text};
use crate::syntax::types;
use proc_macro2::Ident;
use std::collections::BTreeSet;

/// What a function stands in.
#[derive(Clone, PartialEq)]
pub enum Owner {
    Module,
    Impl {
        ty: String,
        name: Option<Ident>,
        implemented: Option<Ident>,
    },
    Trait(Option<Ident>),
    /// The mark stands on the function itself, which may be in a module, an impl or a trait.
    Unseen,
}

pub struct Member {
    pub function: Function,
    pub owner: Owner,
}

/// One place that may mean other members.
pub struct Site {
    pub callees: Vec<usize>,
    /// Whether only the name of a method says so.
    pub is_doubtful: bool,
}

/// The types whose methods are never the user's.
pub const STANDARD_TYPES: &[&str] = &[
    "String", "str", "Vec", "VecDeque", "HashMap", "HashSet", "BTreeMap", "BTreeSet", "Option",
    "Result", "Formatter",
];

fn is_standard(name: &Ident) -> bool {
    is_listed(&name.to_string(), STANDARD_TYPES) || types::is_primitive_name(&name.to_string())
}

/// Whether `self.m()` and `Self::m()` in `caller` may mean `callee`.
fn share_self(caller: &Owner, callee: &Owner) -> bool {
    match (caller, callee) {
        (Owner::Impl { ty: own, .. }, Owner::Impl { ty: other, .. }) => own == other,
        _ => caller == callee && *caller != Owner::Module,
    }
}

fn by_method(caller: &Member, callee: &Member, receiver: &Node) -> bool {
    let variable = receiver.variable();
    if variable.as_ref().is_some_and(|name| name == "self") {
        return share_self(&caller.owner, &callee.owner);
    }
    let mut parameters = caller.function.signature.parameters.iter();
    let declared = parameters
        .find(|own| Some(&own.name) == variable.as_ref())
        .and_then(|own| types::head(own.ty()));
    let is_foreign = matches!(&callee.owner, Owner::Impl { name: Some(own), .. } if !is_standard(own))
        && declared.is_some_and(|name| is_standard(&name));
    !is_foreign && receiver.peel().kind != Kind::Literal
}

fn by_path(caller: &Member, callee: &Member, path: &Node) -> bool {
    let (segments, written) = (path.segments(), tokens::without_fragments(&tokens::list(path)));
    // In `<T as Trait>::f` it is the trait, and in `<T>::f` the type.
    let bracketed =
        written.get(1..tokens::find(&written, 1, &[">"])).filter(|_| tokens::is(&written, 0, "<"));
    let qualifier = segments.iter().rev().nth(1).cloned().or_else(|| types::head(bracketed?));
    let is_local = is_listed(&segments[0].to_string(), &["self", "super", "crate"]);
    match (&callee.owner, qualifier) {
        (Owner::Module, None) => true,
        (Owner::Unseen, None) => callee.function.signature.receiver().is_none(),
        (Owner::Module, Some(name)) => is_local && !is_capitalised(&name),
        (_, Some(name)) if name == "Self" => share_self(&caller.owner, &callee.owner),
        (Owner::Impl { name, implemented, .. }, given @ Some(_)) => {
            *name == given || *implemented == given
        }
        (Owner::Trait(name), given @ Some(_)) => *name == given,
        (Owner::Unseen, Some(name)) => is_local || (is_capitalised(&name) && !is_standard(&name)),
        _ => false,
    }
}

/// The places in `caller` that may mean one of `members`. It does not look inside the kinds `closed`.
pub fn sites(caller: &Member, members: &[Member], closed: &[Kind]) -> Vec<Site> {
    let (mut sites, mut callee) = (Vec::new(), None);
    let variables = caller.function.bindings();
    for node in caller.function.body.all_outside(closed) {
        let (named, arguments) = match node.kind {
            Kind::Call if node.first().peel().kind == Kind::Path => {
                (*callee.insert(node.first().peel()), Some(node.arguments().len()))
            }
            Kind::MethodCall => (node, Some(node.arguments().len() + 1)),
            Kind::Path if !callee.is_some_and(|callee| std::ptr::eq(callee, node)) => (node, None),
            _ => continue,
        };
        let Some(name) = named.name() else { continue };
        if arguments.is_none()
            && named.variable().is_some()
            && variables.iter().any(|own| own.name == name)
        {
            continue;
        }
        let is_meant = |&index: &usize| {
            let (member, signature) = (&members[index], &members[index].function.signature);
            let is_conditional =
                signature.parameters.iter().any(|own| !own.conditions().is_empty());
            signature.name == name
                && arguments
                    .is_none_or(|count| count == signature.parameters.len() || is_conditional)
                && match node.kind {
                    Kind::MethodCall => {
                        signature.receiver().is_some() && by_method(caller, member, node.first())
                    }
                    _ => by_path(caller, member, named),
                }
        };
        let callees: Vec<usize> = (0..members.len()).filter(is_meant).collect();
        let is_doubtful = node.kind == Kind::MethodCall && text(node.first().peel()) != "self";
        sites.extend((!callees.is_empty()).then_some(Site { callees, is_doubtful }));
    }
    sites
}

pub fn cycles(members: &[Member]) -> Vec<Vec<usize>> {
    let callees = |caller: &Member| -> BTreeSet<usize> {
        sites(caller, members, &[]).into_iter().flat_map(|site| site.callees).collect()
    };
    crate::graph::cycles(&members.iter().map(callees).collect::<Vec<_>>())
}
