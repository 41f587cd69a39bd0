//! `machine = name` on the pinned engine: one future, which waits when its steps run out.
//!
//! A callee may be lent its caller's locals, and must not yield those. So what a function yields
//! has to be part of its signature, for rustc to check. Each function that suspends gets a copy
//! with one more parameter:
//!
//! ```text
//! fn f(t: &T) { suspend!(&t.x); f(t.next) }
//!     =>    fn f2<'m>(t: &'m T, c: Channel<&'m X>) { suspension(c, &t.x); f2(t.next, c) }
//! ```

use super::futures::{self, SUSPENDING};
use crate::names::unraw;
use crate::rust::analysis::{CallGroup, Targets, sites::each_call};
use crate::rust::choice::scopes;
use crate::rust::emit::lints::allowances;
use crate::rust::emit::machine::pausable;
use crate::rust::emit::machine::shape::{Shape, name_lifetimes};
use crate::rust::emit::module::ModuleEmitter;
use crate::rust::emit::report::Report;
use crate::rust::syntax::{
    Control, Engine, Message, Mode, Refusal, VisitMut, contains, exprs,
    generated::machine_lifetime, hidden, refuse, rt, rt_at, types, visit_mut,
};
use crate::rust::tree::{CloseMacros, Function, Parameter, Variables};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Expr, parse_quote};

/// Writes `suspend!` as a call that takes the channel.
struct Suspensions<'a> {
    channel: &'a Expr,
    in_closure: bool,
    misplaced: Option<proc_macro2::Span>,
}

impl VisitMut for Suspensions<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let outer = self.in_closure;
        self.in_closure |= matches!(expr, Expr::Closure(_) | Expr::Async(_));
        visit_mut::visit_expr_mut(self, expr);
        self.in_closure = outer;
        if let (Some(Control::Suspend), Expr::Call(call)) = (Control::of(expr), &*expr) {
            let (span, channel) = (call.paren_token.span.open(), self.channel);
            self.misplaced = self.misplaced.or(outer.then_some(span));
            let (rt, item) = (rt_at(span), call.args.first().cloned().unwrap_or_else(exprs::unit));
            let form = if Control::delegates(expr) { "delegation" } else { "suspension" };
            let form = Ident::new(form, span);
            *expr = syn::parse_quote_spanned!(span=> #rt::#form(#channel, #item));
        }
    }
}

fn copy_name(name: &Ident, machine: &Ident) -> Ident {
    Ident::new(&format!("{}{SUSPENDING}{}", unraw(name), unraw(machine)), name.span())
}

