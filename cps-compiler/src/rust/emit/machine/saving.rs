//! `restore = name`: describes a machine's states in the words of the source, for the runtime to
//! save and read.
//!
//! ```text
//! Frame::AfterSum { n }    =>    "sum: call of sum #1": { "n": 3 }
//! ```
//!
//! Saved states must stay readable, so the names and the fingerprint made here must not change.

use crate::machine::emit::Emitted;
use crate::machine::ir::{Field, PieceId, Role, Slot, Transfer, TypeKey};
use crate::names::unraw;
use crate::rust::analysis::CallGroup;
use crate::rust::syntax::{Control, Kind, Message, Refusal, hidden, refuse, rt, rt_at, types};
use crate::rust::transform::compile::CompiledMachine;
use crate::rust::tree::{Exit, Function, Var};
use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use quote::{quote, quote_spanned};
use std::collections::{BTreeMap, BTreeSet};

/// Only borrowed parameters stay out of the frames, and so out of what is saved.
pub fn prepare(group: &mut CallGroup, name: &Ident) -> Result<(), Refusal> {
    let leaves = |form: &Control| *form != Control::Suspend;
    if group.members.iter().any(|member| Control::all_in(&member.body).iter().any(leaves)) {
        return refuse(name.span(), Message::ControlSaved);
    }
    let variables = &group.variables;
    group.registers.retain(|register| {
        register.iter().flatten().all(|&var| variables[var].kind != Kind::Scalar)
    });
    Ok(())
}

