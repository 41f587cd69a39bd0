//! The message of an `assert!` that has none, for when its condition no longer reads as written.
//!
//! ```text
//! !v[0]>*n    =>    concat!("assertion failed: !v[0] > *n")
//! ```
//!
//! rustc prints that condition from its syntax tree. `stringify!` spaces tokens in another way.

use super::walk::{VisitMut, visit_mut};
use proc_macro2::{Delimiter, Punct, Spacing, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::Expr;

/// Marks the spaces that the tokens alone do not show.
struct Spaces;

impl VisitMut for Spaces {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        visit_mut::visit_expr_mut(self, expr);
        match expr {
            Expr::Binary(syn::ExprBinary { left, op, right, .. }) => {
                *expr = Expr::Verbatim(quote!(#left __cpz_space #op __cpz_space #right));
            }
            Expr::Closure(syn::ExprClosure { body, .. }) => {
                **body = Expr::Verbatim(quote!(__cpz_space #body));
            }
            Expr::Tuple(tuple) if tuple.elems.len() == 1 => {
                let only = &tuple.elems[0];
                *expr = Expr::Verbatim(quote!((#only __cpz_comma)));
            }
            Expr::Macro(call) => {
                let mut tokens: Vec<TokenTree> = call.to_token_stream().into_iter().collect();
                let bang = tokens.len() - 2;
                tokens[bang] = Punct::new('!', Spacing::Joint).into();
                *expr = Expr::Verbatim(quote!(__cpz_quoted(#(#tokens)*)));
            }
            _ => {}
        }
    }
}

#[derive(Default)]
struct Printer {
    /// Arguments of `concat!`, which `text` follows.
    pieces: Vec<TokenStream>,
    text: String,
}

impl Printer {
    fn space(&mut self) {
        self.text.extend((!self.text.ends_with(' ')).then_some(' '));
    }

    fn print(&mut self, tokens: TokenStream) {
        let mut tokens = tokens.into_iter().peekable();
        while let Some(token) = tokens.next() {
            match token {
                TokenTree::Ident(word) if word == "__cpz_space" => self.space(),
                TokenTree::Ident(word) if word == "__cpz_comma" => self.text.push(','),
                // Inside a macro, rustc does print the tokens.
                TokenTree::Ident(word) if word == "__cpz_quoted" => {
                    let (text, call) = (std::mem::take(&mut self.text), tokens.next());
                    self.pieces.push(quote!(#text, ::core::stringify! #call));
                }
                TokenTree::Group(group) => self.group(group.delimiter(), group.stream()),
                TokenTree::Punct(comma) if comma.as_char() == ',' && tokens.peek().is_none() => {}
                TokenTree::Punct(punct) => {
                    let is_label = punct.as_char() == ':'
                        && punct.spacing() == Spacing::Alone
                        && !self.text.ends_with(':');
                    self.text.push(punct.as_char());
                    if is_label || ",;".contains(punct.as_char()) {
                        self.space();
                    }
                }
                word => {
                    let word = word.to_string();
                    let follows_word =
                        self.text.ends_with(|c: char| c.is_alphanumeric() || c == '_');
                    if follows_word || word == "as" || word == "else" {
                        self.space();
                    }
                    self.text += &word;
                    if ["as", "mut", "move", "if", "match"].contains(&word.as_str()) {
                        self.space();
                    }
                }
            }
        }
    }

    fn group(&mut self, delimiter: Delimiter, inside: TokenStream) {
        let (open, close) = match delimiter {
            Delimiter::Parenthesis => ("(", ")"),
            Delimiter::Bracket => ("[", "]"),
            Delimiter::Brace => ("{ ", " }"),
            Delimiter::None => ("", ""),
        };
        if delimiter == Delimiter::Brace && !self.text.ends_with('(') {
            self.space();
        }
        self.text += open;
        self.print(inside);
        self.text += close;
    }
}

/// An expression for the text.
pub fn message(mut condition: Expr) -> TokenStream {
    Spaces.visit_expr_mut(&mut condition);
    let mut printer = Printer { text: "assertion failed: ".to_owned(), ..Printer::default() };
    printer.print(condition.into_token_stream());
    let Printer { pieces, text } = printer;
    quote!(::core::concat!(#(#pieces,)* #text))
}
