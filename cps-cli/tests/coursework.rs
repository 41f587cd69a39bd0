//! The books' notations, refusals by name, and costs that once had no bound.

use std::process::Command;

/// The exit status, and both outputs.
fn cps(arguments: &[&str]) -> (i32, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_cps")).args(arguments).output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
    )
}

#[test]
fn each_books_notation_prints_and_reads_back() {
    let assigning = "(define (f x) (set! x (+ x 1)) (print x) (lambda () x)) ((f 6))";
    for (program, stage, syntax, sample, result) in [
        ("((lambda (k n) (if (< k n) (* k n) 0)) 6 7)", "naive", "scheme", "(λk_.k_ 6)", "42\n"),
        (assigning, "hybrid", "scheme", "(set-then! x", "7\n7\n"),
        (assigning, "hybrid", "scheme", "((cps +) v 1", "7\n7\n"),
        (assigning, "eopl", "eopl", "); ", "7\n7\n"),
        (assigning, "closures", "cps", ", OFFp 0)", "7\n7\n"),
    ] {
        let (_, shown) =
            cps(&["show", "-e", program, "--stage", stage, "--book", "--width", "300"]);
        assert!(shown.contains(sample), "{shown}");
        assert_eq!(
            cps(&["run", "-e", &shown, "--syntax", syntax]),
            (0, result.to_owned()),
            "{shown}"
        );
    }
}

#[test]
fn what_the_language_lacks_is_refused_by_name() {
    for (program, message) in [
        ("(define-syntax m 1)", "no macros"),
        ("(read)", "no ports"),
        ("'1+2i", "no complex numbers"),
        ("'(99999999999999999999)", "no big integers"),
        ("(struct point (x y))", "`struct`"),
        ("(reset (+ 1 (shift k 2)))", "`reset`"),
        ("(match 1 [(app f x) x])", "`app`"),
        ("#!eof", "`#!eof`"),
        ("'(1 . 2 3)", "a dot can only"),
        ("(display “a”)", "curly quote"),
    ] {
        let (status, said) = cps(&["run", "-e", program]);
        assert!(status == 1 && said.contains(message), "{said}");
        assert!(cps(&["show", "-e", program]).1.contains(message));
    }
}

#[test]
fn the_prelude_is_shown_on_request_and_yields_to_the_program() {
    assert_eq!(cps(&["show", "-e", "(reverse a)"]).1, "(reverse a halt)\n");
    assert!(cps(&["show", "-e", "(reverse a)", "--prelude"]).1.starts_with("(letrec ((reverse"));
    assert_eq!(
        cps(&["run", "-e", "(+ length exp)", "--define", "length=1", "--define", "exp=2"]).1,
        "3\n"
    );
}

#[test]
fn shared_pairs_are_traced_and_compared_as_they_are_stored() {
    let program = "(define (twice x n) (if (zero? n) x (twice (cons x x) (- n 1)))) (equal? (twice 0 60) (twice 0 60))";
    assert!(cps(&["trace", "-e", program]).1.ends_with("#t\n"));
}

#[test]
#[cfg(target_os = "linux")]
fn it_runs_in_a_small_address_space() {
    let script = format!("ulimit -v 500000; exec {:?} run -e 1", env!("CARGO_BIN_EXE_cps"));
    assert_eq!(Command::new("sh").args(["-c", &script]).output().unwrap().stdout, b"1\n");
}
