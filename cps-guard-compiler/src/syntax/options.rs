//! The options of `#[stack_safe(..)]` that the guard and marked types read.

use super::attributes::Attribute;
use super::tokens::{self, group, ident, is, stream, without_fragments};
use super::{parser, strings};
use crate::diagnostics::Error;
use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};

type Result<T> = std::result::Result<T, Error>;

/// The package whose attribute is being expanded.
#[derive(Clone, Copy, PartialEq, Default)]
pub enum Package {
    #[default]
    Dsl,
    Guard,
}

impl Package {
    pub fn library(self) -> &'static str {
        if self == Package::Dsl { "cps" } else { "cps_guard" }
    }
}

/// Where a target gets more stack from.
#[derive(Clone, Copy, PartialEq, Debug, Default)]
pub enum Segments {
    #[default]
    Native,
    /// From a browser, which may turn out not to offer any.
    Web,
    Absent,
}

/// The option `stack`.
#[derive(Clone)]
pub struct Stack {
    pub at: Span,
    pub bytes: Option<TokenStream>,
}

#[derive(Clone, Default)]
pub struct Options {
    pub package: Package,
    pub stack: Option<Stack>,
    pub max_bytes: Option<TokenStream>,
    pub max_depth: Option<TokenStream>,
    pub on_overflow: Option<TokenStream>,
    /// Whether the item itself sets neither `max_depth` nor `on_overflow`.
    pub inherits_limits: bool,
    pub engine: Option<TokenStream>,
    /// The option `drop`.
    pub drop: Option<Ident>,
    pub krate: Option<TokenStream>,
    /// For a type of a marked module: the types that it is recursive with.
    pub cycle: Vec<Ident>,
    /// For a type of a marked module: the derives that stay as they are.
    pub kept: Vec<Ident>,
    /// For a type of a marked module: what counts `max_depth` for all of its types.
    pub nesting: Option<TokenStream>,
}

/// The options that only `cps!` has.
const OF_MACHINES: &[&str] = &["machine", "restore", "yields", "resumes", "derive", "reentrant"];

fn refuse<T>(at: &dyn ToTokens, message: &str) -> Result<T> {
    Err(Error::new(at, message))
}

impl Options {
    pub fn none(package: Package) -> Options {
        Options { package, ..Options::default() }
    }

    pub fn parse(list: &TokenStream, package: Package) -> Result<Options> {
        let (mut list, mut options, mut seen) =
            (tokens::list(list), Options::none(package), Vec::new());
        while !list.is_empty() {
            // An option may come from a `macro_rules!` as one fragment.
            if let Some(fragment) = group(list.first(), Delimiter::None).map(|group| group.stream())
            {
                list.splice(..1, fragment);
                continue;
            }
            let Some(name) = ident(list.first()).cloned() else {
                return refuse(&list[0], "expected the name of an option");
            };
            let (value, end) = if is(&list, 1, "=") {
                let end = 2 + parser::expression(&list[2..]).1;
                (Some(stream(&list[2..end])).filter(|value| !value.is_empty()), end)
            } else {
                let has_list = name.to_string().starts_with("__")
                    && group(list.get(1), Delimiter::Parenthesis).is_some();
                (has_list.then(|| stream(&list[1..2])), 1 + usize::from(has_list))
            };
            options.set(&name, value)?;
            if seen.contains(&name) {
                return refuse(&name, "this option is given twice; keep one");
            }
            if end < list.len() && !is(&list, end, ",") {
                return refuse(&list[end], "expected `,`");
            }
            seen.push(name);
            list.drain(..list.len().min(end + 1));
        }
        Ok(options)
    }

