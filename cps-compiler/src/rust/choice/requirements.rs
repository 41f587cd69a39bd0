//! What each engine and each placement needs of the signatures and options of its functions.
//!
//! ```text
//! const fn f(n: u8) -> u8 { f(n) }    =>    refused: a `const fn` cannot keep frames on the heap
//! ```

use crate::names::has_word;
use crate::rust::analysis::{
    CallGroup, macro_arguments::hides_an_index, sites, waiting_index::changed_while_waiting,
};
use crate::rust::syntax::{Control, Engine, Message, Mode, Owner, Refusal, Warning, refuse, types};
use crate::rust::tree::Function;
use proc_macro2::Ident;
use syn::spanned::Spanned;

/// The runtime has a function for each number of arguments up to this.
const MAX_PINNED_PARAMETERS: usize = 16;

fn unless(holds: bool, function: &Function, message: Message) -> Result<(), Refusal> {
    if holds { Ok(()) } else { refuse(function.name().span(), message) }
}

pub fn of_any_engine(group: &CallGroup, engine: Engine) -> Result<(), Refusal> {
    let is_async = group.members[0].is_async() && engine == Engine::Pinned;
    for member in &group.members {
        if let Some(constness) = member.source.sig.constness {
            return refuse(constness.span, Message::ConstFn);
        }
        unless(member.is_async() == is_async, member, Message::MixedAsync)?;
        let is_default = matches!(member.source.owner, Owner::Trait(_));
        unless(!is_default || group.members.len() == 1, member, Message::DefaultMethods)?;
    }
    Ok(())
}

pub fn of_pinned(group: &CallGroup) -> Result<(), Refusal> {
    for member in &group.members {
        let message = Message::TooManyParameters(MAX_PINNED_PARAMETERS.to_string());
        unless(member.parameters.len() <= MAX_PINNED_PARAMETERS, member, message)?;
        let only_suspends =
            Control::all_in(&member.body).iter().all(|&form| form == Control::Suspend);
        unless(only_suspends && !member.uses_become(), member, Message::ControlOnPinned)?;
        if let Some(span) = changed_while_waiting(&member.body, &group.variables)
            && !member.is_async()
        {
            return refuse(span, Message::IndexWaits);
        }
        if let Some((option, at)) = member.source.options.needs_plain_frames() {
            return refuse(
                at.unwrap_or(member.name().span()),
                Message::PinnedCopied(option.into()),
            );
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
    group
        .members
        .iter()
        .find_map(set_aside)
        .map_or(Ok(()), |span| refuse(span, Message::MacroDefersCall))
}

/// No index may wait for a guard. A macro that cannot be read may hide one, which is a warning
/// where the user has asked for the engine.
pub fn of_scrutinees(group: &CallGroup) -> Result<Vec<Warning>, Refusal> {
    let has_other_way = group.mode == Mode::Attribute && group.options().engine.is_none();
    let mut warnings = Vec::new();
    // The awaits of an `async fn` are the user's own.
    for member in group.members.iter().filter(|member| !member.is_async()) {
        for mac in sites::waiting_scrutinees(&member.body, &group.variables.tags) {
            match hides_an_index(&mac, &group.macro_sources) {
                Some(true) => return refuse(mac.path.span(), Message::MacroHidesIndex),
                None if has_other_way => {
                    return refuse(mac.path.span(), Message::MacroMayHideIndex);
                }
                None => warnings.push(Message::MacroMayHideIndex.at(mac.path.span()).warning()),
                Some(false) => {}
            }
        }
    }
    Ok(warnings)
}

/// Only a machine can leave frames, or give one up.
pub fn of_control(function: &Function) -> Result<(), Refusal> {
    let is_pinned = function.source.options.engine == Some(Engine::Pinned);
    unless(!is_pinned, function, Message::ControlOnPinned)
}

pub fn of_machine_in_place(group: &CallGroup) -> Result<(), Refusal> {
    let first = &group.members[0];
    let agrees = |member: &Function| types::text(&member.output) == types::text(&first.output);
    let fits = !group.uses(&[Control::Abandon]) || group.members.iter().all(agrees);
    unless(fits, first, Message::MixedResults)
}

/// For a machine in a function of its own. One that `is_gated` is entered through a closure.
pub fn of_shared_machine(group: &CallGroup, is_gated: bool) -> Result<(), Refusal> {
    let (members, first) = (&group.members, &group.members[0]);
    let tracked = members.iter().filter(|member| member.has_attribute("track_caller")).count();
    unless(tracked == 0 || !is_gated, first, Message::SharedTrackCaller)?;
    unless(tracked == 0 || tracked == members.len(), first, Message::MixedTrackCaller)?;
    let unsafeties = || members.iter().filter_map(|member| member.source.sig.unsafety);
    match unsafeties().next().filter(|_| unsafeties().count() < members.len()) {
        Some(token) => refuse(token.span, Message::MixedUnsafe),
        None => Ok(()),
    }
}

/// For functions that `pinned` runs in a function beside them.
pub fn of_shared_function(first: &Function) -> Result<(), Refusal> {
    let is_beside = !matches!(first.source.owner, Owner::Enclosing);
    unless(is_beside, first, Message::ImplOutside)
}

/// For a function whose code also stands in a machine.
pub fn of_copy(function: &Function) -> Result<(), Refusal> {
    let block = &function.source.block;
    let is_static =
        |statement: &syn::Stmt| matches!(statement, syn::Stmt::Item(syn::Item::Static(_)));
    let has_static = block.stmts.iter().any(is_static) || has_word(block, &["thread_local"]);
    unless(!has_static, function, Message::StaticInCopy)
}

/// For the functions that run in the machine of the first, and so only have its type parameters.
pub fn of_helpers<'a>(
    root: &Function,
    mut helpers: impl Iterator<Item = &'a Function>,
) -> Result<(), Refusal> {
    let generics = |function: &Function| types::parameter_names(&function.source.sig.generics);
    let known = root.type_parameters();
    helpers.try_for_each(|helper| {
        let fits = generics(helper).iter().all(|name| known.contains(name));
        unless(fits, helper, Message::GenericHelper(root.name().to_string()))
    })
}

/// For `machine = name`.
pub fn of_pausable(function: &Function, name: &Ident) -> Result<(), Refusal> {
    let is_of_trait = function.header().is_some_and(|header| header.trait_path.is_some())
        || matches!(function.source.owner, Owner::Trait(_));
    if let (Some(own), Owner::Enclosing) =
        (&function.source.options.type_name, &function.source.owner)
    {
        return refuse(own.span(), Message::TypeInImpl);
    }
    if is_of_trait { refuse(name.span(), Message::MachineInTrait) } else { Ok(()) }
}

pub fn of_inline_form(function: &Function) -> Result<(), Refusal> {
    let (signature, options) = (&function.source.sig, &function.source.options);
    let is_plain = !function.is_generic()
        && signature.receiver().is_none()
        && signature.asyncness.is_none()
        && options.machine.is_none();
    unless(is_plain, function, Message::InlineNotPlain)?;
    unless(options.engine != Some(Engine::Pinned), function, Message::InlinePinned)?;
    let suspends = Control::all_in(&function.body).contains(&Control::Suspend);
    unless(!suspends, function, Message::InlineSuspends)
}
