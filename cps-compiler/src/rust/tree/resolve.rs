//! Gives each binding a unique id, and opens the standard macros.
//!
//! `let x = x + 1; format!("{x}")` becomes `let x__cps1 = x__cps0 + 1; __cps_macro(.., x__cps1)`.

use super::spelling::kind_of;
use super::variables::{Var, VarSet, Variables};
use super::{assignments, patterns};
use crate::names::{regroup, unraw};
use crate::rust::syntax::control_forms::Control;
use crate::rust::syntax::exprs::{self, call_expr, is_capitalised, peel};
use crate::rust::syntax::functions::{imported_names, item_name};
use crate::rust::syntax::macros::{self, Opened};
use crate::rust::syntax::search;
use crate::rust::syntax::types::{self, Kind};
use crate::rust::syntax::walk::{VisitMut, visit_mut};
use crate::rust::tree::resolve::exprs::path_ends_with;
use crate::rust::tree::tags::TagId;
use crate::rust::tree::tags::retag;
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use syn::{Block, Expr, Item, Member, Pat, Stmt, parse_quote};

enum Meaning {
    Variable(Var),
    Item,
    /// A `macro_rules!` of this body, and the variables that it names.
    Macro(VarSet),
}

pub struct Resolver<'a> {
    variables: &'a mut Variables,
    scope: Vec<(String, Meaning)>,
    /// The bindings of the pattern being read, which its alternatives share.
    pattern: Vec<Var>,
    pattern_kind: Kind,
    /// Whether `suspend!` and its kin are ours.
    reads_control: bool,
    /// Whether a name in capitals may be something that a call can change.
    is_unsafe: bool,
}

/// Stable Rust shows a span's hygiene only in its `Debug` text, as `#7 bytes(..)`.
fn hygiene(span: Span) -> Option<String> {
    Some(format!("{span:?}").strip_prefix('#')?.split(' ').next()?.to_owned())
}

impl<'a> Resolver<'a> {
    pub fn new(variables: &'a mut Variables, reads_control: bool, is_unsafe: bool) -> Self {
        Resolver {
            variables,
            scope: Vec::new(),
            pattern: Vec::new(),
            pattern_kind: Kind::Unknown,
            reads_control,
            is_unsafe,
        }
    }

    pub fn variables(&mut self) -> &mut Variables {
        self.variables
    }

    fn meaning(&self, ident: &Ident) -> Option<&Meaning> {
        let name = unraw(ident);
        let is_value = |(other, meaning): &&(String, Meaning)| {
            *other == name && !matches!(meaning, Meaning::Macro(_))
        };
        let mut candidates =
            self.scope.iter().rev().filter(is_value).map(|(_, meaning)| meaning).peekable();
        let innermost = *candidates.peek()?;
        let sees = |meaning: &&Meaning| match meaning {
            Meaning::Variable(var) => {
                hygiene(self.variables[*var].ident.span()) == hygiene(ident.span())
            }
            _ => true,
        };
        Some(candidates.find(sees).unwrap_or(innermost))
    }

    fn variable(&self, ident: &Ident) -> Option<Var> {
        if let Some(Meaning::Variable(var)) = self.meaning(ident) { Some(*var) } else { None }
    }

    fn mention(&mut self, ident: &Ident) -> Option<Ident> {
        let var = self.variable(ident)?;
        self.variables[var].mentions += 1;
        Some(self.variables.mark_at(var, ident.span()))
    }

    pub fn introduce(&mut self, var: Var) {
        let name = unraw(&self.variables[var].ident);
        for (other, meaning) in &self.scope {
            if let (true, Meaning::Variable(outer)) = (*other == name, meaning) {
                self.variables[*outer].shadowed = true;
            }
        }
        self.scope.push((name, Meaning::Variable(var)));
    }

    /// Binds the pattern of a `let` or a parameter, where a lone name is never a constant.
    pub fn bind_irrefutable(&mut self, pattern: &mut Pat, kind: Kind) {
        match pattern {
            Pat::Type(typed) => {
                self.bind_irrefutable(&mut typed.pat, types::kind_of(&typed.ty));
                if let Some(var) = patterns::whole_binding(&typed.pat) {
                    self.variables.set_type(var, &typed.ty);
                }
            }
            Pat::Ident(binding) if binding.by_ref.is_none() && binding.subpat.is_none() => {
                let var =
                    self.variables.declare(binding.ident.clone(), binding.mutability.is_some());
                (self.variables[var].kind, self.variables[var].mut_token) =
                    (kind, binding.mutability);
                binding.ident = self.variables.mark(var);
                self.introduce(var);
            }
            _ => self.bind(pattern, kind),
        }
    }

