//! Places a machine: in the function itself, in a host for a cycle of several, or in a function
//! that can pause.
//!
//! ```text
//! fn f(n: u8) -> u8 { .. }    =>    fn f(n: u8) -> u8 { <checks> let mut call = n; <the loop> }
//! ```

use super::gated::{Enter, Gated};
use super::run::Run;
use super::{pausable, saving};
use crate::rust::analysis::call_group::CallGroup;
use crate::rust::choice::{allow_list, requirements, unprotected};
use crate::rust::emit::module::ModuleEmitter;
use crate::rust::emit::report::Report;
use crate::rust::emit::{editions, warnings};
use crate::rust::syntax::diagnostics::Refusal;
use crate::rust::syntax::functions::Owner;
use crate::rust::syntax::options::{Edition, Engine, Mode};
use crate::rust::transform::compile::{CompiledMachine, compile};
use crate::rust::transform::protocol::Placement;
use proc_macro2::{Ident, TokenStream};
use quote::quote;

impl ModuleEmitter<'_> {
    /// Builds the machine for each edition that makes a difference, and lets rustc select one.
    pub fn by_edition(
        &mut self,
        group: &CallGroup,
        placement: &Placement,
        code: &mut dyn FnMut(&mut CompiledMachine) -> Result<TokenStream, Refusal>,
    ) -> Result<TokenStream, Refusal> {
        if self.session.mode == Mode::Attribute {
            allow_list::check(group)?;
        }
        let krate = group.options().crate_path();
        let mut emit = |compiled: &mut CompiledMachine| {
            code(compiled).map(|code| compiled.variables.restore(code, &krate))
        };
        let mut first = compile(group, placement, self.session.edition.unwrap_or(Edition::E2021))?;
        let mut tokens = emit(&mut first)?;
        self.has_doubt |= first.checks.has_doubt;
        if self.session.edition.is_none() && first.flow.depends_on_edition {
            let mut second = compile(group, placement, Edition::E2024)?;
            self.has_doubt |= second.checks.has_doubt;
            let newer = emit(&mut second)?;
            let span = group.members[0].source.sig.fn_token.span;
            tokens = editions::select(span, &quote!({ #tokens }), &quote!({ #newer }));
        }
        if self.session.is_readable {
            self.session.reports.push(Report::of_machine(group, first));
        }
        Ok(tokens)
    }

    /// Notes that a machine holds the code of these functions, besides the functions themselves.
    fn copy(&mut self, chosen: &[usize]) -> Result<(), Refusal> {
        chosen.iter().for_each(|&index| self.replacements[index].is_copied = true);
        chosen.iter().try_for_each(|&index| requirements::of_copy(self.function(index)))
    }

    /// The body of the first function, with the machine inside it.
    pub fn in_place(
        &mut self,
        chosen: &[usize],
        enter: Option<Enter<'_>>,
    ) -> Result<TokenStream, Refusal> {
        self.copy(&chosen[1..])?;
        let group = self.group(chosen, Engine::Machine, false)?;
        requirements::of_machine_in_place(&group)?;
        let (counter, declaration) = self.counter(&chosen[..1]);
        let placement = Placement { has_fallback: enter.is_some(), ..Placement::default() };
        let code = self.by_edition(&group, &placement, &mut |compiled| {
            let call_enum = compiled.call_enum(&group);
            let start = compiled.first_call(&group, 0, call_enum.as_ref().map(|calls| &calls.name));
            let run = compiled.run(
                &group,
                Run { start, shared_call_enum: None, counter: counter.clone() },
                call_enum,
            );
            let preamble = compiled.checks.preamble.clone();
            let provisos = &compiled.checks.provisos;
            Ok(match compiled.checks.gate.clone().zip(enter) {
                Some((verdict, enter)) => {
                    let condition = quote!(#verdict.holds() #(&& #provisos)*);
                    let reads = compiled.reading_parameters(&group);
                    let run = quote!(#reads _ = !#verdict.assume(); #run);
                    enter(0, Gated { preamble, condition, verdict: Some(verdict), run })
                }
                None => quote!(#preamble #run),
            })
        })?;
        if enter.is_some() {
            return Ok(quote!({ #code }));
        }
        let warnings = warnings::statements(&unprotected::unguarded(&group, Engine::Machine));
        Ok(quote!(#warnings #declaration #code))
    }

    /// The body of each member of a cycle, or with `enter` the statements that start it.
    pub fn machine(
        &mut self,
        cycle: &[usize],
        enter: Option<Enter<'_>>,
    ) -> Result<Vec<TokenStream>, Refusal> {
        if cycle.len() == 1 || matches!(self.function(cycle[0]).source.owner, Owner::Enclosing) {
            let rotated = |first: usize| [&cycle[first..], &cycle[..first]].concat();
            return (0..cycle.len()).map(|first| self.in_place(&rotated(first), enter)).collect();
        }
        self.shared_machine(cycle, enter)
    }

    /// What a function that makes a machine needs on any engine.
    pub fn check_pausable(&mut self, chosen: &[usize], name: &Ident) -> Result<(), Refusal> {
        self.copy(chosen)?;
        requirements::of_pausable(self.function(chosen[0]), name)
    }

    pub fn pausable(&mut self, chosen: &[usize], name: &Ident) -> Result<TokenStream, Refusal> {
        self.check_pausable(chosen, name)?;
        let mut group =
            CallGroup { is_tuned: false, ..self.group(chosen, Engine::Machine, false)? };
        let restore = group.options().restore;
        if let Some(name) = &restore {
            saving::prepare(&mut group, name)?;
        }
        let (counter, declaration) = self.counter(&chosen[..1]);
        let mut body = |is_restored: bool| {
            let placement = Placement { can_pause: true, ..Placement::default() };
            let mut code = |compiled: &mut CompiledMachine| {
                Ok(pausable::body(compiled, &group, counter.as_ref(), is_restored))
            };
            self.by_edition(&group, &placement, &mut code).map(|body| quote!(#declaration #body))
        };
        let (function, signature) = (&group.members[0], pausable::signature(&group, name));
        let mut items = pausable::item(function, &signature, &body(false)?);
        if let Some(name) = &restore {
            let (signature, body) = saving::restorer(&group, signature, name, &body(true)?);
            items.extend(pausable::item(function, &signature, &body));
            if !self.session.is_readable {
                let krate = group.options().crate_path();
                items = quote::quote_spanned!(name.span()=> #krate::rt::with_serde! { #items });
            }
        }
        Ok(items)
    }
}
