//! `show!`, and the macros that compile a program: `scheme!`, `eopl!`, `fun!` and `fl!`.

use super::{rust, term};
use crate::calculus::diagnostic::{Diagnostic, positions};
use crate::calculus::program::{Program, misreading, with_stack};
use crate::calculus::read::refused;
use crate::calculus::records::ALL;
use crate::calculus::settings::{Settings, Syntax};
use crate::calculus::stages::{STAGES, Stage};
use crate::calculus::term::{Node, Term, Var};
use crate::text;
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Error, Expr, LitStr, Result, Token};

struct Input {
    literal: LitStr,
    text: String,
    syntax: Syntax,
    /// Makes rustc rebuild when the file changes.
    dependency: TokenStream,
}

fn string(input: ParseStream<'_>) -> Result<LitStr> {
    input.parse().map_err(|error| {
        Error::new(error.span(), "expected the program as a string, or `file = \"path\"`")
    })
}

/// `"program"`, a syntax's name and the program as in `eopl = "program"`, or `file = "path"`.
fn parse_input(input: ParseStream<'_>, syntax: Option<Syntax>) -> Result<Input> {
    let key: Option<Ident> = input
        .peek2(Token![=])
        .then(|| input.parse().and_then(|key| input.parse::<Token![=]>().map(|_| key)))
        .transpose()?;
    let literal = string(input)?;
    let inline = |syntax| {
        Ok(Input {
            text: literal.value(),
            literal: literal.clone(),
            syntax,
            dependency: TokenStream::new(),
        })
    };
    match key.as_ref().map(ToString::to_string).as_deref() {
        None => inline(syntax.unwrap_or(Syntax::Scheme)),
        Some(name @ ("scheme" | "eopl" | "fun" | "fl")) if syntax.is_none() => {
            inline(Syntax::named(name).unwrap_or(Syntax::Scheme))
        }
        Some("file") => {
            let path = std::path::Path::new(
                &std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_else(|| ".".into()),
            )
            .join(literal.value());
            let unreadable = |reason: String| {
                Error::new(
                    literal.span(),
                    format!(
                        "cannot read this file, whose path starts at the folder of Cargo.toml: \
                         {reason}"
                    ),
                )
            };
            let bytes = std::fs::read(&path).map_err(|error| unreadable(error.to_string()))?;
            let text = text::decode(bytes)
                .ok_or_else(|| unreadable("it is not UTF-8 or UTF-16".to_owned()))?;
            let own = path.extension().and_then(|extension| Syntax::named(extension.to_str()?));
            let syntax =
                syntax.or(own.filter(|own| *own != Syntax::Appel)).unwrap_or(Syntax::Scheme);
            let absolute = std::path::absolute(&path).unwrap_or(path).display().to_string();
            Ok(Input {
                literal,
                text,
                syntax,
                dependency: quote!(
                    const _: &[u8] = ::core::include_bytes!(#absolute);
                ),
            })
        }
        _ => Err(Error::new_spanned(key, "expected the program as a string, or `file = \"path\"`")),
    }
}

impl Input {
    /// Stable Rust cannot point into a string, so the message shows the line.
    fn error(&self, Diagnostic { at, message }: Diagnostic) -> Error {
        let (line, column) = positions(&self.text)(at);
        let skipped = (column as usize).saturating_sub(60);
        let shown: String = self
            .text
            .lines()
            .nth(line as usize - 1)
            .unwrap_or_default()
            .replace('\t', " ")
            .chars()
            .skip(skipped)
            .take(100)
            .collect();
        let pointer = " ".repeat(column as usize - 1 - skipped);
        Error::new(
            self.literal.span(),
            format!(
                "{message}, at line {line}, column {column} of the program:\n{shown}\n{pointer}^"
            ),
        )
    }

    fn read(&self) -> Result<Program> {
        Program::read(&self.text, self.syntax).map_err(|mut diagnostic| {
            diagnostic.message.extend(self.warning().map(|warning| format!(" ({warning})")));
            self.error(diagnostic)
        })
    }

    fn warning(&self) -> Option<String> {
        misreading(&self.text, self.syntax)
            .map(|warning| format!("{}, and `fun!` and `fl!` compile them", warning.message))
    }

    /// The items that come before the macro's value.
    fn preamble(&self) -> TokenStream {
        let dependency = &self.dependency;
        let warning = self.warning().map(|note| {
            quote_spanned! {self.literal.span()=>
                const _: () = { #[deprecated(note = #note)] const PROGRAM: () = (); PROGRAM };
            }
        });
        quote!(#dependency #warning)
    }
}

pub fn expand_show(input: TokenStream) -> TokenStream {
    let parse = |input: ParseStream<'_>| {
        let (span, mut name) = (input.span(), String::new());
        while !input.is_empty() && !input.peek(Token![,]) {
            name += &input.parse::<proc_macro2::TokenTree>()?.to_string();
        }
        let all = STAGES.map(|(_, name, _)| name).join(", ");
        let stage = Stage::named(name.replace('_', "-").trim_matches('"'))
            .ok_or_else(|| Error::new(span, format!("expected a stage: {all}")))?;
        input.parse::<Token![,]>()?;
        let source = parse_input(input, None)?;
        input.parse::<Option<Token![,]>>()?;
        let settings = Settings { has_prelude: false, ..Settings::default() };
        let dependency = source.preamble();
        let output = source.read()?.transform(stage, &settings);
        let text = if stage == Stage::Rust {
            text::format(output.rust(&source.text).code)
        } else {
            output.print(settings.width)
        };
        Ok(if dependency.is_empty() { quote!(#text) } else { quote!({ #dependency #text }) })
    };
    with_stack(|| parse.parse2(input).unwrap_or_else(Error::into_compile_error))
}

pub fn expand_program(input: TokenStream, syntax: Syntax) -> TokenStream {
    let parse = |input: ParseStream<'_>| {
        let source = parse_input(input, Some(syntax))?;
        let mut krate = quote!(::cps);
        let mut given = Vec::<(Ident, Expr)>::new();
        while input.parse::<Option<Token![,]>>()?.is_some() && !input.is_empty() {
            let name = Ident::parse_any(input)?;
            let value: Expr = if input.parse::<Option<Token![=]>>()?.is_some() {
                input.parse()?
            } else {
                syn::parse2(name.to_token_stream())?
            };
            if name == "crate" {
                krate = value.into_token_stream()
            } else {
                given.push((name, value))
            }
        }
        let mut program = source.read()?;
        let parameters =
            given.iter().map(|(name, _)| Var::new(&name.unraw().to_string())).collect::<Vec<_>>();
        program.replace_free(&|free, _| {
            parameters
                .iter()
                .rfind(|var| var.name == free || var.name == free.replace('-', "_"))
                .map(Var::term)
        });
        let is_used = |var: &Var| {
            term::nodes(&program.term)
                .any(|node| matches!(&**node, Node::Var(other) if other == var))
        };
        if let Some(((name, _), _)) = given.iter().zip(&parameters).find(|(_, var)| !is_used(var)) {
            return Err(Error::new(
                name.span(),
                "the program has no free variable of this name; remove it, or rename it if a \
                 primitive has the name",
            ));
        }
        program.link();
        let free = term::nodes(&program.term).find_map(|node| {
            if let Node::Free(name, at) = &**node {
                Some((name, *at)).filter(|_| name != term::SPREAD)
            } else {
                None
            }
        });
        if let Some((name, at)) = free {
            return Err(source.error(Diagnostic {
                at,
                message: refused::variable(name).unwrap_or_else(|| {
                    format!(
                        "unbound variable `{name}`; define it, or pass it as `{} = value`",
                        name.replace('-', "_")
                    )
                }),
            }));
        }
        let internal = |node: &Term| match &**node {
            Node::Prim(primitive, _, at)
                if ALL.iter().any(|other| other.name == primitive.name) =>
            {
                Some((primitive.name, *at))
            }
            _ => None,
        };
        if let Some((name, at)) = term::nodes(&program.term).find_map(internal) {
            return Err(source.error(Diagnostic {
                at,
                message: format!("unbound variable `{name}`; define it"),
            }));
        }
        let output = program.transform(Stage::Rust, &Settings::default());
        let body = rust::compile(&output.term, &parameters, &krate, &positions(&source.text)).code;
        let values = given.iter().map(|(_, value)| value);
        let count = given.len();
        let dependency = source.preamble();
        Ok(quote! {({
            #dependency
            #[allow(unused, non_snake_case, clippy::all, clippy::pedantic)]
            fn program(
                inputs: [#krate::Value; #count]
            ) -> ::core::result::Result<#krate::Value, #krate::Error> #body
            program
        })([#(::core::convert::Into::<#krate::Value>::into(#values)),*])})
    };
    with_stack(|| parse.parse2(input).unwrap_or_else(Error::into_compile_error))
}
