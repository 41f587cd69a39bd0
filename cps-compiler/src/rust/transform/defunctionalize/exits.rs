//! Prints how a block ends, and the fields that it hands on.
//!
//! ```text
//! f(a, |result| result + b)    =>    push(Frame::AfterF { b }); call = a; continue
//! ```

use super::states::{Bound, Defunctionalizer, TIE};
use crate::machine::emit;
use crate::machine::ir::{Target, Transfer, placeholder};
use crate::names;
use crate::rust::analysis::ownership::{GONE, HOLLOW, KEPT, OWNED, State};
use crate::rust::analysis::{Carry, base_cases, frames::carried};
use crate::rust::syntax::standard_types::{Dropping, is_standard};
use crate::rust::syntax::{Kind, Mode, contains, exprs, is_place, rt};
use crate::rust::tree::{
    Assumed, Assumption, BlockId, Cont, Declared, Exit, JoinId, Party, Var, evaluation,
    flow_graph::Arm, patterns, spelling::may_need_coercion,
};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::Expr;

impl Defunctionalizer<'_> {
    fn transfer(&mut self, transfer: Transfer) -> Ident {
        self.transfers.push(transfer);
        placeholder(self.transfers.len() - 1)
    }

    /// `value`, in a form that rustc never takes to diverge. It would warn that the generated code
    /// after it is unreachable.
    pub fn reached(&self, value: TokenStream) -> TokenStream {
        let may_diverge = |part: &Expr| {
            use Expr::{Block, Call, Loop, Macro, MethodCall};
            matches!(part, Call(_) | MethodCall(_) | Loop(_) | Macro(_) | Block(_))
        };
        let rt = rt();
        if self.variables.names.are_hidden
            && self.group.mode == Mode::Attribute
            && syn::parse2(value.clone()).is_ok_and(|code| contains(&code, may_diverge))
        {
            // The borrow checker must not see the other arm, which assigns nothing.
            let other = quote!({ _ = !#rt::void(); #rt::any() });
            return quote!((match true { true => #value, false => #other }));
        }
        value
    }

    /// `value`, in the form that its copy in a caller has if it is a base case.
    pub fn as_result(&self, value: &Expr) -> Expr {
        let is_written = Var::of(value).is_none_or(|var| !self.variables[var].generated);
        let typed = base_cases::typed(&self.group.members[self.member], value);
        typed.filter(|_| self.group.is_tuned && is_written).unwrap_or_else(|| value.clone())
    }

    pub fn return_value(&mut self, value: TokenStream) -> Ident {
        self.transfer(Transfer::Return(self.protocol.wrap(self.member, value)))
    }

    pub fn exit(&mut self, block: BlockId, tail_of: Option<JoinId>) -> TokenStream {
        let (rt, protocol) = (rt(), self.protocol);
        let transfer = match &self.flow.blocks[block].exit {
            Exit::If { condition, then, otherwise } => {
                let (mut branch, condition): (syn::ExprIf, _) =
                    (syn::parse_quote!(if x {}), self.finished(condition));
                *branch.cond = condition;
                let then = Expr::Verbatim(self.block(*then, tail_of));
                branch.then_branch.stmts.push(syn::Stmt::Expr(then, None));
                let otherwise = self.block(*otherwise, tail_of);
                return if otherwise.is_empty() {
                    quote!(#branch)
                } else {
                    quote!(#branch else { #otherwise })
                };
            }
            Exit::Match { scrutinee, arms } => {
                let (scrutinee, mut checks) = (self.finished(scrutinee), TokenStream::new());
                let print = |arm| self.arm(arm, &scrutinee, tail_of, &mut checks);
                let arms = Vec::from_iter(arms.iter().map(print));
                let is_simple =
                    is_place(&scrutinee) || matches!(scrutinee, Expr::Call(_) | Expr::Reference(_));
                return if is_simple {
                    quote!(#checks match #scrutinee { #(#arms)* })
                } else {
                    quote!(#checks match (#scrutinee) { #(#arms)* })
                };
            }
            Exit::Jump(Cont::Join(join), value) => return self.jump(block, *join, value, tail_of),
            Exit::Diverge(expr) => {
                return syn::Stmt::Expr(self.finished(expr), Some(syn::token::Semi::default()))
                    .into_token_stream();
            }
            Exit::Jump(Cont::Return, value) => {
                let value = self.finished(&self.as_result(value)).into_token_stream();
                self.return_value(self.reached(value))
            }
            Exit::Leave(value) => self.transfer(Transfer::Return(value.to_token_stream())),
            Exit::Call { callee, arguments, resume, is_tail } => {
                let values = arguments.iter().map(|&var| self.mark(var).into_token_stream());
                let callee = Target { piece: *callee, values: values.collect() };
                let frame = resume.map(|resume| self.save(block, resume.block, false));
                let mut unless = None;
                if let (Some(resume), true) = (resume, is_tail) {
                    let scope = &self.flow.blocks[block].scope;
                    let all = carried(self.flow, self.ownership, resume.block, scope).into_iter();
                    let keepers: Vec<Ident> = all.map(|(var, _)| self.keeper(var)).collect();
                    unless = Some(quote!(#(#rt::Kept::is_idle(#keepers))&&*));
                }
                self.transfer(Transfer::Call { callee, frame, unless })
            }
            Exit::Park { to, operand, resume } => {
                let frame = self.save(block, resume.block, false);
                let operand = self.mark(*operand);
                let then = match to {
                    Party::Host => quote!(return #rt::Stop::Yielded(#operand)),
                    Party::Handler(handlers) => {
                        let control = &protocol.control;
                        let stack = &protocol.stack;
                        let handlers = self.mark(*handlers);
                        let leave =
                            self.transfer(Transfer::Return(protocol.signal().into_token_stream()));
                        quote_spanned! {resume.span=>
                            #control.ask(#handlers, #operand, &mut #stack);
                            #leave
                        }
                    }
                };
                self.transfer(Transfer::Park { frame, then })
            }
            Exit::Reify { frame, resume, next, .. } => {
                let target = self.save(block, resume.block, true);
                let mark = self.mark(*frame);
                let reified =
                    self.transfer(Transfer::Reify { frame: target, with: quote!(#rt::reified) });
                let rest = self.block(*next, tail_of);
                return quote!(let #mark = #reified; #rest);
            }
        };
        quote!(#transfer;)
    }

    fn arm(
        &mut self,
        arm: &Arm,
        scrutinee: &Expr,
        tail_of: Option<JoinId>,
        checks: &mut TokenStream,
    ) -> TokenStream {
        let (rt, mut pattern, mut stows) = (rt(), &arm.pattern, TokenStream::new());
        if let Some(split) =
            arm.split.as_ref().filter(|_| self.ownership.split_arms.contains(&arm.block))
        {
            pattern = &split.pattern;
            for &part in &split.remains {
                if self.variables.facts.is_standalone() {
                    if !self.variables[part].kind.is_plain() {
                        let (keeper, kept) = (self.keeper(part), self.keep(part, OWNED, false));
                        stows.extend(quote!(#keeper = #kept;));
                        self.filled.insert(part);
                    }
                    continue;
                }
                let (keeper, mark) = (self.keeper(part), self.mark(part));
                let tie = format_ident!("{TIE}{}", part.0);
                stows.extend(quote!(#tie #keeper = #rt::keep!(#mark);));
                self.filled.insert(part);
            }
            for picker in &split.parts {
                let witness = self.variables.names.fresh("part_type");
                let part = Ident::new("__cps_part", Span::call_site());
                checks.extend(
                    quote!(#rt::unreached!(if let #picker = #scrutinee { #witness.of(&#part) });),
                );
                let assumption = Assumed::Splittable.at(syn::spanned::Spanned::span(&arm.pattern));
                let (witness, question) = (Some(witness), quote!(.ask().is_splittable()));
                self.assumptions.push(Assumption { witness, question, ..assumption });
            }
        }
        let guard = arm.guard.as_ref().map(|guard| self.finished(guard)).into_iter();
        let bound: Vec<Var> =
            patterns::bindings(&arm.pattern).into_iter().map(|(var, _)| var).collect();
        let body = self.block(arm.block, tail_of);
        let body = self.declare(&bound, body, Bound::Here);
        let mut pattern =
            if let syn::Pat::Type(typed) = pattern { &typed.pat } else { pattern }.clone();
        patterns::hide_mutability(&mut pattern);
        quote!(#pattern #(if #guard)* => { #stows #body })
    }

    fn jump(
        &mut self,
        block: BlockId,
        id: JoinId,
        value: &Expr,
        tail_of: Option<JoinId>,
    ) -> TokenStream {
        let join = &self.flow.joins[id];
        let has_temporaries = evaluation::has_temporaries(&mut value.clone());
        let is_local = !self.ownership.starts_piece(join.block) || self.needs_landing(id);
        let value = self.finished(value);
        // The arm of `reached` would end the temporaries before the value is assigned.
        let value = if exprs::is_unit(&value) || (has_temporaries && self.assigns_early(id)) {
            value
        } else {
            syn::parse2(self.reached(value.to_token_stream())).unwrap_or(value)
        };
        let mut stows = TokenStream::new();
        if is_local {
            let before = &self.ownership.at_exit[block];
            let after = &self.ownership.at_start[join.block];
            let moves = |&var: &Var| {
                after.of(var) & KEPT != 0
                    && matches!(before.of(var), OWNED | HOLLOW)
                    && after.of(var) & (OWNED | HOLLOW) == 0
            };
            for var in
                self.flow.variables(&join.scope).into_iter().filter(moves).collect::<Vec<_>>()
            {
                let (keeper, kept) = (self.keeper(var), self.keep(var, before.of(var), false));
                stows.extend(quote!(#keeper = #kept;));
                self.filled.insert(var);
            }
        }
        let mut values: Vec<TokenStream> = Vec::new();
        let evaluate = if is_local && self.assigns_early(id) {
            let (slot, value) = (self.slot_of(id), exprs::assigned(value));
            quote!(#slot = #value;)
        } else if is_local && stows.is_empty() {
            values.push(value.into_token_stream());
            TokenStream::new()
        } else if join.parameters.is_empty() {
            if exprs::is_unit(&value) { TokenStream::new() } else { quote!(let () = #value;) }
        } else {
            let names: Vec<Ident> = join.parameters.iter().map(|&var| self.arriving(var)).collect();
            let ty = join.ty.iter();
            values.extend(names.iter().map(ToTokens::to_token_stream));
            if let [name] = &names[..] {
                quote!(let #name #(: #ty)* = #value;)
            } else {
                quote!(let (#(#names),*) = #value;)
            }
        };
        if !is_local {
            let mut target = self.save_scope(block, join.block, &join.scope, false);
            target.values.extend(values);
            let transfer = self.transfer(Transfer::Jump(target));
            return quote!(#evaluate #transfer;);
        }
        let value = if values.len() > 1 { quote!((#(#values),*)) } else { quote!(#(#values)*) };
        let value = if value.to_string() == "()" && join.parameters.is_empty() {
            TokenStream::new()
        } else {
            value
        };
        let breaks =
            tail_of != Some(id) || has_temporaries || self.ownership.starts_piece(join.block);
        *self.jumped.entry(id).or_insert(false) |= breaks;
        if !breaks {
            let is_statement_like = syn::parse2::<Expr>(value.clone()).is_ok_and(|value| {
                matches!(value, Expr::Binary(_) | Expr::Cast(_) | Expr::Call(_) | Expr::Index(_))
            });
            let starts_with_block = value.clone().into_iter().next().is_some_and(|first| {
                first.to_string().starts_with('{')
                    || names::is_listed(&first.to_string(), &["if", "match", "loop", "unsafe"])
            });
            return if is_statement_like && starts_with_block {
                quote!(#evaluate #stows (#value))
            } else {
                quote!(#evaluate #stows #value)
            };
        }
        let fresh = || self.variables.names.label(&format!("end_{}", join.name));
        let label = self.labels.entry(id).or_insert_with(fresh).clone();
        let leave = emit::leave(&label, &value);
        quote!(#evaluate #stows #leave;)
    }

    /// Whether the jumps to a join of another piece must first leave their scopes. The value of a
    /// `break` leaks if a destructor panics on the way, so variables may only move into it once
    /// nothing else is left to drop.
    pub fn needs_landing(&self, id: JoinId) -> bool {
        let (flow, ownership) = (self.flow, self.ownership);
        let join = &flow.joins[id];
        let received =
            || carried(flow, ownership, join.block, &join.scope).into_iter().map(|(var, _)| var);
        ownership.starts_piece(join.block)
            && received().chain(join.parameters.iter().copied()).any(|var| self.may_drop(var))
            && self.leaves_an_owner(id)
    }

    /// Whether the jumps to a join assign its parameters before they leave their scopes, for the
    /// same reason.
    pub fn assigns_early(&self, id: JoinId) -> bool {
        let join = &self.flow.joins[id];
        // Only a `break` can coerce an earlier value to the type of a later one.
        let values: Vec<&Expr> = self.jumps_to(id).map(|(_, value)| value).collect();
        let may_coerce = join.ty.is_none()
            && values.len() > 1
            && values.iter().any(|value| may_need_coercion(value));
        !may_coerce
            && join.parameters.iter().any(|&var| self.may_drop(var))
            && self.leaves_an_owner(id)
    }

    /// The variables that such jumps assign. A parameter would hide its namesakes from them.
    pub fn slot_of(&mut self, id: JoinId) -> TokenStream {
        if !self.slots.contains_key(&id) {
            let names =
                self.flow.joins[id].parameters.iter().map(|&var| self.arriving(var)).collect();
            self.slots.insert(id, names);
        }
        match &self.slots[&id][..] {
            [only] => quote!(#only),
            all => quote!((#(#all),*)),
        }
    }

    /// A variable on its way to the parameter `var` of a join.
    fn arriving(&mut self, var: Var) -> Ident {
        if !self.variables.facts.is_standalone() {
            return self.variables.names.fresh("arriving");
        }
        let own = self.variables.stand_in(var);
        self.mark(own)
    }

    /// Whether the drop of `var` may run code.
    fn may_drop(&self, var: Var) -> bool {
        let variable = &self.variables[var];
        !variable.kind.is_plain()
            && variable.found.iter().all(|found| found.dropping == Dropping::RunsCode)
    }

    fn jumps_to(&self, id: JoinId) -> impl Iterator<Item = (BlockId, &Expr)> {
        self.ownership.order.iter().filter_map(move |&block| match &self.flow.blocks[block].exit {
            Exit::Jump(Cont::Join(to), value) if *to == id => Some((block, value)),
            _ => None,
        })
    }

    fn leaves_an_owner(&self, id: JoinId) -> bool {
        let (flow, ownership) = (self.flow, self.ownership);
        flow.joins[id].leaves_temporaries
            || self.jumps_to(id).any(|(block, value)| {
                let inner =
                    flow.blocks[block].scope.get(flow.joins[id].scope.len()..).unwrap_or_default();
                let is_left = |var: Var| {
                    ownership.at_exit[block].of(var) != GONE
                        || ownership.may_move.contains_key(&var)
                };
                flow.variables(inner).into_iter().any(|var| self.may_drop(var) && is_left(var))
                    || evaluation::has_temporaries(&mut value.clone())
            })
    }

    /// The jump to another piece, once the scopes inside the join's own have ended.
    pub fn leave_landing(&mut self, id: JoinId) -> TokenStream {
        let (join, rt) = (&self.flow.joins[id], rt());
        let carried = carried(self.flow, self.ownership, join.block, &join.scope);
        let value = |(var, carry): (Var, Carry)| match carry {
            Carry::Value => self.mark(var).into_token_stream(),
            Carry::Keeper if self.filled.contains(&var) || self.received.contains(&var) => {
                self.keeper(var).into_token_stream()
            }
            Carry::Keeper => quote!(#rt::Kept::gone()),
        };
        let parameters = join.parameters.iter().map(|&var| (var, Carry::Value));
        let values = carried.into_iter().chain(parameters).map(value).collect();
        let transfer =
            self.transfer(Transfer::Jump(Target { piece: self.piece_ids[&join.block], values }));
        quote!(#transfer;)
    }

    fn keep(&mut self, var: Var, state: State, copies: bool) -> TokenStream {
        let (mark, variable, rt) = (self.mark(var), &self.variables[var], rt());
        let value =
            if copies { quote!(::core::clone::Clone::clone(&#mark)) } else { quote!(#mark) };
        let is_hollow = state == HOLLOW && !copies;
        let is_box = variable.found.as_ref().is_some_and(|own| is_standard(&own.ty, &["Box"]));
        if is_hollow && is_box {
            return quote!(#rt::Kept::gone());
        }
        if variable.kind == Kind::Closure || self.variables.facts.is_standalone() {
            return quote!(::core::option::Option::Some(#value));
        }
        // After `let x = None;` only later code decides the type, so rustc is asked once it has
        // seen all the pieces.
        if variable.ty.is_none()
            && if variable.generated { variable.is_open } else { variable.mentions > 0 }
        {
            let name = format!("{}_owns", self.witness(var));
            let answers = self
                .late_answers
                .entry((var, is_hollow))
                .or_insert_with(|| self.variables.names.fresh(&name));
            return quote!(#rt::keep!(#answers => #value));
        }
        match (copies, is_hollow) {
            (true, _) => quote!(#rt::keep!(clone #mark)),
            (_, true) => quote!(#rt::keep!(*#mark)),
            _ => quote!(#rt::keep!(#mark)),
        }
    }

    fn save(&mut self, block: BlockId, next: BlockId, copies: bool) -> Target {
        self.save_scope(block, next, &self.flow.blocks[block].scope, copies)
    }

    fn save_scope(
        &mut self,
        block: BlockId,
        next: BlockId,
        scope: &[Declared],
        copies: bool,
    ) -> Target {
        let (rt, states) = (rt(), &self.ownership.at_exit[block]);
        let piece = self.piece_ids[&next];
        let carried = carried(self.flow, self.ownership, next, scope);
        let value = |(var, carry): (Var, Carry)| {
            let name = match (carry, states.of(var)) {
                (Carry::Value, _) => self.mark(var),
                (Carry::Keeper, GONE) => return quote!(#rt::Kept::gone()),
                (Carry::Keeper, state @ (OWNED | HOLLOW)) => return self.keep(var, state, copies),
                (Carry::Keeper, _) => self.keeper(var),
            };
            if copies {
                quote_spanned!(name.span()=> ::core::clone::Clone::clone(&#name))
            } else {
                name.into_token_stream()
            }
        };
        Target { piece, values: carried.into_iter().map(value).collect() }
    }
}
