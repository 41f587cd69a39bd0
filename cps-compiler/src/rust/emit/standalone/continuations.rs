//! Writes the states of a machine in continuation-passing style, as Rust that compiles: each frame is
//! the closure that it stands for.
//!
//! ```text
//! n + f(n - 1)    =>    f(n - 1, Box::new(move |result| k(n + result)))
//! ```
//!
//! A closure cannot hold a `&mut` that its callee has too, so each continuation is handed those back.
//! And a closure cannot call itself, so a loop or a join is a `Label`, which is passed to its own code.

use super::dominators::Dominators;
use super::failures;
use super::prepared::{Prepared, free_name};
use super::signatures::{self, Registers};
use super::states::shortened;
use super::unsafety::Unsafety;
use super::values::Values;
use crate::machine::ir::{PieceId, Role};
use crate::names::{has_word, snake_case};
use crate::rust::analysis::CallGroup;
use crate::rust::analysis::ownership::GONE;
use crate::rust::syntax::macros::visit_arguments;
use crate::rust::syntax::{Kind, VisitMut, exprs, types, visit_mut};
use crate::rust::transform::chains::inliner::branches_of;
use crate::rust::transform::compile::CompiledMachine;
use crate::rust::tree::{Cont, Exit, Var};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use std::collections::BTreeMap;
use syn::{Block, Expr, Pat, Stmt, parse_quote};

struct Printer<'a> {
    group: &'a CallGroup,
    compiled: &'a CompiledMachine,
    prepared: &'a Prepared,
    dominators: Dominators,
    registers: Registers,
    /// The names of `k`, and of the helpers and variables that this printer adds.
    names: BTreeMap<&'static str, Ident>,
    labels: BTreeMap<PieceId, Ident>,
}

/// Rewrites the steps in the code of one state.
struct Steps<'a> {
    printer: &'a Printer<'a>,
    id: PieceId,
    /// The frame that the next call is to take as its continuation.
    pushed: Option<Expr>,
    /// Whether the state has variables to drop before its continuation runs.
    waits: bool,
}

/// The enum, the variant and the arguments that `expr` has, if it is spelled like a variant.
fn variant(expr: &Expr) -> Option<(&Ident, &Ident, Vec<&Expr>)> {
    let Expr::Path(syn::ExprPath { path, .. }) =
        (if let Expr::Call(call) = expr { &call.func } else { expr })
    else {
        return None;
    };
    (path.segments.len() == 2)
        .then(|| (&path.segments[0].ident, &path.segments[1].ident, exprs::arguments(expr)))
}

