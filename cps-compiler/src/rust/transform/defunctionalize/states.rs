//! Cuts a flow graph into the states of a machine. The free variables of a continuation become the
//! fields of its frame.
//!
//! ```text
//! size(l, |a| size(r, |b| return a + b))    =>    AfterSize { r }, AfterSize2 { a }
//! ```
//!
//! A state opens the scopes that it starts in as Rust blocks again, so rustc drops their variables
//! in the right order.

use crate::machine::ir::{Field, Machine, Piece, Role, Slot, Transfer, TypeKey};
use crate::names::{Names, camel_case, replace_idents, unraw};
use crate::rust::analysis::conflicts::{Conflicts, Point};
use crate::rust::analysis::{
    CallGroup, Carry, Ownership, Start, frames::carried, sites::name_span,
};
use crate::rust::syntax::{Control, Kind, Message, Mode, Refusal, refuse, rt, types};
use crate::rust::transform::protocol::Protocol;
use crate::rust::transform::questions;
use crate::rust::tree::facts::{Purpose, Subject};
use crate::rust::tree::{
    Assumption, BlockId, Declared, FlowGraph, JoinId, Var, VarSet, Variables, variables::KnownType,
};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote};
use std::collections::BTreeMap;
use syn::{Expr, Lifetime};

/// Parameters that are written with the same type share a type parameter, so that large cycles need
/// few.
pub fn slot(group: &CallGroup, variables: &Variables, var: Var) -> Slot {
    if let (Kind::Scalar, Some(ty)) = (variables[var].kind, &variables[var].ty) {
        return Slot::Known(ty.to_token_stream());
    }
    let of_parameter = group.members.iter().find_map(|member| {
        let index = member.parameters.iter().position(|parameter| parameter.var == var)?;
        let ty = types::text(&member.parameters[index].ty);
        let earlier =
            member.parameters[..index].iter().filter(|other| types::text(&other.ty) == ty).count();
        Some(TypeKey::Parameter { ty, earlier })
    });
    match (of_parameter, &variables[var].known_type) {
        (Some(key), _) => Slot::Inferred(key),
        (_, Some(KnownType::Scalar(ty))) => Slot::Known(ty.to_token_stream()),
        (_, Some(KnownType::Spelled(ty))) => Slot::Inferred(TypeKey::Spelled(ty.clone())),
        _ => Slot::Inferred(TypeKey::Variable(var.0)),
    }
}

pub struct Defunctionalizer<'a> {
    pub group: &'a CallGroup,
    pub flow: &'a FlowGraph,
    pub ownership: &'a Ownership,
    pub variables: &'a mut Variables,
    pub protocol: &'a Protocol,
    /// Variables declared at the top of the machine that stand for the type of a local.
    pub witnesses: BTreeMap<Var, Ident>,
    /// For a variable, and whether `*x` has been used, the answers that decide what a frame keeps
    /// of it.
    pub late_answers: BTreeMap<(Var, bool), Ident>,
    /// Those of the lowering, and those that arise as the code is printed.
    pub assumptions: Vec<Assumption>,
    pub conflicts: Conflicts,
    /// The step or exit that is being printed.
    pub point: Point,
    pub has_unknown_macro: bool,
    pub misplaced: Option<(Span, Control)>,

    keepers: BTreeMap<Var, Ident>,
    pub labels: BTreeMap<JoinId, Lifetime>,
    pub slots: BTreeMap<JoinId, Vec<Ident>>,
    pub piece_ids: BTreeMap<BlockId, usize>,
    pub member: usize,
    pub transfers: Vec<Transfer>,
    /// The keepers that the current piece assigns.
    pub filled: VarSet,
    /// The keepers that the current piece is given.
    pub received: VarSet,
    /// The joins that the current piece has jumped to, and whether with a `break`.
    pub jumped: BTreeMap<JoinId, bool>,
}

/// How the variables of one declaration have been bound.
#[derive(Clone, Copy)]
pub enum Bound {
    Here,
    /// Among the fields of the piece, ahead of what must precede them.
    Elsewhere,
    /// By a `let` without a value.
    Empty,
    NotYet,
}

/// Stands for the statement that ties a variable to its witness, until it is known which have one.
pub const TIE: &str = "__cpz_tie_";

