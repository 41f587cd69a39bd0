// What generated programs use. Every effect and every drop goes into the trace.
use std::cell::{Cell, RefCell};

thread_local! {
    static TRACE: RefCell<Vec<(char, u32)>> = const { RefCell::new(Vec::new()) };
    static PANIC_AT: Cell<Option<usize>> = const { Cell::new(None) };
    static FUEL: Cell<u32> = const { Cell::new(0) };
    static FIRST_COLUMN: Cell<u32> = const { Cell::new(0) };
    static ADDRESSES: Cell<(usize, usize, u32)> = const { Cell::new((0, 0, 0)) };
}

pub fn log(what: char, value: u32) -> u32 {
    let event = TRACE.with_borrow_mut(|trace| { trace.push((what, value)); trace.len() - 1 });
    if PANIC_AT.get() == Some(event) && !std::thread::panicking() {
        std::panic::resume_unwind(Box::new(()));
    }
    value
}

/// Ends the recursion in time, and notes where on the stack each call starts.
#[inline(never)]
#[track_caller]
pub fn stop(n: u32, early: u32, late: u32) -> bool {
    FIRST_COLUMN.set(std::panic::Location::caller().column());
    let (address, (low, high, calls)) = (&n as *const u32 as usize, ADDRESSES.get());
    ADDRESSES.set((low.min(address), high.max(address), calls + 1));
    log('>', n);
    log(',', mix(early, late));
    FUEL.replace(FUEL.get().saturating_sub(1)) == 0 || n == 0
}

#[cfg_attr(saves, derive(serde::Serialize, serde::Deserialize))]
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

#[cfg_attr(saves, derive(serde::Serialize, serde::Deserialize))]
pub struct Token;
impl Drop for Token {
    fn drop(&mut self) {
        log('-', 0);
    }
}
impl Token {
    pub fn plus(&self, other: u32) -> u32 { other ^ 1 }
}

#[cfg_attr(saves, derive(serde::Serialize, serde::Deserialize))]
pub struct Pair { pub a: G, pub b: G }
#[cfg_attr(saves, derive(serde::Serialize, serde::Deserialize))]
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

/// Its operators log where they are used, counted from the latest `stop`, since each variant starts elsewhere.
/// With `moves_code`, a variant is laid out anew, and neither columns nor spaces count.
#[derive(Clone, Copy)]
#[cfg_attr(saves, derive(serde::Serialize, serde::Deserialize))]
pub struct Placed(pub u32);
#[track_caller]
fn here() { log('@', if cfg!(moves_code) { 0 } else { std::panic::Location::caller().column().wrapping_sub(FIRST_COLUMN.get()) }); }
impl std::ops::Add<Placed> for u32 {
    type Output = Placed;
    #[track_caller]
    fn add(self, other: Placed) -> Placed { here(); Placed(mix(self, other.0)) }
}
impl std::ops::Not for Placed {
    type Output = u32;
    #[track_caller]
    fn not(self) -> u32 { here(); self.0 }
}
impl From<Placed> for u32 {
    #[track_caller]
    fn from(error: Placed) -> u32 { here(); error.0 }
}
pub fn placed(value: u32) -> Result<u32, Placed> { check(value).map_err(Placed) }
pub const GRID: [[u32; 2]; 3] = [[2, 7], [1, 8], [5, 6]];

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

/// The depth, the event that panics, the result and the trace.
type Observation = (u32, Option<usize>, Option<Result<u32, u32>>, Vec<(char, u32)>);

/// What happens at several depths and with a panic at each event, and whether the deepest calls started at one place on
/// the stack.
fn observe(entry: Entry) -> (&'static str, Vec<Observation>) {
    let run = |depth: u32, fuel: u32, panic_at: Option<usize>| {
        FUEL.set(fuel);
        PANIC_AT.set(panic_at);
        ADDRESSES.set((usize::MAX, 0, 0));
        (depth, panic_at, std::panic::catch_unwind(|| entry(depth)).ok(), TRACE.take())
    };
    let mut seen = vec![run(0, 9, None), run(1, 40, None), run(2, 4, None)];
    seen.extend((0..seen[2].3.len().min(150)).map(|event| run(2, 4, Some(event))).collect::<Vec<_>>());
    seen.extend([(2, 60), (3, 80), (6, 120)].map(|(depth, fuel)| run(depth, fuel, None)));
    let (low, high, calls) = ADDRESSES.get();
    seen.push(run(1500, 1500, None));
    (if calls < 2 { "unknown" } else if low == high { "flat" } else { "nested" }, seen)
}

