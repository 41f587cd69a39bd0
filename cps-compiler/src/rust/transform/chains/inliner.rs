//! Puts the body of a closure where it is called.
//!
//! ```text
//! (|k| size(k)?)(item)    =>    { let k = item; 'closure: { .. break 'closure .. } }
//! ```

use super::fork::Fork;
use crate::names::unraw;
use crate::rust::syntax::{Kind, VisitMut, contains, has_unknown_macro, peel, rt, visit_mut};
use crate::rust::tree::{
    TagId, Tags, Var, VarSet, Variables, captured, evaluation, facts::Subject, patterns, spelling,
};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::{Expr, ExprMethodCall, Lifetime, parse_quote};

/// What the rewriting needs to know about the function.
pub struct Context {
    pub checking: Checking,
    /// For each site, whether it calls a method that takes `self` by value.
    pub consuming_sites: Vec<bool>,
    /// Whether the recursive calls are marked yet.
    pub has_sites: bool,
    /// Whether a chain may stay native where its types are not the standard library's.
    pub may_stay_native: bool,
    /// Whether the engine leaves control flow to rustc, also that of an unknown macro.
    pub keeps_control_flow: bool,
    /// Whether the frames are saved, so that no closure can stay in an iterator that they hold.
    pub is_saved: bool,
}

impl Context {
    /// Whether the variables must fit into frames, since no other engine can take over.
    pub fn has_frames(&self) -> bool {
        !self.keeps_control_flow && !self.may_stay_native
    }
}

pub struct Inliner<'a> {
    pub variables: &'a mut Variables,
    pub context: &'a Context,

    pub reused: VarSet,
    /// Present if the chain being rewritten will stand beside its written form.
    pub fork: Option<Fork>,
    /// The last method of each chain that does.
    pub forked: Vec<Ident>,
    /// The arguments of the chain being rewritten that are not functions, last first, and their
    /// variables.
    pub arguments: Vec<(Ident, Expr)>,
}

pub fn passes_call(call: &ExprMethodCall, tags: &Tags) -> bool {
    call.args.iter().any(|argument| {
        matches!(peel(argument), Expr::Closure(_) | Expr::Path(_)) && tags.has_site(argument)
    })
}

