//! Writes a compiled program's pieces a second time, as plain Rust functions for shallow calls.
//!
//! ```text
//! Fib(n): push Resume, call Fib(n - 1)    =>    fn Fib(n) { let v = Fib(n - 1)?; <Resume> }
//! ```
//!
//! A function that finds its share of the native stack used up hands its call to the machine.

use crate::machine::ir::placeholder_index;
use crate::machine::{Machine, Piece, Role, Transfer};
use crate::names::replace_idents;
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::Lifetime;

/// A function for each entry. They call `machine(constants, call)`.
pub fn functions(machine: &Machine, calls: &Ident) -> TokenStream {
    let function = |(entry, piece): (usize, &Piece)| {
        let (name, fields) = (&piece.name, field_names(piece));
        let types = piece.fields.iter().map(|field| match &field.slot {
            crate::machine::Slot::Known(ty) => ty.clone(),
            crate::machine::Slot::Inferred(_) => quote!(Value),
        });
        let handed = piece.construct(calls, &fields);
        let body = code(machine, entry, entry, &quote!(let (#(#fields,)*) = call;));
        quote! {
            fn #name(
                stack: rt::Shallow, constants: &[Value], #(#fields: #types),*
            ) -> Result<Value, rt::Error> {
                if stack.is_used_up() { return machine(constants, #handed); }
                let mut call = (#(#fields,)*);
                'again: loop { #body }
            }
        }
    };
    machine.entries().enumerate().map(function).collect()
}

fn field_names(piece: &Piece) -> Vec<TokenStream> {
    piece.fields.iter().map(|field| &field.name).map(|name| quote!(#name)).collect()
}

/// The body of a piece, after `bindings`. Each call first leaves the block that holds the piece's
/// variables, so it keeps no more alive than the machine's frame would.
fn code(machine: &Machine, entry: usize, id: usize, bindings: &TokenStream) -> TokenStream {
    let piece = &machine.pieces[id];
    let label = |index: usize| Lifetime::new(&format!("'call_{id}_{index}"), Span::call_site());
    let body = replace_idents(piece.body.clone(), &mut |ident| {
        let index = placeholder_index(ident)?;
        let (transfer, label) = (&piece.transfers[index], label(index));
        Some(if let Transfer::Return(value) = transfer {
            quote!(return Ok(#value))
        } else {
            let targets = transfer.targets().into_iter().map(|target| &target.values);
            let values = targets.map(|values| quote!((#(#values,)*)));
            quote!(break #label (#(#values,)*))
        })
    });
    let then_call = |before: TokenStream, (index, transfer): (usize, &Transfer)| {
        let Transfer::Call { callee, frame, .. } = transfer else { return before };
        let (name, label) = (&machine.pieces[callee.piece].name, label(index));
        let positions = (0..callee.values.len()).map(syn::Index::from);
        let call = quote!(#name(stack, constants, #(left.0.#positions),*));
        let rest = match frame.as_ref().map(|frame| (frame.piece, &machine.pieces[frame.piece])) {
            Some((id, resumed @ Piece { role: Role::Resume { result, .. }, .. })) => {
                let fields = field_names(resumed);
                code(
                    machine,
                    entry,
                    id,
                    &quote!(let #result = #call?; let (#(#fields,)*) = left.1;),
                )
            }
            _ if callee.piece == entry => quote!(call = left.0; continue 'again;),
            _ => quote!(return #call;),
        };
        quote!(let left = #label: { #before }; #rest)
    };
    piece.transfers.iter().enumerate().fold(quote!(#bindings #body), then_call)
}
