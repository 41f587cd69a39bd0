//! Guards the functions of one module, with those of its impls and traits.

use super::calls::{self, Member, Owner};
use crate::diagnostics::Error;
use crate::diagnostics::{self, Warning};
use crate::guard::function::Function;
use crate::guard::limits::{is_of_another_type, spared_from_overflow};
use crate::guard::protection::{Protected, Recursion};
use crate::guard::stack;
use crate::guard::track_caller::Calls;
use crate::guard::wrapper::{Cap, Guard};
use crate::syntax::options::{Package, Segments};
use crate::syntax::outline::{Kind, Node};
use crate::syntax::tokens::{self, text, unraw};
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::quote;
use std::hash::{DefaultHasher, Hash, Hasher};

/// What takes the place of a function's body.
pub struct Replacement {
    /// The signature, if that changes.
    pub head: Option<Vec<TokenTree>>,
    pub body: TokenStream,
}

pub struct Replacements {
    /// One for each member, unless it stays as it is.
    pub functions: Vec<Option<Replacement>>,
    /// Items for the module.
    pub beside: TokenStream,
    pub has_cycles: bool,
}

pub const CONST_FN: &str =
    "a `const fn` cannot grow its stack, so it is not protected; remove `const` or the attribute";

pub fn replace(
    mut members: Vec<Member>,
    segments: Segments,
    errors: &mut Vec<Error>,
) -> Replacements {
    let cycles = calls::cycles(&members);
    let recursive = cycles.concat();
    let differs = |index: usize| {
        let Function { options, signature, .. } = &members[index].function;
        options.inherits_limits
            && options
                .on_overflow
                .as_ref()
                .is_some_and(|value| is_of_another_type(value, &signature.output))
    };
    let spared = spared_from_overflow(&cycles, &differs);
    spared.iter().for_each(|&index| members[index].function.options.on_overflow = None);
    spare_helpers(&mut members, &recursive, &spared);
    let functions = members.iter().map(|_| None).collect();
    let mut all =
        Replacements { functions, beside: TokenStream::new(), has_cycles: !cycles.is_empty() };
    let alone = (0..members.len())
        .filter(|index| !recursive.contains(index) && needs_guard(&members[*index]));
    for group in cycles.into_iter().chain(alone.map(|index| vec![index])) {
        let is_recursive = recursive.contains(&group[0]);
        Group { members: &members, chosen: &group, is_recursive, segments }.replace(&mut all);
    }
    for (member, replacement) in members.iter().zip(&mut all.functions) {
        if let Some(error) = tail_call(&member.function) {
            errors.push(error);
            // rustc would add errors of its own for the keyword.
            let names = member.function.parameter_bindings().into_iter().map(|own| own.name);
            *replacement = Some(Replacement {
                head: None,
                body: quote!(#(let _ = &#names;)* ::core::unreachable!()),
            });
        }
    }
    all
}

/// The error for a `become`, if the function has one.
fn tail_call(function: &Function) -> Option<Error> {
    let is_become = |node: &&Node| node.kind == Kind::Jump && node.has("become");
    let found = function.body.all_outside(&[Kind::Macro]).into_iter().find(is_become)?;
    let message = "`become` needs a machine, and `cps-guard` has none. Write `return`, which keeps a \
        frame for each call, or depend on `cps-dsl`";
    (function.options.package == Package::Guard).then(|| Error::new(&found.parts[0], message))
}

/// Whether a function that is not seen to recurse does anything through which it could.
fn needs_guard(Member { function, owner }: &Member) -> bool {
    let is_of_a_trait = matches!(owner, Owner::Impl { implemented: Some(_), .. });
    // An operator may be the trait's own method.
    let may_call = |node: &Node| {
        node.is_call()
            || (is_of_a_trait && matches!(node.kind, Kind::Binary | Kind::Unary | Kind::Index))
    };
    let has_options = function.options.max_depth.is_some() || function.options.stack.is_some();
    function.is_marked
        || (function.signature.constness.is_none()
            && (has_options || function.body.contains(&may_call)))
}

/// A container's limits pass over a function outside the cycles, if it lacks a parameter that they
/// name or their result type.
fn spare_helpers(members: &mut [Member], recursive: &[usize], spared: &[usize]) {
    let named = |function: &Function| {
        let (options, own) = (&function.options, function.parameter_bindings());
        let mut count = 0;
        for limit in options.max_depth.iter().chain(&options.on_overflow) {
            let limit = crate::syntax::parser::value(limit);
            let used: Vec<Ident> =
                limit.all_outside(&[]).into_iter().filter_map(Node::variable).collect();
            count += own.iter().filter(|binding| used.contains(&binding.name)).count();
        }
        count
    };
    let functions = || members.iter().map(|member| &member.function);
    let most = functions().filter(|function| function.options.inherits_limits).map(named).max();
    let outputs: Vec<String> = recursive
        .iter()
        .filter(|index| !spared.contains(index))
        .map(|&index| text(&members[index].function.signature.output))
        .collect();
    for (index, Member { function, .. }) in members.iter_mut().enumerate() {
        let differs = function.options.on_overflow.is_some()
            && !outputs.is_empty()
            && !outputs.contains(&text(&function.signature.output));
        if function.options.inherits_limits
            && !recursive.contains(&index)
            && (differs || Some(named(function)) < most)
        {
            (function.options.max_depth, function.options.on_overflow) = (None, None);
        }
    }
}

/// A cycle, or one function that is in none.
struct Group<'a> {
    members: &'a [Member],
    chosen: &'a [usize],
    is_recursive: bool,
    segments: Segments,
}

