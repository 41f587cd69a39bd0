//! What the attribute lets a machine hold. The list says what is known to be right. Anything else
//! keeps rustc's own frame, which takes more time and memory at great depth.
//!
//! - Code that finishes before a recursive call, or starts after it. It keeps the user's tokens.
//! - A call in an operand, a branch, a `let`, a loop, `?` or `return`. Rust fixes their order, and
//!   the lowering follows it.
//! - A variable in scope at a call, if no code of the user's is given its address. Nothing can see
//!   that it moves.
//! - Standard methods of numbers and standard collections. They keep no address.
//! - A loop over a standard iterator. The same holds for its `next`.
//! - A place that waits for a call behind standard pointers and slices. Naming it again has no
//!   effect.
//! - A standard macro by its path. It is known what it does.
//! - One by its bare name, if every call is a tail call. A `return` that it hides would end the
//!   machine, as it should.
//! - Constants, imports and plain functions in the body. A second copy of them means the same.
//!
//! This file checks the syntax, and `gate` asks rustc about the types.
//!
//! ```text
//! f(n - 1) + 1    =>    allowed          f(&local)    =>    not allowed
//! ```

use super::lifetimes;
use crate::names::{count_ident, each_token};
use crate::rust::analysis::{CallGroup, Certainty};
use crate::rust::syntax::{
    Kind, Message, Opened, Refusal, Visit, arguments, attributes, contains, exprs, macros, peel,
    refuse, types, visit,
};
use crate::rust::tree::{
    Function, Parameter, Passing, Tag, Var, patterns, spelling, tags::untagged,
};
use proc_macro2::{Span, TokenTree};
use quote::ToTokens;
use syn::spanned::Spanned;
use syn::{Expr, Item, Pat};

/// A machine is one function, and the time that rustc needs for that grows faster than its size.
const MAX_SITES: usize = 64;

pub fn check(group: &CallGroup) -> Result<(), Refusal> {
    let takes_a_call = group.members.iter().any(|one| group.variables.tags.has_site(&one.body));
    if let (Some(site), false) = (group.sites.first(), takes_a_call) {
        return refuse(site.span, Message::AllCallsNative);
    }
    if let Some(site) = group.sites.get(MAX_SITES) {
        return refuse(site.span, Message::TooManyCalls);
    }
    lifetimes::check(group)?;
    for member in &group.members {
        check_signature(member, group)?;
        let mut body = Body { group, in_loop: false, in_closure: false, refusal: None };
        member.prologue.iter().flatten().for_each(|statement| body.visit_stmt(statement));
        let limits = member.max_depth.iter().chain(&member.on_overflow);
        limits.chain([&member.body]).for_each(|code| body.visit_expr(code));
        body.refusal.map_or(Ok(()), Err)?;
        let decides = |expr: &Expr| match expr {
            Expr::Binary(binary) => exprs::is_lazy(&binary.op),
            Expr::If(_)
            | Expr::Match(_)
            | Expr::Try(_)
            | Expr::While(_)
            | Expr::ForLoop(_)
            | Expr::Return(_) => true,
            _ => false,
        };
        if group.members.len() == 1 && !contains(&member.body, |expr| decides(expr)) {
            return refuse(member.name().span(), Message::AlwaysCalls);
        }
    }
    Ok(())
}

/// Whether no proof could put the group on a machine: it lends a local or a temporary to a call, or
/// has a macro whose expansion cannot be seen.
pub fn needs_native_frames(group: &CallGroup) -> bool {
    let lends = |argument: &Expr| match peel(argument) {
        Expr::Reference(to) if exprs::projected(&to.expr).is_none() => {
            !spelling::is_constant(&to.expr)
        }
        _ => false,
    };
    let rules_out = |expr: &Expr| match expr {
        Expr::Macro(call) => !macros::is_inert(&call.mac),
        _ => group.variables.tags.site(expr).is_some() && arguments(expr).into_iter().any(lends),
    };
    group.members.iter().any(|member| contains(&member.body, rules_out))
}

