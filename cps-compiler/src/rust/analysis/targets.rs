//! Which of the functions in view a call may mean.
//!
//! ```text
//! inside `impl T { fn len(&self) }`:    self.len() certainly does, other.len() possibly
//! ```

use crate::names::{count_ident, is_listed};
use crate::rust::syntax::types::{self, text};
use crate::rust::syntax::{Mode, Owner, exprs::is_capitalised, peel};
use crate::rust::tree::{Function, Parameter, Var, Variables};
use cps_guard_compiler::attribute::calls::STANDARD_TYPES;
use std::collections::HashMap;
use syn::{Expr, ExprMethodCall, ExprPath, PathArguments};

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Certainty {
    /// A method of that name on some other receiver.
    Possible,
    /// Nearly always the function, but only rustc can tell.
    Likely,
    Certain,
}

#[derive(Clone, Copy)]
pub struct Target {
    pub function: usize,
    pub certainty: Certainty,
}

pub struct Targets<'a> {
    pub functions: &'a [Function],
    variables: &'a Variables,
    mode: Mode,
    by_name: HashMap<String, Vec<usize>>,
}

impl<'a> Targets<'a> {
    pub fn new(functions: &'a [Function], variables: &'a Variables, mode: Mode) -> Self {
        let mut by_name: HashMap<String, Vec<usize>> = HashMap::new();
        for (index, function) in functions.iter().enumerate() {
            by_name.entry(function.name().to_string()).or_default().push(index);
        }
        Targets { functions, variables, mode, by_name }
    }

    pub fn named(&self, name: &syn::Ident) -> &[usize] {
        self.by_name.get(&name.to_string()).map_or(&[], Vec::as_slice)
    }

    /// The targets of a call, or of a path that is passed as a value.
    pub fn of(&self, caller: Option<&Function>, expr: &Expr) -> Vec<Target> {
        let (name, path, arguments) = match expr {
            Expr::MethodCall(call) => (Some(&call.method), None, None),
            Expr::Call(call) => match peel(&call.func) {
                Expr::Path(path) => (
                    path.path.segments.last().map(|last| &last.ident),
                    Some(path),
                    Some(&call.args),
                ),
                _ => (None, None, None),
            },
            Expr::Path(path) => {
                (path.path.segments.last().map(|last| &last.ident), Some(path), None)
            }
            _ => (None, None, None),
        };
        let judge = |&function: &usize| {
            let callee = &self.functions[function];
            let (certainty, given): (_, Option<Vec<&Expr>>) = match (expr, path) {
                (Expr::MethodCall(call), _) => (
                    self.by_method(caller?, callee, call)?,
                    Some([&*call.receiver].into_iter().chain(&call.args).collect()),
                ),
                (_, path) => {
                    (by_path(caller, callee, path?)?, arguments.map(|list| list.iter().collect()))
                }
            };
            if given.as_ref().is_some_and(|given| given.len() != callee.parameters.len()) {
                return None;
            }
            // A function that passed itself a closure of its own as a type argument would have
            // endless instances.
            let is_new_type = |(parameter, argument): (&Parameter, &&Expr)| {
                let names = types::parameter_names(&callee.source.sig.generics);
                matches!(peel(argument), Expr::Closure(_))
                    && (matches!(parameter.ty, syn::Type::ImplTrait(_))
                        || names.iter().any(|name| *name == text(&parameter.ty)))
            };
            let is_own = caller.is_some_and(|caller| std::ptr::eq(caller, callee));
            if is_own && callee.parameters.iter().zip(given.iter().flatten()).any(is_new_type) {
                return None;
            }
            if let Some(meant) =
                self.variables.facts.is_recursion(name?.span(), callee.name().span())
            {
                return meant.then_some(Target { function, certainty: Certainty::Certain });
            }
            let settled =
                certainty < Certainty::Certain || self.keeps_generics(caller, callee, expr, given);
            Some(Target {
                function,
                certainty: if settled { certainty } else { Certainty::Likely },
            })
        };
        let mut found: Vec<Target> =
            name.map_or(&[][..], |name| self.named(name)).iter().filter_map(judge).collect();
        if found.iter().any(|target| target.certainty == Certainty::Certain) {
            found.retain(|target| target.certainty == Certainty::Certain);
        }
        found
    }

    /// Whether a call that named other generic arguments than the machine's would fail to compile,
    /// and may.
    fn keeps_generics(
        &self,
        caller: Option<&Function>,
        callee: &Function,
        call: &Expr,
        given: Option<Vec<&Expr>>,
    ) -> bool {
        let written = match call {
            Expr::MethodCall(call) => call.turbofish.as_ref().map(text),
            Expr::Call(call) => {
                return self.keeps_generics(caller, callee, peel(&call.func), given);
            }
            Expr::Path(path) => path.path.segments.last().and_then(|last| match &last.arguments {
                PathArguments::None => None,
                arguments => Some(text(arguments)),
            }),
            _ => None,
        };
        if let Some(written) = written {
            return callee
                .turbofish()
                .is_some_and(|own| text(&own).replace(' ', "") == written.replace(' ', ""));
        }
        if self.mode == Mode::Cps || !callee.is_generic() {
            return true;
        }
        let names = types::parameter_names(&callee.source.sig.generics);
        let (Some(caller), Some(given)) = (caller, given) else { return false };
        callee.parameters.iter().zip(given).all(|(parameter, argument)| {
            let own = caller.parameters.iter().find(|own| Some(own.var) == Var::of(argument));
            count_ident(&parameter.ty, |ident| ident == "impl" || names.contains(ident)) == 0
                || own.is_some_and(|own| text(&own.ty) == text(&parameter.ty))
        })
    }

