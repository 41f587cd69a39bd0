fn outside() { cps::suspend!(1); }

cps::cps! {
    #[cps(machine = running, yields = u32)]
    fn in_closure() { let f = || suspend!(1); f(); }

    fn no_machine() { suspend!(()); }

    fn malformed() -> u32 { catch!(1, |untyped| 2) }
}

fn main() {}