impl ModuleEmitter<'_> {
    /// The copy of a function that suspends. `suspends` says which functions do.
    fn with_channel(
        &self,
        index: usize,
        original: &CallGroup,
        suspends: &[bool],
        variables: &mut Variables,
    ) -> Result<Function, Refusal> {
        let root = &original.members[0];
        let (mut copy, options) = (self.function(index).clone(), &root.source.options);
        let machine = options.machine.as_ref().unwrap_or(root.name());
        let (krate, [yields, resumes]) = (options.crate_path(), original.exchanged());
        let mut ty: syn::Type = parse_quote!(#krate::rt::pinned::Channel<#yields, #resumes>);
        if types::name_elided(&mut ty, &machine_lifetime()) {
            if !name_lifetimes(&mut copy.plain_sig) {
                let lifetime = machine_lifetime();
                copy.plain_sig.generics.params.insert(0, parse_quote!(#lifetime));
            }
            types::name_elided(&mut copy.output, &machine_lifetime());
            let output = &copy.output;
            copy.plain_sig.output = parse_quote!(-> #output);
        }
        let var =
            variables.temporary("channel", Some(&types::local(&ty, &copy.plain_sig.generics)));
        variables[var].kind = types::Kind::Plain;
        let (name, channel) = (&variables[var].ident, variables.expr(var));
        copy.plain_sig.inputs.push(parse_quote!(#name: #ty));
        copy.plain_sig.ident = copy_name(copy.name(), machine);
        copy.source.sig = copy.plain_sig.clone();
        copy.parameters.push(Parameter { var, ty });
        let caller = Some(self.function(index));
        each_call(self.targets, caller, &mut copy.body, &mut |call, found, _| {
            let (name, arguments) =
                match call.filter(|_| found.iter().any(|target| suspends[target.function])) {
                    Some(Expr::MethodCall(call)) => (Some(&mut call.method), &mut call.args),
                    Some(Expr::Call(syn::ExprCall { func, args, .. })) => match &mut **func {
                        Expr::Path(path) => {
                            (path.path.segments.last_mut().map(|last| &mut last.ident), args)
                        }
                        _ => return,
                    },
                    _ => return,
                };
            name.into_iter().for_each(|name| *name = copy_name(name, machine));
            arguments.push(channel.clone());
        });
        let mut suspensions = Suspensions { channel: &channel, in_closure: false, misplaced: None };
        suspensions.visit_expr_mut(&mut copy.body);
        match suspensions.misplaced {
            Some(span) => refuse(span, Message::SuspendInClosure),
            None => Ok(copy),
        }
    }

    /// The function that makes the machine. The copies go beside their originals.
    pub fn pausable_pinned(
        &mut self,
        chosen: &[usize],
        name: &Ident,
        suspends: &[bool],
    ) -> Result<TokenStream, Refusal> {
        self.check_pausable(chosen, name)?;
        let (root, mut variables) = (&self.targets.functions[chosen[0]], self.variables.clone());
        let (mut functions, original) =
            (self.targets.functions.to_vec(), self.marked_group(chosen)?);
        for &index in chosen.iter().filter(|&&index| suspends[index]) {
            functions[index] = self.with_channel(index, &original, suspends, &mut variables)?;
            self.replacements[index].siblings.extend(checked_copy(&functions[index], &variables));
        }
        if let Some(&other) = chosen[1..].iter().find(|&&index| {
            functions[index].parameters.iter().any(|own| types::has_impl_trait(&own.ty))
        }) {
            return refuse(functions[other].name().span(), Message::ImplTraitInHelper);
        }
        let targets = Targets::new(&functions, &variables, self.session.mode);
        let copies = ModuleEmitter::new(self.session, &targets, &variables);
        let group = copies.group(chosen, Engine::Pinned, false, Mode::Cps)?;
        let group = CallGroup { can_pause: true, ..group };
        scopes::of_pausable_pinned(&group)?;
        let warnings = self.checked_for_pinned(&group)?;
        self.session.reports.push(Report::of_engine(
            chosen.iter().map(|&index| &self.targets.functions[index]),
            Engine::Pinned,
        ));

        let (rt, options) = (rt(), group.options());
        let [given, first, members, channel] = ["given", "first", "members", "channel"].map(hidden);
        let counter = options.max_depth.as_ref().map(|_| name);
        let (table, variables) = futures::table(&group, Some(&first), counter);
        let names = root.parameters.iter().map(|parameter| &variables[parameter.var].ident);
        let passed = suspends[chosen[0]].then_some(&channel).into_iter();
        let allowances = allowances(group.mode);
        let max_bytes = options.byte_limit();
        let start = futures::location(root.name(), root.name().span());
        let by_default = pausable::answer_by_default(&options);

        let delegates =
            original.members.iter().any(|member| contains(&member.body, Control::delegates));
        let sharing = delegates.then(|| quote!(.delegating()));
        let body = quote! { #warnings
            let #channel = #rt::pinned::Channel::new();
            let #given = (#(#names,)* #(#passed,)*);
            let #first = #rt::type_at(&#given);
            #allowances
            let #members = #table;
            #rt::pinned::machine(
                #rt::pinned::first(#members, #given), #max_bytes, #channel, #start, #by_default
            ) #sharing
        };
        let shape = Shape::new(&original, &[]);
        self.items.extend(self.declaration(&original, &shape));
        let body = shape.wrap(variables.restore(body, &options.crate_path()));
        Ok(pausable::item(root, &shape.signature(name), &body))
    }
}

/// The copy as a function that nothing calls, for rustc to check against its signature.
fn checked_copy(function: &Function, variables: &Variables) -> TokenStream {
    let mut body = function.body.clone();
    CloseMacros(variables).visit_expr_mut(&mut body);
    let rebound =
        function.parameters.iter().filter(|own| variables[own.var].ident != "self").map(|own| {
            let (binding, given) = (variables.binding(own.var), &variables[own.var].ident);
            quote!(let #binding = #given;)
        });
    let mut signature = function.plain_sig.clone();
    let prologue = function.prologue.iter().flatten();
    if let (Some(syn::FnArg::Receiver(own)), Some(var)) =
        (signature.inputs.first_mut(), function.self_var())
    {
        own.mutability = own.mutability.or(variables[var].mutable.then(Default::default));
    }
    let copy = quote! {
        #[doc(hidden)]
        #[allow(warnings, clippy::all, clippy::pedantic)]
        #signature { #(#rebound)* #(#prologue)* #body }
    };
    variables.restore(copy, &function.source.options.crate_path())
}
