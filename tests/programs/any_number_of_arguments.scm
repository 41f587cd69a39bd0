(define (tail first . rest) rest)
(let-values (((a b . more) (call/cc (lambda (k) (k 1 2 3)))) ((c) (values 4)))
  (list (tail a b) more c (apply max 1 '(7 2)) (map + '(1 2) '(10 20) '(5 6)) (fold-right cons '() '(1 2))))
