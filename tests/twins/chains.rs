//! Calls in the closures of iterator chains and combinators.

twins!(reductions {} {
    fn f(tree: &Tree, mode: usize) -> usize {
        let (kids, next) = (&tree.kids, mode + 1);
        tree.value + match mode % 8 {
            0 => kids.iter().map(|kid| f(kid, next)).sum::<usize>(),
            1 => kids.iter().enumerate().filter(|(index, _)| log("keep", *index + mode) > 0).map(|(_, kid)| f(kid, next)).max().unwrap_or(0),
            2 => kids.iter().map(|kid| f(kid, next)).rev().fold(Guard("start", mode).id(), |total, size| (total * 3 + size) % 1009),
            3 => kids.iter().zip(1..).map(|(kid, weight)| weight * f(kid, next) % 99).skip(1).take(1).count(),
            4 => usize::from(kids.iter().all(|kid| log("all", f(kid, next)) < 9999)),
            5 => kids.iter().find_map(|kid| Some(f(kid, next)).filter(|size| *size > 2)).unwrap_or(0),
            6 => kids.iter().flat_map(|kid| [f(kid, next), 1]).take_while(|size| *size < 9999).collect::<Vec<_>>().len(),
            _ => kids.iter().try_fold(0, |total, kid| { if kid.value == 9 { return None; } f(kid, next).checked_add(total) }).unwrap_or(0),
        }
    }
} |n| f(tree(n), 0));

twins!(stops_at_the_first_error {} {
    fn f(tree: &Tree) -> Result<usize, usize> {
        if log("at", tree.value) == 1 && tree.kids.is_empty() && tree.value > 5 { return Err(1); }
        let sizes = tree.kids.iter().map(|kid| Ok(f(kid)? + 1)).collect::<Result<Vec<_>, usize>>()?;
        if sizes.len() == 2 && sizes[1] == 4000 { Err(4000) } else { Ok(sizes.into_iter().max().unwrap_or(0)) }
    }
} |n| f(tree(n)));

twins!(combinators { pub struct List(usize, Option<&'static List>); } {
    impl List {
        fn total(&self) -> usize {
            self.0 + match self.0 % 4 {
                0 => self.1.map_or(Guard("default", self.0).id(), |rest| rest.total()),
                1 => self.1.map(Self::total).unwrap_or(0),
                2 => self.1.and_then(|rest| rest.total().checked_add(1)).unwrap_or_default(),
                _ => self.1.map_or_else(|| 0, |rest| rest.total()),
            }
        }
    }
} |n| (0..n).fold(List(0, None), |rest, id| List(id, Some(Box::leak(Box::new(rest))))).total());

#[cfg(feature = "segments")]
twins!(a_map_that_is_not_the_iterators [attribute] {
    pub struct Twice<'a>(&'a [Tree]);
    impl Twice<'_> { fn map(self, mut f: impl FnMut(&Tree) -> usize) -> std::vec::IntoIter<usize> { self.0.iter().flat_map(|kid| [f(kid); 2]).collect::<Vec<_>>().into_iter() } }
} {
    fn f(tree: &Tree) -> usize { tree.value + Twice(&tree.kids).map(|kid| f(kid)).sum::<usize>() % 1009 }
} |n| f(tree(n)));

