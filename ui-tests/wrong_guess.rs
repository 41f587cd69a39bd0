struct Lock;
impl Lock { fn into_count(&self) -> u32 { 1 } }
impl Drop for Lock { fn drop(&mut self) {} }

cps::cps! {
    fn count(n: u32) -> u32 {
        let lock = Lock;
        if n == 0 { 0 } else { lock.into_count() + count(n - 1) }
    }
}

fn main() { count(1); }
