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
use super::segments::results::Lazy;
use super::segments::stack;
use super::track_caller::is_location_kept;
use crate::names::count_ident;
use crate::rust::analysis::cycles::CallGraph;
use crate::rust::analysis::sites::{self, Obstacle};
use crate::rust::choice::allow_list;
use crate::rust::choice::engine::{self, Cap, Plan, may_recurse, plan};
use crate::rust::choice::unprotected::UNSEEN;
use crate::rust::syntax::attributes;
use crate::rust::syntax::diagnostics::{Refusal, Warning, beyond_machines, refuse};
use crate::rust::syntax::functions::Owner;
use crate::rust::syntax::generated::rt;
use crate::rust::syntax::options::{Engine, Mode, Segments};
use crate::rust::syntax::results::each_result;
use crate::rust::syntax::search::contains;
use crate::rust::tree::function::Function;
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::Expr;

impl ModuleEmitter<'_> {
    pub fn for_attribute(&mut self, graph: &CallGraph) {
        let cycles = graph.cycles();
        self.session.has_seen_recursion |= !cycles.is_empty();
        for index in (0..self.replacements.len())
            .filter(|index| cycles.iter().all(|cycle| !cycle.contains(index)))
        {
            let function = self.function(index);
            let is_marked = matches!(function.source.owner, Owner::Unseen);
            let is_wanted = may_recurse(function) || function.source.options.stack.is_some();
            if is_marked || (function.source.sig.constness.is_none() && is_wanted) {
                self.protect(&[index], false);
            }
        }
        if !self.session.has_segments() {
            self.warn_of_cycles_through_items(graph);
        }
        self.rests_on_one_cycle =
            cycles.len() == 1 && !self.session.marks_module && !self.session.has_segments();
        cycles.iter().for_each(|cycle| self.protect(cycle, true));
        self.reserve_stacks();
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
            Plan::Sized(reason) => {
                self.on_segments(cycle, self.default_cap(cycle), Err(Some(reason)))
            }
            Plan::NativeFirst => self.native_first(cycle, &members),
            Plan::GuardedFuture => self.guarded_future(cycle),
            Plan::WithoutSegments if self.must_count_results(&members) => {
                self.only_limited(cycle, None);
            }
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

    /// Puts each function that has the option `stack` on such a stack.
    fn reserve_stacks(&mut self) {
        for (index, function) in self.targets.functions.iter().enumerate() {
            let Some(option) = &function.source.options.stack else { continue };
            let has_stacks = self.session.segments == Segments::Native;
            let is_async = function.source.sig.asyncness.is_some();
            let obstacle = stack::obstacle(function, has_stacks);
            self.replacements[index]
                .warnings
                .extend(obstacle.map(|why| Warning::new(option.at, why)));
            let Some((_, body)) = &mut self.replacements[index].function else { continue };
            let (size, declaration) = (stack::size(), stack::declaration(function, has_stacks));
            let code = if obstacle.is_some() {
                quote!(let #size = 0; #body)
            } else if is_async {
                quote!(#declaration #body)
            } else {
                let around = stack::around(function, body);
                quote!(#declaration #around)
            };
            *body = self.variables.restore(code, &function.source.options.crate_path());
        }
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
            let (block, has_closures) = guard.body(&names, true);
            // The copy of the body in a machine would make them without their guards.
            let gated = machine.as_ref().ok().filter(|_| !has_closures).map(|all| &all[position]);
            let prelude = guard.prelude();
            let body = if function.has_attribute("track_caller")
                && function.source.sig.asyncness.is_none()
            {
                self.tracking_the_caller(cycle, position, &guard, &block, gated)
            } else if engine::must_run_in_place(function) {
                self.warn_of_recursion_in_place(cycle, position);
                let statements = &block.stmts;
                if function.max_depth.is_none() {
                    let body = self.variables.restore(
                        quote!(#declaration #prelude #(#statements)*),
                        &function.source.options.crate_path(),
                    );
                    let signature = function.source.sig.clone();
                    self.replacements[cycle[position]].function = Some((signature, body));
                    continue;
                }
                let entry = guard::entry(function, self.variables, guard.counter, &quote!(true));
                quote!(#entry #(#statements)*)
            } else {
                let lazy = Lazy::of(function);
                self.replacements[cycle[position]].warnings.extend(guard.unguarded_result(lazy));
                let guarded =
                    guard.guarded_result(lazy, guard.around(&guard.native(&block, self.variables)));
                quote!(#gated #guarded)
            };
            let rt = rt();
            let is_web =
                self.session.segments == Segments::Web && function.source.sig.asyncness.is_none();
            let level = is_web.then(|| quote!(let _level = #rt::segments::Level::enter();));
            self.replace(cycle[position], quote!(#declaration #prelude #level #body));
        }
    }

    fn warn_of_recursion_in_place(&mut self, cycle: &[usize], position: usize) {
        let calls_itself = self.marked_group(cycle).is_ok_and(|group| {
            sites::has_direct_call(&group.members[position].body, &group.variables.tags)
        });
        if calls_itself {
            let message = "the closure that this returns takes its signature from `impl Fn`, so \
                the function's own recursion is not protected. Give the closure's parameters \
                their types, or return a `Box<dyn Fn>`";
            let name = self.function(cycle[position]).name().span();
            self.warn(cycle[position], Warning::new(name, message));
        }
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

    /// Whether a limit must count what the functions return, which only their own bodies do.
    fn must_count_results(&self, members: &[&Function]) -> bool {
        let names = |part: &Expr| {
            members.iter().any(|member| count_ident(part, |word| word == member.name()) > 0)
        };
        let returns_recursion = |function: &&Function| {
            let (mut body, mut found) = (function.source.block.clone(), false);
            each_result(&mut body, &mut |result| {
                found |= matches!(result, Expr::Async(_) | Expr::Closure(_)) && names(result);
            });
            found
                || count_ident(&function.output, |word| word == "Iterator" || word == "Future") > 0
                    && contains(&syn::parse_quote!(#body), &mut |part| {
                        matches!(part, Expr::Closure(_)) && names(part)
                    })
        };
        members.iter().any(|member| member.max_depth.is_some())
            && members.iter().any(returns_recursion)
    }

    /// The bodies stay native. Only `max_depth` can stop them, and without it `obstacle` is a
    /// warning.
    fn only_limited(&mut self, cycle: &[usize], obstacle: Option<Refusal>) {
        let (counter, declaration) = self.counter(cycle);
        let functions = self.targets.functions;
        let rt = rt();
        let is_counted = counter.is_some();
        let names: Vec<&Ident> = cycle.iter().map(|&index| functions[index].name()).collect();
        for &index in cycle {
            let function = &functions[index];
            if is_counted || function.on_overflow.is_some() {
                let counter = counter.as_ref();
                let guard = Guard { function, cap: Cap::Default, counter };
                let block = guard.body(&names, false).0;
                let native =
                    guard::native(function, &block, self.variables, counter, &quote!(true));
                let native = if is_counted { guard.only_counted(&native) } else { native };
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
    quote!({ #preamble if #is_due #condition { return #run; } })
}
