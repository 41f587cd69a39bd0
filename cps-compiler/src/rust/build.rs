//! From a group to a machine: the passes in order.

use super::finish::Guess;
use super::gate::{self, Gate};
use super::group::{Group, Refusal, refuse};
use super::lower::{Lessons, lower};
use super::options::Mode;
use super::ownership::{Ownership, analyse};
use super::pieces::{Carry, Printer, Start, carried};
use super::program::{Exit, Program, Relied, Step};
use super::runtime::Runtime;
use super::variables::{Kind, Var, VarSet, Variables, rt, rt_at};
use super::{Edition, lifetimes, types};
use crate::machine::{Machine, Piece, Transfer};
use crate::names::{count_ident, unraw};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};

pub struct Built {
    pub machine: Machine,
    pub program: Program,
    pub runtime: Runtime,
    pub variables: Variables,
    /// Statements that come first, ahead of `condition`.
    pub preamble: TokenStream,
    /// Statements that move the first member's registers to the names that the pieces use.
    pub load_registers: TokenStream,
    /// Statements that must be type-checked after the pieces, and are never reached.
    pub questions: TokenStream,
    /// For the attribute: the variable whose type says whether the machine may run.
    pub gate: Option<Ident>,
    /// What the gate asks, in words.
    #[cfg_attr(not(feature = "inspect"), allow(dead_code))]
    pub conditions: Vec<String>,
    pub has_unknown_macro: bool,
}

/// Where the machine will stand.
#[derive(Clone, Default)]
pub struct Placement {
    /// In a function of its own, which has no `self`; the name of the enum of results.
    pub host: Option<Ident>,
    pub can_pause: bool,
}

