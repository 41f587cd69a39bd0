//! Random types, each beside its plain twin.

use crate::support::rustc;

/// A type around `@`, and how to make one from `$`.
const LAYERS: &[(&str, &str)] = &[
    ("Box<@>", "Box::new($)"),
    ("Vec<@>", "vec![$]"),
    ("Option<@>", "Some($)"),
    ("[@; 1]", "[$]"),
    ("VecDeque<@>", "VecDeque::from([$])"),
    ("(Key, @)", "(Key(1), $)"),
    ("(@, u8, String)", "($, 2, String::new())"),
    ("BTreeMap<Key, @>", "BTreeMap::from([(Key(3), $)])"),
    ("Rc<@>", "Rc::new($)"),
    ("Arc<@>", "Arc::new($)"),
    ("Alias<@>", "vec![Some($)]"),
];

/// A module with an enum `T`, and `make(levels, end)`.
fn module(random: &mut fastrand::Rng) -> String {
    let (mut variants, mut arms) = (String::new(), String::new());
    for index in 0..3 {
        let (mut ty, mut value) = ("Box<T>".to_owned(), "Box::new(inner)".to_owned());
        for _ in 0..random.usize(1..4) {
            // A tuple that mixes types is only followed where its place is written out.
            let (outer, make) =
                LAYERS[random.usize(..LAYERS.len() - usize::from(ty.contains('(')))];
            (ty, value) = (outer.replace('@', &ty), make.replace('$', &value));
        }
        let [fields, given] = if random.bool() {
            [format!("({ty}, i8)"), format!("({value}, -1)")]
        } else {
            [format!("{{ a: Key, b: {ty} }}"), format!("{{ a: Key(4), b: {value} }}")]
        };
        variants += &format!("V{index}{fields},");
        arms += &format!("{index} => T::V{index}{given},");
    }
    format!(
        "use super::*; #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)] pub enum T {{ {variants} End(u8) }} \
        pub fn make(levels: u32, end: u8) -> T {{ (0..levels).fold(T::End(end), |inner, level| match level % 3 {{ {arms} _ => inner }}) }}"
    )
}

const PRELUDE: &str = r#"#![deny(deprecated)]
use std::{collections::*, hash::*, rc::Rc, sync::Arc};
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)] pub struct Key(u8);
type Alias<T> = Vec<Option<T>>;
fn on<R: Send + 'static>(bytes: usize, work: fn() -> R) -> R { std::thread::Builder::new().stack_size(bytes).spawn(work).unwrap().join().unwrap() }
fn answers<T: Clone + std::fmt::Debug + Ord + Hash>(make: fn(u32, u8) -> T) -> (bool, std::cmp::Ordering, Option<std::cmp::Ordering>, u64, String) {
    let (a, b, hasher) = (make(2000, 1), make(2000, 2), BuildHasherDefault::<DefaultHasher>::new());
    (a == a.clone(), a.cmp(&b), b.partial_cmp(&a), hasher.hash_one(&a), format!("{:?} {:#?}", b.clone(), make(30, 1)))
}
"#;

#[test]
fn generated_types_agree_with_their_derives() {
    let seed = std::env::var("CPS_FUZZ_SEED").map_or(0, |seed| seed.parse().unwrap());
    let (mut random, mut program, mut checks) =
        (fastrand::Rng::with_seed(seed), PRELUDE.to_owned(), String::new());
    for index in 0..6 {
        let module = module(&mut random);
        program += &format!("mod plain{index} {{ {module} }}");
        program += &format!("#[cps::stack_safe(drop)] mod marked{index} {{ {module} }}");
        checks += &format!(
            "assert!(on(1 << 28, || answers(plain{index}::make)) == on(1 << 17, || answers(marked{index}::make)));"
        );
    }
    // One type is enough here, since a million levels take seconds in a debug build.
    checks += "on(1 << 17, || { let (a, b) = (marked0::make(1_000_000, 1), marked0::make(1_000_000, 2)); \
        let hash = |value| BuildHasherDefault::<DefaultHasher>::new().hash_one(value); \
        assert!(a == a.clone() && a < b && a.cmp(&b).is_lt() && hash(&a) != hash(&b)); \
        assert!(format!(\"{a:?}\").contains(\"End(1)\")); });";
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("types.rs");
    std::fs::write(&source, format!("{program} fn main() {{ {checks} }}")).unwrap();
    assert!(rustc(&source, "2024").status().unwrap().success());
    assert!(std::process::Command::new(source.with_extension("bin")).status().unwrap().success());
}
