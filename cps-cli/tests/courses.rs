//! What a course relies on: the notations of its notes, the books' forms, and the check of homework.

mod support;

use support::{Ran, run_with};

/// `options` are separated by spaces.
fn cps(options: &str, program: &str) -> Ran {
    run_with(&Vec::from_iter(options.split(' ').chain(["-e", program])))
}

fn printed(options: &str, program: &str) -> String {
    cps(options, program).succeeded().trim_end().to_owned()
}

#[test]
fn the_books_examples_print_as_they_stand() {
    for (options, program, expected) in [
        ("fun --stage higher-order", "fun x . x + 1", "fun k', x . let r = x + 1 in k'(r)"),
        ("fl --stage tagged", "1", "k (Num, 1)"),
        ("eopl --stage eopl", "(h print(7))", "printk(7); let v = 38 in (h v halt)"),
        ("eopl --stage eopl", "letcc v in throw a to v", "let v = halt in (v a)"),
        ("eopl --stage eopl", "throw a to b", "(b a)"),
        ("eopl --stage anf", "(h (f x) -(44,y))", "let v = (f x) in (h v -(44,y))"),
    ] {
        assert_eq!(printed(&format!("show --book --syntax {options}"), program), expected);
    }
    assert!(
        printed("show --book --stage naive --reduce", "(g a)")
            .ends_with("\n(λn.g n halt) a\n; reduces to\ng a halt")
    );
}

#[test]
fn each_reduction_in_plotkins_notation_keeps_the_meaning() {
    let steps = printed(
        "show --book --stage naive --reduce",
        "((lambda (f m) (if (f m) (+ m (f 1)) 0)) (lambda (m) (* m 2)) 5)",
    );
    let steps = Vec::from_iter(steps.split("; reduces to"));
    assert!(steps.len() > 20);
    steps
        .iter()
        .step_by(4)
        .chain(steps.last())
        .for_each(|step| assert_eq!(printed("run", step), "7", "{step}"));
}

#[test]
fn a_fun_program_needs_a_stack_and_its_cps_form_does_not() {
    let sum = "(30 + 4) + (1000 + 200)";
    assert!(printed("trace --syntax fun", sum).ends_with("peak depth 2\n1234"));
    let program = format!("let f = fun x . if true then x + 1 else 0 in f(f({sum}))");
    for stage in ["naive", "higher-order"] {
        let in_cps = printed(&format!("show --syntax fun --book --stage {stage}"), &program);
        assert!(printed("trace --syntax fun", &in_cps).ends_with("peak depth 0\n1236"), "{in_cps}");
    }
}

#[test]
fn tagged_checks_an_operator_before_its_operand_runs() {
    let program = "try 1 (raise s 2) handle (s x) x";
    assert_eq!(printed("run --syntax fl", program), "2");
    assert!(cps("run --syntax fl --via tagged", program).errors.contains("(Err, 0)"));
}

#[test]
fn infix_that_is_read_as_scheme_gets_a_warning() {
    for infix in [
        "1 + 20",
        "1+20",
        "(1 + 2)",
        "(30 + 4) + 1",
        "fun x . x",
        "let x = 1 in x",
        "λx. x + 1",
        "1 / 2",
        "1 < 2",
        "(define (f n) n + 1) (f 3)",
    ] {
        let said = cps("run", infix).errors;
        assert!(
            said.starts_with("warning") && said.contains("`.fun` and `.fl`"),
            "{infix}: {said}"
        );
    }
    for scheme in [
        "(define x -1) (apply + (list x))",
        "'(1 + 2)",
        "+",
        "(λx.+ x 1) 2",
        "(define (f) 1 +) (f)",
    ] {
        assert_eq!(cps("run", scheme).errors, "", "{scheme}");
    }
}

