//! The signatures and the calls of functions in continuation-passing style.
//!
//! ```text
//! fn f(n: u8, log: &mut Log) -> u8
//!     =>    fn f<'a>(n: u8, log: &'a mut Log, k: Box<dyn FnOnce(u8, &'a mut Log) + '_>)
//! ```

use crate::names::{count_ident, has_word};
use crate::rust::analysis::CallGroup;
use crate::rust::syntax::{Kind, Owner, VisitMut, types};
use crate::rust::transform::shared_function::Unnamed;
use crate::rust::tree::{Function, Var, Variables};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::{Expr, Lifetime, Type, parse_quote};

/// For each member, the `&mut` parameters that its continuation is handed back.
pub struct Registers(Vec<Vec<(Var, Ident)>>);

impl Registers {
    pub fn new(group: &CallGroup, variables: &mut Variables) -> Self {
        let mut all = vec![Vec::new(); group.members.len()];
        for register in &group.registers {
            let own = Vec::from_iter(
                register.iter().enumerate().filter_map(|(member, var)| Some((member, (*var)?))),
            );
            // A closure has no parameter `self`.
            if variables[own[0].1].kind == Kind::Unique && variables.name(own[0].1) == "self" {
                variables.rename(own[0].1);
            }
            for &(member, var) in
                own.iter().filter(|(_, var)| group.variables[*var].kind == Kind::Unique)
            {
                variables[var].renamed = Some(variables.name(own[0].1).clone());
                all[member].push((var, variables.mark(var)));
            }
        }
        Registers(all)
    }

    pub fn lent(&self, member: usize) -> Vec<&Ident> {
        self.0[member].iter().map(|(_, mark)| mark).collect()
    }
}

/// Makes names of lifetimes that the function does not use yet.
struct Namer<'a> {
    function: &'a Function,
    names: Vec<Lifetime>,
}

impl Namer<'_> {
    fn next(&mut self) -> Lifetime {
        let header = self.function.header().map(|header| &header.generics);
        let (signature, names) = (&self.function.source.sig, &self.names);
        let text = quote!(#header #signature #(#names)*).to_string();
        let free = ('a'..='z')
            .map(|letter| format!("'{letter}"))
            .find(|name| !text.contains(name.as_str()));
        let name = Lifetime::new(
            &free.unwrap_or(format!("'a{}", self.names.len())),
            proc_macro2::Span::call_site(),
        );
        self.names.push(name.clone());
        name
    }
}

/// `member` with the body `code`, in its impl if it has one. `binding` writes a parameter's pattern.
pub fn function(
    group: &CallGroup,
    variables: &Variables,
    registers: &Registers,
    member: usize,
    (binding, k): (&dyn Fn(Var) -> TokenStream, &Ident),
    code: Expr,
) -> TokenStream {
    let function = &group.members[member];
    let (mut namer, mut output) = (Namer { function, names: Vec::new() }, function.output.clone());
    let mut types =
        Vec::from_iter(function.parameters.iter().map(|parameter| parameter.ty.clone()));
    // What the result borrows from is `self`, or else the one parameter that has a lifetime.
    if types::has_elided_lifetime(&output) {
        let name = namer.next();
        types::name_elided(&mut output, &name);
        let count = if function.self_var().is_some() { 1 } else { types.len() };
        types[..count].iter_mut().for_each(|ty| _ = types::name_elided(ty, &name));
    }
    let position = |var: Var| function.parameters.iter().position(|parameter| parameter.var == var);
    let lent = Vec::from_iter(registers.0[member].iter().filter_map(|(var, _)| position(*var)));
    lent.iter().for_each(|&at| types::each_elided(&mut types[at], &mut || namer.next()));
    let mut generics = function.source.sig.generics.clone();
    let mut unnamed = Unnamed::default();
    lent.iter().for_each(|&at| unnamed.visit_type_mut(&mut types[at]));
    generics.params = namer
        .names
        .iter()
        .map(|name| parse_quote!(#name))
        .chain(generics.params)
        .chain(unnamed.generics)
        .collect();
    let parameters = function.parameters.iter().zip(&types).map(|(parameter, ty)| {
        let name = binding(parameter.var);
        match (variables.name(parameter.var) == "self", ty) {
            (true, Type::Reference(syn::TypeReference { lifetime, .. })) => quote!(&#lifetime self),
            _ => quote!(#name: #ty),
        }
    });
    let (name, bounds, lent) =
        (function.name(), &generics.where_clause, lent.iter().map(|&at| &types[at]));
    let (visibility, unsafety) = (&function.source.vis, function.source.sig.unsafety);
    let body = if let Expr::Block(syn::ExprBlock { label: None, block, .. }) = code {
        block
    } else {
        parse_quote!({ #code })
    };
    let item = quote! {
        #visibility #unsafety fn #name #generics(#(#parameters,)* #k: Box<dyn FnOnce(#output #(, #lent)*) + '_>) #bounds #body
    };
    let Some(header) = function.header() else { return item };
    let (generics, ty, bounds) = (&header.generics, &header.self_ty, &header.generics.where_clause);
    quote!(impl #generics #ty #bounds { #item })
}

/// The call of `callee` by `caller`, with the registers among the arguments `given`.
pub fn call(
    group: &CallGroup,
    variables: &Variables,
    registers: &Registers,
    [caller, callee]: [usize; 2],
    given: &[&Expr],
    then: &Expr,
) -> Expr {
    let (function, lent) = (&group.members[callee], registers.lent(caller));
    let (mut given, mut before, mut arguments) = (given.iter(), Vec::new(), Vec::new());
    let uses_lent = given.clone().any(|value| count_ident(value, |name| lent.contains(&name)) > 0);
    for (index, parameter) in function.parameters.iter().enumerate() {
        let register =
            group.registers.iter().find(|register| register[callee] == Some(parameter.var));
        arguments.push(match register.and_then(|register| register[caller]) {
            Some(var) => variables.mark(var).into_token_stream(),
            // An argument must be ready before a `&mut` that it uses is passed on.
            None if uses_lent => {
                let (name, value) = (quote::format_ident!("argument_{index}"), given.next());
                before.push(quote!(let #name = #value;));
                quote!(#name)
            }
            None => given.next().into_token_stream(),
        });
    }
    let own = |function: &Function| function.header().map(|header| types::text(&header.self_ty));
    let owner = match (&function.source.owner, function.header()) {
        (Owner::Module | Owner::Inline, _) => TokenStream::new(),
        (_, Some(header)) if own(function) != own(&group.members[caller]) => {
            let ty = &header.self_ty;
            quote!(<#ty>::)
        }
        _ => quote!(Self::),
    };
    let is_inferred = |name: &Ident| {
        function.parameters.iter().any(|own| has_word(&own.ty, &[&name.to_string()]))
    };
    let generics = types::parameter_names(&function.source.sig.generics);
    let (name, turbofish) =
        (function.name(), function.turbofish().filter(|_| !generics.iter().all(is_inferred)));
    let call = quote!(#owner #name #turbofish(#(#arguments,)* #then));
    if before.is_empty() { parse_quote!(#call) } else { parse_quote!({ #(#before)* #call }) }
}
