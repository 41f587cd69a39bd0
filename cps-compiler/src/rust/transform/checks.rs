//! The statements around a machine in which rustc confirms what the passes assumed.
//!
//! ```text
//! f(&local)    =>    must_be_reference(type of `local`)
//! ```

use crate::machine::ir::{Machine, Transfer};
use crate::names::count_ident;
use crate::rust::analysis::{CallGroup, Ownership, conflicts};
use crate::rust::choice::gate::clauses::Gate;
use crate::rust::choice::lifetimes;
use crate::rust::choice::treatment::{Treatment, treatment};
use crate::rust::syntax::{Kind, hidden, rt, rt_at};
use crate::rust::transform::defunctionalize::states::Defunctionalizer;
use crate::rust::transform::protocol::Placement;
use crate::rust::transform::questions;
use crate::rust::tree::{Assumed, Assumption, FlowGraph, Step, Var, VarSet, Variables};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use std::collections::{BTreeMap, HashSet};

/// What stands around a machine's loop.
#[derive(Default)]
pub struct Checks {
    /// Statements that come first.
    pub preamble: TokenStream,
    /// Statements that move the first member's registers to the names that the states use.
    pub load_registers: TokenStream,
    /// Statements that must be type-checked after the states, and are never reached.
    pub questions: TokenStream,
    /// For the attribute: the variable whose type says whether the machine may run.
    pub gate: Option<Ident>,
    /// What the gate asks, in words.
    pub conditions: Vec<String>,
    pub has_unknown_macro: bool,
    /// For `cps!`: whether the types may rule the machine out, although no local is lent.
    pub may_need_pinned: bool,
    /// What must hold besides the gate, as constants.
    pub constants: Vec<TokenStream>,
    #[cfg(test)]
    pub treated: std::collections::HashMap<String, Treatment>,
}

/// What is gathered from the assumptions, and written after them.
#[derive(Default)]
struct Later {
    /// All must be yes for the gate to open.
    answers: Vec<TokenStream>,
    borrows: TokenStream,
    warnings: TokenStream,
    splits: TokenStream,
    /// The answers so far for the borrows of each variable.
    borrowed: BTreeMap<Var, Vec<TokenStream>>,
}

pub fn question_about_variable(kind: Assumed) -> Option<TokenStream> {
    Some(match kind {
        Assumed::Reference => quote!(is_reference()),
        Assumed::NoCollection => quote!(is_standard().not()),
        Assumed::NotInUse | Assumed::NotHeld => quote!(is_not_unique()),
        Assumed::Primitive => quote!(is_scalar()),
        Assumed::LeadsToPrimitive => quote!(pointee().ask().is_scalar()),
        _ => return None,
    })
}

