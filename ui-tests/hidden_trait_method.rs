struct Counter;
impl Counter { fn count(&self, _: u32) -> u32 { 0 } }
trait Count { fn count(&mut self, n: u32) -> u32; }

#[cps::stack_safe(engine = "pinned")]
impl Count for Counter {
    fn count(&mut self, n: u32) -> u32 {
        if n == 0 { 0 } else { 1 + self.count(n - 1) }
    }
}

fn main() { Count::count(&mut Counter, 1); }
