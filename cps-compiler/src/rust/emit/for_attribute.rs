//! `#[stack_safe]`: the user's own body runs, and another engine takes over only where that is
//! known to be right.
//!
//! ```text
//! fn f(n) { body }    =>    fn f(n) { if is_deep && allowed { return machine } guard(|| body) }
//! ```

use super::machine::gated::Gated;
use super::module::ModuleEmitter;
use super::report::{self, Report};
use crate::rust::analysis::{CallGraph, Certainty, sites};
use crate::rust::choice::allow_list;
use crate::rust::choice::engine::{Plan, may_recurse, plan};
use crate::rust::syntax::{
    Engine, Message, Mode, Owner, Refusal, Segments, attributes, find_all, refuse, rt,
};
use crate::rust::tree::{Function, Tag};
use cps_guard_compiler::guard::positions::results;
use cps_guard_compiler::guard::protection::{Protected, Recursion};
use cps_guard_compiler::guard::results::Lazy;
use cps_guard_compiler::guard::track_caller::{Calls, is_location_kept};
use cps_guard_compiler::guard::wrapper::{self, Cap, Guard};
use cps_guard_compiler::guard::{function as written, stack};
use cps_guard_compiler::syntax::outline::{Kind, Node};
use cps_guard_compiler::syntax::tokens::{has_word, names_any};
use proc_macro2::{Ident, TokenStream};
use quote::quote;

