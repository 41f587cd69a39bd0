(define v (vector #\a "b" #T))
(define x#y (delay (begin (vector-set! v 2 (string->symbol "c")) v)))
(list (force x#y) (string->list (substring "hello" 1 3)) (number->string 255 16) (assoc "b" '(("b" . 1)))
      (expt 2 10) (sqrt 16) (exact (round 2.5)) (gcd 12 18) (max 3 2.0) (cadr '(1 2)))
