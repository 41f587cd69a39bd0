; Reads expressions, each followed by the outcome that the calculus gave, and prints those that differ
; from Guile's in a way that neither R7RS nor a limit of the calculus allows.
(import (scheme base) (scheme char) (scheme cxr) (scheme inexact) (scheme lazy)
        (only (rnrs lists) fold-left fold-right))

(define here (current-module))

(define (has? test? datum)
  (or (test? datum) (and (pair? datum) (or (has? test? (car datum)) (has? test? (cdr datum))))))

(define (inexact-number? x) (and (number? x) (inexact? x)))

(define (beyond-the-limits? x)
  (and (number? x)
       (or (not (real? x))
           (and (exact? x) (not (and (<= (- (expt 2 63)) (numerator x) (- (expt 2 63) 1))
                                     (< (denominator x) (expt 2 63))))))))

; R7RS lets these give an inexact result for exact operands, and libraries round them differently.
(define (approximate? expression)
  (memq (car expression) '(exp log sin cos tan asin acos atan expt sqrt)))

(define signless
  '(- min max quotient remainder modulo floor/ floor-quotient floor-remainder truncate/
    truncate-quotient truncate-remainder numerator))

; Guile rounds on its way to the remainder of a large real, so the exact one is right too.
(define (exact-answer expression)
  (define (convert change datum)
    (cond ((number? datum) (change datum))
          ((pair? datum) (cons (convert change (car datum)) (convert change (cdr datum))))
          (else datum)))
  (if (and (has? inexact-number? expression)
           (has? (lambda (x) (memq x '(remainder modulo floor/ floor-remainder truncate/ truncate-remainder)))
                 expression))
      (convert inexact (eval (convert exact expression) here))
      (eval expression here)))

; R7RS does not define these, or leaves them to IEEE 754, which the calculus follows.
(define (open? expression)
  (or (member expression '((asin +nan.0) (acos +nan.0)))
      (and (memq (car expression) '(numerator denominator)) (inf? (cadr expression)))
      (and (eq? (car expression) 'expt) (memv (cadr expression) '(0.0 -0.0)) (memv (caddr expression) '(-1 -3)))))

(define (same? expression ours guiles)
  (cond ((equal? ours guiles) #t)
        ((and (pair? ours) (pair? guiles))
         (and (same? expression (car ours) (car guiles)) (same? expression (cdr ours) (cdr guiles))))
        ((not (and (inexact-number? ours) (real? guiles))) #f)
        ; R7RS does not fix the sign of a zero that these give.
        ((and (zero? ours) (eqv? (abs guiles) 0.0)) (has? (lambda (x) (memq x signless)) expression))
        ((approximate? expression) (or (= ours guiles) (< (abs (- ours guiles)) (* 1e-13 (abs guiles)))))
        (else #f)))

(define (refused-by-name? expression message guiles)
  (define (says? words) (string-contains message words))
  (or (and (has? beyond-the-limits? guiles) (or (says? "overflow") (says? "complex") (says? "64 bits")))
      ; A real operand may need more than 64 bits on the way.
      (and (says? "overflow") (memq (car expression) '(gcd lcm numerator denominator))
           (has? inexact-number? expression))
      ; Division by zero raises `div`, where Guile gives an infinity or a NaN.
      (and (says? "exception div") (has? (lambda (x) (and (number? x) (zero? x))) expression))))

(define (allowed? expression ours guiles)
  ; Where R7RS says that a call is an error, it asks for nothing.
  (cond ((or (not guiles) (open? expression)) #t)
        ((eq? (car ours) 'value)
         (or (same? expression (cadr ours) (car guiles))
             (same? expression (cadr ours) (exact-answer expression))))
        (else (refused-by-name? expression (cadr ours) (car guiles)))))

(define port (open-input-file (cadr (command-line))))
(set-port-encoding! port "UTF-8")
(let next ((count 0))
  (let* ((expression (read port)) (ours (read port)))
    (if (eof-object? expression)
        (begin (display count) (display " cases\n"))
        (let ((guiles (catch #t (lambda () (list (eval expression here))) (lambda _ #f))))
          (unless (allowed? expression ours guiles)
            (write (list expression ours (if (has? beyond-the-limits? guiles) 'beyond guiles)))
            (newline))
          (next (+ count 1))))))
