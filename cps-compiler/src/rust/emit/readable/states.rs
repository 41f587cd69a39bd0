//! Names each state of a machine for its place in the source.
//!
//! ```text
//! Expr::Add(a, b) => eval(a) + eval(b)    =>    the frames `AddLeft` and `AddRight`
//! ```

use super::leaves::leaves;
use crate::machine::ir::{Piece, Role};
use crate::names::{Names, camel_case, is_listed, unraw};
use crate::rust::analysis::{CallGroup, Start, sites::name_span};
use crate::rust::syntax::exprs::{self, is_capitalised};
use crate::rust::syntax::macros::visit_arguments;
use crate::rust::syntax::{Visit, arguments, peel, visit};
use crate::rust::transform::compile::CompiledMachine;
use crate::rust::tree::{Exit, Function};
use proc_macro2::{Ident, Span};
use quote::quote;
use std::ops::Range;
use syn::spanned::Spanned;
use syn::{Expr, Pat};

/// A longer call is cut, so that its comment stays on one line.
const MAX_QUOTE: usize = 60;

/// What stands around a place in a function's source.
#[derive(Default)]
struct Surroundings {
    at: usize,
    /// The variant that the innermost arm matches, and the extent of that arm.
    arm: Option<(String, Range<usize>)>,
    /// The sides of each operator, from the outside in.
    operators: Vec<[Range<usize>; 2]>,
    /// The variable of the innermost `let`, and its extent.
    binding: Option<(String, Range<usize>)>,
    call: Option<Expr>,
}

/// The user's own variant that `pattern` matches.
fn variant_of(pattern: &Pat) -> Option<String> {
    let own = |path: &syn::Path| Some(unraw(&path.segments.last()?.ident));
    let name = match pattern {
        Pat::TupleStruct(parts) => {
            let name = own(&parts.path)?;
            let is_wrapper = is_listed(&name, &["Some", "Ok", "Err"]);
            return if is_wrapper { parts.elems.iter().find_map(variant_of) } else { Some(name) };
        }
        Pat::Struct(syn::PatStruct { path, .. }) | Pat::Path(syn::PatPath { path, .. }) => {
            own(path)
        }
        Pat::Ident(name) if is_capitalised(&name.ident) => Some(unraw(&name.ident)),
        Pat::Ident(name) => variant_of(&name.subpat.as_ref()?.1),
        Pat::Or(or) => or.cases.iter().find_map(variant_of),
        Pat::Tuple(tuple) => tuple.elems.iter().find_map(variant_of),
        Pat::Reference(syn::PatReference { pat, .. }) | Pat::Paren(syn::PatParen { pat, .. }) => {
            variant_of(pat)
        }
        _ => None,
    };
    name.filter(|name| name != "None")
}

impl Surroundings {
    fn of(function: &Function, span: Span) -> Self {
        let mut found = Surroundings { at: span.byte_range().start, ..Surroundings::default() };
        found.visit_block(&function.source.block);
        found
    }

    fn note_arm(&mut self, pattern: &Pat, extent: Range<usize>) {
        if let Some(name) = variant_of(pattern).filter(|_| extent.contains(&self.at)) {
            let name = if name.contains(char::is_lowercase) { name } else { name.to_lowercase() };
            self.arm = Some((camel_case(&name), extent));
        }
    }
}

impl Visit for Surroundings {
    fn visit_local(&mut self, local: &syn::Local) {
        let pattern = if let Pat::Type(typed) = &local.pat { &typed.pat } else { &local.pat };
        if let (Pat::Ident(name), true) = (pattern, local.span().byte_range().contains(&self.at)) {
            self.binding = Some((unraw(&name.ident), local.span().byte_range()));
        }
        visit::visit_local(self, local);
    }

    fn visit_macro(&mut self, mac: &syn::Macro) {
        visit_arguments(&mut mac.clone(), &mut |argument| self.visit_expr(argument));
    }

    fn visit_expr(&mut self, expr: &Expr) {
        if !expr.span().byte_range().contains(&self.at) {
            return;
        }
        match expr {
            Expr::Match(branch) => {
                branch.arms.iter().for_each(|arm| self.note_arm(&arm.pat, arm.span().byte_range()))
            }
            Expr::If(syn::ExprIf { cond, then_branch, .. }) => {
                if let Expr::Let(test) = &**cond {
                    self.note_arm(&test.pat, then_branch.span().byte_range());
                }
            }
            Expr::Binary(both) => {
                self.operators.push([&both.left, &both.right].map(|side| side.span().byte_range()))
            }
            Expr::Call(_) | Expr::MethodCall(_) | Expr::Path(_)
                if name_span(expr).byte_range().start == self.at =>
            {
                self.call.get_or_insert_with(|| expr.clone());
            }
            _ => {}
        }
        visit::visit_expr(self, expr);
    }
}

/// The field or the variable that `operand` is mostly about.
fn subject_of(operand: &Expr) -> Option<String> {
    match peel(operand) {
        Expr::Field(syn::ExprField { member: syn::Member::Named(name), .. }) => Some(unraw(name)),
        Expr::Path(path) => path.path.get_ident().filter(|name| !is_capitalised(name)).map(unraw),
        Expr::Reference(syn::ExprReference { expr, .. })
        | Expr::Try(syn::ExprTry { expr, .. })
        | Expr::MethodCall(syn::ExprMethodCall { receiver: expr, .. }) => subject_of(expr),
        other => subject_of(exprs::projected(other)?),
    }
}

