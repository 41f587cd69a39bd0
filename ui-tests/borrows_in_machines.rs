// Each borrow gets one error, ours, at the variable.
struct Flow {
    items: Vec<u32>,
    sent: u32,
}

cps::cps! {
    impl Flow {
        #[cps(machine = start, yields = u32)]
        fn run(&mut self) { for item in &self.items { suspend!(*item); self.sent += 1; } }
    }
}

cps::cps! {
    #[cps(machine = each, yields = u32)]
    fn local(all: Vec<u32>) { for item in &all { suspend!(*item); suspend!(*item); } }
}

cps::cps! {
    #[cps(machine = summing)]
    fn sum(n: u32) -> u32 {
        let all = vec![n];
        let first = &all;
        if n == 0 { 0 } else { sum(n - 1) + sum(n - 1) + first[0] }
    }
}

fn main() {}

cps::cps! {
    #[cps(machine = splitting, yields = usize)]
    fn words(text: String) { for word in text.split(' ') { suspend!(word.len()) } }

    #[cps(machine = reading, yields = u32)]
    fn read(cell: &std::cell::RefCell<Vec<u32>>) { for n in cell.borrow().iter() { suspend!(*n) } }

    #[cps(machine = finding, yields = u32)]
    fn find(map: std::collections::BTreeMap<u32, u32>) {
        if let Some(found) = map.get(&1) { suspend!(0); suspend!(*found) }
    }

    #[cps(machine = adding, yields = u32)]
    fn add(k: u32) { let plus = |n: u32| n + k; suspend!(plus(1)); suspend!(plus(2)) }

    #[cps(machine = running, yields = u32)]
    fn twice(flow: &mut Flow) { suspend_from!(flow.start()); suspend_from!(flow.start()) }
}