impl Defunctionalizer<'_> {
    /// Has the states tie down the types that the checks will ask about.
    pub fn watch(&mut self, gate: Option<&Gate>, has_fallback: bool) {
        let (group, flow, ownership) = (self.group, self.flow, self.ownership);
        if gate.is_none() {
            self.conflicts = conflicts::find(group, flow, ownership, self.variables);
        }
        if group.hides_checks {
            self.conflicts.takings.clear();
        }
        for found in std::mem::take(&mut self.conflicts.assumptions) {
            let key = |one: &Assumption| (one.var, one.kind, one.question.to_string());
            if self.assumptions.iter().all(|known| key(known) != key(&found)) {
                self.assumptions.push(found);
            }
        }
        let is_asked = |assumption: &&Assumption| {
            let picks_engine = matches!(self.treatment(assumption), Treatment::Pinned(_));
            question_about_variable(assumption.kind).is_some()
                && (!group.hides_checks || (has_fallback && picks_engine))
        };
        let asked =
            self.assumptions.iter().filter(is_asked).filter_map(|assumption| assumption.var);
        for var in asked.chain(gate.into_iter().flat_map(Gate::variables)).collect::<Vec<_>>() {
            if is_declared(group, flow, ownership, var) {
                self.witness(var);
            }
        }
    }

    fn treatment(&self, assumption: &Assumption) -> Treatment {
        treatment(assumption, self.group, self.variables)
    }

    pub fn checks(
        mut self,
        machine: &Machine,
        gate: Option<Gate>,
        placement: &Placement,
    ) -> Checks {
        let mut checks = Checks {
            preamble: self.declarations(),
            load_registers: self.load_registers(placement),
            has_unknown_macro: self.has_unknown_macro,
            conditions: gate.iter().flat_map(|gate| gate.describe(self.variables)).collect(),
            ..Checks::default()
        };
        self.ask_what_frames_keep(&mut checks);
        #[cfg(test)]
        for one in &self.assumptions {
            checks.treated.insert(format!("{:?}", one.kind), self.treatment(one));
        }
        let mut later = Later::default();
        later.answers.extend(gate.iter().flat_map(|gate| gate.questions(&self.witnesses)));
        for assumption in &self.printed_assumptions(machine, &mut checks) {
            self.confirm(assumption, placement.has_fallback, &mut checks, &mut later);
        }
        checks.preamble.extend(later.borrows);
        if gate.is_some() {
            later.answers.extend(lifetimes::hidden(self.group));
            self.close_gate(&later.answers, &mut checks);
            return checks;
        }
        if placement.has_fallback {
            self.close_gate(&later.answers, &mut checks);
            let condition = "no call borrows a temporary, or a part of a `&mut` that is used again; \
                otherwise the engine is pinned";
            checks.conditions.push(condition.to_owned());
        }
        if !self.group.hides_checks {
            checks.questions.extend([later.warnings, later.splits]);
            checks.preamble.extend(lost_warnings(self.ownership, self.variables));
        }
        checks
    }

    /// All but those in unreachable code, in their turns. This declares the lowering's witnesses.
    fn printed_assumptions(&mut self, machine: &Machine, checks: &mut Checks) -> Vec<Assumption> {
        let (rt, printed, mut all) =
            (rt(), printed_names(machine), std::mem::take(&mut self.assumptions));
        let later = all.split_off(self.flow.assumptions.len());
        all.retain(|one| one.witness.iter().all(|name| printed.contains(&name.to_string())));
        let single = all.iter().filter(|one| one.kind != Assumed::CalleeBorrowed);
        let witnesses = single.filter_map(|one| one.witness.as_ref());
        checks.preamble.extend(quote!(#(let #witnesses = #rt::Type::new();)*));
        all.extend(later);
        all.sort_by_key(|one| one.kind.turn());
        all
    }

    fn confirm(
        &self,
        assumption: &Assumption,
        has_fallback: bool,
        checks: &mut Checks,
        later: &mut Later,
    ) {
        let Assumption { witness, question, span, .. } = assumption;
        let treatment = self.treatment(assumption);
        let is_pinned = matches!(treatment, Treatment::Pinned(_));
        match (treatment, witness) {
            (Treatment::Ask(condition), _) => {
                later.answers.push(quote!(#witness #question));
                let is_new = |new: &&str| checks.conditions.iter().all(|known| known != new);
                checks.conditions.extend(condition.filter(is_new).map(str::to_owned));
            }
            (Treatment::Warn(warning), Some(witness)) => {
                let warning = Ident::new(warning, *span);
                later.warnings.extend(quote!(#witness #question.#warning();));
            }
            (Treatment::Fail(check) | Treatment::Pinned(check), Some(witness)) => {
                checks.may_need_pinned |= is_pinned;
                self.check_witness(assumption, witness, check, has_fallback, checks, later);
            }
            (Treatment::Fail(check) | Treatment::Pinned(check), None) => {
                let Some(question) = question_about_variable(assumption.kind) else { return };
                checks.may_need_pinned |= is_pinned;
                match self.check_variable(assumption, &question, check, &mut later.borrowed) {
                    Some((_, answer)) if is_pinned && has_fallback => later.answers.push(answer),
                    found => checks.questions.extend(found.map(|(statement, _)| statement)),
                }
            }
            // The lowering has put this warning in place.
            (Treatment::Warn(_), None) => {}
            // `gate` and `settle` have seen to these.
            (
                Treatment::Covered
                | Treatment::AskIf(_)
                | Treatment::Close(_)
                | Treatment::Refuse(_),
                _,
            ) => {}
        }
    }

    /// What a closure captures is known too late for a question, so it is checked as a constant.
    fn check_witness(
        &self,
        assumption: &Assumption,
        witness: &Ident,
        check: &str,
        has_fallback: bool,
        checks: &mut Checks,
        later: &mut Later,
    ) {
        let (span, rt, at_user) = (assumption.span, rt(), rt_at(assumption.span));
        let name = Ident::new(check, span);
        let (holds, given, statements) = match assumption.kind {
            Assumed::Splittable => {
                let part = at(witness, span);
                return later
                    .splits
                    .extend(quote_spanned!(span=> #rt::#name(#part.ask().implements_drop());));
            }
            Assumed::ReceiverConsumed => {
                (quote!(is_consumed), quote!(#witness), &mut checks.preamble)
            }
            Assumed::ReceiverBorrowed => {
                let all = assumption.later.iter().filter_map(|var| self.witnesses.get(var));
                let given = quote!(#witness, #at_user::Type::<()>::new() #(.with(#all))*);
                (quote!(is_borrowed), given, &mut later.borrows)
            }
            Assumed::CalleeBorrowed => {
                checks
                    .preamble
                    .extend(quote!(let #witness = (#rt::Type::new(), #rt::Type::new());));
                (quote!(is_borrowed), quote!(#witness.0, #witness.1), &mut later.borrows)
            }
            _ => return checks.questions.extend(questions::check(check, &quote!(#witness), span)),
        };
        if has_fallback {
            checks.constants.push(quote!(#at_user::#holds(#given)));
        } else {
            statements.extend(quote_spanned!(span=> #at_user::#name(#given);));
        }
    }

    /// The variables that stand for types.
    fn declarations(&self) -> TokenStream {
        let (rt, flow) = (rt(), self.flow);
        let mut found: Vec<&Assumption> =
            self.assumptions[flow.assumptions.len()..].iter().collect();
        found.sort_by_key(|one| one.kind != Assumed::Splittable);
        let found = found.into_iter().filter_map(|one| one.witness.as_ref());
        let mut names: Vec<&Ident> = self.witnesses.values().chain(found).collect();
        names.dedup();
        let steps = self.ownership.order.iter().flat_map(|&block| &flow.blocks[block].steps);
        let probes = steps.filter_map(|step| {
            let Step::Probe(probe) = step else { return None };
            let answer = &flow.answers[probe.answer];
            Some(quote!(let #answer = (#rt::Type::new(), #rt::Type::new());))
        });
        quote!(#(let #names = #rt::Type::new();)* #(#probes)*)
    }

    fn load_registers(&self, placement: &Placement) -> TokenStream {
        let (rt, mut code) = (rt(), TokenStream::new());
        let is_read =
            |var: &Var| self.ownership.all_effects().any(|effects| effects.reads.contains(var));
        for register in &self.group.registers {
            let Some(first) = register[0] else { continue };
            let (given, name) = (&self.variables[first].ident, self.variables.name(first));
            if given != name && placement.host.is_none() {
                code.extend(quote!(let #name = #given;));
            }
            // The calls no longer pass it on, which may have been its only use.
            if !register.iter().flatten().any(is_read) {
                code.extend(quote!(_ = &#name;));
            }
            let ties = register.iter().flatten().filter_map(|var| self.witnesses.get(var));
            code.extend(quote!(#(#rt::unreached!(#ties.of(&#name));)*));
        }
        code
    }

    fn ask_what_frames_keep(&self, checks: &mut Checks) {
        let rt = rt();
        for ((var, is_hollow), answers) in &self.late_answers {
            let witness = &self.witnesses[var];
            let owns = if *is_hollow { quote!(is_owner_after_deref) } else { quote!(is_owner) };
            checks.preamble.extend(quote!(let #answers = (#rt::Type::new(), #rt::Type::new());));
            checks.questions.extend(quote! {
                #answers.0.equals(#witness.ask().#owns());
                #answers.1.equals(#witness.ask().is_plain());
            });
        }
    }

    /// A statement that fails unless the variable passes, and the same as an answer.
    fn check_variable(
        &self,
        assumption: &Assumption,
        question: &TokenStream,
        check: &str,
        borrowed: &mut BTreeMap<Var, Vec<TokenStream>>,
    ) -> Option<(TokenStream, TokenStream)> {
        let &Assumption { kind, var, span, if_recursive, question: ref otherwise, .. } = assumption;
        let (witness, lender) = (at(self.witnesses.get(&var?)?, span), hidden("lender"));
        let probe = if_recursive.map(|probe| &self.flow.answers[probe]).into_iter();
        let mut answer = quote!(#witness.ask().#question #(.or(#probe.0.not()))*);
        if matches!(kind, Assumed::Primitive | Assumed::LeadsToPrimitive) {
            return Some((questions::check(check, &quote!(#witness), span), answer));
        }
        if !otherwise.is_empty() {
            answer = quote!(match #witness.any() { #lender => #answer #otherwise });
        }
        // Only the first borrow of a variable that fails is reported.
        let earlier = borrowed.entry(var?).or_default();
        let statement =
            questions::check(check, &quote!(((#answer) #(.or((#earlier).not()))*, #witness)), span);
        earlier.push(answer.clone());
        Some((statement, answer))
    }

    fn close_gate(&mut self, answers: &[TokenStream], checks: &mut Checks) {
        let (rt, verdict) = (rt(), self.variables.names.fresh("allowed"));
        checks.preamble.extend(quote!(let #verdict = #rt::Type::new();));
        checks
            .questions
            .extend(quote!(#verdict.equals(#rt::Type::<#rt::Yes>::new() #(.also(#answers))*);));
        checks.gate = Some(verdict);
    }
}

/// The names that were not dropped with unreachable code.
fn printed_names(machine: &Machine) -> HashSet<String> {
    let mut names = HashSet::new();
    for piece in &machine.pieces {
        for code in piece.transfers.iter().map(Transfer::code).chain([piece.body.clone()]) {
            crate::names::each_token(code, &mut |token| _ = names.insert(token.to_string()));
        }
    }
    names
}

fn at(name: &Ident, span: Span) -> Ident {
    Ident::new(&name.to_string(), name.span().located_at(span))
}

/// Whether code that can run declares `var`.
fn is_declared(group: &CallGroup, flow: &FlowGraph, ownership: &Ownership, var: Var) -> bool {
    group.is_register(var)
        || ownership
            .order
            .iter()
            .any(|&block| flow.variables(&flow.blocks[block].scope).contains(&var))
}

/// A frame counts as a use, and the machine allows needless `mut`, so these raise the user's
/// warnings again.
fn lost_warnings(ownership: &Ownership, variables: &Variables) -> TokenStream {
    let all = ownership.all_effects();
    let (mut mutated, mut read) = (VarSet::new(), VarSet::new());
    for effects in all {
        mutated.extend(&effects.mutated);
        read.extend(&effects.reads);
    }
    let warn = |var: Var| {
        let (variable, name) = (&variables[var], &variables[var].ident);
        let is_callable = variable.kind == Kind::Closure
            || variable
                .ty
                .as_ref()
                .is_some_and(|ty| count_ident(ty, |name| name.to_string().contains("Fn")) > 0);
        match variable.mut_token {
            _ if variable.generated || name == "self" => None,
            _ if variable.mentions == 0 && name.to_string().starts_with('_') => None,
            _ if variable.mentions == 0 && ownership.kept.contains(&var) => {
                Some(quote!({ let #name = (); }))
            }
            Some(token) if read.contains(&var) && !mutated.contains(&var) && !is_callable => {
                Some(quote!({ let #token #name = 0; _ = &#name; }))
            }
            _ => None,
        }
    };
    variables.ids().filter_map(warn).collect()
}
