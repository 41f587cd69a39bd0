use std::cell::RefCell;

thread_local!(static TRACE: RefCell<Vec<(&'static str, usize)>> = const { RefCell::new(Vec::new()) });

pub fn log(what: &'static str, value: usize) -> usize {
    TRACE.with_borrow_mut(|trace| trace.push((what, value)));
    value
}

#[derive(Debug)]
pub struct Guard(pub &'static str, pub usize);

impl Guard {
    pub fn id(&self) -> usize {
        log("read", self.1)
    }
    pub fn into_id(self) -> usize {
        self.1
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        log(self.0, self.1);
    }
}

pub struct Tree {
    pub value: usize,
    pub kids: Vec<Tree>,
}

/// A path of `depth` nodes, each with a leaf beside it. It is never freed, since that would
/// recurse.
pub fn tree(depth: usize) -> &'static mut Tree {
    let leaf = |value| Tree { value, kids: Vec::new() };
    Box::leak(Box::new((0..depth).fold(leaf(1), |below, value| Tree {
        value: value % 7,
        kids: vec![leaf(value % 3), below],
    })))
}

fn observe(
    run: fn(usize) -> String,
    depth: usize,
    stack: usize,
) -> (Option<String>, Vec<(&'static str, usize)>) {
    let body = move || (std::panic::catch_unwind(|| run(depth)).ok(), TRACE.take());
    std::thread::Builder::new().stack_size(stack).spawn(body).unwrap().join().unwrap()
}

/// Makes the place of each panic in a case, and the type of its payload, effects.
fn log_panics() {
    static HOOK: std::sync::Once = std::sync::Once::new();
    HOOK.call_once(|| {
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if let Some(place) = panic.location().filter(|place| place.file().starts_with("tests"))
            {
                log("panic on line", place.line() as usize);
                log("panic in column", place.column() as usize);
                log("panic with a literal", usize::from(panic.payload().is::<&str>()));
            }
            report(panic)
        }))
    });
}

pub fn compare(plain: fn(usize) -> String, others: &[(&str, fn(usize) -> String)]) {
    log_panics();
    for depth in [0, 1, 2, 3, 8, 5000] {
        let expected = observe(plain, depth, 64 << 20);
        for (name, run) in others {
            let seen = observe(*run, depth, 128 << 10);
            assert!(
                seen == expected,
                "{name} at depth {depth}: {:.900}\nwanted {:.900}",
                format!("{seen:?}"),
                format!("{expected:?}")
            );
        }
    }
}

/// `twins!(name [variants] { other items } { the marked item } |depth| result)`
macro_rules! twins {
    ($name:ident [$($variant:ident)*] $shared:tt $marked:tt |$depth:ident| $run:expr) => {
        mod $name {
            twins!(@module plain $shared $marked $depth $run);
            $(twins!(@module $variant $shared $marked $depth $run);)*
            #[test]
            fn behaves_as_plain_rust() {
                crate::harness::compare(plain::run, &[$((stringify!($variant), $variant::run)),*]);
            }
        }
    };
    ($name:ident $shared:tt $marked:tt |$depth:ident| $run:expr) => {
        twins!($name [strict attribute eager pinned] $shared $marked |$depth| $run);
    };
    (@module $variant:ident { $($shared:tt)* } { $($marked:tt)* } $depth:ident $run:expr) => {
        mod $variant {
            use crate::harness::*;
            $($shared)*
            twins!(@$variant $($marked)*);
            pub fn run($depth: usize) -> String {
                format!("{:?}", $run)
            }
        }
    };
    (@plain $($item:tt)*) => { $($item)* };
    (@strict $($item:tt)*) => { cps::cps! { $($item)* } };
    (@strict_pinned $($item:tt)*) => { cps::cps! { #![cps(engine = "pinned")] $($item)* } };
    (@attribute $($item:tt)*) => { #[cps::stack_safe] $($item)* };
    // With `max_bytes`, the machine runs from the first level if the attribute has one.
    (@eager $($item:tt)*) => { #[cps::stack_safe(max_bytes = 1 << 28)] $($item)* };
    (@unsegmented $($item:tt)*) => {
        #[cps::rt::stack_safe_without_segments(max_bytes = 1 << 28)] $($item)*
    };
    (@pinned $($item:tt)*) => { #[cps::stack_safe(engine = "pinned")] $($item)* };
}
