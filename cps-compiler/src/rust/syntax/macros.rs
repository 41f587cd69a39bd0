//! The standard macros. While a function is compiled, they take the form of a call,
//! `__cpz_macro(format!("{} {x}", __cpz_hole x __cpz_capture), a, x)`, so that every pass sees
//! their arguments.

use super::exprs::{self, Role, call_expr, callee_name};
use super::walk::{Visit, visit};
use crate::names::has_word;
use crate::names::{count_ident, is_listed, leading_word, unraw};
use crate::rust::syntax::generated::runtime_item;
use cps_guard_compiler::syntax::outline::INERT_MACROS;
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;

use syn::{Expr, ExprCall, ExprMacro, Macro, Token, parse_quote};

/// The arguments of a macro, if they are a list of expressions.
pub fn arguments(tokens: &TokenStream) -> Option<Punctuated<Expr, Token![,]>> {
    Punctuated::parse_terminated.parse2(tokens.clone()).ok()
}

/// Visits the arguments of an unknown macro, if they are a list of expressions.
pub fn visit_arguments(mac: &mut syn::Macro, visit: &mut dyn FnMut(&mut Expr)) -> bool {
    let Some(mut list) = arguments(&mac.tokens) else {
        return false;
    };
    let before = list.to_token_stream().to_string();
    list.iter_mut().for_each(visit);
    if list.to_token_stream().to_string() != before {
        mac.tokens = list.into_token_stream();
    }
    true
}

pub const LIBRARIES: &[&str] = &["std", "core", "alloc"];

const PRINTING: &[&str] = &["format", "print", "println", "eprint", "eprintln", "format_args"];

const PANICKING: &[&str] = &["panic", "unreachable", "todo", "unimplemented"];

/// The name of a macro that may be the standard library's.
pub fn standard_name(mac: &Macro) -> Option<String> {
    let segments: Vec<String> =
        mac.path.segments.iter().map(|segment| segment.ident.to_string()).collect();
    match segments.as_slice() {
        [name] => Some(name.clone()),
        [library, name] if is_listed(library, LIBRARIES) => Some(name.clone()),
        _ => None,
    }
}

pub fn is_inert(mac: &Macro) -> bool {
    standard_name(mac).is_some_and(|name| is_listed(&name, INERT_MACROS))
        || runtime_item(&mac.path).is_some_and(|name| name == "inert")
}

/// Whether the macro is a standard one that gives an expression.
pub fn is_expression(mac: &Macro) -> bool {
    standard_name(mac).is_some_and(|name| is_opened(&name) || name == "dbg")
}

/// Whether `open` knows the standard macro of this name.
pub fn is_opened(name: &str) -> bool {
    format_position(name).is_some() || is_listed(name, &["vec", "matches"])
}

/// The index of the format string among the arguments.
fn format_position(name: &str) -> Option<usize> {
    match name.trim_start_matches("debug_") {
        name if is_listed(name, PRINTING) || is_listed(name, PANICKING) => Some(0),
        "write" | "writeln" | "assert" => Some(1),
        "assert_eq" | "assert_ne" => Some(2),
        _ => None,
    }
}

/// The names that a format string takes from its surroundings or from named arguments.
pub fn captures(format: &str) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for spec in
        format.replace("{{", "").split('{').skip(1).filter_map(|rest| Some(rest.split_once('}')?.0))
    {
        let counts = spec.match_indices('$').filter_map(|(end, _)| {
            spec[..end]
                .rsplit(|c: char| !c.is_alphanumeric() && c != '_')
                .next()
                .map(|name| name.trim_start_matches('0'))
        });
        for name in std::iter::once(leading_word(spec)).chain(counts) {
            if name.starts_with(|c: char| c.is_alphabetic() || c == '_')
                && !names.iter().any(|seen| seen == name)
            {
                names.push(name.to_owned());
            }
        }
    }
    names
}

/// The identifier for a name in a format string, where a keyword needs no `r#`.
fn variable_named(name: &str, span: Span) -> Option<Ident> {
    if name == "self" || syn::parse_str::<Ident>(name).is_ok() {
        return Some(Ident::new(name, span));
    }
    let is_raw = !["_", "Self", "crate", "super"].contains(&name)
        && syn::parse_str::<Ident>(&format!("r#{name}")).is_ok();
    is_raw.then(|| Ident::new_raw(name, span))
}