fn check_signature(function: &Function, group: &CallGroup) -> Result<(), Refusal> {
    let signature = &function.source.sig;
    if let Some(attribute) =
        function.source.attrs.iter().find(|attribute| attributes::is_macro(attribute))
    {
        return refuse(attribute.path().span(), Message::AttributeActsAlways);
    }
    let unique = || {
        function.parameters.iter().filter(|parameter| types::kind_of(&parameter.ty) == Kind::Unique)
    };
    let names_loan = |parameter: &Parameter| match types::peel(&parameter.ty) {
        syn::Type::Reference(syn::TypeReference { lifetime: Some(lifetime), .. }) => {
            count_ident(&function.output, |ident| *ident == lifetime.ident) > 0
        }
        _ => false,
    };
    let borrows_shared_self = function.takes_self(Passing::Shared);
    let elides = types::has_elided_lifetime(&function.output) && !borrows_shared_self;
    let is_carried = |parameter: &&Parameter| !group.is_register(parameter.var);
    let is_invariant = |parameter: &Parameter| {
        types::has_impl_trait(&parameter.ty)
            || (types::kind_of(&parameter.ty) == Kind::Unique
                && types::has_arguments(&parameter.ty))
    };
    let has_host = group.members.len() > 1;
    let reason = if signature.unsafety.is_some()
        || signature.abi.is_some()
        || function.has_attribute("target_feature")
    {
        Message::UnsafeOrExtern
    } else if types::has_impl_trait(&function.output)
        || matches!(function.output, syn::Type::Never(_))
    {
        Message::UnnamedResult
    } else if unique().any(|parameter| elides || names_loan(parameter)) {
        Message::ResultBorrows
    } else if signature.generics.lifetimes().count() > 1 {
        Message::SeveralLifetimes
    } else if has_host && function.parameters.iter().filter(is_carried).any(is_invariant) {
        Message::MixedParameters
    } else {
        return Ok(());
    };
    refuse(function.name().span(), reason)
}

struct Body<'a> {
    group: &'a CallGroup,
    /// Whether a loop around this code holds a recursive call.
    in_loop: bool,
    in_closure: bool,
    refusal: Option<Refusal>,
}

impl Body<'_> {
    fn refuse(&mut self, span: Span, message: Message) {
        self.refusal.get_or_insert_with(|| message.at(span));
    }

    fn obstacle(&self, expr: &Expr) -> Option<Message> {
        use Expr::*;
        let is_uncertain = match self.group.variables.tags.of_call(expr) {
            Some(Tag::Site(site) | Tag::Stranded(site)) => {
                self.group.sites[site].certainty() == Certainty::Possible
            }
            _ => false,
        };
        match expr {
            _ if self.in_loop && !self.in_closure && macros::has_bare_name(expr) => {
                Some(Message::MayHideBreak)
            }
            // The machine would have to give it a message, which the user's own may not take.
            Expr::Call(call)
                if macros::has_bare_name(expr) && macros::quotes_its_condition(call) =>
            {
                Some(Message::MayBeOwnMacro("assert".into()))
            }
            Expr::Macro(call) if !macros::is_inert(&call.mac) => Some(Message::UnknownMacro),
            Expr::MethodCall(call) if is_uncertain && call.args.iter().any(spelling::is_vague) => {
                Some(Message::VagueArgument)
            }
            Expr::Call(_) | Expr::Path(_) if is_uncertain => Some(Message::UnclearPath),
            Expr::Reference(to) if spelling::names_a_value(&to.expr) => {
                Some(Message::BorrowedConstant)
            }
            Array(_) | Assign(_) | Binary(_) | Block(_) | Break(_) | Call(_) | Cast(_)
            | Closure(_) | Const(_) | Continue(_) | Field(_) | ForLoop(_) | Group(_) | If(_)
            | Index(_) | Infer(_) | Let(_) | Lit(_) | Loop(_) | Macro(_) | Match(_)
            | MethodCall(_) | Paren(_) | Path(_) | Range(_) | Reference(_) | Repeat(_)
            | Return(_) | Struct(_) | Try(_) | Tuple(_) | Unary(_) | While(_) => None,
            _ => Some(Message::UnlistedExpression),
        }
    }

    /// A capitalised name in a pattern is taken for a constant. Were it a variable, that would only
    /// matter if it were used, or if it took something that has a destructor, which `gate` rules
    /// out.
    fn check_capitalised(&mut self, pattern: &Pat, uses: &dyn ToTokens) {
        for name in patterns::capitalised_names(pattern) {
            if count_ident(&uses, |ident| untagged(ident) == name) > 0 {
                self.refuse(name.span(), Message::UsedCapitalisedName);
            }
        }
    }
}

