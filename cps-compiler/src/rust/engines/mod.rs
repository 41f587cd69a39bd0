//! Compiles the functions of one module: finds their cycles, and gives each the best engine that its macro allows.

mod forgiving;
mod hosted;
mod inline;
mod pinning;
mod strict;

pub use inline::compile_inline;

use super::cycles::CallGraph;
use super::function::{Function, Owner, Source};
use super::group::{Group, Refusal, refuse};
use super::options::{Engine, Mode};
use super::report::Report;
use super::targets::Targets;
use super::variables::{Var, Variables};
use super::warnings::Warning;
use super::{Session, host, types};
use crate::names::{Names, camel_case, count_ident};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use std::hash::{Hash, Hasher};

/// What takes the place of a function.
#[derive(Default)]
pub struct Replacement {
    pub function: Option<(syn::Signature, TokenStream)>,
    /// Whether machines hold a copy of its code, so that nothing may call the function itself.
    pub is_copied: bool,
    /// Functions that stand beside it.
    pub siblings: TokenStream,
    pub warnings: Vec<Warning>,
}

pub struct Unit<'a> {
    pub session: &'a mut Session,
    pub targets: &'a Targets<'a>,
    pub variables: &'a Variables,
    pub replacements: Vec<Replacement>,
    /// Items for the module.
    pub items: TokenStream,
}

pub fn resolve(sources: Vec<Source>, names: Names, mode: Mode) -> (Vec<Function>, Variables) {
    let mut variables = Variables::new(names);
    (sources.into_iter().map(|source| Function::resolve(source, &mut variables, mode)).collect(), variables)
}

pub fn compile(session: &mut Session, sources: Vec<Source>, names: Names) -> (Vec<Replacement>, TokenStream) {
    let (mut functions, variables) = resolve(sources, names, session.mode);
    let graph = CallGraph::new(&Targets::new(&functions, &variables, session.mode));
    spare_helpers(&mut functions, &graph);
    let targets = Targets::new(&functions, &variables, session.mode);
    let replacements = functions.iter().map(|_| Replacement::default()).collect();
    let mut unit = Unit { session, targets: &targets, variables: &variables, replacements, items: TokenStream::new() };
    if unit.session.mode == Mode::Strict {
        unit.strict(&graph)
    } else {
        unit.forgiving(&graph)
    }
    (unit.replacements, unit.items)
}

/// A container's limits pass over a function outside the cycles, if it lacks a parameter that they name or their result type.
fn spare_helpers(functions: &mut [Function], graph: &CallGraph) {
    let named =
        |function: &Function| function.max_depth.iter().chain(&function.on_overflow).flat_map(Var::all_in).count();
    let Some(most) = functions.iter().filter(|function| function.source.options.inherits_limits).map(named).max()
    else {
        return;
    };
    let members = graph.cycles().concat();
    let outputs: Vec<String> = members.iter().map(|&index| types::text(&functions[index].output)).collect();
    for (index, function) in functions.iter_mut().enumerate() {
        let differs =
            function.on_overflow.is_some() && !members.is_empty() && !outputs.contains(&types::text(&function.output));
        if function.source.options.inherits_limits && !members.contains(&index) && (differs || named(function) < most) {
            (function.max_depth, function.on_overflow) = (None, None);
        }
    }
}

