;; Vectors: a sieve, powers of a matrix, Pascal's triangle, and a hash table that grows.

(define (show . items)
  (for-each display items)
  (newline))

(define (tabulate size f)
  (do ((v (make-vector size)) (i 0 (+ i 1)))
      ((= i size) v)
    (vector-set! v i (f i))))

(define (count-primes limit)
  (define prime (make-vector limit #t))
  (let next ((n 2) (count 0))
    (cond ((= n limit) count)
          ((vector-ref prime n)
           (do ((multiple (* n n) (+ multiple n)))
               ((>= multiple limit))
             (vector-set! prime multiple #f))
           (next (+ n 1) (+ count 1)))
          (else (next (+ n 1) count)))))

(show "primes below 3000: " (count-primes 3000))

(define (multiply a b)
  (define (entry row column)
    (apply + (vector->list (vector-map (lambda (x r) (* x (vector-ref r column))) row b))))
  (vector-map (lambda (row) (tabulate (vector-length row) (lambda (j) (entry row j)))) a))

(define step #(#(1 1) #(1 0)))
(do ((n 1 (+ n 1)) (m step (multiply m step)))
    ((= n 40) (show "Fibonacci: " m)))

(define (next-row row)
  (let ((next (make-vector (+ (vector-length row) 1) 0)))
    (vector-copy! next 1 row)
    (do ((i 0 (+ i 1)))
        ((= i (vector-length row)) next)
      (vector-set! next i (+ (vector-ref next i) (vector-ref row i))))))

(do ((n 0 (+ n 1)) (row (vector 1) (next-row row)))
    ((= n 30) (show "30 choose 15: " (vector-ref row 15)))
  (when (= n 6) (show row)))

;; An old vector that keeps gaining young pairs, keyed by symbols made on the fly.
(define buckets (make-vector 4 '()))
(define entries 0)
(define (bucket key) (modulo (hash-by-identity key) (vector-length buckets)))
(define (lookup key) (assq key (vector-ref buckets (bucket key))))

(define (link! entry)
  (let ((i (bucket (car entry))))
    (vector-set! buckets i (cons entry (vector-ref buckets i)))))

(define (count! key)
  (cond ((lookup key) => (lambda (entry) (set-cdr! entry (+ (cdr entry) 1))))
        (else (link! (cons key 1))
              (set! entries (+ entries 1))
              (when (> entries (vector-length buckets))
                (let ((old buckets))
                  (set! buckets (make-vector (* 2 entries) '()))
                  (vector-for-each (lambda (chain) (for-each link! chain)) old))))))

(do ((n 0 (+ n 1)))
    ((= n 1055))
  (count! (string->symbol (string-append "r" (number->string (modulo (square n) 211))))))
(show entries " squares modulo 211: " (map lookup '(r0 r1 r2 r4)))
