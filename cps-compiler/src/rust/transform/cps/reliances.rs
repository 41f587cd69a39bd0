//! What the lowering takes on trust, put to rustc as questions. For `cps!` a no is a warning at the
//! user's tokens, and for the attribute it closes the gate.
//!
//! ```text
//! table[0].max(f())
//!     =>    let result = f(); table[0].max(result)    // if indexing `table` has no effect
//! ```

use super::lowering::Lowering;
use crate::rust::syntax::exprs::{self, Role, peel, start_of};
use crate::rust::syntax::generated::{hidden, rt, rt_at};
use crate::rust::syntax::macros::{self, Opened};
use crate::rust::syntax::messages::Message;
use crate::rust::syntax::options::Mode;
use crate::rust::syntax::types::{self, Kind};
use crate::rust::syntax::walk::{VisitMut, visit_mut};
use crate::rust::tree::closing::CloseMacros;
use crate::rust::tree::flow_graph::{Reliance, Relied, Step};
use crate::rust::tree::variables::Var;
use crate::rust::tree::{evaluation, patterns, spelling};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};

use syn::{Expr, Pat, Type, parse_quote};

/// A statement that warns unless `name`, in a pattern, is a constant and not a new variable.
pub fn must_be_constant(name: &Ident) -> TokenStream {
    let (rt, found) = (rt_at(name.span()), Ident::new("CPS_CONSTANT", name.span()));
    let note = "cps: this is a variable, but a machine takes a capitalised name for a constant. \
        Write it in lower case, or use `#[stack_safe]`";
    quote_spanned!(name.span()=> #rt::must_be_constant!(#name as #found, #note);)
}

fn all(answers: impl IntoIterator<Item = TokenStream>) -> Option<TokenStream> {
    answers.into_iter().reduce(|all, answer| quote!(#all.also(#answer)))
}

/// The type that `place` leads to through the standard pointers.
fn behind(place: &Expr) -> TokenStream {
    let rt = rt();
    quote!(#rt::behind!(#rt::type_at(&#place)))
}

/// Whether each step on the way to `place` is built in, or the standard library's.
fn has_pure_path(place: &Expr) -> Option<TokenStream> {
    let (rt, base) = (rt(), exprs::projected(place)?);
    let own = match peel(place) {
        _ if spelling::names_a_value(base) => return None,
        Expr::Index(_) => {
            let behind = behind(base);
            quote!(#behind.ask().is_table())
        }
        Expr::Unary(_) => quote!(#rt::type_at(&#base).ask().has_pure_deref()),
        _ => {
            let behind = behind(base);
            quote!(#behind.ask().has_no_deref())
        }
    };
    all(has_pure_path(base).into_iter().chain([own]))
}

/// Takes `return` and `?` out of a copy of code, which does not stand where they would make sense.
struct WithoutExits;

impl VisitMut for WithoutExits {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if matches!(expr, Expr::Closure(_) | Expr::Async(_)) {
            return;
        }
        visit_mut::visit_expr_mut(self, expr);
        let (rt, value) = (rt(), hidden("value"));
        match expr {
            Expr::Return(_) => *expr = parse_quote!(#rt::never()),
            Expr::Try(syn::ExprTry { expr: operand, .. }) => {
                *expr = parse_quote! {
                    match #rt::Try::branch(#operand) {
                        #rt::Continue(#value) => #value,
                        _ => #rt::never()
                    }
                };
            }
            _ => {}
        }
    }
}

impl Lowering<'_> {
    pub fn witness_of(
        &mut self,
        kind: Reliance,
        span: Span,
        question: Option<TokenStream>,
    ) -> Ident {
        let witness = self.variables.names.fresh("confirmed");
        self.flow.reliances.push(Relied { kind, span, witness: witness.clone(), question });
        witness
    }

    pub fn rely(&mut self, kind: Reliance, span: Span, answer: &TokenStream) {
        let (rt, witness) = (rt(), self.witness_of(kind, span, None));
        self.step(Step::Check(quote!(#rt::unreached!(#witness.equals(#answer));)));
    }

    /// `place` as a question can name it: an index has run already, or will later, and only its
    /// type matters.
    pub fn written_out(&self, place: &Expr) -> Expr {
        let mut place = place.clone();
        CloseMacros(self.variables).visit_expr_mut(&mut place);
        place
    }

    /// A place that is named again after a call.
    pub fn rely_on_path(&mut self, place: &Expr) {
        if let Some(answer) = has_pure_path(&self.written_out(place)) {
            self.rely(Reliance::PureDeref, start_of(place), &answer);
        }
        // Any other may be generic, and is asked about where it is borrowed.
        if exprs::projected(place).is_some() {
            self.rely_on_constant(exprs::root(place));
        }
    }

    /// A place that a method, an index or a coercion may dereference after a call.
    pub fn rely_on_target(&mut self, place: &Expr) {
        let root = Var::of(exprs::root(place)).map(|var| &self.variables[var]);
        let needs_check = root.map_or_else(
            || spelling::may_be_static(exprs::root(place)),
            |variable| variable.kind != Kind::Scalar,
        );
        if needs_check {
            let (rt, written) = (rt(), self.written_out(place));
            let witness = self.witness_of_target(place);
            self.step(Step::Check(quote!(#rt::unreached!(#witness.of(&#written));)));
        }
    }

    /// The same for an item whose type may be open, so that naming it again might not compile.
    pub fn rely_on_target_in_place(&mut self, item: &mut Expr) {
        if !self.group.hides_checks {
            let (rt, witness) = (rt(), self.witness_of_target(item));
            *item = parse_quote!((*#rt::tied_at(#witness, &#item)));
        }
    }

    /// Later code may decide the type, so the question is put at the end.
    fn witness_of_target(&mut self, place: &Expr) -> Ident {
        let steps = [(); 5].map(|()| quote!(.ask().pointee()));
        let question = quote!(#(#steps)*.ask().has_no_deref());
        self.witness_of(Reliance::PureDeref, start_of(place), Some(question))
    }

    /// The left side of `+=`, which runs after the right side only if it is a number.
    pub fn rely_on_assigned(&mut self, place: &Expr) {
        let written = self.written_out(place);
        if let (Some(answer), false) = (has_pure_path(&written), self.is_serious(place)) {
            let rt = rt();
            self.rely(
                Reliance::PureDeref,
                start_of(place),
                &quote!(#answer.or(#rt::type_at(&#written).ask().is_scalar())),
            );
        }
    }

    /// An operand that is evaluated, and coerced to `expected` if that is known, only after a call.
    pub fn rely_on_operand(&mut self, operand: &mut Expr, expected: Option<&Type>) {
        match peel(operand).clone() {
            Expr::Reference(mut reference) => {
                let place = peel(&reference.expr).clone();
                let is_open = !self.items_of(&place).iter().all(spelling::has_closed_type);
                if !is_open {
                    self.rely_on_target(&place);
                } else if reference.mutability.is_none() {
                    self.rely_on_target_in_place(&mut reference.expr);
                    *operand = reference.into();
                }
                self.rely_on_path(&place);
                self.rely_on_constants(operand);
            }
            other => {
                let is_coerced = |var: Var| {
                    let variable = &self.variables[var];
                    let keeps_type = expected.is_some()
                        && expected.map(types::text) == variable.ty.as_ref().map(types::text);
                    matches!(variable.kind, Kind::Shared | Kind::Unique) && !keeps_type
                };
                if Var::of(&other).is_some_and(is_coerced) {
                    self.rely_on_target(&other);
                }
            }
        }
    }

    /// Whether a name in a pattern is a constant or a new variable is guessed from its first
    /// letter.
    pub fn rely_on_names(&mut self, scrutinee: &Expr, pattern: &Pat) {
        for name in patterns::capitalised_names(pattern) {
            match (self.group.mode, Var::of(exprs::root(scrutinee))) {
                (Mode::Cps, _) => self.step(Step::Check(must_be_constant(&name))),
                (Mode::Attribute, _) if matches!(peel(scrutinee), Expr::Reference(_)) => {}
                (Mode::Attribute, Some(var)) => self.flow.matched_by_name.push(var),
                (Mode::Attribute, None) => self.refuse(name.span(), Message::CapitalisedName),
            }
        }
        for (var, by_ref) in patterns::bindings(pattern) {
            let variable = &self.variables[var];
            if !by_ref && !variable.mutable && !variable.generated && self.flow.matched.insert(var)
            {
                // Only a constant would give the value that it is matched against a type.
                let (rt, span, mut name) = (rt(), variable.ident.span(), variable.ident.clone());
                name.set_span(Span::mixed_site());
                self.rely(Reliance::Variable, span, &quote!(#rt::is_variable!(#name)));
            }
        }
    }

    /// Until edition 2024, a temporary in the tail of a block outlasts its variables. That only
    /// shows if one of those `declared` has a destructor with an effect.
    pub fn rely_on_unseen_drops(&mut self, temporary: Span, declared: &[Var]) {
        for &var in declared {
            if self.variables[var].kind.is_plain() {
                continue;
            }
            let (rt, mark) = (rt(), self.variables.mark(var));
            let question = Some(quote!(.ask().drops_unseen()));
            let witness = self.witness_of(Reliance::NoLingeringTemporary, temporary, question);
            self.step(Step::Check(quote!(#rt::unreached!(#witness.of(&#mark));)));
            self.flow.depends_on_edition = true;
        }
    }

    /// Those of a macro also outlast the other operands of an expression that the block stands in.
    pub fn rely_on_no_temporary(&mut self, span: Span) {
        let rt = rt();
        self.rely(Reliance::NoLingeringTemporary, span, &quote!(#rt::Type::<#rt::No>::new()));
        self.flow.depends_on_edition = true;
    }

    /// The temporaries of an argument last until the call returns, and a machine can only keep
    /// those that it sees.
    pub fn rely_on_argument(&mut self, argument: &mut Expr) {
        self.rely_on_constants(argument);
        let (rt, mut pending) = (rt(), vec![argument]);
        while let Some(part) = pending.pop() {
            match part {
                Expr::Macro(call) if !macros::is_inert(&call.mac) => {
                    let span = start_of(part);
                    self.rely(
                        Reliance::NoHiddenTemporary,
                        span,
                        &quote!(#rt::Type::<#rt::No>::new()),
                    );
                }
                Expr::Paren(syn::ExprParen { expr, .. })
                | Expr::Group(syn::ExprGroup { expr, .. }) => pending.push(expr),
                _ => pending
                    .extend(evaluation::operands(part).into_iter().map(|(operand, _)| operand)),
            }
        }
    }

    /// A `matches!` whose first argument was evaluated ahead of it, which is right if it evaluates
    /// that once.
    pub fn rely_on_matches(&mut self, branch: &syn::ExprMatch) {
        let (rt, claim, mut copy) = (rt(), hidden("turn"), Expr::Match(branch.clone()));
        let Some(span) = macros::name_span(&copy).filter(|_| macros::has_bare_name(&copy)) else {
            return;
        };
        if self.group.mode == Mode::Attribute {
            return self.refuse(span, Message::MayBeOwnMacro("vec".into()));
        }
        let warning = Reliance::StandardMacro.warning(span);
        if let Expr::Match(syn::ExprMatch { expr, .. }) = &mut copy {
            **expr = parse_quote!((*{ #rt::is_open!(#claim).#warning(); &(#expr) }));
        }
        WithoutExits.visit_expr_mut(&mut copy);
        let copy = self.written_out(&copy);
        self.step(Step::Check(quote!(#rt::unreached! {
            let #claim = #rt::Type::new();
            let _ = #copy;
            #rt::is_open!(#claim).not().#warning()
        })));
    }

    /// A macro whose arguments up to `last_call` were evaluated ahead of it, in order. In a copy of
    /// it, each argument claims a type of its own and spoils that of the one before, so all claims
    /// hold only if rustc meets each argument once and in order. The last also diverges, which
    /// shows whether it is always evaluated.
    pub fn rely_on_macro(&mut self, expr: &Expr, last_call: usize) {
        let Expr::Call(mut call) = expr.clone() else { return };
        let Some(opened) = Opened::of(&call) else { return };
        let rt = rt();
        let written = macros::written_arguments(&call);
        let span = macros::name_span(expr).unwrap_or_else(|| start_of(expr));
        if self.group.mode == Mode::Attribute {
            return self.refuse(span, Message::MayBeOwnMacro("vec".into()));
        }
        let warning = Reliance::StandardMacro.warning(span);
        // The type of an element may depend on what is expected of the vector, and nothing is
        // expected of the copy.
        if opened.name == "vec"
            && !call.args.iter().skip(1).all(|element| Var::of(element).is_some())
        {
            call.args.iter_mut().skip(1).for_each(|element| *element = parse_quote!(0_usize));
        }
        call.args.iter_mut().skip(1).for_each(|argument| WithoutExits.visit_expr_mut(argument));
        let claims: Vec<Ident> = (0..written)
            .filter(|&index| opened.is_eager(index))
            .map(|index| hidden(&format!("turn{index}")))
            .collect();
        for (index, (argument, claim)) in call.args.iter_mut().skip(1).zip(&claims).enumerate() {
            let earlier = claims[..index].last().into_iter();
            let diverges = (index == last_call).then(|| quote!(#rt::never();));
            let marks =
                quote!(#(#rt::is_open!(#earlier);)* #rt::is_open!(#claim).#warning(); #diverges);
            *argument = match opened.role(index) {
                Role::Value => parse_quote!({ #marks (#argument) }),
                Role::Place => parse_quote!((*{ #marks &(#argument) })),
                Role::Receiver => parse_quote!((*{ #marks &mut (#argument) })),
            };
        }
        // Later passes may rename these, so no format string of the copy may rely on their names.
        let mut variables = self.variables.clone();
        let mut copy = Expr::Call(call);
        let ended = hidden("ended");
        Var::all_in(&copy)
            .into_iter()
            .filter(|&var| self.variables[var].shadowed || self.variables[var].ident == "self")
            .for_each(|var| variables.rename(var));
        CloseMacros(&variables).visit_expr_mut(&mut copy);
        self.step(Step::Check(quote!(#rt::unreached! {
            #(let #claims = #rt::Type::new();)*
            let #ended = #rt::Type::new();
            if false { _ = #ended.is({ let _ = #copy; }); }
            #(#rt::is_open!(#claims).not().#warning();)*
            #rt::is_open!(#ended).#warning()
        })));
    }
}