impl Group<'_> {
    fn replace(&self, all: &mut Replacements) {
        let cycle: Vec<&Function> =
            self.chosen.iter().map(|&index| &self.members[index].function).collect();
        let (counter, mut declaration) = self.counter(&cycle);
        if cycle.len() > 1 && !matches!(self.members[self.chosen[0]].owner, Owner::Trait(_)) {
            all.beside.extend(declaration.take());
        }
        for (&index, &function) in self.chosen.iter().zip(&cycle) {
            let is_wide = self.is_recursive && !function.signature.is_async;
            let cap = match self.segments {
                Segments::Absent => Cap::InPlace,
                _ if is_wide => Cap::Wide,
                _ => Cap::Default,
            };
            let Protected { mut body, needs_plain_names, mut warnings } =
                self.protected(&Guard { function, cap, counter: counter.as_ref() }, index, &cycle);
            if function.signature.constness.is_none() {
                warnings.extend(stack::obstacle(function, self.segments));
                body = stack::reserved(function, self.segments, quote!(#declaration #body));
            }
            let (warnings, head) =
                (diagnostics::statements(&warnings), function.signature.with_plain_names());
            let head = needs_plain_names.then_some(head);
            all.functions[index] = Some(Replacement { head, body: quote!(#warnings #body) });
        }
    }

    fn protected(&self, guard: &Guard<'_>, index: usize, cycle: &[&Function]) -> Protected {
        let as_written = |warnings| Protected {
            body: guard.function.statements(),
            needs_plain_names: false,
            warnings,
        };
        if let Some(at) = guard.function.signature.constness {
            return as_written(vec![Warning::new(at, CONST_FN)]);
        }
        if self.segments == Segments::Absent {
            let limited = |body| Protected { body, needs_plain_names: true, warnings: Vec::new() };
            return guard.only_limited(cycle).map_or_else(|| as_written(Vec::new()), limited);
        }
        let own_sites = |closed: &[Kind]| {
            let mut sites = calls::sites(&self.members[index], self.members, closed);
            sites.retain(|site| site.callees.iter().any(|callee| self.chosen.contains(callee)));
            sites
        };
        let calls = || match own_sites(&[]) {
            sites if sites.is_empty() => Calls::None,
            sites if sites.iter().all(|site| site.is_doubtful) => Calls::Uncertain(sites.len()),
            _ => Calls::Likely,
        };
        let is_direct = || !own_sites(&[Kind::Closure, Kind::Async]).is_empty();
        guard.on_segments(
            self.segments,
            &Recursion { cycle, calls: &calls, is_direct: &is_direct },
            None,
        )
    }

    /// The static that counts the depth of the cycle, and its declaration.
    fn counter(&self, cycle: &[&Function]) -> (Option<Ident>, Option<TokenStream>) {
        if cycle.iter().all(|function| function.options.max_depth.is_none()) {
            return (None, None);
        }
        // Several marked impls of one module may each declare one for a method of the same name.
        let (first, mut hasher) = (&self.members[self.chosen[0]], DefaultHasher::new());
        let owner = match &first.owner {
            Owner::Impl { ty, implemented, .. } => format!("{ty} {}", text(implemented)),
            _ => String::new(),
        };
        (
            owner,
            text(&tokens::stream(&first.function.signature.with_plain_names())),
            text(&first.function.body),
        )
            .hash(&mut hasher);
        let name = format!(
            "__{}_DEPTH_{:08X}",
            unraw(cycle[0].name()).to_uppercase(),
            hasher.finish() as u32
        );
        let (name, rt) = (Ident::new(&name, Span::call_site()), cycle[0].runtime());
        (Some(name.clone()), Some(quote!(#rt::counter!(#name);)))
    }
}
