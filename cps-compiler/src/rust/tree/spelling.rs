//! What the spelling of an expression suggests about its type. Where a mistake could change
//! behaviour, its user has rustc confirm it.
//!
//! ```text
//! &node.left    =>    a shared reference        n < 2    =>    a scalar
//! ```

use super::variables::{Var, VarSet, Variables};
use crate::names::is_listed;
use crate::rust::syntax::exprs::{self, is_capitalised, path_ends_with};
use crate::rust::syntax::{Kind, Opened, block_expr, contains, macros, peel, types};
use crate::rust::tree::tags::{TagId, untagged};
use syn::{Block, Expr, Stmt, UnOp};

const CONVERSIONS: &[&str] =
    &["into", "try_into", "collect", "parse", "sum", "product", "as_ref", "as_mut", "borrow"];

/// What the syntax of `expr` says about its type.
pub fn kind_of(expr: &Expr, variables: &Variables) -> Kind {
    let is_scalar = |expr: &Expr| kind_of(expr, variables) == Kind::Scalar;
    match peel(expr) {
        Expr::Lit(literal)
            if matches!(
                literal.lit,
                syn::Lit::Str(_) | syn::Lit::ByteStr(_) | syn::Lit::CStr(_)
            ) =>
        {
            Kind::Shared
        }
        Expr::Lit(_) => Kind::Scalar,
        Expr::Reference(reference) if reference.mutability.is_some() => Kind::Unique,
        Expr::Reference(_) => Kind::Shared,
        Expr::Cast(cast) => types::kind_of(&cast.ty),
        Expr::Unary(unary) if is_scalar(&unary.expr) => Kind::Scalar,
        Expr::Binary(binary) if exprs::is_comparison(&binary.op) || exprs::is_lazy(&binary.op) => {
            Kind::Scalar
        }
        Expr::Binary(binary) if is_scalar(&binary.right) && is_scalar(&binary.left) => Kind::Scalar,
        Expr::Tuple(tuple) if tuple.elems.iter().all(is_scalar) => Kind::Scalar,
        Expr::Closure(closure) => {
            let own: VarSet = closure.inputs.iter().flat_map(Var::all_in).collect();
            let owns = (&Var::all_in(&closure.body) - &own)
                .iter()
                .any(|&var| !variables[var].kind.is_plain());
            if owns { Kind::Closure } else { Kind::Plain }
        }
        other
            if parts_of(other)
                .into_iter()
                .any(|part| kind_of(part, variables) == Kind::Closure) =>
        {
            Kind::Closure
        }
        other => Var::of(other).map_or(Kind::Unknown, |var| variables[var].kind),
    }
}

/// The expressions whose values are, or are put into, that of `expr`.
fn parts_of(expr: &Expr) -> Vec<&Expr> {
    fn tail(block: &Block) -> Option<&Expr> {
        if let Some(Stmt::Expr(tail, None)) = block.stmts.last() { Some(tail) } else { None }
    }

    match expr {
        Expr::Tuple(syn::ExprTuple { elems, .. }) | Expr::Array(syn::ExprArray { elems, .. }) => {
            elems.iter().collect()
        }
        Expr::Struct(literal) => literal.fields.iter().map(|field| &field.expr).collect(),
        Expr::Call(call) if crate::rust::syntax::exprs::is_constructor(&call.func) => {
            call.args.iter().collect()
        }
        Expr::Block(block) => Vec::from_iter(tail(&block.block)),
        Expr::If(branch) => tail(&branch.then_branch)
            .into_iter()
            .chain(branch.else_branch.iter().map(|(_, other)| &**other))
            .collect(),
        Expr::Match(branch) => branch.arms.iter().map(|arm| &*arm.body).collect(),
        _ => Vec::new(),
    }
}

/// Whether `expr` reads no variable and has no effect, so that it can run at any time.
pub fn is_constant(expr: &Expr) -> bool {
    match peel(expr) {
        Expr::Lit(_) => true,
        // A name in lower case can be a `static mut`, or in the inline form a variable of the
        // enclosing function.
        Expr::Path(path) => {
            (exprs::is_associated(path)
                || path.path.segments.last().is_some_and(|last| is_capitalised(&last.ident)))
                && Var::of(expr).is_none()
                && TagId::of_call(peel(expr)) != Some(TagId::MAY_CHANGE)
        }
        Expr::Unary(unary) => {
            !matches!(unary.op, UnOp::Deref(_)) && matches!(peel(&unary.expr), Expr::Lit(_))
        }
        Expr::Reference(reference) => {
            reference.mutability.is_none() && is_constant(&reference.expr)
        }
        Expr::Array(array) => array.elems.iter().all(is_constant),
        Expr::Tuple(tuple) => tuple.elems.iter().all(is_constant),
        Expr::Range(range) => range.start.iter().chain(&range.end).all(|bound| is_constant(bound)),
        Expr::Macro(call) => macros::is_inert(&call.mac),
        _ => false,
    }
}

/// The last name of a path that is not a variable and may have a destructor.
fn item_named(expr: &Expr) -> Option<String> {
    let Expr::Path(syn::ExprPath { path, .. }) = peel(expr) else { return None };
    let name = untagged(&path.segments.last()?.ident).to_string();
    let is_of_number = types::is_primitive_name(&path.segments.first()?.ident.to_string());
    let is_harmless = is_of_number
        || Var::of(expr).is_some()
        || is_listed(&name, &["None", "PhantomData", "Some", "Ok", "Err"]);
    (!is_harmless).then_some(name)
}

fn capitalised_item(expr: &Expr) -> Option<String> {
    item_named(expr).filter(|name| name.starts_with(char::is_uppercase))
}

pub fn is_capitalised_item(expr: &Expr) -> bool {
    capitalised_item(expr).is_some()
}