    fn bind(&mut self, pattern: &mut Pat, scrutinee: Kind) {
        self.pattern_kind = match scrutinee {
            Kind::Scalar => Kind::Scalar,
            Kind::Shared | Kind::Unique | Kind::Plain => Kind::Plain,
            Kind::Closure | Kind::Unknown => scrutinee,
        };
        self.visit_pat_mut(pattern);
        std::mem::take(&mut self.pattern).into_iter().for_each(|var| self.introduce(var));
    }

    fn scoped(&mut self, visit: impl FnOnce(&mut Self)) {
        let depth = self.scope.len();
        visit(self);
        self.scope.truncate(depth);
    }

    /// Marks whatever may be a variable among tokens that cannot be parsed, and notes the uses that
    /// they hide.
    fn mark_tokens(&mut self, tokens: TokenStream, hidden: &mut VarSet) -> TokenStream {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        let punct = |at: Option<usize>, wanted: char| {
            matches!(
                at.and_then(|at| tokens.get(at)),
                Some(TokenTree::Punct(punct)) if punct.as_char() == wanted
            )
        };
        let mut output = Vec::new();
        for (at, token) in tokens.iter().enumerate() {
            let before = |distance: usize, wanted: char| punct(at.checked_sub(distance), wanted);
            let after = |distance: usize, wanted: char| punct(Some(at + distance), wanted);
            output.push(match token {
                TokenTree::Group(group) => regroup(group, self.mark_tokens(group.stream(), hidden)),
                TokenTree::Ident(ident) if after(1, '!') && !after(2, '=') => {
                    hidden.extend(self.local_macro(ident).into_iter().flatten());
                    token.clone()
                }
                TokenTree::Ident(ident) => {
                    let is_member =
                        (before(1, '.') && !before(2, '.')) || before(1, '$') || before(1, '\'');
                    let in_path =
                        (before(1, ':') && before(2, ':')) || (after(1, ':') && after(2, ':'));
                    if after(1, ':') && !in_path {
                        hidden.extend(self.variable(ident));
                    }
                    let mark = if is_member || in_path || after(1, ':') {
                        None
                    } else {
                        self.mention(ident)
                    };
                    mark.map_or_else(|| token.clone(), TokenTree::from)
                }
                TokenTree::Literal(text) => {
                    for name in macros::captures(&text.to_string()) {
                        let known = self.scope.iter().any(|(other, _)| *other == name);
                        if let Some(var) =
                            known.then(|| self.variable(&Ident::new(&name, text.span()))).flatten()
                        {
                            self.variables[var].mentions += 1;
                            self.variables[var].named_in_text = true;
                            hidden.insert(var);
                        }
                    }
                    token.clone()
                }
                TokenTree::Punct(_) => token.clone(),
            });
        }
        output.into_iter().collect()
    }

    fn local_macro(&self, name: &Ident) -> Option<&VarSet> {
        self.scope.iter().rev().find_map(|(other, meaning)| match meaning {
            Meaning::Macro(mentions) if name == other => Some(mentions),
            _ => None,
        })
    }

    fn macro_call(&mut self, call: &mut syn::ExprMacro) -> Option<Expr> {
        let local = call.mac.path.get_ident().and_then(|name| self.local_macro(name)).cloned();
        if local.is_none() {
            if macros::is_inert(&call.mac) {
                return None;
            }
            let is_local = |name: &Ident| self.variable(name).is_some();
            if let Some(mut opened) = macros::open(&call.mac, &is_local)
                .or_else(|| Control::open(&call.mac).filter(|_| self.reads_control))
            {
                match &mut opened {
                    Expr::Call(opened) => {
                        let skipped = usize::from(Opened::of(opened).is_some());
                        opened
                            .args
                            .iter_mut()
                            .skip(skipped)
                            .for_each(|argument| self.visit_expr_mut(argument));
                    }
                    other => self.visit_expr_mut(other),
                }
                exprs::attributes(&mut opened)
                    .into_iter()
                    .for_each(|attrs| attrs.append(&mut call.attrs));
                return Some(opened);
            }
        }
        let mut hidden = local.unwrap_or_default();
        call.mac.tokens = self.mark_tokens(call.mac.tokens.clone(), &mut hidden);
        if !hidden.is_empty() {
            let marks: Vec<Ident> =
                hidden.into_iter().map(|var| self.variables.mark(var)).collect();
            call.attrs.push(macros::mentions_attribute(&marks));
        }
        None
    }
}

