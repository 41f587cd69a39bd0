//! Emits a machine as Rust loops.
//!
//! ```text
//! 'call: loop {
//!     let mut step = 'enter: { match call { /* entries */ } };
//!     loop {
//!         step = 'next: { /* joins and `match stack.pop()`, as nested labelled blocks */ };
//!     }
//! }
//! ```
//!
//! All given code stands inside a labelled block, where a `break` or `continue` hidden in a macro
//! does not compile.

use crate::machine::enums::Enum;
use crate::machine::ir::{Field, Machine, Piece, PieceId, Role, Slot, Target, Transfer, TypeKey};
use crate::machine::layout::{Layout, Place};
use crate::machine::sums::{MAX_PARAMETERS, Sum, Witnesses};
use crate::names::{Names, snake_case};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::Lifetime;

/// What the surrounding code provides.
pub struct Setting<'a> {
    /// A variable with `push(frame, callee)`.
    pub stack: Ident,
    /// An `Option` of the frame that a return arrives at.
    pub pop: TokenStream,
    /// A mutable variable that holds the first call: a value of `call_enum`, or else a tuple.
    pub call: Ident,
    pub call_enum: Option<Ident>,
    /// The type of returned values, which they are coerced to.
    pub value_type: TokenStream,
    /// Runs after each pop.
    pub on_return: TokenStream,
    /// Gives the statement that ends the machine with a value.
    pub finish: &'a dyn Fn(&Ident) -> TokenStream,
    pub pausing: Option<Pausing<'a>>,
    /// An expression of any type. With it, each labelled block seems to be left, so that no code
    /// after one seems unreachable.
    pub any: Option<TokenStream>,
    /// The path of the runtime, if a large machine may use its sums in place of enums.
    pub sums: Option<TokenStream>,
}

/// How a machine stops before a call or at a loop head, and starts again.
pub struct Pausing<'a> {
    /// Given the name of the `Step` enum, the step to start with if `call`, now an `Option`, is
    /// empty.
    pub restart: &'a dyn Fn(&Option<Ident>) -> TokenStream,
    /// Give statements that may stop the machine in the state given.
    pub before_call: &'a dyn Fn(&Ident) -> TokenStream,
    pub before_step: &'a dyn Fn(&TokenStream) -> TokenStream,
}

pub struct Emitted {
    /// Absent when a sum takes its place.
    pub frame_enum: Option<Enum>,
    /// Absent when returning is the only state, and the machine cannot pause.
    pub step_enum: Option<Enum>,
    /// The pieces that are variants of `step_enum`.
    pub steps: Vec<PieceId>,
    /// Statements that come before `code`.
    pub witnesses: TokenStream,
    /// Statements for rustc to check after `code`.
    pub settling: TokenStream,
    /// A loop that ends only through `Setting::finish`.
    pub code: TokenStream,
}

pub(super) struct Emitter<'a> {
    pub machine: &'a Machine,
    pub setting: &'a Setting<'a>,
    pub layout: Layout,
    pub frame_enum: Ident,
    pub step_enum: Option<Ident>,
    pub frame_sum: Option<Sum>,
    pub step_sum: Option<Sum>,
    pub value: Ident,
    pub held: Ident,
    pub call_label: Lifetime,
    pub enter_label: Lifetime,
    pub next_label: Lifetime,
    pub return_label: Lifetime,
    pub again_label: Lifetime,
    pub labels: Vec<Lifetime>,
}

