//! The local variables of the functions being compiled.
//!
//! Between `resolve` and `restore`, every mention of a variable is the identifier `name__cpz{id}`.
//! So a mention can be moved, cloned and reparsed with the syntax around it, and still says which
//! binding it means.

use super::facts::{Facts, Found};
use super::locations::{Locations, uncover};
use super::tags::Tag;
use crate::names::{Names, each_token, regroup, unraw};
use crate::rust::syntax::{Kind, Visit, VisitMut, exprs, peel, types, walk};
use crate::rust::tree::tags::{Tags, untagged};
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use std::collections::BTreeSet;
use std::rc::Rc;
use syn::{Expr, Type};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub struct Var(pub usize);

pub type VarSet = BTreeSet<Var>;

/// What is certain of a variable's type, whether or not that is written.
#[allow(clippy::large_enum_variant, reason = "most are scalars")]
#[derive(Clone)]
pub enum KnownType {
    Scalar(Type),
    /// The same as that of the others with this text.
    Spelled(String),
}

#[derive(Clone)]
pub struct Variable {
    /// As the user wrote it.
    pub ident: Ident,
    /// The name in the output, if that differs.
    pub renamed: Option<Ident>,
    pub mutable: bool,
    /// The `mut` that the user wrote.
    pub mut_token: Option<syn::token::Mut>,
    pub ty: Option<Type>,
    pub known_type: Option<KnownType>,
    /// Its type, for standalone code.
    pub found: Option<Found>,
    pub kind: Kind,
    /// Whether its `let` may leave a part of its type for later code to decide.
    pub is_open: bool,
    /// Whether it is declared without a value.
    pub starts_empty: bool,
    pub shadowed: bool,
    pub generated: bool,
    /// Whether the user wrote its name.
    pub is_written: bool,
    pub mentions: usize,
    /// A string in an unknown macro may name it, so it cannot be renamed.
    pub named_in_text: bool,
    /// The variable whose value this operand holds, and by whose name `Inspect` shows it.
    pub operand_of: Option<Var>,
    /// Whether it is the machine of a `suspend_from!`.
    pub is_delegate: bool,
}

#[derive(Clone, Default)]
pub struct Variables {
    all: Vec<Variable>,
    pub names: Names,
    pub tags: Tags,
    pub locations: Rc<Locations>,
    pub facts: Rc<Facts>,
}

const MARK: &str = "__cpz";

impl std::ops::Index<Var> for Variables {
    type Output = Variable;
    fn index(&self, var: Var) -> &Variable {
        &self.all[var.0]
    }
}

impl std::ops::IndexMut<Var> for Variables {
    fn index_mut(&mut self, var: Var) -> &mut Variable {
        &mut self.all[var.0]
    }
}

impl Var {
    pub fn of_ident(ident: &Ident) -> Option<Var> {
        ident.to_string().rsplit_once(MARK)?.1.parse().ok().map(Var)
    }

    /// The variable that `expr` is, if it is nothing else.
    pub fn of(expr: &Expr) -> Option<Var> {
        match peel(expr) {
            Expr::Path(path) if path.qself.is_none() => Var::of_ident(path.path.get_ident()?),
            _ => None,
        }
    }

    pub fn all_in(code: &impl ToTokens) -> VarSet {
        let mut found = VarSet::new();
        each_token(code.to_token_stream(), &mut |token| {
            if let TokenTree::Ident(ident) = token {
                found.extend(Var::of_ident(ident));
            }
        });
        found
    }
}

impl Variables {
    pub fn new(names: Names) -> Self {
        Variables { names, ..Variables::default() }
    }

    pub fn ids(&self) -> impl Iterator<Item = Var> + use<> {
        (0..self.all.len()).map(Var)
    }

    pub fn declare(&mut self, ident: Ident, mutable: bool) -> Var {
        let (renamed, ty, kind) = (None, None, Kind::Unknown);
        self.all.push(Variable {
            ident,
            renamed,
            mutable,
            mut_token: None,
            ty,
            kind,
            known_type: None,
            found: None,
            is_open: false,
            starts_empty: false,
            shadowed: false,
            generated: false,
            is_written: true,
            mentions: 0,
            named_in_text: false,
            operand_of: None,
            is_delegate: false,
        });
        Var(self.all.len() - 1)
    }

    pub fn temporary(&mut self, hint: &str, ty: Option<&Type>) -> Var {
        let ident = self.names.fresh(hint);
        let var = self.declare(ident, false);
        (self[var].generated, self[var].is_written) = (true, false);
        if let Some(ty) = ty {
            self.set_type(var, ty);
        }
        var
    }

    /// Has errors about a temporary stand at the code that makes it.
    pub fn locate(&mut self, var: Var, at: Span) {
        let span = self[var].ident.span().located_at(at);
        self[var].ident.set_span(span);
    }

