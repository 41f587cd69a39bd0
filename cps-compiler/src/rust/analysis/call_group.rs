//! Functions that are compiled together, with their calls to each other marked.
//!
//! ```text
//! fn f(n) { g(n) + h(n) }  fn g(n) { f(n) }    =>    the members `f` and `g`, and two sites
//! ```

use super::sites::{self, Site, each_call};
use super::targets::{Certainty, Target, Targets};
use crate::rust::syntax::{
    Control, MacroSources, Message, Mode, Options, Refusal, arguments, contains, find_all, peel,
    refuse,
};
use crate::rust::tree::{Function, Tag, Var, Variables, tags::retag};
use proc_macro2::Ident;
use std::rc::Rc;
use syn::Expr;

/// A parameter that every call passes on unchanged: its variable in each member that has it.
pub type Register = Vec<Option<Var>>;

#[derive(Clone, Default)]
pub struct CallGroup {
    /// A run starts in the first, or in any if the group is a cycle with a host.
    pub members: Vec<Function>,
    pub variables: Variables,
    pub sites: Vec<Site>,
    pub registers: Vec<Register>,
    pub mode: Mode,
    /// Whether to leave out the code that only has rustc check something, for a person to read.
    pub hides_checks: bool,
    /// Whether it runs inside a `Machine`, which counts steps and says where each call waits.
    pub can_pause: bool,
    /// Whether its frames are saved, so that its loops need iterators that can be.
    pub is_saved: bool,
    /// Whether to add code for speed alone, which would distract a reader and skip steps.
    pub is_tuned: bool,
    /// Whether rustc is to find out if every call is of another function after all.
    pub must_recurse: bool,
    /// The methods that are only inlined if their types are the standard library's.
    pub forks: Vec<Ident>,
    pub macro_sources: Rc<MacroSources>,
}

impl CallGroup {
    /// The functions `chosen`, with their calls to each other marked.
    pub fn marked(
        targets: &Targets<'_>,
        variables: &Variables,
        chosen: &[usize],
        mode: Mode,
    ) -> Result<CallGroup, Refusal> {
        let members: Vec<Function> =
            chosen.iter().map(|&index| targets.functions[index].clone()).collect();
        let mut group =
            CallGroup { members, variables: variables.clone(), mode, ..CallGroup::default() };
        for (member, &index) in group.members.iter_mut().zip(chosen) {
            let mut hidden = None;
            let caller = Some(&targets.functions[index]);
            each_call(targets, caller, &mut member.body, &mut |call, found, span| {
                let as_member = |target: Target| {
                    let function = chosen.iter().position(|&f| f == target.function)?;
                    Some(Target { function, ..target })
                };
                let targets: Vec<Target> = found.into_iter().filter_map(as_member).collect();
                match call {
                    _ if targets.is_empty() => {}
                    Some(call) => {
                        retag(call, Some(group.variables.tags.add(Tag::Site(group.sites.len()))));
                        group.sites.push(Site { targets, span });
                    }
                    None => hidden = Some(span),
                }
            });
            if let Some(span) = hidden {
                return refuse(span, Message::CallInMacro);
            }
            if let Some(span) = sites::glob_over_call(&member.body, &group.variables.tags) {
                return refuse(span, Message::GlobImport);
            }
        }
        Ok(group)
    }

    /// Segments surround the engine only where the attribute chose it.
    pub fn is_guarded(&self) -> bool {
        self.mode == Mode::Attribute
            && self.members.iter().all(|member| member.source.options.is_guarded)
    }

    pub fn options(&self) -> Options {
        let mut options = self.members[0].source.options.clone();
        for other in self.members.iter().map(|member| &member.source.options) {
            options.max_bytes = options.max_bytes.or_else(|| other.max_bytes.clone());
            options.max_depth = options.max_depth.or_else(|| other.max_depth.clone());
            options.reentrant |= other.reentrant;
        }
        options
    }

    pub fn uses(&self, forms: &[Control]) -> bool {
        self.members
            .iter()
            .flat_map(|member| Control::all_in(&member.body))
            .any(|form| forms.contains(&form))
    }

    /// What it yields, if anything. Without a `suspend!` of its own, that is up to its options.
    pub fn yields(&self) -> Option<syn::Type> {
        let suspends =
            |part: &Expr| Control::of(part) == Some(Control::Suspend) && !Control::delegates(part);
        let Options { yields, resumes, .. } = &self.members[0].source.options;
        let has_unit =
            resumes.is_some() || self.members.iter().any(|member| contains(&member.body, suspends));
        yields.clone().or(has_unit.then(|| syn::parse_quote!(())))
    }

    /// The two arguments of its `Machine`.
    pub fn exchanged(&self) -> [syn::Type; 2] {
        let resumes = self.members[0].source.options.resumes.clone();
        [
            self.yields().unwrap_or_else(|| syn::parse_quote!(::core::convert::Infallible)),
            resumes.unwrap_or_else(|| syn::parse_quote!(())),
        ]
    }

    /// Whether `member` or something that it calls has a `suspend!`, so that there is no plain
    /// function to call.
    pub fn suspends(&self, member: usize) -> bool {
        let (mut seen, mut pending) = (vec![false; self.members.len()], vec![member]);
        while let Some(next) = pending.pop() {
            if Control::all_in(&self.members[next].body).contains(&Control::Suspend) {
                return true;
            }
            let targets =
                self.calls(next).into_iter().flat_map(|(site, _)| &self.sites[site].targets);
            pending.extend(
                targets
                    .map(|target| target.function)
                    .filter(|&callee| !std::mem::replace(&mut seen[callee], true)),
            );
        }
        false
    }

    /// Whether only the types of receivers tell if any call is recursion. Which function a path
    /// means is not known as a type.
    pub fn depends_on_receivers(&self) -> bool {
        let is_by_path = |part: &Expr| {
            self.variables.tags.site(part).is_some() && !matches!(part, Expr::MethodCall(_))
        };
        self.sites.iter().all(|site| site.certainty() == Certainty::Possible)
            && !self.members.iter().any(|member| contains(&member.body, is_by_path))
    }

    pub fn is_register(&self, var: Var) -> bool {
        self.registers.iter().any(|register| register.contains(&Some(var)))
    }

    /// Each call that `member` makes: the site, and the arguments with the receiver first.
    pub fn calls(&self, member: usize) -> Vec<(usize, Vec<Option<Var>>)> {
        find_all(&self.members[member].body, |expr| {
            let site = self.variables.tags.site(expr).filter(|_| !matches!(expr, Expr::Path(_)))?;
            Some((site, arguments(expr).into_iter().map(passed_variable).collect()))
        })
    }
}

/// The variable in `x`, `&*x` or `&mut *x`.
pub fn passed_variable(argument: &Expr) -> Option<Var> {
    match peel(argument) {
        Expr::Reference(reference) => match peel(&reference.expr) {
            Expr::Unary(syn::ExprUnary { op: syn::UnOp::Deref(_), expr, .. }) => Var::of(expr),
            _ => None,
        },
        other => Var::of(other),
    }
}
