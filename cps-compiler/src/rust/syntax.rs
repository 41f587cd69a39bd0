//! Facts about Rust's expressions: operands and their order, places, temporaries, divergence.

use super::control::Control;
use super::macros::Opened;
use super::methods;
use super::tags::Tag;
use super::variables::Var;
use super::walk::{Visit, visit};
use crate::names::is_listed;
use proc_macro2::Ident;
use syn::{BinOp, Block, Expr, ExprCall, Pat, Stmt, UnOp, parse_quote};

/// How an expression uses an operand.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Value,
    /// Borrowed or projected.
    Place,
    /// Borrowed or consumed, as the method decides.
    Receiver,
}

pub fn peel(expr: &Expr) -> &Expr {
    match expr {
        Expr::Paren(inner) => peel(&inner.expr),
        Expr::Group(inner) => peel(&inner.expr),
        _ => expr,
    }
}

/// The printer puts parentheses back where they are needed.
pub fn unwrap(expr: Expr) -> Expr {
    match expr {
        Expr::Paren(inner) => unwrap(*inner.expr),
        Expr::Group(inner) => unwrap(*inner.expr),
        _ => expr,
    }
}

pub fn unit() -> Expr {
    parse_quote!(())
}

pub fn is_unit(expr: &Expr) -> bool {
    matches!(expr, Expr::Tuple(tuple) if tuple.elems.is_empty())
}

pub fn take(expr: &mut Expr) -> Expr {
    std::mem::replace(expr, Expr::PLACEHOLDER)
}

pub fn path_expr(ident: Ident) -> Expr {
    Expr::Path(syn::ExprPath { attrs: Vec::new(), qself: None, path: ident.into() })
}

pub fn block_expr(block: Block) -> Expr {
    Expr::Block(syn::ExprBlock { attrs: Vec::new(), label: None, block })
}

pub fn call_expr(function: Ident, arguments: impl IntoIterator<Item = Expr>) -> Expr {
    let (paren_token, func) = (syn::token::Paren(function.span()), Box::new(path_expr(function)));
    Expr::Call(ExprCall { attrs: Vec::new(), func, paren_token, args: arguments.into_iter().collect() })
}

pub fn callee_name(call: &ExprCall) -> Option<String> {
    let Expr::Path(path) = &*call.func else { return None };
    Some(path.path.get_ident()?.to_string())
}

/// Whether `expr` calls the function whose path is printed as `path`.
pub fn callee_is(expr: &Expr, path: &str) -> bool {
    matches!(peel(expr), Expr::Call(call) if super::types::text(&call.func) == path)
}

/// The name of the runtime's function that `expr` calls.
pub fn runtime_callee(expr: &Expr) -> Option<String> {
    let Expr::Call(call) = peel(expr) else { return None };
    Some(super::types::text(&call.func).strip_prefix("__cps_rt :: ")?.to_owned())
}

pub fn is_compound_assignment(operator: &BinOp) -> bool {
    use BinOp::{AddAssign, BitAndAssign, BitOrAssign, BitXorAssign, DivAssign, MulAssign, RemAssign, SubAssign};
    matches!(operator, AddAssign(_) | SubAssign(_) | MulAssign(_) | DivAssign(_) | RemAssign(_))
        || matches!(operator, BitXorAssign(_) | BitAndAssign(_) | BitOrAssign(_))
        || matches!(operator, BinOp::ShlAssign(_) | BinOp::ShrAssign(_))
}

pub fn is_comparison(operator: &BinOp) -> bool {
    matches!(operator, BinOp::Eq(_) | BinOp::Ne(_) | BinOp::Lt(_) | BinOp::Le(_) | BinOp::Gt(_) | BinOp::Ge(_))
}

pub fn is_lazy(operator: &BinOp) -> bool {
    matches!(operator, BinOp::And(_) | BinOp::Or(_))
}