/// Gives the call form of a standard macro. `is_local` picks the captured names that become
/// arguments.
pub fn open(mac: &Macro, is_local: &dyn Fn(&Ident) -> bool) -> Option<Expr> {
    let name = standard_name(mac)?;
    if name == "matches" {
        let (mut opened, path) = (open_matches.parse2(mac.tokens.clone()).ok()?, &mac.path);
        opened.attrs.push(parse_quote!(#[__cpz_matches(#path)]));
        return Some(opened.into());
    }
    let position = if name == "vec" { usize::MAX } else { format_position(&name)? };
    let (mut template, mut arguments, mut captured) = (TokenStream::new(), Vec::new(), Vec::new());
    let parse = |input: ParseStream<'_>| {
        let mut index = 0;
        while !input.is_empty() {
            if index > position
                && input.peek(syn::Ident)
                && input.peek2(Token![=])
                && !input.peek2(Token![==])
            {
                let (name, equals): (Ident, Token![=]) = (input.parse()?, input.parse()?);
                captured.retain(|other: &Ident| unraw(other) != unraw(&name));
                template.extend(quote!(#name #equals));
            }
            let argument: Expr = input.parse()?;
            if index == position {
                match exprs::peel(&argument) {
                    Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(text), .. }) => {
                        let names = captures(&text.value()).into_iter();
                        captured =
                            names.filter_map(|name| variable_named(&name, text.span())).collect();
                    }
                    Expr::Macro(_) => {}
                    _ => return Err(input.error("not a format string")),
                }
                argument.to_tokens(&mut template);
            } else {
                template.extend(quote!(__cpz_hole));
                arguments.push(argument);
            }
            index += 1;
            if !input.is_empty() {
                let separator: proc_macro2::Punct = input.parse()?;
                template.extend((!input.is_empty()).then_some(TokenTree::from(separator)));
            }
        }
        Ok(())
    };
    parse.parse2(mac.tokens.clone()).ok()?;
    for name in captured.into_iter().filter(is_local) {
        template.extend(quote!(__cpz_capture #name));
        arguments.push(exprs::path_expr(name));
    }
    if name.ends_with("assert") && arguments.len() == 1 && template.clone().into_iter().count() == 1
    {
        let condition = &arguments[0];
        template.extend(quote!(__cpz_condition(#condition)));
    }
    let template = Expr::Macro(ExprMacro {
        attrs: Vec::new(),
        mac: Macro { tokens: template, ..mac.clone() },
    });
    Some(call_expr(
        Ident::new("__cpz_macro", Span::call_site()),
        std::iter::once(template).chain(arguments),
    ))
}

fn open_matches(input: ParseStream<'_>) -> syn::Result<syn::ExprMatch> {
    let (scrutinee, _): (Expr, Token![,]) = (input.parse()?, input.parse()?);
    let pattern = syn::Pat::parse_multi_with_leading_vert(input)?;
    let guard = input
        .parse::<Option<Token![if]>>()?
        .map(|_| input.parse::<Expr>())
        .transpose()?
        .into_iter();
    input.parse::<Option<Token![,]>>()?;
    let mut opened: syn::ExprMatch =
        parse_quote!(match x { #pattern #(if #guard)* => true, _ => false });
    *opened.expr = scrutinee;
    Ok(opened)
}

/// The path of the `matches!` that `branch` was written as.
pub fn matches_path(branch: &syn::ExprMatch) -> Option<syn::Path> {
    branch
        .attrs
        .iter()
        .find(|attribute| attribute.path().is_ident("__cpz_matches"))?
        .parse_args()
        .ok()
}

/// The inverse of `open`, for a `matches!` that held no call.
pub fn close_matches(branch: &syn::ExprMatch) -> Option<Expr> {
    let path = matches_path(branch)?;
    let scrutinee = &branch.expr;
    let syn::Arm { pat, guard, .. } = branch.arms.first()?;
    let guard = guard.iter().map(|(_, guard)| guard);
    let attributes = branch.attrs.iter().filter(|attribute| !is_own_attribute(attribute));
    Some(parse_quote!(#(#attributes)* #path!(#scrutinee, #pat #(if #guard)*)))
}

fn path_of(expr: &Expr) -> Option<syn::Path> {
    match expr {
        Expr::Match(branch) => matches_path(branch),
        Expr::Macro(call) => Some(call.mac.path.clone()),
        Expr::Call(call) => Opened::of(call).and_then(|_| path_of(call.args.first()?)),
        _ => None,
    }
}

/// Where the name of the macro stands, if `expr` is one.
pub fn name_span(expr: &Expr) -> Option<Span> {
    Some(path_of(expr)?.segments.last()?.ident.span())
}

/// Whether `expr` is a macro that was opened for its name alone, and so may be the user's own.
pub fn has_bare_name(expr: &Expr) -> bool {
    !matches!(expr, Expr::Macro(_)) && path_of(expr).is_some_and(|path| path.segments.len() == 1)
}

/// The first such macro in which a `return` would leave the function.
pub fn first_bare_name(body: &Expr) -> Option<Span> {
    struct Search(Option<Span>);
    impl Visit for Search {
        fn visit_item(&mut self, _: &syn::Item) {}

        fn visit_expr(&mut self, expr: &Expr) {
            self.0 = self.0.or_else(|| name_span(expr).filter(|_| has_bare_name(expr)));
            if !matches!(expr, Expr::Closure(_) | Expr::Async(_) | Expr::Const(_)) {
                visit::visit_expr(self, expr);
            }
        }
    }
    let mut search = Search(None);
    search.visit_expr(body);
    search.0
}

/// The number of arguments that the user wrote, as opposed to names that the format string
/// captures.
pub fn written_arguments(call: &ExprCall) -> usize {
    call.args.first().map_or(0, |template| count_ident(template, |ident| ident == "__cpz_hole"))
}

/// A standard macro in call form. Its arguments are those of the call after the first.
pub struct Opened {
    pub name: String,
}

impl Opened {
    pub fn of(call: &ExprCall) -> Option<Opened> {
        match call.args.first() {
            Some(Expr::Macro(template)) if callee_name(call)? == "__cpz_macro" => {
                Some(Opened { name: standard_name(&template.mac)? })
            }
            _ => None,
        }
    }

    pub fn role(&self, argument: usize) -> Role {
        match (self.name.trim_start_matches("debug_"), argument) {
            ("vec", _) | ("assert", 0) => Role::Value,
            ("write" | "writeln", 0) => Role::Receiver,
            _ => Role::Place,
        }
    }

    /// Whether this argument runs every time.
    pub fn is_eager(&self, argument: usize) -> bool {
        !self.name.contains("assert")
            || format_position(&self.name).is_some_and(|position| argument < position)
    }

    pub fn diverges(&self) -> bool {
        is_listed(&self.name, PANICKING)
    }

    /// Whether the temporaries of its eager arguments end with the macro.
    pub fn ends_temporaries(&self) -> bool {
        !is_listed(
            &self.name,
            &["vec", "write", "writeln", "format_args", "assert_eq", "assert_ne"],
        )
    }
}

/// `assert!` for `debug_assert!`, and so on.
pub fn always_checked(call: &ExprCall) -> ExprCall {
    let mut call = call.clone();
    if let Some(Expr::Macro(template)) = call.args.first_mut()
        && let Some(last) = template.mac.path.segments.last_mut()
    {
        last.ident =
            Ident::new(last.ident.to_string().trim_start_matches("debug_"), last.ident.span());
    }
    call
}

/// Records on an unknown macro the variables that it may use without naming them in its arguments.
pub fn mentions_attribute(marks: &[Ident]) -> syn::Attribute {
    parse_quote!(#[__cpz_mentions(#(#marks)*)])
}

pub fn is_own_attribute(attribute: &syn::Attribute) -> bool {
    attribute.path().is_ident("__cpz_mentions") || attribute.path().is_ident("__cpz_matches")
}

/// Whether `call` is an assertion whose message is the text of its condition.
pub fn quotes_its_condition(call: &ExprCall) -> bool {
    call.args.first().is_some_and(|template| has_word(template, &["__cpz_condition"]))
}

/// The arguments of a call, without the template if it is an opened macro.
pub fn operands_of(call: &mut ExprCall) -> impl Iterator<Item = &mut Expr> {
    let template = usize::from(Opened::of(call).is_some());
    call.args.iter_mut().skip(template)
}

#[cfg(test)]
mod tests {
    #[test]
    fn finds_captured_names() {
        assert_eq!(
            super::captures("{{no}} {a} {0} {:>w$.p$} {a:?} {b:0c$}"),
            ["a", "w", "p", "b", "c"]
        );
    }
}
