//! A constant that is used as a place is a temporary. A machine cannot keep it across a call, since
//! it may as well be a static, so it has rustc confirm that there is nothing to drop.
//!
//! ```text
//! LIMITS.depth + f(n)    =>    let operand = LIMITS.depth; ..    // if `LIMITS` has no destructor
//! ```

use super::no;
use crate::names::count_ident;
use crate::rust::choice::treatment::{Treatment, treatment};
use crate::rust::syntax::exprs::{self, take};
use crate::rust::syntax::types::{self, parameter_names};
use crate::rust::syntax::{Owner, Role, Visit, contains, functions::item_name, peel, rt, start_of};
use crate::rust::transform::cps::lowering::Lowering;
use crate::rust::tree::spelling::{self, has_closed_type, named_items};
use crate::rust::tree::{
    Assumed, Step, TagId, Var, evaluation, extension, patterns, tags::untagged,
};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Expr, Item, Stmt, parse_quote};

/// What an expression does with the places among its operands.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    Borrows,
    BorrowsMutably,
    TakesFields,
    /// It may also move out of them, so they must stay as they are written.
    Unknown,
}

fn use_by(parent: &Expr) -> Use {
    match parent {
        Expr::Reference(to) if to.mutability.is_some() => Use::BorrowsMutably,
        Expr::Reference(_) | Expr::Binary(_) => Use::Borrows,
        Expr::Call(call) if matches!(*call.func, Expr::Path(_)) => Use::Borrows,
        Expr::Struct(_) => Use::TakesFields,
        _ => Use::Unknown,
    }
}

/// The item in `code` that may give `name` its meaning.
fn declaration_of(name: &Expr, code: &Expr) -> Option<Item> {
    struct Search<'a>(&'a Expr, Option<Item>);
    impl Visit for Search<'_> {
        fn visit_item(&mut self, item: &Item) {
            let is_named = |own: &Ident| count_ident(self.0, |word| untagged(word) == *own) > 0;
            if matches!(item, Item::Use(_)) || item_name(item).is_some_and(is_named) {
                self.1 = Some(item.clone());
            }
        }
    }
    let mut search = Search(name, None);
    search.visit_expr(code);
    search.1
}

