//! Defunctionalization: cuts a program into the pieces of a machine. The free variables of a continuation become the
//! fields of its frame.
//!
//! A piece opens the scopes that it starts in as Rust blocks again, so rustc drops their variables in the right order.

mod exits;
mod frames;
mod steps;

pub use frames::{Start, carried, slot};

use super::control::Control;
use super::finish::{Finisher, Guess};
use super::group::Group;
use super::ownership::Ownership;
use super::probes;
use super::program::{BlockId, Declared, JoinId, Program};
use super::runtime::Runtime;
use super::variables::{Var, VarSet, Variables, rt};
use crate::machine::{Field, Machine, Piece, Role, Slot, Transfer};
use crate::names::{Names, camel_case, replace_idents, unraw};
use crate::rust::walk::VisitMut;
use crate::sorted::Map;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};
use syn::{Expr, Lifetime};

#[derive(Clone, Copy, PartialEq)]
pub enum Carry {
    Value,
    Twin,
}

pub struct Printer<'a> {
    pub group: &'a Group,
    pub program: &'a Program,
    pub ownership: &'a Ownership,
    pub variables: &'a mut Variables,
    pub runtime: &'a Runtime,
    /// Variables declared at the top of the machine that stand for the type of a local.
    pub witnesses: Map<Var, Ident>,
    /// For a variable, and whether `*x` has been used, the answers that decide what a frame keeps of it.
    pub late_answers: Map<(Var, bool), Ident>,
    pub guesses: Vec<Guess>,
    /// Variables that stand for the results of the calls that are guessed about.
    pub result_types: Vec<Ident>,
    /// The types of the values that split patterns take apart.
    pub split_parts: Vec<(Ident, Span)>,
    pub has_unknown_macro: bool,
    pub misplaced: Option<(Span, Control)>,
    /// The statement with which `suspend!` leaves a machine that can pause, given the item.
    pub yield_with: TokenStream,
    twins: Map<Var, Ident>,
    labels: Map<JoinId, Lifetime>,
    piece_ids: Map<BlockId, usize>,
    member: usize,
    transfers: Vec<Transfer>,
    /// The twins that the current piece assigns.
    filled: VarSet,
    /// The twins that the current piece is given.
    received: VarSet,
    /// The joins that the current piece has jumped to, and whether with a `break`.
    jumped: Map<JoinId, bool>,
}

/// How the variables of one declaration have been bound.
#[derive(Clone, Copy)]
enum Bound {
    Here,
    /// Among the fields of the piece, ahead of what must precede them.
    Elsewhere,
    /// By a `let` without a value.
    Empty,
    NotYet,
}

/// Stands for the statement that ties a variable to its witness, until it is known which have one.
const TIE: &str = "__cps_tie_";

impl<'a> Printer<'a> {
    pub fn new(
        group: &'a Group,
        program: &'a Program,
        ownership: &'a Ownership,
        variables: &'a mut Variables,
        runtime: &'a Runtime,
    ) -> Self {
        let entries = program.entries.iter().map(|entry| entry.block);
        let others =
            ownership.order.iter().copied().filter(|&block| {
                ownership.starts_piece(block) && program.entries.iter().all(|entry| entry.block != block)
            });
        Printer {
            piece_ids: entries.chain(others).enumerate().map(|(id, block)| (block, id)).collect(),
            group,
            program,
            ownership,
            variables,
            runtime,
            witnesses: Map::new(),
            late_answers: Map::new(),
            guesses: Vec::new(),
            result_types: Vec::new(),
            split_parts: Vec::new(),
            has_unknown_macro: false,
            misplaced: None,
            yield_with: TokenStream::new(),
            twins: Map::new(),
            labels: Map::new(),
            member: 0,
            transfers: Vec::new(),
            filled: VarSet::new(),
            received: VarSet::new(),
            jumped: Map::new(),
        }
    }

