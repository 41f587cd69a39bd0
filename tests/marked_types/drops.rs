//! The option `drop`, and `Deep`.

use crate::{levels, on_a_small_stack};
use cps::Deep;
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::{Rc, Weak};
use std::sync::Arc;

thread_local!(static DROPPED: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) });

/// It has no default, so no value of a type that holds it can be made up.
struct Noisy(usize, bool);

impl Drop for Noisy {
    fn drop(&mut self) {
        DROPPED.with_borrow_mut(|dropped| dropped.push(self.0));
        assert!(!self.1, "a destructor panics");
    }
}

fn noisy(id: usize) -> Noisy {
    Noisy(id, false)
}

fn each_dropped_once(count: usize) {
    let mut dropped = DROPPED.take();
    dropped.sort_unstable();
    assert!(dropped.into_iter().eq(0..count));
}

macro_rules! syntax {
    ($name:ident $(#[$mark:meta])?) => {
        $(#[$mark])?
        #[allow(dead_code)]
        mod $name {
            use super::Noisy;
            pub enum Expr { Leaf(Noisy), Negation(Noisy, Box<Expr>), Block(Box<Statement>) }
            pub enum Statement { Plain(Box<Expr>, Noisy), Labelled(Box<(Noisy, Statement)>) }

            pub fn chain(levels: usize, panics_at: usize) -> Expr {
                let noisy = |id| Noisy(id, id == panics_at);
                (0..levels / 3).map(|round| 3 * round).fold(Expr::Leaf(noisy(0)), |inner, id| {
                    let plain = Statement::Plain(Box::new(Expr::Negation(noisy(id + 1), Box::new(inner))), noisy(id + 2));
                    Expr::Block(Box::new(Statement::Labelled(Box::new((noisy(id + 3), plain)))))
                })
            }
        }
    };
}
syntax!(plain);
syntax!(marked #[cps::stack_safe(drop)]);

#[test]
fn shallow_values_drop_in_plain_order() {
    on_a_small_stack(|| {
        drop(plain::chain(15, usize::MAX));
        let expected = DROPPED.take();
        drop(marked::chain(15, usize::MAX));
        assert_eq!(DROPPED.take(), expected);
    });
}

#[test]
fn boxes_drop_once_each_though_a_destructor_panics() {
    let levels = levels() / 3 * 3;
    for panics_at in [usize::MAX, levels / 2] {
        on_a_small_stack(move || {
            let chain = marked::chain(levels, panics_at);
            assert_eq!(catch_unwind(AssertUnwindSafe(|| drop(chain))).is_err(), panics_at < levels);
            each_dropped_once(levels + 1);
        });
    }
}

macro_rules! shared {
    ($test:ident $pointer:ident) => {
        #[test]
        fn $test() {
            #[cps::stack_safe(drop)]
            #[allow(dead_code)]
            enum Graph {
                End(Noisy),
                Twice(Noisy, $pointer<Graph>, $pointer<Graph>),
                Once(Noisy, $pointer<Graph>),
            }
            on_a_small_stack(|| {
                let (mut graph, mut middle, mut watchers) =
                    ($pointer::new(Graph::End(noisy(0))), None, Vec::new());
                for id in 1..levels() {
                    watchers.extend((id > levels() / 2).then(|| $pointer::downgrade(&graph)));
                    graph = $pointer::new(if id < levels() / 2 {
                        Graph::Twice(noisy(id), graph.clone(), graph)
                    } else {
                        Graph::Once(noisy(id), graph)
                    });
                    middle = middle.or((id == levels() / 4).then(|| graph.clone()));
                }
                drop(graph);
                assert_eq!(
                    DROPPED.with_borrow(|dropped| dropped.iter().min().copied()),
                    Some(levels() / 4 + 1)
                );
                drop(middle);
                each_dropped_once(levels());
            });
        }
    };
}
shared!(an_rc_drops_with_its_last_owner Rc);
shared!(an_arc_drops_with_its_last_owner Arc);

#[test]
fn a_list_with_back_pointers_drops() {
    type Link<'a> = Option<Rc<RefCell<Node<'a>>>>;
    #[cps::stack_safe(drop)]
    #[allow(dead_code)]
    struct Node<'a> {
        name: &'a str,
        id: Noisy,
        next: Link<'a>,
        previous: Weak<RefCell<Node<'a>>>,
    }
    on_a_small_stack(|| {
        let name = String::from("node");
        drop((0..levels()).fold(None, |next: Link<'_>, id| {
            Some(Rc::new_cyclic(|own| {
                next.iter().for_each(|next| next.borrow_mut().previous = own.clone());
                RefCell::new(Node { name: &name, id: noisy(id), next, previous: Weak::new() })
            }))
        }));
        each_dropped_once(levels());
    });
}

#[test]
fn deep_holds_unsized_values_and_drops_on_every_target() {
    trait Part {}
    impl Part for (Noisy, Deep<[Deep<dyn Part>]>) {}
    on_a_small_stack(|| {
        let part = |id, parts: Vec<_>| {
            Deep::<dyn Part>::from_box(Box::new((noisy(id), Deep::<[_]>::from(parts))))
        };
        drop((1..levels()).fold(part(0, vec![]), |inner, id| part(id, vec![inner])));
        each_dropped_once(levels());
    });
    let (mut items, text) = (Deep::new(vec![1, 2]), Deep::<str>::from("text"));
    for item in &mut items {
        *item += 1;
    }
    assert_eq!(((&items).into_iter().sum::<i32>(), &*text.clone()), (5, "text"));
}

#[test]
fn a_deep_that_a_destructor_makes_drops_before_what_it_borrows() {
    struct Reader<'a>(&'a std::cell::Cell<bool>);
    impl Drop for Reader<'_> {
        fn drop(&mut self) {
            self.0.set(true);
        }
    }
    struct Chain(#[allow(dead_code)] Option<Deep<Chain>>);
    impl Drop for Chain {
        fn drop(&mut self) {
            let is_dropped = false.into();
            drop(Deep::new(Reader(&is_dropped)));
            assert!(is_dropped.get());
        }
    }
    on_a_small_stack(|| {
        drop((0..10_000).fold(Chain(None), |inner, _| Chain(Some(Deep::new(inner)))))
    });
}

