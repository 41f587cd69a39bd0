cps::cps! {
    #![cps(engine = "pinned")]

    #[cps(machine = cloned, derive(Clone))]
    fn copied(n: u32) -> u32 { if n == 0 { 0 } else { copied(n - 1) + 1 } }

    #[cps(reentrant)]
    fn again(n: u32) -> u32 { if n == 0 { 0 } else { again(n - 1) + 1 } }

    fn escapes(n: u32) -> u32 { callcc!(|k| throw!(k, n)) }

    // The text of a local must not outlive its call.
    #[cps(machine = texts, yields = &str)]
    fn each(text: &str) { suspend!(text); if text.len() < 3 { each(&format!("{text}!")); } }
}

fn main() {}
