//! Well-typed recursive Rust from a list of choices. Smaller choices give simpler programs, which
//! is what shrinks them.

use super::templates::{
    ADAPTORS, COMBINATORS, CONDITIONS, CONSUMERS, EXPRESSIONS, OWN_MACROS, RECEIVERS, SOURCES,
    STATEMENTS,
};

const PATTERNS: &str = ", (_, _second, _): (G, G, G), _: G";
const FOR_PATTERNS: &str = ", (G(11), G(12), G(13)), G(14)";

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Function,
    UniqueMethod,
    SharedMethod,
    ConsumingMethod,
}

#[derive(Clone, PartialEq)]
enum Sort {
    Number,
    Guard,
    Loop,
    Closure,
    /// The guard at this index is borrowed.
    Loan(usize),
}

#[derive(Clone)]
struct Name {
    text: String,
    sort: Sort,
    mutable: bool,
    moved: bool,
}

struct Generator<'a> {
    choices: std::slice::Iter<'a, u32>,
    scope: Vec<Name>,
    budget: u32,
    ids: u32,
    functions: usize,
    form: Form,
    lends: bool,
    /// Whether the functions have parameters that are patterns.
    has_patterns: bool,
    /// Whether to leave out what would keep the attribute from its machine.
    is_simple: bool,
    /// Whether to write little but branches, loops and ways out of them, nested more deeply.
    is_dense: bool,
    calls: u32,
}

pub struct Program {
    /// One function, or a module or impl with several.
    pub marked: String,
    pub entry: String,
    /// Definitions that come before the marked item.
    pub macros: &'static str,
    /// The attribute's options. With `max_bytes`, its machine runs from the first level.
    pub options: &'static str,
}

/// Programs alternate between the editions in runs of this many seeds.
pub const BATCH: u64 = 50;

pub fn choices(seed: u64) -> Vec<u32> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..250).map(|_| random.u32(..1 << 16)).collect()
}

pub fn edition(seed: u64) -> &'static str {
    ["2024", "2021"][(seed / BATCH % 2) as usize]
}

pub fn generate(choices: &[u32]) -> Program {
    let mut generator = Generator {
        choices: choices.iter(),
        scope: Vec::new(),
        budget: 0,
        ids: 0,
        functions: 1,
        form: Form::Function,
        lends: false,
        has_patterns: false,
        is_simple: false,
        is_dense: false,
        calls: 0,
    };
    generator.functions = [1, 1, 1, 2][generator.choose(4)];
    generator.form = [
        Form::Function,
        Form::Function,
        Form::UniqueMethod,
        Form::SharedMethod,
        Form::ConsumingMethod,
    ][generator.choose(5)];
    generator.lends = generator.choose(6) == 5 && generator.form != Form::SharedMethod;
    generator.has_patterns = generator.choose(6) == 5 && generator.form != Form::SharedMethod;
    generator.is_simple =
        generator.choose(2) == 1 && matches!(generator.form, Form::Function | Form::UniqueMethod);
    generator.lends &= !generator.is_simple;
    generator.is_dense = generator.choose(4) == 3;
    let macros = generator.choose(30).checked_sub(27).map_or("", |index| OWN_MACROS[index]);
    let options = ["max_bytes = 1 << 30", "max_bytes = 1 << 30", ""][generator.choose(3)];
    let functions: String =
        (0..generator.functions).map(|index| generator.function(index)).collect();
    let (state, lent) =
        ("State { count: 1, list: vec![] }", if generator.lends { ", &G(0)" } else { "" });
    let given = format!(
        "n, 1, G::new(0), 2{lent}{}",
        if generator.has_patterns { FOR_PATTERNS } else { "" }
    );
    let (marked, entry) = match (generator.form, generator.functions) {
        (Form::UniqueMethod, _) => (
            format!("impl Walker {{\n{functions}}}"),
            format!("Walker {{ state: {state} }}.f0({given})"),
        ),
        (Form::SharedMethod, _) => {
            (format!("impl Node {{\n{functions}}}"), format!("ROOT.f0({given}, &mut {state})"))
        }
        (Form::ConsumingMethod, _) => (
            format!("impl Node {{\n{functions}}}"),
            format!("Node(G(3)).f0({given}, &mut {state})"),
        ),
        (Form::Function, 1) => (functions, format!("f0({given}, &mut {state})")),
        (Form::Function, _) => (
            format!("mod cycle {{ use crate::*;\n{functions}}}"),
            format!("cycle::f0({given}, &mut {state})"),
        ),
    };
    Program { marked: marked.replace('#', "$"), entry, macros, options }
}

