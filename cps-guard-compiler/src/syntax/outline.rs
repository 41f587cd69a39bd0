//! The outline of a body: its own tokens, sorted into the expressions that they form.
//!
//! ```text
//! k(x + 1)    =>    Call[Path[k], List(Binary[Path[x], +, Literal[1]])]
//! ```
//!
//! The guard uses it to find the closures and futures that a body writes. Every token is in it, and
//! a group in which nothing is rewritten goes back to rustc whole. So syntax that is not known here
//! stays as it is.

use super::tokens::{self, is_capitalised, is_listed, regroup};
use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};
use quote::ToTokens;

/// The standard macros that take no expressions that run.
pub const INERT_MACROS: &[&str] = &[
    "cfg", "line", "column", "file", "module_path", "concat", "stringify", "env", "option_env",
    "include_str", "include_bytes", "compile_error",
];

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Kind {
    /// A token, or a group that is not looked into.
    Token,
    /// A group of arguments, statements, fields or arms.
    List,
    Item,
    Let,
    Pattern,
    /// A parameter of a closure.
    Parameter,
    Arm,
    Literal,
    Path,
    Macro,
    /// `vec![..]`, the one macro whose arguments are known to be plain expressions.
    Vector,
    /// One expression in parentheses, or as a fragment of a `macro_rules!`.
    Paren,
    Tuple,
    Array,
    Struct,
    Call,
    MethodCall,
    Field,
    Index,
    Try,
    Await,
    Unary,
    Reference,
    Cast,
    /// Operands with operators between them, also those of assignments and ranges.
    Binary,
    Block,
    Async,
    Const,
    If,
    Match,
    Loop,
    For,
    Closure,
    Return,
    /// `break`, `continue`, `become` or `yield`.
    Jump,
}

pub struct Node {
    pub kind: Kind,
    /// The token that this is, or the group that holds its parts.
    pub token: Option<TokenTree>,
    pub parts: Vec<Node>,
}

impl ToTokens for Node {
    fn to_tokens(&self, output: &mut TokenStream) {
        match &self.token {
            Some(token) => token.to_tokens(output),
            None => self.parts.iter().for_each(|part| part.to_tokens(output)),
        }
    }
}

impl Node {
    /// The parts that are more than a token.
    pub fn operands(&self) -> Vec<&Node> {
        self.parts.iter().filter(|part| part.kind != Kind::Token).collect()
    }

    /// The first operand: a callee, a receiver, or what an operator acts on.
    pub fn first(&self) -> &Node {
        self.operands().first().copied().unwrap_or(self)
    }

    /// The last operand: a body, or a list of arguments.
    pub fn last(&self) -> &Node {
        self.operands().last().copied().unwrap_or(self)
    }

    pub fn arguments(&self) -> Vec<&Node> {
        self.last().operands()
    }

    /// The parts that are single tokens.
    pub fn own_tokens(&self) -> Vec<TokenTree> {
        let own = self.parts.iter().filter(|part| part.kind == Kind::Token);
        own.filter_map(|part| part.token.clone()).collect()
    }

    /// Whether the word or the operator `wanted` is among its own tokens.
    pub fn has(&self, wanted: &str) -> bool {
        let own = self.own_tokens();
        (0..own.len()).any(|at| tokens::is(&own, at, wanted))
    }

    /// The expression inside any parentheses.
    pub fn peel(&self) -> &Node {
        if self.kind == Kind::Paren { self.first().peel() } else { self }
    }

    /// The names in a path, without its generic arguments. For a method call, the method's name.
    pub fn segments(&self) -> Vec<Ident> {
        let node = self.peel();
        let is_named = matches!(node.kind, Kind::Path | Kind::MethodCall | Kind::Macro);
        let own = if is_named { tokens::without_fragments(&node.own_tokens()) } else { Vec::new() };
        let own = if tokens::is(&own, 0, ".") { &own[1..] } else { &own[..] };
        let segments = tokens::split(own, "::");
        segments.iter().filter_map(|segment| tokens::ident(segment.first()).cloned()).collect()
    }

    /// The last of `segments`.
    pub fn name(&self) -> Option<Ident> {
        self.segments().pop()
    }

