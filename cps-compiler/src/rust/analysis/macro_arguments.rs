//! What a macro that no pass expands does with its arguments, as far as its definition shows.
//!
//! ```text
//! macro_rules! later { ($e:expr) => { spawn(|| $e) } }    later!(f(n))    =>    `f(n)` is set aside
//! macro_rules! show { ($e:expr) => { stringify!($e) } }   show!(self.n)   =>    `this.n` is noticed
//! ```

use super::waiting_index::{index_across, macro_across, may_be_indexed};
use crate::names::{count_ident, is_listed, span_text};
use crate::rust::syntax::{
    Invocation, MacroRules, MacroSources, Visit, invocations::are_equal, macros, start_of, visit,
};
use crate::rust::tree::{evaluation::has_temporaries, extension::extends_temporary};
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use syn::Expr;
use syn::parse::Parser;

/// A macro that expands to itself must end somewhere.
const MAX_DEPTH: usize = 16;

const QUOTING: &[&str] = &["stringify", "dbg"];

/// Standard macros that only evaluate their arguments, besides those that `macros::open` knows.
const EVALUATING: &[&str] = &["r#try", "pin", "ready", "addr_of", "addr_of_mut"];

/// Finds out whether a macro puts a call in a closure, an `async` block, an item or a nested
/// index, where it could not wait for a frame.
/// If it does one of the first three unseen, rustc reports an error.
pub struct SetAside<'a> {
    pub sources: &'a MacroSources,
    pub is_call: &'a dyn Fn(&Ident) -> bool,
    /// Whether a call that is put in a string counts too.
    pub counts_strings: bool,
}

struct Search<'a> {
    question: &'a SetAside<'a>,
    depth: usize,
    found: bool,
}

fn expansions(sources: &MacroSources, name: &Ident, input: &TokenStream) -> Vec<Vec<syn::Stmt>> {
    let expand = |rules: &MacroRules| {
        let code = rules.expand(input, Span::call_site(), &|own| own)?;
        syn::Block::parse_within.parse2(code).ok()
    };
    sources.named(name).iter().filter_map(expand).collect()
}

/// Whether the macro stands for an expression that passes `test`, if that can be told.
fn stands_for(mac: &syn::Macro, sources: &MacroSources, test: fn(&Expr) -> bool) -> Option<bool> {
    let passes = |statements: &Vec<syn::Stmt>| match &statements[..] {
        [syn::Stmt::Expr(only, None)] => test(only),
        _ => false,
    };
    let expansions = expansions(sources, &mac.path.segments.last()?.ident, &mac.tokens);
    let is_standard = macros::is_inert(mac)
        || macros::is_expression(mac)
        || macros::standard_name(mac).is_some_and(|name| is_listed(&name, EVALUATING));
    (is_standard || !expansions.is_empty()).then(|| expansions.iter().any(passes))
}

/// Whether it stands for a place that has an index.
pub fn hides_an_index(mac: &syn::Macro, sources: &MacroSources) -> Option<bool> {
    stands_for(mac, sources, may_be_indexed)
}

/// Whether it ends in a borrow of a temporary, which a `let` would keep alive.
pub fn hides_an_extension(mac: &syn::Macro, sources: &MacroSources) -> Option<bool> {
    stands_for(mac, sources, extends_temporary)
}

impl SetAside<'_> {
    pub fn by(&self, mac: &syn::Macro) -> bool {
        let mut search = Search { question: self, depth: 0, found: false };
        search.visit_macro(mac);
        search.found
    }
}

impl Search<'_> {
    fn has_call(&self, code: &impl ToTokens) -> bool {
        count_ident(code, self.question.is_call) > 0
    }

    /// One that is written out whole in an argument is mended there.
    fn has_own_waiting_index(&self, expr: &Expr) -> bool {
        let is_own = |span: Span| span_text(span) == span_text(Span::call_site());
        let span = match expr {
            Expr::Index(index) => index.bracket_token.span.join(),
            _ => start_of(expr),
        };
        let waits = |part: &Expr| self.has_call(part);
        let may_hide = |mac| hides_an_index(mac, self.question.sources) != Some(false);
        (is_own(span) && index_across(&mut expr.clone(), &waits).is_some())
            || macro_across(expr, &waits).is_some_and(may_hide)
    }
}

impl Visit for Search<'_> {
    fn visit_item(&mut self, item: &syn::Item) {
        self.found |= self.has_call(item);
    }

    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Closure(_) | Expr::Async(_) | Expr::Const(_) => self.found |= self.has_call(expr),
            Expr::Index(_) | Expr::Match(_)
                if self.depth > 0 && self.has_own_waiting_index(expr) =>
            {
                self.found = true
            }
            _ => visit::visit_expr(self, expr),
        }
    }

    fn visit_macro(&mut self, mac: &syn::Macro) {
        let Some(name) = mac.path.segments.last().map(|last| &last.ident) else { return };
        if self.found || self.depth == MAX_DEPTH || !self.has_call(&mac.tokens) {
            return;
        }
        self.found = self.question.counts_strings && is_listed(&name.to_string(), QUOTING);
        let expansions = expansions(self.question.sources, name, &mac.tokens);
        self.depth += 1;
        if expansions.is_empty() {
            macros::arguments(&mac.tokens)
                .iter()
                .flatten()
                .for_each(|given| self.visit_expr(given));
        } else {
            // Any of them may be a mere namesake.
            self.found = expansions.iter().all(|statements| {
                let mut search = Search { found: false, ..*self };
                statements.iter().for_each(|statement| search.visit_stmt(statement));
                search.found
            });
        }
        self.depth -= 1;
    }
}

