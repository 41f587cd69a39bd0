//! `#[stack_safe]`: the user's own body runs, and another engine takes over only where that is
//! known to be right.
//!
//! ```text
//! fn f(n) { body }    =>    fn f(n) { if is_deep && allowed { return machine } guard(|| body) }
//! ```

use super::machine::gated::Gated;
use super::module::ModuleEmitter;
use super::report::{self, Report};
use super::segments::guard::{self, Guard};
use crate::names::count_ident;
use crate::rust::analysis::cycles::CallGraph;
use crate::rust::analysis::sites::{self, Obstacle};
use crate::rust::choice::allow_list;
use crate::rust::choice::engine::{self, Cap, Plan, may_recurse, plan};
use crate::rust::choice::unprotected::{LOSES_LOCATION, UNSEEN};
use crate::rust::syntax::diagnostics::{Refusal, Warning, beyond_machines, refuse};
use crate::rust::syntax::functions::Owner;
use crate::rust::syntax::generated::rt;
use crate::rust::syntax::options::{Engine, Mode, Segments};
use crate::rust::syntax::{attributes, types};
use crate::rust::tree::function::Function;
use proc_macro2::{Ident, TokenStream};
use quote::quote;

impl ModuleEmitter<'_> {
    pub fn for_attribute(&mut self, graph: &CallGraph) {
        let cycles = graph.cycles();
        for index in (0..self.replacements.len())
            .filter(|index| cycles.iter().all(|cycle| !cycle.contains(index)))
        {
            let function = self.function(index);
            let is_marked = matches!(function.source.owner, Owner::Unseen);
            if is_marked || (function.source.sig.constness.is_none() && may_recurse(function)) {
                self.protect(&[index], false);
            }
        }
        if !self.session.has_segments() {
            self.warn_of_cycles_through_items(graph);
        }
        self.rests_on_one_cycle =
            cycles.len() == 1 && !self.session.marks_module && !self.session.has_segments();
        cycles.iter().for_each(|cycle| self.protect(cycle, true));
    }

    fn protect(&mut self, cycle: &[usize], is_recursive: bool) {
        let members: Vec<&Function> =
            cycle.iter().map(|&index| &self.targets.functions[index]).collect();
        match plan(&members, is_recursive, self.session.has_segments()) {
            Plan::Unprotected(reason) => self.leave(cycle, reason),
            Plan::Refused(reason) => self.install(cycle, Err(reason)),
            Plan::Only(Engine::Machine) => {
                self.session.mode = Mode::Cps;
                let outcome = self.machine(cycle, None);
                self.session.mode = Mode::Attribute;
                self.install(cycle, outcome);
            }
            Plan::Only(Engine::Pinned) => {
                let outcome = self.pinned(cycle);
                self.install(cycle, outcome);
            }
            Plan::Only(Engine::Segments) => self.on_segments(cycle, Cap::Default, Err(None)),
            Plan::Guarded(reason) => self.on_segments(cycle, Cap::Default, Err(Some(reason))),
            Plan::NativeFirst => self.native_first(cycle, &members),
            Plan::GuardedFuture => self.guarded_future(cycle),
            Plan::WithoutSegments => match self
                .attempt(|this| this.machine_or_pinned(cycle), |_, outcome| outcome.is_ok())
            {
                Ok(bodies) => {
                    let bodies = self.natively_while_shallow(cycle, bodies);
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
                    is_marked.then(|| Refusal::new(members[0].name().span(), UNSEEN)),
                );
            }
        }
    }

    fn native_first(&mut self, cycle: &[usize], members: &[&Function]) {
        let cap = self.default_cap(cycle);
        // `max_bytes` counts a machine's frames, however many native ones would fit in a window.
        let starts_at_once = members.iter().any(|member| member.source.options.max_bytes.is_some());
        let enter = |position: usize, gated: Gated| {
            let guard = Guard { function: members[position], cap, counter: None };
            when_deep(&guard, gated, starts_at_once)
        };
        let machine = self.machine(cycle, Some(&enter));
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

    fn is_in_cycle(&self, chosen: &[usize]) -> bool {
        self.marked_group(chosen).is_ok_and(|group| !group.sites.is_empty())
    }

    fn replace(&mut self, index: usize, body: TokenStream) {
        let member = &self.targets.functions[index];
        let mut signature = member.plain_sig.clone();
        if let (Some(syn::FnArg::Receiver(plain)), Some(written)) =
            (signature.inputs.first_mut(), member.source.sig.receiver())
        {
            plain.mutability = written.mutability;
        }
        let body = self.variables.restore(body, &member.source.options.crate_path());
        self.replacements[index].function = Some((signature, body));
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
        let names = members().map(Function::name).collect::<Vec<_>>();
        for (position, function) in members().enumerate() {
            let guard = Guard { function, cap, counter: counter.as_ref() };
            let gated = machine.as_ref().ok().map(|all| &all[position]);
            let native = guard::native(
                function,
                &guard.body(&names),
                self.variables,
                guard.counter,
                &guard::has_room(),
            );
            let (prelude, guarded) = (guard.prelude(), guard.around(&native));
            let body = if function.has_attribute("track_caller")
                && function.source.sig.asyncness.is_none()
            {
                let is_recursive =
                    matches!(function.source.owner, Owner::Unseen) || self.is_in_cycle(cycle);
                self.tracking_the_caller(cycle[position], gated, [&native, &guarded], is_recursive)
            } else if engine::must_run_in_place(function) {
                if self.marked_group(cycle).is_ok_and(|group| {
                    sites::has_direct_call(&group.members[position].body, &group.variables.tags)
                }) {
                    let message = "the closure that this returns takes its signature from `impl \
                        Fn`, so the function's own recursion is not protected. Give the \
                        closure's parameters their types, or return a `Box<dyn Fn>`";
                    self.warn(cycle[position], Warning::new(function.name().span(), message));
                }
                let (signature, block) = (function.source.sig.clone(), guard.body(&names));
                if function.max_depth.is_none() {
                    let statements = &block.stmts;
                    let body = self.variables.restore(
                        quote!(#declaration #prelude #(#statements)*),
                        &function.source.options.crate_path(),
                    );
                    self.replacements[cycle[position]].function = Some((signature, body));
                    continue;
                }
                let entry = guard::entry(function, self.variables, guard.counter, &quote!(true));
                let statements = &block.stmts;
                quote!(#entry #(#statements)*)
            } else {
                quote!(#gated #guarded)
            };
            let rt = rt();
            let is_web =
                self.session.segments == Segments::Web && function.source.sig.asyncness.is_none();
            let level = is_web.then(|| quote!(let _level = #rt::segments::Level::enter();));
            self.replace(cycle[position], quote!(#declaration #prelude #level #body));
        }
    }

    /// A closure does not pass its caller's location on. So a machine runs in the function itself,
    /// from the first level, and a native body stays there for as long as there is any room.
    fn tracking_the_caller(
        &mut self,
        index: usize,
        machine: Option<&TokenStream>,
        [native, guarded]: [&TokenStream; 2],
        is_recursive: bool,
    ) -> TokenStream {
        let (function, rt) = (&self.targets.functions[index], rt());
        let holds_state =
            |word: &Ident| ["static", "impl", "thread_local"].iter().any(|other| word == other);
        if count_ident(native, holds_state) > 0 || types::has_impl_trait(&function.output) {
            let message = "this `#[track_caller]` function would lose its caller's location on a \
                new stack segment, so it is not protected. Pass `Location::caller()` to a \
                recursive helper instead";
            self.warn(index, Warning::new(function.name().span(), message));
            return native.clone();
        }
        if machine.is_none() && is_recursive {
            self.warn(index, Warning::new(function.name().span(), LOSES_LOCATION));
        }
        quote!(if #rt::segments::can_stay() { #machine #native } else { #guarded })
    }

    /// An `async fn` is one future on `pinned`, and segments surround it for the recursion that the
    /// engine does not see.
    fn guarded_future(&mut self, cycle: &[usize]) {
        let functions = self.targets.functions;
        let mut attributes = cycle.iter().flat_map(|&index| &functions[index].source.attrs);
        let outcome = match attributes.find(|attribute| attributes::is_macro(attribute)) {
            Some(attribute) => refuse(
                syn::spanned::Spanned::span(attribute.path()),
                "this attribute acts on every call; put it on a wrapper",
            ),
            None => self.marked_group(cycle).and_then(|group| {
                match group.members.iter().find_map(|member| {
                    sites::call_in_unknown_macro(&member.body, &group.variables.tags)
                }) {
                    Some(span) => beyond_machines(span, Obstacle::Macro.explain()),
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
            let guard = Guard { function: &functions[index], cap: Cap::Default, counter: None };
            let (prelude, guarded) = (guard.prelude(), guard.around(&body));
            let body = self
                .variables
                .restore(quote!(#prelude #guarded), &guard.function.source.options.crate_path());
            self.replacements[index].function = Some((guard.function.plain_sig.clone(), body));
        }
    }

    /// Leaves the functions as they are, with a warning.
    fn leave(&mut self, cycle: &[usize], reason: Refusal) {
        self.warn(cycle[0], Warning::new(reason.span, &reason.message));
        let functions = report::names(cycle.iter().map(|&index| self.function(index)));
        self.session.reports.push(Report::unprotected(functions, reason));
    }

    /// The bodies stay native. Only `max_depth` can stop them, and without it `obstacle` is a
    /// warning.
    fn only_limited(&mut self, cycle: &[usize], obstacle: Option<Refusal>) {
        let (counter, declaration) = self.counter(cycle);
        let functions = self.targets.functions;
        let rt = rt();
        let is_counted = counter.is_some()
            && cycle.iter().all(|&index| functions[index].source.sig.asyncness.is_none());
        for &index in cycle {
            let function = &functions[index];
            if is_counted || function.on_overflow.is_some() {
                let counter = counter.as_ref().filter(|_| is_counted);
                let native = guard::native(
                    function,
                    &function.source.block,
                    self.variables,
                    counter,
                    &quote!(true),
                );
                let check = counter
                    .map(|_| Ident::new("must_have_a_count", function.name().span()))
                    .into_iter();
                self.replace(index, quote!(#declaration #(#rt::#check();)* #native));
            }
        }
        if let Some(obstacle) = obstacle.filter(|_| !is_counted) {
            self.leave(cycle, obstacle.without_segments());
        }
    }
}

/// Enters the machine once native recursion has used up a window of stack.
fn when_deep(
    guard: &Guard<'_>,
    Gated { preamble, condition, verdict, run }: Gated,
    starts_at_once: bool,
) -> TokenStream {
    let (rt, roomy) = (rt(), guard::is_roomy());
    if guard.function.has_attribute("track_caller") {
        let warning = Ident::new("location_is_lost", guard.function.name().span());
        let verdict = verdict.into_iter();
        return quote!({ #preamble if #condition { return { #run }; } #(#verdict.#warning();)* });
    }
    let is_due = (!starts_at_once).then(|| quote!(!#roomy && #rt::segments::is_deep() &&));
    let run = guard.apart(&run);
    quote!({ #preamble if #is_due #condition { return #run; } })
}
