//! The command as people run it.

use std::path::Path;
use std::process::Command;

/// The exit status, standard output and standard error.
fn cps(arguments: &[&str]) -> (i32, String, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_cps")).args(arguments).output().unwrap();
    (
        output.status.code().unwrap_or(-1),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

fn succeeds(arguments: &[&str]) -> String {
    let (status, output, errors) = cps(arguments);
    assert_eq!(status, 0, "{arguments:?}: {errors}");
    output.trim_end().to_owned()
}

fn with_file<T>(name: &str, bytes: impl AsRef<[u8]>, run: impl FnOnce(&str) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), bytes).unwrap();
    run(folder.path().join(name).to_str().unwrap())
}

fn runnable_stages() -> Vec<String> {
    succeeds(&["stages"])
        .lines()
        .filter_map(|line| line.split(' ').next())
        .filter(|name| *name != "rust")
        .map(str::to_owned)
        .collect()
}

#[test]
fn expands_and_explains_rust() {
    for stage in ["cps", "frames", "machine"] {
        insta::assert_snapshot!(
            stage,
            succeeds(&["expand", "tests/inputs/strict.rs", "--stage", stage])
        );
    }
    insta::assert_snapshot!("explain", succeeds(&["explain", "tests/inputs/attribute.rs"]));
    insta::assert_snapshot!(
        "dot",
        succeeds(&["graph", "tests/inputs/strict.rs", "--function", "sum", "--format", "dot"])
    );
    let json: serde_json::Value =
        serde_json::from_str(&succeeds(&["explain", "tests/inputs/attribute.rs", "--json"]))
            .unwrap();
    assert_eq!([&json[0]["engine"], &json[1]["engine"]], ["machine", "segments"]);
}

#[test]
fn a_tree_fold_expands_to_a_page_with_its_checks_out_of_sight() {
    let fold = "cps! { fn sum(t: &T) -> u64 { match t { T::Leaf(n) => *n, T::Fork(l, r) => sum(l) \
        + sum(r) } } }";
    let [plain, checked] = with_file("fold.rs", fold, |file| {
        [succeeds(&["expand", file]), succeeds(&["expand", file, "--checks"])]
    });
    assert!(plain.lines().count() <= 40, "{plain}");
    assert!(!plain.contains("unreached!") && checked.contains("unreached!"));
}

#[test]
fn gives_the_classic_results() {
    let show = |stage: &str, program: &str| succeeds(&["show", "--stage", stage, "-e", program]);
    assert_eq!(show("naive", "(g a)"), "((λ (f) ((λ (e) (f e halt)) a)) g)");
    assert_eq!(show("higher-order", "(g a)"), "(g a (λ (rv) (halt rv)))");
    assert_eq!(show("hybrid", "(g a)"), "(g a halt)");
    assert!(
        succeeds(&["show", "--stage", "naive", "--reduce", "-e", "(g a)"])
            .ends_with("((λ (e) (g e halt)) a)\n; reduces to\n(g a halt)")
    );
    let eopl =
        succeeds(&["show", "--stage", "eopl", "--syntax", "eopl", "-e", "(h (f x) -(44,y) (g y))"]);
    assert_eq!(eopl, "(f x proc (v1) (g y proc (v2) (h v1 -(44,y) v2 halt)))");
    assert!(
        succeeds(&["trace", "-e", "(+ (+ 30 4) (+ 1000 200))"]).ends_with("peak depth 2\n1234")
    );
    let fibonacci = show(
        "defunctionalized",
        "(define (fib n) (if (< n 2) 1 (+ (fib (- n 1)) (fib (- n 2))))) (fib 5)",
    );
    assert_eq!(fibonacci.matches("(make-continuation").count(), 3);
}

#[test]
fn options_change_the_transform() {
    let printing = "((begin (print 0) (lambda (a b) 3)) (print 1) (print 2))";
    let order = |order: &str| {
        succeeds(&["run", "--via", "hybrid", "--order", order, "-e", printing]).replace('\n', "")
    };
    assert_eq!(
        [order("left-to-right"), order("right-to-left"), order("operator-last")],
        ["0123", "2103", "1203"]
    );
    let factorial = "(define (fact n) (if (zero? n) 1 (* n (fact (- n 1))))) (fact x)";
    assert_eq!(succeeds(&["run", "--accumulate", "--define", "x=5", "-e", factorial]), "120");
    assert!(!succeeds(&["show", "--accumulate", "-e", factorial]).contains("rv"));
    let (status, _, errors) = cps(&["check", "--tail-form", "-e", factorial]);
    assert!(status == 1 && errors.contains(":1:39"), "{errors}");
}

#[test]
fn every_stage_runs_the_sample_programs() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/programs");
    let is_quick = |path: &std::path::PathBuf| {
        path.extension().unwrap() != "out"
            && !["deep_sum", "mutual_tail_calls"]
                .iter()
                .any(|slow| path.file_stem().unwrap() == *slow)
    };
    for program in
        std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).filter(is_quick)
    {
        for stage in runnable_stages() {
            let (status, output, _) = cps(&["run", program.to_str().unwrap(), "--via", &stage]);
            let expected = std::fs::read_to_string(program.with_extension("out")).unwrap();
            assert_eq!(
                if status == 1 { "error\n" } else { &output },
                expected,
                "{program:?} via {stage}"
            );
        }
    }
}

#[test]
fn runs_appels_forms() {
    for stage in ["appel", "closures", "spilled"] {
        assert_eq!(
            succeeds(&["run", "tests/inputs/forms.cps", "--via", stage, "--registers", "4"]),
            "30\n98\n3.0\n-13\n\"div\""
        );
    }
}

