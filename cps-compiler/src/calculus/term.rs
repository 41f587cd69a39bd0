//! The syntax tree of the source language and of every stage. Each variable is bound once, so none
//! can be captured.

use crate::calculus::origin::{self, Translating};
use crate::calculus::records::ALL;
use cps_runtime::rt::scheme::primitives::{self, Primitive};
use cps_runtime::rt::scheme::{Value, library};
use std::cell::Cell;
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering};

pub use crate::calculus::origin::{NOWHERE, Span};

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Sort {
    User,
    Continuation,
    /// The name of closed code. Of a lambda: code that only passes control on.
    Label,
    /// A last parameter that takes the remaining arguments as a list. No stage sees one.
    Rest,
}

pub struct Binding {
    pub name: String,
    pub id: usize,
    pub sort: Sort,
    pub is_assigned: Cell<bool>,
    /// Where the source binds it.
    pub at: Cell<Span>,
}

#[derive(Clone)]
pub struct Var(Rc<Binding>);

impl Var {
    pub fn of_sort(name: &str, sort: Sort) -> Var {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        Var(Rc::new(Binding {
            name: name.to_owned(),
            id: NEXT.fetch_add(1, Ordering::Relaxed),
            sort,
            is_assigned: Cell::new(false),
            at: Cell::new(NOWHERE),
        }))
    }

    pub fn new(name: &str) -> Var {
        Var::of_sort(name, Sort::User)
    }

    pub fn continuation(name: &str) -> Var {
        Var::of_sort(name, Sort::Continuation)
    }

    /// Another variable like this one.
    pub fn renewed(&self) -> Var {
        let renewed = Var::of_sort(&self.name, self.sort);
        renewed.at.set(self.at.get());
        renewed
    }

    pub fn term(&self) -> Term {
        Term::new(Node::Var(self.clone()))
    }
}

impl std::ops::Deref for Var {
    type Target = Binding;
    fn deref(&self) -> &Binding {
        &self.0
    }
}

impl PartialEq for Var {
    fn eq(&self, other: &Var) -> bool {
        self.id == other.id
    }
}

impl Eq for Var {}

impl PartialOrd for Var {
    fn partial_cmp(&self, other: &Var) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Var {
    fn cmp(&self, other: &Var) -> std::cmp::Ordering {
        self.id.cmp(&other.id)
    }
}

/// A node, and the source that it came from.
#[derive(Clone)]
pub struct Term(Rc<(Node, Span)>);

impl Term {
    pub fn new(node: Node) -> Term {
        Term(Rc::new((node, origin::current())))
    }

    pub fn origin(&self) -> Span {
        self.0.1
    }

    /// While this lives, new terms have the origin of this one.
    pub fn translating(&self) -> Translating {
        origin::translating(self.origin())
    }

