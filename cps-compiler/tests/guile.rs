//! Every standard procedure on edge values, against Guile, which judges in `guile.scm`. The test needs
//! `guile` on the path. Without one it is skipped, unless `CPS_NEEDS_GUILE` is set.
#![cfg(feature = "calculus")]

use cps_compiler::calculus::machine::Limits;
use cps_compiler::calculus::{Program, Settings, Stage, Syntax};
use std::process::Command;

/// Each letter of a signature stands for all of these.
fn values(kind: char) -> Vec<&'static str> {
    let all = match kind {
        'n' => {
            "0;1;-1;2;-7;9007199254740993;9223372036854775807;-9223372036854775808;1/2;-7/2;5/2;1/3;4/9;\
            9223372036854775807/2;0.0;-0.0;1.0;2.5;-3.5;-7.0;0.1;0.3333333333333333;9007199254740992.0;\
            9223372036854775808.0;1e300;5e-324;+inf.0;-inf.0;+nan.0"
        }
        'z' => {
            "0;1;-1;2;-7;9007199254740993;9223372036854775807;-9223372036854775808;0.0;2.0;-7.0;1e18;1e300"
        }
        'e' => "0;1;-1;2;-3;62;63;64;1/2;-1/3;0.0;2.0;0.5;-2.5;1e300;+inf.0;+nan.0",
        'q' => "0;-255;-9223372036854775808;-7/16",
        'm' => "0;-3;1/2;2.0;+nan.0",
        'i' => "0;1;2;3;-1",
        'r' => "2;8;10;16",
        'c' => r"#\a;#\A;#\z;#\0;#\9;#\space;#\x0;#\xdf;#\x3bb;#\x39b;#\xbd;#\x664;#\x1d7d9;#\xa0",
        's' => {
            return vec![
                "\"\"", r#""a""#, r#""abc""#, r#""ABD""#, r#""a\x7;\"""#, r#""\x3bb;\x39b;""#,
            ];
        }
        't' => {
            "\"\";\"1\";\"+1\";\"-\";\".\";\"1.\";\".5\";\"-.5e1\";\"1e\";\"1E2\";\"1/2\";\"4/2\";\"1/-2\";\"1/0\";\"#xff\";\
            \"#XFF\";\"#b101\";\"#b2\";\"#o17\";\"#d9\";\"#e1.5\";\"#e1e3\";\"#i1/4\";\"#x#e10\";\"#e#x10\";\"#e#e1\";\"ff\";\"#x1/a\";\
            \"+inf.0\";\"inf\";\"-nan.0\";\"nan\";\"infinity\";\"+i\";\"1+2i\";\"1@2\";\"1_0\";\" 1\";\"1 \";\"0x10\";\"--1\";\"-0.0\";\
            \"99999999999999999999\";\"#d#i99999999999999999999\";\"-9223372036854775808\";\"#e-0.125\";\"1.2.3\";\"é\";\"#é\""
        }
        'y' => "'a;'b;'|a b|;'||;'|1|;'|.|;'|#t|;'+;'...;'1+",
        'l' => "(list);(list 1);(list 1 2 3);(list 'a (list 1) \"s\" 2.0 1/2)",
        'p' => "(list (list (list (list 1 2) 3) 4) (list (list 5) 6 7) (list 8 9) 10 11)",
        'a' => {
            "(list);(list (cons 1 2) (cons 'a 3) (cons (list 1) 4) (cons 1/2 5) (cons 2.0 6) (cons (string #\\s) 7))"
        }
        'v' => "(vector);(vector 1);(vector 1 2 3)",
        'b' => "#t;#f",
        _ => {
            "1;2;2.0;1/2;0.0;-0.0;#t;#f;'a;'();#\\a;(string #\\s);(list 1);(cons 1 2);(vector 1);car"
        }
    };
    all.split(';').collect()
}

/// The signatures, and the procedures that have them. In a form, `_` stands for the next operand.
const CALLS: &[(&str, &str)] = &[
    ("n nn mmm", "+ - * / min max = < > <= >="),
    ("-", "+ * gcd lcm"),
    ("z zz", "gcd lcm"),
    ("ne", "expt"),
    ("nn", "atan"),
    (
        "zz",
        "quotient remainder modulo floor-quotient floor-remainder truncate-quotient truncate-remainder",
    ),
    (
        "n",
        "abs zero? positive? negative? even? odd? exact? inexact? nan? finite? infinite? floor ceiling round \
        truncate numerator denominator exact inexact exact->inexact inexact->exact square sqrt exp log sin cos tan \
        asin acos atan 1+",
    ),
    ("mm", "log"),
    ("n x", "number? complex? real? rational? integer? exact-integer?"),
    ("x", "not boolean? null? pair? list? symbol? string? char? vector? procedure?"),
    ("xx", "eqv? equal?"),
    ("yy bb", "eq?"),
    ("yy yyy", "symbol=?"),
    ("bb bbb", "boolean=?"),
    ("t tr", "string->number"),
    ("qr", "number->string"),
    (
        "c",
        "char->integer char-alphabetic? char-numeric? char-whitespace? char-upper-case? char-lower-case? \
        char-upcase char-downcase digit-value string",
    ),
    ("cc", "char=? char<? char>? char<=? char>=? string"),
    ("i", "integer->char iota"),
    ("ic", "make-string"),
    ("ib", "make-vector make-list"),
    ("ii iii", "iota"),
    ("s", "string-length string-upcase string-downcase"),
    ("s t", "string->symbol"),
    ("s si sii", "string->list string-copy string->vector"),
    ("si", "string-ref"),
    ("sii", "substring"),
    ("ss sss", "string=? string<? string>? string<=? string>=? string-append"),
    ("y", "symbol->string values"),
    ("l", "car cdr length reverse list-copy list->vector last-pair"),
    ("- l ll lll lb", "append"),
    ("li", "list-ref list-tail"),
    (
        "p",
        "caar cadr cdar cddr caaar caadr cadar caddr cdaar cdadr cddar cdddr caaaar cadddr cddddr",
    ),
    ("v", "vector-length"),
    ("vi", "vector-ref"),
    ("v vi vii", "vector->list vector-copy"),
    ("- v vv", "vector-append"),
    ("bb bl", "cons list vector"),
];

