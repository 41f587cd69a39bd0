//! Prints a flow graph in continuation-passing style, with each continuation as a closure.
//!
//! ```text
//! n + f(n - 1)    =>    f(n - 1, |result| k(n + result))
//! ```

use crate::rust::analysis::CallGroup;
use crate::rust::syntax::{VisitMut, exprs};
use crate::rust::transform::compile::CompiledMachine;
use crate::rust::tree::{
    BlockId, CloseMacros, Cont, Declared, Exit, JoinId, Party, Resume, Step, Var,
};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::{Expr, Stmt};

struct Printer<'a> {
    group: &'a CallGroup,
    compiled: &'a CompiledMachine,
    k: Ident,
    /// The joins that something jumps to.
    joins: Vec<JoinId>,
}

pub fn flow(group: &CallGroup, compiled: &CompiledMachine) -> TokenStream {
    let flow = &compiled.flow;
    let jumped = |block: BlockId| {
        if let Exit::Jump(Cont::Join(join), _) = flow.blocks[block].exit {
            Some(join)
        } else {
            None
        }
    };
    let mut joins: Vec<JoinId> = flow.reverse_postorder().into_iter().filter_map(jumped).collect();
    joins.sort_unstable();
    joins.dedup();
    let printer =
        Printer { group, compiled, k: compiled.variables.names.clone().fresh("k"), joins };
    let functions = group.members.iter().zip(&flow.entries).map(|(member, entry)| {
        let name = member.name();
        let output = &member.output;
        let k = &printer.k;
        let body = printer.block(entry.block);
        let parameters = member.parameters.iter().map(|parameter| {
            let (name, ty) = (compiled.variables.mark(parameter.var), &parameter.ty);
            quote!(#name: #ty)
        });
        quote!(fn #name(#(#parameters,)* #k: impl FnOnce(#output)) { #body })
    });
    compiled.variables.restore(functions.collect(), &quote!(cps))
}

impl Printer<'_> {
    fn code(&self, expr: &Expr) -> Expr {
        let mut expr = expr.clone();
        CloseMacros(&self.compiled.variables).visit_expr_mut(&mut expr);
        expr
    }

    fn marks(&self, variables: &[Var]) -> Vec<Ident> {
        variables.iter().map(|&var| self.compiled.variables.mark(var)).collect()
    }

    fn join_name(&self, join: JoinId) -> Ident {
        let number = self.joins.iter().position(|&other| other == join).unwrap_or(0) + 1;
        let join = &self.compiled.flow.joins[join];
        if join.is_loop {
            format_ident!("loop_{number}")
        } else {
            format_ident!("after_{}_{number}", join.name)
        }
    }

    fn continuation(&self, resume: &Resume) -> TokenStream {
        let result = self.compiled.variables.mark(resume.result);
        let rest = self.block(resume.block);
        quote!(|#result| { #rest })
    }

    fn block(&self, block: BlockId) -> TokenStream {
        let flow = &self.compiled.flow;
        let step = |step: &Step| match step {
            Step::Run(expr) => Some(Stmt::Expr(self.code(expr), Some(Default::default()))),
            Step::Let(local) => {
                let mut local = local.clone();
                CloseMacros(&self.compiled.variables).visit_local_mut(&mut local);
                Some(Stmt::Local(local))
            }
            Step::Declare(Declared::Join(id))
                if self.joins.contains(id) && flow.joins[*id].block != block =>
            {
                let join = &flow.joins[*id];
                let name = self.join_name(*id);
                let parameters = self.marks(&join.parameters);
                let body = self.block(join.block);
                Some(Stmt::Expr(
                    Expr::Verbatim(quote!(let #name = |#(#parameters),*| { #body };)),
                    None,
                ))
            }
            _ => None,
        };
        let steps = flow.blocks[block].steps.iter().filter_map(step);
        let exit = self.exit(&flow.blocks[block].exit);
        quote!(#(#steps)* #exit)
    }

    fn exit(&self, exit: &Exit) -> TokenStream {
        let k = &self.k;
        match exit {
            Exit::If { condition, then, otherwise } => {
                let condition = self.code(condition);
                let then = self.block(*then);
                let otherwise = self.block(*otherwise);
                let test: syn::ExprIf =
                    syn::ExprIf { cond: Box::new(condition), ..syn::parse_quote!(if x {}) };
                let head = quote!(#test).into_iter().collect::<Vec<_>>();
                let head = &head[..head.len() - 1];
                quote!(#(#head)* { #then } else { #otherwise })
            }
            Exit::Match { scrutinee, arms } => {
                let arms = arms.iter().map(|arm| {
                    let pattern = &arm.pattern;
                    let guard = arm.guard.iter().map(|guard| self.code(guard));
                    let body = self.block(arm.block);
                    quote!(#pattern #(if #guard)* => { #body })
                });
                let scrutinee = self.code(scrutinee);
                quote!(match #scrutinee { #(#arms)* })
            }
            Exit::Jump(to, value) => {
                let name =
                    if let Cont::Join(join) = to { self.join_name(*join) } else { k.clone() };
                let value =
                    (*to == Cont::Return || !exprs::is_unit(value)).then(|| self.code(value));
                quote!(#name(#value))
            }
            Exit::Call { callee, arguments, resume, .. } => {
                let (callee, mut given) = (&self.group.members[*callee], arguments.iter().copied());
                let given =
                    |var| if self.group.is_register(var) { Some(var) } else { given.next() };
                let all: Vec<Var> =
                    callee.parameters.iter().map(|own| own.var).filter_map(given).collect();
                let (name, arguments) = (callee.name(), self.marks(&all));
                let then =
                    resume.as_ref().map_or_else(|| quote!(#k), |resume| self.continuation(resume));
                quote!(#name(#(#arguments,)* #then))
            }
            Exit::Park { to, operand, resume } => {
                let name =
                    if matches!(to, Party::Host) { quote!(suspend) } else { quote!(interrupt) };
                let operand = self.compiled.variables.mark(*operand);
                let then = self.continuation(resume);
                quote!(#name(#operand, #then))
            }
            Exit::Reify { frame, resume, next, .. } => {
                let frame = self.compiled.variables.mark(*frame);
                let then = self.continuation(resume);
                let next = self.block(*next);
                quote!(let #frame = #then; #next)
            }
            Exit::Leave(value) => quote!(#k(#value)),
            Exit::Diverge(expr) => quote::ToTokens::into_token_stream(self.code(expr)),
        }
    }
}
