//! Places a machine: in the function itself, in a host for a cycle of several, or in a function
//! that can pause.
//!
//! ```text
//! fn f(n: u8) -> u8 { .. }    =>    fn f(n: u8) -> u8 { <checks> let mut call = n; <the loop> }
//! ```

use super::gated::{Enter, Gated};
use super::planned::PlannedMachine;
use super::run::Run;
use super::shape::Shape;
use super::{leaves, pausable, restoring, saving};
use crate::rust::analysis::CallGroup;
use crate::rust::choice::{requirements, unprotected};
use crate::rust::emit::module::ModuleEmitter;
use crate::rust::emit::warnings;
use crate::rust::syntax::{Engine, Mode, Owner, Refusal};
use crate::rust::transform::protocol::Placement;
use proc_macro2::{Ident, TokenStream};
use quote::quote;

impl ModuleEmitter<'_> {
    /// Notes that a machine holds the code of these functions, besides the functions themselves.
    fn copy(&mut self, chosen: &[usize]) -> Result<(), Refusal> {
        chosen.iter().for_each(|&index| self.replacements[index].is_copied = true);
        chosen.iter().try_for_each(|&index| requirements::of_copy(self.function(index)))
    }

    /// A machine inside the first of the functions `chosen`.
    pub fn plan_in_place(
        &mut self,
        chosen: &[usize],
        mode: Mode,
        has_fallback: bool,
    ) -> Result<PlannedMachine, Refusal> {
        self.copy(&chosen[1..])?;
        let group = self.group(chosen, Engine::Machine, false, mode)?;
        requirements::of_machine_in_place(&group)?;
        self.plan(chosen, group, &Placement { has_fallback, ..Placement::default() })
    }

    /// The body of that function.
    pub fn in_place(&mut self, plan: PlannedMachine, enter: Option<Enter<'_>>) -> TokenStream {
        let (counter, declaration) = self.counter(&plan.chosen[..1]);
        let warnings = warnings::statements(&unprotected::unguarded(&plan.group, Engine::Machine));
        let code = self.by_edition(plan, &mut |group, compiled| {
            let call_enum = compiled.call_enum(group);
            let start = compiled.first_call(group, 0, call_enum.as_ref().map(|calls| &calls.name));
            let run = compiled.run(
                group,
                Run { start, shared_call_enum: None, counter: counter.clone() },
                call_enum,
            );
            let preamble = compiled.checks.preamble.clone();
            let constants = &compiled.checks.constants;
            match compiled.checks.gate.clone().zip(enter) {
                Some((verdict, enter)) => {
                    let condition = quote!(#verdict.holds() #(&& #constants)*);
                    let reads = compiled.reading_parameters(group);
                    let run = quote!(#reads _ = !#verdict.assume(); #run);
                    let early_return = leaves::early_return(group, &compiled.variables)
                        .map(|early| quote!(if #condition { _ = !#verdict.assume(); #early }));
                    let verdict = Some(verdict);
                    enter(0, Gated { preamble, condition, verdict, early_return, run })
                }
                None => quote!(#preamble #run),
            }
        });
        if enter.is_some() { quote!({ #code }) } else { quote!(#warnings #declaration #code) }
    }

    /// One machine beside the members of a cycle, or else one in each.
    pub fn plan_machine(
        &mut self,
        cycle: &[usize],
        mode: Mode,
        has_fallback: bool,
    ) -> Result<Vec<PlannedMachine>, Refusal> {
        if cycle.len() > 1 && !matches!(self.function(cycle[0]).source.owner, Owner::Enclosing) {
            let group = self.group(cycle, Engine::Machine, true, mode)?;
            requirements::of_shared_machine(&group, has_fallback)?;
            let host = Some(self.type_name_for(cycle, "results"));
            return Ok(vec![self.plan(
                cycle,
                group,
                &Placement { host, has_fallback, can_pause: false },
            )?]);
        }
        let rotated = |first: usize| [&cycle[first..], &cycle[..first]].concat();
        (0..cycle.len())
            .map(|first| self.plan_in_place(&rotated(first), mode, has_fallback))
            .collect()
    }

    /// The body of each member, or with `enter` the statements that start it.
    pub fn machine(
        &mut self,
        plans: Vec<PlannedMachine>,
        enter: Option<Enter<'_>>,
    ) -> Vec<TokenStream> {
        let write = |mut plan: PlannedMachine| match plan.host.take() {
            Some(generics) => self.shared_machine(plan, &generics, enter),
            None => vec![self.in_place(plan, enter)],
        };
        plans.into_iter().flat_map(write).collect()
    }

    /// What a function that makes a machine needs on any engine.
    pub fn check_pausable(&mut self, chosen: &[usize], name: &Ident) -> Result<(), Refusal> {
        self.copy(chosen)?;
        let helpers = chosen[1..].iter().map(|&index| self.function(index));
        requirements::of_helpers(self.function(chosen[0]), helpers)?;
        requirements::of_pausable(self.function(chosen[0]), name)
    }

    pub fn pausable(&mut self, chosen: &[usize], name: &Ident) -> Result<TokenStream, Refusal> {
        self.check_pausable(chosen, name)?;
        let restore = self.function(chosen[0]).source.options.restore.clone();
        let group = CallGroup {
            is_tuned: false,
            can_pause: true,
            is_saved: restore.is_some(),
            ..self.marked_group(chosen)?
        };
        let mut group = Self::prepared(group, Engine::Machine, false)?;
        if let Some(name) = &restore {
            saving::prepare(&mut group, name)?;
        }
        let (counter, declaration) = self.counter(&chosen[..1]);
        let registers: Vec<_> = group.registers.iter().filter_map(|register| register[0]).collect();
        let shape = Shape::new(&group, &registers);
        let placement = Placement { can_pause: true, ..Placement::default() };
        let plan = self.plan(chosen, group.clone(), &placement)?;
        let body = self.by_edition(plan, &mut |group, compiled| {
            pausable::body(compiled, group, &shape, counter.as_ref())
        });
        let machine = shape.wrap(quote!(#declaration #body));
        let items = match &restore {
            None => pausable::item(&group.members[0], &shape.signature(name), &machine),
            Some(restore) => {
                let krate = group.options().crate_path();
                let all = restoring::functions(&group, &shape, [name, restore], &machine);
                if self.session.is_readable {
                    all
                } else {
                    quote::quote_spanned!(restore.span()=> #krate::rt::with_serde! { #all })
                }
            }
        };
        self.items.extend(self.declaration(&group, &shape));
        Ok(items)
    }
}
