//! Puts a machine's loop together with its stack, enums and checks, as one expression.
//!
//! ```text
//! let output = 'done: { enum Frame { .. } let mut stack = ..; loop { .. } }; output
//! ```

use crate::machine::emit;
use crate::machine::emit::{Emitted, Pausing, Setting};
use crate::machine::enums::Enum;
use crate::names::{self, count_ident};
use crate::rust::analysis::CallGroup;
use crate::rust::emit::lints::allowances;
#[cfg(feature = "inspect")]
use crate::rust::emit::standalone;
use crate::rust::syntax::{Control, Mode, Owner, exprs, hidden, macros, rt};
use crate::rust::transform::checks::Checks;
use crate::rust::transform::compile::CompiledMachine;
use crate::rust::transform::protocol::Protocol;
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

/// How a run starts and ends.
pub struct Run {
    /// The first call.
    pub start: TokenStream,
    /// The enums of calls and results, if they are declared outside.
    pub shared_call_enum: Option<Ident>,
    /// The static that counts the depth.
    pub counter: Option<Ident>,
}

impl CompiledMachine {
    pub fn call_enum(&mut self, group: &CallGroup) -> Option<Enum> {
        (group.members.len() > 1)
            .then(|| Enum::of(self.variables.names.fresh("Call"), self.machine.entries()))
    }

