//! Lets the attribute's function return its base case before it checks the stack. About half of the
//! calls on a tree end there.
//!
//! ```text
//! fn f(n: u8) -> u8 { if n < 2 { n } else { .. } }    =>    if <all are numbers> && n < 2 { return n }
//! ```
//!
//! No code of the user's may run here, since that could call the function again and never meet a
//! check. So rustc confirms that the result and all that is compared are primitive, and no pattern
//! may take a value out from behind a reference, whose `*` could be the user's own.

use crate::names::{count_ident, replace_idents};
use crate::rust::analysis::{CallGroup, base_cases};
use crate::rust::syntax::{Kind, hidden, rt, types};
use crate::rust::tree::{Var, Variables};
use cps_guard_compiler::syntax::tokens::has_mark;
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::Expr;

/// A statement that may return for the group's first member.
pub fn early_return(group: &CallGroup, variables: &Variables) -> Option<TokenStream> {
    let (function, rt, result) = (&group.members[0], rt(), hidden("result"));
    let base = base_cases::of(group, function, variables)?;
    let is_named = |var: Var| count_ident(&base, |ident| Var::of_ident(ident) == Some(var)) > 0;
    let copies_out = matches!(&base, Expr::Match(choice)
        if choice.arms.iter().any(|arm| has_mark(&arm.pat, '&')));
    if copies_out || types::kind_of(&function.output) != Kind::Scalar {
        return None;
    }
    let compared = function
        .parameters
        .iter()
        .filter(|own| is_named(own.var) && variables[own.var].kind == Kind::Scalar);
    let asked = compared.map(|own| &own.ty).chain([&function.output]);
    let asked = asked.filter(|ty| !types::is_unit(ty));
    let base = replace_idents(base.to_token_stream(), &mut |ident| {
        let own = function.parameters.iter().find(|own| Var::of_ident(ident) == Some(own.var))?;
        Some(variables[own.var].ident.to_token_stream())
    });
    Some(quote! {
        if #(#rt::Type::<#asked>::new().ask().is_scalar().holds() &&)* true {
            if let ::core::option::Option::Some(#result) = #base { return #result; }
        }
    })
}
