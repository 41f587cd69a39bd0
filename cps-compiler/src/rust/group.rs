//! Functions that are compiled together, with their calls to each other marked.

use super::chains::{self, Checking};
use super::control::Control;
use super::function::{Function, Owner, Passing};
use super::options::{Engine, Mode, Options};
use super::sites::{Obstacle, Site, Strander, each_call};
use super::syntax::{contains, peel};
use super::tags::Tag;
use super::targets::{Certainty, Target, Targets};
use super::types::text;
use super::variables::{Kind, Var, Variables};
use super::walk::VisitMut;
use proc_macro2::Span;
use syn::Expr;

/// Why an engine cannot take a group, and what to change.
#[derive(Clone)]
pub struct Refusal {
    pub span: Span,
    pub message: String,
}

impl Refusal {
    /// The attribute's error, for a target where no other engine is left.
    pub fn without_segments(self) -> Refusal {
        Refusal { message: format!("there are no stack segments on this target, and {}", self.message), ..self }
    }
}

pub fn refuse<T>(span: Span, message: impl Into<String>) -> Result<T, Refusal> {
    Err(Refusal { span, message: message.into() })
}

/// A parameter that every call passes on unchanged: its variable in each member that has it.
pub type Register = Vec<Option<Var>>;

#[derive(Clone)]
pub struct Group {
    /// A run starts in the first, or in any if the group is a cycle with a host.
    pub members: Vec<Function>,
    pub variables: Variables,
    pub sites: Vec<Site>,
    pub registers: Vec<Register>,
    pub mode: Mode,
}

impl Group {
    /// The functions `chosen`, with their calls to each other marked.
    pub fn marked(
        targets: &Targets<'_>,
        variables: &Variables,
        chosen: &[usize],
        mode: Mode,
    ) -> Result<Group, Refusal> {
        let members: Vec<Function> = chosen.iter().map(|&index| targets.functions[index].clone()).collect();
        let (variables, sites, registers) = (variables.clone(), Vec::new(), Vec::new());
        let mut group = Group { members, variables, sites, registers, mode };
        for (member, &index) in group.members.iter_mut().zip(chosen) {
            let mut hidden = None;
            each_call(targets, Some(&targets.functions[index]), &mut member.body, &mut |call, found, span| {
                let as_member = |target: Target| {
                    Some(Target { function: chosen.iter().position(|&f| f == target.function)?, ..target })
                };
                let targets: Vec<Target> = found.into_iter().filter_map(as_member).collect();
                match call {
                    _ if targets.is_empty() => {}
                    Some(call) => {
                        Tag::set(call, Some(Tag::Site(group.sites.len())));
                        group.sites.push(Site { targets, span });
                    }
                    None => hidden = Some(span),
                }
            });
            if let Some(span) = hidden {
                return refuse(span, Obstacle::Macro.explain());
            }
            if let Some(span) = super::sites::glob_over_call(&member.body) {
                return refuse(
                    span,
                    "this import may hide the function that a recursive call names; move it out of the function, or name its items",
                );
            }
        }
        Ok(group)
    }

    /// Inlines the closures that `engine` can see through, and sets apart the calls that it cannot reach.
    pub fn prepare(&mut self, engine: Engine) -> Result<(), Refusal> {
        let is_gated = self.mode == Mode::Forgiving && engine == Engine::Machine;
        if !is_gated && self.members[0].source.sig.asyncness.is_none() {
            self.inline_chains();
        }
        self.strand(engine, is_gated)?;
        if engine == Engine::Machine {
            self.find_registers();
        }
        Ok(())
    }

    fn inline_chains(&mut self) {
        let has_no_name = |member: &Function| {
            matches!(member.source.owner, Owner::Inline) || Control::all_in(&member.body).contains(&Control::Suspend)
        };
        let checking = if self.members.iter().any(has_no_name) { Checking::Types } else { Checking::Copy };
        let consumes =
            |site: &Site| matches!(self.members[site.targets[0].function].receiver(), Some((Passing::Value, _)));
        let context = chains::Context { checking, consuming_sites: self.sites.iter().map(consumes).collect() };
        for member in &mut self.members {
            chains::inline(&mut member.body, &mut self.variables, &context);
        }
    }

    /// Segments surround the engine only where the attribute chose it.
    pub fn is_guarded(&self) -> bool {
        self.mode == Mode::Forgiving && self.members.iter().all(|member| member.source.options.is_guarded)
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
        self.members.iter().flat_map(|member| Control::all_in(&member.body)).any(|form| forms.contains(&form))
    }

    /// Whether `member` or something that it calls has a `suspend!`, so that there is no plain function to call.
    pub fn suspends(&self, member: usize) -> bool {
        let (mut seen, mut pending) = (vec![false; self.members.len()], vec![member]);
        while let Some(next) = pending.pop() {
            if Control::all_in(&self.members[next].body).contains(&Control::Suspend) {
                return true;
            }
            let targets = self.calls(next).into_iter().flat_map(|(site, _)| &self.sites[site].targets);
            pending.extend(
                targets.map(|target| target.function).filter(|&callee| !std::mem::replace(&mut seen[callee], true)),
            );
        }
        false
    }

    pub fn is_register(&self, var: Var) -> bool {
        self.registers.iter().any(|register| register.contains(&Some(var)))
    }

    /// Each call that `member` makes: the site, and the arguments with the receiver first.
    fn calls(&self, member: usize) -> Vec<(usize, Vec<Option<Var>>)> {
        let mut calls = Vec::new();
        contains(&self.members[member].body, &mut |expr| {
            if let Some(Tag::Site(site)) = Tag::of_call(expr).filter(|_| !matches!(expr, Expr::Path(_))) {
                calls.push((site, arguments(expr).into_iter().map(passed_variable).collect()));
            }
            false
        });
        calls
    }

