//! Notes that passes leave on the name of a function, method or field. They travel with the syntax, as the marks of
//! variables do, and `Variables::restore` removes them.

use proc_macro2::Ident;
use syn::Expr;

#[derive(Clone, Copy, PartialEq)]
pub enum Tag {
    /// A field that was written without `: value`.
    Shorthand,
    /// A name that an item of the body hides.
    LocalItem,
    /// A name in unsafe code that may be a `static mut`.
    MayChange,
    /// A call of a member of the group, with its index among the sites.
    Site(usize),
    /// A call that may be of a member, but stays native.
    Stranded(usize),
    /// A method that is expected to take `self` by value.
    Consumes,
    /// A method whose receiver waits in its variable while a call runs; the index of that record.
    Deferred(usize),
}

const SEPARATOR: &str = "__cps_tag_";

impl Tag {
    pub fn on(self, ident: &Ident) -> Ident {
        let note = match self {
            Tag::Shorthand => "h0".to_owned(),
            Tag::LocalItem => "i0".to_owned(),
            Tag::MayChange => "m0".to_owned(),
            Tag::Consumes => "c0".to_owned(),
            Tag::Site(index) => format!("s{index}"),
            Tag::Stranded(index) => format!("t{index}"),
            Tag::Deferred(index) => format!("d{index}"),
        };
        let name = Tag::strip(ident).to_string().replace("r#", "__cps_raw_");
        Ident::new(&format!("{name}{SEPARATOR}{note}"), ident.span())
    }

    pub fn of(ident: &Ident) -> Option<Tag> {
        let text = ident.to_string();
        let (letter, index) = text.split_once(SEPARATOR)?.1.split_at_checked(1)?;
        let index = index.parse().ok()?;
        let all =
            [Tag::Shorthand, Tag::LocalItem, Tag::MayChange, Tag::Consumes, Tag::Site(index), Tag::Stranded(index)];
        Some("himcst".find(letter).map_or(Tag::Deferred(index), |position| all[position]))
    }

    pub fn strip(ident: &Ident) -> Ident {
        let text = ident.to_string();
        let Some((name, _)) = text.split_once(SEPARATOR) else { return ident.clone() };
        match name.strip_prefix("__cps_raw_") {
            Some(raw) => Ident::new_raw(raw, ident.span()),
            None => Ident::new(name, ident.span()),
        }
    }

    /// The tag on the name that a call calls, or on a path.
    pub fn of_call(expr: &Expr) -> Option<Tag> {
        match expr {
            Expr::MethodCall(call) => Tag::of(&call.method),
            Expr::Call(call) if matches!(super::syntax::peel(&call.func), Expr::Path(_)) => {
                Tag::of_call(super::syntax::peel(&call.func))
            }
            Expr::Path(path) => Tag::of(&path.path.segments.last()?.ident),
            _ => None,
        }
    }

    /// Sets or clears the tag that `of_call` reads.
    pub fn set(expr: &mut Expr, tag: Option<Tag>) {
        let name = match expr {
            Expr::MethodCall(call) => Some(&mut call.method),
            Expr::Call(syn::ExprCall { func: inner, .. })
            | Expr::Paren(syn::ExprParen { expr: inner, .. })
            | Expr::Group(syn::ExprGroup { expr: inner, .. }) => return Tag::set(inner, tag),
            Expr::Path(path) => path.path.segments.last_mut().map(|segment| &mut segment.ident),
            _ => None,
        };
        if let Some(name) = name {
            *name = tag.map_or_else(|| Tag::strip(name), |tag| tag.on(name));
        }
    }
}

pub fn has_site(expr: &Expr) -> bool {
    super::syntax::contains(expr, &mut |expr| matches!(Tag::of_call(expr), Some(Tag::Site(_))))
}
