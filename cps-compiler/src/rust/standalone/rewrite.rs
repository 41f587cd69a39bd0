//! Runs the compiler on a unit, once for each answer to its `#[cfg]`s, and gives what has changed.

use super::tools::{CHECKS_CRATE, Problem, in_checks_crate};
use super::units::{Place, Unit};
use crate::names::{each_token, has_word, reserved_in};
use crate::rust::analysis::Certainty;
use crate::rust::emit::report::Report;
use crate::rust::emit::session::Session;
use crate::rust::inspect::in_cps::OPEN_CALL;
use crate::rust::syntax::cfg::{self, Strip};
use crate::rust::syntax::functions::{Slot, each_function};
use crate::rust::syntax::{
    Control, Engine, MacroSources, Message, Mode, Options, Owner, VisitMut, find, macros, types,
};
use crate::rust::tree::facts::{Facts, Subject};
use proc_macro2::{Ident, Spacing, TokenStream, TokenTree};
use quote::{format_ident, quote};
use std::rc::Rc;
use syn::{Expr, Item, Stmt};

/// Each condition doubles the work, and may double the code.
const MAX_CONDITIONS: usize = 8;

const UNSEEN_MACRO: &str = "this macro may hide a `return`, which would leave every pending call at once, \
    and rustc has not checked that. Run the command where the function is compiled, or write the macro out";

const MOVED_POSITION: &str = "this reads a place in the source, and the rewrite would change its value, since \
    it moves lines. If that does not matter, take this out for the rewrite, and put it back afterwards";

/// Code, and the `#[cfg]` under which it stands if there are several forms of it.
pub type Forms<T> = Vec<(Option<TokenStream>, T)>;

pub struct Function {
    pub place: Place,
    pub forms: Forms<(syn::Signature, TokenStream)>,
}

#[derive(Default)]
pub struct Rewritten {
    pub functions: Vec<Function>,
    /// The hosts of cycles, and their enums.
    pub items: Forms<TokenStream>,
    pub reports: Vec<Report>,
    pub problems: Vec<Problem>,
}

pub struct Setting {
    pub facts: Rc<Facts>,
    pub macro_sources: Rc<MacroSources>,
}

