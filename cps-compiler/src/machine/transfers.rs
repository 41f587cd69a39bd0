//! Writes the code of a piece, with a jump in the place of each of its transfers.
//!
//! ```text
//! Call { callee: f(n - 1), frame: After { n } }
//!     =>    stack.push(Frame::After { n }); call = n - 1; continue 'call_again
//! ```

use crate::machine::emit::{Emitter, Setting, leave, tuple, whole};
use crate::machine::ir::{PieceId, Role, Target, Transfer, placeholder_index};
use crate::names::replace_idents;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

impl Emitter<'_> {
    pub(super) fn body(&self, id: PieceId) -> TokenStream {
        self.fill(id, self.machine.pieces[id].body.clone())
    }

    fn fill(&self, from: PieceId, code: TokenStream) -> TokenStream {
        replace_idents(code, &mut |ident| {
            let transfer = &self.machine.pieces[from].transfers[placeholder_index(ident)?];
            Some(self.fill(from, self.transfer(from, transfer)))
        })
    }

    fn transfer(&self, from: PieceId, transfer: &Transfer) -> TokenStream {
        let Emitter { call_label, return_label, again_label, frame_enum, held, .. } = self;
        let Setting { stack, call, .. } = self.setting;
        let pieces = &self.machine.pieces;
        let dispatch =
            if self.layout.position[from].is_some() { &self.next_label } else { &self.enter_label };
        match transfer {
            Transfer::Return(value)
                if self.layout.is_forward(from, Some(self.layout.return_position)) =>
            {
                leave(return_label, value)
            }
            Transfer::Return(value) => match (&self.step_sum, &self.step_enum) {
                (Some(sum), _) => leave(dispatch, &sum.inject(&format_ident!("Return"), value)),
                (_, Some(steps)) => quote!(break #dispatch #steps::Return(#value)),
                _ => leave(dispatch, value),
            },
            Transfer::Jump(target @ Target { piece, values }) => {
                let (label, fields) = (&self.labels[*piece], tuple(values));
                let pauses =
                    self.setting.pausing.is_some() && matches!(pieces[*piece].role, Role::LoopHead);
                match self.step_enum_of(&pieces[*piece]) {
                    _ if self.repeats(from, target) => quote!(break #again_label #fields),
                    Some(steps)
                        if pauses
                            || !self.layout.is_forward(from, self.layout.position[*piece]) =>
                    {
                        let step = pieces[*piece].construct(steps, values);
                        leave(dispatch, &whole(self.step_sum.as_ref(), &pieces[*piece], step))
                    }
                    _ => quote!(break #label #fields),
                }
            }
            Transfer::Park { frame, then } => {
                let (name, piece) = (&pieces[from].function, &pieces[frame.piece]);
                let frame = whole(
                    self.frame_sum.as_ref(),
                    piece,
                    piece.construct(self.frame_enum_of(piece), &frame.values),
                );
                quote!(#stack.push(#frame, #name); #then)
            }
            Transfer::Reify { frame, with } => {
                let (piece, value) = (&pieces[frame.piece], &self.value);
                let copies: Vec<_> = piece
                    .field_names()
                    .iter()
                    .map(|name| quote!(::core::clone::Clone::clone(#name)))
                    .collect();
                let pattern = piece.variant(frame_enum, piece.field_names());
                let copy = piece.construct(frame_enum, &copies);
                let frame = piece.construct(frame_enum, &frame.values);
                quote! {
                    #with(
                        #frame,
                        |#value| match #value { #pattern => #copy, _ => ::core::unreachable!() }
                    )
                }
            }
            Transfer::Call { callee, frame, unless } => {
                let (entry, name) = (&pieces[callee.piece], &pieces[callee.piece].function);
                let push = frame.as_ref().map(|Target { piece, values }| {
                    let (piece, sum) = (&pieces[*piece], self.frame_sum.as_ref());
                    let frame = piece.construct(self.frame_enum_of(piece), values);
                    let pushed = whole(
                        sum,
                        piece,
                        if unless.is_some() { quote!(#held) } else { frame.clone() },
                    );
                    let Some(idle) = unless else { return quote!(#stack.push(#pushed, #name);) };
                    let pattern = piece.variant(self.frame_enum_of(piece), piece.field_names());
                    quote! {
                        let #held = #frame;
                        if !::core::matches!(&#held, #pattern if #idle) {
                            #stack.push(#pushed, #name);
                        }
                    }
                });
                let next = entry.call(self.setting.call_enum.as_ref(), &callee.values);
                let next = if self.setting.pausing.is_some() {
                    quote!(::core::option::Option::Some(#next))
                } else {
                    next
                };
                quote!(#push #call = #next; continue #call_label)
            }
        }
    }
}
