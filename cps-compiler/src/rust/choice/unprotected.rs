//! Warnings about what an engine with no segments around it would skip or leave unprotected.
//!
//! ```text
//! fn f<T>() { f::<Box<T>>() }    =>    this call stays native
//! ```

use crate::names::count_ident;
use crate::rust::analysis::CallGroup;
use crate::rust::syntax::types::{parameter_names, text};
use crate::rust::syntax::{
    Engine, Message, Refusal, Visit, Warning, attributes, contains, exprs::written_generics, peel,
    visit,
};
use crate::rust::tree::Function;
use proc_macro2::{Ident, Span};
use std::collections::{BTreeMap, BTreeSet};
use syn::spanned::Spanned;
use syn::{Expr, Item};

/// The reason, if an engine would take over none of the calls of a function.
pub fn only_other_instances(group: &CallGroup) -> Option<Refusal> {
    let others = other_instances(group, &group.members[0]);
    others
        .first()
        .filter(|_| others.len() == group.sites.len())
        .map(|&at| Message::OnlyOtherInstances.at(at))
}

/// What the types must satisfy for `pinned` to protect the group.
pub fn conditions(group: &CallGroup) -> Vec<String> {
    let leads_back = group.must_recurse.then(|| {
        let name = group.members[0].name();
        format!("some call of `{name}` leads to this very function, and not through `dyn`")
    });
    let is_standard = |method| format!("`{method}` is a standard method, with a standard result");
    leads_back.into_iter().chain(group.forks.iter().map(is_standard)).collect()
}

/// What an engine with no segments around it would skip or leave unprotected.
pub fn unguarded(group: &CallGroup, engine: Engine) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for member in &group.members {
        let attributes = &member.source.attrs;
        let macros = attributes.iter().filter(|attribute| attributes::is_macro(attribute));
        warnings.extend(
            macros
                .map(|attribute| Message::AttributeActsOnce.at(attribute.path().span()).warning()),
        );
        if engine == Engine::Pinned && member.has_attribute("track_caller") {
            warnings.push(Message::LosesLocation.at(member.name().span()).warning());
        }
        let others = other_instances(group, member).into_iter();
        warnings.extend(others.map(|span| Message::OtherInstance.at(span).warning()));
        warnings.extend(calls_in_items(member, &group.members));
    }
    warnings
}

/// Calls with other generic arguments. If they all name one fixed instance, that one's own machine
/// takes over after a single native call, and none is reported.
fn other_instances(group: &CallGroup, caller: &Function) -> Vec<Span> {
    let (mut found, mut is_fixed) = (BTreeMap::<usize, String>::new(), true);
    contains(&caller.body, |call| {
        if let (Some(site), Some(written)) =
            (group.variables.tags.site(call), written_generics(call))
        {
            let callee = &group.members[group.sites[site].targets[0].function];
            if callee.is_generic() && !callee.has_own_generics(written) {
                let own = parameter_names(&caller.source.sig.generics);
                let moves = |(index, argument): (usize, &syn::GenericArgument)| {
                    let is_kept = own.get(index).is_some_and(|name| *name == text(argument));
                    !is_kept && count_ident(argument, |name| own.contains(name)) > 0
                };
                is_fixed &= !written.args.iter().enumerate().any(moves);
                found.insert(site, text(written));
            }
        }
        false
    });
    let settles = is_fixed && found.values().collect::<BTreeSet<_>>().len() == 1;
    found.keys().filter(|_| !settles).map(|&site| group.sites[site].span).collect()
}

/// Calls of the free ones among `callees`, from a function or an impl that `member` declares.
pub fn calls_in_items<'a>(
    member: &Function,
    callees: impl IntoIterator<Item = &'a Function>,
) -> Vec<Warning> {
    struct Search<'a> {
        names: Vec<&'a Ident>,
        is_in_item: bool,
        found: Vec<Span>,
    }
    impl Visit for Search<'_> {
        fn visit_item(&mut self, item: &Item) {
            let outer = std::mem::replace(&mut self.is_in_item, true);
            if let Item::Fn(function) = item {
                self.names.retain(|name| **name != function.sig.ident);
            }
            visit::visit_item(self, item);
            self.is_in_item = outer;
        }

        fn visit_expr(&mut self, expr: &Expr) {
            if let (true, Expr::Call(call)) = (self.is_in_item, expr)
                && let Expr::Path(callee) = peel(&call.func)
            {
                let name = callee.path.get_ident().filter(|name| self.names.contains(name));
                self.found.extend(name.map(Ident::span));
            }
            visit::visit_expr(self, expr);
        }
    }
    let free = callees
        .into_iter()
        .filter(|member| member.header().is_none() && member.self_var().is_none());
    let mut search =
        Search { names: free.map(Function::name).collect(), is_in_item: false, found: Vec::new() };
    search.visit_block(&member.source.block);
    search.found.into_iter().map(|span| Message::CallInItem.at(span).warning()).collect()
}
