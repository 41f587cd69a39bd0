//! The type that `machine = name` returns: an `impl Machine`, or with `type = Name` that name.

use crate::names::{replace_idents, unraw};
use crate::rust::analysis::CallGroup;
use crate::rust::syntax::generated::machine_lifetime;
use crate::rust::syntax::{Kind, Options, VisitMut, types, visit_mut};
use crate::rust::tree::Var;
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::{Generics, Lifetime, Type, parse_quote};

/// A frame may hold a reference from any parameter, and its type needs one lifetime that can be
/// named. Says whether there was any to name.
pub fn name_lifetimes(signature: &mut syn::Signature) -> bool {
    let (lifetime, mut borrows) = (machine_lifetime(), false);
    for input in &mut signature.inputs {
        let elided = match input {
            syn::FnArg::Receiver(syn::Receiver { reference: Some((_, own)), .. }) => own,
            syn::FnArg::Receiver(syn::Receiver { ty, .. })
            | syn::FnArg::Typed(syn::PatType { ty, .. }) => match &mut **ty {
                syn::Type::Reference(reference) => &mut reference.lifetime,
                other => {
                    borrows |= types::name_elided(other, &lifetime);
                    continue;
                }
            },
        };
        borrows |= *elided.get_or_insert(lifetime.clone()) == lifetime;
    }
    if borrows {
        signature.generics.params.insert(0, syn::parse_quote!(#lifetime));
    }
    borrows
}

/// Adds a lifetime to the bounds of each `impl Trait`.
pub struct Outlive<'a>(pub &'a Lifetime);

impl VisitMut for Outlive<'_> {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        visit_mut::visit_type_mut(self, ty);
        if let Type::ImplTrait(opaque) = ty {
            opaque.bounds.push(self.0.clone().into());
        }
    }
}

/// A borrowed parameter that every call passes on unchanged.
pub struct Accessor {
    pub var: Var,
    pub name: Ident,
    pub ty: syn::TypeReference,
}

pub struct Shape {
    pub options: Options,
    /// The function's, with a name for what it borrows.
    signature: syn::Signature,
    /// Those of the named type. In these and in the next three, `Self` is written out.
    pub generics: Generics,
    pub exchanged: [Type; 2],
    pub output: Type,
    pub accessors: Vec<Accessor>,
    /// All that a named machine holds outlives this.
    pub lifetime: Lifetime,
    pub iterates: bool,
}