    fn set(&mut self, name: &Ident, value: Option<TokenStream>) -> Result<()> {
        let given = || match &value {
            Some(value) => Ok(value.clone()),
            None => refuse(name, &format!("this option needs a value: write `{name} = ..`")),
        };
        let is_guard = self.package == Package::Guard;
        match name.to_string().as_str() {
            "max_bytes" => self.max_bytes = Some(given()?),
            "max_depth" => self.max_depth = Some(given()?),
            "on_overflow" => self.on_overflow = Some(given()?),
            "stack" => self.stack = Some(Stack { at: name.span(), bytes: value }),
            "drop" if value.is_some() => return refuse(&value, "`drop` takes no value; remove it"),
            "drop" => self.drop = Some(name.clone()),
            "crate" => {
                let path = without_fragments(&tokens::list(&given()?));
                self.krate = path.first().and_then(strings::code_in).or(Some(stream(&path)));
            }
            "engine" if is_guard && !is_segments(&given()?) => {
                let message = "`cps-guard` runs on segments alone. Remove `engine`, or depend on \
                    `cps-dsl`, which has the engines \"machine\" and \"pinned\"";
                return refuse(&value, message);
            }
            "engine" => self.engine = Some(given()?),
            "__cycle" => self.cycle = tokens::words(&value),
            "__kept" => self.kept = tokens::words(&value),
            "__nesting" => self.nesting = value,
            "__is_last" => {}
            other if tokens::is_listed(other, OF_MACHINES) => {
                let macro_ = if is_guard { "`cps!` of the package `cps-dsl`" } else { "`cps!`" };
                return refuse(
                    name,
                    &format!("this option needs {macro_}: write `cps! {{ #[cps(..)] fn .. }}`"),
                );
            }
            _ => {
                let engine = if is_guard { "" } else { ", `engine`" };
                let known = "`max_bytes`, `max_depth`, `on_overflow`, `stack`, `drop`";
                return refuse(
                    name,
                    &format!("unknown option; expected {known}{engine} or `crate`"),
                );
            }
        }
        Ok(())
    }

    /// Removes the marks from an item's `attributes`, and lays their options over these, which are
    /// those of its container.
    pub fn take(&self, attributes: &mut Vec<Attribute>) -> Result<Options> {
        let mut lists = Vec::new();
        attributes.retain(|attribute| {
            let is_own = attribute.meta.ends_with("stack_safe");
            if is_own {
                let list = tokens::list(&attribute.meta.list());
                let end = list.len() - usize::from(tokens::follows(&list, list.len(), ","));
                lists.extend((end > 0).then(|| stream(&list[..end])));
            }
            !is_own
        });
        let (inner, outer) = (Options::parse(&quote!(#(#lists),*), self.package)?, self.clone());
        Ok(Options {
            inherits_limits: inner.max_depth.is_none() && inner.on_overflow.is_none(),
            stack: inner.stack.or(outer.stack),
            max_bytes: inner.max_bytes.or(outer.max_bytes),
            max_depth: inner.max_depth.or(outer.max_depth),
            on_overflow: inner.on_overflow.or(outer.on_overflow),
            engine: inner.engine.or(outer.engine),
            krate: inner.krate.or(outer.krate),
            drop: inner.drop.or(outer.drop),
            ..inner
        })
    }

    /// Like `take`. Options that cannot be read are reported and passed over.
    pub fn take_or_report(
        &self,
        attributes: &mut Vec<Attribute>,
        errors: &mut Vec<Error>,
    ) -> Options {
        self.take(attributes).unwrap_or_else(|error| {
            errors.push(error);
            self.clone()
        })
    }

    pub fn crate_path(&self) -> TokenStream {
        let library = Ident::new(self.package.library(), Span::call_site());
        self.krate.clone().unwrap_or_else(|| quote!(::#library))
    }

    /// The path of what generated code calls. Errors in that code stand at the mark.
    pub fn runtime(&self) -> TokenStream {
        let mut path = tokens::list(&self.crate_path());
        path.iter_mut()
            .for_each(|token| token.set_span(token.span().located_at(Span::call_site())));
        quote!(#(#path)*::rt)
    }
}

fn is_segments(engine: &TokenStream) -> bool {
    matches!(&without_fragments(&tokens::list(engine))[..], [TokenTree::Literal(name)] if name.to_string() == "\"segments\"")
}
