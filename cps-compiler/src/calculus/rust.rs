//! Compiles a program in A-normal form to the machine IR that `cps!` ends in.
//!
//! Each lambda is an entry, and each call that a `let` waits for has a frame. A procedure is a
//! variant of `Procedure` with its free variables; a call that does not name its function goes
//! through `Apply`.

use super::free::{Lifting, named_functions};
use super::term::{self, Capture, Node, Span, Term, Var};
use crate::machine::{
    self, Enum, Field, Machine, Piece, Role, Setting, Slot, Target, Transfer, placeholder,
};
use crate::names::{Names, camel_case};
use cps_runtime::rt::scheme::{Object, Repr, Value};
use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};
use std::collections::BTreeMap;

/// A lambda that is used as a value.
struct Escaping {
    entry: usize,
    captures: usize,
    arity: usize,
}

struct Compiler<'a> {
    position: &'a dyn Fn(Span) -> (u32, u32),
    lifting: Lifting,
    names: Names,
    variables: BTreeMap<Var, Ident>,
    /// The entries, and apart from them the frames, whose ids start at `FRAMES`.
    entries: Vec<Piece>,
    frames: Vec<Piece>,
    of_function: BTreeMap<Var, usize>,
    of_arity: BTreeMap<usize, usize>,
    escaping: BTreeMap<usize, Escaping>,
    constants: Vec<TokenStream>,
    transfers: Vec<Transfer>,
}

const FRAMES: usize = usize::MAX / 2;

fn field(name: Ident) -> Field {
    Field { name, alias: None, keeps: None, mutable: false, slot: Slot::Known(quote!(Value)) }
}

fn identifier(name: &str) -> String {
    let name: String = name
        .chars()
        .map(|c| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '_' })
        .collect();
    if name.starts_with(char::is_alphabetic) { name } else { format!("v{name}") }
}

/// The machine, and a block that runs it and evaluates to `Result<Value, Error>`. That block needs
/// `inputs`, an array with a value for each of `parameters`.
pub fn compile(
    program: &Term,
    parameters: &[Var],
    krate: &TokenStream,
    position: &dyn Fn(Span) -> (u32, u32),
) -> (Machine, TokenStream) {
    let reserved = quote! {
        machine left stack call constants inputs at callee primitives rt result Value Procedure
        Main Return Some None Ok Err
    };
    let mut compiler = Compiler {
        position,
        lifting: Lifting::new(program, |_| true),
        names: Names::avoiding(reserved),
        variables: BTreeMap::new(),
        entries: Vec::new(),
        frames: Vec::new(),
        of_function: BTreeMap::new(),
        of_arity: BTreeMap::new(),
        escaping: BTreeMap::new(),
        constants: Vec::new(),
        transfers: Vec::new(),
    };
    let main = compiler.declare("main");
    compiler.define(main, parameters, program);
    for (arity, entry) in compiler.of_arity.clone() {
        compiler.define_apply(entry, arity);
    }
    // Only the machine's own frames can be captured.
    let captures = term::nodes(program).any(|node| matches!(**node, Node::Letcc(..)));
    compiler.finish(krate, !captures)
}