    pub fn address(&self) -> *const Node {
        &self.0.0
    }
}

impl std::ops::Deref for Term {
    type Target = Node;
    #[inline(always)]
    fn deref(&self) -> &Node {
        &self.0.0
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Capture {
    Full,
    /// The continuation is only used while the body runs.
    Escape,
    /// Felleisen's C: the body runs in the empty continuation.
    Control,
}

#[derive(Clone)]
pub struct Handler {
    /// Absent if it takes every exception.
    pub name: Option<Value>,
    pub resumes: bool,
    pub parameter: Var,
    pub body: Term,
}

pub enum Node {
    Const(Value),
    Var(Var),
    /// A name that the program does not bind.
    Free(String, Span),
    /// The sort is `Continuation` for a continuation that a transform made.
    Lambda(Sort, Vec<Var>, Term),
    Call(Term, Vec<Term>, Span),
    Prim(&'static Primitive, Vec<Term>, Span),
    If(Term, Term, Term),
    /// With a variable called `_`, a sequence.
    Let(Var, Term, Term),
    /// Every right side is a lambda.
    Letrec(Vec<(Var, Term)>, Term),
    Set(Var, Term),
    /// Selects by a constant. The last branch is for every other value.
    Case(Term, Vec<(Value, Term)>, Term),
    Letcc(Capture, Var, Term),
    /// The name, the value, and whether the handler's value comes back.
    Raise(Term, Term, bool, Span),
    Try(Term, Handler),
}

pub const HALT: &str = "halt";

pub fn primitive(name: &str) -> Option<&'static Primitive> {
    reserved_primitive(name)
        .or_else(|| library::ALL.iter().find(|primitive| primitive.name == name))
}

/// A primitive whose name means it from the start. Those of the library are linked later.
pub fn reserved_primitive(name: &str) -> Option<&'static Primitive> {
    primitives::ALL.iter().chain(ALL).find(|primitive| primitive.name == name)
}

/// The free name of a call that spreads a list as the arguments. No stage sees one.
pub const SPREAD: &str = "apply-to-list";

pub fn constant(value: impl Into<Value>) -> Term {
    Term::new(Node::Const(value.into()))
}

pub fn symbol(name: &str) -> Term {
    constant(Value::symbol(name))
}

pub fn free(name: &str, at: Span) -> Term {
    Term::new(Node::Free(name.to_owned(), at))
}

pub fn halt() -> Term {
    free(HALT, NOWHERE)
}

pub fn lambda_of_sort(sort: Sort, parameters: Vec<Var>, body: Term) -> Term {
    Term::new(Node::Lambda(sort, parameters, body))
}

pub fn lambda(parameters: Vec<Var>, body: Term) -> Term {
    lambda_of_sort(Sort::User, parameters, body)
}

/// A procedure that takes `parameters` one at a time.
pub fn curried(parameters: Vec<Var>, body: Term) -> Term {
    parameters.into_iter().rfold(body, |body, var| lambda(vec![var], body))
}

pub fn continuation(parameters: Vec<Var>, body: Term) -> Term {
    lambda_of_sort(Sort::Continuation, parameters, body)
}

pub fn call(callee: Term, arguments: Vec<Term>, at: Span) -> Term {
    Term::new(Node::Call(callee, arguments, at))
}

/// `name` is one of the compiler's own choosing.
pub fn prim(name: &str, operands: Vec<Term>, at: Span) -> Term {
    Term::new(Node::Prim(
        primitive(name).unwrap_or_else(|| panic!("there is no primitive `{name}`")),
        operands,
        at,
    ))
}

pub fn error(message: &str, irritants: Vec<Term>, at: Span) -> Term {
    prim("error", [vec![constant(message)], irritants].concat(), at)
}

pub fn branch(test: Term, yes: Term, no: Term) -> Term {
    Term::new(Node::If(test, yes, no))
}

pub fn bind(var: &Var, value: Term, body: Term) -> Term {
    Term::new(Node::Let(var.clone(), value, body))
}

pub fn bind_all(bindings: Vec<(Var, Term)>, body: Term) -> Term {
    bindings.into_iter().rfold(body, |body, (var, value)| bind(&var, value, body))
}

pub fn letrec(functions: Vec<(Var, Term)>, body: Term) -> Term {
    if functions.is_empty() { body } else { Term::new(Node::Letrec(functions, body)) }
}

pub fn then(first: Term, rest: Term) -> Term {
    bind(&Var::new("_"), first, rest)
}

pub fn set(var: &Var, value: Term) -> Term {
    var.is_assigned.set(true);
    Term::new(Node::Set(var.clone(), value))
}

pub fn letcc(capture: Capture, k: &Var, body: Term) -> Term {
    Term::new(Node::Letcc(capture, k.clone(), body))
}

pub fn terms(variables: &[Var]) -> Vec<Term> {
    variables.iter().map(Var::term).collect()
}

/// Binds `parameters` to the elements of a list that has enough.
pub fn unpack(parameters: &[Var], list: Term, body: Term) -> Term {
    let (parameters, others) =
        parameters.split_at(parameters.len() - usize::from(has_rest(parameters)));
    let check = if others.is_empty() { "arguments" } else { "arguments-from" };
    let mut bindings = Vec::new();
    let mut rest = prim(check, vec![list, constant(parameters.len())], NOWHERE);
    for parameter in parameters {
        let tail = Var::new("rest");
        bindings.extend([
            (tail.clone(), rest),
            (parameter.clone(), prim("car", vec![tail.term()], NOWHERE)),
        ]);
        rest = prim("cdr", vec![tail.term()], NOWHERE);
    }
    bindings.extend(others.iter().map(|var| (var.clone(), rest.clone())));
    if bindings.is_empty() { then(rest, body) } else { bind_all(bindings, body) }
}

pub fn has_rest(parameters: &[Var]) -> bool {
    parameters.last().is_some_and(|last| last.sort == Sort::Rest)
}

impl Node {
    /// Whether evaluating it later gives the same. A variable that is ever assigned is not an atom.
    pub fn is_atom(&self) -> bool {
        match self {
            Node::Var(var) => !var.is_assigned.get(),
            _ => matches!(self, Node::Const(_) | Node::Free(..) | Node::Lambda(..)),
        }
    }

