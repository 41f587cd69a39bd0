//! The traits of a marked type beside its plain derives and the peers, on many small trees.

use crate::measure::{Candidate, Row, print, race};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

macro_rules! tree {
    ($name:ident $([$mark:meta])?, $pointer:ty, $wrap:expr) => {
        $(#[$mark])?
        #[derive(Clone, Debug, PartialEq, Hash)]
        pub enum $name { Leaf(u64), Pair($pointer, $pointer) }

        impl $name {
            fn forest() -> Vec<Self> {
                fn grow(leaves: u64, random: &mut fastrand::Rng) -> $name {
                    if leaves == 1 { return $name::Leaf(random.u64(..9)); }
                    let left = random.u64(1..leaves);
                    $name::Pair($wrap(Box::new(grow(left, random))), $wrap(Box::new(grow(leaves - left, random))))
                }
                let random = &mut fastrand::Rng::with_seed(1);
                (0..20_000).map(|_| grow(random.u64(3..20), random)).collect()
            }
        }
    };
}

tree!(Plain, Box<Plain>, std::convert::identity);
tree!(Marks[cps::stack_safe(drop)], Box<Marks>, std::convert::identity);
tree!(Safer, stacksafe::StackSafe<Box<Safer>>, stacksafe::StackSafe::new);
tree!(Flats, flat_drop::FlatDrop<Box<Flats>>, flat_drop::FlatDrop::new);

impl flat_drop::Recursive for Flats {
    type Container = Box<Flats>;

    fn destruct(self) -> impl Iterator<Item = Box<Flats>> {
        let parts = if let Flats::Pair(left, right) = self {
            Some([left.into_inner(), right.into_inner()])
        } else {
            None
        };
        parts.into_iter().flatten()
    }
}

pub fn beside_derives() {
    let forests = (
        [Plain::forest(), Plain::forest()],
        [Marks::forest(), Marks::forest()],
        [Safer::forest(), Safer::forest()],
        [Flats::forest(), Flats::forest()],
    );
    macro_rules! row {
        ($name:literal, |$pair:pat_param| $work:expr) => { row!($name, $pair, $work, "derive" 0 "#[stack_safe]" 1 "stacksafe" 2 "flat-drop" 3) };
        ($name:literal, $pair:pat_param, $work:expr, $($label:literal $index:tt)*) => {{
            let candidates: &[Candidate<'_>] = &[$(($label, &|| { let $pair = std::hint::black_box(&forests.$index); $work })),*];
            Row { name: $name, is_deep: false, times: race(candidates) }
        }};
    }
    let rows = [
        row!("clone and drop", |[trees, _]| trees
            .iter()
            .map(|tree| size_of_val(&std::hint::black_box(tree.clone())).min(1) as u64)
            .sum()),
        row!("==", |[trees, copies]| u64::from(trees == copies)),
        row!("hash", |[trees, _]| BuildHasherDefault::<DefaultHasher>::new().hash_one(trees)),
        row!("{:?}", |[trees, _]| format!("{trees:?}").matches("Leaf").count() as u64),
    ];
    print(&rows, "#[stack_safe]", &["derive", "stacksafe", "flat-drop"]);
}
