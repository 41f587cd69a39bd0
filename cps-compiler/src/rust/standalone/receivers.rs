//! Rules out the calls that only have the name of a method in the file. `--function` must know the
//! cycle before it can have a machine checked, and `text.chars().next()` would put every `next` in it.
//!
//! ```text
//! chars.next()    =>    after(<the question for the type of `chars`>, chars.next())
//! ```

use super::draft::Draft;
use super::tools::{Job, Tools, in_checks_crate};
use super::units::Unit;
use crate::names::has_word;
use crate::rust::inspect::layout::{Edit, apply};
use crate::rust::syntax::macros::visit_arguments;
use crate::rust::syntax::{Visit, rt, types, visit};
use crate::rust::tree::facts::{Facts, Found, Purpose, Subject};
use quote::quote;
use std::collections::HashMap;
use syn::spanned::Spanned;
use syn::{Expr, ExprMethodCall, Item};

struct Calls(Vec<ExprMethodCall>);

impl Visit for Calls {
    fn visit_macro(&mut self, mac: &syn::Macro) {
        visit_arguments(&mut mac.clone(), &mut |argument| self.visit_expr(argument));
    }

    fn visit_expr(&mut self, expr: &Expr) {
        if let Expr::MethodCall(call) = expr {
            self.0.push(call.clone());
        }
        visit::visit_expr(self, expr);
    }
}

/// The answer no for each call in `unit` whose receiver has nothing of the type that has the method.
pub fn unrelated(source: &str, unit: &Unit, tools: &mut dyn Tools) -> HashMap<Subject, Found> {
    let (mut calls, mut methods) = (Calls(Vec::new()), Vec::new());
    for item in &unit.items {
        calls.visit_item(item);
        let Item::Impl(block) = item else { continue };
        let is_parameter =
            |name: &String| block.generics.type_params().any(|own| own.ident == name);
        let Some(owner) = types::head(&block.self_ty).filter(|name| !is_parameter(name)) else {
            continue;
        };
        let places =
            unit.places.iter().filter(|place| block.span().byte_range().contains(&place.key()));
        methods.extend(places.map(|place| (place, owner.clone())));
    }
    // The draft of the machine decides on a function's calls of itself.
    let pairs = calls.0.iter().flat_map(|call| methods.iter().map(move |method| (call, method)));
    let pairs = Vec::from_iter(pairs.filter(|(call, (place, _))| {
        call.method == place.name
            && types::text(&call.receiver) != "self"
            && !place.body.contains(&call.method.span().byte_range().start)
    }));
    let (mut facts, mut edits, rt) =
        (Facts { purpose: Purpose::Draft, ..Facts::default() }, Vec::new(), rt());
    for (call, _) in &pairs {
        let (receiver, at) = (&call.receiver, call.span().byte_range());
        let question =
            facts.ask(|| Subject::at(Subject::Receiver, call.method.span()), &quote!((#receiver)));
        let (after, question) = (in_checks_crate(quote!(#rt::after)), in_checks_crate(question));
        edits.push(Edit { range: at.start..at.start, text: format!("{after}({{ {question} }}, ") });
        edits.push(Edit { range: at.end..at.end, text: ")".to_owned() });
    }
    let draft = Draft::of_text(apply(source, &edits).0);
    let said = if pairs.is_empty() { None } else { tools.compile(&draft.text, Job::Ask) };
    draft.learn(&said.unwrap_or_default(), &mut facts);
    let is_unrelated = |(call, (_, owner)): &&(&ExprMethodCall, &(_, String))| {
        facts
            .of(Subject::Receiver, call.method.span())
            .is_some_and(|found| !has_word(&found.ty, &[owner]))
    };
    let no = || Found::new(syn::parse_quote!(No), true);
    let unrelated = pairs.iter().filter(is_unrelated);
    unrelated
        .map(|(call, (place, _))| (Subject::recursion(call.method.span(), place.name.span()), no()))
        .collect()
}