twins!(selections { pub fn keyed(size: usize, id: usize) -> Guard { Guard("key", (size + id) % 2) } } {
    fn f(tree: &Tree, mode: usize) -> usize {
        let (kids, next) = (&tree.kids, mode + 1);
        tree.value + match mode % 9 {
            0 => kids.iter().max_by_key(|kid| f(kid, next) % 2).map_or(0, |kid| kid.value),
            1 => kids.iter().map(|kid| keyed(f(kid, next), mode)).min_by_key(Guard::id).map_or(0, Guard::into_id),
            2 => kids.iter().map(|kid| (f(kid, next), kid.value)).max_by(|a, b| log("a", a.0 % 2).cmp(&(b.0 % 2))).map_or(0, |best| best.1),
            3 => kids.iter().map(|kid| keyed(f(kid, next), mode)).min_by(|a, b| a.id().cmp(&b.id())).map_or(0, Guard::into_id),
            4 => kids.iter().map(|kid| f(kid, next)).reduce(|a, b| (a * 3 + b) % 1009).unwrap_or(0),
            5 => kids.iter().rev().filter_map(|kid| f(kid, next).checked_sub(1)).next().unwrap_or(0),
            6 => kids.iter().map(|kid| Guard("nth", f(kid, next))).nth(1).map_or(0, Guard::into_id),
            7 => kids.iter().map(|kid| f(kid, next)).zip(2..).map(|(size, weight)| size * weight % 99).sum::<usize>(),
            _ => {
                let (sizes, values): (Vec<usize>, Vec<usize>) = kids.iter().map(|kid| (f(kid, next), kid.value)).unzip();
                sizes.last().or(values.first()).map_or(0, |size| *size)
            }
        }
    }
} |n| f(tree(n), 0));

twins!(loops_and_extensions {} {
    fn f(tree: &Tree, mode: usize) -> usize {
        let mut sizes = vec![tree.value];
        if mode % 2 == 0 {
            sizes.extend(tree.kids.iter().map(|kid| f(kid, mode + 1) % 1009));
        } else {
            'kids: for (index, size) in tree.kids.iter().map(|kid| Guard("size", f(kid, mode + 1))).enumerate() {
                for step in 0..3 {
                    if step == 1 { continue; }
                    if (size.id() + step + index) % 5 == 0 { continue 'kids; }
                }
                if index == 1 && size.id() % 2 == 0 { break; }
                sizes.push(size.into_id());
            }
        }
        sizes.iter().sum()
    }
} |n| f(tree(n), 0));

twins!(the_rest_of_a_borrowed_iterator_lives_to_the_end_of_the_statement {
    pub fn guards(id: usize) -> Vec<Guard> { vec![Guard("first", id), Guard("second", id)] }
} {
    fn f(n: usize) -> usize {
        let _local = Guard("local", n);
        if n == 0 { return 0; }
        let found = match n % 3 {
            0 => log("any", usize::from(guards(n).into_iter().any(|guard| f(n - 1) + guard.id() > 0))),
            1 => log("flat", guards(n).into_iter().flat_map(|guard| guards(f(guard.id() - 1))).position(|_| true).unwrap_or(9)),
            _ => usize::from(guards(n).into_iter().all(|_| f(0) > 0)) + f(n - 1),
        };
        found % 7
    }
} |n| f(n));

twins!(an_iterator_in_a_variable {} {
    fn f(tree: &Tree) -> usize {
        let mut kids = tree.kids.iter();
        let found = kids.any(|kid| f(kid) % 5 == 4);
        kids.len() + usize::from(found) + tree.value
    }
} |n| f(tree(n)));

twins!(a_failure_drops_the_source_before_what_was_collected {} {
    fn f(n: usize) -> Result<Guard, usize> {
        if n == 0 { return Ok(Guard("leaf", 0)); }
        let source = vec![Guard("source", 0), Guard("source", 1), Guard("source", 2)];
        let all = source.into_iter().map(|item| if item.1 == 1 { Err(n) } else { f(n - 1) }).collect::<Result<Vec<_>, _>>();
        Ok(Guard("node", all.map_or(0, |all| all.len())))
    }
} |n| f(n));

twins!(a_closure_drops_what_it_took {} {
    fn f(n: usize) -> usize {
        if n == 0 { return 1; }
        let (skipped, unused) = (Guard("skipped", n), Guard("unused", n));
        let first = log("first", None::<usize>.map_or(1, |_| skipped.into_id() + f(0)));
        log("second", Some(n).map_or(1, |k| if k % 2 == 0 { unused.into_id() } else { f(0) })) + first + f(n - 1)
    }
} |n| f(n));

twins!(a_temporary_of_the_condition_outlasts_then {} {
    fn f(n: usize) -> usize {
        let below = Guard("condition", n).id().gt(&0).then(|| log("called", f(n - 1)));
        below.map_or(0, |below| below % 7 + 1)
    }
} |n| f(n));