/// A word for the call at `here`, among the others at `calls`.
fn operand_name(here: &Surroundings, calls: &[usize], own: &[String]) -> Option<String> {
    let has_call = |extent: &Range<usize>| calls.iter().any(|at| extent.contains(at));
    if let Some([left, _]) = here.operators.iter().rfind(|sides| sides.iter().all(has_call)) {
        return Some(if left.contains(&here.at) { "Left" } else { "Right" }.to_owned());
    }
    let mut given = here.call.iter().flat_map(arguments).filter_map(subject_of);
    let is_alone =
        |extent: &Range<usize>| calls.iter().filter(|at| extent.contains(at)).count() == 1;
    let binding = here.binding.clone().filter(|(_, extent)| is_alone(extent)).map(|(name, _)| name);
    let mut names = given.find(|name| !own.contains(name)).into_iter().chain(binding);
    if let Some(name) = names.find(|name| name.len() > 1) {
        return Some(camel_case(&name));
    }
    let is_beside = |at: &&usize| here.arm.as_ref().is_none_or(|(_, arm)| arm.contains(at));
    let beside: Vec<usize> = calls.iter().filter(is_beside).copied().collect();
    let words: &[&str] = match beside.len() {
        1 => &[],
        2 if here.arm.is_some() => &["Left", "Right"],
        _ => &["First", "Second", "Third", "Fourth", "Fifth", "Sixth"],
    };
    Some((*words.get(beside.iter().filter(|&&at| at < here.at).count())?).to_owned())
}

fn quoted(call: &Expr) -> Option<String> {
    let (source, mut pieces) = (call.span().source_text()?, Vec::new());
    leaves(source.parse().ok()?, &mut pieces);
    // Whatever stands between two tokens is a space or a comment.
    let spaced = pieces
        .windows(2)
        .map(|pair| [&source[pair[0].clone()], if pair[0].end < pair[1].start { " " } else { "" }]);
    let text: String = spaced.flatten().chain([&source[pieces.last()?.clone()]]).collect();
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    let text = text.replace(" .", ".").replace("( ", "(").replace(", )", ")");
    // A backtick would end the quotation, and rustc rejects a comment that can change its direction.
    let is_safe =
        |c: &char| *c != '`' && (c.is_ascii_graphic() || c.is_alphanumeric() || *c == ' ');
    let safe: Vec<char> = text.chars().map(|c| Some(c).filter(is_safe).unwrap_or('?')).collect();
    let ending = if safe.len() > MAX_QUOTE { " ..)" } else { "" };
    Some(safe.into_iter().take(MAX_QUOTE).chain(ending.chars()).collect())
}

/// Renames the frames and the joins, and notes the call that each frame waits for.
pub fn name(group: &CallGroup, compiled: &mut CompiledMachine) {
    let CompiledMachine { machine, flow, starts, variables, .. } = compiled;
    let entries = machine.entries().map(|entry| &entry.name);
    let mut names = Names::avoiding(quote!(Call Return #(#entries)*));
    let mut wanted = Vec::new();
    for (piece, &block) in machine.pieces.iter_mut().zip(starts.iter()) {
        let member = flow.blocks[block].member;
        let function = &group.members[member];
        let here = Surroundings::of(function, piece.span);
        let own = camel_case(&piece.function);
        let start = here.arm.as_ref().map_or(own, |(arm, _)| arm.clone());
        let name = match Start::of(flow, group, block) {
            Start::Entry(_) => continue,
            Start::Join(_) if matches!(piece.role, Role::LoopHead) => format!("{start}Loop"),
            Start::Join(join) => format!("{start}After{}", camel_case(flow.joins[join].name)),
            Start::Resume(from, _, what) => match flow.blocks[from].exit {
                Exit::Call { callee, .. } => {
                    let sites = group.calls(member).into_iter().map(|(site, _)| &group.sites[site]);
                    let calls = Vec::from_iter(sites.map(|site| site.span.byte_range().start));
                    let parameters = function.parameters.iter();
                    let own =
                        Vec::from_iter(parameters.map(|own| unraw(&variables[own.var].ident)));
                    let written = here.call.as_ref().and_then(quoted);
                    piece.waits_for = Some(written.unwrap_or(unraw(group.members[callee].name())));
                    match operand_name(&here, &calls, &own) {
                        _ if callee != member => format!("{start}{what}"),
                        Some(operand) if operand != start => format!("{start}{operand}"),
                        _ if here.arm.is_some() => start.clone(),
                        _ => format!("After{start}"),
                    }
                }
                _ => format!("{start}After{what}"),
            },
        };
        wanted.push((piece, start, name));
    }
    // A word that starts every frame's name tells nothing, and Clippy says so from three on.
    let is_frame = |piece: &Piece| matches!(piece.role, Role::Resume { .. });
    let frames = Vec::from_iter(wanted.iter().filter(|(piece, ..)| is_frame(piece)));
    let goes_on = |(_, start, name): &&(_, String, String)| {
        *start == frames[0].1
            && name.strip_prefix(start).is_some_and(|rest| rest.starts_with(char::is_uppercase))
    };
    let is_repeated = frames.len() >= 3 && frames.iter().all(goes_on);
    for (piece, start, name) in wanted {
        let skipped = if is_repeated && is_frame(piece) { start.len() } else { 0 };
        piece.name = Ident::new(&names.fresh_text(&name[skipped..]), Span::call_site());
    }
}
