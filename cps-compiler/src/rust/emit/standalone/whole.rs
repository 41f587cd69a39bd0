//! Puts the states of a standalone machine together with its enums and its loop.

use super::failures::{self, Attempts};
use super::field_types::{Declaration, written};
use super::runtime_calls::RuntimeCalls;
use super::states::{self, State, Words, declare_keepers, fields_of, passes_failure_on, shortened};
use super::values::Values;
use crate::machine::enums::Enum;
use crate::machine::ir::{PieceId, Role};
use crate::machine::layout::{Layout, Place};
use crate::names::count_ident;
use crate::rust::analysis::{CallGroup, Start};
use crate::rust::emit::readable::temporaries;
use crate::rust::syntax::{VisitMut, exprs, rt, standard_types, types, visit_mut};
use crate::rust::transform::compile::CompiledMachine;
use crate::rust::tree::{Step, Var, Variables, patterns};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::{Block, Expr, Stmt, Type};

struct Writer<'a> {
    group: &'a CallGroup,
    compiled: &'a CompiledMachine,
    variables: &'a Variables,
    words: &'a Words,
    states: &'a [State],
    /// The code of each state, with its `?`s written.
    bodies: Vec<TokenStream>,
    steps: Declaration<'a>,
    frames: Declaration<'a>,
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
struct NamedFields<'a>(&'a CompiledMachine, &'a Words, &'a Variables);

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

