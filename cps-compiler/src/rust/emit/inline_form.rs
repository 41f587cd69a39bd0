//! The inline form: each call in the trailing code becomes a machine of its own, in a closure that
//! sees the enclosing variables.
//!
//! ```text
//! fn f(n) { body } f(3)    =>    apply((3,), |(n,)| machine of f)
//! ```

use super::module::ModuleEmitter;
use super::session::Session;
use crate::names::{Names, count_ident, unraw};
use crate::rust::analysis::{CallGraph, Targets, cycles::rooted, sites::each_call};
use crate::rust::choice::requirements;
use crate::rust::syntax::{
    Control, Message, Mode, Options, Owner, Refusal, Source, VisitMut, refuse, rt, types,
};
use crate::rust::tree::{CloseMacros, Function, Var, Variables, function::resolve};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Block, Expr, parse_quote};

pub fn compile_inline(
    session: &mut Session,
    sources: Vec<Source>,
    trailing: Block,
    names: Names,
) -> Result<TokenStream, Refusal> {
    let krate = sources.first().map(|first| first.options.clone()).unwrap_or_default().crate_path();
    let (functions, mut variables) = resolve(sources, names, session.mode);
    functions.iter().try_for_each(requirements::of_inline_form)?;
    let source = Source::new(
        parse_quote!(
            fn trailing() {}
        ),
        Owner::Inline,
        Options::default(),
    );
    let source = Source { block: trailing, ..source };
    let mut trailing = Function::resolve(source, &[], &mut variables, session.mode).body;
    if let Some(form) = Control::all_in(&trailing).first() {
        return refuse(
            syn::spanned::Spanned::span(&trailing),
            Message::FormOutsideFunction(form.usage().into()),
        );
    }
    unshadow(&functions, &trailing, &mut variables);

    let targets = Targets::new(&functions, &variables, session.mode);
    let graph = CallGraph::new(&targets);
    let mut unit = ModuleEmitter::new(session, &targets, &variables);
    let mut outcome = Ok(());
    each_call(&targets, None, &mut trailing, &mut |call, found, span| {
        let root = found[0].function;
        let replace = |unit: &mut ModuleEmitter<'_>, call: &mut Expr| {
            let plan = unit.plan_in_place(&rooted(&graph, root, |_| true), Mode::Cps, false)?;
            let machine = unit.in_place(plan, None);
            *call = Expr::Verbatim(apply(&functions[root], &variables, call, &machine));
            Ok(())
        };
        let done = call
            .map_or_else(|| refuse(span, Message::CallInMacro), |call| replace(&mut unit, call));
        outcome = outcome.clone().and(done);
    });
    outcome?;
    CloseMacros(&variables).visit_expr_mut(&mut trailing);
    Ok(variables.restore(trailing.into_token_stream(), &krate))
}

/// A machine stands among the trailing code's variables and its own first parameters. These must
/// not hide the enclosing variables that its functions use.
fn unshadow(functions: &[Function], trailing: &Expr, variables: &mut Variables) {
    let parameters =
        functions.iter().flat_map(|function| &function.parameters).map(|parameter| parameter.var);
    for var in Var::all_in(trailing).into_iter().chain(parameters).collect::<Vec<_>>() {
        let name = unraw(&variables[var].ident);
        let uses = |function: &Function| {
            let is_own = function.parameters.iter().any(|parameter| parameter.var == var);
            !is_own
                && (count_ident(&function.body, |ident| *ident == name) > 0
                    || types::text(&function.body).contains(&format!("{{{name}")))
        };
        if functions.iter().any(uses) {
            variables.rename(var);
            variables[var].ident = variables.name(var).clone();
        }
    }
}

fn apply(
    function: &Function,
    variables: &Variables,
    call: &Expr,
    machine: &TokenStream,
) -> TokenStream {
    let names: Vec<_> =
        function.parameters.iter().map(|parameter| &variables[parameter.var].ident).collect();
    let types: Vec<_> =
        function.parameters.iter().map(|parameter| function.local_type(&parameter.ty)).collect();
    let (output, rt) = (function.local_type(&function.output), rt());
    let Expr::Call(call) = call else {
        return quote!((|#(#names: #types),*| -> #output { #machine }));
    };
    let mut call = call.clone();
    call.args.iter_mut().for_each(|argument| CloseMacros(variables).visit_expr_mut(argument));
    let arguments = call.args.iter();
    quote!(#rt::apply::<(#(#types,)*), #output>((#(#arguments,)*), |(#(#names,)*)| { #machine }))
}
