//! What each engine and each placement needs of the signatures and options of its functions.
//!
//! ```text
//! const fn f(n: u8) -> u8 { f(n) }    =>    refused: a `const fn` cannot keep frames on the heap
//! ```

use crate::names::count_ident;
use crate::rust::analysis::call_group::CallGroup;
use crate::rust::analysis::macro_arguments::hides_an_index;
use crate::rust::analysis::sites;
use crate::rust::analysis::waiting_index::changed_while_waiting;
use crate::rust::syntax::control_forms::Control;
use crate::rust::syntax::diagnostics::{Refusal, Warning, beyond_machines, refuse};
use crate::rust::syntax::functions::Owner;

use crate::rust::syntax::options::{Engine, Mode};
use crate::rust::syntax::types;
use crate::rust::tree::function::Function;
use proc_macro2::Ident;
use syn::spanned::Spanned;

/// The runtime has a function for each number of arguments up to this.
const MAX_PINNED_PARAMETERS: usize = 16;

const NEEDS_A_MACHINE: &str = "`become` and the control forms other than `suspend!` do not work on \
    `pinned`; add `#[cps(engine = \"machine\")]` to this function and those that call it";

fn unless(holds: bool, function: &Function, message: &str) -> Result<(), Refusal> {
    if holds { Ok(()) } else { refuse(function.name().span(), message) }
}

pub fn of_any_engine(group: &CallGroup, engine: Engine) -> Result<(), Refusal> {
    let is_async = group.members[0].source.sig.asyncness.is_some() && engine == Engine::Pinned;
    for member in &group.members {
        if let Some(constness) = member.source.sig.constness {
            let message = "a `const fn` cannot keep frames on the heap; remove `const`";
            return refuse(constness.span, message);
        }
        let message = "an `async fn` can only recurse among other `async fn`s, without control \
            forms or `machine`";
        unless(member.source.sig.asyncness.is_some() == is_async, member, message)?;
        let is_default = matches!(member.source.owner, Owner::Trait(_));
        let message = "default methods that call each other can be overridden one by one; make \
            them free functions that the methods call";
        unless(!is_default || group.members.len() == 1, member, message)?;
    }
    Ok(())
}

pub fn of_pinned(group: &CallGroup) -> Result<(), Refusal> {
    for member in &group.members {
        let message = format!(
            "this function has more than {MAX_PINNED_PARAMETERS} parameters; put some in a struct"
        );
        unless(member.parameters.len() <= MAX_PINNED_PARAMETERS, member, &message)?;
        let only_suspends =
            Control::all_in(&member.body).iter().all(|&form| form == Control::Suspend);
        unless(only_suspends && !member.uses_become(), member, NEEDS_A_MACHINE)?;
        if let Some(span) = changed_while_waiting(&member.body, &group.variables)
            && member.source.sig.asyncness.is_none()
        {
            let message = "the index before this one cannot wait for a call that may change what is \
                indexed; bind the call's result with `let` first";
            return beyond_machines(span, message);
        }
        if let Some((option, at)) = member.source.options.needs_plain_frames() {
            let message = format!(
                "a `pinned` machine cannot be copied or saved, since its frames may point into \
                 each other; remove `{option}`, or use `engine = \"machine\"`"
            );
            return refuse(at.unwrap_or(member.name().span()), message);
        }
    }
    Ok(())
}

/// `pinned` awaits a call where a macro puts it. One that `may_stay_native` also leaves alone a call that
/// a macro quotes.
pub fn of_calls_in_macros(group: &CallGroup, may_stay_native: bool) -> Result<(), Refusal> {
    let sources = &group.macro_sources;
    let set_aside = |member: &Function| {
        sites::call_set_aside(&member.body, &group.variables.tags, sources, may_stay_native)
    };
    let message = "this macro moves the recursive call into a closure, an `async` block, a string \
        or a nested index; bind the call's result with `let` before the macro";
    group.members.iter().find_map(set_aside).map_or(Ok(()), |span| beyond_machines(span, message))
}