impl<'a> Defunctionalizer<'a> {
    pub fn new(
        group: &'a CallGroup,
        flow: &'a FlowGraph,
        ownership: &'a Ownership,
        variables: &'a mut Variables,
        protocol: &'a Protocol,
    ) -> Self {
        let entries = flow.entries.iter().map(|entry| entry.block);
        let others = ownership.order.iter().copied().filter(|&block| {
            ownership.starts_piece(block) && flow.entries.iter().all(|entry| entry.block != block)
        });
        Defunctionalizer {
            piece_ids: entries.chain(others).enumerate().map(|(id, block)| (block, id)).collect(),
            group,
            flow,
            ownership,
            variables,
            protocol,
            witnesses: BTreeMap::new(),
            late_answers: BTreeMap::new(),
            assumptions: flow.assumptions.clone(),
            conflicts: Conflicts::default(),
            point: (0, 0),
            has_unknown_macro: false,
            misplaced: None,

            keepers: BTreeMap::new(),
            labels: BTreeMap::new(),
            slots: BTreeMap::new(),
            member: 0,
            transfers: Vec::new(),
            filled: VarSet::new(),
            received: VarSet::new(),
            jumped: BTreeMap::new(),
        }
    }

    /// The first block of each piece.
    pub fn starts(&self) -> Vec<BlockId> {
        let mut starts: Vec<BlockId> = self.piece_ids.keys().copied().collect();
        starts.sort_by_key(|block| self.piece_ids[block]);
        starts
    }

