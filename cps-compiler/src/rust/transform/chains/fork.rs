//! What the inliner notes of a chain that will also stand as it was written. See `by_type`.
//!
//! ```text
//! |m| f(m)    =>    returned(type_0, { let m = passed(type_1, item); f(m) })
//! ```

use crate::names::is_listed;
use crate::rust::syntax::{
    VisitMut, contains, hidden, is_place, macros, methods::BORROWING, peel, rt, visit_mut,
};
use crate::rust::tree::{Tags, evaluation::has_temporaries, tags::retag};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Expr, ExprMethodCall};

/// What the inlined code expects its source to be.
#[derive(Clone, Copy, PartialEq)]
pub enum Expected {
    Iterator,
    Carrier,
    Bool,
}

/// How the source reaches both branches.
#[derive(Clone, Copy, PartialEq)]
pub enum Sharing {
    /// Each names the place.
    Place,
    /// The same, for an iterator that is only borrowed.
    LentPlace,
    /// It is evaluated first, into a variable.
    Value,
    /// The same, into a temporary, since an iterator that is only borrowed outlives the chain.
    LentValue,
}

/// One use of a closure, with variables for the types of its parameters and its result.
pub struct Application {
    /// Counted from the chain's end.
    method: usize,
    argument: usize,
    pub parameters: Vec<Ident>,
    pub result: Ident,
}

/// What the inliner notes while it writes the first branch.
pub struct Fork {
    /// The methods of the chain, last first.
    pub methods: Vec<ExprMethodCall>,
    /// Where the arguments of each stand in the chain that the inliner reads.
    addresses: Vec<Vec<*const Expr>>,
    /// How many of the methods are inlined, and what they stand on.
    pub source: Option<(usize, Expected, Sharing)>,
    pub applications: Vec<Application>,
}

impl Fork {
    pub fn of(last: &ExprMethodCall) -> Fork {
        let calls = std::iter::successors(Some(last), |call| match peel(&call.receiver) {
            Expr::MethodCall(earlier) => Some(earlier),
            _ => None,
        });
        let addresses = |call: &ExprMethodCall| call.args.iter().map(std::ptr::from_ref).collect();
        Fork {
            methods: calls.clone().cloned().collect(),
            addresses: calls.map(addresses).collect(),
            source: None,
            applications: Vec::new(),
        }
    }

    /// Forgets an attempt to inline that failed.
    pub fn restart(&mut self) {
        self.applications.clear();
    }

