struct First(usize);

impl FromIterator<usize> for First {
    fn from_iter<I: IntoIterator<Item = usize>>(items: I) -> First {
        First(items.into_iter().next().unwrap_or(0))
    }
}

impl Extend<usize> for First {
    fn extend<I: IntoIterator<Item = usize>>(&mut self, items: I) {
        *self = items.into_iter().collect();
    }
}

cps::cps! {
    fn collected(n: usize) -> usize {
        1 + (0..n).map(collected).collect::<First>().0
    }

    fn extended(n: usize) -> usize {
        let mut first = First(0);
        first.extend((0..n).map(extended));
        first.0
    }
}

fn main() {
    collected(extended(3));
}
