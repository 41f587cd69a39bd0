struct Token(String);
impl Token { fn spend(self) -> usize { self.0.len() } }
struct Node { value: u32, kids: Vec<Node> }

cps::cps! {
    fn method(n: usize, token: Token) -> usize {
        let spent = token.spend();
        if n == 0 { 0 } else { method(n - 1, Token(String::new())) + spent }
    }

    fn part(n: usize, token: Token) -> usize {
        let text = token.0;
        if n == 0 { 0 } else { part(n - 1, Token(text)) + 1 }
    }

    fn borrowed(n: usize) -> usize {
        let (list, mut total) = (vec![n], 0);
        for item in list.iter() { total += borrowed(*item); }
        total
    }

    #[cps(engine = "machine")]
    fn parent(node: &mut Node) { for kid in &mut node.kids { parent(kid); } node.value += 1; }
}

fn main() {}