impl Generator<'_> {
    fn choose(&mut self, count: usize) -> usize {
        self.choices.next().map_or(0, |choice| *choice as usize % count)
    }

    fn function(&mut self, index: usize) -> String {
        let name =
            |text: &str, sort| Name { text: text.to_owned(), sort, mutable: false, moved: false };
        let early = Name { mutable: true, ..name("early", Sort::Number) };
        self.scope = vec![
            name("n", Sort::Number),
            early,
            name("given", Sort::Guard),
            name("late", Sort::Number),
        ];
        self.calls = 0;
        self.budget = 3 + self.choose(14) as u32 / self.functions as u32;
        self.budget += if self.is_dense { 10 } else { 0 };
        let statements = self.expand("$s $s");
        self.budget += 2;
        let tail = [
            if self.calls == 0 { "Ok(mix($e, $f$?))" } else { "Ok($e)" },
            "$f",
            "if $c { $f } else { check($e) }",
        ][self.choose(3)];
        let tail = self.expand(tail);
        let (first, last, state) = match self.form {
            Form::Function => ("", ", state: &mut State", "state"),
            Form::UniqueMethod => ("&mut self, ", "", "self.state"),
            Form::SharedMethod => ("&self, ", ", state: &mut State", "state"),
            Form::ConsumingMethod => ("self, ", ", state: &mut State", "state"),
        };
        let (lent, read) = if self.lends { (", lent: &G", "lent.id()") } else { ("", "1") };
        let patterns = if self.has_patterns { PATTERNS } else { "" };
        let body = format!("{statements}\n    {tail}").replace("STATE", state);
        format!(
            "pub fn f{index}({first}n: u32, mut early: u32, given: G, late: u32{lent}{patterns}{last}) -> Result<u32, u32> {{\n    if stop(n, early, late) {{ return check({read} + n); }}\n    {body}\n}}\n"
        )
    }

    /// The visible variables of a sort. Those that are `taken` must not be borrowed, or outside a
    /// loop or closure.
    fn pick(&mut self, sort: &Sort, mutable: bool, taken: bool) -> Option<usize> {
        let fits = |&index: &usize| {
            let (name, later) = (&self.scope[index], &self.scope[index + 1..]);
            let is_hidden = later.iter().any(|other| other.text == name.text);
            let is_borrowed =
                later.iter().any(|other| other.sort == Sort::Loan(index)) && (taken || mutable);
            let is_outside =
                taken && later.iter().any(|other| matches!(other.sort, Sort::Loop | Sort::Closure));
            name.sort == *sort
                && !name.moved
                && (name.mutable || !mutable)
                && !is_hidden
                && !is_borrowed
                && !is_outside
        };
        let found: Vec<usize> = (0..self.scope.len()).filter(fits).collect();
        (!found.is_empty()).then(|| found[self.choose(found.len())])
    }

    fn push(&mut self, sort: Sort) {
        self.scope.push(Name { text: String::new(), sort, mutable: false, moved: false });
    }

    fn in_closure(&self) -> bool {
        self.scope.iter().any(|name| name.sort == Sort::Closure)
    }

    fn one_of(&mut self, templates: &[&str], simplest: &str) -> String {
        let has_hazard = |template: &&str| {
            [
                "|$", "!(", "![", "&G", ".id()", ".plus", "maybe", "items", "$I", "$O", "$t", "$T",
                "$r", "is_ok", "LOUD", "Loud",
            ]
            .iter()
            .any(|hazard| template.contains(hazard))
        };
        let steers = |template: &&str| {
            ["if ", "match ", "loop ", "while ", "for ", " else ", "&&", "|| $c", "$f"]
                .iter()
                .any(|word| template.contains(word))
        };
        let templates: Vec<&str> = templates
            .iter()
            .copied()
            .filter(|template| !(self.is_simple && has_hazard(template)))
            .filter(|template| !self.is_dense || steers(template))
            .collect();
        let choice = self.choose(templates.len() + 8);
        let needs = |template: &str, hole: &str, sort: Sort| {
            template.contains(hole)
                && !self.scope.iter().any(|name| name.sort == sort && name.mutable)
        };
        match choice.checked_sub(1).map(|choice| {
            templates
                [if choice < templates.len() { choice } else { choice % templates.len().min(4) }]
        }) {
            Some(template)
                if self.budget > 0
                    && !needs(template, "$m", Sort::Guard)
                    && !((template.contains("$B") || template.contains("return "))
                        && self.in_closure()) =>
            {
                self.budget -= 1;
                self.expand(template)
            }
            _ => self.expand(simplest),
        }
    }

    fn any_of(&mut self, templates: &[&str]) -> String {
        let choice = self.choose(templates.len());
        self.expand(templates[choice])
    }

    fn expand(&mut self, template: &str) -> String {
        let (mut code, mut pending, mut scopes, mut last) =
            (String::new(), Vec::<Name>::new(), Vec::new(), String::new());
        let mut parts = template.split('$');
        code += parts.next().unwrap_or_default();
        for part in parts {
            let (hole, rest) = part.split_at(1);
            match hole {
                "(" => scopes.push(self.scope.len()),
                ")" => self.scope.truncate(scopes.pop().unwrap_or(0)),
                "+" => self.scope.append(&mut pending),
                "L" => self.push(Sort::Loop),
                "C" => self.push(Sort::Closure),
                "=" => code += &last,
                "i" | "j" | "h" | "n" => {
                    let (sort, letter) = if matches!(hole, "i" | "j") {
                        (Sort::Number, 'x')
                    } else {
                        (Sort::Guard, 'g')
                    };
                    last = format!("{letter}{}", self.choose(3));
                    pending.push(Name {
                        text: last.clone(),
                        sort,
                        mutable: matches!(hole, "j" | "n"),
                        moved: false,
                    });
                    code += &last;
                }
                "r" | "m" => {
                    let found = self.pick(&Sort::Guard, hole == "m", false);
                    last = found.map_or_else(
                        || "(*Box::leak(Box::new(G(1))))".to_owned(),
                        |index| self.scope[index].text.clone(),
                    );
                    if let Some(index) = found {
                        // A copy that counts as moved hides the guard while it is being replaced.
                        self.scope.extend(
                            (hole == "m")
                                .then(|| Name { moved: true, ..self.scope[index].clone() }),
                        );
                        self.push(Sort::Loan(index));
                    }
                    code += &last;
                }
                _ => code += &self.hole(hole),
            }
            code += rest;
        }
        code
    }

    fn hole(&mut self, hole: &str) -> String {
        match hole {
            "e" => Some(self.one_of(EXPRESSIONS, "$v"))
                .map(|code| if code.contains(" ") { format!("({code})") } else { code })
                .unwrap_or_default(),
            "c" => self.one_of(CONDITIONS, "($v % 2 == 0)"),
            "s" => (0..self.choose(3)).map(|_| self.one_of(STATEMENTS, "") + "\n    ").collect(),
            "b" => self.expand("{$( $s $e $)}"),
            "t" => self.any_of(&["risky(G::new($e).id() * 5)", "check(G::new($e).id())$?"]),
            "T" if self.in_closure() => self.expand("$e"),
            "T" => self.expand("tri!(check($u))"),
            "u" => self.any_of(&["$e", "$f$?"]),
            "O" => self.any_of(COMBINATORS),
            "I" => {
                let source = self.any_of(SOURCES);
                let adaptors: String = (0..self.choose(3)).map(|_| self.any_of(ADAPTORS)).collect();
                let consumer = self.any_of(CONSUMERS);
                let takes_first_item =
                    [".reduce", ".min", ".max"].iter().any(|name| consumer.starts_with(name));
                let is_open = adaptors
                    .split_once("flat_map")
                    .is_some_and(|(_, later)| takes_first_item || later.contains(".skip"));
                let source = if is_open { format!("order_is_open({source})") } else { source };
                source + &adaptors + &consumer
            }
            "k" => {
                self.ids += 1;
                (100 + self.ids).to_string()
            }
            "v" | "x" => self
                .pick(&Sort::Number, hole == "x", false)
                .map_or_else(|| "STATE.count".to_owned(), |index| self.scope[index].text.clone()),
            "g" => match (self.choose(3), self.pick(&Sort::Guard, false, true)) {
                (1, Some(index)) => {
                    self.scope[index].moved = true;
                    self.scope[index].text.clone()
                }
                (2, _) if self.budget > 0 => self.expand("G::new($e)"),
                _ => self.expand("G::new($k)"),
            },
            "?" if self.in_closure() || (self.choose(2) == 0 && !self.is_simple) => {
                ".unwrap_or(2)".to_owned()
            }
            "?" => "?".to_owned(),
            "B" => {
                let in_loop = self.scope.iter().any(|name| name.sort == Sort::Loop);
                let exit = ["return Ok($e);", "return $f;", "break;", "continue;"]
                    [self.choose(if in_loop { 4 } else { 2 })];
                self.expand(exit)
            }
            _ => self.call(),
        }
    }

    fn call(&mut self) -> String {
        self.calls += 1;
        let callee = self.choose(self.functions);
        let (mut before, mut after, is_named) = ("", "", self.choose(3) == 0);
        let (receiver, state) = match self.form {
            Form::Function => (String::new(), ", state"),
            Form::UniqueMethod => ("self.".to_owned(), ""),
            Form::SharedMethod => {
                (format!("{}.", RECEIVERS[self.choose(RECEIVERS.len())]), ", state")
            }
            Form::ConsumingMethod if is_named => {
                (before, after) = ("({ let own = Node($g); let _later = G::new($k); ", " })");
                ("own.".to_owned(), ", state")
            }
            Form::ConsumingMethod => ("Node($g).".to_owned(), ", state"),
        };
        // `&mut self` is lent to the call before the arguments run, so they can do no more than
        // read the state.
        let spared =
            if self.form == Form::UniqueMethod { std::mem::take(&mut self.budget) } else { 0 };
        let lent =
            if self.lends { [", lent", ", &G::new($k)", ", $(&$r$)"][self.choose(3)] } else { "" };
        let patterns = if self.has_patterns { FOR_PATTERNS } else { "" };
        let guard =
            ["$g", "G::new(G::new($k).id())"][usize::from(self.choose(4) == 3 && !self.is_simple)];
        let early = ["$v", "$v", "$x", "$e"][self.choose(4)];
        let late = [
            "$v",
            "$v",
            "$e",
            if self.form == Form::UniqueMethod { "$v" } else { "{ $x ^= 5; $e }" },
            "$t",
        ][self.choose(if self.is_simple { 4 } else { 5 })];
        let call = self.expand(&format!(
            "{before}{receiver}f{callee}(n - 1, {early}, {guard}, {late}{lent}{patterns}{state}){after}"
        ));
        self.budget += spared;
        call
    }
}