    /// Of a variable or a lambda, and else `User`. `halt` is a continuation.
    pub fn sort(&self) -> Sort {
        match self {
            Node::Var(var) => var.sort,
            Node::Lambda(sort, ..) => *sort,
            Node::Free(name, NOWHERE) if name == HALT => Sort::Continuation,
            _ => Sort::User,
        }
    }

    /// Whether it is a continuation that a transform made, applied on the spot.
    pub fn is_administrative(&self) -> bool {
        matches!(
            self, Node::Call(callee, ..) if matches!(**callee, Node::Lambda(Sort::Continuation, ..))
        )
    }

    pub fn children(&self) -> Vec<&Term> {
        match self {
            Node::Const(_) | Node::Var(_) | Node::Free(..) => Vec::new(),
            Node::Lambda(.., body) | Node::Set(_, body) | Node::Letcc(.., body) => vec![body],
            Node::Call(callee, arguments, _) => std::iter::once(callee).chain(arguments).collect(),
            Node::Prim(_, operands, _) => operands.iter().collect(),
            Node::If(test, yes, no) => vec![test, yes, no],
            Node::Let(_, first, second)
            | Node::Raise(first, second, ..)
            | Node::Try(first, Handler { body: second, .. }) => vec![first, second],
            Node::Letrec(functions, body) => {
                functions.iter().map(|(_, function)| function).chain([body]).collect()
            }
            Node::Case(key, branches, other) => std::iter::once(key)
                .chain(branches.iter().map(|(_, term)| term))
                .chain([other])
                .collect(),
        }
    }

    /// The variables that the node binds in some of its children.
    pub fn binders(&self) -> Vec<&Var> {
        match self {
            Node::Lambda(_, parameters, _) => parameters.iter().collect(),
            Node::Let(var, ..)
            | Node::Letcc(_, var, _)
            | Node::Try(_, Handler { parameter: var, .. }) => vec![var],
            Node::Letrec(functions, _) => functions.iter().map(|(var, _)| var).collect(),
            _ => Vec::new(),
        }
    }

    /// Whether the child at `index` sees the binders.
    pub fn binds_in(&self, index: usize) -> bool {
        index > 0 || !matches!(self, Node::Let(..) | Node::Try(..))
    }
}

/// The same node with `change` applied to each child, in order.
pub fn map(term: &Term, change: &mut dyn FnMut(&Term) -> Term) -> Term {
    let _source = term.translating();
    Term::new(match &**term {
        Node::Const(_) | Node::Var(_) | Node::Free(..) => return term.clone(),
        Node::Lambda(sort, parameters, body) => {
            Node::Lambda(*sort, parameters.clone(), change(body))
        }
        Node::Call(callee, arguments, at) => {
            Node::Call(change(callee), arguments.iter().map(change).collect(), *at)
        }
        Node::Prim(primitive, operands, at) => {
            Node::Prim(primitive, operands.iter().map(change).collect(), *at)
        }
        Node::If(test, yes, no) => Node::If(change(test), change(yes), change(no)),
        Node::Let(var, value, body) => Node::Let(var.clone(), change(value), change(body)),
        Node::Letrec(functions, body) => Node::Letrec(
            functions.iter().map(|(var, function)| (var.clone(), change(function))).collect(),
            change(body),
        ),
        Node::Set(var, value) => Node::Set(var.clone(), change(value)),
        Node::Case(key, branches, other) => Node::Case(
            change(key),
            branches.iter().map(|(key, term)| (key.clone(), change(term))).collect(),
            change(other),
        ),
        Node::Letcc(capture, k, body) => Node::Letcc(*capture, k.clone(), change(body)),
        Node::Raise(name, value, resumes, at) => {
            Node::Raise(change(name), change(value), *resumes, *at)
        }
        Node::Try(body, handler) => {
            Node::Try(change(body), Handler { body: change(&handler.body), ..handler.clone() })
        }
    })
}

/// The node with other children.
pub fn rebuild(term: &Term, children: Vec<Term>) -> Term {
    let mut children = children.into_iter();
    map(term, &mut |old| children.next().unwrap_or_else(|| old.clone()))
}

/// Every node, parents first.
pub fn nodes(term: &Term) -> impl Iterator<Item = &Term> {
    let mut pending = vec![term];
    std::iter::from_fn(move || {
        pending.pop().inspect(|next| pending.extend(next.children().into_iter().rev()))
    })
}
