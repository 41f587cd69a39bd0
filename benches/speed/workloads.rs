//! The recursive functions, written once and compiled by each contender.

use crate::trees::Tree;

pub enum Formula {
    Number(u64),
    Not(Box<Formula>),
    Sum(Box<Formula>, Box<Formula>),
    Product(Box<Formula>, Box<Formula>),
}

pub fn formula(levels: u32, random: &mut fastrand::Rng) -> Formula {
    let choice = if levels == 0 { 0 } else { random.u8(..8) };
    let mut part = || Box::new(formula(levels - 1, random));
    match choice {
        0 | 1 => Formula::Number(random.u64(..9)),
        2 => Formula::Not(part()),
        3..=5 => Formula::Sum(part(), part()),
        _ => Formula::Product(part(), part()),
    }
}

/// Joins the sets of each pair, and gives the sum of the roots that were found.
#[inline(always)]
pub fn unite(pairs: &[(usize, usize)], find: impl Fn(&mut [usize], usize) -> usize) -> u64 {
    let (mut parents, mut total): (Vec<usize>, _) = ((0..pairs.len()).collect(), 0);
    for &(first, second) in pairs {
        let (first, second) = (find(&mut parents, first), find(&mut parents, second));
        parents[first.max(second)] = first.min(second);
        total += first as u64;
    }
    total
}

/// A tree of `fan` children each, with an edge back to the root from every vertex.
pub fn graph(vertices: usize, fan: usize) -> Vec<Vec<usize>> {
    (0..vertices)
        .map(|v| (fan * v + 1..=fan * v + fan).filter(|&w| w < vertices).chain([0]).collect())
        .collect()
}

pub fn wide_json(records: usize) -> String {
    let record =
        |id: usize| format!(r#"{{"id":{id},"tags":["a","bc"],"at":{{"x":[1,2,[3]],"ok":true}}}}"#);
    format!("[{}]", (0..records).map(record).collect::<Vec<_>>().join(","))
}

/// Counts the values of a JSON document, so that the allocator does not dominate.
pub struct Scanner<'a> {
    pub text: &'a [u8],
    pub at: usize,
}

impl Scanner<'_> {
    #[inline]
    pub fn eat(&mut self, byte: u8) -> bool {
        let found = self.text.get(self.at) == Some(&byte);
        self.at += usize::from(found);
        found
    }

    #[inline]
    pub fn scalar(&mut self) -> Result<u64, usize> {
        let length = self.text[self.at..].iter().take_while(|byte| !b",:]}".contains(byte)).count();
        self.at += length;
        if length > 0 { Ok(1) } else { Err(self.at) }
    }
}

/// The first function is the only one that `decurse` takes: it needs `'static` parameters, and no
/// call among the arguments of another.
macro_rules! contenders {
    ([$($module:ident $attributes:tt)*] $functions:tt) => {
        $(contenders!(@under $module $attributes $functions);)*
        contenders!(@others $functions);
    };
    (@under $module:ident $attributes:tt { $($function:tt)* }) => {
        pub mod $module {
            use super::{Formula, Scanner, Tree};
            $(contenders!(@marked $attributes $function);)*
        }
    };
    (@marked [$($attribute:tt)*] { $($function:tt)* }) => { $($attribute)* $($function)* };
    (@others { { pub $($first:tt)* } $({ $($function:tt)* })* }) => {
        pub mod machine {
            use super::{Formula, Scanner, Tree};
            cps::cps! { pub $($first)* $($($function)*)* }
        }
        pub mod futures {
            use super::Tree;
            pub fn sum(tree: Option<&'static Tree>) -> u64 {
                #[decurse::decurse] $($first)*
                sum(tree)
            }
        }
    };
}

