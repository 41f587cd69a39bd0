//! Puts a machine's loop together with its stack, enums and checks, as one expression.

use super::build::Built;
use super::group::Group;
use super::variables::rt;
use crate::machine::{self, Emitted, Enum, Pausing, Setting};
use crate::names::count_ident;
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

/// Lints that the shape of a machine trips, at the user's own tokens.
pub fn allowances() -> TokenStream {
    quote! {
        #[allow(
            unused_mut, unused_assignments, unused_labels, unused_parens, unused_braces, unused_unsafe, unreachable_code,
            unreachable_patterns, irrefutable_let_patterns, non_camel_case_types, clippy::redundant_locals,
            clippy::used_underscore_binding, clippy::no_effect_underscore_binding, clippy::let_unit_value, clippy::unused_unit,
            clippy::items_after_statements, clippy::similar_names, clippy::many_single_char_names,
            clippy::needless_late_init, clippy::let_and_return, clippy::redundant_field_names
        )]
    }
}

/// How a run starts and ends.
pub struct Run {
    /// The first call.
    pub start: TokenStream,
    /// The enums of calls and results, if they are declared outside.
    pub shared_call_enum: Option<Ident>,
    /// The static that counts the depth.
    pub counter: Option<Ident>,
}

impl Built {
    pub fn call_enum(&mut self, group: &Group) -> Option<Enum> {
        (group.members.len() > 1).then(|| Enum::of(self.variables.names.fresh("Call"), self.machine.entries()))
    }

    /// The call that enters the first member with its own parameters.
    pub fn first_call(&self, group: &Group, member: usize, call_enum: Option<&Ident>) -> TokenStream {
        let rt = rt();
        let parameters = group.members[member].parameters.iter().filter(|parameter| !group.is_register(parameter.var));
        let mut values: Vec<TokenStream> =
            parameters.map(|parameter| self.variables[parameter.var].ident.to_token_stream()).collect();
        values.extend(self.runtime.has_handlers.then(|| quote!(#rt::Handlers::NONE)));
        self.machine.pieces[member].call(call_enum, &values)
    }

    pub fn emit(
        &mut self,
        group: &Group,
        call: &Ident,
        call_enum: Option<Ident>,
        finish: &dyn Fn(&Ident) -> TokenStream,
        pausing: Option<Pausing<'_>>,
    ) -> Emitted {
        let (stack, control, depth) = (&self.runtime.stack, &self.runtime.control, &self.runtime.depth);
        let setting = Setting {
            stack: stack.clone(),
            pop: if self.runtime.is_reentrant { quote!(#control.pop(&mut #stack)) } else { quote!(#stack.pop()) },
            call: call.clone(),
            call_enum,
            value_type: self.runtime.value_type(group),
            on_return: if self.runtime.counts_depth { quote!(#depth.at(#stack.height());) } else { TokenStream::new() },
            finish,
            pausing,
        };
        machine::emit(&self.machine, &setting, &mut self.variables.names)
    }

    /// The first member's result, once the stack is empty.
    pub fn result(&self) -> impl Fn(&Ident) -> TokenStream + use<> {
        let (control, placeholder) = (&self.runtime.control, quote::format_ident!("__cps_result"));
        let check = self.runtime.has_escapes.then(|| quote!(#control.finish();));
        let result = self.runtime.unwrap(0, &super::syntax::path_expr(placeholder.clone()));
        let result = if check.is_some() { quote!({ #check #result }) } else { quote!(#result) };
        move |value| {
            crate::names::replace_idents(result.clone(), &mut |ident| {
                (*ident == placeholder).then(|| value.to_token_stream())
            })
        }
    }

    /// The items of the bodies and the machine's own enums.
    pub fn declarations(
        &self,
        emitted: &Emitted,
        call_enum: Option<&Enum>,
        has_host: bool,
        derives: &[Ident],
    ) -> TokenStream {
        let returned = self.runtime.returned_enum().filter(|_| !has_host);
        let enums =
            [Some(&emitted.frame_enum), emitted.step_enum.as_ref(), call_enum, returned.as_ref()].into_iter().flatten();
        let mut derives: Vec<String> = derives
            .iter()
            .map(ToString::to_string)
            .chain(self.runtime.is_reentrant.then(|| "Clone".to_owned()))
            .collect();
        derives.sort();
        derives.dedup();
        let derives = derives.iter().map(|name| quote::format_ident!("{name}"));
        let derive = (derives.len() > 0).then(|| quote!(#[derive(#(#derives),*)]));
        let (items, rt) = (&self.program.items, rt());
        let borrows = count_ident(&emitted.code, |ident| ident == "cps_ref" || ident == "cps_mut") > 0;
        let import = borrows.then(|| quote!(use #rt::Reborrow as _;));
        quote!(#import #(#items)* #(#[allow(dead_code)] #derive #enums)*)
    }

    pub fn enter_depth(&self, counter: Option<&Ident>) -> Option<TokenStream> {
        let (depth, rt) = (&self.runtime.depth, rt());
        counter.filter(|_| self.runtime.counts_depth).map(|counter| quote!(let #depth = #rt::Depth::enter(&#counter);))
    }

    /// Statements that run the machine to its end, and its result. With a host, that is still in its enum.
    pub fn run(&mut self, group: &Group, run: Run, call_enum: Option<Enum>) -> TokenStream {
        let names = &mut self.variables.names;
        let (call, buffer, captures, result, done) = (
            names.fresh("call"),
            names.fresh("buffer"),
            names.fresh("captures"),
            names.fresh("output"),
            names.label("done"),
        );
        let (has_host, unwrap, rt) = (run.shared_call_enum.is_some(), self.result(), rt());
        let finish = |value: &Ident| {
            let value = if has_host { value.to_token_stream() } else { unwrap(value) };
            quote!(break #done #value)
        };
        let emitted = self.emit(
            group,
            &call,
            run.shared_call_enum.or(call_enum.as_ref().map(|calls| calls.name.clone())),
            &finish,
            None,
        );
        let declarations = self.declarations(&emitted, call_enum.as_ref(), has_host, &[]);
        let Built { runtime: super::runtime::Runtime { stack, control, .. }, load_registers, questions, .. } = &*self;
        let (start, code, max_bytes, depth) =
            (run.start, emitted.code, group.options().byte_limit(), self.enter_depth(run.counter.as_ref()));
        let control = self.runtime.has_escapes.then(
            || quote!(let mut #captures = #rt::Captures::beside(&#stack); let mut #control = #rt::Control::new(&mut #captures);),
        );
        let questions = (!questions.is_empty()).then(|| quote!(#rt::unreached! { #questions } #rt::never()));
        let allowances = allowances();
        let whole = quote! {
            #allowances
            let #result = #done: {
                #declarations
                let mut #buffer = #rt::Buffer::new();
                let mut #stack = #rt::Stack::new(&mut #buffer, #max_bytes);
                #control
                #depth
                #load_registers
                let mut #call = #start;
                #code
                #questions
            };
        };
        if self.has_unknown_macro {
            let capture =
                (!matches!(group.members[0].source.owner, super::function::Owner::Inline)).then(|| quote!(move));
            quote!(#rt::sealed(#capture || { #whole #rt::ReturnHiddenInAMacroNeedsStackSafe(#result) }))
        } else {
            quote!(#whole #result)
        }
    }
}