/// Each way to answer the conditions in `code`: the answers, and the code with them written in.
fn configurations(
    code: TokenStream,
    answers: Vec<TokenStream>,
) -> Option<Vec<(TokenStream, TokenStream)>> {
    let Some(condition) = cfg::first_open_condition(code.clone()) else {
        let all =
            if answers.len() == 1 { quote!(#(#answers)*) } else { quote!(all(#(#answers),*)) };
        return Some(vec![(all, code)]);
    };
    let negated =
        syn::parse2::<syn::MetaList>(condition.clone()).ok().filter(|own| own.path.is_ident("not"));
    let condition = negated.map_or(condition, |own| own.tokens);
    let with = |holds: bool, answer: TokenStream| {
        let code = cfg::assume(code.clone(), &quote!(not(#condition)), !holds);
        configurations(cfg::assume(code, &condition, holds), [&answers[..], &[answer]].concat())
    };
    (answers.len() < MAX_CONDITIONS).then_some(())?;
    Some([with(true, condition.clone())?, with(false, quote!(not(#condition)))?].concat())
}

/// One form for all the configurations that agree.
fn merged<T>(all: Vec<(TokenStream, T)>, text: impl Fn(&T) -> String) -> Forms<T> {
    let mut forms: Vec<(Vec<TokenStream>, T)> = Vec::new();
    for (condition, code) in all {
        match forms.iter_mut().find(|(_, other)| text(other) == text(&code)) {
            Some((conditions, _)) => conditions.push(condition),
            None => forms.push((vec![condition], code)),
        }
    }
    let is_only = forms.len() == 1;
    let attribute = |all: Vec<TokenStream>| match &all[..] {
        _ if is_only => None,
        [only] => Some(quote!(#[cfg(#only)])),
        _ => Some(quote!(#[cfg(any(#(#all),*))])),
    };
    forms.into_iter().map(|(conditions, code)| (attribute(conditions), code)).collect()
}

/// What no standalone machine can do, as far as the source shows that.
fn obstacle(unit: &Unit) -> Option<Problem> {
    let items = &unit.items;
    let code = quote!(#(#items)*);
    let control = find_in(code.clone(), |tokens| {
        let name = macro_name(tokens).filter(|name| Control::is_name(name))?;
        let message = format!(
            "`{name}!` needs the runtime, which standalone code does not have; keep the macro"
        );
        Some(Problem::at(name.span(), message))
    });
    control.or(reserved_in(&code).map(|span| Problem::at(span, Message::ReservedName)))
}

/// The first answer of `look`, which is shown the tokens from each one on.
fn find_in(code: TokenStream, look: impl Fn(&[TokenTree]) -> Option<Problem>) -> Option<Problem> {
    let mut tokens = Vec::new();
    each_token(code, &mut |token| tokens.push(token.clone()));
    (0..tokens.len()).find_map(|at| look(&tokens[at..]))
}

fn macro_name(tokens: &[TokenTree]) -> Option<&Ident> {
    let [TokenTree::Ident(name), TokenTree::Punct(bang), ..] = tokens else { return None };
    (bang.as_char() == '!' && bang.spacing() == Spacing::Alone).then_some(name)
}

/// Where the user's code in a new body computes with a place in the source.
fn read_position(body: &TokenStream) -> Option<Problem> {
    find_in(body.clone(), |tokens| {
        let is_caller = matches!(tokens, [TokenTree::Ident(of), _, _, TokenTree::Ident(name), ..]
            if of == "Location" && name == "caller");
        let is_macro = macro_name(tokens).is_some_and(|name| name == "line" || name == "column");
        (is_caller || is_macro).then(|| Problem::at(tokens[0].span(), MOVED_POSITION))
    })
}

/// The compiler's advice is about the macros, which this command takes away.
pub fn advised(message: &str) -> String {
    let (engine, keep) =
        ("dd `#[cps(engine = \"pinned\")]`", "eep the recursion, under `#[stack_safe]`");
    let message = message.trim_start_matches("cps!: ").trim_start_matches("cps: ");
    let message = message
        .replace(&format!("a{engine}"), &format!("k{keep}"))
        .replace(&format!("A{engine}"), &format!("K{keep}"));
    message.replace("`#[stack_safe]`, or use `#[stack_safe]`", "`#[stack_safe]`")
}

fn problems_of(report: &Report, facts: &Facts) -> Vec<Problem> {
    let (Some((_, at)), Some(Engine::Pinned)) = (report.functions.first(), report.engine) else {
        let sites = report.machine.iter().flat_map(|(group, _)| &group.sites);
        let open =
            sites.filter(|site| facts.is_standalone() && site.certainty() != Certainty::Certain);
        let unchecked = report.machine.iter().filter(|(group, compiled)| {
            let is_checked = facts.of(Subject::Function, group.members[0].name().span()).is_some();
            facts.is_standalone() && compiled.checks.has_unknown_macro && !is_checked
        });
        let macros = unchecked.flat_map(|(group, _)| &group.members).filter_map(|member| {
            find(&member.body, |expr| {
                macros::name_span(expr)
                    .filter(|_| matches!(expr, Expr::Macro(call) if !macros::is_inert(&call.mac)))
            })
        });
        let hidden = macros.map(|at| Problem::at(at, UNSEEN_MACRO));
        return open.map(|site| Problem::at(site.span, OPEN_CALL)).chain(hidden).collect();
    };
    vec![Problem::at(
        *at,
        "an `async fn` runs on the engine `pinned`, which needs the runtime; keep the macro",
    )]
}

/// A warning of the compiler's, or a use of the runtime, that is left in standalone code.
fn residue(code: &TokenStream, place: &Place) -> Option<Problem> {
    let (mut warning, mut at) = (None, None);
    each_token(code.clone(), &mut |token| match token {
        TokenTree::Literal(note) if token.span().byte_range().is_empty() => {
            let note = syn::parse2::<syn::LitStr>(quote!(#note)).map(|note| note.value());
            warning = warning.take().or(note.ok().filter(|note| note.starts_with("cps: ")));
        }
        TokenTree::Ident(name) if name == CHECKS_CRATE => at = at.or(Some(name.span())),
        _ => {}
    });
    let message = "the standalone form of this depends on a type that rustc has not told, or that only the \
        runtime can handle. Run the command where the file compiles, or write the chain or the call \
        with a loop and `let`s";
    let span = at.filter(|span| !span.byte_range().is_empty()).unwrap_or(place.name.span());
    warning
        .map(|note| advised(&note))
        .or(at.map(|_| message.to_owned()))
        .map(|message| Problem::at(span, message))
}

impl Setting {
    /// The items of one configuration, transformed, and what has been added to them.
    fn transform(
        &self,
        code: TokenStream,
        into: &mut Rewritten,
    ) -> syn::Result<(Vec<Item>, TokenStream)> {
        let mut file: syn::File = syn::parse2(code)?;
        Strip.visit_file_mut(&mut file);
        let mut session = Session {
            edition: Some(self.facts.edition),
            is_readable: true,
            hides_checks: self.facts.is_standalone(),
            facts: self.facts.clone(),
            macro_sources: self.macro_sources.clone(),
            ..Session::new(Mode::Cps)
        };
        let (krate, given) = (format_ident!("{CHECKS_CRATE}"), file.items.len());
        let options = Options {
            engine: Some(Engine::Machine),
            krate: Some(syn::parse_quote!(::#krate)),
            ..Options::default()
        };
        session.transform(&mut file.items, &options, &Owner::Module);
        let errors = session
            .errors
            .into_iter()
            .map(|error| Problem::at(error.span(), advised(&error.to_string())));
        into.problems.extend(errors);
        into.problems
            .extend(session.reports.iter().flat_map(|report| problems_of(report, &self.facts)));
        into.reports.extend(session.reports);
        let added = file.items.split_off(given);
        Ok((file.items, quote!(#(#added)*)))
    }

    pub fn rewrite(&self, unit: &Unit) -> Rewritten {
        let (mut done, items) = (Rewritten::default(), &unit.items);
        let all = configurations(quote!(#(#items)*), Vec::new()).ok_or_else(|| {
            let message = format!("these functions have more than {MAX_CONDITIONS} different `#[cfg]`s; move some into helpers");
            Problem::at(unit.places[0].name.span(), message)
        });
        let (mut forms, mut added) = (vec![Vec::new(); unit.places.len()], Vec::new());
        let mut is_changed = vec![false; unit.places.len()];
        let outcome = obstacle(unit).map_or(all, Err).and_then(|all| {
            all.into_iter().try_for_each(|(condition, code)| {
                let (mut items, beside) = self.transform(code, &mut done)?;
                each_function(&mut items, &Owner::Module, &mut |Slot { sig, block, .. }, _, _| {
                    let key = sig.ident.span().byte_range().start;
                    let Some(at) = unit.places.iter().position(|place| place.key() == key) else {
                        return TokenStream::new();
                    };
                    let mut inner = done.reports.iter().flat_map(|report| &report.functions);
                    is_changed[at] |=
                        matches!(block.stmts[..], [Stmt::Expr(Expr::Verbatim(_), _), ..])
                            || inner.any(|(_, span)| {
                                unit.places[at].body.contains(&span.byte_range().start)
                            });
                    // The answer shows that the build at hand has this function.
                    let question = self
                        .facts
                        .ask(|| Subject::at(Subject::Function, sig.ident.span()), &quote!(()));
                    let question = in_checks_crate(question);
                    let code = &block.stmts;
                    forms[at].push((condition.clone(), (sig.clone(), question, quote!(#(#code)*))));
                    TokenStream::new()
                });
                added.push((condition, beside));
                Ok(())
            })
        });
        done.problems.extend(outcome.err());
        // Generated code has no place of its own.
        for range in done.problems.iter_mut().filter_map(|problem| problem.range.as_mut()) {
            if range.end == 0 {
                *range = unit.places[0].name.span().byte_range();
            }
        }
        for ((place, forms), _) in
            unit.places.iter().zip(forms).zip(is_changed).filter(|(_, is_changed)| *is_changed)
        {
            let forms =
                merged(forms, |(sig, _, code)| types::text(sig) + &code.to_string()).into_iter();
            let forms = forms.map(|(condition, (sig, question, code))| {
                (condition, (sig, quote!({ #question #code })))
            });
            done.functions.push(Function { place: place.clone(), forms: forms.collect() });
        }
        done.items = merged(added, ToString::to_string);
        done.items.retain(|(_, items)| !items.is_empty());
        if self.facts.is_standalone() && done.problems.is_empty() {
            let bodies = done
                .functions
                .iter()
                .flat_map(|own| own.forms.iter().map(|(_, (_, body))| (body, &own.place)));
            let hosts = done
                .items
                .iter()
                .map(|(_, items)| items)
                .zip(done.functions.first().map(|own| &own.place));
            let problem = |(code, place): (&TokenStream, &Place)| {
                let is_suspect = has_word(code, &[CHECKS_CRATE, "CpsWarning"]);
                is_suspect.then(|| residue(code, place)).flatten().or_else(|| read_position(code))
            };
            done.problems = Vec::from_iter(bodies.chain(hosts).filter_map(problem));
        }
        done
    }
}
