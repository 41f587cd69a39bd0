//! Loops and chains that are saved and restored at every step, against the plain function.

#![allow(clippy::ptr_arg, clippy::useless_vec, unused_imports)]
use cps::{Machine, Status};

/// Each row is a name, the parameters, the function and its body. `a` and `b` are borrowed slices.
macro_rules! loops {
    ($($name:ident |$a:ident, $b:ident, $n:ident, $f:ident| $body:block)*) => {$(
        mod $name {
            use super::*;
            loops!(@function [mod plain] $a $b $n $f $body);

            cps::cps! {
                #[cps(machine = start, restore = restore)]
                fn $f($a: &[u32], $b: &Vec<u32>, $n: u32) -> u32 {
                    if $n % 4 == 0 { return $n + $a[0] + $b[0]; }
                    $body
                }
            }

            #[test]
            fn is_saved_at_every_step() {
                let (a, b) = (|| vec![3, 1, 4, 1, 5], || vec![9, 2, 6]);
                let mut saved = postcard::to_allocvec(&start(&a(), &b(), 2)).unwrap();
                for steps in 0.. {
                    // Each round has slices of its own, so no address can be carried over.
                    let (a, b, mut input) = (a(), b(), postcard::Deserializer::from_bytes(&saved));
                    let mut machine = restore(&mut input, &a, &b).unwrap();
                    if let Status::Done(result) = machine.run_for(1) {
                        return assert!(result == plain::$f(&a, &b, 2) && steps > 4);
                    }
                    saved = postcard::to_allocvec(&machine).unwrap();
                }
            }
        }
    )*};
    (@function [$($module:tt)*] $a:ident $b:ident $n:ident $f:ident $body:block) => {
        $($module)* {
            use super::*;
            pub fn $f($a: &[u32], $b: &Vec<u32>, $n: u32) -> u32 {
                if $n % 4 == 0 { return $n + $a[0] + $b[0]; }
                $body
            }
        }
    };
}

fn mix(first: u32, second: u32) -> u32 {
    first.wrapping_mul(31).wrapping_add(second) % 10_007
}

loops! {
    slice |a, b, n, f| { let mut t = 0; for x in a { t = mix(mix(t, f(a, b, n - 1)), *x); } t }
    array |a, b, n, f| { let mut t = 0; for x in [n, 7, 8] { t = mix(f(a, b, n - 1), x + t); } t }
    strings |a, b, n, f| {
        let mut t = 0;
        for (i, s) in [n.to_string(), "ab".into()].into_iter().enumerate().rev() {
            t = mix(f(a, b, n - 1) + t, (i + s.len()) as u32);
        }
        t
    }
    reversed |a, b, n, f| {
        let mut t = 0;
        for (i, x) in b.iter().rev().enumerate() { t = mix(f(a, b, n - 1) + t, x * i as u32); }
        t
    }
    zipped |a, b, n, f| {
        let mut t = 0;
        for (x, y) in a.iter().zip(b).rev() { t = mix(f(a, b, n - 1) + t, x * 10 + y); }
        t
    }
    zipped_with_others |a, b, n, f| {
        let mut t = 0;
        for (((x, y), z), i) in a.iter().copied().zip([1, 2, 3]).zip((0..n + 5).rev()).zip(4..) {
            t = mix(f(a, b, n - 1) + t, x * y + z * i);
        }
        t
    }
    filtered |a, b, n, f| {
        let mut t = 0;
        for x in a.iter().filter(|x| **x > n).rev() { t = mix(f(a, b, n - 1) + t, *x); }
        t
    }
    filtered_and_zipped |a, b, n, f| {
        let mut t = 0;
        for (x, y) in a.iter().filter(|x| **x > n).zip(b.iter().rev()) { t = mix(f(a, b, n - 1) + t, x * 10 + y); }
        t
    }
    filtered_and_zipped_with_less |a, b, n, f| {
        let all: Vec<u32> = a.iter().filter(|x| **x != 3).enumerate().zip(vec![7, 8]).map(|((i, x), y)| f(a, b, n - 1) + x * y + i as u32).collect();
        all.into_iter().fold(0, mix)
    }
    filtered_by_a_function |a, b, n, f| {
        let mut t = 0;
        for (i, x) in vec![1, 2, 3, 4].into_iter().filter(|x| x % 2 == 0).enumerate() {
            t = mix(f(a, b, n - 1) + t, x + i as u32);
        }
        t
    }
    collected |a, b, n, f| {
        let all: Vec<u32> = vec![1, 2, 3].into_iter().map(|x| f(a, b, n - 1) + x).collect();
        all.into_iter().fold(0, mix)
    }
    collected_from_a_slice |a, b, n, f| {
        let all = a.iter().zip(b.iter()).filter(|(x, _)| **x > 1).map(|(x, y)| f(a, b, n - 1) + x * y).collect::<Vec<_>>();
        all.into_iter().fold(0, mix)
    }
    collected_in_a_result |a, b, n, f| {
        let all: Result<Vec<u32>, u32> = vec![1, 2].into_iter().enumerate().map(|(i, x)| Ok(f(a, b, n - 1) + x * i as u32)).collect();
        all.unwrap().into_iter().fold(0, mix)
    }
    tried |a, b, n, f| {
        let mut t = 0;
        let found = a.iter().enumerate().try_for_each(|(i, x)| {
            t = mix(f(a, b, n - 1) + t, *x);
            if i == 3 { Err(t) } else { Ok(()) }
        });
        found.unwrap_err()
    }
    tried_on_an_array |a, b, n, f| {
        let mut t = 0;
        [1, 2, 3].into_iter().rev().try_for_each(|x| { t = mix(f(a, b, n - 1) + t, x); Some(()) });
        t
    }
    a_part |a, b, n, f| { let (front, last) = (&a[1..3], &b[2]); f(a, b, n - 1) + f(a, b, n - 1) + front[1] * last }
}