pub fn emit(machine: &Machine, setting: &Setting<'_>, names: &mut Names) -> Emitted {
    debug_assert_eq!(machine.verify(), Ok(()));
    let layout = Layout::new(machine, setting.pausing.is_some());
    let frame_enum = Enum::of(names.fresh("Frame"), machine.frames());
    let step_enum = (!layout.dispatched.is_empty() || setting.pausing.is_some()).then(|| {
        let mut steps = Enum::new(names.fresh("Step"));
        steps.add_wrapper(&format_ident!("Return"), &Slot::Inferred(TypeKey::Returned));
        for piece in layout.dispatched.iter().map(|&piece| &machine.pieces[piece]) {
            steps.add(&piece.name, &step_fields(piece));
        }
        steps
    });
    let mut known = Witnesses::default();
    let is_large = |states: &Enum| states.parameters.len() > MAX_PARAMETERS;
    let frame_sum = setting.sums.as_ref().filter(|_| is_large(&frame_enum)).map(|runtime| {
        let mut sum = Sum::new(runtime, names);
        machine.frames().for_each(|piece| sum.add(&piece.name, &piece.fields, &mut known, names));
        sum
    });
    let step_sum =
        setting.sums.as_ref().filter(|_| step_enum.as_ref().is_some_and(is_large)).map(|runtime| {
            let mut sum = Sum::new(runtime, names);
            sum.add_wrapper(&format_ident!("Return"), &setting.value_type, names);
            for piece in layout.dispatched.iter().map(|&piece| &machine.pieces[piece]) {
                sum.add(&piece.name, &step_fields(piece), &mut known, names);
            }
            sum
        });
    let emitter = Emitter {
        machine,
        setting,
        layout,
        frame_enum: frame_enum.name.clone(),
        step_enum: step_enum.as_ref().map(|steps| steps.name.clone()),
        frame_sum,
        step_sum,
        value: names.fresh("value"),
        held: names.fresh("fields"),
        call_label: names.label("call_again"),
        enter_label: names.label("enter"),
        next_label: names.label("next_step"),
        return_label: names.label("pop"),
        again_label: names.label("again"),
        labels: machine
            .pieces
            .iter()
            .map(|piece| names.label(&snake_case(&piece.name.to_string())))
            .collect(),
    };
    let value_type = &setting.value_type;
    let step_type = step_enum.as_ref().map_or_else(
        || value_type.clone(),
        |Enum { name, parameters, .. }| {
            let others = parameters[1..].iter().map(|_| quote!(_));
            quote!(#name<#value_type #(, #others)*>)
        },
    );
    let step_type = if emitter.step_sum.is_some() { quote!(_) } else { step_type };
    let code = emitter
        .loops(&names.fresh(if step_enum.is_some() { "step" } else { "returned" }), &step_type);
    let sums = || emitter.frame_sum.iter().chain(&emitter.step_sum);

    Emitted {
        code,
        witnesses: sums().map(Sum::declarations).collect(),
        settling: sums().map(Sum::settle).collect(),
        frame_enum: emitter.frame_sum.is_none().then_some(frame_enum),
        step_enum: step_enum.filter(|_| emitter.step_sum.is_none()),
        steps: emitter.layout.dispatched,
    }
}

/// The fields of a piece, and the result if it is a continuation.
fn step_fields(piece: &Piece) -> Vec<Field> {
    let mut fields = piece.fields.clone();
    if let Role::Resume { result, is_mutable } = &piece.role {
        let slot = Slot::Inferred(TypeKey::Returned);
        fields.push(Field {
            name: result.clone(),
            alias: None,
            keeps: None,
            mutable: *is_mutable,
            slot,
        });
    }
    fields
}

pub(super) fn tuple(parts: &[TokenStream]) -> TokenStream {
    if let [only] = parts { only.clone() } else { quote!((#(#parts),*)) }
}

/// After a label, another label or a leading `::` would be read differently without parentheses.
pub fn leave(label: &Lifetime, value: &TokenStream) -> TokenStream {
    let is_ambiguous = value
        .clone()
        .into_iter()
        .next()
        .is_some_and(|first| matches!(first.to_string().as_str(), "'" | ":" | "__cpz_rt"));
    if is_ambiguous { quote!(break #label (#value)) } else { quote!(break #label #value) }
}

/// The variant of `piece` as a value of the whole, which it already is in an enum.
pub(super) fn whole(sum: Option<&Sum>, piece: &Piece, variant: TokenStream) -> TokenStream {
    sum.map_or_else(|| variant.clone(), |sum| sum.inject(&piece.name, &variant))
}

impl Piece {
    /// The value of `call` that enters this piece.
    pub fn call(&self, call_enum: Option<&Ident>, values: &[TokenStream]) -> TokenStream {
        call_enum.map_or_else(|| tuple(values), |name| self.construct(name, values))
    }
}

impl Emitter<'_> {
    fn loops(&self, step: &Ident, step_type: &TokenStream) -> TokenStream {
        let Emitter { call_label, enter_label, next_label, .. } = self;
        let call = if self.setting.pausing.is_some() { &self.value } else { &self.setting.call };
        let entries = if let Some(name) = &self.setting.call_enum {
            let arms = self.machine.entries().enumerate().map(|(id, piece)| {
                let (pattern, body) = (piece.pattern(name), self.body(id));
                quote!(#pattern => { #body })
            });
            quote!(match #call { #(#arms)* })
        } else {
            let (pattern, body) = (tuple(&self.machine.pieces[0].bindings()), self.body(0));
            quote!(let #pattern = #call; #body)
        };
        let pause =
            self.setting.pausing.as_ref().map(|Pausing { restart, before_call, .. }| {
                let restart = restart(&self.step_enum);
                let before_call = before_call(call);
                let next = &self.setting.call;
                quote! {
                    let ::core::option::Option::Some(#call) = #next else {
                        break #enter_label #restart
                    };
                    #before_call
                }
            });
        let steps =
            if self.layout.is_flat() { self.flat_steps(step) } else { self.nested_steps(step) };
        let (entered, stepped) = (self.seem_to_leave(enter_label), self.seem_to_leave(next_label));
        quote! {
            #call_label: loop {
                let mut #step: #step_type = #enter_label: { #entered #pause #entries };
                loop {
                    #step = #next_label: { #stepped #steps };
                }
            }
        }
    }

    fn seem_to_leave(&self, label: &Lifetime) -> Option<TokenStream> {
        let exit = leave(label, self.setting.any.as_ref()?);
        Some(quote!(if false { #exit }))
    }

    /// A `match` on the step, with `returned` as the arm of `Return`.
    fn choose_step(
        &self,
        step: &Ident,
        returned: &TokenStream,
        pieces: Vec<(PieceId, Vec<TokenStream>, TokenStream)>,
    ) -> TokenStream {
        let (steps, value) = (&self.step_enum, &self.value);
        let arms = pieces.into_iter().map(|(id, fields, code)| {
            (self.machine.pieces[id].name.clone(), self.step_of(id, fields), code)
        });
        let (mut arms, at): (Vec<_>, _) =
            (arms.collect(), if self.layout.is_flat() { self.layout.return_position } else { 0 });
        let pattern =
            if self.step_sum.is_some() { quote!(#value) } else { quote!(#steps::Return(#value)) };
        arms.insert(at, (format_ident!("Return"), pattern, returned.clone()));
        if let Some(sum) = &self.step_sum {
            return sum.choose(step, arms);
        }
        let arms = arms.into_iter().map(|(_, pattern, code)| quote!(#pattern => { #code }));
        quote!(match #step { #(#arms)* })
    }

    fn flat_steps(&self, step: &Ident) -> TokenStream {
        let arms = self.layout.order.iter().filter_map(|&place| {
            let Place::Piece(id) = place else { return None };
            let (pause, body) = (self.pause(id), self.body(id));
            Some((id, self.bindings(id), quote!(#pause #body)))
        });
        self.choose_step(step, &self.pop(), arms.collect())
    }

    fn nested_steps(&self, step: &Ident) -> TokenStream {
        let Emitter { value, return_label, again_label, held, .. } = self;
        let arms = self.layout.dispatched.iter().map(|&id| {
            let (label, names) = (&self.labels[id], self.machine.pieces[id].field_names());
            let (pause, fields) = (self.pause(id), tuple(&names));
            (id, names, quote!(#pause break #label #fields))
        });
        let mut code = match &self.step_enum {
            Some(_) => self.choose_step(step, &quote!(break #return_label #value), arms.collect()),
            None => quote!(break #return_label #step),
        };
        for (index, &place) in self.layout.order.iter().enumerate() {
            code = match place {
                Place::Return => {
                    let (pop, ty) = (self.pop(), &self.setting.value_type);
                    let trivial = index == 0 && self.step_enum.is_none();
                    if trivial {
                        quote!(let #value = #step; #pop)
                    } else {
                        quote!(let #value: #ty = #return_label: { #code }; #pop)
                    }
                }
                Place::Piece(id) => {
                    let label = &self.labels[id];
                    let pattern = tuple(&self.bindings(id));
                    let body = self.body(id);
                    let repeats = |transfer: &Transfer| {
                        matches!(
                            transfer, Transfer::Jump(to) if self.repeats(id, to)
                        )
                    };
                    if self.machine.pieces[id].transfers.iter().any(repeats) {
                        let again = self.seem_to_leave(again_label);
                        let round = quote!(#again_label: { #again let #pattern = #held; #body });
                        quote! { let mut #held = #label: { #code }; loop { #held = #round; }
                        }
                    } else {
                        quote!(let #pattern = #label: { #code }; #body)
                    }
                }
            };
        }
        code
    }

    pub(super) fn repeats(&self, from: PieceId, to: &Target) -> bool {
        from == to.piece && !self.layout.is_flat() && self.setting.pausing.is_none()
    }

    fn pause(&self, id: PieceId) -> Option<TokenStream> {
        let piece = &self.machine.pieces[id];
        let pausing =
            self.setting.pausing.as_ref().filter(|_| matches!(piece.role, Role::LoopHead))?;
        Some((pausing.before_step)(&self.step_of(id, piece.field_names())))
    }

    /// The fields, and the result if the piece is a continuation.
    fn bindings(&self, id: PieceId) -> Vec<TokenStream> {
        let piece = &self.machine.pieces[id];
        let mut bindings = piece.bindings();
        if let Role::Resume { result, is_mutable } = &piece.role {
            let mutability = is_mutable.then(|| quote!(mut));
            bindings.push(quote!(#mutability #result));
        }
        bindings
    }

    fn step_of(&self, id: PieceId, fields: Vec<TokenStream>) -> TokenStream {
        let piece = &self.machine.pieces[id];
        self.step_enum_of(piece).map(|steps| piece.variant(steps, fields)).unwrap_or_default()
    }

    pub(super) fn step_enum_of(&self, piece: &Piece) -> Option<&Ident> {
        self.step_sum.as_ref().map(|sum| sum.enum_of(&piece.name)).or(self.step_enum.as_ref())
    }

    pub(super) fn frame_enum_of(&self, piece: &Piece) -> &Ident {
        self.frame_sum.as_ref().map_or(&self.frame_enum, |sum| sum.enum_of(&piece.name))
    }

    fn pop(&self) -> TokenStream {
        let Emitter { value, frame_enum, next_label, .. } = self;
        let Setting { pop, on_return, finish, .. } = self.setting;
        let arms = self.layout.frames_in_order(self.machine).into_iter().filter_map(|id| {
            let piece = &self.machine.pieces[id];
            let Role::Resume { result, is_mutable } = &piece.role else { return None };
            let (mut fields, frame_enum) = (piece.field_names(), self.frame_enum_of(piece));
            let (pattern, body) = if self.layout.position[id] == Some(self.layout.return_position) {
                let (body, mutability) = (self.body(id), is_mutable.then(|| quote!(mut)));
                (piece.pattern(frame_enum), quote!(let #mutability #result = #value; #body))
            } else if self.layout.is_flat() {
                let pattern = piece.variant(frame_enum, fields.clone());
                fields.push(quote!(#result: #value));
                let step = whole(self.step_sum.as_ref(), piece, self.step_of(id, fields));
                (pattern, leave(next_label, &step))
            } else {
                let pattern = piece.variant(frame_enum, fields.clone());
                let label = &self.labels[id];
                fields.push(quote!(#value));
                let fields = tuple(&fields);
                (pattern, quote!(break #label #fields))
            };
            Some((piece.name.clone(), pattern, quote!(#on_return #body)))
        });
        let finish = finish(value);
        if self.machine.frames().next().is_none() {
            return quote!(let _: ::core::option::Option<#frame_enum> = #pop; #finish);
        }
        let (some, held) = (quote!(::core::option::Option::Some), &self.held);
        let arms: TokenStream = match &self.frame_sum {
            Some(sum) => {
                let choice = sum.choose(held, arms.collect());
                quote!(#some(#held) => #choice,)
            }
            None => arms.map(|(_, pattern, code)| quote!(#some(#pattern) => { #code })).collect(),
        };
        quote!(match #pop { ::core::option::Option::None => { #finish } #arms })
    }
}