impl Unit<'_> {
    fn function(&self, index: usize) -> &Function {
        &self.targets.functions[index]
    }

    /// Syntax that a pass does not foresee must not take the macro down: the attribute has other engines, and `cps!` an error.
    fn attempt<T>(
        &mut self,
        first: usize,
        compile: impl FnOnce(&mut Self) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        let message = "this function has syntax that the compiler of `cps` does not understand; move the unusual part into a function of its own";
        let span = self.function(first).name().span();
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| compile(self)))
            .unwrap_or_else(|_| refuse(span, message))
    }

    fn install(&mut self, chosen: &[usize], outcome: Result<Vec<TokenStream>, Refusal>) {
        let bodies = outcome.unwrap_or_else(|refusal| {
            self.session.reports.push(Report::refused(
                chosen.iter().map(|&index| &self.targets.functions[index]),
                None,
                &refusal,
            ));
            self.session.refuse(refusal);
            chosen.iter().map(|&index| self.stub(self.function(index))).collect()
        });
        for (&index, body) in chosen.iter().zip(bodies) {
            self.replacements[index].function = Some((self.function(index).plain_sig.clone(), body));
        }
    }

    fn warn(&mut self, index: usize, warning: Warning) {
        self.replacements[index].warnings.push(warning);
    }

    /// The functions with their calls marked, and nothing else changed.
    fn marked_group(&self, chosen: &[usize]) -> Result<Group, Refusal> {
        Group::marked(self.targets, self.variables, chosen, self.session.mode)
    }

    /// A body that causes no further errors or warnings.
    fn stub(&self, function: &Function) -> TokenStream {
        let names = function.parameters.iter().map(|parameter| &self.variables[parameter.var].ident);
        quote!(#(let _ = &#names;)* ::core::unreachable!())
    }

    pub fn group(&self, chosen: &[usize], engine: Engine, has_host: bool) -> Result<Group, Refusal> {
        let mut group = self.marked_group(chosen)?;
        group.prepare(engine)?;
        // Every member calls the host, and must have a value for each of its registers.
        group.registers.retain(|register| !has_host || register.iter().all(Option::is_some));
        let first = group.members[0].clone();
        for member in &mut group.members {
            let (signature, name) = (&member.source.sig, member.name());
            if let Some(constness) = signature.constness {
                return refuse(constness.span, "a `const fn` cannot keep frames on the heap; remove `const`");
            }
            if signature.asyncness.is_some() != (first.source.sig.asyncness.is_some() && engine == Engine::Pinned) {
                return refuse(
                    name.span(),
                    "an `async fn` can only recurse among other `async fn`s, without control forms or `machine`",
                );
            }
            if matches!(member.source.owner, Owner::Trait(_)) && chosen.len() > 1 {
                return refuse(
                    name.span(),
                    "default methods that call each other can be overridden one by one; make them free functions that the methods call",
                );
            }
            if has_host
                || member.header().map(|header| types::text(&header.self_ty))
                    != first.header().map(|header| types::text(&header.self_ty))
            {
                host::detach(member, &mut group.variables);
            }
        }
        Ok(group)
    }

    fn name_for(&self, chosen: &[usize], role: &str) -> Ident {
        let first = self.function(chosen[0]);
        let name = crate::names::snake_case(&first.qualified_name().replace("::", "_"));
        let mut hasher = std::hash::DefaultHasher::new();
        (
            types::text(&first.source.sig),
            first.header().map(|header| (types::text(&header.self_ty), header.trait_path.as_ref().map(types::text))),
        )
            .hash(&mut hasher);
        let name = if self.session.is_readable {
            format!("{name}_{role}")
        } else {
            format!("__{name}_{role}_{:08x}", hasher.finish() as u32)
        };
        Ident::new(
            &self.variables.names.clone().fresh_text(&if role.ends_with('s') { camel_case(&name) } else { name }),
            Span::call_site(),
        )
    }

    /// The static that counts the depth of a cycle, and its declaration if that goes in the function.
    pub fn counter(&mut self, chosen: &[usize]) -> (Option<Ident>, TokenStream) {
        if chosen.iter().all(|&index| self.function(index).max_depth.is_none()) {
            return (None, TokenStream::new());
        }
        let name = Ident::new(&self.name_for(chosen, "depth").to_string().to_uppercase(), Span::call_site());
        let krate = self.function(chosen[0]).source.options.crate_path();
        let declaration = quote!(#krate::rt::counter!(#name););
        if chosen.len() > 1 && matches!(self.function(chosen[0]).source.owner, Owner::Module | Owner::Impl(_)) {
            if count_ident(&self.items, |ident| *ident == name) == 0 {
                self.items.extend(declaration);
            }
            return (Some(name), TokenStream::new());
        }
        (Some(name), declaration)
    }
}
