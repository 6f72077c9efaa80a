;; Lists: symbolic differentiation, a merge sort that relinks its pairs, and the queens problem.

(define (show . items)
  (for-each display items)
  (newline))

(define (sum a b)
  (cond ((eqv? a 0) b)
        ((eqv? b 0) a)
        ((and (number? a) (number? b)) (+ a b))
        (else (list '+ a b))))

(define (product a b)
  (cond ((or (eqv? a 0) (eqv? b 0)) 0)
        ((eqv? a 1) b)
        ((eqv? b 1) a)
        (else (list '* a b))))

(define (derive e)
  (if (pair? e)
      (let ((a (cadr e)) (b (caddr e)))
        (case (car e)
          ((+) (sum (derive a) (derive b)))
          ((*) (sum (product (derive a) b) (product a (derive b))))
          (else (error "cannot differentiate" e))))
      (if (eq? e 'x) 1 0)))

(define (value-at x e)
  (cond ((eq? e 'x) x)
        ((number? e) e)
        (else (apply (if (eq? (car e) '+) + *)
                     (map (lambda (part) (value-at x part)) (cdr e))))))

(show (derive '(+ (* x x) (* 3 x))))
(define fifth-power '(* x (* x (* x (* x x)))))
(do ((e fifth-power (derive e)) (order 0 (+ order 1)))
    ((eqv? e 0))
  (show "derivative " order " of x^5 at 2: " (value-at 2 e)))

(define (merge! a b)
  (define head (list 'head))
  (let loop ((last head) (a a) (b b))
    (cond ((null? a) (set-cdr! last b) (cdr head))
          ((or (null? b) (< (car b) (car a))) (loop last b a))
          (else (set-cdr! last a) (loop a (cdr a) b)))))

(define (sort! items)
  (if (or (null? items) (null? (cdr items)))
      items
      (let* ((middle (list-tail items (- (quotient (length items) 2) 1)))
             (back (cdr middle)))
        (set-cdr! middle '())
        (merge! (sort! items) (sort! back)))))

;; The powers of 3 modulo 401 are 1 to 400, in disorder.
(define scrambled
  (do ((n 3 (modulo (* n 3) 401)) (items '(1) (cons n items)))
      ((= n 1) items)))
(let ((sorted (sort! scrambled)))
  (show (length sorted) " sorted: " (apply < sorted) ", ending in " (list-tail sorted 397)))

(define (queens size)
  (define (safe? row distance placed)
    (or (null? placed)
        (and (not (memv (abs (- row (car placed))) (list 0 distance)))
             (safe? row (+ distance 1) (cdr placed)))))
  (let place ((placed '()))
    (if (= (length placed) size)
        (list placed)
        (do ((row size (- row 1))
             (found '() (if (safe? row 1 placed) (append (place (cons row placed)) found) found)))
            ((zero? row) found)))))

(show "queens: " (queens 6))
