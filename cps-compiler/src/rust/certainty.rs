//! Decides when a machine is certain to compile, because the attribute must not turn valid Rust into an error.
//!
//! Some doubts are settled by the syntax. The rest become a *gate*: questions about types, whose answer selects the
//! machine or another engine at compile time. Where the answer is no, the machine is never borrow-checked.

use super::effects::{Doubt, Effects, Loan};
use super::function::{Function, Passing};
use super::group::{Group, Refusal, refuse};
use super::ownership::Ownership;
use super::pieces::{Carry, Start, carried};
use super::program::{Exit, Program};
use super::syntax::{self, contains, peel};
use super::tags::Tag;
use super::targets::Certainty;
use super::variables::{Kind, Var, VarSet, Variables};
use super::{macros, types};
use crate::names::{count_ident, is_listed, unraw};
use crate::sorted::{Map, Set};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::Expr;
use syn::spanned::Spanned;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Question {
    Plain,
    Standard,
    Shared,
    Reference,
    Scalar,
    SelfContained,
    NotUnique,
    HasSink,
}

impl Question {
    fn method_and_meaning(self) -> (&'static str, &'static str) {
        match self {
            Question::Plain => ("is_plain", "is `Copy` or a reference"),
            Question::Standard => ("is_standard", "is a standard collection"),
            Question::Shared => ("is_shared", "is a shared reference"),
            Question::Reference => ("is_reference", "is a reference"),
            Question::Scalar => ("is_scalar", "is a number"),
            Question::SelfContained => ("is_self_contained", "holds no borrow"),
            Question::NotUnique => ("is_not_unique", "is no `&mut`"),
            Question::HasSink => ("has_sink", "becomes a number or a standard collection"),
        }
    }
}

/// Each clause must have one question that is answered with yes.
#[derive(Default)]
pub struct Gate(Set<Vec<(Var, Question)>>);

impl Gate {
    pub fn variables(&self) -> Vec<Var> {
        self.0.iter().flatten().map(|(var, _)| *var).collect()
    }

