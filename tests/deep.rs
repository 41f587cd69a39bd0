//! `Deep` with ordinary derives.
#![cfg(feature = "segments")]

use cps::Deep;
use std::hash::{BuildHasher, RandomState};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum Nest {
    End(u8),
    In(Deep<Nest>),
}

fn nest(end: u8) -> Nest {
    (0..100_000).fold(Nest::End(end), |inner, _| Nest::In(Deep::new(inner)))
}

#[test]
fn derived_traits_are_safe_at_any_depth() {
    let check = || {
        let (value, hasher) = (nest(1), RandomState::new());
        assert!(value == value.clone() && value < nest(2));
        assert!(
            hasher.hash_one(&value) == hasher.hash_one(nest(1))
                && hasher.hash_one(&value) != hasher.hash_one(nest(2))
        );
        assert_eq!(format!("{value:?}").len(), 400_006);
        #[cfg(feature = "serde")]
        {
            assert_eq!(serde_json::to_string(&value).unwrap().len(), 700_009);
            assert_eq!(
                serde_json::from_str::<Nest>(r#"{"In":{"End":3}}"#).unwrap(),
                Nest::In(Nest::End(3).into())
            );
        }
    };
    std::thread::Builder::new().stack_size(128 << 10).spawn(check).unwrap().join().unwrap();
}

#[test]
fn it_passes_on_what_a_box_does() {
    use std::io::{BufRead, Read, Write};
    const LEVELS: usize = 100_000;
    #[derive(Debug)]
    struct Caused(Option<Deep<dyn std::error::Error>>);
    impl std::fmt::Display for Caused {
        fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            out.write_str("caused")
        }
    }
    impl std::error::Error for Caused {
        fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
            Some(self.0.as_ref()?)
        }
    }
    let check = || {
        type Items = Deep<dyn DoubleEndedIterator<Item = usize>>;
        let mapped = |items: Items, _| Items::from_box(Box::new(items.map(|item| item + 1)));
        let mut items = (0..LEVELS).fold(Items::from_box(Box::new(0..3)), mapped);
        assert_eq!((items.next_back(), items.size_hint().0), (Some(LEVELS + 2), 2));
        assert_eq!(items.sum::<usize>(), 2 * LEVELS + 1);

        type Task = Deep<std::pin::Pin<Box<dyn Future<Output = usize>>>>;
        let then = |task: Task, _| Task::new(Box::pin(async { task.await + 1 }));
        let mut task = (0..LEVELS).fold(Task::new(Box::pin(async { 0 })), then);
        let context = &mut std::task::Context::from_waker(std::task::Waker::noop());
        assert_eq!(std::pin::Pin::new(&mut task).poll(context), std::task::Poll::Ready(LEVELS));

        type Input = Deep<dyn BufRead>;
        let limited = |input: Input, _| Input::from_box(Box::new(input.take(9)));
        let input = (0..LEVELS).fold(Input::from_box(Box::new(&b"a\nb"[..])), limited);
        assert_eq!(input.lines().collect::<Result<Vec<_>, _>>().unwrap(), ["a", "b"]);

        let mut output = Deep::new(Vec::new());
        std::io::copy(&mut Deep::new(&b"ab"[..]), &mut output).unwrap();
        write!(output, "c").unwrap();
        assert_eq!(*output, b"abc");

        let error = Deep::<dyn std::error::Error>::from_box(Box::new(Caused(None)));
        assert_eq!(std::error::Error::source(&Caused(Some(error))).unwrap().to_string(), "caused");
    };
    std::thread::Builder::new().stack_size(128 << 10).spawn(check).unwrap().join().unwrap();
}