impl Writer<'_> {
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

    fn declare_step(&mut self, name: &Ident, fields: &[Var]) {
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
            let result = self.words.result.map(|var| self.variables.binding(var));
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
        let arm = |(id, piece): (PieceId, &crate::machine::ir::Piece)| {
            let (name, given, body) = (&piece.name, self.bindings(id), &self.bodies[id]);
            let given = (!given.is_empty()).then(|| quote!({ #(#given),* }));
            quote!(#step_enum::Call(#calls::#name #given) => #body,)
        };
        self.compiled.machine.entries().enumerate().map(arm).collect()
    }

    /// The arms in an order that lets rustc infer each field's type before its use.
    fn arms(&mut self, finish: &TokenStream) -> TokenStream {
        let machine = &self.compiled.machine;
        let (layout, mut arms) = (Layout::new(machine, false), self.call_arms());
        let is_deferred = |this: &Self, id: PieceId| {
            layout.position[id] != Some(layout.return_position)
                && this.states[id].fields.iter().any(|&var| this.type_of(var).is_none())
        };
        for &place in &layout.order {
            let Words { step_enum, frames, result, .. } = self.words;
            match place {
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
                    if all.iter().all(|&id| {
                        self.states[id].fields.iter().all(|&var| self.type_of(var).is_some())
                    }) {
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

fn vec_path(group: &CallGroup) -> (TokenStream, bool) {
    let facts = &group.variables.facts;
    let is_in_scope = facts.surroundings.has_vec && (group.is_confirmed() || !facts.has_compiler);
    (if is_in_scope { quote!(Vec) } else { quote!(alloc::vec::Vec) }, is_in_scope)
}

/// `code` without its calls of the runtime.
fn without_runtime(calls: &mut RuntimeCalls<'_>, code: &TokenStream) -> syn::Result<TokenStream> {
    let mut block: Block = syn::parse2(quote!({ #code }))?;
    calls.visit_block_mut(&mut block);
    let code = block.stmts;
    Ok(quote!(#(#code)*))
}

/// The body of a member whose machine is in a host.
pub fn wrapper(group: &CallGroup, code: TokenStream) -> TokenStream {
    let (variables, helpers) = (&mut group.variables.clone(), Default::default());
    let calls = &mut RuntimeCalls { variables, vec: TokenStream::new(), helpers };
    shortened(group, without_runtime(calls, &code).unwrap_or(code))
}

/// The variable for what `Step::Return` carries, with the type that every member returns.
fn result_variable(
    group: &CallGroup,
    compiled: &CompiledMachine,
    variables: &mut Variables,
) -> Option<Var> {
    let CompiledMachine { flow, starts, protocol, .. } = compiled;
    let ty: Type = syn::parse2(protocol.value_type(group)).ok().filter(|ty| !types::is_unit(ty))?;
    let result = variables.temporary("result", Some(&ty));
    let found = starts.iter().find_map(|&start| match Start::of(flow, group, start) {
        Start::Resume(_, resume, _) => variables[resume.result].found.clone(),
        _ => None,
    });
    variables[result].found = found;
    Some(result)
}

/// The stack, and the type that it needs if the order of the frames' drops can be observed.
fn declare_stack(stack: &Ident, vec: &TokenStream, wrapper: Option<&Ident>) -> [TokenStream; 2] {
    let Some(name) = wrapper else {
        return [TokenStream::new(), quote!(let mut #stack = #vec::new();)];
    };
    let items = quote! {
        /// Drops the frames that are left innermost first, as returning calls would.
        struct #name<F>(#vec<F>);
        impl<F> Drop for #name<F> {
            fn drop(&mut self) { self.0.reverse(); }
        }
    };
    [items, quote!(let mut #stack = #name(#vec::new());)]
}

/// The statements that run the machine. A host is given its first call, and has the enum of calls
/// beside it.
pub fn machine(
    group: &CallGroup,
    compiled: &mut CompiledMachine,
    first_call: &TokenStream,
    calls: Option<Ident>,
    call_enum: Option<&Enum>,
) -> TokenStream {
    compiled.checks.preamble = TokenStream::new();
    declare_keepers(&mut compiled.machine, &mut compiled.variables);
    let mut variables = compiled.variables.clone();
    let code = write(group, compiled, &mut variables, first_call, calls, call_enum);
    compiled.variables = variables;
    // What is left of the runtime makes the command refuse the function.
    let rt = rt();
    code.unwrap_or_else(|_| quote!(#rt::unwritten))
}

fn write(
    group: &CallGroup,
    compiled: &CompiledMachine,
    variables: &mut Variables,
    first_call: &TokenStream,
    call_enum: Option<Ident>,
    own_calls: Option<&Enum>,
) -> syn::Result<TokenStream> {
    let CompiledMachine { machine, flow, starts, protocol, checks, .. } = compiled;
    let (stack, (vec, has_vec)) = (&protocol.stack, vec_path(group));
    let is_loud = machine.frames().flat_map(fields_of).any(|var| Values(variables).is_loud(var));
    let wrapper = is_loud.then(|| variables.names.fresh("Stack"));
    let [step_enum, frame_enum, step] =
        ["Step", "Frame", "step"].map(|name| variables.names.fresh(name));
    let words = Words {
        label: syn::Lifetime { apostrophe: step.span(), ident: variables.names.fresh("next") },
        frames: if is_loud { quote!(#stack.0) } else { quote!(#stack) },
        result: result_variable(group, compiled, variables),
        step_enum,
        frame_enum,
        call_enum,
    };
    let mut calls = RuntimeCalls { variables, vec: vec.clone(), helpers: Default::default() };
    let mut states = states::write(group, compiled, &mut calls, &words)?;
    let registers = without_runtime(&mut calls, &checks.load_registers)?;
    let mut result = words.result.map(|var| calls.variables.mark(var)).map(|mark| quote!(#mark));
    if let (Some(var), Some(_)) = (words.result, own_calls) {
        let own = protocol.unwrap(0, &calls.variables.expr(var));
        result = Some(without_runtime(&mut calls, &quote!(#own))?);
    }
    let helpers = Vec::from_iter(calls.helpers.into_values().map(|(_, item)| item));

    let text = |(piece, State { fields, code }): (&crate::machine::ir::Piece, &State)| {
        let result = words.result.filter(|_| matches!(piece.role, Role::Resume { .. }));
        let given = Vec::from_iter(result.iter().chain(fields).map(|&var| variables.mark(var)));
        let kept = fields.iter().map(|&var| variables.mark(var));
        quote!(#stack #step #(#given)* #(#kept)* #code)
    };
    let texts = Vec::from_iter(machine.pieces.iter().zip(&states).map(text));
    temporaries::shorten(group, variables, &texts, words.result.as_slice());

    let mut frames = machine
        .pieces
        .iter()
        .zip(&states)
        .filter(|(piece, _)| matches!(piece.role, Role::Resume { .. }));
    let may_return = !protocol.wraps()
        && frames.all(|(_, state)| {
            words.result.is_some_and(|var| passes_failure_on(&state.code, var, &words))
        });
    let (mut attempts, mut bodies) = (Attempts::default(), Vec::new());
    for (State { code, .. }, &start) in states.iter_mut().zip(starts) {
        let mut named = code.clone();
        NamedFields(compiled, &words, variables).visit_block_mut(&mut named);
        let body = match &named.stmts[..] {
            [Stmt::Expr(only, None)] => only.clone(),
            _ => exprs::block_expr(named),
        };
        let member = flow.blocks[start].member;
        bodies.push(failures::replace(quote!(#body), &mut |carrier, operand| match may_return {
            true => failures::operator(operand),
            false => {
                let name = attempts.name((member, carrier), protocol, &words, &mut variables.names);
                quote!(#name!(#operand))
            }
        }));
    }

    let declare = |name: &Ident| Declaration::new(name.clone(), group, variables.names.clone());
    let (steps, frames) = (declare(&words.step_enum), declare(&words.frame_enum));
    let Words { step_enum, label, .. } = &words;
    let mut first_call = first_call.clone();
    let mut shared = variables.clone();
    let call = words.call_enum.as_ref().map(|_| shared.temporary("call", None));
    let mut writer = Writer {
        group,
        compiled,
        variables: &shared,
        words: &words,
        states: &states,
        bodies,
        steps,
        frames,
    };
    match call {
        Some(call) => writer.declare_step(&format_ident!("Call"), &[call]),
        None if states[0].fields.len() == 1 => {}
        None => first_call = syn::parse2::<proc_macro2::Group>(first_call)?.stream(),
    }
    let first = Words::variant(
        step_enum,
        &format_ident!("Call"),
        Vec::from_iter((!first_call.is_empty()).then_some(first_call)).as_slice(),
    );
    let (arms, attempts) = (writer.arms(&quote!(return #result)), attempts.definitions());
    let mut next = quote!(match #step { #arms });
    if !attempts.is_empty() || count_ident(&next, |name| *name == label.ident) > 0 {
        next = quote!(#label: { #attempts #next });
    }
    let has_frames = machine.frames().next().is_some();
    let [stack_type, stack] =
        if has_frames { declare_stack(stack, &vec, wrapper.as_ref()) } else { Default::default() };
    let (frames, steps) = (has_frames.then(|| writer.frames.item()), writer.steps.item());
    let (annotation, items) = (writer.steps.annotation(&shared), &flow.items);
    let returned = own_calls.and_then(|_| protocol.returned_enum());
    let code = quote! {
        #(#items)* #frames #steps #own_calls #returned #stack_type #(#helpers)*
        #registers
        #stack
        let mut #step #annotation = #first;
        loop { #step = #next; }
    };
    let import = (!has_vec && crate::names::has_word(&code, &["alloc"])).then(|| {
        quote!(
            extern crate alloc;
        )
    });
    Ok(shortened(group, quote!(#import #code)))
}