    pub fn questions(&self, witnesses: &Map<Var, Ident>) -> Vec<TokenStream> {
        let ask = |(var, question): &(Var, Question)| {
            let (witness, method) =
                (witnesses.get(var)?, Ident::new(question.method_and_meaning().0, Span::call_site()));
            Some(quote!(#witness.ask().#method()))
        };
        self.0
            .iter()
            .filter_map(|clause| clause.iter().filter_map(ask).reduce(|first, next| quote!(#first.or(#next))))
            .collect()
    }

    pub fn describe(&self, variables: &Variables) -> Vec<String> {
        let say = |(var, question): &(Var, Question)| {
            format!("`{}` {}", unraw(&variables[*var].ident), question.method_and_meaning().1)
        };
        self.0.iter().map(|clause| clause.iter().map(say).collect::<Vec<_>>().join(", or ")).collect()
    }
}

fn find(function: &Function, test: impl Fn(&Expr) -> bool) -> Option<Span> {
    let mut found = None;
    contains(&function.body, &mut |expr| {
        found = test(expr).then(|| expr.span());
        found.is_some()
    });
    found
}

/// A raw pointer to a local would dangle once the frame has moved, and the borrow checker would not notice.
pub fn check_addresses(group: &Group) -> Result<(), Refusal> {
    let is_local = |place: &Expr| {
        Var::of(syntax::root(place)).is_some_and(|var| {
            let is_pointer = group.variables[var].kind.is_plain() && group.variables[var].kind != Kind::Scalar;
            !((is_pointer && Var::of(place).is_none()) || contains(place, &mut |part| matches!(part, Expr::Unary(_))))
        })
    };
    let borrows_local = |expr: &Expr| matches!(peel(expr), Expr::Reference(reference) if is_local(&reference.expr));
    let takes_address = |expr: &Expr| match expr {
        Expr::RawAddr(address) => is_local(&address.expr),
        Expr::Cast(cast) => matches!(*cast.ty, syn::Type::Ptr(_)) && borrows_local(&cast.expr),
        Expr::Macro(call) => {
            call.mac.path.segments.last().is_some_and(|last| last.ident.to_string().starts_with("addr_of"))
        }
        Expr::Call(call) => {
            let name = types::text(&call.func);
            ["from_ref", "from_mut", "NonNull :: from"].iter().any(|end| name.ends_with(end) && !name.contains("slice"))
                && call.args.iter().any(borrows_local)
        }
        Expr::MethodCall(call) => {
            let is_inline = Var::of(&call.receiver)
                .is_some_and(|var| !matches!(group.variables[var].kind, Kind::Shared | Kind::Unique));
            is_inline && is_listed(&call.method.to_string(), "as_ptr as_mut_ptr")
        }
        Expr::Block(block) => block.block.stmts.iter().any(|statement| match statement {
            syn::Stmt::Local(syn::Local { pat: syn::Pat::Type(typed), init: Some(init), .. }) => {
                matches!(*typed.ty, syn::Type::Ptr(_)) && borrows_local(&init.expr)
            }
            _ => false,
        }),
        _ => false,
    };
    let has_pointer_parameter = group
        .members
        .iter()
        .flat_map(|member| &member.parameters)
        .any(|parameter| matches!(parameter.ty, syn::Type::Ptr(_)));
    let passes_address = |expr: &Expr| {
        has_pointer_parameter
            && Tag::of_call(expr).is_some()
            && super::group::arguments(expr).into_iter().any(borrows_local)
    };
    match group.members.iter().find_map(|member| find(member, |expr| takes_address(expr) || passes_address(expr))) {
        Some(span) => {
            refuse(span, "this takes the address of a local, and a machine moves its locals; put the value in a `Box`")
        }
        None => Ok(()),
    }
}

/// The doubts that need no lowering.
pub fn check_syntax(group: &Group) -> Result<(), Refusal> {
    if let Some(span) = group.chains.doubt {
        return refuse(
            span,
            "only the types can tell whether this chain is the standard library's; write a loop or a `match`",
        );
    }
    let makes_call =
        |member: &Function| find(member, |expr| matches!(Tag::of_call(expr), Some(Tag::Site(_)))).is_some();
    if let Some(site) = group.sites.first().filter(|_| !group.members.iter().any(makes_call)) {
        return refuse(
            site.span,
            "this call stays native, so a machine would have nothing to do; move it into a loop or a `let`",
        );
    }
    super::lifetimes::check(group)?;
    for member in &group.members {
        check_signature(member, group.members.len() > 1, group)?;
        let is_unknown_macro = |expr: &Expr| matches!(expr, Expr::Macro(call) if !macros::is_inert(&call.mac));
        if let Some(span) = find(member, is_unknown_macro) {
            return refuse(span, "this macro may hide a `return` or a move; move it into a function of its own");
        }
        if let Some(span) = find(member, |expr| matches!(expr, Expr::Unsafe(_) | Expr::Async(_) | Expr::Verbatim(_))) {
            return refuse(
                span,
                "this block may depend on the addresses of locals; move it into a function of its own",
            );
        }
        if count_ident(&member.source.block, |ident| {
            is_listed(&ident.to_string(), "impl no_mangle export_name macro_rules cfg_attr")
        }) > 0
        {
            return refuse(
                member.name().span(),
                "the body declares an item that cannot be written twice; move that item out",
            );
        }
        let is_loose_path = |expr: &Expr| match Tag::of_call(expr) {
            Some(Tag::Site(site) | Tag::Stranded(site)) => {
                !matches!(expr, Expr::MethodCall(_)) && group.sites[site].certainty() == Certainty::Possible
            }
            _ => false,
        };
        if let Some(span) = find(member, is_loose_path) {
            return refuse(
                span,
                "which function this path means may depend on the code around it; write `Self::` or the bare name",
            );
        }
        let has_vague_argument = |expr: &Expr| match (Tag::of_call(expr), expr) {
            (Some(Tag::Site(site) | Tag::Stranded(site)), Expr::MethodCall(call)) => {
                group.sites[site].certainty() == Certainty::Possible && call.args.iter().any(syntax::is_vague)
            }
            _ => false,
        };
        if let Some(span) = find(member, has_vague_argument) {
            return refuse(
                span,
                "this may be another type's method, on which the type of an argument depends; give the argument a `let` with a type",
            );
        }
        let decides = |expr: &Expr| match expr {
            Expr::Binary(binary) => syntax::is_lazy(&binary.op),
            Expr::If(_) | Expr::Match(_) | Expr::Try(_) | Expr::While(_) | Expr::ForLoop(_) | Expr::Return(_) => true,
            _ => false,
        };
        if group.members.len() == 1 && find(member, decides).is_none() {
            return refuse(
                member.name().span(),
                "every path makes the call, so it is most likely of another function with this name",
            );
        }
    }
    Ok(())
}

fn check_signature(function: &Function, has_host: bool, group: &Group) -> Result<(), Refusal> {
    let (signature, span) = (&function.source.sig, function.name().span());
    let unique = || function.parameters.iter().filter(|parameter| types::kind_of(&parameter.ty) == Kind::Unique);
    let names_loan = |parameter: &super::function::Parameter| match types::peel(&parameter.ty) {
        syn::Type::Reference(syn::TypeReference { lifetime: Some(lifetime), .. }) => {
            count_ident(&function.output, |ident| *ident == lifetime.ident) > 0
        }
        _ => false,
    };
    let borrows_shared_self = matches!(function.receiver(), Some((Passing::Shared, _)));
    let elides = types::has_elided_lifetime(&function.output) && !borrows_shared_self;
    let is_carried = |parameter: &&super::function::Parameter| !group.is_register(parameter.var);
    let is_invariant = |parameter: &super::function::Parameter| {
        types::has_impl_trait(&parameter.ty)
            || (types::kind_of(&parameter.ty) == Kind::Unique && types::text(&parameter.ty).contains(['\'', '<']))
    };
    let reason = if signature.unsafety.is_some() || signature.abi.is_some() || function.has_attribute("track_caller") {
        "the function is `unsafe`, `extern` or `#[track_caller]`; make the recursion a plain helper function"
    } else if types::has_impl_trait(&function.output) || matches!(function.output, syn::Type::Never(_)) {
        "the return type has no name; return a named type"
    } else if unique().any(|parameter| elides || names_loan(parameter)) {
        "the result borrows from a `&mut` parameter; return an index or an owned value"
    } else if signature.generics.lifetimes().count() > 1 {
        "the calls may mix the function's lifetimes; use one lifetime parameter"
    } else if has_host && function.parameters.iter().filter(is_carried).any(is_invariant) {
        "the functions of the cycle pass different `&mut` or `impl Trait` parameters; pass the same one everywhere"
    } else {
        return Ok(());
    };
    refuse(span, reason)
}

/// For each variable, the variables that its value may borrow from.
fn lenders(group: &Group, program: &Program, ownership: &Ownership, variables: &Variables) -> Map<Var, Map<Var, Loan>> {
    let mut flows: Vec<(Vec<Var>, Vec<&Effects>)> = Vec::new();
    for (&block, effects) in &ownership.effects {
        let steps = program.blocks[block].steps.iter().zip(&effects.steps);
        flows.extend(steps.map(|(step, effects)| (program.declared_by(step).0, vec![effects])));
        if program.blocks[block].exit.resume().is_none() {
            for (index, next) in program.successors(block).into_iter().enumerate() {
                flows.push((
                    program.bound_on_edge(block, next),
                    [&effects.exit].into_iter().chain(effects.arms.get(index)).collect(),
                ));
            }
        }
    }
    let is_fixed = |var: Var| {
        !variables[var].mutable
            && group.members.iter().flat_map(|member| &member.parameters).any(|parameter| parameter.var == var)
    };
    let mut lenders: Map<Var, Map<Var, Loan>> = Map::new();
    loop {
        let before = lenders.clone();
        for (bound, effects) in &flows {
            let mut loans: Vec<(Var, Loan)> =
                effects.iter().flat_map(|effects| &effects.loans).map(|(&var, &loan)| (var, loan)).collect();
            let used = effects.iter().flat_map(|effects| effects.reads.iter().chain(effects.changes.keys()));
            loans.extend(used.filter_map(|var| lenders.get(var)).flatten().map(|(&var, &loan)| (var, loan)));
            // Through a cell, a variable can also change while it is only shared.
            let lent = effects.iter().flat_map(|effects| &effects.loans).filter(|(_, loan)| **loan == Loan::Whole);
            let changed = effects.iter().flat_map(|effects| &effects.mutated).chain(lent.map(|(var, _)| var));
            let changed = changed.filter(|&&var| !is_fixed(var));
            for &borrower in bound.iter().chain(changed).filter(|&&var| variables[var].kind != Kind::Scalar) {
                for &(lender, loan) in loans.iter().filter(|(lender, _)| *lender != borrower) {
                    lenders.get_or(borrower, Map::new()).raise(lender, loan);
                }
            }
        }
        if lenders == before {
            return lenders;
        }
    }
}

/// The clause that settles a doubt.
fn not_moved(var: Var, doubt: Doubt) -> Vec<(Var, Question)> {
    let standard = (doubt == Doubt::UnlessStandard).then_some((var, Question::Standard));
    std::iter::once((var, Question::Plain)).chain(standard).collect()
}

pub fn gate(group: &Group, program: &Program, ownership: &Ownership, variables: &Variables) -> Result<Gate, Refusal> {
    if let Some(span) = program.lost_coercion {
        return refuse(
            span,
            "this value may be coerced or outlive its statement, which a frame would not preserve; give it a `let` with a type",
        );
    }
    if let Some(span) = program.early_receiver.or(program
        .demands
        .iter()
        .find(|demand| demand.check != "must_be_reference")
        .map(|demand| demand.span))
    {
        return refuse(
            span,
            "the order of evaluation here depends on the types; bind the recursive call's result with `let` first",
        );
    }
    let (lenders, mut gate) = (lenders(group, program, ownership, variables), Gate::default());
    gate.0.extend(program.shared_roots.iter().map(|&root| vec![(root, Question::Shared)]));
    gate.0.extend(program.bound_early.iter().map(|&var| vec![(var, Question::Plain)]));
    gate.0.extend(group.chains.lent.iter().map(|&(var, doubt)| not_moved(var, doubt)));
    gate.0.extend(group.chains.gathering.iter().map(|&(var, _)| vec![(var, Question::HasSink)]));
    let parted: VarSet = ownership.all_effects().flat_map(|effects| &effects.parted).copied().collect();
    let in_scope: VarSet =
        ownership.order.iter().flat_map(|&block| program.variables(&program.blocks[block].scope)).collect();
    let span_of = |var: Var| if variables[var].generated { group.sites[0].span } else { variables[var].ident.span() };
    for &block in &ownership.order {
        let exit = &program.blocks[block].exit;
        let saved = program.successors(block).into_iter().filter(|&next| ownership.starts_piece(next));
        let mut leaving: Vec<(Var, Carry)> = Vec::new();
        for next in saved {
            leaving.extend(carried(program, ownership, next, Start::of(program, group, next).scope(program)));
            leaving.extend(
                program
                    .bound_on_edge(block, next)
                    .into_iter()
                    .filter(|_| exit.resume().is_none())
                    .map(|var| (var, Carry::Value)),
            );
        }
        if let Exit::Call { arguments, .. } = exit {
            leaving.extend(arguments.iter().map(|&var| (var, Carry::Value)));
        }
        let stowed =
            ownership.kept.iter().filter(|var| ownership.lessons.tracked.contains(var) && block == ownership.order[0]);
        leaving.extend(stowed.map(|&var| (var, Carry::Twin)));
        for &(var, carry) in &leaving {
            let kind = variables[var].kind;
            if kind == Kind::Closure {
                return refuse(
                    span_of(var),
                    "this closure is in scope at a recursive call; make it a function, or end its scope first",
                );
            }
            let mut require = |clause: Vec<(Var, Question)>| _ = gate.0.insert(clause);
            match ownership.doubts.get(&var).filter(|_| carry == Carry::Twin) {
                _ if kind.is_plain() => {}
                _ if parted.contains(&var) && carry == Carry::Value => require(vec![(var, Question::Plain)]),
                Some(&doubt) => require(not_moved(var, doubt)),
                None => {}
            }
            for (&lender, &loan) in lenders.get(&var).into_iter().flatten() {
                let lender_kind = variables[lender].kind;
                let is_register = group.is_register(lender);
                let stays = !leaving.contains(&(lender, Carry::Value));
                let through_reference = lender_kind == Kind::Shared
                    || (lender_kind == Kind::Unique && stays && (!is_register || carry == Carry::Value));
                if (loan != Loan::Whole && through_reference)
                    || (loan == Loan::Method && lender_kind == Kind::Scalar)
                    || (loan == Loan::Reborrow && stays && !is_register)
                    || !(is_register || in_scope.contains(&lender))
                {
                    continue;
                }
                let mut clause = Vec::new();
                clause.extend((!matches!(kind, Kind::Shared | Kind::Unique)).then_some((var, Question::SelfContained)));
                clause.extend((carry == Carry::Twin).then_some((var, Question::Plain)));
                if loan == Loan::Reborrow && lender_kind != Kind::Unique {
                    clause.push((lender, Question::NotUnique));
                } else if loan != Loan::Whole && matches!(lender_kind, Kind::Unknown | Kind::Plain) {
                    clause.push((
                        lender,
                        if stays && carry == Carry::Value { Question::Reference } else { Question::Shared },
                    ));
                    clause.extend((loan == Loan::Method).then_some((lender, Question::Scalar)));
                    clause.extend((loan == Loan::Iterated).then_some((lender, Question::Standard)));
                }
                if clause.is_empty() {
                    let name = if variables[lender].generated {
                        "a temporary".to_owned()
                    } else {
                        format!("`{}`", unraw(&variables[lender].ident))
                    };
                    let span = exit.resume().map_or_else(|| span_of(lender), |resume| resume.span);
                    return refuse(
                        span,
                        format!(
                            "{name} is borrowed across this call; pass it by value, or keep it in a collection that every call shares"
                        ),
                    );
                }
                require(clause);
            }
        }
    }
    match gate.variables().into_iter().find(|&var| variables[var].kind == Kind::Closure) {
        Some(var) => refuse(span_of(var), "what this closure takes is known too late to ask; make it a function"),
        None => Ok(gate),
    }
}