    pub fn machine(&mut self, reborrowed: &VarSet) -> Result<Machine, Refusal> {
        let mut names = Names::avoiding(quote!(Return));
        let starts = self.starts().into_iter();
        let mut pieces = Vec::from_iter(starts.map(|at| self.piece(at, &mut names, reborrowed)));
        for piece in &mut pieces {
            piece.body = replace_idents(std::mem::take(&mut piece.body), &mut |ident| {
                let var = Var(ident.to_string().strip_prefix(TIE)?.parse().ok()?);
                let (mark, rt) = (self.mark(var), rt());
                let witness = self.witnesses.get(&var).into_iter();
                let subject = || Subject::Variable(self.group.fingerprint(), var.0);
                let question = self.variables.facts.ask(subject, &mark);
                Some(quote!(#(#rt::unreached!(#witness.of(&#mark));)* #question))
            });
        }
        match self.misplaced {
            Some((span, form)) => refuse(span, Message::FormMisplaced(form.usage().into())),
            None => Ok(Machine { pieces }),
        }
    }

    pub fn mark(&self, var: Var) -> Ident {
        self.variables.mark(var)
    }

    pub fn witness(&mut self, var: Var) -> Ident {
        let name = format!("{}_type", unraw(&self.variables[var].ident).trim_start_matches('_'));
        self.witnesses.entry(var).or_insert_with(|| self.variables.names.fresh(&name)).clone()
    }

    pub fn keeper(&mut self, var: Var) -> Ident {
        let name = format!("_kept_{}", unraw(&self.variables[var].ident).trim_start_matches('_'));
        self.keepers.entry(var).or_insert_with(|| self.variables.names.fresh(&name)).clone()
    }

    fn piece(&mut self, block: BlockId, names: &mut Names, reborrowed: &VarSet) -> Piece {
        (self.member, self.filled, self.jumped) =
            (self.flow.blocks[block].member, VarSet::new(), BTreeMap::new());
        let start = Start::of(self.flow, self.group, block);
        let scope = start.scope(self.flow);
        let carried = carried(self.flow, self.ownership, block, start.scope(self.flow));
        let keepers = carried.iter().filter(|(_, carry)| *carry == Carry::Keeper);
        self.received = keepers.map(|(var, _)| *var).collect();
        let mut fields: Vec<Field> =
            carried.iter().map(|&(var, carry)| self.field(var, carry)).collect();
        let function = &self.group.members[self.member];
        let own = camel_case(&unraw(function.name()));
        let (role, name, span, bound) = match start {
            Start::Entry(parameters) => {
                fields = parameters.iter().map(|&var| self.field(var, Carry::Value)).collect();
                (Role::Entry, own, function.name().span(), parameters.to_vec())
            }
            Start::Join(join) => {
                let join = &self.flow.joins[join];
                fields.extend(join.parameters.iter().map(|&var| self.field(var, Carry::Value)));
                let (role, after) =
                    if join.is_loop { (Role::LoopHead, "") } else { (Role::Join, "After") };
                let name = format!("{own}{after}{}", camel_case(join.name));
                (role, name, join.span, join.parameters.clone())
            }
            Start::Resume(_, resume, ref what) => {
                let own = if self.group.members.len() == 1 { "" } else { &own };
                let name = format!("{own}After{what}");
                let result = self.variables.name(resume.result).clone();
                let is_mutable = self.variables[resume.result].mutable;
                (Role::Resume { result, is_mutable }, name, resume.span, vec![resume.result])
            }
        };
        let mut body = self.block(block, self.innermost_join(scope, block));
        // The fields are bound in order. From the first thing that must stand between them, they
        // are bound again.
        let is_entry = matches!(role, Role::Entry);
        let moves_bound = !is_entry && !self.is_plain_prefix(scope, &carried, &body);
        body = self.declare(&bound, body, if moves_bound { Bound::Elsewhere } else { Bound::Here });
        body = self.reopen(scope, &carried, body);
        let mentioned = Var::all_in(&body);
        let reborrows = reborrowed
            .iter()
            .filter(|var| mentioned.contains(var))
            .map(|&var| self.mark(var))
            .map(|mark| quote!(let #mark = &mut *#mark;));
        let body = quote!(#(#reborrows)* #body);
        let is_narrowed = self.variables.facts.is_standalone() && self.group.is_confirmed();
        let body = match self.flow.unsafe_blocks.last().filter(|_| !is_narrowed) {
            Some((token, _)) => quote!(#token { #body }),
            None => body,
        };
        let transfers = std::mem::take(&mut self.transfers);
        Piece {
            name: Ident::new(&names.fresh_text(&name), Span::call_site()),
            role,
            function: unraw(function.name()),
            span,
            waits_for: None,
            fields,
            body,
            transfers,
        }
    }

    /// The last join of `scope` that the piece of `block` may close, with its code or with a landing.
    /// Running off the end of the piece arrives there.
    fn innermost_join(&self, scope: &[Declared], block: BlockId) -> Option<JoinId> {
        scope.iter().rev().find_map(|declared| match declared {
            Declared::Join(join) if self.is_local(*join, block) || self.needs_landing(*join) => {
                Some(*join)
            }
            _ => None,
        })
    }

    pub fn is_local(&self, join: JoinId, from: BlockId) -> bool {
        let (block, pieces) = (self.flow.joins[join].block, &self.ownership.piece_of);
        !self.ownership.starts_piece(block) && pieces.get(&block) == pieces.get(&from)
    }

    fn field(&mut self, var: Var, carry: Carry) -> Field {
        if carry == Carry::Keeper {
            return Field {
                name: self.keeper(var),
                alias: None,
                keeps: Some(unraw(&self.variables[var].ident)),
                mutable: true,
                slot: Slot::Inferred(TypeKey::Keeper(var.0)),
            };
        }
        Field {
            name: self.variables.name(var).clone(),
            alias: Some(self.mark(var)),
            keeps: None,
            mutable: self.variables[var].mutable,
            slot: slot(self.group, self.variables, var),
        }
    }

    fn has_filled_keeper(&self, var: Var) -> bool {
        self.flow.with_remains(var).any(|part| self.filled.contains(&part))
    }

    /// Whether `declared` adds anything to a piece beyond its fields.
    fn intervenes(
        &self,
        declared: &Declared,
        carried: &[(Var, Carry)],
        mentioned: &VarSet,
    ) -> bool {
        match declared {
            Declared::Join(join) => self.jumped.contains_key(join),
            Declared::Item(_) => false,
            _ => self.flow.variables(std::slice::from_ref(declared)).into_iter().any(|var| {
                (mentioned.contains(&var) && !carried.contains(&(var, Carry::Value)))
                    || (self.filled.contains(&var) && !carried.contains(&(var, Carry::Keeper)))
            }),
        }
    }

    fn mentioned(&self, body: &TokenStream) -> VarSet {
        let mut mentioned = Var::all_in(body);
        self.transfers.iter().for_each(|transfer| mentioned.extend(Var::all_in(&transfer.code())));
        mentioned
    }

    fn is_plain_prefix(
        &self,
        scope: &[Declared],
        carried: &[(Var, Carry)],
        body: &TokenStream,
    ) -> bool {
        let mentioned = self.mentioned(body);
        !scope.iter().any(|declared| self.intervenes(declared, carried, &mentioned))
    }

    /// Wraps `body` in the scopes that the piece starts in.
    fn reopen(
        &mut self,
        scope: &[Declared],
        carried: &[(Var, Carry)],
        mut body: TokenStream,
    ) -> TokenStream {
        let rebinds = |index: usize| format_ident!("__cpz_rebind_{index}");
        let (mut rebindings, mut first_intervening) = (BTreeMap::new(), scope.len());
        let mut mentioned = self.mentioned(&body);
        for (index, declared) in scope.iter().enumerate().rev() {
            if self.intervenes(declared, carried, &mentioned) {
                first_intervening = index;
            }
            match declared {
                Declared::Join(join) if self.jumped.contains_key(join) => {
                    let outer = self.innermost_join(&scope[..index], self.flow.joins[*join].block);
                    body = self.close_join(*join, body, outer);
                    mentioned = self.mentioned(&body);
                }
                Declared::Join(_) => {}
                Declared::Item(item) => body = quote!(#item #body),
                _ => {
                    let variables = self.flow.variables(std::slice::from_ref(declared));
                    let redeclare = |var| self.redeclare(var, carried, &mentioned);
                    let code: TokenStream = variables.into_iter().map(redeclare).collect();
                    let rebinding = rebinds(index);
                    rebindings.insert(rebinding.to_string(), (index, code));
                    body = quote!(#rebinding #body);
                }
            }
        }
        replace_idents(body, &mut |ident| {
            let (index, code) = rebindings.get(&ident.to_string())?;
            Some(if *index >= first_intervening { code.clone() } else { TokenStream::new() })
        })
    }

    fn redeclare(&mut self, var: Var, carried: &[(Var, Carry)], mentioned: &VarSet) -> TokenStream {
        let (binding, mark, rt) = (self.variables.binding(var), self.mark(var), rt());
        let value = if carried.contains(&(var, Carry::Value)) {
            quote!(let #binding = #mark;)
        } else if mentioned.contains(&var)
            && !self.flow.remains.values().flatten().any(|&part| part == var)
        {
            let (witness, allowance) = (self.witness(var), self.unused_allowance());
            quote!(#allowance let #binding; #rt::unreached!(#mark = #witness.any());)
        } else {
            TokenStream::new()
        };
        let keeper = if carried.contains(&(var, Carry::Keeper)) {
            let keeper = self.keeper(var);
            quote!(let mut #keeper = #keeper;)
        } else {
            self.empty_keeper(var)
        };
        quote!(#value #keeper)
    }

    /// For a variable that is declared in one piece and used in another. The attribute hides its
    /// name instead.
    pub fn unused_allowance(&self) -> Option<syn::Attribute> {
        (self.group.mode == Mode::Cps).then(|| syn::parse_quote!(#[allow(unused_variables)]))
    }

    fn empty_keeper(&mut self, var: Var) -> TokenStream {
        let (keeper, rt) = (self.filled.contains(&var).then(|| self.keeper(var)).into_iter(), rt());
        quote!(#(let mut #keeper = #rt::Kept::gone();)*)
    }

    /// What follows the binding of `bound`, and then `rest`. A keeper drops in its variable's turn,
    /// so the variables that come after one are bound again behind it.
    pub fn declare(&mut self, bound: &[Var], rest: TokenStream, how: Bound) -> TokenStream {
        let (mut code, mut is_behind, rt) = (TokenStream::new(), false, rt());
        for &var in bound {
            let binding = self.variables.binding(var);
            let mark = self.mark(var);
            let tie = format_ident!("{TIE}{}", var.0);
            code.extend(match how {
                Bound::NotYet => quote!(let #binding; #tie),
                Bound::Empty if is_behind => {
                    let (witness, allowance) = (self.witness(var), self.unused_allowance());
                    quote!(#tie #allowance let #binding; #rt::unreached!(#mark = #witness.any());)
                }
                Bound::Elsewhere => quote!(let #binding = #mark; #tie),
                Bound::Here if is_behind => quote!(let #binding = #mark; #tie),
                Bound::Here | Bound::Empty => quote!(#tie),
            });
            code.extend(self.flow.with_remains(var).map(|part| self.empty_keeper(part)));
            is_behind |= self.has_filled_keeper(var);
        }
        quote!(#code #rest)
    }

    pub fn probe(&mut self, call: &Expr, callee: usize, answer: &Ident) -> TokenStream {
        let group = self.group;
        let own = questions::own_arguments(&group.members[callee], &mut |var| self.witness(var));
        let (callee, facts, at) = (&group.members[callee], &self.variables.facts, name_span(call));
        let mut code =
            questions::recursion(call, &group.members[self.member], callee, answer, &own);
        // Which instance a call means is only known when it runs.
        if facts.purpose == Purpose::Draft && !questions::names_an_instance(call, callee) {
            let subject = || Subject::recursion(at, callee.name().span());
            code.extend(facts.ask(subject, &quote!(#answer.0)));
            if let Expr::MethodCall(syn::ExprMethodCall { receiver, .. }) = call {
                let subject = || Subject::at(Subject::Receiver, at);
                code.extend(facts.ask(subject, &quote!((#receiver))));
            }
        }
        code
    }
}
