//! The passes of `syntax`.

use crate::rust::syntax::{Engine, Mode, Options, VisitMut, cfg, fragments, macros};
use proc_macro2::{Delimiter, Group};
use quote::quote;

#[test]
fn a_fragment_gets_parentheses_only_where_it_needs_them() {
    let sum = Group::new(Delimiter::None, quote!(1 + 1));
    assert_eq!(fragments::keep_grouping(quote!(2 * #sum)).to_string(), "2 * (1 + 1)");
    assert_eq!(fragments::keep_grouping(quote!(f(#sum))).to_string(), "f (1 + 1)");
}

#[test]
fn an_answered_cfg_keeps_or_removes_its_statement() {
    let block = quote!({
        #[cfg(test)]
        a();
        b();
    });
    let condition = cfg::first_open_condition(block.clone()).unwrap();
    let statements = [true, false].map(|holds| {
        let mut block: syn::Block =
            syn::parse2(cfg::assume(block.clone(), &condition, holds)).unwrap();
        cfg::Strip.visit_block_mut(&mut block);
        block.stmts.len()
    });
    assert_eq!(statements, [2, 1]);
}

#[test]
fn options_are_read_or_refused_by_name() {
    let options = Options::parse(quote!(engine = "pinned", max_depth = 2 * n), Mode::Cps).unwrap();
    assert!(options.engine == Some(Engine::Pinned) && options.max_depth.is_some());
    let error = Options::parse(quote!(max_deep = 1), Mode::Cps).err().unwrap();
    assert!(error.to_string().contains("max_depth"), "{error}");
}

#[test]
fn a_format_string_names_its_variables() {
    assert_eq!(macros::captures(r#""{a} {{b}} {0} {c:?}""#), ["a", "c"]);
}