    pub fn machine(&mut self, reborrowed: &VarSet) -> Machine {
        let mut starts: Vec<(usize, BlockId)> = self.piece_ids.iter().map(|(&block, &id)| (id, block)).collect();
        starts.sort_unstable();
        let mut names = Names::avoiding(quote!(Return));
        let mut pieces: Vec<Piece> =
            starts.into_iter().map(|(_, block)| self.piece(block, &mut names, reborrowed)).collect();
        for piece in &mut pieces {
            piece.body = replace_idents(std::mem::take(&mut piece.body), &mut |ident| {
                let var = Var(ident.to_string().strip_prefix(TIE)?.parse().ok()?);
                let (mark, rt) = (self.variables.mark(var), rt());
                Some(
                    self.witnesses
                        .get(&var)
                        .map(|witness| quote!(#rt::unreached!(#witness.of(&#mark));))
                        .unwrap_or_default(),
                )
            });
        }
        Machine { pieces }
    }

    pub fn witness(&mut self, var: Var) -> Ident {
        let name = format!("{}_type", unraw(&self.variables[var].ident).trim_start_matches('_'));
        self.witnesses.get_or_make(var, || self.variables.names.fresh(&name)).clone()
    }

    fn twin(&mut self, var: Var) -> Ident {
        let name = format!("_kept_{}", unraw(&self.variables[var].ident).trim_start_matches('_'));
        self.twins.get_or_make(var, || self.variables.names.fresh(&name)).clone()
    }

    fn piece(&mut self, block: BlockId, names: &mut Names, reborrowed: &VarSet) -> Piece {
        (self.member, self.filled, self.jumped) = (self.program.blocks[block].member, VarSet::new(), Map::new());
        let start = Start::of(self.program, self.group, block);
        let (scope, carried) =
            (start.scope(self.program), carried(self.program, self.ownership, block, start.scope(self.program)));
        self.received = carried.iter().filter(|(_, carry)| *carry == Carry::Twin).map(|(var, _)| *var).collect();
        let mut fields: Vec<Field> = carried.iter().map(|&(var, carry)| self.field(var, carry)).collect();
        let function = &self.group.members[self.member];
        let own = camel_case(&unraw(function.name()));
        let (role, name, span, bound) = match start {
            Start::Entry(parameters) => {
                fields = parameters.iter().map(|&var| self.field(var, Carry::Value)).collect();
                (Role::Entry, own, function.name().span(), parameters.to_vec())
            }
            Start::Join(join) => {
                let join = &self.program.joins[join];
                fields.extend(join.parameters.iter().map(|&var| self.field(var, Carry::Value)));
                let (role, after) = if join.is_loop { (Role::LoopHead, "") } else { (Role::Join, "After") };
                (role, format!("{own}{after}{}", camel_case(join.name)), join.span, join.parameters.clone())
            }
            Start::Resume(_, resume, ref what) => {
                let name =
                    if self.group.members.len() == 1 { format!("After{what}") } else { format!("{own}After{what}") };
                (
                    Role::Resume { result: self.variables.name(resume.result).clone() },
                    name,
                    resume.span,
                    vec![resume.result],
                )
            }
        };
        let mut body = self.block(block, self.innermost_join(scope, block));
        // The fields are bound in order. From the first thing that must stand between them, they are bound again.
        let is_entry = matches!(role, Role::Entry);
        let moves_bound = !is_entry && !self.is_plain_prefix(scope, &carried, &body);
        body = self.declare(&bound, body, if moves_bound { Bound::Elsewhere } else { Bound::Here });
        body = self.reopen(scope, &carried, body);
        let mentioned = Var::all_in(&body);
        let reborrows = reborrowed
            .iter()
            .filter(|var| mentioned.contains(var))
            .map(|&var| self.variables.mark(var))
            .map(|mark| quote!(let #mark = &mut *#mark;));
        let body = quote!(#(#reborrows)* #body);
        let body = self.program.unsafe_token.map_or_else(|| body.clone(), |token| quote!(#token { #body }));
        let transfers = std::mem::take(&mut self.transfers);
        Piece {
            name: Ident::new(&names.fresh_text(&name), Span::call_site()),
            role,
            function: unraw(function.name()),
            span,
            fields,
            body,
            transfers,
        }
    }

    /// The last join of `scope` whose code is in the same piece as `block`.
    fn innermost_join(&self, scope: &[Declared], block: BlockId) -> Option<JoinId> {
        scope.iter().rev().find_map(|declared| match declared {
            Declared::Join(join) if self.is_local(*join, block) => Some(*join),
            _ => None,
        })
    }

    fn is_local(&self, join: JoinId, from: BlockId) -> bool {
        let (block, pieces) = (self.program.joins[join].block, &self.ownership.piece_of);
        !self.ownership.starts_piece(block) && pieces.get(&block) == pieces.get(&from)
    }

    fn field(&mut self, var: Var, carry: Carry) -> Field {
        if carry == Carry::Twin {
            return Field {
                name: self.twin(var),
                alias: None,
                mutable: true,
                slot: Slot::Inferred(format!("twin {}", var.0)),
            };
        }
        Field {
            name: self.variables.name(var).clone(),
            alias: Some(self.variables.mark(var)),
            mutable: self.variables[var].mutable,
            slot: slot(self.group, self.variables, var),
        }
    }

    fn has_filled_twin(&self, var: Var) -> bool {
        self.program.with_remains(var).any(|part| self.filled.contains(&part))
    }

    /// Whether `declared` adds anything to a piece beyond its fields.
    fn intervenes(&self, declared: &Declared, carried: &[(Var, Carry)], mentioned: &VarSet) -> bool {
        match declared {
            Declared::Join(join) => self.jumped.contains_key(join),
            Declared::Item(_) => false,
            _ => self.program.variables(std::slice::from_ref(declared)).into_iter().any(|var| {
                (mentioned.contains(&var) && !carried.contains(&(var, Carry::Value)))
                    || (self.filled.contains(&var) && !carried.contains(&(var, Carry::Twin)))
            }),
        }
    }

    fn mentioned(&self, body: &TokenStream) -> VarSet {
        let mut mentioned = Var::all_in(body);
        self.transfers.iter().for_each(|transfer| mentioned.extend(Var::all_in(&transfer.code())));
        mentioned
    }

    fn is_plain_prefix(&self, scope: &[Declared], carried: &[(Var, Carry)], body: &TokenStream) -> bool {
        let mentioned = self.mentioned(body);
        !scope.iter().any(|declared| self.intervenes(declared, carried, &mentioned))
    }

    /// Wraps `body` in the scopes that the piece starts in.
    fn reopen(&mut self, scope: &[Declared], carried: &[(Var, Carry)], mut body: TokenStream) -> TokenStream {
        let rebinds = |index: usize| format_ident!("__cps_rebind_{index}");
        let (mut rebindings, mut first_intervening) = (Map::new(), scope.len());
        let mut mentioned = self.mentioned(&body);
        for (index, declared) in scope.iter().enumerate().rev() {
            if self.intervenes(declared, carried, &mentioned) {
                first_intervening = index;
            }
            match declared {
                Declared::Join(join) if self.jumped.contains_key(join) => {
                    body = self.close_join(
                        *join,
                        body,
                        self.innermost_join(&scope[..index], self.program.joins[*join].block),
                    );
                    mentioned = self.mentioned(&body);
                }
                Declared::Join(_) => {}
                Declared::Item(item) => body = quote!(#item #body),
                _ => {
                    let variables = self.program.variables(std::slice::from_ref(declared));
                    let code: TokenStream =
                        variables.into_iter().map(|var| self.redeclare(var, carried, &mentioned)).collect();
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
        let (binding, mark, rt) = (self.variables.binding(var), self.variables.mark(var), rt());
        let value = if carried.contains(&(var, Carry::Value)) {
            quote!(let #binding = #mark;)
        } else if mentioned.contains(&var) && !self.program.remains.values().flatten().any(|&part| part == var) {
            let (witness, allowance) = (self.witness(var), self.unused_allowance());
            quote!(#allowance let #binding; #rt::unreached!(#mark = #witness.any());)
        } else {
            TokenStream::new()
        };
        let twin = if carried.contains(&(var, Carry::Twin)) {
            let twin = self.twin(var);
            quote!(let mut #twin = #twin;)
        } else {
            self.empty_twin(var)
        };
        quote!(#value #twin)
    }

    /// For a variable that is declared in one piece and used in another. The attribute hides its name instead.
    fn unused_allowance(&self) -> Option<syn::Attribute> {
        (self.group.mode == super::options::Mode::Strict).then(|| syn::parse_quote!(#[allow(unused_variables)]))
    }

    fn empty_twin(&mut self, var: Var) -> TokenStream {
        let (twin, rt) = (self.filled.contains(&var).then(|| self.twin(var)).into_iter(), rt());
        quote!(#(let mut #twin = #rt::Kept::gone();)*)
    }

    /// What follows the binding of `bound`, and then `rest`. A twin drops in its variable's turn, so the variables that
    /// come after one are bound again behind it.
    fn declare(&mut self, bound: &[Var], rest: TokenStream, how: Bound) -> TokenStream {
        let (mut code, mut is_behind, rt) = (TokenStream::new(), false, rt());
        for &var in bound {
            let (binding, mark, tie) =
                (self.variables.binding(var), self.variables.mark(var), format_ident!("{TIE}{}", var.0));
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
            code.extend(self.program.with_remains(var).map(|part| self.empty_twin(part)).collect::<TokenStream>());
            is_behind |= self.has_filled_twin(var);
        }
        quote!(#code #rest)
    }

    fn finished(&mut self, expr: &Expr) -> Expr {
        let mut expr = expr.clone();
        Finisher { printer: self, in_closure: false, checks: true }.visit_expr_mut(&mut expr);
        expr
    }

    pub fn probe(&mut self, call: &Expr, callee: usize, answer: &Ident) -> TokenStream {
        let group = self.group;
        let own = probes::own_arguments(&group.members[callee], &mut |var| self.witness(var));
        probes::recursion(call, &group.members[self.member], &group.members[callee], answer, &own)
    }
}
