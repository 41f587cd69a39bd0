//! Writes atoms and primitive operations as Rust. The last use of a variable moves it.
//!
//! ```text
//! (cons x x), where x is not used again    =>    Value::cons(x.clone(), x)
//! ```

use super::constants::datum;
use super::functions::Functions;
use crate::calculus::free::Vars;
use crate::calculus::term::{self, Node, Span, Term, Var};
use crate::names::Names;
use proc_macro2::{Ident, Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};
use std::collections::{BTreeMap, HashMap};

pub struct Operands<'a> {
    pub functions: &'a Functions,
    pub names: Names,
    /// What the program makes once, before it starts.
    pub constants: Vec<TokenStream>,
    pub origins: HashMap<String, Span>,
    procedure_at: HashMap<usize, usize>,
    literal_at: HashMap<*const Node, usize>,
    variables: BTreeMap<Var, Ident>,
    position: &'a dyn Fn(Span) -> (u32, u32),
}

pub fn identifier(name: &str) -> String {
    let name: String = name
        .chars()
        .map(|c| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '_' })
        .collect();
    if name.starts_with(char::is_alphabetic) { name } else { format!("v{name}") }
}

impl<'a> Operands<'a> {
    pub fn new(
        functions: &'a Functions,
        names: Names,
        position: &'a dyn Fn(Span) -> (u32, u32),
    ) -> Self {
        Operands {
            functions,
            names,
            constants: Vec::new(),
            origins: HashMap::new(),
            procedure_at: HashMap::new(),
            literal_at: HashMap::new(),
            variables: BTreeMap::new(),
            position,
        }
    }

    pub fn name(&mut self, var: &Var) -> Ident {
        self.variables
            .entry(var.clone())
            .or_insert_with(|| self.names.fresh(&identifier(&var.name)))
            .clone()
    }

