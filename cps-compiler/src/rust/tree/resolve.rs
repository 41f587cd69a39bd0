//! Gives each binding a unique id, and opens the standard macros.
//!
//! `let x = x + 1; format!("{x}")` becomes `let x__cpz1 = x__cpz0 + 1; __cpz_macro(.., x__cpz1)`.

use super::spelling::kind_of;
use super::variables::{Var, VarSet, Variables};
use super::{assignments, hygiene, patterns};
use crate::names::unraw;
use crate::rust::syntax::exprs::{self, call_expr, is_capitalised, path_ends_with};
use crate::rust::syntax::functions::{imported_names, item_name};
use crate::rust::syntax::{
    Invocation, Kind, MacroRules, Opened, VisitMut, contains, peel, types, visit_mut,
};
use crate::rust::tree::tags::{TagId, retag};
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use std::rc::Rc;
use syn::{Block, Expr, Item, Member, Pat, Stmt, parse_quote};

pub enum Meaning {
    Variable(Var),
    Item,
    /// A `macro_rules!` of the input, and the variables that it names.
    Macro(Rc<MacroRules>, VarSet),
}

/// What the resolver knows of a function's surroundings.
pub struct Setting<'a> {
    /// Whether `suspend!` and its kin are ours.
    pub reads_control: bool,
    /// Whether an engine may have to see through the input's own macros.
    pub expands_macros: bool,
    pub macros: &'a [Rc<MacroRules>],
    /// The names of the functions in view.
    pub functions: &'a [Ident],
}

pub struct Resolver<'a> {
    pub(super) variables: &'a mut Variables,
    pub(super) scope: Vec<(String, Meaning)>,
    pub(super) setting: Setting<'a>,
    /// For each expansion of a macro, the length of the scope at its definition.
    pub(super) expansions: Vec<usize>,
    pub(super) macro_depth: usize,
    /// Where the macros stand that the `let` at hand borrows. Only their expansion shows whether they
    /// name a place.
    pub(super) borrowed_macros: Vec<String>,
    /// The definitions of the macros that were expanded.
    pub expanded: Vec<TokenStream>,
    /// The macros that those used in turn.
    pub inner_macros: Vec<Invocation>,
    /// The bindings of the pattern being read, which its alternatives share.
    pattern: Vec<Var>,
    pattern_kind: Kind,

    /// Whether a name in capitals may be something that a call can change.
    is_unsafe: bool,
}

/// Stable Rust shows a span's hygiene only in its `Debug` text, as `#7 bytes(..)`.
fn context_of(span: Span) -> Option<String> {
    Some(format!("{span:?}").strip_prefix('#')?.split(' ').next()?.to_owned())
}

impl<'a> Resolver<'a> {
    pub fn new(variables: &'a mut Variables, setting: Setting<'a>, is_unsafe: bool) -> Self {
        let defined = |rules: &Rc<MacroRules>| {
            (rules.name.to_string(), Meaning::Macro(rules.clone(), VarSet::new()))
        };
        Resolver {
            variables,
            scope: setting.macros.iter().map(defined).collect(),
            expansions: Vec::new(),
            macro_depth: 0,
            borrowed_macros: Vec::new(),
            expanded: Vec::new(),
            inner_macros: Vec::new(),
            pattern: Vec::new(),
            pattern_kind: Kind::Unknown,
            setting,
            is_unsafe,
        }
    }

    pub fn variables(&mut self) -> &mut Variables {
        self.variables
    }

    fn meaning(&self, ident: &Ident) -> Option<&Meaning> {
        let (mut name, mut scope) = (unraw(ident), &self.scope[..]);
        while let Some((written, number)) =
            hygiene::split(&name).filter(|_| scope.iter().all(|(other, _)| *other != name))
        {
            (name, scope) = (written.to_owned(), &self.scope[..self.expansions[number]]);
        }
        let is_value = |(other, meaning): &&(String, Meaning)| {
            *other == name && !matches!(meaning, Meaning::Macro(..))
        };
        let mut candidates =
            scope.iter().rev().filter(is_value).map(|(_, meaning)| meaning).peekable();
        let innermost = *candidates.peek()?;
        let sees = |meaning: &&Meaning| match meaning {
            Meaning::Variable(var) => {
                context_of(self.variables[*var].ident.span()) == context_of(ident.span())
            }
            _ => true,
        };
        Some(candidates.find(sees).unwrap_or(innermost))
    }

    pub(super) fn variable(&self, ident: &Ident) -> Option<Var> {
        if let Some(Meaning::Variable(var)) = self.meaning(ident) { Some(*var) } else { None }
    }

    pub(super) fn mention(&mut self, ident: &Ident) -> Option<Ident> {
        self.uncover(ident);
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
        let written = hygiene::unmarked(&self.variables[var].ident);
        if written != self.variables[var].ident {
            // The macro's own variables are apart from all others.
            let apart = self.variables.names.fresh_text(&unraw(&written));
            self.variables[var].ident = Ident::new(&apart, written.span());
        }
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
}

impl VisitMut for Resolver<'_> {
    fn visit_item_mut(&mut self, item: &mut Item) {
        if let Item::Macro(syn::ItemMacro { ident: Some(name), mac, .. }) = item {
            let rules = Rc::new(MacroRules { name: name.clone(), tokens: mac.tokens.clone() });
            let mut mentions = VarSet::new();
            mac.tokens = self.mark_tokens(mac.tokens.clone(), &mut mentions);
            mentions.extend(Var::all_in(&mac.tokens));
            self.scope.push((name.to_string(), Meaning::Macro(rules, mentions)));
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
            for statement in std::mem::take(&mut block.stmts) {
                this.statement(statement, &mut block.stmts);
            }
            if this.setting.expands_macros {
                Self::remove_unused_macros(block);
            }
            // A macro in braces needs no semicolon, but its call form does.
            let last = block.stmts.len().saturating_sub(1);
            for statement in &mut block.stmts[..last] {
                if let Stmt::Expr(expr, semicolon) = statement
                    && !matches!(expr, Expr::Macro(_))
                    && exprs::construct_name(expr) == "call"
                {
                    semicolon.get_or_insert_default();
                }
            }
        });
    }

    fn visit_local_mut(&mut self, local: &mut syn::Local) {
        let mut kind = Kind::Unknown;
        if let Some(init) = &mut local.init {
            let by_ref = crate::names::has_word(&local.pat, &["ref"]);
            for place in super::extension::extended_places(&init.expr, by_ref) {
                if let Expr::Macro(call) = place {
                    self.borrowed_macros.push(crate::names::span_text(call.mac.bang_token.span));
                }
            }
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
            && local.init.as_ref().is_none_or(|init| contains(&init.expr, |part| leaves_open(part)))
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
                    path.path = TagId::LOCAL_ITEM.on(&self.uncover(&name)).into();
                } else {
                    path.path = self.uncover(&name).into();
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
                    let call = call_expr(Ident::new("__cpz_become", keyword.span()), [call]);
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