    fn strand(&mut self, engine: Engine, is_gated: bool) -> Result<(), Refusal> {
        let is_unique = |member: usize| matches!(self.members[member].receiver(), Some((Passing::Unique, _)));
        // While `&mut self` is passed around, a method of the same name on a part of it is nearly always another's.
        let passes_self = |member: usize| {
            let passes = |(site, given): &(usize, Vec<Option<Var>>)| {
                given.first() == Some(&self.members[member].self_var())
                    && is_unique(self.sites[*site].targets[0].function)
            };
            is_unique(member) && self.calls(member).iter().any(passes)
        };
        let self_is_register = engine == Engine::Machine && (0..self.members.len()).any(passes_self);
        let on_unique: Vec<bool> =
            self.sites.iter().map(|site| site.targets.iter().all(|to| is_unique(to.function))).collect();
        let mut stranded = Vec::new();
        for member in &mut self.members {
            let (sites, awaited) = (&self.sites, super::pinned::awaited_sites(member));
            let obstacle_of = |call: &Expr, site: usize| {
                let other = matches!(call, Expr::MethodCall(_)) && sites[site].certainty() == Certainty::Possible;
                let forgotten = awaited.as_ref().is_some_and(|awaited| !awaited.contains(&site));
                (self_is_register && other && on_unique[site])
                    .then_some(Obstacle::OtherReceiver)
                    .or(forgotten.then_some(Obstacle::NotAwaited))
            };
            let enters_macros = engine == Engine::Pinned;
            Strander { within: None, enters_macros, obstacle_of: &obstacle_of, stranded: &mut stranded }
                .visit_expr_mut(&mut member.body);
        }
        if let (Some(&(site, obstacle)), true) = (stranded.first(), is_gated) {
            let in_closure =
                "this call is in a closure, and only the types can tell when that runs; write a loop or a `match`";
            return refuse(
                self.sites[site].span,
                if obstacle == Obstacle::Closure { in_closure } else { obstacle.explain() },
            );
        }
        let matters = |&(site, obstacle): &(usize, Obstacle)| match self.sites[site].certainty() {
            Certainty::Possible => obstacle == Obstacle::ByName && self.sites.len() == 1,
            _ => true,
        };
        stranded
            .into_iter()
            .find(matters)
            .map_or(Ok(()), |(site, obstacle)| refuse(self.sites[site].span, obstacle.explain()))
    }

    fn find_registers(&mut self) {
        let calls: Vec<_> = (0..self.members.len()).map(|member| self.calls(member)).collect();
        let qualifies = |var: Var| {
            let variable = &self.variables[var];
            !variable.mutable && matches!(variable.kind, Kind::Shared | Kind::Unique | Kind::Scalar)
        };
        let follow = |start: Var| -> Option<Register> {
            let mut register: Register = vec![None; self.members.len()];
            let (mut pending, ty) = (vec![0], self.variables[start].ty.as_ref().map(text));
            register[0] = Some(start);
            while let Some(caller) = pending.pop() {
                for (site, given) in &calls[caller] {
                    let Some(position) = given.iter().position(|argument| *argument == register[caller]) else {
                        continue;
                    };
                    for callee in self.sites[*site].targets.iter().map(|target| target.function) {
                        let var = self.members[callee].parameters.get(position)?.var;
                        if register[callee].is_none()
                            && qualifies(var)
                            && self.same_type(start, var, callee, ty.as_ref())
                        {
                            register[callee] = Some(var);
                            pending.push(callee);
                        }
                    }
                }
            }
            let always_passed = calls.iter().enumerate().all(|(caller, calls)| {
                calls.iter().all(|(site, given)| {
                    self.sites[*site].targets.iter().all(|target| {
                        let parameters = self.members[target.function].parameters.iter();
                        parameters.zip(given).all(|(parameter, argument)| {
                            Some(parameter.var) != register[target.function]
                                || (argument.is_some() && *argument == register[caller])
                        })
                    })
                })
            });
            always_passed.then_some(register)
        };
        let candidates = self.members[0].parameters.iter().map(|parameter| parameter.var).filter(|&var| qualifies(var));
        self.registers = candidates.filter_map(follow).collect();
    }

    /// Whether two parameters have one type, reading `Self` as each function's own.
    fn same_type(&self, first: Var, other: Var, member: usize, written: Option<&String>) -> bool {
        let spelled = |var: Var, member: usize| {
            let ty = self.variables[var].ty.as_ref().map(text).unwrap_or_default();
            let own = self.members[member].header().map_or_else(|| "Self".to_owned(), |header| text(&header.self_ty));
            ty.replace("Self", &own)
        };
        let bare = |ty: String| ty.split('<').next().unwrap_or_default().trim().to_owned();
        let (first, other_type) = (spelled(first, 0), spelled(other, member));
        let only_lifetimes = |ty: &str| {
            ty.split_once('<').is_none_or(|(_, rest)| rest.split(',').all(|part| part.trim().starts_with('\'')))
        };
        written.is_some()
            && (first == other_type
                || (only_lifetimes(&first) && only_lifetimes(&other_type) && bare(first) == bare(other_type)))
    }
}

/// The operands of a call, with the receiver first.
pub fn arguments(call: &Expr) -> Vec<&Expr> {
    match call {
        Expr::MethodCall(call) => std::iter::once(&*call.receiver).chain(&call.args).collect(),
        Expr::Call(call) => call.args.iter().collect(),
        _ => Vec::new(),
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
