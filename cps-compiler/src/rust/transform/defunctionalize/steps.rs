//! Prints the statements of a block.

use super::states::{Bound, Defunctionalizer};
use super::straight_code::StraightCode;
use crate::rust::analysis::{conflicts::Point, effects::Taking};
use crate::rust::syntax::{VisitMut, exprs, rt};
use crate::rust::transform::questions;
use crate::rust::tree::{BlockId, Declared, JoinId, Step, Var, evaluation, patterns};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

impl Defunctionalizer<'_> {
    /// A join that only this piece jumps to is a labelled block, and its code follows that block.
    pub fn close_join(
        &mut self,
        id: JoinId,
        inside: TokenStream,
        tail_of: Option<JoinId>,
    ) -> TokenStream {
        let join = &self.flow.joins[id];
        let label = self
            .labels
            .get(&id)
            .filter(|_| self.jumped.get(&id) == Some(&true))
            .map(|label| quote!(#label:));
        let bindings = join.parameters.iter().map(|&var| self.variables.binding(var));
        let ty = join.ty.iter();
        let head = match join.parameters.len() {
            0 => TokenStream::new(),

            1 => quote!(let #(#bindings)* #(: #ty)* =),
            _ => quote!(let (#(#bindings),*) =),
        };
        let rest = if self.ownership.starts_piece(join.block) {
            self.leave_landing(id)
        } else {
            let rest = self.block(join.block, tail_of);
            self.declare(&join.parameters, rest, Bound::Here)
        };
        if self.assigns_early(id) {
            let (slot, ty) = (self.slot_of(id), join.ty.iter());
            return quote!(let #slot #(: #ty)*; #label { #inside }; #head #slot; #rest);
        }
        quote!(#head #label { #inside }; #rest)
    }

    /// `tail_of` is the join whose labelled block this code ends.
    pub fn block(&mut self, block: BlockId, tail_of: Option<JoinId>) -> TokenStream {
        self.steps(block, 0, tail_of)
    }

    fn steps(&mut self, block: BlockId, from: usize, tail_of: Option<JoinId>) -> TokenStream {
        let steps = &self.flow.blocks[block].steps;
        let local_join = steps.iter().enumerate().skip(from).find_map(|(index, step)| match step {
            Step::Declare(Declared::Join(join))
                if self.is_local(*join, block) || self.needs_landing(*join) =>
            {
                Some((index, *join))
            }
            _ => None,
        });
        let mut code = match local_join {
            Some((index, join)) => {
                let inside = self.steps(block, index + 1, Some(join));
                let is_reached = self.is_local(join, block) || self.jumped.contains_key(&join);
                if is_reached { self.close_join(join, inside, tail_of) } else { inside }
            }
            None => {
                let checks = self.start_at((block, steps.len()));
                let exit = self.exit(block, tail_of);
                quote!(#checks #exit)
            }
        };
        let mut printed = Vec::new();
        let end = local_join.map_or(steps.len(), |(index, _)| index);
        for (index, step) in steps.iter().enumerate().take(end).skip(from) {
            let (checks, own) = (self.start_at((block, index)), self.step(block, index));
            let own = quote!(#checks #own);
            let how = match step {
                Step::Declare(Declared::Early(_)) => Bound::NotYet,
                Step::Let(local) if local.init.is_none() => Bound::Empty,
                _ => Bound::Here,
            };
            printed.push((own, self.flow.declared_by(step).0, how));
        }
        let mut before = TokenStream::new();
        printed.into_iter().for_each(|(own, declared, how)| {
            before.extend([own, self.declare(&declared, TokenStream::new(), how)])
        });
        before.extend(std::mem::take(&mut code));
        before
    }

    /// Moves on to a step, and gives the checks that it takes no part of what a frame needs.
    fn start_at(&mut self, point: Point) -> TokenStream {
        self.point = point;
        let check = |(_, taking): &(Var, Taking)| match taking {
            Taking::Part(place, pattern) => {
                let pattern =
                    if let syn::Pat::Type(typed) = &**pattern { &typed.pat } else { pattern };
                questions::leaves_whole(place, &quote!(if let (#pattern) = #place {}))
            }
            Taking::Call(callee, count) => {
                let arguments = std::iter::repeat_n(rt(), *count);
                questions::leaves_whole(callee, &quote!(_ = #callee(#(#arguments::any()),*);))
            }
            Taking::Method(..) => None,
        };
        self.conflicts.takings.get(&point).into_iter().flatten().filter_map(check).collect()
    }

    fn step(&mut self, block: BlockId, index: usize) -> TokenStream {
        let rt = rt();
        match &self.flow.blocks[block].steps[index] {
            Step::Run(expr) => {
                let (expr, mut drops) = (self.finished(expr), Vec::new());
                let overwritten = self.ownership.overwrites.get(&(block, index)).into_iter();
                let parts = overwritten.flat_map(|&var| self.flow.with_remains(var));
                for var in Vec::from_iter(parts).into_iter().rev() {
                    if self.ownership.kept.contains(&var) {
                        let keeper = self.keeper(var);
                        drops.push(quote!(#keeper = #rt::Kept::gone()));
                        self.filled.insert(var);
                    }
                }
                if drops.is_empty() {
                    return syn::Stmt::Expr(expr, Some(Default::default())).into_token_stream();
                }
                // In one statement, the old value drops before the temporaries of the new one.
                quote!(_ = (#expr, #(#drops),*);)
            }
            Step::Let(local) => {
                let (whole, mut local) = (patterns::whole_binding(&local.pat), local.clone());
                if let (Some(var), syn::Pat::Ident(binding)) = (whole, &mut local.pat) {
                    binding.mutability =
                        binding.mutability.or(self.variables[var].mutable.then(Default::default));
                }
                patterns::hide_mutability(&mut local.pat);
                // Braces that the user needed around an operand would earn a lint here.
                if let Some(init) = &mut local.init
                    && whole.is_some_and(|var| self.variables[var].generated)
                    && let syn::Expr::Block(syn::ExprBlock { label: None, block, attrs }) =
                        &mut *init.expr
                    && attrs.is_empty()
                    && let [syn::Stmt::Expr(only, None)] = &mut block.stmts[..]
                    && !evaluation::has_temporaries(only)
                {
                    *init.expr = exprs::take(only);
                }
                // It may get its value in another piece, which declares it again.
                if local.init.is_none()
                    && patterns::bindings(&local.pat)
                        .iter()
                        .all(|(var, _)| self.variables[*var].mentions > 0)
                {
                    local.attrs.extend(self.unused_allowance());
                }
                if let Some(init) = &mut local.init {
                    *init.expr = self.finished(&init.expr);
                    init.diverge.iter_mut().for_each(|(_, exit)| **exit = self.finished(exit));
                }
                local.into_token_stream()
            }
            Step::Check(_) if self.group.hides_checks => TokenStream::new(),
            Step::Declare(Declared::Item(code)) | Step::Raw(code) | Step::Check(code) => {
                code.clone()
            }
            Step::Declare(_) => TokenStream::new(),
            Step::Probe(probe) => {
                let mut call = probe.call.clone();
                StraightCode { states: self, in_closure: false, checks: false }
                    .visit_expr_mut(&mut call);
                let (answer, members) = (&self.flow.answers[probe.answer], &self.group.members);
                if probe.suspends {
                    return questions::receiver_only(
                        &call, &members[self.member], &members[probe.callee], answer,
                    );
                }
                self.probe(&call, probe.callee, answer)
            }
        }
    }
}