    pub fn is_named(&self, names: &[&str]) -> bool {
        self.name().is_some_and(|name| is_listed(&name.to_string(), names))
    }

    /// The name that this is, if it is nothing else.
    pub fn variable(&self) -> Option<Ident> {
        let node = self.peel();
        node.name().filter(|_| node.kind == Kind::Path && node.parts.len() == 1)
    }

    /// Whether this is a path that is spelled like a tuple struct or a variant.
    pub fn is_constructor(&self) -> bool {
        self.kind == Kind::Path && self.name().is_some_and(|name| is_capitalised(&name))
    }

    /// Whether this runs code that has a name, and so may come back to the function.
    pub fn is_call(&self) -> bool {
        matches!(self.kind, Kind::MethodCall | Kind::Macro | Kind::Vector)
            || (self.kind == Kind::Call && !self.first().is_constructor())
    }

    /// Whether this ends a statement without a semicolon.
    pub fn is_braced(&self) -> bool {
        match self.kind {
            Kind::Block | Kind::Const | Kind::If | Kind::Match | Kind::Loop | Kind::For => true,
            Kind::Macro => self.last().token.as_ref().and_then(tokens::braces).is_some(),
            Kind::Paren => {
                tokens::group(self.token.as_ref(), Delimiter::None).is_some()
                    && self.first().is_braced()
            }
            _ => false,
        }
    }

    pub fn is_place(&self) -> bool {
        let node = self.peel();
        matches!(node.kind, Kind::Path | Kind::Field | Kind::Index)
            || (node.kind == Kind::Unary && node.has("*"))
    }

    /// This and all that is in it, but for the insides of the kinds `closed`.
    pub fn all_outside(&self, closed: &[Kind]) -> Vec<&Node> {
        let (mut all, mut pending) = (Vec::new(), vec![self]);
        while let Some(node) = pending.pop() {
            all.push(node);
            if !closed.contains(&node.kind) {
                pending.extend(node.operands().into_iter().rev());
            }
        }
        all
    }

    /// Whether this or anything in it passes `test`. The arguments of macros are left out.
    pub fn contains(&self, test: &dyn Fn(&Node) -> bool) -> bool {
        self.all_outside(&[Kind::Macro]).into_iter().any(test)
    }

    /// The tokens with each part replaced for which `change` has an answer, if there is any such.
    pub fn rewrite(
        &self,
        change: &mut dyn FnMut(&Node) -> Option<TokenStream>,
    ) -> Option<TokenStream> {
        let changes: Vec<Option<TokenStream>> = self.parts.iter().map(change).collect();
        if changes.iter().all(Option::is_none) {
            return None;
        }
        let mut inside = TokenStream::new();
        for (part, change) in self.parts.iter().zip(changes) {
            inside.extend(change.unwrap_or_else(|| part.to_token_stream()));
        }
        Some(match &self.token {
            Some(TokenTree::Group(group)) => regroup(group, inside).into(),
            _ => inside,
        })
    }
}

/// A variable that a pattern declares.
#[derive(Clone)]
pub struct Binding {
    pub name: Ident,
    pub is_mutable: bool,
}

/// Adds the variables of `pattern` to `found`. A capitalised name is taken for a constant.
pub fn bindings(pattern: &[TokenTree], found: &mut Vec<Binding>) {
    for (at, token) in pattern.iter().enumerate() {
        let goes_on = matches!(pattern.get(at + 1), Some(TokenTree::Group(_)))
            || [":", "!"].iter().any(|mark| tokens::is(pattern, at + 1, mark));
        match token {
            TokenTree::Group(group) => bindings(&tokens::list(&group.stream()), found),
            TokenTree::Ident(name)
                if !goes_on
                    && !is_capitalised(name)
                    && !tokens::follows(pattern, at, "::")
                    && !is_listed(&name.to_string(), &["_", "mut", "ref", "true", "false"]) =>
            {
                let is_mutable = tokens::follows(pattern, at, "mut");
                found.push(Binding { name: name.clone(), is_mutable });
            }
            _ => {}
        }
    }
}
