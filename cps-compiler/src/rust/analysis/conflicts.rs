//! Finds what the borrow checker would refuse in a machine, so that our own message can come first.
//!
//! ```text
//! let name = user.name; f(n)      =>    `user` goes into the frame, so `name` must be a copy
//! let all = &list; f(n) + g(all)  =>    `all` goes into the frame, so `list` must be a reference
//! ```
//!
//! A finding turns into an error if the types agree, so only what is certain is reported.

use super::call_group::CallGroup;
use super::effects::{Effects, Taking};
use super::frames::{Carry, carried_into};
use super::ownership::{KEPT, Ownership};
use crate::rust::syntax::{Kind, exprs, hidden, methods, peel, rt, start_of};
use crate::rust::tree::{
    Assumed, Assumption, BlockId, Cont, Exit, FlowGraph, Party, Step, Var, Variables, captured,
    patterns,
};
use proc_macro2::{Span, TokenStream};
use quote::quote;
use std::collections::{BTreeMap, BTreeSet};
use syn::{Expr, Pat};

/// A step of a block. The index after the last step is the exit's.
pub type Point = (BlockId, usize);

#[derive(Default)]
pub struct Conflicts {
    /// Uses that must not move, since a frame takes the variable afterwards.
    pub takings: BTreeMap<Point, Vec<(Var, Taking)>>,
    /// What the lenders of the borrows that go into frames must be.
    pub assumptions: Vec<Assumption>,
}

#[derive(Clone)]
struct Borrow {
    lender: Var,
    /// Absent for a borrow from behind a `&mut`, which is only wrong while that is in use.
    assumed: Option<Assumed>,
    span: Span,
    /// See `Assumption::question`.
    otherwise: TokenStream,
}

impl Borrow {
    fn new(lender: Var, assumed: Option<Assumed>, place: &Expr) -> Self {
        Borrow { lender, assumed, span: start_of(exprs::root(place)), otherwise: quote!() }
    }
}

/// What is done with a place that is borrowed.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    Exact,
    /// It may be dereferenced further, by a coercion or a pattern.
    Coerced,
    /// It is indexed, or the receiver of a method that lends if it is a standard collection.
    Contents,
}

/// Whether the variables of `pattern` bind by reference, and go through none that the value holds.
fn is_shallow(pattern: &Pat) -> bool {
    let is_leaf = |part: &Pat| {
        matches!(part, Pat::Ident(syn::PatIdent { subpat: None, .. }) | Pat::Wild(_) | Pat::Rest(_))
    };
    match pattern {
        Pat::TupleStruct(syn::PatTupleStruct { elems, .. }) => elems.iter().all(is_leaf),
        Pat::Struct(fields) => fields.fields.iter().all(|field| is_leaf(&field.pat)),
        _ => false,
    }
}

fn from_behind(all: Vec<Borrow>) -> Vec<Borrow> {
    all.into_iter().filter(|one| one.assumed.is_none()).collect()
}

struct Search<'a> {
    group: &'a CallGroup,
    flow: &'a FlowGraph,
    ownership: &'a Ownership,
    variables: &'a Variables,
    borrows: BTreeMap<Var, Vec<Borrow>>,
}

pub fn find(
    group: &CallGroup,
    flow: &FlowGraph,
    ownership: &Ownership,
    variables: &Variables,
) -> Conflicts {
    let mut search = Search { group, flow, ownership, variables, borrows: BTreeMap::new() };
    let mut conflicts = Conflicts::default();
    for &block in &ownership.order {
        search.note_borrows(block);
        search.check_call(block, &mut conflicts);
        for (index, effects) in
            search.effects(block).enumerate().filter(|(_, effects)| !effects.diverges)
        {
            let matters = |(var, taking): &&(Var, Taking)| {
                !variables[*var].kind.is_plain()
                    && search.reaches_a_frame(*var, taking, (block, index))
            };
            conflicts
                .takings
                .insert((block, index), effects.takings.iter().filter(matters).cloned().collect());
        }
    }
    conflicts
}

impl<'a> Search<'a> {
    fn effects(&self, block: BlockId) -> impl Iterator<Item = &'a Effects> + use<'a> {
        let effects = &self.ownership.effects[&block];
        effects.steps.iter().chain([&effects.exit])
    }

