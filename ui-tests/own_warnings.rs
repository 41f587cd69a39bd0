#![deny(warnings)]

cps::cps! {
    fn count(n: u32) -> Result<u32, ()> {
        let unused = String::new();
        let mut fixed = 1;
        if n > 0 { count(n - 1); }
        Ok(fixed)
    }
}

fn main() { _ = count(1); }