#[test]
fn a_position_must_fit_and_lie_in_a_slice() {
    static ELSEWHERE: u32 = 1;
    cps::cps! {
        #[cps(machine = start, restore = restore)]
        fn f(all: &[u32], n: usize) -> u32 {
            let one = all.get(n).unwrap_or(&ELSEWHERE);
            if n == 0 { 0 } else { f(all, n - 1) + one }
        }
    }
    let saved_after_a_step = |n| {
        let mut machine = start(&[1, 2, 3], n);
        assert_eq!(machine.run_for(1), Status::Paused);
        serde_json::to_value(&machine)
    };
    let saved = saved_after_a_step(2).unwrap();
    assert_eq!(restore(&saved, &[1, 2, 3]).unwrap().run(), 5);
    assert!(restore(&saved, &[1, 2]).err().unwrap().to_string().contains("does not fit"));
    assert!(saved_after_a_step(3).unwrap_err().to_string().contains("points outside"));
}

#[test]
fn listed_code_goes_on_from_an_older_state() {
    let saved = serde_json::json!({
        "format_version": 1, "function": "flow", "hash": "32202f378ac848a9", "pending": 1,
        "stack": [{ "flow: suspend #1": { "id": 1 } }], "state": "suspended"
    });
    macro_rules! fault_or_result {
        ([$($hash:literal)?] $id:ident $($body:tt)*) => {{
            cps::cps! {
                #[cps(machine = start, restore = restore, yields = u32, accepts = [$($hash)?])]
                fn flow($id: u32) -> u32 { $($body)* }
            }
            restore(&saved).map(Machine::run).map_err(|fault| fault.to_string())
        }};
    }
    assert_eq!(fault_or_result!([] id suspend!(id); id + 1), Ok(2));
    assert_eq!(fault_or_result!(["32202f378ac848a9"] id suspend!(id); id + 2), Ok(3));
    let unlisted = fault_or_result!([] id suspend!(id); id + 2);
    assert!(unlisted.unwrap_err().contains("accepts = [\"32202f378ac848a9\"]"));
    let unfit = fault_or_result!(["32202f378ac848a9"] id let fee = id * 7; suspend!(id); id + fee);
    assert!(unfit.unwrap_err().contains("`fee`"));
}

#[test]
fn a_filter_of_a_plain_function_borrows_a_number() {
    cps::cps! {
        fn f(all: &[u32], n: u32) -> u32 {
            let mut total = n;
            for x in all.iter().filter(|x| **x < n).rev() { total = total * 2 + f(all, *x); }
            total
        }
    }
    assert_eq!(f(&[1, 2, 5], 3), (3 * 2 + (2 * 2 + 1)) * 2 + 1);
}

#[test]
fn a_filter_uses_its_item_after_a_call() {
    fn plain(all: &[usize], n: usize) -> usize {
        if n == 0 {
            2
        } else {
            all.iter().filter(|x| plain(all, n - 1) > **x + x.count_ones() as usize).count()
        }
    }
    cps::cps! {
        fn f(all: &[usize], n: usize) -> usize {
            if n == 0 { 2 } else { all.iter().filter(|x| f(all, n - 1) > **x + x.count_ones() as usize).count() }
        }
    }
    assert!((0..4).all(|n| f(&[0, 0, 0, 1, 5], n) == plain(&[0, 0, 0, 1, 5], n)));
}