twins!(an_inner_iterator_outlasts_its_source {
    pub fn guards(name: &'static str, id: usize) -> Vec<Guard> { vec![Guard(name, id), Guard(name, id + 1)] }
} {
    fn f(n: usize) -> usize {
        if n == 0 { return 0; }
        let all = guards("outer", n).into_iter().flat_map(|_| guards("inner", f(n - 1))).map(|_| None).collect::<Option<Vec<u8>>>();
        let taken = guards("outer", n).into_iter().flat_map(|_| guards("inner", f(0))).take(1).count();
        for _first in guards("outer", n).into_iter().flat_map(|_| guards("inner", f(0))) { break; }
        usize::from(all.is_none()) + taken
    }
} |n| f(n));

#[cfg(feature = "segments")]
twins!(the_last_of_inner_iterators [attribute] {} {
    fn f(n: usize) -> usize {
        if n == 0 { return 0; }
        [n - 1, 0].into_iter().flat_map(|k| vec![Guard("a", f(k)), Guard("b", k)]).last().map_or(0, Guard::into_id)
    }
} |n| f(n));

twins!(a_panic_drops_the_value_so_far_before_the_source {} {
    fn f(n: usize) -> usize {
        if n == 0 { std::panic::resume_unwind(Box::new(())) }
        let source = [Guard("source", n), Guard("rest", n)];
        source.into_iter().map(|_| f(n - 1)).fold(Guard("so far", n), |kept, _| kept).into_id()
    }
} |n| f(n));

twins!(a_panic_drops_an_earlier_operand_before_a_borrowed_iterator {
    pub fn guards(id: usize) -> Vec<Guard> { vec![Guard("item", id), Guard("second", id), Guard("rest", id)] }
    pub fn both(_first: Guard, second: bool) -> bool { second }
} {
    fn f(n: usize) -> bool {
        if n == 0 { std::panic::resume_unwind(Box::new(())) }
        let found = match n % 3 {
            0 => both(Guard("operand", n), guards(n).into_iter().any(|_| f(n - 1))),
            1 => both(Guard("operand", n), guards(n).into_iter().flat_map(|_| guards(n + 1)).skip(Guard("count", 1).id()).all(|_| f(n - 1))),
            _ => both(Guard("operand", n), guards(n).into_iter().map(|_| f(n - 1)).zip(n..).nth(Guard("index", 1).id()).is_some()),
        };
        found
    }
} |n| f(n));

twins!(a_panic_drops_what_was_gathered_as_the_standard_library_does {
    pub fn guards(name: &'static str) -> Vec<Guard> { (0..4).map(|id| Guard(name, id)).collect() }
    pub fn each_way(n: usize, f: fn(usize, usize) -> Guard) -> usize {
        (0..11).filter(|&way| std::panic::catch_unwind(|| f(n + 2, log("way", way))).is_err()).count()
    }
} {
    fn f(n: usize, way: usize) -> Guard {
        if n == 0 { return Guard("made", way); }
        if n == 1 { std::panic::resume_unwind(Box::new(())) }
        let mut round = 0;
        match way {
            0 => _ = guards("same size").into_iter().map(|_| { round += 1; f(round - 1, 0) }).collect::<Vec<_>>(),
            1 => _ = guards("larger").into_iter().map(|_| { round += 1; (f(round - 1, 0), 1) }).collect::<Vec<_>>(),
            2 => _ = guards("option").into_iter().map(|_| { round += 1; Some(f(round - 1, 0)) }).collect::<Option<Vec<_>>>(),
            3 => _ = [Guard("array", 0), Guard("array", 1), Guard("array", 2)].into_iter().map(|_| { round += 1; f(round - 1, 0) }).collect::<Vec<_>>(),
            4 => _ = guards("adapted").into_iter().skip(1).enumerate().map(|(index, _)| f(index, 0)).collect::<Box<[_]>>(),
            5 => _ = guards("filter").into_iter().filter(|guard| f(guard.id(), 0).id() == 0).collect::<Vec<_>>(),
            6 => _ = guards("list").into_iter().map(|guard| f(guard.id(), 0)).collect::<std::collections::LinkedList<_>>(),
            7 => _ = guards("pairs").into_iter().map(|guard| (f(guard.id(), 0), 1)).unzip::<_, _, Vec<_>, Vec<_>>(),
            8 => _ = guards("outer").into_iter().flat_map(|_| guards(["inner"][f(0, 0).id()])).map(|guard| f(guard.id(), 0)).fold(Guard("so far", 0), |kept, _| kept),
            9 => _ = guards("outer").into_iter().flat_map(|_| guards(["inner"][f(0, 0).id()])).map(|guard| f(guard.id(), 0)).take(9).fold(Guard("so far", 0), |kept, _| kept),
            _ => _ = guards("reversed").into_iter().rev().map(|guard| f(3 - guard.id(), 0)).collect::<Vec<_>>(),
        }
        Guard("unreached", 0)
    }
} |n| each_way(n, f));

twins!(flat_map_drops_a_source_that_has_run_out {
    pub struct Once(pub Guard, pub Option<usize>);
    impl Iterator for Once { type Item = usize; fn next(&mut self) -> Option<usize> { self.1.take() } }
} {
    #[allow(deprecated)]
    fn f(n: usize) -> usize {
        if n == 0 { return 0; }
        let found = log("after", usize::from(Once(Guard("source", n), Some(n)).flat_map(|k| Some(f(k - 1))).any(|k| k > 1)));
        found
    }
} |n| f(n));

#[cfg(feature = "segments")]
twins!(flat_map_drops_a_source_that_has_ended_early [attribute] {} {
    fn f(n: usize) -> usize {
        if n == 0 { return 0; }
        let source = [Guard("first", n), Guard("rest", n)];
        let found = log("after", usize::from(source.into_iter().map_while(|_| (f(n - 1) > 1).then_some([1])).flatten().any(|k| k > 1)));
        found
    }
} |n| f(n));

twins!(a_limit_before_flat_map_leaves_it_folded [strict strict_pinned unsegmented] {
    pub fn guards(name: &'static str) -> Vec<Guard> { (0..3).map(|id| Guard(name, id)).collect() }
    pub fn fail(_: usize, _: Guard) -> usize { std::panic::resume_unwind(Box::new(())) }
} {
    fn f(n: usize) -> usize {
        match n {
            0 => 0,
            1 => guards("outer").into_iter().take_while(|_| f(0) == 0).flat_map(|_| guards("inner")).fold(0, fail),
            2 => guards("outer").into_iter().flat_map(|_| { f(0); guards("middle") }).take_while(|_| f(0) == 0).flat_map(|_| guards("inner")).fold(0, fail),
            _ => guards("outer").into_iter().flat_map(|_| { f(0); guards("middle") }).take(2).flat_map(|_| guards("inner")).map(|guard| fail(f(0), guard)).count(),
        }
    }
} |n| f(n));

twins!(a_macro_leaves_a_loop_over_a_chain [strict_pinned unsegmented] {
    macro_rules! skip_if { ($test:expr) => { if $test { continue } }; }
    macro_rules! stop_if { ($test:expr) => { if $test { break } }; }
} {
    fn f(n: usize) -> usize {
        if n == 0 { return 0; }
        let mut total = 0;
        'items: for (id, _guard) in (0..6).map(|id| (id, Guard("item", f(if id == 0 { n - 1 } else { 0 })))) {
            skip_if!(id == 1);
            for _ in 0..2 { if id == 2 { continue 'items; } }
            stop_if!(id == 4);
            total += log("kept", id) + 1;
        }
        total
    }
} |n| f(n));

twins!(a_standard_macro_beside_a_recursive_closure [strict strict_pinned unsegmented] {} {
    fn f(n: usize) -> usize {
        if n == 0 { return 0; }
        let below = [Some(n - 1)];
        let first = (0..2).fold(vec![usize::from(matches!(n, 1..))], |all, _| vec![all[0] + f(0)]);
        let text = n.checked_sub(9).map_or(format!("{n}"), |_| f(0).to_string());
        below[usize::from(matches!(n, 0))].map_or(0, |rest| f(rest)) + first[0] + text.len()
    }
} |n| f(n));
