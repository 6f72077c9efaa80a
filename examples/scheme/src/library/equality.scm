;;; `equal?`, and the table with which it and the printer find cycles.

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
         (and (vector? b)
              (or (and met (%met-before? met a b))
                  (%same-items? vector-length vector-ref a b met))))
        ((string? a) (and (string? b) (= (%string-order a b) 0)))
        ((bytevector? a)
         (and (bytevector? b) (%same-items? bytevector-length bytevector-u8-ref a b met)))
        (else #f)))

(define (%same-items? size ref a b met)
  (and (= (size a) (size b))
       (let next ((i 0))
         (or (= i (size a)) (and (%equal? (ref a i) (ref b i) met) (next (+ i 1)))))))

(define (%met-before? met a b)
  (let ((entry (%entry met a)))
    (or (pair? (memq b (cdr entry)))
        (begin (set-cdr! entry (cons b (cdr entry))) #f))))

;; A hash table by identity is (COUNT . BUCKETS).
(define (%table) (cons 0 (make-vector 16 '())))

(define (%bucket buckets key) (remainder (hash-by-identity key) (vector-length buckets)))

;; The table's (KEY . VALUE). A new one has the empty list for its value.
(define (%entry table key)
  (or (assq key (vector-ref (cdr table) (%bucket (cdr table) key)))
      (let ((entry (list key)))
        (set-car! table (+ (car table) 1))
        (when (> (car table) (* 2 (vector-length (cdr table)))) (%grow! table))
        (%insert! (cdr table) entry)
        entry)))

(define (%insert! buckets entry)
  (let ((i (%bucket buckets (car entry))))
    (vector-set! buckets i (cons entry (vector-ref buckets i)))))

(define (%grow! table)
  (let ((larger (make-vector (* 2 (car table)) '())))
    (vector-for-each (lambda (bucket) (for-each (lambda (it) (%insert! larger it)) bucket))
                     (cdr table))
    (set-cdr! table larger)))