/// The operands of an expression that evaluates all of them, in order. Assignments and control flow have none.
pub fn operands(expr: &mut Expr) -> Vec<(&mut Expr, Role)> {
    fn values<'a>(list: impl IntoIterator<Item = &'a mut Expr>) -> Vec<(&'a mut Expr, Role)> {
        list.into_iter().map(|operand| (operand, Role::Value)).collect()
    }
    match expr {
        Expr::Array(array) => values(&mut array.elems),
        Expr::Tuple(tuple) => values(&mut tuple.elems),
        Expr::Repeat(repeat) => values([&mut *repeat.expr]),
        Expr::Cast(cast) => values([&mut *cast.expr]),
        Expr::Try(question) => values([&mut *question.expr]),
        Expr::Await(wait) => values([&mut *wait.base]),
        Expr::Range(range) => values(range.start.iter_mut().chain(&mut range.end).map(|bound| &mut **bound)),
        Expr::Unary(unary) => {
            vec![(&mut unary.expr, if matches!(unary.op, UnOp::Deref(_)) { Role::Place } else { Role::Value })]
        }
        Expr::Reference(reference) => vec![(&mut reference.expr, Role::Place)],
        Expr::RawAddr(address) => vec![(&mut address.expr, Role::Place)],
        Expr::Field(field) => vec![(&mut field.base, Role::Place)],
        Expr::Index(index) => vec![(&mut index.expr, Role::Place), (&mut index.index, Role::Value)],
        Expr::Binary(binary) if !is_lazy(&binary.op) && !is_compound_assignment(&binary.op) => {
            let role = if is_comparison(&binary.op) { Role::Place } else { Role::Value };
            vec![(&mut binary.left, role), (&mut binary.right, role)]
        }
        Expr::Struct(literal) => {
            let mut all = values(literal.fields.iter_mut().map(|field| &mut field.expr));
            all.extend(literal.rest.as_deref_mut().map(|base| (base, Role::Place)));
            all
        }
        Expr::MethodCall(call) => {
            let role = if methods::is_standard_chain(call) { Role::Value } else { Role::Receiver };
            std::iter::once((&mut *call.receiver, role)).chain(values(&mut call.args)).collect()
        }
        Expr::Call(call) => match Opened::of(call) {
            Some(opened) => call.args.iter_mut().skip(1).enumerate().map(|(i, arg)| (arg, opened.role(i))).collect(),
            None if Var::of(&call.func).is_none() && matches!(*call.func, Expr::Path(_)) => values(&mut call.args),
            None => std::iter::once((&mut *call.func, Role::Receiver)).chain(values(&mut call.args)).collect(),
        },
        _ => Vec::new(),
    }
}

/// What a field access, index or dereference looks into.
pub fn projected(expr: &Expr) -> Option<&Expr> {
    match peel(expr) {
        Expr::Field(field) => Some(&field.base),
        Expr::Index(index) => Some(&index.expr),
        Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => Some(&unary.expr),
        _ => None,
    }
}

pub fn root(expr: &Expr) -> &Expr {
    projected(expr).map_or(peel(expr), root)
}

pub fn is_place(expr: &Expr) -> bool {
    projected(expr).is_some() || matches!(peel(expr), Expr::Path(_))
}

/// Whether `expr` reads no variable and has no effect, so that it can run at any time.
pub fn is_constant(expr: &Expr) -> bool {
    match peel(expr) {
        Expr::Lit(_) => true,
        // In the inline form, a name in lower case can be a variable of the enclosing function.
        Expr::Path(path) => {
            path.path.get_ident().is_none_or(is_capitalised)
                && Var::of(expr).is_none()
                && Tag::of_call(peel(expr)) != Some(Tag::MayChange)
        }
        Expr::Unary(unary) => !matches!(unary.op, UnOp::Deref(_)) && matches!(peel(&unary.expr), Expr::Lit(_)),
        Expr::Reference(reference) => reference.mutability.is_none() && is_constant(&reference.expr),
        Expr::Array(array) => array.elems.iter().all(is_constant),
        Expr::Tuple(tuple) => tuple.elems.iter().all(is_constant),
        Expr::Range(range) => range.start.iter().chain(&range.end).all(|bound| is_constant(bound)),
        Expr::Macro(call) => super::macros::is_inert(&call.mac),
        _ => false,
    }
}

/// Whether `path` may name a static or a variable of the enclosing function, as opposed to the constant of a type.
pub fn may_name_static(path: &syn::ExprPath) -> bool {
    let mut names = path.path.segments.iter().rev().map(|segment| segment.ident.to_string());
    let is_type = |name: String| name.starts_with(char::is_uppercase) || super::types::is_primitive_name(&name);
    path.qself.is_none()
        && names.next().is_some_and(|last| last.contains(char::is_uppercase) && !last.contains(char::is_lowercase))
        && !names.next().is_some_and(is_type)
}

/// The last name of a path that is not a variable and may have a destructor.
fn item_named(expr: &Expr) -> Option<String> {
    let Expr::Path(syn::ExprPath { path, .. }) = peel(expr) else { return None };
    let name = Tag::strip(&path.segments.last()?.ident).to_string();
    let is_of_number = super::types::is_primitive_name(&path.segments.first()?.ident.to_string());
    let is_harmless = is_of_number || Var::of(expr).is_some() || is_listed(&name, "None PhantomData Some Ok Err");
    (!is_harmless && name.starts_with(char::is_uppercase)).then_some(name)
}

