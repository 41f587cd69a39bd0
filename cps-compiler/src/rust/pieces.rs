//! Defunctionalization: cuts a program into the pieces of a machine. The free variables of a continuation become the
//! fields of its frame.
//!
//! A piece opens the scopes that it starts in as Rust blocks again, so rustc drops their variables in the right order.

use super::control::Control;
use super::finish::{Finisher, Guess};
use super::group::Group;
use super::ownership::{GONE, HOLLOW, KEPT, OWNED, Ownership};
use super::program::{Arm, BlockId, Cont, Declared, Exit, JoinId, Party, Program, Resume, Step};
use super::runtime::Runtime;
use super::variables::{Kind, Var, VarSet, Variables, rt};
use super::{probes, syntax, types};
use crate::machine::{Field, Machine, Piece, Role, Slot, Target, Transfer, placeholder};
use crate::names::{Names, camel_case, replace_idents, unraw};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use std::collections::BTreeMap;
use syn::visit_mut::VisitMut;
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
    pub witnesses: BTreeMap<Var, Ident>,
    pub guesses: Vec<Guess>,
    /// The types of the values that split patterns take apart.
    pub split_parts: Vec<(Ident, Span)>,
    pub has_unknown_macro: bool,
    pub misplaced: Option<(Span, Control)>,
    /// The statement with which `suspend!` leaves a machine that can pause, given the item.
    pub yield_with: TokenStream,
    twins: BTreeMap<Var, Ident>,
    labels: BTreeMap<JoinId, Lifetime>,
    piece_ids: BTreeMap<BlockId, usize>,
    member: usize,
    transfers: Vec<Transfer>,
    /// The twins that the current piece assigns.
    filled: VarSet,
    /// The joins that the current piece has jumped to, and whether with a `break`.
    jumped: BTreeMap<JoinId, bool>,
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
            witnesses: BTreeMap::new(),
            guesses: Vec::new(),
            split_parts: Vec::new(),
            has_unknown_macro: false,
            misplaced: None,
            yield_with: TokenStream::new(),
            twins: BTreeMap::new(),
            labels: BTreeMap::new(),
            member: 0,
            transfers: Vec::new(),
            filled: VarSet::new(),
            jumped: BTreeMap::new(),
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
        self.witnesses.entry(var).or_insert_with(|| self.variables.names.fresh(&name)).clone()
    }

    fn twin(&mut self, var: Var) -> Ident {
        let name = format!("_kept_{}", unraw(&self.variables[var].ident).trim_start_matches('_'));
        self.twins.entry(var).or_insert_with(|| self.variables.names.fresh(&name)).clone()
    }

    fn piece(&mut self, block: BlockId, names: &mut Names, reborrowed: &VarSet) -> Piece {
        (self.member, self.filled, self.jumped) = (self.program.blocks[block].member, VarSet::new(), BTreeMap::new());
        let start = Start::of(self.program, self.group, block);
        let (scope, carried) =
            (start.scope(self.program), carried(self.program, self.ownership, block, start.scope(self.program)));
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
        let mut body = self.block(block, None);
        // The fields are bound in order. From the first thing that must stand between them, they are bound again.
        let is_entry = matches!(role, Role::Entry);
        let moves_bound = !is_entry && !self.is_plain_prefix(scope, &carried, &body);
        body =
            self.declare(&bound, body, moves_bound || (is_entry && bound.iter().any(|var| self.has_filled_twin(*var))));
        body = self.reopen(scope, &carried, body);
        let mentioned = Var::all_in(&body);
        let reborrows = reborrowed
            .intersection(&mentioned)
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

    fn field(&mut self, var: Var, carry: Carry) -> Field {
        if carry == Carry::Twin {
            return Field { name: self.twin(var), mutable: true, slot: Slot::Inferred(format!("twin {}", var.0)) };
        }
        Field {
            name: self.variables.name(var).clone(),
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
        for transfer in &self.transfers {
            let values = transfer.targets().into_iter().flat_map(|target| &target.values);
            values.for_each(|value| mentioned.extend(Var::all_in(value)));
            if let Transfer::Return(code) | Transfer::Park { then: code, .. } = transfer {
                mentioned.extend(Var::all_in(code));
            }
        }
        mentioned
    }

    fn is_plain_prefix(&self, scope: &[Declared], carried: &[(Var, Carry)], body: &TokenStream) -> bool {
        let mentioned = self.mentioned(body);
        !scope.iter().any(|declared| self.intervenes(declared, carried, &mentioned))
    }

    /// Wraps `body` in the scopes that the piece starts in.
    fn reopen(&mut self, scope: &[Declared], carried: &[(Var, Carry)], mut body: TokenStream) -> TokenStream {
        let rebinds = |index: usize| format_ident!("__cps_rebind_{index}");
        let (mut rebindings, mut first_intervening) = (BTreeMap::new(), scope.len());
        let mut mentioned = self.mentioned(&body);
        for (index, declared) in scope.iter().enumerate().rev() {
            if self.intervenes(declared, carried, &mentioned) {
                first_intervening = index;
            }
            match declared {
                Declared::Join(join) if self.jumped.contains_key(join) => {
                    body = self.close_join(*join, body, None);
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
            let witness = self.witness(var);
            quote!(#[allow(unused_variables)] let #binding; #rt::unreached!(#mark = #witness.any());)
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

    fn empty_twin(&mut self, var: Var) -> TokenStream {
        let (twin, rt) = (self.filled.contains(&var).then(|| self.twin(var)).into_iter(), rt());
        quote!(#(let mut #twin = #rt::Kept::gone();)*)
    }

    /// What follows the binding of `bound`, and then `rest`.
    fn declare(&mut self, bound: &[Var], rest: TokenStream, rebind: bool) -> TokenStream {
        let mut code = TokenStream::new();
        for &var in bound {
            let (binding, mark, tie) =
                (self.variables.binding(var), self.variables.mark(var), format_ident!("{TIE}{}", var.0));
            code.extend(rebind.then(|| quote!(let #binding = #mark;)));
            code.extend(quote!(#tie));
            code.extend(self.program.with_remains(var).map(|part| self.empty_twin(part)).collect::<TokenStream>());
        }
        quote!(#code #rest)
    }

    fn finished(&mut self, expr: &Expr) -> Expr {
        let mut expr = expr.clone();
        Finisher { printer: self, in_closure: false }.visit_expr_mut(&mut expr);
        expr
    }

    pub fn probe(&mut self, call: &Expr, callee: usize, answer: &Ident) -> TokenStream {
        let group = self.group;
        let own = probes::own_arguments(&group.members[callee], &mut |var| self.witness(var));
        probes::recursion(call, &group.members[self.member], &group.members[callee], answer, &own)
    }

    /// A join that only this piece jumps to is a labelled block, and its code follows that block.
    fn close_join(&mut self, id: JoinId, inside: TokenStream, tail_of: Option<JoinId>) -> TokenStream {
        let join = &self.program.joins[id];
        let label = self.labels.get(&id).filter(|_| self.jumped.get(&id) == Some(&true)).map(|label| quote!(#label:));
        let mut block = TokenStream::new();
        join.braces.unwrap_or_default().surround(&mut block, |tokens| tokens.extend(inside));
        let (bindings, ty) = (join.parameters.iter().map(|&var| self.variables.binding(var)), join.ty.iter());
        let head = match join.parameters.len() {
            0 => TokenStream::new(),
            1 => quote!(let #(#bindings)* #(: #ty)* =),
            _ => quote!(let (#(#bindings),*) =),
        };
        let rest = self.block(join.block, tail_of);
        let rest = self.declare(&join.parameters, rest, false);
        quote!(#head #label #block; #rest)
    }

    /// `tail_of` is the join whose labelled block this code ends.
    fn block(&mut self, block: BlockId, tail_of: Option<JoinId>) -> TokenStream {
        self.steps(block, 0, tail_of)
    }

    fn steps(&mut self, block: BlockId, from: usize, tail_of: Option<JoinId>) -> TokenStream {
        let steps = &self.program.blocks[block].steps;
        let is_local = |join: JoinId| {
            self.ownership.piece_of.get(&self.program.joins[join].block) == self.ownership.piece_of.get(&block)
                && !self.program.joins[join].is_loop
        };
        let local_join = steps.iter().enumerate().skip(from).find_map(|(index, step)| match step {
            Step::Declare(Declared::Join(join)) if is_local(*join) => Some((index, *join)),
            _ => None,
        });
        let mut code = match local_join {
            Some((index, join)) => {
                let inside = self.steps(block, index + 1, Some(join));
                self.close_join(join, inside, tail_of)
            }
            None => self.exit(block, tail_of),
        };
        let mut printed = Vec::new();
        for index in from..local_join.map_or(steps.len(), |(index, _)| index) {
            let own = self.step(block, index);
            printed.push((own, self.program.declared_by(&steps[index]).0));
        }
        let mut before = TokenStream::new();
        printed
            .into_iter()
            .for_each(|(own, declared)| before.extend([own, self.declare(&declared, TokenStream::new(), false)]));
        before.extend(std::mem::take(&mut code));
        before
    }

    fn step(&mut self, block: BlockId, index: usize) -> TokenStream {
        let rt = rt();
        match &self.program.blocks[block].steps[index] {
            Step::Run(expr) => {
                let statement = syn::Stmt::Expr(self.finished(expr), Some(syn::token::Semi::default()));
                let mut code = statement.into_token_stream();
                let overwritten = self.ownership.overwrites.get(&(block, index)).into_iter();
                for var in
                    overwritten.flat_map(|&var| self.program.with_remains(var)).collect::<Vec<_>>().into_iter().rev()
                {
                    if self.ownership.kept.contains(&var) {
                        let twin = self.twin(var);
                        code.extend(quote!(#twin = #rt::Kept::gone();));
                        self.filled.insert(var);
                    }
                }
                code
            }
            Step::Let(local) => {
                let mut local = local.clone();
                if let (Some(var), syn::Pat::Ident(binding)) = (syntax::whole_binding(&local.pat), &mut local.pat) {
                    binding.mutability = binding.mutability.or(self.variables[var].mutable.then(Default::default));
                }
                local
                    .init
                    .iter_mut()
                    .for_each(|init| Finisher { printer: self, in_closure: false }.visit_local_init_mut(init));
                local.into_token_stream()
            }
            Step::Declare(Declared::Late(late)) => {
                let bindings = self.program.late[*late].iter().map(|&var| self.variables.binding(var));
                quote!(#(let #bindings;)*)
            }
            Step::Declare(Declared::Item(code)) | Step::Raw(code) => code.clone(),
            Step::Declare(_) => TokenStream::new(),
            Step::Probe(probe) => {
                let mut call = probe.call.clone();
                syntax::operands(&mut call).into_iter().for_each(|(operand, _)| *operand = self.finished(operand));
                self.probe(&call, probe.callee, &self.program.answers[probe.answer].0)
            }
        }
    }

    fn transfer(&mut self, transfer: Transfer) -> Ident {
        self.transfers.push(transfer);
        placeholder(self.transfers.len() - 1)
    }

    pub fn return_value(&mut self, value: TokenStream) -> Ident {
        self.transfer(Transfer::Return(self.runtime.wrap(self.member, value)))
    }

    fn exit(&mut self, block: BlockId, tail_of: Option<JoinId>) -> TokenStream {
        let (rt, runtime) = (rt(), self.runtime);
        let transfer = match &self.program.blocks[block].exit {
            Exit::If { condition, then, otherwise } => {
                let (mut branch, condition): (syn::ExprIf, _) = (syn::parse_quote!(if x {}), self.finished(condition));
                *branch.cond = condition;
                branch.then_branch.stmts.push(syn::Stmt::Expr(Expr::Verbatim(self.block(*then, tail_of)), None));
                let otherwise = self.block(*otherwise, tail_of);
                return if otherwise.is_empty() { quote!(#branch) } else { quote!(#branch else { #otherwise }) };
            }
            Exit::Match { scrutinee, arms } => {
                let (scrutinee, mut checks) = (self.finished(scrutinee), TokenStream::new());
                let arms: Vec<TokenStream> =
                    arms.iter().map(|arm| self.arm(arm, &scrutinee, tail_of, &mut checks)).collect();
                let is_simple = syntax::is_place(&scrutinee) || matches!(scrutinee, Expr::Call(_) | Expr::Reference(_));
                return if is_simple {
                    quote!(#checks match #scrutinee { #(#arms)* })
                } else {
                    quote!(#checks match (#scrutinee) { #(#arms)* })
                };
            }
            Exit::Jump(Cont::Join(join), value) => return self.jump(block, *join, value, tail_of),
            Exit::Diverge(expr) => {
                return syn::Stmt::Expr(self.finished(expr), Some(syn::token::Semi::default())).into_token_stream();
            }
            Exit::Jump(Cont::Return, value) => {
                let value = self.finished(value).into_token_stream();
                self.return_value(value)
            }
            Exit::Leave(value) => self.transfer(Transfer::Return(value.to_token_stream())),
            Exit::Call { callee, arguments, resume, is_tail } => {
                let callee = Target {
                    piece: *callee,
                    values: arguments.iter().map(|&var| self.variables.mark(var).into_token_stream()).collect(),
                };
                let frame = resume.map(|resume| self.save(block, resume.block, false));
                let mut unless = None;
                if let (Some(resume), true) = (resume, is_tail) {
                    let twins: Vec<Ident> =
                        carried(self.program, self.ownership, resume.block, &self.program.blocks[block].scope)
                            .into_iter()
                            .map(|(var, _)| self.twin(var))
                            .collect();
                    unless = Some(quote!(#(#rt::Kept::is_idle(#twins))&&*));
                }
                self.transfer(Transfer::Call { callee, frame, unless })
            }
            Exit::Park { to, operand, resume } => {
                let (frame, operand) = (self.save(block, resume.block, false), self.variables.mark(*operand));
                let then = match to {
                    Party::Host => {
                        let leave = &self.yield_with;
                        quote!(#leave(#operand))
                    }
                    Party::Handler(handlers) => {
                        let (control, stack, handlers) =
                            (&runtime.control, &runtime.stack, self.variables.mark(*handlers));
                        let leave = self.transfer(Transfer::Return(runtime.signal().into_token_stream()));
                        quote_spanned!(resume.span=> #control.ask(#handlers, #operand, &mut #stack); #leave)
                    }
                };
                self.transfer(Transfer::Park { frame, then })
            }
            Exit::Reify { frame, resume, next, .. } => {
                let (target, mark) = (self.save(block, resume.block, true), self.variables.mark(*frame));
                let (reified, rest) = (
                    self.transfer(Transfer::Reify { frame: target, with: quote!(#rt::reified) }),
                    self.block(*next, tail_of),
                );
                return quote!(let #mark = #reified; #rest);
            }
        };
        quote!(#transfer;)
    }

    fn arm(&mut self, arm: &Arm, scrutinee: &Expr, tail_of: Option<JoinId>, checks: &mut TokenStream) -> TokenStream {
        let (rt, mut pattern, mut stows) = (rt(), &arm.pattern, TokenStream::new());
        if let Some(split) = arm.split.as_ref().filter(|_| self.ownership.split_arms.contains(&arm.block)) {
            pattern = &split.pattern;
            for &part in &split.remains {
                let (twin, mark) = (self.twin(part), self.variables.mark(part));
                let tie = format_ident!("{TIE}{}", part.0);
                stows.extend(quote!(#tie #twin = #rt::keep!(#mark);));
                self.filled.insert(part);
            }
            for probe in &split.parts {
                let (witness, part) =
                    (self.variables.names.fresh("part_type"), Ident::new("__cps_part", Span::call_site()));
                checks.extend(quote!(#rt::unreached!(if let #probe = #scrutinee { #witness.of(&#part) });));
                self.split_parts.push((witness, syn::spanned::Spanned::span(&arm.pattern)));
            }
        }
        let guard = arm.guard.as_ref().map(|guard| self.finished(guard)).into_iter();
        let bound: Vec<Var> = syntax::bindings(&arm.pattern).into_iter().map(|(var, _)| var).collect();
        let body = self.block(arm.block, tail_of);
        let body = self.declare(&bound, body, false);
        let pattern = if let syn::Pat::Type(typed) = pattern { &typed.pat } else { pattern };
        quote!(#pattern #(if #guard)* => { #stows #body })
    }

    fn jump(&mut self, block: BlockId, id: JoinId, value: &Expr, tail_of: Option<JoinId>) -> TokenStream {
        let (join, has_temporaries) = (&self.program.joins[id], syntax::has_temporaries(&mut value.clone()));
        let (is_local, value) = (!self.ownership.starts_piece(join.block), self.finished(value));
        let mut stows = TokenStream::new();
        if is_local {
            let (before, after) = (&self.ownership.at_exit[block], &self.ownership.at_start[join.block]);
            let moves = |&var: &Var| {
                after.of(var) & KEPT != 0
                    && matches!(before.of(var), OWNED | HOLLOW)
                    && after.of(var) & (OWNED | HOLLOW) == 0
            };
            for var in self.program.variables(&join.scope).into_iter().filter(moves).collect::<Vec<_>>() {
                let (twin, kept) = (self.twin(var), self.keep(var, before.of(var), false));
                stows.extend(quote!(#twin = #kept;));
                self.filled.insert(var);
            }
        }
        let mut values: Vec<TokenStream> = Vec::new();
        let evaluate = if is_local && stows.is_empty() {
            values.push(value.into_token_stream());
            TokenStream::new()
        } else if join.parameters.is_empty() {
            if syntax::is_unit(&value) { TokenStream::new() } else { quote!(let () = #value;) }
        } else {
            let names: Vec<Ident> = join.parameters.iter().map(|_| self.variables.names.fresh("arriving")).collect();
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
        let value = if value.to_string() == "()" && join.parameters.is_empty() { TokenStream::new() } else { value };
        let breaks = tail_of != Some(id) || (has_temporaries && join.braces.is_none());
        *self.jumped.entry(id).or_default() |= breaks;
        if !breaks {
            let is_statement_like = syn::parse2::<Expr>(value.clone())
                .is_ok_and(|value| matches!(value, Expr::Binary(_) | Expr::Cast(_) | Expr::Call(_) | Expr::Index(_)));
            let starts_with_block = value.clone().into_iter().next().is_some_and(|first| {
                first.to_string().starts_with('{')
                    || crate::names::is_listed(&first.to_string(), "if match loop unsafe")
            });
            return if is_statement_like && starts_with_block {
                quote!(#evaluate #stows (#value))
            } else {
                quote!(#evaluate #stows #value)
            };
        }
        let label =
            self.labels.entry(id).or_insert_with(|| self.variables.names.label(&format!("end_{}", join.name))).clone();
        quote!(#evaluate #stows break #label #value;)
    }

    fn keep(&self, var: Var, state: super::ownership::State, copies: bool) -> TokenStream {
        let (mark, rt) = (self.variables.mark(var), rt());
        match state {
            _ if copies => quote!(#rt::keep!(clone #mark)),
            _ if self.variables[var].kind == Kind::Closure => quote!(::core::option::Option::Some(#mark)),
            HOLLOW => quote!(#rt::keep!(*#mark)),
            _ => quote!(#rt::keep!(#mark)),
        }
    }

    fn save(&mut self, block: BlockId, next: BlockId, copies: bool) -> Target {
        self.save_scope(block, next, &self.program.blocks[block].scope, copies)
    }

    fn save_scope(&mut self, block: BlockId, next: BlockId, scope: &[Declared], copies: bool) -> Target {
        let (rt, states) = (rt(), &self.ownership.at_exit[block]);
        let (piece, carried) = (self.piece_ids[&next], carried(self.program, self.ownership, next, scope));
        let value = |(var, carry): (Var, Carry)| {
            let name = match (carry, states.of(var)) {
                (Carry::Value, _) => self.variables.mark(var),
                (Carry::Twin, GONE) => return quote!(#rt::Kept::gone()),
                (Carry::Twin, state @ (OWNED | HOLLOW)) => return self.keep(var, state, copies),
                (Carry::Twin, _) => self.twin(var),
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

/// How a piece begins.
pub enum Start<'a> {
    Entry(&'a [Var]),
    Join(JoinId),
    /// The block that saves the frame, and a word for what it waits for.
    Resume(BlockId, Resume, String),
}

impl<'a> Start<'a> {
    pub fn of(program: &'a Program, group: &Group, block: BlockId) -> Self {
        if let Some(member) = program.entries.iter().position(|entry| entry.block == block) {
            return Start::Entry(&program.entries[member].parameters);
        }
        let resumed = program.blocks.iter().enumerate().find_map(|(from, other)| {
            let what = match &other.exit {
                _ if other.exit.resume()?.block != block => return None,
                Exit::Call { callee, .. } => camel_case(&unraw(group.members[*callee].name())),
                Exit::Park { to: Party::Host, .. } => "Suspend".to_owned(),
                Exit::Park { .. } => "Interrupt".to_owned(),
                _ => "Capture".to_owned(),
            };
            Some(Start::Resume(from, *other.exit.resume()?, what))
        });
        resumed.unwrap_or_else(|| Start::Join(program.joins.iter().position(|join| join.block == block).unwrap_or(0)))
    }

    pub fn scope(&self, program: &'a Program) -> &'a [Declared] {
        match self {
            Start::Entry(..) => &[],
            Start::Join(join) => &program.joins[*join].scope,
            Start::Resume(from, ..) => &program.blocks[*from].scope,
        }
    }
}

/// What the piece that starts at `block` receives of `scope`.
pub fn carried(program: &Program, ownership: &Ownership, block: BlockId, scope: &[Declared]) -> Vec<(Var, Carry)> {
    let carry = |var: Var| match ownership.at_start[block].of(var) {
        _ if ownership.live_in[block].contains(&var) => Some((var, Carry::Value)),
        state => (state & KEPT != 0).then_some((var, Carry::Twin)),
    };
    program.variables(scope).into_iter().filter_map(carry).collect()
}

/// Parameters that are written with the same type share a type parameter, so that large cycles need few.
pub fn slot(group: &Group, variables: &Variables, var: Var) -> Slot {
    if let (Kind::Scalar, Some(ty)) = (variables[var].kind, &variables[var].ty) {
        return Slot::Known(ty.to_token_stream());
    }
    let of_parameter = group.members.iter().find_map(|member| {
        let index = member.parameters.iter().position(|parameter| parameter.var == var)?;
        let ty = types::text(&member.parameters[index].ty);
        let earlier = member.parameters[..index].iter().filter(|other| types::text(&other.ty) == ty).count();
        Some(format!("parameter {earlier} {ty}"))
    });
    Slot::Inferred(of_parameter.unwrap_or_else(|| format!("variable {}", var.0)))
}
