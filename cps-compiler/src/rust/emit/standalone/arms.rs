//! The arms of a standalone machine's `match`. Writing an arm also declares its variant.

use super::field_types::{Declaration, written};
use super::states::{State, Words, fields_of};
use super::values::Values;
use crate::machine::ir::{Piece, PieceId, Role};
use crate::machine::layout::{Layout, Place};
use crate::rust::analysis::CallGroup;
use crate::rust::syntax::{VisitMut, standard_types, visit_mut};
use crate::rust::transform::compile::CompiledMachine;
use crate::rust::tree::{Step, Var, Variables, patterns};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::{Expr, Type};

pub struct Arms<'a> {
    pub group: &'a CallGroup,
    pub compiled: &'a CompiledMachine,
    pub variables: &'a Variables,
    pub words: &'a Words,
    pub states: &'a [State],
    /// The code of each state, with its `?`s written.
    pub bodies: Vec<TokenStream>,
    pub steps: Declaration<'a>,
    pub frames: Declaration<'a>,
}

/// `name: value` for each field, or `name` alone.
fn with_names(names: &[Ident], values: &[TokenStream], variables: &Variables) -> TokenStream {
    let field = |(name, value): (&Ident, &TokenStream)| {
        let var = syn::parse2(value.clone()).ok().and_then(|value| Var::of_ident(&value));
        if var.is_some_and(|var| variables.name(var) == name) {
            value.clone()
        } else {
            quote!(#name: #value)
        }
    };
    let fields = names.iter().zip(values).map(field);
    quote!({ #(#fields),* })
}

/// Gives the variants of frames and of calls their fields by name.
pub struct NamedFields<'a>(pub &'a CompiledMachine, pub &'a Words, pub &'a Variables);

impl VisitMut for NamedFields<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        visit_mut::visit_expr_mut(self, expr);
        let (NamedFields(compiled, words, variables), Expr::Call(call)) = (&*self, &*expr) else {
            return;
        };
        let Expr::Path(syn::ExprPath { path, .. }) = &*call.func else { return };
        let of = &path.segments[0].ident;
        let piece = compiled
            .machine
            .pieces
            .iter()
            .find(|piece| path.segments.last().is_some_and(|last| last.ident == piece.name));
        if let Some(piece) =
            piece.filter(|_| *of == words.frame_enum || Some(of) == words.call_enum.as_ref())
        {
            let names =
                Vec::from_iter(fields_of(piece).iter().map(|&var| variables.name(var).clone()));
            let values = Vec::from_iter(call.args.iter().map(|value| quote!(#value)));
            let fields = with_names(&names, &values, variables);
            *expr = syn::parse_quote!(#path #fields);
        }
    }
}

impl Arms<'_> {
    /// The type of the parameter that `var` is passed as, if that is its only use and it is a `&Box`.
    fn passed_as(&self, var: Var) -> Option<Var> {
        let Type::Reference(to) = &self.variables[var].found.as_ref()?.ty else { return None };
        let is_boxed =
            standard_types::is_standard(&to.elem, &["Box"]) && self.variables[var].mentions == 1;
        let steps = self.compiled.flow.blocks.iter().flat_map(|block| &block.steps);
        steps.filter(|_| is_boxed).find_map(|step| {
            let Step::Let(syn::Local { pat: pat @ syn::Pat::Type(_), init: Some(init), .. }) = step
            else {
                return None;
            };
            patterns::whole_binding(pat).filter(|_| Var::of(&init.expr) == Some(var))
        })
    }

    fn type_of(&self, var: Var) -> Option<Type> {
        let own = |var| written(self.group, self.variables, var);
        self.passed_as(var).and_then(own).or_else(|| own(var))
    }

    fn bindings(&self, id: PieceId) -> Vec<TokenStream> {
        let State { fields, code } = &self.states[id];
        let binding = |&var: &Var| {
            let mutability =
                Values(self.variables).may_change(var, &code.stmts).then(|| quote!(mut));
            let mark = self.variables.mark(var);
            quote!(#mutability #mark)
        };
        fields.iter().map(binding).collect()
    }

    fn field_names(&self, id: PieceId) -> Vec<TokenStream> {
        let marks = self.states[id].fields.iter().map(|&var| self.variables.mark(var));
        marks.map(|mark| quote!(#mark)).collect()
    }

    pub fn declare_step(&mut self, name: &Ident, fields: &[Var]) {
        let types = Vec::from_iter(fields.iter().map(|&var| (var, self.type_of(var))));
        let types = Vec::from_iter(
            types.into_iter().map(|(var, ty)| self.steps.type_of(self.variables, var, ty)),
        );
        self.steps.variants.push(if types.is_empty() {
            quote!(#name)
        } else {
            quote!(#name(#(#types),*))
        });
    }

    fn step_arm(&mut self, id: PieceId, name: &Ident, result: Option<Var>) -> TokenStream {
        let mut bindings = self.bindings(id);
        bindings.extend(result.map(|var| self.variables.binding(var)));
        self.declare_step(name, &[&self.states[id].fields[..], result.as_slice()].concat());
        let (pattern, body) =
            (Words::variant(&self.words.step_enum, name, &bindings), &self.bodies[id]);
        quote!(#pattern => #body,)
    }

    /// The arm of a frame. With `is_deferred`, it only passes its fields to a step.
    fn frame_arm(&mut self, id: PieceId, is_deferred: bool) -> TokenStream {
        let (piece, values) = (&self.compiled.machine.pieces[id], Values(self.variables));
        let mut fields = self.states[id].fields.clone();
        // A variant drops its fields in order, and variables drop in reverse.
        if fields.iter().filter(|&&var| values.is_loud(var)).count() > 1 {
            fields.reverse();
        }
        let fields = Vec::from_iter(fields.into_iter().map(|var| {
            let (name, ty) = (self.variables.name(var), self.type_of(var));
            let ty = self.frames.type_of(self.variables, var, ty);
            quote!(#name: #ty)
        }));
        let braced = |parts: &[TokenStream]| (!parts.is_empty()).then(|| quote!({ #(#parts),* }));
        let comment = format!(" Waits for `{}`.", piece.waits_for.as_deref().unwrap_or_default());
        let (name, declared) = (&piece.name, braced(&fields));
        self.frames.variants.push(quote!(#[doc = #comment] #name #declared));
        let (mut given, mut body) = (self.bindings(id), self.bodies[id].clone());
        if is_deferred {
            given = self.field_names(id);
            let result = self.words.result.map(|var| self.variables.mark(var).into_token_stream());
            body = Words::variant(
                &self.words.step_enum,
                name,
                &[&given[..], result.as_slice()].concat(),
            );
        }
        let (frame, given) = (&self.words.frame_enum, braced(&given));
        quote!(::core::option::Option::Some(#frame::#name #given) => #body,)
    }

    fn call_arms(&mut self) -> TokenStream {
        let (Words { step_enum, call_enum, .. }, call) = (self.words, format_ident!("Call"));
        let Some(calls) = call_enum else { return self.step_arm(0, &call, None) };
        let arm = |(id, piece): (PieceId, &Piece)| {
            let (name, given, body) = (&piece.name, self.bindings(id), &self.bodies[id]);
            let given = (!given.is_empty()).then(|| quote!({ #(#given),* }));
            quote!(#step_enum::Call(#calls::#name #given) => #body,)
        };
        self.compiled.machine.entries().enumerate().map(arm).collect()
    }

    /// The arms in an order that lets rustc infer each field's type before its use.
    pub fn all(&mut self, finish: &TokenStream) -> TokenStream {
        let machine = &self.compiled.machine;
        let (layout, mut arms) = (Layout::new(machine, false), self.call_arms());
        let is_deferred = |this: &Self, id: PieceId| {
            layout.position[id] != Some(layout.return_position)
                && this.states[id].fields.iter().any(|&var| this.type_of(var).is_none())
        };
        let is_written = self
            .states
            .iter()
            .flat_map(|state| &state.fields)
            .all(|&var| self.type_of(var).is_some());
        let mut order = layout.order.clone();
        order.sort_by_key(|&place| is_written && place == Place::Return);
        for place in order {
            let Words { step_enum, frames, result, .. } = self.words;
            match place {
                Place::Piece(id) if self.words.inlined.contains(&id) => {}
                Place::Piece(id) if !matches!(machine.pieces[id].role, Role::Resume { .. }) => {
                    arms.extend(self.step_arm(id, &machine.pieces[id].name, None))
                }
                Place::Piece(id) if is_deferred(self, id) => {
                    arms.extend(self.step_arm(id, &machine.pieces[id].name, *result))
                }
                Place::Piece(_) => {}
                Place::Return => {
                    let name = format_ident!("Return");
                    self.declare_step(&name, result.as_slice());
                    let given = Vec::from_iter(result.map(|var| self.variables.binding(var)));
                    let pattern = Words::variant(step_enum, &name, &given);
                    let mut all = layout.frames_in_order(machine);
                    if is_written {
                        all.sort_by_key(|&id| machine.pieces[id].span.byte_range().start);
                    }
                    let all = Vec::from_iter(
                        all.into_iter().map(|id| self.frame_arm(id, is_deferred(self, id))),
                    );
                    arms.extend(match all.is_empty() {
                        true => quote!(#pattern => #finish,),
                        false => quote! {
                            #pattern => match #frames.pop() { ::core::option::Option::None => #finish, #(#all)* },
                        },
                    });
                }
            }
        }
        arms
    }
}