    fn carried_into(&self, block: BlockId) -> Vec<(Var, Carry)> {
        carried_into(self.group, self.flow, self.ownership, block)
    }

    fn reaches_a_frame(&self, var: Var, taking: &Taking, (block, index): Point) -> bool {
        // A variable that is used again was not taken as a whole.
        let is_whole = matches!(
            taking,
            Taking::Method(receiver, _) | Taking::Call(receiver, _) if Var::of(receiver).is_some()
        );
        let (mut seen, mut pending) = (BTreeSet::new(), vec![(block, index + 1)]);
        while let Some((block, from)) = pending.pop() {
            let ends = |effects: &Effects| {
                effects.diverges
                    || effects.assigned.contains(&var)
                    || (is_whole && effects.reads.contains(&var))
            };
            if self.effects(block).skip(from).any(ends) {
                continue;
            }
            let scope = match self.flow.blocks[block].exit {
                Exit::Jump(Cont::Join(join), _) => &self.flow.joins[join].scope,
                _ => &self.flow.blocks[block].scope,
            };
            let is_in_scope = self.flow.variables(scope).contains(&var);
            for next in self.flow.successors(block).into_iter().filter(|_| is_in_scope) {
                let is_taken = |&(other, carry): &(Var, Carry)| {
                    other == var && (carry == Carry::Keeper || !is_whole)
                };
                if self.ownership.at_start[next].of(var) & KEPT != 0
                    || (self.ownership.starts_piece(next)
                        && self.carried_into(next).iter().any(is_taken))
                {
                    return true;
                }
                pending.extend(seen.insert(next).then_some((next, 0)));
            }
        }
        false
    }

    /// The borrows that the value of `expr` certainly holds. Where it `may_coerce`, a borrow of a
    /// part could turn into a copy of a reference that is stored there.
    fn borrows_in(&self, expr: &Expr, may_coerce: bool) -> Vec<Borrow> {
        let all = |parts: &mut dyn Iterator<Item = &Expr>| {
            parts.flat_map(|part| self.borrows_in(part, true)).collect()
        };
        match peel(expr) {
            Expr::Reference(to) => {
                let mut all = self.borrow_of(&to.expr, to.mutability.is_some(), may_coerce);
                all.extend(self.borrow_of_field(
                    &to.expr,
                    if may_coerce { Reach::Coerced } else { Reach::Exact },
                ));
                all
            }
            Expr::Tuple(syn::ExprTuple { elems, .. })
            | Expr::Array(syn::ExprArray { elems, .. }) => all(&mut elems.iter()),
            Expr::Struct(literal) => all(&mut literal.fields.iter().map(|field| &field.expr)),
            Expr::Call(call) if exprs::is_constructor(&call.func) => all(&mut call.args.iter()),
            Expr::Call(call) if exprs::callee_is(expr, &["IntoIterator", "into_iter"]) => {
                call.args.iter().flat_map(|source| self.borrows_in(source, false)).collect()
            }
            // These hand the iterator of a chain on.
            Expr::Call(call)
                if exprs::runtime_callee(expr).is_some_and(|name| {
                    ["source", "noted", "adapted"].iter().any(|own| name == *own)
                }) =>
            {
                call.args.iter().take(1).flat_map(|source| self.borrows_in(source, false)).collect()
            }
            // A machine holds what its function is lent.
            Expr::Call(call)
                if exprs::runtime_callee(expr).is_some_and(|name| name == "delegated") =>
            {
                match call.args.first().map(peel) {
                    Some(Expr::Call(start)) => all(&mut start.args.iter()),
                    Some(Expr::MethodCall(start)) => {
                        let mut lent: Vec<Borrow> = all(&mut start.args.iter());
                        lent.extend(self.borrow_of_field(&start.receiver, Reach::Coerced));
                        lent
                    }
                    _ => Vec::new(),
                }
            }
            Expr::Closure(closure) if closure.capture.is_none() && self.group.can_pause => {
                let is_number = |var: &Var| self.variables[*var].kind == Kind::Scalar;
                let borrow = |var| Borrow::new(var, Some(Assumed::Reference), expr);
                captured(expr).into_iter().filter(is_number).map(borrow).collect()
            }
            Expr::Call(call) if exprs::runtime_callee(expr).is_some_and(|name| name == "next") => {
                match call.args.first() {
                    Some(Expr::Reference(iterator)) => {
                        from_behind(self.borrows_in(&iterator.expr, true))
                    }
                    _ => Vec::new(),
                }
            }
            Expr::MethodCall(call) => {
                let name = call.method.to_string();
                match Var::of(&call.receiver) {
                    _ if name == "cps_mut" || name == "iter_mut" || name == "values_mut" => {
                        from_behind(self.borrow_of(&call.receiver, true, true))
                    }
                    whole
                        if methods::lends_if_standard(&name)
                            && !methods::is_iterator(&call.receiver) =>
                    {
                        let own = whole.map(|var| {
                            Borrow::new(var, Some(Assumed::NoCollection), &call.receiver)
                        });
                        own.into_iter()
                            .chain(self.borrow_of_field(&call.receiver, Reach::Contents))
                            .collect()
                    }
                    None if methods::is_iterator(expr) && methods::is_iterator(&call.receiver) => {
                        self.borrows_in(&call.receiver, true)
                    }
                    _ if name == "cast" => all(&mut call.args.iter()),
                    _ => Vec::new(),
                }
            }
            other => Var::of(other).map_or_else(Vec::new, |var| {
                let is_unique = self.variables[var].kind == Kind::Unique;
                let own = is_unique.then(|| Borrow::new(var, None, other));
                self.borrows.get(&var).into_iter().flatten().cloned().chain(own).collect()
            }),
        }
    }