/// Such paths in `place`, if it is one, or an array or the like of constants.
pub fn named_items(place: &Expr) -> Vec<Expr> {
    let parts = match peel(place) {
        path if item_named(path).is_some() => return vec![path.clone()],
        Expr::Range(range) => range.start.iter().chain(&range.end).map(|end| &**end).collect(),
        whole @ (Expr::Array(_) | Expr::Tuple(_)) => parts_of(whole),
        _ => Vec::new(),
    };
    parts.into_iter().filter(|_| is_constant(place)).flat_map(named_items).collect()
}

/// Whether `item` may belong to a module, as opposed to a type.
pub fn may_be_free(item: &Expr) -> bool {
    matches!(item, Expr::Path(path) if !exprs::is_associated(path))
}

/// Whether the type of `item` is known wherever it stands. A single letter is often a variant.
pub fn has_closed_type(item: &Expr) -> bool {
    let is_own = matches!(item, Expr::Path(path) if path.path.segments[0].ident == "Self");
    is_own || (is_in_capitals(item) && may_be_free(item))
}

pub fn names_an_associated_constant(expr: &Expr) -> bool {
    is_in_capitals(expr) && !may_be_free(peel(expr))
}

fn is_in_capitals(expr: &Expr) -> bool {
    capitalised_item(expr).is_some_and(|name| name.len() > 1 && !name.contains(char::is_lowercase))
}

/// Whether `expr` is spelled like a unit struct or a unit variant, whose value may have a
/// destructor.
pub fn names_a_value(expr: &Expr) -> bool {
    capitalised_item(expr).is_some_and(|name| name.contains(char::is_lowercase))
}

/// Whether `expr` is spelled like a constant or a static.
pub fn names_a_constant(expr: &Expr) -> bool {
    is_capitalised_item(expr) && !names_a_value(expr)
}

/// Whether a callee is spelled like a static or a constant, and not like a function.
pub fn may_be_called_static(callee: &Expr) -> bool {
    names_a_constant(callee) && may_be_free(peel(callee))
}

/// Whether `expr` is a path whose type is known where it stands, unlike that of a generic function
/// or variant.
pub fn may_be_static(expr: &Expr) -> bool {
    names_a_constant(expr)
        || matches!(
            peel(expr),
            Expr::Path(path) if path.path.get_ident().is_some_and(|name| !is_capitalised(name))
        )
}

/// Whether evaluating `expr` makes no value that may have a destructor, and reads nothing.
pub fn is_inert_constant(expr: &Expr) -> bool {
    is_constant(expr) && !contains(expr, is_capitalised_item)
}

/// Whether the type of `expr` may be open until it is known what is expected of it.
pub fn is_vague(expr: &Expr) -> bool {
    match peel(expr) {
        Expr::Path(path) => path.path.is_ident("None"),
        Expr::Closure(_) => true,
        Expr::MethodCall(call) => {
            let name = untagged(&call.method).to_string();
            (call.turbofish.is_none() && is_listed(&name, CONVERSIONS))
                || (is_listed(&name, &["unwrap", "expect", "ok", "unwrap_or_default"])
                    && is_vague(&call.receiver))
        }
        Expr::Call(call) => match Opened::of(call) {
            Some(opened) => {
                opened.name == "vec" && (call.args.len() == 1 || call.args.iter().any(is_vague))
            }
            None => {
                call.args.is_empty()
                    || call.args.iter().any(is_vague)
                    || ["Ok", "Err", "with_capacity"]
                        .iter()
                        .any(|name| path_ends_with(&call.func, &[name]))
            }
        },
        Expr::Array(array) => array.elems.is_empty() || array.elems.iter().any(is_vague),
        Expr::Tuple(tuple) => tuple.elems.iter().any(is_vague),
        Expr::Reference(syn::ExprReference { expr, .. }) | Expr::Try(syn::ExprTry { expr, .. }) => {
            is_vague(expr)
        }
        Expr::If(_) | Expr::Match(_) | Expr::Block(_) => true,
        _ => false,
    }
}

/// Whether the type of `value` may depend on the type that is expected of it.
pub fn may_need_coercion(value: &Expr) -> bool {
    match peel(value) {
        Expr::Reference(_) | Expr::Closure(_) => true,
        Expr::Path(path) => {
            Var::of(value).is_none()
                && path.path.segments.last().is_some_and(|last| !exprs::is_capitalised(&last.ident))
        }
        Expr::Call(call) if Opened::of(call).is_some_and(|opened| opened.name != "vec") => false,
        Expr::Call(call) => {
            let calls = |end: &[&str]| path_ends_with(&call.func, end);
            let is_pointer = [["Box", "new"], ["Rc", "new"], ["Arc", "new"], ["Box", "pin"]]
                .iter()
                .any(|end| calls(end));
            let wraps = Opened::of(call).is_some()
                || ["Some", "Ok", "Err"].iter().any(|name| calls(&[name]));
            is_pointer || (wraps && call.args.iter().any(may_need_coercion))
        }
        Expr::Tuple(syn::ExprTuple { elems, .. }) | Expr::Array(syn::ExprArray { elems, .. }) => {
            elems.iter().any(may_need_coercion)
        }
        Expr::Block(block) => {
            exprs::tail_of(&mut block.block.clone()).is_some_and(|tail| may_need_coercion(tail))
        }
        Expr::If(branch) => {
            may_need_coercion(&block_expr(branch.then_branch.clone()))
                || branch
                    .else_branch
                    .as_ref()
                    .is_some_and(|(_, otherwise)| may_need_coercion(otherwise))
        }
        Expr::Match(branch) => branch.arms.iter().any(|arm| may_need_coercion(&arm.body)),
        _ => false,
    }
}
