//! What passes have found out about a call, a field or a label. Its name carries an id, as the name
//! of a variable does, so the syntax can be moved and cloned. The fact itself is in `Tags`.

use crate::rust::syntax::contains;
use crate::rust::syntax::peel;
use proc_macro2::Ident;
use syn::Expr;

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Tag {
    /// A field that was written without `: value`.
    Shorthand,
    /// A name that an item of the body hides.
    LocalItem,
    /// A name in unsafe code that may be a `static mut`.
    MayChange,
    /// A method that is expected to take `self` by value.
    Consumes,
    /// The label of a block whose tail was the whole body of a closure.
    ClosureBody,
    /// A call of a member of the group, with its index among the sites.
    Site(usize),
    /// A call that may be of a member, but stays native.
    Stranded(usize),
    /// A method whose receiver waits in its variable while a call runs; the index of its assumption.
    Deferred(usize),
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub struct TagId(usize);

#[derive(Clone)]
pub struct Tags(Vec<Tag>);

const SEPARATOR: &str = "__cpz_id";
/// An identifier cannot hold `r#` and go on.
const RAW: &str = "__cpz_raw_";

impl Default for Tags {
    /// The tags that say nothing more have the ids of `TagId`'s constants.
    fn default() -> Self {
        Tags(vec![Tag::Shorthand, Tag::LocalItem, Tag::MayChange, Tag::Consumes, Tag::ClosureBody])
    }
}

impl Tags {
    pub fn add(&mut self, tag: Tag) -> TagId {
        self.0.push(tag);
        TagId(self.0.len() - 1)
    }

    pub fn of_name(&self, name: &Ident) -> Option<Tag> {
        self.0.get(TagId::of_name(name)?.0).copied()
    }

    /// The tag on the name that a call calls, or on a path.
    pub fn of_call(&self, expr: &Expr) -> Option<Tag> {
        self.0.get(TagId::of_call(expr)?.0).copied()
    }

    /// The index of the site that `expr` is.
    pub fn site(&self, expr: &Expr) -> Option<usize> {
        if let Tag::Site(site) = self.of_call(expr)? { Some(site) } else { None }
    }

    pub fn is_site(&self, name: &Ident) -> bool {
        matches!(self.of_name(name), Some(Tag::Site(_)))
    }

    pub fn has_site(&self, expr: &Expr) -> bool {
        contains(expr, |part| self.site(part).is_some())
    }
}

impl TagId {
    pub const SHORTHAND: TagId = TagId(0);
    pub const LOCAL_ITEM: TagId = TagId(1);
    pub const MAY_CHANGE: TagId = TagId(2);
    pub const CONSUMES: TagId = TagId(3);
    pub const CLOSURE_BODY: TagId = TagId(4);

    pub fn on(self, name: &Ident) -> Ident {
        let written = untagged(name).to_string().replace("r#", RAW);
        Ident::new(&format!("{written}{SEPARATOR}{}", self.0), name.span())
    }

    pub fn of_name(name: &Ident) -> Option<TagId> {
        name.to_string().split_once(SEPARATOR)?.1.parse().ok().map(TagId)
    }

    pub fn of_call(expr: &Expr) -> Option<TagId> {
        match expr {
            Expr::MethodCall(call) => TagId::of_name(&call.method),
            Expr::Call(call) if matches!(peel(&call.func), Expr::Path(_)) => {
                TagId::of_call(peel(&call.func))
            }
            Expr::Path(path) => TagId::of_name(&path.path.segments.last()?.ident),
            _ => None,
        }
    }
}

/// The name as the user wrote it.
pub fn untagged(name: &Ident) -> Ident {
    let text = name.to_string();
    let Some((written, _)) = text.split_once(SEPARATOR) else { return name.clone() };
    match written.strip_prefix(RAW) {
        Some(raw) => Ident::new_raw(raw, name.span()),
        None => Ident::new(written, name.span()),
    }
}

/// Sets or clears the id that `TagId::of_call` reads.
pub fn retag(expr: &mut Expr, id: Option<TagId>) {
    let name = match expr {
        Expr::MethodCall(call) => Some(&mut call.method),
        Expr::Call(syn::ExprCall { func: inner, .. })
        | Expr::Paren(syn::ExprParen { expr: inner, .. })
        | Expr::Group(syn::ExprGroup { expr: inner, .. }) => return retag(inner, id),
        Expr::Path(path) => path.path.segments.last_mut().map(|segment| &mut segment.ident),
        _ => None,
    };
    if let Some(name) = name {
        *name = id.map_or_else(|| untagged(name), |id| id.on(name));
    }
}