/// Whether `expr` is spelled like a unit struct or a unit variant, whose value may have a destructor.
pub fn names_a_value(expr: &Expr) -> bool {
    item_named(expr).is_some_and(|name| name.contains(char::is_lowercase))
}

/// Whether `expr` is spelled like a constant or a static.
pub fn names_a_constant(expr: &Expr) -> bool {
    item_named(expr).is_some_and(|name| name.len() > 1 && !name.contains(char::is_lowercase))
}

/// Whether `expr` is a path whose type is known where it stands, unlike that of a generic function or variant.
pub fn may_be_static(expr: &Expr) -> bool {
    names_a_constant(expr)
        || matches!(peel(expr), Expr::Path(path) if path.path.get_ident().is_some_and(|name| !is_capitalised(name)))
}

/// Whether evaluating `expr` makes no value that may have a destructor, and reads nothing.
pub fn is_inert_constant(expr: &Expr) -> bool {
    is_constant(expr) && !contains(expr, &mut |part| item_named(part).is_some())
}

/// The names in a resolved pattern that are taken for constants because they are capitalised.
pub fn capitalised_names(pattern: &Pat) -> Vec<Ident> {
    struct Collect(Vec<Ident>);
    impl Visit for Collect {
        fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
            visit::visit_pat_ident(self, binding);
            self.0.extend(
                (Var::of_ident(&binding.ident).is_none() && binding.ident != "None").then(|| binding.ident.clone()),
            );
        }
    }
    let mut collect = Collect(Vec::new());
    collect.visit_pat(pattern);
    collect.0
}

/// Whether the type of `expr` may be open until it is known what is expected of it.
pub fn is_vague(expr: &Expr) -> bool {
    match peel(expr) {
        Expr::Path(path) => path.path.is_ident("None"),
        Expr::Closure(_) => true,
        Expr::MethodCall(call) => {
            let name = Tag::strip(&call.method).to_string();
            (call.turbofish.is_none()
                && is_listed(&name, "into try_into collect parse sum product as_ref as_mut borrow"))
                || (is_listed(&name, "unwrap expect ok unwrap_or_default") && is_vague(&call.receiver))
        }
        Expr::Call(call) => match (Opened::of(call), super::types::text(&call.func)) {
            (Some(opened), _) => opened.name == "vec" && (call.args.len() == 1 || call.args.iter().any(is_vague)),
            (_, name) => {
                call.args.is_empty()
                    || call.args.iter().any(is_vague)
                    || is_listed(&name, "Ok Err")
                    || name.ends_with("with_capacity")
            }
        },
        Expr::Array(array) => array.elems.is_empty() || array.elems.iter().any(is_vague),
        Expr::Tuple(tuple) => tuple.elems.iter().any(is_vague),
        Expr::Reference(syn::ExprReference { expr, .. }) | Expr::Try(syn::ExprTry { expr, .. }) => is_vague(expr),
        Expr::If(_) | Expr::Match(_) | Expr::Block(_) => true,
        _ => false,
    }
}

pub fn is_capitalised(ident: &Ident) -> bool {
    ident.to_string().starts_with(char::is_uppercase)
}

/// Whether `operand`, used in `role`, is stored in a temporary of its own.
pub fn is_temporary(operand: &Expr, role: Role) -> bool {
    let is_reference = role == Role::Receiver && matches!(peel(operand), Expr::Reference(_) | Expr::Range(_));
    (role != Role::Value && !is_place(operand) && !is_constant(operand) && !is_reference)
        || (role == Role::Receiver && names_a_value(operand))
}

/// Whether evaluating `expr` may leave a temporary behind until the end of the enclosing statement.
pub fn has_temporaries(expr: &mut Expr) -> bool {
    let leaves = |operand: &mut Expr, role| is_temporary(operand, role) || has_temporaries(operand);
    match expr {
        Expr::Paren(inner) => has_temporaries(&mut inner.expr),
        Expr::Group(inner) => has_temporaries(&mut inner.expr),
        Expr::Match(branch) => leaves(&mut branch.expr, Role::Place),
        Expr::If(branch) => matches!(&mut *branch.cond, Expr::Let(test) if !is_place(root(&test.expr))),
        Expr::Block(syn::ExprBlock { block, .. }) | Expr::Unsafe(syn::ExprUnsafe { block, .. }) => {
            matches!(block.stmts.last_mut(), Some(Stmt::Expr(_, None))) && tail_of(block).is_some_and(has_temporaries)
        }
        Expr::Assign(assign) => has_temporaries(&mut assign.right) || has_temporaries(&mut assign.left),
        Expr::Call(call) if Opened::of(call).is_some_and(|opened| opened.ends_temporaries()) => false,
        _ => operands(expr).into_iter().any(|(operand, role)| leaves(operand, role)),
    }
}