    /// What the inlined code has in place of the receiver of its `count` methods.
    pub fn source(&mut self, count: usize, expected: Expected) -> TokenStream {
        let (rt, answer, given) = (rt(), hidden("is_standard"), hidden("source"));
        let source = &self.methods[count - 1].receiver;
        let is_lent = is_listed(&self.methods[0].method.to_string(), BORROWING);
        let sharing = match (is_place(source), is_lent) {
            (true, true) if count == 1 => Sharing::LentPlace,
            (true, _) => Sharing::Place,
            (false, true) => Sharing::LentValue,
            (false, false) => Sharing::Value,
        };
        self.source = Some((count, expected, sharing));
        let value = match sharing {
            Sharing::Place => quote!(#source),
            Sharing::LentPlace => return quote!(*#answer.iterator((#source).cps_mut())),
            Sharing::Value => quote!(#given),
            Sharing::LentValue => quote!(#rt::held(#given)),
        };
        match expected {
            Expected::Iterator => quote!(#answer.iterator(#value)),
            Expected::Carrier => quote!(#answer.carrier(#value)),
            Expected::Bool => quote!(#answer.condition(#value)),
        }
    }

    /// The arguments to give to `function`, and the index to pass to `result`.
    pub fn arguments(
        &mut self,
        function: &Expr,
        arguments: &[TokenStream],
    ) -> Option<(Vec<TokenStream>, usize)> {
        let application = self.application_of(function, arguments.len())?;
        let answer = hidden("is_standard");
        let given = application.parameters.iter().zip(arguments);
        let given = given.map(|(ty, value)| quote!(#answer.passed(#ty, #value))).collect();
        self.applications.push(application);
        Some((given, self.applications.len() - 1))
    }

    fn application_of(&self, function: &Expr, arity: usize) -> Option<Application> {
        let (method, argument) = self.addresses.iter().enumerate().find_map(|(method, all)| {
            Some((method, all.iter().position(|&address| std::ptr::eq(address, function))?))
        })?;
        let name = |part: usize| hidden(&format!("type_{method}_{argument}_{part}"));
        let parameters = (1..=arity).map(name).collect();
        Some(Application { method, argument, parameters, result: name(0) })
    }

    /// The closure of a combinator as it was written, for the branch that never calls it.
    pub fn uncalled(&self, function: &Expr, tags: &Tags) -> Option<TokenStream> {
        let Expr::Closure(closure) = peel(function) else { return None };
        let Application { parameters, result, .. } =
            self.application_of(function, closure.inputs.len())?;
        let (rt, written) = (rt(), as_written(function, tags));
        let typed =
            if parameters.is_empty() { quote!(without_parameter) } else { quote!(with_parameter) };
        Some(quote!(#rt::#typed(#(#parameters,)* #result, #written)))
    }

    /// The value of a closure, as one of the type that the stand-in needs.
    pub fn result(&self, index: usize, value: &TokenStream) -> TokenStream {
        let Application { method, parameters, result, .. } = &self.applications[index];
        let needed = match self.methods[*method].method.to_string().as_str() {
            "fold" | "try_fold" | "map_or" => return quote!(#result.is(#value)),
            "filter" | "take_while" | "skip_while" | "any" | "all" | "find" | "position"
            | "is_some_and" | "is_ok_and" | "is_none_or" => quote!(::core::primitive::bool),
            "or_else" if !parameters.is_empty() => quote!(::core::result::Result<&(), ()>),
            "filter_map" | "map_while" | "flat_map" | "find_map" | "and_then" | "or_else" => {
                quote!(::core::option::Option<&()>)
            }
            "try_for_each" => quote!(::core::option::Option<()>),
            "for_each" | "inspect" => quote!(()),
            "min_by" | "max_by" => quote!(::core::cmp::Ordering),
            _ => quote!(&()),
        };
        let answer = hidden("is_standard");
        quote!(#answer.returned::<#needed, _>(#result, #value))
    }

    fn application(&self, method: usize, argument: usize) -> Option<&Application> {
        self.applications.iter().find(|used| (used.method, used.argument) == (method, argument))
    }

    /// Whether the first `count` methods can stand in a branch, which would end their temporaries.
    pub fn fits_in_a_branch(&self, count: usize, sharing: Sharing, tags: &Tags) -> bool {
        let can_be_repeated = |part: &Expr| {
            let leaves = |inner: &Expr| match inner {
                Expr::Try(_) | Expr::Return(_) | Expr::Break(_) | Expr::Continue(_) => true,
                Expr::Macro(call) => !macros::is_inert(&call.mac),
                _ => false,
            };
            !has_temporaries(&mut part.clone()) && !contains(part, leaves)
        };
        let methods = &self.methods[..count];
        let mut values = methods.iter().enumerate().flat_map(|(method, call)| {
            let is_value =
                move |(index, _): &(usize, _)| self.application(method, *index).is_none();
            call.args.iter().enumerate().filter(is_value)
        });
        let source = &methods[count - 1].receiver;
        let is_named = matches!(sharing, Sharing::Place | Sharing::LentPlace);
        let keeps_inner_iterators = is_listed(&methods[0].method.to_string(), BORROWING)
            && (sharing == Sharing::Place
                || methods
                    .iter()
                    .any(|call| call.method == "flat_map" || call.method == "flatten"));
        values.all(|(_, value)| can_be_repeated(value))
            && (!is_named || (can_be_repeated(source) && !tags.has_site(source)))
            && !keeps_inner_iterators
    }

    /// The first `count` methods on `source`, with `argument` for each of their arguments.
    pub fn chain_on(
        &self,
        source: TokenStream,
        count: usize,
        argument: &dyn Fn(Option<&Application>, &Expr) -> TokenStream,
    ) -> TokenStream {
        self.methods[..count].iter().enumerate().rfold(source, |receiver, (index, call)| {
            let ExprMethodCall { method, turbofish, args, .. } = call;
            let given = args.iter().enumerate();
            let given = given.map(|(at, value)| argument(self.application(index, at), value));
            quote!(#receiver.#method #turbofish(#(#given),*))
        })
    }
}

struct Unmark<'a>(&'a Tags);

impl VisitMut for Unmark<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if self.0.site(expr).is_some() {
            retag(expr, None);
        }
        visit_mut::visit_expr_mut(self, expr);
    }
}

/// `code` with native calls.
pub fn as_written(code: &Expr, tags: &Tags) -> Expr {
    let mut code = code.clone();
    Unmark(tags).visit_expr_mut(&mut code);
    code
}
