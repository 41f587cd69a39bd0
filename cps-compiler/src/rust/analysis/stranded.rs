//! Finds the calls that an engine cannot take over, which stay native.
//!
//! ```text
//! spawn(|| f(n))    =>    stranded, because it is in a closure
//! ```

use super::call_group::CallGroup;
use super::targets::Certainty;
use crate::rust::syntax::exprs::{self, path_ends_with};
use crate::rust::syntax::{
    Control, Engine, Message, Opened, Refusal, VisitMut, find_all, macros::visit_arguments, peel,
    refuse, visit_mut,
};
use crate::rust::tree::{Function, Passing, Tag, Tags, Var, tags::retag};
use syn::Expr;

/// Retags the sites in closures and the like as stranded, and reports each with its obstacle.
pub struct Strander<'a> {
    pub tags: &'a mut Tags,
    pub within: Option<Message>,
    /// The pinned engine can await inside a macro's arguments.
    pub enters_macros: bool,
    pub obstacle_of: &'a dyn Fn(&Expr, usize) -> Option<Message>,
    pub stranded: &'a mut Vec<(usize, Message)>,
}

impl Strander<'_> {
    fn inside(&mut self, obstacle: Option<Message>, visit: impl FnOnce(&mut Self)) {
        let outer = self.within.clone();
        self.within = outer.clone().or(obstacle);
        visit(self);
        self.within = outer;
    }
}

impl VisitMut for Strander<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Some(site) = self.tags.site(expr) {
            let by_name = matches!(expr, Expr::Path(_)).then_some(Message::PassedByName);
            if let Some(obstacle) =
                self.within.clone().or(by_name).or_else(|| (self.obstacle_of)(expr, site))
            {
                retag(expr, Some(self.tags.add(Tag::Stranded(site))));
                self.stranded.push((site, obstacle));
            }
        }
        let is_control = Control::of(expr).is_some();
        match expr {
            Expr::Closure(_) | Expr::Async(_) | Expr::Const(_) => {
                self.inside(Some(Message::CallInClosure), |this| {
                    visit_mut::visit_expr_mut(this, expr)
                });
            }
            Expr::Macro(call) => {
                self.inside((!self.enters_macros).then_some(Message::CallInMacro), |this| {
                    visit_arguments(&mut call.mac, &mut |argument| this.visit_expr_mut(argument));
                })
            }
            Expr::Call(call) if matches!(exprs::peel(&call.func), Expr::Path(_)) => {
                let opened = Opened::of(call);
                for (index, argument) in
                    call.args.iter_mut().skip(usize::from(opened.is_some())).enumerate()
                {
                    let lazy = !self.enters_macros
                        && opened.as_ref().is_some_and(|opened| !opened.is_eager(index));
                    match argument {
                        Expr::Closure(closure) if is_control => {
                            self.visit_expr_mut(&mut closure.body)
                        }
                        _ => self.inside(lazy.then_some(Message::CallInAssertion), |this| {
                            this.visit_expr_mut(argument)
                        }),
                    }
                }
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }
}

impl CallGroup {
    pub fn strand(&mut self, engine: Engine, is_gated: bool) -> Result<(), Refusal> {
        let is_unique = |member: usize| self.members[member].takes_self(Passing::Unique);
        // While `&mut self` is passed around, a method of the same name on a part of it is nearly
        // always another's.
        let passes_self = |member: usize| {
            let passes = |(site, given): &(usize, Vec<Option<Var>>)| {
                given.first() == Some(&self.members[member].self_var())
                    && is_unique(self.sites[*site].targets[0].function)
            };
            is_unique(member) && self.calls(member).iter().any(passes)
        };
        let self_is_register =
            engine == Engine::Machine && (0..self.members.len()).any(passes_self);
        let on_unique: Vec<bool> = self
            .sites
            .iter()
            .map(|site| site.targets.iter().all(|to| is_unique(to.function)))
            .collect();
        let mut stranded = Vec::new();
        for member in &mut self.members {
            let (sites, awaited) = (&self.sites, awaited_sites(member, &self.variables.tags));
            let obstacle_of = |call: &Expr, site: usize| {
                let other = matches!(call, Expr::MethodCall(_))
                    && sites[site].certainty() == Certainty::Possible;
                let forgotten = awaited.as_ref().is_some_and(|awaited| !awaited.contains(&site));
                (self_is_register && other && on_unique[site])
                    .then_some(Message::OtherReceiver)
                    .or(forgotten.then_some(Message::NotAwaited))
            };
            let enters_macros = engine == Engine::Pinned;
            Strander {
                tags: &mut self.variables.tags,
                within: None,
                enters_macros,
                obstacle_of: &obstacle_of,
                stranded: &mut stranded,
            }
            .visit_expr_mut(&mut member.body);
        }
        let matters = |(site, obstacle): &(usize, Message)| {
            is_gated
                || self.sites[*site].certainty() != Certainty::Possible
                || (*obstacle == Message::PassedByName && self.sites.len() == 1)
        };
        match stranded.into_iter().find(matters) {
            Some((site, Message::CallInClosure)) if is_gated => {
                refuse(self.sites[site].span, Message::ClosureRunsUnseen)
            }
            Some((site, obstacle)) => refuse(self.sites[site].span, obstacle),
            None => Ok(()),
        }
    }
}

/// The call in `call.await` or `Box::pin(call).await`.
pub fn awaited(expr: &Expr) -> Option<&Expr> {
    let Expr::Await(wait) = expr else { return None };
    match peel(&wait.base) {
        Expr::Call(pin) if path_ends_with(&pin.func, &["Box", "pin"]) => pin.args.first().map(peel),
        call => Some(call),
    }
}

/// For an `async fn`, the sites that are awaited on the spot.
pub fn awaited_sites(function: &Function, tags: &Tags) -> Option<Vec<usize>> {
    function.source.sig.asyncness?;
    Some(find_all(&function.body, |expr| tags.site(awaited(expr)?)))
}
