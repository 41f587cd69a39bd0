cps::cps! {
    #[cps(machine = generating, yields = u32)]
    fn items() { suspend!("one"); }

    fn jump() -> u32 { callcc!(|k| throw!(k, "two")) }
}

fn main() { items(); }
