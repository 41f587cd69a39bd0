//! How much stack a marked function takes, in debug and in release builds.

mod support;

const PROGRAM: &str = r#"
#![allow(deprecated)]
use std::hint::black_box;
fn here() -> usize { let local = 0_u8; black_box(&raw const local).addr() }
trait Shape { fn bottom(&self) -> usize; }
impl Shape for () { fn bottom(&self) -> usize { here() } }

macro_rules! cases { ($name:ident $(#[$mark:meta])?) => { mod $name {
    use super::*;
    pub struct Framed(pub &'static dyn Shape);
    $(#[$mark])?
    impl Shape for Framed { fn bottom(&self) -> usize { black_box(self.0.bottom()) } }
    pub fn through_dyn(n: usize) -> usize {
        (0..n).fold(&() as &dyn Shape, |inner, _| Box::leak(Box::new(Framed(inner)))).bottom()
    }
    $(#[$mark])?
    pub fn swapped<A, B>(n: usize) -> usize { if n == 0 { here() } else { black_box(swapped::<B, A>(n - 1)) } }
    $(#[$mark])?
    pub fn ping(n: usize) -> usize {
        black_box(if n == 0 { here() } else if n % 3 == 0 { ping(n - 1) } else { pong(n - 1) })
    }
    pub fn pong(n: usize) -> usize { black_box(if n == 0 { here() } else { ping(n - 1) }) }
    $(#[$mark])?
    pub fn large(n: usize) -> usize {
        let mut buffer = [0_u8; 300 << 10];
        black_box(&mut buffer);
        if n == 0 { here() } else { large(n - 1) + usize::from(buffer[n]) }
    }
} } }
cases!(plain);
cases!(marked #[cps::MARK]);

fn used(bytes: usize, run: fn(usize) -> usize, n: usize) -> usize {
    let measure = move || here().saturating_sub(black_box(run)(n));
    std::thread::Builder::new().stack_size(bytes).spawn(measure).unwrap().join().unwrap()
}
fn main() { CHECKS }
"#;

fn holds(mark: &str, checks: &str) {
    for level in ["0", "3"] {
        let folder = tempfile::tempdir().unwrap();
        let source = folder.path().join("stack.rs");
        std::fs::write(&source, PROGRAM.replace("MARK", mark).replace("CHECKS", checks)).unwrap();
        let mut rustc = support::rustc(&source, "2024");
        assert!(
            rustc
                .args(["-Adead_code", &format!("-Copt-level={level}")])
                .status()
                .unwrap()
                .success()
        );
        let run = std::process::Command::new(source.with_extension("bin")).status().unwrap();
        assert!(run.success(), "at opt-level {level}");
    }
}

#[test]
fn without_segments_a_level_takes_little_more_than_it_did() {
    let checks = r#"
        let extra = |marked, plain, n| used(1 << 26, marked, n).saturating_sub(used(1 << 26, plain, n));
        assert!(extra(marked::through_dyn, plain::through_dyn, 10_000) <= 16 * 10_001);
        assert_eq!(extra(marked::swapped::<u8, u16>, plain::swapped::<u8, u16>, 10_000), 0);
        assert!(extra(marked::ping, plain::ping, 10_000) <= 64 * 10_000);
        for n in 0..5 { assert!(extra(marked::large, plain::large, n) < 8 << 10); }
    "#;
    holds("rt::stack_safe_without_segments", checks);
}

#[test]
#[cfg(feature = "segments")]
fn with_segments_a_frame_may_be_larger_than_the_thread() {
    holds("stack_safe", "used(128 << 10, marked::large, 300);");
}