contenders! { [
    native []
    attribute [#[cps::stack_safe]]
    segments [#[cps::stack_safe(engine = "segments")]]
    pinned [#[cps::stack_safe(engine = "pinned")]]
    bare [#[cps::rt::stack_safe_without_segments]]
    yaspar [#[yaspar_macros::stack_safe]]
    stacker [#[recursive::recursive]]
] {
    {
        pub fn sum(tree: Option<&'static Tree>) -> u64 {
            match tree {
                None => 0,
                Some(node) => sum(node.left) + node.value + sum(node.right),
            }
        }
    }

    {
        pub fn visit(graph: &[Vec<usize>], v: usize, seen: &mut [bool]) -> u64 {
            seen[v] = true;
            let mut size = 1;
            for &w in &graph[v] {
                if !seen[w] {
                    size += visit(graph, w, seen);
                }
            }
            size
        }
    }

    {
        pub fn tak(x: i64, y: i64, z: i64) -> i64 {
            if y >= x { return z; }
            let a = tak(x - 1, y, z);
            let b = tak(y - 1, z, x);
            let c = tak(z - 1, x, y);
            tak(a, b, c)
        }
    }

    {
        pub fn evaluate(formula: &Formula) -> u64 {
            match formula {
                Formula::Number(number) => *number,
                Formula::Not(inner) => !evaluate(inner),
                Formula::Sum(left, right) => u64::wrapping_add(evaluate(left), evaluate(right)),
                Formula::Product(left, right) => u64::wrapping_mul(evaluate(left), evaluate(right)),
            }
        }
    }

    {
        pub fn find(parents: &mut [usize], member: usize) -> usize {
            let parent = parents[member];
            if parent == member {
                return member;
            }
            let root = find(parents, parent);
            parents[member] = root;
            root
        }
    }

    {
        pub fn json(input: &mut Scanner<'_>) -> Result<u64, usize> {
            let mut count = 1;
            if input.eat(b'[') {
                while !input.eat(b']') {
                    count += json(input)?;
                    input.eat(b',');
                }
            } else if input.eat(b'{') {
                while !input.eat(b'}') {
                    input.scalar()?;
                    input.eat(b':');
                    count += json(input)?;
                    input.eat(b',');
                }
            } else {
                return input.scalar();
            }
            Ok(count)
        }
    }
} }

/// The same functions in the form that `reblessive` needs.
pub mod blessed {
    use super::{Scanner, Tree};
    use reblessive::{Stack, Stk};

    pub fn sum(tree: Option<&'static Tree>) -> u64 {
        async fn go(stk: &mut Stk, tree: Option<&'static Tree>) -> u64 {
            let Some(node) = tree else { return 0 };
            stk.run(|stk| go(stk, node.left)).await
                + node.value
                + stk.run(|stk| go(stk, node.right)).await
        }
        Stack::new().enter(|stk| go(stk, tree)).finish()
    }

    pub fn visit(graph: &[Vec<usize>], v: usize, seen: &mut [bool]) -> u64 {
        async fn go(stk: &mut Stk, graph: &[Vec<usize>], v: usize, seen: &mut [bool]) -> u64 {
            seen[v] = true;
            let mut size = 1;
            for &w in &graph[v] {
                if !seen[w] {
                    size += stk.run(|stk| go(stk, graph, w, seen)).await;
                }
            }
            size
        }
        Stack::new().enter(|stk| go(stk, graph, v, seen)).finish()
    }

    pub fn tak(x: i64, y: i64, z: i64) -> i64 {
        async fn go(stk: &mut Stk, x: i64, y: i64, z: i64) -> i64 {
            if y >= x {
                return z;
            }
            let a = stk.run(|stk| go(stk, x - 1, y, z)).await;
            let b = stk.run(|stk| go(stk, y - 1, z, x)).await;
            let c = stk.run(|stk| go(stk, z - 1, x, y)).await;
            stk.run(|stk| go(stk, a, b, c)).await
        }
        Stack::new().enter(|stk| go(stk, x, y, z)).finish()
    }

    pub fn json(input: &mut Scanner<'_>) -> Result<u64, usize> {
        async fn go(stk: &mut Stk, input: &mut Scanner<'_>) -> Result<u64, usize> {
            let (mut count, is_object) = (1, input.eat(b'{'));
            if !is_object && !input.eat(b'[') {
                return input.scalar();
            }
            while !input.eat(if is_object { b'}' } else { b']' }) {
                if is_object {
                    input.scalar()?;
                    input.eat(b':');
                }
                count += stk.run(|stk| go(stk, input)).await?;
                input.eat(b',');
            }
            Ok(count)
        }
        Stack::new().enter(|stk| go(stk, input)).finish()
    }
}
