#[cps::stack_safe]
mod cycle {
    pub async fn outer(n: usize, text: &str) -> &'static str {
        if n == 0 { text } else { inner(n - 1, text).await }
    }

    pub async fn inner(n: usize, text: &str) -> &'static str {
        outer(n, text).await
    }
}

fn main() {}
