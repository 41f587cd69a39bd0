cps::cps! {
    fn count(n: u32) -> usize {
        let below = if n == 0 { 0 } else { count(n - 1) };
        let text = String::new();
        drop(text);
        text.len() + below
    }
}

fn main() {}