#[test]
fn the_check_of_tail_form_lists_every_real_fault_with_its_line() {
    let homework = "(define-datatype frame frame? (add (n number?) (k frame?)) (end))
        (define (walk e k)
          (match e
            [(list (? number? all) ...) (k (length (reverse all)))]
            [`(pair ,a) (walk a (add 1 (end)))]
            [`(left ,a) (k (walk a k))]
            [`(each ,a) (k (map car a))]
            [_ (let-values (((a b) (walk e k))) (k (call/cc k)))]))
        (display (walk '(1) (lambda (v) v)))";
    let ran = cps("check --tail-form", homework);
    let lines = ran.errors.split("<expression>:").skip(1).filter_map(|rest| rest.split(':').next());
    assert_eq!(
        (ran.status, Vec::from_iter(lines)),
        (1, vec!["6", "7", "8", "8"]),
        "{}",
        ran.errors
    );
    assert!(
        printed("check --tail-form", "(define (f k) (k (cadr (append '(1) '(2))))) (list (f f))")
            .ends_with("is in tail form")
    );
}

#[test]
fn a_trace_has_the_names_of_its_stage() {
    let fibonacci = "(define (fib n) (if (< n 2) n (+ (fib (- n 1)) (fib (- n 2))))) (fib 3)";
    for stage in ["naive", "hybrid", "partitioned", "defunctionalized", "closures"] {
        let (text, trace) = (
            printed(&format!("show --stage {stage}"), fibonacci),
            printed(&format!("trace --via {stage}"), fibonacci),
        );
        let names = text.split([' ', '(', ')', '\n']).filter(|word| {
            word.starts_with(char::is_alphabetic) && word.ends_with(char::is_numeric)
        });
        names.for_each(|name| assert!(trace.contains(name), "{stage}: {name}"));
        assert!(!trace.contains("(+ rv rv)") && trace.contains(" = 3"), "{stage}");
    }
}

#[test]
fn appels_arithmetic_is_that_of_standard_ml() {
    let program = |operation: &str| {
        format!(
            "(FIX ((h (e) (APP halt e))) (PRIMOP sethdlr (h) () (PRIMOP {operation} (r) (APP halt r))))"
        )
    };
    for (operation, result) in [
        ("div (-7 2)", "-4"),
        ("div (7 -2)", "-4"),
        ("fmul (1e200 1e200)", "\"overflow\""),
        ("fdiv (1e200 1e-200)", "\"overflow\""),
    ] {
        assert_eq!(printed("run --syntax cps", &program(operation)), result);
    }
    assert_eq!(printed("run --via spilled", "(quotient -7 2)"), "-3");
}

#[test]
fn a_datatype_checks_its_fields_and_its_cases() {
    let shape = "(define-datatype shape shape? (dot) (box (side integer?)))";
    for (usage, words) in [
        ("(box 'a)", "the field `side` of `box` cannot be a"),
        ("(cases shape 1 (else 2))", "expects a value of the type `shape`"),
        ("(cases shape (dot) (box (a) a))", "no clause of `cases` fits"),
        ("(cases shape (dot) (box () 1))", "has 1 fields"),
        ("(cases shape (dot) (ball () 1))", "no such variant"),
        ("(match 1 [2 3])", "no clause of `match` fits 1"),
    ] {
        let ran = cps("run", &format!("{shape} {usage}"));
        assert!(ran.status == 1 && ran.errors.contains(words), "{usage}: {}", ran.errors);
    }
}

#[test]
fn a_report_reaches_the_end_of_the_tours_program_in_every_stage() {
    let page = tempfile::NamedTempFile::new().unwrap();
    run_with(&["report", "../tests/programs/factorial.scm", "-o", page.path().to_str().unwrap()])
        .succeeded();
    let page = std::fs::read_to_string(page).unwrap();
    assert_eq!(
        [r#""isWhole":true"#, r#""isWhole":false"#].map(|mark| page.matches(mark).count()),
        [14, 0]
    );
}

#[test]
fn two_datatypes_may_share_the_name_of_a_variant() {
    let types = "(define-datatype t t? (a (x number?))) (define own (a 1))
        (define (later) (define-datatype u u? (a (y symbol?))) (list (u? own) (a 's)))
        (define other (cadr (later)))";
    let tests = format!("{types} (list (t? own) (t? other) (car (later)) (cases t own (a (x) x)))");
    assert_eq!(printed("run", &tests), "(#t #f #f 1)");
    let said = cps("run", &format!("{types} (cases t other (a (x) x))")).errors;
    assert!(said.contains("expects a value of the type `t`"), "{said}");
}

#[test]
fn what_would_go_wrong_in_silence_is_said() {
    for (options, program, words) in [
        ("show", "(append '(1) '(2))", "leaves out `append`"),
        ("run", "#!/usr/bin/guile \\\n-e main -s\n!#\n(define (main all) 1)", "the option `-e`"),
        ("run", "(eopl:error 'f \"bad ~s and ~a~%\" 'x 2)", "f bad x and 2"),
        ("run --max-memory 50", "(let f ((s 0)) (f (cons (make-vector 100000 0) s)))", "50 MiB"),
    ] {
        let said = cps(options, program).errors;
        assert!(said.contains(words), "{program}: {said}");
    }
    assert_eq!(cps("show --prelude", "(append '(1) '(2))").errors, "");
}

#[test]
fn a_trace_shows_the_work_that_is_to_come() {
    let escape = "(define (f x) (call/cc (lambda (k) (+ 1 (k x))))) (* 2 (f 3))";
    let trace = printed("trace --via hybrid", escape);
    let jump = trace.lines().rfind(|row| row.contains("return 3 ") && row.contains("(k □)"));
    assert!(jump.is_some_and(|row| row.contains("(* 2") && !row.contains("(+ 1")), "{trace}");
    let trace = printed("trace --syntax fl --via tagged", "let f = λx. x in 3 + f 1");
    assert!(trace.contains("where next = ") && trace.contains(" = 3]"), "{trace}");
    assert!(printed("trace", "(display 'a) 1").lines().any(|row| row == "a"));
}
