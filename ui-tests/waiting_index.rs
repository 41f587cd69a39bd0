macro_rules! cell { ($grid:expr, $row:expr, $column:expr) => { $grid[$row][$column] }; }
macro_rules! row { ($grid:expr, $row:expr) => { $grid[$row] }; }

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

fn main() {}
