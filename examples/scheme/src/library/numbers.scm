;;; Numbers.

(define complex? number?)
(define real? number?)
(define (rational? x) (and (number? x) (finite? x)))
(define (inexact? x) (not (exact? x)))
(define (finite? x) (= (- x x) 0))
(define (nan? x) (not (= x x)))
(define (zero? n) (= n 0))
(define (positive? n) (> n 0))
(define (negative? n) (< n 0))
(define (even? n) (= (remainder n 2) 0))
(define (odd? n) (not (even? n)))
(define (abs n) (if (< n 0) (- n) n))
(define (square n) (* n n))

(define (%extreme better? best rest)
  (if (null? rest)
      best
      (let ((winner (if (better? (car rest) best) (car rest) best)))
        (%extreme better? (if (and (exact? best) (exact? (car rest))) winner (inexact winner))
                  (cdr rest)))))

(define (min n . rest) (%extreme < n rest))
(define (max n . rest) (%extreme > n rest))

(define (modulo n d)
  (let ((r (remainder n d)))
    (if (or (= r 0) (eq? (< r 0) (< d 0))) r (+ r d))))

(define (floor-quotient n d) (quotient (- n (modulo n d)) d))
(define floor-remainder modulo)
(define truncate-quotient quotient)
(define truncate-remainder remainder)
(define (floor/ n d) (values (floor-quotient n d) (modulo n d)))
(define (truncate/ n d) (values (quotient n d) (remainder n d)))

(define (%fold f total items)
  (if (null? items) total (%fold f (f total (car items)) (cdr items))))

(define (%gcd a b) (if (= b 0) (abs a) (%gcd b (remainder a b))))
(define (%lcm a b) (if (= b 0) b (abs (* a (quotient b (%gcd a b))))))
(define (gcd . ns) (%fold %gcd 0 ns))
(define (lcm . ns) (%fold %lcm 1 ns))

(define (exact x)
  (define piece 4294967296)
  (cond ((exact? x) x)
        ((not (integer? x)) (error "exact: not an integer:" x))
        ((< (abs x) piece) (%flonum->integer x))
        (else (let ((high (truncate (/ x piece))))
                (+ (* (exact high) piece) (exact (- x (* high piece))))))))

(define inexact->exact exact)
(define exact->inexact inexact)

(define (expt n k)
  (cond ((inexact? k) (%expt n k))
        ((< k 0) (/ (expt n (- k))))
        ((= k 0) (if (exact? n) 1 (inexact 1)))
        ((even? k) (square (expt n (quotient k 2))))
        (else (* n (expt n (- k 1))))))

(define (log x . base) (if (null? base) (%log x) (/ (%log x) (%log (car base)))))
(define (atan y . x) (%atan y (%optional x 1)))

;; Newton's method, from a guess that is too large.
(define (%integer-sqrt n)
  (let improve ((x (do ((x 1 (* x 65536))) ((> (* x x) n) x))))
    (let ((next (if (= x 0) x (quotient (+ x (quotient n x)) 2))))
      (if (< next x) (improve next) x))))

(define (exact-integer-sqrt n)
  (unless (and (exact-integer? n) (>= n 0)) (error "exact-integer-sqrt: not a natural number:" n))
  (let ((root (%integer-sqrt n)))
    (values root (- n (* root root)))))

(define (sqrt x)
  (let ((root (and (exact? x) (>= x 0) (%integer-sqrt x))))
    (if (and root (= (* root root) x)) root (%sqrt x))))

(define (%radix-prefix radix)
  (case radix ((2) "#b") ((8) "#o") ((10) "") ((16) "#x")
    (else (error "the radix must be 2, 8, 10 or 16:" radix))))

(define (string->number s . radix)
  (%string->number (string-append (%radix-prefix (%optional radix 10)) s)))

(define (number->string n . radix)
  (if (or (null? radix) (string=? (%radix-prefix (car radix)) ""))
      (%number->string n)
      (let next ((rest (abs n)) (digits '()))
        (if (and (= rest 0) (pair? digits))
            (list->string (if (< n 0) (cons #\- digits) digits))
            (next (quotient rest (car radix))
                  (cons (string-ref "0123456789abcdef" (remainder rest (car radix))) digits))))))
