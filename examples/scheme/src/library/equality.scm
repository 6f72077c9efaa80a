;;; `equal?`, which ends on cycles.

(define (boolean? x) (or (eq? x #t) (eq? x #f)))

(define (equal? a b)
  (if (eq? a b) #t (%equal? a b (if (%small-tree? a) #f (%table)))))

;; Two structures that meet a second time count as equal: any difference shows up the first time.
(define (%equal? a b met)
  (cond ((eq? a b) #t)
        ((pair? a)
         (and (pair? b)
              (or (and met (%met-before? met a b))
                  (and (%equal? (car a) (car b) met) (%equal? (cdr a) (cdr b) met)))))
        ((vector? a)
         (and (vector? b) (or (and met (%met-before? met a b)) (%same-items? a b met))))
        ((string? a) (and (string? b) (= (%string-order a b) 0)))
        ((bytevector? a) (and (bytevector? b) (= (%bytevector-order a b) 0)))
        (else #f)))

(define (%same-items? a b met)
  (and (= (vector-length a) (vector-length b))
       (let next ((i 0))
         (or (= i (vector-length a))
             (and (%equal? (vector-ref a i) (vector-ref b i) met) (next (+ i 1)))))))

(define (%met-before? met a b)
  (let ((others (%table-ref met a)))
    (or (pair? (memq b others))
        (begin (%table-set! met a (cons b others)) #f))))
