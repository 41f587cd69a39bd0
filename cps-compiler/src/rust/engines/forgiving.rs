//! `#[stack_safe]`: every cycle gets the best engine that is certain to work.

use super::Unit;
use crate::names::{count_ident, is_listed};
use crate::rust::cycles::CallGraph;
use crate::rust::function::{Function, Owner};
use crate::rust::group::Refusal;
use crate::rust::options::{Engine, Mode};
use crate::rust::report::Report;
use crate::rust::{segments, syntax, types};
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};

impl Unit<'_> {
    pub(super) fn forgiving(&mut self, graph: &CallGraph) {
        let cycles = graph.cycles();
        let alone = (0..self.replacements.len()).filter(|index| cycles.iter().all(|cycle| !cycle.contains(index)));
        for index in alone.collect::<Vec<_>>() {
            let function = self.function(index);
            let is_wanted = matches!(function.source.owner, Owner::Unseen)
                || (function.source.sig.constness.is_none() && may_recurse(function));
            if is_wanted && !returns_closure(function) {
                self.choose(&[index], false);
            }
        }
        for cycle in &cycles {
            if cycle.iter().all(|&index| {
                self.function(index).source.sig.constness.is_none()
                    || matches!(self.function(index).source.owner, Owner::Unseen)
            }) {
                self.choose(cycle, true);
            }
        }
    }

    /// The attribute's order: `machine`, then `segments`, then `pinned`.
    fn choose(&mut self, cycle: &[usize], is_recursive: bool) {
        let (functions, variables) = (self.targets.functions, self.variables);
        let (first, members) = (&functions[cycle[0]], || cycle.iter().map(|&index| &functions[index]));
        if let Some(constness) = first.source.sig.constness {
            return self.session.refuse(Refusal {
                span: constness.span,
                message: "a `const fn` cannot grow its stack; remove `const` or the attribute".into(),
            });
        }
        let (forced, krate, is_async) = (
            members().find_map(|member| member.source.options.engine),
            first.source.options.crate_path(),
            members().any(|member| member.source.sig.asyncness.is_some()),
        );
        let (counter, declaration) = self.counter(cycle);
        let native = |member: &Function| {
            variables.restore(segments::native(member, variables, counter.as_ref(), &segments::has_room()), &krate)
        };
        // A reader is shown the code for the default features.
        let is_readable = self.session.is_readable;
        let wants_pinned =
            is_recursive && (forced == Some(Engine::Pinned) || (forced.is_none() && (is_async || !is_readable)));
        let pinned = wants_pinned.then(|| self.attempt(cycle[0], |this| this.pinned(cycle, counter.as_ref())));
        let beneath = |index: usize| match &pinned {
            Some(Ok(bodies)) => {
                let body = &bodies[index];
                quote!(return { #body };)
            }
            Some(Err(refusal)) => refusal.without_segments(),
            None if forced == Some(Engine::Segments) => {
                quote_spanned!(first.name().span()=> ::core::compile_error!("there are no stack segments on this target; remove `engine = \"segments\"`"); ::core::unreachable!())
            }
            None => native(&functions[cycle[index]]),
        };
        let fallback = |index: usize| {
            let (native, beneath) = (native(&functions[cycle[index]]), beneath(index));
            if is_readable { native } else { quote!(#krate::rt::select! { { #native } { #beneath } }) }
        };
        let mut refusal = None;
        let mut bodies = None;
        if forced == Some(Engine::Machine) && is_recursive {
            self.session.mode = Mode::Strict;
            let outcome = self.machine(cycle, None, &|_| TokenStream::new());
            self.session.mode = Mode::Forgiving;
            return self.install(cycle, outcome);
        }
        if is_recursive && forced.is_none() && !is_async {
            match self.attempt(cycle[0], |this| this.machine(cycle, counter.as_ref(), &fallback)) {
                Ok(machines) => bodies = Some(machines),
                Err(reason) => refusal = Some(reason),
            }
        }
        if let Some(outcome) =
            pinned.clone().filter(|pinned| forced == Some(Engine::Pinned) || (is_async && pinned.is_ok()))
        {
            self.session.reports.push(Report::of_engine(members(), Engine::Pinned));
            // The engine counts its own depth. The guard is for recursion that it does not see.
            let finish = |(member, body): (&Function, TokenStream)| {
                let body = if forced.is_some() { body } else { segments::guard(member, &body, None) };
                variables.restore(quote!(#declaration #body), &krate)
            };
            return self.install(cycle, outcome.map(|bodies| members().zip(bodies).map(finish).collect()));
        }
        if bodies.is_none() {
            let unseen = Refusal { span: first.name().span(), message: "no recursive call is visible, so the function is only guarded; mark the whole impl or module to show a cycle".into() };
            let reason = refusal
                .or(pinned.clone().filter(|_| is_async).and_then(Result::err))
                .or((!is_recursive).then_some(unseen));
            self.session.reports.push(reason.map_or_else(
                || Report::of_engine(members(), Engine::Segments),
                |reason| Report::refused(members(), Some(Engine::Segments), &reason),
            ));
        }
        for (position, member) in members().enumerate() {
            let code = bodies.as_ref().map_or_else(|| fallback(position), |bodies| bodies[position].clone());
            let (mut signature, guarded) = (member.plain_sig.clone(), segments::guard(member, &code, counter.as_ref()));
            if let (Some(syn::FnArg::Receiver(plain)), Some(written)) =
                (signature.inputs.first_mut(), member.source.sig.receiver())
            {
                plain.mutability = written.mutability;
            }
            self.replacements[cycle[position]].function =
                Some((signature, variables.restore(quote!(#declaration #guarded), &krate)));
        }
    }
}

/// Inside the guard, a closure would no longer learn its parameters' types from `-> impl Fn(..)`.
fn returns_closure(function: &Function) -> bool {
    types::has_impl_trait(&function.output)
        && count_ident(&function.output, |name| {
            is_listed(&name.to_string(), "Fn FnMut FnOnce AsyncFn AsyncFnMut AsyncFnOnce")
        }) > 0
        && function.max_depth.is_none()
        && syntax::contains(
            &function.body,
            &mut |expr| matches!(expr, syn::Expr::Closure(closure) if !closure.inputs.is_empty()),
        )
}

/// Whether a function does anything through which it could come to call itself.
fn may_recurse(function: &Function) -> bool {
    let is_trait_method = function.header().is_some_and(|header| header.trait_path.is_some());
    syntax::contains(&function.body, &mut |expr| match expr {
        syn::Expr::Call(call) => {
            !matches!(&*call.func, syn::Expr::Path(path) if path.path.segments.last().is_some_and(|last| syntax::is_capitalised(&last.ident)))
        }
        syn::Expr::MethodCall(_) | syn::Expr::Macro(_) => true,
        syn::Expr::Binary(_) | syn::Expr::Unary(_) | syn::Expr::Index(_) | syn::Expr::Assign(_) => is_trait_method,
        _ => false,
    }) || function.max_depth.is_some()
}
