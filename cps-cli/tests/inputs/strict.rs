pub struct Tree {
    value: u64,
    left: Option<Box<Tree>>,
    right: Option<Box<Tree>>,
}

cps::cps! {
    pub fn sum(tree: Option<&Tree>) -> u64 {
        let Some(node) = tree else { return 0 };
        sum(node.left.as_deref()) + node.value + sum(node.right.as_deref())
    }

    pub fn even(n: u64, calls: &mut u32) -> bool {
        *calls += 1;
        n == 0 || odd(n - 1, calls)
    }

    fn odd(n: u64, calls: &mut u32) -> bool {
        !even(n, calls)
    }
}
