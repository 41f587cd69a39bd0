export const LANGUAGES = {
  scheme: "Scheme",
  eopl: "EOPL",
  fun: ".fun (the CK notes)",
  fl: ".fl (Cornell's FL)",
  cps: "Appel's CPS",
  rust: "Rust",
};

// The language and the text of each.
export const EXAMPLES = {
  "Factorial": ["scheme", "(define (fact n)\n  (if (zero? n) 1 (* n (fact (- n 1)))))\n(fact 5)"],
  "Fibonacci": ["scheme", "(define (fib n)\n  (if (< n 2) n (+ (fib (- n 1)) (fib (- n 2)))))\n(fib 6)"],
  "One call": ["scheme", "(define (g x) x)\n(define a 1)\n(g a)"],
  "Map": ["scheme", "(define (each f items)\n  (if (null? items) '() (cons (f (car items)) (each f (cdr items)))))\n(each (lambda (x) (* x x)) '(1 2 3))"],
  "Escape with call/cc": ["scheme", "(define (product items)\n  (call/cc (lambda (exit)\n    (let loop ((items items))\n      (cond ((null? items) 1)\n            ((zero? (car items)) (exit 0))\n            (else (* (car items) (loop (cdr items)))))))))\n(product '(2 3 0 4))"],
  "Exceptions": ["scheme", "(try (+ 1 (quotient 1 0)) (handle div x 42))"],
  "An interpreter with match": ["scheme", "(define (value-of e)\n  (match e\n    [(? number?) e]\n    [`(add ,a ,b) (+ (value-of a) (value-of b))]))\n(value-of '(add 1 (add 2 3)))"],
  "EOPL": ["eopl", "letrec double(n) = if zero?(n) then 0 else +((double -(n, 1)), 2)\nin (double 3)"],
  "Control in .fun": ["fun", "let add = fun x, y . x + y in\n1 + C(fun k . 100 + k(add(4, 6)))"],
  "Handlers in FL": ["fl", "let ask = λn. 1 + interrupt missing n in\ntry ask 3 resume (missing n) n * n"],
  "Appel's notation": ["cps", "PRIMOP(+, [INT 1, INT 2], [sum], [APP(VAR halt, [VAR sum])])"],
  "A tree fold in Rust": ["rust", "fn sum(tree: Option<&Node>) -> u64 {\n    let Some(node) = tree else { return 0 };\n    sum(node.left) + node.value + sum(node.right)\n}"],
};
