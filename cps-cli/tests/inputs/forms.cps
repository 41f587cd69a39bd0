; Every form, access paths, and a division by zero that reaches the handler.
(FIX ((handler (exception) (APP (VAR halt) (VAR exception))))
(PRIMOP sethdlr ((VAR handler)) ()
(RECORD ((INT 10) (INT 20) (INT 0)) r
(PRIMOP update (r 2 30) ()
(RECORD ((SELp 1 (OFFp 1 r)) (STRING "abc") (REAL 1.5)) s
(SELECT 0 s a
(PRIMOP print (a) ()
(OFFSET 1 s t
(SELECT 0 t text
(PRIMOP ordof (text 1) (b)
(PRIMOP print (b) ()
(PRIMOP subscript (s 2) (x)
(PRIMOP fadd (x x) (y)
(PRIMOP print (y) ()
(PRIMOP lshift (3 2) (c)
(PRIMOP notb (c) (d)
(PRIMOP makeref (d) (cell)
(PRIMOP ! (cell) (e)
(PRIMOP print (e) ()
(PRIMOP rangechk (e 5) ()
  (APP halt "in range")
  (SWITCH 1 (APP halt "first") (PRIMOP div (a 0) (q) (APP halt q)))))))))))))))))))))))