    /// The call that enters the first member with its own parameters.
    pub fn first_call(
        &self,
        group: &CallGroup,
        member: usize,
        call_enum: Option<&Ident>,
    ) -> TokenStream {
        let rt = rt();
        let parameters = group.members[member]
            .parameters
            .iter()
            .filter(|parameter| !group.is_register(parameter.var));
        let mut values: Vec<TokenStream> = parameters
            .map(|parameter| self.variables[parameter.var].ident.to_token_stream())
            .collect();
        values.extend(self.protocol.has_escapes.then(|| quote!(#rt::Handlers::NONE)));
        self.machine.pieces[member].call(call_enum, &values)
    }

    /// A call of `member` that is never made, and has the types of its parameters.
    pub fn any_call(&self, group: &CallGroup, member: usize, calls: Option<&Ident>) -> TokenStream {
        let (rt, function) = (rt(), &group.members[member]);
        let carried = function.parameters.iter().filter(|own| !group.is_register(own.var));
        let types = carried.map(|own| function.local_type(&own.ty));
        let mut values: Vec<TokenStream> = types.map(|ty| quote!(#rt::any::<#ty>())).collect();
        values.extend(self.protocol.has_escapes.then(|| quote!(#rt::Handlers::NONE)));
        self.machine.pieces[member].call(calls, &values)
    }

    pub fn emit(
        &mut self,
        group: &CallGroup,
        call: &Ident,
        call_enum: Option<Ident>,
        finish: &dyn Fn(&Ident) -> TokenStream,
        pausing: Option<Pausing<'_>>,
    ) -> Emitted {
        let (rt, Protocol { stack, control, depth, .. }) = (rt(), &self.protocol);
        let setting = Setting {
            stack: stack.clone(),
            pop: if self.protocol.is_reentrant {
                quote!(#control.pop(&mut #stack))
            } else {
                quote!(#stack.pop())
            },
            call: call.clone(),
            call_enum,
            value_type: self.protocol.value_type(group),
            on_return: if self.protocol.counts_depth {
                quote!(#depth.at(#stack.height());)
            } else {
                TokenStream::new()
            },
            finish,
            // What looks into a frame needs its enum.
            sums: (pausing.is_none()
                && !group.uses(&[Control::Answer])
                && !self.protocol.is_reentrant)
                .then(|| quote!(#rt)),
            pausing,
            any: (group.mode == Mode::Attribute).then(|| quote!(#rt::any())),
        };
        emit::emit(&self.machine, &setting, &mut self.variables.names)
    }

    /// The first member's result, once the stack is empty.
    pub fn result(&self) -> impl Fn(&Ident) -> TokenStream + use<> {
        let placeholder = quote::format_ident!("__cpz_result");
        let result =
            self.protocol.unwrap(0, &exprs::path_expr(placeholder.clone())).into_token_stream();
        move |value| {
            names::replace_idents(result.clone(), &mut |ident| {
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
        let returned = self.protocol.returned_enum().filter(|_| !has_host);
        let enums = [emitted.frame_enum.as_ref(), emitted.step_enum.as_ref(), call_enum];
        let enums = enums.into_iter().chain([returned.as_ref()]).flatten();
        let mut derives: Vec<String> = derives
            .iter()
            .map(ToString::to_string)
            .chain(self.protocol.is_reentrant.then(|| "Clone".to_owned()))
            .collect();
        derives.sort();
        derives.dedup();
        let derives = derives.iter().map(|name| quote::format_ident!("{name}"));
        let derive = (derives.len() > 0).then(|| quote!(#[derive(#(#derives),*)]));
        let (items, rt) = (&self.flow.items, rt());
        let borrows =
            count_ident(&emitted.code, |ident| ident == "cps_ref" || ident == "cps_mut") > 0;
        let import = borrows.then(|| quote!(use #rt::Reborrow as _;));
        quote!(#import #(#items)* #(#derive #enums)*)
    }

    pub fn enter_depth(&self, counter: Option<&Ident>) -> Option<TokenStream> {
        let (depth, rt) = (&self.protocol.depth, rt());
        counter
            .filter(|_| self.protocol.counts_depth)
            .map(|counter| quote!(let #depth = #rt::Depth::enter(&#counter);))
    }

    /// Statements that run the machine to its end, and its result. With a host, that is still in
    /// its enum.
    pub fn run(&mut self, group: &CallGroup, run: Run, call_enum: Option<Enum>) -> TokenStream {
        #[cfg(feature = "inspect")]
        if self.variables.facts.is_standalone() {
            let calls = run.shared_call_enum.or(call_enum.as_ref().map(|own| own.name.clone()));
            return standalone::machine(group, self, run.start, calls, call_enum.as_ref());
        }
        let names = &mut self.variables.names;
        let [call, buffer, captures, result] =
            ["call", "buffer", "captures", "output"].map(|name| names.fresh(name));
        let done = names.label("done");
        let (has_host, unwrap, rt) = (run.shared_call_enum.is_some(), self.result(), rt());
        let finish = |value: &Ident| {
            let value = if has_host { value.to_token_stream() } else { unwrap(value) };
            quote!(break #done #value)
        };
        let calls = run.shared_call_enum.or(call_enum.as_ref().map(|calls| calls.name.clone()));
        let emitted = self.emit(group, &call, calls, &finish, None);
        let declarations = self.declarations(&emitted, call_enum.as_ref(), has_host, &[]);
        let CompiledMachine {
            protocol: Protocol { stack, control, .. },
            checks: Checks { load_registers, questions, .. },
            ..
        } = &*self;
        let start = run.start;
        let code = emitted.code;
        let max_bytes = group.options().byte_limit();
        let depth = self.enter_depth(run.counter.as_ref());
        let is_on_segments =
            group.is_guarded() && group.members.iter().any(|member| member.on_overflow.is_some());
        let max_bytes =
            if is_on_segments { quote!(#rt::segments::granted(#max_bytes)) } else { max_bytes };
        let control = self.protocol.has_escapes.then(|| {
            quote! {
                let mut #captures = #rt::Captures::beside(&#stack);
                let mut #control = #rt::Control::new(&mut #captures);
            }
        });
        // The questions come after the loop, which settles their types.
        let (witnesses, settling) = (emitted.witnesses, emitted.settling);
        let code = if questions.is_empty() && settling.is_empty() {
            code
        } else {
            quote!(
                #witnesses if true { #code } #rt::unreached! { #questions #settling } #rt::never()
            )
        };
        let allowances = allowances(group.mode);
        // A closure around the machine is borrow-checked even behind a closed gate.
        let verdict = self.checks.gate.iter().filter(|_| group.mode == Mode::Cps);
        let reads = if has_host { TokenStream::new() } else { self.reading_parameters(group) };
        let assumed = verdict.map(|verdict| quote!(#reads _ = !#verdict.assume();));
        let whole = quote! {
            #(#assumed)*
            #allowances
            let #result = #done: {
                #declarations
                let mut #buffer = #rt::Buffer::new();
                let mut #stack = #rt::Stack::new(&mut #buffer, #max_bytes);
                #control
                #depth
                #load_registers
                let mut #call = #start;
                #code };
        };
        self.watching_for_returns(group, quote!(#whole), &result)
    }

    /// Behind a closed gate, what a closure around the machine takes would count as never read.
    pub fn reading_parameters(&self, group: &CallGroup) -> TokenStream {
        let parameters = group.members[0].parameters.iter();
        let given = parameters.map(|parameter| &self.variables[parameter.var].ident);
        let read = hidden("read");
        quote!(#(let #read = &#given;)*)
    }

    /// A `return` that a macro hides would leave every pending call at once. In a closure it shows
    /// in the result type.
    fn watching_for_returns(
        &self,
        group: &CallGroup,
        whole: TokenStream,
        result: &Ident,
    ) -> TokenStream {
        let (rt, first) = (rt(), &group.members[0]);
        let capture = (!matches!(first.source.owner, Owner::Inline)).then(|| quote!(move));
        let bare = group.members.iter().find_map(|member| macros::first_bare_name(&member.body));
        let watched = match bare.filter(|_| group.mode == Mode::Cps) {
            _ if group.hides_checks => return quote!(#whole #result),
            _ if self.checks.has_unknown_macro => {
                quote! {
                    #rt::sealed(
                        #capture || { #whole #rt::ReturnHiddenInAMacroNeedsStackSafe(#result) }
                    )
                }
            }
            Some(span) => {
                let found = hidden("result_type");
                let warning = Ident::new("macro_returns", span);
                let sealed = hidden("sealed");
                quote!({
                    let #found = #rt::Type::new();
                    let #sealed = #rt::watch_returns(
                        #found, #capture || { #whole #found.ask().#warning(#result) }
                    );
                    #found.ask().unseal(#sealed)
                })
            }
            None => return quote!(#whole #result),
        };
        // A closure does not pass its caller's location on, so there it is only a copy for rustc to
        // check.
        if first.has_attribute("track_caller") && self.flow.items.is_empty() {
            return quote!(#rt::unreached!(return #watched); #whole #result);
        }
        watched
    }
}