/// Marks a chain in which std does not say in what order a panic drops the iterator and its first items.
pub fn order_is_open<T>(source: T) -> T { log('o', 0); source }

/// `seen` with the drops of its panic in a fixed order, if that was open.
fn settled(seen: &Observation) -> Observation {
    let mut seen = seen.clone();
    if seen.2.is_none() && seen.3.contains(&('o', 0)) {
        let unwinding = seen.3.iter().rposition(|event| event.0 != '-').map_or(0, |last| last + 1);
        seen.3[unwinding..].sort();
    }
    seen
}

/// When a destructor panics, plain Rust leaks the value that was on its way out of the scope, and leaves the order of
/// the remaining drops open. So from there on, a variant only has to drop whatever plain Rust drops, and nothing twice.
fn agrees(plain: &Observation, other: &Observation) -> bool {
    let Some(at) = plain.1.filter(|&at| plain.3.get(at).is_some_and(|event| event.0 == '-')) else { return settled(plain) == settled(other) };
    let count = |trace: &[(char, u32)], event| trace.iter().filter(|&&other| other == event).count();
    let is_balanced = |&(what, id): &(char, u32)| {
        let (wanted, dropped) = (count(&plain.3, (what, id)), count(&other.3, (what, id)));
        dropped == wanted || (what == '-' && dropped > wanted && dropped - wanted <= count(&plain.3, ('+', id)).max(1))
    };
    plain.2 == other.2 && plain.3.get(..=at) == other.3.get(..=at) && plain.3[at..].iter().chain(&other.3[at..]).all(is_balanced)
}

fn describe((depth, panic_at, result, trace): &Observation) -> String {
    let events: String = trace.iter().take(200).map(|(what, value)| format!(" {what}{value}")).collect();
    format!("depth {depth}, panic at {panic_at:?}: {result:?}{events}")
}

/// Prints a line for each entry: its shape, and how it differs from its plain twin.
pub fn run(entries: &[(usize, Entry, Entry)]) {
    let on_thread = |stack, entry| {
        let (sender, receiver) = std::sync::mpsc::channel();
        std::thread::Builder::new().stack_size(stack).spawn(move || sender.send(observe(entry))).unwrap();
        // A variant that never ends counts as a crash.
        receiver.recv_timeout(std::time::Duration::from_secs(30)).unwrap()
    };
    let skipped: usize = std::env::args().nth(1).map_or(0, |count| count.parse().unwrap());
    for variants in entries[skipped..].chunk_by(|a, b| a.0 == b.0) {
        let (_, expected) = on_thread(256 << 20, variants[0].1);
        for &(_, plain, entry) in variants {
            let (shape, seen) = if plain as usize == entry as usize { ("unknown", Vec::new()) } else { on_thread(160 << 10, entry) };
            let difference = expected.iter().zip(&seen).find(|(plain, other)| !agrees(plain, other));
            let difference = difference.map(|(plain, other)| format!("wrong answer | want {} | got  {}", describe(plain), describe(other)));
            println!("{shape} {}", difference.unwrap_or_default());
        }
    }
}

/// A pointer and a table whose operators have effects.
pub struct Loud(pub G);
pub static LOUD: Loud = Loud(G(5));
impl std::ops::Deref for Loud {
    type Target = G;
    fn deref(&self) -> &G { log('*', self.0.0); &self.0 }
}
impl std::ops::Index<u32> for Loud {
    type Output = G;
    fn index(&self, at: u32) -> &G { log('[', at); &self.0 }
}
pub const MADE: G = G(6);

/// An iterator whose shortcuts can be told from `next`.
pub struct Own(pub u32);
impl Iterator for Own {
    type Item = G;
    fn next(&mut self) -> Option<G> { self.0 = log('n', self.0).checked_sub(1)?; Some(G::new(self.0)) }
    fn nth(&mut self, skipped: usize) -> Option<G> { self.0 = log('N', self.0).saturating_sub(skipped as u32); self.next() }
    fn fold<B, F: FnMut(B, G) -> B>(self, start: B, step: F) -> B { (0..log('F', self.0)).map(G::new).fold(start, step) }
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

/// The values live on in the bytes, so they must not drop.
#[cfg(saves)]
pub fn put_away(machine: impl serde::Serialize) -> Vec<u8> { postcard::to_allocvec(&*std::mem::ManuallyDrop::new(machine)).unwrap() }