/// A statement that lists the borrowed slices, by the type of their items. A reference into one is saved as a position.
pub fn slices(group: &CallGroup, compiled: &CompiledMachine) -> TokenStream {
    let item_of = |var: Var| {
        let syn::Type::Reference(to) = types::peel(compiled.variables[var].ty.as_ref()?) else {
            return None;
        };
        let item = match types::peel(&to.elem) {
            syn::Type::Slice(syn::TypeSlice { elem, .. })
            | syn::Type::Array(syn::TypeArray { elem, .. }) => types::text(elem),
            syn::Type::Path(named) => match named.path.segments.last()? {
                syn::PathSegment { ident, arguments: syn::PathArguments::AngleBracketed(list) }
                    if ident == "Vec" =>
                {
                    types::text(&list.args)
                }
                _ => return None,
            },
            _ => return None,
        };
        to.mutability.is_none().then_some(item)
    };
    let (rt, mut groups) = (rt(), BTreeMap::<String, Vec<TokenStream>>::new());
    for var in group.registers.iter().filter_map(|register| register[0]) {
        let name = compiled.variables.name(var);
        if let Some(item) = item_of(var) {
            groups.entry(item).or_default().push(quote!(#rt::type_at(&#name).ask().slice(#name)));
        }
    }
    let (slices, all) = (
        hidden("slices"),
        groups.values().fold(quote!(()), |rest, own| quote!(([#(#own),*], #rest))),
    );
    quote!(let #slices = #all;)
}

pub fn variable_of(field: &Field) -> Option<Var> {
    match field.slot {
        Slot::Inferred(TypeKey::Keeper(var)) => Some(Var(var)),
        _ => Var::of_ident(field.alias.as_ref()?),
    }
}

/// FNV-1a over the functions' tokens, which layout, comments and documentation do not change.
fn fingerprint(group: &CallGroup) -> String {
    fn write(tokens: TokenStream, text: &mut String) {
        let mut tokens = tokens.into_iter().peekable();
        while let Some(token) = tokens.next() {
            let is_doc = |next: &TokenTree| {
                let TokenTree::Group(inner) = next else { return false };
                inner.stream().into_iter().next().is_some_and(|first| first.to_string() == "doc")
            };
            match token {
                TokenTree::Punct(punct)
                    if punct.as_char() == '#' && tokens.next_if(is_doc).is_some() => {}
                // A formatter adds and removes these at the end of a list.
                TokenTree::Punct(punct) if punct.as_char() == ',' && tokens.peek().is_none() => {}
                TokenTree::Group(group) if group.delimiter() == Delimiter::None => {
                    write(group.stream(), text)
                }
                TokenTree::Group(group) => {
                    text.push_str(match group.delimiter() {
                        Delimiter::Brace => "{ ",
                        Delimiter::Bracket => "[ ",
                        _ => "( ",
                    });
                    write(group.stream(), text);
                    text.push_str(") ");
                }
                other => text.push_str(&format!("{other} ")),
            }
        }
    }
    let of_member = |member: &Function| {
        let signature = &member.source.sig;
        let block = &member.source.block;
        let mut text = String::new();
        write(quote!(#signature #block), &mut text);
        member.written_out.iter().for_each(|code| write(code.clone(), &mut text));
        text
    };
    let texts: BTreeSet<String> = group.members.iter().map(of_member).collect();
    let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    format!("{:016x}", texts.iter().flat_map(|text| text.bytes()).fold(0xcbf2_9ce4_8422_2325, mix))
}

pub struct Enums<'a> {
    pub calls: Option<&'a Ident>,
    pub emitted: &'a Emitted,
}

/// The name that a field is saved under, and where and as what to blame it.
struct Label {
    name: String,
    span: Span,
    blamed: String,
}

struct Describer<'a> {
    group: &'a CallGroup,
    compiled: &'a CompiledMachine,
}

/// The argument of `with_format`.
pub fn format(
    group: &CallGroup,
    compiled: &CompiledMachine,
    Enums { calls, emitted }: &Enums<'_>,
) -> TokenStream {
    let (describer, rt, pieces) = (Describer { group, compiled }, rt(), &compiled.machine.pieces);
    let with_role =
        |test: fn(&Role) -> bool| (0..pieces.len()).filter(move |&id| test(&pieces[id].role));
    let steps = emitted.step_enum.as_ref().map(|steps| &steps.name);
    let shapes = [
        describer.shape(*calls, with_role(|role| matches!(role, Role::Entry))),
        describer.shape(steps, with_role(|role| matches!(role, Role::LoopHead))),
        describer.shape(
            emitted.frame_enum.as_ref().map(|frames| &frames.name),
            with_role(|role| matches!(role, Role::Resume { .. })),
        ),
    ];
    let name = group.members[0].qualified_name();
    let fingerprint = fingerprint(group);
    let (first, slices) = (describer.successors(0), hidden("slices"));
    let accepts = group.options().accepts.unwrap_or_default();
    quote!(
        #slices,
        #rt::saving::Source {
            function: #name, fingerprint: #fingerprint, accepts: &[#(#accepts),*],
            starts_in: &[#(#first),*]
        },
        #(#shapes),*
    )
}

impl Describer<'_> {
    fn member_of(&self, piece: PieceId) -> usize {
        self.compiled.flow.blocks[self.compiled.starts[piece]].member
    }

    /// `member` and the functions that may take its place through tail calls.
    fn successors(&self, member: usize) -> Vec<usize> {
        let mut found = vec![member];
        let mut at = 0;
        while let Some(&caller) = found.get(at) {
            let pieces = self.compiled.machine.pieces.iter().enumerate();
            let own = pieces.filter(|(id, _)| self.member_of(*id) == caller);
            for transfer in own.flat_map(|(_, piece)| &piece.transfers) {
                if let Transfer::Call { callee, frame, unless } = transfer
                    && (frame.is_none() || unless.is_some())
                    && !found.contains(&callee.piece)
                {
                    found.push(callee.piece);
                }
            }
            at += 1;
        }
        found
    }

    fn place(&self, piece: PieceId) -> TokenStream {
        let rt = rt();
        let flow = &self.compiled.flow;
        let block = self.compiled.starts[piece];
        let member = self.member_of(piece);
        let landmark = flow.landmarks.get(&block).map_or("start", String::as_str);
        let name = format!("{}: {landmark}", self.group.members[member].qualified_name());
        let callee = flow.blocks.iter().find_map(|from| match from.exit {
            Exit::Call { callee, resume: Some(resume), .. } if resume.block == block => {
                Some(callee)
            }
            _ => None,
        });
        let callees = callee.map(|callee| self.successors(callee)).unwrap_or_default();
        quote!(#rt::saving::Place { name: #name, function: #member, callees: &[#(#callees),*] })
    }

    fn labels(&self, piece: PieceId) -> Vec<Label> {
        let (piece, mut stems) = (&self.compiled.machine.pieces[piece], Vec::new());
        let name = |field: &Field| {
            let written = variable_of(field)
                .map(|var| &self.compiled.variables[var])
                .filter(|variable| variable.is_written);
            let stem =
                written.map_or_else(|| "temporary".to_owned(), |variable| unraw(&variable.ident));
            stems.push((stem.clone(), written.is_some()));
            let count = stems.iter().filter(|other| Some(*other) == stems.last()).count();
            let (name, span, blamed) = match written {
                Some(variable) if count == 1 => {
                    (stem.clone(), variable.ident.span(), format!("`{stem}`"))
                }
                Some(variable) => {
                    (format!("{stem} #{count}"), variable.ident.span(), format!("`{stem}`"))
                }
                None => (
                    format!("({stem} {count})"),
                    piece.span,
                    "an iterator or operand that waits here".to_owned(),
                ),
            };
            Label { name, span, blamed }
        };
        piece.fields.iter().map(name).collect()
    }

    /// A statement that declares `codec`, which says how a field of the type `witness` is saved.
    fn codec(&self, field: &Field, label: &Label, codec: &Ident, witness: &Ident) -> TokenStream {
        let (first, slices) = (&self.group.members[0], hidden("slices"));
        let is_generic = first.is_generic()
            || first.header().is_some_and(|own| own.generics.type_params().count() > 0);
        let Label { name, span, blamed } = label;
        let (rt, found) = (rt_at(*span), Ident::new("_cps_found", *span));
        let message = format!(
            "cps: {blamed} cannot be saved. Its type needs `Serialize` and \
                `DeserializeOwned`. Hold an index in place of a reference or an iterator, \
                end its scope before the call, or save with `Recorded`"
        );
        let question = if field.keeps.is_some() { quote!(kept) } else { quote!(needed) };
        let is_own = variable_of(field).is_none_or(|var| !self.compiled.variables[var].is_delegate);
        let sharing = if is_generic { quote!(seems_unshared) } else { quote!(is_unshared) };
        let warning = is_own
            .then(|| quote_spanned!(*span=> #found.made().ask().#sharing().pointer_is_copied();));
        quote_spanned!(
            *span=> let #codec = match #witness.with(#rt::type_at(&#slices)).ask().#question() {
                #found => { #warning #rt::variable!(#name, #found, #slices, #message) }
            };
        )
    }

    /// A closure that writes or reads a state of one enum. A codec takes rustc long to choose, so the
    /// states that hold the same variable share one.
    fn shape(&self, of: Option<&Ident>, ids: impl Iterator<Item = PieceId>) -> TokenStream {
        let (rt, [kind, slices, access]) = (rt(), ["kind", "slices", "access"].map(hidden));
        let ids: Vec<PieceId> = ids.collect();
        let (mut declared, mut declarations) = (Vec::new(), TokenStream::new());
        let mut arm = |(index, &id): (usize, &PieceId)| {
            let piece = &self.compiled.machine.pieces[id];
            let values = (0..piece.fields.len()).map(|at| hidden(&format!("value{at}")));
            let values = Vec::from_iter(values.map(|value| quote!(#value)));
            let (state, mut codecs) = (piece.call(of, &values), Vec::new());
            let (mut witnesses, mut typed, mut chosen) = (Vec::new(), Vec::new(), Vec::new());
            for ((field, label), value) in piece.fields.iter().zip(self.labels(id)).zip(&values) {
                let key = match &field.slot {
                    Slot::Inferred(key) => (key.clone(), label.name.clone()),
                    Slot::Known(ty) => (TypeKey::Spelled(ty.to_string()), label.name.clone()),
                };
                let known = declared.iter().position(|other| *other == key);
                let number = known.unwrap_or(declared.len());
                let [codec, witness] =
                    ["codec", "type"].map(|stem| hidden(&format!("{stem}{number}")));
                if known.is_none() {
                    declared.push(key);
                    chosen.push(self.codec(field, &label, &codec, &witness));
                    typed.push(value);
                    witnesses.push(witness);
                }
                codecs.push(codec);
            }
            declarations.extend((!witnesses.is_empty()).then(|| {
                quote! {
                    #(let #witnesses = #rt::Type::new();)*
                    #rt::unreached!(if let #state = #kind.any() { #(#witnesses.of(&#typed);)* });
                    #(#chosen)*
                }
            }));
            quote! {
                if let ::core::option::Option::Some(#state) = #access.state() {
                    return #access.write(#index, &[#(&#codecs.holding(#values)),*]);
                }
                if #access.wants(#index) {
                    #(let mut #values = #codecs.empty();)*
                    #access.read(&mut [#(&mut #values),*])?;
                    #(let #values = #values.take()?;)*
                    return #access.give(#state);
                }
            }
        };
        let arms = Vec::from_iter(ids.iter().enumerate().map(&mut arm));
        let places = ids.iter().map(|&id| self.place(id));
        quote!(&[#(#places),*], |#kind, #slices, #access| {
            use #rt::saving::{AsKept as _, AsNeeded as _};
            #declarations #(#arms)* #rt::never() })
    }
}
