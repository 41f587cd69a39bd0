struct Lock;
impl Lock { fn release(self) -> u32 { 1 } }
impl Drop for Lock { fn drop(&mut self) {} }

cps::cps! {
    fn count(n: u32) -> u32 {
        let lock = Lock;
        n.checked_sub(1).map_or(0, |below| count(below) + lock.release())
    }
}

fn main() { count(1); }
