cps::cps! {
    #![cps(engine = "machine")]
    fn depth(n: usize, then: Box<dyn FnOnce(usize) -> usize>) -> Option<usize> {
        let _later = String::new();
        Some(then(depth(n.checked_sub(1)?, Box::new(|below| below + 1))?))
    }
}

fn main() {
    depth(3, Box::new(|depth| depth));
}