impl Lowering<'_> {
    /// The items that `place` is made of. In the inline form, a name in lower case may be a variable
    /// of the enclosing function.
    pub fn items_of(&self, place: &Expr) -> Vec<Expr> {
        let is_inline = matches!(self.group.members[self.member].source.owner, Owner::Inline);
        let mut items = named_items(place);
        items.retain(|item| !is_inline || spelling::is_capitalised_item(item));
        items
    }

    /// Whether `item` is certainly no variable and no generic parameter, so that a constant
    /// expression can name it.
    fn stands_alone(&self, item: &Expr) -> bool {
        let Expr::Path(path) = item else { return false };
        let function = &self.group.members[self.member];
        let mut taken = parameter_names(&function.source.sig.generics);
        taken.extend(function.header().iter().flat_map(|header| parameter_names(&header.generics)));
        taken.extend(patterns::capitalised_names_in(&function.body));
        taken.extend(function.prologue.iter().flatten().flat_map(|statement| match statement {
            Stmt::Local(local) => patterns::capitalised_names(&local.pat),
            _ => Vec::new(),
        }));
        matches!(function.source.owner, Owner::Module | Owner::Impl(_))
            && exprs::may_name_static(path)
            && TagId::of_call(item).is_none()
            && !taken.iter().any(|name| path.path.is_ident(name))
    }

    /// Whether a needless no is harmless, as it is at a gate, and an error would not be.
    fn may_say_no(&self, item: &Expr) -> bool {
        let assumption = Assumed::NoDestructor.at(start_of(item));
        matches!(treatment(&assumption, self.group, self.variables), Treatment::Ask(_))
    }

    /// The variable for the type of `place`, which is then asked about.
    fn witness_of_constant(&mut self, place: &Expr, is_borrowed: bool) -> Ident {
        // Only the type's own destructor can matter for a unit value, or be told from a static's.
        let may_hold_one = |part: &Expr| {
            matches!(part, Expr::Tuple(_)) || spelling::names_an_associated_constant(part)
        };
        let own = quote!(.ask().element().ask().has_no_own_drop());
        let is_strict = self.may_say_no(place) || contains(place, may_hold_one);
        let question = if is_strict { quote!(.ask().has_nothing_to_drop()) } else { own };
        let question = if is_borrowed { quote!(.ask().pointee() #question) } else { question };
        self.witness(Assumed::NoDestructor, start_of(place), question)
    }

    /// A statement that asks about `item` by naming it again.
    fn question_about(&mut self, item: &Expr) -> TokenStream {
        let (rt, span) = (rt(), start_of(item));
        let is_optional = self.may_say_no(item);
        let may_be_generic = spelling::is_capitalised_item(item) || !spelling::may_be_free(item);
        let answer = if is_optional && may_be_generic && !has_closed_type(item) {
            // Naming it again might not compile.
            no()
        } else if !is_optional && self.stands_alone(item) {
            quote!(#rt::leaves_nothing!(#item).or(#rt::type_at(&#item).ask().drops_unseen()))
        } else {
            let witness = self.witness_of_constant(item, false);
            let allowance = (!is_optional).then(|| quote!(#[allow(static_mut_refs)]));
            return quote!(#rt::unreached!(#allowance #witness.of(&#item)););
        };
        let witness = self.witness(Assumed::NoDestructor, span, quote!());
        quote!(#rt::unreached!(#witness.equals(#answer));)
    }

    /// A place whose type may be open is asked about where it stands.
    fn ask_in_place(&mut self, place: &mut Expr, how: Use) {
        let (rt, witness) = (rt(), self.witness_of_constant(place, false));
        let given = take(place);
        *place = match how {
            Use::TakesFields => parse_quote!(#rt::tied(#witness, #given)),
            Use::BorrowsMutably => parse_quote!(*#rt::tied_at_mut(#witness, &mut #given)),
            _ => parse_quote!(*#rt::tied_at(#witness, &#given)),
        };
    }

    fn questions_about_place(&mut self, place: &mut Expr, how: Use) -> TokenStream {
        let (mut items, open): (Vec<Expr>, Vec<Expr>) =
            self.items_of(place).into_iter().partition(has_closed_type);
        let may_be_static = |item: &Expr| how == Use::TakesFields && spelling::may_be_free(item);
        if how == Use::Unknown || open.iter().any(may_be_static) {
            items.extend(open);
        } else if !open.is_empty() {
            self.ask_in_place(place, how);
        }
        items.iter().map(|item| self.question_about(item)).collect()
    }

    fn questions_about_parts(&mut self, code: &mut Expr) -> TokenStream {
        let (how, mut questions) = (use_by(code), TokenStream::new());
        for (part, role) in evaluation::in_same_scope(code) {
            questions.extend(self.questions_about_parts(part));
            if role != Role::Value {
                let how = if role == Role::Receiver { Use::Unknown } else { how };
                questions.extend(self.questions_about_place(part, how));
            }
        }
        // A name in a block may mean nothing outside it.
        let (block, least) = match code {
            Expr::Block(inner) => (&mut inner.block, 2),
            Expr::Unsafe(inner) => (&mut inner.block, 1),
            _ => return questions,
        };
        if block.stmts.len() < least || questions.is_empty() {
            return questions;
        }
        let (rt, last) = (rt(), block.stmts.len() - 1);
        block.stmts.insert(last, parse_quote!(let () = #rt::inert! { #questions };));
        TokenStream::new()
    }

    fn ask(&mut self, questions: impl FnOnce(&mut Self) -> TokenStream) {
        if self.group.hides_checks {
            return;
        }
        let questions = questions(self);
        if !questions.is_empty() {
            self.step(Step::Check(questions));
        }
    }

    /// The constants that `code` uses as places, whose temporaries would outlast it.
    pub fn constants_in(&mut self, code: &mut Expr) {
        self.ask(|this| this.questions_about_parts(code));
    }

    /// The same for the tail of a block, which only has such temporaries before edition 2024.
    pub fn constants_in_tail(&mut self, tail: &mut Expr) {
        if evaluation::has_constant_places(tail) {
            self.flow.depends_on_edition = true;
            self.constants_in(tail);
        }
    }

    /// A place whose type is known where it stands, and that waits for a call.
    pub fn constant(&mut self, place: &Expr) {
        self.ask(|this| this.questions_about_place(&mut place.clone(), Use::Unknown));
    }

    /// The first `count` operands of a comparison or a macro, which borrows them after a call.
    pub fn borrowed_constants(&mut self, expr: &mut Expr, count: usize) {
        let how = use_by(expr);
        for (operand, role) in evaluation::operands(expr).into_iter().take(count) {
            if (role, how) == (Role::Place, Use::Borrows) {
                self.ask(|this| this.questions_about_place(operand, how));
            }
        }
    }

    /// The constants that `init` borrows for as long as the variables of its `let` live. With
    /// `by_ref`, the pattern borrows `init` itself.
    pub fn extended_constants(&mut self, init: &mut Expr, by_ref: bool) {
        let (rt, mut places) = (rt(), extension::extended_places(init, by_ref));
        for borrow in extension::extending_borrows(init) {
            let Expr::Reference(to) = &*borrow else { continue };
            if to.mutability.is_some() || self.items_of(&to.expr).iter().all(has_closed_type) {
                continue;
            }
            places.retain(|place| types::text(place) != types::text(peel(&to.expr)));
            if !self.group.hides_checks {
                // Unlike a call around it, a branch beside it leaves the temporary as it is.
                let witness = self.witness_of_constant(&to.expr, false);
                *borrow = parse_quote!(if true { #borrow } else { #rt::any_at(#witness) });
            }
        }
        for item in places.iter().flat_map(|place| self.items_of(place)).collect::<Vec<_>>() {
            let is_risky = self.may_say_no(&item) && !has_closed_type(&item);
            match declaration_of(&item, init) {
                Some(Item::Static(_)) => {}
                None if !is_risky => self.constant(&item),
                _ => self.confirm(Assumed::NoDestructor, start_of(&item), &no()),
            }
        }
    }

    /// For `let var = &constant;`, where wrapping the borrow in a question would end the temporary.
    pub fn borrowed_constant(&mut self, constant: &Expr, var: Var) {
        let (closed, open): (Vec<Expr>, Vec<Expr>) =
            self.items_of(peel(constant)).into_iter().partition(has_closed_type);
        closed.iter().for_each(|item| self.constant(item));
        if !open.is_empty() {
            let witness = self.witness_of_constant(constant, true);
            self.tie(&witness, self.mark(var));
        }
    }
}