impl Compiler<'_> {
    fn name(&mut self, var: &Var) -> Ident {
        self.variables
            .entry(var.clone())
            .or_insert_with(|| self.names.fresh(&identifier(&var.name)))
            .clone()
    }

    fn copies(&mut self, variables: &[Var]) -> Vec<TokenStream> {
        variables.iter().map(|var| self.name(var)).map(|name| quote!(#name.clone())).collect()
    }

    fn piece(&mut self, name: &str, role: Role) -> Piece {
        let own = self.names.fresh(&camel_case(&identifier(name)));
        let span = proc_macro2::Span::call_site();
        Piece {
            waits_for: None,
            name: own,
            role,
            function: name.to_owned(),
            span,
            fields: Vec::new(),
            body: TokenStream::new(),
            transfers: Vec::new(),
        }
    }

    fn declare(&mut self, name: &str) -> usize {
        let piece = self.piece(name, Role::Entry);
        self.entries.push(piece);
        self.entries.len() - 1
    }

    fn code(
        &mut self,
        variables: &[Var],
        body: &Term,
        owner: &str,
    ) -> (Vec<Field>, TokenStream, Vec<Transfer>) {
        let outer = std::mem::take(&mut self.transfers);
        let fields = variables.iter().map(|var| field(self.name(var))).collect();
        let code = self.tail(body, owner);
        (fields, code, std::mem::replace(&mut self.transfers, outer))
    }

    fn define(&mut self, entry: usize, variables: &[Var], body: &Term) {
        let code = self.code(variables, body, &self.entries[entry].function.clone());
        let piece = &mut self.entries[entry];
        (piece.fields, piece.body, piece.transfers) = code;
    }

    fn define_function(&mut self, entry: usize, needs: &[Var], function: &Term) {
        self.define(
            entry,
            &needs.iter().chain(function.binders()).cloned().collect::<Vec<_>>(),
            function.children()[0],
        );
    }

    fn transfer(&mut self, transfer: Transfer) -> Ident {
        self.transfers.push(transfer);
        placeholder(self.transfers.len() - 1)
    }

    fn at(&self, span: Span) -> TokenStream {
        let (line, column) = (self.position)(span);
        let (line, column) = (Literal::u32_unsuffixed(line), Literal::u32_unsuffixed(column));
        quote!((#line, #column))
    }

    fn closure(&mut self, entry: usize, needs: &[Var], arity: usize) -> TokenStream {
        self.escaping.insert(entry, Escaping { entry, captures: needs.len(), arity });
        let (fields, name) = (self.copies(needs), &self.entries[entry].name);
        quote!(Value::opaque(Procedure::#name([#(#fields),*])))
    }

    /// The value of an atom or of a primitive operation, as a place or a temporary that can be
    /// borrowed.
    fn operand(&mut self, term: &Term) -> (TokenStream, bool) {
        let temporary = match &**term {
            Node::Var(name) if self.lifting.known.contains_key(name) => {
                let known = &self.lifting.known[name];
                self.closure(self.of_function[name], &known.needs.clone(), known.arity())
            }
            Node::Var(var) => return (quote::ToTokens::into_token_stream(self.name(var)), true),
            Node::Const(value) if value.object().is_some() => {
                self.constants.push(datum(value));
                let index = Literal::usize_unsuffixed(self.constants.len() - 1);
                return (quote!(constants[#index]), true);
            }
            Node::Const(value) => datum(value),
            Node::Prim(primitive, operands, at) => {
                let operands: Vec<TokenStream> =
                    operands.iter().map(|operand| self.operand(operand).0).collect();
                let function = format_ident!("{}", primitive.function);
                let name = primitive.name;
                let at = self.at(*at);
                let module = if term::reserved_primitive(name).is_some() {
                    quote!(primitives)
                } else {
                    quote!(rt::library)
                };
                quote!(rt::at(#module::#function(&[#(&#operands),*]), #name, #at)?)
            }
            Node::Lambda(_, parameters, _) => {
                let (entry, needs) = (self.declare("lambda"), self.lifting.needs(term));
                self.define_function(entry, &needs, term);
                self.closure(entry, &needs, parameters.len())
            }
            Node::Free(name, _) => quote!(Value::symbol(#name)),
            _ => quote!(Value::VOID),
        };
        (temporary, false)
    }

    fn value(&mut self, term: &Term) -> TokenStream {
        let (code, is_place) = self.operand(term);
        if is_place { quote!(#code.clone()) } else { code }
    }

    fn tail(&mut self, term: &Term, owner: &str) -> TokenStream {
        let functions = named_functions(term);
        for (name, _) in &functions {
            let entry = self.declare(&name.name);
            self.of_function.insert(name.clone(), entry);
        }
        for (name, function) in &functions {
            self.define_function(
                self.of_function[name],
                &self.lifting.known[name].needs.clone(),
                function,
            );
        }
        match &**term {
            Node::Let(.., body) | Node::Letrec(_, body) if !functions.is_empty() => {
                self.tail(body, owner)
            }
            Node::Let(var, value, body) if matches!(**value, Node::Call(..) | Node::Letcc(..)) => {
                let mut saved = self.lifting.needs(body);
                saved.retain(|other| other != var);
                let result = self.name(var);
                let mut frame = self
                    .piece(&format!("{owner}_resume"), Role::Resume { result, is_mutable: false });
                (frame.fields, frame.body, frame.transfers) = self.code(&saved, body, owner);
                frame.function = owner.to_owned();
                let piece = FRAMES + self.frames.len();
                let values = frame.fields.iter().map(|Field { name, .. }| quote!(#name)).collect();
                self.frames.push(frame);
                self.leave(value, Some(Target { piece, values }), owner)
            }
            Node::Let(var, value, body) => {
                let name = self.name(var);
                let value = self.value(value);
                let rest = self.tail(body, owner);
                quote!(let #name = #value; #rest)
            }
            Node::If(test, yes, no) => {
                let test = self.operand(test).0;
                let yes = self.tail(yes, owner);
                let no = self.tail(no, owner);
                quote!(if #test.is_true() { #yes } else { #no })
            }
            Node::Call(..) | Node::Letcc(..) => self.leave(term, None, owner),
            _ => {
                let value = self.value(term);
                let transfer = self.transfer(Transfer::Return(value));
                quote!(#transfer;)
            }
        }
    }

    /// A call or a capture, with the frame that waits for its value.
    fn leave(&mut self, term: &Term, mut frame: Option<Target>, owner: &str) -> TokenStream {
        let check = frame.as_ref().map(|_| quote!(stack.check()?;));
        if let Node::Letcc(capture, k, body) = &**term {
            let k = self.name(k);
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
        let (piece, mut values) = match self
            .lifting
            .callee(callee, arguments.len())
            .map(|(name, known)| (self.of_function[name], known.needs.clone()))
        {
            Some((entry, needs)) => (entry, self.copies(&needs)),
            None => {
                let entry = self
                    .of_arity
                    .get(&arguments.len())
                    .copied()
                    .unwrap_or_else(|| self.declare(&format!("apply_{}", arguments.len())));
                self.of_arity.insert(arguments.len(), entry);
                (entry, vec![self.at(*at), self.value(callee)])
            }
        };
        values.extend(arguments.iter().map(|argument| self.value(argument)));
        // The frame takes its variables, so the arguments are copied first.
        let names: Vec<Ident> = values.iter().map(|_| self.names.fresh("argument")).collect();
        let callee = Target { piece, values: names.iter().map(|name| quote!(#name)).collect() };
        let transfer = self.transfer(Transfer::Call { callee, frame, unless: None });
        quote!(#check #(let #names = #values;)* #transfer;)
    }

    fn define_apply(&mut self, entry: usize, arity: usize) {
        let arguments: Vec<Ident> = (0..arity).map(|_| self.names.fresh("argument")).collect();
        let fitting: Vec<(usize, usize)> = self
            .escaping
            .values()
            .filter(|lambda| lambda.arity == arity)
            .map(|lambda| (lambda.entry, lambda.captures))
            .collect();
        let arms = fitting.into_iter().map(|(piece, captures)| {
            let values = (0..captures)
                .map(|index| quote!(result[#index].clone()))
                .chain(arguments.iter().map(|name| quote!(#name)))
                .collect();
            let transfer = self.transfer(Transfer::Call {
                callee: Target { piece, values },
                frame: None,
                unless: None,
            });
            let name = &self.entries[piece].name;
            quote!(Some(Procedure::#name(result)) => { #transfer; })
        });
        let mut arms: TokenStream = arms.collect();
        if let [value] = &arguments[..] {
            let transfer = self.transfer(Transfer::Return(quote!(#value)));
            arms.extend(quote!(None if stack.enter(&callee) => { #transfer; }));
        }
        let position =
            Field { slot: Slot::Known(quote!((u32, u32))), ..field(format_ident!("at")) };
        let piece = &mut self.entries[entry];
        piece.fields = [position, field(format_ident!("callee"))]
            .into_iter()
            .chain(arguments.into_iter().map(field))
            .collect();
        piece.body = quote! {
            match callee.downcast::<Procedure>() {
                #arms _ => return Err(rt::cannot_call(&callee, #arity, at))
            }
        };
        piece.transfers = std::mem::take(&mut self.transfers);
    }

    fn finish(mut self, krate: &TokenStream, starts_natively: bool) -> (Machine, TokenStream) {
        let variants: Vec<(Ident, usize)> = self
            .escaping
            .values()
            .map(|lambda| (self.entries[lambda.entry].name.clone(), lambda.captures))
            .collect();
        let first_frame = self.entries.len();
        let mut machine = Machine { pieces: self.entries.into_iter().chain(self.frames).collect() };
        for transfer in machine.pieces.iter_mut().flat_map(|piece| &mut piece.transfers) {
            if let Transfer::Call { frame: Some(frame), .. } | Transfer::Park { frame, .. } =
                transfer
            {
                frame.piece = frame.piece - FRAMES + first_frame;
            }
        }
        let calls = Enum::of(self.names.fresh("Call"), machine.entries());
        let setting = Setting {
            stack: format_ident!("stack"),
            pop: quote!(stack.pop()),
            call: format_ident!("call"),
            call_enum: Some(calls.name.clone()),
            value_type: quote!(Value),
            on_return: TokenStream::new(),
            finish: &|value| quote!(return Ok(#value)),
            pausing: None,
            sums: None,
            any: None,
        };
        let machine::emit::Emitted { frame_enum, step_enum, code, .. } =
            machine::emit(&machine, &setting, &mut self.names);
        let inputs: Vec<TokenStream> = (0..machine.pieces[0].fields.len())
            .map(|index| quote!(inputs[#index].clone()))
            .collect();
        let start = machine.pieces[0].construct(&calls.name, &inputs);
        let constants = &self.constants;
        let count = self.constants.len();
        let (call_type, main) = (&calls.name, &machine.pieces[0].name);
        let run = if starts_natively {
            let functions = super::native::functions(&machine, call_type);
            quote!(#functions #main(rt::Shallow::here(), &constants, #(#inputs),*))
        } else {
            quote!(machine(&constants, #start))
        };
        let (names, sizes): (Vec<Ident>, Vec<usize>) = variants.into_iter().unzip();
        let code = quote! {{
            use ::core::{option::Option::{None, Some}, result::Result::{Err, Ok}};
            use #krate::rt::scheme::{self as rt, Value, primitives};
            #calls
            #[derive(Clone)] #frame_enum
            #step_enum
            enum Procedure { #(#names([Value; #sizes])),* }
            impl rt::Opaque for Procedure {
                fn is_same(&self, other: &dyn ::core::any::Any) -> bool {
                    match (self, other.downcast_ref::<Procedure>()) {
                        #(
                            (
                                Procedure::#names(own), Some(Procedure::#names(other))
                            ) => own.iter().zip(other).all(|(a, b)| a.is(b, true)),
                        )*
                        _ => false,
                    }
                }
            }
            let constants: [Value; #count] = [#(#constants),*];
            #[inline(never)]
            fn machine(constants: &[Value], mut call: #call_type) -> Result<Value, rt::Error> {
                let mut stack = rt::Frames::new();
                #code
            }
            #run
        }};
        (machine, code)
    }
}

/// An expression that builds a constant.
fn datum(value: &Value) -> TokenStream {
    match (&value.0, value.object()) {
        (Repr::Int(whole), _) => quote!(Value::from(#whole)),
        (Repr::Real(bits), _) => match f64::from_bits(*bits) {
            real if real.is_finite() => quote!(Value::from(#real)),
            _ => quote!(Value::from(f64::from_bits(#bits))),
        },
        (Repr::Char(code), _) => {
            let character = char::from_u32(*code as u32).unwrap_or_default();
            quote!(Value::character(#character))
        }
        (_, Some(Object::Vector(_, items))) => {
            let items: Vec<TokenStream> = items.borrow().iter().map(datum).collect();
            quote!(Value::vector([#(#items),*].into()))
        }
        (Repr::True, _) => quote!(Value::from(true)),
        (Repr::False, _) => quote!(Value::from(false)),
        (Repr::Nil, _) => quote!(Value::NIL),
        (_, Some(Object::Rational(above, below))) => {
            quote!(Value::new(rt::Object::Rational(#above, #below)))
        }
        (_, Some(Object::Text(text))) => quote!(Value::from(#text)),
        (_, Some(Object::Pair(..))) => {
            let end =
                std::iter::successors(Some(value), |rest| Some(rest.pair()?.1)).last().map(datum);
            let items = value.items().map(datum);
            quote!(Value::list([#(#items),*].into_iter(), #end))
        }
        _ => value
            .symbol_name()
            .map_or_else(|| quote!(Value::VOID), |name| quote!(Value::symbol(#name))),
    }
}
