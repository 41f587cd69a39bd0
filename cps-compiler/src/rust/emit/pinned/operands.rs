//! Operands of a recursive call that are evaluated in a scrutinee, where their temporaries last as
//! long as they should.
//!
//! ```text
//! x.f(g())    =>    match (g(),) { (argument0,) => <either call of `f`> }
//! ```

use super::futures::Rewriter;
use crate::rust::analysis::{Certainty, Target};
use crate::rust::syntax::{Kind, contains, exprs, hidden, is_place, macros, peel, rt};
use crate::rust::transform::questions::{fields_of, passed};
use crate::rust::tree::{Passing, Tag, Var, evaluation, spelling};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Expr, ExprMethodCall, parse_quote};

type Operands = Vec<(Ident, TokenStream)>;

impl Rewriter<'_> {
    /// A call that may be another type's is written twice, in branches that would end its
    /// temporaries.
    pub fn method_with_operands(
        &self,
        mut call: ExprMethodCall,
        targets: &[Target],
    ) -> TokenStream {
        let mut operands = Operands::new();
        if targets[0].certainty == Certainty::Possible {
            let passing =
                self.group.members[targets[0].function].receiver().map(|(passing, _)| passing);
            let count = call
                .args
                .iter_mut()
                .rposition(|argument| !is_simple(argument))
                .map_or(0, |last| last + 1);
            operands.extend(hold_receiver(&mut call, passing, count > 0));
            for (index, argument) in call
                .args
                .iter_mut()
                .enumerate()
                .take(count)
                .filter(|(_, given)| !self.can_wait(given))
            {
                let name = hidden(&format!("argument{index}"));
                operands.push((
                    name.clone(),
                    passed(&std::mem::replace(argument, parse_quote!(#name))),
                ));
            }
        }
        with(operands, &self.method(&call, targets))
    }

    /// Nothing can change a `&mut` while it is passed, and a later argument may still read through
    /// it.
    fn can_wait(&self, argument: &Expr) -> bool {
        Var::of(argument).is_some_and(|var| self.variables[var].kind == Kind::Unique)
    }

    /// A call that is itself the scope of its temporaries drops finished arguments among them, if a
    /// later one leaves early. An awaited call never is, so this makes those arguments temporaries.
    pub fn with_owners_as_temporaries(&self, call: &Expr) -> Option<Expr> {
        let (Some(Tag::Site(site)), None) =
            (self.variables.tags.of_call(peel(call)), self.caller.source.sig.asyncness)
        else {
            return None;
        };
        let (target, mut call, rt) = (self.group.sites[site].targets[0], peel(call).clone(), rt());
        let (callee, mut operands) = (&self.group.members[target.function], Operands::new());
        let mut gives_receiver = false;
        let arguments = match &mut call {
            Expr::Call(call) => &mut call.args,
            Expr::MethodCall(call) => {
                let passing = callee.receiver()?.0;
                gives_receiver = passing == Passing::Value;
                if gives_receiver {
                    let name = hidden("slot");
                    let receiver = std::mem::replace(
                        &mut *call.receiver,
                        parse_quote!(#rt::pinned::taken(#name)),
                    );
                    operands.push((name, quote!(&mut ::core::option::Option::Some(#receiver))));
                } else if target.certainty == Certainty::Possible {
                    operands.extend(hold_receiver(call, Some(passing), true));
                }
                &mut call.args
            }
            _ => return None,
        };
        let is_owner = |argument: &Expr| !spelling::kind_of(argument, self.variables).is_plain();
        let after_owner = if gives_receiver { 0 } else { arguments.iter().position(is_owner)? + 1 };
        arguments.iter_mut().skip(after_owner).any(may_hold_temporaries).then_some(())?;
        let parameters = &callee.parameters[callee.parameters.len() - arguments.len()..];
        for (index, (argument, parameter)) in arguments.iter_mut().zip(parameters).enumerate() {
            if self.can_wait(argument) || matches!(peel(argument), Expr::Closure(_)) {
                continue;
            }
            let (name, ty) = (hidden(&format!("slot{index}")), callee.local_type(&parameter.ty));
            let is_typed = target.certainty == Certainty::Certain && !callee.is_generic();
            let value = if is_typed {
                quote!(#rt::Type::<#ty>::new().is(#argument))
            } else {
                passed(argument)
            };
            *argument = parse_quote!(#rt::pinned::taken(#name));
            operands.push((name, quote!(&mut ::core::option::Option::Some(#value))));
        }
        syn::parse2(with(operands, &quote!(#call))).ok()
    }
}

fn with(operands: Operands, call: &TokenStream) -> TokenStream {
    let (names, values): (Vec<_>, Vec<_>) = operands.into_iter().unzip();
    if names.is_empty() {
        call.clone()
    } else {
        quote!(match (#(#values,)*) { (#(#names,)*) => #call })
    }
}

/// Whether an operand may make a temporary, also through a macro or a constant anywhere in it.
fn may_hold_temporaries(operand: &mut Expr) -> bool {
    let is_opaque = |part: &Expr| match part {
        Expr::Macro(call) => !macros::is_inert(&call.mac),
        _ => spelling::names_a_constant(part),
    };
    evaluation::may_leave_temporaries(operand) || contains(operand, is_opaque)
}

/// Whether an operand can be written once for each outcome of a probe.
fn is_simple(operand: &mut Expr) -> bool {
    !may_hold_temporaries(operand)
        && (!spelling::is_vague(operand) || matches!(peel(operand), Expr::Closure(_)))
        && !contains(operand, |part| matches!(part, Expr::Await(_) | Expr::Verbatim(_)))
}

/// Another type's method may take its receiver in another way than the callee, so this binds as
/// little as it can.
fn hold_receiver(
    call: &mut ExprMethodCall,
    passing: Option<Passing>,
    holds_arguments: bool,
) -> Option<(Ident, TokenStream)> {
    let is_undisturbed = passing != Some(Passing::Value)
        && fields_of(&call.receiver).is_some_and(|var| !Var::all_in(&call.args).contains(&var));
    let is_settled = is_place(exprs::root(&call.receiver)) && is_simple(&mut call.receiver);
    if is_settled && (!holds_arguments || is_undisturbed) {
        return None;
    }
    let (name, receiver) = (hidden("receiver"), exprs::take(&mut call.receiver));
    let value = match passing {
        Some(Passing::Shared) if is_place(&receiver) => quote!(&(#receiver)),
        Some(Passing::Shared) => quote!(&mut (#receiver)),
        Some(Passing::Unique) => quote!((#receiver).cps_mut()),
        _ => quote!(#receiver),
    };
    *call.receiver =
        if passing == Some(Passing::Value) { parse_quote!(#name) } else { parse_quote!((*#name)) };
    Some((name, value))
}
