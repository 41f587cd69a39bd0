//! Writes a program's functions a second time, as plain Rust for shallow calls.
//!
//! ```text
//! (let ((v (fib a))) (+ v 1))    =>    let v = Fib(stack, constants, a)?; return Ok(add(&v, 1)?)
//! ```
//!
//! A function that finds its share of the native stack used up hands its call to the machine. Before
//! each call it drops what it no longer needs, so it keeps no more alive than a frame would.

use super::functions::{Callee, Functions};
use super::lending::Lending;
use super::operands::Operands;
use crate::calculus::free::{Vars, named_functions};
use crate::calculus::term::{Node, Term, Var};
use crate::machine::Machine;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{Index, Lifetime};

struct Writer<'a, 'b> {
    operands: &'a mut Operands<'b>,
    functions: &'a Functions,
    lending: Lending,
    machine: &'a Machine,
    /// The function at hand, and those of its variables that are references.
    current: usize,
    borrowed: Vars,
    /// Whether it has called anything, and so needs stack.
    has_called: bool,
}

/// A function for each entry but the joins. They call `machine(constants, call)`.
pub fn functions(operands: &mut Operands<'_>, machine: &Machine, calls: &Ident) -> TokenStream {
    let functions = operands.functions;
    let (lending, borrowed) = (Lending::of(functions), Vars::new());
    let mut writer =
        Writer { operands, functions, lending, machine, current: 0, borrowed, has_called: false };
    let own = (0..functions.all.len()).filter(|&index| !functions.all[index].is_join);
    let mut code: TokenStream = own.map(|index| writer.function(index, calls)).collect();
    code.extend((0..functions.arities.len()).map(|index| writer.apply(index)));
    code
}

fn label(join: usize) -> Lifetime {
    Lifetime::new(&format!("'join_{join}"), Span::call_site())
}