    /// A temporary that is like `var` in all but its name.
    pub fn stand_in(&mut self, var: Var) -> Var {
        let ident = self.names.fresh(&unraw(&self[var].ident).to_lowercase());
        self.all.push(Variable {
            ident,
            generated: true,
            is_written: false,
            mutable: false,
            mut_token: None,
            shadowed: false,
            named_in_text: false,
            renamed: None,
            ..self[var].clone()
        });
        Var(self.all.len() - 1)
    }

    /// `pattern`, binding each of `new` in place of the same of `old`.
    pub fn with_bindings(&self, mut pattern: syn::Pat, old: &[Var], new: &[Var]) -> syn::Pat {
        struct Rebind<'a>(&'a Variables, &'a [Var], &'a [Var]);
        impl VisitMut for Rebind<'_> {
            fn visit_pat_ident_mut(&mut self, binding: &mut syn::PatIdent) {
                walk::visit_mut::visit_pat_ident_mut(self, binding);
                if let Some(at) =
                    self.1.iter().position(|&var| Some(var) == Var::of_ident(&binding.ident))
                {
                    binding.ident = self.0.mark(self.2[at]);
                    binding.mutability.take_if(|_| binding.by_ref.is_none());
                }
            }
        }
        VisitMut::visit_pat_mut(&mut Rebind(self, old, new), &mut pattern);
        pattern
    }

    pub fn set_type(&mut self, var: Var, ty: &Type) {
        self[var].kind = types::kind_of(ty);
        self[var].ty = Some(ty.clone());
    }

    /// Gives `var` a name that nothing shadows.
    pub fn rename(&mut self, var: Var) {
        if self[var].renamed.is_none() {
            let (old, span) = (unraw(&self[var].ident), self[var].ident.span());
            let name = self.names.fresh_text(&if old == "self" {
                "this".to_owned()
            } else {
                old.to_lowercase()
            });
            self[var].renamed = Some(Ident::new(&name, span));
        }
    }

    pub fn name(&self, var: Var) -> &Ident {
        self[var].renamed.as_ref().unwrap_or(&self[var].ident)
    }

    /// `var` as a message names it.
    pub fn describe(&self, var: Var) -> String {
        let Variable { ident, generated, .. } = &self[var];
        if *generated { "a temporary".to_owned() } else { format!("`{}`", unraw(ident)) }
    }

    pub fn mark_at(&self, var: Var, span: Span) -> Ident {
        Ident::new(&format!("{}{MARK}{}", unraw(&self[var].ident), var.0), span)
    }

    pub fn mark(&self, var: Var) -> Ident {
        self.mark_at(var, self[var].ident.span())
    }

    pub fn expr(&self, var: Var) -> Expr {
        exprs::path_expr(self.mark(var))
    }

    /// `x` or `mut x`.
    pub fn binding(&self, var: Var) -> TokenStream {
        let (mutability, mark) = (self[var].mutable.then(|| quote!(mut)), self.mark(var));
        quote!(#mutability #mark)
    }

    /// Turns marks back into names, and `rt()` into a path below `krate`.
    pub fn restore(&self, tokens: TokenStream, krate: &TokenStream) -> TokenStream {
        let mut output: Vec<TokenTree> = Vec::new();
        let mut shorthands = Vec::new();
        for token in tokens {
            let ident = match token {
                TokenTree::Ident(ident) => ident,
                TokenTree::Group(group) => {
                    let mut restored = regroup(&group, self.restore(group.stream(), krate));
                    uncover(&mut restored);
                    output.push(restored);
                    continue;
                }
                other => {
                    output.push(other);
                    continue;
                }
            };
            if ident == "__cpz_rt" {
                let respan = |mut token: TokenTree| {
                    token.set_span(token.span().located_at(ident.span()));
                    token
                };
                output.extend(quote!(#krate::rt).into_iter().map(respan));
            } else if let Some(tag) = self.tags.of_name(&ident) {
                shorthands.extend((tag == Tag::Shorthand).then_some(output.len()));
                output.push(untagged(&ident).into());
            } else if let Some(var) = Var::of_ident(&ident).filter(|var| var.0 < self.all.len()) {
                let mut name = self.name(var).clone();
                let renamed = self[var].renamed.is_some();
                let at = ident.span();
                name.set_span(if renamed { at.resolved_at(name.span()) } else { at });
                output.push(name.into());
            } else {
                output.push(ident.into());
            }
        }
        for start in shorthands.into_iter().rev() {
            let after = output.iter().skip(start + 2).map(ToString::to_string);
            let value: Vec<String> = after.take_while(|token| token != ",").collect();
            if let Some((last, modes)) = value.split_last()
                && *last == output[start].to_string()
                && modes.iter().all(|mode| mode == "ref" || mode == "mut")
            {
                output.drain(start..start + 2);
            }
        }
        output.into_iter().collect()
    }
}

/// The variables that a closure takes from its surroundings.
pub fn captured(function: &Expr) -> VarSet {
    struct Bound(VarSet);
    impl Visit for Bound {
        fn visit_pat(&mut self, pattern: &syn::Pat) {
            self.0.extend(Var::all_in(pattern));
        }
    }
    let mut bound = Bound(VarSet::new());
    bound.visit_expr(function);
    &Var::all_in(function) - &bound.0
}
