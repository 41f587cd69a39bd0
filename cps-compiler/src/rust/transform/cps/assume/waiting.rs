//! Places that wait. A frame cannot hold a borrow of a place, so the machine names the place again
//! after the operands that follow it have run. That is only right if they cannot change what it
//! means:
//!
//! ```text
//! self.rest.contains(&self.parse())    // `parse` may point `rest` elsewhere
//! ```
//!
//! The borrow checker rules such a change out, unless the place is reached through a shared
//! reference, is copied, or is assigned after it was moved or reborrowed.

use super::no;
use super::rearranged::Access;
use crate::rust::analysis::effects::may_mutate;
use crate::rust::syntax::{
    Kind, Role, contains, exprs, find_all, hidden, is_place, peel, rt, start_of, types,
};
use crate::rust::transform::cps::lowering::Lowering;
use crate::rust::transform::questions;
use crate::rust::tree::{Assumed, Assumption, Step, Var, spelling::is_constant};
use proc_macro2::TokenStream;
use quote::quote;
use syn::Expr;

/// The place and each that it is a part of, from the root.
fn prefixes(place: &Expr) -> Vec<&Expr> {
    let mut all: Vec<&Expr> =
        std::iter::successors(Some(peel(place)), |part| exprs::projected(part).map(peel)).collect();
    all.reverse();
    all
}

fn is_same(first: &Expr, second: &Expr) -> bool {
    Var::of(exprs::root(first)) == Var::of(exprs::root(second))
        && is_place(first)
        && types::text(peel(first)) == types::text(peel(second))
}

fn count(code: &Expr, test: &dyn Fn(&Expr) -> bool) -> usize {
    let counts = |part: &Expr| !matches!(part, Expr::Paren(_) | Expr::Group(_)) && test(part);
    find_all(code, |part| counts(part).then_some(())).len()
}

/// Whether `code` uses `place` as a whole, or with `parts` in any way.
fn names(code: &Expr, place: &Expr, parts: bool) -> bool {
    let is_hidden = |part: &Expr| {
        matches!(part, Expr::Macro(_)) && !Var::all_in(part).is_disjoint(&Var::all_in(place))
    };
    let fields = count(code, &|part| {
        !parts && matches!(part, Expr::Field(field) if is_same(&field.base, place))
    });
    count(code, &|part| is_same(part, place) || is_hidden(part)) > fields
}

fn assigns(code: &Expr, place: &Expr) -> bool {
    fn is_among(target: &Expr, place: &Expr) -> bool {
        match peel(target) {
            Expr::Tuple(syn::ExprTuple { elems: parts, .. })
            | Expr::Array(syn::ExprArray { elems: parts, .. })
            | Expr::Call(syn::ExprCall { args: parts, .. }) => {
                parts.iter().any(|part| is_among(part, place))
            }
            Expr::Struct(pattern) => {
                pattern.fields.iter().any(|field| is_among(&field.expr, place))
            }
            target => is_same(target, place),
        }
    }
    contains(code, |part| matches!(part, Expr::Assign(assign) if is_among(&assign.left, place)))
}

impl Lowering<'_> {
    /// If `later` might change what `place` means, code whose type says that it cannot.
    pub fn question_if_waiting(
        &self,
        place: &Expr,
        access: Access,
        later: &[&Expr],
    ) -> Option<TokenStream> {
        let (rt, prefixes) = (rt(), prefixes(place));
        if !is_place(prefixes[0]) || is_constant(prefixes[0]) {
            return None;
        }
        if prefixes.iter().any(|prefix| later.iter().any(|code| assigns(code, prefix))) {
            return Some(no());
        }
        let root = Var::of(prefixes[0])?;
        let variable = &self.variables[root];
        let is_copied = |at: usize| access == Access::MayCopy && at + 1 == prefixes.len();
        let later: Vec<&&Expr> =
            later.iter().filter(|code| may_mutate(self.variables, code, root)).collect();
        let first = (0..prefixes.len())
            .find(|&at| later.iter().any(|code| names(code, prefixes[at], is_copied(at))))?;
        let can_change = |&at: &usize| {
            at > 0 || variable.mutable || (is_copied(at) && variable.kind == Kind::Unique)
        };
        let answers = (first..prefixes.len()).filter(can_change).map(|at| {
            let prefix = self.written_out(prefixes[at]);
            let question = if is_copied(at) { quote!(is_owner) } else { quote!(is_not_shared) };
            quote!(#rt::type_of!(#prefix).ask().#question())
        });
        let answer = answers.reduce(|all, answer| quote!(#all.also(#answer)))?;
        let root = prefixes[0];
        Some(if variable.mutable {
            answer
        } else {
            quote!(#answer.or(#rt::type_of!(#root).ask().is_shared()))
        })
    }

    /// Has rustc check the answer of `question_if_waiting`. A variable that cannot change is enough to
    /// ask about.
    pub fn place_stays(&mut self, place: &Expr, answer: &TokenStream) {
        let is_fixed =
            |&var: &Var| !self.variables[var].mutable && self.variables[var].kind != Kind::Unique;
        let (var, span) = (Var::of(exprs::root(place)).filter(is_fixed), start_of(place));
        if let Some(check) =
            self.assume_in_place(Assumption { var, ..Assumed::PlaceStays.at(span) })
        {
            self.step(Step::Check(questions::check(check, answer, span)));
        }
    }

    /// A closure that makes the call has a destructor only if the call consumes its callee.
    pub fn borrowed_callee(&mut self, call: &syn::ExprCall, root: Var, later: Vec<Var>) {
        let (rt, witness) = (rt(), self.variables.names.fresh("called"));
        let assumption = Assumed::CalleeBorrowed.of(root, start_of(&call.func));
        if self
            .assume_in_place(Assumption { witness: Some(witness.clone()), ..assumption })
            .is_none()
        {
            return;
        }
        // A part of a value has no name, so the callee stands for it.
        let is_part = |var: Var| self.flow.remains.values().flatten().any(|part| *part == var);
        let later = later.iter().map(|&var| self.mark(if is_part(var) { root } else { var }));
        let closure = hidden("closure");
        let (callee, arguments) = (&call.func, call.args.iter().map(|_| quote!(#rt::never())));
        self.step(Step::Check(quote!(#rt::unreached! {
            let #closure = || { _ = !#rt::void(); (#callee)(#(#arguments),*); };
            #witness.0.equals(#rt::type_at(&#callee).and(#rt::type_at(&#closure)));
            #witness.1.equals(#rt::Type::<()>::new() #(.with(#rt::type_at(&#later)))*)
        })));
    }

    /// Checks each operand that is a place, or borrows one, against those after it.
    pub fn let_operands_wait(&mut self, operands: &[(&Expr, Role)]) {
        let all: Vec<&Expr> = operands.iter().map(|(operand, _)| *operand).collect();
        for (index, (operand, role)) in operands.iter().enumerate() {
            match peel(operand) {
                Expr::Reference(reference) => {
                    self.let_wait(&reference.expr, Access::Borrows, &all[index + 1..])
                }
                place if *role != Role::Value => {
                    self.let_wait(place, Access::Borrows, &all[index + 1..])
                }
                _ => {}
            }
        }
    }

    pub fn let_wait(&mut self, place: &Expr, access: Access, later: &[&Expr]) {
        if let Some(answer) = self.question_if_waiting(place, access, later) {
            self.place_stays(place, &answer);
        }
    }
}
