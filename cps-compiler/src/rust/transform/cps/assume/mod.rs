//! Finds what it takes for rearranged code to behave as it did, and records that in
//! `FlowGraph::assumptions`. A question about a type is tied down here, where the names that it
//! uses are in scope.
//!
//! ```text
//! table[0].max(f())
//!     =>    let result = f(); table[0].max(result)    // if indexing `table` has no effect
//! ```

mod constants;
mod globs;
mod macros;
mod patterns;
mod places;
pub mod rearranged;
mod temporaries;
mod waiting;

use self::rearranged::Rearranged;
use super::lowering::Lowering;
use crate::rust::choice::treatment::{Treatment, treatment};
use crate::rust::syntax::rt;
use crate::rust::tree::{Assumed, Assumption, Step};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};

fn no() -> TokenStream {
    let rt = rt();
    quote!(#rt::Type::<#rt::No>::new())
}

impl Lowering<'_> {
    pub fn note(&mut self, what: Rearranged<'_>) {
        match what {
            Rearranged::Ahead(code) => self.constants_in(code),
            Rearranged::Tail(tail) => self.constants_in_tail(tail),
            Rearranged::TailBefore(span, var) => self.unseen_drop(span, var),
            Rearranged::Argument(argument) => self.temporaries_of_argument(argument),
            Rearranged::OperandsOf(expr, last) => {
                self.borrowed_constants(expr, last.unwrap_or(0));
                last.into_iter().for_each(|last| self.standard_macro(expr, last));
            }
            Rearranged::Operands(operands) => self.let_operands_wait(operands),
            Rearranged::Operand(operand, expected) => self.pure_operand(operand, expected),
            Rearranged::Place(place) => self.pure_path(place),
            Rearranged::Receiver(place) => self.pure_receiver(place),
            Rearranged::Assigned(place) => self.pure_or_primitive(place),
            Rearranged::Static(callee) => self.pure_target_in_place(callee),
            Rearranged::Closure(call, root, later) => self.borrowed_callee(call, root, later),
            Rearranged::Scrutinee(scrutinee) => {
                self.constants_in(scrutinee);
                self.constant(scrutinee);
            }
            Rearranged::Pattern(scrutinee, pattern) => self.names_in(scrutinee, pattern),
            Rearranged::Matches(branch) => self.standard_matches(branch),
        }
    }

    pub fn assume(&mut self, assumption: Assumption) {
        self.flow.assumptions.push(assumption);
    }

    /// Gives the name of the runtime's check, if the caller is to write one.
    fn assume_in_place(&mut self, assumption: Assumption) -> Option<&'static str> {
        let treatment = treatment(&assumption, self.group, self.variables);
        self.assume(Assumption { is_in_place: true, ..assumption });
        match treatment {
            Treatment::Warn(check) | Treatment::Fail(check) | Treatment::Pinned(check) => {
                Some(check)
            }
            _ => None,
        }
    }

    fn witness(&mut self, kind: Assumed, span: Span, question: TokenStream) -> Ident {
        let witness = self.variables.names.fresh("confirmed");
        self.assume(Assumption { witness: Some(witness.clone()), question, ..kind.at(span) });
        witness
    }

    fn confirm(&mut self, kind: Assumed, span: Span, answer: &TokenStream) {
        let (rt, witness) = (rt(), self.witness(kind, span, quote!()));
        self.step(Step::Check(quote!(#rt::unreached!(#witness.equals(#answer));)));
    }

    /// Gives `witness` the type of `value`.
    fn tie(&mut self, witness: &Ident, value: impl ToTokens) {
        let rt = rt();
        self.step(Step::Check(quote!(#rt::unreached!(#witness.of(&#value));)));
    }
}
