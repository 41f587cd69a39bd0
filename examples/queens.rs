//! N queens by backtracking. `choose` returns once for each column, because `fail` re-enters its
//! continuation.

use cps::{Cont, cps};

/// The choices that are still open, and what to answer at each.
type Choices = Vec<(Cont<usize>, usize)>;

cps! {
    fn choose(columns: usize, open: &mut Choices) -> usize {
        callcc!(|k| {
            open.extend((1..columns).rev().map(|column| (k, column)));
            0
        })
    }

    /// Returns only when no choice is left.
    fn fail(open: &mut Choices) {
        if let Some((k, column)) = open.pop() {
            throw!(k, column);
        }
    }

    /// `board` is in the frame, so each re-entry gets it back as it was. `open` and `found` are
    /// shared by all.
    #[cps(reentrant)]
    fn solve(size: usize, open: &mut Choices, found: &mut Vec<Vec<usize>>) {
        let mut board = Vec::new();
        while board.len() < size {
            let column = choose(size, open);
            if is_attacked(&board, column) {
                return fail(open);
            }
            board.push(column);
        }
        found.push(board);
        fail(open);
    }
}

fn is_attacked(board: &[usize], column: usize) -> bool {
    board
        .iter()
        .rev()
        .zip(1..)
        .any(|(&other, rows)| other == column || other.abs_diff(column) == rows)
}

fn queens(size: usize) -> Vec<Vec<usize>> {
    let mut found = Vec::new();
    solve(size, &mut Choices::new(), &mut found);
    found
}

fn main() {
    let found = queens(8);
    println!("{} solutions; the first is {:?}", found.len(), found[0]);
}

#[test]
fn finds_every_solution() {
    assert_eq!(queens(4), [[1, 3, 0, 2], [2, 0, 3, 1]]);
    assert_eq!([3, 6, 8].map(|size| queens(size).len()), [0, 4, 92]);
}