/// An attribute can only stand on a whole statement, and later passes may make this expression a
/// part of another.
fn move_attributes_to_block(statement: &mut Stmt) {
    let Stmt::Expr(expr @ (Expr::MethodCall(_) | Expr::Call(_) | Expr::Try(_)), semicolon) =
        statement
    else {
        return;
    };
    let attributes = exprs::attributes(expr).map(std::mem::take).unwrap_or_default();
    if semicolon.is_some() && !attributes.is_empty() {
        *expr = parse_quote!(#(#attributes)* { #expr; });
    }
}

impl VisitMut for Resolver<'_> {
    fn visit_item_mut(&mut self, item: &mut Item) {
        if let Item::Macro(syn::ItemMacro { ident: Some(name), mac, .. }) = item {
            let mut mentions = VarSet::new();
            mac.tokens = self.mark_tokens(mac.tokens.clone(), &mut mentions);
            mentions.extend(Var::all_in(&mac.tokens));
            self.scope.push((name.to_string(), Meaning::Macro(mentions)));
        }
    }

    fn visit_block_mut(&mut self, block: &mut Block) {
        self.scoped(|this| {
            for statement in &block.stmts {
                let names = match statement {
                    Stmt::Item(Item::Use(import)) => imported_names(&import.tree),
                    Stmt::Item(item) => item_name(item).into_iter().collect(),
                    _ => Vec::new(),
                };
                this.scope.extend(
                    names
                        .into_iter()
                        .filter(|name| *name != "self")
                        .map(|name| (unraw(name), Meaning::Item)),
                );
            }
            for statement in &mut block.stmts {
                if let Stmt::Macro(syn::StmtMacro { attrs, mac, semi_token }) = statement.clone() {
                    *statement = Stmt::Expr(Expr::Macro(syn::ExprMacro { attrs, mac }), semi_token);
                }
                this.visit_stmt_mut(statement);
                move_attributes_to_block(statement);
            }
            // A macro in braces needs no semicolon, but its call form does.
            let last = block.stmts.len().saturating_sub(1);
            for statement in &mut block.stmts[..last] {
                if let Stmt::Expr(Expr::Call(_), semicolon) = statement {
                    semicolon.get_or_insert_default();
                }
            }
        });
    }

    fn visit_local_mut(&mut self, local: &mut syn::Local) {
        let mut kind = Kind::Unknown;
        if let Some(init) = &mut local.init {
            self.visit_local_init_mut(init);
            kind = kind_of(&init.expr, self.variables);
        }
        if local.init.as_ref().is_some_and(|init| init.diverge.is_some()) {
            self.bind(&mut local.pat, kind);
        } else {
            self.bind_irrefutable(&mut local.pat, kind);
        }
        Var::all_in(&local.pat)
            .into_iter()
            .for_each(|var| self.variables[var].starts_empty = local.init.is_none());
        let leaves_open = |expr: &Expr| match expr {
            Expr::Lit(_) => true,
            Expr::Path(path) => path.path.is_ident("None"),
            Expr::Call(call) => {
                call.args.is_empty()
                    || Opened::of(call).is_some()
                    || path_ends_with(&call.func, &["with_capacity"])
            }
            _ => false,
        };
        if !matches!(local.pat, Pat::Type(_))
            && local
                .init
                .as_ref()
                .is_none_or(|init| search::contains(&init.expr, &mut |part| leaves_open(part)))
        {
            let is_settled = |var: Var| {
                local.init.is_some()
                    && !self.variables[var].mutable
                    && self.variables[var].kind.is_plain()
            };
            let open: Vec<Var> =
                Var::all_in(&local.pat).into_iter().filter(|&var| !is_settled(var)).collect();
            open.into_iter().for_each(|var| self.variables[var].is_open = true);
        }
    }

    fn visit_pat_mut(&mut self, pattern: &mut Pat) {
        match pattern {
            Pat::Ident(binding)
                if binding.by_ref.is_some()
                    || binding.mutability.is_some()
                    || binding.subpat.is_some()
                    || !is_capitalised(&binding.ident) =>
            {
                visit_mut::visit_pat_ident_mut(self, binding);
                let same = |var: &Var| self.variables[*var].ident == binding.ident;
                let var = self.pattern.iter().copied().find(same).unwrap_or_else(|| {
                    let mutable = binding.by_ref.is_none() && binding.mutability.is_some();
                    let var = self.variables.declare(binding.ident.clone(), mutable);
                    self.variables[var].kind = match (binding.by_ref, binding.mutability) {
                        (Some(_), Some(_)) => Kind::Unique,
                        (Some(_), None) => Kind::Shared,
                        _ => self.pattern_kind,
                    };
                    self.pattern.push(var);
                    var
                });
                binding.ident = self.variables.mark_at(var, binding.ident.span());
            }
            Pat::Reference(reference) => {
                let outer = std::mem::replace(&mut self.pattern_kind, Kind::Plain);
                self.visit_pat_mut(&mut reference.pat);
                self.pattern_kind = outer;
            }
            Pat::Macro(_) | Pat::Range(_) | Pat::Const(_) => {}
            _ => visit_mut::visit_pat_mut(self, pattern),
        }
    }

    fn visit_field_pat_mut(&mut self, field: &mut syn::FieldPat) {
        if let (None, Member::Named(name)) = (field.colon_token, &mut field.member) {
            (*name, field.colon_token) = (TagId::SHORTHAND.on(name), Some(parse_quote!(:)));
        }
        self.visit_pat_mut(&mut field.pat);
    }

    fn visit_field_value_mut(&mut self, field: &mut syn::FieldValue) {
        if let (None, Member::Named(name)) = (field.colon_token, &mut field.member) {
            (*name, field.colon_token) = (TagId::SHORTHAND.on(name), Some(parse_quote!(:)));
        }
        self.visit_expr_mut(&mut field.expr);
    }

    fn visit_type_mut(&mut self, _: &mut syn::Type) {}

    fn visit_attribute_mut(&mut self, _: &mut syn::Attribute) {}

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Expr::Assign(assign) = expr
            && let Some(block) = assignments::written_out(assign, &mut self.variables.names)
        {
            *expr = block;
        }
        match expr {
            Expr::Unsafe(block) => {
                let outer = std::mem::replace(&mut self.is_unsafe, true);
                self.visit_block_mut(&mut block.block);
                self.is_unsafe = outer;
            }
            Expr::Path(path)
                if self.is_unsafe
                    && exprs::may_name_static(path)
                    && path.path.get_ident().is_none_or(|name| self.variable(name).is_none()) =>
            {
                retag(expr, Some(TagId::MAY_CHANGE));
            }
            Expr::Path(path) => {
                let Some(name) = path.path.get_ident().filter(|_| path.qself.is_none()).cloned()
                else {
                    return;
                };
                if let Some(mark) = self.mention(&name) {
                    path.path = mark.into();
                } else if self.meaning(&name).is_some() {
                    path.path = TagId::LOCAL_ITEM.on(&name).into();
                }
            }
            Expr::Macro(call) => {
                if let Some(opened) = self.macro_call(call) {
                    *expr = opened;
                }
            }
            Expr::Verbatim(tokens) => {
                let mut rest = tokens.clone().into_iter();
                if let Some(TokenTree::Ident(keyword)) = rest.next()
                    && keyword == "become"
                    && let Ok(mut call) = syn::parse2::<Expr>(rest.collect())
                {
                    self.visit_expr_mut(&mut call);
                    let call = call_expr(Ident::new("__cps_become", keyword.span()), [call]);
                    *expr = parse_quote!(return #call);
                }
            }
            Expr::Let(test) => {
                self.visit_expr_mut(&mut test.expr);
                self.bind(&mut test.pat, kind_of(&test.expr, self.variables));
            }
            Expr::If(branch) => {
                self.scoped(|this| {
                    this.visit_expr_mut(&mut branch.cond);
                    this.visit_block_mut(&mut branch.then_branch);
                });
                branch.else_branch.iter_mut().for_each(|(_, other)| self.visit_expr_mut(other));
            }
            Expr::While(repeat) => {
                self.scoped(|this| visit_mut::visit_expr_while_mut(this, repeat))
            }
            Expr::ForLoop(repeat) => self.scoped(|this| {
                this.visit_expr_mut(&mut repeat.expr);
                let counts = matches!(peel(&repeat.expr), Expr::Range(_));
                this.bind_irrefutable(
                    &mut repeat.pat,
                    if counts { Kind::Plain } else { Kind::Unknown },
                );
                this.visit_block_mut(&mut repeat.body);
            }),
            Expr::Match(branch) => {
                self.visit_expr_mut(&mut branch.expr);
                let kind = kind_of(&branch.expr, self.variables);
                for arm in &mut branch.arms {
                    self.scoped(|this| {
                        this.bind(&mut arm.pat, kind);
                        arm.guard.iter_mut().for_each(|(_, guard)| this.visit_expr_mut(guard));
                        this.visit_expr_mut(&mut arm.body);
                    });
                }
            }
            Expr::Closure(closure) => self.scoped(|this| {
                closure
                    .inputs
                    .iter_mut()
                    .for_each(|input| this.bind_irrefutable(input, Kind::Unknown));
                this.visit_expr_mut(&mut closure.body);
            }),
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }
}
