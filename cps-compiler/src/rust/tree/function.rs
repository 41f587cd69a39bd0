//! A function as the passes see it: where it stands, and its body with names resolved.

use super::locations::Locations;
use super::patterns;
use super::resolve::{Resolver, Setting};
use super::variables::{Var, Variables};
use crate::names::{self, Names};
use crate::rust::syntax::{
    Engine, Invocation, Kind, Mode, Owner, Source, VisitMut, attributes, block_expr, contains,
    functions::ImplHeader, types,
};
use cps_guard_compiler::guard::function as guard;
use cps_guard_compiler::syntax::attributes::Attribute;
use cps_guard_compiler::syntax::{signature, tokens};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Expr, FnArg, Pat, Signature, Stmt, Type, parse_quote};

#[derive(Clone)]
pub struct Parameter {
    pub var: Var,
    pub ty: Type,
}

#[derive(Clone)]
pub struct Function {
    pub source: Source,
    /// The signature with a plain name for each parameter.
    pub plain_sig: Signature,
    pub parameters: Vec<Parameter>,
    pub output: Type,
    /// `let pattern = parameter;` for the parameters that are not plain names, and for those that
    /// drop before them.
    pub prologue: Vec<Vec<Stmt>>,
    pub max_depth: Option<Expr>,
    pub on_overflow: Option<Expr>,
    pub body: Expr,
    /// The source of the macros and helpers that were written out in the body.
    pub written_out: Vec<TokenStream>,
    /// The macros that came into the body with them, as their definitions gave them.
    pub inner_macros: Vec<Invocation>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Passing {
    Shared,
    Unique,
    Value,
}

impl Function {
    /// `functions` are the names of those in view.
    pub fn resolve(
        source: Source,
        functions: &[Ident],
        variables: &mut Variables,
        mode: Mode,
    ) -> Function {
        let options = &source.options;
        let setting = Setting {
            reads_control: mode == Mode::Cps,
            expands_macros: !options.is_guarded && options.engine != Some(Engine::Segments),
            macros: &source.macros,
            functions,
        };
        let mut resolver = Resolver::new(
            variables,
            setting,
            source.sig.unsafety.is_some() || matches!(source.owner, Owner::Inline),
        );
        let mut plain_sig = source.sig.clone();
        let mut parameters = Vec::new();
        let mut prologue = Vec::new();
        for input in &mut plain_sig.inputs {
            let (var, ty) = match input {
                FnArg::Receiver(receiver) => {
                    let by_value = receiver.reference.is_none();
                    let mutable = receiver.mutability.take_if(|_| by_value).is_some();
                    let var = resolver
                        .variables()
                        .declare(Ident::new("self", receiver.self_token.span), mutable);
                    resolver.introduce(var);
                    (var, (*receiver.ty).clone())
                }
                FnArg::Typed(typed) => {
                    let kind = types::kind_of(&typed.ty);
                    let mut pattern = (*typed.pat).clone();
                    resolver.bind_irrefutable(&mut pattern, kind);
                    let var = match patterns::whole_binding(&pattern) {
                        Some(var) if prologue.is_empty() || kind != Kind::Unknown => var,
                        _ => {
                            let whole = resolver.variables().temporary("argument", None);
                            let mark = resolver.variables().mark(whole);
                            let attrs = std::mem::take(&mut typed.attrs);
                            resolver.variables()[whole].mutable = true;
                            // What a pattern leaves behind drops before the bindings of earlier
                            // parameters.
                            let is_behind =
                                !prologue.is_empty() && patterns::whole_binding(&pattern).is_none();
                            prologue.push(if is_behind && !kind.is_plain() {
                                let moved = resolver.variables().temporary("argument", None);
                                resolver.variables()[moved].mutable = true;
                                let moved = resolver.variables().mark(moved);
                                parse_quote! {
                                    #(#attrs)* let mut #moved = #mark;
                                    #(#attrs)* let #pattern = #moved;
                                }
                            } else {
                                parse_quote!(#(#attrs)* let #pattern = #mark;)
                            });
                            whole
                        }
                    };
                    let name = &resolver.variables()[var].ident;
                    *typed.pat = Pat::Verbatim(quote!(#name));
                    (var, (*typed.ty).clone())
                }
            };
            resolver.variables().set_type(var, &types::local(&ty, &source.sig.generics));
            parameters.push(Parameter { var, ty });
        }
        let mut resolved = |mut expr: Expr| {
            resolver.visit_expr_mut(&mut expr);
            expr
        };
        Function {
            max_depth: source.options.max_depth.clone().map(&mut resolved),
            on_overflow: source.options.on_overflow.clone().map(&mut resolved),
            body: resolved(block_expr(source.block.clone())),
            written_out: resolver.expanded,
            inner_macros: resolver.inner_macros,
            output: types::output(&source.sig),
            plain_sig,
            parameters,
            prologue,
            source,
        }
    }

    pub fn name(&self) -> &Ident {
        &self.source.sig.ident
    }

    /// The function as the guard sees it, with the names that the parameters have here.
    pub fn as_written(&self) -> guard::Function {
        let source = &self.source;
        let mut signature =
            signature::Signature::new(&tokens::list(&source.sig)).expect("syn has read it");
        for (parameter, plain) in signature.parameters.iter_mut().zip(&self.plain_sig.inputs) {
            if let FnArg::Typed(plain) = plain {
                parameter.name = tokens::words(&plain.pat).remove(0);
            }
        }
        let mut options = source.options.of_the_guard();
        options.max_depth.take_if(|_| self.max_depth.is_none());
        options.on_overflow.take_if(|_| self.on_overflow.is_none());
        let (body, is_marked) =
            (tokens::list(&source.block), matches!(source.owner, Owner::Unseen));
        let attrs = &source.attrs;
        guard::Function::new(
            Attribute::all_in(&quote!(#(#attrs)*)),
            signature,
            &body[0],
            options,
            is_marked,
        )
    }

    pub fn header(&self) -> Option<&ImplHeader> {
        if let Owner::Impl(header) = &self.source.owner { Some(header) } else { None }
    }

    /// The generics of its impl, if that is seen, and then its own.
    pub fn all_generics(&self) -> impl Iterator<Item = &syn::Generics> {
        self.header().map(|header| &header.generics).into_iter().chain([&self.source.sig.generics])
    }

    /// The type and const parameters of those.
    pub fn type_parameters(&self) -> Vec<Ident> {
        self.all_generics().flat_map(types::parameter_names).collect()
    }

    /// `Type::name`, where the type is known.
    pub fn qualified_name(&self) -> String {
        let name = names::unraw(self.name());
        let owner = self.header().and_then(|header| types::head(&header.self_ty));
        owner.map_or_else(|| name.clone(), |owner| format!("{owner}::{name}"))
    }

    pub fn self_var(&self) -> Option<Var> {
        self.source.sig.receiver().map(|_| self.parameters[0].var)
    }

    /// How a method takes `self`, and the type that it takes in that way.
    pub fn receiver(&self) -> Option<(Passing, Type)> {
        self.self_var()?;
        Some(match types::peel(&self.parameters[0].ty) {
            Type::Reference(to) if to.mutability.is_some() => (Passing::Unique, (*to.elem).clone()),
            Type::Reference(to) => (Passing::Shared, (*to.elem).clone()),
            other => (Passing::Value, other.clone()),
        })
    }

    pub fn local_type(&self, ty: &Type) -> Type {
        types::local(ty, &self.source.sig.generics)
    }

    /// Whether a call can choose other types for it than the caller has.
    pub fn is_async(&self) -> bool {
        self.source.sig.asyncness.is_some()
    }

    pub fn takes_self(&self, how: Passing) -> bool {
        self.receiver().is_some_and(|(passing, _)| passing == how)
    }

    pub fn takes_impl_trait(&self) -> bool {
        self.parameters.iter().any(|parameter| types::has_impl_trait(&parameter.ty))
    }

    pub fn is_generic(&self) -> bool {
        !types::parameter_names(&self.source.sig.generics).is_empty()
            || self.parameters.iter().any(|parameter| types::has_impl_trait(&parameter.ty))
    }

    /// `::<T, N>` with the function's own parameters.
    pub fn turbofish(&self) -> Option<TokenStream> {
        let names = types::parameter_names(&self.source.sig.generics);
        (!names.is_empty()).then(|| quote!(::<#(#names),*>))
    }

    /// A path that can only mean this function.
    pub fn own_path(&self) -> Option<TokenStream> {
        let name = self.name();
        let path = match &self.source.owner {
            Owner::Module => quote!(#name),
            Owner::Impl(header) => match &**header {
                ImplHeader { self_ty, trait_path: Some(implemented), .. } => {
                    quote!(<#self_ty as #implemented>::#name)
                }
                ImplHeader { self_ty, .. } => quote!(<#self_ty>::#name),
            },
            Owner::Trait(_) | Owner::Enclosing | Owner::Unseen | Owner::Inline => return None,
        };
        let turbofish = self.turbofish();
        Some(quote!(#path #turbofish))
    }

    pub fn uses_become(&self) -> bool {
        contains(&self.body, |expr| {
            crate::rust::syntax::control_forms::become_operand(expr).is_some()
        })
    }

    pub fn has_attribute(&self, name: &str) -> bool {
        attributes::has(&self.source.attrs, name)
    }

    /// Whether `written` are the function's own generic parameters.
    pub fn has_own_generics(&self, written: &syn::AngleBracketedGenericArguments) -> bool {
        let own = types::parameter_names(&self.source.sig.generics);
        own.iter().map(ToString::to_string).eq(written.args.iter().map(types::text))
    }
}

pub fn resolve(sources: Vec<Source>, names: Names, mode: Mode) -> (Vec<Function>, Variables) {
    let mut variables = Variables::new(names);
    let in_view: Vec<Ident> = sources.iter().map(|source| source.sig.ident.clone()).collect();
    let resolve = |source| Function::resolve(source, &in_view, &mut variables, mode);
    let mut functions: Vec<Function> = sources.into_iter().map(resolve).collect();
    let mut locations = Locations::default();
    functions.iter_mut().for_each(|function| locations.note(&mut function.body));
    variables.locations = locations.into();
    (functions, variables)
}
