#![allow(unused_macros)]

macro_rules! cell { ($grid:expr, $row:expr, $column:expr) => { $grid[$row][$column] }; }
macro_rules! row { ($grid:expr, $row:expr) => { $grid[$row] }; }
macro_rules! same { ($value:expr) => { $value }; }

cps::cps! {
    #![cps(engine = "pinned")]
    fn in_a_macro(n: usize, grid: &[[usize; 2]]) -> usize {
        if n == 0 { 0 } else { cell!(grid, 1, in_a_macro(n - 1, grid)) }
    }

    fn in_a_scrutinee(n: usize, grid: &[[usize; 2]]) -> usize {
        match row!(grid, 1) { [first, _] if n > 0 && in_a_scrutinee(n - 1, grid) == 0 => first, _ => 0 }
    }

    fn changes(n: usize, grid: &mut [[usize; 2]; 2]) -> usize {
        if n == 0 { 0 } else { grid[1][changes(n - 1, grid)] }
    }
}

cps::cps! {
    #![cps(engine = "pinned")]
    #[cps(machine = start_in_a_macro)]
    fn suspends_too(n: usize, grid: &[[usize; 2]]) -> usize {
        if n == 0 { suspend!(()); 0 } else { cell!(grid, 1, suspends_too(n - 1, grid)) }
    }

    #[cps(machine = start_in_a_guard, resumes = bool)]
    fn suspends_in_a_guard(grid: &[[usize; 2]]) -> usize {
        match row!(grid, 1) { [first, _] if suspend!(()) => first, _ => 0 }
    }

    fn call_in_a_macro(n: usize, grid: &[[usize; 2]]) -> usize {
        match row!(grid, 1) { [first, _] if n > 0 && same!(call_in_a_macro(n - 1, grid)) == 0 => first, _ => 0 }
    }

    fn match_in_a_macro(n: usize, grid: &[[usize; 2]]) -> usize {
        same!(match row!(grid, 1) { [first, _] if n > 0 && match_in_a_macro(n - 1, grid) == 0 => first, _ => 0 })
    }

    #[deny(deprecated)]
    fn unread(n: usize) -> usize {
        match serde_json::json!(1) { _ if n > 0 && unread(n - 1) == 0 => 1, _ => 0 }
    }
}

fn main() {}
