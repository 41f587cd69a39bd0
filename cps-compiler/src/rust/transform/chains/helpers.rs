//! Follows a closure into a helper of the same block, by writing the helper out where it is called.
//!
//! ```text
//! fn nested<T>(&mut self, f: impl FnOnce(&mut Self) -> T) -> T { self.depth += 1; f(self) }
//! self.nested(|p| p.value())    =>    { self.depth += 1; self.value() }
//! ```
//!
//! A reference that is passed on under another name keeps its first name, since a frame cannot hold
//! both.

use super::captures::used_again;
use super::inliner::{Checking, Context, Exits, Inliner, OwnLabels};
use crate::names::{count_ident, replace_idents, unraw};
use crate::rust::analysis::{CallGraph, Certainty, Targets, sites::each_call};
use crate::rust::syntax::{
    Control, Engine, Kind, Mode, Owner, Visit, VisitMut, attributes, contains, exprs,
    has_unknown_macro, peel, rt, types, visit_mut,
};
use crate::rust::tree::{Function, Passing, Var, VarSet, Variables, patterns, self_type};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use std::collections::BTreeSet;
use syn::{Expr, Type, TypeParamBound, parse_quote};

/// Helpers that call helpers are followed this far.
const MAX_NESTING: usize = 8;

/// Rewrites the functions that hand a recursive closure to a helper, and gives those helpers.
pub fn follow(
    functions: &mut [Function],
    variables: &mut Variables,
    graph: &CallGraph,
    mode: Mode,
) -> BTreeSet<usize> {
    let mut followed = BTreeSet::new();
    let is_helper: Vec<bool> = functions.iter().map(can_be_written_out).collect();
    if !is_helper.contains(&true) {
        return followed;
    }
    let (originals, controls) = (functions.to_vec(), graph.reaches_control(functions, |_| true));
    for (index, function) in functions.iter_mut().enumerate() {
        let options = &function.source.options;
        if options.is_guarded
            || options.engine == Some(Engine::Segments)
            || has_items(&function.body)
        {
            continue;
        }
        let must_be_seen =
            |callee: usize| controls[callee] || graph.reached_from(callee).contains(&index);
        let is_nameless = controls[index] || matches!(function.source.owner, Owner::Inline);
        let checking = if is_nameless { Checking::Types } else { Checking::Copy };
        let context = Context {
            checking,
            consuming_sites: Vec::new(),
            has_sites: false,
            may_stay_native: false,
            keeps_control_flow: false,
            is_saved: false,
        };
        let inliner = Inliner::new(variables, &context, used_again(&function.body));
        let (caller, functions, mut own) = (&originals[index], &originals[..], BTreeSet::new());
        Follower {
            inliner,
            functions,
            caller,
            is_helper: &is_helper,
            must_be_seen: &must_be_seen,
            controls: &controls,
            mode,
            followed: &mut own,
            nesting: 0,
            given: VarSet::new(),
        }
        .visit_expr_mut(&mut function.body);
        function
            .written_out
            .extend(own.iter().map(|&helper| originals[helper].source.block.to_token_stream()));
        followed.extend(own);
    }
    followed
}

fn has_items(body: &Expr) -> bool {
    struct Search(bool);
    impl Visit for Search {
        fn visit_item(&mut self, item: &syn::Item) {
            self.0 |= !matches!(item, syn::Item::Macro(_));
        }
    }
    let mut search = Search(false);
    search.visit_expr(body);
    search.0
}

/// The bounds of a type parameter, wherever they are written.
fn bounds_of<'a>(function: &'a Function, name: &str) -> Vec<&'a TypeParamBound> {
    let generics = &function.source.sig.generics;
    let inline = generics.type_params().filter(|own| own.ident == name).flat_map(|own| &own.bounds);
    let clauses = generics.where_clause.iter().flat_map(|clause| &clause.predicates);
    let trailing = clauses.filter_map(|predicate| match predicate {
        syn::WherePredicate::Type(asked) if types::text(&asked.bounded_ty) == name => {
            Some(&asked.bounds)
        }
        _ => None,
    });
    inline.chain(trailing.flatten()).collect()
}

/// The `(A) -> R` of a parameter that is a function.
fn signature_of(function: &Function, ty: &Type) -> Option<(Vec<Type>, Type)> {
    let output = |written: &syn::ReturnType| match written {
        syn::ReturnType::Default => parse_quote!(()),
        syn::ReturnType::Type(_, ty) => (**ty).clone(),
    };
    let bounds = match types::peel(ty) {
        Type::BareFn(pointer) => {
            return Some((
                pointer.inputs.iter().map(|input| input.ty.clone()).collect(),
                output(&pointer.output),
            ));
        }
        Type::Reference(to) => return signature_of(function, &to.elem),
        Type::ImplTrait(syn::TypeImplTrait { bounds, .. })
        | Type::TraitObject(syn::TypeTraitObject { bounds, .. }) => bounds.iter().collect(),
        named => bounds_of(function, &types::text(named)),
    };
    bounds.into_iter().find_map(|bound| {
        let TypeParamBound::Trait(bound) = bound else { return None };
        let last =
            bound.path.segments.last().filter(|last| last.ident.to_string().starts_with("Fn"))?;
        let syn::PathArguments::Parenthesized(list) = &last.arguments else { return None };
        Some((list.inputs.iter().cloned().collect(), output(&list.output)))
    })
}