impl Printer<'_> {
    fn piece_named(&self, name: &Ident) -> Option<PieceId> {
        self.compiled.machine.pieces.iter().position(|piece| piece.name == *name)
    }

    fn member_of(&self, id: PieceId) -> usize {
        self.compiled.flow.blocks[self.compiled.starts[id]].member
    }

    fn binding(&self, var: Var, id: PieceId) -> TokenStream {
        let (variables, code) = (&self.prepared.variables, &self.prepared.states[id].code.stmts);
        // A temporary is `mut` in case a method wants that, which those of numbers do not.
        let is_number = variables[var].generated && variables[var].kind == Kind::Scalar;
        let (mutability, mark) = (
            (!is_number && Values(variables).may_change(var, code)).then(|| quote!(mut)),
            variables.mark(var),
        );
        quote!(#mutability #mark)
    }

    /// Whether the state, or a join that stands in it, leaves a scope that has a destructor to run.
    fn ends_a_variable(&self, id: PieceId) -> bool {
        let CompiledMachine { flow, ownership, starts, .. } = self.compiled;
        let (values, state) = (Values(&self.prepared.variables), &self.prepared.states[id]);
        let is_here = |block: &&usize| {
            let start = ownership.piece_of[*block];
            start == starts[id]
                || self.prepared.words.inlined.iter().any(|&other| starts[other] == start)
        };
        let mentioned = Var::all_in(&state.code);
        let leaves = |&block: &usize| {
            let (scope, outer) = match flow.blocks[block].exit {
                Exit::Jump(Cont::Join(join), _) => {
                    (&flow.blocks[block].scope, flow.joins[join].scope.len())
                }
                Exit::Jump(Cont::Return, _) | Exit::Diverge(_) => (&flow.blocks[block].scope, 0),
                _ => return false,
            };
            let is_left = |var: &Var| {
                values.is_loud(*var)
                    && mentioned.contains(var)
                    && ownership.at_exit[block].of(*var) != GONE
            };
            flow.variables(scope.get(outer..).unwrap_or_default()).iter().any(is_left)
        };
        // A keeper is no variable of the flow graph.
        let is_kept = |var: Var| !ownership.live_in[starts[id]].contains(&var);
        let given = state.fields.iter().any(|&var| values.is_loud(var) && is_kept(var));
        given || ownership.order.iter().filter(is_here).any(leaves)
    }

    /// `|label, (fields, k)| code` for a join or a loop.
    fn labelled(&self, id: PieceId) -> TokenStream {
        let (k, lent) = (&self.names["k"], self.registers.lent(self.member_of(id)));
        let fields = self.prepared.states[id].fields.iter().map(|&var| self.binding(var, id));
        let is_loop = matches!(self.compiled.machine.pieces[id].role, Role::LoopHead);
        let (own, code) =
            (if is_loop { self.labels[&id].clone() } else { format_ident!("_") }, self.code(id));
        quote!(|#own, (#(#fields,)* #(#lent,)* #k,)| #code)
    }

    /// The code of a state, inside the labels of the joins that only it leads to.
    fn code(&self, id: PieceId) -> Expr {
        let Prepared { states, words, variables, .. } = self.prepared;
        let (label, steps, error, value) =
            (&words.label, &words.step_enum, &self.names["error"], &self.names["value"]);
        let written = failures::tried_first(&states[id].code, words, value);
        let written = failures::replace(quote!(#written), &mut |carrier, operand| {
            let [goes_on, stops, passed] = branches_of(carrier, error).unwrap_or_default();
            quote!(match (#operand) { #goes_on(#value) => #value, #stops => break #label #steps::Return(#passed) })
        });
        let count =
            |start: &str| written.to_string().matches(&format!("{steps} :: {start}")).count();
        let waits = count("") > count("Call (") && self.ends_a_variable(id);
        let mut block: Block = parse_quote!(#written);
        Steps { printer: self, id, pushed: None, waits }.visit_block_mut(&mut block);
        if self.group.is_confirmed() {
            Unsafety::of(&self.compiled.flow).visit_block_mut(&mut block);
        }
        if waits {
            let owned = states[id].fields.iter().filter(|&&var| Values(variables).is_loud(var));
            let (names, marks): (Vec<_>, Vec<_>) =
                owned.map(|&var| (self.binding(var, id), variables.mark(var))).unzip();
            let (next, code) = (&self.names["next"], &block.stmts);
            let label = block_leaves(&block, label).then(|| quote!(#label:));
            block = parse_quote!({
                let #next: Box<dyn FnOnce() + '_> = #label { #(let #names = #marks;)* #(#code)* };
                #next()
            });
        }
        let code = match &block.stmts[..] {
            [Stmt::Expr(only, None)] => only.clone(),
            _ => exprs::block_expr(block),
        };
        self.dominators.labels_around(id).into_iter().fold(code, |first, join| {
            let (helper, name, then) =
                (&self.names["join"], &self.labels[&join], self.labelled(join));
            parse_quote!(#helper(|#name| #first, #then))
        })
    }

    /// The closure that a frame stands for.
    fn continuation(&self, frame: &Expr, callee: Option<usize>) -> Option<Expr> {
        let (_, name, values) = variant(frame)?;
        let (id, Prepared { variables, states, words, .. }) =
            (self.piece_named(name)?, self.prepared);
        let (mut before, mut inside) = (Vec::new(), Vec::new());
        for (&var, value) in states[id].fields.iter().zip(values) {
            let (mark, binding) = (variables.mark(var), self.binding(var, id));
            before.extend((Var::of(value) != Some(var)).then(|| (quote!(#mark), value)));
            inside.extend((mark != binding.to_string()).then(|| quote!(let #binding = #mark;)));
        }
        let result = words.result.map_or_else(|| quote!(()), |var| self.binding(var, id));
        let (lent, mut code) =
            (self.registers.lent(callee.unwrap_or(self.member_of(id))), self.code(id));
        if !inside.is_empty() {
            let rest = if let Expr::Block(block) = &code {
                block.block.stmts.clone()
            } else {
                vec![Stmt::Expr(code, None)]
            };
            code = parse_quote!({ #(#inside)* #(#rest)* });
        }
        // The playground tells by this span which call the closure waits for.
        let call = self.compiled.machine.pieces[id].span;
        let closure = quote_spanned!(call=> Box::new(move |#result #(, #lent)*| #code));
        let (names, values): (Vec<_>, Vec<_>) = before.into_iter().unzip();
        Some(match names.len() {
            0 => parse_quote!(#closure),
            1 => parse_quote!({ let #(#names)* = #(#values)*; #closure }),
            _ => parse_quote!({ let (#(#names),*) = (#(#values),*); #closure }),
        })
    }
}

fn block_leaves(block: &Block, label: &syn::Lifetime) -> bool {
    types::text(block).contains(&format!("break {label} "))
}

impl Steps<'_> {
    /// What `step` becomes, and whether that is a call, before which nothing is left to drop.
    fn next(&mut self, step: &Expr) -> Option<(Expr, bool)> {
        let Printer { group, compiled, prepared, names, registers, .. } = self.printer;
        let (_, name, given) = variant(step).filter(|(of, ..)| **of == prepared.words.step_enum)?;
        let (printer, id) = (self.printer, self.id);
        let (k, member) = (&names["k"], printer.member_of(id));
        let lent = registers.lent(member);
        if name == "Call" || name == "Suspend" {
            let callee = variant(given.first()?).filter(|_| name == "Call");
            let entered = callee.as_ref().and_then(|(_, name, _)| self.printer.piece_named(name));
            let then = match self.pushed.take() {
                Some(frame) => self.printer.continuation(&frame, entered)?,
                None => parse_quote!(#k),
            };
            let call = match entered.zip(callee) {
                Some((entered, (_, _, given))) => signatures::call(
                    group,
                    &prepared.variables,
                    registers,
                    [member, entered],
                    &given,
                    &then,
                ),
                None => parse_quote!(suspend(#(#given,)* #then)),
            };
            return Some((call, true));
        }
        let (name, value, goes_on): (_, TokenStream, &dyn Fn(TokenStream) -> TokenStream) =
            match self.printer.piece_named(name) {
                None => {
                    let value = given.first().map(|value| match variant(value) {
                        Some((of, _, inner))
                            if *of == compiled.protocol.returned && inner.len() == 1 =>
                        {
                            inner[0]
                        }
                        _ => value,
                    });
                    (
                        "value",
                        value.map_or_else(|| quote!(()), |value| quote!(#value)),
                        &|value| quote!(#k(#value #(, #lent)*)),
                    )
                }
                Some(to) => ("state", quote!((#(#given,)* #(#lent,)* #k,)), &move |state| {
                    if printer.dominators.starts_loop(id, to) {
                        let (repeat, code) = (&names["repeat"], printer.labelled(to));
                        quote!(#repeat(#state, #code))
                    } else {
                        let label = &printer.labels[&to];
                        quote!(#label.jump(#state))
                    }
                }),
            };
        let name = &names[name];
        let code = match self.waits {
            true => {
                let later = goes_on(quote!(#name));
                quote!({ let #name = #value; Box::new(move || #later) })
            }
            // A call moves `k` before its argument runs.
            false if has_word(&value, &["return"]) && *name == names["value"] => {
                let call = goes_on(quote!(#name));
                quote!({ let #name = #value; #call })
            }
            false => goes_on(value),
        };
        Some((syn::parse2(code).ok()?, false))
    }
}

impl VisitMut for Steps<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_macro_mut(&mut self, mac: &mut syn::Macro) {
        visit_arguments(mac, &mut |argument| self.visit_expr_mut(argument));
    }

    fn visit_block_mut(&mut self, block: &mut Block) {
        let (words, returned) =
            (&self.printer.prepared.words, &self.printer.compiled.protocol.returned);
        block.stmts.retain_mut(|statement| {
            if let Stmt::Expr(Expr::MethodCall(push), _) = statement
                && let Some(frame) = push
                    .args
                    .first()
                    .filter(|frame| variant(frame).is_some_and(|(of, ..)| *of == words.frame_enum))
            {
                self.pushed = Some(frame.clone());
                return false;
            }
            // Each continuation has the type of its own result, which needs no enum.
            if let Stmt::Local(syn::Local { pat, init: Some(init), .. }) = statement
                && let Pat::TupleStruct(own) = pat
                && own.path.segments[0].ident == *returned
            {
                (*pat, init.diverge) = (own.elems[0].clone(), None);
            }
            self.visit_stmt_mut(statement);
            true
        });
        if let Some(Stmt::Expr(Expr::Block(syn::ExprBlock { label: None, block: last, .. }), None)) =
            block.stmts.last()
            && last.stmts.iter().all(|statement| !matches!(statement, Stmt::Item(_)))
        {
            let inner = last.stmts.clone();
            block.stmts.splice(block.stmts.len() - 1.., inner);
        }
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let label = &self.printer.prepared.words.label;
        let is_exit = matches!(expr, Expr::Break(exit) if exit.label.as_ref() == Some(label));
        let step = match &mut *expr {
            Expr::Break(syn::ExprBreak { expr: Some(value), .. }) if is_exit => &mut **value,
            other => other,
        };
        *step = match exprs::take(step) {
            Expr::Paren(inner) if is_exit => *inner.expr,
            other => other,
        };
        // A frame in the arguments has not been pushed before a `?` there leaves.
        let pushed = self.pushed.take();
        match step {
            Expr::Call(call) if matches!(*call.func, Expr::Path(_)) => {
                call.args.iter_mut().for_each(|argument| self.visit_expr_mut(argument))
            }
            _ => visit_mut::visit_expr_mut(self, step),
        }
        self.pushed = pushed;
        if let Expr::Match(branch) = step {
            *branch.expr = exprs::unwrap(exprs::take(&mut branch.expr));
        }
        if let Some(frame) = variant(step)
            .filter(|(of, ..)| **of == self.printer.prepared.words.frame_enum)
            .map(|_| step.clone())
        {
            *step = self.printer.continuation(&frame, None).unwrap_or(frame);
        }
        let Some((next, is_call)) = self.next(step) else { return };
        *expr = match (is_exit, self.waits, is_call) {
            (true, true, false) => parse_quote!(break #label (#next)),
            (false, true, false) | (false, false, _) => next,
            _ => parse_quote!(return #next),
        };
    }
}

/// The members as functions that take a continuation, after the helpers that they need.
pub fn in_cps(group: &CallGroup, compiled: &CompiledMachine) -> syn::Result<TokenStream> {
    let calls = compiled.variables.names.clone().fresh("Call");
    let mut prepared = Prepared::new(group, compiled, Some(calls))?;
    let variables = &mut prepared.variables;
    let registers = Registers::new(group, variables);
    let words = ["k", "value", "error", "state", "next", "join", "repeat"];
    let taken = Vec::from_iter(variables.ids().map(|var| variables.name(var).to_string()));
    let mut fresh = |word: &str| loop {
        let name = variables.names.fresh(word);
        if !taken.contains(&name.to_string()) {
            return name;
        }
    };
    let names: BTreeMap<&str, Ident> = words.into_iter().map(|word| (word, fresh(word))).collect();
    let pieces = compiled.machine.pieces.iter().enumerate();
    let labels =
        pieces.map(|(id, piece)| (id, fresh(&snake_case(&piece.name.to_string())))).collect();
    let label = free_name(&["Label"], group, variables);
    let dominators = Dominators::new(&compiled.machine, &prepared);
    let printer =
        Printer { group, compiled, prepared: &prepared, dominators, registers, names, labels };

    let function = |member: usize| {
        let (bindings, code) = (|var| printer.binding(var, member), printer.code(member));
        signatures::function(
            group,
            &prepared.variables,
            &printer.registers,
            member,
            (&bindings, &printer.names["k"]),
            code,
        )
    };
    let functions: TokenStream = (0..group.members.len()).map(function).collect();
    let [join, repeat] = ["join", "repeat"].map(|word| &printer.names[word]);
    let is_used = |name: &Ident| has_word(&functions, &[&name.to_string()]);
    let declaration = (is_used(join) || is_used(repeat)).then(|| {
        quote! {
            /// A continuation that has a name, and takes its variables as `S`.
            struct #label<'a, S>(&'a dyn Fn(&#label<'_, S>, S));
            impl<S> #label<'_, S> {
                fn jump(&self, state: S) { (self.0)(self, state) }
            }
        }
    });
    let join = is_used(join).then(|| quote! {
        /// Runs `branches`, which may each jump to `rest`.
        fn #join<S>(branches: impl FnOnce(&#label<'_, S>), rest: impl Fn(&#label<'_, S>, S)) { branches(&#label(&rest)) }
    });
    let repeat = is_used(repeat).then(|| quote! {
        /// Runs `round`, which may jump to itself.
        fn #repeat<S>(state: S, round: impl Fn(&#label<'_, S>, S)) { #label(&round).jump(state) }
    });
    let (items, helpers) = (&compiled.flow.items, &prepared.helpers);
    let import = has_word(&quote!(#functions), &["alloc"]).then(|| quote! { extern crate alloc; });
    let all = shortened(
        group,
        quote!(#import #(#items)* #functions #(#helpers)* #declaration #join #repeat),
    );
    Ok(prepared.variables.restore(all, &quote!(cps)))
}