    /// Whether the machine itself holds `var` while it is paused, so that no frame can borrow from it.
    fn is_held(&self, var: Var) -> bool {
        self.group.can_pause
            && self.group.is_register(var)
            && self.variables[var].kind == Kind::Unique
    }

    /// A borrow of what fields lead to, from a local or from a register that is held. It is harmless if a
    /// pointer lies on the way, which only the types can tell.
    fn borrow_of_field(&self, place: &Expr, reach: Reach) -> Option<Borrow> {
        if let (Expr::Index(index), Reach::Exact) = (peel(place), reach) {
            return self.borrow_of_field(&index.expr, Reach::Contents);
        }
        let (mut fields, mut base) = (Vec::new(), peel(place));
        while let Expr::Field(field) = base {
            fields.insert(0, &field.member);
            base = peel(&field.base);
        }
        let (lender, rt, root) = (Var::of(base)?, rt(), hidden("lender"));
        let (assumed, start) = match self.variables[lender].kind {
            _ if self.is_held(lender) => (Assumed::NotHeld, quote!((*#root))),
            Kind::Shared | Kind::Unique => return None,
            _ if fields.is_empty() => return None,
            _ => (Assumed::Reference, quote!(#root)),
        };
        let ask = |count: usize| {
            let fields = &fields[..count];
            quote!(#rt::type_at(&#start #(.#fields)*).ask())
        };
        let (on_the_way, last) = ((0..fields.len()).map(ask), ask(fields.len()));
        let beyond = match reach {
            Reach::Exact => quote!(),
            Reach::Coerced => quote!(.or(#last.is_standard().or(#last.has_no_deref()).not())),
            Reach::Contents => quote!(.or(#last.is_standard().not())),
        };
        let otherwise = quote!(#(.or(#on_the_way.has_no_deref().not()))* #beyond);
        Some(Borrow { otherwise, ..Borrow::new(lender, Some(assumed), place) })
    }

    fn borrow_of(&self, place: &Expr, mutably: bool, may_coerce: bool) -> Vec<Borrow> {
        let Some(lender) = Var::of(exprs::root(place)) else { return Vec::new() };
        let inherited = self
            .borrows
            .get(&lender)
            .into_iter()
            .flatten()
            .filter(|borrow| borrow.assumed.is_none());
        let is_behind_unique =
            self.variables[lender].kind == Kind::Unique || inherited.clone().next().is_some();
        let is_direct =
            exprs::projected(place).is_none_or(|base| Var::of(base).is_some() && !may_coerce);
        match self.variables[lender].kind {
            _ if mutably && is_behind_unique => {
                inherited.cloned().chain([Borrow::new(lender, None, place)]).collect()
            }
            Kind::Shared | Kind::Unique => Vec::new(),
            _ if is_direct && !matches!(peel(place), Expr::Unary(_)) => {
                vec![Borrow::new(lender, Some(Assumed::Reference), place)]
            }
            _ => Vec::new(),
        }
    }

    fn bind(&mut self, pattern: &Pat, value: &Expr) {
        let mut borrows = self.borrows_in(
            value,
            matches!(pattern, Pat::Type(typed) if !matches!(*typed.ty, syn::Type::Infer(_))),
        );
        let whole = patterns::whole_binding(pattern);
        if let Some(lender) = Var::of(value)
            .filter(|_| whole.is_some_and(|var| self.variables[var].kind == Kind::Unique))
        {
            borrows.push(Borrow::new(lender, None, value));
        }
        // A part of a value may be free of its borrows, but not a part of what a `&mut` leads to.
        let is_one_reference = matches!(peel(value), Expr::Reference(_) | Expr::Call(_))
            && !matches!(peel(value), Expr::Call(call) if exprs::is_constructor(&call.func));
        borrows.retain(|borrow| whole.is_some() || (borrow.assumed.is_none() && is_one_reference));
        if is_shallow(pattern) {
            let of_parts = match peel(value) {
                Expr::Reference(to) => {
                    Vec::from_iter(self.borrow_of_field(&to.expr, Reach::Coerced))
                }
                // Such a method gives an `Option` of a reference.
                Expr::MethodCall(call) if call.method == "get" || call.method == "first" => {
                    self.borrows_in(value, true)
                }
                // The only part of a value has all its borrows.
                Expr::Path(_) if matches!(pattern, Pat::TupleStruct(only) if only.elems.len() == 1) =>
                {
                    let mut all = self.borrows_in(value, true);
                    all.retain(|borrow| borrow.assumed == Some(Assumed::NoCollection));
                    all
                }
                _ => Vec::new(),
            };
            borrows.extend(of_parts);
        }
        for (var, _) in patterns::bindings(pattern) {
            let variable = &self.variables[var];
            if (!variable.mutable || variable.generated) && !matches!(variable.kind, Kind::Scalar) {
                let is_shared = variable.kind == Kind::Shared;
                let kept = borrows
                    .iter()
                    .filter(|one| !is_shared || one.assumed.is_some() || self.is_held(one.lender));
                let kept = kept.cloned().collect();
                self.borrows.insert(var, kept);
            }
        }
    }

    fn note_borrows(&mut self, block: BlockId) {
        for step in &self.flow.blocks[block].steps {
            if let Step::Let(syn::Local { pat, init: Some(init), .. }) = step {
                self.bind(pat, &init.expr);
            }
        }
        if let Exit::Match { scrutinee, arms } = &self.flow.blocks[block].exit {
            arms.iter().for_each(|arm| self.bind(&arm.pattern, scrutinee));
        }
    }

    fn check_call(&self, block: BlockId, conflicts: &mut Conflicts) {
        let exit = &self.flow.blocks[block].exit;
        if !matches!(exit, Exit::Call { .. } | Exit::Park { .. }) {
            return;
        }
        let carried_as = |how: Carry| {
            exit.resume()
                .into_iter()
                .flat_map(|resume| self.carried_into(resume.block))
                .filter(move |(_, carry)| *carry == how)
                .map(|(var, _)| var)
        };
        let (saved, kept): (Vec<Var>, Vec<Var>) =
            (carried_as(Carry::Value).collect(), carried_as(Carry::Keeper).collect());
        let given = if let Exit::Call { arguments, .. } = exit { &arguments[..] } else { &[] };
        let if_recursive = self.flow.probed_calls.get(&block).copied();
        for holder in saved.iter().chain(given).chain(&kept) {
            for &Borrow { lender, assumed, span, ref otherwise } in
                self.borrows.get(holder).into_iter().flatten()
            {
                let assumption = match assumed {
                    // A keeper may turn out to be empty. That is no harm where only `pinned` follows.
                    _ if kept.contains(holder) && !self.variables[lender].generated => continue,
                    Some(kind) => kind.of(lender, span),
                    None if saved.contains(&lender) && lender != *holder => {
                        Assumed::NotInUse.of(lender, span)
                    }
                    None if self.is_held(lender) => Assumed::NotHeld.of(lender, span),
                    None => continue,
                };
                let (question, is_at_suspend) =
                    (otherwise.clone(), matches!(exit, Exit::Park { to: Party::Host, .. }));
                conflicts.assumptions.push(Assumption {
                    if_recursive,
                    is_at_suspend,
                    question,
                    ..assumption
                });
            }
        }
    }
}
