(define (kind e)
  (match e
    [(? number? n) #:when (> n 9) 'large]
    [(or 1 2) 'small]
    [(list x x) 'twins]
    [`(let ([,names ,values] ...) ,body) (list names values body)]
    [(list 'sum (? number? terms) ..2) (apply + terms)]
    [(list 'rows (list cells ...) ... last) (list cells last)]
    [(or (list 'left a _) (list 'right _ a)) a]
    [(vector a (not 0) ...) a]
    [`(,head . ,(and tail (cons _ '()))) tail]
    [`(f ,@others) others]
    ["text" 'text]
    [else else]))
(for-each (lambda (e) (write (kind e)) (newline))
          '(10 2 ((1) (1)) (let ([a 1] [b 2]) a) (sum 1 2 3) (sum 1) (rows (1 2) (3) 4) (right 1 2) #(5 1 2) #(5 0)
            (f 1 2) "text" 7))

(define (free e)
  (pmatch e
    [,x (guard (symbol? x)) (list x)]
    [(lambda (,x) ,body) (filter (lambda (y) (not (eq? x y))) (free body))]
    [`(,rator . ,rands) (apply append (free rator) (map free rands))]
    [else '()]))

(define-datatype tree tree? (leaf (value number?)) (fork (kids (list-of tree?))))
(define (total t) (cases tree t (leaf (n) n) (else (cases tree t (fork (kids) (apply + (map total kids)))))))
(define sample (fork (list (leaf 1) (fork (list (leaf 2))))))
(let ((car cdr) (fresh (gensym)))
  (list (free '(lambda (a) (a b 1 c))) (total sample) sample (vector? sample) (equal? (leaf 1) (leaf 1))
        (match '(1 2) [(cons a _) a]) (symbol? fresh) (eq? fresh (string->symbol (symbol->string fresh)))))
