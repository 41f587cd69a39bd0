(define (upto n) (if (= n 0) '() (cons n (upto (- n 1)))))
(define (sum l) (if (null? l) 0 (+ (car l) (sum (cdr l)))))
(sum (upto 1000000))