pub fn build(group: &Group, placement: &Placement, edition: Edition) -> Result<Built, Refusal> {
    super::addresses::check_addresses(group)?;
    let mut start = group.variables.clone();
    let runtime = Runtime::new(group, &mut start, placement.host.clone());
    let (program, ownership, mut variables) = settle(group, &runtime, &start, edition)?;
    if let (Some(span), Mode::Strict) = (program.opaque_operand, group.mode) {
        return refuse(
            span,
            "the temporaries of a macro in this operand would have to last across a recursive call; bind the operand with `let` first",
        );
    }
    let reborrowed = reborrowed_registers(group, &ownership);
    choose_names(group, &program, &ownership, &mut variables, &reborrowed, placement)?;
    let gate =
        (group.mode == Mode::Forgiving).then(|| gate::gate(group, &program, &ownership, &variables)).transpose()?;

    let rt = rt();
    let mut printer = Printer::new(group, &program, &ownership, &mut variables, &runtime);
    printer.yield_with = quote!(return #rt::Stop::Yielded);
    let asked = program.demands.iter().map(|demand| demand.var).chain(gate.iter().flat_map(Gate::variables));
    let reached = |var: &Var| is_declared(group, &program, &ownership, *var);

    asked.filter(reached).for_each(|var| drop(printer.witness(var)));
    let machine = printer.machine(&reborrowed);
    if let Some((span, form)) = printer.misplaced {
        return refuse(
            span,
            format!("`{}` cannot stand in a closure or an unknown macro; write a loop or a `match`", form.usage()),
        );
    }

    let Printer { witnesses, late_answers, guesses, result_types, split_parts, has_unknown_macro, .. } = printer;

    let mut answers: Vec<&Ident> = witnesses
        .values()
        .chain(split_parts.iter().map(|(name, _)| name))
        .chain(guesses.iter().map(|guess| &guess.answer))
        .chain(&result_types)
        .collect();
    answers.dedup();
    let probes = ownership.order.iter().flat_map(|&block| &program.blocks[block].steps).filter_map(|step| match step {
        Step::Probe(probe) => Some(match &program.answers[probe.answer] {
            (answer, true) if !placement.can_pause => quote!(let #answer = #rt::answers_by_name(|| ());),
            (answer, _) => quote!(let #answer = (#rt::Type::new(), #rt::Type::new(), true);),
        }),
        _ => None,
    });
    let mut preamble = quote!(#(let #answers = #rt::Type::new();)* #(#probes)*);
    let (mut load_registers, mut questions) = (TokenStream::new(), TokenStream::new());
    for ((var, is_hollow), answers) in &late_answers {
        let (witness, question) =
            (&witnesses[var], if *is_hollow { quote!(is_owner_after_deref) } else { quote!(is_owner) });
        preamble.extend(quote!(let #answers = (#rt::Type::new(), #rt::Type::new());));
        questions.extend(
            quote!(#answers.0.equals(#witness.ask().#question()); #answers.1.equals(#witness.ask().is_plain());),
        );
    }
    for register in &group.registers {
        let Some(first) = register[0] else { continue };
        let (given, name) = (&variables[first].ident, variables.name(first));
        load_registers.extend((given != name && placement.host.is_none()).then(|| quote!(let #name = #given;)));
        // The calls no longer pass it on, which may have been its only use.
        let is_read = |var: &Var| ownership.all_effects().any(|effects| effects.reads.contains(var));
        load_registers.extend((!register.iter().flatten().any(is_read)).then(|| quote!(_ = &#name;)));
        let ties = register.iter().flatten().filter_map(|var| witnesses.get(var));
        load_registers.extend(quote!(#(#rt::unreached!(#ties.of(&#name));)*));
    }
    let later_types = |guess: &Guess| {
        let later = guess.borrows_before.iter().flatten().filter_map(|var| witnesses.get(var));
        quote!(#rt::Type::<()>::new() #(.with(#later))*)
    };
    let is_printed = |reliance: &&Relied| is_used(&machine, &reliance.witness);
    let reliances: Vec<&Relied> = program.reliances.iter().filter(is_printed).collect();
    preamble.extend(reliances.iter().map(|Relied { witness, .. }| quote!(let #witness = #rt::Type::new();)));
    let (mut gate_code, mut conditions) = (None, Vec::new());
    if let Some(gate) = gate {
        let answer = variables.names.fresh("allowed");
        let parts = split_parts.iter().map(|(part, _)| quote!(#part.ask().is_splittable()));
        let relied = reliances.iter().map(|reliance| reliance.answer());
        let all = gate.questions(&witnesses).into_iter().chain(parts).chain(relied).chain(lifetimes::hidden(group));
        preamble.extend(quote!(let #answer = #rt::Type::new();));
        questions.extend(quote!(#answer.equals(#rt::Type::<#rt::Yes>::new() #(.also(#all))*);));
        conditions = gate.describe(&variables);
        for meaning in reliances.iter().map(|reliance| reliance.kind.meaning().to_owned()) {
            conditions.extend((!conditions.contains(&meaning)).then_some(meaning));
        }
        gate_code = Some(answer);
    } else {
        for reliance in reliances {
            let (answer, warning) = (reliance.answer(), reliance.kind.warning(reliance.span));
            questions.extend(quote!(#answer.#warning();));
        }
        for demand in &program.demands {
            let check = Ident::new(demand.check, demand.span);
            let witness = witnesses.get(&demand.var).map(|witness| at(witness, demand.span)).into_iter();
            questions.extend(quote_spanned!(demand.span=> #(#rt::#check(#witness);)*));
        }
        for (part, span) in &split_parts {
            let part = at(part, *span);
            questions.extend(quote_spanned!(*span=> #rt::must_split(#part.ask().implements_drop());));
        }
        for guess in &guesses {
            let (answer, later, rt) = (&guess.answer, later_types(guess), rt_at(guess.span));
            preamble.extend(match guess.borrows_before {
                Some(_) => quote_spanned!(guess.span=> #rt::must_borrow(#answer, #later);),
                None => quote_spanned!(guess.span=> #rt::must_consume(#answer);),
            });
        }
        preamble.extend(lost_warnings(&ownership, &variables));
    }
    Ok(Built {
        machine,
        program,
        runtime,
        variables,
        preamble,
        load_registers,
        questions,
        gate: gate_code,
        conditions,
        has_unknown_macro,
    })
}

/// Whether `name` was not dropped with unreachable code.
fn is_used(machine: &Machine, name: &Ident) -> bool {
    let transfers = |piece: &Piece| piece.transfers.iter().map(Transfer::code).collect::<TokenStream>();
    let mut code = machine.pieces.iter().flat_map(|piece| [piece.body.clone(), transfers(piece)]);
    code.any(|code| count_ident(&code, |ident| ident == name) > 0)
}

fn at(name: &Ident, span: Span) -> Ident {
    Ident::new(&name.to_string(), name.span().located_at(span))
}

/// Whether code that can run declares `var`.
fn is_declared(group: &Group, program: &Program, ownership: &Ownership, var: Var) -> bool {
    group.is_register(var)
        || ownership.order.iter().any(|&block| program.variables(&program.blocks[block].scope).contains(&var))
}

/// Lowers and analyses until the analysis has nothing more to teach.
fn settle(
    group: &Group,
    runtime: &Runtime,
    start: &Variables,
    edition: Edition,
) -> Result<(Program, Ownership, Variables), Refusal> {
    // Temporaries are numbered anew in each round, so lessons leave them out. Their paths are explicit anyway.
    let mut lessons = Lessons::default();
    loop {
        let mut variables = start.clone();
        let mut program = lower(group, runtime, &mut variables, &lessons, edition)?;
        let mut ownership = analyse(&program, &variables, &lessons);
        let mut learnt = ownership.lessons.clone();
        let is_temporary = |var: &Var| start.ids().all(|known| known != *var);
        learnt.tracked.retain(|var| !is_temporary(var));
        learnt.reusable.retain(|var| !is_temporary(var));
        if learnt != lessons {
            lessons = learnt;
            continue;
        }
        if !ownership.unclear.is_empty() {
            lessons.tracked.extend(ownership.unclear.iter().filter(|var| is_temporary(var)));
            ownership = analyse(&program, &variables, &lessons);
        }
        if let Some(&var) = ownership.unclear.iter().next() {
            let name = unraw(&variables[var].ident);
            let what = if variables[var].generated { "a temporary".to_owned() } else { format!("`{name}`") };
            return refuse(
                if variables[var].generated { group.members[0].name().span() } else { variables[var].ident.span() },
                format!(
                    "it is not clear whether {what} has been moved when a recursive call is made; move it in a statement of its own, or end its scope before the call"
                ),
            );
        }
        if drop_empty_tail_frames(&mut program, &ownership) {
            ownership = analyse(&program, &variables, &lessons);
        }
        return Ok((program, ownership, variables));
    }
}

fn drop_empty_tail_frames(program: &mut Program, ownership: &Ownership) -> bool {
    let mut changed = false;
    for &block in &ownership.order {
        let Exit::Call { resume: Some(resume), is_tail: true, .. } = program.blocks[block].exit else { continue };
        if carried(program, ownership, resume.block, &program.blocks[block].scope).is_empty()
            && let Exit::Call { resume, .. } = &mut program.blocks[block].exit
        {
            (*resume, changed) = (None, true);
        }
    }
    changed
}

/// A `&mut` register that is used by value might be moved, so each piece gets a reborrow of its own.
fn reborrowed_registers(group: &Group, ownership: &Ownership) -> VarSet {
    let all = ownership.all_effects();
    let by_value = all.flat_map(|effects| &effects.by_value).copied();
    by_value.filter(|&var| group.is_register(var) && group.variables[var].kind == Kind::Unique).collect()
}

fn choose_names(
    group: &Group,
    program: &Program,
    ownership: &Ownership,
    variables: &mut Variables,
    reborrowed: &VarSet,
    placement: &Placement,
) -> Result<(), Refusal> {
    let mut carried_somewhere = ownership.kept.clone();
    for &block in ownership.order.iter().filter(|&&block| ownership.starts_piece(block)) {
        let scope = Start::of(program, group, block).scope(program);
        carried_somewhere.extend(
            carried(program, ownership, block, scope)
                .into_iter()
                .filter(|(_, how)| *how == Carry::Value)
                .map(|(var, _)| var),
        );
    }
    let selves = group.members.iter().filter_map(|member| member.self_var()).filter(|&var| !group.is_register(var));
    let shadowed: Vec<Var> = carried_somewhere.into_iter().filter(|&var| variables[var].shadowed).collect();
    selves.chain(shadowed).for_each(|var| variables.rename(var));
    if variables.names.are_hidden && group.mode == Mode::Forgiving {
        // A piece binds these again without the use that the user wrote. Lints pass over their hidden names, where
        // `#[allow]` would be an error if the user has forbidden one. In a pattern, the name may even be a constant's.
        let is_rebound =
            |var: &Var| variables[*var].mutable || variables[*var].starts_empty || program.matched.contains(var);
        let rebound: Vec<Var> = variables.ids().filter(|&var| !variables[var].generated).filter(is_rebound).collect();
        rebound.into_iter().for_each(|var| variables.rename(var));
    }
    for register in &group.registers {
        let all: Vec<Var> = register.iter().flatten().copied().collect();
        let name = variables[all[0]].ident.clone();
        let cannot_be_self =
            placement.host.is_some() || placement.can_pause || all.iter().any(|var| reborrowed.contains(var));
        let is_everywhere = all.len() == group.members.len()
            && all.iter().all(|&var| variables[var].ident == name && !variables[var].shadowed);
        if !is_everywhere || (name == "self" && cannot_be_self) {
            variables.rename(all[0]);
        }
        let name = variables.name(all[0]).clone();
        all[1..].iter().for_each(|&var| variables[var].renamed = Some(name.clone()));
    }
    match variables.ids().find(|&var| variables[var].named_in_text && *variables.name(var) != variables[var].ident) {
        Some(var) => refuse(
            variables[var].ident.span(),
            "the machine must rename this variable, but a string in an unknown macro may name it; pass it to that macro as an argument",
        ),
        None => Ok(()),
    }
}

/// A frame counts as a use, and the machine allows needless `mut`, so these raise the user's warnings again.
fn lost_warnings(ownership: &Ownership, variables: &Variables) -> TokenStream {
    let all = ownership.all_effects();
    let (mut mutated, mut read) = (VarSet::new(), VarSet::new());
    for effects in all {
        mutated.extend(&effects.mutated);
        read.extend(&effects.reads);
    }
    let warn = |var: Var| {
        let (variable, name) = (&variables[var], &variables[var].ident);
        let is_callable =
            variable.kind == Kind::Closure || variable.ty.as_ref().is_some_and(|ty| types::text(ty).contains("Fn"));
        match variable.mut_token {
            _ if variable.generated || name == "self" => None,
            _ if variable.mentions == 0 && name.to_string().starts_with('_') => None,
            _ if variable.mentions == 0 && ownership.kept.contains(&var) => Some(quote!({ let #name = (); })),
            Some(token) if read.contains(&var) && !mutated.contains(&var) && !is_callable => {
                Some(quote!({ let #token #name = 0; _ = &#name; }))
            }
            _ => None,
        }
    };
    variables.ids().filter_map(warn).collect()
}
