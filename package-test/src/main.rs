//! A user of the packages, which `.ci/packages` builds outside the checkout.
#![deny(warnings)]

macro_rules! user {
    ($module:ident, $library:ident) => {
        mod $module {
            use $library::{Deep, stack_safe};

            #[stack_safe(drop)]
            #[derive(Clone, Debug, PartialEq, Hash, serde::Serialize, serde::Deserialize)]
            struct Tree(Vec<Tree>);

            struct List(#[allow(dead_code)] Option<Deep<List>>);

            #[stack_safe]
            impl Tree {
                fn depths(&self, above: usize) -> Box<dyn Iterator<Item = usize> + '_> {
                    Box::new(
                        self.0.iter().flat_map(move |child| child.depths(above + 1)).chain([above]),
                    )
                }
            }

            #[stack_safe(on_overflow = None)]
            pub fn descend(n: usize, next: &dyn Fn(usize) -> Option<usize>) -> Option<usize> {
                if n == 0 { Some(0) } else { Some(next(n - 1)? + 1) }
            }

            #[stack_safe(stack = 64 << 20)]
            fn unmarked(n: usize) -> usize {
                std::hint::black_box([0u8; 32 << 20])[n].into()
            }

            pub fn run() {
                let tree = (0..100_000).fold(Tree(vec![]), |child, _| Tree(vec![child]));
                assert!(tree.clone() == tree);
                assert_eq!(tree.depths(0).next(), Some(100_000));
                drop((0..100_000).fold(List(None), |rest, _| List(Some(Deep::new(rest)))));
                assert_eq!(unmarked(0), 0);
            }
        }
    };
}

#[cfg(feature = "cps-guard")]
user!(guard, cps_guard);
#[cfg(feature = "cps-dsl")]
user!(dsl, cps);

/// One level under each package that is there.
fn level(n: usize) -> Option<usize> {
    #[cfg(feature = "cps-guard")]
    if n & 1 == 0 || cfg!(not(feature = "cps-dsl")) {
        return guard::descend(n, &level);
    }
    #[cfg(feature = "cps-dsl")]
    if n & 1 == 1 || cfg!(not(feature = "cps-guard")) {
        return dsl::descend(n, &level);
    }
    unreachable!()
}

fn main() {
    #[cfg(feature = "cps-guard")]
    guard::run();
    #[cfg(feature = "cps-dsl")]
    dsl::run();
    assert_eq!(level(200_000), Some(200_000));
    // A cap that is set through one package holds for the frames of both together.
    #[cfg(feature = "cps-guard")]
    cps_guard::set_default_max_bytes(8 << 20);
    #[cfg(not(feature = "cps-guard"))]
    cps::set_default_max_bytes(8 << 20);
    assert_eq!(level(200_000), None);
}
