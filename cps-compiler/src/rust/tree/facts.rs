//! The types that rustc has told the command line.
//!
//! A macro leaves each choice that depends on a type to generated code, which needs the runtime. For
//! code without the runtime, the command compiles a *draft* first: the macro's expansion, with a
//! question at each such place. A question is a `drop` that does nothing, and its answer is rustc's
//! warning of that, which names the type.
//!
//! ```text
//! drop(type_of_question(7, &left))    =>    warning: argument has type `&Box<Tree>`
//! ```

use crate::names::span_text;
use crate::rust::syntax::standard_types::{self, Dropping};
use crate::rust::syntax::{Edition, hidden, rt};
use proc_macro2::{Literal, Span, TokenStream};
use quote::{ToTokens, quote};
use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use syn::Type;

#[derive(Clone, Copy, PartialEq, Default)]
pub enum Purpose {
    /// The expansion of a macro, which has no facts.
    #[default]
    Macro,
    Draft,
    Standalone,
}

/// A place in the source is the text of its span.
#[cfg_attr(not(feature = "inspect"), allow(dead_code))]
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub enum Subject {
    /// Whether the call at the first place means the function at the second.
    Recursion(String, String),
    /// Nothing but whether the function is compiled at all.
    Function(String),
    Receiver(String),
    /// What a machine copies of a receiver ahead of the arguments.
    Early(String),
    /// What a loop or a chain runs over.
    Source(String),
    /// What a chain ends in.
    Outcome(String),
    /// The operand of a `?`.
    Tried(String),
    /// A variable of the machine with this fingerprint.
    Variable(u64, usize),
}

impl Subject {
    pub fn at(kind: fn(String) -> Subject, span: Span) -> Subject {
        kind(span_text(span))
    }

    pub fn recursion(call: Span, callee: Span) -> Subject {
        Subject::Recursion(span_text(call), span_text(callee))
    }
}

#[derive(Clone)]
pub struct Found {
    /// With the paths of standard types in full, and `_` for what cannot be written.
    pub ty: Type,
    pub is_copy: bool,
    pub dropping: Dropping,
}

impl Found {
    pub fn new(ty: Type, is_copy: bool) -> Found {
        let dropping = if is_copy { Dropping::Nothing } else { standard_types::dropping(&ty) };
        Found { ty, is_copy, dropping }
    }
}

/// What the file around the functions allows their new code to say.
#[cfg_attr(not(feature = "inspect"), allow(dead_code))]
#[derive(Clone, Default)]
pub struct Surroundings {
    pub words: HashSet<String>,
    /// The names of the types that the file or the root of its crate declares.
    pub declared: HashSet<String>,
    pub has_vec: bool,
    pub has_std: bool,
    pub has_glob: bool,
    /// Whether `drop` may mean a function of the user's.
    pub hides_drop: bool,
}

#[cfg_attr(not(feature = "inspect"), allow(dead_code))]
#[derive(Clone, Default)]
pub struct Facts {
    pub purpose: Purpose,
    pub known: HashMap<Subject, Found>,
    /// The number of a question is its index.
    pub asked: RefCell<Vec<Subject>>,
    pub surroundings: Surroundings,
    pub edition: Edition,
    /// Whether rustc could compile the source.
    pub has_compiler: bool,
    /// The places of the functions whose code may take shortcuts, since rustc will confirm that it
    /// compiles.
    pub confirmed: HashSet<String>,
}

impl Facts {
    pub fn is_standalone(&self) -> bool {
        self.purpose == Purpose::Standalone
    }

    pub fn of(&self, kind: fn(String) -> Subject, span: Span) -> Option<&Found> {
        if self.known.is_empty() { None } else { self.known.get(&Subject::at(kind, span)) }
    }

    /// The name of the standard type that a subject has.
    pub fn standard_name(&self, kind: fn(String) -> Subject, span: Span) -> Option<String> {
        Some(standard_types::standard(&self.of(kind, span)?.ty)?.0)
    }

    pub fn is_recursion(&self, call: Span, callee: Span) -> Option<bool> {
        if self.known.is_empty() {
            return None;
        }
        let answer = &self.known.get(&Subject::recursion(call, callee))?.ty;
        Some(crate::names::has_word(answer, &["Yes"]))
    }

    /// In a draft, the number of a new question, unless the answer is known.
    fn number(&self, subject: impl FnOnce() -> Subject) -> Option<Literal> {
        let subject = (self.purpose == Purpose::Draft).then(subject)?;
        let mut asked = self.asked.borrow_mut();
        (!self.known.contains_key(&subject)).then(|| {
            asked.push(subject);
            Literal::usize_unsuffixed(asked.len() - 1)
        })
    }

    /// A statement that asks for the type of `place`, and whether that is `Copy`.
    pub fn ask(&self, subject: impl FnOnce() -> Subject, place: &dyn ToTokens) -> TokenStream {
        let (rt, number) = (rt(), self.number(subject).into_iter());
        quote!(#(#rt::unreached! {
            ::core::mem::drop(#rt::type_of_question(#number, &#place));
            ::core::mem::drop(#rt::copy_of_question(#number, &#place))
        };)*)
    }

    /// `value`, with the question for its type.
    pub fn asking(&self, kind: fn(String) -> Subject, at: Span, value: TokenStream) -> TokenStream {
        let Some(number) = self.number(|| Subject::at(kind, at)) else { return value };
        let (rt, given) = (rt(), hidden("given"));
        quote! {
            #rt::noted(#value, |#given| ::core::mem::drop(#rt::type_of_question(#number, &#given)))
        }
    }
}
