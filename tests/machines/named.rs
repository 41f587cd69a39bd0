//! `type = Name`.

use cps::{Inspect, Machine, Status};
use std::fmt::Debug;

struct Tree<T>(T, Vec<Tree<T>>);

struct Parser<'s> {
    rest: &'s str,
}

cps::cps! {
    impl<T: Clone + Debug> Tree<T> where T: PartialEq {
        #[cps(machine = walking, yields = &T, type = Walk, derive(Clone))]
        fn walk(&self, skipped: &T) -> usize {
            if self.0 != *skipped { suspend!(&self.0); }
            1 + self.1.iter().map(|kid| Self::walk(kid, skipped)).sum::<usize>()
        }
    }

    impl<'s> Parser<'s> {
        #[cps(machine = nesting, type = Nesting, send)]
        fn nest(&mut self, seen: &mut Vec<&str>, count: &mut usize) -> &'s str {
            let Some(rest) = self.rest.strip_prefix('(') else { return self.rest };
            (self.rest, *count) = (rest, *count + 1);
            seen.push("(");
            self.nest(seen, count)
        }
    }

    #[cps(machine = repeating, yields = T, type = Repeat, derive(Clone, Debug))]
    fn repeat<T: Clone + Debug, const N: usize>(item: T, done: usize) {
        if done < N { suspend!(item.clone()); repeat::<T, N>(item, done + 1) }
    }

    #[cps(machine = applying, type = Apply)]
    fn apply(step: impl Fn(u32) -> u32, n: u32) -> u32 { if n > 99 { n } else { let next = step(n); apply(step, next) } }

    #[cps(machine = lending, engine = "pinned", yields = usize, type = Lend, send, derive(Debug))]
    fn lend(text: &str) { if text.len() < 3 { suspend!(text.len()); lend(&format!("{text}.")) } }
}

#[test]
fn a_generator_lives_in_a_struct() {
    struct Cursor<'a, T: Clone + Debug + PartialEq>(cps::Items<Walk<'a, T>, &'a T>);
    let tree = Tree(1, vec![Tree(2, vec![Tree(3, vec![])]), Tree(4, vec![])]);
    let machine = tree.walking(&2);
    assert_eq!(machine.skipped(), &2);
    let mut cursor = Cursor(machine.into_iter());
    assert_eq!(cursor.0.next(), Some(&1));
    assert!(cursor.0.clone().eq(&[3, 4]));
    assert_eq!(cursor.0.finish(), 4);
}

#[test]
fn accessors_show_and_change_what_it_borrows() {
    let text = String::from("(((x");
    let (mut parser, mut seen, mut count) = (Parser { rest: &text }, vec![&text[3..]], 0);
    let mut machine: Nesting<'_, '_> = parser.nesting(&mut seen, &mut count);
    assert_eq!(machine.run_for(2), Status::Paused);
    assert_eq!((machine.receiver().rest, machine.seen().len(), machine.steps()), ("(x", 3, 2));
    *machine.count_mut() += 10;
    let rest = std::thread::scope(|scope| scope.spawn(move || machine.run()).join().unwrap());
    assert_eq!((rest, count, seen.len(), parser.rest), ("x", 13, 4, "x"));
}

#[test]
fn it_has_the_generics_of_its_function_on_either_engine() {
    let repeated: Repeat<char, 2> = repeating('a', 0);
    assert!(format!("{repeated:?}").contains("'a'") && repeated.into_iter().eq(['a', 'a']));
    let both: [Apply; 2] = [applying(|n| n * 2, 1), applying(|n| n + 7, 1)];
    assert_eq!(both.map(Machine::run), [128, 106]);
    let lent: Lend<'_> = lending("");
    assert!(lent.into_iter().eq([0, 1, 2]));
}

#[test]
#[cfg(feature = "serde")]
fn it_is_saved_with_the_struct_around_it() {
    cps::cps! {
        #[cps(machine = summing, restore = resume, type = Summing)]
        fn sum(n: u64) -> u64 { if n == 0 { 0 } else { n + sum(n - 1) } }
    }
    #[derive(serde::Serialize, serde::Deserialize)]
    struct Game(u8, Summing);
    let mut game = Game(1, summing(10));
    assert_eq!(game.1.run_for(4), Status::Paused);
    let back: Game = postcard::from_bytes(&postcard::to_allocvec(&game).unwrap()).unwrap();
    assert_eq!((back.1.depth(), back.1.run()), (5, 55));
}