const FORMS: &[(&str, &str)] = &[
    ("zz", "(call-with-values (lambda () (floor/ _ _)) list)"),
    ("zz", "(call-with-values (lambda () (truncate/ _ _)) list)"),
    ("n", "(string->number (number->string _))"),
    ("n", "(pair? (memv #\\. (string->list (number->string _))))"),
    ("xl", "(list (memv _ _))"),
    ("xl", "(member _ _)"),
    ("yl", "(memq _ _)"),
    ("xa", "(assv _ _)"),
    ("xa", "(assoc _ _)"),
    ("ya", "(assq _ _)"),
    ("m", "(list (member _ '(1 2 0) =) (assoc 2.0 '((2 . 1)) =))"),
    ("ll", "(map cons _ _)"),
    ("l", "(list (filter number? _) (apply list 1 2 '(3)))"),
    ("ll", "(let ((seen '())) (for-each (lambda (a b) (set! seen (cons a seen))) _ _) seen)"),
    ("l", "(let ((l _)) (list (fold-left cons 0 l) (fold-right cons 0 l)))"),
    ("vv", "(vector-map cons _ _)"),
    ("v", "(let ((n 0)) (vector-for-each (lambda (a) (set! n (+ a (* n 10)))) _) n)"),
    ("ss", "(string-map (lambda (a b) b) _ _)"),
    ("s", "(let ((l '())) (string-for-each (lambda (a) (set! l (cons a l))) _) (list->string l))"),
    ("sii", "(vector->string (string->vector _) _ _)"),
    ("vii", "(let ((v _)) (vector-fill! v 'x _ _) v)"),
    ("vi", "(let ((v _)) (vector-set! v _ 'x) v)"),
    ("li", "(let ((l _)) (list-set! l _ 'x) l)"),
    ("l", "(let ((l _)) (set-car! l 'x) (set-cdr! l 'y) l)"),
    ("m", "(force (make-promise (force (delay _))))"),
    ("x", "(case _ ((1/2 2 a) 1) ((() 0.0) 2) (else 3))"),
];

fn filled(form: &str, signature: &str) -> Vec<String> {
    signature.chars().filter(|&kind| kind != '-').fold(vec![form.to_owned()], |forms, kind| {
        let with = |form: &String| {
            Vec::from_iter(
                values(kind).iter().map(|value| form.replacen(" _", &format!(" {value}"), 1)),
            )
        };
        forms.iter().flat_map(with).collect()
    })
}

/// What Guile reads as `(value DATUM)` or `(error "message")`.
fn outcome(text: &str) -> String {
    let run = |program: Program| {
        program.transform(Stage::Ck, &Settings::default()).machine().run(&Limits::default(), None)
    };
    match Program::read(text, Syntax::Scheme).and_then(run) {
        Ok(value) => format!("(value {value})"),
        Err(error) => format!("(error {})", cps_compiler::calculus::Value::from(error.message)),
    }
}

#[test]
fn the_standard_procedures_agree_with_guile() {
    if Command::new("guile").arg("--version").output().is_err()
        && std::env::var_os("CPS_NEEDS_GUILE").is_none()
    {
        return eprintln!("skipped: guile is not installed");
    }
    let mut cases =
        Vec::from_iter(FORMS.iter().flat_map(|(signature, form)| filled(form, signature)));
    for (signatures, names) in CALLS {
        for (name, signature) in names
            .split_whitespace()
            .flat_map(|name| signatures.split(' ').map(move |own| (name, own)))
        {
            let holes = " _".repeat(signature.trim_matches('-').len());
            cases.extend(filled(&format!("({name}{holes})"), signature));
        }
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    let lines = Vec::from_iter(cases.iter().map(|case| format!("{case} {}\n", outcome(case))));
    std::fs::write(&file, lines.concat()).unwrap();
    let judge = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/guile.scm");
    let said = Command::new("guile")
        .args(["--no-auto-compile", "--r7rs", judge])
        .arg(file.path())
        .output()
        .unwrap();
    let [report, errors] =
        [said.stdout, said.stderr].map(|text| String::from_utf8_lossy(&text).into_owned());
    assert!(report == format!("{} cases\n", cases.len()), "{report}{errors}");
}
