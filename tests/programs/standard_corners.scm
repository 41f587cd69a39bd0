#!/usr/bin/guile -s
!#
(define (show value) (write value) (newline))
(show (let ((quote -)) '1))
(show (let ((unquote 1)) `(,a)))
(show (list `(1 unquote (+ 1 1)) `(1 . ,(+ 1 1)) (+ . (1 2)) `#(1 ,@(list 2))))
(show (list (eqv? (string #\a) (string #\a)) (let ((s "a")) (eqv? s s)) (number? '1/2) '#e1.5))
(show (list (= 9007199254740993 9007199254740992.0) (< 1/3 0.3333333333333333)))
(show (let ((|two words| 2)) (+ |two words| (string-length (symbol->string '|a\x20;b|)))))
#!fold-case
(SHOW (EQ? 'ABC '|abc|))
#!no-fold-case
(show (eq? 'ABC 'abc))

; A continuation gets no value, by its own name and by another.
(call/cc (lambda (k) (k) (show 'skipped)))
(define (leave exit) (exit))
(call/cc (lambda (k) (leave k) (show 'skipped)))

; A definition that is entered again assigns the variable that older procedures share.
(define (shared)
  (define readers '())
  (define again #f)
  (define n (call/cc (lambda (k) (set! again k) 1)))
  (set! readers (cons (lambda () n) readers))
  (if (< n 3) (again (+ n 1)) (map (lambda (read) (read)) readers)))
(show (shared))
(show (let ((again #f))
        (letrec ((x (call/cc (lambda (k) (set! again k) 0))) (y (call/cc (lambda (k) (set! again k) 0))))
          (if again (let ((k again)) (set! again #f) (set! x 1) (set! y 1) (k 0)) (+ x y)))))
