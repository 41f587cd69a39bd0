//! Has rustc confirm that a glob import does not hide the function that a recursive call names.
//!
//! ```text
//! use Expr::*; eval(x)    =>    const _: () = { const eval: Own = Own; { use Expr::*; let _: Own = eval; } };
//! ```

use crate::names::is_listed;
use crate::rust::analysis::Certainty;
use crate::rust::syntax::{Owner, block_expr, find_all, generated::generated};
use crate::rust::transform::cps::lowering::Lowering;
use crate::rust::tree::Step;
use cps_guard_compiler::syntax::tokens::has_mark;
use proc_macro2::{Ident, Span};
use quote::quote;
use syn::{Block, Expr, ItemUse, UseTree};

/// Whether it has `self::*`, `super::*` or `crate::*`.
fn globs_own_module(tree: &UseTree) -> bool {
    match tree {
        UseTree::Path(path) if matches!(*path.tree, UseTree::Glob(_)) => {
            is_listed(&path.ident.to_string(), &["self", "super", "crate"])
        }
        UseTree::Path(path) => globs_own_module(&path.tree),
        UseTree::Group(group) => group.items.iter().any(globs_own_module),
        _ => false,
    }
}

impl Lowering<'_> {
    /// `import` stands in `block`.
    pub fn glob(&mut self, import: &ItemUse, block: &Block) {
        if !has_mark(&import.tree, '*') {
            return;
        }
        let trusted = |part: &Expr| {
            let Expr::Path(path) = part else { return None };
            let site = &self.group.sites[self.variables.tags.site(part)?];
            let mut name = self.group.members[site.targets[0].function].name().clone();
            name.set_span(Span::call_site().located_at(site.span));
            let is_bare = path.path.segments.len() == 1;
            (is_bare && site.certainty() == Certainty::Certain).then_some(name)
        };
        let mut names = find_all(&block_expr(block.clone()), trusted);
        names.sort();
        names.dedup();
        let is_item = matches!(self.group.members[self.member].source.owner, Owner::Module);
        let may_give_itself = is_item && globs_own_module(&import.tree);
        let (import, own) =
            (generated(import), Ident::new("AFunctionThatNoGlobHides", Span::call_site()));
        for name in names {
            // Such a module may give the function itself. rustc refuses to import a name that a glob
            // and an outer scope give, unless they agree.
            let check = if may_give_itself {
                quote!(use #name as _;)
            } else {
                quote!(struct #own; const #name: #own = #own; { #import let _: #own = #name; })
            };
            self.step(Step::Check(quote!(const _: () = { #check };)));
        }
    }
}
