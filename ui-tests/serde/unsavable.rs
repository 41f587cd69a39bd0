cps::cps! {
    #[cps(machine = counting, restore = restore)]
    fn count(n: u32, text: &str) -> usize {
        let started = std::time::Instant::now();
        let mut total = 0;
        for _ in text.chars() { total += count(n - 1, text); }
        total + started.elapsed().as_secs() as usize
    }

    #[cps(engine = "pinned", machine = lending, restore = restore_lending)]
    fn lend(n: &u32) -> u32 { if *n == 0 { 0 } else { lend(&(n - 1)) } }
}

fn main() {}