#[test]
fn reads_files_as_people_save_them() {
    let text = "\u{feff}#lang racket\r\n(define\t(f n)\r\n  (* n 2)) ; twice\r\n(f 21)";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.as_bytes(), &utf16] {
        assert_eq!(with_file("p.scm", bytes, |file| succeeds(&["run", file])), "42");
    }
}

#[test]
fn stops_clearly() {
    let stops = |arguments: &[&str], status: i32, words: &str| {
        let (seen, _, errors) = cps(arguments);
        assert!(seen == status && errors.contains(words), "{arguments:.1?}: {seen} {errors:.300}");
    };
    stops(&["run", "-e", "(+ 1\n  (car 2)"], 1, "this bracket is never closed");
    stops(&["run", "-e", "(+ 1\n  (car 2))"], 1, "<expression>:2:3");
    stops(&["run", "-e", "(let loop () (loop))", "--max-steps", "99"], 1, "stopped after 99 steps");
    stops(&["run", "-e", "(let loop () (+ 1 (loop)))", "--max-memory", "8"], 1, "more than 8 MiB");
    stops(&["run", "-e", "1", "--via", "rust"], 2, "run by compiling");
    stops(&["run", "missing.scm"], 2, "cannot read");
    with_file("p.scm", "(".repeat(60_000), |file| {
        stops(&["run", file], 1, "nested more than 50000 deep")
    });
}

#[test]
fn takes_source_nested_ten_thousand_deep() {
    with_file(
        "p.scm",
        format!("(define (f n) (+ n 1)) {}0{}", "(f ".repeat(10_000), ")".repeat(10_000)),
        |file| {
            for stage in runnable_stages() {
                assert_eq!(succeeds(&["run", file, "--via", &stage]), "10000");
            }
            assert!(succeeds(&["show", file]).len() < 10_000 * 200);
        },
    );
}

#[test]
fn values_that_wait_at_once_give_output_of_linear_size() {
    let nested = |n: usize| {
        format!("{}0{}", (1..=n).map(|i| format!("(- (f {i}) ")).collect::<String>(), ")".repeat(n))
    };
    let wide = |n: usize| {
        format!("(- {})", (1..=n).map(|i| format!("(if (f #t) {i} 0)")).collect::<String>())
    };
    for shape in [&nested as &dyn Fn(usize) -> String, &wide] {
        let [small, large] = [210, 630].map(|n| format!("(define (f n) n) (f f) {}", shape(n)));
        for stage in ["defunctionalized", "closures"] {
            let size = |program| {
                succeeds(&["show", "-e", program, "--stage", stage]).split_whitespace().count()
            };
            assert!(size(&large) < 5 * size(&small), "{stage}");
        }
        for stage in ["trampolined", "spilled"] {
            assert_eq!(
                succeeds(&["run", "-e", &small, "--via", stage]),
                succeeds(&["run", "-e", &small])
            );
        }
    }
}

/// Each `$ cps ..` in a console block of the manual must print what follows it.
#[test]
fn the_manuals_listings_are_true() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let tour = std::fs::read_to_string(root.join("docs/tour.md")).unwrap();
    let listings: Vec<(&str, &str)> = tour
        .split("```console\n$ cps ")
        .skip(1)
        .filter_map(|rest| rest.split("```").next()?.split_once('\n'))
        .collect();
    assert!(listings.len() >= 8);
    for (command, expected) in listings {
        assert_eq!(
            succeeds(&command.replace("tests/", "../tests/").split(' ').collect::<Vec<_>>()),
            expected.trim_end(),
            "{command}"
        );
    }
}

#[test]
fn the_report_steps_in_a_browser_and_keeps_text_as_text() {
    const DRIVER: &str = "<script>const seen = []; const note = () => seen.push(document.querySelectorAll('#stack li').length);
        for (const id of ['forward', 'forward', 'back', 'back']) { element(id).click(); note(); }
        element('right').selectedIndex = 2; element('right').onchange();
        document.title = seen + ' ' + document.images.length + ' ' + element('right-text').textContent.includes('</' + 'script><img');</script>";
    with_file("page.html", "", |page| {
        succeeds(&["report", "-e", "(list (list \"</script><img src=x>\"))", "-o", page]);
        std::fs::write(page, std::fs::read_to_string(page).unwrap() + DRIVER).unwrap();
        let flags = "--headless --no-sandbox --disable-gpu --disable-quic --no-first-run \
            --disable-background-networking --disable-component-update --disable-sync --dump-dom";
        match Command::new("chromium")
            .args(flags.split(' '))
            .arg(format!("--user-data-dir={page}.profile"))
            .arg(format!("file://{page}"))
            .output()
        {
            Ok(shown) => {
                assert!(
                    String::from_utf8_lossy(&shown.stdout)
                        .contains("<title>2,3,2,1 0 true</title>"),
                    "{shown:?}"
                )
            }
            Err(_) => eprintln!("skipped: chromium is not installed"),
        }
    });
}

#[test]
fn explain_says_what_is_in_doubt_without_segments() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("shapes.rs");
    let marked =
        "#[stack_safe] impl Shape for Framed { fn area(&self) -> u8 { self.0.area() + 4 } }
        #[stack_safe] fn sum(n: u8) -> u8 { if n == 0 { 0 } else { n + sum(n - 1) } }";
    std::fs::write(&file, marked).unwrap();
    let mut explain = std::process::Command::new(env!("CARGO_BIN_EXE_cps"));
    let said = explain.args(["explain", "--no-segments"]).arg(file).output().unwrap().stdout;
    let said = String::from_utf8(said).unwrap();
    let warned = said.split("\n\n").map(|function| function.contains("is not protected, unless"));
    assert!(warned.eq([true, false]), "{said}");
}
