struct Below(usize);
struct Numbers(std::ops::Range<usize>);

impl Below {
    fn iter(&self) -> Numbers {
        Numbers(0..self.0)
    }
}

impl Iterator for Numbers {
    type Item = usize;
    fn next(&mut self) -> Option<usize> {
        self.0.next()
    }
}

impl Numbers {
    fn filter(self, reject: impl Fn(&usize) -> bool) -> std::vec::IntoIter<usize> {
        Vec::from_iter(self.0.filter(|n| !reject(n))).into_iter()
    }

    fn all(self, test: impl Fn(usize) -> bool) -> bool {
        self.0.into_iter().any(test)
    }
}

cps::cps! {
    fn count(below: &Below, n: usize) -> usize {
        if n == 0 { 0 } else { below.iter().filter(|_| count(below, n - 1) == 0).count() }
    }

    fn holds(below: &Below, n: usize) -> bool {
        n == 0 || below.iter().all(|_| holds(below, n - 1))
    }
}

fn main() {
    count(&Below(2), 2);
    holds(&Below(2), 2);
}