/// None of these types has a blank, and each node has two owners.
#[test]
fn shared_graphs_drop_in_linear_time() {
    #[cps::stack_safe(drop)]
    #[allow(dead_code)]
    mod graph {
        use super::{Arc, Noisy, Rc};
        pub enum Sum {
            End(Noisy),
            Add(Rc<Sum>, Noisy, Rc<Sum>),
        }
        pub enum Even {
            End(Noisy),
            Both(Noisy, Arc<Odd>, Arc<Odd>),
        }
        pub struct Odd(pub Arc<Even>, pub Arc<Even>);
    }
    use graph::{Even, Odd, Sum};
    on_a_small_stack(|| {
        let ends = [0, 1].map(|id| Rc::new(Sum::End(noisy(id))));
        drop(
            (2..levels()).fold(ends, |[a, b], id| [b.clone(), Rc::new(Sum::Add(b, noisy(id), a))]),
        );
        each_dropped_once(levels());

        let (ends, mut table) = ([0, 1].map(|id| Arc::new(Even::End(noisy(id)))), Vec::new());
        drop((1..levels() / 8).fold(ends, |[a, b], layer| {
            table.push(Arc::downgrade(&a));
            let [a, b] = [(); 2].map(|()| Arc::new(Odd(a.clone(), b.clone())));
            [0, 1].map(|side| Arc::new(Even::Both(noisy(2 * layer + side), a.clone(), b.clone())))
        }));
        each_dropped_once(levels() / 8 * 2);
    });
}

#[test]
fn a_list_keeps_the_plain_order_without_a_blank() {
    #[cps::stack_safe(drop)]
    #[allow(dead_code)]
    enum Shared {
        End(Noisy),
        Link(Noisy, Rc<Shared>),
    }
    #[cps::stack_safe(drop)]
    #[allow(dead_code)]
    struct Owned(Noisy, Option<Box<Owned>>);
    on_a_small_stack(|| {
        drop((0..levels()).rev().fold(None, |next, id| Some(Box::new(Owned(noisy(id), next)))));
        assert!(DROPPED.take().into_iter().eq(0..levels()));
        let end = Shared::End(noisy(levels()));
        drop((0..levels()).rev().fold(end, |next, id| Shared::Link(noisy(id), Rc::new(next))));
        // Only the node at which the stack was low drops late.
        let dropped = DROPPED.take();
        assert!(dropped.windows(2).filter(|pair| pair[0] > pair[1]).count() <= 1);
    });
}