impl ModuleEmitter<'_> {
    pub fn for_attribute(&mut self, graph: &CallGraph) {
        let cycles = graph.cycles();
        self.session.has_seen_recursion |= !cycles.is_empty();
        let members = cycles.concat();
        for index in (0..self.replacements.len()).filter(|index| !members.contains(index)) {
            let function = self.function(index);
            let is_marked = matches!(function.source.owner, Owner::Unseen);
            let is_wanted = may_recurse(function) || function.source.options.stack.is_some();
            if is_marked || (function.source.sig.constness.is_none() && is_wanted) {
                self.protect(&[index], &[]);
            }
        }
        if !self.session.has_segments() {
            self.warn_of_cycles_through_items(graph);
        }
        cycles.iter().for_each(|cycle| self.protect(cycle, &cycles));
        self.reserve_stacks();
    }

    /// `all` has the cycles of the item, or none if `cycle` is one function that is not seen to recurse.
    fn protect(&mut self, cycle: &[usize], all: &[Vec<usize>]) {
        let members: Vec<&Function> =
            cycle.iter().map(|&index| &self.targets.functions[index]).collect();
        match plan(&members, !all.is_empty(), self.session.has_segments()) {
            Plan::Unprotected(reason) => self.leave(cycle, reason),
            Plan::Refused(reason) => self.install(cycle, Err(reason)),
            Plan::Only(Engine::Machine) => {
                // A machine that was asked for has no gate, like that of `cps!`.
                let outcome =
                    self.plan_machine(cycle, Mode::Cps, false).map(|all| self.machine(all, None));
                self.install(cycle, outcome);
            }
            Plan::Only(Engine::Pinned) => {
                let outcome = self.plan_pinned(cycle).map(|plan| self.pinned(&plan));
                self.install(cycle, outcome);
            }
            Plan::Only(Engine::Segments) => self.on_segments(cycle, Cap::Default, Err(None)),
            Plan::Guarded(reason) => self.on_segments(cycle, Cap::Default, Err(Some(reason))),
            Plan::Sized(reason) => {
                self.on_segments(cycle, self.default_cap(cycle), Err(Some(reason)))
            }
            Plan::NativeFirst => self.native_first(cycle, &members),
            Plan::GuardedFuture => self.guarded_future(cycle),
            Plan::WithoutSegments if self.must_count_results(&members) => {
                self.only_limited(cycle, None);
            }
            Plan::WithoutSegments => match self.plan_pinned(cycle) {
                Ok(mut pinned) => {
                    pinned.is_only_cycle = all.len() == 1 && !self.session.marks_module;
                    let bodies = self.machine_or_pinned(&pinned);
                    let bodies = self.natively_while_shallow(&pinned, bodies);
                    self.install(cycle, Ok(bodies));
                }
                Err(obstacle) => self.only_limited(cycle, Some(obstacle)),
            },
            Plan::OnlyLimited => {
                // Among the functions of a module, most are not recursive at all.
                let is_marked = matches!(members[0].source.owner, Owner::Unseen)
                    && may_recurse(members[0])
                    && !members[0].source.has_inner_recursion;
                self.only_limited(
                    cycle,
                    is_marked.then(|| Message::Unseen.at(members[0].name().span())),
                );
            }
        }
    }

    fn native_first(&mut self, cycle: &[usize], members: &[&Function]) {
        let cap = self.default_cap(cycle);
        // `max_bytes` counts a machine's frames, however many native ones would fit in a window.
        let starts_at_once = members.iter().any(|member| member.source.options.max_bytes.is_some());
        let enter = |position: usize, gated: Gated| {
            let guard = Guard { function: &members[position].as_written(), cap, counter: None };
            when_deep(&guard, gated, starts_at_once)
        };
        let plans = self.plan_machine(cycle, Mode::Attribute, true);
        let machine = plans.map(|plans| self.machine(plans, Some(&enter)));
        self.on_segments(cycle, cap, machine.map_err(Some));
        if self.session.segments == Segments::Web {
            self.pinned_without_jspi(cycle);
        }
    }

    pub fn default_cap(&self, cycle: &[usize]) -> Cap {
        let group = self.marked_group(cycle);
        if group.is_ok_and(|group| !allow_list::needs_native_frames(&group)) {
            Cap::Wide
        } else {
            Cap::Default
        }
    }

    /// Puts each function that has the option `stack` on such a stack.
    fn reserve_stacks(&mut self) {
        for (index, function) in self.targets.functions.iter().enumerate() {
            if function.source.options.stack.is_none() {
                continue;
            }
            let (function, replacement) = (function.as_written(), &mut self.replacements[index]);
            replacement.warnings.extend(stack::obstacle(&function, self.session.segments));
            if let Some((_, body)) = &mut replacement.function {
                *body = stack::reserved(&function, self.session.segments, body.clone());
            }
        }
    }

    fn replace(&mut self, index: usize, body: TokenStream) {
        let member = &self.targets.functions[index];
        let body = self.variables.restore(body, &member.source.options.crate_path());
        self.replacements[index].function = Some((member.plain_sig.clone(), body));
        self.replacements[index].has_written_body = true;
    }

    /// Each body runs natively. Once the recursion has used up a window of stack, `machine` takes
    /// over if there is one and the types allow it.
    fn on_segments(
        &mut self,
        cycle: &[usize],
        cap: Cap,
        machine: Result<Vec<TokenStream>, Option<Refusal>>,
    ) {
        let functions = self.targets.functions;
        let members = || cycle.iter().map(|&index| &functions[index]);
        if let Err(obstacle) = &machine {
            let report = Report::of_engine(members(), Engine::Segments);
            self.session.reports.push(Report { obstacle: obstacle.clone(), ..report });
        }
        let (counter, declaration) = self.counter(cycle);
        let written: Vec<written::Function> = members().map(Function::as_written).collect();
        let members: Vec<&written::Function> = written.iter().collect();
        for (position, function) in written.iter().enumerate() {
            let recursion = Recursion {
                cycle: &members,
                calls: &|| self.own_calls(cycle, position),
                is_direct: &|| self.has_direct_call(cycle, position),
            };
            let guard = Guard { function, cap, counter: counter.as_ref() };
            let gated = machine.as_ref().ok().map(|all| &all[position]);
            let Protected { body, needs_plain_names, warnings } =
                guard.on_segments(self.session.segments, &recursion, gated);
            let index = cycle[position];
            self.replacements[index].warnings.extend(warnings);
            self.replace(index, quote!(#declaration #body));
            if let (Some((signature, _)), false) =
                (&mut self.replacements[index].function, needs_plain_names)
            {
                *signature = functions[index].source.sig.clone();
            }
        }
    }

    fn has_direct_call(&self, cycle: &[usize], position: usize) -> bool {
        self.marked_group(cycle).is_ok_and(|group| {
            sites::has_direct_call(&group.members[position].body, &group.variables.tags)
        })
    }

    /// How certain the calls are that a member may make within its cycle.
    fn own_calls(&self, cycle: &[usize], position: usize) -> Calls {
        let Ok(group) = self.marked_group(cycle) else { return Calls::None };
        let calls = find_all(&group.members[position].body, |part| {
            let (Tag::Site(site) | Tag::Stranded(site)) = group.variables.tags.of_call(part)?
            else {
                return None;
            };
            Some(group.sites[site].certainty())
        });
        match calls.len() {
            0 if group.sites.is_empty() => Calls::None,
            count @ 1.. if calls.iter().all(|&call| call == Certainty::Possible) => {
                Calls::Uncertain(count)
            }
            // A function that is passed by name is no call.
            _ => Calls::Likely,
        }
    }

    /// An `async fn` is one future on `pinned`, and segments surround it for the recursion that the
    /// engine does not see.
    fn guarded_future(&mut self, cycle: &[usize]) {
        let functions = self.targets.functions;
        let mut attributes = cycle.iter().flat_map(|&index| &functions[index].source.attrs);
        let outcome = match attributes.find(|attribute| attributes::is_macro(attribute)) {
            Some(attribute) => {
                refuse(syn::spanned::Spanned::span(attribute.path()), Message::AttributeActsAlways)
            }
            None => self.marked_group(cycle).and_then(|group| {
                match group.members.iter().find_map(|member| {
                    sites::call_in_unknown_macro(&member.body, &group.variables.tags)
                }) {
                    Some(span) => refuse(span, Message::CallInMacro),
                    None => self.pinned_if_unnoticed(cycle),
                }
            }),
        };
        let bodies = match outcome {
            Ok(bodies) => bodies,
            Err(obstacle) => return self.on_segments(cycle, Cap::Default, Err(Some(obstacle))),
        };
        for (&index, body) in cycle.iter().zip(bodies) {
            // The engine counts its own depth.
            let function = &functions[index];
            let guard =
                Guard { function: &function.as_written(), cap: Cap::Default, counter: None };
            let (prelude, guarded) = (guard.prelude(), guard.around(&body));
            let body = self
                .variables
                .restore(quote!(#prelude #guarded), &function.source.options.crate_path());
            self.replacements[index].function = Some((function.plain_sig.clone(), body));
        }
    }

    /// Leaves the functions as they are, with a warning.
    fn leave(&mut self, cycle: &[usize], reason: Refusal) {
        self.warn(cycle[0], reason.warning());
        let functions = report::names(cycle.iter().map(|&index| self.function(index)));
        self.session.reports.push(Report::unprotected(functions, reason));
    }

    /// Whether a limit must count what the functions return, which only their own bodies do.
    fn must_count_results(&self, members: &[&Function]) -> bool {
        let names: Vec<Ident> = members.iter().map(|member| member.name().clone()).collect();
        let recurses = |part: &Node, kind: Kind| part.kind == kind && names_any(part, &names);
        let returns_recursion = |function: &&Function| {
            let body = function.as_written().body;
            results(&body)
                .iter()
                .any(|result| recurses(result, Kind::Async) || recurses(result, Kind::Closure))
                || has_word(&function.output, &["Iterator", "Future"])
                    && body.contains(&|part| recurses(part, Kind::Closure))
        };
        members.iter().any(|member| member.max_depth.is_some())
            && members.iter().any(returns_recursion)
    }

    /// The bodies stay native. Only `max_depth` can stop them, and without it `obstacle` is a
    /// warning.
    fn only_limited(&mut self, cycle: &[usize], obstacle: Option<Refusal>) {
        let (counter, declaration) = self.counter(cycle);
        let is_counted = counter.is_some();
        let mut written: Vec<_> =
            cycle.iter().map(|&index| self.function(index).as_written()).collect();
        // On these targets, `max_bytes` is for the frames of an engine.
        written.iter_mut().for_each(|function| function.options.max_bytes = None);
        let members: Vec<&written::Function> = written.iter().collect();
        for (&index, function) in cycle.iter().zip(&written) {
            let guard = Guard { function, cap: Cap::InPlace, counter: counter.as_ref() };
            if let Some(body) = guard.only_limited(&members) {
                self.replace(index, quote!(#declaration #body));
            }
        }
        if let Some(obstacle) = obstacle.filter(|_| !is_counted) {
            self.leave(cycle, obstacle.within(Message::Unprotected));
        }
    }
}

/// Enters the machine once native recursion has used up a window of stack.
fn when_deep(
    guard: &Guard<'_>,
    Gated { preamble, condition, verdict, early_return, run }: Gated,
    starts_at_once: bool,
) -> TokenStream {
    let (rt, roomy) = (rt(), wrapper::is_roomy());
    if guard.function.tracks_its_caller() {
        let verdict = verdict
            .map_or_else(|| quote!(#rt::Type::<#rt::Yes>::new()), |verdict| quote!(#verdict));
        let is_kept = is_location_kept();
        return quote!({ #preamble if #condition { return { #run }; } #is_kept.equals(#verdict); });
    }
    // A machine would not guard the result of each level.
    let is_lazy = Lazy::of(guard.function).holds(guard.function).into_iter();
    let condition = quote!(#(!#is_lazy &&)* #condition);
    let is_due = (!starts_at_once).then(|| quote!(!#roomy && #rt::segments::is_deep() &&));
    let run = guard.apart(&run);
    quote!({ #preamble #early_return if #is_due #condition { return #run; } })
}
