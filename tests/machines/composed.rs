//! `suspend_from!` against the same code in one block.

use cps::{Inspect, Location, Machine, Status};

macro_rules! inner {
    ($($option:tt)*) => { cps::cps! {
        #[cps(machine = asking, yields = u32, resumes = u32, $($option)*)]
        pub fn ask(n: u32) -> u32 { if n == 0 { suspend!(0) } else { ask(n - 1) + suspend!(n) } }
    } };
}

macro_rules! outer {
    ($name:ident, $inner:ident, $($option:tt)*) => { mod $name { cps::cps! {
        #[cps(machine = start, yields = u32, resumes = u32, $($option)*)]
        pub fn total(n: u32) -> u32 {
            if n == 0 { 0 } else { suspend_from!(super::$inner::asking(n)) * 2 + total(n - 1) }
        }
    } } };
}

mod of_frames {
    inner!(derive(Clone));
}
mod of_futures {
    inner!(engine = "pinned");
}
outer!(frames_in_frames, of_frames, derive(Clone));
outer!(futures_in_frames, of_futures,);
outer!(frames_in_futures, of_frames, engine = "pinned");
outer!(futures_in_futures, of_futures, engine = "pinned");

cps::cps! {
    fn ask(n: u32) -> u32 { if n == 0 { suspend!(0) } else { ask(n - 1) + suspend!(n) } }
    #[cps(machine = in_one_block, yields = u32, resumes = u32)]
    fn total(n: u32) -> u32 { if n == 0 { 0 } else { ask(n) * 2 + total(n - 1) } }
}

/// What the host sees at each yield, and the result.
fn observe(
    mut machine: impl Machine<u32, u32, Output = u32> + Inspect,
    slice: u64,
) -> (Vec<String>, u32) {
    let mut seen = Vec::new();
    loop {
        let before = machine.steps();
        match machine.run_for(slice) {
            Status::Done(result) => return (seen, result),
            Status::Paused => assert_eq!(machine.steps(), before + slice),
            Status::Yielded(item) => {
                let calls: Vec<_> =
                    machine.backtrace().iter().map(|place| place.function).collect();
                seen.push(format!("{item} {} {} {calls:?}", machine.steps(), machine.depth()));
                machine.resume(item + 1);
            }
        }
    }
}

#[test]
fn the_host_sees_one_machine() {
    for slice in [1, 2, 5, 1000] {
        let expected = observe(in_one_block(4), slice);
        assert_eq!(observe(frames_in_frames::start(4), slice), expected);
        assert_eq!(observe(futures_in_frames::start(4), slice), expected);
        assert_eq!(observe(frames_in_futures::start(4), slice), expected);
        assert_eq!(observe(futures_in_futures::start(4), slice), expected);
    }
}

#[test]
fn the_inner_frames_are_read_and_forked() {
    let mut machine = frames_in_frames::start(3);
    assert_eq!(machine.run_for(3), Status::Paused);
    assert_eq!((machine.depth(), machine.frames()[0].get::<u32>("n")), (4, Some(&1)));
    assert_eq!(observe(machine.clone(), 9), observe(machine, 9));
}

#[test]
fn a_machine_of_the_users_own_is_run_a_step_at_a_time() {
    struct Countdown(u64);
    impl Machine for Countdown {
        type Output = char;
        fn run_for(&mut self, steps: u64) -> Status<char> {
            self.0 = self.0.saturating_sub(steps);
            if self.0 == 0 { Status::Done('!') } else { Status::Paused }
        }
        fn resume(&mut self, (): ()) {}
        fn depth(&self) -> usize {
            7
        }
        fn backtrace(&self) -> Vec<Location> {
            Vec::new()
        }
    }
    cps::cps! {
        #[cps(machine = start)]
        fn wait() -> char { suspend_from!(Countdown(10)) }
    }
    let mut machine = start();
    assert_eq!((machine.run_for(5), machine.depth()), (Status::Paused, 8));
    assert_eq!((machine.run_for(99), machine.steps()), (Status::Done('!'), 11));
}

#[test]
#[cfg(feature = "serde")]
fn a_named_inner_machine_is_saved_too() {
    mod named {
        inner!(type = Asking, restore = restore);
    }
    cps::cps! {
        #[cps(machine = start, restore = restore, yields = u32, resumes = u32)]
        fn twice(n: u32) -> u32 { suspend_from!(named::asking(n)) * 2 }
    }
    let mut machine = start(4);
    assert_eq!(machine.run_for(3), Status::Paused);
    assert_eq!(observe(restore(serde_json::to_value(&machine).unwrap()).unwrap(), 2).1, 30);
}
