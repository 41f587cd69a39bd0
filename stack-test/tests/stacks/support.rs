//! Threads, processes and measurements for the tests.

use std::hint::black_box;
use std::process::Command;
use std::task::{Context, Poll, Waker};

/// Lends a local, so it never runs on a machine.
#[cps::stack_safe]
pub fn depth(n: usize, outer: &usize) -> usize {
    let own = outer + 1;
    if n == 0 { *outer } else { black_box(depth(n - 1, &own)) }
}

pub fn on_thread<T: Send>(bytes: usize, work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(bytes).spawn_scoped(scope, work);
        thread.unwrap().join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Runs the calling test in a process of its own, which is ended if it takes a minute.
pub fn alone(work: impl FnOnce()) {
    const MARK: &str = "CPS_TEST_IS_ALONE";
    if std::env::var_os(MARK).is_some() {
        // SAFETY: it only starts a timer.
        unsafe { libc::alarm(60) };
        limit_address_space(12 << 30);
        return work();
    }
    let name = std::thread::current().name().unwrap().to_owned();
    let mut test = Command::new(std::env::current_exe().unwrap());
    // Each arena of the allocator would take 64 MiB of address space.
    test.args(["--exact", &name])
        .env(MARK, "1")
        .env("RUST_BACKTRACE", "0")
        .env("MALLOC_ARENA_MAX", "1");
    let done = test.output().unwrap();
    let said = String::from_utf8_lossy(&done.stdout) + String::from_utf8_lossy(&done.stderr);
    assert!(done.status.success() && said.contains("1 passed"), "{}: {said}", done.status);
}

/// A figure of `/proc/self/status` in bytes, such as `VmRSS`.
pub fn status(name: &str) -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(name)).unwrap();
    line.split_whitespace().nth(1).unwrap().parse::<usize>().unwrap() << 10
}

/// As `ulimit -v` does.
pub fn limit_address_space(bytes: usize) {
    let limit = libc::rlimit { rlim_cur: bytes as _, rlim_max: bytes as _ };
    // SAFETY: it only reads `limit`.
    assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &raw const limit) }, 0);
}

/// How many new pages this thread touches during `work`. Each new segment has at least one.
#[cfg(not(cps_keeps_no_segments))]
pub fn new_pages(work: impl FnOnce()) -> i64 {
    let faults = || {
        // SAFETY: zeroes are a valid value, and the call only writes to it.
        unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            libc::getrusage(libc::RUSAGE_THREAD, &raw mut usage);
            usage.ru_minflt
        }
    };
    let before = faults();
    work();
    faults() - before
}

pub fn address() -> usize {
    let local = 0u8;
    std::ptr::from_ref(black_box(&local)).addr()
}

pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    let mut future = std::pin::pin!(future);
    loop {
        if let Poll::Ready(value) = future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return value;
        }
    }
}

/// Is pending once.
pub async fn pause() {
    let mut has_paused = false;
    let poll = |_: &mut Context<'_>| match std::mem::replace(&mut has_paused, true) {
        true => Poll::Ready(()),
        false => Poll::Pending,
    };
    std::future::poll_fn(poll).await;
}