    fn by_method(
        &self,
        caller: &Function,
        callee: &Function,
        call: &ExprMethodCall,
    ) -> Option<Certainty> {
        let (_, taken) = callee.receiver()?;
        let receiver = Var::of(&call.receiver);
        if receiver.is_some() && receiver == caller.self_var() {
            let same_pointer = caller.receiver().is_some_and(|(_, own)| text(&own) == text(&taken));
            return Some(if same_pointer {
                through_self(caller, callee)?
            } else {
                Certainty::Possible
            });
        }
        let own = callee.header().and_then(|header| types::head(&header.self_ty));
        let declared = receiver.and_then(|var| types::head(self.variables[var].ty.as_ref()?));
        let is_standard =
            |name: &String| is_listed(name, STANDARD_TYPES) || types::is_primitive_name(name);
        if self.mode != Mode::Cps && lacks_bounds(caller, callee) {
            return None;
        }
        let foreign =
            own.is_some_and(|own| !is_standard(&own)) && declared.as_ref().is_some_and(is_standard);
        (!foreign && !matches!(peel(&call.receiver), Expr::Lit(_))).then_some(Certainty::Possible)
    }
}

/// Whether `callee` asks a trait of a type parameter of the impl about which `caller` knows
/// nothing.
fn lacks_bounds(caller: &Function, callee: &Function) -> bool {
    let (Some(header), Some(clause)) = (caller.header(), &callee.source.sig.generics.where_clause)
    else {
        return false;
    };
    let is_bare = |ty: &syn::Type| {
        header.generics.type_params().any(|own| own.bounds.is_empty() && own.ident == text(ty))
    };
    let is_bound = |bound: &syn::TypeParamBound| {
        matches!(bound, syn::TypeParamBound::Trait(_)) && text(bound) != "Sized"
    };
    callee.header().is_some_and(|other| text(&other.self_ty) == text(&header.self_ty))
        && header.generics.where_clause.is_none()
        && caller.source.sig.generics.where_clause.is_none()
        && clause.predicates.iter().any(|predicate| {
            matches!(
                predicate,
                syn::WherePredicate::Type(asked)
                    if is_bare(&asked.bounded_ty) && asked.bounds.iter().any(is_bound)
            )
        })
}

/// For `self.m()` and `Self::m()`. An inherent method that the macro does not see hides a trait's.
fn through_self(caller: &Function, callee: &Function) -> Option<Certainty> {
    match (&caller.source.owner, &callee.source.owner) {
        (Owner::Impl(from), Owner::Impl(to)) if text(&from.self_ty) == text(&to.self_ty) => {
            Some(if to.trait_path.is_none() { Certainty::Certain } else { Certainty::Likely })
        }
        (Owner::Trait(from), Owner::Trait(to)) if from == to => Some(Certainty::Likely),
        (Owner::Enclosing, Owner::Enclosing) => Some(Certainty::Likely),
        (Owner::Unseen, Owner::Unseen) => Some(Certainty::Likely),
        _ => None,
    }
}

fn by_path(caller: Option<&Function>, callee: &Function, path: &ExprPath) -> Option<Certainty> {
    let before = path.path.segments.iter().rev().nth(1);
    let qualifier = before
        .map(|segment| segment.ident.to_string())
        .or_else(|| types::head(&path.qself.as_ref()?.ty));
    let is_type =
        path.qself.is_some() || before.is_some_and(|segment| is_capitalised(&segment.ident));
    match (&callee.source.owner, qualifier.as_deref()) {
        (Owner::Module | Owner::Inline, None) => Some(Certainty::Certain),
        (Owner::Module, Some(_)) if !is_type => {
            let start = path.path.segments.first()?.ident.to_string();
            is_listed(&start, &["self", "super", "crate"]).then_some(Certainty::Possible)
        }
        (Owner::Unseen, None) => callee.self_var().is_none().then_some(Certainty::Likely),
        (_, Some("Self")) => through_self(caller?, callee),
        (Owner::Impl(header), Some(name)) if is_type => {
            let implemented = header.trait_path.as_ref().and_then(|path| path.segments.last());
            if types::head(&header.self_ty).is_some_and(|own| own == name) {
                let exact = implemented.is_none()
                    && text(&header.self_ty) == name
                    && path.path.segments.len() == 2;
                Some(if exact { Certainty::Certain } else { Certainty::Likely })
            } else {
                implemented.is_some_and(|last| last.ident == name).then_some(Certainty::Possible)
            }
        }
        (Owner::Trait(own), Some(name)) => (own == name).then_some(Certainty::Possible),
        (Owner::Unseen | Owner::Enclosing, Some(name)) => {
            let is_standard = is_listed(name, STANDARD_TYPES)
                || is_listed(name, &["Box", "Rc", "Arc", "RefCell", "Cell", "Default"]);
            let is_parameter =
                types::parameter_names(&callee.source.sig.generics).iter().any(|own| own == name);
            ((is_type && !is_standard && !is_parameter)
                || is_listed(name, &["self", "super", "crate"]))
            .then_some(Certainty::Possible)
        }
        _ => None,
    }
}
