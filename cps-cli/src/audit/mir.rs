//! Reads the calls of each function out of `--emit=mir`, which also has the generic code that
//! nothing instantiates. The format is not stable, so what cannot be read is counted.
//!
//! ```text
//! _6 = <Vec<Expr<T>> as Clone>::clone(copy _5) -> [return: bb5, unwind continue];
//! ```

use super::names::{last_name, outermost, paths, split_outermost, without_closures};

const CONSTANTS: &str = "{constants}";

/// A function as MIR names it. A path has only as many segments as it needs to be unique.
#[derive(Default)]
pub struct Callee {
    pub name: String,
    /// The type of a method, or the modules of a function.
    pub owner: String,
    /// For `<T as Trait>::method`.
    pub implemented: Option<String>,
    /// That trait with its modules and arguments.
    pub full_trait: String,
    /// The method's own generic arguments.
    pub arguments: String,
}

#[derive(Default)]
pub struct Body {
    pub krate: String,
    /// Without the closures, which count as a part of their function.
    pub path: String,
    /// The file, line and column of the impl or the derive that it is in.
    pub origin: Option<(String, usize, usize)>,
    /// The types of its parameters and its result.
    pub signature: String,
    pub calls: Vec<Callee>,
    /// The types that it drops.
    pub drops: Vec<String>,
    /// Its calls through pointers, and the lines that could not be read.
    pub unknown: usize,
}

fn inside_brackets(segment: &str) -> Option<&str> {
    segment.strip_prefix('<')?.strip_suffix('>')
}

impl Callee {
    fn new(text: &str) -> Option<Callee> {
        let mut segments = split_outermost(text, "::");
        let arguments =
            segments.pop_if(|last| last.starts_with('<')).unwrap_or_default().to_owned();
        let name = segments.pop().filter(|name| {
            paths(name).eq([name.trim_start_matches("r#")]) || name.starts_with("r#")
        })?;
        let mut callee = Callee {
            name: name.trim_start_matches("r#").to_owned(),
            arguments,
            ..Callee::default()
        };
        let last = segments.last().and_then(|last| inside_brackets(last));
        let (implemented, owner) =
            match (last.and_then(|last| last.strip_prefix("impl ")), last, segments.len()) {
                (_, Some(qualified), 1) if split_outermost(qualified, " as ").len() == 2 => {
                    let parts = split_outermost(qualified, " as ");
                    (Some(parts[1]), parts[0].to_owned())
                }
                (Some(header), ..) => match split_outermost(header, " for ")[..] {
                    [implemented, owner] => (Some(implemented), owner.to_owned()),
                    _ => (None, header.to_owned()),
                },
                (_, Some(owner), 1) => (None, owner.to_owned()),
                _ => (None, segments.join("::").replace("::<", "<")),
            };
        callee.implemented =
            implemented.and_then(|path| paths(path).next()).map(|path| last_name(path).to_owned());
        (callee.owner, callee.full_trait) = (owner, implemented.unwrap_or_default().to_owned());
        Some(callee)
    }
}

/// The paths of the types in `text` that a value of it holds. With `is_owned`, those behind a
/// reference are left out.
pub fn types_in(text: &str, is_owned: bool) -> Vec<&str> {
    let (mut found, mut rest) = (Vec::new(), text);
    let closed = ["{", "<impl ", "PhantomData<", "fn("];
    let borrowed =
        ["&", "*const ", "*mut ", "Weak<", "Iter<", "IterMut<", "NonNull<", "ManuallyDrop<"];
    loop {
        let starts = closed.iter().chain(borrowed.iter().filter(|_| is_owned));
        let Some(start) = starts.filter_map(|start| rest.find(start)).min() else { break };
        found.extend(paths(&rest[..start]));
        rest = &rest[start..];
        let end = outermost(rest).find(|&at| {
            rest[at..].starts_with([',', '>', ')', ']', ';']) && !rest[..at].ends_with('-')
        });
        rest = &rest[end.unwrap_or(rest.len())..];
    }
    found.extend(paths(rest));
    found
}

/// The type of a place such as `_3` or `((*_1).0: T)`.
fn type_of<'a>(place: &'a str, locals: &'a [(String, String)]) -> Option<&'a str> {
    let local = paths(place).next().and_then(|name| locals.iter().find(|(own, _)| own == name));
    place
        .rsplit_once(": ")
        .map(|(_, ty)| ty)
        .or(local.map(|(_, ty)| ty.trim_start_matches("&mut ").trim_end_matches(';')))
}

