//! Collects the replacement for each function of a module.

use super::report::Report;
use super::session::Session;
use crate::names::{self, camel_case, count_ident, has_word};
use crate::rust::analysis::{CallGraph, CallGroup, Targets};
use crate::rust::choice::{requirements, scopes, unprotected};
use crate::rust::syntax::{Engine, Mode, Owner, Refusal, Warning, types::text};
use crate::rust::transform::shared_function;
use crate::rust::tree::{Function, Variables, self_type};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use std::hash::{Hash, Hasher};

/// What takes the place of a function.
#[derive(Default)]
pub struct Replacement {
    pub function: Option<(syn::Signature, TokenStream)>,
    /// Whether that holds the body as it was written, which needs the `mut` of `mut self`.
    pub has_written_body: bool,
    /// Whether machines hold a copy of its code, so that nothing may call the function itself.
    pub is_copied: bool,
    /// Functions that stand beside it.
    pub siblings: TokenStream,
    pub warnings: Vec<Warning>,
}

pub struct ModuleEmitter<'a> {
    pub session: &'a mut Session,
    pub targets: &'a Targets<'a>,
    pub variables: &'a Variables,
    pub replacements: Vec<Replacement>,
    /// Items for the module.
    pub items: TokenStream,
}

impl<'a> ModuleEmitter<'a> {
    pub fn new(
        session: &'a mut Session,
        targets: &'a Targets<'a>,
        variables: &'a Variables,
    ) -> Self {
        let replacements = targets.functions.iter().map(|_| Replacement::default()).collect();
        ModuleEmitter { session, targets, variables, replacements, items: TokenStream::new() }
    }

    pub fn function(&self, index: usize) -> &Function {
        &self.targets.functions[index]
    }

    pub fn install(&mut self, chosen: &[usize], outcome: Result<Vec<TokenStream>, Refusal>) {
        let bodies = outcome.unwrap_or_else(|refusal| {
            let members = chosen.iter().map(|&index| &self.targets.functions[index]);
            self.session.reports.push(Report::refused(members, None, &refusal));
            self.session.refuse(refusal);
            chosen.iter().map(|&index| self.stub(self.function(index))).collect()
        });
        for (&index, body) in chosen.iter().zip(bodies) {
            self.replacements[index].function =
                Some((self.function(index).plain_sig.clone(), body));
        }
    }

    pub fn warn(&mut self, index: usize, warning: Warning) {
        self.replacements[index].warnings.push(warning);
    }

    /// Warns of the cycles that only close through an item in a body, which no engine sees.
    pub fn warn_of_cycles_through_items(&mut self, graph: &CallGraph) {
        let (functions, in_cycles) = (self.targets.functions, graph.cycles().concat());
        for (index, function) in functions.iter().enumerate() {
            if in_cycles.contains(&index) || !has_word(&function.source.block, &["fn"]) {
                continue;
            }
            let leads_back =
                |&other: &usize| other == index || graph.reached_from(other).contains(&index);
            let callees = (0..functions.len()).filter(leads_back).map(|other| &functions[other]);
            self.replacements[index]
                .warnings
                .extend(unprotected::calls_in_items(function, callees));
        }
    }

    /// The functions with their calls marked, and nothing else changed.
    pub fn marked_group(&self, chosen: &[usize]) -> Result<CallGroup, Refusal> {
        self.marked_for(chosen, self.session.mode)
    }

    fn marked_for(&self, chosen: &[usize], mode: Mode) -> Result<CallGroup, Refusal> {
        let group = CallGroup::marked(self.targets, self.variables, chosen, mode)?;
        Ok(CallGroup {
            hides_checks: self.session.hides_checks && group.mode == Mode::Cps,
            is_tuned: !self.session.is_readable && group.mode == Mode::Cps,
            macro_sources: self.session.macro_sources.clone(),
            ..group
        })
    }

    /// A body that causes no further errors or warnings.
    pub fn stub(&self, function: &Function) -> TokenStream {
        let names =
            function.parameters.iter().map(|parameter| &self.variables[parameter.var].ident);
        quote!(#(let _ = &#names;)* ::core::unreachable!())
    }

    pub fn group(
        &self,
        chosen: &[usize],
        engine: Engine,
        has_host: bool,
        mode: Mode,
    ) -> Result<CallGroup, Refusal> {
        Self::prepared(self.marked_for(chosen, mode)?, engine, has_host)
    }

    pub fn prepared(
        mut group: CallGroup,
        engine: Engine,
        has_host: bool,
    ) -> Result<CallGroup, Refusal> {
        let owner = |member: &Function| member.header().map(|header| text(&header.self_ty));
        let first = owner(&group.members[0]);
        let is_detached = |member: &Function| has_host || owner(member) != first;
        scopes::check(&group, engine, has_host, &is_detached)?;
        group.prepare(engine)?;
        // Every member calls the host, and must have a value for each of its registers.
        group.registers.retain(|register| !has_host || register.iter().all(Option::is_some));
        requirements::of_any_engine(&group, engine)?;
        for member in group.members.iter_mut().filter(|member| is_detached(member)) {
            self_type::detach(member, &mut group.variables);
        }
        shared_function::import_own_traits(&mut group);
        Ok(group)
    }

    /// The name of a type that stands beside the functions `chosen`.
    pub fn type_name_for(&self, chosen: &[usize], role: &str) -> Ident {
        self.unused(&camel_case(&self.stem_for(chosen, role)))
    }

    pub fn name_for(&self, chosen: &[usize], role: &str) -> Ident {
        self.unused(&self.stem_for(chosen, role))
    }

    fn unused(&self, name: &str) -> Ident {
        Ident::new(&self.variables.names.clone().fresh_text(name), Span::call_site())
    }

    fn stem_for(&self, chosen: &[usize], role: &str) -> String {
        let first = self.function(chosen[0]);
        let name = names::snake_case(&first.qualified_name().replace("::", "_"));
        let mut hasher = std::hash::DefaultHasher::new();
        let header =
            first.header().map(|own| (text(&own.self_ty), own.trait_path.as_ref().map(text)));
        (text(&first.source.sig), header).hash(&mut hasher);
        if self.session.is_readable {
            format!("{name}_{role}")
        } else {
            format!("__{name}_{role}_{:08x}", hasher.finish() as u32)
        }
    }

    /// The static that counts the depth of a cycle, and its declaration if that goes in the
    /// function.
    pub fn counter(&mut self, chosen: &[usize]) -> (Option<Ident>, TokenStream) {
        if chosen.iter().all(|&index| self.function(index).max_depth.is_none()) {
            return (None, TokenStream::new());
        }
        let name = self.name_for(chosen, "depth").to_string().to_uppercase();
        let name = Ident::new(&name, Span::call_site());
        let krate = self.function(chosen[0]).source.options.crate_path();
        let declaration = quote!(#krate::rt::counter!(#name););
        if chosen.len() > 1
            && matches!(self.function(chosen[0]).source.owner, Owner::Module | Owner::Impl(_))
        {
            if count_ident(&self.items, |ident| *ident == name) == 0 {
                self.items.extend(declaration);
            }
            return (Some(name), TokenStream::new());
        }
        (Some(name), declaration)
    }
}
