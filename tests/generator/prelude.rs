// What generated programs use. Every effect and every drop goes into the trace.
use std::cell::{Cell, RefCell};

thread_local! {
    static TRACE: RefCell<Vec<(char, u32)>> = const { RefCell::new(Vec::new()) };
    static FUEL: Cell<u32> = const { Cell::new(0) };
    static ADDRESSES: Cell<(usize, usize, u32)> = const { Cell::new((0, 0, 0)) };
}

pub fn log(what: char, value: u32) -> u32 {
    TRACE.with_borrow_mut(|trace| trace.push((what, value)));
    value
}

/// Ends the recursion in time, and notes where on the stack each call starts.
#[inline(never)]
pub fn stop(n: u32, early: u32, late: u32) -> bool {
    let (address, (low, high, calls)) = (&n as *const u32 as usize, ADDRESSES.get());
    ADDRESSES.set((low.min(address), high.max(address), calls + 1));
    log('>', n);
    log(',', mix(early, late));
    FUEL.replace(FUEL.get().saturating_sub(1)) == 0 || n == 0
}

pub struct G(pub u32);
impl Drop for G {
    fn drop(&mut self) {
        log('-', self.0);
    }
}
impl G {
    pub fn new(id: u32) -> G { G(log('+', id)) }
    pub fn id(&self) -> u32 { log('i', self.0) }
    pub fn into_id(self) -> u32 { log('t', self.0) }
    pub fn spend(self) -> u32 { log('s', self.0) }
    pub fn plus(&self, other: u32) -> u32 { self.id() ^ other }
    pub fn merge(self, other: u32) -> u32 { self.id() ^ other }
    pub fn maybe(&self) -> Option<u32> { (self.0 % 3 > 0).then_some(self.0) }
}

impl std::ops::Add<u32> for G {
    type Output = G;
    fn add(self, other: u32) -> G { G::new(mix(self.0, other)) }
}
impl std::ops::AddAssign<u32> for G {
    fn add_assign(&mut self, other: u32) { self.0 = mix(self.id(), other) }
}
impl PartialEq for G {
    fn eq(&self, other: &G) -> bool { self.id() % 2 == other.id() % 2 }
}
pub fn adder(g: G) -> impl FnOnce(u32) -> u32 { move |other| both(g, other) }

pub struct Token;
impl Drop for Token {
    fn drop(&mut self) {
        log('-', 0);
    }
}
impl Token {
    pub fn plus(&self, other: u32) -> u32 { other ^ 1 }
}

pub struct Pair { pub a: G, pub b: G }
pub enum Shape { Two(G, G), One(G), Zero }
pub fn shape(choice: u32, g: G) -> Shape {
    match choice % 3 { 0 => Shape::Two(G::new(g.0 ^ 1), g), 1 => Shape::One(g), _ => Shape::Zero }
}
pub fn some(choice: u32, g: G) -> Option<G> { (choice % 3 > 0).then_some(g) }
pub fn mix(a: u32, b: u32) -> u32 { a.wrapping_mul(31).wrapping_add(b) % 1009 }
pub fn both(a: G, b: u32) -> u32 { mix(a.id(), b) }
pub fn pass(g: G, value: u32) -> G { log('p', value); g }
pub fn check(value: u32) -> Result<u32, u32> { if value % 7 == 3 { Err(value) } else { Ok(value) } }
pub fn risky(value: u32) -> u32 { if value % 23 == 5 { std::panic::resume_unwind(Box::new(())) } value }
pub fn items(count: u32) -> Vec<G> { (0..count % 4).map(|id| G::new(id + 900)).collect() }
pub const DATA: &[u32] = &[3, 1, 4];

pub struct State { pub count: u32, pub list: Vec<u32> }

pub struct Other(pub G);
pub static OTHER: Other = Other(G(2));
impl Other {
    pub fn f0(&self, _n: u32, early: u32, given: G, late: u32, _state: &mut State) -> Result<u32, u32> {
        check(mix(self.0.plus(early), given.plus(late)))
    }
    pub fn f1(&self, n: u32, early: u32, given: G, late: u32, state: &mut State) -> Result<u32, u32> {
        self.f0(n, late, given, early, state)
    }
}

pub type Entry = fn(u32) -> Result<u32, u32>;

/// A digest of what happens at several depths, and whether every call started at one place on the stack.
fn observe(entry: Entry) -> String {
    let (mut digest, mut shape) = (String::new(), "unknown");
    for (depth, fuel) in [(0, 9), (1, 40), (2, 60), (3, 80), (6, 120), (1500, 1500)] {
        FUEL.set(fuel);
        ADDRESSES.set((usize::MAX, 0, 0));
        let result = std::panic::catch_unwind(|| entry(depth)).ok();
        let trace = TRACE.take();
        let hash = trace.iter().fold(0u64, |hash, &(what, value)| (hash ^ u64::from(value) ^ (what as u64) << 32).wrapping_mul(0x100000001b3));
        digest += &if depth == 1 || depth == 2 { format!("{result:?}{} ", trace.iter().map(|(what, value)| format!(" {what}{value}")).collect::<String>()) } else { format!("{result:?} {hash:x} ") };
        if let (low, high, 2..) = ADDRESSES.get() {
            shape = if low == high && shape != "nested" { "flat" } else { "nested" };
        }
    }
    format!("{shape} {digest}")
}

pub fn run(entries: &[(usize, &str, Entry)]) {
    let skipped: usize = std::env::args().nth(1).map_or(0, |count| count.parse().unwrap());
    for &(program, variant, entry) in &entries[skipped..] {
        let stack = if variant == "plain" { 256 << 20 } else { 160 << 10 };
        let seen = std::thread::Builder::new().stack_size(stack).spawn(move || observe(entry)).unwrap().join().unwrap();
        println!("{program} {variant} {seen}");
    }
}

/// Gives `collect` its type.
pub struct Bag {
    pub first: Vec<G>,
    pub lazy: First,
}

/// A collection that takes only one item.
pub struct First(pub u32);

impl FromIterator<u32> for First {
    fn from_iter<I: IntoIterator<Item = u32>>(items: I) -> First {
        First(items.into_iter().next().unwrap_or(0))
    }
}
