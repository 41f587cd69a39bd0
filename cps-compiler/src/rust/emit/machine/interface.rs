//! The signature of the host of a machine.
//!
//! ```text
//! fn even(n: u64) -> bool, fn odd(n: u64) -> bool    =>    fn host(call: Calls) -> bool
//! ```

use crate::machine::enums::Enum;
use crate::machine::ir::{Slot, TypeKey};
use crate::rust::analysis::{CallGroup, call_group::Register};
use crate::rust::syntax::{Mode, types};
use crate::rust::transform::compile::CompiledMachine;
use crate::rust::transform::defunctionalize::states::slot;
use crate::rust::tree::Var;
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::{Generics, Lifetime, Type, parse_quote};

pub struct HostNames {
    pub function: Ident,
    pub calls: Ident,
    pub results: Ident,
    pub is_readable: bool,
}

/// The host's interface.
pub struct Interface {
    pub generics: Generics,
    pub registers: Vec<TokenStream>,
    pub call_enum: Enum,
    pub call_type: TokenStream,
    pub output: TokenStream,
}

pub fn interface(
    group: &CallGroup,
    mut generics: Generics,
    compiled: &CompiledMachine,
    names: &HostNames,
) -> Interface {
    let lent: Lifetime = parse_quote!('returned);
    // An elided lifetime in a result is that of `self`, or else of the one parameter that has any.
    let mut members = group.members.clone();
    let mut borrows = false;
    for member in &mut members {
        if types::name_elided(&mut member.output, &lent) {
            borrows = true;
            let has_self = member.self_var().is_some();
            match member.parameters.first_mut().map(|first| &mut first.ty) {
                Some(Type::Reference(reference)) if has_self => {
                    _ = reference.lifetime.get_or_insert(lent.clone())
                }
                _ => member
                    .parameters
                    .iter_mut()
                    .for_each(|parameter| _ = types::name_elided(&mut parameter.ty, &lent)),
            }
        }
    }
    if borrows {
        generics.params.insert(0, parse_quote!(#lent));
    }
    let type_among = |wanted: &dyn Fn(Var) -> bool| {
        let types = members
            .iter()
            .flat_map(|member| &member.parameters)
            .filter(|parameter| wanted(parameter.var))
            .map(|parameter| &parameter.ty);
        types.max_by_key(|ty| types::count_lifetimes(ty)).map(ToTokens::to_token_stream)
    };
    let register = |register: &Register| {
        let name = compiled.variables.name(register[0]?);
        let ty = type_among(&|var| register.contains(&Some(var)))?;
        Some(quote!(#name: #ty))
    };
    let call_enum = Enum::of(names.calls.clone(), compiled.machine.entries());
    let has_key = |var: Var, key: &TypeKey| {
        !group.is_register(var)
            && matches!(slot(group, &compiled.variables, var), Slot::Inferred(own) if own == *key)
    };
    let arguments =
        call_enum.parameters.iter().filter_map(|(key, _)| type_among(&|var| has_key(var, key)));
    let (calls, results) = (&names.calls, &names.results);
    let outputs = compiled.protocol.variants.iter().map(|(_, member)| &members[*member].output);
    // With several references among the parameters, a lifetime that a result hides needs a name.
    // The gate is then closed.
    let krate = group.options().crate_path();
    let may_hide = group.mode == Mode::Attribute && !names.is_readable;
    let outputs: Vec<TokenStream> = outputs
        .map(|output| {
            if may_hide {
                quote!(<fn(&()) -> #output as #krate::rt::Returns<'hidden>>::Output)
            } else {
                quote!(#output)
            }
        })
        .collect();
    if may_hide {
        generics.params.insert(0, parse_quote!('hidden));
    }
    Interface {
        registers: group.registers.iter().filter_map(register).collect(),
        call_type: quote!(#calls<#(#arguments),*>),
        output: if compiled.protocol.wraps() {
            quote!(#results<#(#outputs),*>)
        } else {
            quote!(#(#outputs)*)
        },
        call_enum,
        generics,
    }
}
