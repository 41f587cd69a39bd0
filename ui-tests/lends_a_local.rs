cps::cps! {
    fn gather(n: u32, out: &mut Vec<u32>) {
        let mut own = Vec::new();
        if n > 0 { gather(n - 1, &mut own); }
        out.extend(own);
    }
}

fn main() {}