/// Whether the function takes a closure, and its body would mean the same elsewhere. With a bound
/// on another type parameter, a method could turn out to be the concrete type's own.
fn can_be_written_out(function: &Function) -> bool {
    let signature = &function.source.sig;
    let is_free = |own: &syn::TypeParam| {
        let name = &own.ident;
        bounds_of(function, &name.to_string()).is_empty()
            || signature_of(function, &parse_quote!(#name)).is_some()
    };

    function.parameters.iter().any(|parameter| signature_of(function, &parameter.ty).is_some())
        && signature.generics.type_params().all(is_free)
        && signature.generics.const_params().next().is_none()
        && (signature.asyncness.is_none() && signature.unsafety.is_none())
        && !(function.has_attribute("track_caller")
            || function.source.attrs.iter().any(attributes::is_macro))
        && !(has_items(&function.body) || has_unknown_macro(&function.body))
}

/// The closure or function that an argument is, also behind `&` or `&mut`.
fn function_in(argument: &Expr) -> Option<&Expr> {
    match peel(argument) {
        Expr::Reference(to) => function_in(&to.expr),
        given @ (Expr::Closure(_) | Expr::Path(_)) => Var::of(given).is_none().then_some(given),
        _ => None,
    }
}

fn substitute(code: &Expr, replacements: &[(Var, TokenStream)]) -> Option<Expr> {
    let replace = &mut |name: &Ident| {
        let (_, new) = replacements.iter().find(|(old, _)| Var::of_ident(name) == Some(*old))?;
        Some(new.clone())
    };
    syn::parse2(replace_idents(code.to_token_stream(), replace)).ok()
}

struct Follower<'a> {
    inliner: Inliner<'a>,
    functions: &'a [Function],
    caller: &'a Function,
    is_helper: &'a [bool],
    must_be_seen: &'a dyn Fn(usize) -> bool,
    /// Which functions reach a control form.
    controls: &'a [bool],
    mode: Mode,
    followed: &'a mut BTreeSet<usize>,
    nesting: usize,
    /// The parameters that stand for closures which must be seen.
    given: VarSet,
}

impl Follower<'_> {
    fn is_same_type(&self, var: Var, ty: &Type) -> bool {
        let own = self.caller.header().map(|header| &header.self_ty);
        let spelled = |ty: &Type| types::text(&types::without_lifetimes(&types::inferred(ty), own));
        self.inliner.variables[var].ty.as_ref().is_some_and(|known| spelled(known) == spelled(ty))
    }

    /// Whether `parameter` would only be another name for `argument`.
    fn is_alias(&self, parameter: Var, ty: &Type, argument: &Expr) -> bool {
        let variables = &self.inliner.variables;
        let is_fixed = |var: Var| !variables[var].mutable && !variables[var].starts_empty;
        matches!(types::kind_of(ty), Kind::Shared | Kind::Unique)
            && is_fixed(parameter)
            && Var::of(argument).is_some_and(|var| is_fixed(var) && self.is_same_type(var, ty))
    }

    /// The helper that `call` certainly means, if it is given a closure that must be seen.
    fn helper_of(&self, call: &Expr) -> Option<(usize, bool)> {
        let arguments = exprs::arguments(call);
        arguments.iter().find_map(|argument| function_in(argument))?;
        let targets = Targets::new(self.functions, self.inliner.variables, self.mode);
        let [target] = targets.of(Some(self.caller), call)[..] else { return None };
        // Such a helper runs in the machine, which could take a closure of only one type, and none that borrows.
        let helper = &self.functions[target.function];
        let mut is_needed = self.controls[target.function] && helper.is_generic();
        for function in arguments.into_iter().filter_map(function_in) {
            is_needed |= !Control::all_in(function).is_empty()
                || !Var::all_in(function).is_disjoint(&self.given);
            each_call(&targets, Some(self.caller), &mut function.clone(), &mut |_, found, _| {
                is_needed |= found.iter().any(|target| (self.must_be_seen)(target.function));
            });
        }
        let is_inherent = helper.header().is_none_or(|header| header.trait_path.is_none())
            && !matches!(helper.source.owner, Owner::Trait(_) | Owner::Unseen);
        let is_on_self = Var::of(exprs::arguments(call)[0])
            .is_some_and(|var| Some(var) == self.caller.self_var());
        let is_certain = match call {
            Expr::MethodCall(_) => is_on_self && target.certainty != Certainty::Possible,
            _ => target.certainty != Certainty::Possible,
        };
        (is_needed
            && is_inherent
            && self.is_helper[target.function]
            && exprs::written_generics(call).is_none())
        .then_some((target.function, is_certain))
    }

    /// A copy of a helper whose variables are apart from the caller's, and whose own type
    /// parameters are left to inference.
    fn copy_of(&mut self, index: usize) -> Option<Function> {
        let (original, variables) = (&self.functions[index], &mut *self.inliner.variables);
        let names: Vec<Ident> =
            self.functions.iter().map(|function| function.name().clone()).collect();
        let known = variables.ids().count();
        let mut helper = Function::resolve(original.source.clone(), &names, variables, self.mode);
        variables.ids().skip(known).for_each(|var| variables.rename(var));
        let header_of =
            |function: &Function| function.header().map(|header| types::text(&header.self_ty));
        if header_of(&helper) != header_of(self.caller) {
            let generics = helper.header().map(|header| types::parameter_names(&header.generics));
            generics.is_none_or(|all| all.is_empty()).then_some(())?;
            self_type::detach(&mut helper, variables);
        }
        let locals = Var::all_in(&self.caller.body)
            .into_iter()
            .chain(self.caller.parameters.iter().map(|own| own.var));
        let locals: Vec<String> = locals.map(|var| unraw(&variables[var].ident)).collect();
        let is_hidden = |part: &Expr| matches!(part, Expr::Path(to) if locals.iter().any(|name| to.path.is_ident(name)));
        (!contains(&helper.body, is_hidden)).then_some(helper)
    }

    fn write_out(&mut self, call: &Expr, (index, is_certain): (usize, bool)) -> Option<Expr> {
        let (helper, rt) = (self.copy_of(index)?, rt());
        let own = types::parameter_names(&helper.source.sig.generics);
        let open = |code: TokenStream| {
            replace_idents(code, &mut |name| own.contains(name).then(|| quote!(_)))
        };
        let local =
            |ty: &Type| syn::parse2::<Type>(open(helper.local_type(ty).into_token_stream())).ok();
        let (mut patterns, mut values, mut moves) = (Vec::new(), Vec::new(), TokenStream::new());
        let (mut aliases, mut closures) = (Vec::new(), Vec::new());
        for (position, (parameter, argument)) in
            helper.parameters.iter().zip(exprs::arguments(call)).enumerate()
        {
            let is_receiver = position == 0 && matches!(call, Expr::MethodCall(_));
            if self.is_alias(parameter.var, &parameter.ty, argument) {
                aliases.push((parameter.var, argument.to_token_stream()));
            } else if let Some((function, (inputs, output))) =
                function_in(argument).zip(signature_of(&helper, &parameter.ty))
            {
                let (taken, renamed) = self.inliner.take_captures(function);
                let renamed: Vec<_> =
                    renamed.into_iter().map(|(var, name)| (var, quote!(#name))).collect();
                moves.extend(taken);
                let inputs = inputs.iter().map(local).collect::<Option<_>>()?;
                closures.push(Closure {
                    parameter: parameter.var,
                    code: substitute(function, &renamed)?,
                    inputs,
                    output: local(&output)?,
                });
            } else {
                let value = if is_receiver {
                    is_certain.then(|| self.receiver(argument, &helper))??
                } else {
                    quote!(#argument)
                };
                // What a closure took must be the first to drop, so no owner may follow it.
                let ty = local(&parameter.ty)
                    .filter(|ty| moves.is_empty() || types::kind_of(ty).is_plain())?;
                self.inliner.variables.set_type(parameter.var, &ty);
                patterns.push(self.inliner.variables.binding(parameter.var));
                values.push(quote!(#rt::Type::<#ty>::new().is(#value)));
            }
        }
        let (prologue, body) = (helper.prologue.iter().flatten(), &helper.body);
        let mut body: Expr = syn::parse2(open(quote!({ #(#prologue)* #body }))).ok()?;
        for var in Var::all_in(&body) {
            let ty = self.inliner.variables[var].ty.take();
            let opened = |ty| if Var::all_in(call).contains(&var) { Some(ty) } else { local(&ty) };
            self.inliner.variables[var].ty = ty.and_then(opened);
        }
        let label = self.inliner.variables.names.label("helper");
        let leaves = contains(&body, |part| matches!(part, Expr::Return(_) | Expr::Try(_)));
        OwnLabels.visit_expr_mut(&mut body);
        Exits(&label, self.inliner.variables).visit_expr_mut(&mut body);
        let mut body = substitute(&body, &aliases)?;
        // The helper may wrap the closure in one of its own, for another helper.
        for closure in &closures {
            self.inliner.variables[closure.parameter].kind = Kind::Plain;
            self.given.insert(closure.parameter);
        }
        self.nesting += 1;
        self.visit_expr_mut(&mut body);
        self.nesting -= 1;
        for closure in &closures {
            let mut uses = Uses { follower: self, closure, has_failed: false };
            uses.visit_expr_mut(&mut body);
            (!uses.has_failed
                && count_ident(&body, |name| Var::of_ident(name) == Some(closure.parameter)) == 0)
                .then_some(())?;
        }
        let result = self.inliner.variable("result", false, Kind::Unknown);
        let output = local(&helper.output)?;
        let label = leaves.then(|| quote!(#label:));
        let inside = quote!({ #moves let #result: #output = #label { #body }; #result });
        syn::parse2(if values.is_empty() {
            inside
        } else {
            quote!(match (#(#values,)*) { (#(#patterns,)*) => #inside })
        })
        .ok()
    }

    /// `self`, as the helper takes it.
    fn receiver(&self, receiver: &Expr, helper: &Function) -> Option<TokenStream> {
        Some(match (self.caller.receiver()?.0, helper.receiver()?.0) {
            (Passing::Value, Passing::Shared) => quote!(&#receiver),
            (Passing::Value, Passing::Unique) => quote!(&mut #receiver),
            (Passing::Shared | Passing::Unique, Passing::Value) => quote!(*#receiver),
            _ => quote!(#receiver),
        })
    }

    /// The code of one call of a closure.
    fn apply(&mut self, closure: &Closure, arguments: Vec<&Expr>) -> Option<Expr> {
        let Expr::Closure(mut code) = closure.code.clone() else {
            let function = &closure.code;
            return Some(parse_quote!(#function(#(#arguments),*)));
        };
        (code.inputs.len() == arguments.len()).then_some(())?;
        let (rt, mut aliases, mut names, mut values) = (rt(), Vec::new(), Vec::new(), Vec::new());
        for ((pattern, argument), ty) in
            std::mem::take(&mut code.inputs).into_iter().zip(arguments).zip(&closure.inputs)
        {
            match patterns::whole_binding(&pattern) {
                Some(var) if self.is_alias(var, ty, argument) => {
                    aliases.push((var, quote!(#argument)))
                }
                _ if matches!(pattern, syn::Pat::Wild(_))
                    && Var::of(argument).is_some()
                    && types::kind_of(ty).is_plain() => {}
                _ => {
                    names.push(
                        self.inliner
                            .variable("given", false, types::kind_of(ty))
                            .into_token_stream(),
                    );
                    values.push(quote!(#rt::Type::<#ty>::new().is(#argument)));
                    code.inputs.push(pattern);
                }
            }
        }
        let output = &closure.output;
        if matches!(code.output, syn::ReturnType::Default) {
            let body = exprs::take(&mut code.body);
            (code.output, *code.body) = (parse_quote!(-> #output), body);
        }
        *code.body = substitute(&code.body, &aliases)?;
        let applied = self.inliner.apply_once(&code.into(), &names)?;
        syn::parse2(if values.is_empty() {
            applied
        } else {
            quote!(match (#(#values,)*) { (#(#names,)*) => #applied })
        })
        .ok()
    }
}

/// A closure that a helper is given, with the signature that the helper asks of it.
struct Closure {
    parameter: Var,
    code: Expr,
    inputs: Vec<Type>,
    output: Type,
}

/// Puts a closure in the place of its parameter.
struct Uses<'a, 'b> {
    follower: &'a mut Follower<'b>,
    closure: &'a Closure,
    has_failed: bool,
}

impl VisitMut for Uses<'_, '_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let is_it = |part: &Expr| Var::of(part) == Some(self.closure.parameter);
        match expr {
            Expr::Call(call) if is_it(&call.func) => {
                call.args.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
                match self.follower.apply(self.closure, call.args.iter().collect()) {
                    Some(applied) => *expr = applied,
                    None => self.has_failed = true,
                }
            }
            // It is handed on, perhaps to another helper.
            _ if is_it(expr) => *expr = self.closure.code.clone(),
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }
}

impl VisitMut for Follower<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let outer = self.nesting;
        let helper = self.helper_of(expr).filter(|_| self.nesting < MAX_NESTING);
        if let Some((written, (index, _))) =
            helper.and_then(|helper| self.write_out(expr, helper)).zip(helper)
        {
            (*expr, self.nesting) = (written, outer + 1);
            self.followed.insert(index);
        }
        visit_mut::visit_expr_mut(self, expr);
        self.nesting = outer;
    }
}
