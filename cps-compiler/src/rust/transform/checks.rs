//! The statements around a machine in which rustc confirms what the passes assumed.
//!
//! ```text
//! f(&local)    =>    must_be_reference(type of `local`)
//! ```

use crate::rust::analysis::hazards;
use std::collections::HashSet;

use crate::machine::ir::{Machine, Transfer};
use crate::names::count_ident;
use crate::rust::analysis::call_group::CallGroup;
use crate::rust::analysis::ownership::Ownership;
use crate::rust::choice::gate::Gate;
use crate::rust::choice::lifetimes;
use crate::rust::syntax::generated::{rt, rt_at};
use crate::rust::syntax::types::Kind;
use crate::rust::transform::defunctionalize::states::{Claim, Defunctionalizer, Guess};
use crate::rust::transform::probes;
use crate::rust::transform::protocol::Placement;
use crate::rust::tree::flow_graph::{Demand, FlowGraph, Relied, Requirement, Step};
use crate::rust::tree::variables::{Var, VarSet, Variables};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};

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
    pub has_doubt: bool,
    /// What must hold besides the gate, as constants.
    pub provisos: Vec<TokenStream>,
}

impl Defunctionalizer<'_> {
    /// Has the states tie down the types that the checks will ask about.
    pub fn watch(&mut self, gate: Option<&Gate>, has_fallback: bool) {
        let (group, flow, ownership) = (self.group, self.flow, self.ownership);
        if gate.is_none() {
            self.hazards = hazards::find(group, flow, ownership, self.variables);
        }
        if group.hides_checks {
            self.hazards.takings.clear();
        }
        let demanded = self
            .demands()
            .into_iter()
            .filter(|demand| !group.hides_checks || (has_fallback && self.is_soft(demand)));
        let demanded: Vec<Var> = demanded.map(|demand| demand.var).collect();
        for var in demanded.into_iter().chain(gate.into_iter().flat_map(Gate::variables)) {
            if is_declared(group, flow, ownership, var) {
                self.witness(var);
            }
        }
    }

    fn demands(&self) -> Vec<Demand> {
        let mut all: Vec<Demand> = self.flow.demands.clone();
        for demand in &self.hazards.demands {
            if all
                .iter()
                .all(|known| (known.var, known.requirement) != (demand.var, demand.requirement))
            {
                all.push(demand.clone());
            }
        }
        all
    }

    /// Whether a demand is not about lending a local, so that `pinned` may take over unasked.
    fn is_soft(&self, demand: &Demand) -> bool {
        match demand.requirement {
            Requirement::Reference | Requirement::NoCollection => {
                self.variables[demand.var].generated
            }
            Requirement::NotInUse => true,
            Requirement::Primitive | Requirement::LeadsToPrimitive => false,
        }
    }

    pub fn checks(
        mut self,
        machine: &Machine,
        gate: Option<Gate>,
        placement: &Placement,
    ) -> Checks {
        let (rt, flow, printed) = (rt(), self.flow, printed_names(machine));
        let is_printed = |reliance: &&Relied| printed.contains(&reliance.witness.to_string());
        let reliances: Vec<&Relied> = flow.reliances.iter().filter(is_printed).collect();
        let witnesses = reliances.iter().map(|reliance| &reliance.witness);
        let mut checks = Checks {
            preamble: self.declarations(placement),
            load_registers: self.load_registers(placement),
            has_unknown_macro: self.has_unknown_macro,
            ..Checks::default()
        };
        self.ask_what_frames_keep(&mut checks);
        checks.preamble.extend(quote!(#(let #witnesses = #rt::Type::new();)*));
        match gate {
            Some(gate) => self.ask_the_gate(&gate, &reliances, &mut checks),
            None => self.demand(&reliances, &printed, placement.has_fallback, &mut checks),
        }
        checks
    }

    /// The variables that stand for types.
    fn declarations(&self, placement: &Placement) -> TokenStream {
        let (rt, flow) = (rt(), self.flow);
        let parts = self.split_parts.iter().map(|(name, _)| name);
        let guessed = self.guesses.iter().map(|guess| &guess.answer);
        let mut names: Vec<&Ident> = self.witnesses.values().chain(parts).chain(guessed).collect();

        names.dedup();
        let steps = self.ownership.order.iter().flat_map(|&block| &flow.blocks[block].steps);
        let probes = steps.filter_map(|step| {
            let Step::Probe(probe) = step else { return None };
            Some(match &flow.answers[probe.answer] {
                (answer, true) if !placement.can_pause => {
                    quote!(let #answer = #rt::answers_by_name(|| ());)
                }
                (answer, _) => quote!(let #answer = (#rt::Type::new(), #rt::Type::new(), true);),
            })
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

    /// For the attribute, any no keeps the function off the machine.
    fn ask_the_gate(&mut self, gate: &Gate, reliances: &[&Relied], checks: &mut Checks) {
        let mut answers = gate.questions(&self.witnesses);
        answers
            .extend(self.split_parts.iter().map(|(part, _)| quote!(#part.ask().is_splittable())));
        answers.extend(reliances.iter().map(|reliance| reliance.answer()));
        answers.extend(lifetimes::hidden(self.group));
        self.close_gate(&answers, checks);
        checks.conditions = gate.describe(self.variables);
        for meaning in reliances.iter().map(|reliance| reliance.kind.meaning().to_owned()) {
            if !checks.conditions.contains(&meaning) {
                checks.conditions.push(meaning);
            }
        }
    }

    /// For `cps!`, a no is a warning or an error at the user's tokens.
    fn demand(
        &mut self,
        reliances: &[&Relied],
        printed: &HashSet<String>,
        has_fallback: bool,
        checks: &mut Checks,
    ) {
        let (rt, mut answers) = (rt(), Vec::new());
        for demand in self.demands() {
            let is_soft = self.is_soft(&demand);
            checks.has_doubt |= is_soft;
            let Some((check, answer)) = self.answer_to(&demand) else { continue };
            if is_soft && has_fallback {
                answers.push(answer);
            } else {
                checks.questions.extend(check);
            }
        }
        let mut borrowed = Vec::new();
        for Guess { answer, span, claim } in &self.guesses {
            let rt = rt_at(*span);
            let given = match claim {
                Claim::Leaves => {
                    checks.questions.extend(probes::demand(
                        "must_leave_receiver",
                        &quote!(#answer),
                        *span,
                    ));
                    continue;
                }
                Claim::Consumes if has_fallback => {
                    checks.provisos.push(quote!(#rt::is_consumed(#answer)));
                    continue;
                }
                Claim::Consumes => {
                    checks.preamble.extend(quote_spanned!(*span=> #rt::must_consume(#answer);));
                    continue;
                }
                Claim::BorrowsBefore(later) => {
                    let later = later.iter().filter_map(|var| self.witnesses.get(var));
                    quote!(#answer, #rt::Type::<()>::new() #(.with(#later))*)
                }
            };
            borrowed.push((given, *span));
        }
        for (witness, span) in self
            .flow
            .called_values
            .iter()
            .filter(|(witness, _)| printed.contains(&witness.to_string()))
        {
            checks.preamble.extend(quote!(let #witness = (#rt::Type::new(), #rt::Type::new());));
            borrowed.push((quote!(#witness.0, #witness.1), *span));
        }
        for (given, span) in borrowed {
            let rt = rt_at(span);
            checks.has_doubt = true;
            if has_fallback {
                checks.provisos.push(quote!(#rt::is_borrowed(#given)));
            } else {
                checks.preamble.extend(quote_spanned!(span=> #rt::must_borrow(#given);));
            }
        }
        if has_fallback {
            self.close_gate(&answers, checks);
            checks.conditions.push(
                "no call borrows a temporary, or a part of a `&mut` that is \
                used again; otherwise the engine is pinned"
                    .to_owned(),
            );
        }
        if self.group.hides_checks {
            return;
        }
        for reliance in reliances {
            let (answer, warning) = (reliance.answer(), reliance.kind.warning(reliance.span));
            checks.questions.extend(quote!(#answer.#warning();));
        }
        for (part, span) in &self.split_parts {
            let part = at(part, *span);
            checks
                .questions
                .extend(quote_spanned!(*span=> #rt::must_split(#part.ask().implements_drop());));
        }
        checks.preamble.extend(lost_warnings(self.ownership, self.variables));
    }

    /// A statement that fails unless the demand is met, and the same as a question.
    fn answer_to(
        &self,
        &Demand { var, requirement, span, if_recursive }: &Demand,
    ) -> Option<(TokenStream, TokenStream)> {
        let witness = at(self.witnesses.get(&var)?, span);
        let (check, question) = match requirement {
            Requirement::Reference => ("must_be_reference", quote!(is_reference())),
            Requirement::NoCollection => ("must_be_reference", quote!(is_standard().not())),
            Requirement::NotInUse => ("must_not_be_in_use", quote!(is_not_unique())),
            Requirement::Primitive => ("must_be_primitive", quote!(is_scalar())),
            Requirement::LeadsToPrimitive => {
                ("must_lead_to_primitive", quote!(pointee().ask().is_scalar()))
            }
        };
        let probe = if_recursive.map(|probe| &self.flow.answers[probe].0).into_iter();
        let answer = quote!(#witness.ask().#question #(.or(#probe.0.not()))*);
        // Where the answer is yes, the check is shown a type that passes.
        let is_number =
            matches!(requirement, Requirement::Primitive | Requirement::LeadsToPrimitive);
        let subject = if is_number { quote!(#witness) } else { quote!(#answer.excuse(#witness)) };
        Some((probes::demand(check, &subject, span), answer))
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
