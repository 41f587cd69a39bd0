//! The states of a large machine, as a sum whose type rustc only learns at the end.
//!
//! Each mention of an enum costs rustc an open question for every type parameter that is not yet
//! inferred, and it goes over all open questions at every step. That is cubic in the size of the
//! machine. Here each state has a small type of its own, and the whole is put together once.
//!
//! ```text
//! Frame::AfterF { x }    =>    inject::<Path>( FrameAfterF::AfterF { x })
//! ```

use crate::machine::enums::Enum;
use crate::machine::ir::{Field, Slot, TypeKey};
use crate::names::Names;
use proc_macro2::{Ident, Literal, TokenStream};
use quote::quote;

/// The number of alternatives of the runtime's `Sum`.
const WIDTH: usize = 8;

/// An enum with more type parameters than this is slower to compile than a sum.
pub const MAX_PARAMETERS: usize = 20;

struct Alternative {
    variant: Ident,
    /// The enum that has only this variant.
    own: Ident,
    witness: Ident,
}

pub struct Sum {
    runtime: TokenStream,
    /// The variable that stands for the type of the whole.
    whole: Ident,
    alternatives: Vec<Alternative>,
    enums: TokenStream,
    /// The variables that stand for types, and the statements that relate them.
    witnesses: Vec<Ident>,
    ties: TokenStream,
}

/// The variables that stand for the inferred types, which several states may share.
#[derive(Default)]
pub struct Witnesses(Vec<(TypeKey, Ident)>);

impl Sum {
    pub fn new(runtime: &TokenStream, names: &mut Names) -> Sum {
        let whole = names.fresh("states");
        let enums = TokenStream::new();
        let ties = TokenStream::new();
        let witnesses = vec![whole.clone()];
        Sum { runtime: runtime.clone(), whole, alternatives: Vec::new(), enums, witnesses, ties }
    }

    /// Statements that come before any use.
    pub fn declarations(&self) -> TokenStream {
        let Sum { runtime: rt, enums, witnesses, ties, .. } = self;
        let values = witnesses.iter().map(|_| quote!(#rt::Type::new()));
        quote!(#enums let (#(#witnesses,)*) = (#(#values,)*); #rt::unreached!(#ties);)
    }

    pub fn add(
        &mut self,
        variant: &Ident,
        fields: &[Field],
        known: &mut Witnesses,
        names: &mut Names,
    ) {
        let rt = &self.runtime;
        let mut own = Enum::new(names.fresh(&format!("State{variant}")));
        let witness = names.fresh("state");
        own.add(variant, fields);
        let mut values = Vec::new();
        for Field { name, slot, .. } in fields {
            let Slot::Inferred(key) = slot else {
                values.push(quote!(#name: #rt::any()));
                continue;
            };
            let index = known.0.iter().position(|(other, _)| other == key).unwrap_or_else(|| {
                let shared = names.fresh("field");
                self.witnesses.push(shared.clone());
                known.0.push((key.clone(), shared));
                known.0.len() - 1
            });
            let shared = &known.0[index].1;
            values.push(quote!(#name: #shared.any()));
        }
        let name = &own.name;
        self.enums.extend(quote!(#own));
        self.witnesses.push(witness.clone());
        self.ties.extend(quote!(#witness.is(#name::#variant { #(#values),* });));
        self.alternatives.push(Alternative { variant: variant.clone(), own: own.name, witness });
    }

    /// Adds an alternative that is just a value.
    pub fn add_wrapper(&mut self, variant: &Ident, ty: &TokenStream, names: &mut Names) {
        let (rt, witness) = (&self.runtime, names.fresh("state"));
        self.witnesses.push(witness.clone());
        self.ties.extend(quote!(#witness.equals(#rt::Type::<#ty>::new());));
        self.alternatives.push(Alternative {
            variant: variant.clone(),
            own: variant.clone(),
            witness,
        });
    }

    fn index(&self, variant: &Ident) -> usize {
        self.alternatives.iter().position(|other| other.variant == *variant).unwrap_or(0)
    }

    /// The enum that has only `variant`.
    pub fn enum_of(&self, variant: &Ident) -> &Ident {
        &self.alternatives[self.index(variant)].own
    }

    fn levels(&self) -> u32 {
        self.alternatives.len().max(2).saturating_sub(1).ilog(WIDTH) + 1
    }

    /// The way to an alternative, as a type.
    fn path(&self, index: usize) -> TokenStream {
        let rt = &self.runtime;
        (0..self.levels()).fold(quote!(()), |rest, level| {
            let turn = Literal::usize_unsuffixed(index / WIDTH.pow(level) % WIDTH);
            quote!(#rt::Turn<#turn, #rest>)
        })
    }

    /// `value`, with the type of an alternative. A witness that code which runs named would keep
    /// the borrows of that state alive throughout.
    fn typed(&self, index: usize, value: &TokenStream) -> TokenStream {
        let (rt, witness) = (&self.runtime, &self.alternatives[index].witness);
        quote!(match false { true => { _ = !#rt::void(); #witness.any() } false => #value })
    }

    /// The state whose alternative is `value`.
    pub fn inject(&self, variant: &Ident, value: &TokenStream) -> TokenStream {
        let index = self.index(variant);
        let (rt, path, value) = (&self.runtime, self.path(index), self.typed(index, value));
        quote!(#rt::inject::<#path, _, _>(#value))
    }

    /// A `match` on `state`. Each arm is a variant, the pattern for its alternative, and code.
    pub fn choose(
        &self,
        state: &Ident,
        arms: Vec<(Ident, TokenStream, TokenStream)>,
    ) -> TokenStream {
        let (rt, whole) = (&self.runtime, &self.whole);
        let arms = arms.into_iter().map(|(variant, pattern, code)| {
            let index = self.index(&variant);
            let path = self.path(index);
            let value = self.typed(index, &quote!(#rt::extract::<#path, _, _>(#state)));
            quote!(#index => { let #pattern = #value; #code })
        });
        quote!({
            #rt::unreached!(#whole.of(&#state));
            match #rt::States::index(&#state) { #(#arms)* _ => #rt::never() }
        })
    }

    /// The statement that gives the whole its type, once those of the alternatives are known.
    pub fn settle(&self) -> TokenStream {
        let (rt, whole) = (&self.runtime, &self.whole);
        let mut parts: Vec<TokenStream> = self
            .alternatives
            .iter()
            .map(|Alternative { witness, .. }| quote!(#rt::leaf(#witness)))
            .collect();
        for _ in 0..self.levels() {
            let join = |group: &[TokenStream]| {
                let nothing = std::iter::repeat_n(rt, WIDTH - group.len());
                quote!(#rt::sum_of(#(#group,)* #(#nothing::nothing(),)*))
            };
            parts = parts.chunks(WIDTH).map(join).collect();
        }
        quote!(#(#whole.equals(#parts);)*)
    }
}