#[test]
fn a_deep_in_a_suspended_future_drops_before_the_local_that_it_borrows() {
    trait Part {}
    impl<T> Part for T {}
    struct Reader<'a>(&'a Noisy);
    impl Drop for Reader<'_> {
        fn drop(&mut self) {
            assert_ne!(DROPPED.with_borrow(|dropped| dropped.last().copied()), Some(self.0.0));
            DROPPED.with_borrow_mut(Vec::clear);
        }
    }
    on_a_small_stack(|| {
        // The chain and the `Deep` in each future have the same type but for a lifetime.
        let task = |next: Deep<dyn Part>, id| {
            let mut job = Box::pin(async move {
                let local = Box::new(noisy(id));
                let _reader = Deep::<dyn Part + '_>::from_box(Box::new(Reader(&local)));
                std::future::pending::<()>().await;
            });
            let _ =
                job.as_mut().poll(&mut std::task::Context::from_waker(std::task::Waker::noop()));
            Deep::<dyn Part>::from_box(Box::new((job, next)))
        };
        drop((0..3000).fold(Deep::<dyn Part>::from_box(Box::new(())), task));
        assert_eq!(DROPPED.take(), [0]);
    });
}

#[test]
fn a_deep_without_lifetimes_drops_through_any_container() {
    struct Tree(#[allow(dead_code)] Noisy, #[allow(dead_code)] Vec<Deep<Tree>>);
    on_a_small_stack(|| {
        drop((0..levels()).fold(vec![], |below, id| vec![Deep::new(Tree(noisy(id), below))]));
        each_dropped_once(levels());
    });
}

#[test]
#[cfg(feature = "segments")]
fn a_blank_protects_through_any_field_and_a_payload_gets_its_margin() {
    struct Hungry;
    impl Drop for Hungry {
        fn drop(&mut self) {
            std::hint::black_box(&[0u8; 300_000]);
        }
    }
    #[cps::stack_safe(drop)]
    #[allow(dead_code)]
    enum Plan {
        Scan,
        Filter(Box<dyn std::any::Any>, Option<Hungry>),
    }
    #[cps::stack_safe(drop)]
    #[allow(dead_code)]
    struct Log(Noisy, Option<Hungry>, Option<Box<Log>>);
    let hungry = |id| (id % 500 == 7).then(|| Hungry);
    on_a_small_stack(move || {
        drop((0..levels()).fold(Plan::Scan, |below, id| Plan::Filter(Box::new(below), hungry(id))))
    });
    let log = move || {
        drop((0..levels()).fold(None, |next, id| Some(Box::new(Log(noisy(id), hungry(id), next)))))
    };
    std::thread::spawn(log).join().unwrap();
}

#[test]
fn large_types_and_large_boxes_drop() {
    #[cps::stack_safe(drop)]
    #[allow(dead_code)]
    struct Page(Option<Box<Page>>, Box<[u8; 1 << 20]>);
    #[cfg(feature = "segments")]
    #[cps::stack_safe(drop)]
    #[allow(dead_code, clippy::large_enum_variant)]
    enum Large {
        End,
        Link([u8; 5000], Box<dyn std::any::Any>),
    }
    on_a_small_stack(|| {
        drop((0..100).fold(None, |next, _| {
            Some(Box::new(Page(next, vec![0; 1 << 20].try_into().unwrap())))
        }));
        #[cfg(feature = "segments")]
        drop((0..levels() / 20).fold(Large::End, |next, _| Large::Link([0; 5000], Box::new(next))));
    });
}

#[test]
#[cfg(feature = "std")]
fn a_graph_of_locks_with_two_owners_each_drops() {
    use std::sync::Mutex;
    #[cps::stack_safe(drop)]
    #[allow(dead_code)]
    enum Link {
        End(Noisy),
        Both(Arc<Mutex<Side>>, Arc<Mutex<Link>>),
    }
    #[cps::stack_safe(drop)]
    #[allow(dead_code)]
    struct Side(Arc<Mutex<Link>>);
    on_a_small_stack(|| {
        drop((0..levels() / 5).fold(Link::End(noisy(0)), |below, _| {
            let below = Arc::new(Mutex::new(below));
            Link::Both(Arc::new(Mutex::new(Side(below.clone()))), below)
        }));
        each_dropped_once(1);
    });
}

#[test]
fn a_mark_protects_the_trait_objects_in_its_containers() {
    trait Part {}
    impl<T> Part for T {}
    #[cps::stack_safe(drop)]
    #[allow(dead_code)]
    #[deny(deprecated)]
    struct All<'a>(&'a str, Noisy, Vec<Deep<dyn Part + 'a>>);
    on_a_small_stack(|| {
        let name = String::from("all");
        let part =
            |below, id| vec![Deep::<dyn Part>::from_box(Box::new(All(&name, noisy(id), below)))];
        drop((0..levels()).fold(vec![], part));
        each_dropped_once(levels());
    });
}
