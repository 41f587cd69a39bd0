//! What a call in generic code may reach. Besides the function that it names, that is each method
//! which this function calls on its type arguments.
//!
//! ```text
//! <Vec<Expr<T>> as Clone>::clone    =>    the `clone` of `Expr`
//! ```

use super::items::{ItemId, Items, Kind};
use super::mir::{Body, Callee, types_in};
use super::names::{last_name, paths, split_outermost};
use super::targets::{Target, head};
use std::collections::{BTreeMap, BTreeSet};

/// The standard containers pass these on to what they hold.
const STRUCTURAL: &[&str] =
    &["Clone", "Debug", "Display", "PartialEq", "PartialOrd", "Ord", "Hash"];
/// The other standard traits, types and functions, which call no foreign trait of their arguments.
const STANDARD: &str = "Add AsMut AsRef Borrow BorrowMut Default Deref DerefMut DoubleEndedIterator Drop Eq Error \
    ExactSizeIterator Extend Fn FnMut FnOnce From FromIterator FromResidual FromStr Future Hasher Index IndexMut Into \
    IntoFuture IntoIterator Iterator Mul Neg Not Product Read Sub Sum ToOwned ToString Try TryFrom TryInto Write \
    Arc BTreeMap BTreeSet Box Cell Cow HashMap HashSet Option Pin Rc RefCell Result Vec VecDeque \
    discriminant discriminant_value drop empty forget from_fn once repeat replace size_of swap take std core alloc";

fn is_standard(name: &str) -> bool {
    STRUCTURAL.contains(&name) || STANDARD.split(' ').any(|own| own == name)
}

/// A method that generic code calls on a type parameter. `None` is any that foreign code may call.
pub type Demand = Option<(String, String)>;

/// The type arguments of a path.
fn arguments_of(path: &str) -> Vec<&str> {
    let list = path.split_once('<').and_then(|(_, list)| list.strip_suffix('>'));
    list.iter()
        .flat_map(|list| split_outermost(list, ", "))
        .filter(|argument| !argument.starts_with('\''))
        .collect()
}

pub struct Resolver<'a> {
    pub items: &'a Items,
    pub bodies: &'a [Body],
    /// The item of each body.
    pub sources: Vec<Option<ItemId>>,
    targets: Vec<Target>,
    by_name: BTreeMap<String, Vec<usize>>,
    by_owner: BTreeMap<String, Vec<usize>>,
}

impl<'a> Resolver<'a> {
    pub fn new(
        items: &'a Items,
        bodies: &'a [Body],
        sources: Vec<Option<ItemId>>,
        targets: Vec<Target>,
    ) -> Self {
        let (mut by_name, mut by_owner) =
            (BTreeMap::<_, Vec<_>>::new(), BTreeMap::<_, Vec<_>>::new());
        for (index, target) in targets.iter().enumerate() {
            by_name.entry(target.name.clone()).or_default().push(index);
            by_owner
                .entry(target.owner.last().cloned().unwrap_or_default())
                .or_default()
                .push(index);
        }
        Resolver { items, bodies, sources, targets, by_name, by_owner }
    }

    fn is_parameter(&self, body: usize, name: &str) -> bool {
        let declared = self.sources[body].map(|id| &self.items.all[id].scope.type_parameters);
        ["Self", "impl"].contains(&name)
            || name.starts_with("__")
            || declared.map_or(name.len() == 1, |all| all.iter().any(|own| own == name))
    }

    /// Whether the impl of `target` may be for the generic arguments of `call`. One type can have
    /// several impls with methods of the same name.
    fn has_arguments(&self, target: &Target, call: &Callee) -> bool {
        let item = target.body.and_then(|body| self.sources[body]).map(|id| &self.items.all[id]);
        let Some(scope) = item
            .filter(|item| item.signature().is_some() && !call.owner.starts_with("dyn "))
            .map(|item| &item.scope)
        else {
            return true;
        };
        let fits = |(written, given): (&String, &&str)| {
            let own = last_name(head(written));
            let is_open = own == "Self"
                || scope.type_parameters.iter().any(|name| name == own)
                || self.items.named(own).any(|(_, item)| matches!(item.kind, Kind::Alias(_)));
            is_open
                || (own == last_name(head(given))
                    && written.starts_with('(') == given.starts_with('('))
        };
        let (of_type, of_trait) = (arguments_of(&call.owner), arguments_of(&call.full_trait));
        // MIR leaves out an argument that is the default, which is `Self` for the operators.
        let is_default = |written: &String| {
            ["Self", last_name(head(&call.owner))].contains(&last_name(head(written)))
        };
        scope.arguments[0].iter().zip(&of_type).all(fits)
            && scope.arguments[1].iter().zip(&of_trait).all(fits)
            && if of_trait.is_empty() {
                scope.arguments[1].iter().all(is_default)
            } else {
                !scope.arguments[1].is_empty()
            }
    }

