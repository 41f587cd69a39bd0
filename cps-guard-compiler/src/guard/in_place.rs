//! Finds the functions whose bodies cannot move into a closure.
//!
//! ```text
//! fn f() -> impl Fn(&str) -> &str { |text| text }    =>    it runs in place
//! ```

use super::closures::parameters;
use super::function::Function;
use super::positions::results;
use crate::syntax::outline::{Kind, Node};
use crate::syntax::tokens::{self, find, has_mark, has_word, is, stream, without_fragments};
use crate::syntax::types::{bounds, has_closure_that_lends, has_impl_trait};
use proc_macro2::TokenTree;

/// The type of each parameter of a closure, where it is written.
fn types_of(closure: &Node) -> Vec<Option<Vec<TokenTree>>> {
    let ty = |parameter: &Node| {
        let own = parameter.own_tokens();
        own.get(find(&own, 0, &[":"]) + 1..).map(without_fragments)
    };
    parameters(closure).into_iter().map(ty).collect()
}

/// Whether a closure in the body may learn its signature from `-> impl Fn(..)`, or from a trait
/// that stands for one. Inside a guard it would not.
pub fn must_run_in_place(function: &Function) -> bool {
    let output = &function.signature.output;
    if !has_impl_trait(output) {
        return false;
    }
    if has_word(output, &["Fn", "FnMut", "FnOnce", "AsyncFn", "AsyncFnMut", "AsyncFnOnce"]) {
        let may_return_a_borrow = has_closure_that_lends(output);
        let needs_signature =
            |node: &&Node| types_of(node).iter().any(|ty| may_return_a_borrow || ty.is_none());
        return function.body.all_outside(&[]).iter().any(needs_signature);
    }
    // Another trait does not show whether its closures lend, but only one that takes a borrow can.
    let may_borrow = |ty: &Option<Vec<TokenTree>>| {
        ty.as_ref().is_none_or(|ty| is(ty, 0, "&") || has_mark(&stream(ty), '\''))
    };
    let is_open =
        |result: &&Node| result.kind == Kind::Closure && types_of(result).iter().any(may_borrow);
    bounds(&tokens::list(output)).is_some() && results(&function.body).iter().any(is_open)
}