impl Writer<'_, '_> {
    fn function(&mut self, index: usize, calls: &Ident) -> TokenStream {
        let (function, piece) = (&self.functions.all[index], &self.machine.pieces[index]);
        let (mut owned, mut types, mut handed) = (Vars::new(), Vec::new(), Vec::new());
        (self.current, self.borrowed, self.has_called) = (index, Vars::new(), false);
        let names: Vec<&Ident> = piece.fields.iter().map(|field| &field.name).collect();
        for (at, (var, name)) in function.variables.iter().zip(&names).enumerate() {
            let is_lent = self.lending.is_lent(index, at);
            if is_lent { &mut self.borrowed } else { &mut owned }.insert(var.clone());
            types.push(if is_lent { quote!(&Value) } else { quote!(Value) });
            handed.push(if is_lent { quote!(#name.clone()) } else { quote!(#name) });
        }
        let (name, body) = (&piece.name, self.tail(&function.body, owned));
        let handed = piece.construct(calls, &handed);
        let check = self
            .has_called
            .then(|| quote!(if stack.is_used_up() { return machine(constants, #handed); }));
        quote! {
            fn #name(
                stack: rt::Shallow, constants: &[Value], #(#names: #types),*
            ) -> Result<Value, rt::Error> {
                #check
                let mut call = (#(#names,)*);
                'again: loop { let (#(#names,)*) = call; #body }
            }
        }
    }

    fn apply(&mut self, index: usize) -> TokenStream {
        let (pieces, arity) = (&self.machine.pieces, self.functions.arities[index]);
        let piece = &pieces[self.functions.all.len() + index];
        let arguments: Vec<&Ident> = piece.fields[2..].iter().map(|field| &field.name).collect();
        let arms = self.operands.dispatch(arity, |function, captured| {
            let name = &pieces[function].name;
            quote!(return #name(stack, constants, #(#captured,)* #(#arguments),*))
        });
        let name = &piece.name;
        quote! {
            fn #name(
                stack: rt::Shallow, constants: &[Value], at: (u32, u32), callee: Value,
                #(#arguments: Value),*
            ) -> Result<Value, rt::Error> {
                match callee.code_among(&CODES) {
                    #arms _ => Err(rt::cannot_call(&callee, #arity, at))
                }
            }
        }
    }

    /// The values of `terms`. What they move leaves `owned`.
    fn values(&mut self, terms: &[Term], owned: &mut Vars, used_later: &Vars) -> Vec<TokenStream> {
        let named = terms.iter().flat_map(|term| self.operands.variables_of(term));
        let stays = |var: &Var| used_later.contains(var) || self.borrowed.contains(var);
        let mut kept: Vars = named.filter(stays).collect();
        let values = self.operands.values(terms, &mut kept);
        kept.iter().filter(|var| !stays(var)).for_each(|moved| _ = owned.remove(moved));
        values
    }

    fn value(&mut self, term: &Term, owned: &mut Vars, used_later: &Vars) -> TokenStream {
        self.values(std::slice::from_ref(term), owned, used_later).remove(0)
    }

    /// `owned` has the variables that have yet to be moved or dropped.
    fn tail(&mut self, term: &Term, mut owned: Vars) -> TokenStream {
        match &**term {
            Node::Let(name, _, body) if !named_functions(term).is_empty() => {
                let index = self.functions.named(name);
                let join = &self.functions.all[index];
                let (needs, own) = join.variables.split_at(join.captures);
                let (true, [result]) = (join.is_join, own) else { return self.tail(body, owned) };
                let (label, branches) = (label(index), self.tail(body, owned.clone()));
                owned.retain(|var| needs.contains(var));
                owned.insert(result.clone());
                let (result, rest) = (self.operands.name(result), self.tail(&join.body, owned));
                quote!(let #result: Value = #label: { #branches }; #rest)
            }
            Node::Letrec(_, body) => self.tail(body, owned),
            Node::Let(var, value, body) => {
                let name = self.operands.name(var);
                let statements = match self.part_of_a_loan(value) {
                    Some(part) => {
                        self.borrowed.insert(var.clone());
                        quote!(let #name = #part;)
                    }
                    None => {
                        let used_later = self.functions.needs(body);
                        let (before, value) = match &**value {
                            Node::Call(..) => self.call(value, &mut owned, &used_later),
                            _ => (TokenStream::new(), self.value(value, &mut owned, &used_later)),
                        };
                        owned.insert(var.clone());
                        quote!(#before let #name = #value;)
                    }
                };
                let rest = self.tail(body, owned);
                quote!(#statements #rest)
            }
            Node::If(test, yes, no) => {
                let test = self.operands.borrowable(test);
                let (yes, no) = (self.tail(yes, owned.clone()), self.tail(no, owned));
                quote!(if #test.is_true() { #yes } else { #no })
            }
            Node::Call(callee, arguments, _) => match self.functions.callee(callee, arguments) {
                Callee::Known(join, _) if self.functions.all[join].is_join => {
                    let function = &self.functions.all[join];
                    let needs = function.variables[..function.captures].iter().cloned().collect();
                    let value = self.value(&arguments[0], &mut owned, &needs);
                    let (label, drops) = (label(join), self.drops(&mut owned, &needs));
                    quote!(let result = #value; #drops break #label result;)
                }
                Callee::Known(function, atoms) if function == self.current => {
                    let given = self.arguments(function, &atoms, &mut owned, &Vars::new());
                    quote!(call = (#(#given,)*); continue 'again;)
                }
                _ => {
                    let (before, value) = self.call(term, &mut owned, &Vars::new());
                    quote!(#before return Ok(#value);)
                }
            },
            _ => {
                let value = self.value(term, &mut owned, &Vars::new());
                quote!(return Ok(#value);)
            }
        }
    }

    /// A reference to `value`, if that is a borrowed variable or a part of one.
    fn part_of_a_loan(&mut self, value: &Term) -> Option<TokenStream> {
        let whole = self.lending.whole_of(value).filter(|whole| self.borrowed.contains(whole))?;
        let whole = self.operands.name(whole);
        let Node::Prim(primitive, _, at) = &**value else { return Some(whole.into_token_stream()) };
        let (name, at) = (primitive.name, self.operands.at(*at));
        let part = Index::from(usize::from(name == "cdr"));
        Some(quote!(rt::at(primitives::parts(#whole), #name, #at)?.#part))
    }

    fn drops(&mut self, owned: &mut Vars, used_later: &Vars) -> TokenStream {
        let (kept, dead) =
            std::mem::take(owned).into_iter().partition(|var| used_later.contains(var));
        *owned = kept;
        let names = dead.iter().map(|var| self.operands.name(var));
        quote!(#(::core::mem::drop(#names);)*)
    }

    fn arguments(
        &mut self,
        function: usize,
        atoms: &[Term],
        owned: &mut Vars,
        used_later: &Vars,
    ) -> Vec<TokenStream> {
        let is_lent: Vec<bool> =
            (0..atoms.len()).map(|at| self.lending.is_lent(function, at)).collect();
        let moved = atoms.iter().zip(&is_lent).filter(|(_, is_lent)| !**is_lent);
        let moved: Vec<Term> = moved.map(|(atom, _)| atom.clone()).collect();
        let mut values = self.values(&moved, owned, used_later).into_iter();
        let argument = |(atom, is_lent): (&Term, bool)| {
            if !is_lent {
                return values.next().unwrap_or_default();
            }
            let place =
                self.operands.lasting(atom).unwrap_or_else(|| self.operands.borrowable(atom));
            let is_reference = matches!(&**atom, Node::Var(var) if self.borrowed.contains(var));
            if is_reference { place } else { quote!(&#place) }
        };
        atoms.iter().zip(is_lent).map(argument).collect()
    }

    /// The statements that come before a call, and its value.
    fn call(
        &mut self,
        term: &Term,
        owned: &mut Vars,
        used_later: &Vars,
    ) -> (TokenStream, TokenStream) {
        let Node::Call(callee, arguments, at) = &**term else { return Default::default() };
        let (entry, given) = match self.functions.callee(callee, arguments) {
            Callee::Known(entry, atoms) => {
                (entry, self.arguments(entry, &atoms, owned, used_later))
            }
            Callee::Unknown(arity, atoms) => {
                let (at, values) = (self.operands.at(*at), self.values(&atoms, owned, used_later));
                (self.functions.all.len() + arity, [at].into_iter().chain(values).collect())
            }
        };
        self.has_called = true;
        let (name, drops) = (&self.machine.pieces[entry].name, self.drops(owned, used_later));
        let positions = (0..given.len()).map(Index::from);
        let call = quote!(#name(stack, constants, #(given.#positions),*)?);
        (quote!(let given = (#(#given,)*); #drops), call)
    }
}
