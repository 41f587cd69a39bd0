//! Makes the machine IR that `cps!` ends in. Each function is an entry, and each call that a `let`
//! waits for has a frame. A call that does not name its function goes through an entry `Apply`.

use super::functions::{Callee, Function};
use super::operands::{Operands, identifier};
use crate::calculus::free::{Vars, named_functions};
use crate::calculus::term::{Capture, Node, Term, Var};
use crate::machine::{Field, Machine, Piece, Role, Slot, Target, Transfer, placeholder};
use crate::names::camel_case;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};

struct Builder<'a, 'b> {
    operands: &'a mut Operands<'b>,
    /// The functions, then an `Apply` for each arity, and then the frames.
    pieces: Vec<Piece>,
    transfers: Vec<Transfer>,
}

fn field(name: Ident) -> Field {
    Field { name, alias: None, keeps: None, mutable: false, slot: Slot::Known(quote!(Value)) }
}

pub fn machine(operands: &mut Operands<'_>) -> Machine {
    let functions = operands.functions;
    let mut builder = Builder { operands, pieces: Vec::new(), transfers: Vec::new() };
    let applies = functions.arities.iter().map(|arity| format!("apply_{arity}"));
    for name in functions.all.iter().map(|function| function.name.clone()).chain(applies) {
        builder.declare(&name, &name, Role::Entry);
    }
    for (entry, Function { variables, body, .. }) in functions.all.iter().enumerate() {
        builder.define(entry, variables, body);
    }
    for (index, &arity) in functions.arities.iter().enumerate() {
        builder.define_apply(functions.all.len() + index, arity);
    }
    Machine { pieces: builder.pieces }
}

impl Builder<'_, '_> {
    fn declare(&mut self, name: &str, function: &str, role: Role) -> usize {
        self.pieces.push(Piece {
            waits_for: None,
            name: self.operands.names.fresh(&camel_case(&identifier(name))),
            role,
            function: function.to_owned(),
            span: Span::call_site(),
            fields: Vec::new(),
            body: TokenStream::new(),
            transfers: Vec::new(),
        });
        self.pieces.len() - 1
    }

    fn define(&mut self, piece: usize, variables: &[Var], body: &Term) {
        let outer = std::mem::take(&mut self.transfers);
        self.pieces[piece].fields =
            variables.iter().map(|var| field(self.operands.name(var))).collect();
        self.pieces[piece].body = self.tail(body, &self.pieces[piece].function.clone());
        self.pieces[piece].transfers = std::mem::replace(&mut self.transfers, outer);
    }

    fn transfer(&mut self, transfer: Transfer) -> Ident {
        self.transfers.push(transfer);
        placeholder(self.transfers.len() - 1)
    }

    fn tail(&mut self, term: &Term, owner: &str) -> TokenStream {
        let functions = self.operands.functions;
        match &**term {
            Node::Let(.., body) | Node::Letrec(_, body) if !named_functions(term).is_empty() => {
                self.tail(body, owner)
            }
            Node::Let(var, value, body) if matches!(**value, Node::Call(..) | Node::Letcc(..)) => {
                let mut saved = functions.needs(body);
                saved.remove(var);
                let role = Role::Resume { result: self.operands.name(var), is_mutable: false };
                let piece = self.declare(&format!("{owner}_resume"), owner, role);
                let names = [self.operands.name(var), self.pieces[piece].name.clone()];
                self.operands.origins.extend(names.map(|name| (name.to_string(), value.origin())));
                self.define(piece, &Vec::from_iter(saved.iter().cloned()), body);
                let names =
                    self.pieces[piece].fields.iter().map(|Field { name, .. }| quote!(#name));
                self.leave(value, Some(Target { piece, values: names.collect() }), saved, owner)
            }
            Node::Let(var, value, body) => {
                let name = self.operands.name(var);
                self.operands.origins.insert(name.to_string(), value.origin());
                let value = self.operands.value(value, &mut functions.needs(body));
                let rest = self.tail(body, owner);
                quote!(let #name = #value; #rest)
            }
            Node::If(test, yes, no) => {
                let test = self.operands.borrowable(test);
                let (yes, no) = (self.tail(yes, owner), self.tail(no, owner));
                quote!(if #test.is_true() { #yes } else { #no })
            }
            Node::Call(..) | Node::Letcc(..) => self.leave(term, None, Vars::new(), owner),
            _ => {
                let value = self.operands.value(term, &mut Vars::new());
                let transfer = self.transfer(Transfer::Return(value));
                quote!(#transfer;)
            }
        }
    }

    /// A call or a capture, with the frame that waits for its value and the variables in that.
    fn leave(
        &mut self,
        term: &Term,
        mut frame: Option<Target>,
        mut saved: Vars,
        owner: &str,
    ) -> TokenStream {
        let check = frame.as_ref().map(|_| quote!(stack.check()?;));
        if let Node::Letcc(capture, k, body) = &**term {
            let k = self.operands.name(k);
            let clear = (*capture == Capture::Control).then(|| quote!(stack.clear();));
            let body = self.tail(body, owner);
            let then = quote!(let #k = stack.capture(); #clear #body);
            frame
                .iter_mut()
                .flat_map(|frame| &mut frame.values)
                .for_each(|name| name.extend(quote!(.clone())));
            let Some(frame) = frame else { return then };
            let transfer = self.transfer(Transfer::Park { frame, then });
            return quote!(#check #transfer);
        }
        let Node::Call(callee, arguments, at) = &**term else { return TokenStream::new() };
        let functions = self.operands.functions;
        let (piece, place, atoms) = match functions.callee(callee, arguments) {
            Callee::Known(entry, atoms) => (entry, None, atoms),
            Callee::Unknown(arity, atoms) => {
                (functions.all.len() + arity, Some(self.operands.at(*at)), atoms)
            }
        };
        let values: Vec<_> =
            place.into_iter().chain(self.operands.values(&atoms, &mut saved)).collect();
        // The frame takes its variables, so the arguments are made first.
        let names: Vec<Ident> =
            values.iter().map(|_| self.operands.names.fresh("argument")).collect();
        let callee = Target { piece, values: names.iter().map(|name| quote!(#name)).collect() };
        let transfer = self.transfer(Transfer::Call { callee, frame, unless: None });
        quote!(#check #(let #names = #values;)* #transfer;)
    }

    fn define_apply(&mut self, entry: usize, arity: usize) {
        let arguments: Vec<Ident> =
            (0..arity).map(|_| self.operands.names.fresh("argument")).collect();
        let mut transfers = Vec::new();
        let mut arms = self.operands.dispatch(arity, |piece, mut values| {
            values.extend(arguments.iter().map(|name| quote!(#name)));
            let callee = Target { piece, values };
            transfers.push(Transfer::Call { callee, frame: None, unless: None });
            let transfer = placeholder(transfers.len() - 1);
            quote!(#transfer)
        });
        if let [value] = &arguments[..] {
            let transfer = placeholder(transfers.len());
            transfers.push(Transfer::Return(quote!(#value)));
            arms.extend(quote!(None if stack.enter(&callee) => { #transfer; }));
        }
        let position =
            Field { slot: Slot::Known(quote!((u32, u32))), ..field(format_ident!("at")) };
        let piece = &mut self.pieces[entry];
        piece.fields = [position, field(format_ident!("callee"))]
            .into_iter()
            .chain(arguments.into_iter().map(field))
            .collect();
        piece.body = quote! {
            match callee.code_among(&CODES) {
                #arms _ => return Err(rt::cannot_call(&callee, #arity, at))
            }
        };
        piece.transfers = transfers;
    }
}
