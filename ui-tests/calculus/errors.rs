fn main() {
    let _ = cps::scheme!("(define (f n)\n  (+ n 1)");
    let _ = cps::scheme!("(+ 1 missing)");
    let _ = cps::eopl!("let x = 1 x");
    #[deny(deprecated)]
    let _ = cps::scheme!("1 + 20");
    let _ = cps::show!(fastest, scheme = "1");
}