/// How the label of a block starts whose tail was the whole body of a closure.
pub const CLOSURE_BODY: &str = "cps_closure_body";

pub fn is_closure_body(block: &syn::ExprBlock) -> bool {
    block.label.as_ref().is_some_and(|label| label.name.ident.to_string().contains(CLOSURE_BODY))
}

/// The parts of `expr` that are the scope of their own temporaries in every edition.
pub fn own_scopes(expr: &mut Expr) -> Vec<&mut Expr> {
    match expr {
        Expr::Block(body) if is_closure_body(body) => tail_of(&mut body.block).into_iter().collect(),
        Expr::If(syn::ExprIf { cond, .. }) | Expr::While(syn::ExprWhile { cond, .. }) => vec![cond],
        Expr::Binary(binary) if is_lazy(&binary.op) => vec![&mut binary.left, &mut binary.right],
        Expr::Match(branch) => branch.arms.iter_mut().filter_map(|arm| Some(&mut *arm.guard.as_mut()?.1)).collect(),
        _ => Vec::new(),
    }
}

pub fn tail_of(block: &mut Block) -> Option<&mut Expr> {
    match block.stmts.last_mut() {
        Some(Stmt::Expr(tail, None)) => Some(tail),
        _ => None,
    }
}

/// Whether `expr` certainly does not finish.
pub fn diverges(expr: &Expr) -> bool {
    let stops = |block: &Block| block.stmts.iter().any(|stmt| matches!(stmt, Stmt::Expr(expr, _) if diverges(expr)));
    match peel(expr) {
        Expr::Return(_) | Expr::Break(_) | Expr::Continue(_) => true,
        Expr::Call(call) => {
            Opened::of(call).is_some_and(|opened| opened.diverges())
                || matches!(Control::of(expr), Some(Control::Throw | Control::Raise))
        }
        Expr::Block(block) => block.label.is_none() && stops(&block.block),
        Expr::If(branch) => stops(&branch.then_branch) && branch.else_branch.as_ref().is_some_and(|(_, e)| diverges(e)),
        Expr::Match(branch) => branch.arms.iter().all(|arm| diverges(&arm.body)),
        _ => false,
    }
}

/// Whether any expression in `expr` passes `test`. Items are not entered.
pub fn contains(expr: &Expr, test: &mut dyn FnMut(&Expr) -> bool) -> bool {
    struct Search<'a>(&'a mut dyn FnMut(&Expr) -> bool, bool);
    impl Visit for Search<'_> {
        fn visit_expr(&mut self, expr: &Expr) {
            self.1 = self.1 || (self.0)(expr);
            match expr {
                _ if self.1 => {}
                Expr::Call(call) if Opened::of(call).is_some() => {
                    call.args.iter().skip(1).for_each(|argument| self.visit_expr(argument))
                }
                _ => visit::visit_expr(self, expr),
            }
        }
        fn visit_item(&mut self, _: &syn::Item) {}
    }
    let mut search = Search(test, false);
    search.visit_expr(expr);
    search.1
}

/// The variables that a resolved pattern binds, in order, and whether each is bound with `ref`.
pub fn bindings(pattern: &Pat) -> Vec<(Var, bool)> {
    struct Collect(Vec<(Var, bool)>);
    impl Visit for Collect {
        fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
            visit::visit_pat_ident(self, binding);
            if let Some(var) = Var::of_ident(&binding.ident).filter(|var| self.0.iter().all(|(seen, _)| seen != var)) {
                self.0.push((var, binding.by_ref.is_some()));
            }
        }
    }
    let mut collect = Collect(Vec::new());
    collect.visit_pat(pattern);
    collect.0
}

/// The variable of a pattern that takes the whole value, with or without a type.
pub fn whole_binding(pattern: &Pat) -> Option<Var> {
    match pattern {
        Pat::Type(typed) => whole_binding(&typed.pat),
        Pat::Ident(binding) if binding.by_ref.is_none() && binding.subpat.is_none() => Var::of_ident(&binding.ident),
        _ => None,
    }
}

pub fn attributes(expr: &mut Expr) -> Option<&mut Vec<syn::Attribute>> {
    macro_rules! of {
        ($($variant:ident)*) => { match expr { $(Expr::$variant(inner) => Some(&mut inner.attrs),)* _ => None } };
    }
    of!(Array Assign Async Await Binary Block Break Call Cast Closure Const Continue Field ForLoop Group If Index Let
        Lit Loop Macro Match MethodCall Paren Path Range RawAddr Reference Repeat Return Struct Try Tuple Unary Unsafe
        While)
}