impl Shape {
    /// `registers` are those of the first member.
    pub fn new(group: &CallGroup, registers: &[Var]) -> Shape {
        let (function, options) = (&group.members[0], group.options());
        let (mut signature, is_named) = (function.plain_sig.clone(), options.type_name.is_some());
        let own_type =
            function.header().map(|header| header.self_ty.to_token_stream()).filter(|_| is_named);
        let outside = |code: &dyn ToTokens| {
            replace_idents(quote!(#code), &mut |name| own_type.clone().filter(|_| name == "Self"))
        };
        let detached = |ty: &Type| syn::parse2(outside(ty)).unwrap_or_else(|_| ty.clone());
        let mut lifetime = name_lifetimes(&mut signature).then(machine_lifetime);
        let mut generics = Generics::default();
        if is_named {
            let of_impl =
                function.header().map(|header| header.generics.clone()).unwrap_or_default();
            let (united, bound) = unite(&mut signature, &of_impl, lifetime.take());
            let (parameters, predicates) = (outside(&united), outside(&united.where_clause));
            generics = syn::parse2(parameters).unwrap_or_default();
            generics.where_clause = syn::parse2(predicates).unwrap_or_default();
            lifetime = Some(bound);
        }
        let named = |ty: &Type| {
            let mut ty = detached(ty);
            lifetime.iter().for_each(|lifetime| _ = types::name_elided(&mut ty, lifetime));
            ty
        };
        let accessor = |parameter: &crate::rust::tree::Parameter| {
            let variable = &group.variables[parameter.var];
            let is_offered = is_named
                && registers.contains(&parameter.var)
                && variable.is_written
                && !types::has_impl_trait(&parameter.ty)
                && matches!(variable.kind, Kind::Shared | Kind::Unique);
            let Type::Reference(mut ty) = detached(types::peel(&parameter.ty)) else { return None };
            ty.lifetime.get_or_insert_with(machine_lifetime);
            let is_self = unraw(&variable.ident) == "self";
            let name = if is_self {
                Ident::new("receiver", variable.ident.span())
            } else {
                variable.ident.clone()
            };
            is_offered.then_some(Accessor { var: parameter.var, name, ty })
        };
        Shape {
            exchanged: group.exchanged().each_ref().map(named),
            output: named(&function.output),
            accessors: function.parameters.iter().filter_map(accessor).collect(),
            iterates: group.yields().is_some()
                && options.resumes.as_ref().is_none_or(types::is_unit),
            lifetime: lifetime.unwrap_or_else(|| parse_quote!('static)),
            options,
            signature,
            generics,
        }
    }

    pub fn derives(&self, name: &str) -> bool {
        self.options.derive.iter().any(|derived| derived == name)
    }

    /// The traits that the options add, each after a `+`.
    pub fn derived(&self) -> TokenStream {
        let clone = self.derives("Clone").then(|| quote!(+ ::core::clone::Clone));
        let debug = self.derives("Debug").then(|| quote!(+ ::core::fmt::Debug));
        quote!(#clone #debug)
    }

    pub fn signature(&self, name: &Ident) -> syn::Signature {
        let Shape { options, output, exchanged: [yields, resumes], .. } = self;
        let (krate, derived, arguments) =
            (options.crate_path(), self.derived(), self.generics.split_for_impl().1);
        let iterates = self.iterates.then(|| {
            quote! {
                + ::core::iter::IntoIterator<
                    Item = #yields,
                    IntoIter = #krate::Items<
                        impl #krate::rt::Generator<#yields, Output = #output> #derived, #yields
                    >
                >
            }
        });
        let saves = options.restore.as_ref().map(|_| quote!(+ #krate::rt::saving::Serialize));
        let output = match &options.type_name {
            Some(own) => parse_quote!(-> #own #arguments),
            None => parse_quote! {
                -> impl #krate::Machine<#yields, #resumes, Output = #output> + #krate::Inspect
                    #iterates #derived #saves
            },
        };
        syn::Signature { ident: name.clone(), output, ..self.signature.clone() }
    }

    /// `machine` as the type that the signature gives.
    pub fn wrap(&self, machine: TokenStream) -> TokenStream {
        let Some(name) = &self.options.type_name else { return machine };
        let krate = self.options.crate_path();
        quote!(#name(#krate::rt::Box::new(({ #machine }, ::core::marker::PhantomData))))
    }
}

/// The generics of the impl and of the function, and one lifetime that they all outlive. A box can only
/// hide a machine's type behind that, so `signature` asks for it.
fn unite(
    signature: &mut syn::Signature,
    of_impl: &Generics,
    elided: Option<Lifetime>,
) -> (Generics, Lifetime) {
    let all = |signature: &syn::Signature| {
        let mut all: Vec<_> =
            of_impl.params.iter().chain(&signature.generics.params).cloned().collect();
        all.sort_by_key(|parameter| match parameter {
            syn::GenericParam::Lifetime(own) => u8::from(own.lifetime != machine_lifetime()),
            _ => 2,
        });
        let united: Generics = parse_quote!(<#(#all),*>);
        united
    };
    let written: Vec<Lifetime> =
        all(signature).lifetimes().map(|own| own.lifetime.clone()).collect();
    let bound: Lifetime = elided.unwrap_or_else(|| match &written[..] {
        [] => parse_quote!('static),
        [only] => only.clone(),
        _ => {
            let own = machine_lifetime();
            signature.generics.params.insert(0, parse_quote!(#own));
            own
        }
    });
    let mut united = all(signature);
    let others = written.iter().filter(|other| **other != bound).map(|other| quote!(#other));
    let outliving = others.chain(united.type_params().map(|own| own.ident.to_token_stream()));
    let predicates = &mut signature.generics.make_where_clause().predicates;
    predicates.extend(outliving.map(|own| -> syn::WherePredicate { parse_quote!(#own: #bound) }));
    let of_impl = of_impl.where_clause.iter().flat_map(|clause| &clause.predicates);
    united.make_where_clause().predicates.extend(of_impl.chain(&*predicates).cloned());
    for input in &mut signature.inputs {
        if let syn::FnArg::Typed(syn::PatType { ty, .. }) = input
            && let Type::ImplTrait(_) = **ty
        {
            Outlive(&bound).visit_type_mut(ty);
        }
    }
    (united, bound)
}