/// Whether the crate has its own assertion of this name, which cannot be given the message that
/// quotes its condition as it was written.
pub fn takes_no_message(name: &str, sources: &MacroSources) -> bool {
    let (name, arguments) = (Ident::new(name, Span::call_site()), quote!(holds, "{0}", "text"));
    sources
        .named(&name)
        .iter()
        .any(|rules| rules.expand(&arguments, name.span(), &|own| own).is_none())
}

pub fn read_alike(one: TokenStream, other: TokenStream) -> bool {
    are_equal(one, other, &|_, _| true)
}

/// Whether the two differ only in arguments that a format string before them has places for.
fn only_formats(written: &TokenStream, given: &TokenStream) -> Option<bool> {
    let (written, given) = (macros::arguments(written)?, macros::arguments(given)?);
    let differs = |(one, other): (&Expr, &Expr)| !read_alike(quote!(#one), quote!(#other));
    let first = written.iter().zip(&given).position(differs)?;
    let takes_the_rest = |(at, argument): (usize, &Expr)| {
        matches!(argument, Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(text), .. })
            if text.value().replace("{{", "").matches('{').count() >= written.len() - at - 1)
    };
    Some(written.iter().take(first).enumerate().any(takes_the_rest))
}

/// Whether an argument was evaluated ahead of the macro, with temporaries that the macro would have
/// had the say over.
fn has_lost_temporaries(written: &TokenStream, given: &TokenStream) -> bool {
    // Not every argument is an expression: `matches!` has a pattern.
    let each_has_any = |arguments: &TokenStream| -> Vec<bool> {
        let tokens: Vec<TokenTree> = arguments.clone().into_iter().collect();
        let is_comma = |token: &TokenTree| matches!(token, TokenTree::Punct(punct) if ",;".contains(punct.as_char()));
        let parsed = tokens.split(is_comma).map(|argument| syn::parse2(quote!(#(#argument)*)));
        parsed.map(|argument| argument.is_ok_and(|mut expr| has_temporaries(&mut expr))).collect()
    };
    each_has_any(written).into_iter().zip(each_has_any(given)).any(|(had, has)| had && !has)
}

/// Tells the macros that a definition uses from those among its arguments.
const OWN: &str = "__cpz_own_";

/// The macros that `rules` itself uses when it is given `input`.
fn inner_macros(rules: &MacroRules, input: &TokenStream) -> Option<Vec<Invocation>> {
    let at = Span::call_site();
    let plain = Invocation::all_in(rules.expand(input, at, &|name| name)?);
    let is_word = |name: &Ident| syn::parse_str::<Ident>(&name.to_string()).is_ok();
    let mark = |name| if is_word(&name) { format_ident!("{OWN}{name}") } else { name };
    let marked = Invocation::all_in(rules.expand(input, at, &mark)?);
    let is_own = |(_, marked): &(_, Invocation)| marked.name.to_string().starts_with(OWN);
    Some(plain.into_iter().zip(marked).filter(is_own).map(|(plain, _)| plain).collect())
}

fn notices_at(depth: usize, sources: &MacroSources, call: &Invocation, given: TokenStream) -> bool {
    let (written, name) = (call.arguments.stream(), call.name.to_string());
    if read_alike(written.clone(), given.clone()) {
        return false;
    }
    let is_blind = |rules: &MacroRules| {
        let (before, after) = (inner_macros(rules, &written)?, inner_macros(rules, &given)?);
        let notices = |(before, after): (&Invocation, &Invocation)| {
            notices_at(depth + 1, sources, before, after.arguments.stream())
        };
        Some(
            depth < MAX_DEPTH
                && rules.rule_for(&written) == rules.rule_for(&given)
                && before.len() == after.len()
                && !before.iter().zip(&after).any(notices),
        )
    };
    let definitions = sources.of(call);
    if !definitions.is_empty() {
        // One that takes neither is a namesake, unless all are like that.
        let fits =
            |rules: &&MacroRules| rules.rule_for(&written).or(rules.rule_for(&given)).is_some();
        let mut fitting = definitions.iter().filter(fits).peekable();
        if fitting.peek().is_some() {
            return !fitting.all(|rules| is_blind(rules) == Some(true))
                || (macros::is_opened(&name) && has_lost_temporaries(&written, &given));
        }
    }
    let is_library = |root: &Ident| is_listed(&root.to_string(), macros::LIBRARIES);
    match name.trim_start_matches("debug_") {
        name if is_listed(name, QUOTING) => true,
        // Unless it has a message, which `closing` adds to those that the passes see.
        "assert" => macros::arguments(&given).is_none_or(|given| given.len() < 2),
        name if call.root.as_ref().is_none_or(is_library)
            && (macros::is_opened(name) || is_listed(name, EVALUATING)) =>
        {
            false
        }
        _ => only_formats(&written, &given) != Some(true),
    }
}

/// Whether a macro may do something else when it is `given` other tokens with the same meaning,
/// because it quotes them or matches them, or because that cannot be ruled out.
pub fn may_notice(sources: &MacroSources, written: &Invocation, given: TokenStream) -> bool {
    notices_at(0, sources, written, given)
}
