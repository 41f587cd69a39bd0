//! Each call of a function can choose its lifetimes anew, but a machine has one choice for all its
//! frames. The attribute takes the machine only where that makes no difference.
//!
//! ```text
//! fn f<'a>(x: &'a T, y: &T) -> &'a T { f(y, x); x }    =>    refused
//! ```

use crate::names::{count_ident, is_listed};
use crate::rust::analysis::CallGroup;
use crate::rust::syntax::{
    Kind, Message, Refusal, Visit, arguments, exprs::projected, find, peel, refuse, rt, types,
    visit,
};
use crate::rust::tree::{Function, Parameter, Var, VarSet};
use proc_macro2::TokenStream;
use quote::quote;
use std::collections::BTreeMap;
use syn::{Expr, Type};

/// The lifetime through which the result of `function` borrows from `parameter`.
fn tie(function: &Function, parameter: &Parameter) -> Option<String> {
    if types::has_elided_lifetime(&function.output) {
        let is_source = function
            .self_var()
            .map_or(types::kind_of(&parameter.ty) != Kind::Scalar, |own| own == parameter.var);
        return is_source.then(|| "_".to_owned());
    }
    let names = function.source.sig.generics.lifetimes().map(|own| &own.lifetime.ident);
    let is_in = |ty: &Type, name: &syn::Ident| count_ident(ty, |ident| ident == name) > 0;
    names
        .into_iter()
        .find(|name| is_in(&function.output, name) && is_in(&parameter.ty, name))
        .map(ToString::to_string)
}

/// Whether the type may have a lifetime of its own that cannot be shortened, as in `&mut
/// Vec<&str>`.
fn may_be_invariant(ty: &Type) -> bool {
    let inner = if let Type::Reference(to) = types::peel(ty) { &to.elem } else { ty };
    let is_known = |name: &str| {
        types::is_primitive_name(name)
            || is_listed(name, &["Vec", "Option", "Box", "String", "str", "mut"])
    };
    let has_unknown = count_ident(inner, |name| !is_known(&name.to_string())) > 0;
    let elides = types::has_elided_lifetime(inner);
    if types::kind_of(ty) == Kind::Unique {
        elides || (has_unknown && types::count_lifetimes(inner) == 0)
    } else {
        elides && has_unknown
    }
}

/// For each variable of one function, the parameters that its lifetimes may come from.
struct Origins<'a> {
    group: &'a CallGroup,
    found: BTreeMap<Var, VarSet>,
}

impl Origins<'_> {
    fn of(&self, expr: &Expr) -> VarSet {
        if let Some(site) = self.group.variables.tags.site(peel(expr)) {
            let callee = &self.group.members[self.group.sites[site].targets[0].function];
            let given = callee.parameters.iter().zip(arguments(peel(expr)));
            return given
                .filter(|(parameter, _)| tie(callee, parameter).is_some())
                .flat_map(|(_, argument)| self.of(argument))
                .collect();
        }
        match (peel(expr), projected(expr)) {
            (_, Some(base)) => self.of(base),
            (Expr::MethodCall(call), _) => self.of(&call.receiver),
            (
                Expr::Reference(syn::ExprReference { expr, .. })
                | Expr::Try(syn::ExprTry { expr, .. }),
                _,
            ) => self.of(expr),
            _ => Var::all_in(expr)
                .iter()
                .filter_map(|var| self.found.get(var))
                .flatten()
                .copied()
                .collect(),
        }
    }

    fn flow(&mut self, from: &Expr, into: &impl quote::ToTokens) {
        let origins = self.of(from);
        for var in Var::all_in(into)
            .into_iter()
            .filter(|&var| self.group.variables[var].kind != Kind::Scalar)
        {
            self.found.entry(var).or_default().extend(&origins);
        }
    }
}

impl Visit for Origins<'_> {
    fn visit_local(&mut self, local: &syn::Local) {
        visit::visit_local(self, local);
        local.init.iter().for_each(|init| self.flow(&init.expr, &local.pat));
    }

    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Let(test) => self.flow(&test.expr, &test.pat),
            Expr::ForLoop(repeat) => self.flow(&repeat.expr, &repeat.pat),
            Expr::Match(branch) => {
                branch.arms.iter().for_each(|arm| self.flow(&branch.expr, &arm.pat))
            }
            Expr::Assign(assign) if Var::of(&assign.left).is_some() => {
                self.flow(&assign.right, &assign.left)
            }
            _ => {}
        }
        visit::visit_expr(self, expr);
    }
}

/// Refuses a call that may pass a parameter's lifetime where the machine needs another's.
pub fn check(group: &CallGroup) -> Result<(), Refusal> {
    for caller in &group.members {
        let borrowing = caller
            .parameters
            .iter()
            .filter(|parameter| types::kind_of(&parameter.ty) != Kind::Scalar);
        let mut origins = Origins {
            group,
            found: borrowing.map(|own| (own.var, VarSet::from_iter([own.var]))).collect(),
        };
        caller.prologue.iter().flatten().for_each(|statement| origins.visit_stmt(statement));
        // The second round sees what a loop carries back.
        (0..2).for_each(|_| origins.visit_expr(&caller.body));
        let mixed = find(&caller.body, |call| {
            let site = group.variables.tags.site(call)?;
            let callee = &group.members[group.sites[site].targets[0].function];
            let mixes = |(parameter, argument): (&Parameter, &Expr)| {
                let (sources, tied) = (origins.of(argument), tie(callee, parameter));
                let is_invariant =
                    !group.is_register(parameter.var) && may_be_invariant(&parameter.ty);
                let mut others = caller
                    .parameters
                    .iter()
                    .filter(|own| sources.contains(&own.var) && own.var != parameter.var);
                others.any(|own| {
                    (tied.is_some() && tie(caller, own) != tied)
                        || (is_invariant && group.members.len() == 1)
                })
            };
            let mut given = callee.parameters.iter().zip(arguments(call));
            given.any(mixes).then_some(group.sites[site].span)
        });
        if let Some(span) = mixed {
            return refuse(span, Message::MixedLifetimes);
        }
    }
    Ok(())
}

/// Questions whether a result type such as `Iter` hides a lifetime, where a written one would rule
/// the machine out.
pub fn hidden(group: &CallGroup) -> Vec<TokenStream> {
    let is_unique = |parameter: &Parameter| types::kind_of(&parameter.ty) == Kind::Unique;
    let matters = |member: &&Function| {
        types::kind_of(&member.output) != Kind::Scalar
            && (group.members.len() > 1 || member.parameters.iter().any(is_unique))
    };
    let outputs = group.members.iter().filter(matters).map(|member| &member.output).map(|output| {
        let mut output = output.clone();
        types::name_elided(&mut output, &syn::parse_quote!('static));
        (types::text(&output), output)
    });
    let rt = rt();
    let ask = |output| quote!(#rt::Type::<fn(&()) -> #output>::new().ask().returns_no_borrow());
    outputs.collect::<BTreeMap<_, _>>().values().cloned().map(ask).collect()
}
