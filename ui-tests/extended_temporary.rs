cps::cps! {
    fn depth(n: usize) -> usize {
        let pair = (&n.to_string().to_uppercase(), depth(n - 1));
        pair.1
    }
}

fn main() {}