impl Visit for Body<'_> {
    fn visit_attribute(&mut self, attribute: &syn::Attribute) {
        if !macros::is_own_attribute(attribute) && !attribute.path().is_ident("doc") {
            self.refuse(attribute.path().span(), Message::AttributeInBody);
        }
    }

    fn visit_item(&mut self, item: &Item) {
        let mut may_hold_state = false;
        each_token(item.to_token_stream(), &mut |token| {
            may_hold_state |= match token {
                TokenTree::Ident(word) => word == "impl" || word == "static",
                TokenTree::Punct(punct) => matches!(punct.as_char(), '!' | '#'),
                _ => false,
            }
        });
        if may_hold_state || !matches!(item, Item::Const(_) | Item::Fn(_) | Item::Use(_)) {
            self.refuse(item.span(), Message::ItemInBody);
        }
    }

    fn visit_pat(&mut self, pattern: &Pat) {
        if matches!(pattern, Pat::Macro(_) | Pat::Verbatim(_)) {
            self.refuse(pattern.span(), Message::MacroInPattern);
        }
        visit::visit_pat(self, pattern);
    }

    fn visit_block(&mut self, block: &syn::Block) {
        for (index, statement) in block.stmts.iter().enumerate() {
            if let syn::Stmt::Local(local) = statement {
                let later = &block.stmts[index + 1..];
                self.check_capitalised(&local.pat, &quote::quote!(#(#later)*));
                if let Some(name) = patterns::whole_binding(&local.pat)
                    .map(|var: Var| &self.group.variables[var].ident)
                    && exprs::is_capitalised(name)
                {
                    self.refuse(name.span(), Message::MayBeUnitStruct);
                }
            }
        }
        visit::visit_block(self, block);
    }

    fn visit_expr(&mut self, expr: &Expr) {
        if let Some(message) = self.obstacle(expr) {
            return self.refuse(macros::name_span(expr).unwrap_or_else(|| expr.span()), message);
        }
        let outer = (self.in_loop, self.in_closure);
        match expr {
            Expr::Closure(_) => self.in_closure = true,
            Expr::Loop(_) => self.in_loop |= self.group.variables.tags.has_site(expr),
            Expr::ForLoop(syn::ExprForLoop { pat, body, .. }) => {
                self.in_loop |= self.group.variables.tags.has_site(expr);
                self.check_capitalised(pat, body);
            }
            Expr::If(syn::ExprIf { cond, then_branch: body, .. })
            | Expr::While(syn::ExprWhile { cond, body, .. }) => {
                self.in_loop |=
                    matches!(expr, Expr::While(_)) && self.group.variables.tags.has_site(expr);
                contains(cond, |part| {
                    if let Expr::Let(test) = part {
                        self.check_capitalised(&test.pat, body);
                    }
                    false
                });
            }
            Expr::Match(branch) => {
                branch.arms.iter().for_each(|arm| self.check_capitalised(&arm.pat, &arm.body))
            }
            _ => {}
        }
        match expr {
            Expr::Call(call) if Opened::of(call).is_some() => {
                call.args.iter().skip(1).for_each(|given| self.visit_expr(given))
            }
            _ => visit::visit_expr(self, expr),
        }
        (self.in_loop, self.in_closure) = outer;
    }
}
