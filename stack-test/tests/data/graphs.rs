//! The types, and how a seed becomes a graph of them.

/// `$blank` names a variant without fields, which is never used.
macro_rules! graphs {
    ($mark:meta; $($blank:ident)?) => {
        use crate::probe::{Probe, Report, Watcher, Watchers};
        use std::cell::{Cell, OnceCell, RefCell};
        use std::collections::BTreeMap;
        use std::rc::Rc;
        use std::sync::{Arc, Mutex, OnceLock};

        #[$mark]
        #[allow(dead_code)]
        struct Spanned<T>(T, String);

        #[$mark]
        #[allow(dead_code)]
        enum Statement<'a> {
            $($blank,)?
            Plain(Node<'a>),
            Labelled(Box<Statement<'a>>),
        }

        #[$mark]
        #[allow(dead_code)]
        enum Node<'a> {
            $($blank,)?
            End(Probe<'a>),
            After(Probe<'a>, Box<Node<'a>>),
            Before(Box<(Node<'a>, u8)>, Probe<'a>),
            Shared(Probe<'a>, Rc<Node<'a>>, Rc<Node<'a>>),
            Atomic(Arc<Node<'a>>, Probe<'a>, Arc<Node<'a>>),
            Changing(Probe<'a>, Rc<RefCell<Node<'a>>>),
            Locked(Arc<Mutex<Node<'a>>>, Probe<'a>),
            Many(Probe<'a>, Vec<Node<'a>>),
            Map(BTreeMap<u8, Node<'a>>, Probe<'a>),
            Wrapped(Probe<'a>, Box<Spanned<Node<'a>>>),
            Other(Box<Statement<'a>>, Probe<'a>),
            Once(Probe<'a>, OnceCell<Box<Node<'a>>>),
            OnceLocked(OnceLock<Box<Node<'a>>>, Probe<'a>),
            InCell(Probe<'a>, Cell<Box<Node<'a>>>),
            Either(Result<u8, Box<Node<'a>>>, Probe<'a>),
        }

        impl Node<'_> {
            fn id(&self) -> Option<usize> {
                use Node::*;
                match self {
                    $($blank => None,)?
                    End(probe) | After(probe, _) | Before(_, probe) | Shared(probe, ..)
                    | Atomic(_, probe, _) | Changing(probe, _) | Locked(_, probe) | Many(probe, _)
                    | Map(_, probe) | Wrapped(probe, _) | Other(_, probe) | Once(probe, _)
                    | OnceLocked(_, probe) | InCell(probe, _) | Either(_, probe) => Some(probe.id),
                }
            }
        }

        /// Builds a graph, and drops its roots one by one.
        #[allow(clippy::arc_with_non_send_sync)]
        pub fn run(seed: u64) -> Vec<Report> {
            const NODES: usize = 4000;
            let (random, text, log) = (&mut fastrand::Rng::with_seed(seed), "borrowed".to_owned(), RefCell::default());
            let watchers: Rc<RefCell<Vec<Option<Watcher<'_>>>>> = Rc::default();
            watchers.borrow_mut().resize_with(2 * NODES, || None);
            let (panics_at, count) = (random.usize(..3 * NODES), Cell::new(0));
            let probe = |random: &mut fastrand::Rng| {
                let id = count.replace(count.get() + 1);
                let other = (id + random.usize(..8)).saturating_sub(4);
                let watchers: std::rc::Weak<dyn Watchers + '_> = Rc::downgrade(&watchers) as _;
                Probe { id, other, panics: id == panics_at, text: &text, watchers, log: &log }
            };
            macro_rules! watched {
                ($pointer:ident, $node:expr, $wrap:expr, |$held:ident| $id:expr) => {{
                    let id = $node.id();
                    let strong = $pointer::new($wrap($node));
                    let weak = $pointer::downgrade(&strong);
                    let watcher = move || weak.upgrade().inspect(|$held| assert_eq!($id, id)).is_some();
                    watchers.borrow_mut()[id.unwrap()] = Some(Box::new(watcher));
                    strong
                }};
            }
            // Each seed uses a few kinds of node, and stays with one for a while.
            let kinds: Vec<u8> = (0..random.usize(1..6)).map(|_| random.u8(..14)).collect();
            let (patience, mut kind) = ([1, 5, 100][random.usize(..3)], kinds[0]);
            let (mut shared, mut atomic, mut roots) = (Vec::new(), Vec::new(), Vec::new());
            let mut node = Node::End(probe(random));
            while count.get() < NODES {
                if random.usize(..patience) == 0 {
                    kind = kinds[random.usize(..kinds.len())];
                }
                let (own, back) = (probe(random), random.usize(..3));
                node = match kind {
                    0 => Node::After(own, Box::new(node)),
                    1 => Node::Before(Box::new((node, 0)), own),
                    2 => {
                        shared.insert(0, watched!(Rc, node, std::convert::identity, |held| held.id()));
                        shared.truncate(3);
                        let mut pair = [0, back.min(shared.len() - 1)];
                        random.shuffle(&mut pair);
                        if random.usize(..1500) == 0 {
                            roots.push(Node::Shared(probe(random), shared[0].clone(), shared[0].clone()));
                        }
                        Node::Shared(own, shared[pair[0]].clone(), shared[pair[1]].clone())
                    }
                    3 => {
                        atomic.insert(0, watched!(Arc, node, std::convert::identity, |held| held.id()));
                        atomic.truncate(3);
                        Node::Atomic(atomic[back.min(atomic.len() - 1)].clone(), own, atomic[0].clone())
                    }
                    4 => Node::Changing(own, watched!(Rc, node, RefCell::new, |held| held.borrow().id())),
                    5 => Node::Locked(watched!(Arc, node, Mutex::new, |held| held.lock().unwrap().id()), own),
                    6 => {
                        let mut all = vec![node, Node::End(probe(random))];
                        random.shuffle(&mut all);
                        Node::Many(own, all)
                    }
                    7 => Node::Map([(1, node), (2 * random.u8(..2), Node::End(probe(random)))].into(), own),
                    8 => Node::Wrapped(own, Box::new(Spanned(node, text.clone()))),
                    9 => {
                        let labelled = |inner, _| Statement::Labelled(Box::new(inner));
                        Node::Other(Box::new((0..back).fold(Statement::Plain(node), labelled)), own)
                    }
                    10 => Node::Once(own, Box::new(node).into()),
                    11 => Node::OnceLocked(Box::new(node).into(), own),
                    12 => Node::InCell(own, Cell::new(Box::new(node))),
                    _ => Node::Either(Err(Box::new(node)), own),
                };
            }
            drop((shared, atomic));
            roots.push(node);
            random.shuffle(&mut roots);
            let report = |root: Node<'_>| {
                let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| drop(root)));
                let has_panicked = outcome.inspect_err(|payload| assert!(payload.is::<()>())).is_err();
                let alive = (0..count.get()).map(|id| watchers.is_alive(id)).collect();
                Report { drops: log.take(), has_panicked, alive }
            };
            roots.into_iter().map(report).collect()
        }
    };
}
