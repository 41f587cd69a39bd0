#[cps::stack_safe]
pub fn visit(graph: &[Vec<usize>], v: usize, seen: &mut [bool]) -> usize {
    seen[v] = true;
    let mut size = 1;
    for &w in &graph[v] {
        if !seen[w] {
            size += visit(graph, w, seen);
        }
    }
    size
}

#[cps::stack_safe]
pub fn lend(n: u32, above: &u32) -> u32 {
    let own = above + 1;
    if n == 0 { own } else { lend(n - 1, &own) }
}
