//! Tarjan's strongly connected components on a million vertices. The inline form lets `visit` use
//! the variables around it.

fn components(graph: &[Vec<usize>]) -> Vec<Vec<usize>> {
    const UNSEEN: usize = usize::MAX;
    let (mut number, mut is_open) = (vec![UNSEEN; graph.len()], vec![false; graph.len()]);
    let (mut open, mut found, mut count) = (Vec::new(), Vec::new(), 0);
    cps::cps! {
        // Gives the lowest number that `v` reaches among the open vertices.
        fn visit(v: usize) -> usize {
            (number[v], is_open[v]) = (count, true);
            count += 1;
            let (start, mut lowest) = (open.len(), number[v]);
            open.push(v);
            for &w in &graph[v] {
                if number[w] == UNSEEN {
                    lowest = lowest.min(visit(w));
                } else if is_open[w] {
                    lowest = lowest.min(number[w]);
                }
            }
            if lowest == number[v] {
                let component = open.split_off(start);
                component.iter().for_each(|&member| is_open[member] = false);
                found.push(component);
            }
            lowest
        }

        for v in 0..graph.len() {
            if number[v] == UNSEEN {
                visit(v);
            }
        }
    }
    found
}

/// One path through all vertices, with an edge back across each `ring` of them.
fn rings(vertices: usize, ring: usize) -> Vec<Vec<usize>> {
    let edges = |v: usize| {
        (v + 1..vertices)
            .take(1)
            .chain((v + 1).is_multiple_of(ring).then(|| v + 1 - ring))
            .collect()
    };
    (0..vertices).map(edges).collect()
}

fn main() {
    let found = components(&rings(1_000_000, 1000));
    println!(
        "{} components, the largest of {} vertices",
        found.len(),
        found.iter().map(Vec::len).max().unwrap_or(0)
    );
}

#[test]
fn finds_each_ring() {
    assert_eq!(components(&rings(6, 3)), [[3, 4, 5], [0, 1, 2]]);
    assert_eq!(components(&rings(1_000_000, 1000)).len(), 1000);
}
