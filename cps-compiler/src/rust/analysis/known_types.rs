//! Finds variables that must have the same type, so that a large machine needs few type
//! parameters. rustc's time grows with the square of their number, or worse.
//!
//! ```text
//! let mut total = 0; let left = f(n)?; total    =>    `total` has the function's result type
//! ```

use super::call_group::CallGroup;
use crate::names::count_ident;
use crate::rust::syntax::{Kind, peel, types};
use crate::rust::tree::{
    Cont, Exit, FlowGraph, Step, Var, Variables, patterns::whole_binding, variables::KnownType,
};
use syn::{Expr, Type};

/// Sharing a type also ties the lifetimes that it hides, so small machines do without.
const MANY_BLOCKS: usize = 300;

fn of_type(ty: &Type) -> Option<KnownType> {
    let head_coerces =
        types::head(ty).is_some_and(|head| ["Box", "Rc", "Arc", "Pin"].contains(&head.as_str()));
    let is_open = count_ident(ty, |name| name == "_" || name == "dyn") > 0;
    match types::kind_of(ty) {
        Kind::Scalar => Some(KnownType::Scalar(ty.clone())),
        Kind::Unknown
            if !(head_coerces
                || is_open
                || types::has_elided_lifetime(ty)
                || types::count_lifetimes(ty) > 0) =>
        {
            Some(KnownType::Spelled(types::text(ty)))
        }
        _ => None,
    }
}

fn of_value(value: &Expr, variables: &Variables) -> Option<KnownType> {
    match peel(value) {
        Expr::Try(question) => match of_value(&question.expr, variables)? {
            KnownType::Spelled(carrier) => Some(KnownType::Spelled(carrier + "?")),
            KnownType::Scalar(_) => None,
        },
        Expr::Lit(syn::ExprLit { lit: syn::Lit::Int(number), .. }) => {
            of_type(&syn::parse_str(number.suffix()).ok()?)
        }
        Expr::Cast(cast) => of_type(&cast.ty),
        other => variables[Var::of(other)?].known_type.clone(),
    }
}

pub fn find(group: &CallGroup, flow: &FlowGraph, variables: &mut Variables) {
    if flow.blocks.len() < MANY_BLOCKS {
        return;
    }
    for var in variables.ids() {
        variables[var].known_type = variables[var].ty.as_ref().and_then(of_type);
    }
    for block in flow.reverse_postorder().into_iter().map(|block| &flow.blocks[block]) {
        let mut flows: Vec<(Option<Var>, &Expr)> = Vec::new();
        for step in &block.steps {
            if let Step::Let(syn::Local { pat, init: Some(init), .. }) = step {
                flows.push((whole_binding(pat), &init.expr));
            }
        }
        match &block.exit {
            Exit::Jump(Cont::Join(join), value) if flow.joins[*join].parameters.len() == 1 => {
                flows.push((Some(flow.joins[*join].parameters[0]), value))
            }
            Exit::Jump(Cont::Return, value) => {
                if let Some(var) = Var::of(value).filter(|&var| variables[var].ty.is_none()) {
                    variables[var].known_type = of_type(&group.members[block.member].output)
                        .or(variables[var].known_type.take());
                }
            }
            _ => {}
        }
        for (var, value) in flows {
            if let Some(var) = var
                .filter(|&var| variables[var].known_type.is_none() && variables[var].ty.is_none())
            {
                variables[var].known_type = of_value(value, variables);
            }
        }
    }
}