    pub fn at(&self, span: Span) -> TokenStream {
        let (line, column) = (self.position)(span);
        let (line, column) = (Literal::u32_unsuffixed(line), Literal::u32_unsuffixed(column));
        quote!((#line, #column))
    }

    /// A place that lasts for the whole run, if `atom` is a constant or a procedure that captures
    /// nothing. Each literal has its own, since a program can tell two equal lists apart.
    pub fn lasting(&mut self, atom: &Term) -> Option<TokenStream> {
        let next = self.constants.len();
        let (index, code) = match (&**atom, self.functions.named_by(atom)) {
            (Node::Const(value), _) => {
                let index = *self.literal_at.entry(atom.address()).or_insert(next);
                (index, (index == next).then(|| datum(value)))
            }
            (_, Some(function)) if self.functions.all[function].captures == 0 => {
                let index = *self.procedure_at.entry(function).or_insert(next);
                (index, (index == next).then(|| self.closure(function, &mut None)))
            }
            _ => return None,
        };
        self.constants.extend(code);
        let index = Literal::usize_unsuffixed(index);
        Some(quote!(constants[#index]))
    }

    fn closure(&mut self, function: usize, kept: &mut Option<&mut Vars>) -> TokenStream {
        let function = &self.functions.all[function];
        let captures = term::terms(&function.variables[..function.captures]);
        let mut values = self.values_keeping(&captures, kept).into_iter();
        let first = values.next().unwrap_or_else(|| quote!(Value::VOID));
        let rest = values.rev().reduce(|rest, next| quote!(Value::cons(#next, #rest)));
        let rest = rest.unwrap_or_else(|| quote!(Value::VOID));
        let code = Literal::usize_unsuffixed(function.code.unwrap_or(0));
        quote!(Value::procedure(&CODES[#code], #first, #rest))
    }

    /// The variables that an atom or an operation names or captures.
    pub fn variables_of(&self, term: &Term) -> Vec<Var> {
        match (&**term, self.functions.named_by(term).map(|index| &self.functions.all[index])) {
            (_, Some(function)) => function.variables[..function.captures].to_vec(),
            (Node::Var(var), _) => vec![var.clone()],
            _ => term.children().into_iter().flat_map(|own| self.variables_of(own)).collect(),
        }
    }

    /// An expression that can be borrowed, and that moves nothing.
    pub fn borrowable(&mut self, term: &Term) -> TokenStream {
        self.place(term).unwrap_or_else(|| self.temporary(term, &mut None))
    }

    fn place(&mut self, term: &Term) -> Option<TokenStream> {
        match &**term {
            Node::Const(value) if value.object().is_none() => None,
            Node::Var(var) if self.functions.named_by(term).is_none() => {
                Some(self.name(var).into_token_stream())
            }
            _ => self.lasting(term),
        }
    }

    fn temporary(&mut self, term: &Term, kept: &mut Option<&mut Vars>) -> TokenStream {
        match (&**term, self.functions.named_by(term)) {
            (_, Some(function)) => self.closure(function, kept),
            (Node::Const(value), _) => datum(value),
            (Node::Prim(primitive, operands, _), _) if primitive.name == "cons" => {
                let parts = self.values_keeping(operands, kept);
                quote!(Value::cons(#(#parts),*))
            }
            (Node::Prim(primitive, operands, at), _) => {
                let operands: Vec<_> = operands.iter().map(|own| self.borrowable(own)).collect();
                let (function, name) = (format_ident!("{}", primitive.function), primitive.name);
                let is_reserved = term::reserved_primitive(name).is_some();
                let module = if is_reserved { quote!(primitives) } else { quote!(rt::library) };
                let at = self.at(*at);
                quote!(rt::at(#module::#function(&[#(&#operands),*]), #name, #at)?)
            }
            (Node::Free(name, _), _) => quote!(Value::symbol(#name)),
            _ => quote!(Value::VOID),
        }
    }

    /// Without `kept`, every variable is.
    fn values_keeping(&mut self, terms: &[Term], kept: &mut Option<&mut Vars>) -> Vec<TokenStream> {
        let value = |term: &Term| {
            let Some(place) = self.place(term) else { return self.temporary(term, kept) };
            let is_last_use = match (&**term, kept.as_mut()) {
                (Node::Var(var), Some(kept)) if self.functions.named_by(term).is_none() => {
                    kept.insert(var.clone())
                }
                _ => false,
            };
            if is_last_use { place } else { quote!(#place.clone()) }
        };
        let mut values: Vec<TokenStream> = terms.iter().rev().map(value).collect();
        values.reverse();
        values
    }

    /// The values of `terms`, to be evaluated in order. They move each variable that is not among
    /// `kept`, and add it there.
    pub fn values(&mut self, terms: &[Term], kept: &mut Vars) -> Vec<TokenStream> {
        self.values_keeping(terms, &mut Some(kept))
    }

    pub fn value(&mut self, term: &Term, kept: &mut Vars) -> TokenStream {
        self.values(std::slice::from_ref(term), kept).remove(0)
    }

    /// The arms of a `match` on the code of `callee`, for the procedures that take `arity` arguments.
    /// `call` is given the function and the values that it has captured.
    pub fn dispatch(
        &mut self,
        arity: usize,
        mut call: impl FnMut(usize, Vec<TokenStream>) -> TokenStream,
    ) -> TokenStream {
        let functions = self.functions;
        let fitting = functions.escaping.iter().enumerate();
        let arm = |(code, &index): (usize, &usize)| {
            let function = &functions.all[index];
            let captured = &function.variables[..function.captures];
            let names: Vec<Ident> = captured.iter().map(|var| self.name(var)).collect();
            let unpacking = match &names[..] {
                [] => quote!(::core::mem::drop(callee);),
                [only] => quote!(let (#only, _) = callee.split();),
                [others @ .., last] => {
                    quote!(#(let (#others, callee) = callee.split();)* let #last = callee;)
                }
            };
            let code = Literal::usize_unsuffixed(code);
            let call = call(index, names.iter().map(ToTokens::to_token_stream).collect());
            quote!(Some(#code) => { #unpacking #call; })
        };
        fitting.filter(|(_, index)| functions.all[**index].arity() == arity).map(arm).collect()
    }
}
