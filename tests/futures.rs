//! An `async fn` that awaits itself.

use std::future::Future;
use std::pin::pin;
use std::sync::Mutex;
use std::task::{Context, Poll, Waker};

struct Guard<'a>(usize, &'a Mutex<Vec<usize>>);

impl Drop for Guard<'_> {
    fn drop(&mut self) {
        self.1.lock().unwrap_or_else(std::sync::PoisonError::into_inner).push(self.0);
    }
}

async fn pause() {
    let mut is_ready = false;
    std::future::poll_fn(|_| {
        if std::mem::replace(&mut is_ready, true) { Poll::Ready(()) } else { Poll::Pending }
    })
    .await;
}

fn poll<T>(future: std::pin::Pin<&mut impl Future<Output = T>>) -> Poll<T> {
    future.poll(&mut Context::from_waker(Waker::noop()))
}

#[cps::stack_safe]
async fn descend(n: usize, above: &str, dropped: &Mutex<Vec<usize>>) -> usize {
    let (_guard, name) = (Guard(n, dropped), n.to_string());
    if n == 0 {
        pause().await;
        assert!(above != "1" || dropped.lock().unwrap().is_empty(), "asked to panic");
        return 0;
    }
    descend(n - 1, &name, dropped).await + above.len().min(1)
}

cps::cps! {
    async fn even(n: u32) -> bool { n == 0 || Box::pin(odd(n - 1)).await.is_some() }
    async fn odd(n: u32) -> Option<u32> { (n > 0 && even(n - 1).await).then_some(n) }
}

fn sendable<T: Send>(value: T) -> T {
    value
}

#[test]
fn is_one_future_at_any_depth() {
    let dropped = Mutex::new(Vec::new());
    let mut future = pin!(sendable(descend(50_000, "top", &dropped)));
    assert_eq!(
        [poll(future.as_mut()), poll(future.as_mut())],
        [Poll::Pending, Poll::Ready(50_000)]
    );
    assert_eq!(poll(pin!(sendable(even(100_000)))), Poll::Ready(true));
}

#[test]
fn dropping_it_drops_innermost_first() {
    let dropped = Mutex::new(Vec::new());
    assert!(poll(pin!(descend(5000, "top", &dropped))).is_pending());
    assert!(dropped.into_inner().unwrap().into_iter().eq(0..=5000));
}

#[test]
fn a_panic_drops_innermost_first() {
    let dropped = Mutex::new(vec![0]);
    let run = || {
        let mut future = pin!(descend(5000, "top", &dropped));
        while poll(future.as_mut()).is_pending() {}
    };
    assert!(std::panic::catch_unwind(run).is_err());
    assert!(
        dropped.lock().unwrap_or_else(std::sync::PoisonError::into_inner)[1..]
            .iter()
            .copied()
            .eq(0..=5000)
    );
}

#[test]
#[cfg(feature = "segments")]
fn a_boxed_future_is_polled_and_dropped_at_any_depth() {
    #[cps::stack_safe]
    fn boxed(n: usize) -> std::pin::Pin<Box<dyn Future<Output = usize> + Send>> {
        Box::pin(async move {
            if n == 0 {
                pause().await;
                return 0;
            }
            boxed(n - 1).await + 1
        })
    }
    let mut future = pin!(boxed(100_000));
    assert_eq!(
        [poll(future.as_mut()), poll(future.as_mut())],
        [Poll::Pending, Poll::Ready(100_000)]
    );
    assert!(poll(pin!(boxed(100_000))).is_pending());
}

#[test]
#[cfg(feature = "segments")]
fn recursion_that_the_engine_does_not_see_is_guarded() {
    type Boxed<'a> = std::pin::Pin<Box<dyn Future<Output = Option<u32>> + 'a>>;
    fn hidden(n: u32, is_limited: bool) -> Boxed<'static> {
        if is_limited { Box::pin(limited(n)) } else { Box::pin(unlimited(n)) }
    }
    #[cps::stack_safe]
    async fn unlimited(n: u32) -> Option<u32> {
        if n == 0 { Some(0) } else { Some(unlimited(0).await? + hidden(n - 1, false).await? + 1) }
    }
    #[cps::stack_safe(max_bytes = 1 << 20, on_overflow = None)]
    async fn limited(n: u32) -> Option<u32> {
        if n == 0 { Some(0) } else { Some(limited(0).await? + hidden(n - 1, true).await? + 1) }
    }
    assert_eq!(poll(pin!(unlimited(30_000))), Poll::Ready(Some(30_000)));
    assert_eq!(
        [30, 30_000].map(|n| poll(pin!(limited(n)))),
        [Poll::Ready(Some(30)), Poll::Ready(None)]
    );
}

#[cfg(feature = "segments")]
struct Named(usize);

#[cfg(feature = "segments")]
#[cps::stack_safe]
#[deny(deprecated)]
impl Named {
    async fn quotes_itself(&self, n: usize) -> String {
        macro_rules! text {
            ($value:expr) => {
                format!("{} = {}", stringify!($value), $value)
            };
        }
        if n == 0 { text!(self.0) } else { Named(n).quotes_itself(n - 1).await }
    }
}

#[test]
#[cfg(feature = "segments")]
fn a_macro_that_quotes_self_keeps_its_text() {
    let text = poll(pin!(Named(0).quotes_itself(50_000)));
    assert_eq!(text, Poll::Ready("self.0 = 1".to_owned()));
}

struct Tally(u32);

#[cps::stack_safe]
impl Tally {
    async fn raise(mut self, n: u32) -> u32 {
        self.0 += 1;
        if n == 0 { self.0 } else { Box::pin(self.lower(n)).await }
    }

    async fn lower(self, n: u32) -> u32 {
        self.raise(n - 1).await + 1
    }
}

#[test]
fn a_member_of_a_cycle_may_take_mut_self() {
    assert_eq!(poll(pin!(Tally(0).raise(50_000))), Poll::Ready(100_001));
}

async fn pick(n: u32, _: &str) -> &'static str {
    #[cps::stack_safe]
    async fn pick(n: u32, text: &str) -> &str {
        match n {
            0 => text,
            1 => Box::pin(self::pick(0, &String::from("freed"))).await,
            _ => Box::pin(pick(n - 1, text)).await,
        }
    }
    if n == 0 { "constant" } else { pick(n, "outer").await }
}

#[test]
fn a_function_is_not_the_namesake_that_it_stands_in() {
    assert_eq!(poll(pin!(pick(50_000, ""))), Poll::Ready("constant"));
}