    /// The functions that a call names.
    pub fn direct(&self, call: &Callee) -> Vec<&Target> {
        let named = || {
            self.by_name.get(&call.name).into_iter().flatten().map(|&index| &self.targets[index])
        };
        let (owner, is_dynamic) = (head(&call.owner), call.owner.starts_with("dyn "));
        let is_method =
            call.implemented.is_some() || last_name(owner).starts_with(char::is_uppercase);
        let fits = |target: &&Target| {
            target.is_method == is_method
                && target.implemented == call.implemented
                && self.has_arguments(target, call)
                && (target.is_in(owner)
                    || (is_dynamic
                        && call.implemented.as_deref().is_some_and(|name| !is_standard(name))))
        };
        let mut found: Vec<&Target> = named().filter(fits).collect();
        // A name without modules is either unique, or that of the crate's root.
        let shortest = found.iter().map(|target| target.owner.len()).min().filter(|_| !is_dynamic);
        found.retain(|target| shortest.is_none_or(|shortest| target.owner.len() == shortest));
        if found.is_empty() || is_dynamic {
            let is_default = |target: &&Target| {
                target.implemented.is_none()
                    && call.implemented.is_some()
                    && target.is_in(head(&call.full_trait))
            };
            found.extend(named().filter(|target| target.is_method).filter(is_default));
        }
        found
    }

    /// The methods that meet `demand` for the types in `text`.
    pub fn meeting(&self, demand: &Demand, text: &str) -> Vec<usize> {
        let mut types: Vec<String> = types_in(text, false).into_iter().map(str::to_owned).collect();
        let (mut found, mut next) = (Vec::new(), 0);
        while let Some(path) = types.get(next).cloned() {
            for target in self
                .by_owner
                .get(last_name(&path))
                .into_iter()
                .flatten()
                .map(|&index| &self.targets[index])
            {
                let is_meant = target.implemented.as_ref().is_some_and(|own| match demand {
                    Some((implemented, method)) => {
                        own == implemented
                            && (target.name == *method || STRUCTURAL.contains(&own.as_str()))
                    }
                    None => !is_standard(own) && self.items.named(own).next().is_none(),
                });
                if is_meant && target.is_in(&path) {
                    found.push(target.node);
                    // Foreign code also gets values of an impl's associated types.
                    let item = target
                        .body
                        .and_then(|body| self.sources[body])
                        .filter(|_| demand.is_none());
                    let associated =
                        item.iter().flat_map(|&id| &self.items.all[id].scope.associated);
                    types.append(
                        &mut associated.filter(|name| !types.contains(name)).cloned().collect(),
                    );
                }
            }
            next += 1;
        }
        found
    }

    /// What a call of code that is not the workspace's asks of which of its type arguments.
    fn foreign_demands<'c>(&self, call: &'c Callee) -> Vec<(Demand, &'c str)> {
        let method = |name: &str, method: &str| Some((name.to_owned(), method.to_owned()));
        let root = paths(&call.owner).next().unwrap_or(&call.name);
        match (call.implemented.as_deref(), call.name.as_str()) {
            (None, "new_display") => vec![(method("Display", "fmt"), &call.arguments)],
            (None, "new_debug") => vec![(method("Debug", "fmt"), &call.arguments)],
            (None, "parse") => vec![(method("FromStr", "from_str"), &call.arguments)],
            (Some("Into"), _) => vec![(method("From", "from"), &call.full_trait)],
            (Some("TryInto"), _) => vec![(method("TryFrom", "try_from"), &call.full_trait)],
            (Some("Iterator"), _) => vec![
                (method("Iterator", "next"), &call.owner),
                (method("FromIterator", "from_iter"), &call.arguments),
            ],
            (Some("ToString"), _) => vec![(method("Display", "fmt"), &call.owner)],
            (Some(name), own) if STRUCTURAL.contains(&name) => {
                vec![(method(name, own), &call.owner)]
            }
            (Some(name), _) if is_standard(name) => Vec::new(),
            (Some(name), own) => vec![(method(name, own), &call.owner), (None, &call.arguments)],
            (None, _) if root.split("::").any(is_standard) => Vec::new(),
            (None, _) => vec![(None, &call.arguments)],
        }
    }

    /// Each demand of a call, with the types that must meet it, and the body that makes it.
    pub fn demands_of<'c>(
        &self,
        call: &'c Callee,
        known: &[BTreeSet<Demand>],
    ) -> Vec<(Demand, &'c str, Option<usize>)> {
        let targets = self.direct(call);
        let mut all: Vec<_> = Vec::new();
        if targets.iter().all(|target| target.implemented != call.implemented) {
            all.extend(
                self.foreign_demands(call).into_iter().map(|(demand, types)| (demand, types, None)),
            );
        }
        for body in targets.iter().filter_map(|target| target.body) {
            let is_default =
                self.sources[body].is_some_and(|id| self.items.all[id].scope.is_in_a_trait);
            // The type of an impl is no argument of its methods, but its own arguments are.
            let of_owner = if is_default {
                &call.owner
            } else {
                call.owner.split_once('<').map_or("", |(_, arguments)| arguments)
            };
            all.extend(known[body].iter().flat_map(|demand| {
                [of_owner, &call.arguments].map(|types| (demand.clone(), types, Some(body)))
            }));
        }
        all
    }

    /// What each body asks of its own type parameters, also through the functions that it calls.
    pub fn demands(&self) -> Vec<BTreeSet<Demand>> {
        let (mut known, mut has_grown) = (vec![BTreeSet::new(); self.bodies.len()], true);
        while std::mem::take(&mut has_grown) {
            for (index, body) in self.bodies.iter().enumerate() {
                let has_parameter = |types: &str| {
                    types_in(types, false).iter().any(|name| self.is_parameter(index, name))
                };
                for call in body
                    .calls
                    .iter()
                    .filter(|call| has_parameter(&call.owner) || has_parameter(&call.arguments))
                {
                    for (demand, types, _) in self.demands_of(call, &known) {
                        has_grown |= has_parameter(types) && known[index].insert(demand);
                    }
                }
            }
        }
        known
    }
}