/// No index may wait for a guard. A macro that cannot be read may hide one, which is a warning
/// where the user has asked for the engine.
pub fn of_scrutinees(group: &CallGroup) -> Result<Vec<Warning>, Refusal> {
    let has_other_way = group.mode == Mode::Attribute && group.options().engine.is_none();
    let mut warnings = Vec::new();
    // The awaits of an `async fn` are the user's own.
    for member in group.members.iter().filter(|member| member.source.sig.asyncness.is_none()) {
        for mac in sites::waiting_scrutinees(&member.body, &group.variables.tags) {
            let may_hide = "this macro may hide an index, which cannot wait for a guard that \
                recurses; bind its value, or a reference to it, with `let`, and match on that";
            let hides = "the index in this macro cannot wait for a guard that recurses; bind a \
                reference to the place with `let`, and match on that";
            match hides_an_index(&mac, &group.macro_sources) {
                Some(true) => return beyond_machines(mac.path.span(), hides),
                None if has_other_way => return beyond_machines(mac.path.span(), may_hide),
                None => warnings.push(Warning::new(mac.path.span(), may_hide)),
                Some(false) => {}
            }
        }
    }
    Ok(warnings)
}

/// Only a machine can leave frames, or give one up.
pub fn of_control(function: &Function) -> Result<(), Refusal> {
    unless(function.source.options.engine != Some(Engine::Pinned), function, NEEDS_A_MACHINE)
}

pub fn of_machine_in_place(group: &CallGroup) -> Result<(), Refusal> {
    let first = &group.members[0];
    let agrees = |member: &Function| types::text(&member.output) == types::text(&first.output);
    let message = "`control!` gives the result of the whole run, so every function that takes \
        part needs this return type";
    unless(!group.uses(&[Control::Abandon]) || group.members.iter().all(agrees), first, message)
}

/// For a machine in a function of its own. One that `is_gated` is entered through a closure.
pub fn of_shared_machine(group: &CallGroup, is_gated: bool) -> Result<(), Refusal> {
    let (members, first) = (&group.members, &group.members[0]);
    let tracked = members.iter().filter(|member| member.has_attribute("track_caller")).count();
    let message = "a cycle of several functions is `#[track_caller]`; use `cps!`";
    unless(tracked == 0 || !is_gated, first, message)?;
    let message = "only some functions of this cycle are `#[track_caller]`; mark all or none";
    unless(tracked == 0 || tracked == members.len(), first, message)?;
    let unsafeties = || members.iter().filter_map(|member| member.source.sig.unsafety);
    match unsafeties().next().filter(|_| unsafeties().count() < members.len()) {
        Some(token) => {
            refuse(token.span, "only some functions of this cycle are `unsafe`; mark all or none")
        }
        None => Ok(()),
    }
}

/// For functions that `pinned` runs in a function beside them.
pub fn of_shared_function(first: &Function) -> Result<(), Refusal> {
    let is_beside = !matches!(first.source.owner, Owner::Enclosing);
    unless(is_beside, first, "put the whole impl block inside `cps!`")
}

/// For a function whose code also stands in a machine.
pub fn of_copy(function: &Function) -> Result<(), Refusal> {
    let block = &function.source.block;
    let is_static =
        |statement: &syn::Stmt| matches!(statement, syn::Stmt::Item(syn::Item::Static(_)));
    let has_static =
        block.stmts.iter().any(is_static) || count_ident(block, |name| name == "thread_local") > 0;
    let message = "this function's code is part of several machines, so a `static` in it would \
        exist several times; move the `static` out";
    unless(!has_static, function, message)
}

/// For `machine = name`.
pub fn of_pausable(function: &Function, name: &Ident) -> Result<(), Refusal> {
    let is_of_trait = function.header().is_some_and(|header| header.trait_path.is_some())
        || matches!(function.source.owner, Owner::Trait(_));
    let message = "a trait has no place for this function; move the recursion to a free function \
        or an inherent method";
    if is_of_trait { refuse(name.span(), message) } else { Ok(()) }
}

pub fn of_inline_form(function: &Function) -> Result<(), Refusal> {
    let (signature, options) = (&function.source.sig, &function.source.options);
    let is_plain = !function.is_generic()
        && signature.receiver().is_none()
        && signature.asyncness.is_none()
        && options.machine.is_none();
    let message = "a function of the inline form cannot be generic or `async`, take `self` or have \
        a `machine`; make it an item of its own";
    unless(is_plain, function, message)?;
    let message = "the inline form cannot be `pinned`; make the function an item of its own, and \
        pass it the variables that it uses";
    unless(options.engine != Some(Engine::Pinned), function, message)?;
    let message = "`suspend!` needs `#[cps(machine = name)]`, which the inline form cannot have; \
        make the function an item of its own";
    unless(!Control::all_in(&function.body).contains(&Control::Suspend), function, message)
}
