//! Which mark a node can get, or why it can get none.

use super::items::{Item, Items};
use super::library::Library;
use super::marks::{Mark, MarkKey, Sort, what_breaks};
use super::nodes::{Node, Role};
use super::project::Project;
use std::collections::BTreeMap;

pub struct Cures<'a> {
    pub nodes: &'a [Node],
    pub items: &'a Items,
    pub project: &'a Project,
    pub has_segments: bool,
    pub may_break: bool,
    /// The marks that `--fix` has written, each with its objection if it was taken back.
    pub tried: &'a BTreeMap<MarkKey, Option<String>>,
    /// For each node, whether a user's drop of an exported type reaches it.
    pub is_dropped_by_users: Vec<bool>,
}

impl Cures<'_> {
    pub fn item(&self, id: usize) -> Option<&Item> {
        self.nodes[id].site.map(|site| &self.items.all[site])
    }

    fn untried(&self, mark: Mark) -> Result<Mark, String> {
        match self.tried.get(&mark.key()) {
            None => Ok(mark),
            Some(Some(objection)) => {
                Err(format!("the mark on `{}` was taken back, since it {objection}", mark.name))
            }
            Some(None) => Err(format!("the mark on `{}` does not guard this cycle", mark.name)),
        }
    }

    /// The mark of this sort for the item of a node.
    pub fn mark_of(&self, id: usize, sort: Sort) -> Result<Mark, String> {
        let (node, name) = (&self.nodes[id], &self.nodes[id].name);
        let (Some(site), Some(item)) = (node.site, self.item(id)) else {
            return Err(match node.role {
                _ if !node.is_own => "it lies in a dependency".to_owned(),
                Role::Drop if name.starts_with("drop of a closure") => {
                    "it passes through the drop of a closure; hold what that captures in a `Deep`"
                        .to_owned()
                }
                _ => format!(
                    "a macro writes `{}`, so there is no place for a mark",
                    name.trim_start_matches("drop of ")
                ),
            });
        };
        let is_marked = match sort {
            Sort::Plain => item.scope.options.is_some(),
            Sort::Drop => item.has_option("drop"),
            Sort::Stack => item.has_option("stack"),
        };
        let broken = what_breaks(self.items, item, sort, self.is_dropped_by_users[id])
            .filter(|_| !self.may_break);
        match (item.warning(sort == Sort::Drop), broken) {
            _ if item.signature().is_some_and(|own| own.constness.is_some()) => {
                Err(format!("`{}` is a `const fn`, which cannot be marked", item.name))
            }
            (Some(warning), _) if is_marked => {
                Err(format!("the mark on `{}` warns: {warning}", item.name))
            }
            _ if is_marked && !item.is_expanded => Err(format!(
                "the mark on `{}` does nothing in this build; turn on its feature, or put it above the derives",
                item.name
            )),
            _ if is_marked => Err(format!("the mark on `{}` does not guard this cycle", item.name)),
            (_, Some(why)) => Err(format!(
                "`{}` is a part of the crate's interface: {why}. `--breaking` allows the mark",
                item.name
            )),
            _ => self.untried(Mark::on(self.items, site, sort)),
        }
    }

    /// The mark that would protect a node.
    pub fn mark(&self, id: usize) -> Result<Mark, String> {
        self.mark_of(id, if self.nodes[id].role == Role::Drop { Sort::Drop } else { Sort::Plain })
    }

    /// The functions of `part`, if it has several and there are no segments. Marks of their own would
    /// then not see the cycle.
    pub fn must_be_marked_together(&self, part: &[usize]) -> Option<Vec<&Item>> {
        let mut sites: Vec<_> = part.iter().filter_map(|&id| self.nodes[id].site).collect();
        sites.sort_unstable();
        sites.dedup();
        let functions: Vec<&Item> = sites.into_iter().map(|site| &self.items.all[site]).collect();
        (!self.has_segments
            && functions.len() > 1
            && functions.iter().all(|item| item.signature().is_some()))
        .then_some(functions)
    }

    /// The mark for the innermost impl or module around `functions`.
    pub fn mark_around(&self, functions: &[&Item]) -> Result<Mark, String> {
        let first = functions[0];
        let holds_all = |container| {
            functions
                .iter()
                .all(|item| item.file == first.file && item.scope.containers.contains(container))
        };
        match first.scope.containers.iter().rev().find(|container| holds_all(container)) {
            Some(container) if container.is_marked => {
                let warning = functions.iter().find_map(|item| item.warning(false));
                Err(warning.map_or(
                    "there are no segments, and the mark does not see this cycle".to_owned(),
                    |warning| format!("its mark warns: {warning}"),
                ))
            }
            Some(container) => self.untried(Mark::around(first, container)),
            None => Err(
                "there are no segments, so its functions must stand in one marked impl or module"
                    .to_owned(),
            ),
        }
    }

    /// The text that puts free functions into one marked module.
    pub fn module_for(&self, functions: &[&Item]) -> Option<String> {
        let first = functions[0];
        let is_beside = |item: &&Item| {
            item.file == first.file
                && item.scope.owner.is_none()
                && item.scope.modules == first.scope.modules
        };
        let text = std::fs::read_to_string(&first.file)
            .ok()
            .filter(|_| functions.iter().all(is_beside))?;
        let (mut moved, mut imports, mut places) = (String::new(), String::new(), Vec::new());
        for item in functions {
            let mut lines: Vec<String> = text
                .lines()
                .take(*item.lines.end())
                .skip(item.lines.start() - 1)
                .map(str::to_owned)
                .collect();
            let header = lines.get_mut(item.line - item.lines.start())?;
            let start = header.len() - header.trim_start().len();
            let end = if header[start..].starts_with("pub(") {
                header.find(')')? + 2
            } else {
                start + if header[start..].starts_with("pub ") { 4 } else { 0 }
            };
            imports += &format!("{}use recursion::{};\n", &header[start..end], item.name);
            header.replace_range(start..end, "pub ");
            moved.extend(lines.iter().map(|line| format!("    {line}\n")));
            let (start, end) = (item.lines.start(), item.lines.end());
            places.push(if start == end {
                format!("line {start}")
            } else {
                format!("lines {start} to {end}")
            });
        }
        let (file, library) =
            (self.project.relative(&first.file), Library::of(self.project, &first.file));
        let (mark, first) = (
            library.attribute(""),
            library
                .remedy
                .map(|command| {
                    format!(
                        "run {command}
Then "
                    )
                })
                .unwrap_or_default(),
        );
        Some(format!(
            "{first}in {file}, replace {} with:\n{mark}\nmod recursion {{\n    #[allow(unused_imports)]\n    use super::*;\n{moved}}}\n{imports}",
            places.join(" and ")
        ))
    }
}
