//! Blocks, statements and items.
//!
//! ```text
//! let x = f(n); rest    =>    f(n, |result| { let x = result; rest })
//! ```

use super::assume::rearranged::Rearranged;
use super::lowering::{Breakable, Lowering};
use super::temp_scope::{DropOrder, TempScope};
use crate::names::count_ident;
use crate::rust::syntax::{
    Edition, Message, exprs, functions::item_name, generated::generated, is_place, macros, rt,
    start_of, types, walk::make_expression,
};
use crate::rust::tree::evaluation::{self, has_temporaries};
use crate::rust::tree::patterns::{self, bindings, whole_binding};
use crate::rust::tree::{Cont, Declared, Exit, Function, Step, Var, tags::untagged};
use quote::quote;
use syn::{Block, Expr, Item, Local, Pat, Stmt, parse_quote};

fn is_block_like(expr: &Expr) -> bool {
    matches!(expr, Expr::If(_) | Expr::Match(_) | Expr::Block(_) | Expr::Unsafe(_) | Expr::Loop(_))
}

impl Lowering<'_> {
    pub fn labelled_block(&mut self, mut block: syn::ExprBlock, k: Cont, scope: &TempScope) {
        let (depth, is_closure_body) = (self.breakables.len(), evaluation::is_closure_body(&block));
        self.breakables.extend(block.label.map(|label| Breakable {
            label: Some(label.name),
            exit: k,
            head: None,
        }));
        match exprs::tail_of(&mut block.block).filter(|_| is_closure_body).map(exprs::take) {
            Some(body) => self.tail(body, k, &TempScope::of(DropOrder::NewestFirst)),
            None => self.block(block.block, k, scope),
        }
        self.breakables.truncate(depth);
    }

    pub fn block(&mut self, mut block: Block, k: Cont, scope: &TempScope) {
        self.items(&mut block);
        let has_variables = block.stmts.iter().any(|statement| matches!(statement, Stmt::Local(_)));
        let (mut tail, k, scope) = self.take_tail(&mut block, k, scope, has_variables);
        // Until edition 2024, the temporaries of the tail outlive the variables, and so are
        // declared before them.
        let may_outlive = (has_variables || scope.spans_call) && !evaluation::diverges(&tail);
        let outlives = may_outlive && has_temporaries(&mut tail);
        let early = (outlives || (may_outlive && self.is_serious(&tail)))
            .then(|| scope.early.get().unwrap_or_else(|| self.declare_early()));
        let has_constants = self.statements(block.stmts, &mut tail, &scope);

        let own = TempScope::of(DropOrder::ByEdition);
        if self.edition == Edition::E2024 {
            return self.tail(tail, k, &own);
        }
        let own = own.spanning(scope.spans_call || outlives || has_constants);
        let count = |this: &Self| early.map(|early| this.flow.early[early].len());
        let before = count(self);
        self.tail(tail, k, &own.declared_in(early.or(scope.early.get())));
        self.flow.depends_on_edition |= count(self) != before;
    }

    /// The tail, with its continuation and its scope.
    fn take_tail(
        &mut self,
        block: &mut Block,
        k: Cont,
        scope: &TempScope,
        has_variables: bool,
    ) -> (Expr, Cont, TempScope) {
        let tail = exprs::tail_of(block).map(exprs::take);
        block.stmts.truncate(block.stmts.len() - usize::from(tail.is_some()));
        let tail = tail.or_else(|| self.may_diverge_at_end(block)).unwrap_or_else(exprs::unit);
        // Without a semicolon, the value of a `return` or a `break` is part of the tail.
        if self.edition == Edition::E2021
            && has_variables
            && let Some((mut value, target)) = self.value_of_exit(&tail)
            && evaluation::may_leave_temporaries(&mut value)
        {
            return (value, target, scope.spanning(false));
        }
        (tail, k, scope.clone())
    }

    /// Says whether a constant in `tail` may outlive a variable that has a destructor.
    fn statements(&mut self, statements: Vec<Stmt>, tail: &mut Expr, scope: &TempScope) -> bool {
        let outlives = self.edition == Edition::E2021 && !evaluation::diverges(tail);
        let unkept = evaluation::unkept_temporaries(tail).filter(|_| outlives);
        let mut has_owners = false;
        for statement in statements {
            let declared =
                if let Stmt::Local(local) = &statement { bindings(&local.pat) } else { Vec::new() };
            self.statement(statement);
            for (var, _) in declared {
                has_owners |= !self.is_plain(var);
                unkept.into_iter().for_each(|at| self.note(Rearranged::TailBefore(at, Some(var))));
            }
        }
        if let (Some(at), true) = (unkept, scope.spans_call) {
            self.note(Rearranged::TailBefore(at, None));
        }
        outlives && has_owners && evaluation::has_constant_places(tail)
    }

    /// A block that ends in `exit(1);` has any type, and only rustc knows that. So such a statement
    /// stays in a block.
    fn may_diverge_at_end(&self, block: &mut Block) -> Option<Expr> {
        let is_open_ended = |statement: &mut Stmt| match statement {
            Stmt::Expr(expr @ (Expr::Call(_) | Expr::MethodCall(_)), Some(_)) => {
                !self.is_serious(&parse_quote!({ #expr; })) && !evaluation::diverges(expr)
            }
            _ => false,
        };
        let last = block.stmts.pop_if(is_open_ended)?;
        Some(parse_quote!({ #last }))
    }

    pub fn declare_early(&mut self) -> usize {
        self.flow.early.push(Vec::new());
        self.declare(Declared::Early(self.flow.early.len() - 1));
        self.flow.early.len() - 1
    }

    /// The type that `k` expects, where it is written down.
    pub fn expected(&self, k: Cont) -> Option<syn::Type> {
        let function = &self.group.members[self.member];
        match k {
            Cont::Return => Some(function.local_type(&function.output)),
            Cont::Join(join) => self.flow.joins[join].ty.clone(),
        }
    }

    /// The pieces of a block are far apart in the machine, so its items move to where all of them
    /// see them.
    fn items(&mut self, block: &mut Block) {
        let inside = block.clone();
        let is_item =
            |one: &mut Stmt| matches!(one, Stmt::Item(item) if !matches!(item, Item::Macro(_)));
        for statement in block.stmts.extract_if(.., is_item).collect::<Vec<_>>() {
            let Stmt::Item(item) = statement else { continue };
            if let Item::Use(written) = &item {
                let import = generated(&item);
                self.declare(Declared::Item(import.clone()));
                self.glob(written, &inside);
                let is_named =
                    |one: &_| matches!(one, Stmt::Item(item) if item_name(item).is_some());
                if inside.stmts.iter().any(is_named) {
                    self.flow.items.push(Item::Verbatim(import));
                }
                continue;
            }
            if let Some(name) = item_name(&item) {
                let is_name = |ident: &syn::Ident| untagged(ident) == *name;
                let count = |member: &Function| {
                    count_ident(&member.body, is_name) + count_ident(&member.source.sig, is_name)
                };
                if self.group.members.iter().map(count).sum::<usize>()
                    > count_ident(&inside, is_name)
                {
                    self.refuse(name.span(), Message::ItemNamedOutside);
                }
            }
            self.flow.items.push(item);
        }
    }

    pub fn statement(&mut self, statement: Stmt) {
        match statement {
            Stmt::Local(local) => self.local(local),
            Stmt::Item(item) => self.declare(Declared::Item(quote!(#[allow(unused_macros)] #item))),
            Stmt::Macro(_) => {
                let mut statement = statement;
                make_expression(&mut statement);
                self.statement(statement)
            }
            Stmt::Expr(Expr::Macro(call), _)
                if macros::standard_name(&call.mac).is_some_and(|name| name == "thread_local") =>
            {
                self.flow.items.push(Item::Macro(syn::ItemMacro {
                    attrs: Vec::new(),
                    ident: None,
                    mac: call.mac,
                    semi_token: Some(parse_quote!(;)),
                }));
            }
            // As an expression, a macro cannot declare a variable that the machine would not know
            // of.
            Stmt::Expr(Expr::Macro(call), _) if !macros::is_inert(&call.mac) => {
                self.run(parse_quote!({ _ = #call; }))
            }
            Stmt::Expr(expr, semicolon) if self.is_serious(&expr) => {
                self.serious_statement(exprs::unwrap(expr), semicolon.is_some())
            }
            Stmt::Expr(expr, _) if evaluation::diverges(&expr) => self.end(Exit::Diverge(expr)),
            Stmt::Expr(expr, _) => self.run(expr),
        }
    }

    fn serious_statement(&mut self, expr: Expr, has_semicolon: bool) {
        let (span, name) = (start_of(&expr), exprs::construct_name(&expr));
        self.through_join(name, span, Vec::new(), None, |this, next| {
            let is_unit = !has_semicolon
                || evaluation::diverges(&expr)
                || matches!(expr, Expr::While(_) | Expr::ForLoop(_));
            if is_unit || matches!(&expr, Expr::If(branch) if branch.else_branch.is_none()) {
                return this.scoped_tail(expr, next);
            }
            let was_block = is_block_like(&expr);
            let (value, rt) = (this.value(expr, None, &TempScope::new()), rt());
            match Var::of(&value) {
                Some(var) if this.variables[var].ty.as_ref().is_some_and(types::is_unit) => {}
                Some(_) if was_block => this.run(parse_quote!(#rt::discard(#value))),
                Some(var) => {
                    // A call in the user's own span, so that `unused_must_use` points there.
                    let at = this.mark(var).span().located_at(span);
                    let value = this.variables.mark_at(var, at);
                    this.run(syn::parse_quote_spanned!(span=> (#rt::returned)(#value)));
                }
                None => this.run(value),
            }
            this.jump(next, exprs::unit());
        });
    }

    pub fn bind(&mut self, local: Local) {
        self.scope.extend(bindings(&local.pat).into_iter().map(|(var, _)| Declared::Var(var)));
        self.step(Step::Let(local));
    }

    fn local(&mut self, mut local: Local) {
        let Some(mut init) = local.init.take() else { return self.bind(local) };
        self.with_extended(&local.pat.clone(), exprs::take(&mut init.expr), |this, value| {
            *init.expr = value;
            this.initialized(local, init)
        });
    }

    fn initialized(&mut self, local: Local, init: syn::LocalInit) {
        if !patterns::capitalised_names(&local.pat).is_empty() {
            self.note(Rearranged::Pattern(&init.expr, &local.pat));
        }
        let otherwise = init.diverge.as_ref().map(|(_, otherwise)| &**otherwise);
        let splits = Var::of(&init.expr).is_some_and(|var| self.must_split(var, &local.pat));
        if !self.is_serious(&init.expr)
            && !otherwise.is_some_and(|otherwise| self.is_serious(otherwise))
            && !splits
        {
            return self.bind(Local { init: Some(init), ..local });
        }
        let (pattern, ty) = match local.pat {
            Pat::Type(typed) => (*typed.pat, Some(*typed.ty)),
            pattern => (pattern, None),
        };
        let (span, name) = (local.let_token.span, exprs::construct_name(&init.expr));
        if let (Some(var), None) = (whole_binding(&pattern), otherwise) {
            if ty.is_none() {
                self.variables[var].kind = self.kind_of(&init.expr);
            }
            return self.through_join(name, span, vec![var], ty, |this, next| {
                this.scoped_tail(*init.expr, next)
            });
        }
        let (mut value, otherwise) = (*init.expr, init.diverge.map(|(_, otherwise)| *otherwise));
        if is_place(&value) && !self.is_serious(&value) && !has_temporaries(&mut value) {
            let failure = otherwise.map(|otherwise| self.else_block(otherwise));
            return self.destructure(value, pattern, failure);
        }
        let bound: Vec<Var> = bindings(&pattern).into_iter().map(|(var, _)| var).collect();
        // The pattern binds stand-ins, which move to the variables before the statement's
        // temporaries drop.
        let stand_ins: Vec<Var> = bound.iter().map(|&var| self.variables.stand_in(var)).collect();
        let marks: Vec<Expr> = stand_ins.iter().map(|&var| self.expr(var)).collect();
        let pattern = self.variables.with_bindings(pattern, &bound, &stand_ins);

        self.through_join(name, span, bound, None, |this, next| {
            if let Cont::Join(join) = next {
                this.flow.joins[join].leaves_temporaries = true;
            }
            let failed = otherwise.as_ref().map(|_| this.join("let", span, Vec::new(), None));
            let value = match ty {
                Some(ty) if !is_place(&value) => {
                    let var = this.hold(value, Some(&ty), "value", &TempScope::new());
                    this.expr(var)
                }
                _ => this.value(value, None, &TempScope::new()),
            };
            let failure = failed
                .map(|failed| this.aside(|this| this.jump(Cont::Join(failed), exprs::unit())));
            this.destructure(value, pattern, failure);
            let all =
                if let [only] = &marks[..] { only.clone() } else { parse_quote!((#(#marks),*)) };
            this.end(Exit::Jump(next, all));
            if let (Some(failed), Some(otherwise)) = (failed, otherwise) {
                this.land(failed);
                this.current = this.diverging(otherwise);
            }
        });
    }

    fn else_block(&mut self, otherwise: Expr) -> usize {
        self.aside(|this| this.current = this.diverging(otherwise))
    }

    fn diverging(&mut self, expr: Expr) -> usize {
        self.statement(Stmt::Expr(expr, None));
        self.end(Exit::Diverge(self.never()));
        self.current
    }
}
