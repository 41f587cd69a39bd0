//! An index that waits for a call, which rustc loses in a future.

twins!(in_a_grid [strict strict_pinned attribute pinned unsegmented] {} {
    fn f(n: usize, grid: &[[usize; 2]]) -> usize {
        if n == 0 { 0 } else { log("cell", grid[n % 2][f(n - 1, grid)]) }
    }
} |n| f(n, &[[1, 0], [0, 1]]));

twins!(in_places_that_change [strict_pinned unsegmented] { pub struct Row { pub lists: [Vec<usize>; 2], pub cells: Box<[usize]> } } {
    fn f(n: usize) -> usize {
        if n == 0 { return 0; }
        let mut rows = [0, 1].map(|first| Row { lists: [vec![], vec![first]], cells: Box::new([first, 2]) });
        rows[n % 2].lists[f(n - 1) % 2].push(1);
        rows[1].cells[f(0)] += 5;
        log("seen", rows[1].cells[0] + rows[1].lists[f(0)..].concat().len())
    }
} |n| f(n));

twins!(beside_indices_of_other_types [strict_pinned unsegmented] {
    pub struct Last;
    impl std::ops::Index<Last> for [usize; 2] { type Output = usize; fn index(&self, _: Last) -> &usize { &self[log("last", 1)] } }
} {
    fn f(n: usize) -> usize {
        if n == 0 { return 0; }
        let (pairs, lists) = ([[1, 2], [3, 4]], vec![vec![], vec![5, 6]]);
        let maps = [std::collections::HashMap::from([("0".to_owned(), 7)])];
        pairs[1][{ f(0); Last }] + lists[1][f(n - 1) % 2] + maps[0][&f(0).to_string()]
    }
} |n| f(n));

twins!(in_a_scrutinee [strict strict_pinned unsegmented] {} {
    fn f(n: usize, pairs: &[(usize, usize)]) -> usize {
        if n == 0 { return 0; }
        match pairs[n % 2] { (first, _) if f(n - 1, pairs) % 2 == 0 => log("first", first), (_, second) => second }
    }
} |n| f(n, &[(1, 2), (3, 6)]));

twins!(before_one_that_leaves_a_temporary {} {
    fn f(n: usize, grid: &[[usize; 2]]) -> usize {
        if n == 0 { return 0; }
        grid[log("row", n % 3)][Guard("column", n % 2).id()] + f(n - 1, grid)
    }
} |n| f(n, &[[1, 2], [3, 4]]));

twins!(out_of_bounds_before_the_next_runs {} {
    fn f(n: usize, grid: &[[usize; 2]]) -> usize {
        if n == 0 { return 0; }
        grid[log("row", n % 3)][log("column", n % 2)].max(f(n - 1, grid))
    }
} |n| f(n, &[[1, 2], [3, 4]]));

twins!(with_a_standard_macro {} {
    fn f(n: usize) -> usize {
        if n == 0 { return 1; }
        let mut cells = [1, 2];
        cells[std::matches!(n, 1) as usize] += f(n - 1) % 7;
        cells[0] + cells[1]
    }
} |n| f(n));