/// For a standard type that `?` applies to: the variant that goes on, the pattern of the other, and what
/// `?` returns for that.
pub fn branches_of(carrier: &str, residual: &Ident) -> Option<[TokenStream; 3]> {
    let (option, result) = (quote!(::core::option::Option), quote!(::core::result::Result));
    let flow = quote!(::core::ops::ControlFlow);
    Some(match carrier {
        "Option" => [quote!(#option::Some), quote!(#option::None), quote!(#option::None)],
        "Result" => [
            quote!(#result::Ok),
            quote!(#result::Err(#residual)),
            quote!(#result::Err(::core::convert::From::from(#residual))),
        ],
        "ControlFlow" => [
            quote!(#flow::Continue),
            quote!(#flow::Break(#residual)),
            quote!(#flow::Break(#residual)),
        ],
        _ => return None,
    })
}

/// Makes `return` and `?` leave a labelled block.
pub struct Exits<'a>(pub &'a Lifetime, pub &'a mut Variables);

impl VisitMut for Exits<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if matches!(expr, Expr::Closure(_) | Expr::Async(_)) {
            return;
        }
        visit_mut::visit_expr_mut(self, expr);
        let (label, rt) = (self.0, rt());
        match expr {
            Expr::Return(syn::ExprReturn { expr: value, .. }) => {
                *expr = parse_quote!(break #label #value)
            }
            Expr::Try(syn::ExprTry { expr: operand, question_token, .. }) => {
                let [value, residual] = ["value", "residual"]
                    .map(|name| self.1.temporary(name, None))
                    .map(|var| self.1.mark(var));
                let (facts, at) = (&self.1.facts, question_token.span);
                let operand = facts.asking(Subject::Tried, at, peel(operand).to_token_stream());
                if let Some(carrier) = facts.standard_name(Subject::Tried, at)
                    && let Some([goes_on, stops, passed]) = branches_of(&carrier, &residual)
                {
                    return *expr = parse_quote! {
                        match (#operand) {
                            #goes_on(#value) => #value,
                            #stops => break #label (#passed)
                        }
                    };
                }
                let given = quote::quote_spanned!(question_token.span=> (#residual));
                *expr = parse_quote!(match #rt::Try::branch(#operand) {
                    #rt::Continue(#value) => #value,
                    #rt::Break(#residual) => break #label (
                        #rt::FromResidual::from_residual #given
                    ),
                });
            }
            _ => {}
        }
    }
}

/// Renames a closure's own labels, which would otherwise shadow those around it and earn a warning.
pub struct OwnLabels;

impl OwnLabels {
    fn rename(label: &mut Lifetime) {
        label.ident =
            Ident::new(&format!("{}_in_closure", unraw(&label.ident)), label.ident.span());
    }
}

impl VisitMut for OwnLabels {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
    fn visit_label_mut(&mut self, label: &mut syn::Label) {
        Self::rename(&mut label.name);
    }
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Expr::Break(syn::ExprBreak { label, .. })
        | Expr::Continue(syn::ExprContinue { label, .. }) = expr
        {
            label.iter_mut().for_each(Self::rename);
        }
        visit_mut::visit_expr_mut(self, expr);
    }
}

impl<'a> Inliner<'a> {
    pub fn new(variables: &'a mut Variables, context: &'a Context, reused: VarSet) -> Self {
        Inliner {
            variables,
            context,
            reused,
            fork: None,
            forked: Vec::new(),
            arguments: Vec::new(),
        }
    }

    pub fn variable(&mut self, name: &str, mutable: bool, kind: Kind) -> Ident {
        let var = self.variables.temporary(name, None);
        (self.variables[var].mutable, self.variables[var].kind, self.variables[var].generated) =
            (mutable, kind, false);
        (self.variables[var].mentions, self.variables[var].is_open) =
            (1, mutable && kind == Kind::Unknown);
        self.variables.mark(var)
    }

    pub fn item(&mut self) -> Ident {
        self.variable("item", false, Kind::Unknown)
    }

    /// A variable for an argument, which is evaluated beside the source so that its temporaries
    /// last as long.
    pub fn argument(&mut self, value: &Expr) -> TokenStream {
        if spelling::is_constant(value) {
            return quote!(#value);
        }
        let name = self.variable("argument", false, Kind::Unknown);
        self.arguments.push((name.clone(), value.clone()));
        quote!(#name)
    }

    /// The code of `function(arguments)`.
    pub fn apply(&mut self, function: &Expr, arguments: &[TokenStream]) -> Option<TokenStream> {
        let Some(fork) = &mut self.fork else { return self.body_with(function, arguments) };
        let (arguments, index) = fork.arguments(function, arguments)?;
        let value = self.body_with(function, &arguments)?;
        Some(self.fork.as_ref()?.result(index, &value))
    }

    /// A frame cannot hold both an item and the reference to it that `filter` gives its closure. So if
    /// `body` uses that beside a call, each use borrows anew. Says whether it does.
    fn borrow_at_each_use(
        &self,
        pattern: &syn::Pat,
        argument: &TokenStream,
        body: &mut Expr,
    ) -> bool {
        struct Replace<'a>(Var, &'a Expr);
        impl VisitMut for Replace<'_> {
            fn visit_expr_mut(&mut self, expr: &mut Expr) {
                match &*expr {
                    Expr::Unary(syn::ExprUnary {
                        op: syn::UnOp::Deref(_), expr: inner, ..
                    }) if Var::of(inner) == Some(self.0) => {
                        *expr = self.1.clone();
                    }
                    Expr::Path(_) if Var::of(expr) == Some(self.0) => {
                        let item = self.1;
                        *expr = parse_quote!((&#item));
                    }
                    _ => visit_mut::visit_expr_mut(self, expr),
                }
            }
        }
        let (syn::Pat::Ident(name), Ok(Expr::Reference(borrow))) =
            (pattern, syn::parse2(argument.clone()))
        else {
            return false;
        };
        let is_plain = name.by_ref.is_none() && name.mutability.is_none() && name.subpat.is_none();
        let Some(var) = patterns::whole_binding(pattern).filter(|_| is_plain) else { return false };
        let mentions = |part: &Expr| Var::all_in(part).contains(&var);
        // A closure could take the item itself, and a call that is lent it needs no help.
        let hides_it = |part: &Expr| match part {
            Expr::Closure(_) | Expr::Async(_) => mentions(part),
            _ => self.variables.tags.site(part).is_some() && mentions(part),
        };
        let can_replace = self.context.has_frames()
            && Var::of(&borrow.expr).is_some()
            && self.variables.tags.has_site(body)
            && !contains(body, hides_it);
        if can_replace {
            let mut replaced = body.clone();
            Replace(var, &borrow.expr).visit_expr_mut(&mut replaced);
            if !mentions(&replaced) && !self.variables[var].named_in_text {
                *body = replaced;
                return true;
            }
        }
        false
    }

    fn body_with(&mut self, function: &Expr, arguments: &[TokenStream]) -> Option<TokenStream> {
        let closure = match peel(function) {
            Expr::Closure(closure) => closure,
            Expr::Path(path) if Var::of(function).is_none() => {
                return Some(quote!(#path(#(#arguments),*)));
            }
            _ => return None,
        };
        // A `move` closure works on copies, and a macro may hide a `return` that means the closure.
        let is_unchanging =
            |var: &Var| self.variables[*var].kind.is_plain() && !self.variables[*var].mutable;
        let has_macro = has_unknown_macro(&closure.body);
        if closure.inputs.len() != arguments.len()
            || closure.asyncness.is_some()
            || has_macro
            || (closure.capture.is_some() && !captured(function).iter().all(is_unchanging))
        {
            return None;
        }
        let mut body = (*closure.body).clone();
        let is_own_scope = !matches!(body, Expr::Block(_))
            && (!self.context.has_sites || self.variables.tags.has_site(&body))
            && evaluation::has_temporaries(&mut body);
        let mut label = self.variables.names.label("closure");
        if is_own_scope {
            label.ident = TagId::CLOSURE_BODY.on(&label.ident);
        }
        let leaves = contains(&body, |part| matches!(part, Expr::Return(_) | Expr::Try(_)));
        OwnLabels.visit_expr_mut(&mut body);
        Exits(&label, self.variables).visit_expr_mut(&mut body);
        let mut bindings = TokenStream::new();
        for (pattern, argument) in closure.inputs.iter().zip(arguments) {
            if self.borrow_at_each_use(pattern, argument, &mut body) {
                continue;
            }
            if patterns::whole_binding(pattern).is_some() {
                bindings.extend(quote!(let #pattern = #argument;));
            } else {
                let whole = self.item();
                bindings.extend(quote!(let #whole = #argument; let #pattern = #whole;));
            }
        }
        let label = (leaves || is_own_scope).then(|| quote!(#label:));
        let result = self.variable("result", false, Kind::Unknown);
        let ty = if let syn::ReturnType::Type(_, ty) = &closure.output {
            Some(quote!(: #ty))
        } else {
            None
        };
        Some(quote!({ #bindings let #result #ty = #label { #body }; #result }))
    }
}

/// How rustc confirms what a closure takes.
#[derive(Clone, Copy, PartialEq)]
pub enum Checking {
    /// A copy of the closure shows what it takes.
    Copy,
    /// A copy could not name the functions that it calls, so what may be taken must have no
    /// destructor.
    Types,
}