impl Body {
    fn new(krate: &str, header: &str) -> Body {
        let start =
            outermost(header).find(|&at| header[at..].starts_with('(')).unwrap_or(header.len());
        let (path, signature) = header.split_at(start);
        let origin = path.rsplit_once("<impl at ").and_then(|(_, place)| {
            let mut parts = place.split(": ").next()?.rsplitn(3, ':');
            let (column, line) =
                (parts.next()?.parse::<usize>().ok()?, parts.next()?.parse().ok()?);
            Some((parts.next()?.to_owned(), line, column.saturating_sub(1)))
        });
        // A function inside a closure is a function of its own.
        let path = if last_name(path).starts_with('{') {
            path.trim_end_matches(|c: char| c.is_ascii_digit() || c == '}')
        } else {
            path
        };
        let path = if path.ends_with('#') { without_closures(path) } else { path };
        Body {
            krate: krate.to_owned(),
            path: path.to_owned(),
            origin,
            signature: signature.to_owned(),
            ..Body::default()
        }
    }

    pub fn name(&self) -> &str {
        last_name(&self.path).trim_start_matches("r#")
    }

    /// The type of its result, with what an `impl Trait` hides.
    pub fn result(&self) -> &str {
        split_outermost(&self.signature, " -> ").get(1).copied().unwrap_or_default()
    }

    fn call(&mut self, text: &str) {
        match Callee::new(text) {
            Some(callee) => self.calls.push(callee),
            None => self.unknown += 1,
        }
        // The type of a function that is passed by name is written `fn(A) -> R {name}`.
        for (at, _) in text.match_indices(" {").filter(|(at, _)| !text[..*at].ends_with(',')) {
            let end = outermost(&text[at + 2..]).find(|&end| text[at + 2 + end..].starts_with('}'));
            self.calls.extend(end.and_then(|end| Callee::new(&text[at + 2..at + 2 + end])));
        }
    }

    /// `locals` has the name and the type of each variable.
    fn statement(&mut self, line: &str, locals: &[(String, String)]) {
        let value = split_outermost(line, " = ").get(1).copied().unwrap_or(line);
        if let Some((function, _)) =
            value.split_once(" as ").filter(|_| line.contains("ReifyFnPointer"))
        {
            self.calls.extend(Callee::new(function.trim_start_matches("const ")));
        }
        if let Some((place, object)) = value
            .split_once(" as ")
            .filter(|_| line.contains("PointerCoercion(Unsize") && self.path != CONSTANTS)
        {
            let ty = type_of(place.trim_start_matches("copy ").trim_start_matches("move "), locals)
                .unwrap_or_default();
            match object.split_once("dyn ").and_then(|(_, rest)| paths(rest).next()).map(last_name)
            {
                // A derived `Debug` passes each field on in this way.
                Some(shown @ ("Debug" | "Display")) => {
                    self.calls.extend(Callee::new(&format!("<{ty} as {shown}>::fmt")))
                }
                // One trait object inside another may nest without end.
                Some(_) => {
                    self.unknown += usize::from(
                        ty.contains("<")
                            && ty.split_once('<').is_some_and(|(_, held)| {
                                !held.starts_with("dyn ")
                                    && (held.contains("dyn ") || held.contains("{closure"))
                            }),
                    )
                }
                None => {}
            }
        }
        let Some((action, targets)) = value.rsplit_once(") -> ") else { return };
        if self.path == CONSTANTS
            || !["[return", "unwind", "bb"].iter().any(|start| targets.starts_with(start))
        {
            return;
        }
        if let Some(place) = action.strip_prefix("drop(") {
            let ty = type_of(place, locals);
            // What is only dropped in a panic is forgotten or moved otherwise.
            self.drops.extend(ty.filter(|_| !targets.contains("terminate")).map(str::to_owned));
        } else {
            let end = outermost(action).find(|&at| action[at..].starts_with('('));
            self.call(&action[..end.unwrap_or(0)]);
        }
    }
}

pub fn read(krate: &str, text: &str) -> Vec<Body> {
    let (mut bodies, mut current, mut locals) = (Vec::<Body>::new(), None, Vec::new());
    let local =
        |text: &str| text.split_once(": ").map(|(name, ty)| (name.to_owned(), ty.to_owned()));
    for line in text.lines() {
        if let Some(header) = line.strip_prefix("fn ") {
            let body = Body::new(krate, header);
            let parameters = body.signature.get(1..).unwrap_or_default();
            locals = split_outermost(split_outermost(parameters, ")")[0], ", ")
                .into_iter()
                .filter_map(local)
                .collect();
            let is_closure = header[body.path.len()..].starts_with("::{");
            current = bodies
                .iter()
                .rposition(|known| is_closure && known.path == body.path)
                .or_else(|| {
                    bodies.push(body);
                    Some(bodies.len() - 1)
                });
        } else if (line.starts_with("const ") || line.starts_with("static ")) && line.ends_with('{')
        {
            // Whoever reads a constant can call the functions that it points to.
            bodies.push(Body {
                krate: krate.to_owned(),
                path: CONSTANTS.to_owned(),
                ..Body::default()
            });
            (current, locals) = (Some(bodies.len() - 1), Vec::new());
        } else if line.starts_with('}') {
            current = None;
        } else if let Some(current) = current {
            match line.trim().strip_prefix("let ") {
                Some(declaration) => locals.extend(local(declaration.trim_start_matches("mut "))),
                None => bodies[current].statement(line.trim(), &locals),
            }
        }
    }
    bodies
}
